// SPDX-License-Identifier: GPL-2.0

//! The committed network, and which of its heads constrain the mode lists.
//!
//! This is a copy of the private object's state, so that readers need not wait for a commit.

use super::Card;
use crate::network::{
    Network,
    Set, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// The committed heads.
#[derive(Clone)]
pub(super) struct Pins {
    committed: Arc<Network>,
    /// The sources that the present master has committed. The console pins nothing.
    mastered: Set<u8>,
    /// Counts the changes that can affect a list.
    pub(super) generation: u64,
}

impl Pins {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            committed: Arc::new(Network::new(), GFP_KERNEL)?,
            mastered: Set::EMPTY,
            generation: 0,
        })
    }

    /// Notes a commit that left `network`, if it changed that, and that pins `sources`. Returns
    /// whether a list may have changed.
    pub(super) fn commit(&mut self, network: Option<&Arc<Network>>, sources: Set<u8>) -> bool {
        if let Some(network) = network {
            self.committed = network.clone();
        }
        let repinned = network.is_some() && !self.mastered.is_empty();
        self.set_mastered(self.mastered | sources, repinned)
    }

    /// Notes that the master has gone. Returns whether a list may have changed.
    pub(super) fn release(&mut self) -> bool {
        self.set_mastered(Set::EMPTY, false)
    }

    fn set_mastered(&mut self, mastered: Set<u8>, repinned: bool) -> bool {
        let changed = repinned || mastered != self.mastered;
        self.mastered = mastered;
        self.generation += u64::from(changed);
        changed
    }

    /// Returns the heads that the master has pinned.
    pub(super) fn pinned(&self) -> Result<Network> {
        let mut network = self.committed.try_clone()?;
        for source in (Set::all() - self.mastered).iter() {
            network.remove_source(source);
        }
        Ok(network)
    }
}

impl Card<'_> {
    /// Returns all committed heads, the console's too.
    pub(super) fn committed(&self) -> Arc<Network> {
        self.pins.lock().committed.clone()
    }

    /// Returns the heads that constrain the mode lists.
    pub(crate) fn pinned(&self) -> Result<Network> {
        self.pins.lock().pinned()
    }
}
