// SPDX-License-Identifier: GPL-2.0

//! The values that describe planes: their formats, and the sources of overlays.

use super::{
    value,
    Problem, //
};
use crate::{
    monitor::text::Excerpt,
    network::{
        prelude::*,
        DisplayFn,
        Formats,
        PlaneLayout,
        Video,
        MAX_PLANES, //
    }, //
};
use core::fmt;

/// What joins the sources of one overlay.
const AND: &str = "+";

/// Parses a list of RGB and YUV formats.
pub(super) fn formats(text: &str) -> Result<Formats, Problem> {
    let words = || text.split_ascii_whitespace();
    let is_known = |word: &&str| Format::NAMES.contains(word) || Video::NAMES.contains(word);
    if let Some(word) = words().find(|word| !is_known(word)) {
        return Err(Problem::Format(Excerpt::new(word)));
    }
    Ok(Formats {
        rgb: words().filter_map(Format::from_name).collect(),
        videos: words().filter_map(Video::from_name).collect(),
    })
}

/// Parses the formats of the primary planes. By default they have them all.
pub(super) fn primary_formats(text: &str) -> Result<(Set<Format>, Set<Video>), Problem> {
    let Some(formats) = value::optional(text, formats)? else {
        return Ok((Set::all(), Set::all()));
    };
    let rgb = value::require_first(formats.rgb, Format::NAMES)?;
    Ok((rgb, formats.videos))
}

/// Parses a list of RGB formats.
pub(super) fn rgb_formats(text: &str) -> Result<Set<Format>, Problem> {
    let format = |word| value::keyword(word, Format::ALL, Format::NAMES);
    text.split_ascii_whitespace().map(format).collect()
}

/// Parses a word for each overlay, such as `0 1 0+1`.
pub(super) fn overlay_sources(text: &str) -> Result<[Set<SourceId>; MAX_PLANES], Problem> {
    let mut all = PlaneLayout::PLAIN.overlay_sources;
    let mut overlays = all.iter_mut();
    for word in text.split_ascii_whitespace() {
        let sources = overlays.next();
        let sources = sources.ok_or(Problem::TooMany(MAX_PLANES, "overlays"))?;
        let parsed: Result<_, _> = word.split(AND).map(value::source).collect();
        *sources = parsed?;
    }
    Ok(all)
}

/// Writes what [`overlay_sources`] parses.
pub(super) fn show_overlay_sources(out: &mut dyn fmt::Write, planes: &PlaneLayout) -> fmt::Result {
    let word = |sources: Set<SourceId>| {
        DisplayFn(move |f: &mut fmt::Formatter<'_>| {
            let mut separator = "";
            for source in sources.iter() {
                write!(f, "{separator}{source}")?;
                separator = AND;
            }
            Ok(())
        })
    };
    value::show(out, planes.routed_overlays().map(word))
}

/// Checks that the overlays which are given sources exist, and that those sources do.
pub(super) fn check_overlay_sources(caps: &Capabilities) -> Result<(), Problem> {
    if caps.planes.routed_overlays().count() > caps.overlays.into() {
        return Err(Problem::TooMany(
            caps.overlays.into(),
            "items, one for each overlay",
        ));
    }
    let sources = Set::first_n(caps.sources.into());
    let mut all = caps.planes.routed_overlays();
    match all.find_map(|reach| (reach - sources).first()) {
        Some(source) => Err(Problem::NoSuchSource(source, caps.sources)),
        None => Ok(()),
    }
}
