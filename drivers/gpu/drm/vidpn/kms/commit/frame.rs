// SPDX-License-Identifier: GPL-2.0

//! The driver's part of a CRTC's state.

use super::setting::Setting;
use crate::{
    adapter::{
        Changes,
        Cursor,
        Scanout, //
    },
    kms::state::CardState,
    network::prelude::*, //
};
use kernel::{
    drm::kms::Pace,
    sync::Arc, //
};

/// What a commit leaves on one CRTC.
#[derive(Default)]
pub(crate) struct Frame {
    /// What it asks of the adapter, unless it is disabled.
    pub(super) setting: Option<Setting>,
    /// The state in which its head last changed. A flip is compared with that, and needs no lock.
    pub(super) checked: Option<Arc<CardState>>,
    /// What it shows and what is new in that, unless it is disabled or blanked. A test-only commit
    /// never fills this in.
    pub(crate) picture: Option<(Arc<Scanout>, Changes)>,
    /// When its picture is shown.
    pub(crate) pace: Pace,
    /// The targets that it had before.
    pub(crate) former_targets: Set<TargetId>,
}

impl Frame {
    pub(crate) fn targets(&self) -> Set<TargetId> {
        let setting = self.setting.as_ref();
        setting.map_or(Set::EMPTY, |setting| setting.route.targets())
    }

    pub(crate) fn scanout(&self) -> Option<&Arc<Scanout>> {
        self.picture.as_ref().map(|(scanout, _)| scanout)
    }

    /// Returns the cursor, if the host draws it.
    pub(crate) fn cursor(&self) -> Option<&Cursor> {
        self.scanout()?.cursor.as_ref()
    }
}
