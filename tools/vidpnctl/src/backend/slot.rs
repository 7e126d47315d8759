// SPDX-License-Identifier: GPL-2.0

//! Chooses the target for a monitor that is being added, and makes an adapter if there is none.

use super::{
    configfs::Directory,
    default_adapter::{self, is_default, NAME},
    identity,
    transaction::{AdapterLock, ChangeLock},
    virtual_adapter,
};
use crate::{
    input::{description, file},
    output::join,
};
use anyhow::{bail, ensure, Context, Result};
use std::{iter, path::Path};

/// A target that is free, or whose monitor is to be replaced.
pub struct Slot {
    pub target: Directory,
    pub connector: String,
    /// No other `add` takes the target while this lives.
    pub lock: AdapterLock,
}

impl Slot {
    /// Returns the target of the monitor called `name`, or else a free one.
    pub fn choose(lock: &ChangeLock, device: Option<&str>, name: Option<&str>) -> Result<Self> {
        match device {
            Some(device) => Self::on_device(lock, device, name),
            None => Self::on_default_adapter(lock, name),
        }
    }

    fn on(adapter: &Directory, lock: AdapterLock, name: Option<&str>) -> Option<Self> {
        let named = name.and_then(|name| identity::find(&[adapter.clone()], name).pop());
        let targets = adapter.connectors().into_iter();
        let docked = targets.filter(|(target, _)| target.connector().is_some());
        let mut free = docked.filter(|(target, _)| !identity::is_taken(target));
        let (target, connector) = named.or_else(|| match lock {
            AdapterLock::Held { .. } => free.next(),
            // The lock's holder may be a suspended `add`, which has chosen the first.
            AdapterLock::TimedOut => free.next_back(),
        })?;
        Some(Self {
            target,
            connector,
            lock,
        })
    }

    /// Finds one on the adapter that the user has named.
    fn on_device(lock: &ChangeLock, device: &str, name: Option<&str>) -> Result<Self> {
        let adapter = Directory::find_adapter(device)?;
        let device = adapter.adapter();
        ensure!(adapter.is_enabled(), "{device} is not enabled");
        Self::on(&adapter, lock.lock_adapter(&adapter)?, name)
            .with_context(|| format!("{device} has no free connector; try: vidpnctl remove"))
    }

    /// Finds one on the default adapters. Root makes a further adapter if it has to.
    fn on_default_adapter(lock: &ChangeLock, name: Option<&str>) -> Result<Self> {
        let (defaults, others): (Vec<_>, _) = Directory::chosen(None)?
            .into_iter()
            .partition(|adapter| is_default(adapter.adapter()));
        if let Some((target, _)) = name.and_then(|name| identity::find(&defaults, name).pop()) {
            return Self::on_device(lock, target.adapter(), name);
        }
        for adapter in &defaults {
            let adapter_lock = lock.lock_adapter(adapter)?;
            if matches!(adapter_lock, AdapterLock::TimedOut) {
                continue;
            }
            if let Some(slot) = Self::on(adapter, adapter_lock, name) {
                return Ok(slot);
            }
        }
        if !lock.is_root() {
            let names = |all: &[Directory]| join(all.iter().map(Directory::adapter), ", ");
            ensure!(
                defaults.is_empty(),
                "{} has no free connector; try: vidpnctl remove",
                names(&defaults)
            );
            bail!("choose an adapter with --device: {}", names(&others));
        }
        let device = iter::once(NAME.to_owned())
            .chain((2..=u8::MAX).map(|number| format!("{NAME}-{number}")))
            .find(|device| Directory::named(device).is_none())
            .context("there are too many adapters")?;
        let text = default_adapter::description(&device);
        let mut checked = description::parse(Path::new(&device), &text, &file::read_edid)?;
        default_adapter::suit_desktop(&mut checked)?;
        virtual_adapter::create(lock, &checked)?;
        Self::on_device(lock, &device, name)
    }
}
