// SPDX-License-Identifier: GPL-2.0

//! The report of `check` and `recommend`: one configuration, and whether it works.

use super::{
    parts::{Head, Usage},
    refusal::Refusal,
    terminal::{join, Report},
};
use crate::{
    backend::adapter::{Adapter, Answer, Identity},
    input::matching::spell,
};
use anyhow::Result;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::query::records::Path;

/// Some heads, and whether they work together.
#[derive(Serialize)]
pub struct Configuration {
    #[serde(flatten)]
    identity: Identity,
    pub works: bool,
    heads: Vec<Head>,
    /// What the heads use, if they work.
    limits: Vec<Usage>,
    #[serde(flatten)]
    refusal: Option<Refusal>,
    /// Monitors that a recommendation cannot light.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unlit: Vec<Unlit>,
    pub notes: Vec<String>,
}

/// A monitor that stays dark.
#[derive(Serialize)]
pub struct Unlit {
    pub connector: String,
    pub reason: Option<Usage>,
}

/// Returns what the driver lets pass in `paths`, but a person would want to know.
pub fn notes(adapter: &Adapter, paths: &[Path]) -> Result<Vec<String>> {
    let mut notes = Vec::new();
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

impl Configuration {
    pub fn new(adapter: &Adapter, paths: &[Path], answer: &Answer) -> Result<Self> {
        let refusal = answer.reason.as_ref();
        let refusal = refusal.map(|reason| Refusal::new(adapter, paths, reason, answer));
        let works = refusal.is_none();
        Ok(Self {
            identity: adapter.identity.clone(),
            works,
            heads: Head::all(adapter, paths, if works { &answer.encodings } else { &[] })?,
            limits: Usage::all(adapter, if works { &answer.usage } else { &[] })?,
            refusal: refusal.transpose()?,
            unlit: Vec::new(),
            notes: notes(adapter, paths)?,
        })
    }
}

impl Report for Configuration {
    fn is_yes(&self) -> bool {
        self.works && self.unlit.is_empty()
    }
}

impl Display for Configuration {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let heads = if self.heads.is_empty() {
            "nothing lit".to_owned()
        } else {
            join(self.heads.iter().map(Head::argument), " ")
        };
        if let Some(refusal) = &self.refusal {
            write!(f, "No: {heads}\n{refusal}")?;
        } else {
            writeln!(f, "Works: {heads}")?;
        }
        for Unlit { connector, reason } in &self.unlit {
            let reason = reason
                .as_ref()
                .map(|reason| format!(": {}", reason.message));
            writeln!(f, "  {connector} stays dark{}", reason.unwrap_or_default())?;
        }
        for note in &self.notes {
            writeln!(f, "  Note:     {note}")?;
        }
        if self.works && !self.heads.is_empty() {
            write!(f, "\n{}", Head::table(&self.heads))?;
            if self.limits.iter().any(Usage::is_limiting) {
                let bounded = self.limits.iter().filter(|usage| usage.is_limiting());
                write!(f, "\n{}", Usage::table(bounded))?;
            }
        }
        Ok(())
    }
}
