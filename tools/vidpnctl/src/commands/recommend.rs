// SPDX-License-Identifier: GPL-2.0

//! `recommend`: modes that light every monitor.

use super::options::{choose_adapter, Global, Offline};
use crate::{
    backend::adapter::Adapter,
    input::head,
    output::{
        configuration::{Configuration, Unlit},
        parts::Usage,
        Report,
    },
};
use anyhow::Result;
use clap::Args;
use vidpn_model::query::records::QUERY_RECOMMEND;

/// Give modes that light every monitor
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl recommend --file dock.toml")]
pub struct Options {
    #[command(flatten)]
    offline: Offline,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    let (adapter, _) = choose_adapter(global, &options.offline, &[], false)?;
    global.print(recommend(&adapter)?)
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
