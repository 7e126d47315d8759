// SPDX-License-Identifier: GPL-2.0

//! `drop_in=1`: a card as desktops expect the C driver's to be.

use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        cards_have_the_names_and_formats_that_desktops_expect,
        the_fastest_listed_modes_work_together
    ]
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

/// KWin takes the fastest mode of the preferred size on each monitor, and tries no other.
fn the_fastest_listed_modes_work_together() -> Result<()> {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let guest = machine.parameters("drop_in=1").boot()?;
    let rates = |client: &Client| -> Result<Vec<Vec<u32>>> {
        let connectors = client.card(true)?.connectors;
        let rate = |mode: &Mode| mode.hz().round() as u32;
        Ok((connectors.iter().take(2))
            .map(|c| c.modes.iter().map(rate).collect())
            .collect())
    };
    let client = guest.create_example("dock")?.client()?;
    assert_eq!(rates(&client)?, [vec![100, 60], vec![60]]);

    // A pinned head has its whole list, and keeps its mode there while its client is away.
    let (left, size) = (client.head(0)?, (2560, 1440));
    client.light(&left, left.preferred()?, 1)?;
    assert_eq!(rates(&client)?, [vec![100, 144, 60], vec![60]]);
    client.light(&left, client.head(0)?.mode(size, 144.0)?, 1)?;
    client.perform(Operation::SetMaster(false))?;
    until(|| {
        let listed = rates(&client)?;
        ensure!(listed == [vec![100, 144, 60], vec![60]], "{listed:?}");
        Ok(())
    })?;

    // Where the fastest modes fit, none is held back.
    let modes = "640x480@60 640x480@120";
    let roomy = guest.create(
        "roomy",
        &[("target.0/modes", modes), ("target.1/modes", modes)],
    )?;
    assert_eq!(rates(&roomy.client()?)?, [[60, 120]; 2]);
    Ok(())
}
