// SPDX-License-Identifier: GPL-2.0

//! Modes, connectors and standards as people have them, turned into the driver's own forms.

use crate::output::warn;
use anyhow::{anyhow, bail, ensure, Error, Result};
use vidpn_model::{
    monitor::{text, Blanking, Request},
    network::{ConnectorKind, Standard},
    standards::Tables,
};

/// The everyday names of sizes. A name that starts another comes after it.
const SIZES: [(&str, &str); 19] = [
    ("720p", "1280x720"),
    ("1080p", "1920x1080"),
    ("1200p", "1920x1200"),
    ("1440p", "2560x1440"),
    ("1600p", "2560x1600"),
    ("2160p", "3840x2160"),
    ("4320p", "7680x4320"),
    ("4k", "3840x2160"),
    ("5k", "5120x2880"),
    ("8k", "7680x4320"),
    ("fhd", "1920x1080"),
    ("fullhd", "1920x1080"),
    ("qhd", "2560x1440"),
    ("uhd", "3840x2160"),
    ("uwqhd", "3440x1440"),
    ("wqhd", "2560x1440"),
    ("wqxga", "2560x1600"),
    ("wuxga", "1920x1200"),
    ("hd", "1280x720"),
];

/// The words that tools print between modes.
const FILLERS: [&str; 7] = ["", "px", "hz", "preferred", "current", "at", "modes"];

/// Returns `text` in lower case, with only its letters, digits and points.
fn plain(text: &str) -> String {
    let kept = text.chars().filter(|c| c.is_alphanumeric() || *c == '.');
    kept.flat_map(char::to_lowercase).collect()
}

/// Returns the driver's name for a kind of connector. What it does not know is left for the driver.
pub fn connector_kind(text: &str) -> String {
    let kind = match plain(text).as_str() {
        "hdmi" | "hdmia" | "minihdmi" | "microhdmi" => ConnectorKind::HdmiA,
        "displayport" | "minidp" | "minidisplayport" | "usbc" | "thunderbolt" => {
            ConnectorKind::DisplayPort
        }
        "dvi" | "dvid" => ConnectorKind::DviD,
        "dvii" => ConnectorKind::DviI,
        "dsub" => ConnectorKind::Vga,
        _ => return text.to_owned(),
    };
    kind.name().to_owned()
}

/// Parses a standard, also as `DisplayPort 1.4a`, `dp1.4` or `UHBR 13,5`.
pub fn standard(text: &str) -> Result<Standard> {
    let name = plain(&text.replace(',', ".")).replace("displayport", "dp");
    let name = name.trim_end_matches(['a', 'b']);
    let known = Standard::ALL
        .iter()
        .find(|known| plain(known.name()) == name);
    match (known, name) {
        (Some(&standard), _) => Ok(standard),
        (_, "dp1.1") => Ok(Standard::Hbr),
        (_, "hdmi1.3") => Ok(Standard::Hdmi14),
        (_, "dp2.0" | "dp2.1") => {
            bail!("{text} has three rates; expected UHBR10, UHBR13.5 or UHBR20 (DP40, DP54, DP80)")
        }
        (_, "dp40") => Ok(Standard::Uhbr10),
        (_, "dp54") => Ok(Standard::Uhbr13),
        (_, "dp80") => Ok(Standard::Uhbr20),
        _ => bail!(
            "expected one of {}, not {text:?}",
            Standard::NAMES.join(", ")
        ),
    }
}

/// Returns the driver's form of a modeline from `cvt`, `xorg.conf`, Xorg's log or the kernel's, or
/// `None` if `line` has too few figures to be one.
fn modeline(line: &str) -> Option<Result<Request>> {
    let line = line.to_lowercase();
    let is_named = line.contains("modeline");
    // What stands before the end of the name, such as a log's prefix, is no part of the timing.
    let start = line
        .rfind(['"', '\'', '”'])
        .or(line.find("modeline"))
        .unwrap_or(0);
    let words: Vec<_> = line[start..].split_whitespace().collect();
    let is_figure = |word: &&str| word.parse::<f64>().is_ok_and(f64::is_finite);
    let from = words.iter().position(is_figure).unwrap_or(words.len());
    let count = words[from..].iter().copied().take_while(is_figure).count();
    let (figures, flags) = words[from..].split_at(count);
    let has = |flag: &str| flags.contains(&flag);
    let (megahertz, axes, positive) = match (figures, flags) {
        ([clock, axes @ ..], _) if axes.len() == 8 && axes.iter().all(|n| !n.contains('.')) => {
            ((*clock).to_owned(), axes, [has("+hsync"), has("+vsync")])
        }
        // The kernel's has a rate, a clock in kilohertz, and then a type and flags in hex.
        ([_, clock, axes @ ..], [_, bits]) if axes.len() == 8 => {
            let bits = u32::from_str_radix(bits.strip_prefix("0x")?, 16).ok()?;
            if bits & 0x30 != 0 {
                return Some(Err(anyhow!("expected a progressive mode")));
            }
            let megahertz = clock.parse::<f64>().ok()? / 1000.0;
            (megahertz.to_string(), axes, [bits & 1 != 0, bits & 4 != 0])
        }
        _ if is_named => {
            return Some(Err(anyhow!(
                "expected a clock in MHz and 8 figures in the modeline, not {count} numbers"
            )));
        }
        _ => return None,
    };
    if has("interlace") || has("doublescan") {
        return Some(Err(anyhow!("expected a progressive mode")));
    }
    let [h, v] = positive.map(|positive| if positive { '+' } else { '-' });
    let strict = format!("Modeline {megahertz} {} {h}hsync {v}vsync", axes.join(" "));
    Some(
        Request::parse(&strict)
            .map_err(|_| anyhow!("expected figures from 0 to 65535 in the modeline")),
    )
}

/// Returns the driver's form of a word such as `4k60`, `1080p@60` or `1920x1080_60.00`.
fn one_word(word: &str) -> Option<String> {
    let named = SIZES
        .iter()
        .find_map(|(name, size)| Some((size.to_string(), word.strip_prefix(name)?)));
    let (size, rest) = named.or_else(|| {
        let (width, height, rest) = text::pair(word)?;
        Some((format!("{width}x{height}"), rest))
    })?;
    let blanking = ["r2", "r"]
        .into_iter()
        .find(|mark| rest.starts_with(mark))
        .unwrap_or("");
    Some(
        match rest[blanking.len()..].trim_start_matches(['p', '@', '_', '-', '/']) {
            "" if !rest.ends_with('@') => format!("{size}{blanking}"),
            rate => format!("{size}{blanking}@{rate}"),
        },
    )
}

/// Returns whether a word names an interlaced mode, as `1920x1080i` and `1080i60` do.
fn is_interlaced(word: &str) -> bool {
    let rest = text::pair(word)
        .map(|(.., rest)| rest)
        .or(text::number(word).map(|(_, rest)| rest));
    rest.is_some_and(|rest| rest.starts_with('i'))
}

/// Adds the modes on one line, where a size may be followed by several rates, as `xrandr` has it.
/// Returns how many interlaced sizes it left out.
fn add_line(line: &str, modes: &mut Vec<Request>) -> Result<usize> {
    let strict = Request::parse_list(line).collect::<Result<Vec<_>, _>>();
    let error = match strict {
        Ok(found) => {
            modes.extend(found);
            return Ok(0);
        }
        Err(error) => Error::msg(error),
    };
    if let Some(mode) = modeline(line) {
        modes.push(mode?);
        return Ok(0);
    }

    let line = line
        .to_lowercase()
        .replace("full hd", "fullhd")
        .replace(" x ", "x")
        .replace(" × ", "x");
    let line = line
        .replace(" @", "@")
        .replace("@ ", "@")
        .replace(", ", " ");
    // The size that further rates belong to, unless it is interlaced, and whether it has one yet.
    let (mut last, mut interlaced): (Option<Option<(String, bool)>>, _) = (None, 0);
    for word in line.split([' ', '\t', ';']) {
        let word = word.trim_matches(['*', '+', '(', ')', ',', ':']);
        if FILLERS.contains(&word) {
            continue;
        }
        ensure!(
            !word.starts_with("2k"),
            "2K stands for several sizes; expected one such as 2560x1440"
        );
        if is_interlaced(word) {
            (last, interlaced) = (Some(None), interlaced + 1);
            continue;
        }
        let strict = match (one_word(word), &mut last) {
            (Some(strict), _) => {
                let (size, rate) = strict.split_once('@').unwrap_or((&strict, ""));
                last = Some(Some((size.to_owned(), !rate.is_empty())));
                strict
            }
            (None, Some(None)) if text::number(word).is_some() => continue,
            (None, Some(Some((size, has_rate)))) => {
                if !std::mem::replace(has_rate, true) {
                    modes.pop();
                }
                format!("{size}@{word}")
            }
            _ => return Err(error),
        };
        match Request::parse(&strict) {
            Ok(mode) => modes.push(mode),
            Err(_) => return Err(error),
        }
    }
    Ok(interlaced)
}

/// Parses one mode.
pub fn mode(text: &str) -> Result<Request> {
    let mut modes = Vec::new();
    let interlaced = add_line(text.trim(), &mut modes)?;
    ensure!(interlaced == 0, "expected a progressive mode, not {text:?}");
    match modes[..] {
        [mode] => Ok(mode),
        _ => bail!("expected a mode such as 1920x1080 or 1920x1080@59.94, not {text:?}"),
    }
}

/// Parses a list of modes, each of which must have a timing. A `#` starts a comment.
pub fn modes(text: &str) -> Result<Vec<Request>> {
    let (mut modes, mut interlaced) = (Vec::new(), 0);
    for line in text.lines() {
        interlaced += add_line(line.split('#').next().unwrap_or(line), &mut modes)?;
    }
    if interlaced > 0 {
        warn(format_args!(
            "leaving out the interlaced modes, which the driver never lists"
        ));
    }
    for mode in &modes {
        mode.signal(&Tables).map_err(Error::msg)?;
    }
    Ok(modes)
}

/// Returns `modes` as the driver takes them, with each timing once. `plain` is the target's.
pub fn mode_list(modes: &[Request], plain: Blanking) -> Result<String> {
    ensure!(!modes.is_empty(), "expected a mode such as 1920x1080@60");
    let (mut list, mut seen) = (String::new(), Vec::new());
    for mode in modes {
        let signal = mode
            .or_blanking(plain)
            .signal(&Tables)
            .map_err(Error::msg)?;
        if !seen.contains(&signal) {
            seen.push(signal);
            list += &format!("{mode}\n");
        }
    }
    Ok(list)
}

/// Returns a range of rates as the driver takes it, from one such as `48 – 120 Hz` or `48..120`.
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
