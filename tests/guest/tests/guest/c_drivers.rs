// SPDX-License-Identifier: GPL-2.0

//! The manual's steps for binding vidpn in place of the C drivers, and for going back.

use crate::life_cycle::shows_a_picture;
use vidpn_guest::*;

/// Each device, with its C driver.
const DEVICES: [(&str, &str); 2] = [("bochs-display", "bochs"), ("virtio-vga", "virtio_gpu")];

/// Installs the modules under `/tmp`, since Debian's own directories are read-only. The C drivers
/// are listed first. Linux 6.12's bochs uses TTM.
const INSTALL: &str = "dir=/tmp/lib/modules/$(uname -r) && mkdir -p $dir /run/modprobe.d && \
    cd /vidpn && ls bochs.ko virtio*.ko $(ls | grep -E 'ttm|vram') >$dir/modules.order && \
    echo vidpn.ko >>$dir/modules.order && cp $(cat $dir/modules.order) $dir && depmod -b /tmp";

/// Asks for the modules of each PCI and virtio device, as udev does while booting. It fails, since
/// most devices have none.
const COLDPLUG: &str = "modprobe -d /tmp -qab $(cat /sys/bus/pci/devices/*/modalias \
    /sys/bus/virtio/devices/*/modalias)";

pub fn tests() -> Vec<Test> {
    let tests = |(device, c_driver): (&'static str, &'static str)| {
        let test = |name: &str, body: fn(Machine, &str) -> Result<()>| {
            let machine = Machine::new().display(device).without_driver();
            Test::new(module_path!(), &format!("{name}::{device}"), move || {
                body(machine, c_driver)
            })
        };
        [
            test(
                "vidpn_comes_first_and_a_blacklist_goes_back",
                vidpn_comes_first_and_a_blacklist_goes_back,
            ),
            test(
                "with_only_virtual_devices_the_c_driver_keeps_its_own",
                with_only_virtual_devices_the_c_driver_keeps_its_own,
            ),
            test(
                "drivers_switch_with_no_reboot",
                drivers_switch_with_no_reboot,
            ),
        ]
    };
    DEVICES.into_iter().flat_map(tests).collect()
}

/// The manual's command that has `words`, for the guest's root user and its directories.
fn step(words: &str) -> Result<String> {
    let manual = std::fs::read_to_string("Documentation/gpu/vidpn/replacing.rst")?;
    let line = manual
        .lines()
        .find(|line| line.starts_with("  ") && line.contains(words));
    let line = line.with_context(|| format!("the manual has no step with `{words}`"))?;
    Ok(line
        .replace("sudo ", "")
        .replace("/etc/", "/run/")
        .replace("modprobe ", "modprobe -d /tmp "))
}

fn is_driven_by(guest: &Guest, driver: &str) -> Result<()> {
    ensure!(guest.cards(driver)?.len() == 1, "{driver} has no card");
    // On virtio-gpu both drivers' cards have the same name.
    assert_eq!(guest.cards("vidpn")?.len(), usize::from(driver == "vidpn"));
    crate::console::says_hello(guest).map(drop)
}

fn vidpn_comes_first_and_a_blacklist_goes_back(machine: Machine, c_driver: &str) -> Result<()> {
    for (option, driver) in [("", "vidpn"), ("module_blacklist=vidpn", c_driver)] {
        let guest = machine.clone().kernel(option).boot()?;
        guest.sh(INSTALL)?;
        guest.sh(&step("softdep")?)?;
        guest.run(COLDPLUG)?;
        ensure!(
            guest.list("/sys/module")?.contains(&c_driver.into()),
            "{c_driver} was not loaded"
        );
        is_driven_by(&guest, driver)?;
    }
    Ok(())
}

fn with_only_virtual_devices_the_c_driver_keeps_its_own(
    machine: Machine,
    c_driver: &str,
) -> Result<()> {
    let guest = machine.parameters("devices=virtual").boot()?;
    ensure!(guest.cards("vidpn")?.is_empty(), "vidpn took the display");
    guest.load(&c_driver.replace('_', "-"), "")?;
    is_driven_by(&guest, c_driver)?;
    guest.create_example("streaming")?;
    ensure!(
        guest.cards("vidpn")?.len() == 1,
        "there is no virtual adapter"
    );
    Ok(())
}

fn drivers_switch_with_no_reboot(machine: Machine, c_driver: &str) -> Result<()> {
    let guest = machine.boot()?;
    guest.sh(INSTALL)?;
    guest.run(COLDPLUG)?;
    is_driven_by(&guest, c_driver)?;

    guest.sh(&step("vtcon1")?)?;
    let unload = || guest.sh(&step("rmmod")?.replace("bochs", c_driver));
    if c_driver == "virtio_gpu" {
        // The C driver can warn of the console's buffer when it is unloaded.
        guest.tolerate(&["at drm_mm_takedown"], unload)?;
    } else {
        unload()?;
    }
    guest.sh(&step("modprobe vidpn")?)?;
    is_driven_by(&guest, "vidpn")?;
    shows_a_picture(&guest)
}
