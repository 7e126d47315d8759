// SPDX-License-Identifier: GPL-2.0

//! The JSON of `drm_info -j`. Each type is one of its objects, with the fields that are used.

use super::{monitors, objects, Node, Port, KINDS, PROGRAM};
use crate::input::{
    edid::paste,
    listing::{json, listed::check_count, Listed},
    machine::path::DockPath,
};
use anyhow::Result;
use drm_ffi::{
    DRM_MODE_CONNECTOR_WRITEBACK, DRM_MODE_FLAG_3D_MASK, DRM_MODE_FLAG_DBLSCAN,
    DRM_MODE_FLAG_INTERLACE, DRM_MODE_FLAG_PHSYNC, DRM_MODE_FLAG_PVSYNC, DRM_MODE_TYPE_PREFERRED,
};
use serde::Deserialize;
use std::{collections::BTreeMap, rc::Rc};
use vidpn_model::{
    monitor::{Blanking, Request},
    network::{Axis, Polarity, Signal, Size},
};

/// libdrm's `DRM_MODE_DISCONNECTED`.
const DISCONNECTED: u32 = 2;

#[derive(Deserialize)]
struct Card {
    driver: Option<Driver>,
    connectors: Vec<Connector>,
    device: Option<objects::Device>,
    fb_size: Option<objects::FramebufferSize>,
    encoders: Option<Vec<objects::Encoder>>,
    crtcs: Option<Vec<objects::Crtc>>,
    planes: Option<Vec<objects::Plane>>,
}

#[derive(Deserialize)]
struct Driver {
    name: String,
    caps: Option<objects::Caps>,
}

#[derive(Deserialize)]
struct Connector {
    id: u32,
    /// A `DRM_MODE_CONNECTOR_*` value.
    #[serde(rename = "type")]
    kind: usize,
    status: u32,
    #[serde(default)]
    phy_width: u32,
    #[serde(default)]
    phy_height: u32,
    #[serde(default)]
    encoder_id: u32,
    #[serde(default)]
    encoders: Vec<u32>,
    modes: Option<Vec<Mode>>,
    properties: Option<ConnectorProperties>,
}

#[derive(Deserialize)]
struct ConnectorProperties {
    #[serde(rename = "PATH")]
    path: Option<Property<String>>,
    /// Releases up to 2.7 give only the id of its blob, and other builds the bytes too.
    #[serde(rename = "EDID")]
    edid: Option<serde_json::Value>,
    #[serde(flatten)]
    others: objects::Properties,
}

/// A property, with the content of its blob.
#[derive(Deserialize)]
struct Property<T> {
    data: Option<T>,
}

/// A `drm_mode_modeinfo`.
#[derive(Deserialize)]
struct Mode {
    clock: u32,
    hdisplay: u16,
    hsync_start: u16,
    hsync_end: u16,
    htotal: u16,
    vdisplay: u16,
    /// The snapshots of drmdb lack this.
    vsync_start: Option<u16>,
    vsync_end: u16,
    vtotal: u16,
    flags: u32,
    #[serde(rename = "type")]
    kind: u32,
}

impl Mode {
    fn request(&self) -> Request {
        let polarity = |flag| match self.flags & flag {
            0 => Polarity::Negative,
            _ => Polarity::Positive,
        };
        let horizontal = Axis::new(
            self.hdisplay,
            self.hsync_start,
            self.hsync_end,
            self.htotal,
            polarity(DRM_MODE_FLAG_PHSYNC),
        );
        let vertical = Axis::new(
            self.vdisplay,
            self.vsync_start.unwrap_or(self.vdisplay),
            self.vsync_end,
            self.vtotal,
            polarity(DRM_MODE_FLAG_PVSYNC),
        );
        let signal = Signal::new(self.clock, horizontal, vertical);
        Request {
            size: signal.size(),
            refresh_millihz: Some(signal.refresh_millihz()),
            blanking: Blanking::Exact(signal),
        }
    }
}

impl Connector {
    fn other_properties(&self) -> objects::Properties {
        let all = self.properties.as_ref();
        all.map(|all| all.others.clone()).unwrap_or_default()
    }

    fn port(&self, card: Option<Rc<objects::Card>>) -> Result<Port> {
        let mut monitor = Listed {
            object: card.map(|card| objects::Connector {
                card,
                kind: self.kind,
                encoders: self.encoders.clone(),
                encoder_id: self.encoder_id,
                properties: self.other_properties(),
            }),
            size_mm: Some(Size::new(self.phy_width, self.phy_height)),
            is_disconnected: self.status == DISCONNECTED,
            ..Listed::default()
        };
        for mode in self.modes.iter().flatten() {
            if mode.flags & (DRM_MODE_FLAG_INTERLACE | DRM_MODE_FLAG_DBLSCAN) != 0 {
                monitor.has_interlaced = true;
            } else if mode.flags & DRM_MODE_FLAG_3D_MASK == 0 {
                monitor.add_mode(mode.request(), mode.kind & DRM_MODE_TYPE_PREFERRED != 0)?;
            }
        }
        let properties = self.properties.as_ref();
        let edid = properties.and_then(|all| all.edid.as_ref());
        let found = edid.and_then(|edid| paste::find(edid.to_string().as_bytes()).ok()?.pop());
        monitor.edid = found.map(|found| found.bytes).unwrap_or_default();
        let path = properties.and_then(|all| all.path.as_ref()?.data.as_deref());
        Ok(Port {
            id: Some(self.id),
            kind: KINDS.get(self.kind).or(KINDS.first()).copied(),
            path: path.and_then(DockPath::parse),
            has_properties: properties.is_some(),
            monitor,
        })
    }
}

impl Card {
    fn node(self, path: Option<String>) -> Result<Node> {
        check_count(self.connectors.len())?;
        let is_writeback = |own: &&Connector| own.kind == DRM_MODE_CONNECTOR_WRITEBACK as usize;
        let writebacks = self.connectors.iter().filter(is_writeback);
        let caps = self.driver.as_ref().and_then(|driver| driver.caps.clone());
        let card = objects::Card {
            caps: caps.unwrap_or_default(),
            has_render_node: self.device.is_some_and(|own| own.has_render_node()),
            fb_size: self.fb_size,
            encoders: self.encoders.unwrap_or_default(),
            crtcs: self.crtcs.unwrap_or_default(),
            planes: self.planes.unwrap_or_default(),
            writebacks: writebacks.map(Connector::other_properties).collect(),
        };
        let card = card.shared()?;
        let ports = self.connectors.iter().map(|own| own.port(card.clone()));
        Ok(Node {
            path,
            ports: ports.collect::<Result<_>>()?,
            driver: self.driver.map(|driver| driver.name),
        })
    }
}

pub fn read(text: &str) -> Result<Vec<Listed>> {
    let mut nodes = Vec::new();
    json::for_each(text, PROGRAM, |document| {
        // drmdb and `jq` give a card alone, and `drm_info` each under the path of its device.
        if document.starts_with(&["driver", "connectors"]) {
            nodes.push(document.parse::<Card>()?.node(None)?);
        } else {
            for (path, card) in document.parse::<BTreeMap<String, Card>>()? {
                nodes.push(card.node(Some(path))?);
            }
        }
        check_count(nodes.len())
    })?;
    monitors(nodes)
}
