// SPDX-License-Identifier: GPL-2.0

//! The properties and capabilities in a dump that a virtual adapter lacks, or has less of.

use super::{cards::Cards, connectors::has_deep_colour, losses::Losses, planes::format_name};
use crate::input::listing::objects::{Properties, Property};
use vidpn_model::network::{Format, DEEPEST_BPC};

// The properties of a virtual adapter's objects. The guest tests hold these to its real dump.
const OF_CONNECTORS: &[&str] = &[
    "CRTC_ID",
    "DPMS",
    "TILE",
    "link-status",
    "max bpc",
    "non-desktop",
    "scaling mode",
    "vrr_capable",
];
const OF_DEEP_COLOUR: &[&str] = &["Colorspace", "HDR_OUTPUT_METADATA", "content type"];
const OF_CRTCS: &[&str] = &[
    "ACTIVE",
    "GAMMA_LUT",
    "GAMMA_LUT_SIZE",
    "MODE_ID",
    "OUT_FENCE_PTR",
    "VRR_ENABLED",
];
const OF_PLANES: &[&str] = &[
    "COLOR_ENCODING",
    "COLOR_RANGE",
    "CRTC_H",
    "CRTC_ID",
    "CRTC_W",
    "CRTC_X",
    "CRTC_Y",
    "FB_DAMAGE_CLIPS",
    "FB_ID",
    "HOTSPOT_X",
    "HOTSPOT_Y",
    "IN_FENCE_FD",
    "IN_FORMATS",
    "SCALING_FILTER",
    "SRC_H",
    "SRC_W",
    "SRC_X",
    "SRC_Y",
    "alpha",
    "pixel blend mode",
    "rotation",
    "type",
    "zpos",
];

const COLORSPACES: &[&str] = &["Default", "BT709_YCC", "BT2020_RGB"];

const GAMMA_SIZE: u64 = 256;

const LACKING_CAPS: &[&str] = &[
    "ASYNC_PAGE_FLIP",
    "ATOMIC_ASYNC_PAGE_FLIP",
    "PAGE_FLIP_TARGET",
    "SYNCOBJ",
    "SYNCOBJ_TIMELINE",
];

/// Returns the names in `all` that are not among `known`.
fn others<'a>(
    all: impl IntoIterator<Item = &'a Properties>,
    known: &'a [&str],
) -> impl Iterator<Item = &'a str> {
    let names = all
        .into_iter()
        .flat_map(|own| own.keys().map(String::as_str));
    names.filter(|name| !known.contains(name))
}

fn note_connectors(cards: &Cards<'_>, losses: &mut Losses) {
    let lacking = cards.connectors().flat_map(|(listed, connector)| {
        let is_deep = has_deep_colour(listed);
        let others = others([&connector.properties], OF_CONNECTORS);
        others.filter(move |name| !(is_deep && OF_DEEP_COLOUR.contains(name)))
    });
    losses.list("properties of connectors", lacking);

    let named = |name| {
        cards
            .connectors()
            .filter_map(move |(_, c)| c.properties.get(name))
    };
    let spaces = named("Colorspace").flat_map(Property::choices);
    losses.list(
        "values of Colorspace",
        spaces.filter(|space| !COLORSPACES.contains(space)),
    );
    if named("max bpc").any(|range| range.bound("max") > Some(DEEPEST_BPC.into())) {
        losses.add(format_args!("values of max bpc above {DEEPEST_BPC}"));
    }
}

fn note_writebacks(cards: &Cards<'_>, losses: &mut Losses) {
    let all = || cards.iter().flat_map(|card| &card.writebacks);
    let count = all().count();
    if count > 1 {
        losses.add(format_args!("of {count} writeback connectors, all but one"));
    }
    let lists = all().filter_map(|own| own.get("WRITEBACK_PIXEL_FORMATS")?.data.as_array());
    let codes = lists
        .flatten()
        .filter_map(|code| code.as_u64()?.try_into().ok());
    let lacking = codes.filter(|&code| code != Format::Xrgb8888.fourcc());
    losses.list("formats of writeback", lacking.map(format_name));
}

pub fn note_lacking(cards: &Cards<'_>, losses: &mut Losses) {
    note_connectors(cards, losses);
    note_writebacks(cards, losses);

    let of_crtcs = || cards.crtcs().filter_map(|crtc| crtc.properties.as_ref());
    losses.list("properties of CRTCs", others(of_crtcs(), OF_CRTCS));
    let sizes = of_crtcs().filter_map(|own| Some(own.get("GAMMA_LUT_SIZE")?.value()));
    let sizes = sizes.chain(cards.crtcs().map(|crtc| crtc.gamma_size.into()));
    losses.list(
        format_args!("sizes of gamma tables other than {GAMMA_SIZE}"),
        sizes.filter(|size| ![0, GAMMA_SIZE].contains(size)),
    );

    let planes = cards.iter().flat_map(|card| &card.planes);
    let of_planes = planes.filter_map(|plane| plane.properties.as_ref());
    losses.list("properties of planes", others(of_planes, OF_PLANES));

    let has = |cap: &&&str| {
        cards
            .iter()
            .any(|card| card.caps.get(**cap).is_some_and(|on| on == 1))
    };
    losses.list("capabilities", LACKING_CAPS.iter().filter(has));
}
