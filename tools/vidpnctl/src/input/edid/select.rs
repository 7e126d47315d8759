// SPDX-License-Identifier: GPL-2.0

//! Checks the EDIDs of a file, and picks the one that the user means.

use super::paste::{self, Found};
use crate::output::{join, warn};
use anyhow::{anyhow, bail, Context, Result};
use vidpn_model::monitor::VirtualMonitor;

/// Returns the EDIDs in `file`, which is called `name`. With `connector`, that is only its own.
///
/// Each is usable, and gets a warning for each repair that it needs.
pub fn edids_in(file: &[u8], name: &str, connector: Option<&str>) -> Result<Vec<Found>> {
    let mut all = paste::find(file).with_context(|| name.to_owned())?;
    if let Some(wanted) = connector {
        let known = labels(&all);
        let index = known
            .iter()
            .position(|label| label.eq_ignore_ascii_case(wanted));
        let index = index.with_context(|| {
            format!("{name} has no monitor {wanted}, only {}", known.join(", "))
        })?;
        all = vec![all.swap_remove(index)];
    } else if all.iter().all(|found| found.connector.is_some()) {
        let has_edid = |connector: &String| labels(&all).contains(connector);
        for connector in paste::connected(file).iter().filter(|c| !has_edid(c)) {
            warn(format_args!(
                "{name}: leaving out {connector}, whose monitor has no EDID there"
            ));
        }
    }
    for found in &all {
        let monitor =
            VirtualMonitor::from_edid(&found.bytes).map_err(|error| anyhow!("{name}: {error}"))?;
        for finding in monitor.findings.iter() {
            warn(format_args!("{name}: {finding}"));
        }
    }
    Ok(all)
}

/// Returns what picks each of the monitors in one file: its connector, or else its number.
fn labels(all: &[Found]) -> Vec<String> {
    let label = |(n, found): (usize, &Found)| found.connector.clone().unwrap_or(n.to_string());
    (1..).zip(all).map(label).collect()
}

/// Returns the only one of the EDIDs from `name`.
pub fn only(mut all: Vec<Found>, name: &str) -> Result<Vec<u8>> {
    match &labels(&all)[..] {
        [_] => Ok(all.remove(0).bytes),
        several => bail!(
            "{name} has the monitors {}; pick one, as in {name}#{}, or describe them all with: vidpnctl describe --from {name}",
            join(several, ", "),
            several[0]
        ),
    }
}
