// SPDX-License-Identifier: GPL-2.0

//! Monitors that are described by an EDID, sound or not.

use super::boot;
use std::fs;
use std::path::Path;
use std::process::Command;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        a_bad_block_is_named_once_and_the_monitor_works,
        real_monitors_give_their_modes
    ]
}

/// What the kernel has logged about EDIDs since `seen` lines, which is moved on.
fn new_warnings(guest: &Guest, seen: &mut usize) -> Result<Vec<String>> {
    let log = guest.log()?;
    let new = log[std::mem::replace(seen, log.len())..].iter();
    Ok(new
        .filter(|line| line.contains("EDID") || line.contains("DisplayID"))
        .cloned()
        .collect())
}

fn a_bad_block_is_named_once_and_the_monitor_works() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("damaged", &[("target.0/modes", "800x600 5120x1440")])?;
    let client = adapter.client()?;
    let sound = client.edid(&client.head(0)?.connector)?;
    let mut seen = guest.log()?.len();

    for block in [0, 1] {
        let mut edid = sound.clone();
        edid[block * 128 + 127] ^= 0xff;
        adapter.plug(0, "edid", edid)?;
        let detect = "/sys/class/drm/card0-Virtual-1/status";
        (0..100).try_for_each(|_| guest.write(detect, "detect"))?;

        let head = client.head(0)?;
        head.mode((5120, 1440), 60.0)?;
        let picture = client.light(&head, head.mode((800, 600), 60.0)?, block as u32)?;
        adapter.expect(0, &picture.image())?;
        let warnings = new_warnings(&guest, &mut seen)?;
        let named = format!("Virtual-1: EDID block {block} has a bad checksum");
        ensure!(
            matches!(&warnings[..], [line] if line.contains(&named)),
            "{warnings:?}"
        );
    }
    Ok(())
}

fn real_monitors_give_their_modes() -> Result<()> {
    let monitors = Path::new("../shared/monitors");
    if !fs::exists(monitors)? {
        return skip("../shared/monitors is absent");
    }
    let table = fs::read_to_string(monitors.join("first-timing.tsv"))?;
    let guest = boot()?;
    let adapter = guest.create("real", &[("target.0/connected", "0")])?;
    let client = adapter.client()?;
    let mut seen = guest.log()?.len();

    ensure!(table.lines().count() > 1, "the table has no monitor");
    for row in table.lines().skip(1) {
        let (name, first_size) = row.split_once('\t').context(row.to_string())?;
        let file = monitors.join(name);
        adapter.plug(0, "edid", fs::read(&file)?)?;
        let head = client.head(0)?;
        let sizes: Vec<_> = head.connector.modes.iter().map(Mode::size).collect();
        let lists = |size: &str| sizes.iter().any(|(w, h)| format!("{w}x{h}") == size);
        ensure!(
            first_size == "-" || lists(first_size),
            "{name} lists {sizes:?}"
        );
        if !name.starts_with("bad-checksum") {
            lists_every_detailed_timing(&file, &head).context(name.to_string())?;
        }

        let mode = head.preferred().context(name.to_string())?;
        let blank = client.add(Buffer::new((64, 64), Pattern::Noise(1)))?;
        let lit = client.commit(Commit::new().show(&head, mode, &blank));
        lit.with_context(|| format!("{name} at {mode}"))?;
        client.commit(Commit::new().off(&head))?;

        let warnings = new_warnings(&guest, &mut seen)?;
        let damaged = name.starts_with("bad-checksum") || name.starts_with("missing-block");
        let named = warnings.iter().all(|line| line.contains("EDID block 1 "));
        ensure!(
            named && warnings.len() == usize::from(damaged),
            "{name}: {warnings:?}"
        );
    }
    Ok(())
}

/// Every progressive detailed timing that `edid-decode` finds is listed, DisplayID's too.
fn lists_every_detailed_timing(file: &Path, head: &Head) -> Result<()> {
    let report = Command::new("edid-decode").arg(file).output()?.stdout;
    let report = String::from_utf8_lossy(&report);
    ensure!(report.contains("Base EDID"), "edid-decode said: {report}");
    let timings = report
        .lines()
        .filter(|line| line.trim_start().starts_with("DTD"));
    for (_, timing) in timings.filter_map(|line| line.split_once(':')) {
        let [size, hz, ..] = timing.split_whitespace().collect::<Vec<_>>()[..] else {
            bail!("cannot read {timing:?}");
        };
        if let Some((width, height)) = size.split_once('x').filter(|_| !size.ends_with('i')) {
            let (size, hz) = ((width.parse()?, height.parse()?), hz.parse()?);
            ensure!(
                (head.mode(size, hz)?.hz() - hz).abs() < 0.001,
                "no {timing}"
            );
        }
    }
    Ok(())
}
