// SPDX-License-Identifier: GPL-2.0

//! The ids of sources, targets and links. Each kind counts from 0.

use super::{
    Member,
    MAX_LINKS,
    MAX_SOURCES,
    MAX_TARGETS, //
};
use core::{
    fmt,
    ops::{
        Index,
        IndexMut, //
    }, //
};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident < $count:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(pub u8);

        impl $name {
            /// Returns every id that an adapter can have, in order.
            #[inline]
            pub fn all() -> impl Iterator<Item = Self> + Clone {
                (0..$count as u8).map(Self)
            }

            /// Returns the id at `index`. An index that is too large gives an id that no adapter
            /// has.
            #[inline]
            pub fn from_index(index: usize) -> Self {
                Self(index.try_into().unwrap_or(u8::MAX))
            }
        }

        impl From<$name> for usize {
            #[inline]
            fn from(id: $name) -> Self {
                id.0.into()
            }
        }

        impl Member for $name {
            type Bits = u16;

            const COUNT: u8 = $count as u8;

            #[inline]
            fn bit(self) -> u8 {
                self.0
            }

            #[inline]
            fn from_bit(bit: u8) -> Option<Self> {
                Some(Self(bit))
            }
        }

        /// Every id in a [`Set`](super::Set) or a [`Network`](super::Network) is in bounds.
        impl<T> Index<$name> for [T; $count] {
            type Output = T;

            #[inline]
            fn index(&self, id: $name) -> &T {
                &self[usize::from(id)]
            }
        }

        impl<T> IndexMut<$name> for [T; $count] {
            #[inline]
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[usize::from(id)]
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

id! {
    /// The id of a source, which is the index of its CRTC.
    SourceId < MAX_SOURCES
}

id! {
    /// The id of a target, which is the index of its connector.
    TargetId < MAX_TARGETS
}

id! {
    /// The id of a link, which is its index in [`Capabilities::links`](super::Capabilities::links).
    LinkId < MAX_LINKS
}
