// SPDX-License-Identifier: GPL-2.0

//! The last refused commits.

use super::Card;
use crate::{
    network::{
        Network,
        Refusal, //
    },
    query::RefusedCommit, //
};
use kernel::{
    prelude::*,
    time::{
        ClockSource,
        Monotonic, //
    }, //
};

/// How many are kept.
const KEPT: usize = 16;

/// The last refusals, oldest first. Their room is set aside, so that none is lost.
pub(super) struct Refusals(KVec<RefusedCommit>);

impl Refusals {
    pub(super) fn new() -> Result<Self> {
        Ok(Self(KVec::with_capacity(KEPT, GFP_KERNEL)?))
    }

    pub(super) fn record(&mut self, command: [u8; 16], refusal: Refusal, network: &Network) {
        let commit = RefusedCommit {
            sequence: self.0.last().map_or(0, |last| last.sequence) + 1,
            time_ns: Monotonic::ktime_get().unsigned_abs(),
            command,
            signals: core::array::from_fn(|target| network.target_modes(target as u8)?.pinned()),
            refusal,
        };
        if self.0.len() == KEPT {
            self.0.rotate_left(1);
            self.0.pop();
        }
        // There is room for `KEPT`.
        let _ = self.0.push_within_capacity(commit);
    }
}

impl Card<'_> {
    /// Returns a copy of the last refused commits, oldest first.
    pub(crate) fn refusals(&self) -> Result<KVec<RefusedCommit>> {
        let mut copy = KVec::new();
        copy.extend_from_slice(&self.refusals.lock().0, GFP_KERNEL)?;
        Ok(copy)
    }
}
