// SPDX-License-Identifier: GPL-2.0

//! `allow`: gives a group an adapter's monitors, now and after each boot.

use super::options::Global;
use crate::{
    backend::{
        boot::{self, BootFile},
        configfs::{self, Directory},
        default_adapter,
        grant::{adapter_name, Grant},
        group,
        rights::Rights,
        transaction::{ChangeLock, Recovery},
        virtual_adapter,
    },
    input::description,
    output::{done::Done, Report},
};
use anyhow::{bail, ensure, Result};
use clap::Args;

/// Let a group add, remove, plug, capture and stream monitors, from now on (root only)
#[derive(Args)]
#[command(after_help = "\
With no --device, that is on the adapter which add uses. An adapter has one group, so deny that \
one before you allow another.

For later boots, allow adds a group line to the adapter's description in /etc/vidpn, or writes \
one there for an adapter of add's. The right to any other adapter ends with this boot.

Examples:
  vidpnctl allow streamers
  vidpnctl allow testers --device dock")]
pub struct Options {
    /// The group's name or number
    group: String,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(allow(global.device(), &options.group)?)
}

/// Gives an adapter's monitors to a group, now and at each boot that creates the adapter.
fn allow(device: Option<&str>, group: &str) -> Result<impl Report> {
    configfs::root()?;
    let number = group::number(group)?;
    let lock = ChangeLock::acquire()?;
    let name = device.map_or(Ok(default_adapter::NAME.to_owned()), adapter_name)?;
    let mut grants = Grant::all()?;
    grants.retain(|grant| grant.adapter == name);
    if let Some(other) = grants.iter().find(|grant| !grant.is_for(group)) {
        bail!(
            "{0} is allowed on {name}, and an adapter has one group; first run: vidpnctl deny {0} --device {name}",
            other.group
        );
    }
    let existing = Directory::named(&name);
    ensure!(
        existing.as_ref().is_none_or(Directory::is_enabled),
        "{name} is not enabled; enable it, or run: vidpnctl destroy {name}"
    );
    let mut files = BootFile::all().into_iter();
    let own_file = files.find(|file| file.adapter() == name && file.is_users_own());
    let boot_path = match &own_file {
        Some(file) => Some(file.path.clone()),
        None if default_adapter::is_default(&name) => Some(boot::free_path(&name)?),
        None => None,
    };

    // A right that the group had before must outlast a failure.
    let had_it_now = grants.iter().any(|grant| grant.file.is_none());
    let had_it_at_boot = grants.iter().any(|grant| grant.file.is_some());
    let transaction = lock.begin(Recovery::Rights(Rights {
        adapters: Vec::from_iter((!had_it_now).then(|| name.clone())),
        files: Vec::from_iter(boot_path.clone().filter(|_| !had_it_at_boot)),
    }))?;
    // The file comes first, so that a full disk changes nothing.
    match (&own_file, &boot_path) {
        (Some(file), _) if file.group().is_none() => file.add_group(group)?,
        (None, Some(path)) => boot::write_new(path, group, &default_adapter::description(&name))?,
        _ => {}
    }
    let adapter = match (existing, &boot_path) {
        (Some(adapter), _) => adapter,
        (None, Some(path)) => {
            let mut checked = description::read(path)?;
            default_adapter::suit_desktop(&mut checked)?;
            virtual_adapter::create(&lock, &checked)?
        }
        (None, None) => bail!("there is no adapter {name}; see vidpnctl create"),
    };
    group::share(&adapter, number)?;
    transaction.commit();

    let count = adapter.connectors().len();
    let plural = if count == 1 { "" } else { "s" };
    let how_long = match boot_path {
        Some(path) => format!("also after a boot: see {}", path.display()),
        None => "until it is destroyed".to_owned(),
    };
    let message = format!(
        "Members of {group} can now add, remove, capture and stream {count} monitor{plural} on {name}, {how_long}"
    );
    Ok(Done::new(&adapter, message, None))
}
