// SPDX-License-Identifier: GPL-2.0

//! The times of a video's frames, and the rate that it declares.
//!
//! Matroska gives each frame its own time. But ffmpeg moves those onto the grid of the declared
//! rate, and drops a frame for which that has no place. If none is declared, it guesses one from the
//! first frames. So the rate must suit all that the monitor may yet do.

use std::time::Duration;

/// The frames a second that a video declares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    millihz: u32,
}

impl Rate {
    /// On a grid this fine, no frame moves by much more than a millisecond.
    const FINE_MILLIHZ: u32 = 480_000;

    /// ffmpeg ignores a declared rate that is not between these.
    const MIN_MILLIHZ: u32 = 6_000;
    const MAX_MILLIHZ: u32 = 999_000;

    /// Chooses the rate for a monitor that runs at `present_millihz`, and has modes at
    /// `offered_millihz`.
    ///
    /// Encoders choose their level and their bits a frame by the rate. So it is the monitor's own
    /// where that cannot change, and only otherwise a multiple of it.
    pub fn choose(present_millihz: u32, offered_millihz: &[u32], is_variable: bool) -> Self {
        let present = Self {
            millihz: present_millihz.max(1),
        };
        let is_fixed = !is_variable && offered_millihz.iter().all(|&rate| present.is_near(rate));
        let least = if is_fixed {
            Self::MIN_MILLIHZ
        } else {
            let rates = offered_millihz.iter().copied();
            rates.fold(Self::FINE_MILLIHZ, u32::max)
        };
        let multiple = least.checked_next_multiple_of(present.millihz);
        Self {
            millihz: multiple.unwrap_or(u32::MAX).min(Self::MAX_MILLIHZ),
        }
    }

    /// Returns whether `millihz` differs from this by no more than the rounding of a pixel clock.
    fn is_near(self, millihz: u32) -> bool {
        self.millihz.abs_diff(millihz) <= self.millihz / 10_000
    }

    /// Returns whether the grid has a place for each frame of a mode at `millihz`.
    pub fn has_room_for(self, millihz: u32) -> bool {
        millihz < self.millihz || self.is_near(millihz)
    }

    pub fn period(self) -> Duration {
        Duration::from_secs(1000) / self.millihz
    }
}

/// Turns times on the monotonic clock into times in a video, which always advance.
pub struct Timeline {
    rate: Rate,
    start: Duration,
    /// The time of the last frame, from `start`.
    last: Duration,
}

impl Timeline {
    /// Begins with a frame that was shown at `start`.
    pub fn new(rate: Rate, start: Duration) -> Self {
        Self {
            rate,
            start,
            last: Duration::ZERO,
        }
    }

    /// Returns the time of the last frame in the video.
    pub fn last(&self) -> Duration {
        self.last
    }

    /// Adds a frame that is shown at `time`.
    pub fn show(&mut self, time: Duration) {
        let earliest = self.last + Duration::from_micros(1);
        self.last = time.saturating_sub(self.start).max(earliest);
    }

    /// Adds a repeat of the last frame, which has lasted until `time`. It goes to the last place on
    /// the grid before that, and so leaves the next place to a real frame.
    pub fn repeat(&mut self, time: Duration) {
        let lasted = time.saturating_sub(self.start + self.last);
        let excess_ns = lasted.as_nanos() % self.rate.period().as_nanos();
        self.show(time - Duration::from_nanos(excess_ns as u64));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rate_suits_all_that_the_monitor_can_do() {
        for (present, offered, is_variable, expected) in [
            (60_000, &[60_000, 60_002][..], false, 60_000),
            (59_940, &[59_940], false, 59_940),
            (1_000, &[1_000], false, 6_000),
            (60_000, &[60_000, 120_000], false, 480_000),
            (60_000, &[60_000, 59_940], false, 480_000),
            (144_000, &[144_000], true, 576_000),
            (60_000, &[60_000, 500_000], false, 540_000),
            (450_000, &[450_000, 950_000], false, 999_000),
            (0, &[u32::MAX], true, 999_000),
        ] {
            let rate = Rate::choose(present, offered, is_variable);
            assert_eq!(rate.millihz, expected, "{present} of {offered:?}");
        }
    }

    #[test]
    fn times_advance_and_a_repeat_keeps_to_the_grid() {
        let ms = Duration::from_millis;
        let mut timeline = Timeline::new(Rate::choose(50_000, &[], false), ms(1000));
        timeline.show(ms(1007));
        assert_eq!(timeline.last(), ms(7));
        timeline.repeat(ms(1226));
        assert_eq!(timeline.last(), ms(207));
        timeline.show(ms(900));
        assert_eq!(timeline.last(), ms(207) + Duration::from_micros(1));
    }
}
