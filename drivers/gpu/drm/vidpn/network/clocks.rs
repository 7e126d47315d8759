// SPDX-License-Identifier: GPL-2.0

//! The limit on distinct pixel clocks, and which clocks are worth a generator.

use super::{
    budget::{
        Budget,
        Stop, //
    },
    load::Cost,
    search::Contender,
    sort::sort,
    Set,
    MAX_SOURCES, //
};
use core::ops::Range;
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVVec, //
};

/// Distinct pixel clocks, in the order of their first use. The clock of a dark head, 0, is free.
#[derive(Clone, Copy, Default)]
pub(super) struct ClockSet {
    clocks: [u32; MAX_SOURCES],
    len: usize,
}

impl ClockSet {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn as_slice(&self) -> &[u32] {
        &self.clocks[..self.len]
    }

    #[inline]
    pub(super) fn contains(&self, clock_khz: u32) -> bool {
        clock_khz == 0 || self.as_slice().contains(&clock_khz)
    }

    /// Returns whether there are at most `max` clocks once `clock_khz` is among them.
    #[inline]
    pub(super) fn admits(&self, clock_khz: u32, max: usize) -> bool {
        self.len < max || self.contains(clock_khz)
    }

    /// Adds a head's clock. There is a place for every head.
    pub(super) fn insert(&mut self, clock_khz: u32) {
        if !self.contains(clock_khz) && self.len < MAX_SOURCES {
            self.clocks[self.len] = clock_khz;
            self.len += 1;
        }
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

/// Returns where the costs with `clock_khz` are in `costs`, which are sorted.
pub(super) fn at_clock(costs: &[Cost], clock_khz: u32) -> Range<usize> {
    let start = costs.partition_point(|cost| cost.clock_khz < clock_khz);
    let same = costs[start..]
        .iter()
        .take_while(|c| c.clock_khz == clock_khz);
    start..start + same.count()
}

/// Which heads can use which clocks, for when there are fewer generators than heads.
#[derive(Default)]
pub(super) struct ClockPlan {
    /// The clocks that are worth a generator, slowest first, each with the heads that have it.
    ///
    /// A clock is left out if a slower one serves each of its heads at no greater cost: any
    /// completion can trade it for that one.
    useful: KVVec<(u32, Set<u8>)>,
    /// By head: the heads that have a clock in common with it.
    partners: [Set<u8>; MAX_SOURCES],
    /// The heads whose most widely held clock is held by one head, by two, and so on.
    by_company: [Set<u8>; MAX_SOURCES],
    /// The heads that have a clock which is running already.
    pub(super) served: Set<u8>,
    /// The heads that can stay dark, for a token.
    optional: Set<u8>,
}

impl ClockPlan {
    /// Plans for `heads`, whose costs are sorted, with the clocks of `in_use` already running.
    pub(super) fn new(
        heads: &[Contender],
        in_use: &ClockSet,
        budget: &Budget,
    ) -> Result<Self, Stop> {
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
                plan.by_company[holders.len() - 1] = plan.by_company[holders.len() - 1] | holders;
                for head in holders.iter().map(usize::from) {
                    plan.partners[head] = plan.partners[head] | holders;
                }
            }
            plan.useful.push((clock, holders), GFP_KERNEL)?;
        }
        Ok(plan)
    }

    /// Returns the number of a useful clock, and the heads that have it.
    pub(super) fn find(&self, clock_khz: u32) -> Option<(usize, Set<u8>)> {
        let found = self
            .useful
            .binary_search_by_key(&clock_khz, |clock| clock.0);
        found.ok().map(|index| (index, self.useful[index].1))
    }

    /// Returns `false` if a bound shows that `generators` and `tokens` are too few for `heads`,
    /// none of which has a running clock.
    pub(super) fn might_serve(&self, heads: Set<u8>, generators: usize, tokens: usize) -> bool {
        /// Divisible by every number of heads.
        const WHOLE: usize = 720_720;

        // Heads with no clock in common need a generator each.
        let (mut strangers, mut needed) = (heads - self.optional, 0);
        while let Some(head) = strangers.first() {
            strangers = strangers.without(head) - self.partners[usize::from(head)];
            needed += 1;
        }

        // A head that shares a clock among `n` at best takes at least an `n`th of a generator.
        let (mut rest, mut left, mut dark) = (heads, generators * WHOLE, 0);
        for (index, &company) in self.by_company.iter().enumerate().rev() {
            let (count, share) = ((rest & company).len(), WHOLE / (index + 1));
            if count != 0 {
                let served = count.min(left / share);
                (rest, left) = (rest - company, left - served * share);
                dark += count - served;
            }
        }
        needed <= generators && dark <= tokens.min((heads & self.optional).len())
    }
}

/// Returns whether each of `costs` at `clock` has a match at `slower` that takes no more.
fn serves(costs: &[Cost], slower: u32, clock: u32) -> bool {
    let matches = &costs[at_clock(costs, slower)];
    costs[at_clock(costs, clock)].iter().all(|cost| {
        let mut matches = matches.iter();
        matches.any(|other| other.tokens <= cost.tokens && other.memory_bytes <= cost.memory_bytes)
    })
}
