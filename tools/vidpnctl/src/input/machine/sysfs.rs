// SPDX-License-Identifier: GPL-2.0

//! Reads the connected monitors from `/sys/class/drm`, and their links from whatever tells them.

use super::{cables, connector::Connector, desk::Desk, own, topology::Topology};
use crate::backend::{adapter::Adapter, card};
use anyhow::{ensure, Result};
use std::path::Path;

/// Reads the monitors that are connected to `card`, or to any.
pub fn read(sysfs: &Path, card: Option<&str>) -> Result<Desk> {
    let connectors = Connector::all(sysfs)?;
    // A copy of another machine's files must not be mixed with this machine's devices.
    let root = sysfs.ancestors().nth(3);
    let root = root.filter(|_| sysfs.ends_with("sys/class/drm"));
    let is_local = root == Some(Path::new("/"));
    let adapters = if is_local {
        Adapter::open_all().unwrap_or_default()
    } else {
        Vec::new()
    };
    let node = card.map(|card| {
        if is_local {
            card::node(card).unwrap_or(card.into())
        } else {
            card.into()
        }
    });

    let mut monitors = Vec::new();
    for of_card in connectors.chunk_by(|a, b| a.card == b.card) {
        if node
            .as_ref()
            .is_some_and(|node| !node.ends_with(&of_card[0].card))
        {
            continue;
        }
        let topology = Topology::new(of_card, root);
        for outlet in topology
            .outlets
            .iter()
            .filter(|o| o.connector.has_monitor())
        {
            let own = own::monitor(&adapters, outlet.connector);
            monitors.push(own.unwrap_or_else(|| cables::monitor(&topology, outlet)));
        }
    }
    ensure!(
        !monitors.is_empty(),
        "{} shows no connected monitor{}",
        sysfs.display(),
        match card {
            _ if connectors.is_empty() =>
                ", and has no connector's directory such as card0-DP-1".into(),
            Some(card) => format!(" on {card}"),
            None => String::new(),
        }
    );
    Desk::new(monitors)
}
