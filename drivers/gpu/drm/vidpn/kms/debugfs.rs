// SPDX-License-Identifier: GPL-2.0

//! The committed network, and the reasons for refused commits and unlisted modes, as text in debugfs.

use super::{
    Card,
    Driver, //
};
use crate::{
    network::{
        Member,
        ModeSet,
        Set, //
    },
    query::Text, //
};
use core::fmt::{
    self,
    Display,
    Formatter, //
};
use kernel::{
    drm::kms::Show,
    prelude::*,
    time::NSEC_PER_SEC, //
};

/// The files in the card's directory.
pub(super) const FILES: &[(&CStr, Show<Driver>)] = &[
    (c"vidpn_network", network),
    (c"vidpn_refusals", refusals),
    (c"vidpn_modes", modes),
];

fn flags<T: Member + Display>(f: &mut Formatter<'_>, what: &str, set: Set<T>) -> fmt::Result {
    write!(f, ", {what}")?;
    set.iter().try_for_each(|flag| write!(f, " {flag}"))
}

/// Writes each source with its planes, and each target with its path, its flags and its set.
fn network(card: &Card<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    let state = card.committed.get();
    let (network, solver) = (&state.network, card.committed.solver(&state.monitors));
    let deepest = solver.at_best_depth(network).map_err(|_| fmt::Error)?;
    for source in network.sources().iter() {
        let pin = if state.pinned.contains(source) {
            "pinned"
        } else {
            "not pinned"
        };
        writeln!(f, "source {source}: {pin}")?;
        for plane in network.planes_of(source) {
            writeln!(
                f,
                "  {} {} {}",
                plane.kind,
                plane.format_name(),
                plane.resize()
            )?;
        }
    }
    for target in card.labels.targets() {
        let monitor = solver
            .monitor(target)
            .map_or("disconnected", |_| "connected");
        write!(f, "{}: {monitor}", card.labels.connector(target))?;
        match deepest.path(target).zip(network.signal(target)) {
            Some((path, signal)) => {
                write!(
                    f,
                    ", source {} at {signal}, {} bits {}",
                    path.source, path.bpc, path.colour
                )?;
                flags(f, "scaling", network.scalings(target))?;
                flags(f, "rotation", network.rotations(target))?;
                writeln!(f)?;
            }
            None => writeln!(f, ", dark")?,
        }
        for signal in network
            .target_modes(target)
            .into_iter()
            .flat_map(ModeSet::iter)
        {
            let pin = if network.pin(target) == Some(signal) {
                " pinned"
            } else {
                ""
            };
            writeln!(f, "  {signal}{pin}")?;
        }
    }
    Ok(())
}

/// Writes a line for each of the last refused commits, oldest first.
fn refusals(card: &Card<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    for commit in &card.refusals.copy().map_err(|_| fmt::Error)? {
        let (sequence, seconds) = (
            commit.sequence,
            commit.time_ns / NSEC_PER_SEC.unsigned_abs(),
        );
        let (process, limit) = (Text(&commit.command), commit.refusal.limit());
        let reason = commit.reason(&card.labels);
        writeln!(
            f,
            "#{sequence} at {seconds} s, {process}: {limit}: {reason}"
        )?;
    }
    Ok(())
}

/// Writes a line for each mode that a monitor has and its connector does not list.
fn modes(card: &Card<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    let (state, kind) = (card.committed.get(), card.committed.list_kind);
    let solver = card.committed.solver(&state.monitors);
    for target in solver.connected().iter() {
        for signal in solver.offered(target) {
            if let Some(refusal) = solver.why_unlisted(&state.network, kind, target, signal) {
                let (name, limit) = (card.labels.connector(target), refusal.limit());
                writeln!(
                    f,
                    "{name} {signal}: {limit}: {}",
                    refusal.display(&card.labels)
                )?;
            }
        }
    }
    Ok(())
}
