// SPDX-License-Identifier: GPL-2.0

//! Links by their standard on live adapters, and docks that misbehave.

use super::*;
use crate::cases::{
    edids,
    links::{files, Answer, Case, CASES},
};
use hub::{bad_links, DEGRADE};

pub fn tests() -> Vec<Test> {
    tests![
        real_links_get_the_right_answers_from_queries_and_commits,
        real_edids_get_the_answers_of_their_stand_ins,
        real_televisions_are_sent_deep_colour,
        an_overriding_edid_counts_as_if_it_were_plugged,
        a_dock_misbehaves_as_real_ones_do,
        compositors_come_back_lit_after_a_link_is_degraded,
    ]
}

/// Commits the heads of a `check` report, with 10 bits a colour.
fn commit_as_checked(client: &Client, report: &Json) -> Result<()> {
    let picture = client.add(Buffer {
        format: Format::Xrgb2101010,
        ..Buffer::new((64, 64), Pattern::Bars)
    })?;
    let mut commit = Commit::new();
    for (head, checked) in client.heads()?.iter().zip(items(&report["heads"])) {
        let figure = |name: &str| checked[name].as_f64().unwrap_or_default().round() as u32;
        let (size, clock_khz) = (
            (figure("width"), figure("height")),
            figure("pixel_clock_khz"),
        );
        let mut modes = head.connector.modes.iter().copied();
        let listed = modes.find(|mode| (mode.size(), mode.clock_khz) == (size, clock_khz));
        ensure!(
            listed.is_some() || report["works"] == false,
            "{checked} is not listed"
        );
        let forced = match (size, clock_khz) {
            // A television takes 4:2:0 only with CTA-861's own timing.
            ((3840, 2160), 594_000) => Mode {
                clock_khz,
                horizontal: [3840, 4016, 4104, 4400],
                vertical: [2160, 2168, 2178, 2250],
                flags: drm_ffi::DRM_MODE_FLAG_PHSYNC | drm_ffi::DRM_MODE_FLAG_PVSYNC,
                preferred: false,
            },
            _ => Mode {
                clock_khz,
                ..Mode::forced(size, figure("refresh_hz"))
            },
        };
        let mode = listed.unwrap_or(forced);
        commit = commit
            .show(head, mode, &picture)
            .set(head.connector.id, "max bpc", 10);
    }
    client.commit(commit)
}

fn hold_to(guest: &Guest, case: &Case, driver: &str) -> Result<()> {
    let minor = create(guest, &case.description(driver))?;
    let [live, file] = both_ways(guest, &format!("check {}", case.heads.replace(';', " ")))?;
    assert_eq!(live, file);
    case.judge(driver, &live);

    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    let committed = commit_as_checked(&client, &live);
    match case.answer {
        Answer::Works(_) => committed?,
        // A commit cannot insist on a depth.
        Answer::No(..) if case.heads.contains("bpc=") => committed?,
        Answer::No(limit, _, remedy) => {
            let reasons = client.refusals()?;
            ensure!(committed.is_err() && reasons.contains(limit), "{reasons}");
            ensure!(
                remedy.is_none_or(|remedy| reasons.contains(remedy)),
                "{reasons}"
            );
        }
    }
    drop(client);
    destroy(guest, minor)
}

fn real_links_get_the_right_answers_from_queries_and_commits() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    let unasked = guest.run("vidpnctl modes")?.stderr;
    ensure!(unasked.contains("vidpnctl describe"), "{unasked}");

    for (name, edid) in files() {
        guest.write(&format!("/tmp/{name}"), edid)?;
    }
    for case in CASES {
        // xe has the keys of i915.
        for driver in case.drivers.iter().filter(|&&driver| driver != "xe") {
            hold_to(&guest, case, driver).with_context(|| case.description(driver))?;
        }
    }
    Ok(())
}

fn real_edids_get_the_answers_of_their_stand_ins() -> Result<()> {
    const FOLDER: &str = "../shared/inputs";
    const MONITORS: [(&str, &str); 2] = [("4k144-dp", "4k144"), ("tv-420", "tv420")];

    if !fs::exists(FOLDER)? {
        return skip(format!("there are no real monitors' EDIDs in {FOLDER}"));
    }
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    for (real, name) in MONITORS {
        let edid = fs::read(format!("{FOLDER}/{real}.bin")).context(real)?;
        guest.write(&format!("/tmp/{name}"), edid)?;
    }
    for (real, name) in MONITORS {
        let has_it = |case: &&Case| case.description("").contains(name);
        let cases = Vec::from_iter(CASES.iter().filter(has_it));
        ensure!(!cases.is_empty(), "no case has {name}");
        for case in cases {
            hold_to(&guest, case, case.drivers[0]).context(real)?;
        }
    }
    Ok(())
}

fn real_televisions_are_sent_deep_colour() -> Result<()> {
    const FOLDER: &str = "../shared/questions";

    if !fs::exists(FOLDER)? {
        return skip(format!("there are no real televisions in {FOLDER}"));
    }
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    for (name, head, bits) in [
        ("frl-40g-8k-tv", "7680x4320@60,bpc=10", 15),
        ("frl-40g-8k-tv", "4K@120,bpc=10", 30),
        ("frl-40g-8k-tv", "4K@120,bpc=12", 24),
        ("frl-48g-12bit", "4K@120,bpc=12", 36),
        ("hdmi20-422", "4K@60,bpc=12", 24),
    ] {
        let minor = create(
            &guest,
            &fs::read_to_string(format!("{FOLDER}/{name}.toml"))?,
        )?;
        for report in both_ways(&guest, &format!("check HDMI-A-1={head}"))? {
            let sent = &report["heads"][0]["encoding"]["bits_per_pixel"];
            ensure!(report["works"] == true && sent == bits, "{name}: {report}");
        }
        destroy(&guest, minor)?;
    }
    Ok(())
}

fn an_overriding_edid_counts_as_if_it_were_plugged() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    let target = "[[targets]]\ntype = 'HDMI-A'\nstandard = 'HDMI 2.1'\nname = 'own'\n";
    let adapter = guest.create_described("tv", &format!("name = 'tv'\n{target}"))?;
    let client = adapter.client()?;
    let file = format!(
        "/sys/kernel/debug/dri/{}/HDMI-A-1/edid_override",
        client.minor
    );
    // Other drivers answer from configfs, which has no overriding EDID.
    let check = |mode: &str| {
        let mut report = ctl(&guest, &format!("check HDMI-A-1={mode}"))?;
        report["drivers"].take();
        Ok::<_, anyhow::Error>(report)
    };
    // All that a client and vidpnctl learn of the monitor. Listing the heads probes it.
    let observe = || {
        let connector = client.head(0)?.connector;
        let answers = json!([
            connector.properties["vrr_capable"].value,
            ctl(&guest, "show")?["adapters"][0]["targets"][0],
            check("3840x2160@60")?,
            check("2560x1440@120")?,
        ]);
        Ok::<_, anyhow::Error>((connector.modes, answers))
    };

    // The last has the modes of the one before it, and another size.
    let mut smaller = edids::tv_hdr();
    smaller[21] -= 1;
    smaller[127] = smaller[127].wrapping_add(1);
    let televisions = [edids::tv_420(), edids::tv_hdr(), smaller];
    let own = observe()?;
    let mut overridden = Vec::new();
    for edid in &televisions {
        settle(&guest)?;
        guest.write(&file, edid)?;
        overridden.push(observe()?);
        assert!(ctl(&guest, "check HDMI-A-1=1080p60")?["drivers"].is_null());
        guest.await_hotplug()?;
    }
    guest.write(&file, "reset")?;
    assert_eq!(observe()?, own);

    adapter.set("target.0/name", "\n")?;
    for (edid, overridden) in televisions.iter().zip(&overridden) {
        adapter.plug(0, "edid", edid)?;
        assert_eq!(*overridden, observe()?);
    }
    let [slow, fast] = [&overridden[0].1, &overridden[1].1];
    assert_eq!([&slow[0], &fast[0]], [0, 1]);
    assert_eq!(slow[2]["heads"][0]["encoding"]["ycbcr420"], true);
    assert_eq!(slow[3]["reason"]["limit"], "monitor_tmds_clock");
    Ok(())
}

fn a_dock_misbehaves_as_real_ones_do() -> Result<()> {
    let (guest, _) = boot(&hub::description())?;
    let client = guest.client()?;
    let heads = client.heads()?;
    for (head, path) in heads.iter().zip(["mst:1-1\0", "mst:1-2\0"]) {
        assert_eq!(client.blob(&head.connector, "PATH")?, path.as_bytes());
    }
    a_degraded_link_fails_the_heads_that_no_longer_fit(&guest, &client, &heads)
        .context("degrading")?;
    flips_come_late(&guest, &client, &heads[0]).context("delaying")?;

    // Its own description of the machine has the dock as it is trained.
    ctl(&guest, DEGRADE)?;
    guest.sh("vidpnctl describe >/tmp/desk.toml")?;
    let described = ctl(&guest, "show --file /tmp/desk.toml")?;
    let link = &described["adapters"][0]["links"][0];
    assert_eq!(
        (&link["standard"], &link["lanes"]),
        (&json!("HBR"), &json!(1))
    );

    for (arguments, message) in [
        ("link cable --lanes 2", "only hub"),
        ("link hub --lanes 3", "expected 1, 2 or 4"),
        ("link hub --standard 'HDMI 2.0'", "HDMI has no MST"),
        ("delay DP-1 9999", "from 0 to 2000"),
    ] {
        let Output { status, stderr, .. } = guest.run(&format!("vidpnctl {arguments}"))?;
        ensure!(
            status == Some(2) && stderr.contains(message),
            "{arguments}: {stderr}"
        );
    }
    assert_eq!(ctl(&guest, "link hub")?["link"]["lanes"], 1);
    Ok(())
}

fn a_degraded_link_fails_the_heads_that_no_longer_fit(
    guest: &Guest,
    client: &Client,
    heads: &[Head],
) -> Result<()> {
    let [fast, slow] = [heads[0].mode(SIZE, 144.0)?, heads[0].mode(SIZE, 60.0)?];
    let pictures = [
        client.light(&heads[0], fast, 1)?,
        client.light(&heads[1], fast, 2)?,
    ];
    settle(guest)?;
    // A link that still carries both changes nothing for clients.
    ctl(guest, "link hub --lanes 2")?;
    expect_events(guest, 0)?;

    assert_eq!(ctl(guest, DEGRADE)?["bad"], json!(["DP-2"]));
    expect_events(guest, 1)?;
    assert_eq!(bad_links(client)?, [false, true]);
    assert_eq!(rates(client)?, [vec![144, 60], vec![60]]);

    // The failed head keeps its state and its flips, but has no signal and cannot have its mode again.
    client.commit(Commit::new().flip(&heads[1], &pictures[0]))?;
    let dark = guest.run("vidpnctl capture DP-2 /tmp/screen.png")?.stderr;
    ensure!(dark.contains("no signal"), "{dark}");
    expect_capture(guest, "DP-1", &pictures[0])?;
    let retry = |mode| {
        Commit::new().show(&heads[1], mode, &pictures[1]).set(
            heads[1].connector.id,
            "link-status",
            "Good",
        )
    };
    refused(client.commit(retry(fast)), Errno::NOSPC)?;
    client.commit(retry(slow))?;
    assert_eq!(bad_links(client)?, [false, false]);
    expect_capture(guest, "DP-2", &pictures[1])?;

    // Now the first head has lost its pin, so that its mode has left its list.
    settle(guest)?;
    assert_eq!(
        ctl(guest, "link hub --standard RBR")?["bad"],
        json!(["DP-1"])
    );
    expect_events(guest, 1)?;
    assert_eq!(rates(client)?[0], [60]);
    client.commit(Commit::new().off(&heads[0]))?;

    settle(guest)?;
    assert_eq!(
        ctl(guest, "link hub --restore")?["link"]["standard"],
        "DP 1.2"
    );
    expect_events(guest, 1)?;
    assert_eq!(rates(client)?, [[144, 60]; 2]);
    Ok(())
}

fn flips_come_late(guest: &Guest, client: &Client, head: &Head) -> Result<()> {
    let picture = client.light(head, head.mode(SIZE, 144.0)?, 3)?;
    let shortest_gap = |delay_ms: u32| -> Result<Duration> {
        ctl(guest, &format!("delay DP-1 {delay_ms}"))?;
        let events = client
            .flip(head, std::slice::from_ref(&picture), 8)?
            .wait()?;
        let gaps = events.windows(2).map(|pair| pair[1].time - pair[0].time);
        gaps.min().context("no flip completed")
    };
    let (late, prompt) = (shortest_gap(100)?, shortest_gap(0)?);
    ensure!(
        (100..150).contains(&late.as_millis()) && prompt.as_millis() < 50,
        "{late:?}, then {prompt:?}"
    );
    Ok(())
}

fn compositors_come_back_lit_after_a_link_is_degraded() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    hub::degrade_under(&guest, Desktop::Sway, Desktop::is_shown)
}
