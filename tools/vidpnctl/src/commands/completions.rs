// SPDX-License-Identifier: GPL-2.0

//! `completions`: prints completions for a shell.

use crate::output;
use anyhow::Result;
use clap::Args;

/// Print completions for a shell
#[derive(Args)]
pub struct Options {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(mut cli: clap::Command, options: &Options) -> Result<bool> {
    let mut script = Vec::new();
    clap_complete::generate(options.shell, &mut cli, "vidpnctl", &mut script);
    output::write(&script)?;
    Ok(true)
}
