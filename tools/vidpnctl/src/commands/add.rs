// SPDX-License-Identifier: GPL-2.0

//! `add`: plugs a virtual monitor into a free connector.

use super::options::Global;
use crate::{
    backend::{
        configfs::Directory,
        default_adapter::{self, is_pooled, NAME},
        hotplug,
        signals::Deferred,
        transaction::{AdapterLock, Turn},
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
    add(global.device(), options, |done| global.print(done))
}

/// A target with no monitor, which no other `add` takes while this lives.
struct Vacancy {
    target: Directory,
    connector: String,
    _lock: AdapterLock,
}

impl Vacancy {
    fn on(adapter: &Directory, lock: AdapterLock) -> Option<Self> {
        let mut free = adapter
            .connectors()
            .into_iter()
            .filter(|(target, _)| target.get("connected").as_deref() == Some("0"));
        let (target, connector) = match lock {
            AdapterLock::Held { .. } => free.next()?,
            // If the lock's holder is an `add` that has been stopped, it has taken the first.
            AdapterLock::Withheld => free.next_back()?,
        };
        Some(Self {
            target,
            connector,
            _lock: lock,
        })
    }

    /// Finds one on the adapter that the user has named.
    fn on_device(turn: &Turn, device: &str) -> Result<Self> {
        let adapter = Directory::find_adapter(device)?;
        let name = adapter.adapter();
        ensure!(adapter.is_enabled(), "{name} is not enabled");
        Self::on(&adapter, turn.lock_adapter(&adapter)?)
            .with_context(|| format!("{name} has no free connector; try: vidpnctl remove"))
    }

    /// Finds one on the adapters of `add`. Root makes a further adapter if it has to.
    fn in_pool(turn: &Turn) -> Result<Self> {
        let (pooled, others): (Vec<_>, _) = Directory::chosen(None)?
            .into_iter()
            .partition(|adapter| is_pooled(adapter.adapter()));
        for adapter in &pooled {
            let lock = turn.lock_adapter(adapter)?;
            if matches!(lock, AdapterLock::Withheld) {
                continue;
            }
            if let Some(vacancy) = Self::on(adapter, lock) {
                return Ok(vacancy);
            }
        }
        if !turn.is_root() {
            let names = |all: &[Directory]| join(all.iter().map(Directory::adapter), ", ");
            ensure!(
                pooled.is_empty(),
                "{} has no free connector; try: vidpnctl remove",
                names(&pooled)
            );
            bail!("choose an adapter with --device: {}", names(&others));
        }
        let name = iter::once(NAME.to_owned())
            .chain((2..=u8::MAX).map(|number| format!("{NAME}-{number}")))
            .find(|name| Directory::named(name).is_none())
            .context("there are too many adapters")?;
        virtual_adapter::make(
            turn,
            &description::parse(
                Path::new(&name),
                &default_adapter::description(&name),
                &file::read_edid,
            )?,
        )?;
        Self::on_device(turn, &name)
    }
}

/// Adds a monitor, and has `tell` give the user its connector.
fn add<T>(device: Option<&str>, add: &Options, tell: impl FnOnce(Done) -> Result<T>) -> Result<T> {
    // A mistake in the options must not leave a new adapter behind.
    add.monitor.values(&add.mode, None, Blanking::Usual)?;
    let turn = Turn::take()?;
    let vacancy = match device {
        Some(device) => Vacancy::on_device(&turn, device)?,
        None => Vacancy::in_pool(&turn)?,
    };
    let target = &vacancy.target;
    let connector = &vacancy.connector;

    // Whoever does not learn the connector cannot remove the monitor.
    let _signals = Deferred::new()?;
    let values = add
        .monitor
        .values(&add.mode, None, hotplug::plain_blanking(target))?;
    // The new monitor has nothing of the target's last one.
    hotplug::connect(&turn, target, [monitor::defaults(), values].concat())?;
    let done = Done::new(target, connector.clone(), Some(connector.clone()));
    tell(done).or_else(|error| {
        target.set("connected", "0")?;
        Err(error)
    })
}
