// SPDX-License-Identifier: GPL-2.0

//! A "no": its reason, and what would work instead.

use super::{
    link::Encoding,
    page::Page,
    parts::{Head, Usage},
    terminal::join,
};
use crate::{
    backend::adapter::{signals, Adapter, Answer},
    input::{
        argument::{as_asked, with_dark, Argument},
        head,
    },
};
use anyhow::Result;
use serde::Serialize;
use vidpn_model::{
    network::{Remedy, Size},
    query::records::{self, Path, QUERY_ENUMERATE, QUERY_NEAREST},
};

#[derive(Serialize)]
struct WouldFit {
    connector: String,
    encoding: Encoding,
}

/// The reason for a "no", and the nearest heads that work.
#[derive(Serialize)]
pub struct Refusal {
    reason: Usage,
    /// The change of encoding with which the same modes would work. The reason's message has it too.
    fits_with: Option<&'static str>,
    /// How each head would then be sent.
    would_fit: Vec<WouldFit>,
    /// Ordinary desktops that work, as near as can be to what was asked for.
    nearest: Vec<Head>,
    /// The connectors that were asked for, and that `nearest` leaves dark.
    dark: Vec<String>,
    /// If a scaler was lacking, the sizes at which all could mirror one picture without.
    common_sizes: Vec<String>,
    /// The words of `nearest` on a command line.
    #[serde(skip)]
    arguments: Vec<Argument>,
}

/// Returns the sizes that each of the connectors of `paths` can show beside the others.
fn common_sizes(adapter: &Adapter, paths: &[Path]) -> Result<Vec<String>> {
    let desktop = |path: &Path| {
        head::Head::desktop(&adapter.target_by_id(path.connector_id)?.name).path_at(adapter, None)
    };
    let desktops = paths.iter().map(desktop).collect::<Result<Vec<_>>>()?;
    let modes = adapter.query(&desktops, QUERY_ENUMERATE)?.target_modes;
    let sets = paths.iter().map(|path| {
        let signals = signals(&modes, path.connector_id).into_iter();
        signals.map(|signal| signal.size()).collect::<Vec<Size>>()
    });
    let common = sets.reduce(|all, own| all.into_iter().filter(|s| own.contains(s)).collect());
    let mut sizes = common.unwrap_or_default();
    sizes.sort_by_key(|size| std::cmp::Reverse((size.area(), *size)));
    sizes.dedup();
    Ok(sizes.iter().map(Size::to_string).collect())
}

/// Returns another suggestion, if that of `answer` keeps a mode that its monitor may not take.
fn surer(adapter: &Adapter, asked: &[Path], answer: &Answer) -> Result<Option<Answer>> {
    let suggested = as_asked(&answer.suggestion, asked);
    let mut paths = suggested.clone();
    for path in &mut paths {
        let target = adapter.target_by_id(path.connector_id)?;
        let signal = path.pinned().ok().and_then(|pins| pins.signal);
        if signal.is_some_and(|signal| target.may_refuse(signal)) {
            let listed = target.preferred.or(target.modes.first().copied());
            *path = Path {
                crtc_id: path.crtc_id,
                ..head::Head::desktop(&target.name).path_at(adapter, listed)?
            };
        }
    }
    if paths == suggested {
        return Ok(None);
    }
    let mut other = adapter.query(&paths, QUERY_NEAREST)?;
    if other.reason.is_none() {
        other.suggestion = paths;
    }
    Ok(Some(other))
}

impl Refusal {
    /// Explains why `asked` was refused, and offers what `answer` suggests.
    pub fn new(
        adapter: &Adapter,
        asked: &[Path],
        reason: &records::Usage,
        answer: &Answer,
    ) -> Result<Self> {
        let surer = surer(adapter, asked, answer)?;
        let offer = surer.as_ref().unwrap_or(answer);
        let nearest = &offer.suggestion;
        let would_fit = adapter.targets.iter().filter_map(|target| {
            Some(WouldFit {
                connector: target.name.clone(),
                encoding: Encoding::find(&answer.would_fit, target.id)?,
            })
        });
        let reason = Usage::new(adapter, reason)?;
        let heads = Head::from_driver(adapter, nearest, &offer.encodings, asked)?;
        let mut dark = Vec::new();
        for id in asked.iter().map(|path| path.connector_id) {
            if !nearest.is_empty() && nearest.iter().all(|path| path.connector_id != id) {
                dark.push(adapter.target_by_id(id)?.name.clone());
            }
        }
        Ok(Self {
            arguments: with_dark(adapter, heads.iter().map(Head::argument).collect(), &dark),
            common_sizes: if reason.is_scaling() && asked.len() > 1 {
                common_sizes(adapter, asked)?
            } else {
                Vec::new()
            },
            reason,
            fits_with: answer.remedy.map(|remedy| match remedy {
                Remedy::Shallower => "8 bits",
                Remedy::Compression => "DSC",
                Remedy::Subsampling => "4:2:0",
            }),
            would_fit: would_fit.collect(),
            nearest: heads,
            dark,
        })
    }

    pub fn reason(&self) -> &Usage {
        &self.reason
    }

    /// Returns the nearest heads that work, and their words on a command line.
    pub fn nearest(&self) -> (&[Head], &[Argument]) {
        (&self.nearest, &self.arguments)
    }

    /// Takes the nearest heads of `other` in place of its own, or none.
    pub fn set_nearest(&mut self, other: Option<Self>) {
        (self.nearest, self.dark, self.arguments) = other
            .map(|other| (other.nearest, other.dark, other.arguments))
            .unwrap_or_default();
    }

    /// Draws the nearest heads, under `label`.
    pub fn draw_nearest(&self, label: &str, page: &mut Page) {
        let plain = self.reason.is_scaling().then(|| "(unscaled)".to_owned());
        let words = self.arguments.iter().map(Argument::to_string).chain(plain);
        if !self.nearest.is_empty() {
            page.field(label, join(words, " "));
        }
    }

    pub fn draw(&self, page: &mut Page) {
        page.field("Reason", &self.reason.message);
        self.draw_nearest("Nearest", page);
        if !self.common_sizes.is_empty() {
            let sizes = self.common_sizes.join(", ");
            page.line(format_args!(
                "  Sizes that all can show with no scaler: {sizes}"
            ));
        }
    }
}
