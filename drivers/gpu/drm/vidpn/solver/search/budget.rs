// SPDX-License-Identifier: GPL-2.0

//! The bound on the work of one search.

use crate::network::Error;
use core::cell::Cell;
use kernel::alloc::AllocError;

/// The reason why a search has no answer. Unlike [`Error`], it fits in a register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SearchError {
    Budget,
    NoMemory,
}

impl From<AllocError> for SearchError {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

impl From<SearchError> for Error {
    fn from(error: SearchError) -> Self {
        match error {
            SearchError::Budget => Self::Budget,
            SearchError::NoMemory => Self::NoMemory,
        }
    }
}

/// The number of steps that a search may still take.
pub(crate) struct Budget(Cell<usize>);

impl Budget {
    pub(crate) fn new(steps: usize) -> Self {
        Self(Cell::new(steps))
    }

    #[inline]
    pub(crate) fn spend(&self, steps: usize) -> Result<(), SearchError> {
        let left = self.0.get().checked_sub(steps).ok_or(SearchError::Budget)?;
        self.0.set(left);
        Ok(())
    }
}
