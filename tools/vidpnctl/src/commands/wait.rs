// SPDX-License-Identifier: GPL-2.0

//! `wait`: waits until a client's picture is on some connectors, or until they have no signal.

use super::options::{adapters, Global};
use crate::{
    backend::{
        adapter::Adapter,
        port::Port,
        watch::{poll, Watch},
    },
    input::{matching, spelling},
    output::{assertion::Assertion, cause, join},
};
use anyhow::{bail, Context, Result};
use clap::Args;
use serde::Serialize;
use std::time::Duration;
use vidpn_model::{monitor::Request, query::records::PORT_SIGNAL};

/// Wait until a client, and not the console, has lit each connector, or else exit with 1
#[derive(Args)]
#[command(after_help = "\
A blanked head is not lit, and nor is one whose link has failed, until its next mode set. An \
unplugged monitor is dark once its head is off. This works on any of vidpn's cards, and only a \
PATH needs root.

Examples:
  vidpnctl wait DP-1
  vidpnctl wait mst:1-1 mst:1-2 --mode 1920x1080@60
  vidpnctl wait DP-2 --dark --timeout 5")]
pub struct Options {
    /// The connectors, such as DP-2, or their PATHs, such as mst:1-2
    #[arg(required = true)]
    connector: Vec<String>,

    /// Wait for this mode, such as 2560x1440@144; with no rate, any rate will do
    #[arg(long, short)]
    mode: Option<String>,

    /// Wait until it is sent no signal
    #[arg(long, conflicts_with = "mode")]
    dark: bool,

    /// How long to wait in all; 0 looks once
    #[arg(long, short, value_name = "SECONDS", default_value = "30", value_parser = spelling::time::seconds)]
    timeout: Duration,
}

/// What is waited for.
#[derive(Clone, Copy)]
enum Goal {
    Lit(Option<Request>),
    Dark,
}

impl Goal {
    fn is_met(self, watch: &Watch) -> bool {
        match self {
            Self::Lit(mode) => watch
                .shown_signal()
                .is_some_and(|signal| mode.is_none_or(|mode| matching::may_mean(mode, &signal))),
            Self::Dark => !watch.has(PORT_SIGNAL),
        }
    }

    /// Returns a sentence that says how the connector meets the goal, or why it does not.
    fn explain(self, watch: &Watch) -> Result<String> {
        let connector = watch.name();
        Ok(match (self, watch.shown_signal()) {
            (Self::Dark, _) if self.is_met(watch) => format!("{connector} has no signal"),
            (Self::Dark, _) => cause::of_lit_monitor(watch),
            (Self::Lit(Some(mode)), Some(signal)) if !self.is_met(watch) => {
                let refusal = cause::of_refusal(watch)?;
                format!("{connector} is lit at {signal}, and not at {mode}{refusal}")
            }
            (Self::Lit(_), Some(signal)) => format!("{connector} is lit at {signal}"),
            (Self::Lit(_), None) => cause::of_dark_monitor(watch)?,
        })
    }
}

/// A connector when the wait ended.
#[derive(Serialize)]
struct Seen {
    connector: String,
    /// The mode in which it shows a client's picture, if it does.
    mode: Option<String>,
}

#[derive(Serialize)]
struct Details {
    connectors: Vec<Seen>,
}

/// Starts to watch a connector: through configfs if the user may, since only that can follow a dock.
fn watch(global: &Global, name: &str) -> Result<Watch> {
    match Port::find(global.device(), name) {
        Ok(port) => return Watch::of_port(port, name),
        // Only configfs knows a `PATH`.
        Err(error) if name.contains(':') => return Err(error),
        Err(_) => {}
    }
    let name = name.trim();
    let mut all = adapters(global, None)?;
    match all.iter().position(|adapter| adapter.target(name).is_ok()) {
        Some(index) => Watch::new(all.swap_remove(index), name),
        None => {
            let known = join(all.iter().map(Adapter::connector_names), ", ");
            bail!("there is no connector {name}, only {known}")
        }
    }
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    let mode = options.mode.as_deref().map(spelling::mode).transpose();
    let goal = if options.dark {
        Goal::Dark
    } else {
        Goal::Lit(mode.context("--mode")?)
    };
    let watches = options.connector.iter().map(|name| watch(global, name));
    let mut watches = watches.collect::<Result<Vec<_>>>()?;

    // They must all meet the goal in one round, as a client may drop one head to light another.
    let passed = poll(options.timeout, || {
        watches.iter_mut().try_for_each(Watch::update)?;
        Ok(watches.iter().all(|watch| goal.is_met(watch)))
    })?;
    let told = watches.iter().filter(|watch| goal.is_met(watch) == passed);
    let sentences = told.map(|watch| goal.explain(watch));
    let seen = |watch: &Watch| Seen {
        connector: watch.name().to_owned(),
        mode: watch.shown_signal().map(|signal| signal.to_string()),
    };
    let assertion = Assertion {
        passed,
        message: sentences.collect::<Result<Vec<_>>>()?.join("\n"),
        details: Details {
            connectors: watches.iter().map(seen).collect(),
        },
    };
    assertion.conclude(global.json)
}
