// SPDX-License-Identifier: GPL-2.0

//! The machine that a listing is from. No listing tells the standard of a link or a socket.

use super::desk::{Desk, Fact, Link, Monitor};
use crate::input::{
    file::Log,
    listing::{Listed, Route},
};
use anyhow::Result;
use vidpn_model::{
    description::TargetKey,
    monitor::{Name, PhysicalSize},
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

/// Returns the monitor of `listed`, with nothing yet on the way to it.
fn bare(listed: &Listed) -> Monitor {
    let connector = listed.connector.as_deref();
    Monitor {
        driver: listed.driver.clone(),
        ..Monitor::new(connector, listed.edid.clone(), listed.modes.clone())
    }
}

/// Returns the dock that the listing, or the connector's name, says a monitor is on.
fn dock(listed: &Listed, monitor: &Monitor) -> Option<Link> {
    let connector = listed.connector.as_deref();
    match &listed.route {
        Route::Dock(socket) => Some(Link::unknown_dock(socket, "")),
        _ if !monitor.may_be_on_dp() => None,
        _ => dock_socket(connector?).map(|at| Link::unknown_dock(at, XORG_DOCK_REMARK)),
    }
}

fn may_share_a_dock(listed: &Listed, monitor: &Monitor) -> bool {
    listed.route == Route::Unknown && monitor.may_be_on_dp() && dock(listed, monitor).is_none()
}

/// Completes the monitor at `index` among `all`, of which `sharers` may share a dock.
fn complete(mut monitor: Monitor, all: &[Listed], index: usize, sharers: usize) -> Monitor {
    let listed = &all[index];
    let has_socket = if let Some(dock) = dock(listed, &monitor) {
        monitor.links.push(dock);
        true
    } else if monitor.may_be_on_dp() {
        let may_be_docked = may_share_a_dock(listed, &monitor);
        if may_be_docked && sharers > 1 {
            monitor.links.push(Link::unknown_dock("shared", ""));
        }
        // A log may have several monitors that were on one connector in turn.
        let is_new = all[..index]
            .iter()
            .all(|other| other.connector != listed.connector);
        let name = match &listed.connector {
            Some(name) if is_new => name.clone(),
            Some(name) => format!("{name}-monitor-{index}"),
            None => format!("monitor-{index}"),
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

/// Returns the monitor of each of `all`, with the links that it may be on.
pub(super) fn monitors(all: &[Listed]) -> Vec<Monitor> {
    let monitors = Vec::from_iter(all.iter().map(bare));
    let pairs = all.iter().zip(&monitors);
    let sharers = pairs
        .filter(|(listed, monitor)| may_share_a_dock(listed, monitor))
        .count();
    let whole = |(index, monitor)| complete(monitor, all, index, sharers);
    monitors.into_iter().enumerate().map(whole).collect()
}

/// Takes the monitors of a listing or a log, on `card` or on any.
pub fn read(log: &Log<'_>, card: Option<&str>) -> Result<Desk> {
    if let Some(desk) = super::replay::read(log, card)? {
        return Ok(desk);
    }
    Desk::new(monitors(&log.monitors(card)?))
}
