// SPDX-License-Identifier: GPL-2.0

//! The whole adapter of a dump from `drm_info -j`, and what a virtual one cannot have of it.

mod cards;
mod connectors;
mod losses;
mod planes;
mod properties;

use self::{cards::Cards, losses::Losses};
use super::desk::{Desk, Fact, Keys};
use crate::{
    backend::described::Described,
    input::{file::Log, listing::Listed},
};
use anyhow::Result;
use std::path::Path;
use vidpn_model::{
    description::AdapterKey,
    network::{ListKind, Network, Size, TargetId, MAX_SIZE},
    standards::Tables,
};

/// What a dump tells beside its connectors and their monitors.
pub struct Replay {
    pub keys: Keys<AdapterKey>,
    /// A phrase for each thing in the dump that the description lacks.
    left_out: Vec<String>,
}

impl Desk {
    /// Returns what its description lacks of the dump that it is from, if it is from one.
    pub fn left_out(&self) -> &[String] {
        self.replay.as_ref().map_or(&[], |replay| &replay.left_out)
    }
}

fn text(value: impl ToString) -> Fact {
    Fact::Text(value.to_string())
}

/// Returns the largest framebuffer that all the cards take, if a virtual adapter's is larger.
fn largest_framebuffer(cards: &Cards<'_>) -> Option<Size> {
    let sizes = cards.iter().filter_map(|card| card.fb_size.as_ref());
    let sizes = sizes.map(|size| Size::new(size.max_width, size.max_height));
    let sizes = sizes.filter(|size| size.area() > 0);
    Some(sizes.fold(MAX_SIZE, Size::clipped_to)).filter(|&size| size != MAX_SIZE)
}

fn adapter_keys(cards: &Cards<'_>, losses: &mut Losses) -> Keys<AdapterKey> {
    // No other driver's lists depend on what is lit.
    let mut keys = vec![
        (AdapterKey::ModeList, text(ListKind::Static)),
        (AdapterKey::Sources, cards.source_count().into()),
    ];
    keys.extend(largest_framebuffer(cards).map(|size| (AdapterKey::MaxSize, text(size))));
    if !cards.crtcs().any(|crtc| crtc.gamma_size > 0) {
        keys.push((AdapterKey::GammaSize, Fact::Number(0)));
    }
    if cards.iter().all(|card| card.writebacks.is_empty()) {
        keys.push((AdapterKey::Writeback, Fact::Switch(false)));
    }
    if cards.iter().any(|card| card.has_render_node) {
        // A desktop would expect a GPU behind another driver's.
        if cards.are_own() {
            keys.push((AdapterKey::RenderNode, Fact::Switch(true)));
        } else {
            losses.add("the render node, and the GPU behind it");
        }
    }
    keys.extend(connectors::adapter_keys(cards));
    keys.extend(planes::adapter_keys(cards, losses));
    keys
}

/// Notes the modes of the dump that the adapter which `create` makes of `desk` would not list.
fn note_unlisted_modes(desk: &Desk, losses: &mut Losses) -> Result<()> {
    let checked = super::read_back(desk, Path::new("its description"))?;
    let adapter = Described::new(checked.adapter, &checked.connectors)?;
    let snapshot = adapter.snapshot();
    let solver = snapshot.solver();
    let dark = Network::new();
    for (target, monitor) in (0..).map(TargetId).zip(&desk.monitors) {
        let signals = monitor.modes.iter().flat_map(|mode| mode.signal(&Tables));
        let unlisted = signals.filter(|signal| {
            let refusal = solver.why_unlisted(&dark, ListKind::Static, target, signal);
            refusal.is_some()
        });
        let connector = monitor.connector.as_deref().unwrap_or_default();
        losses.list(
            format_args!("modes of {connector} that the adapter cannot drive"),
            unlisted,
        );
    }
    Ok(())
}

fn desk(all: Vec<Listed>, device: Option<&str>) -> Result<Desk> {
    let mut losses = Losses::default();
    let kept = cards::choose(all, device, &mut losses)?;
    let kept = connectors::usable(kept, &mut losses)?;
    let cards = Cards::new(&kept, &mut losses);
    let mut desk = Desk::new(connectors::targets(&cards, &mut losses))?;
    let keys = adapter_keys(&cards, &mut losses);
    properties::note_lacking(&cards, &mut losses);
    desk.replay = Some(Replay {
        keys,
        left_out: Vec::new(),
    });
    note_unlisted_modes(&desk, &mut losses)?;
    if let Some(replay) = &mut desk.replay {
        replay.left_out = losses.into();
    }
    Ok(desk)
}

/// Returns the machine in `log`, if that is a whole dump. With `device`, it has only that card.
pub fn read(log: &Log<'_>, device: Option<&str>) -> Result<Option<Desk>> {
    log.with_whole_cards(|all| desk(all, device))
}
