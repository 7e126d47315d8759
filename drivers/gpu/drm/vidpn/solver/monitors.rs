// SPDX-License-Identifier: GPL-2.0

//! What monitors require of a query: modes within their ranges, and tiles that agree.
//!
//! KMS lets a client force any mode, so none of this binds a head that a CRTC drives.

use super::{
    check,
    head::Head,
    Solver, //
};
use crate::network::prelude::*;

/// Returns the head that `target` is in, unless a CRTC drives it.
fn asked_head(network: &Network, target: TargetId) -> Option<Head> {
    let head = Head::new(network, network.path(target)?.source);
    (!head.is_desktop).then_some(head)
}

/// Checks that `signal` on `target` agrees with the other tiles of its monitor that are lit.
fn check_tile(
    solver: &Solver<'_>,
    network: &Network,
    target: TargetId,
    signal: &Signal,
) -> Result<(), Refusal> {
    let Some(group) = solver.tile_group(target) else {
        return Ok(());
    };
    for other in group.targets.without(target).iter() {
        let Some(head) = asked_head(network, other) else {
            continue;
        };
        if signal.size() != group.tile_size {
            return Err(Refusal::Size {
                limit: Limit::Tiles,
                target,
                needed: signal.size(),
                available: group.tile_size,
            });
        }
        // A pin of another size is refused on its own target, with that size.
        let differs = |pin: Signal| pin.size() == group.tile_size && pin != *signal;
        if head.signal.is_some_and(differs) {
            return Err(Refusal::rule(Limit::Tiles, other));
        }
    }
    Ok(())
}

/// Checks the pinned signals of `network` against their monitors.
fn check_pins(solver: &Solver<'_>, network: &Network) -> Result<(), Refusal> {
    for path in network.paths() {
        let monitor = solver.monitor(path.target);
        let signal = asked_head(network, path.target).and_then(|head| head.signal);
        if let Some((monitor, signal)) = monitor.zip(signal) {
            monitor.check(&signal)?;
            check_tile(solver, network, path.target, &signal)?;
        }
    }
    Ok(())
}

/// Does what [`check::check_heads`] does, and checks the pinned signals against their monitors.
#[inline(never)]
pub(super) fn check_heads(solver: &Solver<'_>, network: &Network) -> Result<(), Refusal> {
    let Err(refusal) = check::check_heads(solver, network) else {
        return check_pins(solver, network);
    };
    // A picture that is too large for its monitor is the reason, whatever else its cable lacks.
    let is_better =
        |other: &Refusal| other.limit() == Limit::MonitorSize && refusal.limit().counts_encodings();
    let own = check_pins(solver, network).err();
    Err(own.filter(is_better).unwrap_or(refusal))
}

/// Drops those of `offered` that `head` cannot choose beside the other tiles of its monitors.
#[inline(never)]
pub(super) fn narrow(
    solver: &Solver<'_>,
    network: &Network,
    head: &Head,
    offered: &mut KVec<Signal>,
) -> Result<(), Refusal> {
    for target in head.targets.iter() {
        if head.signal.is_none() && !offered.is_empty() && solver.tile_group(target).is_some() {
            offered.retain(|signal| check_tile(solver, network, target, signal).is_ok());
            if offered.is_empty() {
                return Err(Refusal::rule(Limit::Tiles, target));
            }
        }
    }
    Ok(())
}
