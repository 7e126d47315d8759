// SPDX-License-Identifier: GPL-2.0

//! The cofunctional pass: it judges a network, works out what else would work, and assigns that.
//!
//! Every set goes through the network's own assignment, which refuses one that is empty or lacks the
//! pinned mode.

use super::{
    check::check,
    commit,
    head::Head,
    load::Cost,
    search::{
        Choices,
        Cofunctional,
        Search,
        Stop,
        Transforms, //
    },
    support::solve,
    Solver, //
};
use crate::network::{
    Capabilities,
    Error,
    Limit,
    ListKind,
    ModeSet,
    Network,
    Path,
    Refusal,
    Rotation,
    Scaling,
    Set,
    Signal,
    SourceId,
    TargetId,
    MAX_SOURCES, //
};
use core::mem;
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

/// What a pass over a query leaves as it is. It constrains the rest by its pin alone.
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

/// What kind of network a pass is given, which decides the sets that it assigns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// A network in which no head has anything left to choose, so the pass does not search.
    ///
    /// Each connected target, lit or dark, gets the desktops that work beside the pins of the other
    /// heads, and keeps its own pinned mode.
    Commit(ListKind),
    /// A network with any mixture of pins.
    ///
    /// Each set and each path's flags, unless pinned or the pivot, get all that has a completion.
    /// Pinned sources get their multisampling methods.
    Query(Pivot),
}

pub(super) fn pass(solver: &Solver<'_>, network: &mut Network, scope: Scope) -> Result<(), Error> {
    match scope {
        Scope::Commit(kind) => pass_commit(solver, network, kind),
        Scope::Query(pivot) => pass_query(solver, network, pivot),
    }
}

/// Assigns a target's set, or removes the old one if nothing works.
fn assign(network: &mut Network, set: ModeSet<Signal>) -> Result<(), Error> {
    let target = set.owner();
    if set.is_empty() && network.pin(target).is_none() {
        network.remove_set(target);
        return Ok(());
    }
    (network.assign_target(set)).map_err(|error| Error::of_target_set(target, error))
}

#[inline(never)]
fn pass_commit(solver: &Solver<'_>, network: &mut Network, kind: ListKind) -> Result<(), Error> {
    let load = check(solver, network)?;
    let binding = commit::binding(solver, network, kind);
    for target in solver.caps.target_ids() {
        if let Some(&Path {
            scaling, rotation, ..
        }) = network.path(target)
        {
            let scalings = Set::of(&[scaling.unwrap_or(Scaling::Identity)]);
            let rotations = Set::of(&[rotation.unwrap_or(Rotation::R0)]);
            network.assign_flags(target, Some(scalings), Some(rotations))?;
        }
        if solver.monitor(target).is_none() {
            network.remove_set(target);
            continue;
        }

        let mut set = commit::set(solver, network, kind, &load, binding, target)?;

        // The pinned mode must remain, although a plain desktop may not fit in it, and although the
        // monitor may not offer it. Where the connector scales, so must the client's mode.
        let pin = network.pin(target);
        set.pin(pin);
        let scaled = pin.and_then(|pin| network.mode(target).filter(|&mode| mode != pin));
        if let Some(mode) = scaled.filter(|mode| solver.is_offered(target, mode)) {
            set.add(mode).or(Err(Error::NoMemory))?;
        }
        assign(network, set)?;
    }
    Ok(())
}

#[inline(never)]
fn pass_query(solver: &Solver<'_>, network: &mut Network, pivot: Pivot) -> Result<(), Error> {
    match pivot {
        Pivot::Source(source) if !network.sources().contains(source) => {
            return Err(Refusal::idle(source).into());
        }
        Pivot::Target(t) | Pivot::Scaling(t) | Pivot::Rotation(t) if network.path(t).is_none() => {
            return Err(Refusal::rule(Limit::NoPath, t).into());
        }
        _ => {}
    }
    let (mut heads, methods) = solve(solver, network, |open, search| {
        let methods = multisampling(solver.caps, network, search)?;
        Ok((search_heads(network, open, search)?, methods))
    })?;

    for head in heads.iter_mut() {
        let source = head.modes.owner();
        let targets = network.targets_of(source);
        for target in targets.iter() {
            let Some(&path) = network.path(target) else {
                continue;
            };
            if network.pin(target).is_none() && pivot != Pivot::Target(target) {
                assign(network, head.signals.try_clone_for(target)?)?;
            }
            let Transforms {
                scalings,
                rotations,
            } = head.transforms;
            let scales = path.scaling.is_none() && pivot != Pivot::Scaling(target);
            let turns = path.rotation.is_none() && pivot != Pivot::Rotation(target);
            network.assign_flags(
                target,
                scales.then_some(scalings),
                turns.then_some(rotations),
            )?;
        }
        network.assign_methods(source, methods[source])?;
        let is_pinned = network
            .source_modes(source)
            .and_then(ModeSet::pinned)
            .is_some();
        if !is_pinned && pivot != Pivot::Source(source) && !head.modes.is_empty() {
            let modes = mem::replace(&mut head.modes, ModeSet::new(source));
            let blame = |error| Error::of_source_set(head.signals.owner(), error);
            network.assign_source(modes).map_err(blame)?;
        }
    }
    Ok(())
}

/// Returns, by source, the methods whose further samples leave a completion. `search` has no head
/// in focus.
fn multisampling(
    caps: &Capabilities,
    network: &Network,
    search: &mut Search<'_>,
) -> Result<[Set<u8>; MAX_SOURCES], Stop> {
    let mut methods = [Set::EMPTY; MAX_SOURCES];
    for (source, methods) in SourceId::all().zip(&mut methods) {
        let Some(mode) = network.source_modes(source).and_then(ModeSet::pinned) else {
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
) -> Result<KVec<Cofunctional>, Stop> {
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

/// Returns the pins of a head that has nothing left to choose. They are all that is left for a
/// clone whose own path has no pin.
fn decided(head: &Head) -> Result<Cofunctional, Stop> {
    let mut signals = KVec::new();
    if let Some(signal) = head.signal {
        signals.push((signal, Set::first_n(1)), GFP_KERNEL)?;
    }
    Ok(Cofunctional {
        signals: ModeSet::with_entries(head.target(), signals),
        modes: ModeSet::new(head.source),
        transforms: Transforms {
            scalings: head.scaling.into_iter().collect(),
            rotations: head.rotation.into_iter().collect(),
        },
    })
}
