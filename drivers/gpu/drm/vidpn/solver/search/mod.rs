// SPDX-License-Identifier: GPL-2.0

//! The search for a completion: one cost for each head, within the shared limits.
//!
//! This is a multiple-choice knapsack in several dimensions, kept small in four ways:
//!
//! - A head offers only the costs that no other cost of its own beats. On an ordinary adapter that
//!   leaves one, and such a head is not searched at all.
//! - Every head is charged its least of each figure from the start, so a branch ends as soon as a
//!   limit is overdrawn.
//! - A completion that was found answers later questions that fit in what it left.
//! - A dead end is remembered, and ends any later branch that arrives with no more left.

mod budget;
mod choices;
mod clocks;
mod headroom;

use self::clocks::{
    at_clock,
    ClockPlan, //
};
pub(super) use self::{
    budget::{
        Budget,
        SearchError, //
    },
    choices::{
        Choices,
        HeadSets,
        Transforms, //
    },
    headroom::{
        Ceiling,
        Headroom,
        LinkWeights, //
    }, //
};
use super::load::{
    ClockSet,
    Cost, //
};
use crate::network::{
    prelude::*,
    routable,
    sort,
    sort_by_key, //
};
use core::ops::Range;

/// The most dead ends that are remembered at one depth.
const MAX_DEAD_ENDS: usize = 256;
/// The most completions that are remembered for one head.
const MAX_WITNESSES: usize = 32;

/// A variable of the search: a head with a choice to make.
pub(crate) struct Variable {
    pub(super) weights: LinkWeights,
    /// What each of its choices costs. There is at least one.
    pub(super) costs: KVec<Cost>,
    /// The sources that it can have, if heads compete for those. A choice with
    /// [`Cost::misses`] then leaves it dark, and needs none.
    pub(super) reach: Option<Set<SourceId>>,
}

/// The choices of a variable that the search tries.
struct Domain {
    /// The costs that no other beats, those with no miss and no scaler first.
    costs: KVec<Cost>,
    /// The least of each figure, which is what the head is charged until it chooses.
    least: Cost,
}

/// The clocks and sources that the choices so far have taken. [`Headroom`] counts the rest.
#[derive(Clone, Copy, Default)]
struct Claims {
    /// A bit for each clock of the [`ClockPlan`] that was started, or `None` once one does not fit
    /// in 64 bits.
    started: Option<u64>,
    /// How many clocks are running.
    clocks: usize,
    /// The heads that have a running clock.
    served: Set<u8>,
    /// The heads that compete for a source and took one.
    lit: Set<u8>,
}

/// A state from which the remaining heads have no completion.
struct DeadEnd {
    headroom: [i64; 7],
    started: u64,
    lit: Set<u8>,
}

impl DeadEnd {
    fn covers(&self, other: &Self) -> bool {
        let mut figures = self.headroom.iter().zip(&other.headroom);
        figures.all(|(a, b)| a >= b) && self.started == other.started && self.lit == other.lit
    }
}

/// One depth of the search: a head, and how far its choices have been tried.
struct Level {
    head: u8,
    /// This head and those after it.
    remaining: Set<u8>,
    /// The links that heads before this depth share with the remaining ones.
    open_links: Set<LinkId>,
    /// The head's costs at the clock of the head in focus, if the plan has left that clock out. It
    /// is running now, so they are worth trying too.
    extra: Range<usize>,
    tried: usize,
    choice: Cost,
    before: Claims,
    dead_ends: KVec<DeadEnd>,
}

/// The search for a completion. One head is *in focus*: the caller proposes a cost for it, and the
/// search says whether all other heads still have a choice that fits.
pub(crate) struct Search<'a> {
    budget: &'a Budget,
    heads: KVec<Variable>,
    domains: KVec<Domain>,
    /// The plan for sharing clocks, if there are too few clock generators for each head to have
    /// one.
    plan: Option<ClockPlan>,
    /// What is left with every head but the one in focus charged its least.
    headroom: Headroom,
    focus: Option<u8>,
    weights: LinkWeights,
    /// What the head in focus could cost if the others could all have their least.
    ceiling: Option<Ceiling>,
    levels: KVec<Level>,
    /// The completions that were found: what each leaves for the head in focus, and its clocks.
    witnesses: KVec<(Ceiling, ClockSet)>,
}

impl<'a> Search<'a> {
    /// Prepares a search for at most 16 heads in `headroom`.
    pub(super) fn new(
        mut headroom: Headroom,
        mut heads: KVec<Variable>,
        budget: &'a Budget,
    ) -> Result<Self, SearchError> {
        let scarce = headroom.clocks.len() + heads.len() > headroom.max_clocks;
        if !scarce {
            headroom.max_clocks = usize::MAX;
        }
        for head in heads.iter_mut() {
            budget.spend(head.costs.len())?;
            for cost in head.costs.iter_mut() {
                *cost = headroom.counted(&head.weights, *cost);
            }
            if scarce {
                sort(&mut head.costs);
            }
        }
        let plan = scarce.then(|| ClockPlan::new(&heads, &headroom.clocks, budget));
        let plan = plan.transpose()?;

        let mut domains = KVec::with_capacity(heads.len(), GFP_KERNEL)?;
        for head in heads.iter() {
            let domain = Domain::new(head, plan.as_ref(), budget)?;
            headroom.exchange(&head.weights, Cost::default(), domain.least);
            domains.push(domain, GFP_KERNEL)?;
        }
        Ok(Self {
            budget,
            heads,
            domains,
            plan,
            headroom,
            focus: None,
            weights: LinkWeights::default(),
            ceiling: None,
            levels: KVec::new(),
            witnesses: KVec::new(),
        })
    }

    /// Returns whether a head's clock matters for itself, and not only for how fast it is.
    pub(super) fn clocks_are_scarce(&self) -> bool {
        self.plan.is_some()
    }

    /// Returns whether there is any completion.
    pub(super) fn is_feasible(&mut self) -> Result<bool, SearchError> {
        self.focus(None)?;
        self.fits(Cost::default())
    }

    /// Makes [`Search::fits`] ask about the head at this index, or about none.
    pub(super) fn focus(&mut self, focus: Option<usize>) -> Result<(), SearchError> {
        if let Some(old) = self.focus.map(usize::from) {
            let least = self.domains[old].least;
            self.headroom
                .exchange(&self.weights, Cost::default(), least);
        }
        self.focus = focus.map(|head| head as u8);
        self.weights = focus.map_or(LinkWeights::default(), |head| self.heads[head].weights);
        if let Some(new) = focus {
            let least = self.domains[new].least;
            self.headroom
                .exchange(&self.weights, least, Cost::default());
        }
        let overdrawn = self.headroom.is_overdrawn(Set::all());
        self.ceiling = (!overdrawn).then(|| self.headroom.ceiling(&self.weights));
        self.witnesses.clear();
        self.arrange()
    }

    /// Orders the heads that have a real choice, link by link, so that few links are open at once.
    fn arrange(&mut self) -> Result<(), SearchError> {
        let links = |head: u8| self.heads[usize::from(head)].weights.links;
        let chooses = |&head: &u8| {
            let index = usize::from(head);
            let coupled = self.plan.is_some() || self.heads[index].reach.is_some();
            Some(head) != self.focus && (coupled || self.domains[index].costs.len() > 1)
        };
        let mut remaining: Set<u8> = (0..self.heads.len() as u8).filter(chooses).collect();
        let mut touched = self.weights.links;

        self.levels.clear();
        while let Some(first) = remaining.first() {
            let open = |head| links(head) & touched;
            let head = remaining.iter().find(|&head| !open(head).is_empty());
            let head = head.unwrap_or(first);
            let level = Level {
                head,
                remaining,
                open_links: remaining.iter().map(open).fold(Set::EMPTY, |a, b| a | b),
                extra: 0..0,
                tried: 0,
                choice: Cost::default(),
                before: Claims::default(),
                dead_ends: KVec::new(),
            };
            self.levels.push(level, GFP_KERNEL)?;
            remaining = remaining.without(head);
            touched = touched | links(head);
        }
        Ok(())
    }

    /// Returns `false` if a bound alone shows that the head in focus cannot cost this much.
    #[inline]
    pub(super) fn might_fit(&self, cost: Cost) -> bool {
        self.ceiling.is_some_and(|ceiling| {
            ceiling.admits(cost)
                || (!ceiling.is_exact_for(cost.forms) && self.headroom.admits(&self.weights, cost))
        })
    }

    /// Returns whether the other heads have a completion if the head in focus costs `cost`.
    #[inline]
    pub(super) fn fits(&mut self, cost: Cost) -> Result<bool, SearchError> {
        let max_clocks = self.headroom.max_clocks;
        if !self.might_fit(cost) || !self.headroom.clocks.admits(cost.clock_khz, max_clocks) {
            return Ok(false);
        }
        let witnessed = |(left, clocks): &(Ceiling, ClockSet)| {
            left.admits(cost) && clocks.admits(cost.clock_khz, max_clocks)
        };
        if self.levels.is_empty() || self.witnesses.iter().any(witnessed) {
            return Ok(true);
        }
        self.complete(cost)
    }

    /// Searches depth first, with `levels` for a stack.
    #[inline(never)]
    fn complete(&mut self, cost: Cost) -> Result<bool, SearchError> {
        let mut headroom = self.headroom.clone();
        headroom.exchange(&self.weights, Cost::default(), cost);
        let mut taken = self.begin(&mut headroom, cost)?;
        let mut depth = 0;
        let mut descending = true;
        loop {
            if descending {
                let Some(level) = self.levels.get_mut(depth) else {
                    self.witness(headroom, cost)?;
                    return Ok(true);
                };
                level.before = taken;
                level.tried = 0;
                level.choice = self.domains[usize::from(level.head)].least;
            }
            if !(descending && self.is_hopeless(depth, &headroom)?) {
                if let Some(next) = self.advance(depth, &mut headroom)? {
                    taken = next;
                    depth += 1;
                    descending = true;
                    continue;
                }
                self.levels[depth].remember(&headroom)?;
            }
            if depth == 0 {
                return Ok(false);
            }
            depth -= 1;
            descending = false;
        }
    }

    /// Returns the state with only the head in focus decided.
    fn begin(&mut self, headroom: &mut Headroom, cost: Cost) -> Result<Claims, SearchError> {
        let lit = self.focus.filter(|_| cost.misses == 0);
        let mut taken = Claims {
            started: Some(0),
            lit: lit.into_iter().collect(),
            ..Claims::default()
        };
        if let Some(plan) = &self.plan {
            self.budget.spend(self.levels.len())?;
            headroom.clocks.insert(cost.clock_khz);
            taken.served = plan.served;
            let is_useful = plan.find(cost.clock_khz).is_some();
            for level in self.levels.iter_mut() {
                let costs = at_clock(&self.heads[usize::from(level.head)].costs, cost.clock_khz);
                if cost.clock_khz != 0 && !costs.is_empty() {
                    taken.served = taken.served.with(level.head);
                }
                level.extra = if is_useful { 0..0 } else { costs };
                // Dead ends hold only for the clock that was asked about.
                level.dead_ends.clear();
            }
        }
        taken.clocks = headroom.clocks.len();
        Ok(taken)
    }

    fn is_hopeless(&self, depth: usize, headroom: &Headroom) -> Result<bool, SearchError> {
        let level = &self.levels[depth];
        self.budget.spend(1 + level.dead_ends.len() / 4)?;
        if let Some(plan) = &self.plan {
            let generators = headroom.max_clocks.saturating_sub(level.before.clocks);
            let misses = headroom.misses.unwrap_or(0).max(0) as usize;
            if !plan.might_serve(level.remaining - level.before.served, generators, misses) {
                return Ok(true);
            }
        }
        let known = |here| level.dead_ends.iter().any(|end| end.covers(&here));
        Ok(level.state(headroom).is_some_and(known))
    }

    /// Moves the head at `depth` to its next choice that fits, or back to its least cost.
    fn advance(
        &mut self,
        depth: usize,
        headroom: &mut Headroom,
    ) -> Result<Option<Claims>, SearchError> {
        let level = &mut self.levels[depth];
        let head = &self.heads[usize::from(level.head)];
        let domain = &self.domains[usize::from(level.head)];
        let extra = &head.costs[level.extra.clone()];
        let choices = extra.iter().chain(domain.costs.iter());
        headroom.clocks.truncate(level.before.clocks);

        for &choice in choices.skip(level.tried) {
            self.budget.spend(1)?;
            level.tried += 1;
            let clock_khz = choice.clock_khz;
            if !headroom.clocks.admits(clock_khz, headroom.max_clocks) {
                continue;
            }
            headroom.exchange(&head.weights, level.choice, choice);
            level.choice = choice;
            if headroom.is_overdrawn(head.weights.links) {
                continue;
            }

            let mut taken = level.before;
            if head.reach.is_some() && choice.misses == 0 {
                taken.lit = taken.lit.with(level.head);
                self.budget.spend(MAX_SOURCES)?;
                let reach = |head: u8| self.heads[usize::from(head)].reach.unwrap_or_default();
                if routable(taken.lit, reach) < taken.lit.len() {
                    continue;
                }
            }
            let is_new = |_: &&ClockPlan| !headroom.clocks.contains(clock_khz);
            let plan = self.plan.as_ref().filter(is_new);
            if let Some((number, holders)) = plan.and_then(|plan| plan.find(clock_khz)) {
                headroom.clocks.insert(clock_khz);
                let bit = 1u64.checked_shl(number as u32);
                taken.started = taken.started.zip(bit).map(|(bits, bit)| bits | bit);
                taken.clocks += 1;
                taken.served = taken.served | holders;
            }
            return Ok(Some(taken));
        }
        headroom.exchange(&head.weights, level.choice, domain.least);
        Ok(None)
    }

    /// Remembers the completion in `levels`, which leaves `headroom` beside `cost`.
    fn witness(&mut self, mut headroom: Headroom, cost: Cost) -> Result<(), SearchError> {
        headroom.exchange(&self.weights, cost, Cost::default());
        let mut clocks = self.headroom.clocks;
        if self.plan.is_some() {
            for level in self.levels.iter() {
                clocks.insert(level.choice.clock_khz);
            }
        }
        if self.witnesses.len() == MAX_WITNESSES {
            self.witnesses.pop();
        }
        let witness = (headroom.ceiling(&self.weights), clocks);
        Ok(self.witnesses.push(witness, GFP_KERNEL)?)
    }
}

impl Level {
    /// Returns all that the remaining heads depend on, if a [`DeadEnd`] can hold it.
    fn state(&self, headroom: &Headroom) -> Option<DeadEnd> {
        (self.open_links.len() <= 1).then_some(DeadEnd {
            headroom: headroom.figures(self.open_links.first()),
            started: self.before.started?,
            lit: self.before.lit,
        })
    }

    fn remember(&mut self, headroom: &Headroom) -> Result<(), SearchError> {
        if let Some(new) = self.state(headroom) {
            self.dead_ends.retain(|old| !new.covers(old));
            if self.dead_ends.len() == MAX_DEAD_ENDS {
                self.dead_ends.reverse();
                self.dead_ends.truncate(MAX_DEAD_ENDS / 2);
                self.dead_ends.reverse();
            }
            self.dead_ends.push(new, GFP_KERNEL)?;
        }
        Ok(())
    }
}

impl Domain {
    fn new(
        head: &Variable,
        plan: Option<&ClockPlan>,
        budget: &Budget,
    ) -> Result<Self, SearchError> {
        let beats = |a: &Cost, b: &Cost| {
            let clock = match plan {
                Some(_) => a.clock_khz == b.clock_khz,
                None => a.clock_khz <= b.clock_khz,
            };
            let misses = match head.reach {
                Some(_) => a.misses == b.misses,
                None => a.misses <= b.misses,
            };
            clock && misses && a.takes_no_more_than(b)
        };
        let mut costs: KVec<Cost> = KVec::new();
        let mut least = head.costs.first().copied().unwrap_or_default();
        for cost in head.costs.iter() {
            least = least.least(*cost);
            if plan.is_some_and(|plan| plan.find(cost.clock_khz).is_none()) {
                continue;
            }
            budget.spend(costs.len() / 8)?;
            if !costs.iter().any(|kept| beats(kept, cost)) {
                costs.retain(|kept| !beats(cost, kept));
                costs.push(*cost, GFP_KERNEL)?;
            }
        }
        sort_by_key(&mut costs, |cost| {
            (cost.misses, cost.scalers, cost.clock_khz)
        });
        Ok(Self { costs, least })
    }
}
