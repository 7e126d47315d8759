// SPDX-License-Identifier: GPL-2.0

//! The modes that have been found in an EDID so far.

use std::cmp::Reverse;
use vidpn_model::{
    network::{Signal, Size},
    standards::whole_hz,
};

/// An EDID's modes, each once.
#[derive(Default)]
pub struct Modes {
    pub all: Vec<Signal>,
    preferred: Vec<Signal>,
    /// The size and the rate of every mode, also of those that the driver leaves out, such as
    /// interlaced ones. DRM infers further modes from these.
    pub sizes_and_rates: Vec<(Size, u32)>,
}

impl Modes {
    pub fn extend(&mut self, signals: impl IntoIterator<Item = Signal>) {
        for signal in signals {
            let ordered = signal.horizontal.is_ordered() && signal.vertical.is_ordered();
            let Size { width, height } = signal.size();
            // An interlaced detailed timing has the lines and the rate of one field.
            let size = Size::new(width, height << u8::from(signal.interlaced));
            let progressive = Signal {
                interlaced: false,
                ..signal
            };
            self.sizes_and_rates.push((size, whole_hz(&progressive)));
            if ordered && !signal.interlaced && !self.all.contains(&signal) {
                self.all.push(signal);
            }
        }
    }

    pub fn add(&mut self, signal: Signal, preferred: bool) {
        self.extend([signal]);
        self.preferred.extend(preferred.then_some(signal));
    }

    /// Returns the modes in the driver's order: the preferred, the large and the fast first.
    pub fn sorted(mut self) -> Vec<Signal> {
        self.all.sort_by_key(|s| {
            let preferred = self.preferred.contains(s);
            Reverse((preferred, s.size().area(), s.refresh_millihz(), s.clock_khz))
        });
        self.all
    }

    pub fn has(&self, size: Size, hz: u32) -> bool {
        self.sizes_and_rates.contains(&(size, hz))
    }

    pub fn has_as_large(&self, size: Size) -> bool {
        self.sizes_and_rates
            .iter()
            .any(|outline| size.fits_in(outline.0))
    }
}
