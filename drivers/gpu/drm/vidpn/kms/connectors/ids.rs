// SPDX-License-Identifier: GPL-2.0

//! Which connector each target has.
//!
//! A dock's targets lose their connectors when it is undocked, and get new ones when it comes back.
//! A CRTC can stay bound to an old one, and a commit can be under way meanwhile. So whatever refers
//! to a target by way of a connector keeps that connector's id, and counts only while it matches.

use crate::{
    kms::Labels,
    network::prelude::*, //
};

/// By target: the id of a connector, or zero for none.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct ConnectorIds([u32; MAX_TARGETS]);

impl ConnectorIds {
    /// Returns those that a card has now.
    pub(crate) fn now(labels: &Labels) -> Self {
        let mut ids = Self::default();
        for target in labels.targets() {
            ids.set(target, labels.connector_id(target).unwrap_or(0));
        }
        ids
    }

    pub(crate) fn get(&self, target: TargetId) -> Option<u32> {
        let id = self.0.get(usize::from(target)).copied();
        id.filter(|&id| id != 0)
    }

    pub(crate) fn set(&mut self, target: TargetId, id: u32) {
        self.0[target] = id;
    }

    /// Returns whether this has the connector that `target` has now.
    pub(crate) fn is_current(&self, target: TargetId, labels: &Labels) -> bool {
        self.get(target)
            .is_some_and(|id| labels.connector_id(target) == Some(id))
    }

    /// Returns the targets for which `other` has something else.
    pub(crate) fn differences(&self, other: &Self) -> Set<TargetId> {
        if self == other {
            return Set::EMPTY;
        }
        let differs = |&target: &TargetId| self.0[target] != other.0[target];
        TargetId::all().filter(differs).collect()
    }
}
