// SPDX-License-Identifier: GPL-2.0

//! `check`: whether some heads work together.

use super::options::{Asked, Global, HEADS};
use crate::{
    backend::adapter::Adapter,
    input::{head, link::Words},
    output::{configuration::Configuration, reply::Reply, verdict::Verdict},
    question::{self, Adapters},
};
use anyhow::{ensure, Result};
use clap::Args;
use std::process::ExitCode;
use vidpn_model::{
    monitor::{Blanking, Request},
    network::Signal,
    query::records::{Path, QUERY_NEAREST},
    standards::{is_reduced, whole_hz, Tables},
};

/// Say whether these heads work together; if not, why, and the nearest that do
#[derive(Args)]
#[command(after_help = format!("{HEADS}

Connectors that are not named are dark. With no --file and no --standard, the question is about this machine.

Examples:
  vidpnctl check DP-1=2560x1440@100 DP-2=2560x1440@60
  vidpnctl check --standard \"DP 1.4\" --dsc 4K@60 4K@60
  vidpnctl check --standard \"HDMI 2.0\" tv.bin=4K@60
  vidpnctl check eDP-1=2560x1600@120 HDMI-A-1=1920x1080@60,picture=2560x1600"))]
pub struct Options {
    /// The heads, such as DP-1=2560x1440@100
    #[arg(value_name = "HEAD", required = true)]
    heads: Vec<String>,

    #[command(flatten)]
    asked: Asked,
}

pub fn run(global: &Global, options: &Options) -> Result<ExitCode> {
    let words = Words {
        heads: &options.heads,
        ..Words::default()
    };
    let (adapters, mut heads) = options.asked.open(global, words)?;
    // A file by itself asks about the preferred modes of all its monitors.
    if heads.is_empty() {
        let monitors = adapters.given().targets.iter().filter(|t| t.is_connected());
        let preferred = monitors.map(|target| format!("{}=preferred", target.name).parse());
        heads = preferred.collect::<Result<_>>()?;
        ensure!(!heads.is_empty(), "there is no monitor to light");
    }
    global.reply(reply(&adapters, &heads)?)
}

pub fn reply(adapters: &Adapters, heads: &[head::Head]) -> Result<Reply<Configuration>> {
    question::reply(adapters, |adapter, _| check(adapter, heads))
}

fn check(adapter: &Adapter, heads: &[head::Head]) -> Result<Configuration> {
    let paths = head::paths(adapter, heads)?;
    let mut report = Configuration::new(adapter, &paths, &adapter.query(&paths, QUERY_NEAREST)?)?;
    if report.verdict == Verdict::No {
        report.notes.extend(with_reduced_blanking(adapter, &paths)?);
    }
    Ok(report)
}

/// Returns a note if refused `paths` would work with reduced blanking, which most monitors take.
fn with_reduced_blanking(adapter: &Adapter, paths: &[Path]) -> Result<Option<String>> {
    let mut trial = paths.to_vec();
    let mut changed = Vec::new();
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
