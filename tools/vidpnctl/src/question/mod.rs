// SPDX-License-Identifier: GPL-2.0

//! Puts one question to each adapter that the user's may be, and makes one reply of the answers.
//!
//! An unknown link is as many adapters as there are ways for it to be, and each driver is one more
//! of each. A faster link never carries less, so the slowest and the fastest decide the verdict. The
//! ways between them are asked only to say where it changes.

mod adapters;

pub use self::adapters::Adapters;

use self::adapters::Ways;
use crate::{
    backend::adapter::Adapter,
    input::{
        argument::Argument,
        driver::Driver,
        head::{self, Head},
    },
    output::{
        page::Page,
        reply::{Difference, Reply},
        unknowns::{Missing, Unknowns},
        verdict::Verdict,
    },
};
use anyhow::Result;
use serde::Serialize;

/// How much of an answer is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// Enough for [`Answer::outcome`].
    Brief,
    Full,
}

/// What is compared between the answers of several adapters.
#[derive(Clone)]
pub struct Outcome {
    pub verdict: Verdict,
    /// The heads that it gives as working, where the question leaves those open.
    pub offers: Vec<String>,
    /// The heads that it suggests to light together.
    pub suggestion: Vec<Argument>,
    /// Of two outcomes with one verdict, the better has more.
    pub merit: u64,
    /// The answer in a few words.
    pub summary: String,
    /// Why it is a no, or what it takes to be a yes.
    pub cause: Option<String>,
}

impl Outcome {
    fn agrees(&self, other: &Self) -> bool {
        self.verdict == other.verdict && self.offers == other.offers
    }

    pub fn in_words(&self) -> String {
        let cause = self.cause.as_ref().map(|cause| format!(" ({cause})"));
        self.summary.clone() + &cause.unwrap_or_default()
    }
}

/// The report of a command on one adapter.
pub trait Answer: Serialize + Sized {
    /// Whether the answer is its offers, so that it is not known unless they are.
    fn is_choice(&self) -> bool {
        false
    }

    fn verdict(&self) -> Verdict;

    /// Returns the connectors whose monitors may not take the modes that are asked for.
    fn unsure_monitors(&self) -> &[String];

    fn outcome(&self) -> Outcome;

    /// Returns how `other` departs from `own`, which has the same verdict.
    fn contrast(own: &Outcome, other: &Outcome) -> String;

    /// Returns the answer that holds for all of `survey`, given its worst and its best.
    fn merge(worst: Self, best: Self, survey: &Survey) -> Self;

    /// Takes back the suggestion, which some adapter refuses.
    fn withdraw_suggestion(&mut self);

    /// Draws the answer itself.
    fn draw_verdict(&self, page: &mut Page);

    /// Draws the figures, which follow what is said of unknown facts and of drivers.
    fn draw_figures(&self, _: &mut Page) {}
}

/// The outcomes of a question on the slowest and the fastest adapters, for one driver.
pub struct Survey {
    pub verdict: Verdict,
    /// From the worst to the best. There is at least one.
    outcomes: Vec<(Ways, Outcome)>,
}

impl Survey {
    pub fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.outcomes.iter().map(|(_, outcome)| outcome)
    }

    fn worst(&self) -> &(Ways, Outcome) {
        &self.outcomes[0]
    }

    fn best(&self) -> &(Ways, Outcome) {
        &self.outcomes[self.outcomes.len() - 1]
    }

    pub fn is_unanimous(&self) -> bool {
        self.outcomes().all(|other| other.agrees(&self.worst().1))
    }
}

struct Question<'a, A> {
    adapters: &'a Adapters,
    ask: &'a dyn Fn(&Adapter, Detail) -> Result<A>,
}

impl<A: Answer> Question<'_, A> {
    fn put(&self, ways: &Ways, driver: Option<Driver>, detail: Detail) -> Result<A> {
        let ask = |adapter: &Adapter| (self.ask)(adapter, detail);
        self.adapters.with(ways, driver, ask)
    }

    fn survey(&self, driver: Option<Driver>) -> Result<Survey> {
        let mut outcomes = Vec::new();
        let mut is_choice = false;
        let mut extremes = vec![
            self.adapters.extremes(false, driver),
            self.adapters.extremes(true, driver),
        ];
        extremes.dedup();
        for wirings in extremes {
            let start = outcomes.len();
            for ways in wirings {
                let answer = self.put(&ways, driver, Detail::Brief)?;
                is_choice = answer.is_choice();
                outcomes.push((ways, answer.outcome()));
            }
            outcomes[start..].sort_by_key(|(_, outcome)| outcome.merit);
        }
        outcomes.sort_by_key(|(_, outcome)| outcome.verdict);
        let mut survey = Survey {
            verdict: Verdict::CannotTell,
            outcomes,
        };
        let verdict = survey.worst().1.verdict.or(survey.best().1.verdict);
        if verdict != Verdict::Yes || !is_choice || survey.is_unanimous() {
            survey.verdict = verdict;
        }
        Ok(survey)
    }

    /// Returns whether `heads`, which have been printed, work on the slowest adapter of every wiring.
    fn is_sure(&self, heads: &[Argument], driver: Option<Driver>) -> Result<bool> {
        let heads = heads.iter().map(Argument::head);
        let heads = heads.collect::<Result<Vec<Head>>>()?;
        let works = |adapter: &Adapter| {
            let paths = head::paths(adapter, &heads)?;
            Ok(adapter.query(&paths, 0)?.reason.is_none())
        };
        for ways in self.adapters.extremes(false, driver) {
            if !self.adapters.with(&ways, driver, works)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns the outcome of each way of one unknown, while the others are as in `around`.
    fn sweep(&self, index: usize, around: &Ways, driver: Option<Driver>) -> Result<Vec<Outcome>> {
        let mut ways = around.clone();
        let outcome = |way| {
            ways[index] = way;
            Ok(self.put(&ways, driver, Detail::Brief)?.outcome())
        };
        let count = self.adapters.unknowns()[index].ways.len();
        (0..count).map(outcome).collect()
    }

    /// Returns the unknowns that change the answer by themselves.
    ///
    /// Mostly that shows while the others are at their best. But a link matters only in the wirings
    /// that use it, and a wiring may matter only while the links are slow.
    fn missing(&self, survey: &Survey, driver: Option<Driver>) -> Result<Vec<Missing>> {
        let fastest = self.adapters.extremes(true, None);
        let mut settings = vec![(&survey.best().0, false)];
        if let [first, .., last] = &fastest[..] {
            settings.extend([(first, false), (last, false), (&survey.worst().0, true)]);
        }
        let mut missing = Vec::new();
        for (index, unknown) in self.adapters.unknowns().iter().enumerate() {
            for &(around, is_slowest) in &settings {
                let outcomes = self.sweep(index, around, driver)?;
                if !outcomes.iter().all(|other| other.agrees(&outcomes[0])) {
                    let name = self.adapters.name(unknown.part);
                    missing.push(Missing::new(unknown, name, &outcomes, is_slowest));
                    break;
                }
            }
        }
        Ok(missing)
    }

    fn unknowns(&self, survey: &Survey, driver: Option<Driver>) -> Result<Unknowns> {
        let mut unknowns = Unknowns::new(self.adapters.advice());
        if !survey.is_unanimous() {
            unknowns.missing = self.missing(survey, driver)?;
        }
        let all = self.adapters.unknowns().iter();
        let named = all.map(|unknown| (unknown, self.adapters.name(unknown.part)));
        if survey.is_unanimous() {
            let is_best = survey.verdict == Verdict::No;
            let (ways, _) = if is_best {
                survey.best()
            } else {
                survey.worst()
            };
            unknowns.assume(named.zip(ways.iter().copied()), is_best);
        } else if unknowns.missing.is_empty() {
            // No one fact changes the answer, but several do together.
            let missing = named.map(|(unknown, name)| Missing::new(unknown, name, &[], false));
            unknowns.missing = missing.collect();
        }
        Ok(unknowns)
    }

    /// Returns whether `driver` cannot tell either, as far as the worst and the best of `own` show.
    /// That saves a survey of every wiring.
    fn is_plainly_open(&self, own: &Survey, driver: Driver) -> Result<bool> {
        let worst = self.put(&own.worst().0, Some(driver), Detail::Brief)?;
        let best = self.put(&own.best().0, Some(driver), Detail::Brief)?;
        Ok(worst.verdict() != best.verdict())
    }

    /// Returns each driver whose answer is not that of `own`.
    fn differences(&self, own: &Survey) -> Result<Vec<Difference>> {
        let mut differences = Vec::new();
        for &driver in self.adapters.other_drivers() {
            if own.verdict == Verdict::CannotTell && self.is_plainly_open(own, driver)? {
                continue;
            }
            let other = self.survey(Some(driver))?;
            let sure = &other.worst().1;
            let own_sure = &own.worst().1;
            let how = match other.verdict {
                Verdict::CannotTell if own.verdict == other.verdict => continue,
                _ if own.verdict == other.verdict && sure.agrees(own_sure) => continue,
                _ if own.verdict == other.verdict => A::contrast(own_sure, sure),
                Verdict::CannotTell => other.verdict.to_string(),
                Verdict::No => other.best().1.in_words(),
                Verdict::Yes => sure.in_words(),
            };
            differences.push(Difference::new(driver, other.verdict, how));
        }
        Ok(differences)
    }
}

/// Returns the reply of `adapters` to the question that `ask` puts to one.
pub fn reply<A: Answer>(
    adapters: &Adapters,
    ask: impl Fn(&Adapter, Detail) -> Result<A>,
) -> Result<Reply<A>> {
    let ask = &ask;
    let question = Question { adapters, ask };
    let driver = adapters.driver();
    let has_unknowns = !adapters.unknowns().is_empty();
    if !has_unknowns && adapters.other_drivers().is_empty() {
        let answer = question.put(&Ways::new(), driver, Detail::Full)?;
        let drivers = (!adapters.lacks_drivers()).then(Vec::new);
        return Ok(Reply::new(answer, driver, Unknowns::new(""), drivers));
    }

    let survey = question.survey(driver)?;
    let (worst, outcome) = survey.worst();
    let mut answer = question.put(worst, driver, Detail::Full)?;
    if has_unknowns {
        let best = question.put(&survey.best().0, driver, Detail::Full)?;
        answer = A::merge(answer, best, &survey);
        if !outcome.suggestion.is_empty() && !question.is_sure(&outcome.suggestion, driver)? {
            answer.withdraw_suggestion();
        }
    }
    let unknowns = question.unknowns(&survey, driver)?;
    let drivers = question.differences(&survey)?;
    Ok(Reply::new(answer, driver, unknowns, Some(drivers)))
}
