// SPDX-License-Identifier: GPL-2.0

//! The code of `vidpnctl`. It is a library so that tests and fuzzers can link to it.

#![deny(unsafe_code)]

mod backend;
mod commands;
mod input;
mod output;
mod question;

/// What the tests and the fuzzers call. This is no stable interface.
#[doc(hidden)]
pub mod testing {
    pub use crate::{
        backend::{adapter::Adapter, edid_modes::modes as edid_modes},
        commands::{
            check::reply as check, describe::describe, modes::reply as modes,
            recommend::reply as recommend, show::show,
        },
        input::{
            description::parse as parse_description,
            driver::Driver,
            edid::{paste::find as find_edids, serials::Anonymiser},
            head::Head,
            machine::path::DockPath,
            spelling::{modes as parse_modes, standard as parse_standard, time},
            text::decode,
        },
        output::Report,
        question::Adapters,
    };
}

use crate::commands::Cli;
use std::process::ExitCode;

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    let cli = match Cli::from_arguments() {
        Ok(cli) => cli,
        // The message quotes the argument, which a script may have from anywhere.
        Err(error) if error.use_stderr() => {
            output::write_error(error);
            return ExitCode::from(2);
        }
        Err(help) => help.exit(),
    };
    match cli.run() {
        Ok(status) => status,
        Err(error) => {
            output::print_error(format_args!("{error:#}"));
            ExitCode::from(2)
        }
    }
}
