// SPDX-License-Identifier: GPL-2.0

//! Writes a machine's monitors as a description, with comments on what is left to fill in.

use crate::input::{
    description::RANGES,
    machine::desk::{Desk, Fact, Link, Monitor},
    unknown::{ASSUME, FASTEST, UNKNOWN, UNLIMITED},
};
use anyhow::{Error, Result};
use toml_edit::{value, Array, ArrayOfTables, DocumentMut, Item, Table, Value};
use vidpn_model::{
    description::{LinkKey, TargetKey},
    monitor::{Blanking, Request},
    network::{self, ConnectorKind, TargetId},
    query::Text,
};

const HEADING: &str = "\
Save this as desk.toml, and ask: vidpnctl modes --file desk.toml
It has no serial numbers. Fill in from the spec sheets what is \"unknown\" or has a
list of values. Until then, an answer that depends on it is \"Cannot tell\".";

const LEFT_OUT: &str = "\n\nNot carried over from the dump:";

const WHY_FASTEST: &str = "what create takes for \"unknown\", so that no mode is lost";

// What stands beside a key that is unknown.
const DP_LINK: &str =
    r#"the older of both ends': "DP 1.2", "DP 1.4", "UHBR10", "UHBR13.5" or "UHBR20""#;
const DSC: &str = "true if the computer has DSC, and the far end too";
const HDMI_SOCKET: &str = r#"the socket that it is on: "HDMI 1.4", "HDMI 2.0" or "HDMI 2.1""#;
const ANY_SOCKET: &str = r#"the socket that it is on, such as "DP 1.4" or "HDMI 2.0""#;
const WHICH_LINK: &str = "keep the one that it is on, and delete the links that are left over";

const MORE_LINK_KEYS: &str = "\
lanes = 2    # on USB-C that carries USB 3 too; otherwise 4
dsc = true   # or false, unless both ends have DSC";

const NO_MODES: &str = r#"It has no EDID and no modes, so it has the usual ones until you give its own.
modes = ["1920x1080@60"]"#;

const NO_RANGES: &str = "it may not take a mode that it does not list";

const NO_RATES: &str = "It has no EDID, so each of its sizes is taken to run at 60 Hz.";

const NO_TIMINGS: &str = "The listing has no EDID and no timings, so these have the usual ones.";

const BYTES_PER_ROW: usize = 32;

/// Adds `text` after all that `table` has so far.
fn append(table: &mut Table, text: &str) {
    let last = table
        .iter_mut()
        .last()
        .and_then(|(_, item)| item.as_value_mut());
    let decor = match last {
        Some(last) => last.decor_mut(),
        None => table.decor_mut(),
    };
    let known = decor.suffix().and_then(|suffix| suffix.as_str());
    decor.set_suffix(known.unwrap_or_default().to_owned() + text);
}

/// Adds the lines of `text` as comments.
fn add_comment(table: &mut Table, text: &str) {
    let lines = text.lines().flat_map(|line| ["\n# ", line]);
    append(table, &String::from_iter(lines));
}

/// Adds a comment on the last line.
fn add_note(table: &mut Table, text: &str) {
    append(table, &format!("   # {text}"));
}

impl From<&Fact> for Value {
    fn from(fact: &Fact) -> Self {
        match fact {
            Fact::Unknown => UNKNOWN.into(),
            Fact::Unlimited => UNLIMITED.into(),
            Fact::Switch(is_on) => (*is_on).into(),
            Fact::Number(number) => i64::from(*number).into(),
            Fact::Text(text) => text.into(),
            Fact::OneOf(facts) | Fact::All(facts) => Array::from_iter(facts).into(),
        }
    }
}

fn link_table(link: &Link) -> Table {
    let mut table = Table::new();
    add_comment(&mut table, link.remark);
    for (key, fact) in &link.keys {
        table[key.name()] = value(fact);
        match (key, fact) {
            (LinkKey::Standard, Fact::Unknown) => {
                add_note(&mut table, DP_LINK);
                add_comment(&mut table, MORE_LINK_KEYS);
            }
            (LinkKey::Dsc, Fact::Unknown) => add_note(&mut table, DSC),
            _ => {}
        }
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

fn is_modeline(mode: &Request) -> bool {
    matches!(mode.blanking, Blanking::Exact(_))
}

/// Returns `modes` with a line for each size, and for each modeline.
fn mode_array(modes: &[Request]) -> Array {
    let mut array = Array::new();
    for line in modes.chunk_by(|a, b| a.size == b.size && !is_modeline(a)) {
        for (index, mode) in line.iter().enumerate() {
            let before = if index == 0 { "\n    " } else { " " };
            array.push_formatted(Value::from(mode.to_string()).decorated(before, ""));
        }
    }
    array.set_trailing_comma(true);
    array.set_trailing("\n");
    array
}

fn add_monitor(table: &mut Table, monitor: &Monitor) {
    if !monitor.edid.is_empty() {
        table["edid"] = value(hex_rows(&monitor.edid));
        return;
    }
    table[RANGES] = value(UNKNOWN);
    add_note(table, NO_RANGES);
    match monitor.modes.first() {
        None if monitor.is_unplugged() => return,
        None => return add_comment(table, NO_MODES),
        Some(mode) if is_modeline(mode) => {}
        Some(mode) if mode.refresh_millihz.is_some() => add_comment(table, NO_TIMINGS),
        Some(_) => add_comment(table, NO_RATES),
    }
    table["modes"] = value(mode_array(&monitor.modes));
}

fn target_table(monitor: &Monitor) -> Result<Table> {
    let mut table = Table::new();
    let model = network::Monitor::new(TargetId(0), &monitor.edid)
        .map_err(|_| Error::msg("out of memory"))?;
    if !model.name().is_empty() {
        add_note(&mut table, &Text(model.name()).to_string());
    }
    if let Some(connector) = &monitor.connector {
        table["connector"] = value(connector);
    }
    if let Some(kind) = monitor.kind {
        table["type"] = value(kind.name());
    }
    match &monitor.links[..] {
        [] => {}
        [link] => table["link"] = value(&link.name),
        links => {
            table["link"] = value(Array::from_iter(links.iter().map(|link| &link.name)));
            add_note(&mut table, WHICH_LINK);
        }
    }
    for (key, fact) in &monitor.keys {
        table[key.name()] = value(fact);
        if (key, fact) == (&TargetKey::Standard, &Fact::Unknown) {
            let is_hdmi = monitor.kind == Some(ConnectorKind::HdmiA) || monitor.has_hdmi_input();
            add_note(&mut table, if is_hdmi { HDMI_SOCKET } else { ANY_SOCKET });
        }
    }
    add_monitor(&mut table, monitor);
    Ok(table)
}

/// Returns the comments that the description of `desk` starts with.
fn heading(desk: &Desk) -> String {
    const WIDTH: usize = 96;

    let mut text = HEADING.to_owned();
    if !desk.left_out().is_empty() {
        text += LEFT_OUT;
    }
    let item = textwrap::Options::new(WIDTH)
        .initial_indent("- ")
        .subsequent_indent("  ");
    for loss in desk.left_out() {
        text += &format!("\n{}", textwrap::fill(loss, &item));
    }
    let comment = |line| format!("# {line}").trim_end().to_owned() + "\n";
    text.lines().map(comment).collect()
}

/// Returns the description of `desk`, in TOML.
pub fn write(desk: &Desk) -> Result<String> {
    let mut links = Table::new();
    links.set_implicit(true);
    for link in desk.links() {
        links[&link.name] = Item::Table(link_table(link));
    }
    let targets = desk.monitors.iter().map(target_table);
    let targets = targets.collect::<Result<ArrayOfTables>>()?;

    let mut document = DocumentMut::new();
    document.decor_mut().set_prefix(heading(desk) + "\n");
    document["name"] = value("desk");
    if let Some(driver) = desk.driver() {
        document["driver"] = value(driver.to_string());
    }
    if let Some(replay) = &desk.replay {
        document[ASSUME] = value(FASTEST);
        add_note(&mut document, WHY_FASTEST);
        for (key, fact) in &replay.keys {
            document[key.name()] = value(fact);
        }
    }
    document["links"] = Item::Table(links);
    document["targets"] = Item::ArrayOfTables(targets);
    Ok(document.to_string())
}
