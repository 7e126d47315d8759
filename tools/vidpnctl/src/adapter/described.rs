// SPDX-License-Identifier: GPL-2.0

//! An adapter that exists only as a description.

use crate::{edid, output::warn};
use anyhow::{Error, Result};
use std::fmt::{self, Formatter};
use vidpn_model::{
    description, monitor,
    network::{ListKind, Monitor, Names, Network, MAX_MODES, MAX_SOURCES},
    query::Snapshot,
};

pub struct Described {
    adapter: description::Blueprint,
    monitors: Vec<Monitor>,
    committed: Network,
    crtc_ids: Vec<u32>,
    connector_ids: Vec<u32>,
}

/// Returns the monitor as the solver sees it.
fn solver_monitor(target: u8, plugged: &monitor::VirtualMonitor) -> Result<Monitor> {
    let modes = match &plugged.modes {
        Some(modes) => modes.to_vec(),
        None => edid::modes(&plugged.edid),
    };
    if modes.len() > MAX_MODES {
        let count = modes.len();
        warn(format_args!(
            "target {target}: its EDID has {count} modes; only the best {MAX_MODES} count"
        ));
    }
    let monitor = Monitor::new(target, &plugged.edid);
    let mut monitor = monitor.map_err(|_| Error::msg("out of memory"))?;
    for (n, &signal) in modes.iter().take(MAX_MODES).enumerate() {
        monitor.add(signal, n == 0).map_err(Error::msg)?;
    }
    Ok(monitor)
}

impl Described {
    pub fn new(adapter: description::Blueprint) -> Result<Self> {
        let plugged = (0..).zip(adapter.monitors.iter());
        let monitors = plugged
            .filter_map(|(target, monitor)| Some(solver_monitor(target, monitor.as_ref()?)))
            .collect::<Result<_>>()?;
        let first_connector_id = 1 + MAX_SOURCES as u32;
        Ok(Self {
            monitors,
            committed: Network::new(),
            crtc_ids: (1..=adapter.capabilities.sources.into()).collect(),
            connector_ids: (first_connector_id..)
                .take(adapter.monitors.len())
                .collect(),
            adapter,
        })
    }

    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            capabilities: &self.adapter.capabilities,
            monitors: &self.monitors,
            committed: &self.committed,
            list_kind: self.adapter.mode_list.unwrap_or(ListKind::Cofunctional),
            crtc_ids: &self.crtc_ids,
            connector_ids: &self.connector_ids,
            names: self,
        }
    }
}

impl Names for Described {
    /// Numbers the connectors of each kind as DRM would, were there no other card.
    fn target(&self, f: &mut Formatter<'_>, target: u8) -> fmt::Result {
        let targets = &self.adapter.capabilities.targets;
        let up_to = targets.get(..=target.into()).ok_or(fmt::Error)?;
        let kind = up_to[usize::from(target)].kind;
        let number = up_to.iter().filter(|other| other.kind == kind).count();
        write!(f, "{kind}-{number}")
    }

    fn link(&self, f: &mut Formatter<'_>, link: u8) -> fmt::Result {
        let name = self.adapter.links.get(usize::from(link));
        f.write_str(name.ok_or(fmt::Error)?.as_str())
    }
}
