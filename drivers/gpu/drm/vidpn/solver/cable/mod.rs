// SPDX-License-Identifier: GPL-2.0

//! The way from one target to its monitor, and the encodings that it allows.
//!
//! This module says which encodings a stream may try, and in which order. `way` checks one of them.
//! What a stream takes of a link that others may share is counted in [`super::load`].

mod way;

use self::way::{
    Fault,
    Way, //
};
use super::{
    forms::{
        Forms,
        PixelCost,
        FORMS,
        UNCOMPRESSED, //
    },
    Solver, //
};
use crate::network::{
    prelude::*,
    Depth,
    Encoding,
    Fallback,
    Receiver,
    Remedy,
    Sampling,
    Standard,
    Subsampling,
    DSC_BITS,
    MIN_BPC,
    PLAIN_BPC, //
};

/// The depths above 8 bits that a stream may keep, the greatest first.
const DEEP_BPC: [u8; 3] = [16, 12, 10];

/// The depth and the fallbacks of one mode.
#[derive(Clone, Copy)]
struct Options {
    /// The depth at which it is counted.
    bpc: u8,
    /// The fallbacks that it must take.
    required: Set<Fallback>,
    /// Those that it may take.
    allowed: Set<Fallback>,
}

/// One target's link, port and monitor, for a path of some depth.
#[derive(Clone, Copy)]
pub(crate) struct Cable<'a> {
    pub(super) target: TargetId,
    way: Way<'a>,
    depth: Depth,
    /// The most bits that a mode keeps whatever the other streams need, if it works alone so.
    kept_bpc: u8,
    receiver: Option<&'a Receiver>,
    /// The fallbacks that a mode may take. It takes 4:2:0 only if its monitor says so too.
    allowed: Set<Fallback>,
    /// The 4:2:0 that every mode is taken to allow, while [`Remedy::Subsampling`] is tried.
    assumed: Subsampling,
    pixel_cost: PixelCost,
    /// The forms of every mode that needs no 4:2:0, if nothing on the way tells modes apart.
    uniform: Option<Forms>,
}

impl<'a> Cable<'a> {
    #[inline]
    pub(super) fn of_path(solver: &Solver<'a>, path: &Path) -> Self {
        Self::new(solver, path.target, path.depth())
    }

    pub(super) fn new(solver: &Solver<'a>, target: TargetId, mut depth: Depth) -> Self {
        let remedy = solver.remedy;
        let receiver = solver.monitor(target).map(|monitor| &monitor.receiver);
        let mut way = Way::new(solver.caps, target, receiver);
        if let Some(link) = &mut way.link {
            link.dsc |= remedy == Some(Remedy::Compression) && link.standard.has_dsc();
        }
        if remedy == Some(Remedy::Shallower) {
            depth.bpc = depth.bpc.min(PLAIN_BPC);
            depth.is_exact = false;
        }
        if !depth.is_exact {
            depth.bpc = depth.bpc.max(way.least_bpc());
        }
        let mut cable = Self {
            target,
            way,
            depth,
            kept_bpc: depth.bpc,
            receiver,
            allowed: way.fallbacks(),
            assumed: Subsampling::Never,
            pixel_cost: PixelCost::default(),
            uniform: None,
        };
        let ends_in_hdmi = way.last_standard().is_some_and(Standard::is_hdmi);
        if remedy == Some(Remedy::Subsampling) && ends_in_hdmi {
            cable.assumed = Subsampling::Optional;
        }
        if depth.is_exact || depth.bpc <= MIN_BPC {
            cable.allowed = cable.allowed.without(Fallback::SixBits);
        }
        let whole = cable.encoding(Set::EMPTY, depth.bpc);
        if whole.bits_per_pixel() <= DSC_BITS {
            cable.allowed = cable.allowed.without(Fallback::Dsc);
        }
        if way.is_shared() {
            let bits = |fallback: Option<Fallback>| {
                let taken = fallback.into_iter().collect();
                cable.encoding(taken, depth.bpc).bits_per_pixel()
            };
            let usual = UNCOMPRESSED.map(bits);
            cable.pixel_cost = PixelCost {
                bits: core::array::from_fn(|n| *usual.get(n).unwrap_or(&usual[0])),
                fec_ppm: way.fec_ppm(),
            };
        }
        let may_keep = solver.is_query && !depth.is_exact && remedy != Some(Remedy::Shallower);
        if may_keep && way.keeps_depth() {
            let own = solver.caps.target(target);
            cable.keep_depth(own.map_or(PLAIN_BPC, |own| own.max_bpc));
        }
        if cable.allowed.is_empty() && way.takes_every_mode(whole) {
            let bits = Some(whole.bits_per_pixel());
            cable.uniform = Some(cable.pixel_cost.forms(target, bits, false));
        }
        cable
    }

    /// Lets each mode keep up to `max_bpc`, and adds the forms of the depths that the way has.
    #[inline(never)]
    fn keep_depth(&mut self, max_bpc: u8) {
        self.kept_bpc = self.kept_bpc.max(max_bpc);
        let mut spare = UNCOMPRESSED.len()..FORMS;
        for taken in [Set::EMPTY, Set::EMPTY.with(Fallback::Ycbcr420)] {
            for bpc in DEEP_BPC {
                let encoding = self.encoding(taken, bpc);
                let bits = encoding.bits_per_pixel();
                if self.way.check_bpc(encoding).is_ok() && !self.pixel_cost.bits.contains(&bits) {
                    let Some(form) = spare.next() else {
                        return;
                    };
                    self.pixel_cost.bits[form] = bits;
                }
            }
        }
    }

    /// Returns the depth that `signal` keeps, if alone it takes the fallbacks of `needed`, and
    /// beside others may take those of `allowed`.
    #[inline(never)]
    fn kept_depth(&self, signal: &Signal, needed: Set<Fallback>, allowed: Set<Fallback>) -> u8 {
        let compressed = needed | (allowed & Set::EMPTY.with(Fallback::Dsc));
        let is_kept = |&bpc: &u8| {
            let bits = self
                .encoding(needed.without(Fallback::Dsc), bpc)
                .bits_per_pixel();
            (self.depth.bpc..=self.kept_bpc).contains(&bpc)
                && !needed.contains(Fallback::SixBits)
                && self.pixel_cost.bits.contains(&bits)
                && (self.works_alone(signal, needed, bpc)
                    || self.works_alone(signal, compressed, bpc))
        };
        DEEP_BPC.into_iter().find(is_kept).unwrap_or(self.depth.bpc)
    }

    #[inline]
    fn works_alone(&self, signal: &Signal, taken: Set<Fallback>, bpc: u8) -> bool {
        let encoding = self.encoding(taken, bpc);
        self.way.check(signal, encoding).is_ok() && self.way.fits_alone(signal, encoding)
    }

    /// Returns the encoding with the fallbacks of `taken`, for a stream that has `bpc` without.
    #[inline]
    fn encoding(&self, taken: Set<Fallback>, bpc: u8) -> Encoding {
        Encoding {
            bpc: if taken.contains(Fallback::SixBits) {
                MIN_BPC
            } else if taken.is_empty() || self.depth.is_exact {
                bpc
            } else {
                // Neither DSC nor YCbCr has fewer bits.
                bpc.max(PLAIN_BPC)
            },
            channels: self.depth.channels,
            sampling: if taken.contains(Fallback::Ycbcr420) {
                Sampling::Ycbcr420
            } else if taken.contains(Fallback::Ycbcr422) {
                Sampling::Ycbcr422
            } else {
                Sampling::Full
            },
            compressed: taken.contains(Fallback::Dsc),
            is_hdmi: self.way.starts_as_hdmi(),
            is_converted: taken.contains(Fallback::Ycbcr420) && self.way.makes_420(),
        }
    }

    /// Returns whether the monitor takes `signal` as 4:2:0.
    #[inline]
    fn subsampling(&self, signal: &Signal) -> Subsampling {
        let taken = self.receiver.map(|own| own.subsampling(signal));
        taken.unwrap_or(Subsampling::Never).max(self.assumed)
    }

    /// Returns the sets of fallbacks that `options` has, in the order in which they are tried: a
    /// fallback is taken only once every set of those before it has failed.
    #[inline]
    fn tries(&self, options: Options) -> impl Iterator<Item = Set<Fallback>> {
        let mut steps = [Set::EMPTY; Fallback::ALL.len()];
        let mut count = 0;
        for fallback in self.way.order.iter() {
            if options.allowed.contains(fallback) {
                steps[count] = Set::EMPTY.with(fallback);
                count += 1;
            }
        }
        // The bits of a rank stand for the steps, from the lowest up.
        let mut ranks = 0..1u8 << count;
        core::iter::from_fn(move || loop {
            let rank = ranks.next()?;
            let mut taken = options.required;
            for (place, &step) in steps.iter().enumerate() {
                if (rank >> place) & 1 != 0 {
                    taken = taken | step;
                }
            }
            // There is one sampling at a time, and 6 bits are plain RGB.
            let most = 1 + usize::from(
                taken.contains(Fallback::Dsc) && !taken.contains(Fallback::SixBits),
            );
            if taken.len() <= most {
                return Some(taken);
            }
        })
    }

    /// Returns the fallbacks that `signal` has, which its monitor takes as 4:2:0 as `how` says.
    #[inline]
    fn options(&self, signal: &Signal, how: Subsampling) -> Options {
        let others = self.allowed.without(Fallback::Ycbcr420);
        let (required, allowed) = match how {
            Subsampling::Never => (Set::EMPTY, others),
            Subsampling::Optional => (Set::EMPTY, self.allowed),
            Subsampling::Required => (Set::EMPTY.with(Fallback::Ycbcr420), others),
        };
        let bpc = self.depth.bpc;
        let mut options = Options {
            bpc,
            required,
            allowed,
        };
        let sharing = self.way.sharing();
        let may_keep = self.kept_bpc > bpc;
        if may_keep || !(allowed - sharing).is_empty() {
            let works_alone = |&taken: &Set<Fallback>| self.works_alone(signal, taken, bpc);
            if let Some(needed) = self.tries(options).find(works_alone) {
                options.allowed = allowed & (needed | sharing);
                if may_keep {
                    options.bpc = self.kept_depth(signal, needed, options.allowed);
                }
            }
        }
        options
    }

    /// Returns the first encoding that reaches the monitor and `fits`, or else the cheapest. With
    /// each set of fallbacks, `best_bpc` is tried before the path's own depth.
    #[inline(never)]
    pub(super) fn choose(
        &self,
        signal: &Signal,
        best_bpc: u8,
        fits: &mut dyn FnMut(Encoding) -> bool,
    ) -> Encoding {
        let options = self.options(signal, self.subsampling(signal));
        let own = options.bpc;
        // No standard has an odd depth.
        let best = (best_bpc & !u8::from(self.way.has_standard())).max(own);
        let mut cheapest = self.encoding(options.required, own);
        for taken in self.tries(options) {
            for bpc in [best, own] {
                let encoding = self.encoding(taken, bpc);
                if self.way.check(signal, encoding).is_err() {
                    continue;
                }
                if fits(encoding) {
                    return encoding;
                }
                if encoding.bits_per_pixel() < cheapest.bits_per_pixel() {
                    cheapest = encoding;
                }
            }
        }
        cheapest
    }

    /// Returns what a pixel costs on a link that other targets may share.
    #[inline]
    pub(super) fn pixel_cost(&self) -> PixelCost {
        self.pixel_cost
    }

    /// Returns how much `signal` takes of an HDMI link, which is never shared, or else 0.
    pub(super) fn hdmi_demand(&self, signal: &Signal, encoding: Encoding) -> u64 {
        self.way.hdmi_demand(signal, encoding)
    }

    /// Returns the forms that most modes have: those of one that is too slow to meet any limit.
    #[inline]
    pub(super) fn usual_forms(&self) -> Forms {
        self.admit(&Signal::default()).unwrap_or_default()
    }

    /// Checks that some mode could have the path's depth.
    pub(super) fn check_depth(&self) -> Result<(), Refusal> {
        let check = |taken| self.way.check_bpc(self.encoding(taken, self.depth.bpc));
        let others = self.allowed.with(Fallback::Ycbcr420);
        match check(Set::EMPTY) {
            Err(_) if others.iter().any(|one| check(Set::of(&[one])).is_ok()) => Ok(()),
            verdict => verdict.map_err(|fault| self.way.refusal(fault)),
        }
    }

    /// Checks that `signal` can reach the monitor, and returns the forms in which it can.
    #[inline]
    pub(super) fn admit(&self, signal: &Signal) -> Result<Forms, Refusal> {
        match (self.uniform, self.subsampling(signal)) {
            (Some(forms), Subsampling::Never | Subsampling::Optional) => Ok(forms),
            (_, how) => self
                .find_forms(signal, how)
                .map_err(|fault| self.way.refusal(fault)),
        }
    }

    /// Tries every encoding. If none gets through, the fault is that of the last which exists.
    #[inline(never)]
    fn find_forms(&self, signal: &Signal, how: Subsampling) -> Result<Forms, Fault> {
        let mut cheapest: Option<Encoding> = None;
        let mut compresses = false;
        let mut fault = None;
        let mut dsc_fault = None;
        let options = self.options(signal, how);
        for taken in self.tries(options) {
            let encoding = self.encoding(taken, options.bpc);
            match self.way.check(signal, encoding) {
                Ok(()) if encoding.compressed => compresses = true,
                Ok(()) => {
                    if cheapest.is_none_or(|old| encoding.bits_per_pixel() < old.bits_per_pixel()) {
                        cheapest = Some(encoding);
                    }
                }
                Err(new) if new.is_lack_of_encoding() => fault = fault.or(Some(new)),
                Err(new) => {
                    fault = Some(new);
                    dsc_fault = fault.filter(|_| encoding.compressed).or(dsc_fault);
                }
            }
        }
        let fault = match cheapest {
            _ if compresses => None,
            None => fault,
            // If only DSC could make room on the link, what keeps it away is the better reason.
            Some(encoding) => dsc_fault.filter(|_| !self.way.fits_alone(signal, encoding)),
        };
        let fewest_bits = cheapest.map(|encoding| encoding.bits_per_pixel());
        match fault {
            Some(fault) => Err(fault),
            None => Ok(self.pixel_cost.forms(self.target, fewest_bits, compresses)),
        }
    }
}
