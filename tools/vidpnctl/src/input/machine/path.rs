// SPDX-License-Identifier: GPL-2.0

//! A connector's `PATH`, which tells the dock that it is on, and its place there.

use drm_ffi::{mode, DRM_MODE_OBJECT_CONNECTOR};
use std::{
    fs::{self, File},
    os::fd::AsFd,
    path::Path,
};

/// A path such as `mst:95-1-2`: the computer's socket, and then a port of each hub on the way.
#[derive(Clone, PartialEq)]
pub struct DockPath {
    socket: u32,
    ports: Vec<u8>,
}

impl DockPath {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_end_matches('\0').strip_prefix("mst:")?;
        let (socket, ports) = text.split_once('-')?;
        let ports = ports.split('-').map(|port| port.parse().ok());
        Some(Self {
            socket: socket.parse().ok()?,
            ports: ports.collect::<Option<_>>()?,
        })
    }

    /// Returns the number that the ports of one dock share.
    pub fn socket(&self) -> u32 {
        self.socket
    }

    /// Returns whether it starts at the socket with this connector's `id`, which is at `index` among
    /// the card's own. amdgpu gives the index, and vidpn the number of a link that has no socket.
    pub fn starts_at(&self, driver: Option<&str>, id: Option<u32>, index: Option<u32>) -> bool {
        match driver {
            Some("amdgpu") => index == Some(self.socket),
            Some("vidpn") => false,
            _ => id == Some(self.socket),
        }
    }

    /// Returns the path of the port that its hub is on, unless that hub is on the computer.
    pub fn parent(&self) -> Option<Self> {
        let (_, ports) = self.ports.split_last()?;
        (!ports.is_empty()).then(|| Self {
            socket: self.socket,
            ports: ports.to_vec(),
        })
    }

    /// Returns whether it is a screen inside a hub, such as the first monitor of a chain.
    pub fn is_logical(&self) -> bool {
        const FIRST_LOGICAL_PORT: u8 = 8;

        self.ports.last() >= Some(&FIRST_LOGICAL_PORT)
    }
}

/// Returns whether a row of debugfs's `clients` is the master's.
fn is_master(row: &str) -> bool {
    // A process's name takes the first 20 columns, and may have spaces.
    let after_name = row.get(20..).unwrap_or_default();
    after_name.split_whitespace().nth(2) == Some("y")
}

/// An open card of any driver, which is only asked for its connectors' paths.
pub struct Card(File);

impl Card {
    /// Opens the card called `name` of the machine whose files are below `root`, if it has a master.
    ///
    /// Whoever opens a card that has none becomes its master, and a desktop that starts then fails.
    pub fn open_if_in_use(root: &Path, name: &str) -> Option<Self> {
        let debugfs = root.join("sys/kernel/debug/dri");
        let clients = fs::read(debugfs.join(name.strip_prefix("card")?).join("clients")).ok()?;
        if !String::from_utf8_lossy(&clients).lines().any(is_master) {
            return None;
        }
        let card = File::open(root.join("dev/dri").join(name)).ok()?;
        // This fails, unless the master has left in this very moment.
        let _ = drm_ffi::auth::release_master(card.as_fd());
        Some(Self(card))
    }

    pub fn path(&self, connector_id: u32) -> Option<DockPath> {
        let card = self.0.as_fd();
        let mut ids = Vec::new();
        let mut values = Vec::new();
        let kind = DRM_MODE_OBJECT_CONNECTOR;
        mode::get_properties(card, connector_id, kind, Some(&mut ids), Some(&mut values)).ok()?;
        let is_path = |id| {
            let property = mode::get_property(card, id, None, None);
            property.is_ok_and(|found| found.name.map(|c| c as u8).starts_with(b"PATH\0"))
        };
        let (_, blob) = ids.into_iter().zip(values).find(|&(id, _)| is_path(id))?;
        let mut bytes = Vec::new();
        mode::get_property_blob(card, blob.try_into().ok()?, Some(&mut bytes)).ok()?;
        DockPath::parse(std::str::from_utf8(&bytes).ok()?)
    }
}
