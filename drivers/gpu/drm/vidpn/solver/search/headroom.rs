// SPDX-License-Identifier: GPL-2.0

//! What is left of the shared limits, in the form that a search adds to and takes from.

use crate::{
    network::{
        prelude::*,
        Meter,
        MAX_LINKS,
        MAX_PIXEL_CLOCK_KHZ, //
    },
    solver::{
        cable::Cable,
        forms::{
            Forms,
            PixelCost, //
        },
        load::{
            ClockSet,
            Cost,
            Load, //
        }, //
    }, //
};
use core::array;

/// What is left of a limit that is not set. No sum of costs comes near it or overflows with it.
const UNLIMITED: i64 = 1 << 60;

/// An amount of a link: its pixel clock, and its capacity with no DSC on it and with it.
type LinkFigures = [i64; 3];

/// Returns whether a link with this much left carries its streams.
#[inline]
fn has_room([clock_khz, plain, with_dsc]: LinkFigures) -> bool {
    clock_khz >= 0 && plain.max(with_dsc) >= 0
}

/// How one target loads its link.
#[derive(Clone, Copy, Default)]
struct Weight {
    link: LinkId,
    pixel_cost: PixelCost,
    meter: Meter,
}

impl Weight {
    /// Returns the pixel clock and the capacity that `target` takes of its link at `cost`.
    #[inline]
    fn demand(&self, target: TargetId, cost: &Cost) -> LinkFigures {
        let pixel_cost = self.pixel_cost;
        let [plain, with_dsc] = pixel_cost.demands(self.meter, target, cost.clock_khz, &cost.forms);
        [cost.clock_khz.into(), signed(plain), signed(with_dsc)]
    }
}

/// How a head's pixel clock loads the links.
#[derive(Clone, Copy, Default)]
pub(crate) struct LinkWeights {
    /// The links that carry the head and have a limit.
    pub(crate) links: Set<LinkId>,
    /// The head's targets that are on those.
    targets: Set<TargetId>,
    by_target: [Weight; MAX_TARGETS],
    /// The forms that most of its modes have.
    usual: Forms,
}

impl LinkWeights {
    pub(crate) fn new<'a>(
        caps: &Capabilities,
        cables: impl IntoIterator<Item = Cable<'a>>,
    ) -> Self {
        let mut weights = Self::default();
        for cable in cables {
            let id = caps.target(cable.target).and_then(|target| target.link);
            let Some((id, link)) = id.zip(caps.link_of(cable.target)) else {
                continue;
            };
            let capacity = link.capacity(&caps.transmitter);
            let has_limit = capacity.is_some() || link.pixel_clock_khz.is_some();
            if has_limit && cable.pixel_cost().is_counted() {
                weights.usual = weights.usual | cable.usual_forms();
                weights.links = weights.links.with(id);
                weights.targets = weights.targets.with(cable.target);
                weights.by_target[cable.target] = Weight {
                    link: id,
                    pixel_cost: cable.pixel_cost(),
                    meter: capacity.map(|all| all.meter).unwrap_or_default(),
                };
            }
        }
        weights
    }

    #[inline]
    fn iter(&self) -> impl Iterator<Item = (TargetId, &Weight)> {
        let targets = self.targets.iter();
        targets.map(|target| (target, &self.by_target[target]))
    }
}

/// The most that one head can cost in its usual forms. A figure below 0 admits nothing.
#[derive(Clone, Copy)]
pub(crate) struct Ceiling {
    clock_khz: i64,
    scalers: i64,
    misses: i64,
    memory_bytes: i64,
    /// The head's targets on links that have a limit, and their usual forms.
    targets: Set<TargetId>,
    forms: Forms,
}

impl Ceiling {
    /// Returns whether a cost with `forms` that [`Ceiling::admits`] refuses is sure not to fit.
    #[inline]
    pub(crate) fn is_exact_for(&self, forms: Forms) -> bool {
        forms.on(self.targets) == self.forms
    }

    /// Returns whether `cost` is sure to fit.
    #[inline]
    pub(crate) fn admits(&self, cost: Cost) -> bool {
        i64::from(cost.clock_khz) <= self.clock_khz
            && i64::from(cost.scalers) <= self.scalers
            && i64::from(cost.misses) <= self.misses
            && signed(cost.memory_bytes) <= self.memory_bytes
            && (cost.clock_khz == 0 || cost.forms.cover(self.forms))
    }
}

fn signed(amount: u64) -> i64 {
    amount.min(UNLIMITED as u64) as i64
}

/// The amount that is left of each limit, with `None` for one that is not set. A figure below 0
/// means that the limit is exceeded.
#[derive(Clone)]
pub(crate) struct Headroom {
    clock_khz: Option<i64>,
    scalers: Option<i64>,
    /// How many more heads may make a choice with [`Cost::misses`].
    pub(crate) misses: Option<i64>,
    memory_bytes: Option<i64>,
    links: [LinkFigures; MAX_LINKS],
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
            links: [[UNLIMITED; 3]; MAX_LINKS],
            clocks: ClockSet::default(),
            max_clocks: usize::MAX,
        };
        for (limit, link, available) in caps.shared_limits() {
            let Some(available) = available else {
                continue;
            };
            if let Some(link) = link.filter(|_| limit != Limit::LinkClock) {
                let left = load
                    .link_totals(link)
                    .map(|used| signed(available) - signed(used));
                headroom.links[link][1..].copy_from_slice(&left);
                continue;
            }
            let left = signed(available) - signed(load.total(limit, link));
            match (limit, link) {
                (Limit::LinkClock, Some(link)) => headroom.links[link][0] = left,
                (Limit::PixelClock, _) => headroom.clock_khz = Some(left),
                (Limit::Scalers, _) => headroom.scalers = Some(left),
                (Limit::ScanoutMemory | Limit::VideoMemory, _) => {
                    headroom.memory_bytes = Some(left)
                }
                (Limit::Clocks, _) => {
                    headroom.clocks = load.clocks();
                    headroom.max_clocks = available as usize;
                }
                _ => {}
            }
        }
        headroom
    }

    /// Charges a head with `new` in place of `old`. The distinct clocks are left to the caller.
    #[inline]
    pub(crate) fn exchange(&mut self, weights: &LinkWeights, old: Cost, new: Cost) {
        self.exchange_most(weights, [old], [new]);
    }

    /// Does the same for a head that may have any of several costs, and is charged the most of each
    /// figure.
    #[inline]
    pub(crate) fn exchange_most<const N: usize>(
        &mut self,
        weights: &LinkWeights,
        old: [Cost; N],
        new: [Cost; N],
    ) {
        let take = |headroom: &mut Option<i64>, figure: fn(Cost) -> i64| {
            let most = |costs: [Cost; N]| costs.map(figure).into_iter().max().unwrap_or(0);
            *headroom = headroom.map(|left| left - (most(new) - most(old)));
        };
        take(&mut self.clock_khz, |cost| cost.clock_khz.into());
        take(&mut self.memory_bytes, |cost| signed(cost.memory_bytes));
        take(&mut self.scalers, |cost| cost.scalers.into());
        take(&mut self.misses, |cost| cost.misses.into());
        for (target, weight) in weights.iter() {
            let most = |costs: &[Cost; N]| {
                let demands = costs.iter().map(|cost| weight.demand(target, cost));
                demands.fold([0; 3], |a, b| array::from_fn(|n| a[n].max(b[n])))
            };
            let left = &mut self.links[weight.link];
            let old = most(&old);
            let new = most(&new);
            *left = array::from_fn(|n| left[n] + old[n] - new[n]);
        }
    }

    /// Returns whether the links have room for a head at `cost`.
    #[inline]
    fn links_carry(&self, weights: &LinkWeights, cost: &Cost) -> bool {
        weights.links.iter().all(|link| {
            let carried = weights.iter().filter(|(_, weight)| weight.link == link);
            let left = carried.fold(self.links[link], |left, (target, weight)| {
                let demand = weight.demand(target, cost);
                array::from_fn(|n| left[n] - demand[n])
            });
            has_room(left)
        })
    }

    /// Returns whether a head can have `cost`, apart from the distinct clocks. Unlike a
    /// [`Ceiling`], this is exact for any forms.
    #[inline(never)]
    pub(crate) fn admits(&self, weights: &LinkWeights, cost: Cost) -> bool {
        self.totals_ceiling().admits(cost) && self.links_carry(weights, &cost)
    }

    /// Returns the fastest pixel clock that the links carry for a head, or -1 if they are
    /// overdrawn.
    ///
    /// Time slots are whole, so this is a binary search and not a division.
    fn fastest_on_links(&self, weights: &LinkWeights) -> i64 {
        let carries = |clock_khz: i64| {
            let cost = Cost {
                clock_khz: clock_khz as u32,
                forms: weights.usual,
                ..Cost::default()
            };
            self.links_carry(weights, &cost)
        };
        let mut carried = -1;
        let mut refused = MAX_PIXEL_CLOCK_KHZ.into();
        if carries(refused) {
            return UNLIMITED;
        }
        while refused - carried > 1 {
            let middle = carried + (refused - carried) / 2;
            if carries(middle) {
                carried = middle
            } else {
                refused = middle
            }
        }
        carried
    }

    /// Returns whether the adapter's totals or one of `links` is overdrawn.
    #[inline]
    pub(crate) fn is_overdrawn(&self, links: Set<LinkId>) -> bool {
        let totals = self.figures(None).into_iter().take(4);
        let mut links = links.iter().map(|link| self.links[link]);
        totals.min() < Some(0) || !links.all(has_room)
    }

    /// Returns what is left of the adapter's totals and of one link.
    #[inline]
    pub(crate) fn figures(&self, link: Option<LinkId>) -> [i64; 7] {
        let [link_clock, plain, with_dsc] = link.map_or([0; 3], |link| self.links[link]);
        let totals = [self.clock_khz, self.scalers, self.misses, self.memory_bytes];
        let [clock, scalers, misses, memory] = totals.map(|left| left.unwrap_or(UNLIMITED));
        [clock, scalers, misses, memory, link_clock, plain, with_dsc]
    }

    /// Returns the most that a head on no link can cost, apart from the distinct clocks.
    fn totals_ceiling(&self) -> Ceiling {
        let [clock_khz, scalers, misses, memory_bytes, ..] = self.figures(None);
        Ceiling {
            clock_khz,
            scalers,
            misses,
            memory_bytes,
            targets: Set::EMPTY,
            forms: Forms::default(),
        }
    }

    /// Returns the same for a head with `weights`.
    pub(crate) fn ceiling(&self, weights: &LinkWeights) -> Ceiling {
        let totals = self.totals_ceiling();
        Ceiling {
            clock_khz: totals.clock_khz.min(self.fastest_on_links(weights)),
            targets: weights.targets,
            forms: weights.usual,
            ..totals
        }
    }

    /// Returns `cost` without the figures that no limit counts for a head with `weights`.
    #[inline]
    pub(crate) fn counted(&self, weights: &LinkWeights, cost: Cost) -> Cost {
        let timed =
            self.clock_khz.is_some() || !weights.links.is_empty() || self.max_clocks != usize::MAX;
        Cost {
            clock_khz: if timed { cost.clock_khz } else { 0 },
            scalers: self.scalers.map_or(0, |_| cost.scalers),
            misses: cost.misses,
            memory_bytes: self.memory_bytes.map_or(0, |_| cost.memory_bytes),
            forms: cost.forms.on(weights.targets),
        }
    }
}
