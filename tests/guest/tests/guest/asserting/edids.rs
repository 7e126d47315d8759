// SPDX-License-Identifier: GPL-2.0

//! EDIDs that come late, or are damaged at first.

use super::*;
use std::time::{Duration, Instant};

pub fn tests() -> Vec<Test> {
    tests![an_edid_comes_late_or_is_damaged_at_first]
}

fn an_edid_comes_late_or_is_damaged_at_first() -> Result<()> {
    const DELAY: Duration = Duration::from_millis(700);
    const FALLBACK: Size = (1024, 768);

    let guest = Machine::new().boot()?;
    let dock = hub::create(&guest)?;
    let client = dock.client()?;
    // Each call probes the first connector once.
    let probe = || -> Result<(Vec<u8>, Head)> {
        let head = client.head(0)?;
        Ok((client.edid(&head.connector)?, head))
    };
    let (whole, own) = probe()?;
    let other = client.head(1)?.connector.id;

    // Until the EDID comes, the monitor is there with the modes of one that has none.
    dock.unplug(0)?;
    expect(
        &guest,
        "vidpnctl plug DP-1 --edid-delay 1min",
        0,
        "60000 ms",
    )?;
    let (edid, head) = probe()?;
    assert_eq!((edid.len(), head.preferred()?.size()), (0, FALLBACK));
    let picture = client.noise(FALLBACK, 1)?;
    client.set_crtc(&head, head.preferred()?, &picture)?;
    // Only a call on a head that is lit resets the `link-status` of a new monitor.
    client.set_crtc(&head, head.preferred()?, &picture)?;

    // It needs no probe to come. The head keeps its picture, and is not told to set a mode.
    while !guest.uevents(Duration::from_millis(300))?.is_empty() {}
    let start = Instant::now();
    dock.set("target.0/connected", format!("late {}", DELAY.as_millis()))?;
    guest.await_hotplug()?;
    until(|| {
        let connector = &client.card(false)?.connectors[0];
        ensure!(client.edid(connector)? == whole, "there is no EDID");
        Ok(())
    })?;
    ensure!(
        start.elapsed() >= DELAY,
        "it came after {:?}",
        start.elapsed()
    );
    assert_eq!(probe()?.1.connector.modes, own.connector.modes);
    assert_eq!(hub::bad_links(&client)?, [false, false]);
    dock.expect(0, &picture.image())?;

    // An EDID of one block is lost whole.
    let plug =
        "vidpnctl plug DP-1 --edid-damaged -m 'Modeline 40 800 840 968 1056 600 601 605 628'";
    expect(&guest, plug, 0, "damaged")?;
    assert_eq!(probe()?.0.len(), 0);
    assert_eq!(probe()?.0.len(), 128);

    // A longer one lacks only the modes of its last block. The console's probes, and
    // those of the other connector, do not count.
    client.perform(Operation::SetMaster(false))?;
    guest.sh("vidpnctl plug DP-1 --edid-damaged -m 800x600@60 -m 5120x200@30")?;
    dock.plug(1, "modes", "640x480@60")?;
    client.perform(Operation::SetMaster(true))?;
    client.perform(Operation::Probe(other))?;
    let (edid, head) = probe()?;
    ensure!(head.mode((800, 600), 60.0).is_ok() && head.mode((5120, 200), 30.0).is_err());
    let (mended, head) = probe()?;
    assert_eq!(mended.len(), edid.len() + 128);
    assert_eq!(mended[..126], edid[..126]);
    let picture = client.light(&head, head.mode((5120, 200), 30.0)?, 2)?;
    dock.expect(0, &picture.image())?;

    // The next plug ends a fault, and a refused one starts none.
    dock.set("target.0/connected", "late 60000")?;
    dock.set("target.0/connected", "1")?;
    for value in ["late", "late 60001", "late -1", "Damaged"] {
        refused(dock.set("target.0/connected", value), Errno::INVAL).context(value)?;
    }
    expect(
        &guest,
        "vidpnctl plug DP-1 --edid-delay 61s",
        2,
        "60000 ms at most",
    )?;
    assert_eq!(probe()?.0, mended);

    // An adapter can go while an EDID is on its way.
    dock.set("target.0/connected", "late 100")?;
    dock.destroy()
}
