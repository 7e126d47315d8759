// SPDX-License-Identifier: GPL-2.0

//! `kscreen-doctor -o` and `-j`. Plasma 5 has all of an output on one line, and whole rates.

use super::{
    json,
    lines::{Format, Line},
    listed::{no_mode, request, split_mode, Connectors},
    Listed,
};
use crate::input::spelling::figures;
use anyhow::Result;
use serde::Deserialize;
use vidpn_model::{monitor::Request, network::Size};

/// Parses a mode such as `7:1920x1080@60.00*!`, and says whether it is preferred.
fn mode(word: &str) -> Option<(Request, bool)> {
    let (_, rest) = figures::number(word)?;
    let (mode, marks) = split_mode(rest.strip_prefix(':')?)?;
    let is_whole = marks.chars().all(|mark| "*!".contains(mark));
    is_whole.then_some((mode, marks.contains('!')))
}

#[derive(Default)]
pub struct Text {
    connectors: Connectors,
    /// The last word was a mode or their label.
    is_in_modes: bool,
}

impl Format for Text {
    const PROGRAM: &str = "kscreen-doctor";

    fn is_own(line: &Line<'_>) -> bool {
        line.text.contains('@')
            && line
                .text
                .split_whitespace()
                .any(|word| mode(word).is_some())
    }

    fn add(&mut self, line: &Line<'_>) -> Result<()> {
        let output = line.value("Output");
        let mut words = output.unwrap_or(line.text).split_whitespace();
        if let Some(connector) = output.and_then(|_| words.nth(1)) {
            self.connectors.start(connector)?;
        }
        for word in words {
            if let Some((mode, is_preferred)) = mode(word) {
                self.connectors.last().add_mode(mode, is_preferred)?;
                self.is_in_modes = true;
                continue;
            }
            if self.is_in_modes && !word.starts_with(char::is_alphabetic) {
                return Err(no_mode(word));
            }
            self.is_in_modes = word == "Modes:";
            if word == "disconnected" {
                self.connectors.last().is_disconnected = true;
            }
            // The rest of the line may be free text, such as the path of a colour profile.
            if word.ends_with(':') && !self.is_in_modes {
                break;
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Vec<Listed>> {
        Ok(self.connectors.0)
    }
}

#[derive(Deserialize)]
struct Config {
    outputs: Vec<Output>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Output {
    name: String,
    connected: bool,
    #[serde(rename = "sizeMM")]
    size_mm: Option<Extent>,
    modes: Vec<Mode>,
    #[serde(default)]
    preferred_modes: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Mode {
    id: String,
    size: Extent,
    refresh_rate: f64,
}

/// A size of Qt's, whose sides are -1 if it is not known.
#[derive(Clone, Copy, Deserialize)]
struct Extent {
    width: i32,
    height: i32,
}

impl From<Extent> for Size {
    fn from(extent: Extent) -> Self {
        let side = |length| u32::try_from(length).unwrap_or(0);
        Self::new(side(extent.width), side(extent.height))
    }
}

fn add_output(connectors: &mut Connectors, mut output: Output) -> Result<()> {
    let listed = connectors.start(&output.name)?;
    listed.is_disconnected = !output.connected;
    listed.size_mm = output.size_mm.map(Size::from);
    // The JSON has the modes in the order of their ids as text, so that 10 comes before 2.
    output.modes.sort_by_key(|mode| mode.id.len());
    output.preferred_modes.sort();
    let modes = output.modes.iter().map(|mode| {
        let millihz = (mode.refresh_rate * 1000.0).round() as u32;
        let is_preferred = output.preferred_modes.binary_search(&mode.id).is_ok();
        let size = Size::from(mode.size);
        (request(size, millihz), (is_preferred, size.area(), millihz))
    });
    // As in the text, the largest and then the fastest of those that are preferred counts.
    let best = modes.clone().map(|(_, rank)| rank).max();
    for (mode, rank) in modes {
        listed.add_mode(mode, Some(rank) == best)?;
    }
    Ok(())
}

pub fn read_json(text: &str) -> Result<Vec<Listed>> {
    let mut connectors = Connectors::default();
    json::for_each(text, Text::PROGRAM, |document| {
        let mut outputs = document.parse::<Config>()?.outputs.into_iter();
        outputs.try_for_each(|output| add_output(&mut connectors, output))
    })?;
    Ok(connectors.0)
}
