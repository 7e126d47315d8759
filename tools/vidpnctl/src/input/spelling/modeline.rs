// SPDX-License-Identifier: GPL-2.0

//! A whole timing on one line, from `cvt`, `xorg.conf`, `modetest`, Xorg's log or the kernel's.

use super::request;
use crate::output::join;
use anyhow::{anyhow, bail, Result};
use vidpn_model::monitor::Request;

// The kernel's `DRM_MODE_FLAG_*` values.
const POSITIVE_HSYNC: u32 = 0x01;
const POSITIVE_VSYNC: u32 = 0x04;
const INTERLACE_OR_DOUBLESCAN: u32 = 0x30;

/// What a modeline stands for.
pub enum Timing {
    Progressive(Request),
    /// It is interlaced or double-scanned, and the driver has neither.
    Interlaced,
}

/// Returns whether `line` is one of `modetest`'s, which start with a number such as `#0`.
pub fn is_from_modetest(line: &str) -> bool {
    let index = line.trim_start().strip_prefix('#');
    index.is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
        && line.contains("flags:")
}

fn figure(word: &str) -> Option<f64> {
    let number = word.replace(',', ".").parse().ok();
    number.filter(|number: &f64| number.is_finite())
}

/// Returns whether these are the lengths of two axes, and not a falling list of rates.
fn are_axes(figures: &[f64]) -> bool {
    figures.chunks(4).all(|axis| axis[0] <= axis[3])
}

/// Parses `line`, unless it is no modeline.
pub fn parse(line: &str) -> Result<Option<Timing>> {
    let line = line.to_lowercase();
    let is_named = line.contains("modeline");
    // What stands before the end of the name, such as a log's prefix, is no part of the timing.
    let start = line.rfind(['"', '\'', '”']).or(line.find("modeline"));
    let words = line[start.unwrap_or(0)..].split_whitespace();
    let words = words.map(|word| word.trim_end_matches([',', ';']));
    let words: Vec<_> = words.skip_while(|word| figure(word).is_none()).collect();
    let figures: Vec<_> = words.iter().map_while(|word| figure(word)).collect();
    let flags = &words[figures.len()..];
    let has = |flag: &str| flags.contains(&flag);

    let mut is_interlaced = has("interlace") || has("doublescan") || has("dblscan");
    let mut positive = [
        has("+hsync") || has("phsync"),
        has("+vsync") || has("pvsync"),
    ];
    let (megahertz, axes) = match (&figures[..], flags) {
        // That of `modetest` has a rate first, and a clock in kilohertz last.
        ([_, axes @ .., khz], ["flags:", ..]) if axes.len() == 8 => (khz / 1000.0, axes),
        (_, ["flags:", ..]) => bail!("expected a rate, 8 figures and a clock before \"flags:\""),
        ([clock, axes @ ..], _) if axes.len() == 8 && (is_named || are_axes(axes)) => {
            (*clock, axes)
        }
        // The kernel's has a rate, a clock in kilohertz, and then a type and flags in hex.
        ([_, khz, axes @ ..], [_, bits]) if axes.len() == 8 && bits.starts_with("0x") => {
            let bits = u32::from_str_radix(&bits[2..], 16)
                .map_err(|_| anyhow!("expected flags in hex in the modeline, not {bits:?}"))?;
            is_interlaced = bits & INTERLACE_OR_DOUBLESCAN != 0;
            positive = [POSITIVE_HSYNC, POSITIVE_VSYNC].map(|bit| bits & bit != 0);
            (khz / 1000.0, axes)
        }
        _ if is_named => bail!(
            "expected a clock in MHz and 8 figures in the modeline, not {} numbers",
            figures.len()
        ),
        _ => return Ok(None),
    };
    if is_interlaced {
        return Ok(Some(Timing::Interlaced));
    }
    let [h, v] = positive.map(|positive| if positive { '+' } else { '-' });
    let axes = join(axes, " ");
    match request::parse(&format!("Modeline {megahertz} {axes} {h}hsync {v}vsync")) {
        Ok(request) => Ok(Some(Timing::Progressive(request))),
        Err(_) => bail!("expected whole figures from 0 to 65535 in the modeline"),
    }
}
