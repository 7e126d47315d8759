// SPDX-License-Identifier: GPL-2.0

//! Turns the value of a description's key into the strict form that the driver takes.
//!
//! What is not understood is passed on as it is, so that the driver's code says what is wrong.

use super::{figures, names};
use crate::output::join;
use vidpn_model::{
    description::{AdapterKey, LinkKey, TargetKey},
    network::{
        ColourBasis, ConnectorKind, ContentType, Fallback, Format, ListKind, Scaling, Video,
    },
};

/// Returns the one of `names` that `text` is, in any letter case.
fn keyword(text: &str, names: &[&str]) -> String {
    let name = names.iter().find(|name| name.eq_ignore_ascii_case(text));
    name.unwrap_or(&text).to_string()
}

/// Returns the items of a list, which may have commas between them.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let items = text.split(|c: char| c.is_whitespace() || c == ',');
    items.filter(|item| !item.is_empty())
}

/// Returns a list of keywords or numbers.
fn list(text: &str, names: &[&str]) -> String {
    // An empty result would stand for the default.
    if items(text).next().is_none() {
        return text.to_owned();
    }
    join(items(text).map(|item| keyword(item, names)), " ")
}

fn boolean(text: &str) -> String {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" => "1".to_owned(),
        "false" | "no" | "off" => "0".to_owned(),
        _ => text.to_owned(),
    }
}

fn size(text: &str) -> String {
    match figures::size(text) {
        Some((size, "")) => size.to_string(),
        _ => text.to_owned(),
    }
}

/// Returns a screen's size, from one such as `600mm x 340mm`.
pub fn size_mm(text: &str) -> String {
    size(text.replace("mm", "").trim())
}

/// Returns a range of rates, from one such as `48 – 120 Hz` or `48..120`.
pub fn rate_range(text: &str) -> String {
    let text = text
        .to_lowercase()
        .replace("hz", "")
        .replace("..", "-")
        .replace("to", "-");
    text.replace(['–', '—', '‑', '−', '~'], "-")
        .split_whitespace()
        .collect()
}

/// Returns a luminance, from one such as `600 nits` or `600 cd/m²`.
pub fn luminance(text: &str) -> String {
    let text = text.trim().to_lowercase();
    let mut units = ["nits", "nit", "cd/m²", "cd/m2", "cd/m^2"].into_iter();
    let figure = units.find_map(|unit| text.strip_suffix(unit));
    // An empty result would stand for the default.
    let figure = figure.filter(|figure| !figure.is_empty());
    figure.unwrap_or(&text).trim().to_owned()
}

/// Returns the value of a key of an adapter.
pub fn of_adapter(key: AdapterKey, text: &str) -> String {
    use AdapterKey::*;

    let text = text.trim();
    match key {
        ModeList => keyword(text, ListKind::NAMES),
        Multisampling => join(items(text).map(size), " "),
        Formats | OverlayFormats | CursorFormats => {
            list(text, &[Format::NAMES, Video::NAMES].concat())
        }
        Rotations | OverlaySources => list(text, &[]),
        Scalings => list(text, Scaling::NAMES),
        Colours => list(text, ColourBasis::NAMES),
        Contents => list(text, ContentType::NAMES),
        DpFallbacks | MstFallbacks | MstSharing | ConverterFallbacks | HdmiFallbacks => {
            list(text, &[Fallback::NAMES, &["none"]].concat())
        }
        Reflection | Cloning | Interlace | DoubleScan | Uhbr | Frl | Cursors | Writeback
        | RenderNode => boolean(text),
        MinSize | MaxSize | CursorSize | CursorHint => size(text),
        _ => text.to_owned(),
    }
}

/// Returns the value of a key of a link.
pub fn of_link(key: LinkKey, text: &str) -> anyhow::Result<String> {
    let text = text.trim();
    Ok(match key {
        LinkKey::Standard => names::standard(text)?.to_string(),
        LinkKey::Mst | LinkKey::Dsc => boolean(text),
        _ => text.to_owned(),
    })
}

/// Returns the value of a key of a target.
pub fn of_target(key: TargetKey, text: &str) -> anyhow::Result<String> {
    let text = text.trim();
    Ok(match key {
        TargetKey::Type => keyword(&names::connector_kind(text), ConnectorKind::NAMES),
        TargetKey::Link => text.to_lowercase(),
        TargetKey::Sources => list(text, &[]),
        TargetKey::Connected
        | TargetKey::Hdr
        | TargetKey::Ycbcr422
        | TargetKey::Ycbcr420
        | TargetKey::Makes420
        | TargetKey::Dsc
        | TargetKey::DscPassthrough => boolean(text),
        TargetKey::SizeMm => size_mm(text),
        TargetKey::MaxSize => size(text),
        TargetKey::Standard => names::standard(text)?.to_string(),
        TargetKey::Vrr => rate_range(text),
        TargetKey::PeakNits => luminance(text),
        _ => text.to_owned(),
    })
}
