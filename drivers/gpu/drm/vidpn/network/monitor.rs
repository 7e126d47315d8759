// SPDX-License-Identifier: GPL-2.0

//! What the solver knows of a monitor: its modes, frequency ranges and descriptors.

use super::{
    Axis,
    ColourBasis,
    ConnectorKind,
    Polarity::{
        self,
        Negative,
        Positive, //
    },
    Signal,
    Size,
    MAX_MODES, //
};
use core::{
    fmt,
    ops::RangeInclusive, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVec, //
};

/// Where a fact about a monitor comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It is assumed of any monitor.
    Default,
    /// The monitor says so.
    Edid,
    /// The user says so.
    Override,
    /// The driver or its host says so.
    Driver,
}

/// A mode that a monitor can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MonitorMode {
    /// The timing.
    pub signal: Signal,
    /// The monitor's own colour basis in this mode.
    pub colour: ColourBasis,
    /// The bits in each channel that the monitor shows.
    pub bpc: u8,
    /// Where the mode comes from.
    pub origin: Origin,
}

impl MonitorMode {
    /// Creates an 8-bit sRGB mode.
    pub const fn new(signal: Signal, origin: Origin) -> Self {
        Self {
            signal,
            colour: ColourBasis::Srgb,
            bpc: 8,
            origin,
        }
    }
}

/// How far a [`FrequencyRange`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RangeBound {
    /// Up to an active size.
    Size(Size),
    /// Up to a pixel clock.
    PixelClockKhz(u32),
}

/// The rates that a monitor can follow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrequencyRange {
    /// The vertical rates.
    pub refresh_millihz: RangeInclusive<u32>,
    /// The horizontal rates.
    pub line_rate_hz: RangeInclusive<u64>,
    /// How far the range holds.
    pub bound: RangeBound,
}

/// Returns the four 18-byte descriptors of an EDID's base block.
fn base_descriptors(edid: &[u8]) -> impl Iterator<Item = &[u8]> {
    edid.get(54..126).unwrap_or_default().chunks_exact(18)
}

impl FrequencyRange {
    /// Returns an EDID's display range limits.
    fn of_edid(edid: &[u8]) -> impl Iterator<Item = Self> + '_ {
        const RANGE_TAG: u8 = 0xfd;

        base_descriptors(edid).filter_map(|descriptor| {
            let &[0, 0, 0, RANGE_TAG, offsets, v_min, v_max, h_min, h_max, clock, ..] = descriptor
            else {
                return None;
            };
            // Each rate has a flag that adds 255 to it.
            let rate = |rate: u8, flag: u8| {
                (u32::from(rate) + u32::from((offsets >> flag) & 1) * 255) * 1000
            };
            Some(Self {
                refresh_millihz: rate(v_min, 0)..=rate(v_max, 1),
                line_rate_hz: rate(h_min, 2).into()..=rate(h_max, 3).into(),
                bound: RangeBound::PixelClockKhz(u32::from(clock) * 10_000),
            })
        })
    }

    /// Returns whether `signal` is in the range.
    pub fn admits(&self, signal: &Signal) -> bool {
        self.refresh_millihz.contains(&signal.refresh_millihz())
            && self.line_rate_hz.contains(&signal.line_rate_hz())
            && match self.bound {
                RangeBound::Size(size) => signal.size().fits_in(size),
                RangeBound::PixelClockKhz(khz) => signal.clock_khz <= khz,
            }
    }
}

/// What a [`Descriptor`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DescriptorKind {
    /// An EDID's first block.
    BaseBlock,
    /// An EDID block that lists the blocks after it.
    BlockMap,
    /// Any other block.
    Other,
}

/// One block of a monitor's EDID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Descriptor<'a> {
    /// The block's number.
    pub id: usize,
    /// What the block holds.
    pub kind: DescriptorKind,
    /// The block.
    pub bytes: &'a [u8],
    /// Where the block comes from.
    pub origin: Origin,
}

/// The monitor that is connected to a target.
#[derive(Debug, PartialEq, Eq)]
pub struct Monitor {
    target: u8,
    modes: KVec<MonitorMode>,
    preferred: Option<usize>,
    ranges: KVec<FrequencyRange>,
    edid: KVec<u8>,
    edid_origin: Origin,
}

impl Monitor {
    /// Creates a monitor on `target` that says nothing about itself.
    pub const fn new(target: u8) -> Self {
        Self {
            target,
            modes: KVec::new(),
            preferred: None,
            ranges: KVec::new(),
            edid: KVec::new(),
            edid_origin: Origin::Edid,
        }
    }

    /// Returns the id of the monitor's target.
    pub fn target(&self) -> u8 {
        self.target
    }

    /// Adds an 8-bit sRGB mode from the monitor's EDID.
    pub fn add(&mut self, signal: Signal, preferred: bool) -> Result<(), MonitorError> {
        self.add_mode(MonitorMode::new(signal, Origin::Edid), preferred)
    }

    /// Adds a mode. The last one that is added as `preferred` is the preferred one.
    pub fn add_mode(&mut self, mode: MonitorMode, preferred: bool) -> Result<(), MonitorError> {
        let signal = mode.signal;
        if !signal.horizontal.is_ordered() || !signal.vertical.is_ordered() {
            return Err(MonitorError::Region(signal));
        }
        if signal.clock_khz == 0 {
            return Err(MonitorError::Frequency(signal));
        }
        if self.modes.iter().any(|mode| mode.signal == signal) {
            return Err(MonitorError::Duplicate(signal));
        }
        let index = self.modes.len();
        if index == MAX_MODES {
            return Err(MonitorError::TooMany);
        }
        self.modes.push(mode, GFP_KERNEL)?;
        if preferred {
            self.preferred = Some(index);
        }
        Ok(())
    }

    /// Returns the monitor's own modes, in the order in which they were added.
    pub fn modes(&self) -> &[MonitorMode] {
        &self.modes
    }

    /// Returns the mode that the monitor prefers.
    pub fn preferred(&self) -> Option<Signal> {
        Some(self.modes.get(self.preferred?)?.signal)
    }

    /// Adds a frequency range.
    pub fn add_range(&mut self, range: FrequencyRange) -> Result<(), AllocError> {
        self.ranges.push(range, GFP_KERNEL)
    }

    /// Returns whether the monitor follows `signal`, one of the modes that it is offered.
    ///
    /// Ranges prune only the additional timings: real monitors list modes outside their own.
    pub(super) fn follows(&self, signal: &Signal) -> bool {
        !self.modes.is_empty()
            || self.ranges.is_empty()
            || self.ranges.iter().any(|range| range.admits(signal))
    }

    /// Replaces the monitor's descriptors with the blocks of `edid`, and its ranges with theirs.
    pub fn set_edid(&mut self, edid: &[u8], origin: Origin) -> Result<(), AllocError> {
        let mut copy = KVec::new();
        copy.extend_from_slice(edid, GFP_KERNEL)?;
        (self.edid, self.edid_origin) = (copy, origin);
        self.ranges.clear();
        FrequencyRange::of_edid(edid).try_for_each(|range| self.add_range(range))
    }

    /// Returns the name in the monitor's EDID, which may hold any bytes.
    pub fn name(&self) -> Option<&[u8]> {
        const NAME_HEADER: &[u8] = &[0, 0, 0, 0xfc, 0];

        let padded = base_descriptors(&self.edid).find_map(|d| d.strip_prefix(NAME_HEADER))?;
        Some(padded.split(|&byte| byte == b'\n').next()?.trim_ascii())
    }

    /// Returns the monitor's descriptors.
    pub fn descriptors(&self) -> impl Iterator<Item = Descriptor<'_>> {
        const BLOCK_BYTES: usize = 128;
        const BLOCK_MAP_TAG: u8 = 0xf0;

        let blocks = self.edid.chunks(BLOCK_BYTES).enumerate();
        blocks.map(|(id, bytes)| Descriptor {
            id,
            kind: match (id, bytes) {
                (0, _) => DescriptorKind::BaseBlock,
                (_, [BLOCK_MAP_TAG, ..]) => DescriptorKind::BlockMap,
                _ => DescriptorKind::Other,
            },
            bytes,
            origin: self.edid_origin,
        })
    }
}

/// Returns the timings for a target whose monitor gives none, best first.
pub(super) fn additional_timings(kind: ConnectorKind) -> &'static [MonitorMode] {
    const fn mode(clock_khz: u32, h: [u16; 4], v: [u16; 4], sync: Polarity) -> MonitorMode {
        let horizontal = Axis::new(h[0], h[1], h[2], h[3], sync);
        let vertical = Axis::new(v[0], v[1], v[2], v[3], sync);
        MonitorMode::new(
            Signal::new(clock_khz, horizontal, vertical),
            Origin::Default,
        )
    }
    #[rustfmt::skip]
    static TIMINGS: [MonitorMode; 5] = [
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

impl fmt::Display for MonitorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Region(mode) => write!(f, "{mode} has its picture, sync and total out of order"),
            Self::Frequency(mode) => write!(f, "{mode} has no pixel clock"),
            Self::Duplicate(mode) => write!(f, "{mode} is listed twice"),
            Self::TooMany => write!(f, "a monitor has at most {MAX_MODES} modes"),
            Self::NoMemory => f.write_str("out of memory"),
        }
    }
}
