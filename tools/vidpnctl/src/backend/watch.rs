// SPDX-License-Identifier: GPL-2.0

//! Waits for what a desktop does with one connector.

use super::adapter::{Adapter, Target};
use anyhow::Result;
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

/// A connector and its card, as they were when the driver was last asked.
pub struct Watch {
    adapter: Adapter,
    connector_id: u32,
    /// The number of the last commit that was refused before the watch began.
    old_refusal: Option<u64>,
}

impl Watch {
    pub fn new(adapter: Adapter, connector: &str) -> Result<Self> {
        Ok(Self {
            connector_id: adapter.target(connector)?.id,
            old_refusal: adapter.refusals()?.last().map(|refusal| refusal.sequence),
            adapter,
        })
    }

    /// Asks the driver until `is_done` says so, and returns whether that was within `timeout`.
    pub fn until(
        &mut self,
        timeout: Duration,
        mut is_done: impl FnMut(&Self) -> Result<bool>,
    ) -> Result<bool> {
        let start = Instant::now();
        loop {
            self.update()?;
            if is_done(self)? {
                return Ok(true);
            }
            if start.elapsed() >= timeout {
                return Ok(false);
            }
            thread::sleep(INTERVAL);
        }
    }

    /// Asks the driver once.
    pub fn update(&mut self) -> Result<()> {
        self.adapter = self.adapter.ask_again()?;
        Ok(())
    }

    pub fn target(&self) -> Result<&Target> {
        self.adapter.target_by_id(self.connector_id)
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
        if self.target().ok()?.port.flags & records::PORT_PINNED == 0 {
            return None;
        }
        let mut paths = self.adapter.paths.iter();
        let path = paths.find(|path| path.connector_id == self.connector_id)?;
        path.timing.try_into().ok()
    }

    /// Returns why the driver has last refused to light the connector since the watch began.
    pub fn refusal(&self) -> Result<Option<String>> {
        let lights_it = |refusal: &&records::Refusal| {
            let mut heads = refusal.heads.iter().take(refusal.count as usize);
            heads.any(|head| head.connector_id == self.connector_id)
        };
        let refusals = self.adapter.refusals()?;
        let last = refusals.iter().rfind(lights_it);
        let new = last.filter(|refusal| Some(refusal.sequence) > self.old_refusal);
        Ok(new.map(|refusal| Text(&refusal.reason.text).to_string()))
    }
}
