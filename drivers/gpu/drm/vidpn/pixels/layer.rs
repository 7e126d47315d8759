// SPDX-License-Identifier: GPL-2.0

//! How one buffer appears on a screen.

use super::{
    memory::pixel_offset,
    scale::Sampling,
    Blend,
    Conversion,
    Filter,
    Format,
    Rect,
    Size, //
};

/// One of the eight ways to reflect and rotate a picture. The default leaves it as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Orientation {
    /// The buffer's columns are the screen's rows.
    pub(super) transposed: bool,
    /// Going right on the screen goes backwards in the buffer.
    pub(super) leftwards: bool,
    /// Going down the screen goes backwards in the buffer.
    pub(super) upwards: bool,
}

impl Orientation {
    /// Decodes DRM's `rotation` property: reflections, then a counter-clockwise rotation.
    ///
    /// Returns [`None`] unless exactly one angle and no unknown bit is set.
    pub const fn from_drm(rotation: u32) -> Option<Self> {
        const ROTATE_0: u32 = 1 << 0;
        const ROTATE_90: u32 = 1 << 1;
        const ROTATE_180: u32 = 1 << 2;
        const ROTATE_270: u32 = 1 << 3;
        const REFLECT_X: u32 = 1 << 4;
        const REFLECT_Y: u32 = 1 << 5;

        let reflect_x = rotation & REFLECT_X != 0;
        let reflect_y = rotation & REFLECT_Y != 0;
        let (transposed, leftwards, upwards) = match rotation & !(REFLECT_X | REFLECT_Y) {
            ROTATE_0 => (false, reflect_x, reflect_y),
            ROTATE_90 => (true, reflect_y, !reflect_x),
            ROTATE_180 => (false, !reflect_x, !reflect_y),
            ROTATE_270 => (true, !reflect_y, reflect_x),
            _ => return None,
        };
        Some(Self {
            transposed,
            leftwards,
            upwards,
        })
    }
}

/// A rectangle of a buffer, and how it is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layer {
    /// Tells the layer from the others of its scene, so that two alike can be seen to swap places.
    pub id: u32,
    /// The buffer's format.
    pub format: Format,
    /// The bytes from one row of the buffer to the next.
    pub stride: usize,
    /// The bytes before the buffer's first pixel.
    pub offset: usize,
    /// The part of the buffer that is shown. As in DRM, coordinates run from 0 to 65535.
    pub src: Rect,
    /// Where it is shown, which may be partly or wholly off the screen.
    pub dst: Rect,
    /// How it is turned, before it is scaled to fill `dst`.
    pub orientation: Orientation,
    /// How it is scaled.
    pub filter: Filter,
    /// The opacity of the whole layer, from 0 to `u16::MAX`.
    pub alpha: u16,
    /// What the alpha of a pixel means, if the format has one.
    pub blend: Blend,
    /// How its source turns YCbCr into RGB, if the buffer is video.
    pub conversion: Conversion,
}

impl Layer {
    /// Creates a layer that shows a whole buffer as it is, in the top left corner.
    // The tests, the benchmark and vidpnctl share this.
    #[cfg_attr(not(CONFIG_DRM_VIDPN_KUNIT_TEST), allow(dead_code))]
    pub fn new(format: Format, size: Size, stride: usize) -> Self {
        Self {
            id: 0,
            format,
            stride,
            offset: 0,
            src: size.into(),
            dst: size.into(),
            orientation: Orientation::default(),
            filter: Filter::default(),
            alpha: u16::MAX,
            blend: Blend::default(),
            conversion: Conversion::default(),
        }
    }

    /// Returns the size of the source rectangle once it is turned.
    pub(super) fn turned_size(&self) -> Size {
        if self.orientation.transposed {
            self.src.size().swapped()
        } else {
            self.src.size()
        }
    }

    /// Returns whether the source rectangle has to be scaled to fill the destination.
    pub(super) fn is_scaled(&self) -> bool {
        self.turned_size() != self.dst.size()
    }

    /// Returns the scaling across and down the screen. Neither rectangle may be empty.
    pub(super) fn axes(&self) -> [Sampling; 2] {
        let from = self.turned_size();
        [
            Sampling::new(from.width, self.dst.width(), self.filter),
            Sampling::new(from.height, self.dst.height(), self.filter),
        ]
    }

    /// Returns the offset of the pixel in column `x` and row `y` of the source rectangle.
    #[inline]
    pub fn offset_of(&self, x: usize, y: usize) -> usize {
        let (left, top) = self.src.position_in(Rect::ADDRESSABLE);
        let bytes_per_pixel = self.format.bytes_per_pixel() as usize;
        pixel_offset(left + x, top + y, bytes_per_pixel, self.stride).saturating_add(self.offset)
    }

    /// Returns the part of `dst` that depends on the buffer's pixels in `changed`.
    pub(super) fn reach(&self, changed: Rect) -> Rect {
        let Self { src, dst, .. } = *self;
        let changed = changed.intersect(src);
        if changed.is_empty() || dst.is_empty() {
            return Rect::EMPTY;
        }

        // What is left unchanged on either side: mirroring merely swaps the two.
        let mut across = [changed.x1.abs_diff(src.x1), changed.x2.abs_diff(src.x2)];
        let mut down = [changed.y1.abs_diff(src.y1), changed.y2.abs_diff(src.y2)];
        if self.orientation.transposed {
            core::mem::swap(&mut across, &mut down);
        }
        if self.orientation.leftwards {
            across.reverse();
        }
        if self.orientation.upwards {
            down.reverse();
        }

        let [horizontal, vertical] = self.axes();
        let [left, right] = across.map(|margin| horizontal.untouched(margin));
        let [top, bottom] = down.map(|margin| vertical.untouched(margin));
        Rect {
            x1: dst.x1.saturating_add_unsigned(left),
            y1: dst.y1.saturating_add_unsigned(top),
            x2: dst.x2.saturating_sub_unsigned(right),
            y2: dst.y2.saturating_sub_unsigned(bottom),
        }
    }
}
