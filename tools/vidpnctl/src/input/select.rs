// SPDX-License-Identifier: GPL-2.0

//! Finds the monitors in a file, by their EDIDs or their modes, and picks those that the user means.

use super::{
    edid::paste::{self, Found},
    listing::{self, Listed, Route},
    text,
};
use crate::output::{join, warn};
use anyhow::{anyhow, bail, ensure, Context, Result};
use vidpn_model::{monitor::VirtualMonitor, network::MAX_TARGETS};

const LISTINGS: &str =
    "or else a listing from xrandr, drm_info, hyprctl, kscreen-doctor, gdctl or niri";

/// Which of a file's monitors are meant.
#[derive(Clone, Copy, Default)]
pub struct Choice<'a> {
    /// The one with this connector or, if it has none, this number.
    pub connector: Option<&'a str>,
    /// Those of this card, if the file tells.
    pub card: Option<&'a str>,
}

impl From<Found> for Listed {
    fn from(found: Found) -> Self {
        Self {
            connector: found.connector,
            edid: found.bytes,
            route: if found.shows_docks {
                Route::Direct
            } else {
                Route::Unknown
            },
            ..Self::default()
        }
    }
}

/// Returns the monitors in `file`. An EDID tells more than a list of modes, so it goes first.
fn find(file: &[u8], name: &str, choice: Choice<'_>) -> Result<Vec<Listed>> {
    let is_for_all = choice.connector.is_none();
    let most = if is_for_all {
        MAX_TARGETS + 1
    } else {
        usize::MAX
    };
    let read_listing = || listing::read(&text::decode_lossy(file));
    let found = match paste::find_up_to(file, most) {
        Ok(found) => found,
        Err(error) if paste::is_absent(&error) => {
            return read_listing()?.ok_or_else(|| anyhow!("{error}, {LISTINGS}"));
        }
        Err(error) => return Err(error),
    };
    if found.iter().all(|found| found.connector.is_none()) {
        // The JSON of `drm_info` may have EDIDs, and then knows their connectors.
        if let Some(all) = listing::with_edids(file)? {
            return Ok(all);
        }
    } else if is_for_all && found.len() < most && found.iter().all(|f| f.connector.is_some()) {
        for connector in paste::without_edid(file, &found, MAX_TARGETS) {
            warn(format_args!(
                "{name}: leaving out {connector:.32}, whose monitor has no EDID there"
            ));
        }
    }
    Ok(found.into_iter().map(Listed::from).collect())
}

/// Returns the chosen monitors of `file`, which is called `name`.
///
/// Each is usable, and gets a warning for each repair that its EDID needs.
pub fn monitors_in(file: &[u8], name: &str, choice: Choice<'_>) -> Result<Vec<Listed>> {
    let mut all = find(file, name, choice).with_context(|| name.to_owned())?;
    if let Some(wanted) = choice.card {
        let card = wanted.rsplit('/').next();
        all.retain(|listed| listed.card.is_none() || listed.card.as_deref() == card);
        ensure!(!all.is_empty(), "{name} has no monitor on {wanted}");
    }
    if let Some(wanted) = choice.connector {
        let index = labels(&all).position(|label| label.eq_ignore_ascii_case(wanted));
        let index = index
            .with_context(|| format!("{name} has no monitor {wanted}, only {}", list(&all)))?;
        all = vec![all.swap_remove(index)];
    }
    ensure!(
        all.len() <= MAX_TARGETS,
        "{name} has more than the {MAX_TARGETS} monitors of a description; pick one, as in {name}#{}",
        join(labels(&all).take(1), "")
    );
    for listed in all.iter().filter(|listed| !listed.edid.is_empty()) {
        let monitor =
            VirtualMonitor::from_edid(&listed.edid).map_err(|error| anyhow!("{name}: {error}"))?;
        for finding in monitor.findings.iter() {
            warn(format_args!("{name}: {finding}"));
        }
    }
    Ok(all)
}

/// Returns what picks each of the monitors in one file: its connector, or else its number.
fn labels(all: &[Listed]) -> impl Iterator<Item = String> + '_ {
    let label = |(n, listed): (usize, &Listed)| listed.connector.clone().unwrap_or(n.to_string());
    (1..).zip(all).map(label)
}

/// Returns the first few of [`labels`], for a message.
fn list(all: &[Listed]) -> String {
    let shown = labels(all).map(|label| format!("{label:.32}"));
    let shown = join(shown.take(MAX_TARGETS), ", ");
    match all.len().saturating_sub(MAX_TARGETS) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Returns the EDID of the only one of the monitors from `name`.
pub fn only_edid(mut all: Vec<Listed>, name: &str) -> Result<Vec<u8>> {
    ensure!(
        all.iter().any(|listed| !listed.edid.is_empty()),
        "{name} lists modes and has no EDID; give that listing as the modes, or to vidpnctl describe --from"
    );
    if all.len() > 1 {
        bail!(
            "{name} has the monitors {}; pick one, as in {name}#{}, or describe them all with: vidpnctl describe --from {name}",
            list(&all),
            join(labels(&all).take(1), "")
        );
    }
    Ok(all.remove(0).edid)
}
