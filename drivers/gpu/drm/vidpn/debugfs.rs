// SPDX-License-Identifier: GPL-2.0

//! The reasons for refused commits and for unlisted modes, as text in debugfs.

use crate::{
    kms::{
        Card,
        Driver, //
    },
    network::{
        Names,
        Solver, //
    }, //
};
use kernel::{
    drm::kms::Show,
    fmt,
    prelude::*,
    str::BStr,
    time::NSEC_PER_SEC, //
};

/// The files in the card's directory.
pub(crate) const FILES: &[(&CStr, Show<Driver>)] =
    &[(c"vidpn_refusals", refusals), (c"vidpn_modes", modes)];

/// Writes a line for each of the last refused commits, oldest first.
fn refusals(card: &Card<'_>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let view = card.view().map_err(|_| fmt::Error)?;
    for commit in card.refusals().map_err(|_| fmt::Error)? {
        let name = commit.command.split(|&byte| byte == 0).next();
        let seconds = commit.time_ns / NSEC_PER_SEC.unsigned_abs();
        write!(f, "#{} at {seconds} s, ", commit.sequence)?;
        // `BStr` escapes what is not printable.
        f.write_fmt(fmt!("{}", BStr::from_bytes(name.unwrap_or_default())))?;
        let reason = commit.refusal.display(&view);
        writeln!(f, ": {}: {reason}", commit.refusal.limit().name())?;
    }
    Ok(())
}

/// Writes a line for each mode that a monitor has and its connector does not list.
fn modes(card: &Card<'_>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let view = card.view().map_err(|_| fmt::Error)?;
    let monitors = view.snapshot().monitors;
    let pinned = card.pinned().map_err(|_| fmt::Error)?;
    let solver = Solver::new(card.capabilities(), monitors);
    for target in monitors.iter().map(|monitor| monitor.target()) {
        for signal in solver.offered(target).iter().map(|mode| mode.signal) {
            if let Some(refusal) = solver.why_unlisted(&pinned, card.list_kind(), target, signal) {
                view.target(f, target)?;
                let limit = refusal.limit().name();
                writeln!(f, " {signal}: {limit}: {}", refusal.display(&view))?;
            }
        }
    }
    Ok(())
}
