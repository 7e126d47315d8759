// SPDX-License-Identifier: GPL-2.0

//! Which lit heads fail when a link is degraded or a monitor is replaced under them.

use super::{
    cable::Cable,
    load::Load,
    Solver, //
};
use crate::network::{
    Error,
    Network,
    Set,
    TargetId, //
};

/// Returns the targets that no longer reach their monitors, and all on links that are overloaded.
#[inline(never)]
fn strained(solver: &Solver<'_>, network: &Network) -> Set<TargetId> {
    let mut strained = Load::new(solver, network).overloaded();
    for path in network.paths() {
        let cable = Cable::new(solver, path.target, path.depth());
        if network
            .signal(path.target)
            .is_some_and(|signal| cable.admit(&signal).is_err())
        {
            strained = strained.with(path.target);
        }
    }
    (strained & network.lit_targets()) - network.failed
}

pub(super) fn mark(solver: &Solver<'_>, network: &mut Network) -> Result<(), Error> {
    // Nobody sees a head that has no monitor, so those go first.
    network.failed = network.failed | (strained(solver, network) - solver.connected());
    let strained_now = strained(solver, network);
    if strained_now.is_empty() {
        return Ok(());
    }
    // The nearest network keeps the most modes that still leave room to light the failed heads.
    let nearest = solver.nearest(network)?;
    for target in strained_now.iter() {
        if nearest.signal(target) != network.mode(target) {
            network.failed = network.failed.with(target);
        }
    }
    // It has plain desktops, while a connector that scales is sent another signal.
    network.failed = network.failed | strained(solver, network);
    Ok(())
}
