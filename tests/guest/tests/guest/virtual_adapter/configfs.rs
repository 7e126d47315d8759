// SPDX-License-Identifier: GPL-2.0

//! The configfs interface, as a shell uses and misuses it.

use super::{boot, capture_error};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        the_manuals_example_works,
        mistakes_are_explained_and_change_nothing
    ]
}

fn the_manuals_example_works() -> Result<()> {
    let manual = std::fs::read_to_string("Documentation/gpu/vidpn/configfs.rst")?;
    let (_, example) = manual.split_once("code-block:: sh").context("no example")?;
    let lines = example
        .lines()
        .take_while(|line| !line.starts_with(char::is_alphabetic));
    let script = lines.collect::<Vec<_>>().join("\n");

    let guest = Machine::new().boot()?;
    ensure!(guest.cards("vidpn")?.is_empty(), "loading made an adapter");
    let printed = guest.sh(&format!("set -e\n{script}"))?;
    ensure!(printed == "card0\nVirtual-1\n", "it printed {printed:?}");
    ensure!(guest.cards("vidpn")?.is_empty() && guest.list(VirtualAdapter::ROOT)?.is_empty());
    guest.unload("vidpn")
}

fn explains(adapter: &VirtualAdapter, reason: &str) -> Result<()> {
    let error = adapter.get("error")?;
    ensure!(error.contains(reason), "{error:?} lacks {reason:?}");
    Ok(())
}

fn mistakes_are_explained_and_change_nothing() -> Result<()> {
    let guest = boot()?;
    let settings = [
        ("sources", "1"),
        ("link.hub/bandwidth_mbps", "8640"),
        ("target.0/type", "DP"),
    ];
    let dock = guest.describe("dock", &settings)?;
    bad_values_keep_the_old_ones(&dock)?;
    bad_directories_are_not_made(&guest, &dock)?;
    a_bad_description_makes_no_card(&guest, &dock)?;
    a_running_adapter_keeps_its_picture(&guest, &dock)
}

fn bad_values_keep_the_old_ones(dock: &VirtualAdapter) -> Result<()> {
    for (file, value, reason) in [
        (
            "sources",
            &b"17"[..],
            "sources: expected a whole number from 1 to 16",
        ),
        ("memory_mib", b"-1", "memory_mib: expected a whole number"),
        ("mode_list", b"\xff", "expected UTF-8"),
        ("enabled", b"maybe", "enabled: expected 1 or 0"),
        ("cloning", b"true", "cloning: expected 1 or 0"),
        (
            "max_size",
            "640×480".as_bytes(),
            "max_size: expected a size",
        ),
        (
            "link.hub/bandwidth_mbps",
            b"8.64",
            "link hub: bandwidth_mbps: ",
        ),
        ("target.0/type", b"SCART", "target 0: type: expected one of"),
        ("target.0/type", b"vga", "target 0: type: expected one of"),
        ("target.0/name", &[b'x'; 4000], "1 to 13 printable"),
    ] {
        let before = dock.get(file)?;
        refused(dock.set(file, value), Errno::INVAL)?;
        explains(dock, reason)?;
        ensure!(dock.get(file)? == before, "{file} changed");
    }
    refused(dock.set("target.0/edid", vec![0; 300_000]), Errno::FBIG)
}

fn bad_directories_are_not_made(guest: &Guest, dock: &VirtualAdapter) -> Result<()> {
    for (name, reason) in [
        ("target.16", "at most 16 targets"),
        ("target.00", "only once"),
        ("monitor", "expected target.N or link.NAME"),
        ("link.a+b", "letters, digits"),
    ] {
        guest.sh(&format!("! mkdir {}/{name}", dock.path))?;
        explains(dock, reason)?;
    }
    let bad_name = format!("! mkdir '{}/a dock'", VirtualAdapter::ROOT);
    guest.sh(&bad_name).map(drop)
}

fn a_bad_description_makes_no_card(guest: &Guest, dock: &VirtualAdapter) -> Result<()> {
    let too_many = super::many_modes(257);
    let hex_dump = "00 ff ff ff ff ff ff 00\n".repeat(16);
    for (file, value, reason) in [
        ("target.0/link", "hob", "links, not \"hob\""),
        ("target.0/sources", "1", "from 0 to 0, not 1"),
        ("target.0/modes", "1920x1080@60 big", "not \"big\""),
        ("target.0/modes", "20000x1080", "to 16384x16384"),
        ("target.0/modes", &too_many, "at most 256 modes"),
        (
            "target.0/edid",
            "00 ff ff ff ff ff ff 00",
            "at least 128 bytes",
        ),
        ("target.0/edid", &hex_dump, "expected a binary EDID"),
        ("target.0/modes", "1920×1080", "not \"1920×1080\""),
        ("target.0/modes", "800x600@60Hz", "not \"800x600@60Hz\""),
        ("target.0/modes", "800x600@59,94", "not \"800x600@59,94\""),
        ("overlays", "31", "at most 30"),
    ] {
        dock.set(file, value)?;
        refused(dock.set("enabled", "1"), Errno::INVAL)?;
        explains(dock, reason)?;
        ensure!(guest.cards("vidpn")?.is_empty(), "{file} left a card");
        dock.set(file, "\n")?;
    }
    ensure!(capture_error(guest, dock, 0) == Some(Errno::NODEV));
    Ok(())
}

fn a_running_adapter_keeps_its_picture(guest: &Guest, dock: &VirtualAdapter) -> Result<()> {
    dock.set("enabled", "1")?;
    ensure!(dock.get("error")?.is_empty() && dock.get("target.0/connector")? == "DP-1");
    ensure!(capture_error(guest, dock, 0) == Some(Errno::NODATA));
    let client = dock.client()?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.mode((640, 480), 60.0)?, 1)?;

    for file in ["sources", "link.hub/bandwidth_mbps", "target.0/type"] {
        refused(dock.set(file, "2"), Errno::BUSY)?;
    }
    guest.sh(&format!("! mkdir {}/target.1", dock.path))?;
    explains(dock, "while the adapter is enabled")?;
    refused(dock.plug(0, "edid", "rubbish"), Errno::INVAL)?;
    refused(dock.plug(0, "modes", "800x600@0"), Errno::INVAL)?;
    let as_nobody = "setpriv --reuid=65534 --regid=65534 --clear-groups sh -ec";
    let attempts = "ls; ! cat target.0/capture && ! echo 0 > enabled && ! mkdir ../a";
    guest.sh(&format!("cd {}; {as_nobody} '{attempts}'", dock.path))?;

    ensure!(client.head(0)?.connector.modes == head.connector.modes);
    dock.expect(0, &picture.image())
}
