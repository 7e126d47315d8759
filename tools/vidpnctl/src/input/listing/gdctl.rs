// SPDX-License-Identifier: GPL-2.0

//! `gdctl show --verbose`, or `--modes`, which marks no mode as preferred.

use super::{
    lines::{Format, Line},
    listed::{no_mode, split_mode, Connectors},
    Listed,
};
use crate::input::spelling::figures;
use anyhow::{bail, Result};

/// The part of the listing that a line is in.
#[derive(Clone, Copy, Default, PartialEq)]
enum Part {
    /// Among a monitor's modes, as a part of a listing may be from its start.
    #[default]
    Modes,
    /// Among the properties of a mode that is left out.
    Interlaced,
    Other,
}

#[derive(Default)]
pub struct Text {
    connectors: Connectors,
    part: Part,
}

impl Text {
    /// Adds a mode such as `1920x1080@60.000`, `1920x1080i@60.000` or `1920x1080@60.000+vrr`.
    fn add_mode(&mut self, name: &str) -> Result<()> {
        let monitor = self.connectors.last();
        if figures::size(name).is_some_and(|(_, rest)| rest.starts_with("i@")) {
            monitor.has_interlaced = true;
            self.part = Part::Interlaced;
            return Ok(());
        }
        self.part = Part::Modes;
        match split_mode(name) {
            Some((mode, "" | "+vrr")) => monitor.add_mode(mode, false),
            _ => Err(no_mode(name)),
        }
    }
}

impl Format for Text {
    const PROGRAM: &str = "gdctl";

    fn is_own(line: &Line<'_>) -> bool {
        let is_branch = line.margin.ends_with("──");
        line.text == "Monitors:" && line.margin.trim_matches([' ', '>']).is_empty()
            || is_branch && split_mode(line.text).is_some()
    }

    fn add(&mut self, line: &Line<'_>) -> Result<()> {
        let mut words = line.text.split_whitespace();
        match (words.next().unwrap_or_default(), words.next()) {
            ("Monitor", Some(connector)) => {
                self.connectors.start(connector)?;
                self.part = Part::Other;
            }
            ("Product:", Some(_)) => {
                self.connectors.last().model = line.value("Product").map(String::from);
            }
            ("Current" | "Preferred", Some("mode")) => {
                bail!("expected all the modes of each monitor; run gdctl show --verbose")
            }
            ("Modes", _) => self.part = Part::Modes,
            ("Monitors:" | "Preferences" | "Logical", _) => self.part = Part::Other,
            ("is-preferred", _) if self.part == Part::Modes && line.text.ends_with("yes") => {
                self.connectors.last().prefer_last();
            }
            _ if self.part != Part::Other && line.starts_with_digit() => {
                self.add_mode(line.text)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> Result<Vec<Listed>> {
        Ok(self.connectors.0)
    }
}
