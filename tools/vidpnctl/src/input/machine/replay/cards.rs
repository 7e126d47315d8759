// SPDX-License-Identifier: GPL-2.0

//! The cards of a dump that make the adapter. Their CRTCs are its sources, card after card.

use super::losses::Losses;
use crate::{
    input::listing::{
        objects::{Card, Connector, Crtc},
        Listed,
    },
    output::join,
};
use anyhow::{ensure, Result};
use std::rc::Rc;
use vidpn_model::network::{Set, SourceId, MAX_SOURCES};

/// Returns whether a connector has a monitor with modes.
pub fn is_plugged(listed: &Listed) -> bool {
    !listed.is_disconnected && !listed.modes.is_empty()
}

fn card_name(listed: &Listed) -> &str {
    listed.card.as_deref().unwrap_or("a card with no name")
}

/// Returns the connectors of `device`, or else of the cards that have a monitor, if any does.
pub fn choose(all: Vec<Listed>, device: Option<&str>, losses: &mut Losses) -> Result<Vec<Listed>> {
    if let Some(device) = device {
        let wanted = device.rsplit('/').next();
        let is_wanted = |listed: &Listed| listed.card.is_none() || listed.card.as_deref() == wanted;
        let mut names = Vec::from_iter(all.iter().map(card_name));
        names.dedup();
        let names = join(names, ", ");
        ensure!(
            all.iter().any(is_wanted),
            "there is no {device}, only {names:.200}"
        );
        return Ok(all.into_iter().filter(is_wanted).collect());
    }
    let in_use = all.iter().filter(|listed| is_plugged(listed));
    let in_use = Vec::from_iter(in_use.map(|listed| listed.card.clone()));
    let is_kept = |listed: &Listed| in_use.is_empty() || in_use.contains(&listed.card);
    let (kept, idle): (Vec<_>, Vec<_>) = all.into_iter().partition(is_kept);
    losses.list(
        "cards with no monitor, which --device can choose",
        idle.iter().map(card_name),
    );
    Ok(kept)
}

/// Some connectors, with the cards that they are on.
pub struct Cards<'a> {
    pub listed: &'a [Listed],
    /// Each card, with the number of CRTCs before its own.
    cards: Vec<(&'a Rc<Card>, usize)>,
}

impl<'a> Cards<'a> {
    pub fn new(listed: &'a [Listed], losses: &mut Losses) -> Self {
        let mut cards = Self {
            listed,
            cards: Vec::new(),
        };
        for (_, connector) in cards.connectors() {
            if cards.first_source(&connector.card).is_none() {
                cards.cards.push((&connector.card, cards.crtcs().count()));
            }
        }
        if cards.cards.len() > 1 {
            losses.list(
                "the bounds between these cards, of which --device can choose one",
                listed.iter().map(card_name),
            );
        }
        let count = cards.crtcs().count();
        if count > MAX_SOURCES {
            losses.add(format_args!("of {count} CRTCs, those past {MAX_SOURCES}"));
        }
        cards
    }

    pub fn iter(&self) -> impl Iterator<Item = &'a Rc<Card>> + '_ {
        self.cards.iter().map(|&(card, _)| card)
    }

    pub fn connectors(&self) -> impl Iterator<Item = (&'a Listed, &'a Connector)> + 'a {
        let all = self.listed.iter();
        all.filter_map(|listed| Some((listed, listed.object.as_ref()?)))
    }

    pub fn crtcs(&self) -> impl Iterator<Item = &'a Crtc> + '_ {
        self.iter().flat_map(|card| &card.crtcs)
    }

    /// Returns whether they are all vidpn's own.
    pub fn are_own(&self) -> bool {
        let is_own = |listed: &Listed| listed.driver.as_deref() == Some("vidpn");
        self.listed.iter().all(is_own)
    }

    pub fn source_count(&self) -> u8 {
        self.crtcs().take(MAX_SOURCES).count() as u8
    }

    pub fn all_sources(&self) -> Set<SourceId> {
        Set::first_n(self.source_count().into())
    }

    fn first_source(&self, card: &Rc<Card>) -> Option<usize> {
        let found = self.cards.iter().find(|(other, _)| Rc::ptr_eq(other, card));
        found.map(|&(_, first)| first)
    }

    /// Returns the sources that a mask of the CRTCs of `card` stands for.
    pub fn sources(&self, card: &Rc<Card>, crtcs: u32) -> Set<SourceId> {
        let first = self.first_source(card).unwrap_or(MAX_SOURCES);
        let sources = (first..MAX_SOURCES).take(card.crtcs.len());
        let reached = sources.filter(|source| (crtcs >> (source - first)) & 1 == 1);
        reached.map(|source| SourceId(source as u8)).collect()
    }
}
