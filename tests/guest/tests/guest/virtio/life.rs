// SPDX-License-Identifier: GPL-2.0

//! Taking the device over, sleeping, and letting go of it.

use super::cursor;
use vidpn_guest::host::{follow, machine, sysfs, traced};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        picture_and_cursor_return_after_sleep,
        takes_over_from_the_firmware_and_unbinds_under_a_flipping_client,
        works_behind_an_iommu,
        a_device_that_is_turned_down_is_not_left_failed,
        probes_while_another_adapter_has_the_vga_resources,
    ]
}

fn picture_and_cursor_return_after_sleep() -> Result<()> {
    let guest = traced("virtio-vga,xres=1920,yres=1080", 2)
        .with_every_format()
        .without_debian()
        .boot()?;
    let client = cursor::client(&guest)?;
    let (head, second) = (client.head(0)?, follow(&guest, &client, 1, (320, 240))?);
    let mode = head.preferred()?;
    let pair = [client.light(&head, mode, 1)?, client.light(&head, mode, 2)?];
    let pictures = pair.each_ref().map(Framebuffer::image);
    let composed = client.add(Buffer {
        format: Format::Rgb565,
        ..Buffer::new((320, 240), Pattern::Saturated(3))
    })?;
    client.commit(Commit::new().show(&second, second.preferred()?, &composed))?;
    cursor::show(&client, &head, 1, (200, 100))?;

    for round in 0..5 {
        guest.sleep_and_wake()?;
        guest.screen().expect(&pictures[(round + 1) % 2])?;
        guest.screen_of(0, 1).expect(&composed.image())?;
        cursor::expect(&guest, 1, (200, 100))?;
        client.perform(Commit::new().flip(&head, &pair[round % 2]).with_events(1))?;
        guest.screen().expect(&pictures[round % 2])?;
    }
    follow(&guest, &client, 0, (801, 601)).map(drop)
}

fn takes_over_from_the_firmware_and_unbinds_under_a_flipping_client() -> Result<()> {
    let guest = machine("virtio-vga,xres=640,yres=480", 1)
        .cpus(2)
        .kernel("vga=0x315")
        .without_driver()
        .boot()?;
    assert!(guest.has_firmware_framebuffer()?);
    guest.load("vidpn", "")?;
    assert!(!guest.has_firmware_framebuffer()?);
    guest.write("/dev/tty1", "\nthe console is back\n")?;
    guest.screen().await_text("the console is back")?;

    let device = sysfs(&guest)?;
    let name = device.rsplit('/').next().unwrap_or_default();
    let bind = || guest.write("/sys/bus/virtio/drivers/vidpn/bind", name);
    let rescan = || guest.write("/sys/bus/pci/rescan", "1");
    let ways = [
        (
            format!("{device}/driver/unbind"),
            name,
            &bind as &dyn Fn() -> Result<()>,
        ),
        (format!("{device}/../remove"), "1", &rescan),
    ];
    for (file, value, bring_back) in ways {
        let client = guest.client()?;
        let head = client.head(0)?;
        let mode = head.preferred()?;
        let pair = [client.light(&head, mode, 1)?, client.light(&head, mode, 2)?];
        guest.screen().expect(&pair[1].image())?;
        let flipping = client.flip(&head, &pair, usize::MAX)?;
        guest.write(&file, value)?;
        refused(flipping.wait(), Errno::NODEV)?;
        bring_back()?;
    }

    let client = guest.client()?;
    let head = client.head(0)?;
    guest
        .screen()
        .expect(&client.light(&head, head.preferred()?, 3)?.image())?;
    drop(client);
    guest.write(&format!("{}/driver/unbind", sysfs(&guest)?), name)?;
    guest.unload("vidpn")
}

fn works_behind_an_iommu() -> Result<()> {
    let guest = Machine::new()
        .qemu(&["-machine", "q35", "-device", "intel-iommu"])
        .display("virtio-gpu-pci,iommu_platform=on,xres=1280,yres=800")
        .kernel("intel_iommu=on iommu.strict=1 drm.panic_screen=qr_code")
        .boot()?;
    let group = guest.read(&format!("{}/../iommu_group/type", sysfs(&guest)?))?;
    assert_eq!(group.trim(), "DMA", "addresses are not translated");

    let exporter = Some(guest.exporter()?);
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.preferred()?;
    for (seed, exporter) in [(1, None), (2, exporter), (3, None)] {
        let framebuffer = client.add(Buffer {
            exporter,
            ..Buffer::new(mode.size(), Pattern::Noise(seed))
        })?;
        client.commit(Commit::new().show(&head, mode, &framebuffer))?;
        guest.screen().expect(&framebuffer.image())?;
    }
    guest.screen().expect_panic_qr(&guest.crash()?)
}

fn a_device_that_is_turned_down_is_not_left_failed() -> Result<()> {
    const ACKNOWLEDGE: &str = "0x00000001\n";
    let guest = machine("virtio-gpu-pci,addr=9", 1)
        .kernel("nomodeset")
        .boot()?;
    assert_eq!(guest.cards("vidpn")?, [0; 0]);
    assert_eq!(
        guest.sh("cat /sys/bus/pci/devices/0000:00:09.0/virtio*/status")?,
        ACKNOWLEDGE
    );
    Ok(())
}

fn probes_while_another_adapter_has_the_vga_resources() -> Result<()> {
    require("VGA_ARB")?;
    let guest = machine("virtio-vga,addr=8", 1)
        .display("VGA,addr=9")
        .without_driver()
        .boot()?;
    // The other adapter comes back with no VGA resources. Locking them then switches off the first
    // one's decoding, which outlasts the lock.
    guest.sh("cd /sys/bus/pci/devices/0000:00:09.0 &&
        dd if=/dev/zero of=config bs=1 seek=4 count=1 conv=notrunc &&
        echo 1 >remove && echo 1 >/sys/bus/pci/rescan &&
        (printf 'target PCI:0000:00:09.0' && printf 'lock io+mem') >/dev/vga_arbiter")?;
    let config = guest.read_bytes("/sys/bus/pci/devices/0000:00:08.0/config")?;
    ensure!(
        config[4] & 2 == 0,
        "the arbiter has left the device's memory on"
    );
    guest.load("vidpn", "")?;
    // bochs is registered first.
    for (minor, display) in [(0, 1), (1, 0)] {
        let client = guest.client_with(minor, &[Client::ATOMIC])?;
        let head = client.head(0)?;
        let picture = client.light(&head, head.preferred()?, minor)?;
        guest.screen_of(display, 0).expect(&picture.image())?;
    }
    Ok(())
}
