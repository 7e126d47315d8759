// SPDX-License-Identifier: GPL-2.0

//! `vidpnctl wait`.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![
        wait_takes_only_a_clients_picture,
        waits_follow_a_port_through_undocking,
    ]
}

fn wait_takes_only_a_clients_picture() -> Result<()> {
    let guest = Machine::new().boot()?;
    let dock = hub::create(&guest)?;
    let wait = |arguments: &str, status, text| {
        expect(&guest, &format!("vidpnctl wait {arguments}"), status, text)
    };

    // The console is neither a client's picture nor darkness.
    until(|| dock.capture(0))?;
    wait("DP-1 --timeout 0.1", 1, "no desktop has lit DP-1")?;
    wait("DP-1 --dark -t 0", 1, "the console")?;
    wait("DP-9", 2, "only DP-1, DP-2")?;
    let client = dock.client()?;
    let head = &client.head(0)?;
    wait("DP-1 -t 0", 1, "no desktop has lit DP-1")?;

    // What a capture gets straight after the wait is the picture of the mode that was waited for.
    let command = "vidpnctl wait dp-1 --mode 640×480@60Hz";
    start(&guest, "lit", command)?;
    client.light(head, head.mode(SIZE, 144.0)?, 1)?;
    wait(
        "DP-1 -m 640x480@60 -t 0",
        1,
        "is lit at 640x480@144, and not at 640x480@60",
    )?;
    wait("DP-1 -m 640x480 --json", 0, r#""mode": "640x480@144""#)?;
    assert_eq!(guest.read("/tmp/lit")?, "");
    let picture = client.light(head, head.mode(SIZE, 60.0)?, 2)?;
    guest.await_file("/tmp/lit", "DP-1 is lit at 640x480@60\nstatus 0")?;
    dock.expect(0, &picture.image())?;

    set_active(&client, head, false)?;
    wait("DP-1 -t 0", 1, "blanked")?;
    wait("DP-1 --dark", 0, "no signal")?;
    set_active(&client, head, true)?;

    // An unplugged head is dark once its client has switched it off.
    dock.unplug(0)?;
    wait("DP-1 -t 0", 1, "no monitor is plugged in")?;
    wait("DP-1 --dark -t 0", 1, "with no monitor")?;
    client.commit(Commit::new().off(head))?;
    wait("DP-1 --dark", 0, "no signal")?;

    // The next client's first frame is waited for, however long after its commit that is shown.
    dock.set("target.0/connected", "1")?;
    let mode = head.mode(SIZE, 60.0)?;
    client.light(head, mode, 3)?;
    let next = dock.client()?;
    let first = next.noise(SIZE, 4)?;
    client.perform(Operation::SetMaster(false))?;
    next.perform(Operation::SetMaster(true))?;
    dock.set("target.0/flip_delay_ms", "1500")?;
    next.perform(Commit::new().flip(head, &first).with_events(0))?;
    wait("DP-1", 0, "is lit")?;
    dock.expect(0, &first.image())
}

fn waits_follow_a_port_through_undocking() -> Result<()> {
    let guest = boot()?;
    let dock = hub::create(&guest)?;
    let client = dock.client()?;
    let old = client.head(0)?;
    let [fast, slow] = [old.mode(SIZE, 144.0)?, old.mode(SIZE, 60.0)?];
    client.light(&old, fast, 1)?;
    let picture = client.noise(SIZE, 2)?;
    picture.image().save(&guest.share().join("right.png"))?;
    dock.set("fail", "1")?;
    refused(
        client.commit(Commit::new().flip(&old, &picture)),
        Errno::INVAL,
    )?;

    start(&guest, "name", "vidpnctl wait DP-1 -m 640x480@60")?;
    dock.set("link.hub/docked", "0")?;
    expect(&guest, "vidpnctl wait DP-1 mst:1-2 --dark", 0, "no signal")?;
    expect(&guest, "vidpnctl wait mst:1-1 -t 0", 1, "its dock is away")?;
    expect(
        &guest,
        "vidpnctl wait typo --dark",
        2,
        "there is no connector",
    )?;
    expect(&guest, "vidpnctl why", 0, "was made to fail")?;
    start(
        &guest,
        "path",
        "vidpnctl capture mst:1-1 -c /share/right.png",
    )?;

    // The client still has the old connector, so the new one has another name, and no picture.
    dock.set("link.hub/docked", "1")?;
    let name = dock.get("target.0/connector")?;
    ensure!(name != "DP-1");
    expect(
        &guest,
        "vidpnctl wait mst:1-1 -t 0",
        1,
        &format!("lit {name}"),
    )?;
    let connectors = client.card(true)?.connectors;
    let connector = connectors.into_iter().find(|new| new.name == name);
    let new = Head {
        connector: connector.context("there is no new connector")?,
        ..old.clone()
    };
    client.commit(Commit::new().off(&old).show(&new, slow, &picture))?;
    guest.await_file(
        "/tmp/name",
        &format!("{name} is lit at 640x480@60\nstatus 0"),
    )?;
    guest.await_file(
        "/tmp/path",
        &format!("{name} matches /share/right.png\nstatus 0"),
    )
}
