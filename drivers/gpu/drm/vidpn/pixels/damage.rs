// SPDX-License-Identifier: GPL-2.0

//! The parts of a picture that need drawing again.

use super::Rect;

/// A few rectangles that cover all that was added, and little more.
///
/// None is empty. Two may overlap, where drawing both is less work than drawing their union.
#[derive(Clone, Copy, Debug, Default)]
pub struct Damage {
    rects: [Rect; Self::CAPACITY],
    len: usize,
}

impl Damage {
    /// The number of rectangles that are kept apart.
    pub const CAPACITY: usize = 8;

    /// No damage.
    pub const NONE: Self = Self {
        rects: [Rect::EMPTY; Self::CAPACITY],
        len: 0,
    };

    /// Returns the rectangles.
    pub fn rects(&self) -> &[Rect] {
        &self.rects[..self.len]
    }

    /// Adds a rectangle. It merges with another where that costs no pixels, or if the list is full.
    pub fn add(&mut self, mut rect: Rect) {
        if rect.is_empty() {
            return;
        }
        while let Some((waste, index)) = self.cheapest_merge(rect) {
            if waste > 0 && self.len < Self::CAPACITY {
                break;
            }
            rect = rect.union(self.rects[index]);
            self.len -= 1;
            self.rects.swap(index, self.len);
        }
        self.rects[self.len] = rect;
        self.len += 1;
    }

    /// Adds all of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.extend(other.rects().iter().copied());
    }

    /// Returns the fewest extra pixels that merging `rect` with an entry costs, and that entry.
    fn cheapest_merge(&self, rect: Rect) -> Option<(u64, usize)> {
        let waste =
            |other: &Rect| (rect.union(*other).area() - rect.area()).saturating_sub(other.area());
        self.rects().iter().map(waste).zip(0..).min()
    }
}

impl From<Rect> for Damage {
    fn from(rect: Rect) -> Self {
        Self::from_iter([rect])
    }
}

impl Extend<Rect> for Damage {
    fn extend<I: IntoIterator<Item = Rect>>(&mut self, rects: I) {
        rects.into_iter().for_each(|rect| self.add(rect));
    }
}

impl FromIterator<Rect> for Damage {
    fn from_iter<I: IntoIterator<Item = Rect>>(rects: I) -> Self {
        let mut damage = Self::NONE;
        damage.extend(rects);
        damage
    }
}
