// SPDX-License-Identifier: GPL-2.0

//! An answer, with the facts that it lacks and the drivers that would answer otherwise.

use super::{
    page::Page,
    terminal::{in_words, Report},
    unknowns::{groups, Missing, Unknowns},
    verdict::Verdict,
};
use crate::{input::driver::Driver, question::Answer};
use serde::Serialize;
use std::fmt::{self, Display, Formatter};

/// A driver whose answer is not the standard's.
#[derive(Serialize)]
pub struct Difference {
    driver: Driver,
    #[serde(flatten)]
    verdict: Verdict,
    message: String,
}

impl Difference {
    pub fn new(driver: Driver, verdict: Verdict, message: String) -> Self {
        Self {
            driver,
            verdict,
            message,
        }
    }
}

/// The report of `check`, `modes` and `recommend`.
#[derive(Serialize)]
pub struct Reply<A> {
    #[serde(flatten)]
    answer: A,
    #[serde(skip_serializing_if = "Option::is_none")]
    driver: Option<Driver>,
    #[serde(flatten)]
    unknowns: Unknowns,
    /// The drivers that differ, or `None` if they could not be asked.
    drivers: Option<Vec<Difference>>,
}

impl<A: Answer> Reply<A> {
    pub fn new(
        answer: A,
        driver: Option<Driver>,
        mut unknowns: Unknowns,
        drivers: Option<Vec<Difference>>,
    ) -> Self {
        if answer.verdict() == Verdict::CannotTell {
            let ranges = answer
                .unsure_monitors()
                .iter()
                .cloned()
                .map(Missing::ranges);
            unknowns.missing.extend(ranges);
        }
        Self {
            answer,
            driver,
            unknowns,
            drivers,
        }
    }

    pub fn verdict(&self) -> Verdict {
        self.answer.verdict()
    }
}

impl<A: Answer> Report for Reply<A> {
    fn draw(&self, page: &mut Page) {
        self.answer.draw_verdict(page);
        if let Some(driver) = self.driver {
            page.field("Driver", driver);
        }
        self.unknowns.draw_fields(page);
        for alike in groups(self.drivers.iter().flatten(), |a, b| a.message == b.message) {
            let names = in_words(alike.iter().map(|other| other.driver));
            let verb = if alike.len() == 1 { "says" } else { "say" };
            page.field(
                "Differs",
                format_args!("{names} {verb} {}", alike[0].message),
            );
        }
        self.answer.draw_figures(page);
        self.unknowns.draw_tables(page);
    }
}

impl<A: Answer> Display for Reply<A> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&Page::plain(|page| self.draw(page)))
    }
}
