// SPDX-License-Identifier: GPL-2.0

//! What the solver knows of a monitor: its modes, its name and the rates that it can follow.

use super::{
    named,
    prelude::*,
    try_copy,
    Axis,
    ConnectorKind,
    Polarity::{
        self,
        Negative,
        Positive, //
    },
    Receiver,
    MAX_MODES, //
};
use core::{
    fmt,
    ops::RangeInclusive, //
};

/// Returns the four 18-byte descriptors of an EDID's base block.
fn descriptors(edid: &[u8]) -> impl Iterator<Item = &[u8]> {
    edid.get(54..126).unwrap_or_default().chunks_exact(18)
}

/// The rates that a monitor can follow.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct FrequencyRange {
    pub(crate) refresh_millihz: RangeInclusive<u32>,
    line_rate_hz: RangeInclusive<u64>,
    max_clock_khz: u32,
    /// Whether the monitor follows any timing within these, and not only those of a formula.
    pub(crate) is_limits_only: bool,
}

impl FrequencyRange {
    /// Reads a descriptor of an EDID, if it holds display range limits.
    pub(crate) fn parse(descriptor: &[u8]) -> Option<Self> {
        const RANGE_TAG: u8 = 0xfd;
        let &[0, 0, 0, RANGE_TAG, offsets, v_min, v_max, h_min, h_max, clock, ..] = descriptor
        else {
            return None;
        };
        // Each rate has a flag that adds 255 to it.
        let rate =
            |rate: u8, flag: u8| (u32::from(rate) + u32::from((offsets >> flag) & 1) * 255) * 1000;
        Some(Self {
            refresh_millihz: rate(v_min, 0)..=rate(v_max, 1),
            line_rate_hz: rate(h_min, 2).into()..=rate(h_max, 3).into(),
            max_clock_khz: u32::from(clock) * 10_000,
            is_limits_only: descriptor.get(10) == Some(&0x01),
        })
    }

    fn admits(&self, signal: &Signal) -> bool {
        self.refresh_millihz.contains(&signal.refresh_millihz())
            && self.line_rate_hz.contains(&signal.line_rate_hz())
            && signal.clock_khz <= self.max_clock_khz
    }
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
    preferred: Option<Signal>,
    ranges: KVec<FrequencyRange>,
    name: [u8; 13],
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
            receiver: self.receiver.try_clone()?,
            ..*self
        })
    }

    /// Creates a monitor on `target` with no mode yet. Its EDID, which may be empty, gives its name
    /// and its frequency ranges.
    pub fn new(target: TargetId, edid: &[u8]) -> Result<Self, AllocError> {
        const NAME_HEADER: &[u8] = &[0, 0, 0, 0xfc, 0];
        let mut ranges = KVec::new();
        for range in descriptors(edid).filter_map(FrequencyRange::parse) {
            ranges.push(range, GFP_KERNEL)?;
        }
        let name = descriptors(edid).find_map(|d| d.strip_prefix(NAME_HEADER)?.try_into().ok());
        Ok(Self {
            target,
            modes: KVec::new(),
            preferred: None,
            ranges,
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
        self.preferred
    }

    /// Returns whether the monitor follows `signal`, one of the modes that it is offered.
    ///
    /// Ranges prune only the additional timings: real monitors list modes outside their own.
    pub(crate) fn follows(&self, signal: &Signal) -> bool {
        !self.modes.is_empty()
            || self.ranges.is_empty()
            || self.ranges.iter().any(|range| range.admits(signal))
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
