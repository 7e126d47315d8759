// SPDX-License-Identifier: GPL-2.0

//! `add` and `remove`: virtual monitors on adapters that the user need not describe.
//!
//! Such an adapter comes when it is first needed, and stays. A desktop copes badly with a card that
//! goes and comes back: mutter crashes.

use crate::{
    cli::{self, Plug},
    configfs::Directory,
    manage::{self, Done},
    output::{join, Report},
    plug,
    signals::Deferred,
    toml_file,
    turn::{AdapterLock, Turn},
};
use anyhow::{bail, ensure, Context, Result};
use std::{iter, path::Path};
use toml_edit::{value, ArrayOfTables, DocumentMut, Table};

/// The name of the first adapter. Those after it end in a number.
pub const NAME: &str = "monitors";

const TARGETS: usize = 4;

/// Returns an adapter's description. With no overlays, desktops put all but the cursor on one plane,
/// which a stream need not copy.
pub fn description(name: &str) -> String {
    let target = Table::from_iter([("connected", false)]);
    let mut document = DocumentMut::new();
    document["name"] = value(name);
    document["overlays"] = value(0);
    document["targets"] = ArrayOfTables::from_iter(vec![target; TARGETS]).into();
    document.to_string()
}

/// Returns whether `add` uses the adapter of this name without being told to.
pub fn is_pooled(adapter: &str) -> bool {
    match adapter.split_once('-') {
        Some((name, number)) => name == NAME && number.parse::<u8>().is_ok(),
        None => adapter == NAME,
    }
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
        manage::make(
            turn,
            &toml_file::parse(
                Path::new(&name),
                &description(&name),
                &crate::input::read_edid,
            )?,
        )?;
        Self::on_device(turn, &name)
    }
}

/// Adds a monitor, and has `tell` give the user its connector.
pub fn add<T>(
    device: Option<&str>,
    add: &cli::Add,
    tell: impl FnOnce(Done) -> Result<T>,
) -> Result<T> {
    let wanted = Plug {
        connector: String::new(),
        mode: add.mode.clone(),
        edid: None,
        monitor: add.monitor.clone(),
    };
    plug::check(&wanted)?;
    let turn = Turn::take()?;
    let vacancy = match device {
        Some(device) => Vacancy::on_device(&turn, device)?,
        None => Vacancy::in_pool(&turn)?,
    };
    let target = &vacancy.target;
    let connector = &vacancy.connector;

    // Whoever does not learn the connector cannot remove the monitor.
    let _signals = Deferred::new()?;
    plug::plug_new(&turn, target, &wanted)?;
    let done = Done::new(target, connector.clone(), Some(connector.clone()));
    tell(done).or_else(|error| {
        target.set("connected", "0")?;
        Err(error)
    })
}

/// Unplugs a monitor.
pub fn remove(device: Option<&str>, connector: &str) -> Result<impl Report> {
    let (target, connector) = plug::disconnect(device, connector)?;
    let message = format!("Removed {connector}");
    Ok(Done::new(&target, message, Some(connector)))
}
