// SPDX-License-Identifier: GPL-2.0

//! Which targets have a signal, and from which commit.
//!
//! A head whose link has failed goes on flipping, but nothing reaches its monitor until its next
//! mode set. A frame can be shown before or after its commit is accepted, and a link can fail in
//! between. So the order of a failure and a mode set is taken from [`CardState::serial`].

use super::Frame;
use crate::{
    kms::state::CardState,
    network::prelude::*,
    query::PortStatus, //
};
use kernel::sync::atomic::{
    Acquire,
    Atomic,
    Release, //
};

/// The signals of a card's targets. Each is written under its screen's lock, and read with none.
pub(crate) struct Signals {
    /// Whether a link that has failed loses its signal. A host's window can show any picture.
    has_cables: bool,
    /// By target: the serial of the last state in which its link was seen to have failed.
    failed_at: [Atomic<u64>; MAX_TARGETS],
    /// By target: the serial of the head that it is sent, or zero if it has no signal.
    sent_at: [Atomic<u64>; MAX_TARGETS],
}

impl Signals {
    pub(super) fn new(has_cables: bool) -> Self {
        Self {
            has_cables,
            failed_at: [const { Atomic::new(0) }; MAX_TARGETS],
            sent_at: [const { Atomic::new(0) }; MAX_TARGETS],
        }
    }

    /// Returns whether a target's link carries `frame`.
    pub(crate) fn carries(&self, target: TargetId, frame: &Frame) -> bool {
        let is_sound = |state: &CardState| {
            !state.network.failed.contains(target)
                && state.serial > self.failed_at[target].load(Acquire)
        };
        !self.has_cables || frame.checked.as_deref().is_some_and(is_sound)
    }

    /// Notes that a target is sent `frame`, or that it has no signal.
    pub(super) fn note_sent(&self, target: TargetId, frame: Option<&Frame>) {
        let state = frame.and_then(|frame| frame.checked.as_deref());
        self.sent_at[target].store(state.map_or(0, |state| state.serial), Release);
    }

    /// Notes that a target's link has failed in `state`, and returns whether that ends its signal.
    pub(super) fn note_failure(&self, target: TargetId, state: &CardState) -> bool {
        self.failed_at[target].store(state.serial, Release);
        self.has_cables && (1..=state.serial).contains(&self.sent_at[target].load(Acquire))
    }

    /// Returns what the targets are sent, as compared with their heads in `state`.
    pub(crate) fn status(&self, state: &CardState) -> PortStatus {
        let mut status = PortStatus::default();
        for target in TargetId::all() {
            let sent_at = self.sent_at[target].load(Acquire);
            if sent_at == 0 {
                continue;
            }
            status.signalled = status.signalled.with(target);
            let path = state.network.path(target);
            if path.is_none_or(|path| state.changed_at[path.source] != sent_at) {
                status.changing = status.changing.with(target);
            }
        }
        status
    }
}
