// SPDX-License-Identifier: GPL-2.0

//! The code of `vidpnctl`. It is a library so that tests and fuzzers can link to it.

#![deny(unsafe_code)]

mod access;
mod adapter;
mod boot;
mod capture;
mod cli;
mod configfs;
mod describe;
mod edid;
mod group;
mod head;
mod input;
mod link;
mod manage;
mod matching;
mod output;
mod plug;
mod pool;
mod question;
mod refusal;
mod report;
mod signals;
mod spelling;
mod stream;
mod text;
mod toml_file;
mod turn;
mod whole_file;

/// What the tests and the fuzzers call. This is no stable interface.
#[doc(hidden)]
pub mod testing {
    pub use crate::{
        adapter::Adapter,
        describe::describe,
        edid::{modes as edid_modes, paste::find as find_edids},
        head::Head,
        output::Report,
        report::{check, modes, recommend, show},
        spelling::modes as parse_modes,
        text::decode,
        toml_file::parse as parse_description,
    };
}

use crate::{
    adapter::Adapter,
    cli::{Cli, Command, Offline},
    head::Head,
    output::print,
};
use anyhow::{bail, ensure, Context, Result};
use clap::{CommandFactory, Parser};
use std::{path::Path, process::ExitCode};

/// Opens the adapters that the command line leaves to choose from.
fn adapters(cli: &Cli, offline: Option<&Offline>) -> Result<Vec<Adapter>> {
    if let Some(offline) = offline.filter(|offline| offline.standard.is_some()) {
        return Ok(vec![adapter(cli, offline, &[])?.0]);
    }
    match (offline.and_then(|o| o.file.as_ref()), &cli.device) {
        (Some(_), Some(_)) => bail!("give --file or --device, not both"),
        (Some(file), None) => Ok(vec![Adapter::from_description(
            toml_file::read(file)?,
            file,
        )?]),
        (None, Some(device)) => Ok(vec![Adapter::open(device)?]),
        (None, None) => Adapter::open_all(),
    }
}

/// Parses `heads`, and opens the only adapter or the one that has the first of them.
fn adapter(cli: &Cli, offline: &Offline, heads: &[String]) -> Result<(Adapter, Vec<Head>)> {
    if let Some(standard) = offline.standard {
        ensure!(
            cli.device.is_none(),
            "give --standard or --device, not both"
        );
        let rest_is_dark = matches!(cli.command, Command::Check { .. });
        return question::ask(standard, offline, heads, rest_is_dark);
    }
    let mut all = adapters(cli, Some(offline))?;
    let parse = |text: &String| text.parse().with_context(|| text.clone());
    let heads = heads.iter().map(parse).collect::<Result<Vec<Head>>>()?;
    let has_head = |adapter: &Adapter| {
        let first = heads.first();
        first.is_some_and(|head| adapter.target(&head.connector).is_ok())
    };
    if let Some(index) = all
        .iter()
        .position(has_head)
        .or((all.len() == 1).then_some(0))
    {
        return Ok((all.swap_remove(index), heads));
    }
    let choices: Vec<_> = all
        .iter()
        .map(|adapter| format!("\n  {}: {}", adapter.identity, adapter.connector_names()))
        .collect();
    match heads.first() {
        Some(head) => bail!("no adapter has {}:{}", head.connector, choices.concat()),
        None => bail!("choose an adapter with --device:{}", choices.concat()),
    }
}

/// Writes the pages of `command` and of its subcommands.
fn write_manpages(command: &clap::Command, directory: &Path) -> Result<()> {
    let page = clap_mangen::Man::new(command.clone());
    let path = directory.join(page.get_filename());
    whole_file::write_with(&path, |mut file| Ok(page.render(&mut file)?))?;
    let mut subcommands = command.get_subcommands();
    subcommands.try_for_each(|subcommand| write_manpages(subcommand, directory))
}

/// Runs the command, and returns whether its answer is yes.
fn run(cli: &Cli) -> Result<bool> {
    let (json, device) = (cli.json, cli.device.as_deref());
    match &cli.command {
        Command::Describe { sysfs, from } => {
            print(json, describe::describe(sysfs, from.as_deref(), device)?)
        }
        Command::Show(offline) => print(json, report::show(&adapters(cli, Some(offline))?)?),
        Command::Modes {
            pin,
            all,
            pivot,
            offline,
        } => {
            let (adapter, pins) = adapter(cli, offline, pin)?;
            print(json, report::modes(&adapter, &pins, pivot.as_ref(), *all)?)
        }
        Command::Check { heads, offline } => {
            let (adapter, heads) = adapter(cli, offline, heads)?;
            print(json, report::check(&adapter, &heads)?)
        }
        Command::Recommend(offline) => {
            print(json, report::recommend(&adapter(cli, offline, &[])?.0)?)
        }
        Command::Why => print(json, report::why(&adapters(cli, None)?)?),
        Command::Add(add) => pool::add(device, add, |done| print(json, done)),
        Command::Remove { connector } => print(json, pool::remove(device, connector)?),
        Command::Allow { group } => print(json, access::allow(device, group)?),
        Command::Deny { group } => print(json, access::deny(device, group.as_deref())?),
        Command::Stream(options) => stream::stream(device, options).map(|()| true),
        Command::Create { file } => print(json, manage::create(file)?),
        Command::Destroy { name } => print(json, manage::destroy(name)?),
        Command::Plug(monitor) => print(json, plug::plug(device, monitor)?),
        Command::Unplug { connector } => print(json, plug::unplug(device, connector)?),
        Command::Link(link) => print(json, link::train(device, link)?),
        Command::Delay {
            connector,
            milliseconds,
        } => print(json, manage::delay(device, connector, milliseconds)?),
        Command::Capture { connector, file } => {
            capture::capture(device, connector, file)?.map_or(Ok(true), |done| print(json, done))
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "vidpnctl", &mut script);
            output::write(&script).map(|()| true)
        }
        Command::Manpages { directory } => {
            let mut command = Cli::command().disable_help_subcommand(true);
            command.build();
            write_manpages(&command, directory).map(|()| true)
        }
    }
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        // The message quotes the argument, which a script may have from anywhere.
        Err(error) if error.use_stderr() => {
            output::write_error(error);
            return ExitCode::from(2);
        }
        Err(help) => help.exit(),
    };
    match run(&cli) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            output::complain(format_args!("{error:#}"));
            ExitCode::from(2)
        }
    }
}
