// SPDX-License-Identifier: GPL-2.0

//! What a reply says of unknown facts: which are missing, and the answer for each way that they may be.

use super::{
    page::Page,
    table::Table,
    terminal::{in_words, join},
    verdict::Verdict,
};
use crate::{
    input::{
        description::RANGES,
        unknown::{Part, Unknown},
    },
    question::Outcome,
};
use serde::Serialize;
use serde_json::{Map, Value};

/// What tells the user how to do without a monitor's ranges.
const RANGES_ADVICE: &str =
    "if the monitor's spec sheet has the mode, give it ranges = \"unlimited\" in a description";

/// The answer for one way that a part may be.
#[derive(PartialEq, Serialize)]
struct Case {
    #[serde(flatten)]
    values: Map<String, Value>,
    #[serde(flatten)]
    verdict: Verdict,
    answer: String,
}

/// What a part is to a reader.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Link,
    Socket,
    Wiring,
    /// The frequency ranges of a monitor.
    Ranges,
}

impl Kind {
    fn of(part: Part) -> Self {
        match part {
            Part::Link(_) => Self::Link,
            Part::Socket(_) => Self::Socket,
            Part::Wiring(_) => Self::Wiring,
        }
    }

    /// Returns what the parts with these names are called together.
    fn title(self, names: &[&str]) -> String {
        let plural = if names.len() > 1 { "s" } else { "" };
        let names = in_words(names);
        match self {
            Self::Link => format!("link{plural} {names}"),
            Self::Socket => format!("the socket{plural} of {names}"),
            Self::Wiring => format!("the link{plural} of {names}"),
            Self::Ranges => format!("the frequency ranges of the monitor{plural} on {names}"),
        }
    }
}

/// A part on which the answer depends.
#[derive(Serialize)]
pub struct Missing {
    kind: Kind,
    /// The link's name, or else the connector.
    name: String,
    /// The keys that the description should give.
    keys: Vec<&'static str>,
    ways: Vec<Case>,
    /// Whether the other parts carry least while its ways are tried, and not most.
    others_are_slowest: bool,
}

/// Returns the items in groups that are `alike`, in the order of each group's first.
pub(super) fn groups<T>(
    items: impl IntoIterator<Item = T>,
    alike: impl Fn(&T, &T) -> bool,
) -> Vec<Vec<T>> {
    let mut groups: Vec<Vec<T>> = Vec::new();
    for item in items {
        match groups.iter_mut().find(|group| alike(&group[0], &item)) {
            Some(group) => group.push(item),
            None => groups.push(vec![item]),
        }
    }
    groups
}

fn cell(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Bool(on) => if *on { "yes" } else { "no" }.to_owned(),
        other => other.to_string(),
    }
}

impl Missing {
    /// `outcomes` has the outcome of each way.
    pub fn new(
        unknown: &Unknown,
        name: String,
        outcomes: &[Outcome],
        others_are_slowest: bool,
    ) -> Self {
        let all = Vec::from_iter(unknown.ways.iter().map(|way| way.values()));
        let differs = |pair: &&(&str, Value)| all.iter().any(|values| !values.contains(pair));
        let case = |(values, outcome): (&Vec<(&str, Value)>, &Outcome)| Case {
            values: Map::from_iter(values.iter().map(|(k, v)| (k.to_string(), v.clone()))),
            verdict: outcome.verdict,
            answer: outcome.summary.clone(),
        };
        Self {
            kind: Kind::of(unknown.part),
            name,
            keys: all[0].iter().filter(differs).map(|pair| pair.0).collect(),
            ways: all.iter().zip(outcomes).map(case).collect(),
            others_are_slowest,
        }
    }

    /// Returns the frequency ranges of the monitor on `connector`.
    pub fn ranges(connector: String) -> Self {
        Self {
            kind: Kind::Ranges,
            name: connector,
            keys: vec![RANGES],
            ways: Vec::new(),
            others_are_slowest: false,
        }
    }

    /// Returns a row for each way. Rows with one answer that differ in one cell become one.
    fn rows(&self) -> Vec<Vec<String>> {
        let row = |case: &Case| {
            let values = self.keys.iter().map(|&key| cell(&case.values[key]));
            Vec::from_iter(values.chain([case.answer.clone()]))
        };
        let mut rows = Vec::from_iter(self.ways.iter().map(row));
        for column in (0..self.keys.len()).rev() {
            // The values that there are depend on the cells before: DP 1.2 has no DSC.
            let values = groups(rows.clone(), |a, b| a[..column] == b[..column]);
            let count = |row: &[String]| {
                let own = values.iter().find(|own| own[0][..column] == row[..column]);
                own.map(|own| groups(own, |a, b| a[column] == b[column]).len())
            };
            let alike = |a: &Vec<String>, b: &Vec<String>| {
                (0..a.len()).all(|other| other == column || a[other] == b[other])
            };
            let merge = |mut group: Vec<Vec<String>>| {
                group[0][column] = if Some(group.len()) == count(&group[0]) {
                    "any".to_owned()
                } else {
                    join(group.iter().map(|row| &row[column]), ", ")
                };
                group.swap_remove(0)
            };
            rows = groups(rows, alike).into_iter().map(merge).collect();
        }
        groups(rows, |a, b| a.last() == b.last()).concat()
    }
}

/// What is unknown of an adapter, as far as it bears on one answer.
#[derive(Serialize)]
pub struct Unknowns {
    pub missing: Vec<Missing>,
    /// Where the answer is the same each way: the way that the figures are for.
    #[serde(skip_serializing_if = "Option::is_none")]
    assumed: Option<String>,
    #[serde(skip)]
    advice: &'static str,
}

impl Unknowns {
    /// `advice` says how to supply a missing fact.
    pub fn new(advice: &'static str) -> Self {
        Self {
            missing: Vec::new(),
            assumed: None,
            advice,
        }
    }

    /// Notes the way that each named part has in the figures: the best, or else the worst.
    pub fn assume<'a>(
        &mut self,
        parts: impl Iterator<Item = ((&'a Unknown, String), usize)>,
        is_best: bool,
    ) {
        let parts = parts.map(|((u, name), way)| (Kind::of(u.part), u.ways[way].words(), name));
        let alike = groups(parts, |a, b| a.0 == b.0 && a.1 == b.1);
        let phrases = alike.iter().map(|group| {
            let names = Vec::from_iter(group.iter().map(|(.., name)| name.as_str()));
            let (kind, way, _) = &group[0];
            format!("{} as {way}", kind.title(&names))
        });
        let extreme = if is_best { "best" } else { "worst" };
        let text = format!(
            "the {extreme} case of what is unknown: {}",
            join(phrases, "; ")
        );
        self.assumed = Some(text).filter(|_| !alike.is_empty());
    }

    /// Returns the missing parts in groups that have the same answers, each with its title.
    fn alike(&self) -> Vec<(String, &Missing)> {
        let alike = groups(&self.missing, |a, b| {
            (a.kind, a.others_are_slowest, &a.ways) == (b.kind, b.others_are_slowest, &b.ways)
        });
        let titled = alike.into_iter().map(|group| {
            let names = Vec::from_iter(group.iter().map(|missing| missing.name.as_str()));
            (group[0].kind.title(&names), group[0])
        });
        titled.collect()
    }

    pub fn draw_fields(&self, page: &mut Page) {
        if let Some(assumed) = &self.assumed {
            page.field("Assumed", assumed);
        }
        let facts = self.alike().into_iter().map(|(title, m)| match m.kind {
            Kind::Link => format!("the {} of {title}", in_words(&m.keys)),
            Kind::Socket => format!("the standard of {title}"),
            Kind::Wiring | Kind::Ranges => title,
        });
        if !self.missing.is_empty() {
            page.field("Missing", join(facts, "; "));
            let advice = self.missing.iter().map(|missing| match missing.kind {
                Kind::Ranges => RANGES_ADVICE,
                _ => self.advice,
            });
            let mut advice = Vec::from_iter(advice);
            advice.dedup();
            page.field("To tell", join(advice, "; "));
        }
    }

    pub fn draw_tables(&self, page: &mut Page) {
        for (title, missing) in self.alike().iter().filter(|(_, m)| !m.ways.is_empty()) {
            let others = match (self.missing.len(), missing.others_are_slowest) {
                (1, false) => "",
                (_, false) => ", if all else is at its best",
                (_, true) => ", if all else is at its worst",
            };
            page.gap();
            page.line(format_args!("By {title}{others}:"));
            let headings = missing.keys.iter().map(|key| key.to_uppercase());
            Table::new(headings.chain(["!ANSWER".to_owned()]), missing.rows()).draw(page);
        }
    }
}
