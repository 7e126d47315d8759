// SPDX-License-Identifier: GPL-2.0

//! `drop_in=1`: a card as desktops expect the C driver's to be.

use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![cards_have_the_names_and_formats_that_desktops_expect]
}

fn cards_have_the_names_and_formats_that_desktops_expect() -> Result<()> {
    let machine = Machine::new()
        .display("bochs-display")
        .display("virtio-gpu-pci");
    let guest = machine.parameters("drop_in=1").boot()?;
    let adapter = guest.create("other", &[("target.0/modes", "640x480")])?;
    assert_eq!(guest.cards("vidpn")?, [0, adapter.minor()?]);
    assert_eq!(guest.cards("virtio_gpu")?, [1]);

    for minor in 0..2 {
        let client = guest.client_with(minor, &[Client::ATOMIC])?;
        let head = client.head(0)?;
        let direct = [Format::Xrgb8888, Format::Argb8888];
        assert_eq!(head.primary.fourccs, direct.map(Format::fourcc));
        let picture = client.light(&head, head.preferred()?, minor)?;
        guest
            .screen_of(minor as usize, 0)
            .expect(&picture.image())?;
        let shown = guest.sh(&format!("vidpnctl show --device card{minor}"))?;
        ensure!(shown.contains(&head.connector.name), "{shown}");
    }
    let formats = adapter.client()?.head(0)?.primary.fourccs;
    ensure!(
        formats.contains(&Format::Xrgb2101010.fourcc()),
        "a virtual adapter has lost a format"
    );
    Ok(())
}
