// SPDX-License-Identifier: GPL-2.0

//! `drm_info`, with or without `-j`. It alone tells the driver, and which monitors share a dock.

mod json;
pub mod objects;
mod text;

pub use self::{json::read as read_json, text::Text};

use super::{listed::check_count, Listed, Route};
use crate::input::machine::path::DockPath;
use anyhow::Result;
use std::collections::HashMap;

const PROGRAM: &str = "drm_info";

/// A key that only its JSON has.
pub const KEY: &str = "encoders";

/// The kernel's names of the kinds of connector, by their `DRM_MODE_CONNECTOR_*` values.
const KINDS: [&str; 21] = [
    "Unknown",
    "VGA",
    "DVI-I",
    "DVI-D",
    "DVI-A",
    "Composite",
    "SVIDEO",
    "LVDS",
    "Component",
    "DIN",
    "DP",
    "HDMI-A",
    "HDMI-B",
    "TV",
    "eDP",
    "Virtual",
    "DSI",
    "DPI",
    "Writeback",
    "SPI",
    "USB",
];

/// A connector of a card.
#[derive(Default)]
struct Port {
    id: Option<u32>,
    /// One of [`KINDS`], unless a part of a listing lacks it.
    kind: Option<&'static str>,
    path: Option<DockPath>,
    /// Its properties were listed, so it is known whether it has a path.
    has_properties: bool,
    monitor: Listed,
}

/// A card, as both forms of the listing give it.
#[derive(Default)]
struct Node {
    /// The path of its device.
    path: Option<String>,
    driver: Option<String>,
    ports: Vec<Port>,
}

impl Node {
    /// Returns the way to the monitor on `port`, once the connectors have their names.
    fn route(&self, port: &Port) -> Route {
        let Some(path) = &port.path else {
            return if port.has_properties {
                Route::Direct
            } else {
                Route::Unknown
            };
        };
        let sockets = self.ports.iter().filter(|port| port.path.is_none());
        let socket = (0..).zip(sockets).find(|(index, socket)| {
            path.starts_at(self.driver.as_deref(), socket.id, Some(*index))
        });
        let name = socket.and_then(|(_, socket)| socket.monitor.connector.clone());
        let card = port.monitor.card.as_deref().unwrap_or("card");
        Route::Dock(name.unwrap_or_else(|| format!("{card}-{}", path.socket())))
    }
}

/// Returns the monitors of `nodes`.
///
/// The listing has no names of connectors. DRM numbers those of each kind as they come, through all
/// cards, and so does this.
fn monitors(mut nodes: Vec<Node>) -> Result<Vec<Listed>> {
    check_count(nodes.iter().map(|node| node.ports.len()).sum())?;
    nodes.sort_by_key(|node| node.path.clone().map(|path| (path.len(), path)));
    nodes.dedup_by(|a, b| a.path.is_some() && a.path == b.path);
    let mut counts = HashMap::new();
    let mut all = Vec::new();
    for mut node in nodes {
        let card = node
            .path
            .as_deref()
            .and_then(|path| path.rsplit('/').next());
        for port in &mut node.ports {
            port.monitor.connector = port.kind.map(|kind| {
                let count = counts.entry(kind).or_insert(0);
                *count += 1;
                format!("{kind}-{count}")
            });
            port.monitor.card = card.map(|card| format!("{card:.32}"));
            port.monitor.driver = node.driver.as_ref().map(|name| format!("{name:.32}"));
        }
        let has_screen = |port: &&Port| port.kind != Some("Writeback");
        all.extend(node.ports.iter().filter(has_screen).map(|port| Listed {
            route: node.route(port),
            ..port.monitor.clone()
        }));
    }
    Ok(all)
}
