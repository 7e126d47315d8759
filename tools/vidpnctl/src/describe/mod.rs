// SPDX-License-Identifier: GPL-2.0

//! `describe`: a description of the monitors that are connected, whatever drives them.

mod dpcd;
mod serials;
mod sysfs;

use self::serials::Anonymiser;
use crate::{head, input, output::Report, spelling};
use anyhow::{ensure, Result};
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    path::Path,
};
use vidpn_model::{
    network::{self, ConnectorKind, Standard, TargetId, Transport, MAX_LANES, MAX_TARGETS},
    query::Text,
};

const LISTED_DOCK_REMARK: &str =
    "Xorg names a second GPU's own sockets as it does a dock's. Give each of those its own link.";

/// A connected monitor, and what is known of the way to it.
struct Monitor {
    connector: Option<String>,
    kind: Option<ConnectorKind>,
    /// Empty if it has none. It then has `sizes`.
    edid: Vec<u8>,
    sizes: Vec<String>,
    /// The index of its link.
    link: Option<usize>,
    port: Option<Standard>,
}

/// A dock, or the cable of one DisplayPort monitor.
struct Link {
    name: String,
    is_dock: bool,
    known: Known,
}

/// What the system tells of a link.
#[derive(Clone, Copy, Default)]
struct Known {
    link: network::Link,
    /// Where that comes from, and what to check.
    remark: &'static str,
}

#[derive(Default)]
struct Desk {
    monitors: Vec<Monitor>,
    links: Vec<Link>,
}

#[derive(Serialize)]
struct Described {
    /// The description, in TOML.
    description: String,
    connectors: Vec<String>,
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
    fn link(&mut self, name: &str, is_dock: bool, known: impl FnOnce() -> Known) -> usize {
        let name = name.to_lowercase();
        self.links
            .iter()
            .position(|link| link.name == name)
            .unwrap_or_else(|| {
                let known = known();
                self.links.push(Link {
                    name,
                    is_dock,
                    known,
                });
                self.links.len() - 1
            })
    }

    /// Takes the monitors of a listing such as `xrandr --verbose`.
    fn from_listing(file: &Path) -> Result<Self> {
        let mut desk = Self::default();
        for found in input::read_edids(file)? {
            let is_new = |name: &String| {
                desk.monitors
                    .iter()
                    .all(|known| known.connector.as_ref() != Some(name))
            };
            let connector = found.connector.filter(|name| head::is_connector(name));
            let kind = connector.as_deref().and_then(spelling::kind_of);
            let connector = connector.filter(is_new);
            let link = connector
                .as_deref()
                .filter(|_| kind == Some(ConnectorKind::DisplayPort))
                .map(|name| match dock_socket(name) {
                    Some(socket) => desk.link(&format!("dock-{socket}"), true, || Known {
                        remark: LISTED_DOCK_REMARK,
                        ..Known::default()
                    }),
                    None => desk.link(name, false, Known::default),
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

fn write_transport(f: &mut Formatter<'_>, link: &Transport) -> fmt::Result {
    writeln!(f, "standard = \"{}\"", link.standard)?;
    if link.lanes != MAX_LANES {
        writeln!(f, "lanes = {}", link.lanes)?;
    }
    [("mst", link.mst), ("dsc", link.dsc)]
        .iter()
        .filter(|(_, on)| *on)
        .try_for_each(|(key, _)| writeln!(f, "{key} = true"))
}

impl Display for Link {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Known { link, remark } = self.known;
        writeln!(f, "\n[links.{}]", self.name)?;
        remark
            .lines()
            .try_for_each(|line| writeln!(f, "# {line}"))?;
        if let Some(transport) = &link.transport {
            return write_transport(f, transport);
        }
        for (key, limit) in [
            ("pixel_clock_khz", link.pixel_clock_khz),
            ("bandwidth_mbps", link.bandwidth_mbps),
        ] {
            limit.map_or(Ok(()), |limit| writeln!(f, "{key} = {limit}"))?;
        }
        if link != network::Link::default() {
            return Ok(());
        }
        let what = match self.is_dock {
            true => "the dock's spec sheet, or the computer's if that is older.\n# If there are several docks, give each its own link",
            false => "the spec sheets. If monitors share a dock, put them all on one link",
        };
        writeln!(
            f,
            "# The system does not tell what this link is, and until you do, anything fits on it."
        )?;
        writeln!(f, "# Take these from {what}.")?;
        writeln!(
            f,
            "# standard = \"DP 1.4\"   # or \"DP 1.2\", \"UHBR10\", \"UHBR13.5\", \"UHBR20\""
        )?;
        writeln!(
            f,
            "# lanes = 2             # on USB-C that carries USB 3 too; otherwise 4"
        )?;
        if self.is_dock {
            writeln!(
                f,
                "# mst = true            # as a dock has, even with one monitor"
            )?;
        }
        writeln!(f, "# dsc = true            # if both ends have DSC")
    }
}

impl Desk {
    fn write_target(&self, f: &mut Formatter<'_>, monitor: &Monitor) -> fmt::Result {
        let named = network::Monitor::new(TargetId(0), &monitor.edid).map_err(|_| fmt::Error)?;
        match named.name() {
            [] => writeln!(f, "\n[[targets]]")?,
            name => writeln!(f, "\n[[targets]]   # {}", Text(name))?,
        }
        let kind = monitor.kind;
        monitor
            .connector
            .iter()
            .try_for_each(|name| writeln!(f, "connector = \"{name}\""))?;
        kind.iter()
            .try_for_each(|kind| writeln!(f, "type = \"{kind}\""))?;
        monitor
            .link
            .iter()
            .try_for_each(|&link| writeln!(f, "link = \"{}\"", self.links[link].name))?;
        match (monitor.port, monitor.link) {
            (Some(port), _) => writeln!(f, "standard = \"{port}\"")?,
            (None, Some(link)) if self.links[link].is_dock => {
                writeln!(f, "# standard = \"HDMI 2.0\"   # the dock's socket, if that is slower than its link")?;
            }
            (None, None) if kind == Some(ConnectorKind::HdmiA) => {
                writeln!(f, "# standard = \"HDMI 2.0\"   # the computer's socket: \"HDMI 1.4\", \"HDMI 2.0\" or \"HDMI 2.1\"")?;
            }
            _ => {}
        }
        if monitor.edid.is_empty() {
            return match monitor.sizes.is_empty() {
                true => writeln!(f, "# It has no EDID and no modes, so it has the usual ones until you give its own.\n# modes = [\"1920x1080@60\"]"),
                false => writeln!(f, "# It has no EDID, so each of its sizes is taken to run at 60 Hz.\nmodes = {:?}", monitor.sizes),
            };
        }
        writeln!(f, "edid = \"\"\"")?;
        for row in monitor.edid.chunks(32) {
            row.iter().try_for_each(|byte| write!(f, "{byte:02x}"))?;
            writeln!(f)?;
        }
        writeln!(f, "\"\"\"")
    }
}

impl Display for Desk {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "# Save this as desk.toml, and ask: vidpnctl modes --file desk.toml"
        )?;
        writeln!(
            f,
            "# The monitors' serial numbers have been taken out of their EDIDs.\n\nname = \"desk\""
        )?;
        self.links.iter().try_for_each(|link| link.fmt(f))?;
        self.monitors
            .iter()
            .try_for_each(|monitor| self.write_target(f, monitor))
    }
}

impl Display for Described {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.description)
    }
}

impl Report for Described {}

/// Describes the monitors in `listing`, or else those that `sysfs` has, for one `card` or for all.
pub fn describe(sysfs: &Path, listing: Option<&Path>, card: Option<&str>) -> Result<impl Report> {
    let mut desk = listing.map_or_else(|| sysfs::read(sysfs, card), Desk::from_listing)?;
    let count = desk.monitors.len();
    ensure!(count <= MAX_TARGETS, "there are {count} monitors, and a description has at most {MAX_TARGETS}; choose a card with --device");
    let mut anonymiser = Anonymiser::default();
    for monitor in &mut desk.monitors {
        if !monitor.edid.is_empty() {
            monitor.edid = anonymiser.next(&monitor.edid)?;
        }
    }
    Ok(Described {
        description: desk.to_string(),
        connectors: desk
            .monitors
            .into_iter()
            .filter_map(|monitor| monitor.connector)
            .collect(),
    })
}
