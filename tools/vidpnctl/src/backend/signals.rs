// SPDX-License-Identifier: GPL-2.0

//! Keeps Ctrl-C and its like from ending a command between two steps.

use nix::sys::signal::{SigSet, SigmaskHow};

/// While this lives, every signal that can wait does so.
pub struct Deferred {
    former_mask: SigSet,
}

impl Deferred {
    pub fn new() -> nix::Result<Self> {
        let former_mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
        Ok(Self { former_mask })
    }
}

impl Drop for Deferred {
    fn drop(&mut self) {
        // This fails only for a request that is not valid.
        let _ = self.former_mask.thread_set_mask();
    }
}
