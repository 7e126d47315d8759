// SPDX-License-Identifier: GPL-2.0

//! The machine that a listing is from. No listing tells the standard of a link or a socket.

use super::desk::{Desk, Fact, Link, Monitor};
use crate::input::{
    file::Log,
    listing::{Listed, Route},
    spelling,
};
use anyhow::Result;
use vidpn_model::{
    description::TargetKey,
    monitor::{Name, PhysicalSize},
    network::ConnectorKind,
};

const XORG_DOCK_REMARK: &str =
    "Xorg names a second GPU's own sockets as it does a dock's. Give each of those its own link.";

/// Returns the computer's socket in Xorg's name for a port of a dock. A dock on DP-1 has DP-1-1,
/// DP-1-2 and, behind a further hub, DP-1-2-1. NVIDIA's driver has points, as in DP-1.2.
fn dock_socket(connector: &str) -> Option<&str> {
    let number = connector.find(|c: char| c.is_ascii_digit())?;
    let len = connector[number..].find(['-', '.'])?;
    Some(&connector[..number + len])
}

/// Returns the connector of a monitor that is on DisplayPort.
fn dp_connector(listed: &Listed) -> Option<&str> {
    let is_dp = |name: &&str| spelling::kind_of(name) == Some(ConnectorKind::DisplayPort);
    listed.connector.as_deref().filter(is_dp)
}

/// Returns the dock that the listing, or the connector's name, says a monitor is on.
fn dock(listed: &Listed) -> Option<Link> {
    match &listed.route {
        Route::Dock(socket) => Some(Link::unknown_dock(socket, "")),
        _ => dock_socket(dp_connector(listed)?).map(|at| Link::unknown_dock(at, XORG_DOCK_REMARK)),
    }
}

fn may_share_a_dock(listed: &Listed) -> bool {
    listed.route == Route::Unknown && dp_connector(listed).is_some() && dock(listed).is_none()
}

/// Returns the monitor at `index` among `all`.
pub(super) fn monitor(all: &[Listed], index: usize) -> Monitor {
    let listed = &all[index];
    let connector = listed.connector.as_deref();
    let mut monitor = Monitor::new(connector, listed.edid.clone(), listed.modes.clone());
    monitor.driver.clone_from(&listed.driver);
    let has_socket = if let Some(dock) = dock(listed) {
        monitor.links.push(dock);
        true
    } else if let Some(name) = dp_connector(listed) {
        let may_be_docked = may_share_a_dock(listed);
        if may_be_docked && all.iter().filter(|other| may_share_a_dock(other)).count() > 1 {
            monitor.links.push(Link::unknown_dock("shared", ""));
        }
        // A log may have several monitors that were on one connector in turn.
        let is_new = all[..index]
            .iter()
            .all(|other| dp_connector(other) != connector);
        let name = if is_new {
            name.to_owned()
        } else {
            format!("{name}-monitor-{index}")
        };
        monitor.links.push(Link::unknown_cable(&name, ""));
        may_be_docked || monitor.has_hdmi_input()
    } else {
        monitor.may_be_on_hdmi()
    };
    if has_socket {
        monitor.set_unknown_socket();
    }
    if listed.edid.is_empty() {
        let model = listed
            .model
            .as_deref()
            .filter(|name| Name::new(name).is_ok());
        let size = listed.size_mm.map(|size| size.to_string());
        let size = size.filter(|size| PhysicalSize::parse(size).is_ok());
        let keys = [
            (TargetKey::Name, model.map(String::from)),
            (TargetKey::SizeMm, size),
        ];
        let given = keys
            .into_iter()
            .filter_map(|(key, text)| Some((key, Fact::Text(text?))));
        monitor.keys.extend(given);
    }
    monitor
}

/// Takes the monitors of a listing or a log, on `card` or on any.
pub fn read(log: &Log<'_>, card: Option<&str>) -> Result<Desk> {
    if let Some(desk) = super::replay::read(log, card)? {
        return Ok(desk);
    }
    let all = log.monitors(card)?;
    Desk::new((0..all.len()).map(|index| monitor(&all, index)).collect())
}
