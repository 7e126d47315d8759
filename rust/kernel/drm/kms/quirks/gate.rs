// SPDX-License-Identifier: GPL-2.0

//! Keeping a driver's data while its hooks run.
//!
//! `drm_dev_enter()` would do that too, but all DRM devices share it: one hook that waits or works
//! for long would hold up the removal of every card in the system. Each device has its own gate.
//!
//! A `drm_dev_enter()` that held up only its own device would retire this file.

use crate::{
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Full,
            Relaxed, //
        },
        Completion, //
    }, //
};

/// The part of a gate's count that says that it is shut. The rest counts those who are inside.
const SHUT: usize = 1 << (usize::BITS - 1);

/// A count of the threads that use a driver's data, which can refuse more of them.
///
/// It is shut at first, is opened once, and is shut again for good.
#[pin_data]
pub(crate) struct Gate {
    count: Atomic<usize>,
    /// Completed by the last to leave after the gate has been shut again.
    #[pin]
    empty: Completion,
}

impl Gate {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            count: Atomic::new(SHUT),
            empty <- Completion::new(),
        })
    }

    pub(crate) fn open(&self) {
        self.count.xchg(0, Full);
    }

    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        self.count.load(Relaxed) < SHUT
    }

    /// Calls `f` inside the gate, unless that is shut.
    #[inline]
    pub(crate) fn pass<R>(&self, f: impl FnOnce() -> R) -> Option<R> {
        let mut count = self.count.load(Relaxed);
        loop {
            if count >= SHUT {
                return None;
            }
            match self.count.cmpxchg(count, count + 1, Acquire) {
                Ok(_) => break,
                Err(now) => count = now,
            }
        }
        let result = f();
        if self.count.fetch_sub(1, Full) == SHUT + 1 {
            self.empty.complete_all();
        }
        Some(result)
    }

    /// Shuts the open gate, and waits for those who are inside.
    pub(crate) fn shut(&self) {
        if self.count.fetch_add(SHUT, Full) != 0 {
            self.empty.wait_for_completion();
        }
    }
}
