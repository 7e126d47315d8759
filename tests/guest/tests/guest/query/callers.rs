// SPDX-License-Identifier: GPL-2.0

//! Who may ask what: 32-bit programs, careless ones, and users without privilege.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        a_lessee_learns_only_of_its_lease,
        bad_requests_fail_and_good_ones_agree_on_32_and_64_bits,
        an_ordinary_user_can_ask_but_neither_change_nor_capture,
        the_hardest_questions_end_and_hold_up_no_commit,
        a_question_that_waits_for_its_memory_holds_up_no_unplug,
    ]
}

fn bad_requests_fail_and_good_ones_agree_on_32_and_64_bits() -> Result<()> {
    const SOURCE: &str = "query/caller.c";

    let (guest, minor) = boot(&example("dock")?)?;
    let _master = guest.client()?;
    for target in ["i386-linux-gnu", "x86_64-linux-gnu"] {
        let bare = ["-mgeneral-regs-only", "-ffreestanding", "-nostdlib"];
        guest.compile(SOURCE, &[&["-target", target], &bare[..]].concat(), target)?;
        let line = guest
            .run(&format!("/share/{target} </dev/dri/card{minor}"))?
            .status;
        ensure!(line == Some(0), "{SOURCE}:{line:?} fails on {target}");
    }
    Ok(())
}

fn an_ordinary_user_can_ask_but_neither_change_nor_capture() -> Result<()> {
    let (guest, minor) = boot(&example("dock")?)?;
    let master = guest.client()?;
    let head = master.head(0)?;
    master.light(&head, head.preferred()?, 1)?;
    guest.write("/tmp/other.toml", example("streaming")?)?;
    let user = |arguments: &str| {
        guest.run(&format!(
            "chroot --userspec=65534:65534 / vidpnctl {arguments}"
        ))
    };

    let locked_out = user("show")?;
    ensure!(locked_out.status == Some(2) && locked_out.stderr.contains("video group"));
    guest.sh(&format!("chmod a+r /tmp/other.toml /dev/dri/card{minor}"))?;
    for question in [
        "show",
        "modes -d dock",
        "check DP-1=2560x1440@60",
        "recommend",
        "why",
    ] {
        let output = user(question)?;
        ensure!(output.status == Some(0), "{question}: {}", output.stderr);
    }
    for order in [
        "create /tmp/other.toml",
        "destroy dock",
        "plug DP-1 --mode 640x480",
        "unplug DP-1",
        "capture DP-1 /tmp/stolen.png",
    ] {
        let Output { status, stderr, .. } = user(order)?;
        ensure!(
            status == Some(2) && stderr.contains("only root"),
            "{order}: {stderr}"
        );
    }
    guest.sh(&format!("chmod a+w /dev/dri/card{minor}"))?;
    let mode = master.card(false)?.crtcs[0].mode;
    let modetest = "chroot --userspec=65534:65534 / modetest -M vidpn -s DP-1:#1 </dev/null";
    let said = guest.run(modetest)?.stderr;
    ensure!(said.contains("Permission denied"), "modetest: {said}");
    assert_eq!(master.card(false)?.crtcs[0].mode, mode);
    assert_eq!(guest.list(VirtualAdapter::ROOT)?, ["dock"]);
    assert_eq!(master.head(0)?.preferred()?, head.preferred()?);
    Ok(())
}

fn the_hardest_questions_end_and_hold_up_no_commit() -> Result<()> {
    // Sixteen monitors with hundreds of pixel clocks between them, and generators for four.
    let mut description = String::from("name = 'hard'\n[limits]\nclocks = 4\n");
    for target in 0..16u32 {
        let width = |n: u32| 640 + 8 * ((n * (2 * target + 3) + 29 * target) % 307);
        let modes = Vec::from_iter((0..48).map(|n| format!("{}x600", width(n))));
        description += &format!("[[targets]]\nmodes = {modes:?}\n");
    }
    let (guest, minor) = boot(&description)?;
    let master = guest.client()?;
    guest.sh(&format!("chmod a+r /dev/dri/card{minor}"))?;
    let ask = "chroot --userspec=65534:65534 / vidpnctl recommend";
    // The search runs out of budget, and a simpler answer takes its place.
    let said = guest.run(ask)?.stdout;
    ensure!(
        said.starts_with("No: ") && said.contains("stays dark"),
        "{said}"
    );

    for name in ["first", "second", "third"] {
        guest.spawn(name, &format!("until [ -e /tmp/stop ]; do {ask}; done"))?;
        guest.await_file(&format!("/share/{name}.log"), "stays dark")?;
    }
    let picture = master.light(&master.head(0)?, Mode::forced((64, 64), 60), 1)?;
    let capture = format!("{}/hard/target.0/capture", VirtualAdapter::ROOT);
    Image::from_ppm(&guest.read_bytes(&capture)?)?.compare(&picture.image(), 0)?;
    guest.sh("vidpnctl destroy hard && touch /tmp/stop")?;
    ensure!(guest.cards("vidpn")?.is_empty());
    Ok(())
}

fn a_question_that_waits_for_its_memory_holds_up_no_unplug() -> Result<()> {
    let guest = Machine::new().with_swap().boot()?;
    let adapter = guest.create("slow", &[("target.0/modes", "640x480")])?;
    guest.compile("query/stalled.c", &[], "stalled")?;
    let throttle = |bps: u32| {
        let limits = json!({ "device": "virtio0", "bps": bps, "bps_rd": 0, "bps_wr": 0,
            "iops": 0, "iops_rd": 0, "iops_wr": 0 });
        guest.qmp("block_set_io_throttle", limits)
    };
    let is_stalled = || {
        let reads = guest.read("/sys/block/vda/inflight")?;
        ensure!(!reads.trim().starts_with('0'), "no read is waiting");
        Ok(())
    };

    // The first read uses up the allowance of more than an hour.
    throttle(1)?;
    guest.sh("dd if=/dev/vda of=/dev/null bs=4096 count=1 iflag=direct")?;
    let card = format!("/dev/dri/card{}", adapter.minor()?);
    guest.spawn("stalled", &format!("/share/stalled <{card}"))?;
    until(is_stalled)?;
    adapter.destroy()?;
    is_stalled()?;

    // The page is blank, so its path names no connector.
    throttle(0)?;
    let error = format!("error {}", Errno::NOENT.raw_os_error());
    guest.await_file("/share/stalled.log", &error)
}

fn a_lessee_learns_only_of_its_lease() -> Result<()> {
    let target = "[[targets]]\nmodes = ['640x480', '800x600']\nmax_pixel_clock_khz = 100000\n";
    let (guest, minor) = boot(&format!("name = 'leased'\n{target}{target}"))?;
    guest.compile("query/lessee.c", &[], "lessee")?;
    assert_eq!(
        guest.sh(&format!("/share/lessee /dev/dri/card{minor}"))?,
        "2 sources, 2 targets, 4 modes, 2 paths, 2 refusals; Virtual-1 reaches 3\n\
         1 sources, 1 targets, 2 modes, 1 paths, 1 refusals; Virtual-2 reaches 1\n"
    );

    let master = guest.client()?;
    let (kept, leased) = (master.head(0)?, master.head(1)?);
    let (lessee, _) = master.lease(&leased)?;
    assert_eq!(lessee.query(vec![(leased.connector.id, None)])?.len(), 2);
    refused(lessee.query(vec![(kept.connector.id, None)]), Errno::NOENT)?;
    refused(lessee.query(vec![(0, None)]), Errno::NOENT)?;
    refused(
        lessee.query_on(vec![(leased.connector.id, None)], vec![kept.crtc]),
        Errno::NOENT,
    )
}
