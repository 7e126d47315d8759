// SPDX-License-Identifier: GPL-2.0

//! The monitors that other programs list by their modes, in text or in JSON.
//!
//! A listing may be whole or a part, and may have a prompt, colours or a mail's quote marks.

mod drm_info;
mod gdctl;
mod hyprctl;
mod json;
mod kscreen;
mod lines;
mod listed;
mod niri;
mod xrandr;

pub use self::{
    drm_info::objects,
    lines::without_colours,
    listed::{Listed, Route},
};

use self::lines::Format;
use super::text;
use anyhow::{bail, Result};

/// Returns whether `text` may be JSON that has `key`.
fn has_key(text: &str, key: &str) -> bool {
    text.contains(&format!("\"{key}\""))
}

/// Returns the connected monitors in a listing of any program but `xrandr`.
fn read_desktop(text: &str) -> Result<Option<Vec<Listed>>> {
    let has_key = |key| has_key(text, key);
    let all = if has_key(drm_info::KEY) {
        drm_info::read_json(text)
    } else if has_key("availableModes") && has_key("name") {
        hyprctl::read_json(text)
    } else if has_key("currentModeId") {
        kscreen::read_json(text)
    } else if has_key("vrr_supported") {
        niri::read_json(text)
    } else {
        let reader = lines::of(text).find_map(|line| {
            drm_info::Text::reader(&line)
                .or_else(|| hyprctl::Text::reader(&line))
                .or_else(|| kscreen::Text::reader(&line))
                .or_else(|| niri::Text::reader(&line))
                .or_else(|| gdctl::Text::reader(&line))
        });
        match reader {
            Some(read) => read(text),
            None => return Ok(None),
        }
    };
    listed::usable(all?).map(Some)
}

/// Returns every connector in `text`, also the empty ones, if it is a whole dump from `drm_info -j`.
pub fn whole_cards(text: &str) -> Result<Option<Vec<Listed>>> {
    let text = without_colours(text);
    if !has_key(&text, "planes") || !has_key(&text, drm_info::KEY) {
        return Ok(None);
    }
    let all = drm_info::read_json(&text)?;
    let is_whole = !all.is_empty() && all.iter().all(|listed| listed.object.is_some());
    Ok(is_whole.then_some(all))
}

/// Returns the connected monitors in `text`, of which there is at least one, unless it is no listing.
pub fn read(text: &str) -> Result<Option<Vec<Listed>>> {
    let text = without_colours(text);
    if let Some(all) = read_desktop(&text)? {
        return Ok(Some(all));
    }
    let reader = lines::of(&text).find_map(|line| xrandr::Text::reader(&line));
    reader.map(|read| listed::usable(read(&text)?)).transpose()
}

/// Returns the connected monitors in `file`, if it is a listing that has some of their EDIDs.
pub fn with_edids(file: &[u8]) -> Result<Option<Vec<Listed>>> {
    let text = text::decode_lossy(file);
    if !has_key(&text, drm_info::KEY) {
        return Ok(None);
    }
    let has_edid = |all: &Vec<Listed>| all.iter().any(|listed| !listed.edid.is_empty());
    let all = drm_info::read_json(&text).ok().filter(has_edid);
    all.map(listed::usable).transpose()
}

/// Returns the monitor whose listing has been pasted as a list of modes, unless `text` is a plain
/// list. That of `xrandr` counts as plain.
pub fn only_monitor(text: &str) -> Result<Option<Listed>> {
    let Some(mut all) = read_desktop(&without_colours(text))? else {
        return Ok(None);
    };
    if let [first, second, ..] = &all[..] {
        bail!("expected the modes of one monitor, not those of {first} and {second}");
    }
    Ok(all.pop())
}
