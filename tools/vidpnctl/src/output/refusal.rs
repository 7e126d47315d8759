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
    input::head,
};
use anyhow::Result;
use serde::Serialize;
use vidpn_model::{
    network::{Remedy, Size},
    query::records::{self, Path, QUERY_ENUMERATE},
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
    arguments: Vec<String>,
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

/// Returns the options that a head of `nearest` has kept from `asked`.
fn kept_options(adapter: &Adapter, asked: &[Path], nearest: &Path) -> String {
    let own = asked
        .iter()
        .find(|path| path.connector_id == nearest.connector_id);
    let source = own.and_then(|path| adapter.source_by_id(path.crtc_id));
    let bpc = own.map(|path| path.bpc).filter(|&bpc| bpc == nearest.bpc);
    let source = source.map(|source| format!(",source={source}"));
    join(
        source
            .into_iter()
            .chain(bpc.map(|bpc| format!(",bpc={bpc}"))),
        "",
    )
}

impl Refusal {
    /// Explains why `asked` was refused, and offers what `answer` suggests.
    pub fn new(
        adapter: &Adapter,
        asked: &[Path],
        reason: &records::Usage,
        answer: &Answer,
    ) -> Result<Self> {
        let nearest = &answer.suggestion;
        let would_fit = adapter.targets.iter().filter_map(|target| {
            Some(WouldFit {
                connector: target.name.clone(),
                encoding: Encoding::find(&answer.would_fit, target.id)?,
            })
        });
        let reason = Usage::new(adapter, reason)?;
        let heads = Head::all(adapter, nearest, &answer.encodings)?;
        let asked_for = Head::all(adapter, asked, &[])?
            .into_iter()
            .map(|h| h.connector);
        let dark: Vec<_> = asked_for
            .filter(|name| !heads.is_empty() && heads.iter().all(|head| head.connector != *name))
            .collect();
        let lit = heads.iter().zip(nearest);
        let lit = lit.map(|(head, path)| head.argument() + &kept_options(adapter, asked, path));
        Ok(Self {
            arguments: lit
                .chain(dark.iter().map(|name| format!("{name}=off")))
                .collect(),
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
    pub fn nearest(&self) -> (&[Head], &[String]) {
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
        let plain = self.reason.is_scaling().then_some("(unscaled)");
        let words = self.arguments.iter().map(String::as_str).chain(plain);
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
