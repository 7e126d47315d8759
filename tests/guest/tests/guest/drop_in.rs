// SPDX-License-Identifier: GPL-2.0

//! The `drop_in` parameter: by default, a card is as desktops expect the C driver's to be.

use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        cards_have_the_names_and_formats_that_desktops_expect,
        without_it_cards_have_the_drivers_name_and_every_format
    ]
}

fn cards_have_the_names_and_formats_that_desktops_expect() -> Result<()> {
    let machine = Machine::new()
        .display("bochs-display")
        .display("virtio-gpu-pci");
    let guest = machine.boot()?;
    let adapter = guest.create("other", &[("target.0/modes", "640x480")])?;
    assert_eq!(guest.cards("vidpn")?, [0, 1, adapter.minor()?]);
    assert_eq!(guest.cards("virtio_gpu")?, [1]);
    // Only virtio-gpu has a render node, as under its C driver, and that one sets no mode.
    assert_eq!(guest.sh("echo /dev/dri/render*")?, "/dev/dri/renderD128\n");
    guest.list("/sys/class/drm/card1/device/drm/renderD128")?;
    let shown = guest.run("vidpnctl show --device /dev/dri/renderD128")?;
    assert_eq!(shown.status, Some(2));

    for (minor, name) in (0..).zip(["vidpn", "virtio_gpu"]) {
        let client = guest.client_with(minor, &[Client::ATOMIC])?;
        let head = client.head(0)?;
        let shallow = [Format::Xrgb8888, Format::Argb8888, Format::Rgb565];
        assert_eq!(head.primary.fourccs, shallow.map(Format::fourcc));
        let picture = client.light(&head, head.preferred()?, minor)?;
        guest
            .screen_of(minor as usize, 0)
            .expect(&picture.image())?;
        let shown = guest.sh(&format!("vidpnctl show --device card{minor}"))?;
        ensure!(shown.contains(&head.connector.name), "{shown}");
        let listed = guest.sh(&format!("modetest -M {name} -c"))?;
        ensure!(listed.contains(&head.connector.name), "{listed}");
    }
    let formats = adapter.client()?.head(0)?.primary.fourccs;
    ensure!(
        formats.contains(&Format::Xrgb2101010.fourcc()),
        "a virtual adapter has lost a format"
    );
    Ok(())
}

fn without_it_cards_have_the_drivers_name_and_every_format() -> Result<()> {
    let machine = Machine::new()
        .display("bochs-display")
        .display("virtio-gpu-pci");
    let guest = machine.parameters("drop_in=0").without_debian().boot()?;
    assert_eq!(guest.list("/dev/dri")?, ["card0", "card1"]);
    for minor in 0..2 {
        let name = guest.debugfs(minor, "name")?;
        ensure!(name.starts_with("vidpn "), "{name}");
        let head = guest.client_with(minor, &[Client::ATOMIC])?.head(0)?;
        for format in Format::ALL.into_iter().chain([Format::Nv12]) {
            let is_offered = head.primary.fourccs.contains(&format.fourcc());
            ensure!(is_offered, "card{minor} lacks {format:?}");
        }
    }
    Ok(())
}
