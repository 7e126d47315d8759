// SPDX-License-Identifier: GPL-2.0

//! `hyprctl monitors`, with or without `-j`. It marks no mode as preferred, but keeps DRM's order.

use super::{
    json,
    lines::{Format, Line},
    listed::{no_mode, split_mode, Connectors},
    Listed,
};
use crate::input::spelling::figures;
use anyhow::{ensure, Result};
use serde::Deserialize;
use vidpn_model::network::Size;

const MODES: &str = "availableModes";

/// Adds a mode such as `1920x1080@60.00Hz`.
fn add_mode(monitor: &mut Listed, word: &str) -> Result<()> {
    match split_mode(word) {
        Some((mode, unit)) if unit.eq_ignore_ascii_case("hz") => monitor.add_mode(mode, false),
        _ => Err(no_mode(word)),
    }
}

/// Returns the connector in a heading such as `Monitor DP-1 (ID 0):`.
fn heading<'a>(line: &Line<'a>) -> Option<&'a str> {
    let mut words = line.text.strip_prefix("Monitor")?.split_whitespace();
    words.next().filter(|_| words.next() == Some("(ID"))
}

#[derive(Default)]
pub struct Text {
    connectors: Connectors,
    /// The last line had modes. A terminal or a mail may have broken it.
    is_in_modes: bool,
}

impl Text {
    /// Adds the modes on a line, which may also be one of the JSON's.
    fn add_modes(&mut self, text: &str) -> Result<()> {
        let words = text.split(|c: char| c.is_whitespace() || "[]\",".contains(c));
        let mut words = words.filter(|word| !word.is_empty());
        words.try_for_each(|word| add_mode(self.connectors.last(), word))
    }
}

impl Format for Text {
    const PROGRAM: &str = "hyprctl";

    fn is_own(line: &Line<'_>) -> bool {
        heading(line).is_some() || line.value(MODES).is_some()
    }

    fn add(&mut self, line: &Line<'_>) -> Result<()> {
        if self.is_in_modes && line.starts_with_digit() {
            return self.add_modes(line.text);
        }
        self.is_in_modes = false;
        if let Some(connector) = heading(line) {
            self.connectors.start(connector)?;
        } else if let Some(model) = line.value("model") {
            self.connectors.last().model = Some(model.to_owned());
        } else if let Some(size) = line.value("physical size (mm)").and_then(figures::size) {
            self.connectors.last().size_mm = Some(size.0);
        } else if let Some(modes) = line.value(MODES) {
            ensure!(
                self.connectors.last().modes.is_empty(),
                "expected a heading such as \"Monitor DP-1 (ID 0):\" above each monitor's modes"
            );
            self.is_in_modes = true;
            self.add_modes(modes)?;
        }
        Ok(())
    }

    fn finish(self) -> Result<Vec<Listed>> {
        Ok(self.connectors.0)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Monitor {
    name: String,
    model: Option<String>,
    physical_width: Option<u32>,
    physical_height: Option<u32>,
    available_modes: Vec<String>,
}

pub fn read_json(text: &str) -> Result<Vec<Listed>> {
    let mut connectors = Connectors::default();
    json::for_each(text, Text::PROGRAM, |document| {
        let monitors: Vec<Monitor> = if document.is_list() {
            document.parse()?
        } else {
            vec![document.parse()?]
        };
        for monitor in monitors {
            let listed = connectors.start(&monitor.name)?;
            let size = monitor.physical_width.zip(monitor.physical_height);
            listed.size_mm = size.map(|(width, height)| Size::new(width, height));
            listed.model = monitor.model;
            for mode in &monitor.available_modes {
                add_mode(listed, mode)?;
            }
        }
        Ok(())
    })?;
    Ok(connectors.0)
}
