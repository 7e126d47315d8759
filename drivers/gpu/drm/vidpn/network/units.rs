// SPDX-License-Identifier: GPL-2.0

//! The units that limits are counted in, and how people read them.

use super::set::named;
use core::fmt;

named! {
    /// What the figures of a limit count.
    Unit {
        /// Things, or an id or index.
        Count = "count",
        /// Bytes, shown as MiB.
        Bytes = "bytes",
        /// Kilohertz, shown as MHz.
        Kilohertz = "kHz",
        /// Kilobits a second, shown as Gbit/s.
        Kilobits = "kbit/s",
        /// Millihertz, shown as Hz.
        Millihertz = "mHz",
        /// Pixels along one axis.
        Pixels = "pixels",
    }
}

impl Unit {
    /// Returns `value` as people read it, such as `594 MHz`.
    pub fn amount(self, value: u64) -> Amount {
        let (divisor, places, suffix) = match self {
            Self::Count => (1, 0, ""),
            Self::Bytes => (1 << 20, 1, " MiB"),
            Self::Kilohertz => (1000, 1, " MHz"),
            Self::Kilobits => (1_000_000, 2, " Gbit/s"),
            Self::Millihertz => (1000, 2, " Hz"),
            Self::Pixels => (1, 0, " pixels"),
        };
        Amount {
            value,
            divisor,
            places,
            suffix,
        }
    }

    /// Returns both values, with as many decimals as it takes to tell them apart.
    pub fn contrast(self, a: u64, b: u64) -> (Amount, Amount) {
        let mut x = self.amount(a);
        let mut y = self.amount(b);
        while a != b && x.rounded() == y.rounded() && x.places < 7 {
            x.places += 1;
            y.places += 1;
        }
        (x, y)
    }
}

/// A figure with its unit, which is shown rounded and without trailing zeros.
#[derive(Clone, Copy, Debug)]
pub struct Amount {
    value: u64,
    divisor: u64,
    places: u32,
    suffix: &'static str,
}

impl Amount {
    /// Returns the bare figure.
    pub(super) fn without_unit(self) -> Self {
        Self { suffix: "", ..self }
    }

    /// Returns the whole part and the decimals.
    fn rounded(&self) -> (u64, u64) {
        let scale = 10u64.pow(self.places);
        let decimals = (self.value % self.divisor * scale + self.divisor / 2) / self.divisor;
        let whole = self.value / self.divisor + decimals / scale;
        (whole, decimals % scale)
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (whole, mut decimals) = self.rounded();
        if decimals == 0 {
            return write!(f, "{whole}{}", self.suffix);
        }
        let mut places = self.places as usize;
        while decimals % 10 == 0 {
            decimals /= 10;
            places -= 1;
        }
        write!(f, "{whole}.{decimals:0places$}{}", self.suffix)
    }
}
