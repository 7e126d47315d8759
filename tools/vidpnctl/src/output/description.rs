// SPDX-License-Identifier: GPL-2.0

//! Writes a machine's monitors as a description, with comments on what is left to fill in.

use crate::input::machine::desk::{Desk, Link, Monitor};
use anyhow::{Error, Result};
use toml_edit::{value, Array, ArrayOfTables, DocumentMut, Item, Table};
use vidpn_model::{
    network::{self, ConnectorKind, TargetId, MAX_LANES},
    query::Text,
};

const HEADING: &str = "\
Save this as desk.toml, and ask: vidpnctl modes --file desk.toml
The monitors' serial numbers have been taken out of their EDIDs.";

const UNKNOWN_DOCK: &str = r#"The system does not tell what this link is, and until you do, anything fits on it.
Take these from the dock's spec sheet, or the computer's if that is older.
If there are several docks, give each its own link.
standard = "DP 1.4"   # or "DP 1.2", "UHBR10", "UHBR13.5", "UHBR20"
lanes = 2             # on USB-C that carries USB 3 too; otherwise 4
mst = true            # as a dock has, even with one monitor
dsc = true            # if both ends have DSC"#;

const UNKNOWN_CABLE: &str = r#"The system does not tell what this link is, and until you do, anything fits on it.
Take these from the spec sheets. If monitors share a dock, put them all on one link.
standard = "DP 1.4"   # or "DP 1.2", "UHBR10", "UHBR13.5", "UHBR20"
lanes = 2             # on USB-C that carries USB 3 too; otherwise 4
dsc = true            # if both ends have DSC"#;

const DOCK_SOCKET: &str =
    r#"standard = "HDMI 2.0"   # the dock's socket, if that is slower than its link"#;

const HDMI_SOCKET: &str =
    r#"standard = "HDMI 2.0"   # the computer's socket: "HDMI 1.4", "HDMI 2.0" or "HDMI 2.1""#;

const NO_MODES: &str = r#"It has no EDID and no modes, so it has the usual ones until you give its own.
modes = ["1920x1080@60"]"#;

const NO_EDID: &str = "It has no EDID, so each of its sizes is taken to run at 60 Hz.";

const BYTES_PER_ROW: usize = 32;

/// Adds the lines of `text` as comments, after all that `table` has so far.
fn add_comment(table: &mut Table, text: &str) {
    let last = table
        .iter_mut()
        .last()
        .and_then(|(_, item)| item.as_value_mut());
    let decor = match last {
        Some(last) => last.decor_mut(),
        None => table.decor_mut(),
    };
    let known = decor.suffix().and_then(|suffix| suffix.as_str());
    let mut suffix = known.unwrap_or_default().to_owned();
    suffix.extend(text.lines().flat_map(|line| ["\n# ", line]));
    decor.set_suffix(suffix);
}

fn link_table(link: &Link) -> Table {
    let limits = link.info.link;
    let mut table = Table::new();
    add_comment(&mut table, link.info.remark);
    if let Some(transport) = limits.transport {
        table["standard"] = value(transport.standard.name());
        if transport.lanes != MAX_LANES {
            table["lanes"] = value(i64::from(transport.lanes));
        }
        if transport.mst {
            table["mst"] = value(true);
        }
        if transport.dsc {
            table["dsc"] = value(true);
        }
        return table;
    }
    if let Some(khz) = limits.pixel_clock_khz {
        table["pixel_clock_khz"] = value(i64::from(khz));
    }
    if let Some(mbps) = limits.bandwidth_mbps {
        table["bandwidth_mbps"] = value(i64::from(mbps));
    }
    if limits == network::Link::default() {
        let advice = if link.is_dock {
            UNKNOWN_DOCK
        } else {
            UNKNOWN_CABLE
        };
        add_comment(&mut table, advice);
    }
    table
}

/// Returns `edid` as rows of hex, which toml_edit writes as a string of several lines.
fn hex_rows(edid: &[u8]) -> String {
    let mut text = String::new();
    for row in edid.chunks(BYTES_PER_ROW) {
        text.extend(row.iter().map(|byte| format!("{byte:02x}")));
        text.push('\n');
    }
    text
}

fn target_table(monitor: &Monitor, link: Option<&Link>) -> Result<Table> {
    let mut table = Table::new();
    let model = network::Monitor::new(TargetId(0), &monitor.edid)
        .map_err(|_| Error::msg("out of memory"))?;
    if !model.name().is_empty() {
        let comment = format!("   # {}", Text(model.name()));
        table.decor_mut().set_suffix(comment);
    }
    if let Some(connector) = &monitor.connector {
        table["connector"] = value(connector);
    }
    if let Some(kind) = monitor.kind {
        table["type"] = value(kind.name());
    }
    if let Some(link) = link {
        table["link"] = value(&link.name);
    }
    if let Some(port) = monitor.port {
        table["standard"] = value(port.name());
    } else if link.is_some_and(|link| link.is_dock) {
        add_comment(&mut table, DOCK_SOCKET);
    } else if link.is_none() && monitor.kind == Some(ConnectorKind::HdmiA) {
        add_comment(&mut table, HDMI_SOCKET);
    }
    if !monitor.edid.is_empty() {
        table["edid"] = value(hex_rows(&monitor.edid));
    } else if monitor.sizes.is_empty() {
        add_comment(&mut table, NO_MODES);
    } else {
        add_comment(&mut table, NO_EDID);
        table["modes"] = value(Array::from_iter(&monitor.sizes));
    }
    Ok(table)
}

/// Returns the description of `desk`, in TOML.
pub fn write(desk: &Desk) -> Result<String> {
    let mut links = Table::new();
    links.set_implicit(true);
    for link in &desk.links {
        links[&link.name] = Item::Table(link_table(link));
    }
    let mut targets = ArrayOfTables::new();
    for monitor in &desk.monitors {
        let link = monitor.link.map(|index| &desk.links[index]);
        targets.push(target_table(monitor, link)?);
    }

    let mut document = DocumentMut::new();
    let heading = String::from_iter(HEADING.lines().flat_map(|line| ["# ", line, "\n"]));
    document.decor_mut().set_prefix(heading + "\n");
    document["name"] = value("desk");
    document["links"] = Item::Table(links);
    document["targets"] = Item::ArrayOfTables(targets);
    Ok(document.to_string())
}
