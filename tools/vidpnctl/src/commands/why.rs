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
use vidpn_model::{
    network::Limit,
    query::{
        records::{self, QUERY_NEAREST, REFUSALS_CLEAR},
        Text,
    },
};

/// Explain the last commits that the driver refused, from any client
#[derive(Args)]
#[command(after_help = "\
The driver keeps the last 16, with those that were only tests. It never sees what DRM's core \
refuses, such as a buffer that is too small for its plane.

Examples:
  vidpnctl why --device card1
  vidpnctl why --clear >/dev/null; ./my-test && vidpnctl why --check")]
pub struct Options {
    /// Exit with 1 if a commit was refused; those that vidpnctl fail made fail do not count
    #[arg(long)]
    check: bool,

    /// Have the driver forget the commits that are printed (root only)
    #[arg(long)]
    clear: bool,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    let why = why(&adapters(global, None)?, options.clear)?;
    let mut commits = why.adapters.iter().flat_map(|log| &log.refusals);
    let has_refusal = commits.any(|commit| !commit.injected);
    global.print(why)?;
    Ok(!(options.check && has_refusal))
}

/// A commit that was refused.
#[derive(Serialize)]
struct Commit {
    sequence: u64,
    age_ms: u64,
    /// The name of the process. It is empty where that is another user's.
    command: String,
    /// Whether it was valid, and was made to fail.
    injected: bool,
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
        let injected = record.reason.limit == u32::from(Limit::Injected.index());
        if injected {
            answer.suggestion.clear();
            answer.would_fit.clear();
            answer.remedy = None;
        }
        Ok(Self {
            sequence: record.sequence,
            age_ms: record.age_ms,
            command: Text(&record.command).to_string(),
            injected,
            heads: Head::all(adapter, &paths, &[])?
                .into_iter()
                .map(Head::mode_only)
                .collect(),
            refusal: Refusal::new(adapter, &paths, &record.reason, &answer)?,
        })
    }
}

fn why(adapters: &[Adapter], clear: bool) -> Result<Why> {
    let log = |adapter: &Adapter| {
        let records = adapter.refusals_with(if clear { REFUSALS_CLEAR } else { 0 })?;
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
