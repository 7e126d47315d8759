// SPDX-License-Identifier: GPL-2.0

//! What a screen shows, and which parts of it a change affects.

use super::{
    blend::Equation,
    direct::Direct,
    format,
    Damage,
    Format,
    Gamma,
    Layer,
    Orientation,
    Precision,
    Rect,
    Scaling,
    Scratch,
    Sink,
    Size,
    Source, //
};

/// Returns the part of a signal that a desktop fills. Where `scaling` cannot fit it, it is centred.
fn viewport(scaling: Scaling, desktop: Size, signal: Size) -> Rect {
    let shown = scaling.apply(desktop, signal).unwrap_or(desktop);
    let centre = |inner: u32, outer: u32| {
        let margin = (i64::from(outer) - i64::from(inner)) / 2;
        [margin, margin + i64::from(inner)]
    };
    Rect::from_edges(
        centre(shown.width, signal.width),
        centre(shown.height, signal.height),
    )
}

/// Returns the integer nearest to `value * to / from`.
fn rescale(value: i64, to: i64, from: i64) -> i64 {
    if to == from {
        return value;
    }
    (2 * value * to + from).div_euclid(2 * from.max(1))
}

/// Returns where a rectangle of the `desktop` lies once that fills `viewport`.
#[inline(never)]
fn stretch(rect: Rect, desktop: Size, viewport: Rect) -> Rect {
    let place = |edges: [i32; 2], origin: i32, to: u32, from: u32| {
        edges.map(|edge| i64::from(origin) + rescale(edge.into(), to.into(), from.into()))
    };
    let Rect { x1, y1, x2, y2 } = rect;
    let across = place([x1, x2], viewport.x1, viewport.width(), desktop.width);
    let down = place([y1, y2], viewport.y1, viewport.height(), desktop.height);
    Rect::from_edges(across, down)
}

/// The layers, scaling and gamma table of a screen: all that it shows but the contents of the
/// buffers.
#[derive(Clone, Copy, Debug)]
pub struct Scene<'a> {
    layers: &'a [Layer],
    desktop: Size,
    screen: Rect,
    viewport: Rect,
    gamma: Option<&'a Gamma>,
}

impl<'a> Scene<'a> {
    /// Creates a scene of `layers`, bottom to top over black. A side has 65536 pixels at most.
    pub fn new(desktop: Size, layers: &'a [Layer]) -> Self {
        let screen = Rect::ADDRESSABLE.intersect(desktop.into());
        Self {
            layers,
            desktop: screen.size(),
            screen,
            viewport: screen,
            gamma: None,
        }
    }

    /// Shows the desktop on a screen of size `signal`, with black around it.
    pub fn scaled(mut self, scaling: Scaling, signal: Size) -> Self {
        self.screen = Rect::ADDRESSABLE.intersect(signal.into());
        self.viewport = viewport(scaling, self.desktop, self.screen.size());
        self
    }

    /// Shows the desktop through a gamma table. What lies around the desktop stays black.
    pub fn with_gamma(mut self, gamma: Option<&'a Gamma>) -> Self {
        self.gamma = gamma.filter(|gamma| !gamma.is_linear());
        self
    }

    /// Returns the whole screen.
    pub fn screen(&self) -> Rect {
        self.screen
    }

    /// Returns the part of the screen that shows the desktop.
    pub fn picture(&self) -> Rect {
        self.viewport.intersect(self.screen)
    }

    /// Returns the part of the screen that depends on the pixels in `changed` of a layer's buffer.
    pub fn buffer_damage(&self, index: usize, changed: Rect) -> Rect {
        self.placed(index).map_or(Rect::EMPTY, |layer| {
            layer.reach(changed).intersect(self.picture())
        })
    }

    /// Returns where the screen differs from `old`, given that the buffers have the same contents.
    pub fn damage_since(&self, old: &Scene<'_>) -> Damage {
        if (self.screen, self.picture(), self.gamma) != (old.screen, old.picture(), old.gamma) {
            return self.screen.into();
        }
        if (self.layers, self.desktop, self.viewport) == (old.layers, old.desktop, old.viewport) {
            return Damage::NONE;
        }
        (0..self.layers.len().max(old.layers.len()))
            .map(|index| [old.placed(index), self.placed(index)])
            .filter(|[before, after]| before != after)
            .flatten()
            .flatten()
            .map(|layer| layer.dst.intersect(self.picture()))
            .collect()
    }

    /// Returns the gamma table, unless it changes nothing.
    pub fn gamma(&self) -> Option<&'a Gamma> {
        self.gamma
    }

    /// Draws the part of `rect` that is on the screen into a `sink` of the screen's size, whose
    /// rows are `stride` bytes apart. Its format is [`Precision::OUTPUT`].
    ///
    /// `sources` has the buffer of each layer, in their order; one that is missing reads as zeros.
    /// A sink that cannot be borrowed gets one write for each row of the rectangle, from the top
    /// down. No sink ever shows a layer that another is about to cover.
    pub fn draw<P: Precision>(
        &self,
        sources: &[impl Source],
        rect: Rect,
        scratch: &mut Scratch<P>,
        sink: &mut (impl Sink + ?Sized),
        stride: usize,
    ) {
        let rect = rect.intersect(self.screen);
        let memory = sink.as_memory().filter(|_| P::OUTPUT == Format::Xrgb8888);
        let is_drawn =
            memory.is_some_and(|memory| self.draw_narrowed(sources, rect, memory, stride));
        if !is_drawn && !rect.is_empty() {
            scratch.draw(self, sources, rect, sink, stride);
        }
    }

    /// Returns how to copy the part of `rect` that is on the screen, if copying is all it takes.
    pub fn direct(&self, rect: Rect) -> Option<Direct> {
        self.direct_in(rect, format::is_native)
    }

    /// Draws `rect` in one pass if it is a plain copy of an XRGB2101010 or ARGB2101010 buffer, which
    /// only needs cutting to 8 bits. Returns whether it did. GNOME draws every frame in one of those
    /// where it can.
    fn draw_narrowed(
        &self,
        sources: &[impl Source],
        rect: Rect,
        memory: &mut [u8],
        stride: usize,
    ) -> bool {
        let suits = |format| matches!(format, Format::Xrgb2101010 | Format::Argb2101010);
        let Some(direct) = self.direct_in(rect, suits) else {
            return false;
        };
        let source = sources.get(direct.layer);
        for run in direct.runs(stride) {
            let rest = memory.get_mut(run.sink_offset..).unwrap_or_default();
            let len = rest.len().min(run.len);
            source.read_converted(run.source_offset, &mut rest[..len], format::narrow_ten_bits);
        }
        true
    }

    /// The same as [`Self::direct`], for the formats that `suits` accepts. Only those of four bytes
    /// a pixel have [`Direct::runs`].
    pub fn direct_in(&self, rect: Rect, suits: impl Fn(Format) -> bool) -> Option<Direct> {
        let rect = rect.intersect(self.screen());
        let mut visible = self.visible(rect);
        let (index, layer, area) = visible.next()?;
        let (x, y) = rect.position_in(layer.dst);
        let plain = area == rect
            && suits(layer.format)
            && layer.orientation == Orientation::default()
            && !layer.is_scaled()
            && Equation::new(&layer).over_black().is_opaque()
            && self.gamma().is_none()
            && visible.next().is_none();
        plain.then(|| Direct {
            layer: index,
            rect,
            offset: layer.offset_of(x, y),
            stride: layer.stride,
        })
    }

    /// Returns the layers that show in `rect`, from the bottom up, each with its index and its
    /// part of `rect`. They are in the screen's coordinates, and none of their rectangles is empty.
    pub(super) fn visible(&self, rect: Rect) -> impl Iterator<Item = (usize, Layer, Rect)> + '_ {
        let rect = rect.intersect(self.picture());
        let count = self.layers.len();
        (0..count).filter_map(move |index| {
            let layer = self.placed(index)?;
            let area = layer.dst.intersect(rect);
            let hidden = area.is_empty()
                || (index + 1..count)
                    .filter_map(|above| self.placed(above))
                    .any(|above| above.dst.contains(area) && Equation::new(&above).is_opaque());
            (!hidden).then_some((index, layer, area))
        })
    }

    /// Returns a layer in the screen's coordinates, unless it has nothing to show.
    fn placed(&self, index: usize) -> Option<Layer> {
        let mut layer = *self.layers.get(index)?;
        let viewport = self.viewport;
        let desktop = self.desktop;
        if viewport != desktop.into() {
            layer.dst = stretch(layer.dst, desktop, viewport);
        }
        layer.src = layer.src.intersect(Rect::ADDRESSABLE);
        (!layer.src.is_empty() && !Equation::new(&layer).is_invisible()).then_some(layer)
    }
}
