// SPDX-License-Identifier: GPL-2.0

//! The mode set of a source or a target, and its pin.

use super::{
    named,
    prelude::*,
    try_copy,
    Member,
    MAX_MODES, //
};
use core::fmt;

named! {
    /// The kind of a connector's mode list, which says what the list leaves room for.
    ListKind {
        /// The pins of the other heads.
        Cofunctional = "cofunctional",
        /// Nothing but the target itself.
        Static = "static",
    }
}

/// A [`Signal`] or a [`SourceMode`].
///
/// A set stores a mode as a key and a variant, so that a size takes one entry for all its formats.
pub trait Mode: Copy + Eq {
    /// What the modes of one entry have in common.
    type Key: Copy + Eq + fmt::Debug;

    /// What tells them apart.
    type Variant: Member + Eq + fmt::Debug;

    /// The id of what has a set of these modes.
    type Owner: Copy + Eq + fmt::Debug;

    /// The most entries in a set.
    const MAX_KEYS: usize;

    /// Returns the mode's key and variant.
    fn split(self) -> (Self::Key, Self::Variant);

    /// Returns the mode with this key and variant.
    fn join(key: Self::Key, variant: Self::Variant) -> Self;
}

impl Mode for Signal {
    type Key = Self;
    type Variant = u8;
    type Owner = TargetId;

    /// The modes of a monitor, and a pinned one that it lacks.
    const MAX_KEYS: usize = MAX_MODES + 1;

    fn split(self) -> (Self, u8) {
        (self, 0)
    }

    fn join(key: Self, _: u8) -> Self {
        key
    }
}

impl Mode for SourceMode {
    type Key = Size;
    type Variant = Format;
    type Owner = SourceId;

    /// The sizes of a monitor's modes and of a forced one, each either way round.
    const MAX_KEYS: usize = 2 * (MAX_MODES + 1);

    fn split(self) -> (Size, Format) {
        (self.size, self.format)
    }

    fn join(size: Size, format: Format) -> Self {
        Self { size, format }
    }
}

/// The modes that have one key.
type Entry<M> = (<M as Mode>::Key, Set<<M as Mode>::Variant>);

/// The modes of one source or target. Modes are added, never removed.
#[derive(Debug, PartialEq, Eq)]
pub struct ModeSet<M: Mode> {
    owner: M::Owner,
    entries: KVec<Entry<M>>,
    /// The pinned mode. It is a member even if the entries lack it, so pinning allocates nothing.
    pin: Option<M>,
}

impl<M: Mode> ModeSet<M> {
    /// Creates an empty set for the source or target `owner`.
    pub const fn new(owner: M::Owner) -> Self {
        Self::with_entries(owner, KVec::new())
    }

    /// Creates a set from entries whose keys are distinct.
    pub(crate) const fn with_entries(owner: M::Owner, entries: KVec<Entry<M>>) -> Self {
        Self {
            owner,
            entries,
            pin: None,
        }
    }

    /// Returns a set for `owner` with the same modes, and none of them pinned.
    pub(crate) fn try_clone_for(&self, owner: M::Owner) -> Result<Self, AllocError> {
        Ok(Self::with_entries(owner, try_copy(&self.entries)?))
    }

    /// Returns a set for the same owner that has only the pinned mode, if there is one.
    pub(super) fn pin_alone(&self) -> Self {
        Self {
            entries: KVec::new(),
            ..*self
        }
    }

    /// Returns a new set with the modes whose keys `keep` accepts, and none of them pinned.
    #[inline]
    pub(crate) fn subset(&self, keep: impl Fn(&M::Key) -> bool) -> Result<Self, AllocError> {
        let mut set = self.try_clone_for(self.owner)?;
        if !set.entries.iter().all(|entry| keep(&entry.0)) {
            set.entries.retain(|entry| keep(&entry.0));
        }
        Ok(set)
    }

    /// Returns the id of the source or target that the set was made for.
    pub fn owner(&self) -> M::Owner {
        self.owner
    }

    /// Adds a mode, unless the set has it already.
    pub fn add(&mut self, mode: M) -> Result<(), SetError> {
        let (key, variant) = mode.split();
        let full = self.entries.len() >= M::MAX_KEYS;
        match self.entries.iter_mut().find(|entry| entry.0 == key) {
            Some((_, variants)) => *variants = variants.with(variant),
            None if full => return Err(SetError::Full),
            None => self.entries.push((key, Set::of(&[variant])), GFP_KERNEL)?,
        }
        Ok(())
    }

    fn lists(&self, mode: M) -> bool {
        let (key, variant) = mode.split();
        let mut entries = self.entries.iter();
        entries.any(|entry| entry.0 == key && entry.1.contains(variant))
    }

    /// Returns whether `mode` is in the set.
    pub fn contains(&self, mode: M) -> bool {
        self.pin == Some(mode) || self.lists(mode)
    }

    /// Returns whether the set has no mode.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.pin.is_none()
    }

    /// Returns the pinned mode.
    pub fn pinned(&self) -> Option<M> {
        self.pin
    }

    /// Returns the modes.
    pub fn iter(&self) -> impl Iterator<Item = M> + '_ {
        let entries = self.entries.iter();
        let listed =
            entries.flat_map(|&(key, variants)| variants.iter().map(move |v| M::join(key, v)));
        let mut modes = listed.chain(self.pin.filter(|&pin| !self.lists(pin)));
        // The closure hides the iterator's type, whose name is too long for a kernel symbol.
        core::iter::from_fn(move || modes.next())
    }

    /// Pins a mode in place of any other, or takes the pin off.
    pub(crate) fn pin(&mut self, mode: Option<M>) {
        self.pin = mode;
    }

    /// Replaces the modes with those of `new`. The pin stays, and so does the set on failure.
    pub(super) fn assign(&mut self, new: Self) -> Result<(), SetError> {
        if new.is_empty() {
            return Err(SetError::Empty);
        }
        if self.pin.is_some_and(|pin| !new.contains(pin)) {
            return Err(SetError::PinMustRemain);
        }
        self.entries = new.entries;
        Ok(())
    }
}

/// Why a set was not changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetError {
    /// The set has as many entries as it can hold.
    Full,
    /// The set to assign is empty.
    Empty,
    /// The set to assign lacks the pinned mode.
    PinMustRemain,
    /// An allocation failed.
    NoMemory,
}

impl From<AllocError> for SetError {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

/// Why a set was not assigned.
#[derive(Debug, PartialEq, Eq)]
pub enum AssignError<M: Mode> {
    /// The network has no place for the set's owner, so the caller keeps the set.
    NoOwner(ModeSet<M>),
    /// The set was at fault, and is consumed.
    Rejected(SetError),
}
