// SPDX-License-Identifier: GPL-2.0

//! `check`: whether some heads work together.

use super::options::{Asked, Global, HEADS};
use crate::{
    backend::adapter::Adapter,
    input::{blanking, head, link::Words},
    output::{configuration::Configuration, reply::Reply, verdict::Verdict},
    question::{self, Adapters},
};
use anyhow::{ensure, Result};
use clap::Args;
use std::process::ExitCode;
use vidpn_model::query::records::QUERY_NEAREST;

/// Say whether these heads work together; if not, why, and the nearest that do
#[derive(Args)]
#[command(after_help = format!("{HEADS}

Connectors that are not named are dark. By default, the question is about this machine.

Examples:
  vidpnctl check DP-1=2560x1440@100 DP-2=2560x1440@60
  vidpnctl check --standard \"DP 1.4\" --dsc 4K@60 4K@60
  vidpnctl check --standard \"HDMI 2.0\" tv.bin=4K@60
  vidpnctl check eDP-1=2560x1600@120 HDMI-A-1=1920x1080@60,picture=2560x1600"))]
pub struct Options {
    /// The heads, such as DP-1=2560x1440@100; with none, each monitor's preferred mode
    #[arg(value_name = "HEAD")]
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
        report.notes.extend(blanking::hint(adapter, &paths)?);
    }
    Ok(report)
}
