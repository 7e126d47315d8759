// SPDX-License-Identifier: GPL-2.0

//! The planes of a dump. In a description, all planes of one kind have the same formats.

use super::{cards::Cards, losses::Losses, text};
use crate::{
    input::{
        listing::objects::{Plane, Property},
        machine::desk::{Fact, Keys},
    },
    output::join,
};
use std::collections::BTreeSet;
use vidpn_model::{
    description::AdapterKey,
    network::{
        Format, Formats, PlaneKind, PlaneLayout, Rotation, Set, Size, SourceId, Video, MAX_PLANES,
        MAX_SIZE,
    },
};

const REFLECTIONS: [&str; 2] = ["reflect-x", "reflect-y"];

pub fn property<'a>(plane: &'a Plane, name: &str) -> Option<&'a Property> {
    plane.properties.as_ref()?.get(name)
}

/// A plane that can be on some of the adapter's sources.
struct Routed<'a> {
    plane: &'a Plane,
    sources: Set<SourceId>,
}

fn of_kind<'a>(cards: &Cards<'a>, kind: PlaneKind) -> Vec<Routed<'a>> {
    // These are the `DRM_PLANE_TYPE_*` values.
    let wanted = match kind {
        PlaneKind::Overlay => 0,
        PlaneKind::Primary => 1,
        PlaneKind::Cursor => 2,
    };
    let mut all = Vec::new();
    for card in cards.iter() {
        for plane in &card.planes {
            let sources = cards.sources(card, plane.possible_crtcs);
            if property(plane, "type").map_or(0, Property::value) == wanted && !sources.is_empty() {
                all.push(Routed { plane, sources });
            }
        }
    }
    all
}

/// Returns a format's name if vidpn has it, and otherwise the four characters of DRM's code.
pub fn format_name(code: u32) -> String {
    const BIG_ENDIAN: u32 = 1 << 31;

    let known = Format::from_fourcc(code).map(Format::name);
    if let Some(name) = known.or(Video::from_fourcc(code).map(Video::name)) {
        return name.to_owned();
    }
    let characters = (code & !BIG_ENDIAN).to_le_bytes().map(char::from);
    let order = if code & BIG_ENDIAN == 0 {
        ""
    } else {
        " big-endian"
    };
    String::from_iter(characters).trim_end().to_owned() + order
}

/// Returns the formats that all of `planes` have, as far as vidpn's planes of that kind can.
fn common_formats(planes: &[Routed<'_>], kind: PlaneKind, losses: &mut Losses) -> Formats {
    let is_common = |code: u32| planes.iter().all(|own| own.plane.formats.contains(&code));
    let rgb = Format::ALL.iter().copied();
    let videos = Video::ALL
        .iter()
        .copied()
        .filter(|_| kind != PlaneKind::Cursor);
    let formats = Formats {
        rgb: rgb.filter(|format| is_common(format.fourcc())).collect(),
        videos: videos.filter(|video| is_common(video.fourcc())).collect(),
    };
    let codes = BTreeSet::from_iter(planes.iter().flat_map(|own| &own.plane.formats));
    let known = codes.into_iter().filter(|&&code| is_known(code));
    let names = known.map(|&code| format_name(code));
    losses.list(
        format_args!("formats that not every {kind} plane can have"),
        names.filter(|name| formats.names().all(|kept| kept != name)),
    );
    formats
}

fn is_known(code: u32) -> bool {
    Format::from_fourcc(code).is_some() || Video::from_fourcc(code).is_some()
}

fn names(formats: Formats) -> Fact {
    Fact::All(formats.names().map(text).collect())
}

/// Returns whether each source has one of `planes`, which can be on no other.
fn are_one_each(cards: &Cards<'_>, planes: &[Routed<'_>]) -> bool {
    let reached = planes.iter().fold(Set::EMPTY, |all, own| all | own.sources);
    planes.len() == usize::from(cards.source_count())
        && planes.iter().all(|own| own.sources.len() == 1)
        && reached == cards.all_sources()
}

fn primary_keys(cards: &Cards<'_>, losses: &mut Losses) -> (Formats, Keys<AdapterKey>) {
    let planes = of_kind(cards, PlaneKind::Primary);
    if !are_one_each(cards, &planes) {
        losses.add("which CRTCs the primary planes can be on: each CRTC gets its own");
    }
    let mut formats = common_formats(&planes, PlaneKind::Primary, losses);
    if !formats.rgb.contains(Format::Xrgb8888) {
        losses.add("that a primary plane lacks XRGB8888");
        formats.rgb = formats.rgb.with(Format::Xrgb8888);
    }
    let mut keys = vec![(AdapterKey::Formats, names(formats))];
    keys.extend(transform_keys(cards, &planes, losses));
    (formats, keys)
}

/// Returns the names of the values of a plane's `rotation`.
fn transforms(plane: &Plane) -> BTreeSet<String> {
    let all = property(plane, "rotation")
        .into_iter()
        .flat_map(Property::choices);
    all.chain(["rotate-0"]).map(String::from).collect()
}

/// Returns the keys that give every plane the transforms which all of `primaries` have.
fn transform_keys(
    cards: &Cards<'_>,
    primaries: &[Routed<'_>],
    losses: &mut Losses,
) -> Keys<AdapterKey> {
    let each = Vec::from_iter(primaries.iter().map(|own| transforms(own.plane)));
    let is_common = |name: &str| each.iter().all(|own| own.contains(name));
    let name = |rotation: &Rotation| format!("rotate-{rotation}");
    let rotations = Vec::from_iter(Rotation::ALL.iter().filter(|r| is_common(&name(r))));
    let reflects = REFLECTIONS.into_iter().any(is_common);

    let mut given = BTreeSet::from_iter(rotations.iter().copied().map(name));
    given.extend(
        REFLECTIONS
            .into_iter()
            .filter(|_| reflects)
            .map(String::from),
    );
    let mut planes = cards.iter().flat_map(|card| &card.planes);
    if planes.any(|plane| transforms(plane) != given) {
        let given = join(given, ", ");
        losses.add(format_args!("each plane's own rotations: all get {given}"));
    }

    let mut keys = Vec::new();
    if rotations.len() < Rotation::ALL.len() {
        let degrees = rotations
            .iter()
            .map(|r| Fact::Number(90 * u32::from(r.index())));
        keys.push((AdapterKey::Rotations, Fact::All(degrees.collect())));
    }
    if !reflects {
        keys.push((AdapterKey::Reflection, Fact::Switch(false)));
    }
    keys
}

/// Returns the size at which the cards tell clients to draw their cursors.
fn cursor_hint(cards: &Cards<'_>) -> Size {
    let side = |cap: &str| {
        let all = cards.iter().filter_map(|card| card.caps.get(cap)?.as_u64());
        let side = all.filter(|&side| side > 0).min()?;
        Some(side.min(MAX_SIZE.width.into()) as u32)
    };
    let usual = PlaneLayout::PLAIN.cursor_hint;
    Size::new(
        side("CURSOR_WIDTH").unwrap_or(usual.width),
        side("CURSOR_HEIGHT").unwrap_or(usual.height),
    )
}

fn cursor_keys(
    cards: &Cards<'_>,
    planes: &[Routed<'_>],
    primary: Formats,
    losses: &mut Losses,
) -> Keys<AdapterKey> {
    // DRM hides these drivers' cursors from a client that does not set a hotspot.
    const WITH_HOTSPOTS: [&str; 4] = ["qxl", "vboxvideo", "virtio_gpu", "vmwgfx"];

    if planes.is_empty() {
        let drivers = cards.listed.iter().filter_map(|l| l.driver.as_deref());
        losses.list(
            "the cursors that these drivers hide from drm_info up to 2.6",
            drivers.filter(|driver| WITH_HOTSPOTS.contains(driver)),
        );
        return vec![(AdapterKey::Cursors, Fact::Switch(false))];
    }
    if !are_one_each(cards, planes) {
        losses.add("which CRTCs the cursor planes can be on: each CRTC gets its own");
    }
    let mut keys = Vec::new();
    let formats = common_formats(planes, PlaneKind::Cursor, losses);
    if !formats.rgb.is_empty() && formats.rgb != primary.rgb.with(Format::Argb8888) {
        keys.push((AdapterKey::CursorFormats, names(formats)));
    }
    let hint = cursor_hint(cards);
    if hint != PlaneLayout::PLAIN.cursor_hint {
        keys.push((AdapterKey::CursorHint, text(hint)));
    }
    keys
}

fn overlay_keys(
    cards: &Cards<'_>,
    room: usize,
    primary: Formats,
    losses: &mut Losses,
) -> Keys<AdapterKey> {
    let mut planes = of_kind(cards, PlaneKind::Overlay);
    let count = planes.len();
    planes.retain(|own| own.plane.formats.iter().any(|&code| is_known(code)));
    if planes.len() < count {
        let count = count - planes.len();
        losses.add(format_args!(
            "overlays with none of vidpn's formats: {count}"
        ));
    }
    if planes.len() > room {
        let count = planes.len() - room;
        losses.add(format_args!(
            "overlays past DRM's {MAX_PLANES} planes: {count}"
        ));
    }
    // The sources that have most give up one each, in turn.
    while planes.len() > room {
        let alike = |own: &Routed<'_>| planes.iter().filter(|o| o.sources == own.sources).count();
        let most = (0..planes.len()).max_by_key(|&index| alike(&planes[index]));
        planes.remove(most.unwrap_or_default());
    }

    let mut keys = vec![(AdapterKey::Overlays, Fact::Number(planes.len() as u32))];
    if planes.iter().any(|own| own.sources != cards.all_sources()) {
        let word = |own: &Routed<'_>| match own.sources.first() {
            Some(only) if own.sources.len() == 1 => only.0.into(),
            _ => Fact::Text(join(own.sources.iter(), "+")),
        };
        let words = planes.iter().map(word).collect();
        keys.push((AdapterKey::OverlaySources, Fact::All(words)));
    }
    let formats = common_formats(&planes, PlaneKind::Overlay, losses);
    if !planes.is_empty() && formats != primary && formats != Formats::default() {
        keys.push((AdapterKey::OverlayFormats, names(formats)));
    }
    keys
}

fn note_losses(cards: &Cards<'_>, losses: &mut Losses) {
    let planes = || cards.iter().flat_map(|card| &card.planes);
    let codes = planes().flat_map(|plane| &plane.formats);
    let unknown = codes.filter(|&&code| !is_known(code));
    losses.list(
        "formats that vidpn lacks",
        unknown.map(|&code| format_name(code)),
    );

    let tables = planes().filter_map(|plane| property(plane, "IN_FORMATS")?.data.as_array());
    let modifiers = tables.flatten().filter_map(|row| row["modifier"].as_u64());
    let tiled = modifiers.filter(|&modifier| modifier != 0);
    losses.list(
        "modifiers",
        tiled.map(|modifier| format!("{modifier:#018x}")),
    );

    let lowest = |kind| {
        let all = of_kind(cards, kind).into_iter();
        all.filter_map(|own| property(own.plane, "zpos")?.bound("min"))
            .min()
    };
    let places = lowest(PlaneKind::Overlay).zip(lowest(PlaneKind::Primary));
    if places.is_some_and(|(overlay, primary)| overlay < primary) {
        losses.add("that an overlay can lie under a primary plane");
    }
}

/// Returns the keys of the adapter that follow from its planes.
pub fn adapter_keys(cards: &Cards<'_>, losses: &mut Losses) -> Keys<AdapterKey> {
    note_losses(cards, losses);
    let (primary, mut keys) = primary_keys(cards, losses);
    let cursors = of_kind(cards, PlaneKind::Cursor);
    keys.extend(cursor_keys(cards, &cursors, primary, losses));
    let per_source = 1 + usize::from(!cursors.is_empty());
    let room = MAX_PLANES - per_source * usize::from(cards.source_count());
    keys.extend(overlay_keys(cards, room, primary, losses));
    keys
}
