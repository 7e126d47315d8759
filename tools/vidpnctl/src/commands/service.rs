// SPDX-License-Identifier: GPL-2.0

//! `service`: creates and destroys the adapters of `/etc/vidpn`, for `vidpn.service`.

use super::{create, destroy, options::Global};
use crate::{
    backend::{
        boot::{self, BootFile},
        configfs::{self, Directory},
        default_adapter::is_default,
        desktop::Desktop,
    },
    output,
};
use anyhow::{ensure, Result};
use clap::{Args, ValueEnum};
use std::collections::BTreeSet;

/// Create or destroy the adapters of /etc/vidpn, as vidpn.service does (root only)
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl service start")]
pub struct Options {
    /// Whether to create the adapters or to destroy them
    action: Action,
}

#[derive(Clone, Copy, ValueEnum)]
enum Action {
    Start,
    Stop,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    let files = BootFile::all();
    let described = Vec::from_iter(files.iter().map(|file| file.adapter().to_owned()));
    match options.action {
        Action::Start => start(global, &files, &described)?,
        Action::Stop => stop(global, described)?,
    }
    Ok(true)
}

fn exists(name: &str) -> bool {
    Directory::named(name).is_some_and(|adapter| adapter.is_enabled())
}

/// Runs every step even if one fails, so that a mistake in one description costs only its adapter.
fn run_all(steps: impl Iterator<Item = Result<bool>>) -> Result<()> {
    let mut failures = 0;
    for error in steps.filter_map(Result::err) {
        output::print_error(format_args!("{error:#}"));
        failures += 1;
    }
    ensure!(failures == 0, "{failures} of the adapters failed");
    Ok(())
}

fn destroy_all(global: &Global, names: &[String]) -> Result<()> {
    let has_desktop = !Desktop::all().is_empty();
    // A desktop may have no other card than the one that `add` uses, and would end with it.
    let stays = |name: &str| has_desktop && is_default(name);
    for name in BTreeSet::from_iter(names) {
        if stays(name) && exists(name) {
            output::warn(format_args!(
                "{name} stays as it is while a desktop is running; to end it, run: vidpnctl destroy {name}"
            ));
        }
    }
    let present = names.iter().filter(|name| !stays(name) && exists(name));
    run_all(present.map(|name| global.print(destroy::destroy(name)?)))
}

fn start(global: &Global, files: &[BootFile], described: &[String]) -> Result<()> {
    configfs::root()?;
    // systemd does not stop a unit that has failed, so a restart may find the last start's adapters.
    destroy_all(global, &boot::started())?;
    boot::set_started(described)?;

    // `allow` describes an adapter that is in use, and that must keep its monitors.
    let in_use = Vec::from_iter(files.iter().filter(|file| exists(file.adapter())));
    let mut paths = boot::paths();
    paths.retain(|path| in_use.iter().all(|file| file.path != *path));
    run_all(paths.iter().map(|path| global.print(create::create(path)?)))
}

fn stop(global: &Global, mut names: Vec<String>) -> Result<()> {
    if !configfs::is_loaded() {
        return Ok(());
    }
    configfs::root()?;
    // A description may have been removed since the start, or may have another name by now.
    names.extend(boot::started());
    destroy_all(global, &names)?;
    boot::set_started(&[])
}
