// SPDX-License-Identifier: GPL-2.0

//! The driver's part of a CRTC's state.

use super::setting::Setting;
use crate::{
    adapter::{
        Changes,
        Cursor,
        Position,
        Scanout, //
    },
    kms::{
        connectors::ConnectorIds,
        state::CardState,
        Labels, //
    },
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
    /// Whether the commit changes its head.
    pub(super) changes_head: bool,
    /// What it shows and what is new in that, unless it is disabled or blanked. A test-only commit
    /// never fills this in.
    pub(crate) picture: Option<(Arc<Scanout>, Changes)>,
    /// When its picture is shown.
    pub(crate) pace: Pace,
    /// The targets that it had before.
    pub(crate) former_targets: Set<TargetId>,
    /// The connectors that it had on those.
    pub(crate) former_connectors: ConnectorIds,
}

impl Frame {
    pub(crate) fn targets(&self) -> Set<TargetId> {
        let setting = self.setting.as_ref();
        setting.map_or(Set::EMPTY, |setting| setting.route.targets())
    }

    pub(super) fn connectors(&self) -> ConnectorIds {
        let setting = self.setting.as_ref();
        setting.map_or_else(Default::default, |setting| setting.route.connectors)
    }

    /// Returns whether it is bound to the connector that `target` has now.
    pub(crate) fn feeds(&self, target: TargetId, labels: &Labels) -> bool {
        let setting = self.setting.as_ref();
        setting.is_some_and(|setting| setting.route.connectors.is_current(target, labels))
    }

    /// Returns the targets on which it has let go of a connector.
    pub(crate) fn released(&self) -> Set<TargetId> {
        let now = self
            .setting
            .as_ref()
            .map(|setting| &setting.route.connectors);
        let is_released = |&target: &TargetId| {
            self.former_connectors.get(target) != now.and_then(|now| now.get(target))
        };
        self.former_targets.iter().filter(is_released).collect()
    }

    pub(crate) fn scanout(&self) -> Option<&Arc<Scanout>> {
        self.picture.as_ref().map(|(scanout, _)| scanout)
    }

    /// Returns the cursor, if the host draws it.
    pub(crate) fn cursor(&self) -> Option<&Cursor> {
        self.scanout()?.cursor.as_ref()
    }

    /// Returns the position of the cursor, whoever draws it.
    pub(crate) fn pointer(&self) -> Option<&Position> {
        let drawn = || self.scanout()?.pointer.as_deref();
        self.cursor().map(|cursor| &cursor.position).or_else(drawn)
    }
}
