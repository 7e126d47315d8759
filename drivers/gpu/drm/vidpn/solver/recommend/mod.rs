// SPDX-License-Identifier: GPL-2.0

//! Recommended networks, preferred modes, and the nearest thing to a refused network.

mod candidate;
mod greedy;
mod ranking;

use self::{
    candidate::{
        Candidate,
        Request, //
    },
    greedy::Tally, //
};
use super::{
    check::{
        check_path,
        check_topology, //
    },
    desktops::{
        binding,
        listed_path, //
    },
    load::{
        Cost,
        Load, //
    },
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
fn favourite(solver: &Solver<'_>, target: u8) -> Signal {
    let preferred = solver.monitor(target).and_then(|m| m.preferred());
    let first = || solver.signals(target).next().copied();
    preferred.or_else(first).unwrap_or_default()
}

/// Asks for a desktop on the target of `path`, from a source that is not `used`.
fn request(solver: &Solver<'_>, path: &Path, used: Set<u8>, keep: Option<Signal>) -> Request {
    Request {
        targets: Set::of(&[path.target]),
        weights: LinkWeights::new(solver.caps, [path]),
        reach: solver.caps.reach(path.target) - used,
        favourite: favourite(solver, path.target),
        keep,
    }
}

/// Returns the best desktops for `requests` beside the heads of `network` on `lit`. If the search
/// runs out of budget or memory, simpler ones that also work take their place.
#[inline(never)]
fn choose(
    solver: &Solver<'_>,
    (network, lit): (&Network, Set<u8>),
    requests: impl Iterator<Item = Request> + Clone,
) -> Picks {
    let load = Load::new(solver.caps, network).only(lit);
    let headroom = Headroom::new(solver.caps, &load);
    ranking::best(solver, &headroom, requests.clone()).unwrap_or_else(|stop| {
        let tally = Tally::new(solver.caps, network, lit, &load);
        Picks {
            is_provisional: stop == Stop::NoMemory,
            ..greedy::good_enough(solver, tally, requests)
        }
    })
}

pub(super) fn ideal(solver: &Solver<'_>) -> Picks {
    let ask = |target| request(solver, &Path::new(0, target), Set::EMPTY, None);
    choose(
        solver,
        (&Network::new(), Set::EMPTY),
        solver.connected().iter().map(ask),
    )
}

pub(super) fn network(solver: &Solver<'_>) -> Result<Network, Error> {
    let mut heads = KVec::new();
    for (target, pick) in (0..).zip(ideal(solver).signals) {
        if pick.is_some() {
            heads.push((target, pick), GFP_KERNEL)?;
        }
    }
    if heads.is_empty() {
        let target = (solver.connected().first()).ok_or(Refusal::rule(Limit::NoMonitor, 0))?;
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
    let (caps, lit) = (solver.caps, binding(solver, network, kind));
    let (load, mut picks) = (Load::new(caps, network).only(lit), *ideal);
    let ask = |target: u8| {
        let keep = ideal.signals[usize::from(target)];
        request(
            solver,
            &listed_path(network, kind, target),
            load.sources(),
            keep,
        )
    };

    // The dark monitors keep their ideal modes if all of those fit beside the pins.
    let dark = (solver.connected() - lit).iter().map(ask);
    let add_dark = |picks: &Picks| {
        let mut tally = Tally::new(caps, network, lit, &load);
        let fits = dark.clone().all(|request| {
            picks.signals[usize::from(request.target())].is_none_or(|signal| {
                let cost = Cost::of_desktop(caps, &signal);
                tally.take_source(&request)
                    && tally.charge(&request, Cost::default(), cost, signal.clock_khz)
            })
        });
        (tally, fits)
    };
    let (mut tally, fits) = add_dark(&picks);
    if !fits {
        picks = choose(solver, (network, lit), dark.clone());
        picks.is_provisional |= ideal.is_provisional;
        tally = add_dark(&picks).0;
    }

    // A lit monitor gets its ideal mode if it can switch to that at any point. Those that cannot
    // then get the best mode for which that holds, which is at worst the one that they have.
    let mut undecided = lit;
    for any_mode in [false, true] {
        for request in undecided.iter().map(ask) {
            let target = request.target();
            let source = listed_path(network, kind, target).source;
            // A clone that changes its mode leaves its source to the others, and needs a new one.
            let is_clone = (network.targets_of(source) & lit).len() > 1;
            let old = if is_clone {
                Cost::default()
            } else {
                load.cost(source)
            };
            let current = network.mode(target);
            let mut pick = current.filter(|_| any_mode || request.keep == current);
            if (request.keep != current || any_mode) && (!is_clone || tally.take_source(&request)) {
                let candidates = request.candidates(solver).filter(|c| any_mode || c.is_kept);
                let best = tally.choose(&request, (old, true), candidates, Candidate::merits);
                pick = best.and_then(|best| best.signal).or(pick);
            }
            picks.signals[usize::from(target)] = pick;
            if pick.is_some() {
                undecided = undecided.without(target);
            }
        }
    }
    picks
}

pub(super) fn nearest(solver: &Solver<'_>, network: &Network) -> Result<Network, Error> {
    check_topology(solver.caps, network)?;
    let mut paths = KVec::new();
    for &path in network.paths() {
        let allowed = check_path(solver.caps, &path).map(|()| path);
        let path = allowed.unwrap_or(Path::new(path.source, path.target));
        paths.push(path, GFP_KERNEL)?;
    }
    sort_by_key(&mut paths, |path| {
        (path.importance.wrapping_sub(1), path.target)
    });

    // Each head is asked for once, in the place of its most important path.
    let paths_of = |source: u8| paths.iter().filter(move |path| path.source == source);
    let leaders = paths
        .iter()
        .filter(|&p| paths_of(p.source).next() == Some(p));
    let requests = leaders.map(|&Path { source, target, .. }| {
        let targets = network.targets_of(source);
        let asked = targets.iter().find_map(|target| network.mode(target));
        Request {
            targets,
            weights: LinkWeights::new(solver.caps, paths_of(source)),
            reach: Set::of(&[source]),
            favourite: asked
                .unwrap_or_else(|| favourite(solver, targets.first().unwrap_or(target))),
            keep: asked,
        }
    });
    let picks = choose(solver, (network, Set::EMPTY), requests);

    let mut nearest = Network::new();
    for &path in paths.iter() {
        let first = network.targets_of(path.source).first().unwrap_or(0);
        if let pick @ Some(_) = picks.signals[usize::from(first)] {
            nearest.add_desktop(path, pick)?;
        }
    }
    Ok(nearest)
}
