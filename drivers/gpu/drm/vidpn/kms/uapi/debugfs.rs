// SPDX-License-Identifier: GPL-2.0

//! The committed network, and the reasons for refused commits and unlisted modes, as text in debugfs.

use crate::{
    kms::{
        Card,
        Driver, //
    },
    network::{
        prelude::*,
        Member, //
    },
    query::{
        write_remedy,
        Text, //
    },
    solver::Solver, //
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
pub(crate) const FILES: &[(&CStr, Show<Driver>)] = &[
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
    let network = &state.network;
    let encodings = state.monitors.solver().encodings(network);
    for source in network.sources().iter() {
        let pinned = network.targets_of(source) & network.pinned_targets();
        let not = if pinned.is_empty() { "not " } else { "" };
        writeln!(f, "source {source}: {not}pinned")?;
        for plane in network.planes_of(source) {
            let format = plane.format_name();
            writeln!(f, "  {} {format} {}", plane.kind, plane.resize())?;
        }
    }
    for target in card.labels.targets() {
        let monitor = state.monitors.get(target);
        let status = match state.connectors.get(target) {
            Some(_) => monitor.map_or("disconnected", |_| "connected"),
            None => "undocked",
        };
        write!(f, "{}: {status}", card.labels.connector(target))?;
        match network.path(target).zip(network.signal(target)) {
            Some((path, signal)) => {
                write!(f, ", source {} at {signal}, ", path.source)?;
                match encodings[target] {
                    Some(encoding) => write!(f, "{encoding} {}", path.colour)?,
                    None => f.write_str("link bad")?,
                }
                flags(f, "scaling", network.scalings(target))?;
                flags(f, "rotation", network.rotations(target))?;
                writeln!(f)?;
            }
            None => writeln!(f, ", dark")?,
        }
        let modes = network.target_modes(target);
        for signal in modes.into_iter().flat_map(ModeSet::iter) {
            let is_pinned = network.pin(target) == Some(signal);
            let pin = if is_pinned { " pinned" } else { "" };
            writeln!(f, "  {signal}{pin}")?;
        }
    }
    Ok(())
}

/// Writes a line for each of the last refused commits, oldest first.
fn refusals(card: &Card<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    for commit in &card.refusals.copy().map_err(|_| fmt::Error)? {
        let seconds = commit.time_ns / NSEC_PER_SEC.unsigned_abs();
        write!(f, "#{} at {seconds} s", commit.sequence)?;
        if commit.command[0] != 0 {
            write!(f, ", {}", Text(&commit.command))?;
        }
        let limit = commit.refusal.limit();
        writeln!(f, ": {limit}: {}", commit.reason(&card.labels))?;
    }
    Ok(())
}

/// Writes a line for each mode that a monitor has and its connector does not list.
fn modes(card: &Card<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    let state = card.committed.get();
    let kind = card.committed.list_kind;
    let solver = state.monitors.solver();
    for target in solver.connected().iter() {
        for signal in solver.offered(target) {
            let why =
                |solver: &Solver<'_>| solver.why_unlisted(&state.network, kind, target, signal);
            if let Some(refusal) = why(&solver) {
                let name = card.labels.connector(target);
                let reason = refusal.display(&card.labels);
                write!(f, "{name} {signal}: {}: {reason}", refusal.limit())?;
                let remedied = solver.remedied(&refusal, |solver| why(solver).is_none());
                write_remedy(f, remedied.and_then(|solver| solver.remedy))?;
                writeln!(f)?;
            }
        }
    }
    Ok(())
}
