// SPDX-License-Identifier: GPL-2.0

//! The link and the socket of a monitor on another driver's card, as far as they can be read.

use super::{
    desk::{Fact, Keys, Link, Monitor},
    dpcd::Dpcd,
    topology::{Decoder, Outlet, Topology},
};
use std::ptr;
use vidpn_model::{
    description::{LinkKey, TargetKey},
    network::{ConnectorKind, MAX_LANES},
};

const DOCK_REMARK: &str = "As it is trained now.";
const CABLE_REMARK: &str = "From what is trained now to the most that the far end takes.";
const ROOT_REMARK: &str =
    "Run as root, vidpnctl describe can read this from the other end of the cable.";

fn unread_remark(outlet: &Outlet<'_>) -> &'static str {
    if outlet.has_node() && outlet.dpcd().is_none() {
        ROOT_REMARK
    } else {
        ""
    }
}

/// Returns `dsc` for a link whose far end has it. Only its use shows that the computer has it too.
fn dsc(is_in_use: bool) -> (LinkKey, Fact) {
    if is_in_use {
        (LinkKey::Dsc, Fact::Switch(true))
    } else {
        (LinkKey::Dsc, Fact::Unknown)
    }
}

/// Returns the link of the dock that is on `socket`.
fn dock(topology: &Topology<'_>, socket: &Outlet<'_>) -> Option<Link> {
    let rate = socket.dock()?;
    let mut keys = vec![
        (LinkKey::Standard, rate.standard().into()),
        (LinkKey::Lanes, rate.lanes.into()),
        (LinkKey::Mst, Fact::Switch(true)),
    ];
    let is_on_it = |port: &&Outlet<'_>| {
        let sockets = topology.sockets(port);
        sockets
            .iter()
            .any(|other| ptr::eq(other.connector, socket.connector))
    };
    let ports = topology.ports().filter(is_on_it);
    let decoders = Vec::from_iter(ports.map(|port| topology.decoder(port)));
    if decoders.iter().any(|d| matches!(d, Decoder::Unknown)) {
        keys.push(dsc(false));
    } else if decoders.iter().any(|d| matches!(d, Decoder::Known { .. })) {
        let is_in_use = |d: &&Decoder| {
            matches!(
                d,
                Decoder::Known {
                    is_in_use: true,
                    ..
                }
            )
        };
        // Whatever sends UHBR has DSC.
        keys.push(dsc(rate.is_uhbr()
            || socket.dpcd().is_some_and(Dpcd::is_set_for_dsc)
            || decoders.iter().any(is_in_use)));
    }
    Some(Link {
        name: format!("dock-{}", socket.connector.label),
        remark: DOCK_REMARK,
        keys,
    })
}

/// Returns the docks that `port` may be on.
fn docks(topology: &Topology<'_>, port: &Outlet<'_>) -> Vec<Link> {
    let sockets = topology.sockets(port).into_iter();
    let mut links = Vec::from_iter(sockets.filter_map(|socket| dock(topology, socket)));
    if !links.is_empty() {
        return links;
    }
    let card = &port.connector.card;
    let remark = unread_remark(port);
    if let Some(path) = &port.path {
        return vec![Link::unknown_dock(
            &format!("{card}-{}", path.socket()),
            remark,
        )];
    }
    links.push(Link::unknown_dock(card, remark));
    // A socket with a dock looks empty. If two do, the monitors need not share one.
    let may_have_dock = |outlet: &&Outlet<'_>| {
        let connector = outlet.connector;
        !outlet.is_port && connector.aux_node().is_some() && !connector.has_monitor()
    };
    let sockets = topology.outlets.iter().filter(may_have_dock).count();
    if sockets != 1 && topology.ports().count() > 1 {
        links.push(Link::unknown_dock(
            &format!("of-{}", port.connector.label),
            "",
        ));
    }
    links
}

/// Returns the limits of a dock's own socket, from the registers of what is on it.
fn dock_socket(dpcd: &Dpcd, monitor: &Monitor) -> Option<Keys<TargetKey>> {
    if let Some(keys) = dpcd.converter(monitor.has_dp_input(), monitor.driver.as_deref()) {
        return Some(keys);
    }
    // A dock trains its own links as fast as they go, but not that of a monitor that is off.
    let rate = dpcd.trained().or(dpcd.most())?;
    let (standards, _) = rate.range(dpcd.trained());
    let mut keys = vec![(TargetKey::Standard, standards.into())];
    if rate.lanes != MAX_LANES {
        keys.push((TargetKey::Lanes, rate.lanes.into()));
    }
    Some(keys)
}

fn add_dock_port(topology: &Topology<'_>, port: &Outlet<'_>, monitor: &mut Monitor) {
    monitor.links = docks(topology, port);
    match port.dpcd().and_then(|dpcd| dock_socket(dpcd, monitor)) {
        Some(keys) => monitor.keys.extend(keys),
        None => monitor.set_unknown_socket(),
    }
    match topology.decoder(port) {
        Decoder::Unknown => {}
        Decoder::Absent => monitor.keys.push((TargetKey::Dsc, Fact::Switch(false))),
        Decoder::Known {
            limits,
            is_in_monitor,
            ..
        } => {
            let passes = Fact::Switch(*is_in_monitor);
            monitor.keys.push((TargetKey::DscPassthrough, passes));
            monitor.keys.extend(limits.iter().cloned());
        }
    }
}

fn add_cable(socket: &Outlet<'_>, monitor: &mut Monitor) {
    let name = &socket.connector.label;
    let Some((dpcd, most)) = socket.dpcd().and_then(|dpcd| Some((dpcd, dpcd.most()?))) else {
        monitor
            .links
            .push(Link::unknown_cable(name, unread_remark(socket)));
        if monitor.has_hdmi_input() {
            monitor.set_unknown_socket();
        }
        return;
    };
    let trained = dpcd.trained();
    let (standards, lanes) = most.range(trained);
    let mut keys = vec![
        (LinkKey::Standard, standards.into()),
        (LinkKey::Lanes, lanes.into()),
    ];
    let converter = dpcd.converter(monitor.has_dp_input(), monitor.driver.as_deref());
    monitor.keys.extend(converter.iter().flatten().cloned());
    if !dpcd.is_branch() && monitor.has_hdmi_input() {
        // The cable ends in the monitor itself, whatever its EDID says.
        monitor.keys.push((TargetKey::Standard, Fact::Unlimited));
    }
    if let Some(limits) = dpcd.decoder().filter(|_| dpcd.has_fec() || most.is_uhbr()) {
        keys.push(dsc(
            dpcd.is_set_for_dsc() || trained.is_some_and(|rate| rate.is_uhbr())
        ));
        if converter.is_some() {
            monitor
                .keys
                .push((TargetKey::DscPassthrough, Fact::Switch(false)));
        }
        monitor.keys.extend(limits);
    }
    monitor.links.push(Link {
        name: name.clone(),
        remark: CABLE_REMARK,
        keys,
    });
}

/// Returns the monitor on `outlet`.
pub fn monitor(topology: &Topology<'_>, outlet: &Outlet<'_>) -> Monitor {
    let mut monitor = outlet.connector.monitor();
    match monitor.kind {
        _ if outlet.is_port => add_dock_port(topology, outlet, &mut monitor),
        Some(ConnectorKind::DisplayPort) => add_cable(outlet, &mut monitor),
        _ if monitor.may_be_on_hdmi() => monitor.set_unknown_socket(),
        _ => {}
    }
    monitor
}
