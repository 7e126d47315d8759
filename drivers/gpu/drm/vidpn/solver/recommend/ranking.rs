// SPDX-License-Identifier: GPL-2.0

//! Choosing the best desktops that work together.
//!
//! Each of these steps narrows the heads' modes to those that do best by it, and leaves the ties to
//! the next. Where heads compete, the earlier one wins.
//!
//! 1. Light the most heads.
//! 2. Let the most heads keep a mode that they were asked to keep.
//! 3. Give the most heads their native size.
//! 4. Make the smallest other size as large as it can be, then each in turn.
//! 5. Make the lowest refresh rate as high as it can be, then each in turn.
//! 6. Take the mode that comes first in the monitor's list.

use super::{
    candidate::{
        Candidate,
        HeadRequest,
        BEST, //
    },
    Picks, //
};
use crate::{
    network::{
        prelude::*,
        routable,
        sort_by_key,
        try_collect, //
    },
    solver::{
        load::Cost,
        search::{
            Budget,
            Headroom,
            LinkWeights,
            Search,
            SearchError,
            Variable, //
        },
        Solver, //
    }, //
};
use core::cmp::Reverse;

/// A head with the candidates that no step has ruled out yet.
struct Shortlist {
    target: TargetId,
    weights: LinkWeights,
    reach: Set<SourceId>,
    candidates: KVec<Candidate>,
}

impl Shortlist {
    fn can_be_lit(&self) -> bool {
        self.candidates.iter().any(|mode| mode.signal.is_some())
    }
}

/// The state of the choice: the candidates that are left for each head. They always have a
/// completion.
struct Ranking<'a> {
    headroom: &'a Headroom,
    budget: &'a Budget,
    heads: KVec<Shortlist>,
    /// Whether the search must see to it that each lit head has a source.
    is_routing: bool,
}

/// Returns each head with all its candidates. A request is large, so this is not inlined.
#[inline(never)]
fn shortlists(
    solver: &Solver<'_>,
    order: &[TargetId],
    ask: &dyn Fn(TargetId) -> HeadRequest,
) -> Result<KVec<Shortlist>, AllocError> {
    let mut heads = KVec::new();
    for request in order.iter().copied().map(ask) {
        let dark = (!request.is_required).then(Candidate::default);
        let candidates = dark.into_iter().chain(request.candidates(solver));
        let head = Shortlist {
            target: request.target(),
            weights: request.weights,
            reach: request.reach,
            candidates: try_collect(candidates)?,
        };
        heads.push(head, GFP_KERNEL)?;
    }
    Ok(heads)
}

/// Adds to `picks` the best modes in `headroom` for the heads that `ask` describes. An error leaves
/// it as it was.
#[inline(never)]
pub(super) fn best(
    solver: &Solver<'_>,
    headroom: &Headroom,
    order: &[TargetId],
    ask: &dyn Fn(TargetId) -> HeadRequest,
    picks: &mut Picks,
) -> Result<(), SearchError> {
    let mut ranking = Ranking {
        headroom,
        budget: &Budget::new(solver.budget),
        heads: shortlists(solver, order, ask)?,
        is_routing: false,
    };
    ranking.light_most()?;
    let everyone = ranking.heads.len();
    ranking.satisfy_most(everyone, &|mode| mode.is_kept)?;
    ranking.satisfy_most(everyone, &|mode| mode.size == BEST)?;
    let merits: [fn(&Candidate) -> u32; 2] = [|mode| mode.size, |mode| mode.rate];
    for merit in merits {
        ranking.raise_lowest(merit)?;
        ranking.raise_each(merit)?;
    }
    ranking.raise_each(|mode| mode.place)?;

    for head in ranking.heads.iter() {
        picks.signals[head.target] = head.candidates.first().and_then(|c| c.signal);
    }
    Ok(())
}

impl<'a> Ranking<'a> {
    /// Returns a search in which at most `misses` heads take a candidate that is not `good`.
    fn search(
        &self,
        misses: usize,
        good: &dyn Fn(&Candidate) -> bool,
    ) -> Result<Search<'a>, SearchError> {
        let mut variables = KVec::with_capacity(self.heads.len(), GFP_KERNEL)?;
        for head in self.heads.iter() {
            let costs = head.candidates.iter().map(|candidate| Cost {
                misses: (!good(candidate)).into(),
                ..candidate.cost
            });
            let variable = Variable {
                weights: head.weights,
                costs: try_collect(costs)?,
                reach: self.is_routing.then_some(head.reach),
            };
            variables.push(variable, GFP_KERNEL)?;
        }
        let mut headroom = self.headroom.clone();
        headroom.misses = Some(misses as i64);
        Search::new(headroom, variables, self.budget)
    }

    /// Returns the first of a head's `good` candidates that has a completion.
    #[inline(never)]
    fn first_fit(
        &self,
        index: usize,
        misses: usize,
        good: &dyn Fn(&Candidate) -> bool,
    ) -> Result<Option<Candidate>, SearchError> {
        let mut search = self.search(misses, good)?;
        search.focus(Some(index))?;
        for candidate in self.heads[index].candidates.iter().filter(|c| good(c)) {
            if search.fits(candidate.cost)? {
                return Ok(Some(*candidate));
            }
        }
        Ok(None)
    }

    #[inline(never)]
    fn is_feasible(
        &self,
        misses: usize,
        good: &dyn Fn(&Candidate) -> bool,
    ) -> Result<bool, SearchError> {
        self.search(misses, good)?.is_feasible()
    }

    fn light_most(&mut self) -> Result<(), SearchError> {
        self.heads.retain(|e| e.can_be_lit() && !e.reach.is_empty());
        let count = self.heads.len();
        let sources = routable(Set::first_n(count), |e: u8| {
            self.heads[usize::from(e)].reach
        });
        // If all heads reach the same sources, any of them can be lit as long as there are enough.
        let alike = self.heads.windows(2).all(|e| e[0].reach == e[1].reach);
        self.is_routing = sources < count && !alike;
        self.satisfy_most(sources, &|mode| mode.signal.is_some())?;
        self.is_routing = false;
        self.heads.retain(|e| e.can_be_lit());
        Ok(())
    }

    /// Finds how many heads, up to `most`, can have a `good` candidate at once. Those heads keep
    /// only their good candidates, and the others only the rest.
    fn satisfy_most(
        &mut self,
        most: usize,
        good: &dyn Fn(&Candidate) -> bool,
    ) -> Result<(), SearchError> {
        let count = self.heads.len();
        let has_good = |head: &Shortlist| head.candidates.iter().any(good);
        let mut eligible = self.heads.iter().filter(|e| has_good(e)).count();
        let mut satisfied = eligible.min(most);
        while satisfied > 0 && !self.is_feasible(count - satisfied, good)? {
            satisfied -= 1;
        }

        let misses = count - satisfied;
        for index in 0..count {
            if has_good(&self.heads[index]) {
                let is_satisfied = satisfied == eligible
                    || (satisfied > 0 && self.first_fit(index, misses, good)?.is_some());
                let candidates = &mut self.heads[index].candidates;
                candidates.retain(|mode| good(mode) == is_satisfied);
                satisfied -= usize::from(is_satisfied);
                eligible -= 1;
            }
        }
        Ok(())
    }

    /// Makes the lowest merit of any head as high as it can be.
    fn raise_lowest(&mut self, merit: fn(&Candidate) -> u32) -> Result<(), SearchError> {
        let candidates = || self.heads.iter().flat_map(|e| e.candidates.iter());
        let best = |head: &Shortlist| head.candidates.iter().map(merit).max();
        // This is a binary search: every head can reach `low`, and not all can exceed `high`.
        let mut low = candidates().map(merit).min().unwrap_or(0);
        let mut high = self.heads.iter().filter_map(best).min().unwrap_or(0);
        let mut floor = high;
        while low < high {
            let merits = candidates().map(merit);
            if self.is_feasible(0, &|mode| merit(mode) >= floor)? {
                low = merits.filter(|&m| m >= floor).min().unwrap_or(high);
            } else {
                high = merits.filter(|&m| m < floor).max().unwrap_or(low);
            }
            floor = high - high.saturating_sub(low) / 2;
        }
        for head in self.heads.iter_mut() {
            head.candidates.retain(|mode| merit(mode) >= low);
        }
        Ok(())
    }

    /// Makes the merit of each head in turn as high as it can be.
    fn raise_each(&mut self, merit: fn(&Candidate) -> u32) -> Result<(), SearchError> {
        for index in 0..self.heads.len() {
            let candidates = &mut self.heads[index].candidates;
            sort_by_key(candidates, |mode| Reverse(merit(mode)));
            if candidates.first().map(merit) == candidates.last().map(merit) {
                continue;
            }
            if let Some(best) = self.first_fit(index, 0, &|_| true)? {
                let candidates = &mut self.heads[index].candidates;
                candidates.retain(|mode| merit(mode) == merit(&best));
            }
        }
        Ok(())
    }
}
