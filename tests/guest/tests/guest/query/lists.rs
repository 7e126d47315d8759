// SPDX-License-Identifier: GPL-2.0

//! The lists that stock clients see, and the events that tell of them.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        test_only_the_ioctl_and_the_lists_agree_on_every_pair,
        a_changed_list_sends_one_event_and_reaches_every_client,
        static_lists_ignore_the_other_head,
        a_cursor_probes_no_connector,
        a_forced_connector_changes_the_other_list_with_one_event,
        ten_bit_buffers_light_the_docks_preferred_modes,
        a_dark_connectors_depth_counts_in_its_list,
        a_new_monitor_is_listed_while_the_unplugged_one_is_still_bound,
        sixteen_real_monitors_have_preferred_modes_that_work_together,
    ]
}

fn test_only_the_ioctl_and_the_lists_agree_on_every_pair() -> Result<()> {
    let target = "[[targets]]\nlink = 'hub'\n\
                  modes = '1280x720@60 1024x768@75 800x600@120 800x600@60 640x480@60'\n";
    let limits = "limits.memory_mib = 5\nlinks.hub.pixel_clock_khz = 115000\n";
    let (guest, _) = boot(&format!("name = 'pairs'\n{limits}{target}{target}"))?;
    let client = guest.client()?;
    let heads = client.heads()?;
    let choices = |head: &Head| -> Result<Vec<_>> {
        let with_buffer =
            |&mode: &Mode| Ok((mode, client.add(Buffer::new(mode.size(), Pattern::Bars))?));
        head.connector.modes.iter().map(with_buffer).collect()
    };
    let (firsts, seconds) = (choices(&heads[0])?, choices(&heads[1])?);
    assert_eq!((firsts.len(), seconds.len()), (5, 5));

    let mut limits = std::collections::BTreeSet::new();
    for (first, buffer) in &firsts {
        let pin = || Commit::new().show(&heads[0], *first, buffer);
        client.commit(pin())?;
        let listed = client.head(1)?.connector.modes;
        let report = ctl(&guest, &format!("modes --pin Virtual-1={first}"))?;
        for (second, buffer) in &seconds {
            let mut answers = items(&report["connectors"][1]["modes"]);
            let answer = answers.find(|mode| mode["pixel_clock_khz"] == second.clock_khz);
            let answer = answer.with_context(|| format!("no {second} in {report}"))?;
            let tested = passes(client.test(pin().show(&heads[1], *second, buffer)))?;
            let in_list = listed.iter().any(|mode| mode.clock_khz == second.clock_khz);
            assert_eq!(
                [answer["works"] == true, in_list],
                [tested; 2],
                "{first} and {second}"
            );
            limits.insert(
                answer["reason"]["limit"]
                    .as_str()
                    .unwrap_or("none")
                    .to_owned(),
            );
        }
    }
    assert_eq!(
        Vec::from_iter(limits),
        ["link_pixel_clock", "memory", "none"]
    );
    Ok(())
}

fn a_changed_list_sends_one_event_and_reaches_every_client() -> Result<()> {
    // With the console, which lights both heads and must pin neither.
    let guest = Machine::new().boot()?;
    let minor = create(&guest, &small_dock(""))?;
    let master = guest.client()?;
    let bystander = guest.client_with(minor, &[])?;
    let heads = master.heads()?;
    assert_eq!(rates(&bystander)?, [RATES; 2]);
    let [fast, slow] = [heads[0].mode(SIZE, 100.0)?, heads[1].mode(SIZE, 60.0)?];
    let buffers = [master.noise(SIZE, 1)?, master.noise(SIZE, 2)?];
    let both = || {
        Commit::new()
            .show(&heads[0], fast, &buffers[0])
            .show(&heads[1], slow, &buffers[1])
    };
    settle(&guest)?;

    master.test(both())?;
    ctl(&guest, "modes --pin Virtual-1=640x480@100")?;
    expect_events(&guest, 0).context("after questions")?;

    master.commit(both())?;
    expect_events(&guest, 1).context("after a pin")?;
    assert_eq!(rates(&bystander)?, [&[100, 60][..], &[60]]);

    master.commit(both())?;
    master.flip(&heads[0], &buffers, 4)?.wait()?;
    master.heads()?;
    refused(
        master.commit(both().show(&heads[1], fast, &buffers[1])),
        Errno::NOSPC,
    )?;
    expect_events(&guest, 0).context("after commits that change no list")?;

    drop(master);
    expect_events(&guest, 1).context("after the master left")?;
    assert_eq!(rates(&bystander)?, [RATES; 2]);
    Ok(())
}

fn static_lists_ignore_the_other_head() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .without_driver()
        .boot()?;
    for (parameters, key) in [("", "mode_list = 'static'"), ("mode_list=static", "")] {
        guest.load("vidpn", parameters)?;
        create(&guest, &small_dock(key))?;
        assert_eq!(ctl(&guest, "show")?["adapters"][0]["mode_list"], "static");
        let master = guest.client()?;
        let heads = master.heads()?;
        settle(&guest)?;

        let fastest = heads[0].mode(SIZE, 144.0)?;
        master.light(&heads[0], fastest, 1)?;
        expect_events(&guest, 0)?;
        master.heads()?;
        assert_eq!(rates(&master)?, [RATES; 2]);
        refused(master.light(&heads[1], fastest, 2), Errno::NOSPC)?;

        drop(master);
        guest.sh("vidpnctl destroy small")?;
        until(|| guest.unload("vidpn"))?;
    }
    Ok(())
}

fn a_cursor_probes_no_connector() -> Result<()> {
    let (guest, _) = boot(&small_dock(""))?;
    let master = guest.client()?;
    let head = master.head(0)?;
    master.light(&head, head.preferred()?, 1)?;
    settle(&guest)?;
    let blobs = || -> Result<Vec<u64>> {
        let connectors = master.card(false)?.connectors;
        Ok(connectors
            .iter()
            .map(|c| c.properties["EDID"].value)
            .collect())
    };
    let before = blobs()?;
    let cursor = head.planes_of("Cursor").next().context("no cursor")?;
    let arrow = master.add(Buffer {
        format: Format::Argb8888,
        ..Buffer::new((64, 64), Pattern::Bars)
    })?;
    master.commit(Commit::new().plane(cursor, &head, &arrow, Rect::new(9, 9, (64, 64))))?;
    expect_events(&guest, 0)?;
    assert_eq!(blobs()?, before);
    master.heads()?;
    assert_eq!(
        blobs()?,
        before,
        "a client's own probe has replaced an EDID"
    );
    Ok(())
}

fn a_forced_connector_changes_the_other_list_with_one_event() -> Result<()> {
    let (guest, minor) = boot(&small_dock(""))?;
    let master = guest.client()?;
    let head = master.head(0)?;
    master.light(&head, head.mode(SIZE, 100.0)?, 1)?;
    settle(&guest)?;
    let status = format!("/sys/class/drm/card{minor}-{}/status", head.connector.name);
    let beside: [&[u32]; 2] = [&RATES, &[60]];
    for (force, expected) in [("off", [&[][..], &RATES]), ("on", beside)] {
        guest.write(&status, force)?;
        expect_events(&guest, 1).context(force)?;
        assert_eq!(rates(&master)?, expected, "{force}");
    }
    guest.write(&status, "detect")?;
    expect_events(&guest, 0)
}

/// GNOME draws XRGB2101010 wherever a plane offers it.
fn ten_bit_buffers_light_the_docks_preferred_modes() -> Result<()> {
    let (guest, _) = boot(&example("dock")?)?;
    let master = guest.client()?;
    let buffer = Buffer {
        format: Format::Xrgb2101010,
        ..Buffer::new((2560, 1440), Pattern::Bars)
    };
    let buffer = master.add(buffer)?;
    for head in master.heads()? {
        let commit = Commit::new().show(&head, head.preferred()?, &buffer);
        master.commit(commit.set(head.connector.id, "max bpc", 10))?;
        expect_capture(&guest, &head.connector.name, &buffer)?;
    }
    // The link has room for more bits on the slower head only.
    let network = guest.debugfs(master.minor, "vidpn_network")?;
    for part in ["at 2560x1440@100, 8 bits", "at 2560x1440@60, 10 bits"] {
        ensure!(network.contains(part), "{part:?} is not in:\n{network}");
    }
    let shown = ctl(&guest, "show")?;
    let depths = items(&shown["adapters"][0]["paths"]).map(|path| &path["bpc"]);
    assert_eq!(Vec::from_iter(depths), [8, 10]);
    Ok(())
}

fn a_dark_connectors_depth_counts_in_its_list() -> Result<()> {
    let (guest, _) = boot(&example("dock")?)?;
    let master = guest.client()?;
    let heads = master.heads()?;
    let buffer = master.add(Buffer::new((2560, 1440), Pattern::Solid(0)))?;
    let fast = heads[0].mode((2560, 1440), 100.0)?;
    master.commit(Commit::new().show(&heads[0], fast, &buffer))?;
    master.heads()?;
    assert_eq!(rates(&master)?[1], [60]);
    master.commit(Commit::new().set(heads[1].connector.id, "max bpc", 6))?;
    master.heads()?;
    assert_eq!(rates(&master)?[1], [100, 60]);
    master.commit(Commit::new().show(&heads[1], fast, &buffer))
}

fn a_new_monitor_is_listed_while_the_unplugged_one_is_still_bound() -> Result<()> {
    let old = "[[targets]]\ntype = 'DP'\nmodes = '1920x1080@60 1280x720@60 640x480@60'\n";
    let new = "[[targets]]\ntype = 'DP'\nmodes = '2560x1440@60 640x480@60'\nconnected = false\n";
    let (guest, _) = boot(&format!("name = 'two'\nsources = 2\n{old}{old}{new}"))?;
    let master = guest.client()?;
    let heads = master.heads()?;
    for head in &heads {
        master.light(head, head.preferred()?, 1)?;
    }
    guest.sh("vidpnctl unplug DP-2 && vidpnctl plug DP-3")?;
    let connector = master.card(false)?.connectors.remove(2);
    let sizes = Vec::from_iter(connector.modes.iter().map(Mode::size));
    assert_eq!(sizes, [(2560, 1440), (640, 480)]);

    let report = ctl(&guest, "check DP-1=1920x1080 DP-2=1920x1080 DP-3=2560x1440")?;
    let message = report["reason"]["message"].as_str().unwrap_or_default();
    ensure!(
        message.ends_with("; DP-2 is unplugged and still bound"),
        "{report}"
    );
    assert_eq!(
        texts(items(&report["nearest"]), "connector"),
        ["DP-1", "DP-3"]
    );

    // The legacy call reuses the CRTC, which frees the unplugged connector.
    let head = Head {
        connector,
        ..heads[1].clone()
    };
    let picture = master.noise((2560, 1440), 3)?;
    master.set_crtc(&head, head.preferred()?, &picture)?;
    expect_capture(&guest, "DP-3", &picture)
}

fn sixteen_real_monitors_have_preferred_modes_that_work_together() -> Result<()> {
    let Ok(description) = fs::read_to_string("../shared/inputs/sixteen-heads.toml") else {
        return skip("there is no ../shared/inputs/sixteen-heads.toml");
    };
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    for name in description
        .split('"')
        .filter_map(|text| text.strip_prefix("../monitors/"))
    {
        fs::copy(
            format!("../shared/monitors/{name}"),
            guest.share().join(name),
        )?;
    }
    create(&guest, &description.replace("../monitors/", "/share/"))?;
    let recommended = ctl(&guest, "recommend")?;
    assert_eq!(items(&recommended["heads"]).count(), 16);

    let master = guest.client()?;
    let heads = master.heads()?;
    let modes = heads
        .iter()
        .map(Head::preferred)
        .collect::<Result<Vec<_>>>()?;
    let largest = |axis: fn(&Mode) -> u32| modes.iter().map(axis).max().unwrap_or(0);
    let size = (largest(|mode| mode.size().0), largest(|mode| mode.size().1));
    let picture = master.add(Buffer::new(size, Pattern::Solid(0)))?;
    assert_eq!(heads.len(), 16);
    (heads.iter().zip(modes)).try_for_each(|(head, mode)| master.set_crtc(head, mode, &picture))
}
