// SPDX-License-Identifier: GPL-2.0

//! What the record of a refused commit says.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        a_gamma_table_of_the_wrong_size_is_refused_on_any_crtc,
        a_refusal_gives_the_process_the_formats_and_the_depths,
        a_writeback_refusal_names_its_connector_and_the_heads,
        only_root_and_its_own_user_learn_the_name_of_a_process,
    ]
}

fn expect_last(client: &Client, ending: &str) -> Result<()> {
    let reasons = client.refusals()?;
    ensure!(
        reasons.trim_end().ends_with(ending),
        "{ending:?} does not end:\n{reasons}"
    );
    Ok(())
}

fn a_gamma_table_of_the_wrong_size_is_refused_on_any_crtc() -> Result<()> {
    let (guest, _) = boot(&small_dock(""))?;
    let master = guest.client()?;
    let head = master.head(1)?;
    let set = |entries: usize| {
        master.commit(Commit::new().set(head.crtc, "GAMMA_LUT", vec![0; 8 * entries]))
    };
    refused(set(16), Errno::INVAL)?;
    expect_last(
        &master,
        "gamma: source 1: a gamma ramp needs 256 entries, not 16",
    )?;
    master.light(&head, head.preferred()?, 1)?;
    refused(set(255), Errno::INVAL)?;
    expect_last(
        &master,
        "Virtual-2: a gamma ramp needs 256 entries, not 255",
    )?;
    assert_eq!(
        texts(items(&last_refusal(&guest)?["heads"]), "connector"),
        ["Virtual-2"]
    );
    set(256)
}

fn a_refusal_gives_the_process_the_formats_and_the_depths() -> Result<()> {
    let target = "[[targets]]\ntype = 'DP'\nlink = 'hub'\nmodes = '640x480@120 640x480@60'\n";
    let limits = "limits.memory_mib = 2\nlinks.hub.bandwidth_mbps = 1700\n";
    let (guest, _) = boot(&format!("name = 'both'\n{limits}{target}{target}"))?;
    let master = guest.client()?;
    let heads = master.heads()?;
    let [fast, slow] = [heads[0].mode(SIZE, 120.0)?, heads[0].mode(SIZE, 60.0)?];
    let add = |format| {
        master.add(Buffer {
            format,
            ..Buffer::new(SIZE, Pattern::Bars)
        })
    };
    let (deep, shallow) = (add(Format::Xrgb2101010)?, add(Format::Rgb888)?);
    let both = |mode| {
        Commit::new()
            .show(&heads[0], mode, &deep)
            .show(&heads[1], mode, &shallow)
    };

    refused(master.test(both(slow)), Errno::NOSPC)?;
    expect_last(&master, "; formats: DP-1 XRGB2101010, DP-2 RGB888")?;

    guest.write("/sys/module/drm/parameters/debug", "4")?;
    let commit = both(fast).set(heads[1].connector.id, "max bpc", 6);
    let from_a_thread = master.repeat(vec![commit.test_only()], 1)?.wait();
    guest.write("/sys/module/drm/parameters/debug", "0")?;
    refused(from_a_thread, Errno::NOSPC)?;
    expect_last(&master, "; bits a channel: DP-1 8, DP-2 6")?;
    assert_eq!(last_refusal(&guest)?["command"], "init");
    let log = guest.sh("busybox dmesg")?;
    let logged = Vec::from_iter(log.lines().filter(|line| line.contains("refused init: ")));
    ensure!(
        logged.len() == 1 && logged[0].contains("link_bandwidth: bandwidth of link hub"),
        "{log}"
    );

    // An unplugged head takes its share until its client frees it.
    master.commit(Commit::new().show(&heads[1], fast, &shallow))?;
    guest.sh("vidpnctl unplug DP-2")?;
    refused(master.set_crtc(&heads[0], fast, &shallow), Errno::NOSPC)?;
    ensure!(master
        .refusals()?
        .contains("; DP-2 is unplugged and still bound"));
    for _ in 0..2 {
        assert_eq!(
            texts(items(&last_refusal(&guest)?["nearest"]), "connector"),
            ["DP-1"]
        );
        master.commit(Commit::new().off(&heads[1]))?;
    }
    Ok(())
}

fn a_writeback_refusal_names_its_connector_and_the_heads() -> Result<()> {
    let (guest, minor) = boot(&small_dock("max_size = '800x600'"))?;
    let master = guest.client_with(
        minor,
        &[Client::ATOMIC, drm_ffi::DRM_CLIENT_CAP_WRITEBACK_CONNECTORS],
    )?;
    let heads = master.heads()?;
    let writeback = master
        .card(false)?
        .connectors
        .pop()
        .context("no connector")?;
    master.light(&heads[0], heads[0].preferred()?, 1)?;
    let target = master.noise((100, 100), 2)?;
    let job = Commit::new()
        .set(writeback.id, "CRTC_ID", heads[0].crtc)
        .set(writeback.id, "WRITEBACK_FB_ID", target.id);
    refused(master.test(job), Errno::INVAL)?;
    expect_last(
        &master,
        "fit: Writeback-1: 640x480 is not the size of its buffer, 100x100",
    )?;
    assert_eq!(
        texts(items(&last_refusal(&guest)?["heads"]), "connector"),
        ["Virtual-1"]
    );

    let alone = Head {
        connector: writeback,
        ..heads[1].clone()
    };
    refused(
        master.light(&alone, Mode::forced((1000, 100), 60), 3),
        Errno::INVAL,
    )?;
    expect_last(
        &master,
        "max_size: Writeback-1: 1000x100 is beyond the largest size, 800x600",
    )
}

fn only_root_and_its_own_user_learn_the_name_of_a_process() -> Result<()> {
    let target = "[[targets]]\nmodes = ['640x480', '800x600']\nmax_pixel_clock_khz = 100000\n";
    let (guest, minor) = boot(&format!("name = 'shared'\n{target}{target}"))?;
    let card = format!("/dev/dri/card{minor}");
    let by = |user: u32, command: &str| {
        guest.sh(&format!("chroot --userspec={user}:{user} / {command}"))
    };
    // This client has two commits refused. The first to open a card is its master.
    guest.compile("query/lessee.c", &[], "secret")?;
    guest.sh(&format!(
        "cp /share/secret /tmp && chmod a+rx /tmp/secret && chmod a+rw {card}"
    ))?;
    by(1000, &format!("/tmp/secret {card}"))?;

    // debugfs is root's alone unless it is opened up like this.
    guest.sh("chmod a+rx /sys/kernel/debug")?;
    let debugfs = format!("cat /sys/kernel/debug/dri/{minor}/vidpn_refusals");
    for (user, names) in [(0, 2), (1000, 2), (1001, 0)] {
        for command in ["vidpnctl why", "vidpnctl --json why", &debugfs] {
            let said = by(user, command)?;
            ensure!(
                said.matches("secret").count() == names && said.contains("pixel clock of 200 MHz"),
                "user {user} gets from {command}: {said}"
            );
        }
    }
    let said = by(1001, "vidpnctl why")?;
    ensure!(
        said.contains(" ago: Virtual-1='Modeline 200.000 320 "),
        "{said}"
    );
    Ok(())
}
