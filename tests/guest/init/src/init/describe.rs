// SPDX-License-Identifier: GPL-2.0

//! Reads a card's objects and their properties.

use crate::client::Client;
use drm::control::connector::Interface;
use drm_ffi::mode;
use std::ffi::c_char;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use vidpn_guest_init::card::{Card, Connector, Crtc, Plane, Properties, Property};

const CONNECTED: u32 = 1;

fn text(name: &[c_char]) -> String {
    name.iter()
        .take_while(|&&c| c != 0)
        .map(|&c| char::from(c as u8))
        .collect()
}

pub fn properties(fd: BorrowedFd<'_>, object: u32) -> io::Result<Properties> {
    let (mut ids, mut current) = (Vec::new(), Vec::new());
    mode::get_properties(
        fd,
        object,
        drm_ffi::DRM_MODE_OBJECT_ANY,
        Some(&mut ids),
        Some(&mut current),
    )?;
    let describe = |(id, value)| {
        let (mut values, mut names) = (Vec::new(), Vec::new());
        let raw = mode::get_property(fd, id, Some(&mut values), Some(&mut names))?;
        let is_mask = raw.flags & drm_ffi::DRM_MODE_PROP_BITMASK != 0;
        let names = names
            .iter()
            .map(|entry| {
                (
                    text(&entry.name),
                    if is_mask {
                        1 << entry.value
                    } else {
                        entry.value
                    },
                )
            })
            .collect();
        Ok((
            text(&raw.name),
            Property {
                id,
                value,
                values,
                names,
            },
        ))
    };
    ids.into_iter().zip(current).map(describe).collect()
}

fn connector(fd: BorrowedFd<'_>, id: u32, probe: bool) -> io::Result<Connector> {
    let (mut modes, mut encoders) = (Vec::new(), Vec::new());
    let raw = mode::get_connector(
        fd,
        id,
        None,
        None,
        Some(&mut modes),
        Some(&mut encoders),
        probe,
    )?;
    let mut possible_crtcs = 0;
    for encoder in encoders {
        possible_crtcs |= mode::get_encoder(fd, encoder)?.possible_crtcs;
    }
    Ok(Connector {
        id,
        name: format!(
            "{}-{}",
            Interface::from(raw.connector_type).as_str(),
            raw.connector_type_id
        ),
        connected: raw.connection == CONNECTED,
        modes: modes.into_iter().map(Into::into).collect(),
        possible_crtcs,
        properties: properties(fd, id)?,
    })
}

fn crtc(fd: BorrowedFd<'_>, id: u32) -> io::Result<Crtc> {
    let raw = mode::get_crtc(fd, id)?;
    Ok(Crtc {
        id,
        mode: (raw.mode_valid != 0).then(|| raw.mode.into()),
        properties: properties(fd, id)?,
    })
}

fn plane(fd: BorrowedFd<'_>, id: u32) -> io::Result<Plane> {
    let mut fourccs = Vec::new();
    let possible_crtcs = mode::get_plane(fd, id, Some(&mut fourccs))?.possible_crtcs;
    Ok(Plane {
        id,
        possible_crtcs,
        fourccs,
        properties: properties(fd, id)?,
    })
}

pub fn card(client: &Client, probe: bool) -> io::Result<Card> {
    let fd = client.as_fd();
    let (mut crtcs, mut connectors, mut planes) = (Vec::new(), Vec::new(), Vec::new());
    mode::get_resources(fd, None, Some(&mut crtcs), Some(&mut connectors), None)?;
    mode::get_plane_resources(fd, Some(&mut planes))?;
    Ok(Card {
        connectors: connectors
            .iter()
            .map(|&id| connector(fd, id, probe))
            .collect::<Result<_, _>>()?,
        crtcs: crtcs
            .iter()
            .map(|&id| crtc(fd, id))
            .collect::<Result<_, _>>()?,
        planes: planes
            .iter()
            .map(|&id| plane(fd, id))
            .collect::<Result<_, _>>()?,
    })
}
