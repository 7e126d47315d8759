// SPDX-License-Identifier: GPL-2.0

//! The monitors of a machine, and the links that they are on.

use crate::input::{file::Log, spelling};
use anyhow::Result;
use vidpn_model::network::{self, ConnectorKind, Standard};

const LISTED_DOCK_REMARK: &str =
    "Xorg names a second GPU's own sockets as it does a dock's. Give each of those its own link.";

/// A connected monitor, and what is known of the way to it.
pub struct Monitor {
    pub connector: Option<String>,
    pub kind: Option<ConnectorKind>,
    /// Empty if it has none. It then has `sizes`.
    pub edid: Vec<u8>,
    pub sizes: Vec<String>,
    /// The index of its link.
    pub link: Option<usize>,
    pub port: Option<Standard>,
}

/// A dock, or the cable of one DisplayPort monitor.
pub struct Link {
    pub name: String,
    pub is_dock: bool,
    pub info: LinkInfo,
}

/// The limits of a link, as far as the system tells them.
#[derive(Clone, Copy, Default)]
pub struct LinkInfo {
    pub link: network::Link,
    /// Where that comes from, and what to check.
    pub remark: &'static str,
}

/// The connected monitors of a machine, with their links.
#[derive(Default)]
pub struct Desk {
    pub monitors: Vec<Monitor>,
    pub links: Vec<Link>,
}

/// Returns the computer's socket in Xorg's name for a port of a dock. A dock on DP-1 has DP-1-1,
/// DP-1-2 and, behind a further hub, DP-1-2-1. NVIDIA's driver has points, as in DP-1.2.
fn dock_socket(connector: &str) -> Option<&str> {
    let number = connector.find(|c: char| c.is_ascii_digit())?;
    let len = connector[number..].find(['-', '.'])?;
    Some(&connector[..number + len])
}

impl Desk {
    /// Returns the index of the link called `name`, which is added if it is new.
    pub fn link(&mut self, name: &str, is_dock: bool, info: impl FnOnce() -> LinkInfo) -> usize {
        let name = name.to_lowercase();
        if let Some(index) = self.links.iter().position(|link| link.name == name) {
            return index;
        }
        self.links.push(Link {
            name,
            is_dock,
            info: info(),
        });
        self.links.len() - 1
    }

    /// Takes the monitors of a listing such as `xrandr --verbose`.
    pub fn from_listing(log: &Log<'_>) -> Result<Self> {
        let mut desk = Self::default();
        for found in log.edids()? {
            let is_new = |name: &String| {
                desk.monitors
                    .iter()
                    .all(|known| known.connector.as_ref() != Some(name))
            };
            let connector = found.connector.filter(|name| spelling::is_connector(name));
            let kind = connector.as_deref().and_then(spelling::kind_of);
            let connector = connector.filter(is_new);
            let link = connector
                .as_deref()
                .filter(|_| kind == Some(ConnectorKind::DisplayPort))
                .map(|name| match dock_socket(name) {
                    Some(socket) => desk.link(&format!("dock-{socket}"), true, || LinkInfo {
                        remark: LISTED_DOCK_REMARK,
                        ..LinkInfo::default()
                    }),
                    None => desk.link(name, false, LinkInfo::default),
                });
            desk.monitors.push(Monitor {
                connector,
                kind,
                edid: found.bytes,
                sizes: Vec::new(),
                link,
                port: None,
            });
        }
        Ok(desk)
    }
}
