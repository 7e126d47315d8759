// SPDX-License-Identifier: GPL-2.0

//! The targets whose monitors last only as long as an open file.
//!
//! configfs hands over what was written to a binary file when that is closed for the last time,
//! which also happens if its process is killed. It does not say which open file that was. So the
//! owner writes a secret token both to such a file and to the target, and the two are matched here.

use super::description::Name;
use crate::adapter::Permit;
use kernel::{
    drm::kms::caller,
    prelude::*,
    task::Kuid, //
};

/// One user's hold on a target.
struct Tie {
    target: usize,
    token: Name,
    permit: Permit,
}

/// The ties of a running adapter. A target has one at most.
#[derive(Default)]
pub(super) struct Ties(KVec<Tie>);

impl Ties {
    fn get(&self, target: usize) -> Option<&Tie> {
        self.0.iter().find(|tie| tie.target == target)
    }

    /// Ties a target that has no tie yet.
    pub(super) fn add(&mut self, target: usize, token: Name, permit: Permit) -> Result {
        let tie = Tie {
            target,
            token,
            permit,
        };
        Ok(self.0.push(tie, GFP_KERNEL)?)
    }

    pub(super) fn remove(&mut self, target: usize) {
        self.0.retain(|tie| tie.target != target);
    }

    /// Returns whether a target is tied with `token`, which may have white space around it.
    pub(super) fn has(&self, target: usize, token: &[u8]) -> bool {
        self.get(target)
            .is_some_and(|tie| tie.token.as_str().as_bytes() == token.trim_ascii())
    }

    /// Returns the number of the user who has tied a target.
    pub(super) fn user(&self, target: usize) -> Option<u32> {
        Some(self.get(target)?.permit.user().into_uid_in_current_ns())
    }

    /// Returns [`Self::user`] if the tie keeps the caller out: if that is neither its user nor root.
    pub(super) fn other_user(&self, target: usize) -> Option<u32> {
        let is_own = self.get(target)?.permit.user() == Kuid::current_euid();
        self.user(target).filter(|_| !is_own && !caller::is_admin())
    }

    /// Returns a target whose user has lost the right to it.
    pub(super) fn lapsed(&self) -> Option<usize> {
        let tie = self.0.iter().find(|tie| tie.permit.check().is_err())?;
        Some(tie.target)
    }
}
