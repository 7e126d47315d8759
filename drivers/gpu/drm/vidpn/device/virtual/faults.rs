// SPDX-License-Identifier: GPL-2.0

//! The faults that a running adapter has been told to have: commits that fail, and EDIDs that
//! cannot be read yet.

use super::description::{
    EdidFault,
    Failures, //
};
use crate::{
    adapter::{
        EdidPoll,
        Unreadable, //
    },
    network::{
        prelude::*,
        Failure, //
    }, //
};
use kernel::{
    new_mutex,
    prelude::*,
    sync::Mutex,
    time::{
        Instant,
        Monotonic, //
    }, //
};

/// How far a monitor's EDID has got.
#[derive(Clone, Copy)]
enum Edid {
    Whole,
    /// It arrives so many milliseconds after this time.
    Late(Instant<Monotonic>, u32),
    /// It is damaged, and no client has probed it yet.
    Damaged,
    /// A client has found it damaged. The next probe reads it whole.
    Misread,
}

/// The faults that are yet to come or to end.
#[pin_data]
pub(super) struct Faults {
    #[pin]
    failures: Mutex<Failures>,
    #[pin]
    edids: Mutex<[Edid; MAX_TARGETS]>,
}

impl Faults {
    pub(super) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            failures <- new_mutex!(Failures::NONE),
            edids <- new_mutex!([Edid::Whole; MAX_TARGETS]),
        })
    }

    /// Returns the failures that are left.
    pub(super) fn failures(&self) -> Failures {
        *self.failures.lock()
    }

    /// Replaces the failures that are left.
    pub(super) fn set_failures(&self, failures: Failures) {
        *self.failures.lock() = failures;
    }

    /// Uses up a failure, if one is left.
    pub(super) fn take_failure(&self) -> Option<Failure> {
        let mut left = self.failures.lock();
        left.count = left.count.checked_sub(1)?;
        Some(left.failure)
    }

    /// Starts the fault of a target's new monitor, and ends that of the old one.
    pub(super) fn plug(&self, target: TargetId, fault: Option<EdidFault>) {
        self.edids.lock()[target] = match fault {
            None => Edid::Whole,
            Some(EdidFault::Late(delay_ms)) => Edid::Late(Instant::now(), delay_ms),
            Some(EdidFault::Damaged) => Edid::Damaged,
        };
    }

    /// Returns what cannot be read of the EDID on a target.
    pub(super) fn unreadable(&self, target: TargetId) -> Option<Unreadable> {
        match self.edids.lock()[target] {
            Edid::Whole => None,
            Edid::Late(..) => Some(Unreadable::Whole),
            Edid::Damaged | Edid::Misread => Some(Unreadable::LastBlock),
        }
    }

    /// Moves each EDID on by the time that has passed, and that of `probed` by a client's probe.
    pub(super) fn poll_edids(&self, probed: Option<TargetId>) -> EdidPoll {
        let mut poll = EdidPoll::default();
        for (target, edid) in TargetId::all().zip(self.edids.lock().iter_mut()) {
            *edid = match *edid {
                Edid::Late(since, delay_ms) => {
                    let passed_ms = since.elapsed().as_millis().try_into().unwrap_or(u32::MAX);
                    if passed_ms < delay_ms {
                        let left_ms = delay_ms - passed_ms;
                        poll.next_ms = Some(poll.next_ms.map_or(left_ms, |ms| ms.min(left_ms)));
                        continue;
                    }
                    Edid::Whole
                }
                // This counts as news too, since the card may not have heard of the plug yet.
                Edid::Damaged if probed == Some(target) => Edid::Misread,
                Edid::Misread if probed == Some(target) => Edid::Whole,
                _ => continue,
            };
            poll.has_news = true;
        }
        poll
    }
}
