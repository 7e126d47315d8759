// SPDX-License-Identifier: GPL-2.0

//! The committed network, and the reasons for refused commits and unlisted modes, as text in debugfs.

use crate::{
    kms::{
        Card,
        Driver, //
    },
    network::{
        Member,
        ModeSet,
        Set, //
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
    let (network, solver) = (&state.network, state.monitors.solver());
    let encodings = solver.encodings(network);
    for source in network.sources().iter() {
        let pin = if !(network.targets_of(source) & network.pinned_targets()).is_empty() {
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
        match network.path(target).zip(network.signal(target)) {
            Some((path, signal)) => {
                write!(f, ", source {} at {signal}, ", path.source)?;
                match encodings[usize::from(target)] {
                    Some(encoding) => write!(f, "{encoding} {}", path.colour)?,
                    None => f.write_str("link bad")?,
                }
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
        write!(f, "#{sequence} at {seconds} s")?;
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
    let (state, kind) = (card.committed.get(), card.committed.list_kind);
    let solver = state.monitors.solver();
    for target in solver.connected().iter() {
        for signal in solver.offered(target) {
            let why =
                |solver: &Solver<'_>| solver.why_unlisted(&state.network, kind, target, signal);
            if let Some(refusal) = why(&solver) {
                let (name, limit) = (card.labels.connector(target), refusal.limit());
                write!(
                    f,
                    "{name} {signal}: {limit}: {}",
                    refusal.display(&card.labels)
                )?;
                let remedied = solver.remedied(&refusal, |solver| why(solver).is_none());
                write_remedy(f, remedied.and_then(|solver| solver.remedy))?;
                writeln!(f)?;
            }
        }
    }
    Ok(())
}
