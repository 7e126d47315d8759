// SPDX-License-Identifier: GPL-2.0

//! The description of a link.

use super::{
    value::{
        self,
        limit,
        optional,
        show,
        switch, //
    },
    Error,
    Name,
    Place,
    Problem, //
};
use crate::{
    monitor::text::Excerpt,
    network::{
        named,
        Link,
        Standard,
        Transport,
        MAX_LANES, //
    }, //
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

/// The name that errors give to the state of a running link.
const TRAINED: &str = "trained";

const HDMI_LANES: Problem = Problem::Conflict("no lanes on HDMI, whose version sets its rate");
const HDMI_MST: Problem =
    Problem::Conflict("DisplayPort, as HDMI has no MST and carries one monitor");

fn lanes(text: &str) -> Result<u8, Problem> {
    let lanes = text
        .parse()
        .ok()
        .filter(|lanes| matches!(*lanes, 1 | 2 | MAX_LANES));
    lanes.ok_or(Problem::Expected("1, 2 or 4", Excerpt::new(text)))
}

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
            LinkKey::Standard => self.standard = optional(text, value::standard)?,
            LinkKey::Lanes => self.lanes = optional(text, lanes)?,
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
        let refuse = |faults: &[(bool, LinkKey, &Problem)]| match faults.iter().find(|f| f.0) {
            Some((_, key, problem)) => Err(problem.at(Place::Link(self.name), key.name())),
            None => Ok(()),
        };
        let Some(standard) = self.standard else {
            const ALONE: &Problem = &Problem::Conflict("the link's standard beside it");
            refuse(&[
                (self.lanes.is_some(), LinkKey::Lanes, ALONE),
                (self.mst.is_some(), LinkKey::Mst, ALONE),
                (self.dsc.is_some(), LinkKey::Dsc, ALONE),
            ])?;
            return Ok(self.raw);
        };

        const BOTH: &Problem = &Problem::Conflict("raw limits or a standard, not both");
        const SHARED: &Problem = &Problem::Conflict("true, as several targets are on the link");
        const NO_DSC: &Problem = &Problem::Conflict(
            "a standard with DSC: DP 1.4, HDMI 2.1, or a rate of DisplayPort such as HBR2",
        );
        let transport = Transport {
            standard,
            lanes: self.lanes.unwrap_or(MAX_LANES),
            mst: self.mst.unwrap_or(targets > 1),
            dsc: self.dsc.unwrap_or(false),
        };
        refuse(&[
            (
                self.raw.pixel_clock_khz.is_some(),
                LinkKey::PixelClockKhz,
                BOTH,
            ),
            (
                self.raw.bandwidth_mbps.is_some(),
                LinkKey::BandwidthMbps,
                BOTH,
            ),
            (
                standard.is_hdmi() && transport.lanes != MAX_LANES,
                LinkKey::Lanes,
                &HDMI_LANES,
            ),
            (
                standard.is_hdmi() && (transport.mst || targets > 1),
                LinkKey::Standard,
                &HDMI_MST,
            ),
            (targets > 1 && !transport.mst, LinkKey::Mst, SHARED),
            (transport.dsc && !standard.has_dsc(), LinkKey::Dsc, NO_DSC),
        ])?;
        Ok(transport.into())
    }

    /// Returns the link once it has been trained as `text` says: a standard, and then perhaps a
    /// number of lanes, as in `HBR2 x2`. It keeps its DSC if that standard has it.
    pub(super) fn trained(&self, targets: usize, text: &str) -> Result<Option<Transport>, Error> {
        let parse = |text: &str| {
            let (standard, count) = match text.rsplit_once(" x") {
                Some((standard, count)) => (standard, Some(lanes(count)?)),
                None => (text, None),
            };
            let standard = value::standard(standard)?;
            let mst = self.mst.unwrap_or(targets > 1) || targets > 1;
            let lanes = match standard.is_hdmi() {
                true if mst => return Err(HDMI_MST),
                true if count.is_some_and(|count| count != MAX_LANES) => return Err(HDMI_LANES),
                true => MAX_LANES,
                false => count.or(self.lanes).unwrap_or(MAX_LANES),
            };
            Ok(Transport {
                standard,
                lanes,
                mst,
                dsc: self.dsc == Some(true) && standard.has_dsc(),
            })
        };
        optional(text, parse).map_err(|problem| problem.at(Place::Link(self.name), TRAINED))
    }
}
