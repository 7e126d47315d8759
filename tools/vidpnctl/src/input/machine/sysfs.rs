// SPDX-License-Identifier: GPL-2.0

//! Reads the connected monitors from `/sys/class/drm`, and their links from whatever tells them.

use super::{
    desk::{Desk, LinkInfo, Monitor},
    dpcd::Dpcd,
};
use crate::{
    backend::{
        adapter::{self, Adapter},
        card,
    },
    input::spelling::{self, kind_of},
    output::{join, warn},
};
use anyhow::{ensure, Context, Result};
use std::{
    fs,
    path::{Path, PathBuf},
};
use vidpn_model::{
    monitor::{edid, Request},
    network::{ConnectorKind, Limit, Link, Transport, MAX_LANES},
    query::{records, Text},
};

const DOCK_REMARK: &str = "As it is trained now. Take dsc out if the computer has no DSC.";
const MONITOR_REMARK: &str =
    "The most that the monitor takes. Lower it if the computer or the cable has less.";
const ROOT_REMARK: &str =
    "Run as root, vidpnctl describe can read this from the other end of the cable.";

/// A connector's directory, such as `card0-DP-1`.
struct Connector {
    path: PathBuf,
    card: String,
    name: String,
}

impl Connector {
    fn text(&self, file: &str) -> String {
        fs::read_to_string(self.path.join(file))
            .unwrap_or_default()
            .trim()
            .to_owned()
    }

    /// Returns the name of the node for its AUX channel.
    fn aux(&self) -> Option<String> {
        let mut names = fs::read_dir(&self.path)
            .ok()?
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        names.find(|name| name.starts_with("drm_dp_aux"))
    }

    /// Returns whether it is a port of a dock. DRM gives the AUX channels of those one name.
    fn is_behind_dock(&self) -> bool {
        self.aux()
            .is_some_and(|aux| self.text(&format!("{aux}/name")) == "DPMST")
    }

    /// Returns its monitor's EDID, or nothing if it has none that can be used.
    fn edid(&self) -> Vec<u8> {
        let bytes = fs::read(self.path.join("edid")).unwrap_or_default();
        match edid::repair(&bytes) {
            Err(error) if !bytes.is_empty() => {
                warn(format_args!(
                    "{}: {error}; using its list of sizes",
                    self.name
                ));
                Vec::new()
            }
            Err(_) => bytes,
            Ok(repaired) => {
                for finding in repaired
                    .findings
                    .iter()
                    .filter(|finding| finding.is_damage())
                {
                    warn(format_args!("{}: {finding}", self.name));
                }
                bytes
            }
        }
    }

    fn sizes(&self) -> Vec<String> {
        let mut sizes = Vec::new();
        for size in self.text("modes").lines().map(String::from) {
            if Request::parse(&size).is_ok() && !sizes.contains(&size) {
                sizes.push(size);
            }
        }
        sizes
    }
}

/// The connectors of a machine, and its device nodes if those can be reached.
struct Machine {
    connectors: Vec<Connector>,
    nodes: Option<PathBuf>,
}

impl Machine {
    fn new(sysfs: &Path) -> Result<Self> {
        let entries =
            fs::read_dir(sysfs).with_context(|| format!("cannot read {}", sysfs.display()))?;
        let mut connectors: Vec<_> =
            entries
                .filter_map(|entry| {
                    let path = entry.ok()?.path();
                    let (card, name) = path.file_name()?.to_str()?.split_once('-')?;
                    let card = card.to_owned();
                    let name = name.to_owned();
                    (card.starts_with("card") && spelling::is_connector(&name))
                        .then_some(Connector { path, card, name })
                })
                .collect();
        connectors.sort_by_key(|c| {
            (
                c.card.len(),
                c.card.clone(),
                kind_of(&c.name),
                c.name.len(),
                c.name.clone(),
            )
        });
        // A copy of another machine's files must not be mixed with this machine's devices.
        let root = sysfs
            .ancestors()
            .nth(3)
            .filter(|_| sysfs.ends_with("sys/class/drm"));
        let nodes = root.map(|root| root.join("dev"));
        Ok(Self { connectors, nodes })
    }

    fn node(&self, name: &str) -> Option<PathBuf> {
        Some(self.nodes.as_ref()?.join(name))
    }

    fn dpcd(&self, connector: &Connector) -> Option<Dpcd> {
        Dpcd::open(&self.node(&connector.aux()?)?)
    }

    /// Returns what `read` finds on the AUX channel of `connector`.
    fn link_info(
        &self,
        connector: Option<&Connector>,
        read: fn(&Dpcd) -> Option<Transport>,
        remark: &'static str,
    ) -> LinkInfo {
        let dpcd = connector.and_then(|connector| self.dpcd(connector));
        let has_aux = connector.is_none_or(|connector| connector.aux().is_some());
        let needs_root = dpcd.is_none() && has_aux && self.nodes.is_some();
        match dpcd.as_ref().and_then(read) {
            Some(transport) => LinkInfo {
                link: transport.into(),
                remark,
            },
            None if needs_root => LinkInfo {
                link: Link::default(),
                remark: ROOT_REMARK,
            },
            None => LinkInfo::default(),
        }
    }

    /// Adds the link of a DisplayPort connector to `desk`, and returns its index.
    fn link(&self, desk: &mut Desk, connector: &Connector) -> usize {
        if connector.is_behind_dock() {
            return self.dock_link(desk, connector);
        }
        let namesakes = self
            .connectors
            .iter()
            .filter(|other| other.name == connector.name);
        let name = match namesakes.count() {
            1 => connector.name.clone(),
            _ => format!("{}-{}", connector.card, connector.name),
        };
        desk.link(&name, false, || {
            self.link_info(Some(connector), Dpcd::monitor, MONITOR_REMARK)
        })
    }

    /// Adds the link of the dock that `port` is on, which is at whichever socket has MST switched on.
    ///
    /// Only a connector's `PATH` tells several docks apart, and only an open card has that. Whoever
    /// opens a card that has no master becomes its master, and a desktop that starts then fails.
    fn dock_link(&self, desk: &mut Desk, port: &Connector) -> usize {
        let has_dock = |socket: &&Connector| {
            socket.card == port.card
                && !socket.is_behind_dock()
                && self.dpcd(socket).is_some_and(|dpcd| dpcd.dock().is_some())
        };
        let sockets = Vec::from_iter(self.connectors.iter().filter(has_dock));
        let mut links = Vec::new();
        for &socket in &sockets {
            links.push(desk.link(&format!("dock-{}", socket.name), true, || {
                self.link_info(Some(socket), Dpcd::dock, DOCK_REMARK)
            }));
        }
        let Some(&first) = links.first() else {
            return desk.link(&format!("dock-{}", port.card), true, || {
                self.link_info(None, Dpcd::dock, DOCK_REMARK)
            });
        };
        if links.len() > 1 {
            let names = links.iter().map(|&link| &desk.links[link].name);
            warn(format_args!(
                "{} is on {}; it is written with the first, so correct its link if need be",
                port.name,
                join(names, " or ")
            ));
        }
        first
    }
}

/// Returns a link of one of vidpn's own cards, as it is now.
fn own_link(adapter: &Adapter, record: &records::Link) -> Link {
    let Some(standard) = adapter::standard(&record.standard) else {
        let available = |limit: Limit| {
            let is_it = |usage: &&records::Usage| {
                usage.link == record.name && usage.limit == u32::from(limit.index())
            };
            adapter
                .usage
                .iter()
                .find(is_it)
                .map(|usage| usage.available)
                .filter(|&n| n != records::UNLIMITED)
        };
        return Link {
            pixel_clock_khz: available(Limit::LinkClock).map(|khz| khz as u32),
            bandwidth_mbps: available(Limit::LinkBandwidth).map(|kbps| (kbps / 1000) as u32),
            transport: None,
        };
    };
    Link::from(Transport {
        standard,
        lanes: if standard.is_hdmi() {
            MAX_LANES
        } else {
            record.lanes as u8
        },
        mst: record.flags & records::LINK_MST != 0,
        dsc: record.flags & records::LINK_DSC != 0,
    })
}

/// Reads the monitors that are connected to `card`, or to any.
pub fn read(sysfs: &Path, card: Option<&str>) -> Result<Desk> {
    let machine = Machine::new(sysfs)?;
    let is_local = machine.nodes.as_deref() == Some(Path::new("/dev"));
    let own = if is_local {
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
    let is_wanted = |connector: &&Connector| {
        connector.text("status") == "connected"
            && !connector.name.starts_with("Writeback")
            && node
                .as_ref()
                .is_none_or(|node| node.ends_with(&connector.card))
    };

    let mut desk = Desk::default();
    for connector in machine.connectors.iter().filter(is_wanted) {
        let target = own
            .iter()
            .find_map(|adapter| Some((adapter, adapter.target(&connector.name).ok()?)));
        let link = match target {
            Some((adapter, target)) => adapter
                .links
                .iter()
                .find(|link| link.name == target.record.link)
                .map(|link| {
                    let info = || LinkInfo {
                        link: own_link(adapter, link),
                        remark: "",
                    };
                    let name = Text(&link.name).to_string();
                    // Links of several cards may have one name.
                    let name = if own.len() > 1 {
                        format!("{}-{name:.24}", connector.card)
                    } else {
                        name
                    };
                    desk.link(&name, link.flags & records::LINK_MST != 0, info)
                }),
            None => (kind_of(&connector.name) == Some(ConnectorKind::DisplayPort))
                .then(|| machine.link(&mut desk, connector)),
        };
        let is_new = desk
            .monitors
            .iter()
            .all(|known| known.connector.as_ref() != Some(&connector.name));
        desk.monitors.push(Monitor {
            connector: Some(connector.name.clone()).filter(|_| is_new),
            kind: kind_of(&connector.name),
            edid: connector.edid(),
            sizes: connector.sizes(),
            link,
            port: target.and_then(|(_, target)| adapter::standard(&target.port.standard)),
        });
    }
    ensure!(
        !desk.monitors.is_empty(),
        "{} shows no connected monitor{}",
        sysfs.display(),
        match card {
            _ if machine.connectors.is_empty() =>
                ", and has no connector's directory such as card0-DP-1".into(),
            Some(card) => format!(" on {card}"),
            None => String::new(),
        }
    );
    Ok(desk)
}
