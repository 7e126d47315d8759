// SPDX-License-Identifier: GPL-2.0

//! Keeps Ctrl-C and its like from ending a command between two steps.

use nix::sys::signal::{SigSet, SigmaskHow};

/// A guard that blocks signals. They are delivered when it is dropped.
pub struct BlockedSignals {
    former_mask: SigSet,
}

impl BlockedSignals {
    pub fn new() -> nix::Result<Self> {
        let former_mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
        Ok(Self { former_mask })
    }
}

impl Drop for BlockedSignals {
    fn drop(&mut self) {
        // This fails only for a request that is not valid.
        let _ = self.former_mask.thread_set_mask();
    }
}
