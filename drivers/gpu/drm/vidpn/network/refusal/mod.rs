// SPDX-License-Identifier: GPL-2.0

//! Why a network is not supported, in figures.

mod explain;
mod failure;
mod limit;

pub(crate) use self::explain::DisplayFn;
pub use self::{
    explain::Names,
    failure::Failure,
    limit::Limit, //
};
use super::{
    prelude::*,
    AssignError,
    Resize,
    SetError, //
};
use core::fmt::{
    Display,
    Formatter, //
};

/// How much of a shared limit is in use, and by whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    /// The limit.
    pub limit: Limit,
    /// The link, if the limit is a link's.
    pub link: Option<LinkId>,
    /// How much is in use.
    pub needed: u64,
    /// How much there is, or `None` if the adapter does not set this limit.
    pub available: Option<u64>,
    /// How much of the memory in use is overlays'.
    pub overlay_bytes: u32,
    /// Each target's share, or its clock for [`Limit::Clocks`]. What a source uses stands under
    /// its first target.
    pub shares: [u32; MAX_TARGETS],
}

impl Usage {
    /// Adds the share of `target`, which has had none.
    pub(crate) fn add(&mut self, target: TargetId, share: u64) {
        self.shares[target] = share.try_into().unwrap_or(u32::MAX);
        self.needed = self.needed.saturating_add(share);
    }

    /// Returns each target that has a share, with the share.
    pub fn users(&self) -> impl Iterator<Item = (TargetId, u64)> {
        let shares = TargetId::all().zip(self.shares.map(u64::from));
        shares.filter(|&(_, share)| share != 0)
    }

    /// Returns the usage as one line: the limit, how much of it is in use, and by whom.
    pub fn display<'a>(&'a self, names: &'a dyn Names) -> impl Display + 'a {
        DisplayFn(move |f: &mut Formatter<'_>| explain::usage(f, self, names))
    }
}

/// The reason why a network is not supported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The heads together need more than there is.
    Shared {
        /// Who needs how much.
        usage: Usage,
        /// For [`Limit::Scalers`], one of the pictures that need a scaler.
        resize: Option<Resize>,
    },
    /// A figure or a choice on one path is not allowed.
    Value {
        /// The limit.
        limit: Limit,
        /// The path's target.
        target: TargetId,
        /// The figure, or the id or index of the choice.
        needed: u64,
        /// The bound or step, or the bits of the [`Set`] of choices.
        available: u64,
    },
    /// A figure is not allowed on a source that is in no path.
    Source {
        /// The limit.
        limit: Limit,
        /// The source.
        source: SourceId,
        /// The figure.
        needed: u64,
        /// The bound.
        available: u64,
    },
    /// A size on one path is out of bounds.
    Size {
        /// The limit.
        limit: Limit,
        /// The path's target.
        target: TargetId,
        /// The size.
        needed: Size,
        /// The bound.
        available: Size,
    },
    /// A picture on one path cannot be brought to its size.
    Scale {
        /// The limit.
        limit: Limit,
        /// The path's target.
        target: TargetId,
        /// The picture.
        resize: Resize,
        /// The largest factor there is in that direction.
        factor: u32,
    },
}

impl Refusal {
    pub(crate) fn value(
        limit: Limit,
        target: TargetId,
        needed: impl Into<u64>,
        available: impl Into<u64>,
    ) -> Self {
        Self::Value {
            limit,
            target,
            needed: needed.into(),
            available: available.into(),
        }
    }

    /// Creates a refusal by a rule that has no figures.
    pub(crate) fn rule(limit: Limit, target: TargetId) -> Self {
        Self::value(limit, target, 0u8, 0u8)
    }

    /// Creates the refusal of a pin or a set on a source that is in no path.
    pub(crate) fn idle(source: SourceId) -> Self {
        Self::Source {
            limit: Limit::IdleSource,
            source,
            needed: source.0.into(),
            available: 0,
        }
    }

    /// Creates the reason why a commit was made to fail. It names `target` if the commit has one.
    pub fn injected(failure: Failure, target: Option<TargetId>, source: SourceId) -> Self {
        match target {
            Some(target) => Self::value(Limit::Injected, target, failure.errno(), 0u8),
            None => Self::Source {
                limit: Limit::Injected,
                source,
                needed: failure.errno().into(),
                available: 0,
            },
        }
    }

    /// Returns what the commit was made to fail with, if nothing was wrong with it.
    pub fn failure(&self) -> Option<Failure> {
        Failure::from_errno(self.needed()).filter(|_| self.limit() == Limit::Injected)
    }

    /// Returns the same refusal with `other` as its target. A shared limit then names no target.
    pub fn blamed_on(mut self, other: TargetId) -> Self {
        match &mut self {
            Self::Shared { usage, .. } => usage.shares = [0; MAX_TARGETS],
            Self::Source { .. } => {}
            Self::Value { target, .. } | Self::Size { target, .. } | Self::Scale { target, .. } => {
                *target = other;
            }
        }
        self
    }

    /// Returns the reason as one line.
    pub fn display<'a>(&'a self, names: &'a dyn Names) -> impl Display + 'a {
        DisplayFn(move |f: &mut Formatter<'_>| explain::refusal(f, self, names))
    }

    /// Returns the limit that refuses.
    pub fn limit(&self) -> Limit {
        match *self {
            Self::Shared { usage, .. } => usage.limit,
            Self::Value { limit, .. }
            | Self::Source { limit, .. }
            | Self::Size { limit, .. }
            | Self::Scale { limit, .. } => limit,
        }
    }

    /// Returns what was needed and what there is. For a size, these are the lengths of an axis that
    /// is out of bounds.
    fn figures(&self) -> (u64, u64) {
        let axis = |needed: Size, available: Size, too_small: bool| {
            let across =
                needed.width != available.width && (needed.width < available.width) == too_small;
            if across || needed.height == available.height {
                (needed.width.into(), available.width.into())
            } else {
                (needed.height.into(), available.height.into())
            }
        };
        match *self {
            Self::Shared { usage, .. } => (usage.needed, usage.available.unwrap_or(u64::MAX)),
            Self::Value {
                needed, available, ..
            }
            | Self::Source {
                needed, available, ..
            } => (needed, available),
            Self::Size {
                limit,
                needed,
                available,
                ..
            } => axis(needed, available, limit == Limit::MinSize),
            Self::Scale {
                limit,
                resize,
                factor,
                ..
            } => {
                let mut small = resize.to;
                let mut large = resize.rotated();
                if limit == Limit::Upscale {
                    core::mem::swap(&mut small, &mut large);
                }
                let most = Size::new(
                    small.width.saturating_mul(factor),
                    small.height.saturating_mul(factor),
                );
                axis(large, most, false)
            }
        }
    }

    /// Returns what was needed, in the limit's unit.
    pub fn needed(&self) -> u64 {
        self.figures().0
    }

    /// Returns what there is, in the limit's unit.
    pub fn available(&self) -> u64 {
        self.figures().1
    }

    /// Returns the targets that are involved, each with what it needs.
    pub fn users(&self) -> impl Iterator<Item = (TargetId, u64)> {
        let (shared, alone) = match *self {
            Self::Shared { usage, .. } => (Some(usage.users()), None),
            Self::Source { .. } => (None, None),
            Self::Value { target, .. } | Self::Size { target, .. } | Self::Scale { target, .. } => {
                (None, Some((target, self.needed())))
            }
        };
        shared.into_iter().flatten().chain(alone)
    }

    /// Returns the targets that are involved.
    pub fn targets(&self) -> Set<TargetId> {
        self.users().map(|(target, _)| target).collect()
    }

    /// Returns the errno that a commit fails with.
    pub fn errno(&self) -> Errno {
        match (self, self.limit()) {
            (Self::Shared { .. }, _) | (_, Limit::Sources) => Errno::NoSpace,
            (_, Limit::Upscale | Limit::Downscale) => Errno::Range,
            _ => Errno::Invalid,
        }
    }
}

/// The errno that an [`Error`] becomes. These have the same numbers on every architecture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errno {
    /// `ENOSPC`: a shared limit.
    NoSpace = 28,
    /// `ERANGE`: a scale out of range.
    Range = 34,
    /// `EINVAL`: any other refusal.
    Invalid = 22,
    /// `E2BIG`: out of budget.
    TooBig = 7,
    /// `ENOMEM`.
    NoMemory = 12,
}

/// The error of the solver: a refusal, or the reason why there is no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The answer is "no".
    Refused(Refusal),
    /// The search ran out of budget, so the answer is not known.
    Budget,
    /// An allocation failed.
    NoMemory,
}

impl Error {
    /// Explains why the set of `target` was not assigned.
    pub fn of_target_set(target: TargetId, error: AssignError<Signal>) -> Self {
        match error {
            AssignError::NoOwner(set) => Refusal::rule(Limit::Target, set.owner()).into(),
            AssignError::Rejected(SetError::NoMemory) => Self::NoMemory,
            AssignError::Rejected(_) => Refusal::rule(Limit::PinnedMode, target).into(),
        }
    }

    /// Explains why the set of a source was not assigned. `target` is in one of its paths.
    pub fn of_source_set(target: TargetId, error: AssignError<SourceMode>) -> Self {
        match error {
            AssignError::NoOwner(set) => Refusal::idle(set.owner()).into(),
            AssignError::Rejected(error) => {
                Self::of_target_set(target, AssignError::Rejected(error))
            }
        }
    }

    /// Returns the errno for the error.
    pub fn errno(&self) -> Errno {
        match self {
            Self::Refused(refusal) => refusal.errno(),
            Self::Budget => Errno::TooBig,
            Self::NoMemory => Errno::NoMemory,
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<AllocError> for Error {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}
