// SPDX-License-Identifier: GPL-2.0

//! The bound on the work of one question.

use super::Error;
use core::cell::Cell;
use kernel::alloc::AllocError;

/// The steps that one question may take. A step is a few comparisons.
pub const DEFAULT_BUDGET: usize = 1 << 23;

/// Why a search has no answer. Unlike [`Error`], it fits in a register.
#[derive(Clone, Copy)]
pub(super) enum Stop {
    Budget,
    NoMemory,
}

impl From<AllocError> for Stop {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Budget => Self::Budget,
            Stop::NoMemory => Self::NoMemory,
        }
    }
}

/// The steps that are left.
pub(super) struct Budget(Cell<usize>);

impl Budget {
    pub(super) fn new(steps: usize) -> Self {
        Self(Cell::new(steps))
    }

    #[inline]
    pub(super) fn spend(&self, steps: usize) -> Result<(), Stop> {
        let left = self.0.get().checked_sub(steps).ok_or(Stop::Budget)?;
        self.0.set(left);
        Ok(())
    }
}
