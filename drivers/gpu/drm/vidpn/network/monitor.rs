// SPDX-License-Identifier: GPL-2.0

//! What the solver knows of a monitor: its modes, its descriptors and what those say.

use super::{
    named,
    prelude::*,
    try_copy,
    Axis,
    ConnectorKind,
    FrequencyRange,
    Polarity::{
        self,
        Negative,
        Positive, //
    },
    Receiver,
    Tile,
    TileGroup,
    MAX_MODES, //
};
use core::fmt;

/// The most frequency ranges that a monitor keeps.
const MAX_RANGES: usize = 16;

named! {
    /// What a descriptor of a monitor is.
    DescriptorKind {
        /// The base block of an EDID.
        Base = "edid",
        /// A CTA-861 extension.
        Cta = "cta",
        /// A DisplayID extension.
        DisplayId = "displayid",
        /// A list of the other extensions.
        BlockMap = "block_map",
        /// Any other extension.
        Other = "other",
    }
}

/// One block of a monitor's EDID. Its id is its place there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Descriptor {
    /// What it is.
    pub kind: DescriptorKind,
    /// The major and the minor version of its format, or zeros if that is not known.
    pub version: [u8; 2],
}

named! {
    /// Where the size of a monitor's screen comes from.
    SizeOrigin {
        /// The monitor's own EDID.
        Edid = "edid",
        /// Its description.
        Described = "size_mm",
        /// Neither gives one, so it is that of the preferred mode at 96 pixels an inch.
        Assumed = "assumed",
    }
}

/// The size of a monitor's screen. The solver has no use for it, but reports do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PhysicalScreen {
    /// The size in millimetres.
    pub size_mm: Size,
    /// Where that comes from.
    pub origin: SizeOrigin,
}

/// The refresh rates between which a monitor follows its source from frame to frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VariableRate {
    /// The slowest rate.
    pub min_hz: u16,
    /// The fastest rate.
    pub max_hz: u16,
}

impl fmt::Display for VariableRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.min_hz, self.max_hz)
    }
}

/// The monitor that is connected to a target.
#[derive(Debug, PartialEq, Eq)]
pub struct Monitor {
    target: TargetId,
    modes: KVec<Signal>,
    pub(super) preferred: Option<Signal>,
    /// What a tile prefers in place of `preferred`, given the other tiles that are connected.
    pub(super) preferred_as_tile: Option<Signal>,
    pub(super) group: Option<TileGroup>,
    /// The ranges that it declares, each with the id of its descriptor.
    ranges: KVec<(usize, FrequencyRange)>,
    name: [u8; 13],
    /// Its descriptors, by id.
    pub descriptors: KVec<Descriptor>,
    /// Whether its input is digital. Such a monitor takes no size beyond those that it lists.
    pub is_digital: bool,
    /// The part of a larger screen that it is, if any.
    pub tile: Option<Tile>,
    /// What its input takes.
    pub receiver: Receiver,
    /// The size of its screen, if that is known.
    pub screen: Option<PhysicalScreen>,
    /// Its range, if it has a variable refresh rate.
    pub variable_rate: Option<VariableRate>,
}

impl Monitor {
    /// Returns a copy.
    pub fn try_clone(&self) -> Result<Self, AllocError> {
        Ok(Self {
            modes: try_copy(&self.modes)?,
            ranges: try_copy(&self.ranges)?,
            descriptors: try_copy(&self.descriptors)?,
            receiver: self.receiver.try_clone()?,
            ..*self
        })
    }

    /// Creates a monitor on `target` with no mode yet. Its EDID, which may be empty, gives its name.
    pub fn new(target: TargetId, edid: &[u8]) -> Result<Self, AllocError> {
        const NAME_HEADER: &[u8] = &[0, 0, 0, 0xfc, 0];
        let mut fields = edid.get(54..126).unwrap_or_default().chunks_exact(18);
        let name = fields.find_map(|field| field.strip_prefix(NAME_HEADER)?.try_into().ok());
        Ok(Self {
            target,
            modes: KVec::new(),
            preferred: None,
            preferred_as_tile: None,
            group: None,
            ranges: KVec::new(),
            descriptors: KVec::new(),
            is_digital: false,
            tile: None,
            name: name.unwrap_or([b' '; 13]),
            receiver: Receiver::default(),
            screen: None,
            variable_rate: None,
        })
    }

    /// Returns the id of the monitor's target.
    pub fn target(&self) -> TargetId {
        self.target
    }

    /// Adds a mode. The last one that is added as `preferred` is the preferred one.
    pub fn add(&mut self, signal: Signal, preferred: bool) -> Result<(), MonitorError> {
        if !signal.horizontal.is_ordered() || !signal.vertical.is_ordered() {
            return Err(MonitorError::Region(signal));
        }
        if signal.clock_khz == 0 {
            return Err(MonitorError::Frequency(signal));
        }
        if self.modes.contains(&signal) {
            return Err(MonitorError::Duplicate(signal));
        }
        if self.modes.len() == MAX_MODES {
            return Err(MonitorError::TooMany);
        }
        self.modes.push(signal, GFP_KERNEL)?;
        if preferred {
            self.preferred = Some(signal);
        }
        Ok(())
    }

    /// Returns the monitor's own modes, in the order in which they were added.
    pub fn modes(&self) -> &[Signal] {
        &self.modes
    }

    /// Returns the mode that the monitor prefers.
    pub fn preferred(&self) -> Option<Signal> {
        self.preferred_as_tile.or(self.preferred)
    }

    /// Returns the group that [`super::join_tiles`] has found it in.
    pub fn tile_group(&self) -> Option<TileGroup> {
        self.group
    }

    /// Adds a range that the descriptor with this id declares, unless it has too many.
    pub fn add_range(&mut self, id: usize, range: FrequencyRange) -> Result<(), AllocError> {
        if self.ranges.len() < MAX_RANGES {
            self.ranges.push((id, range), GFP_KERNEL)?;
        }
        Ok(())
    }

    /// Returns the ranges that it declares, each with the id of its descriptor.
    pub fn ranges(&self) -> &[(usize, FrequencyRange)] {
        &self.ranges
    }

    /// Returns the range that judges the modes which it does not list, if it declares any.
    ///
    /// Real monitors list modes outside their own ranges, so this is wide enough for those too.
    pub fn accepted_range(&self) -> Option<FrequencyRange> {
        let declared = self.ranges.iter().map(|(_, range)| *range);
        let declared = declared.reduce(FrequencyRange::joined)?;
        let widen = |range: FrequencyRange, signal| range.holding(signal, self.is_digital);
        Some(self.modes.iter().fold(declared, widen))
    }

    /// Checks that the monitor lists `signal`, or that no range of its own rules it out.
    pub fn check(&self, signal: &Signal) -> Result<(), Refusal> {
        if self.ranges.is_empty() || self.modes.contains(signal) {
            return Ok(());
        }
        let range = self.accepted_range();
        range.map_or(Ok(()), |range| range.check(self.target, signal))
    }

    /// Returns whether the monitor follows `signal`: one of its modes, or else an additional timing.
    #[inline]
    pub(crate) fn follows(&self, signal: &Signal) -> bool {
        !self.modes.is_empty() || self.check(signal).is_ok()
    }

    /// Returns the name in the monitor's EDID, which may hold any bytes or none.
    pub fn name(&self) -> &[u8] {
        let mut lines = self.name.split(|&byte| byte == b'\n');
        lines.next().unwrap_or_default().trim_ascii()
    }
}

/// Returns the timings for a target whose monitor gives none, best first.
pub(crate) fn additional_timings(kind: ConnectorKind) -> &'static [Signal] {
    const fn mode(clock_khz: u32, h: [u16; 4], v: [u16; 4], sync: Polarity) -> Signal {
        let horizontal = Axis::new(h[0], h[1], h[2], h[3], sync);
        let vertical = Axis::new(v[0], v[1], v[2], v[3], sync);
        Signal::new(clock_khz, horizontal, vertical)
    }
    #[rustfmt::skip]
    static TIMINGS: [Signal; 5] = [
        mode(148_500, [1920, 2008, 2052, 2200], [1080, 1084, 1089, 1125], Positive),
        mode(74_250, [1280, 1390, 1430, 1650], [720, 725, 730, 750], Positive),
        mode(27_000, [720, 732, 796, 864], [576, 581, 586, 625], Negative),
        mode(27_000, [720, 736, 798, 858], [480, 489, 495, 525], Negative),
        mode(25_175, [640, 656, 752, 800], [480, 490, 492, 525], Negative),
    ];

    match kind {
        ConnectorKind::HdmiA => &TIMINGS,
        _ => &TIMINGS[4..],
    }
}

/// Why a mode was not added to a monitor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MonitorError {
    /// The active region is empty, or the sync pulse lies outside the blanking.
    Region(Signal),
    /// The pixel clock is 0.
    Frequency(Signal),
    /// The monitor has the mode already.
    Duplicate(Signal),
    /// The monitor has [`MAX_MODES`] modes already.
    TooMany,
    /// An allocation failed.
    NoMemory,
}

impl From<AllocError> for MonitorError {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}
