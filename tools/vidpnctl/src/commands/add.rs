// SPDX-License-Identifier: GPL-2.0

//! `add`: plugs a virtual monitor into a free connector.

use super::options::Global;
use crate::{
    backend::{
        configfs::Directory,
        default_adapter::{self, is_default, NAME},
        hotplug,
        signals::BlockedSignals,
        transaction::{AdapterLock, ChangeLock},
        virtual_adapter,
    },
    input::{
        description, file,
        monitor::{self, MonitorOptions},
    },
    output::{done::Done, join},
};
use anyhow::{bail, ensure, Context, Result};
use clap::Args;
use std::{iter, path::Path};
use vidpn_model::monitor::Blanking;

/// Add a virtual monitor and print its connector (root or an allowed group)
#[derive(Args)]
#[command(
    after_help = "Examples:\n  vidpnctl add 1920x1080\n  vidpnctl add 2556x1179@120 --hdr --vrr 48-120 --name phone"
)]
pub struct Options {
    /// Its modes, such as 2556x1179@120 or 4K; the first is preferred
    #[arg(required = true)]
    mode: Vec<String>,

    #[command(flatten)]
    monitor: MonitorOptions,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    // A mistake in the options must not leave a new adapter behind.
    options
        .monitor
        .values(&options.mode, None, Blanking::Usual)?;
    let lock = ChangeLock::acquire()?;
    let free = match global.device() {
        Some(device) => FreeTarget::on_device(&lock, device)?,
        None => FreeTarget::on_default_adapter(&lock)?,
    };
    let target = &free.target;
    let connector = &free.connector;

    // A user who is not told the connector cannot remove the monitor, so no signal may come between.
    let _signals = BlockedSignals::new()?;
    let plain = hotplug::plain_blanking(target);
    let values = options.monitor.values(&options.mode, None, plain)?;
    // The new monitor has nothing of the target's last one.
    hotplug::connect(&lock, target, [monitor::defaults(), values].concat())?;
    let done = Done::new(target, connector.clone(), Some(connector.clone()));
    global.print(done).or_else(|error| {
        target.set("connected", "0")?;
        Err(error)
    })
}

/// A target with no monitor, which no other `add` takes while this lives.
struct FreeTarget {
    target: Directory,
    connector: String,
    _lock: AdapterLock,
}

impl FreeTarget {
    fn on(adapter: &Directory, adapter_lock: AdapterLock) -> Option<Self> {
        let mut free = adapter
            .connectors()
            .into_iter()
            .filter(|(target, _)| target.get("connected").as_deref() == Some("0"));
        let (target, connector) = match adapter_lock {
            AdapterLock::Held { .. } => free.next()?,
            // The lock's holder may be a suspended `add`, which has chosen the first.
            AdapterLock::TimedOut => free.next_back()?,
        };
        Some(Self {
            target,
            connector,
            _lock: adapter_lock,
        })
    }

    /// Finds one on the adapter that the user has named.
    fn on_device(lock: &ChangeLock, device: &str) -> Result<Self> {
        let adapter = Directory::find_adapter(device)?;
        let name = adapter.adapter();
        ensure!(adapter.is_enabled(), "{name} is not enabled");
        Self::on(&adapter, lock.lock_adapter(&adapter)?)
            .with_context(|| format!("{name} has no free connector; try: vidpnctl remove"))
    }

    /// Finds one on the default adapters. Root makes a further adapter if it has to.
    fn on_default_adapter(lock: &ChangeLock) -> Result<Self> {
        let (defaults, others): (Vec<_>, _) = Directory::chosen(None)?
            .into_iter()
            .partition(|adapter| is_default(adapter.adapter()));
        for adapter in &defaults {
            let adapter_lock = lock.lock_adapter(adapter)?;
            if matches!(adapter_lock, AdapterLock::TimedOut) {
                continue;
            }
            if let Some(free) = Self::on(adapter, adapter_lock) {
                return Ok(free);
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
        let name = iter::once(NAME.to_owned())
            .chain((2..=u8::MAX).map(|number| format!("{NAME}-{number}")))
            .find(|name| Directory::named(name).is_none())
            .context("there are too many adapters")?;
        let text = default_adapter::description(&name);
        let checked = description::parse(Path::new(&name), &text, &file::read_edid)?;
        virtual_adapter::create(lock, &checked)?;
        Self::on_device(lock, &name)
    }
}
