// SPDX-License-Identifier: GPL-2.0

//! `niri msg outputs`, with or without `--json`. A custom mode is the user's, and is left out.

use super::{
    json,
    lines::{Format, Line},
    listed::{no_mode, request, split_mode, Connectors},
    Listed,
};
use crate::input::spelling::figures;
use anyhow::{ensure, Result};
use serde::Deserialize;
use std::collections::BTreeMap;
use vidpn_model::network::Size;

const MODES: &str = "Available modes";

/// Returns the connector in a heading such as `Output "Maker Model Serial" (DP-1)`.
fn heading<'a>(line: &Line<'a>) -> Option<&'a str> {
    let rest = line.text.strip_prefix("Output")?.strip_suffix(')')?;
    let (identity, connector) = rest.rsplit_once('(')?;
    let is_quoted = identity.trim_start().starts_with(['"', '“']);
    is_quoted.then_some(connector)
}

#[derive(Default)]
pub struct Text {
    connectors: Connectors,
    is_in_modes: bool,
}

impl Format for Text {
    const PROGRAM: &str = "niri";

    fn is_own(line: &Line<'_>) -> bool {
        heading(line).is_some() || line.value(MODES) == Some("")
    }

    fn add(&mut self, line: &Line<'_>) -> Result<()> {
        if self.is_in_modes && line.starts_with_digit() {
            let (mode, marks) = split_mode(line.text)
                .filter(|(_, marks)| marks.is_empty() || marks.trim_start().starts_with('('))
                .ok_or_else(|| no_mode(line.text))?;
            if marks.contains("custom") {
                return Ok(());
            }
            let monitor = self.connectors.last();
            return monitor.add_mode(mode, marks.contains("preferred"));
        }
        self.is_in_modes = line.value(MODES).is_some();
        if self.is_in_modes {
            ensure!(
                self.connectors.last().modes.is_empty(),
                "expected a heading such as 'Output \"Maker Model\" (DP-1)' above each monitor's modes"
            );
        } else if let Some(connector) = heading(line) {
            self.connectors.start(connector)?;
        } else if let Some(size) = line.value("Physical size").and_then(figures::size) {
            self.connectors.last().size_mm = Some(size.0);
        }
        Ok(())
    }

    fn finish(self) -> Result<Vec<Listed>> {
        Ok(self.connectors.0)
    }
}

#[derive(Deserialize)]
struct Output {
    name: String,
    model: Option<String>,
    physical_size: Option<(u32, u32)>,
    modes: Vec<Mode>,
    current_mode: Option<usize>,
    #[serde(default)]
    is_custom_mode: bool,
}

#[derive(Deserialize)]
struct Mode {
    width: u32,
    height: u32,
    /// In millihertz.
    refresh_rate: u32,
    #[serde(default)]
    is_preferred: bool,
}

fn add_output(connectors: &mut Connectors, output: Output) -> Result<()> {
    let listed = connectors.start(&output.name)?;
    listed.model = output.model.filter(|model| model != "Unknown");
    listed.size_mm = output
        .physical_size
        .map(|(width, height)| Size::new(width, height));
    let custom = output.current_mode.filter(|_| output.is_custom_mode);
    for (index, mode) in output.modes.iter().enumerate() {
        if Some(index) != custom {
            let size = Size::new(mode.width, mode.height);
            listed.add_mode(request(size, mode.refresh_rate), mode.is_preferred)?;
        }
    }
    Ok(())
}

pub fn read_json(text: &str) -> Result<Vec<Listed>> {
    let mut connectors = Connectors::default();
    json::for_each(text, Text::PROGRAM, |document| {
        // That of `niri msg focused-output` has one output alone.
        if document.starts_with(&["name"]) {
            return add_output(&mut connectors, document.parse()?);
        }
        let mut outputs = document.parse::<BTreeMap<String, Output>>()?.into_values();
        outputs.try_for_each(|output| add_output(&mut connectors, output))
    })?;
    Ok(connectors.0)
}
