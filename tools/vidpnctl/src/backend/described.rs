// SPDX-License-Identifier: GPL-2.0

//! An adapter that exists only as a description.

use super::edid_modes;
use crate::output::warn;
use anyhow::{Error, Result};
use std::{
    fmt::{self, Formatter},
    iter,
};
use vidpn_model::{
    description, monitor,
    network::{
        join_tiles, LinkId, ListKind, Monitor, Names, Network, Target, TargetId, MAX_MODES,
        MAX_SOURCES,
    },
    query::Snapshot,
    standards::Tables,
};

/// The state that the driver would have for an adapter with no head lit.
pub struct Described {
    adapter: description::Blueprint,
    monitors: Vec<Monitor>,
    names: Vec<String>,
    committed: Network,
    crtc_ids: Vec<u32>,
    connector_ids: Vec<u32>,
}

/// Returns the monitor as the solver sees it.
fn solver_monitor(target: TargetId, plugged: &monitor::VirtualMonitor) -> Result<Monitor> {
    let modes = match &plugged.modes {
        Some(modes) => modes.to_vec(),
        None => edid_modes::modes(&plugged.edid),
    };
    if modes.len() > MAX_MODES {
        let count = modes.len();
        warn(format_args!(
            "target {target}: its EDID has {count} modes; only the best {MAX_MODES} count"
        ));
    }
    monitor::connect(target, &plugged.edid, plugged.size_origin, &modes, &Tables)
        .map_err(|_| Error::msg("out of memory"))
}

/// Returns the name of each connector: the `given` one, or else the first that DRM would have free.
fn connector_names(targets: &[Target], given: &[Option<String>]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (target, own) in targets.iter().zip(given.iter().chain(iter::repeat(&None))) {
        let is_free = |name: &String| {
            let mut taken = names.iter().chain(given.iter().flatten());
            !taken.any(|other| other.eq_ignore_ascii_case(name))
        };
        let numbered = (1..)
            .map(|number| format!("{}-{number}", target.kind))
            .find(is_free);
        names.extend(own.clone().or(numbered));
    }
    names
}

impl Described {
    /// `names` has, by target, the connectors' names that are not to follow DRM's numbering.
    pub fn new(adapter: description::Blueprint, names: &[Option<String>]) -> Result<Self> {
        let plugged = (0..).zip(adapter.monitors.iter());
        let mut monitors = plugged
            .filter_map(|(target, monitor)| {
                Some(solver_monitor(TargetId(target), monitor.as_ref()?))
            })
            .collect::<Result<Vec<_>>>()?;
        join_tiles(&mut monitors);
        let first_connector_id = 1 + MAX_SOURCES as u32;
        Ok(Self {
            monitors,
            names: connector_names(&adapter.capabilities.targets, names),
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
            status: Default::default(),
            crtc_ids: &self.crtc_ids,
            connector_ids: &self.connector_ids,
            names: self,
        }
    }
}

impl Names for Described {
    fn target(&self, f: &mut Formatter<'_>, target: TargetId) -> fmt::Result {
        f.write_str(self.names.get(usize::from(target)).ok_or(fmt::Error)?)
    }

    fn link(&self, f: &mut Formatter<'_>, link: LinkId) -> fmt::Result {
        let name = self.adapter.links.get(usize::from(link));
        f.write_str(name.ok_or(fmt::Error)?.as_str())
    }
}
