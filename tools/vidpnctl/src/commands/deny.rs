// SPDX-License-Identifier: GPL-2.0

//! `deny`: takes back what `allow` has given.

use super::options::Global;
use crate::{
    backend::{
        configfs,
        grant::{adapter_name, Grant},
        rights::Rights,
        transaction::{ChangeLock, Recovery},
    },
    output::{join, Report},
};
use anyhow::{bail, Result};
use clap::Args;
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    path::PathBuf,
};

/// Take back what allow has given, at once and for later boots (root only)
#[derive(Args)]
#[command(after_help = "\
With no --device, that is on every adapter. It removes what allow has written in /etc/vidpn, also \
with no driver loaded, and makes a comment of a group line that you wrote there. It is an error \
to name a group when only other groups are allowed.

Examples:
  vidpnctl deny streamers
  vidpnctl deny --device dock")]
pub struct Options {
    /// The group's name or number; by default, whichever is allowed
    group: Option<String>,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(deny(global.device(), options.group.as_deref())?)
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
fn deny(device: Option<&str>, group: Option<&str>) -> Result<impl Report> {
    // With no driver, there are still the rights of the next boot.
    if configfs::is_loaded() {
        configfs::root()?;
    }
    let lock = ChangeLock::acquire()?;
    let mut grants = Grant::all()?;
    if let Some(name) = device.map(adapter_name).transpose()? {
        grants.retain(|grant| grant.adapter == name);
    }
    let (grants, others): (Vec<_>, _) = grants
        .into_iter()
        .partition(|grant| group.is_none_or(|group| grant.is_for(group)));
    // A mistyped name must not look like success while another group keeps its right.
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
    let transaction = lock.begin(Recovery::Rights(rights.clone()))?;
    let revoked = rights.revoke();
    transaction.commit();
    revoked.map(|()| Denied::new(grants))
}
