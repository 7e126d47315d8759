// SPDX-License-Identifier: GPL-2.0

//! Choosing modes one head at a time, with no search and no allocation.
//!
//! The result always works, but need not be the best.

use super::{
    candidate::{
        Candidate,
        HeadRequest, //
    },
    FixedHeads,
    Picks, //
};
use crate::{
    network::{
        prelude::*,
        routable, //
    },
    solver::{
        load::{
            ClockSet,
            Cost, //
        },
        search::Headroom, //
    }, //
};
use core::cmp::Reverse;

/// The resources that are set aside for a client which moves its heads to new modes one at a time,
/// in any order.
///
/// Each head is charged the more expensive of its old and its new mode, so every step fits.
struct Reservations {
    headroom: Headroom,
    /// The old and the new pixel clock of each target, with 0 for dark.
    clocks: [[u32; 2]; MAX_TARGETS],
    /// The sources that each target may take, if it needs a new one.
    needs: [Set<SourceId>; MAX_TARGETS],
}

impl Reservations {
    /// Starts from the heads of `lit`, which leave `headroom`.
    fn new(lit: FixedHeads<'_>, headroom: Headroom) -> Self {
        let network = lit.network;
        let mut clocks = [[0; 2]; MAX_TARGETS];
        for target in lit.targets.iter() {
            clocks[target] = [network.signal(target).map_or(0, |signal| signal.clock_khz); 2];
        }
        Self {
            headroom,
            clocks,
            needs: [Set::EMPTY; MAX_TARGETS],
        }
    }

    /// Returns the most distinct clocks that can run at once, with each head at either of its own.
    fn most_clocks(&self) -> usize {
        let users = |clock| self.clocks.iter().filter(move |own| own.contains(&clock));
        // A head with a clock that no other has always adds one. At most 16 clocks are shared, and
        // the other heads can run as many of those as can be matched to them.
        let mut shared = ClockSet::default();
        let mut choices = [Set::EMPTY; MAX_TARGETS];
        let mut alone = Set::EMPTY;
        for (target, own) in TargetId::all().zip(self.clocks) {
            for clock in own.into_iter().filter(|&clock| clock != 0) {
                if users(clock).count() == 1 {
                    alone = alone.with(target);
                    continue;
                }
                shared.insert(clock);
                let number = shared.as_slice().iter().position(|&other| other == clock);
                let choices = &mut choices[target];
                *choices = choices.with(number.unwrap_or(0) as u8);
            }
        }
        alone.len() + routable(Set::all() - alone, |target| choices[target])
    }

    /// Sets aside one of `request.reach` for the head, and returns whether there is one.
    fn take_source(&mut self, request: &HeadRequest) -> bool {
        let own = request.target();
        self.needs[own] = request.reach;
        let others = TargetId::all().filter(|&target| !self.needs[target].is_empty());
        let targets = others.collect::<Set<TargetId>>().with(own);
        let found = routable(targets, |target| self.needs[target]) == targets.len();
        if !found {
            self.needs[own] = Set::EMPTY;
        }
        found
    }

    /// Charges the head the greater figures of the two costs in `new`, in place of those of `old`.
    /// `clock_khz` is its new clock. Returns whether everything still fits.
    fn charge(
        &mut self,
        request: &HeadRequest,
        old: [Cost; 2],
        new: [Cost; 2],
        clock_khz: u32,
    ) -> bool {
        self.headroom.exchange_most(&request.weights, old, new);
        self.clocks[request.target()][1] = clock_khz;
        let max_clocks = self.headroom.max_clocks;
        !self.headroom.is_overdrawn(request.weights.links)
            && (max_clocks == usize::MAX || self.most_clocks() <= max_clocks)
    }

    /// Charges the head for the candidate with the greatest `key` of those that fit, and returns
    /// it.
    ///
    /// The head is charged `old` so far. No figure of its new charge is below `floor`, which is the
    /// cost of a mode that it keeps until it switches. A head with no candidate gives up its
    /// source.
    fn choose<K: Ord>(
        &mut self,
        request: &HeadRequest,
        old: Cost,
        floor: Cost,
        candidates: &mut dyn Iterator<Item = Candidate>,
        key: impl Fn(&Candidate) -> K,
    ) -> Option<Candidate> {
        let old = [old; 2];
        let cost = |candidate: &Candidate| [candidate.cost, floor];
        let target = request.target();
        let old_clock = self.clocks[target][1];
        let mut best = None;
        for candidate in candidates {
            if best.is_none_or(|best| key(&candidate) > key(&best)) {
                if self.charge(request, old, cost(&candidate), candidate.cost.clock_khz) {
                    best = Some(candidate);
                }
                self.charge(request, cost(&candidate), old, old_clock);
            }
        }
        match &best {
            Some(best) => drop(self.charge(request, old, cost(best), best.cost.clock_khz)),
            None => self.needs[target] = Set::EMPTY,
        }
        best
    }
}

/// Lights each head in turn at its cheapest mode, and then gives each the best size and at last the
/// best mode that still fits. `picks` must have no mode yet.
#[inline(never)]
pub(super) fn choose_in_turn(
    lit: FixedHeads<'_>,
    headroom: &Headroom,
    order: &[TargetId],
    ask: &dyn Fn(TargetId) -> HeadRequest,
    picks: &mut Picks,
) {
    let solver = lit.solver;
    let mut reserved = Reservations::new(lit, headroom.clone());
    for round in 0..3 {
        for request in order.iter().copied().map(ask) {
            let pick = &mut picks.signals[request.target()];
            if pick.is_none() && (round > 0 || !reserved.take_source(&request)) {
                continue;
            }
            let old = pick.and_then(|signal| request.cost(solver, &signal));
            let old = old.unwrap_or_default();
            let key = |candidate: &Candidate| {
                let merits = match round {
                    0 => Default::default(),
                    1 => (candidate.is_kept, candidate.size, 0, 0),
                    _ => candidate.merits(),
                };
                (merits, Reverse(candidate.cost))
            };
            let mut candidates = request.candidates(solver);
            let chosen = reserved.choose(&request, old, Cost::default(), &mut candidates, key);
            *pick = chosen.and_then(|candidate| candidate.signal);
        }
    }
}

/// Returns whether the picks of the dark monitors fit beside `lit`. If they do, this picks a mode
/// for each lit monitor that it can switch to at any point.
///
/// That is [`HeadRequest::keep`] where possible. The other monitors then get the best such mode,
/// which is at worst the one that they have.
#[inline(never)]
pub(super) fn move_lit(
    lit: FixedHeads<'_>,
    picks: &mut Picks,
    ask: &dyn Fn(TargetId) -> HeadRequest,
) -> bool {
    let solver = lit.solver;
    let network = lit.network;
    let load = lit.load();
    let mut reserved = Reservations::new(lit, Headroom::new(solver.caps, &load));
    for request in (solver.connected() - lit.targets).iter().map(ask) {
        if let Some(signal) = picks.signals[request.target()] {
            let Some(cost) = request.cost(solver, &signal) else {
                return false;
            };
            if !(reserved.take_source(&request)
                && reserved.charge(&request, Default::default(), [cost; 2], signal.clock_khz))
            {
                return false;
            }
        }
    }

    let mut undecided = lit.targets;
    for any_mode in [false, true] {
        for request in undecided.iter().map(ask) {
            let target = request.target();
            let source = network.path(target).map_or(SourceId(0), |path| path.source);
            // A clone that changes its mode leaves its source to the others, and needs a new one.
            let is_clone = (network.targets_of(source) & lit.targets).len() > 1;
            let old = if is_clone {
                Cost::default()
            } else {
                load.cost(source)
            };
            let current = network.mode(target);
            let mut pick = current.filter(|_| any_mode || request.keep == current);
            if (request.keep != current || any_mode)
                && (!is_clone || reserved.take_source(&request))
            {
                let mut candidates = request.candidates(solver).filter(|c| any_mode || c.is_kept);
                let best = reserved.choose(&request, old, old, &mut candidates, Candidate::merits);
                pick = best.and_then(|best| best.signal).or(pick);
            }
            picks.signals[target] = pick;
            if pick.is_some() {
                undecided = undecided.without(target);
            }
        }
    }
    true
}
