// SPDX-License-Identifier: GPL-2.0

//! The far end of a link: a target's own socket, and the decoder of a compressed stream.

use super::{
    MAX_BPC,
    MAX_PIXEL_CLOCK_KHZ,
    MAX_SIZE, //
};

/// The most slices into which DSC cuts a line.
pub const MAX_SLICES: u8 = 24;

/// The limits of a DSC decoder. It cuts each line into slices, and works on those side by side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decoder {
    /// The most slices in a line.
    pub slices: u8,
    /// The fastest pixel clock of one slice.
    pub slice_khz: u32,
    /// The widest slice.
    pub slice_width: u32,
    /// The most bits in a channel.
    pub max_bpc: u8,
    /// The fastest pixel clock of all slices together.
    pub max_pixel_clock_khz: u32,
    /// The widest line.
    pub max_width: u32,
    /// Whether it takes YCbCr 4:2:0.
    pub ycbcr420: bool,
}

impl Decoder {
    /// A decoder that takes every mode within the fixed bounds.
    pub const ANY: Self = Self {
        slices: MAX_SLICES,
        slice_khz: 400_000,
        slice_width: 2560,
        max_bpc: MAX_BPC,
        max_pixel_clock_khz: MAX_PIXEL_CLOCK_KHZ,
        max_width: MAX_SIZE.width,
        ycbcr420: true,
    };

    /// Returns the fastest pixel clock, if a slice takes `pixels` in each period of its own.
    pub(crate) fn fastest_khz(&self, pixels: u8) -> u64 {
        let slices = u64::from(self.slices) * u64::from(self.slice_khz) * u64::from(pixels);
        slices.min(self.max_pixel_clock_khz.into())
    }

    /// Returns the widest picture.
    pub(crate) fn widest(&self) -> u64 {
        (u64::from(self.slices) * u64::from(self.slice_width)).min(self.max_width.into())
    }
}

/// What a target's own socket can do, besides what its standard says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Socket {
    /// The lanes of a DisplayPort socket, if it says.
    pub lanes: Option<u8>,
    /// The fastest TMDS clock of an HDMI socket, if it says.
    pub max_tmds_khz: Option<u32>,
    /// The fastest rate of FRL of an HDMI socket, if it says.
    pub max_frl_gbps: Option<u8>,
    /// Whether YCbCr 4:2:2 gets through.
    pub ycbcr422: bool,
    /// Whether YCbCr 4:2:0 gets through.
    pub ycbcr420: bool,
    /// Whether its converter makes 4:2:0 out of 4:4:4, which the link then carries.
    pub makes_420: bool,
    /// Whether its stream may be compressed, on a link that has DSC.
    pub dsc: bool,
    /// Whether it can hand a compressed stream on to the monitor. With `None`, it can if it names a
    /// standard that has DSC and is not a dock's.
    pub dsc_passthrough: Option<bool>,
    /// The decoder of its stream, in the dock or in the monitor.
    pub decoder: Decoder,
}

impl Socket {
    /// A socket that says nothing more.
    pub const PLAIN: Self = Self {
        lanes: None,
        max_tmds_khz: None,
        max_frl_gbps: None,
        ycbcr422: true,
        ycbcr420: true,
        makes_420: false,
        dsc: true,
        dsc_passthrough: None,
        decoder: Decoder::ANY,
    };
}
