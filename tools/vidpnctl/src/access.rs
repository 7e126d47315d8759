// SPDX-License-Identifier: GPL-2.0

//! `allow` and `deny`: which group has an adapter's monitors, now and after each boot.

use crate::{
    boot::{self, BootFile},
    configfs::{self, Directory},
    group,
    manage::{self, Done},
    output::{join, Report},
    pool, toml_file,
    turn::{Cleanup, Turn},
};
use anyhow::{bail, ensure, Context, Result};
use serde::{Deserialize, Serialize};
use std::{
    fmt::{self, Display, Formatter},
    path::PathBuf,
};

/// Places that give a group its right.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Rights {
    /// The names of adapters that exist now.
    adapters: Vec<String>,
    /// Descriptions that are created at boot.
    files: Vec<PathBuf>,
}

impl Rights {
    /// Takes each right away, even if that fails for another.
    pub fn revoke(&self) -> Result<()> {
        let mut result = Ok(());
        for adapter in self
            .adapters
            .iter()
            .filter_map(|name| Directory::named(name))
        {
            result = result.and(group::unshare(&adapter));
        }
        for file in self.files.iter().filter_map(|path| BootFile::read(path)) {
            let removed = file.remove_group();
            result = result.and(removed.context("the next boot would give the right back"));
        }
        boot::remove_unfinished_copies();
        result
    }
}

/// One group's right to one adapter.
struct Grant {
    adapter: String,
    /// The group's name or number.
    group: String,
    /// The description that gives the right at boot, or none for the adapter as it is now.
    file: Option<PathBuf>,
}

impl Grant {
    fn all() -> Result<Vec<Self>> {
        let mut grants = Vec::new();
        for file in BootFile::all() {
            grants.extend(file.group().map(|group| Self {
                adapter: file.adapter().to_owned(),
                group: group.to_owned(),
                file: Some(file.path.clone()),
            }));
        }
        if configfs::is_loaded() {
            for adapter in Directory::chosen(None)? {
                grants.extend(group::of(&adapter).map(|number| Self {
                    adapter: adapter.adapter().to_owned(),
                    group: group::name(number),
                    file: None,
                }));
            }
        }
        Ok(grants)
    }

    /// Returns whether it is for this group, which may have been deleted since.
    fn is_for(&self, name: &str) -> bool {
        let is_same = |own| group::number(name).is_ok_and(|number| number == own);
        self.group == name || group::number(&self.group).is_ok_and(is_same)
    }
}

/// Returns the name of the adapter that `device` stands for, which may exist only after a boot.
fn adapter_name(device: &str) -> Result<String> {
    let error = match Directory::find_adapter(device) {
        Ok(adapter) => return Ok(adapter.adapter().to_owned()),
        Err(error) => error,
    };
    let files = BootFile::all();
    let mut names = files.iter().map(BootFile::adapter).chain([pool::NAME]);
    let name = names.find(|name| name.eq_ignore_ascii_case(device));
    name.map(String::from).ok_or(error)
}

/// Gives an adapter's monitors to a group, now and at each boot that creates the adapter.
pub fn allow(device: Option<&str>, group: &str) -> Result<impl Report> {
    configfs::root()?;
    let number = group::number(group)?;
    let turn = Turn::take()?;
    let name = device.map_or(Ok(pool::NAME.to_owned()), adapter_name)?;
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
        None if pool::is_pooled(&name) => Some(boot::free_path(&name)?),
        None => None,
    };

    // A right that the group had before must outlast a failure.
    let had_it_now = grants.iter().any(|grant| grant.file.is_none());
    let had_it_at_boot = grants.iter().any(|grant| grant.file.is_some());
    let change = turn.begin(Cleanup::Rights(Rights {
        adapters: Vec::from_iter((!had_it_now).then(|| name.clone())),
        files: Vec::from_iter(boot_path.clone().filter(|_| !had_it_at_boot)),
    }))?;
    // The file comes first, so that a full disk changes nothing.
    match (&own_file, &boot_path) {
        (Some(file), _) if file.group().is_none() => file.add_group(group)?,
        (None, Some(path)) => boot::write_new(path, group, &pool::description(&name))?,
        _ => {}
    }
    let adapter = match (existing, &boot_path) {
        (Some(adapter), _) => adapter,
        (None, Some(path)) => manage::make(&turn, &toml_file::read(path)?)?,
        (None, None) => bail!("there is no adapter {name}; see vidpnctl create"),
    };
    group::share(&adapter, number)?;
    change.finish();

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

/// A right that `deny` has taken back.
#[derive(Serialize)]
struct Denial {
    name: String,
    group: String,
    /// The descriptions that gave it at boot.
    files: Vec<PathBuf>,
}

#[derive(Serialize)]
struct Denied {
    denied: Vec<Denial>,
}

impl Denied {
    fn new(grants: Vec<Grant>) -> Self {
        let mut denied: Vec<Denial> = Vec::new();
        for grant in grants {
            let is_same =
                |known: &&mut Denial| known.name == grant.adapter && grant.is_for(&known.group);
            match denied.iter_mut().find(is_same) {
                Some(known) => known.files.extend(grant.file),
                None => denied.push(Denial {
                    name: grant.adapter,
                    group: grant.group,
                    files: Vec::from_iter(grant.file),
                }),
            }
        }
        Self { denied }
    }
}

impl Report for Denied {}

impl Display for Denied {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.denied.is_empty() {
            return writeln!(f, "No group was allowed");
        }
        for Denial { name, group, files } in &self.denied {
            write!(f, "Members of {group} are no longer allowed on {name}")?;
            if !files.is_empty() {
                let files = join(files.iter().map(|path| path.display()), " or ");
                write!(f, ", nor by {files} after a boot")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

/// Takes the right back from one group or from all, on one adapter or on all.
pub fn deny(device: Option<&str>, group: Option<&str>) -> Result<impl Report> {
    // With no driver, there are still the rights of the next boot.
    if configfs::is_loaded() {
        configfs::root()?;
    }
    let turn = Turn::take()?;
    let mut grants = Grant::all()?;
    if let Some(name) = device.map(adapter_name).transpose()? {
        grants.retain(|grant| grant.adapter == name);
    }
    let (grants, others): (Vec<_>, _) = grants
        .into_iter()
        .partition(|grant| group.is_none_or(|group| grant.is_for(group)));
    // After a slip in the name, success would say that a right has ended which has not.
    if let Some(group) = group.filter(|_| grants.is_empty() && !others.is_empty()) {
        let others = Denied::new(others).denied.into_iter();
        let others = others.map(|other| format!("{} on {}", other.group, other.name));
        bail!("{group} is not allowed, only {}", join(others, " and "));
    }

    let mut rights = Rights::default();
    for grant in &grants {
        match &grant.file {
            Some(path) => rights.files.push(path.clone()),
            None => rights.adapters.push(grant.adapter.clone()),
        }
    }
    let change = turn.begin(Cleanup::Rights(rights.clone()))?;
    let revoked = rights.revoke();
    change.finish();
    revoked.map(|()| Denied::new(grants))
}
