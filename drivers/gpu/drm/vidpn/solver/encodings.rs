// SPDX-License-Identifier: GPL-2.0

//! The encodings that reports give: for each head, the best that its link has room for.
//!
//! The limits count every head at its cheapest encoding, so the choice here never refuses anything.

use super::{
    cable::Cable,
    check::check_mode,
    head::Head,
    load::{
        Cost,
        Load, //
    },
    Solver, //
};
use crate::network::{
    Encoding,
    Format,
    Network,
    Path,
    TargetId,
    Usage,
    MAX_TARGETS,
    PLAIN_BPC, //
};

/// By target: how its pixels are sent, if it has a mode and a working link.
pub type Encodings = [Option<Encoding>; MAX_TARGETS];

/// Returns the depth that `path` would have if its link had room.
fn best_bpc(solver: &Solver<'_>, network: &Network, path: &Path) -> u8 {
    let is_deep = network.planes_of(path.source).any(|plane| plane.is_deep())
        || network.format(path.source).is_some_and(Format::is_deep);
    let most = solver
        .caps
        .target(path.target)
        .map_or(PLAIN_BPC, |own| own.max_bpc);
    match is_deep {
        true => path.best_bpc.unwrap_or(path.bpc).min(most),
        false => path.bpc,
    }
}

/// Returns the least that a head which is not wholly pinned could take of its links.
fn least_cost(solver: &Solver<'_>, network: &Network, head: &Head) -> Cost {
    let depth = |target| network.path(target).map(Path::depth).unwrap_or_default();
    let offered = solver
        .common_signals(head.targets)
        .filter(|_| head.signal.is_none());
    let costs = offered.chain(&head.signal).filter_map(|signal| {
        Some(Cost {
            subsampled: check_mode(solver, head.targets, depth, signal).ok()?,
            clock_khz: signal.clock_khz,
            ..Cost::default()
        })
    });
    costs.reduce(Cost::least).unwrap_or_default()
}

/// Every head first gets the best encoding at its own depth, and only then a greater depth. So one
/// head's 10 bits never force another to be compressed.
pub(super) fn best(solver: &Solver<'_>, network: &Network) -> Encodings {
    let mut load = Load::new(solver, network);
    for source in load.sources().iter() {
        let head = Head::new(network, source);
        if head.fixed().is_none() {
            load.add(source, least_cost(solver, network, &head));
        }
    }
    let mut encodings = [None; MAX_TARGETS];
    for deepen in [false, true] {
        for path in network
            .paths()
            .filter(|p| !network.failed.contains(p.target))
        {
            let Some(signal) = Head::new(network, path.source).signal else {
                continue;
            };
            let (target, cable) = (path.target, Cable::new(solver, path.target, path.depth()));
            let bpc = if deepen {
                best_bpc(solver, network, path)
            } else {
                0
            };
            let fits = |&encoding: &Encoding| {
                load.set_stream(target, cable.stream_of(encoding));
                !load.overloaded().contains(target)
            };
            let chosen = cable.encodings(signal, bpc).find(fits);
            let chosen = chosen.unwrap_or(cable.cheapest(&signal));
            load.set_stream(target, cable.stream_of(chosen));
            encodings[target] = Some(chosen);
        }
    }
    encodings
}

pub(super) fn usage<'a>(
    solver: &Solver<'a>,
    network: &Network,
    encodings: &Encodings,
) -> impl Iterator<Item = Usage> + 'a {
    let mut load = Load::new(solver, network);
    for target in TargetId::all() {
        if let Some((path, encoding)) = network.path(target).zip(encodings[target]) {
            load.set_stream(
                target,
                Cable::new(solver, target, path.depth()).stream_of(encoding),
            );
        }
    }
    (solver.caps.shared_limits())
        .map(move |(limit, link, available)| load.usage(limit, link, available))
}
