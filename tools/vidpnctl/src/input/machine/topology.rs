// SPDX-License-Identifier: GPL-2.0

//! A card's DisplayPort connectors: which are the ports of which dock, and what decodes DSC for each.

use super::{
    connector::Connector,
    desk::Keys,
    dpcd::{Dpcd, Rate},
    path::{Card, DockPath},
};
use std::{
    cell::OnceCell,
    iter,
    path::{Path, PathBuf},
};
use vidpn_model::description::TargetKey;

/// What decodes DSC for a port of a dock.
pub enum Decoder {
    Absent,
    Unknown,
    Known {
        limits: Keys<TargetKey>,
        /// The dock hands the compressed stream on.
        is_in_monitor: bool,
        is_in_use: bool,
    },
}

impl Decoder {
    fn of(dpcd: &Dpcd, is_in_monitor: bool) -> Self {
        dpcd.decoder().map_or(Self::Absent, |limits| Self::Known {
            limits,
            is_in_monitor,
            is_in_use: dpcd.is_set_for_dsc(),
        })
    }
}

/// A socket of the computer or a port of a dock. A channel is slow, so each is read when needed.
pub struct Outlet<'a> {
    pub connector: &'a Connector,
    pub is_port: bool,
    pub path: Option<DockPath>,
    /// The node of its AUX channel, if the machine's devices can be reached.
    node: Option<PathBuf>,
    dpcd: OnceCell<Option<Dpcd>>,
    dock: OnceCell<Option<Rate>>,
    decoder: OnceCell<Decoder>,
}

impl Outlet<'_> {
    pub fn has_node(&self) -> bool {
        self.node.is_some()
    }

    pub fn dpcd(&self) -> Option<&Dpcd> {
        let open = || Dpcd::open(self.node.as_ref()?);
        self.dpcd.get_or_init(open).as_ref()
    }

    /// Returns the link to its dock, if it is a socket that has one.
    pub fn dock(&self) -> Option<Rate> {
        let read = || self.dpcd()?.dock();
        *self.dock.get_or_init(|| (!self.is_port).then(read)?)
    }
}

pub struct Topology<'a> {
    driver: Option<String>,
    pub outlets: Vec<Outlet<'a>>,
}

impl<'a> Topology<'a> {
    /// Takes the connectors of one card. The machine's other files are below `root`, if anywhere.
    pub fn new(connectors: &'a [Connector], root: Option<&Path>) -> Self {
        let port = connectors.iter().find(|c| c.is_behind_dock());
        let place = root.zip(port);
        let card = place.and_then(|(root, port)| Card::open_if_in_use(root, &port.card));
        Self::with_paths(connectors, root, |port| card.as_ref()?.path(port.id()?))
    }

    fn with_paths(
        connectors: &'a [Connector],
        root: Option<&Path>,
        path_of: impl Fn(&Connector) -> Option<DockPath>,
    ) -> Self {
        let outlet = |connector: &'a Connector| {
            let is_port = connector.is_behind_dock();
            let node = root.zip(connector.aux_node());
            Outlet {
                connector,
                is_port,
                path: is_port.then(|| path_of(connector)).flatten(),
                node: node.map(|(root, node)| root.join("dev").join(node)),
                dpcd: OnceCell::new(),
                dock: OnceCell::new(),
                decoder: OnceCell::new(),
            }
        };
        Self {
            driver: connectors.first().and_then(Connector::driver),
            outlets: connectors.iter().map(outlet).collect(),
        }
    }

    /// Returns the ports of docks that have monitors.
    pub fn ports(&self) -> impl Iterator<Item = &Outlet<'a>> {
        let outlets = self.outlets.iter();
        outlets.filter(|outlet| outlet.is_port && outlet.connector.has_monitor())
    }

    /// Returns the sockets whose docks `port` may be on. Only its path tells several apart.
    pub fn sockets(&self, port: &Outlet<'_>) -> Vec<&Outlet<'a>> {
        let docks = self.outlets.iter().filter(|outlet| outlet.dock().is_some());
        let is_it = |socket: &&Outlet<'_>| {
            let id = socket.connector.id();
            let index = socket.connector.amdgpu_index();
            let path = port.path.as_ref();
            path.is_some_and(|path| path.starts_at(self.driver.as_deref(), id, index))
        };
        match docks.clone().find(is_it) {
            Some(socket) => vec![socket],
            None => docks.collect(),
        }
    }

    /// Returns the port that the hub of `port` is on. It has a connector too, with no monitor.
    fn upstream(&self, port: &Outlet<'_>) -> Option<&Outlet<'a>> {
        let parent = Some(port.path.as_ref()?.parent()?);
        self.outlets.iter().find(|other| other.path == parent)
    }

    /// Returns the registers of `port` if a hub has made them up for it, as
    /// `drm_dp_mst_is_virtual_dpcd` decides.
    fn virtual_dpcd<'p>(&self, port: &'p Outlet<'_>) -> Option<&'p Dpcd> {
        let dpcd = port.dpcd().filter(|dpcd| dpcd.may_be_virtual())?;
        let is_child = |other: &&Outlet<'_>| {
            let parent = other.path.as_ref().and_then(DockPath::parent);
            parent.is_some() && parent == port.path
        };
        let is_virtual = match Vec::from_iter(self.outlets.iter().filter(is_child))[..] {
            [] => is_logical(port) || dpcd.converter(true, None).is_some(),
            [only] => only.connector.has_monitor(),
            _ => false,
        };
        is_virtual.then_some(dpcd)
    }

    /// Returns whether something that cannot be seen from `port` may decode for it.
    fn may_hide_decoder(&self, port: &Outlet<'_>) -> bool {
        let has_dsc = |outlet: &Outlet<'_>| outlet.dpcd().is_some_and(Dpcd::has_dsc);
        let is_hub = |other: &&Outlet<'_>| other.is_port && !other.connector.has_monitor();
        let sockets = self.sockets(port);
        let is_unsure = port.dpcd().is_none() || sockets.len() != 1;
        is_unsure && (sockets.is_empty() || sockets.into_iter().any(has_dsc))
            || port.path.is_none() && self.outlets.iter().filter(is_hub).any(has_dsc)
    }

    /// Chooses as `drm_dp_mst_dsc_aux_for_port` does.
    fn find_decoder(&self, port: &Outlet<'_>) -> Decoder {
        let upstream = self.upstream(port);
        let lacks_fec = |hop: &Outlet<'_>| {
            self.virtual_dpcd(hop).is_none() && hop.dpcd().is_some_and(|dpcd| !dpcd.has_fec())
        };
        if iter::successors(upstream, |hop| self.upstream(hop)).any(lacks_fec) {
            return Decoder::Absent;
        }
        let monitor = port.dpcd().filter(|dpcd| dpcd.has_dsc() && dpcd.has_fec());
        if let Some(peer) = upstream.and_then(|upstream| self.virtual_dpcd(upstream)) {
            return match monitor.filter(|_| peer.passes_dsc()) {
                Some(monitor) => Decoder::of(monitor, true),
                None => Decoder::of(peer, false),
            };
        }
        if let Some(own) = self.virtual_dpcd(port) {
            return Decoder::of(own, is_logical(port));
        }
        let hub = match self.sockets(port)[..] {
            [socket] => upstream.or(Some(socket)),
            _ => upstream,
        };
        let hub = hub.and_then(Outlet::dpcd);
        match (hub.filter(|hub| hub.decodes_for_ports()), monitor) {
            (Some(hub), _) => Decoder::of(hub, false),
            (None, Some(monitor)) => Decoder::of(monitor, true),
            (None, None) if self.may_hide_decoder(port) => Decoder::Unknown,
            (None, None) => Decoder::Absent,
        }
    }

    pub fn decoder<'p>(&self, port: &'p Outlet<'_>) -> &'p Decoder {
        port.decoder.get_or_init(|| self.find_decoder(port))
    }
}

fn is_logical(port: &Outlet<'_>) -> bool {
    port.path.as_ref().is_some_and(DockPath::is_logical)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::machine::desk::Fact;
    use std::fs;

    /// A connector's name, its channel's name or its path, whether it has a monitor, and registers.
    type Row<'a> = (&'a str, &'a str, bool, &'a [(usize, u8)]);

    const DOCK: &[(usize, u8)] = &[(0x100, 0x1e), (0x101, 4), (0x111, 7)];

    /// Returns, for each port with a monitor, its dock's socket, and where its decoder is with how
    /// many slices. A connector's id is 90 more than its place.
    fn resolve(driver: &str, rows: &[Row<'_>]) -> Vec<(String, Option<(bool, u32)>)> {
        let root = tempfile::tempdir().unwrap();
        let write = |name: String, bytes: &[u8]| {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, bytes).unwrap();
        };
        write(
            "drm/card0/device/uevent".into(),
            format!("DRIVER={driver}\n").as_bytes(),
        );
        for (n, &(name, place, has_monitor, values)) in rows.iter().enumerate() {
            let file = |file: &str| format!("drm/card0-{name}/{file}");
            let channel = if place.starts_with("mst:") {
                "DPMST"
            } else {
                place
            };
            let status = if has_monitor {
                "connected"
            } else {
                "disconnected"
            };
            let mut registers = [0; 0x200];
            values.iter().for_each(|&(at, value)| registers[at] = value);
            write(file(&format!("drm_dp_aux{n}/name")), channel.as_bytes());
            write(file("status"), status.as_bytes());
            write(file("connector_id"), (90 + n).to_string().as_bytes());
            write(format!("dev/drm_dp_aux{n}"), &registers);
        }
        let connectors = Connector::all(&root.path().join("drm")).unwrap();
        let topology = Topology::with_paths(&connectors, Some(root.path()), |port| {
            DockPath::parse(rows.iter().find(|row| row.0 == port.name)?.1)
        });
        let resolve = |port| {
            let sockets = topology.sockets(port).into_iter();
            let decoder = match topology.decoder(port) {
                Decoder::Known {
                    limits,
                    is_in_monitor,
                    ..
                } => match limits[0] {
                    (TargetKey::DscSlices, Fact::Number(slices)) => Some((*is_in_monitor, slices)),
                    _ => panic!("no slices"),
                },
                Decoder::Absent => None,
                Decoder::Unknown => panic!("the decoder is unknown"),
            };
            (
                sockets.map(|socket| &*socket.connector.name).collect(),
                decoder,
            )
        };
        topology.ports().map(resolve).collect()
    }

    #[test]
    fn a_path_starts_with_an_index_on_amdgpu_and_with_an_id_elsewhere() {
        for (driver, paths) in [
            ("amdgpu", ["mst:2-1", "mst:1-1"]),
            ("i915", ["mst:91-1", "mst:90-1"]),
        ] {
            let rows: [Row<'_>; 4] = [
                ("DP-1", "AMDGPU DM aux hw bus 1", false, DOCK),
                ("DP-2", "AMDGPU DM aux hw bus 2", false, DOCK),
                ("DP-3", paths[0], true, &[]),
                ("DP-4", paths[1], true, &[]),
            ];
            let expected = [("DP-2".into(), None), ("DP-1".into(), None)];
            assert_eq!(resolve(driver, &rows), expected, "{driver}");
        }
    }

    #[test]
    fn each_port_has_the_decoder_that_linux_would_use() {
        let peer = |dsc| [(0, 0x14), (5, 1), (0x60, dsc), (0x64, 0x02)];
        let monitor = &[(0, 0x14), (0x60, 1), (0x64, 0x08), (0x90, 1)];
        let rows: [Row<'_>; 11] = [
            ("DP-1", "AUX A", false, DOCK),
            // Two peers of one port each, of which the first can pass DSC on.
            ("DP-2", "mst:90-1", false, &peer(3)),
            ("DP-3", "mst:90-1-1", true, monitor),
            ("DP-4", "mst:90-2", false, &peer(1)),
            ("DP-5", "mst:90-2-1", true, monitor),
            // A further hub with no FEC.
            ("DP-6", "mst:90-3", false, &[(0, 0x12), (5, 1)]),
            ("DP-7", "mst:90-3-1", true, monitor),
            ("DP-8", "mst:90-4", true, monitor),
            ("DP-9", "mst:90-5", true, &monitor[..3]),
            // A screen inside the hub needs no FEC, and nor does a converter.
            ("DP-10", "mst:90-8", true, &monitor[..3]),
            (
                "DP-11",
                "mst:90-6",
                true,
                &[(0, 0x14), (5, 0x15), (0x80, 3), (0x60, 1), (0x64, 1)],
            ),
        ];
        assert_eq!(
            Vec::from_iter(resolve("i915", &rows).into_iter().map(|port| port.1)),
            [
                Some((true, 4)),
                Some((false, 2)),
                None,
                Some((true, 4)),
                None,
                Some((true, 4)),
                Some((false, 1))
            ]
        );
    }
}
