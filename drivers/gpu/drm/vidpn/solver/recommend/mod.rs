// SPDX-License-Identifier: GPL-2.0

//! Recommended networks, preferred modes, and the nearest thing to a refused network.

mod candidate;
mod greedy;
mod ranking;

use self::{
    candidate::Request,
    greedy::Tally, //
};
use super::{
    cable::Cable,
    check::{
        check_path,
        check_topology, //
    },
    commit::{
        binding,
        listed_path, //
    },
    load::Load,
    search::{
        Headroom,
        LinkWeights,
        Stop, //
    },
    Solver, //
};
use crate::network::{
    sort_by_key,
    Error,
    Limit,
    ListKind,
    Network,
    Path,
    Refusal,
    Set,
    Signal,
    SourceId,
    TargetId,
    MAX_TARGETS, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

/// Desktops that work together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Picks {
    /// By target. A monitor that cannot be lit beside the others has none.
    pub signals: [Option<Signal>; MAX_TARGETS],
    /// Whether the search had no memory, so that asking again may give better ones.
    pub is_provisional: bool,
}

/// Returns the mode that `target` would have if there were no limits.
fn favourite(solver: &Solver<'_>, target: TargetId) -> Signal {
    let preferred = solver.monitor(target).and_then(|m| m.preferred());
    let first = || solver.signals(target).next().copied();
    preferred.or_else(first).unwrap_or_default()
}

/// Asks for a desktop on the target of `path`, from a source that is not `used`.
fn request(solver: &Solver<'_>, path: &Path, used: Set<SourceId>, keep: Option<Signal>) -> Request {
    Request {
        targets: Set::of(&[path.target]),
        depths: [path.depth(); MAX_TARGETS],
        weights: LinkWeights::new(solver.caps, [Cable::new(solver, path.target, path.depth())]),
        reach: solver.caps.reach(path.target) - used,
        favourite: favourite(solver, path.target),
        keep,
    }
}

/// The heads of a network that new desktops must fit beside.
#[derive(Clone, Copy)]
struct Lit<'a> {
    solver: &'a Solver<'a>,
    network: &'a Network,
    targets: Set<TargetId>,
}

// A load is large, so none is kept on the stack during a search.
impl<'a> Lit<'a> {
    fn load(self) -> Load<'a> {
        Load::new(self.solver, self.network).only(self.targets)
    }

    #[inline(never)]
    fn headroom(self) -> Headroom {
        Headroom::new(self.solver.caps, &self.load())
    }

    fn tally(self) -> Tally {
        Tally::new(self.headroom(), self.network, self.targets)
    }
}

/// Returns the best desktops beside `lit` for the heads that `ask` describes, of which those earlier
/// in `order` win. If the search runs out of budget or memory, simpler ones take their place.
#[inline(never)]
fn choose(
    solver: &Solver<'_>,
    lit: Lit<'_>,
    order: &[TargetId],
    ask: &dyn Fn(TargetId) -> Request,
) -> Picks {
    ranking::best(solver, &lit.headroom(), order, ask).unwrap_or_else(|stop| Picks {
        is_provisional: stop == Stop::NoMemory,
        ..greedy::good_enough(solver, lit, order, ask)
    })
}

/// Like [`choose`], for `targets` in the order of their ids.
fn choose_for(
    solver: &Solver<'_>,
    lit: Lit<'_>,
    targets: Set<TargetId>,
    ask: &dyn Fn(TargetId) -> Request,
) -> Picks {
    let mut ids = targets.iter();
    let order = [(); MAX_TARGETS].map(|()| ids.next().unwrap_or_default());
    choose(solver, lit, &order[..targets.len()], ask)
}

pub(super) fn ideal(solver: &Solver<'_>) -> Picks {
    let nothing = Lit {
        solver,
        network: &Network::new(),
        targets: Set::EMPTY,
    };
    let ask = |target| request(solver, &Path::new(SourceId(0), target), Set::EMPTY, None);
    choose_for(solver, nothing, solver.connected(), &ask)
}

pub(super) fn network(solver: &Solver<'_>) -> Result<Network, Error> {
    let mut heads = KVec::new();
    for (target, pick) in TargetId::all().zip(ideal(solver).signals) {
        if pick.is_some() {
            heads.push((target, pick), GFP_KERNEL)?;
        }
    }
    if heads.is_empty() {
        let target =
            (solver.connected().first()).ok_or(Refusal::rule(Limit::NoMonitor, TargetId(0)))?;
        let (nothing, favourite) = (Network::new(), favourite(solver, target));
        let refusal = solver.why_unlisted(&nothing, ListKind::Static, target, &favourite);
        return Err(refusal
            .unwrap_or(Refusal::rule(Limit::MonitorMode, target))
            .into());
    }
    Network::desktops(solver.caps, &heads)
}

pub(super) fn preferred(
    solver: &Solver<'_>,
    network: &Network,
    kind: ListKind,
    ideal: &Picks,
) -> Picks {
    let lit = Lit {
        solver,
        network,
        targets: binding(solver, network, kind),
    };
    let paths = network
        .paths()
        .filter(|path| lit.targets.contains(path.target));
    let (used, dark) = (
        paths.map(|path| path.source).collect(),
        solver.connected() - lit.targets,
    );
    let ask = |target: TargetId| {
        let keep = ideal.signals[target];
        request(solver, &listed_path(network, kind, target), used, keep)
    };
    // The dark monitors keep their ideal modes if all of those fit beside the pins.
    let mut picks = *ideal;
    if !greedy::move_lit(solver, lit, &mut picks, &ask) {
        picks = choose_for(solver, lit, dark, &ask);
        picks.is_provisional |= ideal.is_provisional;
        greedy::move_lit(solver, lit, &mut picks, &ask);
    }
    picks
}

pub(super) fn nearest(solver: &Solver<'_>, network: &Network) -> Result<Network, Error> {
    check_topology(solver.caps, network)?;
    let mut paths = KVec::new();
    let unseen = network.failed - solver.connected();
    for &path in network.paths().filter(|path| !unseen.contains(path.target)) {
        let allowed = check_path(solver, &path).map(|()| path);
        let path = allowed.unwrap_or(Path::new(path.source, path.target));
        paths.push(path, GFP_KERNEL)?;
    }
    sort_by_key(&mut paths, |path| {
        (path.importance.wrapping_sub(1), path.target)
    });

    // Each head is asked for once, in the place of its most important path.
    let paths_of = |source: SourceId| paths.iter().filter(move |path| path.source == source);
    let mut order = KVec::new();
    for path in paths
        .iter()
        .filter(|&p| paths_of(p.source).next() == Some(p))
    {
        order.push(path.target, GFP_KERNEL)?;
    }
    let ask = |target| {
        let source = network.path(target).map_or(SourceId(0), |path| path.source);
        let targets = network.targets_of(source) - unseen;
        let mut depths = [Default::default(); MAX_TARGETS];
        paths_of(source).for_each(|path| depths[path.target] = path.depth());
        let cable = |target| Cable::new(solver, target, depths[target]);
        let asked = targets.iter().find_map(|target| network.mode(target));
        Request {
            targets,
            depths,
            weights: LinkWeights::new(solver.caps, targets.iter().map(cable)),
            reach: Set::of(&[source]),
            favourite: asked
                .unwrap_or_else(|| favourite(solver, targets.first().unwrap_or_default())),
            keep: asked.filter(|_| !(targets - network.failed).is_empty()),
        }
    };
    let nothing = Lit {
        solver,
        network,
        targets: Set::EMPTY,
    };
    let picks = choose(solver, nothing, &order, &ask);

    let mut nearest = Network::new();
    for &path in paths.iter() {
        let first = (network.targets_of(path.source) - unseen)
            .first()
            .unwrap_or_default();
        if let pick @ Some(_) = picks.signals[first] {
            nearest.add_desktop(path, pick)?;
        }
    }
    Ok(nearest)
}
