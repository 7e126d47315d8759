// SPDX-License-Identifier: GPL-2.0

//! `describe`: a description of the monitors that are connected, whatever drives them.

use super::options::Global;
use crate::{
    input::{
        file::Log,
        machine::{listed, sysfs, SYSFS},
    },
    output::{description, warn, Report},
};
use anyhow::Result;
use clap::Args;
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    path::{Path, PathBuf},
};

/// Print a description of this machine's monitors, whatever drives them, for --file
#[derive(Args)]
#[command(
    after_help = "Examples:\n  vidpnctl describe > desk.toml\n  drm_info -j | vidpnctl describe --from -"
)]
pub struct Options {
    /// Read this directory in place of /sys/class/drm
    #[arg(
        long,
        value_name = "DIR",
        default_value = SYSFS,
        hide_default_value = true
    )]
    sysfs: PathBuf,

    /// Take the monitors from EDIDs, or from a listing of xrandr, drm_info, hyprctl, kscreen-doctor, gdctl or niri; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "sysfs")]
    from: Option<PathBuf>,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(describe(
        &options.sysfs,
        options.from.as_deref(),
        global.device(),
    )?)
}

#[derive(Serialize)]
struct Described {
    /// The description, in TOML.
    description: String,
    connectors: Vec<String>,
    /// What it lacks of a dump.
    left_out: Vec<String>,
}

impl Display for Described {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.description)
    }
}

impl Report for Described {}

/// Describes the monitors in `listing`, or else those that `sysfs` has, for one `card` or for all.
pub fn describe(sysfs: &Path, listing: Option<&Path>, card: Option<&str>) -> Result<impl Report> {
    let desk = match listing {
        Some(path) => listed::read(&Log::read(path)?, card)?,
        None => sysfs::read(sysfs, card)?,
    };
    if !desk.left_out().is_empty() {
        warn("not all of the dump is carried over; the description starts with a list of the rest");
    }
    Ok(Described {
        left_out: desk.left_out().to_vec(),
        description: description::write(&desk)?,
        connectors: desk
            .monitors
            .into_iter()
            .filter_map(|monitor| monitor.connector)
            .collect(),
    })
}
