// SPDX-License-Identifier: GPL-2.0

//! Which pixel clocks are worth a generator, where the distinct clocks are limited.

use super::{
    Budget,
    SearchError,
    Variable, //
};
use crate::{
    network::{
        prelude::*,
        sort, //
    },
    solver::load::{
        ClockSet,
        Cost, //
    }, //
};
use core::ops::Range;
use kernel::alloc::KVVec;

/// Returns where the costs with `clock_khz` are in `costs`, which are sorted.
pub(crate) fn at_clock(costs: &[Cost], clock_khz: u32) -> Range<usize> {
    let start = costs.partition_point(|cost| cost.clock_khz < clock_khz);
    let rest = costs[start..].iter();
    let same = rest.take_while(|cost| cost.clock_khz == clock_khz);
    start..start + same.count()
}

/// A table of which heads can use which clocks, for when there are fewer generators than heads.
#[derive(Default)]
pub(crate) struct ClockPlan {
    /// The clocks that are worth a generator, slowest first, each with the heads that have it.
    ///
    /// A clock is left out if a slower one serves each of its heads at no greater cost: any
    /// completion can trade it for that one.
    useful: KVVec<(u32, Set<u8>)>,
    /// For each head, the heads that have a clock in common with it.
    partners: [Set<u8>; MAX_SOURCES],
    /// At index `n`, the heads that have a clock which `n + 1` heads can use.
    by_sharers: [Set<u8>; MAX_SOURCES],
    /// The heads that have a clock which is running already.
    pub(crate) served: Set<u8>,
    /// The heads that may stay dark, which counts as a miss.
    optional: Set<u8>,
}

impl ClockPlan {
    /// Plans for `heads`, whose costs are sorted, with the clocks of `in_use` already running.
    pub(crate) fn new(
        heads: &[Variable],
        in_use: &ClockSet,
        budget: &Budget,
    ) -> Result<Self, SearchError> {
        let count = heads.iter().map(|head| head.costs.len()).sum();
        let mut uses = KVVec::with_capacity(count, GFP_KERNEL)?;
        for (id, head) in (0u8..).zip(heads) {
            for cost in head.costs.iter() {
                uses.push((cost.clock_khz, id), GFP_KERNEL)?;
            }
        }
        sort(&mut uses);

        let mut plan = Self::default();
        for group in uses.chunk_by(|a, b| a.0 == b.0) {
            let clock = group[0].0;
            let holders: Set<u8> = group.iter().map(|&(_, head)| head).collect();
            let replaces = |&(slower, others): &(u32, Set<u8>)| {
                let served = |head: u8| serves(&heads[usize::from(head)].costs, slower, clock);
                slower != 0 && (holders - others).is_empty() && holders.iter().all(served)
            };
            budget.spend(group.len() + plan.useful.len() / 8)?;
            if clock == 0 {
                plan.optional = holders;
            } else if in_use.contains(clock) {
                plan.served = plan.served | holders;
            } else if plan.useful.iter().any(replaces) {
                continue;
            } else {
                plan.by_sharers[holders.len() - 1] = plan.by_sharers[holders.len() - 1] | holders;
                for head in holders.iter().map(usize::from) {
                    plan.partners[head] = plan.partners[head] | holders;
                }
            }
            plan.useful.push((clock, holders), GFP_KERNEL)?;
        }
        Ok(plan)
    }

    /// Returns the number of a useful clock, and the heads that have it.
    pub(crate) fn find(&self, clock_khz: u32) -> Option<(usize, Set<u8>)> {
        let index = self.useful.binary_search_by_key(&clock_khz, |c| c.0).ok()?;
        Some((index, self.useful[index].1))
    }

    /// Returns `false` if a bound shows that `generators` and `misses` are too few for `heads`,
    /// none of which has a running clock.
    pub(crate) fn might_serve(&self, heads: Set<u8>, generators: usize, misses: usize) -> bool {
        /// Divisible by every number of heads.
        const WHOLE: usize = 720_720;

        // Heads with no clock in common need a generator each.
        let mut unrelated = heads - self.optional;
        let mut needed = 0;
        while let Some(head) = unrelated.first() {
            unrelated = unrelated.without(head) - self.partners[usize::from(head)];
            needed += 1;
        }

        // A generator serves at most as many heads as can use its clock. So a head whose most
        // widely shared clock suits `n` heads needs at least an `n`th of one.
        let mut rest = heads;
        let mut left = generators * WHOLE;
        let mut dark = 0;
        for (index, &sharers) in self.by_sharers.iter().enumerate().rev() {
            let count = (rest & sharers).len();
            let share = WHOLE / (index + 1);
            if count != 0 {
                let served = count.min(left / share);
                rest = rest - sharers;
                left -= served * share;
                dark += count - served;
            }
        }
        needed <= generators && dark <= misses.min((heads & self.optional).len())
    }
}

/// Returns whether each of `costs` at `clock` has a match at `slower` that takes no more.
fn serves(costs: &[Cost], slower: u32, clock: u32) -> bool {
    let matches = &costs[at_clock(costs, slower)];
    costs[at_clock(costs, clock)].iter().all(|cost| {
        let mut matches = matches.iter();
        matches.any(|other| other.misses <= cost.misses && other.takes_no_more_than(cost))
    })
}
