// SPDX-License-Identifier: GPL-2.0

//! What is left of the shared limits, in the form that a search adds to and takes from.

use crate::{
    network::{
        Capabilities,
        Limit,
        Link,
        Path,
        Set,
        MAX_LINKS, //
    },
    solver::load::{
        ClockSet,
        Cost,
        Load, //
    }, //
};

/// What is left of a limit that is not set. No sum of costs comes near it or overflows with it.
const ENDLESS: i64 = 1 << 60;

/// How a head's pixel clock loads the links.
#[derive(Clone, Copy, Default)]
pub(crate) struct LinkWeights {
    /// The links that carry the head and have a limit.
    pub(crate) links: Set<u8>,
    /// By link: how many of the head's targets are on it, and the sum of their bits a pixel.
    by_link: [[u16; 2]; MAX_LINKS],
}

impl LinkWeights {
    pub(crate) fn new<'a>(caps: &Capabilities, paths: impl IntoIterator<Item = &'a Path>) -> Self {
        let mut weights = Self::default();
        for path in paths {
            let Some(id) = caps.target(path.target).and_then(|target| target.link) else {
                continue;
            };
            let link = caps.links.get(usize::from(id)).copied().unwrap_or_default();
            if let Some([clock, bits]) = weights.by_link.get_mut(usize::from(id)) {
                *clock += link.pixel_clock_khz.map_or(0, |_| 1);
                *bits += link.bandwidth_mbps.map_or(0, |_| path.bits_per_pixel());
            }
            if link != Link::default() {
                weights.links = weights.links.with(id);
            }
        }
        weights
    }
}

/// The most that one head can cost. A figure below 0 admits nothing.
#[derive(Clone, Copy)]
pub(crate) struct Ceiling {
    clock_khz: i64,
    scalers: i64,
    misses: i64,
    memory_bytes: i64,
}

impl Ceiling {
    #[inline]
    pub(crate) fn admits(&self, cost: Cost) -> bool {
        i64::from(cost.clock_khz) <= self.clock_khz
            && i64::from(cost.scalers) <= self.scalers
            && i64::from(cost.misses) <= self.misses
            && signed(cost.memory_bytes) <= self.memory_bytes
    }
}

fn signed(amount: u64) -> i64 {
    amount.min(ENDLESS as u64) as i64
}

/// What is left of each limit that is set. A figure below 0 is overdrawn.
#[derive(Clone)]
pub(crate) struct Headroom {
    clock_khz: Option<i64>,
    scalers: Option<i64>,
    /// How many more heads may make a choice with [`Cost::misses`].
    pub(crate) misses: Option<i64>,
    memory_bytes: Option<i64>,
    /// By link: kilohertz and kilobits a second.
    links: [[i64; 2]; MAX_LINKS],
    /// The distinct clocks that are in use.
    pub(crate) clocks: ClockSet,
    pub(crate) max_clocks: usize,
}

impl Headroom {
    /// Returns what `load` leaves.
    pub(crate) fn new(caps: &Capabilities, load: &Load<'_>) -> Self {
        let mut headroom = Self {
            clock_khz: None,
            scalers: None,
            misses: None,
            memory_bytes: None,
            links: [[ENDLESS; 2]; MAX_LINKS],
            clocks: ClockSet::default(),
            max_clocks: usize::MAX,
        };
        for (limit, link, available) in caps.shared_limits() {
            let Some(available) = available else {
                continue;
            };
            let left = signed(available) - signed(load.sum(limit, link, |_, _| ()));
            match (
                limit,
                link.and_then(|l| headroom.links.get_mut(usize::from(l))),
            ) {
                (Limit::LinkClock, Some(link)) => link[0] = left,
                (Limit::LinkBandwidth, Some(link)) => link[1] = left,
                (Limit::PixelClock, _) => headroom.clock_khz = Some(left),
                (Limit::Scalers, _) => headroom.scalers = Some(left),
                (Limit::ScanoutMemory | Limit::VideoMemory, _) => {
                    headroom.memory_bytes = Some(left)
                }
                (Limit::Clocks, _) => {
                    (headroom.clocks, headroom.max_clocks) = (load.clocks(), available as usize);
                }
                _ => {}
            }
        }
        headroom
    }

    /// Charges a head with `new` in place of `old`. The distinct clocks are left to the caller.
    #[inline]
    pub(crate) fn exchange(&mut self, weights: &LinkWeights, old: Cost, new: Cost) {
        let take =
            |headroom: &mut Option<i64>, more: i64| *headroom = headroom.map(|left| left - more);
        let clock = i64::from(new.clock_khz) - i64::from(old.clock_khz);
        let memory = signed(new.memory_bytes) - signed(old.memory_bytes);
        take(&mut self.clock_khz, clock);
        take(&mut self.memory_bytes, memory);
        take(
            &mut self.scalers,
            i64::from(new.scalers) - i64::from(old.scalers),
        );
        take(
            &mut self.misses,
            i64::from(new.misses) - i64::from(old.misses),
        );
        for link in weights.links.iter().map(usize::from) {
            for (left, weight) in self.links[link].iter_mut().zip(weights.by_link[link]) {
                *left -= clock * i64::from(weight);
            }
        }
    }

    /// Returns whether the adapter's totals or one of `links` is overdrawn.
    #[inline]
    pub(crate) fn is_overdrawn(&self, links: Set<u8>) -> bool {
        let totals = self.figures(None).into_iter().take(4);
        let mut links = links.iter().map(|link| self.links[usize::from(link)]);
        totals.min() < Some(0) || links.any(|[clock, bits]| clock.min(bits) < 0)
    }

    /// Returns what is left of the adapter's totals and of one link.
    #[inline]
    pub(crate) fn figures(&self, link: Option<u8>) -> [i64; 6] {
        let [link_clock, link_bits] = link.map_or([0; 2], |link| self.links[usize::from(link)]);
        let totals = [self.clock_khz, self.scalers, self.misses, self.memory_bytes];
        let [clock, scalers, misses, memory] = totals.map(|left| left.unwrap_or(ENDLESS));
        [clock, scalers, misses, memory, link_clock, link_bits]
    }

    /// Returns the most that a head with `weights` can cost, apart from the distinct clocks.
    pub(crate) fn ceiling(&self, weights: &LinkWeights) -> Ceiling {
        let [mut clock_khz, scalers, misses, memory_bytes, ..] = self.figures(None);
        for link in weights.links.iter().map(usize::from) {
            for (left, weight) in self.links[link].into_iter().zip(weights.by_link[link]) {
                clock_khz =
                    clock_khz.min(left.checked_div_euclid(weight.into()).unwrap_or(ENDLESS));
            }
        }
        Ceiling {
            clock_khz,
            scalers,
            misses,
            memory_bytes,
        }
    }

    /// Returns `cost` without the figures that no limit counts for a head with `weights`.
    #[inline]
    pub(crate) fn counted(&self, weights: &LinkWeights, cost: Cost) -> Cost {
        let timed = self.clock_khz.is_some() || !weights.links.is_empty();
        Cost {
            clock_khz: match timed || self.max_clocks != usize::MAX {
                true => cost.clock_khz,
                false => 0,
            },
            scalers: self.scalers.map_or(0, |_| cost.scalers),
            misses: cost.misses,
            memory_bytes: self.memory_bytes.map_or(0, |_| cost.memory_bytes),
        }
    }
}
