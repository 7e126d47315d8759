// SPDX-License-Identifier: GPL-2.0

//! The adapters that one question is put to.

use crate::{
    backend::{adapter::Adapter, mirror},
    input::{
        description::Checked,
        driver::Driver,
        spelling,
        unknown::{Part, Unknown},
    },
};
use anyhow::{anyhow, Context, Result};
use std::{cell::RefCell, mem, path::Path};
use vidpn_model::network::{ConnectorKind, Transmitter};

/// For each unknown part, the index of one of its ways.
pub type Ways = Vec<usize>;

/// A card or a description, with each way that its unknown parts may be and each driver.
pub struct Adapters {
    /// The adapter as it is given. It answers where nothing is unknown and no driver is tried.
    given: Adapter,
    /// What the others are made of. A card has none unless it is a virtual adapter's.
    description: Option<RefCell<Checked>>,
    unknowns: Vec<Unknown>,
    /// The driver that the command line names.
    chosen: Option<Driver>,
    /// What tells the user how to supply a missing fact.
    advice: &'static str,
}

/// Returns whether any of the targets has a cable on which drivers differ.
fn has_cable(adapter: &Adapter) -> bool {
    let is_hdmi = |name| spelling::kind_of(name) == Some(ConnectorKind::HdmiA);
    let mut targets = adapter.targets.iter();
    targets.any(|target| target.has_standard() || is_hdmi(&target.name))
}

impl Adapters {
    /// Returns the adapters of a description that has come from `origin`.
    pub fn described(
        mut checked: Checked,
        origin: &Path,
        chosen: Option<Driver>,
        advice: &'static str,
    ) -> Result<Self> {
        Ok(Self {
            given: Adapter::from_description(&checked, origin)?,
            unknowns: mem::take(&mut checked.unknowns),
            description: Some(checked.into()),
            chosen,
            advice,
        })
    }

    /// Returns the adapters of one of vidpn's cards. Other drivers answer from its description.
    pub fn live(card: Adapter, chosen: Option<Driver>) -> Result<Self> {
        let description = match chosen {
            Some(driver) => Some(
                mirror::description(&card)
                    .with_context(|| format!("{} cannot answer as {driver}", card.identity))?,
            ),
            None if has_cable(&card) => mirror::description(&card).ok(),
            None => None,
        };
        Ok(Self {
            given: card,
            description: description.map(RefCell::new),
            unknowns: Vec::new(),
            chosen,
            advice: "",
        })
    }

    pub fn given(&self) -> &Adapter {
        &self.given
    }

    pub(super) fn unknowns(&self) -> &[Unknown] {
        &self.unknowns
    }

    pub(super) fn advice(&self) -> &'static str {
        self.advice
    }

    /// Returns the driver whose answer is wanted, or `None` for the standard's.
    pub(super) fn driver(&self) -> Option<Driver> {
        self.chosen
            .or_else(|| self.description.as_ref()?.borrow().driver)
    }

    /// Returns the drivers to compare with. There are none if the question has one already, be that
    /// by name or by its keys.
    pub(super) fn other_drivers(&self) -> &'static [Driver] {
        let is_standard = |checked: &RefCell<Checked>| {
            checked.borrow().adapter.capabilities.transmitter == Transmitter::default()
        };
        if self.driver().is_none()
            && self.description.as_ref().is_some_and(is_standard)
            && (has_cable(&self.given) || !self.unknowns.is_empty())
        {
            &Driver::ALL
        } else {
            &[]
        }
    }

    /// Returns whether other drivers might answer otherwise, but cannot be asked.
    pub(super) fn lacks_drivers(&self) -> bool {
        self.description.is_none() && has_cable(&self.given)
    }

    /// Returns the name of a link, or the connector of a target.
    pub(super) fn name(&self, part: Part) -> String {
        match part {
            Part::Link(name) => name.to_string(),
            Part::Socket(index) | Part::Wiring(index) => self.given.targets[index].name.clone(),
        }
    }

    /// Returns the slowest adapter of each wiring, or else the fastest.
    ///
    /// amdgpu sends more bits to a faster socket, which leaves less of a dock's link. So there each
    /// comes with the sockets at their other extreme too.
    pub(super) fn extremes(&self, is_fastest: bool, driver: Option<Driver>) -> Vec<Ways> {
        let mut all = self.wirings(is_fastest, is_fastest);
        let is_on_link = |unknown: &Unknown| match unknown.part {
            Part::Socket(index) => self.given.targets[index].link.is_some(),
            _ => false,
        };
        if driver == Some(Driver::Amdgpu) && self.unknowns.iter().any(is_on_link) {
            all.extend(self.wirings(is_fastest, !is_fastest));
        }
        all
    }

    /// Returns the adapter of each wiring that has the fastest links and sockets, or the slowest.
    fn wirings(&self, has_fast_links: bool, has_fast_sockets: bool) -> Vec<Ways> {
        let mut all = vec![Ways::new()];
        for unknown in &self.unknowns {
            let count = unknown.ways.len();
            let ways = match unknown.part {
                Part::Wiring(_) => 0..count,
                Part::Link(_) if has_fast_links => count - 1..count,
                Part::Socket(_) if has_fast_sockets => count - 1..count,
                _ => 0..1,
            };
            let longer =
                |known: &Ways| Vec::from_iter(ways.clone().map(|way| [known, &[way][..]].concat()));
            all = all.iter().flat_map(longer).collect();
        }
        all
    }

    /// Calls `ask` with the adapter that has these `ways` and this `driver`.
    pub(super) fn with<T>(
        &self,
        ways: &Ways,
        driver: Option<Driver>,
        ask: impl FnOnce(&Adapter) -> Result<T>,
    ) -> Result<T> {
        let is_given = ways.is_empty() && driver.is_none();
        let Some(checked) = self.description.as_ref().filter(|_| !is_given) else {
            return ask(&self.given);
        };
        let mut checked = checked.borrow_mut();
        for (unknown, &way) in self.unknowns.iter().zip(ways) {
            let chosen = unknown.choose(way, &mut checked.description);
            chosen.map_err(|error| anyhow!("{error}"))?;
        }
        let origin = self.given.identity.device();
        let mut blueprint = checked.build().with_context(|| origin.to_owned())?;
        if driver.is_some() {
            blueprint.capabilities.transmitter = checked.transmitter(driver);
        }
        ask(&Adapter::from_blueprint(
            blueprint,
            &checked,
            Path::new(origin),
        )?)
    }
}
