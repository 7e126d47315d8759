// SPDX-License-Identifier: GPL-2.0

//! A dock's connectors leave the card, and new ones come.

use super::{boot, capture_error};
use std::time::Duration;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        connectors_go_under_a_client_and_new_ones_come,
        a_new_connector_is_lit_while_the_old_one_is_bound,
        a_clone_keeps_the_scaling_of_a_connector_that_has_gone,
        leases_and_streams_outlast_their_connectors,
        the_console_follows_and_the_adapter_can_go_meanwhile,
        a_console_that_starts_under_a_master_has_its_colours,
        a_connector_with_a_new_name_takes_its_orientation,
        old_connectors_count_towards_the_limit_of_32,
        commands_know_of_a_link_that_is_undocked,
    ]
}

/// A panel, and two monitors on a dock. The second has its own depth and only two of the CRTCs.
const LAPTOP: &str = "\
name = 'laptop'
links.hub.standard = 'DP 1.2'
links.cable.standard = 'HDMI 2.0'
targets = [
    { type = 'HDMI-A', link = 'cable', modes = '640x480@60' },
    { type = 'DP', link = 'hub', modes = '640x480@144 640x480@60' },
    { type = 'DP', link = 'hub', modes = '800x600@60', max_bpc = 10, sources = [1, 2], vrr = '40-60' },
]
";

/// Small, so that its pictures are soon made and compared.
fn small() -> Mode {
    Mode::forced((128, 96), 100)
}

fn set_docked(adapter: &VirtualAdapter, docked: bool) -> Result<()> {
    adapter.set("link.hub/docked", u8::from(docked).to_string())
}

fn ids(client: &Client) -> Result<Vec<u32>> {
    Ok(Vec::from_iter(
        client.card(true)?.connectors.iter().map(|c| c.id),
    ))
}

/// Returns `head` with the connector that the monitor on its port has now.
fn renewed(client: &Client, head: &Head, path: &str) -> Result<Head> {
    for connector in client.card(true)?.connectors {
        if connector.connected && client.blob(&connector, "PATH")? == format!("{path}\0").as_bytes()
        {
            return Ok(Head {
                connector,
                ..head.clone()
            });
        }
    }
    bail!("no monitor is at {path}")
}

/// Returns all that a client can know of a connector that has never been lit, but its id and name.
fn facts(client: &Client, connector: &Connector) -> Result<String> {
    let mut properties = connector.properties.clone();
    let blobs = ["EDID", "PATH"].map(|name| {
        properties.remove(name);
        client.blob(connector, name).ok()
    });
    let Connector {
        connected,
        modes,
        possible_crtcs,
        ..
    } = connector;
    Ok(format!(
        "{connected} {modes:?} {possible_crtcs} {properties:?} {blobs:?}"
    ))
}

fn connectors_go_under_a_client_and_new_ones_come() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create_described("laptop", LAPTOP)?;
    let client = adapter.client()?;
    let [panel, left, right] = &client.heads()?[..] else {
        bail!("the adapter has not three heads");
    };
    let first = [
        facts(&client, &left.connector)?,
        facts(&client, &right.connector)?,
    ];
    let desk = client.light(panel, small(), 1)?;
    let pictures = [
        client.light(left, small(), 2)?,
        client.noise(small().size(), 3)?,
    ];
    let flips = client.flip(left, &pictures, usize::MAX)?;
    guest.uevents(Duration::ZERO)?;

    // The dark connector goes at once. The lit one leaves sysfs, and stays as disconnected.
    set_docked(&adapter, false)?;
    guest.await_hotplug()?;
    let in_sysfs = guest.list("/sys/class/drm")?;
    ensure!(
        !in_sysfs.iter().any(|name| name.contains("-DP-")),
        "{in_sysfs:?}"
    );
    let [_, gone] = &client.card(false)?.connectors[..] else {
        bail!("the card has {:?}", ids(&client)?);
    };
    ensure!(gone.id == left.connector.id && !gone.connected && gone.modes.is_empty());
    ensure!(client.edid(gone)?.is_empty());
    assert_eq!(capture_error(&guest, &adapter, 1), Some(Errno::NOTCONN));
    adapter.expect(0, &desk.image())?;

    // Its head goes on flipping, also to other planes, and can only be switched off.
    flips.stop()?;
    client.flip(left, &pictures, 4)?.wait()?;
    let corner = Rect::new(0, 0, (64, 64));
    let cropped = Commit::new().plane(&left.primary, left, &pictures[0], corner);
    client.commit(cropped.crop(&left.primary, corner))?;
    refused(
        client.commit(Commit::new().show(left, small(), &desk)),
        Errno::INVAL,
    )?;
    refused(client.set_crtc(left, small(), &desk), Errno::INVAL)?;
    refused(client.set_crtc(right, small(), &desk), Errno::NOENT)?;
    refused(
        client.perform(Operation::Probe(right.connector.id)),
        Errno::NOENT,
    )?;
    refused(client.query(vec![(left.connector.id, None)]), Errno::NOENT)?;
    // DRM lets a mode through that does not name the connector. It must still be one that can run.
    let too_fast = Value::Mode(Mode::forced(small().size(), 5000));
    ensure!(client
        .commit(Commit::new().set(left.crtc, "MODE_ID", too_fast))
        .is_err());
    ensure!(client.refusals()?.contains("max_refresh"));
    client.commit(Commit::new().off(left))?;
    assert_eq!(ids(&client)?, [panel.connector.id]);
    refused(client.commit(Commit::new().off(left)), Errno::NOENT)?;

    let mut highest = right.connector.id;
    for seed in [4, 5] {
        set_docked(&adapter, true)?;
        guest.await_hotplug()?;
        let new = [
            renewed(&client, left, "mst:1-1")?,
            renewed(&client, right, "mst:1-2")?,
        ];
        for (index, head) in new.iter().enumerate() {
            ensure!(head.connector.id > highest, "an id has come back");
            highest = head.connector.id;
            assert_eq!(head.connector.name, format!("DP-{}", index + 1));
            assert_eq!(facts(&client, &head.connector)?, first[index]);
        }
        for (target, head) in (1..).zip(&new) {
            adapter.expect_dark(target)?;
            let picture = client.noise(small().size(), seed)?;
            let commit = Commit::new().show(head, small(), &picture);
            client.commit(commit.set(head.connector.id, "max bpc", 8))?;
            adapter.expect(target, &picture.image())?;
        }
        set_docked(&adapter, false)?;
        client.commit(Commit::new().off(&new[0]).off(&new[1]))?;
    }
    adapter.expect(0, &desk.image())
}

fn a_new_connector_is_lit_while_the_old_one_is_bound() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create_described("laptop", LAPTOP)?;
    let client = adapter.client()?;
    let [panel, old, spare] = &client.heads()?[..] else {
        bail!("the adapter has not three heads");
    };
    let stale = client.light(old, small(), 1)?;

    // A flip that was accepted for the old connector is shown only once the new one is lit.
    adapter.set("target.1/flip_delay_ms", "2000")?;
    let late = Commit::new().flip(old, &stale).with_events(0);
    client.perform(late)?;
    adapter.set("target.1/flip_delay_ms", "0")?;
    set_docked(&adapter, false)?;
    set_docked(&adapter, true)?;
    adapter.expect_dark(1)?;
    let new = renewed(&client, spare, "mst:1-1")?;
    assert_eq!(new.connector.properties["link-status"].name(), Some("Good"));
    ensure!(new.connector.name != old.connector.name);
    let fresh = client.light(&new, small(), 2)?;
    client.commit(Commit::new().flip(old, &stale))?;
    adapter.expect(1, &fresh.image())?;
    client.commit(Commit::new().off(old))?;
    adapter.expect(1, &fresh.image())?;

    // A legacy call replaces the old connector on its own CRTC.
    set_docked(&adapter, false)?;
    set_docked(&adapter, true)?;
    let newer = renewed(&client, spare, "mst:1-1")?;
    client.set_crtc(&newer, small(), &stale)?;
    adapter.expect(1, &stale.image())?;
    ensure!(!ids(&client)?.contains(&new.connector.id));

    // A panel that mirrors a monitor of the dock keeps its picture.
    client.commit(Commit::new().set(panel.connector.id, "CRTC_ID", newer.crtc))?;
    set_docked(&adapter, false)?;
    client.commit(Commit::new().flip(&newer, &fresh))?;
    adapter.expect(0, &fresh.image())?;
    set_docked(&adapter, true)?;
    client.commit(Commit::new().set(newer.connector.id, "CRTC_ID", 0))?;
    adapter.expect(0, &fresh.image())?;
    adapter.expect_dark(1)?;

    // Waking up shows each picture again, but not that of an old connector.
    client.set_crtc(&renewed(&client, old, "mst:1-1")?, small(), &stale)?;
    set_docked(&adapter, false)?;
    set_docked(&adapter, true)?;
    guest.sleep_and_wake()?;
    adapter.expect(0, &fresh.image())?;
    adapter.expect_dark(1)
}

fn a_clone_keeps_the_scaling_of_a_connector_that_has_gone() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create_described("laptop", &LAPTOP.replace("640x480@144 ", ""))?;
    let client = adapter.client()?;
    let (panel, head) = (client.head(0)?, client.head(1)?);
    let picture = client.noise(small().size(), 1)?;
    let light = Commit::new().show(&head, small(), &picture);
    let centred = light.set(head.connector.id, "scaling mode", "Center");
    client.commit(centred.set(panel.connector.id, "CRTC_ID", head.crtc))?;
    let before = adapter.capture(0)?;
    assert_eq!(before.size(), (640, 480));

    set_docked(&adapter, false)?;
    adapter.expect(0, &before)?;
    let overlay = head.planes_of("Overlay").next().context("no overlay")?;
    client.commit(Commit::new().plane(overlay, &head, &picture, small().size().into()))?;
    adapter.expect(0, &before)?;
    set_docked(&adapter, true)?;
    renewed(&client, &head, "mst:1-1").map(drop)
}

fn leases_and_streams_outlast_their_connectors() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create_described("laptop", LAPTOP)?;
    let client = adapter.client()?;
    let head = client.head(1)?;
    let (lessee, _) = client.lease(&head)?;
    let picture = lessee.light(&head, small(), 1)?;
    let viewer = guest.watch(&client, &head, 0, 0)?;
    ensure!(viewer.take()?.buffer.is_some());

    set_docked(&adapter, false)?;
    let frame = viewer.take()?;
    ensure!(frame.buffer.is_none() && frame.flags & records::FRAME_UNPLUGGED != 0);
    refused(guest.watch(&client, &head, 0, 0).map(drop), Errno::NOENT)?;

    // What the lessee flips to is not seen on the new connector, which is not in its lease.
    set_docked(&adapter, true)?;
    lessee.commit(Commit::new().flip(&head, &picture))?;
    let frame = viewer.take()?;
    ensure!(frame.buffer.is_none() && frame.flags & records::FRAME_UNPLUGGED == 0);
    lessee.commit(Commit::new().off(&head))?;
    ensure!(ids(&lessee)?.is_empty());
    set_docked(&adapter, false)?;
    set_docked(&adapter, true)?;
    ensure!(ids(&lessee)?.is_empty());
    drop(lessee);

    let new = renewed(&client, &head, "mst:1-1")?;
    let (lessee, _) = client.lease(&new)?;
    let picture = lessee.light(&new, small(), 2)?;
    ensure!(!lessee.query(vec![(new.connector.id, None)])?.is_empty());
    let frame = viewer.take()?;
    viewer.read()?;
    viewer.image(&frame)?.compare(&picture.image(), 0)
}

fn the_console_follows_and_the_adapter_can_go_meanwhile() -> Result<()> {
    let guest = Machine::new().boot()?;
    let adapter = hub::create(&guest)?;
    let says = |line: &str| {
        guest.write("/dev/tty0", format!("{line}\n"))?;
        adapter.await_that(1, |image| {
            ensure!(image.text()?.concat().contains(line), "there is no {line}");
            Ok(())
        })
    };
    says("Docked at first")?;

    // The console lets go of its connectors, so the new ones have the same names.
    set_docked(&adapter, false)?;
    assert_eq!(ids(&adapter.client()?)?.len(), 0);
    set_docked(&adapter, true)?;
    assert_eq!(adapter.get("target.1/connector")?, "DP-2");
    says("Docked again")?;

    // It does so only when a master has left.
    let client = adapter.client()?;
    set_docked(&adapter, false)?;
    set_docked(&adapter, true)?;
    assert_eq!(ids(&client)?.len(), 4);
    drop(client);
    says("Docked under a master")?;
    assert_eq!(ids(&adapter.client()?)?.len(), 2);

    let client = adapter.client()?;
    let head = client.head(0)?;
    client.light(&head, small(), 1)?;
    set_docked(&adapter, false)?;
    adapter.destroy()?;
    refused(client.commit(Commit::new().off(&head)), Errno::NODEV)?;
    drop(client);
    until(|| guest.unload("vidpn"))
}

fn a_console_that_starts_under_a_master_has_its_colours() -> Result<()> {
    let guest = Machine::new().boot()?;
    let adapter = hub::create(&guest)?;
    set_docked(&adapter, false)?;
    until(|| guest.sh("! test -e /dev/fb0"))?;
    let client = adapter.client()?;
    set_docked(&adapter, true)?;
    until(|| guest.sh("test -e /dev/fb0"))?;
    // A cell of each background, and a cursor that is hidden.
    let cells = String::from_iter((40..48).map(|colour| format!("\x1b[{colour}m ")));
    guest.write("/dev/tty0", format!("\x1b[?25l\x1b[H{cells}"))?;
    drop(client);
    let expected = [
        0x000000, 0xaa0000, 0x00aa00, 0xaa5500, 0x0000aa, 0xaa00aa, 0x00aaaa, 0xaaaaaa,
    ];
    adapter.await_that(0, |image| {
        let found = Vec::from_iter((0..8).map(|cell| image.pixel(cell * 8 + 4, 8)));
        ensure!(found == expected, "the colours are {found:06x?}");
        Ok(())
    })
}

fn a_connector_with_a_new_name_takes_its_orientation() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0 video=DP-3:panel_orientation=left_side_up")
        .boot()?;
    let adapter = hub::create(&guest)?;
    let client = adapter.client()?;
    // A lit connector keeps its name when it has gone, so the next two are DP-2 and DP-3.
    client.light(&client.head(0)?, small(), 1)?;
    set_docked(&adapter, false)?;
    set_docked(&adapter, true)?;
    assert_eq!(adapter.get("target.1/connector")?, "DP-3");
    let connectors = client.card(true)?.connectors;
    let orientations = connectors
        .iter()
        .filter_map(|connector| connector.properties.get("panel orientation")?.name());
    assert_eq!(Vec::from_iter(orientations), ["Left Side Up"]);
    Ok(())
}

fn old_connectors_count_towards_the_limit_of_32() -> Result<()> {
    let guest = boot()?;
    let target = "[[targets]]\ntype = 'DP'\nlink = 'hub'\nmodes = '640x480@60'\n";
    let wall = format!(
        "name = 'wall'\nlinks.hub.standard = 'DP 1.4'\n{}",
        target.repeat(16)
    );
    let adapter = guest.create_described("wall", &wall)?;
    let client = adapter.client()?;
    let heads = client.heads()?;
    let picture = client.noise(small().size(), 1)?;
    let show = |commit: Commit, head| commit.show(head, small(), &picture);
    client.commit(heads.iter().fold(Commit::new(), show))?;

    // The writeback connector is the 33rd.
    set_docked(&adapter, false)?;
    refused(set_docked(&adapter, true), Errno::NOSPC)?;
    ensure!(adapter.get("error")?.contains("32 connectors"));
    assert_eq!(adapter.get("link.hub/docked")?, "0");
    assert_eq!(ids(&client)?.len(), 16);

    client.commit(Commit::new().off(&heads[0]))?;
    set_docked(&adapter, true)?;
    let last = renewed(&client, &heads[0], "mst:1-16")?;
    client.set_crtc(&last, small(), &picture)?;
    adapter.expect(15, &picture.image())
}

fn commands_know_of_a_link_that_is_undocked() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create_described("laptop", LAPTOP)?;
    let says = |arguments: &str, expected: &str| {
        let output = guest.run(&format!("vidpnctl {arguments}"))?;
        let said = output.stdout + &output.stderr;
        ensure!(said.contains(expected), "{arguments}: {said}");
        Ok(output.status)
    };
    let works = |arguments, expected| {
        ensure!(
            says(arguments, expected)? == Some(0),
            "{arguments} has failed"
        );
        Ok(())
    };
    let fails = |arguments, expected| {
        ensure!(
            says(arguments, expected)? == Some(2),
            "{arguments} has not failed"
        );
        Ok(())
    };
    let client = adapter.client()?;
    let head = client.head(1)?;
    let picture = client.light(&head, small(), 1)?;
    let too_fast = Mode::forced(small().size(), 5000);
    ensure!(client.set_crtc(&head, too_fast, &picture).is_err());

    fails("undock cable", "link cable is no dock")?;
    fails("undock usb", "only hub, cable")?;
    refused(adapter.set("link.hub/docked", "2"), Errno::INVAL)?;
    works("undock HUB", "Undocked hub, with DP-1, DP-2\n")?;
    works("undock hub", "hub is undocked already")?;
    works("show", "Link hub: DP 1.2, 4 lanes, MST, undocked")?;
    works("why", "DP-1")?;
    works("recommend", "HDMI-A-1")?;
    fails(
        "unplug DP-1",
        "only HDMI-A-1, mst:1-1 (undocked), mst:1-2 (undocked)",
    )?;
    fails("capture mst:1-1 /tmp/a.png", "its dock is away")?;
    fails("stream mst:1-1", "its dock is away")?;

    // What changes meanwhile is there when the dock comes back.
    works(
        "plug mst:1-2 --mode 1024x768@60",
        "Plugged a monitor into mst:1-2",
    )?;
    works("link hub --lanes 2", "2 lanes, MST, undocked")?;
    works("dock hub", "Docked hub, with DP-2, DP-3\n")?;
    works("--json dock hub", "\"changed\": false")?;
    works("link hub", "2 lanes, MST\n")?;
    let new = renewed(&client, &head, "mst:1-2")?;
    assert_eq!(new.preferred()?.size(), (1024, 768));
    client.set_crtc(&new, small(), &picture)?;
    works("capture mst:1-2 /share/a.png", "Saved 128x96 from DP-3")?;
    Image::load(&guest.share().join("a.png"))?.compare(&picture.image(), 0)?;

    adapter.set("enabled", "0")?;
    fails("dock hub", "only while the adapter is enabled")
}
