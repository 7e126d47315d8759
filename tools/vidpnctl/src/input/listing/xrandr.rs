// SPDX-License-Identifier: GPL-2.0

//! Plain `xrandr`, which has no EDIDs. The lines below each heading are a list of modes.

use super::{
    lines::{Format, Line},
    listed::Connectors,
    Listed,
};
use crate::input::spelling;
use anyhow::{ensure, Context, Result};
use std::mem;

/// Far more than the modes of one monitor take.
const MAX_LIST_KIB: usize = 16;

/// Returns the connector in a heading, and whether it has a monitor.
fn heading<'a>(line: &Line<'a>) -> Option<(&'a str, bool)> {
    let mut words = line.text.split_whitespace();
    match (words.next()?, words.next()?) {
        (connector, "connected") => Some((connector, true)),
        (connector, "disconnected" | "unknown") => Some((connector, false)),
        _ => None,
    }
}

#[derive(Default)]
pub struct Text {
    connectors: Connectors,
    /// The lines with the last connector's modes.
    list: String,
}

impl Text {
    fn end_connector(&mut self) -> Result<()> {
        let list = mem::take(&mut self.list);
        let monitor = self.connectors.last();
        if !monitor.is_disconnected && monitor.connector.is_some() {
            for mode in spelling::modes(&list).with_context(|| monitor.to_string())? {
                monitor.add_mode(mode, false)?;
            }
        }
        Ok(())
    }
}

impl Format for Text {
    const PROGRAM: &str = "xrandr";

    fn is_own(line: &Line<'_>) -> bool {
        let is_connector = |name| spelling::is_connector(name) && spelling::kind_of(name).is_some();
        heading(line).is_some_and(|(name, has_monitor)| has_monitor && is_connector(name))
    }

    fn add(&mut self, line: &Line<'_>) -> Result<()> {
        if let Some((connector, has_monitor)) = heading(line) {
            self.end_connector()?;
            self.connectors.start(connector)?.is_disconnected = !has_monitor;
        } else if spelling::figures::size(line.text).is_some() {
            // A mode that is lit on a disconnected output is listed as `--verbose` has them all.
            ensure!(
                !line.text.contains("MHz") || self.connectors.last().is_disconnected,
                "expected an EDID, as xrandr --verbose has none here; give plain xrandr"
            );
            self.list.extend([line.text, "\n"]);
            ensure!(
                self.list.len() <= MAX_LIST_KIB << 10,
                "expected at most {MAX_LIST_KIB} KiB of modes for one monitor"
            );
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Vec<Listed>> {
        self.end_connector()?;
        Ok(self.connectors.0)
    }
}
