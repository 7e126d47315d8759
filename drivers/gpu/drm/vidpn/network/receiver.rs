// SPDX-License-Identifier: GPL-2.0

//! What the input of a monitor takes, beyond its list of modes.

use super::{
    try_copy,
    Decoder,
    Signal,
    PLAIN_BPC, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVec, //
};

/// Whether a monitor takes a mode as YCbCr 4:2:0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subsampling {
    /// It does not.
    Never,
    /// It takes the mode either way.
    Optional,
    /// It takes the mode in no other way.
    Required,
}

/// A set of depths, in bits a channel. Those of up to 8 bits are always in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Depths(u32);

impl Depths {
    /// Every depth.
    pub const ALL: Self = Self(u32::MAX);

    /// No depth beyond 8 bits.
    pub const PLAIN: Self = Self::up_to(PLAIN_BPC);

    /// Returns every depth up to `bpc`.
    pub const fn up_to(bpc: u8) -> Self {
        let top = if bpc < PLAIN_BPC { PLAIN_BPC } else { bpc };
        Self(u32::MAX >> 31u8.saturating_sub(top))
    }

    /// Returns the set with `bpc` added.
    pub fn with(self, bpc: u8) -> Self {
        Self(self.0 | 1u32.checked_shl(bpc.into()).unwrap_or(0))
    }

    /// Returns whether `bpc` is in the set.
    #[inline]
    pub fn contains(self, bpc: u8) -> bool {
        self.0
            .checked_shr(bpc.into())
            .is_some_and(|bits| bits & 1 != 0)
    }
}

/// The limits of an HDMI input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HdmiInput {
    /// The fastest TMDS clock.
    pub tmds_khz: u32,
    /// The fastest rate of FRL on the wire, or 0 if it has no FRL.
    pub frl_gbps: u8,
    /// The same for a compressed stream, or 0 if it has no DSC.
    pub dsc_gbps: u8,
    /// The limits of its DSC.
    pub decoder: Decoder,
}

/// The limits of a monitor's input that hold for all modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    /// The depths that it takes.
    pub depths: Depths,
    /// The depths that it takes as 4:2:0.
    pub subsampled_depths: Depths,
    /// Whether it takes YCbCr 4:2:2.
    pub ycbcr422: bool,
    /// Its limits, if it is HDMI. An EDID has none for DisplayPort, nor does it tell of DSC there.
    pub hdmi: Option<HdmiInput>,
}

impl Input {
    /// An input that limits nothing, but has no 4:2:2.
    pub const ANY: Self = Self {
        depths: Depths::ALL,
        subsampled_depths: Depths::ALL,
        ycbcr422: false,
        hdmi: None,
    };
}

/// What a monitor's input takes. By default that is anything but 4:2:2 and 4:2:0.
#[derive(Debug, PartialEq, Eq)]
pub struct Receiver {
    /// The limits that hold for all modes.
    pub input: Input,
    subsampled: KVec<(Signal, Subsampling)>,
}

impl Default for Receiver {
    fn default() -> Self {
        Self {
            input: Input::ANY,
            subsampled: KVec::new(),
        }
    }
}

impl Receiver {
    pub(super) fn try_clone(&self) -> Result<Self, AllocError> {
        Ok(Self {
            input: self.input,
            subsampled: try_copy(&self.subsampled)?,
        })
    }

    /// Records how the monitor takes `signal`. Of two records for one mode, the stricter stands.
    pub fn set_subsampling(&mut self, signal: Signal, how: Subsampling) -> Result<(), AllocError> {
        match self.subsampled.iter_mut().find(|known| known.0 == signal) {
            Some((_, known)) => *known = how.max(*known),
            None => self.subsampled.push((signal, how), GFP_KERNEL)?,
        }
        Ok(())
    }

    /// Returns whether the monitor takes `signal` as 4:2:0.
    #[inline]
    pub fn subsampling(&self, signal: &Signal) -> Subsampling {
        let known = self.subsampled.iter().find(|known| known.0 == *signal);
        known.map_or(Subsampling::Never, |known| known.1)
    }
}
