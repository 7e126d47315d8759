// SPDX-License-Identifier: GPL-2.0

//! Recommended networks, preferred modes, and the nearest thing to a refused network.

mod candidate;
mod greedy;
mod ranking;
mod tiles;

use self::{
    candidate::{
        Allowed,
        HeadRequest, //
    },
    tiles::Tiling, //
};
use super::{
    cable::Cable,
    check::{
        check_path,
        check_topology, //
    },
    commit::{
        constraining,
        listed_path, //
    },
    load::Load,
    search::{
        Headroom,
        LinkWeights,
        SearchError, //
    },
    Solver, //
};
use crate::network::{
    prelude::*,
    sort_by_key,
    try_collect,
    Error,
    ListKind, //
};

/// A mode for each monitor, such that their desktops work together.
///
/// It is large, and the search is deep in the kernel's stack. So the functions between the two fill
/// in their caller's, and do not return one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Picks {
    /// The mode of each target. A monitor that cannot be lit beside the others has none.
    pub signals: [Option<Signal>; MAX_TARGETS],
}

/// Returns the mode that `target` would have if there were no limits.
fn wanted(solver: &Solver<'_>, target: TargetId) -> Signal {
    let preferred = solver.monitor(target).and_then(|m| m.preferred());
    let first = || solver.signals(target).next().copied();
    preferred.or_else(first).unwrap_or_default()
}

/// Asks for a desktop on the target of `path`, from a source that is not `used`.
fn request(
    solver: &Solver<'_>,
    path: &Path,
    used: Set<SourceId>,
    keep: Option<Signal>,
) -> HeadRequest {
    HeadRequest {
        targets: Set::of(&[path.target]),
        depths: [path.depth(); MAX_TARGETS],
        weights: LinkWeights::new(solver.caps, [Cable::of_path(solver, path)]),
        reach: solver.caps.reach(path.target) - used,
        wanted: wanted(solver, path.target),
        keep,
        allowed: Allowed::Any,
        is_required: false,
    }
}

/// The heads of a network that new desktops must fit beside.
#[derive(Clone, Copy)]
struct FixedHeads<'a> {
    solver: &'a Solver<'a>,
    network: &'a Network,
    targets: Set<TargetId>,
}

// A load is large, so none is kept on the stack during a search.
impl<'a> FixedHeads<'a> {
    fn load(self) -> Load<'a> {
        Load::new(self.solver, self.network).only(self.targets)
    }

    #[inline(never)]
    fn headroom(self) -> Headroom {
        Headroom::new(self.solver.caps, &self.load())
    }
}

/// Sets `picks` to the best desktops beside `lit` for the heads that `ask` describes, of which
/// those earlier in `order` win. If the search runs out of budget, simpler ones take their place.
#[inline(never)]
fn choose_heads(
    lit: FixedHeads<'_>,
    order: &[TargetId],
    ask: &dyn Fn(TargetId) -> HeadRequest,
    picks: &mut Picks,
) -> Result<(), AllocError> {
    let headroom = &lit.headroom();
    picks.signals.fill(None);
    match ranking::best(lit.solver, headroom, order, ask, picks) {
        Err(SearchError::Budget) => {
            greedy::choose_in_turn(lit, headroom, order, ask, picks);
            Ok(())
        }
        result => result.or(Err(AllocError)),
    }
}

/// Like [`choose_heads`], with each tile group as one monitor.
fn choose(
    lit: FixedHeads<'_>,
    order: &[TargetId],
    ask: &dyn Fn(TargetId) -> HeadRequest,
    picks: &mut Picks,
) -> Result<(), AllocError> {
    if lit.solver.tile_groups().next().is_some() {
        tiles::choose(lit, order, ask, picks)
    } else {
        choose_heads(lit, order, ask, picks)
    }
}

/// Like [`choose`], for `targets` in the order of their ids.
fn choose_for(
    lit: FixedHeads<'_>,
    targets: Set<TargetId>,
    ask: &dyn Fn(TargetId) -> HeadRequest,
    picks: &mut Picks,
) -> Result<(), AllocError> {
    let mut ids = targets.iter();
    let order = [(); MAX_TARGETS].map(|()| ids.next().unwrap_or_default());
    choose(lit, &order[..targets.len()], ask, picks)
}

pub(super) fn ideal(solver: &Solver<'_>) -> Result<Picks, AllocError> {
    let nothing = FixedHeads {
        solver,
        network: &Network::new(),
        targets: Set::EMPTY,
    };
    let ask = |target| request(solver, &Path::new(SourceId(0), target), Set::EMPTY, None);
    let mut picks = Picks::default();
    choose_for(nothing, solver.connected(), &ask, &mut picks)?;
    Ok(picks)
}

pub(super) fn network(solver: &Solver<'_>) -> Result<Network, Error> {
    let picks = TargetId::all().zip(ideal(solver)?.signals);
    let heads = try_collect(picks.filter(|(_, signal)| signal.is_some()))?;
    if heads.is_empty() {
        let first = solver.connected().first();
        let target = first.ok_or(Refusal::rule(Limit::NoMonitor, TargetId(0)))?;
        let signal = wanted(solver, target);
        if let Some(group) = solver.tile_group(target) {
            let tiles = try_collect(group.targets.iter().map(|tile| (tile, Some(signal))))?;
            solver.support(&Network::desktops(solver.caps, &tiles)?)?;
        }
        let refusal = solver.why_unlisted(&Network::new(), ListKind::Static, target, &signal);
        let not_offered = Refusal::rule(Limit::MonitorMode, target);
        return Err(refusal.unwrap_or(not_offered).into());
    }
    Network::desktops(solver.caps, &heads)
}

pub(super) fn preferred(
    solver: &Solver<'_>,
    network: &Network,
    kind: ListKind,
    ideal: &Picks,
) -> Result<Picks, AllocError> {
    let lit = FixedHeads {
        solver,
        network,
        targets: constraining(solver, network, kind),
    };
    let mut picks = Picks::default();
    let within = |tilings: &[Tiling], picks: &mut Picks| settle(lit, kind, ideal, tilings, picks);
    if solver.tile_groups().next().is_some() {
        tiles::preferred(lit, ideal, within, &mut picks)?;
    } else {
        within(&[], &mut picks)?;
    }
    Ok(picks)
}

/// Sets `picks` to the modes nearest to `ideal` that a client can set beside `lit`, within `tilings`.
#[inline(never)]
fn settle(
    lit: FixedHeads<'_>,
    kind: ListKind,
    ideal: &Picks,
    tilings: &[Tiling],
    picks: &mut Picks,
) -> Result<(), AllocError> {
    let FixedHeads {
        solver, network, ..
    } = lit;
    let paths = network.paths().filter(|p| lit.targets.contains(p.target));
    let used = paths.map(|path| path.source).collect();
    let dark = solver.connected() - lit.targets;
    let ask = |target: TargetId| {
        let keep = ideal.signals[target];
        let mut request = request(solver, &listed_path(network, kind, target), used, keep);
        for tiling in tilings {
            tiling.restrict(&mut request);
        }
        request
    };
    // The dark monitors keep their ideal modes if all of those fit beside the pins.
    *picks = *ideal;
    let is_ideal = |tiling: &Tiling| tiling.mode == tiling.in_picks(ideal);
    if !(tilings.iter().all(is_ideal) && greedy::move_lit(lit, picks, &ask)) {
        choose_for(lit, dark, &ask, picks)?;
        greedy::move_lit(lit, picks, &ask);
    }
    Ok(())
}

pub(super) fn nearest(solver: &Solver<'_>, network: &Network) -> Result<Network, Error> {
    check_topology(solver.caps, network)?;
    let unseen = network.failed - solver.connected();
    let seen = network.paths().filter(|path| !unseen.contains(path.target));
    let mut paths = try_collect(seen.copied())?;
    for path in paths.iter_mut() {
        if check_path(solver, path).is_err() {
            *path = Path::new(path.source, path.target);
        }
    }
    // An importance of 0 is unset, and sorts last.
    sort_by_key(&mut paths, |p| (p.importance.wrapping_sub(1), p.target));

    // Each head is asked for once, in the place of its most important path.
    let paths_of = |source| paths.iter().filter(move |path| path.source == source);
    let is_first = |&path: &&Path| paths_of(path.source).next() == Some(path);
    let order = try_collect(paths.iter().filter(is_first).map(|path| path.target))?;
    let ask = |target| {
        let source = network.path(target).map_or(SourceId(0), |path| path.source);
        let targets = network.targets_of(source) - unseen;
        let mut depths = [Default::default(); MAX_TARGETS];
        paths_of(source).for_each(|path| depths[path.target] = path.depth());
        let cable = |target| Cable::new(solver, target, depths[target]);
        let asked = targets.iter().find_map(|target| network.mode(target));
        let first = targets.first().unwrap_or_default();
        let takes = |target| {
            let both = solver.monitor(target).zip(asked);
            both.is_none_or(|(monitor, signal)| monitor.check(&signal).is_ok())
        };
        // A client that has forced a mode on a monitor may keep it.
        let is_shown = network.desktop(source).is_some() || targets.iter().all(takes);
        HeadRequest {
            targets,
            depths,
            weights: LinkWeights::new(solver.caps, targets.iter().map(cable)),
            reach: Set::of(&[source]),
            wanted: asked.unwrap_or_else(|| wanted(solver, first)),
            keep: asked.filter(|_| !(targets - network.failed).is_empty() && is_shown),
            allowed: Allowed::Any,
            is_required: false,
        }
    };
    let nothing = FixedHeads {
        solver,
        network,
        targets: Set::EMPTY,
    };
    let mut picks = Picks::default();
    choose(nothing, &order, &ask, &mut picks)?;

    let mut nearest = Network::new();
    for &path in paths.iter() {
        let first = (network.targets_of(path.source) - unseen).first();
        if let pick @ Some(_) = first.and_then(|target| picks.signals[target]) {
            nearest.add_desktop(path, pick)?;
        }
    }
    Ok(nearest)
}
