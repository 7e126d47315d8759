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

/// An integer with a bit for each value of a [`Member`].
pub trait Bits: Copy + Ord + Into<u32> {
    /// The integer with no bit set.
    const NONE: Self;

    /// Keeps as many of the low bits of `word` as there is room for.
    fn truncate(word: u32) -> Self;
}

impl Bits for u16 {
    const NONE: Self = 0;

    #[inline]
    fn truncate(word: u32) -> Self {
        word as Self
    }
}

impl Bits for u32 {
    const NONE: Self = 0;

    #[inline]
    fn truncate(word: u32) -> Self {
        word
    }
}

/// A value that a [`Set`] can hold.
pub trait Member: Copy {
    /// The integer that a set of these is kept in.
    type Bits: Bits;

    /// How many values there are. A set of more than [`Self::Bits`] has room for does not compile.
    const COUNT: u8;

    /// Returns the value's bit number.
    fn bit(self) -> u8;

    /// Returns the value with this bit number.
    fn from_bit(bit: u8) -> Option<Self>;
}

impl Member for u8 {
    type Bits = u16;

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
pub struct Set<T: Member>(T::Bits, PhantomData<T>);

impl<T: Member> Set<T> {
    /// The set with no member.
    pub const EMPTY: Self = Self(T::Bits::NONE, PhantomData);

    /// Returns the set of every value.
    pub fn all() -> Self {
        Self::from_word(u32::MAX)
    }

    /// Returns the set of the first `count` values.
    pub fn first_n(count: usize) -> Self {
        Self::from_word(((1u64 << count.min(32)) - 1) as u32)
    }

    /// Returns the set of `members`.
    pub fn of(members: &[T]) -> Self {
        members.iter().copied().collect()
    }

    /// Returns the set with these bits, less those that stand for no value.
    pub fn from_bits(bits: T::Bits) -> Self {
        Self::from_word(bits.into())
    }

    /// Does the same as [`Self::from_bits`] for any kind of member.
    pub fn from_word(word: u32) -> Self {
        Self::new(word & ((1u64 << T::COUNT) - 1) as u32)
    }

    fn new(word: u32) -> Self {
        Self(T::Bits::truncate(word), PhantomData)
    }

    /// Returns one bit for each member.
    pub fn bits(self) -> T::Bits {
        self.0
    }

    /// Does the same as [`Self::bits`] for any kind of member.
    pub fn word(self) -> u32 {
        self.0.into()
    }

    fn mask(member: T) -> u32 {
        const { assert!(T::COUNT as usize <= 8 * size_of::<T::Bits>()) };
        1u32.checked_shl(member.bit().into()).unwrap_or(0)
    }

    /// Returns the set with `member` added.
    pub fn with(self, member: T) -> Self {
        Self::new(self.word() | Self::mask(member))
    }

    /// Returns the set with `member` taken out.
    pub fn without(self, member: T) -> Self {
        Self::new(self.word() & !Self::mask(member))
    }

    /// Returns whether `member` is in the set.
    pub fn contains(self, member: T) -> bool {
        self.word() & Self::mask(member) != 0
    }

    /// Returns whether the set has no member.
    pub fn is_empty(self) -> bool {
        self.word() == 0
    }

    /// Returns the number of members.
    pub fn len(self) -> usize {
        self.word().count_ones() as usize
    }

    /// Returns the lowest member.
    pub fn first(self) -> Option<T> {
        self.iter().next()
    }

    /// Returns the members, lowest first.
    pub fn iter(self) -> impl Iterator<Item = T> + Clone {
        let mut bits = self.word();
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

impl<T: Member> BitAnd for Set<T> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::new(self.word() & other.word())
    }
}

impl<T: Member> BitOr for Set<T> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::new(self.word() | other.word())
    }
}

impl<T: Member> Sub for Set<T> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.word() & !other.word())
    }
}

impl<T: Member + fmt::Debug> fmt::Debug for Set<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// Declares an enum whose values have stable names and indices. New values go at the end.
///
/// One with more than 16 values names its [`Member::Bits`], as in `Format: u32`.
macro_rules! named {
    ($(#[$meta:meta])* $type:ident { $($values:tt)+ }) => {
        $crate::network::named! { $(#[$meta])* $type: u16 { $($values)+ } }
    };
    (
        $(#[$meta:meta])*
        $type:ident: $bits:ty { $($(#[$doc:meta])* $value:ident = $name:literal,)+ }
    ) => {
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
            type Bits = $bits;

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
