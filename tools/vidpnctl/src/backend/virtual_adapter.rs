// SPDX-License-Identifier: GPL-2.0

//! Creates a virtual adapter from a description.

use super::{
    configfs::{self, Directory},
    group,
    transaction::{ChangeLock, Recovery},
};
use crate::{input::description::Checked, output::warn};
use anyhow::{ensure, Result};
use std::fmt::{self};
use vidpn_model::description::{AdapterKey, FileKey, LinkKey, TargetKey};

/// Sets `key` to the value that `show` writes.
fn copy(to: &Directory, key: &str, show: impl FnOnce(&mut String) -> fmt::Result) -> Result<()> {
    let mut value = String::new();
    show(&mut value)?;
    to.set(key, value)
}

fn fill(directory: &Directory, checked: &Checked) -> Result<()> {
    let from = &checked.description;
    for &key in AdapterKey::ALL {
        copy(directory, key.name(), |value| from.show(key, value))?;
    }
    for &name in checked.adapter.links.iter() {
        let link = directory.add(&format!("link.{name}"))?;
        for &key in LinkKey::ALL {
            copy(&link, key.name(), |value| from.show_link(name, key, value))?;
        }
    }
    for index in 0..checked.adapter.monitors.len() {
        let target = directory.add(&format!("target.{index}"))?;
        for &key in TargetKey::ALL {
            copy(&target, key.name(), |value| {
                from.show_target(index, key, value)
            })?;
        }
        for &key in FileKey::ALL {
            match from.file(index, key) {
                [] => {}
                file => target.set(key.name(), file)?,
            }
        }
    }
    Ok(())
}

/// Creates the whole adapter, or nothing.
pub fn create(lock: &ChangeLock, checked: &Checked) -> Result<Directory> {
    configfs::root()?;
    let name = checked.description.name().to_string();
    let group = checked.group.as_deref().map(group::number).transpose()?;
    ensure!(
        Directory::named(&name).is_none(),
        "there is an adapter named {name} already; try: vidpnctl destroy {name}"
    );
    checked.stand_ins().into_iter().for_each(warn);
    let transaction = lock.begin(Recovery::Adapter(name.clone()))?;
    let directory = Directory::create(&name)?;
    fill(&directory, checked)?;
    if let Some(group) = group {
        group::share(&directory, group)?;
    }
    directory.set("enabled", "1")?;
    transaction.commit();
    Ok(directory)
}
