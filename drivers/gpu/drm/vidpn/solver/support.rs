// SPDX-License-Identifier: GPL-2.0

//! Support: whether the heads that are not wholly pinned have a completion.

use super::{
    head::Head,
    load::{
        Cost,
        Load, //
    },
    monitors,
    search::{
        Budget,
        Choices,
        Headroom,
        LinkWeights,
        Search,
        SearchError, //
    },
    Solver, //
};
use crate::network::{
    prelude::*,
    try_collect,
    Error, //
};

/// If `network` is supported, hands its open heads and their search to `then`. A head is open while
/// it has something left to choose.
pub(super) fn solve<T>(
    solver: &Solver<'_>,
    network: &Network,
    then: impl FnOnce(KVec<Choices<'_>>, &mut Search<'_>) -> Result<T, SearchError>,
) -> Result<T, Error> {
    let budget = Budget::new(solver.budget);
    let open = open_heads(solver, network, &budget)?;
    let mut search = search(solver, network, &open, &budget)?;
    if !search.is_feasible()? {
        return Err(find_refusal(solver, network, &open).into());
    }
    Ok(then(open, &mut search)?)
}

#[inline(never)]
fn open_heads<'a>(
    solver: &Solver<'a>,
    network: &Network,
    budget: &'a Budget,
) -> Result<KVec<Choices<'a>>, Error> {
    monitors::check_heads(solver, network)?;
    let mut open = KVec::new();
    for source in network.sources().iter() {
        let head = Head::new(network, source);
        if let Some(signal) = head.signal {
            // A clone's pin decides for the targets that have none, so their monitors must take it.
            let mut unpinned = head.targets.iter().filter(|&t| network.signal(t).is_none());
            if let Some(target) = unpinned.find(|&t| !solver.is_offered(t, &signal)) {
                return Err(Refusal::rule(Limit::MonitorMode, target).into());
            }
        }
        if head.fixed().is_none() {
            let mut offered = try_collect(solver.common_signals(head.targets).copied())?;
            monitors::narrow(solver, network, &head, &mut offered)?;
            let cables = try_collect(solver.cables(network, head.targets))?;
            let choices = Choices::new(solver.caps, budget, head, &cables, offered)?;
            open.push(choices, GFP_KERNEL)?;
        }
    }
    Ok(open)
}

#[inline(never)]
fn search<'a>(
    solver: &Solver<'_>,
    network: &Network,
    open: &[Choices<'_>],
    budget: &'a Budget,
) -> Result<Search<'a>, Error> {
    let caps = solver.caps;
    let load = Load::new(solver, network);
    load.check()?;
    let headroom = Headroom::new(caps, &load);
    let mut variables = KVec::with_capacity(open.len(), GFP_KERNEL)?;
    for choices in open {
        let weights = LinkWeights::new(caps, solver.cables(network, choices.head.targets));
        let variable = choices.variable(&headroom, weights)?;
        variables.push(variable, GFP_KERNEL)?;
    }
    Ok(Search::new(headroom, variables, budget)?)
}

/// Names a limit that keeps the open heads from a completion.
///
/// The best reason is a limit that is exceeded even if each head takes the least that it can of it.
/// If there is none, the reason is the limit that the heads exceed at their slowest clocks.
#[inline(never)]
fn find_refusal(solver: &Solver<'_>, network: &Network, open: &[Choices<'_>]) -> Refusal {
    let least: fn(Cost, Cost) -> Cost = Cost::least;
    let refusals = [least, Cost::min].map(|pick| {
        let mut load = Load::new(solver, network);
        for choices in open {
            let cost = choices.cheapest_cost(pick);
            if cost.scalers != 0 {
                let example = choices.example().filter(|_| choices.head.picture.is_some());
                load.resize = example.map(|(scaling, resize)| resize.fitted(scaling));
            }
            load.add(choices.head.source, cost);
        }
        load.check().err()
    });
    match refusals {
        [Some(refusal), _] if refusal.limit() != Limit::Clocks => refusal,
        // The slowest costs are real choices, and the search has shown that all choices fail.
        [_, slowest] => slowest.unwrap_or(Refusal::rule(Limit::MonitorMode, TargetId(0))),
    }
}
