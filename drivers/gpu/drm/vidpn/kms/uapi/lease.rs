// SPDX-License-Identifier: GPL-2.0

//! The part of a card that a lessee may know of.

use crate::{
    kms::state::CardState,
    network::{
        prelude::*,
        Monitor, //
    }, //
};
use kernel::prelude::*;

/// The adapter as if it had only the leased sources and targets.
pub(super) struct Lease {
    pub(super) targets: Set<TargetId>,
    pub(super) caps: Capabilities,
    pub(super) monitors: KVec<Monitor>,
    pub(super) committed: Network,
}

impl Lease {
    #[inline(never)]
    pub(super) fn new(
        state: &CardState,
        sources: Set<SourceId>,
        targets: Set<TargetId>,
    ) -> Result<KBox<Self>> {
        let mut caps = state.monitors.caps.try_clone()?;
        for target in caps.targets.iter_mut() {
            target.sources = target.sources & sources;
        }
        let mut monitors = KVec::new();
        for monitor in targets.iter().filter_map(|t| state.monitors.get(t)) {
            monitors.push(monitor.try_clone()?, GFP_KERNEL)?;
        }
        let is_whole = |&source: &SourceId| (state.network.targets_of(source) - targets).is_empty();
        let whole = sources.iter().filter(is_whole).collect();
        let mut committed = state.network.copy_heads(whole)?;
        committed.failed = committed.failed & targets;
        let lease = Self {
            targets,
            caps,
            monitors,
            committed,
        };
        Ok(KBox::new(lease, GFP_KERNEL)?)
    }
}
