// SPDX-License-Identifier: GPL-2.0

//! Scaling, with the nearest pixel or with the four around.

use super::{
    blend::Backdrop,
    fetch::{
        Lines,
        SPAN_WIDTH,
        STRIP_WIDTH, //
    },
    wide::Lanes,
    Precision,
    Source, //
};
use core::ops::Range;
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVVec, //
};

/// How a scaled layer is sampled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Filter {
    /// The pixel under the centre of each screen pixel.
    Nearest,
    /// The four pixels around that centre, with 8-bit weights.
    #[default]
    Bilinear,
}

/// Where a screen pixel samples its source, along one axis.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Tap {
    /// The first pixel that counts.
    index: u16,
    /// The share of the pixel after it, in 256ths.
    weight: u8,
}

impl Tap {
    #[inline]
    fn index(self) -> usize {
        self.index.into()
    }
}

/// The scaling of 1 to 65536 source pixels to at least one screen pixel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Sampling {
    from: u64,
    to: u64,
    filter: Filter,
}

impl Sampling {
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
        let mut centre = start / to;
        let mut remainder = start % to;
        let step = from * 256 / to;
        let excess = from * 256 % to;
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
            Tap {
                index: (position >> 8) as u16,
                weight: position as u8,
            }
        })
    }

    /// Returns the source pixels that the screen pixels in `range` sample.
    pub(super) fn span(self, range: &Range<usize>) -> Range<usize> {
        let tap = |pixel| self.taps(pixel).next().unwrap_or_default();
        let last = tap(range.end - 1);
        tap(range.start).index()..last.index() + 1 + usize::from(last.weight != 0)
    }

    /// Returns how many screen pixels are sure to fit in a strip, with a span of at most `span`.
    pub(super) fn strip_width(self, span: usize) -> usize {
        // Two taps that are `n` pixels apart touch `n + 3` at most.
        let steps = (span as u64 - 3) * self.to / self.from;
        (steps + 1).min(STRIP_WIDTH as u64) as usize
    }

    /// Returns how many screen pixels, from either end, sample only the `margin` nearest that end.
    pub(super) fn untouched(self, margin: u32) -> u32 {
        let reach = u64::from(self.filter == Filter::Bilinear);
        let halves = (2 * u64::from(margin)).saturating_sub(reach);
        (halves * self.to / (2 * self.from)) as u32
    }
}

/// The working memory with which a strip of a layer is scaled.
pub(super) struct Scaler<P: Precision> {
    /// The tap of each column of a strip, from the start of its span.
    taps: KVVec<Tap>,
    /// The strip that `taps` is for. The next band usually has the same.
    strip: Option<(Sampling, Range<usize>)>,
    /// Two source rows, scaled across.
    pair: KVVec<P::Wide>,
}

impl<P: Precision> Scaler<P> {
    /// Allocates the working memory.
    pub(super) fn new() -> Result<Self, AllocError> {
        Ok(Self {
            taps: KVVec::from_elem(Tap::default(), STRIP_WIDTH, GFP_KERNEL)?,
            strip: None,
            pair: KVVec::from_elem(P::Wide::default(), 2 * STRIP_WIDTH, GFP_KERNEL)?,
        })
    }

    /// Lays some `columns` and `rows` of a scaled layer over `backdrop`. `lines` has their span.
    pub(super) fn scale(
        &mut self,
        lines: &mut Lines<'_, '_, impl Source, P>,
        [across, down]: [Sampling; 2],
        columns: Range<usize>,
        rows: Range<usize>,
        backdrop: &mut Backdrop<'_, P>,
    ) {
        let taps = &mut self.taps[..columns.len()];
        let strip = Some((across, columns.clone()));
        if self.strip != strip {
            self.strip = strip;
            let origin = across.span(&columns).start as u16;
            for (slot, tap) in taps.iter_mut().zip(across.taps(columns.start)) {
                *slot = Tap {
                    index: tap.index - origin,
                    ..tap
                };
            }
        }
        let mut row_taps = down.taps(rows.start).take(rows.len()).peekable();

        if across.filter == Filter::Nearest && down.filter == Filter::Nearest {
            while let Some(tap) = row_taps.next() {
                let repeats = core::iter::from_fn(|| row_taps.next_if_eq(&tap)).count();
                backdrop.cover_with(1 + repeats, |out| match lines.in_place(tap.index()) {
                    Some(line) => pick(line, taps, out),
                    None => {
                        // With this length and the remainder, no index needs a check.
                        let line = &lines.get(tap.index())[..SPAN_WIDTH];
                        pick(|index| line[index % SPAN_WIDTH], taps, out);
                    }
                });
            }
            return;
        }

        // When enlarging, several screen rows use each source row, so remember which are held.
        let (mut upper, mut lower) = self.pair.split_at_mut(STRIP_WIDTH);
        let mut in_upper = None;
        let mut in_lower = None;
        for tap in row_taps {
            let index = tap.index();
            let weight = tap.weight;
            if in_lower == Some(index) {
                core::mem::swap(&mut upper, &mut lower);
                in_upper = in_lower.take();
            }
            if in_upper.replace(index) != Some(index) {
                stretch(lines.get(index), taps, upper);
            }
            if weight != 0 && in_lower.replace(index + 1) != Some(index + 1) {
                stretch(lines.get(index + 1), taps, lower);
            }
            backdrop.cover_with(1, |out| interpolate(upper, lower, weight, out));
        }
    }
}

/// Scales a row across, with the nearest pixels.
fn pick<P>(line: impl Fn(usize) -> P, taps: &[Tap], out: &mut [P]) {
    let pick = |(pixel, tap): (&mut P, &Tap)| *pixel = line(tap.index());

    // The compiler unrolls a group, which it does not do for the whole row.
    let mut pixels = out.chunks_exact_mut(8);
    let mut taps = taps.chunks_exact(8);
    for (pixels, taps) in pixels.by_ref().zip(taps.by_ref()) {
        pixels.iter_mut().zip(taps).for_each(pick);
    }
    let rest = pixels.into_remainder().iter_mut();
    rest.zip(taps.remainder()).for_each(pick);
}

/// Scales a row across, with the pixels on both sides. The one after the span has no weight.
fn stretch<P: Precision>(line: &[P], taps: &[Tap], out: &mut [P::Wide]) {
    let line = &line[..SPAN_WIDTH];
    for (wide, tap) in out.iter_mut().zip(taps) {
        let [left, right] =
            [0, 1].map(|side| P::Wide::new(line[(tap.index() + side) % SPAN_WIDTH]));
        *wide = left.towards(right, tap.weight);
    }
}

/// Makes the row that lies `weight / 256` of the way from `upper` to `lower`.
fn interpolate<P: Precision>(upper: &[P::Wide], lower: &[P::Wide], weight: u8, out: &mut [P]) {
    for ((pixel, upper), lower) in out.iter_mut().zip(upper).zip(lower) {
        *pixel = upper.towards(*lower, weight).pixel();
    }
}
