// SPDX-License-Identifier: GPL-2.0

//! Which lit heads fail when a link is degraded or a monitor is replaced under them.

use super::{
    cable::Cable,
    load::Load,
    Solver, //
};
use crate::network::{
    prelude::*,
    Error, //
};

/// Returns the targets that no longer reach their monitors, and all on links that are overloaded.
#[inline(never)]
fn unsustainable(solver: &Solver<'_>, network: &Network) -> Set<TargetId> {
    let mut targets = Load::new(solver, network).overloaded();
    for path in network.paths() {
        let cable = Cable::of_path(solver, path);
        let signal = network.signal(path.target);
        if signal.is_some_and(|signal| cable.admit(&signal).is_err()) {
            targets = targets.with(path.target);
        }
    }
    (targets & network.lit_targets()) - network.failed
}

pub(super) fn mark(solver: &Solver<'_>, network: &mut Network) -> Result<(), Error> {
    // A head with no monitor fails first, since nobody sees it.
    network.failed = network.failed | (unsustainable(solver, network) - solver.connected());
    let candidates = unsustainable(solver, network);
    if candidates.is_empty() {
        return Ok(());
    }
    // The nearest network keeps the most modes that still leave room to light the failed heads.
    let nearest = solver.nearest(network)?;
    for target in candidates.iter() {
        if nearest.signal(target) != network.mode(target) {
            network.failed = network.failed.with(target);
        }
    }
    // The nearest network was chosen by the clients' modes. A connector that scales is sent another
    // signal than its client's mode, so its link may still be overloaded.
    network.failed = network.failed | unsustainable(solver, network);
    Ok(())
}
