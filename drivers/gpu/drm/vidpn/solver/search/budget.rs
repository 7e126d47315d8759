// SPDX-License-Identifier: GPL-2.0

//! The bound on the work of one search.

use crate::network::Error;
use core::cell::Cell;
use kernel::alloc::AllocError;

/// Why a search has no answer. Unlike [`Error`], it fits in a register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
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
pub(crate) struct Budget(Cell<usize>);

impl Budget {
    pub(crate) fn new(steps: usize) -> Self {
        Self(Cell::new(steps))
    }

    #[inline]
    pub(crate) fn spend(&self, steps: usize) -> Result<(), Stop> {
        let left = self.0.get().checked_sub(steps).ok_or(Stop::Budget)?;
        self.0.set(left);
        Ok(())
    }
}
