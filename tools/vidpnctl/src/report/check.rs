// SPDX-License-Identifier: GPL-2.0

//! `check` and `recommend`: one configuration, and whether it works.

use super::{
    parts::{Head, Usage},
    verdict::Refusal,
};
use crate::{
    adapter::{Adapter, Answer, Identity},
    head,
    matching::spell,
    output::{join, Report},
};
use anyhow::Result;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    monitor::{Blanking, Request},
    network::Signal,
    query::records::{Path, QUERY_NEAREST, QUERY_RECOMMEND},
    standards::{is_reduced, whole_hz, Tables},
};

#[derive(Serialize)]
struct Configuration {
    #[serde(flatten)]
    identity: Identity,
    works: bool,
    heads: Vec<Head>,
    /// What the heads use, if they work.
    limits: Vec<Usage>,
    #[serde(flatten)]
    refusal: Option<Refusal>,
    /// Monitors that a recommendation cannot light.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    unlit: Vec<Unlit>,
    notes: Vec<String>,
}

#[derive(Serialize)]
struct Unlit {
    connector: String,
    reason: Option<Usage>,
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
    fn new(adapter: &Adapter, paths: &[Path], answer: &Answer) -> Result<Self> {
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

pub fn check(adapter: &Adapter, heads: &[head::Head]) -> Result<impl Report> {
    let paths = head::paths(adapter, heads)?;
    let mut report = Configuration::new(adapter, &paths, &adapter.query(&paths, QUERY_NEAREST)?)?;
    if !report.works {
        report.notes.extend(with_reduced_blanking(adapter, &paths)?);
    }
    Ok(report)
}

/// Returns a note if refused `paths` would work with reduced blanking, which most monitors take.
fn with_reduced_blanking(adapter: &Adapter, paths: &[Path]) -> Result<Option<String>> {
    let (mut trial, mut changed) = (paths.to_vec(), Vec::new());
    for path in &mut trial {
        let target = adapter.target_by_id(path.connector_id)?;
        let Some(signal) = path.pinned().ok().and_then(|pins| pins.signal) else {
            continue;
        };
        let request = Request {
            size: signal.size(),
            refresh_millihz: Some(whole_hz(&signal) * 1000),
            blanking: Blanking::Reduced,
        };
        let is_gain =
            |reduced: &Signal| !is_reduced(&signal) && reduced.clock_khz < signal.clock_khz;
        if let Some(reduced) = request
            .signal(&Tables)
            .ok()
            .filter(|s| target.has_standard() && is_gain(s))
        {
            path.pin_timing(reduced);
            changed.push(format!("{}={request}", target.name));
        }
    }
    let works = !changed.is_empty() && adapter.query(&trial, 0)?.reason.is_none();
    Ok(works.then(|| {
        format!(
            "fits with reduced blanking, on a monitor that takes that: {}",
            changed.join(" ")
        )
    }))
}

pub fn recommend(adapter: &Adapter) -> Result<impl Report> {
    let answer = adapter.query(&[], QUERY_RECOMMEND)?;
    let lit = &answer.suggestion;
    let mut report = Configuration::new(adapter, lit, &answer)?;
    let is_lit = |id| lit.iter().any(|path| path.connector_id == id);
    for target in &adapter.targets {
        if !lit.is_empty() && target.is_connected() && !is_lit(target.id) {
            // The others are left free, so that the reason is one that no choice of theirs removes.
            let others = adapter.targets.iter().filter(|other| is_lit(other.id));
            let heads = others.chain([target]).map(|t| head::Head::desktop(&t.name));
            let paths = head::paths(adapter, &heads.collect::<Vec<_>>())?;
            let reason = adapter.query(&paths, 0)?.reason;
            report.unlit.push(Unlit {
                connector: target.name.clone(),
                reason: reason.map(|r| Usage::new(adapter, &r)).transpose()?,
            });
        }
    }
    Ok(report)
}

impl Report for Configuration {
    fn is_yes(&self) -> bool {
        self.works && self.unlit.is_empty()
    }
}

impl Display for Configuration {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let heads = match self.heads.is_empty() {
            true => "nothing lit".to_owned(),
            false => join(self.heads.iter().map(Head::argument), " "),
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
            if self.limits.iter().any(Usage::matters) {
                let bounded = self.limits.iter().filter(|usage| usage.matters());
                write!(f, "\n{}", Usage::table(bounded))?;
            }
        }
        Ok(())
    }
}
