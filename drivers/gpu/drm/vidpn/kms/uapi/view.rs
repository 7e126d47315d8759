// SPDX-License-Identifier: GPL-2.0

//! A card at one moment, for those who ask about it.

use super::lease::Lease;
use crate::{
    kms::{
        state::{
            CardState,
            Committed, //
        },
        Labels, //
    },
    network::{
        ListKind,
        Member,
        Set, //
    },
    query::{
        PortStatus,
        RefusedCommit,
        Snapshot, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// All that a question needs of a card. It holds no lock, and can outlive the adapter.
pub(super) struct View {
    labels: Labels,
    state: Arc<CardState>,
    /// What takes the place of `state` where the caller sees only some objects: it is a lessee, or
    /// a link is undocked.
    lease: Option<KBox<Lease>>,
    is_lessee: bool,
    list_kind: ListKind,
    status: PortStatus,
    crtc_ids: KVec<u32>,
    connector_ids: KVec<u32>,
}

impl View {
    /// Returns the view of a caller that `sees` the objects with some ids.
    pub(super) fn new(
        committed: &Committed,
        status: impl FnOnce(&CardState) -> PortStatus,
        sees: impl Fn(u32) -> bool,
    ) -> Result<Self> {
        let labels = committed.labels.clone();
        let mut crtc_ids = KVec::new();
        let mut connector_ids = KVec::new();
        let if_seen = |id| if sees(id) { id } else { 0 };
        for source in 0..labels.profile.capabilities.sources {
            let crtc = labels.drm.crtc(source.into()).ok_or(ENODEV)?;
            crtc_ids.push(if_seen(crtc.id()), GFP_KERNEL)?;
        }
        let state = committed.get();
        let mut status = status(&state);
        let mut is_lessee = crtc_ids.contains(&0);
        for target in labels.targets() {
            let id = state.connectors.get(target).map(if_seen);
            // The state follows a moment after a connector has gone.
            let id = id.filter(|_| state.connectors.is_current(target, &labels));
            if id.is_none() {
                status.undocked = status.undocked.with(target);
            }
            is_lessee |= id == Some(0);
            connector_ids.push(id.unwrap_or(0), GFP_KERNEL)?;
        }
        let is_partial = is_lessee || connector_ids.contains(&0);
        let lease =
            is_partial.then(|| Lease::new(&state, visible(&crtc_ids), visible(&connector_ids)));
        Ok(Self {
            labels,
            lease: lease.transpose()?,
            is_lessee,
            status,
            state,
            list_kind: committed.list_kind,
            crtc_ids,
            connector_ids,
        })
    }

    /// Removes from `log` all that the caller may not know of.
    pub(super) fn censor(&self, log: &mut KVec<RefusedCommit>) {
        if let Some(lease) = self.lease.as_ref().filter(|_| self.is_lessee) {
            log.retain(|commit| commit.narrow(lease.targets));
        }
    }

    /// Returns it in the form that [`crate::query`] answers from.
    pub(super) fn snapshot(&self) -> Snapshot<'_> {
        let (capabilities, monitors, committed) = match &self.lease {
            Some(lease) => (&lease.caps, &lease.monitors, &lease.committed),
            None => (
                &self.state.monitors.caps,
                &self.state.monitors.list,
                &self.state.network,
            ),
        };
        Snapshot {
            capabilities,
            monitors,
            committed,
            list_kind: self.list_kind,
            status: self.status,
            crtc_ids: &self.crtc_ids,
            connector_ids: &self.connector_ids,
            names: &self.labels,
        }
    }
}

/// Returns the sources or targets whose object ids the caller may see.
fn visible<T: Member>(ids: &[u32]) -> Set<T> {
    let seen = (0..).zip(ids).filter(|(_, &id)| id != 0);
    seen.filter_map(|(index, _)| T::from_bit(index)).collect()
}
