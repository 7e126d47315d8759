// SPDX-License-Identifier: GPL-2.0

//! How the pixels of a path are sent.

use super::set::named;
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
    /// Whether only this depth will do. Otherwise a link that needs more bits may send more.
    pub(crate) is_exact: bool,
}

/// The form in which a head's pixels cross its link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    /// The bits in a channel, before any compression.
    pub bpc: u8,
    /// The channels in a pixel.
    pub channels: u8,
    /// Whether it is YCbCr 4:2:0, in which four pixels share their two colour channels.
    pub subsampled: bool,
    /// Whether it is compressed with DSC.
    pub compressed: bool,
}

impl Encoding {
    /// Returns the bits that a pixel takes on a link.
    #[inline]
    pub fn bits_per_pixel(&self) -> u8 {
        let whole = self.bpc.saturating_mul(self.channels);
        if self.compressed {
            DSC_BITS
        } else if self.subsampled && self.channels > 1 {
            whole.div_ceil(2)
        } else {
            whole
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sampling = if self.subsampled { " 4:2:0" } else { "" };
        let compression = if self.compressed { " with DSC" } else { "" };
        write!(f, "{} bits{sampling}{compression}", self.bpc)
    }
}

named! {
    /// A change of encoding with which a refused network would work. Each name follows the word
    /// "fits" in a refusal.
    Remedy {
        /// The paths that ask for an exact depth give that up.
        Shallower = "at 8 bits",
        /// The links whose standards allow it compress.
        Compression = "with DSC",
        /// The monitors on HDMI take every mode as 4:2:0.
        Subsampling = "as 4:2:0, on a monitor that takes that",
    }
}
