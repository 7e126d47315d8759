// SPDX-License-Identifier: GPL-2.0

//! What is left of the shared limits, in the form that a search adds to and takes from.

use super::{
    clocks::ClockSet,
    load::{
        Cost,
        Load, //
    },
    Capabilities,
    Limit,
    Link,
    Path,
    Set,
    MAX_LINKS, //
};

/// The room of a limit that is not set. No sum of costs comes near it or overflows with it.
const ENDLESS: i64 = 1 << 60;

/// How a head's pixel clock loads the links.
#[derive(Clone, Copy, Default)]
pub(super) struct Lanes {
    /// The links that carry the head and have a limit.
    pub(super) links: Set<u8>,
    /// By link: the head's targets on it, and the sum of their bits a pixel.
    weights: [[u16; 2]; MAX_LINKS],
}

impl Lanes {
    pub(super) fn new<'a>(caps: &Capabilities, paths: impl IntoIterator<Item = &'a Path>) -> Self {
        let mut lanes = Self::default();
        for path in paths {
            let Some(id) = caps.target(path.target).and_then(|target| target.link) else {
                continue;
            };
            let link = caps.links.get(usize::from(id)).copied().unwrap_or_default();
            if let Some([clock, bits]) = lanes.weights.get_mut(usize::from(id)) {
                *clock += link.pixel_clock_khz.map_or(0, |_| 1);
                *bits += link.bandwidth_mbps.map_or(0, |_| path.bits_per_pixel());
            }
            if link != Link::default() {
                lanes.links = lanes.links.with(id);
            }
        }
        lanes
    }
}

/// The most that one head can cost. A figure below 0 admits nothing.
#[derive(Clone, Copy)]
pub(super) struct Ceiling {
    clock_khz: i64,
    tokens: i64,
    memory_bytes: i64,
}

impl Ceiling {
    #[inline]
    pub(super) fn admits(&self, cost: Cost) -> bool {
        i64::from(cost.clock_khz) <= self.clock_khz
            && i64::from(cost.tokens) <= self.tokens
            && signed(cost.memory_bytes) <= self.memory_bytes
    }
}

fn signed(amount: u64) -> i64 {
    amount.min(ENDLESS as u64) as i64
}

/// What is left of each limit that is set. A figure below 0 is overdrawn.
#[derive(Clone)]
pub(super) struct Room {
    clock_khz: Option<i64>,
    pub(super) tokens: Option<i64>,
    memory_bytes: Option<i64>,
    /// By link: kilohertz and kilobits a second.
    links: [[i64; 2]; MAX_LINKS],
    /// The distinct clocks that are in use.
    pub(super) clocks: ClockSet,
    pub(super) max_clocks: usize,
}

impl Room {
    /// Returns what `load` leaves.
    pub(super) fn new(caps: &Capabilities, load: &Load<'_>) -> Self {
        let mut room = Self {
            clock_khz: None,
            tokens: None,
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
            match (limit, link.and_then(|l| room.links.get_mut(usize::from(l)))) {
                (Limit::LinkClock, Some(link)) => link[0] = left,
                (Limit::LinkBandwidth, Some(link)) => link[1] = left,
                (Limit::PixelClock, _) => room.clock_khz = Some(left),
                (Limit::Scalers, _) => room.tokens = Some(left),
                (Limit::ScanoutMemory | Limit::VideoMemory, _) => room.memory_bytes = Some(left),
                (Limit::Clocks, _) => {
                    (room.clocks, room.max_clocks) = (load.clocks(), available as usize);
                }
                _ => {}
            }
        }
        room
    }

    /// Charges a head with `new` in place of `old`. The distinct clocks are left to the caller.
    #[inline]
    pub(super) fn exchange(&mut self, lanes: &Lanes, old: Cost, new: Cost) {
        let take = |room: &mut Option<i64>, more: i64| *room = room.map(|left| left - more);
        let clock = i64::from(new.clock_khz) - i64::from(old.clock_khz);
        let memory = signed(new.memory_bytes) - signed(old.memory_bytes);
        take(&mut self.clock_khz, clock);
        take(&mut self.memory_bytes, memory);
        take(
            &mut self.tokens,
            i64::from(new.tokens) - i64::from(old.tokens),
        );
        for link in lanes.links.iter().map(usize::from) {
            for (left, weight) in self.links[link].iter_mut().zip(lanes.weights[link]) {
                *left -= clock * i64::from(weight);
            }
        }
    }

    /// Returns whether the adapter's totals or one of `links` is overdrawn.
    #[inline]
    pub(super) fn is_overdrawn(&self, links: Set<u8>) -> bool {
        let [clock, tokens, memory, ..] = self.figures(None);
        let mut links = links.iter().map(|link| self.links[usize::from(link)]);
        clock.min(tokens).min(memory) < 0 || links.any(|[clock, bits]| clock.min(bits) < 0)
    }

    /// Returns what is left of the adapter's totals and of one link.
    #[inline]
    pub(super) fn figures(&self, link: Option<u8>) -> [i64; 5] {
        let [link_clock, link_bits] = link.map_or([0; 2], |link| self.links[usize::from(link)]);
        let totals = [self.clock_khz, self.tokens, self.memory_bytes];
        let [clock, tokens, memory] = totals.map(|left| left.unwrap_or(ENDLESS));
        [clock, tokens, memory, link_clock, link_bits]
    }

    /// Returns the most that a head on `lanes` can cost, apart from the distinct clocks.
    pub(super) fn ceiling(&self, lanes: &Lanes) -> Ceiling {
        let [mut clock_khz, tokens, memory_bytes, ..] = self.figures(None);
        for link in lanes.links.iter().map(usize::from) {
            for (left, weight) in self.links[link].into_iter().zip(lanes.weights[link]) {
                clock_khz =
                    clock_khz.min(left.checked_div_euclid(weight.into()).unwrap_or(ENDLESS));
            }
        }
        Ceiling {
            clock_khz,
            tokens,
            memory_bytes,
        }
    }

    /// Returns `cost` without the figures that no limit counts for a head on `lanes`.
    #[inline]
    pub(super) fn counted(&self, lanes: &Lanes, cost: Cost) -> Cost {
        let timed = self.clock_khz.is_some() || !lanes.links.is_empty();
        Cost {
            clock_khz: match timed || self.max_clocks != usize::MAX {
                true => cost.clock_khz,
                false => 0,
            },
            tokens: self.tokens.map_or(0, |_| cost.tokens),
            memory_bytes: self.memory_bytes.map_or(0, |_| cost.memory_bytes),
        }
    }
}
