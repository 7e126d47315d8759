// SPDX-License-Identifier: GPL-2.0

//! `why`: the last commits that the driver refused.

use super::options::{adapters, Global};
use crate::{
    backend::adapter::{Adapter, Identity},
    input::head,
    output::{join, page::Page, parts::Head, refusal::Refusal, Report},
};
use anyhow::Result;
use clap::Args;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::query::{
    records::{self, QUERY_NEAREST},
    Text,
};

/// Explain the last commits that the driver refused, from any client
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl why --device card1")]
pub struct Options {}

pub fn run(global: &Global, _: &Options) -> Result<bool> {
    global.print(why(&adapters(global, None)?)?)
}

/// A commit that was refused.
#[derive(Serialize)]
struct Commit {
    sequence: u64,
    age_ms: u64,
    /// The name of the process. It is empty where that is another user's.
    command: String,
    /// The modes that the commit would have left.
    heads: Vec<Head>,
    #[serde(flatten)]
    refusal: Refusal,
}

/// The refused commits of one adapter.
#[derive(Serialize)]
struct Log {
    #[serde(flatten)]
    identity: Identity,
    refusals: Vec<Commit>,
}

#[derive(Serialize)]
struct Why {
    adapters: Vec<Log>,
}

impl Commit {
    fn new(adapter: &Adapter, record: &records::Refusal) -> Result<Self> {
        let mut paths = Vec::new();
        for mode in record.heads.iter().take(record.count as usize) {
            let target = adapter.target_by_id(mode.connector_id)?;
            let mut path = head::Head::desktop(&target.name).path_at(adapter, None)?;
            if let Ok(signal) = mode.timing.try_into() {
                path.pin_timing(signal);
            }
            paths.push(path);
        }
        // If these modes work as plain desktops, the fault was in the planes: no mode is nearer.
        let mut answer = adapter.query(&paths, QUERY_NEAREST)?;
        let has_monitor = |path: &records::Path| {
            let target = adapter.target_by_id(path.connector_id);
            target.is_ok_and(|target| target.is_connected())
        };
        if !answer.suggestion.iter().all(has_monitor) {
            // The head of an unplugged monitor has been freed since, and needs no share.
            let connected: Vec<_> = paths.iter().copied().filter(has_monitor).collect();
            let without = adapter.query(&connected, QUERY_NEAREST)?;
            answer.suggestion = without.reason.map_or(connected, |_| without.suggestion);
            answer.encodings = without.encodings;
        }
        Ok(Self {
            sequence: record.sequence,
            age_ms: record.age_ms,
            command: Text(&record.command).to_string(),
            heads: Head::all(adapter, &paths, &[])?
                .into_iter()
                .map(Head::mode_only)
                .collect(),
            refusal: Refusal::new(adapter, &paths, &record.reason, &answer)?,
        })
    }
}

fn why(adapters: &[Adapter]) -> Result<impl Report> {
    let log = |adapter: &Adapter| {
        let records = adapter.refusals()?;
        let commits = records.iter().map(|record| Commit::new(adapter, record));
        Ok(Log {
            identity: adapter.identity.clone(),
            refusals: commits.collect::<Result<_>>()?,
        })
    };
    let adapters = adapters.iter().map(log).collect::<Result<_>>()?;
    Ok(Why { adapters })
}

impl Commit {
    fn draw(&self, page: &mut Page) {
        let age = match self.age_ms / 1000 {
            seconds @ ..120 => format!("{seconds} s"),
            seconds @ ..7200 => format!("{} min", seconds / 60),
            seconds => format!("{} h", seconds / 3600),
        };
        let heads = join(self.heads.iter().map(Head::argument), " ");
        let from = match self.command.as_str() {
            "" => String::new(),
            command => format!(", from {command}"),
        };
        page.line(format_args!("#{}, {age} ago{from}: {heads}", self.sequence));
        self.refusal.draw(page);
    }
}

impl Report for Why {
    fn draw(&self, page: &mut Page) {
        for (place, log) in self.adapters.iter().enumerate() {
            if place != 0 {
                page.gap();
            }
            if log.refusals.is_empty() {
                page.line(format_args!("{} has refused no commit.", log.identity));
            } else {
                page.line(format_args!("{} refused:", log.identity));
            }
            log.refusals.iter().for_each(|commit| commit.draw(page));
        }
    }
}

impl Display for Why {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&Page::plain(|page| self.draw(page)))
    }
}
