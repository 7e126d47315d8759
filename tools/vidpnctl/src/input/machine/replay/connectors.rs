// SPDX-License-Identifier: GPL-2.0

//! The targets of a dump: its connectors with their routes, and the monitors on them.

use super::{
    cards::{is_plugged, Cards},
    losses::Losses,
    planes, text,
};
use crate::{
    input::{
        listing::{objects::Connector, Listed, Route},
        machine::{
            desk::{Fact, Keys, Link, Monitor},
            listed,
        },
        spelling,
    },
    output::join,
};
use anyhow::Result;
use std::rc::Rc;
use vidpn_model::{
    description::{AdapterKey, LinkKey, TargetKey},
    monitor::{self, edid, Blanking, PhysicalSize, Request},
    network::{ConnectorKind, Scaling, Set, SourceId, MAX_BPC, MAX_TARGETS, PLAIN_BPC},
    standards::Tables,
};

/// DRM's names of the values of `scaling mode`.
const SCALINGS: [(&str, Scaling); 3] = [
    ("Center", Scaling::Centred),
    ("Full", Scaling::Stretched),
    ("Full aspect", Scaling::Aspect),
];

/// Where the variable rate of most monitors starts.
const USUAL_MIN_HZ: u32 = 48;

/// The `eotf` of HDR10 in `HDR_OUTPUT_METADATA`.
const ST2084: u64 = 2;

/// Takes out the modes that DRM would merge with an earlier one. In a dump their aspect ratios keep
/// them apart.
fn drop_twins(modes: &mut Vec<Request>) {
    let build = |modes: &[Request]| monitor::signals(&join(modes, "\n"), Blanking::Usual, &Tables);
    while let Err(monitor::Error::Duplicate(twin)) = build(modes) {
        let Some(index) = modes.iter().rposition(|&mode| mode == twin) else {
            return;
        };
        modes.remove(index);
    }
}

/// Returns as many of `all` as an adapter can have, with only the modes that it can have.
pub fn usable(mut all: Vec<Listed>, losses: &mut Losses) -> Result<Vec<Listed>> {
    let mut spare = Vec::new();
    while all.len() > MAX_TARGETS {
        let empty = all.iter().rposition(|listed| !is_plugged(listed));
        spare.insert(0, all.remove(empty.unwrap_or(all.len() - 1)));
    }
    losses.list(format_args!("connectors past {MAX_TARGETS}"), spare);
    losses.list(
        "monitors that have no modes",
        all.iter().filter(|l| !l.is_disconnected && !is_plugged(l)),
    );
    let mut shortened = Vec::new();
    for listed in &mut all {
        if !is_plugged(listed) {
            listed.modes.clear();
            continue;
        }
        let count = listed.modes.len();
        listed.modes.retain(|mode| mode.signal(&Tables).is_ok());
        if listed.modes.len() < count {
            shortened.push(listed.to_string());
        }
        listed.clean_modes()?;
        drop_twins(&mut listed.modes);
    }
    losses.list("modes that are out of vidpn's bounds", shortened);
    losses.list(
        "interlaced and double-scanned modes",
        all.iter().filter(|listed| listed.has_interlaced),
    );
    Ok(all)
}

fn value(connector: &Connector, property: &str) -> u64 {
    connector.properties.get(property).map_or(0, |p| p.value())
}

/// Returns a range of rates that has all of `modes`.
fn rate_range(modes: &[Request]) -> Fact {
    let rates = || modes.iter().filter_map(|mode| mode.refresh_millihz);
    let slowest = rates().map(|millihz| millihz / 1000).min();
    let fastest = rates().map(|millihz| millihz.div_ceil(1000)).max();
    let min = slowest.unwrap_or(USUAL_MIN_HZ).min(USUAL_MIN_HZ);
    let narrowest = min + u32::from(edid::MIN_SPAN_HZ);
    let max = fastest
        .unwrap_or(0)
        .clamp(narrowest, edid::MAX_RANGE_HZ.into());
    text(format_args!("{min}-{max}"))
}

/// Returns the keys that stand in for the EDID of the monitor on `connector`.
fn features(listed: &Listed, connector: &Connector) -> Keys<TargetKey> {
    let mut keys = Vec::new();
    let metadata = connector.properties.get("HDR_OUTPUT_METADATA");
    if metadata.is_some_and(|metadata| metadata.data["eotf"] == ST2084) {
        keys.push((TargetKey::Hdr, Fact::Switch(true)));
    }
    if value(connector, "vrr_capable") != 0 {
        keys.push((TargetKey::Vrr, rate_range(&listed.modes)));
    }
    keys
}

/// Returns whether a virtual adapter gives the properties of deep colour to this kind of connector.
pub fn has_deep_colour(listed: &Listed) -> bool {
    use ConnectorKind::*;

    let kind = listed.connector.as_deref().and_then(spelling::kind_of);
    matches!(kind, Some(DisplayPort | Edp | HdmiA | Virtual))
}

/// Adds to `target` what the dump says of its connector.
fn complete(
    mut target: Monitor,
    cards: &Cards<'_>,
    listed: &Listed,
    connector: &Connector,
) -> Monitor {
    if !is_plugged(listed) {
        // Only a dock's ports have a link with nothing on it.
        target
            .links
            .retain(|_| matches!(listed.route, Route::Dock(_)));
        target.keys = vec![(TargetKey::Connected, Fact::Switch(false))];
        target.edid.clear();
    } else if listed.edid.is_empty() {
        target.keys.extend(features(listed, connector));
    }

    let reach = reach(cards, connector);
    if !reach.is_empty() && reach != cards.all_sources() {
        let sources = reach.iter().map(|source| source.0.into());
        target
            .keys
            .push((TargetKey::Sources, Fact::All(sources.collect())));
    }
    let max_bpc = connector.properties.get("max bpc");
    if let Some(bpc) = max_bpc.and_then(|range| range.bound("max")) {
        let bpc = bpc.clamp(PLAIN_BPC.into(), MAX_BPC.into());
        target.keys.push((TargetKey::MaxBpc, (bpc as u8).into()));
        // The other kinds of connector have the property only on a link.
        if target.links.is_empty() && !has_deep_colour(listed) {
            target.links.push(Link {
                name: listed.to_string(),
                remark: "",
                keys: vec![(LinkKey::Standard, Fact::Unlimited)],
            });
        }
    }
    target
}

fn reach(cards: &Cards<'_>, connector: &Connector) -> Set<SourceId> {
    let masks = connector.encoders().map(|(_, e)| e.possible_crtcs);
    cards.sources(&connector.card, masks.fold(0, |all, mask| all | mask))
}

/// Returns whether two connectors have only one encoder between them.
fn share_an_encoder(a: &Connector, b: &Connector) -> bool {
    Rc::ptr_eq(&a.card, &b.card) && a.encoders.len() == 1 && a.encoders == b.encoders
}

fn note_losses(cards: &Cards<'_>, losses: &mut Losses) {
    let mut list = |what: &str, is_lost: &dyn Fn(&Listed, &Connector) -> bool| {
        let lost = cards.connectors().filter(|(l, c)| is_lost(l, c));
        losses.list(what, lost.map(|(listed, _)| listed));
    };
    let is_known = |kind: &ConnectorKind, c: &Connector| kind.drm_type() as usize == c.kind;
    list("types of connector that vidpn lacks", &|_, c| {
        !ConnectorKind::ALL.iter().any(|kind| is_known(kind, c))
    });
    list("that no CRTC reaches these", &|_, c| {
        reach(cards, c).is_empty()
    });
    list("that these share their encoders", &|_, c| {
        let sharers = cards.connectors().filter(|(_, o)| share_an_encoder(c, o));
        sharers.count() > 1
    });
    list("the EDIDs, which the dump lacks", &|l, _| {
        is_plugged(l) && l.edid.is_empty()
    });
    list("that these have no size", &|l, _| {
        let size = l.size_mm.unwrap_or_default().to_string();
        is_plugged(l) && l.edid.is_empty() && PhysicalSize::parse(&size).is_err()
    });
    list(
        "the range of the variable rate, which is a guess",
        &|l, c| is_plugged(l) && l.edid.is_empty() && value(c, "vrr_capable") != 0,
    );
    list("that these are tiles", &|l, c| {
        l.edid.is_empty() && value(c, "TILE") != 0
    });
    list("that these are not for a desktop", &|l, c| {
        l.edid.is_empty() && value(c, "non-desktop") != 0
    });
    list("a bad link-status", &|_, c| value(c, "link-status") != 0);
    if !cards.are_own() {
        list("the numbers of a dock's ports in PATH", &|l, _| {
            matches!(l.route, Route::Dock(_))
        });
    }
    let lit = cards.connectors().filter_map(|(listed, connector)| {
        let mode = connector.lit_mode()?;
        let size = format!("{}x{}", mode.hdisplay, mode.vdisplay);
        Some(format!("{listed}={size}@{}", mode.vrefresh))
    });
    losses.list("what was lit", lit);
}

/// Returns a target for each connector.
pub fn targets(cards: &Cards<'_>, losses: &mut Losses) -> Vec<Monitor> {
    note_losses(cards, losses);
    let all = cards.connectors().zip(listed::monitors(cards.listed));
    let all = all.map(|((listed, connector), target)| complete(target, cards, listed, connector));
    all.collect()
}

/// Returns whether two of the connectors can share a CRTC.
fn can_clone(cards: &Cards<'_>) -> bool {
    let bit = |index: usize| 1u32.checked_shl(index as u32).unwrap_or(0);
    let can_join = |a: &Connector, b: &Connector| {
        let others = b.encoders().fold(0, |all, (index, _)| all | bit(index));
        let mut own = a.encoders();
        own.any(|(index, encoder)| encoder.possible_clones & others & !bit(index) != 0)
    };
    cards.connectors().enumerate().any(|(index, (_, a))| {
        let mut later = cards.connectors().skip(index + 1);
        later.any(|(_, b)| Rc::ptr_eq(&a.card, &b.card) && can_join(a, b))
    })
}

/// Returns the keys of the adapter that follow from its connectors.
pub fn adapter_keys(cards: &Cards<'_>) -> Keys<AdapterKey> {
    let mut keys = Vec::new();
    if cards.listed.len() > 1 && !can_clone(cards) {
        keys.push((AdapterKey::Cloning, Fact::Switch(false)));
    }
    let is_offered = |name: &str| {
        let mut all = cards
            .connectors()
            .filter_map(|(_, c)| c.properties.get("scaling mode"));
        all.any(|property| property.choices().any(|choice| choice == name))
    };
    let offered = SCALINGS.iter().filter(|(name, _)| is_offered(name));
    let mut scalings = vec![Scaling::Identity];
    scalings.extend(offered.map(|&(_, scaling)| scaling));
    // Only vidpn's planes tell whether they scale.
    let mut planes = cards.iter().flat_map(|card| &card.planes);
    let has_filter = planes.any(|plane| planes::property(plane, "SCALING_FILTER").is_some());
    if has_filter || !cards.are_own() {
        scalings.push(Scaling::Custom);
    }
    if scalings.len() < Scaling::ALL.len() {
        let names = scalings.into_iter().map(text);
        keys.push((AdapterKey::Scalings, Fact::All(names.collect())));
    }
    keys
}
