// SPDX-License-Identifier: GPL-2.0

//! A monitor as a listing has it.

use super::objects;
use crate::{input::spelling::figures, output::warn};
use anyhow::{anyhow, ensure, Result};
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    monitor::{text::Excerpt, Blanking, Error, Request},
    network::{Size, MAX_MODES},
    standards::Tables,
};

/// Far more connectors than a machine has.
const MAX_CONNECTORS: usize = 256;

/// A listing has a mode again for each of its aspect ratios.
const MAX_ROWS: usize = 4 * MAX_MODES;

/// What a listing tells of the way from the computer to a DisplayPort monitor.
#[derive(Clone, Default, PartialEq)]
pub enum Route {
    /// It may have a cable of its own or share a dock.
    #[default]
    Unknown,
    /// It has a cable of its own.
    Direct,
    /// It is on the dock at this socket of the computer.
    Dock(String),
}

/// A monitor in a file, with its EDID or else its modes.
#[derive(Clone, Default, PartialEq)]
pub struct Listed {
    pub connector: Option<String>,
    /// Its card, such as `card1`.
    pub card: Option<String>,
    /// The name of that card's driver.
    pub driver: Option<String>,
    pub route: Route,
    /// The EDID, unrepaired, or nothing.
    pub edid: Vec<u8>,
    pub model: Option<String>,
    pub size_mm: Option<Size>,
    /// Its progressive modes, the preferred one first.
    pub modes: Vec<Request>,
    pub has_interlaced: bool,
    /// The listing has marked the first mode as preferred.
    pub has_preferred: bool,
    pub is_disconnected: bool,
    /// Its connector and its card, if the listing is a whole dump from `drm_info -j`.
    pub object: Option<objects::Connector>,
}

impl Display for Listed {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.connector {
            Some(connector) => write!(f, "{connector:.32}"),
            None => f.write_str("a monitor with no heading"),
        }
    }
}

/// Returns the mode that has a size and a rate, and whichever timing is usual for those.
pub(super) fn request(size: Size, millihz: u32) -> Request {
    Request {
        size,
        refresh_millihz: Some(millihz),
        blanking: Blanking::Usual,
    }
}

/// Returns the error for `text`, which stands where a mode should.
pub(super) fn no_mode(text: &str) -> anyhow::Error {
    anyhow!(Error::Syntax(Excerpt::new(text)))
}

/// Splits a leading mode such as `1920x1080@59.94` from `text`.
pub(super) fn split_mode(text: &str) -> Option<(Request, &str)> {
    let (size, rest) = figures::size(text)?;
    let (millihz, rest) = figures::thousandths(rest.strip_prefix('@')?)?;
    Some((request(size, millihz), rest))
}

impl Listed {
    /// Adds a mode. Of several that are preferred, the first counts.
    pub(super) fn add_mode(&mut self, mode: Request, is_preferred: bool) -> Result<()> {
        ensure!(self.modes.len() < MAX_ROWS, Error::TooManyModes);
        self.modes.push(mode);
        if is_preferred {
            self.prefer_last();
        }
        Ok(())
    }

    /// Marks the mode that was added last as preferred.
    pub(super) fn prefer_last(&mut self) {
        if !self.has_preferred && !self.modes.is_empty() {
            self.modes.rotate_right(1);
            self.has_preferred = true;
        }
    }

    /// Takes out the repeats, and with a warning the modes that have no timing.
    pub fn clean_modes(&mut self) -> Result<()> {
        let mut kept = Vec::new();
        let mut first_error = None;
        for &mode in &self.modes {
            match mode.signal(&Tables) {
                Ok(_) if kept.contains(&mode) => {}
                Ok(_) => kept.push(mode),
                Err(error) => first_error = first_error.or(Some(error)),
            }
            ensure!(kept.len() <= MAX_MODES, "{self}: {}", Error::TooManyModes);
        }
        if let Some(error) = first_error {
            ensure!(!kept.is_empty(), "{self}: {error}");
            warn(format_args!("{self}: leaving out modes: {error}"));
        }
        self.modes = kept;
        Ok(())
    }
}

/// Fails if a listing that has `count` connectors so far has too many.
pub(super) fn check_count(count: usize) -> Result<()> {
    ensure!(
        count <= MAX_CONNECTORS,
        "expected at most {MAX_CONNECTORS} connectors"
    );
    Ok(())
}

/// The connectors of a listing, as they are read.
#[derive(Default)]
pub(super) struct Connectors(pub Vec<Listed>);

impl Connectors {
    /// Starts the next connector.
    pub fn start(&mut self, connector: &str) -> Result<&mut Listed> {
        let name = connector.trim_matches(|c: char| c.is_whitespace() || c == '\0');
        self.0.push(Listed {
            connector: Some(name.to_owned()),
            ..Listed::default()
        });
        check_count(self.0.len())?;
        Ok(self.last())
    }

    /// Returns the connector that is being read. A part of a listing may lack its heading.
    pub fn last(&mut self) -> &mut Listed {
        if self.0.is_empty() {
            self.0.push(Listed::default());
        }
        let last = self.0.len() - 1;
        &mut self.0[last]
    }
}

/// Returns each connected monitor that has modes once. There is at least one.
pub(super) fn usable(all: Vec<Listed>) -> Result<Vec<Listed>> {
    let (all, empty): (Vec<_>, Vec<_>) = all
        .into_iter()
        .filter(|listed| !listed.is_disconnected)
        .partition(|listed| !listed.modes.is_empty());
    ensure!(
        !all.is_empty(),
        "expected a connected monitor with modes in the listing"
    );
    for listed in empty.iter().filter(|listed| listed.connector.is_some()) {
        warn(format_args!("leaving out {listed}, which has no modes"));
    }
    let mut kept = Vec::new();
    for mut listed in all {
        listed.clean_modes()?;
        if !kept.contains(&listed) {
            kept.push(listed);
        }
    }
    Ok(kept)
}
