// SPDX-License-Identifier: GPL-2.0

//! Limits as users meet them: a refused commit, its reason, and what works instead.

use super::*;

const FULL_HD: Size = (1920, 1080);
const QUAD_HD: Size = (2560, 1440);
const ULTRA_HD: Size = (3840, 2160);

pub fn tests() -> Vec<Test> {
    tests![
        three_monitors_share_a_clock_budget,
        a_monitor_faster_than_its_link_is_offered_the_slower_rate,
        a_dock_offers_the_same_pairs_in_either_plug_order,
        memory_and_scalers_each_give_their_own_reason,
        vga_explains_a_width_that_it_cannot_show,
    ]
}

fn users(reason: &Json) -> Vec<&str> {
    texts(items(&reason["users"]), "connector")
}

fn three_monitors_share_a_clock_budget() -> Result<()> {
    let (guest, _) = boot(&example("three-monitors")?)?;
    let client = guest.client()?;
    let heads = client.heads()?;
    let pick = |sizes: [Size; 3]| {
        let modes = heads
            .iter()
            .zip(sizes)
            .map(|(head, size)| Ok((head, head.mode(size, 60.0)?)));
        desktops(&client, &modes.collect::<Result<Vec<_>>>()?)
    };
    let before = client.light(&heads[2], heads[2].preferred()?, 1)?;

    refused(
        client.commit(pick([ULTRA_HD, ULTRA_HD, QUAD_HD])?.0),
        Errno::NOSPC,
    )?;
    let refusal = last_refusal(&guest)?;
    let reason = &refusal["reason"];
    let needed = 2 * 594_000 + heads[2].preferred()?.clock_khz;
    assert_eq!(reason["limit"], "pixel_clock");
    assert_eq!(
        [&reason["needed"], &reason["available"]],
        [needed, 1_100_000]
    );
    assert_eq!(users(reason), ["DP-1", "DP-2", "HDMI-A-1"]);
    let nearest = texts(items(&refusal["nearest"]), "mode");
    assert_eq!(nearest, ["3840x2160@60", "2560x1440@60", "2560x1440@60"]);
    expect_capture(&guest, "HDMI-A-1", &before)?;
    let dark = guest.run("vidpnctl capture DP-1 /tmp/dark.png")?;
    ensure!(dark.status == Some(2) && dark.stderr.contains("no signal"));

    let report = ctl(
        &guest,
        "modes --pin DP-1=3840x2160 --pin HDMI-A-1=2560x1440",
    )?;
    assert_eq!(working(&report, 1), ["2560x1440@60"]);
    client.commit(pick([ULTRA_HD, QUAD_HD, QUAD_HD])?.0)?;

    let shown = &ctl(&guest, "show")?["adapters"][0];
    assert_eq!(texts(items(&shown["paths"]), "mode"), nearest);
    let clock = items(&shown["limits"]).find(|limit| limit["limit"] == "pixel_clock");
    let in_use = 594_000 + 2 * heads[2].preferred()?.clock_khz;
    assert_eq!(clock.context("no clock limit")?["needed"], in_use);
    Ok(())
}

fn a_monitor_faster_than_its_link_is_offered_the_slower_rate() -> Result<()> {
    let (guest, _) = boot(&example("slow-link")?)?;
    assert_eq!(working(&ctl(&guest, "modes")?, 0), ["3840x2160@30"]);

    let client = guest.client()?;
    let head = client.head(0)?;
    let [slow] = head.connector.modes[..] else {
        bail!("the connector lists {:?}", head.connector.modes);
    };
    let fast = Mode {
        clock_khz: 2 * slow.clock_khz,
        ..slow
    };
    refused(
        client.commit(desktops(&client, &[(&head, fast)])?.0),
        Errno::NOSPC,
    )?;
    let why = guest.sh("vidpnctl why")?;
    for part in [
        "link cable",
        "14.26 Gbit/s needed",
        "8.64 Gbit/s available",
        "DP-1=3840x2160@30",
    ] {
        ensure!(why.contains(part), "{part:?} is not in: {why}");
    }
    Ok(())
}

fn a_dock_offers_the_same_pairs_in_either_plug_order() -> Result<()> {
    let (guest, _) = boot(&example("dock")?)?;
    let mut answers = Vec::new();
    for [first, second] in [["DP-1", "DP-2"], ["DP-2", "DP-1"]] {
        guest.sh(&format!(
            "vidpnctl unplug DP-1 && vidpnctl unplug DP-2 && \
             vidpnctl plug {first} && vidpnctl plug {second}"
        ))?;
        let commands = ["modes", "modes --pin DP-1=2560x1440@100", "recommend"];
        answers.push(commands.map(|command| ctl(&guest, command).ok()));
    }
    assert_eq!(answers[0], answers[1]);
    let [Some(free), Some(pinned), Some(_)] = &answers[0] else {
        bail!("vidpnctl failed");
    };
    for index in [0, 1] {
        assert_eq!(working(free, index), ["2560x1440@100", "2560x1440@60"]);
    }
    assert_eq!(working(pinned, 1), ["2560x1440@60"]);

    let client = guest.client()?;
    let heads = client.heads()?;
    let buffer = client.add(Buffer::new(QUAD_HD, Pattern::Bars))?;
    for hz in [100.0, 60.0] {
        let report = ctl(&guest, &format!("modes --pin DP-1=2560x1440@{hz}"))?;
        for other in working(&report, 1) {
            let other = other.trim_start_matches("2560x1440@").parse()?;
            let commit = Commit::new().show(&heads[0], heads[0].mode(QUAD_HD, hz)?, &buffer);
            client.commit(commit.show(&heads[1], heads[1].mode(QUAD_HD, other)?, &buffer))?;
        }
    }
    assert_eq!(client.refusals()?, "");
    Ok(())
}

fn memory_and_scalers_each_give_their_own_reason() -> Result<()> {
    let limits = "name = 'small'\nlimits = { memory_mib = 64, scalers = 1 }\n";
    let (guest, _) = boot(&format!("{limits}targets = [{{}}, {{}}, {{}}]"))?;
    let client = guest.client()?;
    let heads = client.heads()?;

    let large = heads[0].mode(ULTRA_HD, 60.0)?;
    let all: Vec<_> = heads.iter().map(|head| (head, large)).collect();
    refused(client.test(desktops(&client, &all)?.0), Errno::NOSPC)?;
    let reason = &last_refusal(&guest)?["reason"];
    assert_eq!(reason["limit"], "memory");
    assert_eq!(
        [&reason["needed"], &reason["available"]],
        [3 * 3840 * 2160 * 4, 64 << 20]
    );
    assert_eq!(users(reason), ["Virtual-1", "Virtual-2", "Virtual-3"]);

    let (mode, small) = (heads[0].mode(FULL_HD, 60.0)?, client.noise((960, 540), 1)?);
    let scaled = |commit: Commit, head| commit.show(head, mode, &small);
    refused(
        client.test(heads[..2].iter().fold(Commit::new(), scaled)),
        Errno::NOSPC,
    )?;
    let reason = &last_refusal(&guest)?["reason"];
    assert_eq!(reason["limit"], "scalers");
    assert_eq!([&reason["needed"], &reason["available"]], [2, 1]);
    assert_eq!(users(reason), ["Virtual-1", "Virtual-2"]);

    let why = guest.sh("vidpnctl why")?;
    for part in [
        "94.9 MiB needed, 64 MiB available",
        "scalers: 2 needed, 1 available",
    ] {
        ensure!(why.contains(part), "{part:?} is not in: {why}");
    }
    Ok(())
}

fn vga_explains_a_width_that_it_cannot_show() -> Result<()> {
    let guest = Machine::new().display("VGA,xres=1366,yres=768").boot()?;
    let modes = guest.sh("vidpnctl modes")?;
    let explains = |line: &str| line.contains("1366x768") && line.contains("multiple of 8");
    ensure!(
        modes.lines().any(explains),
        "1366x768 is not explained:\n{modes}"
    );

    let report = ctl(&guest, "check Virtual-1=1366x768 --device card0")?;
    assert_eq!(report["reason"]["limit"], "width_step");
    let nearest = report["nearest"][0]["mode"]
        .as_str()
        .context("nothing is near")?;
    assert_eq!(
        ctl(&guest, &format!("check Virtual-1={nearest}"))?["works"],
        true
    );

    let listed = guest.client()?.head(0)?.connector.modes.len();
    assert_eq!(working(&ctl(&guest, "modes")?, 0).len(), listed);
    Ok(())
}
