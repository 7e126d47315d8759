// SPDX-License-Identifier: GPL-2.0

//! A virtio-gpu that has 3D, which a desktop would lose with vidpn.

use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        it_is_left_to_the_c_driver,
        without_drop_in_the_loss_is_logged
    ]
}

fn boot(parameters: &str, logged: &str) -> Result<Guest> {
    let machine = Machine::new().display("virtio-gpu-gl-pci,addr=9");
    let guest = machine
        .qemu(&["-display", "sdl,gl=on"])
        .parameters(parameters)
        .boot()?;
    let log = guest.log()?;
    ensure!(
        log.iter().any(|line| line.contains(logged)),
        "{logged:?} is not logged"
    );
    Ok(guest)
}

fn driver(guest: &Guest) -> Result<String> {
    guest.sh("basename $(readlink /sys/bus/pci/devices/0000:00:09.0/virtio*/driver)")
}

fn it_is_left_to_the_c_driver() -> Result<()> {
    const RUNNING: &str = "0x0000000f\n";
    let guest = boot("", "so it is left to virtio_gpu")?;
    assert_eq!(guest.cards("")?, [0; 0]);
    guest.load("virtio-gpu", "")?;
    assert_eq!(driver(&guest)?, "virtio_gpu\n");
    ensure!(
        guest.log()?.iter().any(|line| line.contains("+virgl")),
        "the C driver has no 3D"
    );
    assert_eq!(
        guest.sh("cat /sys/bus/pci/devices/0000:00:09.0/virtio*/status")?,
        RUNNING
    );
    Ok(())
}

fn without_drop_in_the_loss_is_logged() -> Result<()> {
    let guest = boot("drop_in=0", "3D is lost")?;
    assert_eq!(driver(&guest)?, "vidpn\n");
    Ok(())
}
