// SPDX-License-Identifier: GPL-2.0

//! What `drm_info -j` says of a card beside its monitors: encoders, CRTCs, planes and properties.

use anyhow::{ensure, Result};
use serde::Deserialize;
use serde_json::Value;
use std::{collections::BTreeMap, rc::Rc};

/// Far more objects of one kind than DRM allows a card.
const MAX_OBJECTS: usize = 256;

/// A property. What its figures look like depends on its type.
#[derive(Clone, Default, Deserialize, PartialEq)]
#[serde(default)]
pub struct Property {
    raw_value: Value,
    spec: Value,
    /// The content of the few blobs that `drm_info` decodes.
    pub data: Value,
}

impl Property {
    /// Returns its value, which for a blob is the blob's id.
    pub fn value(&self) -> u64 {
        self.raw_value.as_u64().unwrap_or_default()
    }

    /// Returns the `min` or the `max` of a range.
    pub fn bound(&self, which: &str) -> Option<u64> {
        self.spec[which].as_u64()
    }

    /// Returns the names of the values of an enum or a bitmask.
    pub fn choices(&self) -> impl Iterator<Item = &str> {
        let all = self.spec.as_array().into_iter().flatten();
        all.filter_map(|choice| choice["name"].as_str())
    }
}

/// The properties of an object, by name.
pub type Properties = BTreeMap<String, Property>;

#[derive(Deserialize, PartialEq)]
pub struct Encoder {
    pub id: u32,
    #[serde(default)]
    pub crtc_id: u32,
    pub possible_crtcs: u32,
    #[serde(default)]
    pub possible_clones: u32,
}

/// The mode that a CRTC has.
#[derive(Deserialize, PartialEq)]
pub struct LitMode {
    pub hdisplay: u16,
    pub vdisplay: u16,
    pub vrefresh: u32,
}

#[derive(Deserialize, PartialEq)]
pub struct Crtc {
    pub id: u32,
    pub mode: Option<LitMode>,
    #[serde(default)]
    pub gamma_size: u32,
    pub properties: Option<Properties>,
}

#[derive(Deserialize, PartialEq)]
pub struct Plane {
    pub possible_crtcs: u32,
    /// DRM's codes.
    pub formats: Vec<u32>,
    pub properties: Option<Properties>,
}

/// The largest framebuffer.
#[derive(Deserialize, PartialEq)]
pub struct FramebufferSize {
    pub max_width: u32,
    pub max_height: u32,
}

#[derive(Deserialize)]
pub struct Device {
    /// A bit for each of libdrm's `DRM_NODE_*` values.
    #[serde(default)]
    available_nodes: u32,
}

impl Device {
    pub(super) fn has_render_node(&self) -> bool {
        const RENDER: u32 = 2;

        (self.available_nodes >> RENDER) & 1 == 1
    }
}

/// The `DRM_CAP_*` values of a card, by the rest of their names.
pub type Caps = BTreeMap<String, Value>;

/// All that the connectors of one card share.
#[derive(PartialEq)]
pub struct Card {
    pub caps: Caps,
    pub has_render_node: bool,
    pub fb_size: Option<FramebufferSize>,
    pub encoders: Vec<Encoder>,
    pub crtcs: Vec<Crtc>,
    pub planes: Vec<Plane>,
    /// The properties of each writeback connector.
    pub writebacks: Vec<Properties>,
}

impl Card {
    /// Returns it for its connectors to share, unless the dump has been cut down to those.
    pub(super) fn shared(self) -> Result<Option<Rc<Self>>> {
        let counts = [self.encoders.len(), self.crtcs.len(), self.planes.len()];
        ensure!(
            counts.iter().all(|&count| count <= MAX_OBJECTS),
            "expected at most {MAX_OBJECTS} each of encoders, CRTCs and planes"
        );
        Ok((!counts.contains(&0)).then(|| self.into()))
    }
}

/// A connector, with the card that it is on.
#[derive(Clone, PartialEq)]
pub struct Connector {
    pub card: Rc<Card>,
    /// A `DRM_MODE_CONNECTOR_*` value.
    pub kind: usize,
    /// The ids of the encoders that it can have.
    pub encoders: Vec<u32>,
    /// The id of the one that it has.
    pub encoder_id: u32,
    /// All but `PATH` and `EDID`.
    pub properties: Properties,
}

impl Connector {
    /// Returns the encoders that it can have, each with its index.
    pub fn encoders(&self) -> impl Iterator<Item = (usize, &Encoder)> {
        let all = self.card.encoders.iter().enumerate();
        all.filter(|(_, encoder)| self.encoders.contains(&encoder.id))
    }

    pub fn lit_mode(&self) -> Option<&LitMode> {
        let (_, encoder) = self.encoders().find(|(_, e)| e.id == self.encoder_id)?;
        let mut crtcs = self.card.crtcs.iter();
        crtcs.find(|crtc| crtc.id == encoder.crtc_id)?.mode.as_ref()
    }
}
