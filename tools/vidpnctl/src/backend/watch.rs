// SPDX-License-Identifier: GPL-2.0

//! Waits for what a desktop does with one connector.

use super::{
    adapter::{Adapter, Target},
    port::Port,
};
use anyhow::{Context, Result};
use std::{
    thread,
    time::{Duration, Instant},
};
use vidpn_model::{
    network::Signal,
    query::{records, Text},
};

/// The driver sends no event for a commit, so it is asked this often.
const INTERVAL: Duration = Duration::from_millis(25);

/// A refusal that is this recent when a wait begins may be a part of what is waited for.
const RECENT_MS: u64 = 2000;

/// Calls `is_done` until it says so, and returns whether that was within `timeout`. It is called
/// once at least.
pub fn poll(timeout: Duration, mut is_done: impl FnMut() -> Result<bool>) -> Result<bool> {
    let start = Instant::now();
    while !is_done()? {
        if start.elapsed() >= timeout {
            return Ok(false);
        }
        thread::sleep(INTERVAL);
    }
    Ok(true)
}

/// A connector and its card, as they were when the driver was last asked.
pub struct Watch {
    adapter: Adapter,
    /// The name that the connector has, or last had.
    name: String,
    /// What finds the connector again after it has left the card.
    port: Option<Port>,
    is_away: bool,
    /// The number of the last commit that was refused before the watch began.
    old_refusal: Option<u64>,
}

impl Watch {
    pub fn new(adapter: Adapter, connector: &str) -> Result<Self> {
        Ok(Self {
            name: adapter.target(connector)?.name.clone(),
            port: None,
            is_away: false,
            old_refusal: adapter.refusals()?.last().map(|refusal| refusal.sequence),
            adapter,
        })
    }

    /// Watches the port that `name` stands for on a virtual adapter, whatever connector it has.
    pub fn of_port(port: Port, name: &str) -> Result<Self> {
        let card = port.adapter().card().context("the adapter is gone")?;
        let adapter = Adapter::open(&format!("/dev/dri/{card}"))?;
        let refusals = adapter.refusals()?;
        let old = refusals.iter().rfind(|refusal| refusal.age_ms > RECENT_MS);
        Ok(Self {
            name: name.trim().to_owned(),
            port: Some(port),
            is_away: true,
            old_refusal: old.map(|refusal| refusal.sequence),
            adapter,
        })
    }

    /// Asks the driver until `is_done` says so, and returns whether that was within `timeout`.
    pub fn until(
        &mut self,
        timeout: Duration,
        mut is_done: impl FnMut(&Self) -> Result<bool>,
    ) -> Result<bool> {
        poll(timeout, || {
            self.update()?;
            is_done(self)
        })
    }

    /// Asks the driver once.
    pub fn update(&mut self) -> Result<()> {
        if let Some(port) = &mut self.port {
            let current = port.current();
            self.is_away = current.is_none();
            if let Some((_, name)) = current {
                self.name = name;
            }
        }
        self.adapter = self.adapter.ask_again()?;
        Ok(())
    }

    /// Returns the name that the connector has, or last had.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the connector, unless it has left the card.
    pub fn target(&self) -> Option<&Target> {
        self.adapter
            .target(&self.name)
            .ok()
            .filter(|_| !self.is_away)
    }

    /// Returns whether the connector is there, and has one of the `PORT_*` flags.
    pub fn has(&self, flag: u32) -> bool {
        self.target()
            .is_some_and(|target| target.port.flags & flag != 0)
    }

    /// Returns whether a client has probed every connector since a monitor last came or went.
    ///
    /// Desktops probe them in turn, so one that has reached the last is done with the others.
    pub fn is_read(&self) -> bool {
        let mut targets = self.adapter.targets.iter();
        targets.all(|target| target.port.flags & records::PORT_UNREAD == 0)
    }

    /// Returns the signal with which a client, and not the console, has lit the connector.
    pub fn client_signal(&self) -> Option<Signal> {
        let target = self.target().filter(|_| self.has(records::PORT_PINNED))?;
        let mut paths = self.adapter.paths.iter();
        let path = paths.find(|path| path.connector_id == target.id)?;
        path.timing.try_into().ok()
    }

    /// Returns that signal if the monitor shows the client's picture in it by now.
    pub fn shown_signal(&self) -> Option<Signal> {
        let is_shown = self.target()?.is_connected()
            && self.has(records::PORT_SIGNAL)
            && !self.has(records::PORT_CHANGING);
        self.client_signal().filter(|_| is_shown)
    }

    /// Returns why the driver has last refused to light the connector since the watch began.
    pub fn refusal(&self) -> Result<Option<String>> {
        let id = self.target().map(|target| target.id);
        let lights_it = |refusal: &&records::Refusal| {
            let mut heads = refusal.heads.iter().take(refusal.count as usize);
            heads.any(|head| Some(head.connector_id) == id)
        };
        let refusals = self.adapter.refusals()?;
        let last = refusals.iter().rfind(lights_it);
        let new = last.filter(|refusal| Some(refusal.sequence) > self.old_refusal);
        Ok(new.map(|refusal| Text(&refusal.reason.text).to_string()))
    }
}
