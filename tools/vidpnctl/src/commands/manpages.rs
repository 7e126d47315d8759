// SPDX-License-Identifier: GPL-2.0

//! `manpages`: writes a manual page for each command.

use crate::output::file;
use anyhow::Result;
use clap::Args;
use std::path::{Path, PathBuf};

/// Write the manual pages
#[derive(Args)]
pub struct Options {
    /// The directory for them
    directory: PathBuf,
}

pub fn run(cli: clap::Command, options: &Options) -> Result<bool> {
    let mut cli = cli.disable_help_subcommand(true);
    cli.build();
    write_manpages(&cli, &options.directory)?;
    Ok(true)
}

/// Writes the pages of `command` and of its subcommands.
fn write_manpages(command: &clap::Command, directory: &Path) -> Result<()> {
    let page = clap_mangen::Man::new(command.clone());
    let path = directory.join(page.get_filename());
    file::write_with(&path, |mut file| Ok(page.render(&mut file)?))?;
    let mut subcommands = command.get_subcommands();
    subcommands.try_for_each(|subcommand| write_manpages(subcommand, directory))
}
