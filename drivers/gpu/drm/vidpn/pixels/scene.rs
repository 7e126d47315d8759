// SPDX-License-Identifier: GPL-2.0

//! What a screen shows, and which parts of it a change affects.

use super::{
    blend::Equation,
    Damage,
    Gamma,
    Layer,
    Rect,
    Scaling,
    Size, //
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

/// What a screen shows, apart from the contents of the buffers.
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
        let Self { viewport, .. } = *self;
        let place = |edges: [i32; 2], origin: i32, to: u32, from: u32| {
            edges.map(|edge| i64::from(origin) + rescale(edge.into(), to.into(), from.into()))
        };
        let Rect { x1, y1, x2, y2 } = layer.dst;
        layer.dst = Rect::from_edges(
            place([x1, x2], viewport.x1, viewport.width(), self.desktop.width),
            place(
                [y1, y2],
                viewport.y1,
                viewport.height(),
                self.desktop.height,
            ),
        );
        layer.src = layer.src.intersect(Rect::ADDRESSABLE);
        (!layer.src.is_empty() && !Equation::new(&layer).is_invisible()).then_some(layer)
    }
}
