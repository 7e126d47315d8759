// SPDX-License-Identifier: GPL-2.0

//! `fail`: makes the next real commits on a virtual adapter fail.

use super::options::Global;
use crate::{
    backend::{configfs::Directory, transaction::ChangeLock},
    output::{done::Done, join},
};
use anyhow::{bail, Result};
use clap::{value_parser, Args};
use vidpn_model::{description::Failures, network::Failure};

/// Make a client's next real commits fail, although their TEST_ONLY passed (root only)
#[derive(Args)]
#[command(after_help = "\
A commit that fails changes nothing. Atomic commits count, and so do the legacy calls that set a \
CRTC, a plane or a cursor, flip or report damage. The console's commits, the removal of a \
framebuffer and the legacy calls for a property or gamma do not.

libdrm repeats a call that gets EINTR or EAGAIN, so those reach only a client that makes its own.

Examples:
  vidpnctl fail
  vidpnctl fail --count 3 --errno EBUSY
  vidpnctl fail --count 0")]
pub struct Options {
    /// How many commits fail, in place of any that are left; 0 puts an end to it
    #[arg(long, short, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(..=i64::from(Failures::MAX_COUNT)))]
    count: u32,

    #[arg(help = format!("The error that they get: {}", join(Failure::ALL, ", ")))]
    #[arg(long, short, value_name = "NAME", default_value_t = Failures::NONE.failure, value_parser = parse_errno, allow_hyphen_values = true)]
    errno: Failure,
}

/// Parses an error as logs and programs have it: `EIO`, `-EIO`, `eio` or `5`.
fn parse_errno(text: &str) -> Result<Failure> {
    let name = text.trim().trim_start_matches('-').to_uppercase();
    let is_meant =
        |failure: &&Failure| failure.name() == name || name.parse() == Ok(failure.errno());
    match Failure::ALL.iter().find(is_meant) {
        Some(&failure) => Ok(failure),
        None if name == "EDEADLK" => bail!("DRM handles that itself, and no client ever gets it"),
        None => bail!("expected one of {}", join(Failure::ALL, ", ")),
    }
}

/// Returns the adapter that `device` names, or else the only one that is running.
fn choose_adapter(device: Option<&str>) -> Result<Directory> {
    let mut all = Directory::chosen(device)?;
    all.retain(|adapter| device.is_some() || adapter.is_enabled());
    match &all[..] {
        [adapter] => Ok(adapter.clone()),
        [] => bail!("there is no virtual adapter; see vidpnctl create"),
        _ => {
            let names = join(all.iter().map(Directory::adapter), ", ");
            bail!("choose an adapter with --device: {names}")
        }
    }
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    let &Options { count, errno } = options;
    let _lock = ChangeLock::acquire()?;
    let adapter = choose_adapter(global.device())?;
    let failures = Failures {
        count,
        failure: errno,
    };
    adapter.set("fail", failures.to_string())?;
    let name = adapter.adapter();
    let mut message = match count {
        0 => format!("No commit on {name} will be made to fail"),
        1 => format!("The next commit on {name} fails with {errno}"),
        _ => format!("The next {count} commits on {name} fail with {errno}"),
    };
    if count != 0 && matches!(errno, Failure::Interrupted | Failure::Again) {
        message += ", for which libdrm makes its call again";
    }
    global.print(Done::new(&adapter, message, None))
}
