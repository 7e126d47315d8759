// SPDX-License-Identifier: GPL-2.0

//! The forms in which a mode can cross its link, and what it then takes of the link.
//!
//! As soon as one stream on a link is compressed, all pay for error correction. So each link is
//! counted twice, with no DSC and with as much as can be, and has room if either count has.

use crate::network::{
    prelude::*,
    Encoding,
    Fallback,
    Meter,
    DSC_BITS, //
};
use core::{
    array,
    ops::BitOr, //
};

/// The uncompressed forms, each by the fallback that it takes.
pub(super) const UNCOMPRESSED: [Option<Fallback>; 4] = [
    None,
    Some(Fallback::SixBits),
    Some(Fallback::Ycbcr422),
    Some(Fallback::Ycbcr420),
];

/// The number of uncompressed forms. Those after [`UNCOMPRESSED`] are for greater depths.
pub(super) const FORMS: usize = UNCOMPRESSED.len() + 3;

/// The demand of a stream that has no form for a count. No link has that much.
const NO_ROOM: u64 = 1 << 40;

/// What a stream takes of its link with no DSC on that link, and with it.
pub(super) type Demands = [u64; 2];

/// For each form, the targets on which a mode takes no more than that form does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Forms {
    uncompressed: [Set<TargetId>; FORMS],
    compressed: Set<TargetId>,
}

impl Forms {
    /// Returns the forms on `targets` alone.
    #[inline]
    pub(super) fn on(self, targets: Set<TargetId>) -> Self {
        Self {
            uncompressed: self.uncompressed.map(|own| own & targets),
            compressed: self.compressed & targets,
        }
    }

    /// Returns whether these include all of `other`, and so never take more of a link.
    #[inline]
    pub(super) fn cover(self, other: Self) -> bool {
        self | other == self
    }
}

impl BitOr for Forms {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self {
            uncompressed: array::from_fn(|n| self.uncompressed[n] | other.uncompressed[n]),
            compressed: self.compressed | other.compressed,
        }
    }
}

/// What a pixel of one target costs on its link. By default it is not counted.
#[derive(Clone, Copy, Default)]
pub(crate) struct PixelCost {
    /// Its bits in each uncompressed form. One that is not needed repeats the first.
    pub(super) bits: [u8; FORMS],
    /// What error correction adds once a stream on the link is compressed.
    pub(super) fec_ppm: u16,
}

impl PixelCost {
    /// Returns whether the stream takes a share of its link.
    #[inline]
    pub(super) fn is_counted(self) -> bool {
        self.bits[0] != 0
    }

    /// Returns the forms of a mode that `target` can be sent in `fewest_bits` uncompressed.
    #[inline]
    pub(super) fn forms(
        self,
        target: TargetId,
        fewest_bits: Option<u8>,
        compressed: bool,
    ) -> Forms {
        let set = |is_member: bool| {
            if is_member && self.is_counted() {
                Set::EMPTY.with(target)
            } else {
                Set::EMPTY
            }
        };
        let suffices = |bits| fewest_bits.is_some_and(|fewest| fewest <= bits);
        Forms {
            uncompressed: self.bits.map(|bits| set(suffices(bits))),
            compressed: set(compressed),
        }
    }

    /// Returns the cost and the forms of a stream that is sent in `encoding` and in no other.
    pub(super) fn only(mut self, target: TargetId, encoding: Encoding) -> (Self, Forms) {
        let bits = encoding.bits_per_pixel();
        if self.is_counted() {
            self.bits.fill(bits);
        }
        let fewest_bits = (!encoding.compressed).then_some(bits);
        (self, self.forms(target, fewest_bits, encoding.compressed))
    }

    /// Returns how much of a link `target` takes in the cheapest of `forms`.
    #[inline]
    pub(super) fn demands(
        self,
        meter: Meter,
        target: TargetId,
        clock_khz: u32,
        forms: &Forms,
    ) -> Demands {
        if clock_khz == 0 || !self.is_counted() {
            return [0; 2];
        }
        let own = self.bits.into_iter().zip(forms.uncompressed);
        let own = own.filter(|(_, targets)| targets.contains(target));
        let uncompressed = own.map(|(bits, _)| bits).min();
        let compressed = forms.compressed.contains(target).then_some(DSC_BITS);
        let demand = |bits: Option<u8>, fec_ppm| {
            bits.map_or(NO_ROOM, |bits| meter.demand(clock_khz, bits, fec_ppm))
        };
        let with_dsc = demand(compressed.or(uncompressed), self.fec_ppm);
        match self.fec_ppm {
            0 => [with_dsc; 2],
            _ => [demand(uncompressed, 0), with_dsc],
        }
    }
}
