// SPDX-License-Identifier: GPL-2.0

//! Sizes, and the signals that are a target's modes.

use super::Unit;
use core::fmt;

/// A size in pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Size {
    /// Pixels across.
    pub width: u32,
    /// Pixels down.
    pub height: u32,
}

impl Size {
    /// Creates a size.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// Returns the number of pixels.
    pub fn area(self) -> u64 {
        u64::from(self.width) * u64::from(self.height)
    }

    /// Returns the size with its axes swapped.
    pub fn swapped(self) -> Self {
        Self::new(self.height, self.width)
    }

    /// Returns whether neither axis is longer than `other`'s.
    pub fn fits_in(self, other: Self) -> bool {
        self.width <= other.width && self.height <= other.height
    }

    /// Returns the size cut down to `other` on each axis.
    pub fn clipped_to(self, other: Self) -> Self {
        Self::new(self.width.min(other.width), self.height.min(other.height))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}

/// The polarity of a sync pulse.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Polarity {
    /// The mode does not say.
    #[default]
    Unspecified,
    /// Active high.
    Positive,
    /// Active low.
    Negative,
}

/// The timing of one axis, in pixels or lines from the first active one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Axis {
    /// Where the picture ends.
    pub active: u16,
    /// Where the sync pulse starts.
    pub sync_start: u16,
    /// Where the sync pulse ends.
    pub sync_end: u16,
    /// Where blanking ends.
    pub total: u16,
    /// The sync pulse's polarity.
    pub polarity: Polarity,
}

impl Axis {
    /// Creates an axis from the figures of a modeline.
    pub const fn new(
        active: u16,
        sync_start: u16,
        sync_end: u16,
        total: u16,
        polarity: Polarity,
    ) -> Self {
        Self {
            active,
            sync_start,
            sync_end,
            total,
            polarity,
        }
    }

    /// Returns whether there is a picture, and the sync pulse lies in the blanking after it.
    pub fn is_ordered(&self) -> bool {
        0 < self.active
            && self.active <= self.sync_start
            && self.sync_start <= self.sync_end
            && self.sync_end <= self.total
    }
}

/// A target mode: the timing of a `drm_display_mode`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signal {
    /// The pixel clock.
    pub clock_khz: u32,
    /// The timing of a line.
    pub horizontal: Axis,
    /// The timing of a frame, which is both fields if it is interlaced.
    pub vertical: Axis,
    /// Whether a frame is sent as two fields.
    pub interlaced: bool,
    /// Whether each line is sent twice.
    pub double_scan: bool,
}

impl Signal {
    /// Creates a progressive signal.
    pub const fn new(clock_khz: u32, horizontal: Axis, vertical: Axis) -> Self {
        Self {
            clock_khz,
            horizontal,
            vertical,
            interlaced: false,
            double_scan: false,
        }
    }

    /// Returns the active size.
    pub fn size(&self) -> Size {
        Size::new(self.horizontal.active.into(), self.vertical.active.into())
    }

    /// Returns the lines that are sent for a frame, blanking included.
    pub fn frame_lines(&self) -> u64 {
        u64::from(self.vertical.total) << u8::from(self.double_scan)
    }

    /// Returns the pixels that are sent for a frame, blanking included.
    pub fn frame_pixels(&self) -> u64 {
        u64::from(self.horizontal.total) * self.frame_lines()
    }

    /// Returns the rate of vertical blanks to the nearest millihertz, or 0 for an empty frame.
    pub fn refresh_millihz(&self) -> u32 {
        let ticks = (u64::from(self.clock_khz) * 1_000_000) << u8::from(self.interlaced);
        let pixels = self.frame_pixels();
        let rate = (ticks + pixels / 2).checked_div(pixels).unwrap_or(0);
        rate.try_into().unwrap_or(u32::MAX)
    }

    /// Returns the rate of lines, or 0 for an empty line.
    pub fn line_rate_hz(&self) -> u64 {
        (u64::from(self.clock_khz) * 1000)
            .checked_div(self.horizontal.total.into())
            .unwrap_or(0)
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scan = if self.interlaced { "i" } else { "" };
        let rate = Unit::Millihertz.amount(self.refresh_millihz().into());
        write!(f, "{}{scan}@{}", self.size(), rate.without_unit())
    }
}
