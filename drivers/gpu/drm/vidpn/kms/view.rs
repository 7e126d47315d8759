// SPDX-License-Identifier: GPL-2.0

//! A card at one moment, for those who ask about it.

use super::{
    state::{
        Committed,
        State, //
    },
    Labels, //
};
use crate::{
    network::ListKind,
    query::Snapshot, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// All that a question needs of a card. It holds no lock, and can outlive the adapter.
pub(super) struct View {
    labels: Labels,
    state: Arc<State>,
    list_kind: ListKind,
    crtc_ids: KVec<u32>,
    connector_ids: KVec<u32>,
}

impl View {
    pub(super) fn new(committed: &Committed) -> Result<Self> {
        let labels = committed.labels.clone();
        let (mut crtc_ids, mut connector_ids) = (KVec::new(), KVec::new());
        for source in 0..labels.profile.capabilities.sources {
            let crtc = labels.drm.crtc(source.into()).ok_or(ENODEV)?;
            crtc_ids.push(crtc.id(), GFP_KERNEL)?;
        }
        for target in labels.targets() {
            let connector = labels.drm.connector(target.into()).ok_or(ENODEV)?;
            connector_ids.push(connector.id(), GFP_KERNEL)?;
        }
        Ok(Self {
            labels,
            state: committed.get(),
            list_kind: committed.list_kind,
            crtc_ids,
            connector_ids,
        })
    }

    /// Returns it in the form that [`crate::query`] answers from.
    pub(super) fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            capabilities: &self.state.monitors.caps,
            monitors: &self.state.monitors.list,
            committed: &self.state.network,
            list_kind: self.list_kind,
            crtc_ids: &self.crtc_ids,
            connector_ids: &self.connector_ids,
            names: &self.labels,
        }
    }
}
