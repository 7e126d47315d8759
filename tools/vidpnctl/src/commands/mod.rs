// SPDX-License-Identifier: GPL-2.0

//! The command line. Each command has a file, with its options.

mod add;
mod allow;
mod capture;
pub mod check;
mod completions;
mod create;
mod delay;
mod deny;
pub mod describe;
mod destroy;
mod dock;
mod fail;
mod help;
mod link;
mod manpages;
pub mod modes;
mod options;
mod plug;
pub mod recommend;
mod remove;
mod service;
pub mod show;
mod stream;
mod unplug;
mod wait;
mod why;

use self::options::Global;
use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use std::process::ExitCode;

/// Asks which display modes work together, and makes virtual monitors with the vidpn driver.
#[derive(Parser)]
#[command(
    version,
    after_help = "\
Examples:
  vidpnctl check --standard \"DP 1.4\" 4K@60 4K@60
  vidpnctl recommend
  vidpnctl modes --pin DP-1=2560x1440@100
  vidpnctl check DP-1=2560x1440@144 DP-2=2560x1440@144
  vidpnctl describe > desk.toml
  vidpnctl create dock.toml
  vidpnctl plug DP-2 --mode 2556x1179@120
  vidpnctl capture DP-2 screen.png
  vidpnctl add 2556x1179@120 --hdr
  vidpnctl stream Virtual-1 | ffmpeg -i - out.mkv

Exit status: 0 for yes, 1 for no, 2 for an error, 3 for \"cannot tell\"."
)]
pub struct Cli {
    #[command(flatten)]
    global: Global,

    #[command(subcommand)]
    command: Command,
}

// `help::GROUPS` divides these, in this order.
#[derive(Subcommand)]
enum Command {
    Check(check::Options),
    Recommend(recommend::Options),
    Modes(modes::Options),
    Describe(describe::Options),
    Show(show::Options),
    Why(why::Options),
    Add(add::Options),
    Remove(remove::Options),
    Stream(stream::Options),
    Allow(allow::Options),
    Deny(deny::Options),
    Create(create::Options),
    Destroy(destroy::Options),
    Service(service::Options),
    Plug(plug::Options),
    Unplug(unplug::Options),
    Link(link::Options),
    Undock(dock::Undock),
    Dock(dock::Dock),
    Delay(delay::Options),
    Fail(fail::Options),
    Wait(wait::Options),
    Capture(capture::Options),
    Completions(completions::Options),
    Manpages(manpages::Options),
}

/// Returns the exit status for a yes or a no.
fn answer(is_yes: bool) -> ExitCode {
    ExitCode::from(u8::from(!is_yes))
}

impl Cli {
    /// Returns the command line as the help, the completions and the manual pages show it.
    fn documented() -> clap::Command {
        help::without_idle_options(Self::command())
    }

    /// Parses the arguments of the process.
    pub fn from_arguments() -> Result<Self, clap::Error> {
        Self::from_arg_matches(&help::grouped(Self::documented()).try_get_matches()?)
    }

    /// Runs the command, and returns its exit status.
    pub fn run(&self) -> Result<ExitCode> {
        let global = &self.global;
        let is_yes = match &self.command {
            Command::Describe(options) => describe::run(global, options),
            Command::Show(options) => show::run(global, options),
            Command::Modes(options) => return modes::run(global, options),
            Command::Check(options) => return check::run(global, options),
            Command::Recommend(options) => return recommend::run(global, options),
            Command::Why(options) => why::run(global, options),
            Command::Add(options) => return add::run(global, options),
            Command::Remove(options) => remove::run(global, options),
            Command::Stream(options) => stream::run(global, options),
            Command::Allow(options) => allow::run(global, options),
            Command::Deny(options) => deny::run(global, options),
            Command::Create(options) => create::run(global, options),
            Command::Destroy(options) => destroy::run(global, options),
            Command::Service(options) => service::run(global, options),
            Command::Plug(options) => plug::run(global, options),
            Command::Unplug(options) => unplug::run(global, options),
            Command::Link(options) => link::run(global, options),
            Command::Undock(options) => dock::undock(global, options),
            Command::Dock(options) => dock::dock(global, options),
            Command::Delay(options) => delay::run(global, options),
            Command::Fail(options) => fail::run(global, options),
            Command::Wait(options) => wait::run(global, options),
            Command::Capture(options) => capture::run(global, options),
            Command::Completions(options) => completions::run(Cli::documented(), options),
            Command::Manpages(options) => manpages::run(Cli::documented(), options),
        };
        is_yes.map(answer)
    }
}
