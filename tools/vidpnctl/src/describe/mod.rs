// SPDX-License-Identifier: GPL-2.0

//! `describe`: a description of the monitors that are connected, whatever drives them.

mod dpcd;
mod sysfs;

use crate::{head, input, output::Report, spelling};
use anyhow::{ensure, Result};
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    path::Path,
};
use vidpn_model::{
    network::{self, ConnectorKind, Standard, Transport, MAX_LANES, MAX_TARGETS},
    query::Text,
};

/// A connected monitor, and what is known of the way to it.
struct Monitor {
    connector: Option<String>,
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

/// Returns the kind of a connector with a name such as `HDMI-A-1`, or `HDMI-0` as Xorg has it.
fn kind(connector: &str) -> Option<ConnectorKind> {
    let name = spelling::connector_kind(
        connector.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-' || c == '.'),
    );
    ConnectorKind::ALL
        .iter()
        .copied()
        .find(|kind| kind.name().eq_ignore_ascii_case(&name))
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
            let connector = found
                .connector
                .filter(|name| head::is_connector(name) && is_new(name));
            let link = connector
                .as_deref()
                .filter(|&name| kind(name) == Some(ConnectorKind::DisplayPort))
                .map(|name| {
                    // Xorg calls the ports of a dock on DP-1 DP-1-1, DP-1-2 and so on.
                    let dock = name
                        .rsplit_once('-')
                        .map(|(parent, _)| parent)
                        .filter(|parent| parent.ends_with(|c: char| c.is_ascii_digit()));
                    desk.link(dock.unwrap_or(name), dock.is_some(), Known::default)
                });
            desk.monitors.push(Monitor {
                connector,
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
            true => "the dock's spec sheet, or the computer's if that is older",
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
        writeln!(f, "# dsc = true            # if both ends have DSC")
    }
}

impl Desk {
    fn write_target(&self, f: &mut Formatter<'_>, monitor: &Monitor) -> fmt::Result {
        let named = network::Monitor::new(0, &monitor.edid).map_err(|_| fmt::Error)?;
        match named.name() {
            [] => writeln!(f, "\n[[targets]]")?,
            name => writeln!(f, "\n[[targets]]   # {}", Text(name))?,
        }
        let kind = monitor.connector.as_deref().and_then(kind);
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
            writeln!(
                f,
                "# It has no EDID, so each of its sizes is taken to run at 60 Hz."
            )?;
            return match monitor.sizes.is_empty() {
                true => Ok(()),
                false => writeln!(f, "modes = {:?}", monitor.sizes),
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
            "# Each EDID holds its monitor's serial number.\n\nname = \"desk\""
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
    let desk = listing.map_or_else(|| sysfs::read(sysfs, card), Desk::from_listing)?;
    let count = desk.monitors.len();
    ensure!(count <= MAX_TARGETS, "there are {count} monitors, and a description has at most {MAX_TARGETS}; choose a card with --device");
    Ok(Described {
        description: desk.to_string(),
        connectors: desk
            .monitors
            .into_iter()
            .filter_map(|monitor| monitor.connector)
            .collect(),
    })
}
