// SPDX-License-Identifier: GPL-2.0

//! The description of a link.

use super::{
    value::{
        keyword,
        limit,
        number_if,
        optional,
        show,
        switch, //
    },
    Error,
    Name,
    Place,
    Problem, //
};
use crate::network::{
    named,
    Link,
    Standard,
    Transport,
    MAX_LANES, //
};
use core::fmt;

named! {
    /// A key of a link.
    LinkKey {
        /// The pixel clock of its targets together.
        PixelClockKhz = "pixel_clock_khz",
        /// The bandwidth of its targets together.
        BandwidthMbps = "bandwidth_mbps",
        /// Its standard, in place of those two.
        Standard = "standard",
        /// Its DisplayPort lanes.
        Lanes = "lanes",
        /// Whether it is a multi-stream link.
        Mst = "mst",
        /// Whether it can compress.
        Dsc = "dsc",
    }
}

// What is expected of keys that do not agree.
const RAW_OR_STANDARD: &str = "raw limits or a standard, not both";
const NO_LANES_ON_HDMI: &str = "no lanes on HDMI, whose version sets its rate";
const NO_MST_ON_HDMI: &str = "DisplayPort, as HDMI has no MST and carries one monitor";
const STANDARD_WITH_DSC: &str =
    "a standard with DSC: DP 1.4, HDMI 2.1, or a rate of DisplayPort such as HBR2";

/// Parses the name of a standard.
pub(super) fn standard(text: &str) -> Result<Standard, Problem> {
    keyword(text, Standard::ALL, Standard::NAMES)
}

/// Parses a number of lanes, if there is one.
pub(super) fn lanes(text: &str) -> Result<Option<u8>, Problem> {
    number_if(text, |n| matches!(n, 1 | 2 | MAX_LANES), "1, 2 or 4")
}

/// The values of a link's keys.
#[derive(Clone, Copy, Debug)]
pub(super) struct LinkSettings {
    pub(super) name: Name,
    raw: Link,
    pub(super) standard: Option<Standard>,
    lanes: Option<u8>,
    mst: Option<bool>,
    dsc: Option<bool>,
}

impl LinkSettings {
    pub(super) fn new(name: Name) -> Self {
        Self {
            name,
            raw: Link::default(),
            standard: None,
            lanes: None,
            mst: None,
            dsc: None,
        }
    }

    pub(super) fn set(&mut self, key: LinkKey, text: &str) -> Result<(), Problem> {
        match key {
            LinkKey::PixelClockKhz => self.raw.pixel_clock_khz = limit(text, 1)?,
            LinkKey::BandwidthMbps => self.raw.bandwidth_mbps = limit(text, 1)?,
            LinkKey::Standard => self.standard = optional(text, standard)?,
            LinkKey::Lanes => self.lanes = lanes(text)?,
            LinkKey::Mst => self.mst = optional(text, switch)?,
            LinkKey::Dsc => self.dsc = optional(text, switch)?,
        }
        Ok(())
    }

    pub(super) fn show(&self, key: LinkKey, out: &mut dyn fmt::Write) -> fmt::Result {
        match key {
            LinkKey::PixelClockKhz => show(out, self.raw.pixel_clock_khz),
            LinkKey::BandwidthMbps => show(out, self.raw.bandwidth_mbps),
            LinkKey::Standard => show(out, self.standard),
            LinkKey::Lanes => show(out, self.lanes),
            LinkKey::Mst => show(out, self.mst.map(u8::from)),
            LinkKey::Dsc => show(out, self.dsc.map(u8::from)),
        }
    }

    /// Returns the link, if its keys agree with each other and with its number of `targets`.
    pub(super) fn build(&self, targets: usize) -> Result<Link, Error> {
        let refuse = |key: LinkKey, expected| {
            Err(Problem::Requires(expected).at(Place::Link(self.name), key.name()))
        };
        let Some(standard) = self.standard else {
            let key = match (self.lanes, self.mst, self.dsc) {
                (Some(_), _, _) => LinkKey::Lanes,
                (_, Some(_), _) => LinkKey::Mst,
                (_, _, Some(_)) => LinkKey::Dsc,
                _ => return Ok(self.raw),
            };
            return refuse(key, "the link's standard beside it");
        };
        let is_shared = targets > 1;
        let transport = Transport {
            standard,
            lanes: self.lanes.unwrap_or(MAX_LANES),
            mst: self.mst.unwrap_or(is_shared),
            dsc: self.dsc.unwrap_or(false),
        };
        if self.raw.pixel_clock_khz.is_some() {
            refuse(LinkKey::PixelClockKhz, RAW_OR_STANDARD)
        } else if self.raw.bandwidth_mbps.is_some() {
            refuse(LinkKey::BandwidthMbps, RAW_OR_STANDARD)
        } else if standard.is_hdmi() && transport.lanes != MAX_LANES {
            refuse(LinkKey::Lanes, NO_LANES_ON_HDMI)
        } else if standard.is_hdmi() && (transport.mst || is_shared) {
            refuse(LinkKey::Standard, NO_MST_ON_HDMI)
        } else if is_shared && !transport.mst {
            refuse(LinkKey::Mst, "MST, as several targets are on the link")
        } else if transport.dsc && !standard.has_dsc() {
            refuse(LinkKey::Dsc, STANDARD_WITH_DSC)
        } else {
            Ok(transport.into())
        }
    }

    /// Returns the link once it has been trained as `text` says: a standard, and then perhaps a
    /// number of lanes, as in `HBR2 x2`. It keeps its DSC if that standard has it.
    pub(super) fn trained(&self, targets: usize, text: &str) -> Result<Transport, Problem> {
        let parts = text.rsplit_once(" x").filter(|_| !text.ends_with('x'));
        let (name, count) = parts.unwrap_or((text, ""));
        let standard = standard(name)?;
        let described_lanes = self.lanes.filter(|_| !standard.is_hdmi());
        let transport = Transport {
            standard,
            lanes: lanes(count)?.or(described_lanes).unwrap_or(MAX_LANES),
            mst: self.mst == Some(true) || targets > 1,
            dsc: self.dsc == Some(true) && standard.has_dsc(),
        };
        if standard.is_hdmi() && transport.mst {
            return Err(Problem::Requires(NO_MST_ON_HDMI));
        }
        if standard.is_hdmi() && transport.lanes != MAX_LANES {
            return Err(Problem::Requires(NO_LANES_ON_HDMI));
        }
        Ok(transport)
    }
}
