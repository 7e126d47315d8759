// SPDX-License-Identifier: GPL-2.0

//! The encodings that reports give: for each head, the best that its link has room for.
//!
//! The limits count every head at its cheapest encoding, so the choice here never refuses anything.

use super::{
    cable::Cable,
    check::check_cables,
    head::Head,
    load::{
        Cost,
        Load, //
    },
    Solver, //
};
use crate::network::{
    prelude::*,
    Encoding,
    Usage,
    PLAIN_BPC, //
};

/// The encoding of each target that has a mode and a working link.
pub type Encodings = [Option<Encoding>; MAX_TARGETS];

/// Returns the depth that `path` would have if its link had room.
fn best_bpc(solver: &Solver<'_>, network: &Network, path: &Path) -> u8 {
    let is_deep = network.planes_of(path.source).any(|plane| plane.is_deep())
        || network.format(path.source).is_some_and(Format::is_deep);
    if !is_deep {
        return path.bpc;
    }
    let own = solver.caps.target(path.target);
    let most = own.map_or(PLAIN_BPC, |own| own.max_bpc);
    path.best_bpc.unwrap_or(path.bpc).min(most)
}

/// Returns the least that a head which is not wholly pinned could take of its links.
fn least_cost(solver: &Solver<'_>, network: &Network, head: &Head) -> Cost {
    let offered = solver.common_signals(head.targets);
    let offered = offered.filter(|_| head.signal.is_none());
    let costs = offered.chain(&head.signal).filter_map(|signal| {
        let cables = solver.cables(network, head.targets);
        Some(Cost {
            forms: check_cables(solver.caps, cables, signal).ok()?,
            clock_khz: signal.clock_khz,
            ..Cost::default()
        })
    });
    costs.reduce(Cost::least).unwrap_or_default()
}

/// Returns the best encoding that each head has room for.
///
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
        for path in network.paths() {
            let target = path.target;
            let signal = Head::new(network, path.source).signal;
            let Some(signal) = signal.filter(|_| !network.failed.contains(target)) else {
                continue;
            };
            let cable = Cable::of_path(solver, path);
            let bpc = deepen.then(|| best_bpc(solver, network, path));
            let mut fits = |encoding| {
                load.send(path, encoding);
                !load.overloaded().contains(target)
            };
            let chosen = cable.choose(&signal, bpc.unwrap_or(0), &mut fits);
            load.send(path, chosen);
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
    let mut on_hdmi = [0; MAX_TARGETS];
    for path in network.paths() {
        let Some(encoding) = encodings[path.target] else {
            continue;
        };
        load.send(path, encoding);
        if let Some((signal, ..)) = Head::new(network, path.source).fixed() {
            on_hdmi[path.target] = Cable::of_path(solver, path).hdmi_demand(&signal, encoding);
        }
    }
    let caps = solver.caps;
    caps.shared_limits().map(move |(limit, link, available)| {
        let mut usage = load.usage(limit, link, available);
        let carried = link.map_or(Set::EMPTY, |link| caps.targets_on(link));
        for target in carried.iter().filter(|&target| on_hdmi[target] != 0) {
            usage.add(target, on_hdmi[target]);
        }
        usage
    })
}
