// SPDX-License-Identifier: GPL-2.0

//! Rectangles of pixels.

use super::Size;

/// A rectangle of pixels. As in `struct drm_rect`, the second corner is outside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    /// The first column.
    pub x1: i32,
    /// The first row.
    pub y1: i32,
    /// The column after the last.
    pub x2: i32,
    /// The row after the last.
    pub y2: i32,
}

impl Rect {
    /// The rectangle with no pixels.
    pub const EMPTY: Self = Self::new(0, 0, 0, 0);

    /// All that a screen or a source rectangle can hold: DRM gives their coordinates 16 bits.
    pub(super) const ADDRESSABLE: Self = Self::new(0, 0, 1 << 16, 1 << 16);

    /// Creates a rectangle from its top left corner and its size. It ends at `i32::MAX` at most.
    pub const fn new(x: i32, y: i32, width: u32, height: u32) -> Self {
        Self {
            x1: x,
            y1: y,
            x2: x.saturating_add_unsigned(width),
            y2: y.saturating_add_unsigned(height),
        }
    }

    /// Creates a rectangle from its edges, each of which saturates.
    pub(super) fn from_edges([x1, x2]: [i64; 2], [y1, y2]: [i64; 2]) -> Self {
        let [x1, y1, x2, y2] =
            [x1, y1, x2, y2].map(|edge| edge.clamp(i32::MIN.into(), i32::MAX.into()) as i32);
        Self { x1, y1, x2, y2 }
    }

    /// Returns the number of columns.
    #[inline]
    pub fn width(self) -> u32 {
        self.x2.max(self.x1).abs_diff(self.x1)
    }

    /// Returns the number of rows.
    #[inline]
    pub fn height(self) -> u32 {
        self.y2.max(self.y1).abs_diff(self.y1)
    }

    /// Returns the width and the height.
    #[inline]
    pub fn size(self) -> Size {
        Size::new(self.width(), self.height())
    }

    /// Returns the number of pixels.
    pub fn area(self) -> u64 {
        self.size().area()
    }

    /// Returns whether there is no pixel in the rectangle.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.x2 <= self.x1 || self.y2 <= self.y1
    }

    /// Returns whether every pixel of `other` is in `self`.
    pub fn contains(self, other: Self) -> bool {
        other.is_empty() || self.intersect(other) == other
    }

    /// Returns the pixels that are in both rectangles, or [`Rect::EMPTY`].
    pub fn intersect(self, other: Self) -> Self {
        let both = Self {
            x1: self.x1.max(other.x1),
            y1: self.y1.max(other.y1),
            x2: self.x2.min(other.x2),
            y2: self.y2.min(other.y2),
        };
        if both.is_empty() {
            Self::EMPTY
        } else {
            both
        }
    }

    /// Returns the smallest rectangle that contains both.
    pub fn union(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self {
                x1: self.x1.min(other.x1),
                y1: self.y1.min(other.y1),
                x2: self.x2.max(other.x2),
                y2: self.y2.max(other.y2),
            },
        }
    }

    /// Returns the column and the row at which `self` starts within `outer`.
    pub(super) fn position_in(self, outer: Self) -> (usize, usize) {
        (
            self.x1.abs_diff(outer.x1) as usize,
            self.y1.abs_diff(outer.y1) as usize,
        )
    }
}

impl From<Size> for Rect {
    fn from(size: Size) -> Self {
        Self::new(0, 0, size.width, size.height)
    }
}
