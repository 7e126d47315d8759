// SPDX-License-Identifier: GPL-2.0

//! The part of `make run` that shows two monitors sharing a dock.

use std::fs;
use vidpn_guest::{bail, refused, Client, Commit, Errno, Guest, Result, Size};

const DESCRIPTION: &str = "Documentation/gpu/vidpn/examples/dock.toml";
const SIZE: Size = (2560, 1440);

fn vidpnctl(guest: &Guest, arguments: &str) -> Result<()> {
    let command = format!("vidpnctl {arguments}");
    print!("\n$ {command}\n{}", guest.sh(&command)?);
    Ok(())
}

fn print_lists(client: &Client, when: &str) -> Result<()> {
    println!("\nWhat any client sees {when}:");
    for connector in client.card(true)?.connectors {
        let modes: Vec<_> = connector.modes.iter().map(ToString::to_string).collect();
        println!("   {}  {}", connector.name, modes.join("  "));
    }
    Ok(())
}

/// Prints the lists before and after a pin, and the reason for a refused commit.
pub fn demonstrate(guest: &Guest) -> Result<()> {
    println!("\nA virtual dock, with two 144 Hz monitors on one link:");
    guest.write("/tmp/dock.toml", fs::read(DESCRIPTION)?)?;
    vidpnctl(guest, "create /tmp/dock.toml")?;
    let Some(&minor) = guest.cards("vidpn")?.last() else {
        bail!("the dock has no card");
    };
    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    let [left, right] = &client.heads()?[..] else {
        bail!("the dock has not two heads");
    };
    print_lists(&client, "before any head is set")?;

    let (mode, buffer) = (left.mode(SIZE, 100.0)?, client.noise(SIZE, 1)?);
    client.commit(Commit::new().show(left, mode, &buffer).off(right))?;
    print_lists(
        &client,
        &format!("once {} is at {mode}", left.connector.name),
    )?;

    println!("\nForcing {mode} on {} too fails:", right.connector.name);
    refused(
        client.commit(Commit::new().show(right, mode, &buffer)),
        Errno::NOSPC,
    )?;
    vidpnctl(guest, "why --device dock")?;
    drop(client);
    guest.sh("vidpnctl destroy dock").map(drop)
}
