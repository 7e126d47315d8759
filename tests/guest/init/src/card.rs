// SPDX-License-Identifier: GPL-2.0

//! A DRM device as one client sees it at one moment.

use crate::picture::Size;
use drm_ffi::drm_mode_modeinfo;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Card {
    pub connectors: Vec<Connector>,
    pub crtcs: Vec<Crtc>,
    pub planes: Vec<Plane>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Connector {
    pub id: u32,
    /// `DP-1`, for example.
    pub name: String,
    pub connected: bool,
    pub modes: Vec<Mode>,
    /// A bit for each index into [`Card::crtcs`].
    pub possible_crtcs: u32,
    pub properties: Properties,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Crtc {
    pub id: u32,
    pub mode: Option<Mode>,
    pub properties: Properties,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plane {
    pub id: u32,
    pub possible_crtcs: u32,
    pub fourccs: Vec<u32>,
    pub properties: Properties,
}

impl Plane {
    /// `Primary`, `Cursor` or `Overlay`.
    pub fn kind(&self) -> Option<&str> {
        self.properties.get("type")?.name()
    }
}

pub type Properties = BTreeMap<String, Property>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Property {
    pub id: u32,
    pub value: u64,
    /// A range's two ends.
    pub values: Vec<u64>,
    /// An enumeration's values or a bit mask's masks, by name.
    pub names: BTreeMap<String, u64>,
}

impl Property {
    /// The name of the current value.
    pub fn name(&self) -> Option<&str> {
        let (name, _) = self.names.iter().find(|(_, &value)| value == self.value)?;
        Some(name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mode {
    pub clock_khz: u32,
    /// Active, start of sync, end of sync and total.
    pub horizontal: [u16; 4],
    pub vertical: [u16; 4],
    pub flags: u32,
    pub preferred: bool,
}

impl Mode {
    /// A mode that no monitor need list.
    pub fn forced((width, height): Size, hz: u32) -> Self {
        let timing = |active: u32, blank: [u32; 4]| blank.map(|blank| (active + blank) as u16);
        let horizontal = timing(width, [0, 48, 80, 160]);
        let vertical = timing(height, [0, 3, 8, 40]);
        let pixels = u64::from(horizontal[3]) * u64::from(vertical[3]);
        Self {
            clock_khz: (pixels * u64::from(hz)).div_ceil(1000) as u32,
            horizontal,
            vertical,
            flags: 0,
            preferred: false,
        }
    }

    pub fn size(&self) -> Size {
        (self.horizontal[0].into(), self.vertical[0].into())
    }

    /// Whole frames a second.
    pub fn hz(&self) -> f64 {
        let pixels = f64::from(self.horizontal[3]) * f64::from(self.vertical[3]);
        f64::from(self.clock_khz) * 1000.0 / pixels
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (width, height) = self.size();
        write!(f, "{width}x{height}@{:.2}", self.hz())
    }
}

impl From<drm_mode_modeinfo> for Mode {
    fn from(raw: drm_mode_modeinfo) -> Self {
        Self {
            clock_khz: raw.clock,
            horizontal: [raw.hdisplay, raw.hsync_start, raw.hsync_end, raw.htotal],
            vertical: [raw.vdisplay, raw.vsync_start, raw.vsync_end, raw.vtotal],
            flags: raw.flags,
            preferred: raw.type_ & drm_ffi::DRM_MODE_TYPE_PREFERRED != 0,
        }
    }
}

impl From<Mode> for drm_mode_modeinfo {
    fn from(mode: Mode) -> Self {
        let [hdisplay, hsync_start, hsync_end, htotal] = mode.horizontal;
        let [vdisplay, vsync_start, vsync_end, vtotal] = mode.vertical;
        Self {
            clock: mode.clock_khz,
            hdisplay,
            hsync_start,
            hsync_end,
            htotal,
            vdisplay,
            vsync_start,
            vsync_end,
            vtotal,
            flags: mode.flags,
            ..Self::default()
        }
    }
}
