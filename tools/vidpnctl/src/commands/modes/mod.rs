// SPDX-License-Identifier: GPL-2.0

//! `modes`: what works beside some pins, and what rules out the rest.

mod sets;

use self::sets::{whole_modes, Sets};
use super::options::{Asked, Global, HEADS};
use crate::{
    backend::adapter::{Adapter, Identity},
    input::{
        head::{self, Head, Pivot},
        link::Words,
    },
    output::{
        bar::Bar,
        configuration::{notes, unsure_monitors},
        join,
        page::Page,
        parts::Usage,
        refusal::Refusal,
        reply::Reply,
        verdict::Verdict,
        Table,
    },
    question::{self, Adapters, Detail, Outcome, Survey},
};
use anyhow::{ensure, Result};
use clap::Args;
use serde::Serialize;
use std::process::ExitCode;
use vidpn_model::query::records::{self, QUERY_ENUMERATE, QUERY_NEAREST};

/// The most modes that the line on a driver names.
const MAX_NAMED: usize = 3;

/// List the modes that work with every monitor lit, and what rules out the rest
#[derive(Args)]
#[command(after_help = format!("{HEADS}

With --standard, a MODE or a FILE by itself is a monitor whose mode is left open, unless it follows \
--pin. By default, the question is about this machine.

Examples:
  vidpnctl modes
  vidpnctl modes DP-1=2560x1440@100
  vidpnctl modes --standard \"HDMI 2.0\" tv.bin
  vidpnctl modes --pin DP-1=off --pin DP-2=1920x1080,scaling=any"))]
pub struct Options {
    /// Heads to keep as they are, or to leave dark
    #[arg(value_name = "HEAD")]
    heads: Vec<String>,

    /// Fix a head, or leave it dark
    #[arg(long, short, value_name = "HEAD", num_args = 1..)]
    pin: Vec<String>,

    /// List every mode of a monitor that has more than 12
    #[arg(long, short)]
    all: bool,

    /// Leave one set out of the enumeration: [target:|source:|scaling:|rotation:]CONNECTOR
    #[arg(long)]
    pivot: Option<Pivot>,

    #[command(flatten)]
    asked: Asked,
}

pub fn run(global: &Global, options: &Options) -> Result<ExitCode> {
    let words = Words {
        heads: &options.heads,
        pins: &options.pin,
        lights_all: true,
    };
    let (adapters, pins) = options.asked.open(global, words)?;
    let pivot = options.pivot.as_ref();
    global.reply(reply(&adapters, &pins, pivot, options.all)?)
}

pub fn reply(
    adapters: &Adapters,
    pins: &[Head],
    pivot: Option<&Pivot>,
    all: bool,
) -> Result<Reply<Modes>> {
    question::reply(adapters, |adapter, detail| {
        modes(adapter, pins, pivot, all, detail)
    })
}

#[derive(Serialize)]
pub struct Modes {
    #[serde(flatten)]
    identity: Identity,
    #[serde(flatten)]
    verdict: Verdict,
    connectors: Vec<Sets>,
    #[serde(flatten)]
    refusal: Option<Refusal>,
    notes: Vec<String>,
    /// Whether the text has a row for every mode, as the JSON always has.
    #[serde(skip)]
    all: bool,
    #[serde(skip)]
    unsure: Vec<String>,
}

fn modes(
    adapter: &Adapter,
    pins: &[Head],
    pivot: Option<&Pivot>,
    all: bool,
    detail: Detail,
) -> Result<Modes> {
    let heads = Head::with_the_rest(adapter, pins);
    let mut paths = head::paths(adapter, &heads)?;
    paths.sort_by_key(|path| path.connector_id);

    let mut around = (records::PIVOT_NONE, 0);
    if let Some(pivot) = pivot {
        let target = adapter.target(&pivot.connector)?;
        let lit = paths.iter().any(|path| path.connector_id == target.id);
        ensure!(lit, "{} is dark, so it cannot be the pivot", target.name);
        around = (pivot.kind, target.id);
    }
    let answer = adapter.query_around(&paths, QUERY_ENUMERATE | QUERY_NEAREST, around)?;
    // The main tile of a monitor stands for the others.
    let has_rows = |&index: &usize| {
        let target = adapter.target_by_id(paths[index].connector_id);
        !target.is_ok_and(|t| t.is_further_tile() && whole_modes(t, &paths).is_some())
    };
    let sets = (0..paths.len()).filter(has_rows).map(|index| {
        let pivot = around == (records::PIVOT_TARGET, paths[index].connector_id);
        Sets::new(adapter, &heads, &paths, index, &answer, pivot, detail)
    });
    let refusal = answer.reason.as_ref();
    let refusal = refusal.map(|reason| Refusal::new(adapter, &paths, reason, &answer));
    let unsure = unsure_monitors(adapter, &paths);
    Ok(Modes {
        identity: adapter.identity.clone(),
        verdict: Verdict::from(refusal.is_none()).unless_unsure(!unsure.is_empty()),
        unsure,
        connectors: match refusal {
            None => sets.collect::<Result<_>>()?,
            Some(_) => Vec::new(),
        },
        refusal: refusal.transpose()?,
        notes: notes(adapter, &paths)?,
        all,
    })
}

/// Returns the first few of `heads`, and the number of the others.
fn some_of(heads: &[&String]) -> String {
    let (named, others) = heads.split_at(heads.len().min(MAX_NAMED));
    match others.len() {
        0 => join(named, " "),
        count => format!("{} and {count} more", join(named, " ")),
    }
}

impl question::Answer for Modes {
    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn unsure_monitors(&self) -> &[String] {
        &self.unsure
    }

    fn outcome(&self) -> Outcome {
        let all = self.connectors.iter().flat_map(|sets| &sets.modes);
        let working = all.clone().filter(|candidate| candidate.may_work());
        let offers = Vec::from_iter(working.map(|candidate| candidate.head.clone()));
        let refusal = self.refusal.as_ref();
        Outcome {
            verdict: self.verdict,
            suggestion: refusal.map_or(Vec::new(), |refusal| refusal.nearest().1.to_vec()),
            merit: offers.len() as u64,
            summary: match refusal {
                Some(_) => self.verdict.to_string(),
                None => format!("{} of {} modes work", offers.len(), all.count()),
            },
            cause: refusal.map(|refusal| refusal.reason().summary(None)),
            offers,
        }
    }

    fn contrast(own: &Outcome, other: &Outcome) -> String {
        let only = |verdict: Verdict, a: &Outcome, b: &Outcome| {
            let heads = Vec::from_iter(a.offers.iter().filter(|head| !b.offers.contains(head)));
            (!heads.is_empty()).then(|| format!("{verdict} to {}", some_of(&heads)))
        };
        let changes = [
            only(Verdict::Yes, other, own),
            only(Verdict::No, own, other),
        ];
        join(changes.into_iter().flatten(), "; ")
    }

    fn merge(worst: Self, mut best: Self, survey: &Survey) -> Self {
        let mut worst_sets = worst.connectors.into_iter();
        for sets in &mut best.connectors {
            sets.merge(worst_sets.next(), survey);
        }
        match &mut best.refusal {
            Some(refusal) => refusal.set_nearest(worst.refusal),
            None => best.refusal = worst.refusal,
        }
        best.verdict = survey.verdict;
        best
    }

    fn withdraw_suggestion(&mut self) {
        if let Some(refusal) = &mut self.refusal {
            refusal.set_nearest(None);
        }
    }

    fn draw_verdict(&self, page: &mut Page) {
        let style = self.verdict.style();
        match &self.refusal {
            Some(refusal) if self.verdict == Verdict::No => {
                page.headline(style, "No", "no modes light every monitor with these pins");
                refusal.draw(page);
            }
            Some(refusal) => {
                let text = "whether any modes light every monitor with these pins";
                page.headline(style, self.verdict.headline(), text);
                refusal.draw_nearest("At least", page);
            }
            None if self.connectors.is_empty() => page.line("There is no monitor to light."),
            None if self.verdict == Verdict::CannotTell => {
                let text = "whether the monitors take these pins";
                page.headline(style, self.verdict.headline(), text);
                page.gap();
                self.draw_table(page);
            }
            None => self.draw_table(page),
        }
    }

    fn draw_figures(&self, page: &mut Page) {
        self.notes.iter().for_each(|note| page.field("Note", note));
        let refusal = self.refusal.iter().filter(|_| self.verdict == Verdict::No);
        Bar::draw_all(&Usage::bars(refusal.map(Refusal::reason)), page);
    }
}

impl Modes {
    fn draw_table(&self, page: &mut Page) {
        let headings = [
            "CONNECTOR",
            "MODE",
            "?>PIXEL CLOCK",
            "?>BANDWIDTH",
            "?ENCODING",
            "!WORKS",
            "WHY NOT",
        ];
        let rows = self.connectors.iter().flat_map(|sets| sets.rows(self.all));
        Table::new(headings, rows).draw(page);
        let mut modes = self.connectors.iter().flat_map(|sets| &sets.modes);
        if modes.any(|candidate| candidate.mode.preferred) {
            page.line("* the monitor's own favourite");
        }
        let shortened = self.connectors.iter().filter(|_| !self.all);
        let others = self.connectors.iter().flat_map(Sets::others);
        for line in shortened.filter_map(Sets::rest).chain(others) {
            page.line(line);
        }
    }
}
