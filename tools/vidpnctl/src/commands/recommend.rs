// SPDX-License-Identifier: GPL-2.0

//! `recommend`: modes that light every monitor.

use super::options::{Asked, Global, HEADS};
use crate::{
    backend::adapter::{signals, Adapter, Target},
    input::{
        head::{self, Head},
        link::Words,
    },
    output::{
        configuration::{Configuration, Unlit},
        parts::Usage,
        reply::Reply,
    },
    question::{self, Adapters},
};
use anyhow::Result;
use clap::Args;
use std::process::ExitCode;
use vidpn_model::{
    network::{Format, Scaling, Size},
    query::records::{Path, PIN_TIMING, QUERY_ENUMERATE, QUERY_NEAREST, QUERY_RECOMMEND},
};

/// Give the best modes that light every monitor
#[derive(Args)]
#[command(after_help = format!("{HEADS}

With --standard, a MODE or a FILE by itself is a monitor whose mode is left open. By default, \
the question is about this machine.

Examples:
  vidpnctl recommend
  vidpnctl recommend --file dock.toml DP-1=2560x1440@100
  vidpnctl recommend --standard \"DP 1.4\" 4K@144 1440p@165
  xrandr --verbose | vidpnctl recommend -"))]
pub struct Options {
    /// Heads to keep as they are, or to leave dark
    #[arg(value_name = "HEAD")]
    heads: Vec<String>,

    #[command(flatten)]
    asked: Asked,
}

pub fn run(global: &Global, options: &Options) -> Result<ExitCode> {
    let words = Words {
        heads: &options.heads,
        pins: &[],
        lights_all: true,
    };
    let (adapters, heads) = options.asked.open(global, words)?;
    global.reply(reply(&adapters, &heads)?)
}

pub fn reply(adapters: &Adapters, heads: &[Head]) -> Result<Reply<Configuration>> {
    question::reply(adapters, |adapter, _| match heads {
        [] => recommend(adapter),
        _ => recommend_beside(adapter, heads),
    })
}

/// Returns the driver's choice of modes for `paths`, which work as they are.
///
/// It ranks modes only for a request that it refuses, and then sets pictures aside. So the path at
/// `open`, whose mode is not pinned, asks for a picture that is too small for any mode.
fn ranked(adapter: &Adapter, paths: &[Path], open: usize) -> Result<Vec<Path>> {
    let [width, height] = adapter.summary.min_size;
    let mut refused = paths.to_vec();
    refused[open].pin_picture(Format::Xrgb8888, Some(Size::new(width, height)));
    refused[open].pin_transform(Some(Scaling::Identity), None);
    Ok(adapter.query(&refused, QUERY_NEAREST)?.suggestion)
}

/// Returns `paths` with every tile of the monitor of `main` at one mode, if the driver ranks that
/// above the main tile alone.
fn tiled(
    adapter: &Adapter,
    heads: &[Head],
    paths: &[Path],
    main: &Target,
) -> Result<Option<Vec<Path>>> {
    let index = paths.iter().position(|path| path.connector_id == main.id);
    let (Some(tiles), Some(index), Some(head)) = (&main.tiles, index, Head::find(heads, main))
    else {
        return Ok(None);
    };
    let ranked = ranked(adapter, &tiles.completed(paths), index)?;
    let best = ranked.iter().find(|path| path.connector_id == main.id);
    let best = best.and_then(|path| path.pinned().ok()?.signal);
    let Some(mode) = best.filter(|mode| mode.size() == tiles.size) else {
        return Ok(None);
    };
    let mut trial = paths.to_vec();
    trial[index] = head.path_at(adapter, Some(mode))?;
    trial = tiles.completed(&trial);
    trial.sort_by_key(|path| path.connector_id);
    Ok(adapter.query(&trial, 0)?.reason.is_none().then_some(trial))
}

/// Recommends modes for the monitors that `heads` leave open.
fn recommend_beside(adapter: &Adapter, heads: &[Head]) -> Result<Configuration> {
    let heads = Head::with_the_rest(adapter, heads);
    let mut paths = head::paths(adapter, &heads)?;
    paths.sort_by_key(|path| path.connector_id);
    let answer = adapter.query(&paths, QUERY_NEAREST)?;
    if answer.reason.is_some() {
        return Configuration::new(adapter, &paths, &answer);
    }
    for target in &adapter.targets {
        if Head::leave_tiles_free(adapter, &heads, target) {
            paths = tiled(adapter, &heads, &paths, target)?.unwrap_or(paths);
        }
    }
    let is_open = |path: &Path| path.pins & PIN_TIMING == 0;
    while let Some(open) = paths.iter().position(is_open) {
        // The ranking is of plain desktops, and a head's options may leave it less.
        let id = paths[open].connector_id;
        let working = signals(&adapter.query(&paths, QUERY_ENUMERATE)?.target_modes, id);
        let ranked = ranked(adapter, &paths, open)?;
        let best = ranked.iter().find(|path| path.connector_id == id);
        let best = best.and_then(|path| path.pinned().ok()?.signal);
        let best = best.filter(|signal| working.contains(signal));
        let head = Head::find(&heads, adapter.target_by_id(id)?);
        let Some((head, signal)) = head.zip(best.or(working.first().copied())) else {
            break;
        };
        paths[open] = head.path_at(adapter, Some(signal))?;
    }
    let answer = adapter.query(&paths, QUERY_NEAREST)?;
    Ok(Configuration::new(adapter, &paths, &answer)?.recommended())
}

fn recommend(adapter: &Adapter) -> Result<Configuration> {
    let answer = adapter.query(&[], QUERY_RECOMMEND)?;
    let lit = &answer.suggestion;
    let mut unlit = Vec::new();
    let is_lit = |id| lit.iter().any(|path| path.connector_id == id);
    for target in adapter.targets.iter().filter(|t| !t.is_further_tile()) {
        if !lit.is_empty() && target.is_connected() && !is_lit(target.id) {
            let tiles = target.tiles.iter().filter(|tiles| !tiles.has_other_modes);
            let ids = Vec::from_iter(tiles.flat_map(|tiles| &tiles.ids).chain([&target.id]));
            // The others are left free, so that the reason is one that no choice of theirs removes.
            let others = adapter.targets.iter().filter(|other| is_lit(other.id));
            let own = adapter.targets.iter().filter(|own| ids.contains(&&own.id));
            let heads = others.chain(own).map(|t| Head::desktop(&t.name));
            let paths = head::paths(adapter, &heads.collect::<Vec<_>>())?;
            let reason = adapter.query(&paths, 0)?.reason;
            unlit.push(Unlit {
                connector: target.name.clone(),
                reason: reason.map(|r| Usage::new(adapter, &r)).transpose()?,
            });
        }
    }
    Configuration::from_driver(adapter, &answer, unlit)
}
