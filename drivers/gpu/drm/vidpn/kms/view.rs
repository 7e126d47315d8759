// SPDX-License-Identifier: GPL-2.0

//! A card at one moment, for those who ask about it.

use super::{
    Card,
    Driver, //
};
use crate::{
    adapter::Profile,
    network::{
        ListKind,
        Monitor,
        Names,
        Network, //
    },
    query::Snapshot, //
};
use kernel::{
    drm,
    fmt,
    prelude::*,
    sync::{
        aref::ARef,
        Arc, //
    }, //
};

/// All that a question needs of a card. It holds no lock, and can outlive the adapter.
pub(crate) struct View {
    drm: ARef<drm::Device<Driver>>,
    profile: Arc<Profile>,
    monitors: Arc<KVec<Monitor>>,
    committed: Arc<Network>,
    list_kind: ListKind,
    crtc_ids: KVec<u32>,
    connector_ids: KVec<u32>,
}

impl Card<'_> {
    /// Returns the card as it is now.
    pub(crate) fn view(&self) -> Result<View> {
        let (mut crtc_ids, mut connector_ids) = (KVec::new(), KVec::new());
        for source in 0..self.capabilities().sources {
            let crtc = self.drm.crtc(source.into()).ok_or(ENODEV)?;
            crtc_ids.push(crtc.id(), GFP_KERNEL)?;
        }
        for target in self.targets() {
            let connector = self.drm.connector(target.into()).ok_or(ENODEV)?;
            connector_ids.push(connector.id(), GFP_KERNEL)?;
        }
        Ok(View {
            drm: self.drm.clone(),
            profile: self.profile.clone(),
            monitors: self.monitors()?,
            committed: self.committed(),
            list_kind: self.list_kind(),
            crtc_ids,
            connector_ids,
        })
    }
}

impl View {
    /// Returns it in the form that [`crate::query`] answers from.
    pub(crate) fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            capabilities: &self.profile.capabilities,
            monitors: &self.monitors,
            committed: &self.committed,
            list_kind: self.list_kind,
            crtc_ids: &self.crtc_ids,
            connector_ids: &self.connector_ids,
            names: self,
        }
    }
}

impl Names for View {
    fn target(&self, f: &mut fmt::Formatter<'_>, target: u8) -> fmt::Result {
        match self.drm.connector(target.into()) {
            Some(connector) => f.write_str(connector.name()),
            None => ().target(f, target),
        }
    }

    fn link(&self, f: &mut fmt::Formatter<'_>, link: u8) -> fmt::Result {
        let name = self.profile.link_names.get(usize::from(link));
        match name.and_then(|name| name.to_str().ok()) {
            Some(name) => f.write_str(name),
            None => ().link(f, link),
        }
    }
}
