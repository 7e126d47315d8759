// SPDX-License-Identifier: GPL-2.0

//! The report of `check` and `recommend`: one configuration, and whether it works.

use super::{
    bar::Bar,
    monitor::tile_notes,
    page::Page,
    parts::{Head, Usage},
    refusal::Refusal,
    terminal::{in_words, join},
    verdict::Verdict,
};
use crate::{
    backend::adapter::{self, Adapter, Identity},
    input::{
        argument::{with_dark, Argument},
        matching::spell,
    },
    question::{Answer, Outcome, Survey},
};
use anyhow::Result;
use serde::Serialize;
use vidpn_model::query::records::Path;

/// Some heads, and whether they work together.
#[derive(Serialize)]
pub struct Configuration {
    #[serde(flatten)]
    identity: Identity,
    #[serde(flatten)]
    pub verdict: Verdict,
    heads: Vec<Head>,
    /// What the heads use, if they work.
    limits: Vec<Usage>,
    #[serde(flatten)]
    refusal: Option<Refusal>,
    /// Monitors that a recommendation cannot light.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    unlit: Vec<Unlit>,
    pub notes: Vec<String>,
    /// Whether the heads are a recommendation, and not what was asked about.
    #[serde(skip)]
    is_choice: bool,
    /// The recommendation for the best that is possible, where that is another.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    at_best: Vec<Argument>,
    /// The heads as `check` takes them, with those that stay dark.
    #[serde(skip)]
    arguments: Vec<Argument>,
    #[serde(skip)]
    unsure: Vec<String>,
}

/// A monitor that stays dark.
#[derive(Serialize)]
pub struct Unlit {
    pub connector: String,
    pub reason: Option<Usage>,
}

/// Returns what the driver lets pass in `paths`, but a person would want to know.
pub fn notes(adapter: &Adapter, paths: &[Path]) -> Result<Vec<String>> {
    let mut notes = tile_notes(adapter, paths)?;
    for path in paths {
        let target = adapter.target_by_id(path.connector_id)?;
        let signal = path.pinned().ok().and_then(|pins| pins.signal);
        if !target.is_connected() {
            notes.push(format!("{} has no monitor", target.name));
        } else if let Some(signal) = signal.filter(|signal| !target.modes.contains(signal)) {
            let name = &target.name;
            notes.push(format!(
                "{name}'s monitor does not list {}, and may not show it",
                spell(target, signal)
            ));
        }
    }
    Ok(notes)
}

/// Returns the connectors whose monitors may not take their modes in `paths`.
pub fn unsure_monitors(adapter: &Adapter, paths: &[Path]) -> Vec<String> {
    let unsure = |path: &Path| {
        let target = adapter.target_by_id(path.connector_id).ok()?;
        let signal = path.pinned().ok()?.signal?;
        target.may_refuse(signal).then(|| target.name.clone())
    };
    paths.iter().filter_map(unsure).collect()
}

impl Configuration {
    pub fn new(adapter: &Adapter, paths: &[Path], answer: &adapter::Answer) -> Result<Self> {
        let refusal = answer.reason.as_ref();
        let refusal = refusal.map(|reason| Refusal::new(adapter, paths, reason, answer));
        let works = refusal.is_none();
        let heads = Head::all(adapter, paths, if works { &answer.encodings } else { &[] })?;
        let unsure = unsure_monitors(adapter, paths);
        Ok(Self {
            identity: adapter.identity.clone(),
            verdict: Verdict::from(works).unless_unsure(!unsure.is_empty()),
            unsure,
            arguments: with_dark(adapter, heads.iter().map(Head::argument).collect(), &[]),
            heads,
            limits: Usage::all(adapter, if works { &answer.usage } else { &[] })?,
            refusal: refusal.transpose()?,
            unlit: Vec::new(),
            notes: notes(adapter, paths)?,
            is_choice: false,
            at_best: Vec::new(),
        })
    }

    /// Makes the heads a recommendation.
    pub fn recommended(self) -> Self {
        Self {
            is_choice: true,
            ..self
        }
    }

    /// Returns the recommendation in `answer`, which leaves `unlit` dark.
    pub fn from_driver(
        adapter: &Adapter,
        answer: &adapter::Answer,
        unlit: Vec<Unlit>,
    ) -> Result<Self> {
        let report = Self::new(adapter, &answer.suggestion, answer)?.recommended();
        let heads = Head::from_driver(adapter, &answer.suggestion, &answer.encodings, &[])?;
        let dark = Vec::from_iter(unlit.iter().map(|own| own.connector.clone()));
        Ok(Self {
            verdict: report.verdict.min(unlit.is_empty().into()),
            arguments: with_dark(adapter, heads.iter().map(Head::argument).collect(), &dark),
            heads,
            unlit,
            ..report
        })
    }

    /// Returns what the heads give up to fit, if anything.
    fn concessions(&self) -> Option<String> {
        let sent = self.heads.iter().filter_map(|head| {
            let encoding = head.mode()?.encoding.filter(|sent| sent.is_reduced())?;
            Some((&head.connector, encoding.to_string()))
        });
        let sent = Vec::from_iter(sent);
        let phrases = sent.chunk_by(|a, b| a.1 == b.1).map(|alike| {
            let connectors = in_words(alike.iter().map(|(connector, _)| connector));
            format!("{connectors} at {}", alike[0].1)
        });
        Some(join(phrases, ", ")).filter(|_| !sent.is_empty())
    }
}

impl Answer for Configuration {
    fn is_choice(&self) -> bool {
        self.is_choice
    }

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn unsure_monitors(&self) -> &[String] {
        &self.unsure
    }

    fn outcome(&self) -> Outcome {
        let arguments = &self.arguments;
        let is_offer = self.is_choice && self.refusal.is_none();
        let (heads, suggestion) = match &self.refusal {
            Some(refusal) => refusal.nearest(),
            None if is_offer => (&self.heads[..], &arguments[..]),
            None => Default::default(),
        };
        let clocks = heads.iter().filter_map(Head::mode);
        Outcome {
            verdict: self.verdict,
            offers: Vec::from_iter(
                suggestion
                    .iter()
                    .filter(|_| is_offer)
                    .map(Argument::to_string),
            ),
            suggestion: suggestion.to_vec(),
            merit: clocks.map(|mode| u64::from(mode.pixel_clock_khz)).sum(),
            summary: if is_offer {
                join(arguments, " ")
            } else {
                self.verdict.to_string()
            },
            cause: match &self.refusal {
                Some(refusal) => Some(refusal.reason().summary(None)),
                None => self.concessions(),
            },
        }
    }

    fn contrast(_: &Outcome, other: &Outcome) -> String {
        other.in_words()
    }

    fn merge(mut worst: Self, mut best: Self, survey: &Survey) -> Self {
        if best.is_choice && best.refusal.is_none() && !survey.is_unanimous() {
            worst.at_best = best.arguments.clone();
            worst.is_choice = true;
        }
        // A "no" needs the reason that no link removes, and advice that every link bears.
        if survey.verdict == Verdict::No && survey.is_unanimous() {
            if let Some(refusal) = &mut best.refusal {
                refusal.set_nearest(worst.refusal);
            }
            best.notes = worst.notes;
            return best;
        }
        worst.verdict = survey.verdict;
        worst
    }

    fn withdraw_suggestion(&mut self) {
        match &mut self.refusal {
            Some(refusal) => refusal.set_nearest(None),
            None => {
                self.heads.clear();
                self.limits.clear();
            }
        }
    }

    fn draw_verdict(&self, page: &mut Page) {
        let heads = Some(join(&self.arguments, " ")).filter(|_| !self.heads.is_empty());
        let text = match self.verdict {
            Verdict::CannotTell if self.is_choice && self.unsure.is_empty() => {
                "the best modes depend on what is missing"
            }
            Verdict::No if !self.unlit.is_empty() => "not every monitor can be lit",
            _ => heads.as_deref().unwrap_or("nothing lit"),
        };
        page.headline(self.verdict.style(), self.verdict.headline(), text);
        let is_no = self.verdict == Verdict::No;
        for Unlit { connector, reason } in self.unlit.iter().filter(|_| is_no) {
            let reason = reason.iter().map(|reason| reason.message.as_str());
            let dark = format!("{connector} stays dark");
            page.field("Reason", join([&*dark].into_iter().chain(reason), ": "));
        }
        match (&self.refusal, &heads) {
            (Some(refusal), _) if is_no => refusal.draw(page),
            (Some(refusal), _) => refusal.draw_nearest("At least", page),
            (None, Some(heads)) if !self.at_best.is_empty() => page.field("At least", heads),
            (None, Some(heads)) if is_no => page.field("Nearest", heads),
            (None, _) => {}
        }
        if !self.at_best.is_empty() {
            page.field("At best", join(&self.at_best, " "));
        }
    }

    fn draw_figures(&self, page: &mut Page) {
        self.notes.iter().for_each(|note| page.field("Note", note));
        if self.verdict == Verdict::CannotTell {
            return;
        }
        if self.refusal.is_none() && !self.heads.is_empty() {
            page.gap();
            Head::table(&self.heads).draw(page);
        }
        let limits = Vec::from_iter(self.limits.iter().filter(|usage| usage.is_limiting()));
        if !limits.is_empty() {
            page.gap();
            Usage::table(limits).draw(page);
        }
        // A head whose mode is left open has no share yet, so a bar would look emptier than it is.
        let is_whole = self.heads.iter().all(|head| head.mode().is_some());
        let used = self.limits.iter().filter(|_| is_whole);
        let overloaded = self.refusal.iter().map(Refusal::reason);
        Bar::draw_all(&Usage::bars(used.chain(overloaded)), page);
    }
}
