// SPDX-License-Identifier: GPL-2.0

//! What the host's copies of a head's last few buffers lack.
//!
//! A client's damage tells a frame from the one before it. The host has a copy of each buffer, so
//! a buffer that comes back lacks the damage of every frame since it was last shown.

use super::protocol::ResourceId;
use crate::pixels::{
    Damage,
    Rect, //
};

/// The part of a resource that a head shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Crop {
    pub(super) resource: ResourceId,
    pub(super) rect: Rect,
}

/// The views that a head has shown, the latest first, each with where it differs from the screen.
#[derive(Default)]
pub(super) struct History([Option<(Crop, Damage)>; Self::LENGTH]);

impl History {
    /// Enough for the longest usual swap chain. A longer one is transferred whole.
    const LENGTH: usize = 4;

    /// Returns the view that is on the screen.
    pub(super) fn latest(&self) -> Option<Crop> {
        self.0[0].map(|(view, _)| view)
    }

    /// Records a frame, and returns the parts of the screen that `view` lacks for it.
    pub(super) fn advance(&mut self, view: Crop, damage: &Damage) -> Damage {
        for (_, stale) in self.0.iter_mut().flatten() {
            stale.merge(damage);
        }
        // Two views of one resource can overlap, so only the later one is known to be right.
        let same =
            |entry: &Option<(Crop, _)>| entry.is_some_and(|(old, _)| old.resource == view.resource);
        let index = self.0.iter().position(same).unwrap_or(Self::LENGTH - 1);
        self.0[..=index].rotate_right(1);
        match self.0[0].replace((view, Damage::NONE)) {
            Some((old, stale)) if old == view => stale,
            _ => Rect::from(view.rect.size()).into(),
        }
    }
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kernel::macros::kunit_tests(vidpn_virtio_history)]
mod tests {
    use super::*;

    const SCREEN: Rect = Rect::new(0, 0, 640, 480);

    fn square(index: i32) -> Rect {
        Rect::new(20 * index, 20 * index, 8, 8)
    }

    fn show(history: &mut History, resource: u32, rect: Rect, damage: Rect) -> Damage {
        let resource = ResourceId(resource);
        history.advance(Crop { resource, rect }, &damage.into())
    }

    #[test]
    fn a_buffer_that_comes_back_lacks_the_frames_it_missed() {
        let mut history = History::default();
        assert_eq!(show(&mut history, 1, SCREEN, square(0)).rects(), [SCREEN]);
        assert_eq!(show(&mut history, 2, SCREEN, square(1)).rects(), [SCREEN]);
        assert_eq!(
            show(&mut history, 1, SCREEN, square(2)).rects(),
            [square(1), square(2)]
        );
        assert_eq!(
            show(&mut history, 1, SCREEN, square(3)).rects(),
            [square(3)]
        );
        assert_eq!(
            show(&mut history, 2, SCREEN, Rect::EMPTY).rects(),
            [square(2), square(3)]
        );
    }

    #[test]
    fn a_buffer_that_was_panned_or_forgotten_lacks_everything() {
        let mut history = History::default();
        for resource in [1, 2, 3, 4, 5, 1] {
            assert_eq!(
                show(&mut history, resource, SCREEN, square(0)).rects(),
                [SCREEN]
            );
        }
        let panned = Rect::new(0, 16, 640, 480);
        assert_eq!(show(&mut history, 1, panned, square(0)).rects(), [SCREEN]);
        assert_eq!(show(&mut history, 1, SCREEN, square(0)).rects(), [SCREEN]);
    }
}
