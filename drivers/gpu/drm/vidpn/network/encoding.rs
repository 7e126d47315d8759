// SPDX-License-Identifier: GPL-2.0

//! How the pixels of a path are sent.

use super::{
    set::named,
    PLAIN_BPC, //
};
use core::fmt;

/// The bits that DSC leaves of a pixel, at its strongest.
pub(crate) const DSC_BITS: u8 = 8;

/// The colour depth that a path asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Depth {
    /// The bits in a channel.
    pub(crate) bpc: u8,
    /// The channels in a pixel.
    pub(crate) channels: u8,
    /// Whether only this depth will do. Otherwise a link may send more bits if it has no fewer, or
    /// fall to 6.
    pub(crate) is_exact: bool,
}

/// How many pixels share their two colour channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sampling {
    /// Each has its own.
    Full,
    /// Two do.
    Ycbcr422,
    /// Four do.
    Ycbcr420,
}

impl Sampling {
    /// Returns the pixels that a slice of HDMI's DSC takes in one period of its clock.
    pub(crate) fn pixels_a_period(self) -> u8 {
        match self {
            Self::Full => 1,
            Self::Ycbcr422 | Self::Ycbcr420 => 2,
        }
    }
}

/// The form in which a head's pixels cross its link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    /// The bits in a channel, before any compression.
    pub bpc: u8,
    /// The channels in a pixel.
    pub channels: u8,
    /// The sampling of its colours.
    pub sampling: Sampling,
    /// Whether it is compressed with DSC.
    pub compressed: bool,
    /// Whether the link is HDMI, which sends 4:2:2 in the same room at every depth.
    pub is_hdmi: bool,
    /// Whether the link carries 4:4:4, out of which a converter makes the sampling.
    pub is_converted: bool,
}

impl Encoding {
    /// Returns the bits that a pixel takes on a link.
    #[inline]
    pub fn bits_per_pixel(&self) -> u8 {
        let whole = self.bpc.saturating_mul(self.channels);
        match self.sampling {
            _ if self.compressed => DSC_BITS,
            _ if self.channels == 1 || self.is_converted => whole,
            Sampling::Full => whole,
            Sampling::Ycbcr422 if self.is_hdmi => 24,
            Sampling::Ycbcr422 => self.bpc.saturating_mul(2),
            Sampling::Ycbcr420 => whole.div_ceil(2),
        }
    }

    /// Returns the same stream as HDMI carries it, with 8 bits a channel at least.
    #[inline]
    pub(crate) fn on_hdmi(self) -> Self {
        Self {
            bpc: self.bpc.max(PLAIN_BPC),
            is_hdmi: true,
            is_converted: false,
            ..self
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sampling = match self.sampling {
            Sampling::Full => "",
            Sampling::Ycbcr422 => " 4:2:2",
            Sampling::Ycbcr420 => " 4:2:0",
        };
        let compression = if self.compressed { " with DSC" } else { "" };
        write!(f, "{} bits{sampling}{compression}", self.bpc)
    }
}

named! {
    /// A change of encoding with which a refused network would work. Each name follows the word
    /// "fits" in a refusal.
    Remedy {
        /// The paths that ask for an exact depth, or that keep a great one, give that up.
        Shallower = "at 8 bits",
        /// The links whose standards allow it compress.
        Compression = "with DSC",
        /// The monitors on HDMI take every mode as 4:2:0.
        Subsampling = "as 4:2:0, on a monitor that takes that",
    }
}
