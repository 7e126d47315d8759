// SPDX-License-Identifier: GPL-2.0

//! Scaling, with the nearest pixel or with the four around.

use super::{
    fetch::Lines,
    wide::Wide,
    Pixel,
    Source, //
};
use core::ops::Range;

/// How a scaled layer is sampled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Filter {
    /// The pixel under the centre of each screen pixel.
    Nearest,
    /// The four pixels around that centre, with 8-bit weights.
    #[default]
    Bilinear,
}

/// Where a screen pixel samples its source, along one axis, in 256ths of a pixel.
#[derive(Clone, Copy, Default)]
pub(super) struct Tap(u32);

impl Tap {
    /// Returns the first pixel that counts.
    #[inline]
    fn index(self) -> usize {
        (self.0 >> 8) as usize
    }

    /// Returns the share of the pixel after it.
    #[inline]
    fn weight(self) -> u8 {
        self.0 as u8
    }
}

/// The scaling of 1 to 65536 source pixels to at least one screen pixel.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    from: u64,
    to: u64,
    filter: Filter,
}

impl Axis {
    /// Creates an axis.
    pub(super) fn new(from: u32, to: u32, filter: Filter) -> Self {
        Self {
            from: from.into(),
            to: to.into(),
            filter: if from == to { Filter::Nearest } else { filter },
        }
    }

    /// Returns the taps of the screen pixels from `first` on.
    fn taps(self, first: usize) -> impl Iterator<Item = Tap> {
        // The centre of pixel `i` is at `(i + 1/2) * from / to`. Carrying the remainder along keeps
        // that exact, so that it does not depend on `first`.
        let Self { from, to, filter } = self;
        let start = (2 * first as u64 + 1) * from * 128;
        let (mut centre, mut remainder) = (start / to, start % to);
        let (step, excess) = (from * 256 / to, from * 256 % to);
        let last = (from - 1) * 256;
        core::iter::repeat_with(move || {
            let position = match filter {
                Filter::Nearest => centre & !0xff,
                Filter::Bilinear => centre.saturating_sub(128).min(last),
            };
            remainder += excess;
            let carry = remainder >= to;
            remainder -= if carry { to } else { 0 };
            centre += step + u64::from(carry);
            Tap(position as u32)
        })
    }

    /// Returns the source pixels that the screen pixels in `range` sample.
    pub(super) fn span(self, range: &Range<usize>) -> Range<usize> {
        let tap = |pixel| self.taps(pixel).next().unwrap_or_default();
        let last = tap(range.end - 1);
        tap(range.start).index()..last.index() + 1 + usize::from(last.weight() != 0)
    }

    /// Returns how many screen pixels in a row are sure to have a span of `limit` at most.
    pub(super) fn fitting(self, limit: usize) -> usize {
        // Two taps that are `n` pixels apart touch `n + 3` at most.
        let steps = (limit as u64 - 3) * self.to / self.from;
        (steps + 1).min(limit as u64) as usize
    }

    /// Returns how many screen pixels, from either end, sample only the `margin` nearest that end.
    pub(super) fn untouched(self, margin: u32) -> u32 {
        let reach = u64::from(self.filter == Filter::Bilinear);
        let halves = (2 * u64::from(margin)).saturating_sub(reach);
        (halves * self.to / (2 * self.from)) as u32
    }
}

/// The working memory of [`scale`]. Each slice is as long as a row of its output.
pub(super) struct Workspace<'a> {
    pub(super) taps: &'a mut [Tap],
    /// Two source rows, scaled across.
    pub(super) pair: [&'a mut [Wide]; 2],
    pub(super) row: &'a mut [Pixel],
}

/// Scales `lines`, the span of `columns`, and hands each of the screen's `rows` to `emit`.
pub(super) fn scale<S: Source>(
    lines: &mut Lines<'_, '_, S>,
    [across, down]: [Axis; 2],
    columns: Range<usize>,
    rows: Range<usize>,
    work: Workspace<'_>,
    mut emit: impl FnMut(&[Pixel]),
) {
    let Workspace {
        taps,
        pair: [mut upper, mut lower],
        row,
    } = work;
    let origin = (across.span(&columns).start << 8) as u32;
    for (slot, tap) in taps.iter_mut().zip(across.taps(columns.start)) {
        *slot = Tap(tap.0 - origin);
    }
    let row_taps = down.taps(rows.start).take(rows.len());

    // The source rows that are held already: when enlarging, several screen rows use each.
    let (mut first, mut second) = (None, None);
    if across.filter == Filter::Nearest && down.filter == Filter::Nearest {
        for tap in row_taps {
            if first.replace(tap.index()) != Some(tap.index()) {
                pick(lines.get(tap.index()), taps, row);
            }
            emit(row);
        }
        return;
    }

    for tap in row_taps {
        let (index, weight) = (tap.index(), tap.weight());
        if second == Some(index) {
            (upper, lower) = (lower, upper);
            (first, second) = (second, None);
        }
        if first.replace(index) != Some(index) {
            stretch(lines.get(index), taps, upper);
        }
        if weight != 0 && second.replace(index + 1) != Some(index + 1) {
            stretch(lines.get(index + 1), taps, lower);
        }
        interpolate(upper, lower, weight, row);
        emit(row);
    }
}

/// Scales a row across, with the nearest pixels.
fn pick(line: &[Pixel], taps: &[Tap], out: &mut [Pixel]) {
    for (pixel, tap) in out.iter_mut().zip(taps) {
        *pixel = line[tap.index()];
    }
}

/// Scales a row across, with the pixels on both sides.
fn stretch(line: &[Pixel], taps: &[Tap], out: &mut [Wide]) {
    for (wide, tap) in out.iter_mut().zip(taps) {
        let left = Wide::new(line[tap.index()]);
        *wide = match line.get(tap.index() + 1) {
            Some(right) => left.towards(Wide::new(*right), tap.weight()),
            None => left,
        };
    }
}

/// Makes the row that lies `weight / 256` of the way from `upper` to `lower`.
fn interpolate(upper: &[Wide], lower: &[Wide], weight: u8, out: &mut [Pixel]) {
    for ((pixel, upper), lower) in out.iter_mut().zip(upper).zip(lower) {
        *pixel = upper.towards(*lower, weight).pixel();
    }
}
