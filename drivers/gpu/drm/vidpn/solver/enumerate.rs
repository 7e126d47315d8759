// SPDX-License-Identifier: GPL-2.0

//! The pass of a query, which searches for all that can complete a network.
//!
//! A set that has a pin is left as it is, so this pass cannot drop a pinned mode.

use super::{
    head::Head,
    load::Cost,
    search::{
        Choices,
        HeadSets,
        Search,
        SearchError,
        Transforms, //
    },
    support::solve,
    Solver, //
};
use crate::network::{
    prelude::*,
    try_collect,
    Error, //
};

/// The set or flags that a query's pass leaves unchanged. Only its pin constrains the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pivot {
    /// Nothing.
    None,
    /// This source's set.
    Source(SourceId),
    /// This target's set.
    Target(TargetId),
    /// The scaling flags of this target's path.
    Scaling(TargetId),
    /// The rotation flags of this target's path.
    Rotation(TargetId),
}

/// Gives each set and each path's flags all that has a completion, unless it is pinned or `pivot`.
#[inline(never)]
pub(super) fn pass(solver: &Solver<'_>, network: &mut Network, pivot: Pivot) -> Result<(), Error> {
    match pivot {
        Pivot::Source(source) if !network.sources().contains(source) => {
            return Err(Refusal::idle(source).into());
        }
        Pivot::Target(t) | Pivot::Scaling(t) | Pivot::Rotation(t) if network.path(t).is_none() => {
            return Err(Refusal::rule(Limit::NoPath, t).into());
        }
        _ => {}
    }
    let (heads, methods) = solve(solver, network, |open, search| {
        let methods = multisampling(solver.caps, network, search)?;
        Ok((search_heads(network, open, search)?, methods))
    })?;

    for head in heads {
        let source = head.modes.owner();
        let targets = network.targets_of(source);
        for target in targets.iter() {
            let Some(&path) = network.path(target) else {
                continue;
            };
            if network.pin(target).is_none() && pivot != Pivot::Target(target) {
                network.replace_set(head.signals.try_clone_for(target)?)?;
            }
            let scales = path.scaling.is_none() && pivot != Pivot::Scaling(target);
            let turns = path.rotation.is_none() && pivot != Pivot::Rotation(target);
            let scalings = scales.then_some(head.transforms.scalings);
            let rotations = turns.then_some(head.transforms.rotations);
            network.assign_flags(target, scalings, rotations)?;
        }
        network.assign_methods(source, methods[source])?;
        let is_pinned = network.source_pin(source).is_some();
        if !is_pinned && pivot != Pivot::Source(source) && !head.modes.is_empty() {
            let blame = |error| Error::of_source_set(head.signals.owner(), error);
            network.assign_source(head.modes).map_err(blame)?;
        }
    }
    Ok(())
}

/// Returns the multisampling methods of each pinned source: those whose extra memory still leaves a
/// completion. `search` must have no head in focus.
fn multisampling(
    caps: &Capabilities,
    network: &Network,
    search: &mut Search<'_>,
) -> Result<[Set<u8>; MAX_SOURCES], SearchError> {
    let mut methods = [Set::EMPTY; MAX_SOURCES];
    for (source, methods) in SourceId::all().zip(&mut methods) {
        let Some(mode) = network.source_pin(source) else {
            continue;
        };
        for (index, method) in (0..).zip(caps.multisampling.iter()) {
            let further = method.samples.saturating_sub(1);
            let cost = Cost {
                memory_bytes: caps.bytes(mode).saturating_mul(further.into()),
                ..Cost::default()
            };
            if search.fits(cost)? {
                *methods = methods.with(index);
            }
        }
    }
    Ok(methods)
}

/// Returns the modes and flags that have a completion, for each head of a supported network.
fn search_heads(
    network: &Network,
    open: KVec<Choices<'_>>,
    search: &mut Search<'_>,
) -> Result<KVec<HeadSets>, SearchError> {
    let mut heads = KVec::with_capacity(network.sources().len(), GFP_KERNEL)?;
    let mut open = open.into_iter().enumerate().peekable();
    for source in network.sources().iter() {
        let head = match open.next_if(|(_, choices)| choices.head.source == source) {
            Some((index, choices)) => {
                search.focus(Some(index))?;
                choices.cofunctional(search)?
            }
            None => decided(&Head::new(network, source))?,
        };
        heads.push(head, GFP_KERNEL)?;
    }
    Ok(heads)
}

/// Returns the sets of a head that has nothing left to choose, which hold just its pins. They are
/// assigned only to a clone that has no pin of its own.
fn decided(head: &Head) -> Result<HeadSets, SearchError> {
    let signals = try_collect(head.signal.iter().map(|&pin| (pin, Set::first_n(1))))?;
    Ok(HeadSets {
        signals: ModeSet::with_entries(head.target(), signals),
        modes: ModeSet::new(head.source),
        transforms: Transforms {
            scalings: head.scaling.into_iter().collect(),
            rotations: head.rotation.into_iter().collect(),
        },
    })
}
