// SPDX-License-Identifier: GPL-2.0

//! What a panic spends its time on, and which head it chooses.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        virtual_monitors_cost_a_real_panic_nothing,
        bochs_keeps_pace_with_the_c_driver,
        a_head_that_holds_the_code_comes_first
    ]
}

const ULTRA_HD: Size = (3840, 2160);

/// Panics the kernel, and returns the seconds that the reports took by the times in its log.
fn seconds_to_report(guest: &Guest) -> Result<f64> {
    let time = |line: &str| -> Result<f64> {
        let (stamp, _) = line.split_once(']').context("the log has no times")?;
        Ok(stamp.trim_start_matches(['[', ' ']).parse()?)
    };
    let start = time(&guest.crash()?)?;
    let end = guest
        .log()?
        .into_iter()
        .rfind(|line| line.contains("end Kernel panic"));
    Ok(time(&end.context("the panic has no end")?)? - start)
}

fn virtual_monitors_cost_a_real_panic_nothing() -> Result<()> {
    let guest = dark().parameters("panic_heads=all").boot()?;
    let files = Vec::from_iter((0..4).map(|target| format!("target.{target}/modes")));
    let monitors = Vec::from_iter(files.iter().map(|file| (file.as_str(), "3840x2160")));
    let before = mebibytes(&guest, "VmallocUsed")?;
    let client = guest.create("unseen", &monitors)?.client()?;
    for head in client.heads()? {
        light_cheaply(&client, &head, ULTRA_HD)?;
    }
    let (kept, seconds) = (
        mebibytes(&guest, "VmallocUsed")?.saturating_sub(before),
        seconds_to_report(&guest)?,
    );
    println!("four 4K monitors keep {kept} MiB, and a panic took {seconds:.3} s");
    ensure!(kept <= if kernel_has("DRM_PANIC_DEBUG")? { 6 } else { 1 } && seconds < 0.5);
    Ok(())
}

fn bochs_keeps_pace_with_the_c_driver() -> Result<()> {
    let seconds = |driver: &str| {
        let machine = dark()
            .display("bochs-display,vgamem=64M")
            .kernel("drm.panic_screen=qr_code");
        let guest = machine.without_debian().without_driver().boot()?;
        guest.load(driver, "")?;
        let client = guest.client_with(0, &[Client::ATOMIC])?;
        client.light(&client.head(0)?, Mode::forced(ULTRA_HD, 30), 1)?;
        seconds_to_report(&guest)
    };
    // Other tests share the processor, so a slow try is repeated.
    for _ in 0..3 {
        let (ours, theirs) = (seconds("vidpn")?, seconds("bochs")?);
        println!("a panic took {ours:.3} s, and {theirs:.3} s with the C driver");
        if ours <= 1.5 * theirs {
            return Ok(());
        }
    }
    bail!("the report is too slow")
}

fn a_head_that_holds_the_code_comes_first() -> Result<()> {
    require("DRM_PANIC_DEBUG")?;
    let guest = dark().boot()?;
    let adapter = guest.create(
        "two",
        &[
            ("target.0/modes", "320x200"),
            ("target.1/modes", "1024x768"),
        ],
    )?;
    let client = adapter.client()?;
    for head in client.heads()? {
        client.light(&head, head.preferred()?, 1)?;
    }
    trigger(&guest, client.minor)?;
    adapter.check(1, Image::qr_code)?;

    adapter.unplug(1)?;
    trigger(&guest, client.minor)?;
    assert_eq!(adapter.capture(0)?.size(), (320, 200));
    Ok(())
}
