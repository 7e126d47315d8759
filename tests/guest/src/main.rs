// SPDX-License-Identifier: GPL-2.0

//! `make run`, `make shell`, `make igt` and `make bench`.

mod bench;
mod dock;

use std::fs;
use std::process::Command;
use vidpn_guest::runner::{artifact, checked};
use vidpn_guest::{
    bail, driver, ensure, igt, is_built_in, Buffer, Commit, Machine, Pattern, Result,
};

fn machine(device: &str) -> Result<Machine> {
    Ok(Machine::new().display(match device {
        "bochs" => "bochs-display",
        "vga" => "VGA",
        "virtio" => "virtio-vga",
        _ => bail!("DEVICE is bochs, vga or virtio, not {device:?}"),
    }))
}

/// Lists the modes, shows a pattern and a dock, and crashes the guest.
fn run(machine: Machine) -> Result<()> {
    println!("Booting a guest...");
    let guest = machine.kernel("drm.panic_screen=qr_code").boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    println!("\nModes of {} (* is preferred):", head.connector.name);
    for mode in &head.connector.modes {
        let star = if mode.preferred { '*' } else { ' ' };
        println!(
            " {star} {:<17}{:7.2} MHz",
            mode.to_string(),
            f64::from(mode.clock_khz) / 1e3
        );
    }

    let mode = head.preferred()?;
    let bars = client.add(Buffer::new(mode.size(), Pattern::Bars))?;
    client.commit(Commit::new().show(&head, mode, &bars))?;
    guest.screen().expect(&bars.image())?;
    let path = artifact("pattern.png");
    guest.screen().capture()?.save(&path)?;
    println!("\nThe test pattern at {mode}: {}", path.display());

    dock::demonstrate(&guest)?;

    if !vidpn_guest::kernel_has("DRM_PANIC")? {
        println!("\nThis kernel has no CONFIG_DRM_PANIC, so no driver can show its panic.");
        return Ok(());
    }
    let last_line = guest.crash()?;
    guest.screen().expect_panic_qr(&last_line)?;
    let path = artifact("panic.png");
    guest.screen().capture()?.save(&path)?;
    println!("\nThe screen after a panic: {}", path.display());
    println!("Its QR code holds the kernel's log, up to: {last_line}");
    Ok(())
}

/// A shell on this terminal, with the driver loaded.
fn shell(machine: Machine, window: bool) -> Result<()> {
    let dir = tempfile::tempdir()?;
    let machine = machine.cpus(2).kernel("quiet -- /bin/sh /share/start");
    let mut qemu: Command = machine.command(dir.path())?;
    let start = format!(
        "{} || insmod /vidpn/{}.ko\n\
         echo 'The modules and vidpnctl are in /vidpn. Leave with exit, or Ctrl-A X.'\n\
         busybox setsid busybox cttyhack bash\n\
         busybox poweroff -f\n",
        is_built_in(),
        driver()
    );
    fs::write(dir.path().join("share/start"), start)?;
    qemu.args([
        "-serial",
        "mon:stdio",
        "-display",
        if window { "gtk" } else { "none" },
    ]);
    ensure!(qemu.status()?.success(), "QEMU failed");
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["run", device] => checked(|| run(machine(device)?)),
        ["shell", device] => shell(machine(device)?, false),
        ["window", device] => shell(machine(device)?, true),
        ["bench", filter] => checked(|| bench::run(filter)),
        ["igt", device, programs] => igt::compare(device, programs),
        _ => {
            bail!("usage: vidpn-guest run|shell|window DEVICE, igt DEVICE PROGRAMS, or bench PARTS")
        }
    }
}
