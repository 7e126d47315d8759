// SPDX-License-Identifier: GPL-2.0

//! The link and the socket of a monitor on one of vidpn's own cards, as they are now.

use super::{
    connector::Connector,
    desk::{Fact, Keys, Link, Monitor},
};
use crate::backend::adapter::{self, Adapter};
use vidpn_model::{
    description::{LinkKey, TargetKey},
    network::{ConnectorKind, Limit},
    query::{records, Text},
};

fn raw_keys(adapter: &Adapter, record: &records::Link) -> Keys<LinkKey> {
    let limits = [
        (LinkKey::PixelClockKhz, Limit::LinkClock, 1),
        (LinkKey::BandwidthMbps, Limit::LinkBandwidth, 1000),
    ];
    let key = |(key, limit, unit): (LinkKey, Limit, u64)| {
        let is_it = |usage: &&records::Usage| {
            usage.link == record.name && usage.limit == u32::from(limit.index())
        };
        let available = adapter.usage.iter().find(is_it)?.available;
        (available != records::UNLIMITED).then(|| (key, ((available / unit) as u32).into()))
    };
    limits.into_iter().filter_map(key).collect()
}

fn link_keys(adapter: &Adapter, record: &records::Link) -> Keys<LinkKey> {
    let Some(standard) = adapter::standard(&record.standard) else {
        let keys = Some(raw_keys(adapter, record)).filter(|keys| !keys.is_empty());
        return keys.unwrap_or(vec![(LinkKey::Standard, Fact::Unlimited)]);
    };
    let mut keys = vec![(LinkKey::Standard, standard.into())];
    if !standard.is_hdmi() {
        keys.push((LinkKey::Lanes, record.lanes.into()));
    }
    for (key, flag) in [
        (LinkKey::Mst, records::LINK_MST),
        (LinkKey::Dsc, records::LINK_DSC),
    ] {
        if record.flags & flag != 0 {
            keys.push((key, Fact::Switch(true)));
        }
    }
    keys
}

/// Returns whether a description would take the socket of `target` for an unknown one of HDMI.
fn has_hdmi_socket(target: &adapter::Target, monitor: &Monitor) -> bool {
    let is_hdmi = monitor.kind == Some(ConnectorKind::HdmiA);
    match target.link {
        Some(standard) => !standard.is_hdmi() && (is_hdmi || monitor.has_hdmi_input()),
        None => is_hdmi && monitor.links.is_empty(),
    }
}

/// Returns the monitor on `connector`, if one of `adapters` has that.
pub fn monitor(adapters: &[Adapter], connector: &Connector) -> Option<Monitor> {
    let (adapter, target) = adapters
        .iter()
        .find_map(|adapter| Some((adapter, adapter.target(&connector.name).ok()?)))?;
    let mut monitor = connector.monitor();
    if let Some(record) = adapter.links.iter().find(|l| l.name == target.record.link) {
        let name = Text(&record.name);
        monitor.links.push(Link {
            // Links of several cards may have one name.
            name: match adapters.len() {
                1 => name.to_string(),
                _ => format!("{}-{name}", connector.card),
            },
            remark: "",
            keys: link_keys(adapter, record),
        });
    }
    if let Some(standard) = adapter::standard(&target.port.standard) {
        monitor.keys.push((TargetKey::Standard, standard.into()));
    } else if has_hdmi_socket(target, &monitor) {
        monitor.keys.push((TargetKey::Standard, Fact::Unlimited));
    }
    Some(monitor)
}
