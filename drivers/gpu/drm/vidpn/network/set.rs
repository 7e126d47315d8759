// SPDX-License-Identifier: GPL-2.0

//! Small sets of ids and flags.

use core::{
    fmt,
    marker::PhantomData,
    ops::{
        BitAnd,
        BitOr,
        Sub, //
    }, //
};

/// A value that a [`Set`] can hold.
pub trait Member: Copy {
    /// How many values there are. A set of a type with more than 16 does not compile.
    const COUNT: u8;

    /// Returns the value's bit number.
    fn bit(self) -> u8;

    /// Returns the value with this bit number.
    fn from_bit(bit: u8) -> Option<Self>;
}

impl Member for u8 {
    const COUNT: u8 = 16;

    fn bit(self) -> u8 {
        self
    }

    fn from_bit(bit: u8) -> Option<Self> {
        Some(bit)
    }
}

/// A set of flags, or of ids below 16.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Set<T>(u16, PhantomData<T>);

impl<T: Member> Set<T> {
    /// The set with no member.
    pub const EMPTY: Self = Self(0, PhantomData);

    /// Returns the set of every value.
    pub fn all() -> Self {
        Self::from_bits(u16::MAX)
    }

    /// Returns the set of the first `count` values.
    pub fn first_n(count: usize) -> Self {
        Self::from_bits(((1u32 << count.min(16)) - 1) as u16)
    }

    /// Returns the set of `members`.
    pub fn of(members: &[T]) -> Self {
        members.iter().copied().collect()
    }

    /// Returns the set with these bits, less those that stand for no value.
    pub fn from_bits(bits: u16) -> Self {
        Self(bits & ((1u32 << T::COUNT) - 1) as u16, PhantomData)
    }

    /// Returns one bit for each member.
    pub fn bits(self) -> u16 {
        self.0
    }

    fn mask(member: T) -> u16 {
        const { assert!(T::COUNT <= 16) };
        1u16.checked_shl(member.bit().into()).unwrap_or(0)
    }

    /// Returns the set with `member` added.
    pub fn with(self, member: T) -> Self {
        Self(self.0 | Self::mask(member), PhantomData)
    }

    /// Returns the set with `member` taken out.
    pub fn without(self, member: T) -> Self {
        Self(self.0 & !Self::mask(member), PhantomData)
    }

    /// Returns whether `member` is in the set.
    pub fn contains(self, member: T) -> bool {
        self.0 & Self::mask(member) != 0
    }

    /// Returns whether the set has no member.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Returns the number of members.
    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Returns the lowest member.
    pub fn first(self) -> Option<T> {
        self.iter().next()
    }

    /// Returns the members, lowest first.
    pub fn iter(self) -> impl Iterator<Item = T> + Clone {
        let mut bits = self.0;
        core::iter::from_fn(move || {
            let bit = bits.trailing_zeros() as u8;
            bits &= bits.checked_sub(1)?;
            T::from_bit(bit)
        })
    }
}

impl<T: Member> Default for Set<T> {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl<T: Member> FromIterator<T> for Set<T> {
    fn from_iter<I: IntoIterator<Item = T>>(members: I) -> Self {
        members.into_iter().fold(Self::EMPTY, Self::with)
    }
}

impl<T> BitAnd for Set<T> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0, PhantomData)
    }
}

impl<T> BitOr for Set<T> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0, PhantomData)
    }
}

impl<T> Sub for Set<T> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0, PhantomData)
    }
}

impl<T: Member + fmt::Debug> fmt::Debug for Set<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// Declares an enum whose values have stable names and indices. New values go at the end.
macro_rules! named {
    ($(#[$meta:meta])* $type:ident { $($(#[$doc:meta])* $value:ident = $name:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $type {
            $($(#[$doc])* $value,)+
        }

        // No enum needs all of these.
        #[allow(dead_code)]
        impl $type {
            /// Every value, by index.
            pub const ALL: &'static [Self] = &[$(Self::$value),+];

            /// Every name, by index.
            pub const NAMES: &'static [&'static str] = &[$($name),+];

            /// Returns the value's stable name.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$value => $name,)+
                }
            }

            /// Returns the value with this name.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.name() == name)
            }

            /// Returns the value's stable index.
            pub const fn index(self) -> u8 {
                self as u8
            }

            /// Returns the value with this index.
            #[inline]
            pub fn from_index(index: u8) -> Option<Self> {
                Self::ALL.get(usize::from(index)).copied()
            }
        }

        impl $crate::network::Member for $type {
            const COUNT: u8 = Self::ALL.len() as u8;

            #[inline]
            fn bit(self) -> u8 {
                self.index()
            }

            #[inline]
            fn from_bit(bit: u8) -> Option<Self> {
                Self::from_index(bit)
            }
        }

        impl core::fmt::Display for $type {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}
pub(crate) use named;
