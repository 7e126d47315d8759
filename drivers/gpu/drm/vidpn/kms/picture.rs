// SPDX-License-Identifier: GPL-2.0

//! From the planes of a CRTC to the picture that its targets show, and what is new in it.

use super::head::Route;
use crate::{
    adapter::{
        nv12,
        Changes,
        Cursor,
        Scanout, //
    },
    network::{
        sort_by_key,
        Format,
        Scaling, //
    },
    pixels::{
        Blend,
        Filter,
        Gamma,
        Layer,
        Nv12,
        Orientation,
        Rect, //
    }, //
};
use kernel::{
    drm::kms::{
        plane,
        Framebuffer, //
    },
    prelude::*,
    sync::Arc, //
};

/// The bits after the point in a source coordinate.
const FRACTION: u32 = 16;

/// Returns the source rectangle in whole pixels. A fraction of a pixel is not shown, unless it is
/// all there is.
pub(super) fn source(state: &plane::State) -> Rect {
    let source = state.source();
    let start = |fixed: u32| (fixed >> FRACTION) as i32;
    let length = |fixed: u32| (fixed >> FRACTION).max(fixed.min(1));
    let (width, height) = (length(source.width), length(source.height));
    Rect::new(start(source.x), start(source.y), width, height)
}

fn rect(rect: plane::Rect<i32>) -> Rect {
    Rect::new(rect.x, rect.y, rect.width, rect.height)
}

fn layer(state: &plane::State) -> Option<(Layer, &Framebuffer)> {
    let buffer = state.framebuffer()?;
    let (format, stride, offset) = match nv12(buffer) {
        Some(nv12) => (Nv12::CONVERTED, nv12.stride(), 0),
        None => (
            Format::from_fourcc(buffer.fourcc())?,
            buffer.pitch() as usize,
            buffer.offset() as usize,
        ),
    };
    let layer = Layer {
        id: state.index() as u32,
        format,
        stride,
        offset,
        src: source(state),
        dst: rect(state.destination()),
        orientation: Orientation::from_drm(state.rotation().bits())?,
        filter: match state.nearest() {
            true => Filter::Nearest,
            false => Filter::Bilinear,
        },
        alpha: state.alpha(),
        blend: match state.blend() {
            plane::Blend::None => Blend::None,
            plane::Blend::Premultiplied => Blend::Premultiplied,
            plane::Blend::Coverage => Blend::Coverage,
        },
    };
    Some((layer, buffer))
}

/// Builds the picture of `planes`, each with whether the commit touches it, and compares it with
/// `before`. With `host_cursor`, a cursor that needs no scaling is kept out of the layers.
pub(super) fn build(
    route: &Route,
    planes: &mut [(&plane::State, bool)],
    gamma: Option<Arc<Gamma>>,
    host_cursor: bool,
    before: Option<&Scanout>,
) -> Result<(Scanout, Changes)> {
    let mut scanout = Scanout {
        signal: route.signal,
        desktop: route.mode.size(),
        scaling: route.scaling().map_or(Scaling::Identity, |(_, how)| how),
        layers: KVec::with_capacity(planes.len(), GFP_KERNEL)?,
        buffers: KVec::with_capacity(planes.len(), GFP_KERNEL)?,
        gamma,
        cursor: None,
    };
    let mut changes = Changes::NONE;

    sort_by_key(planes, |(state, _)| (state.zpos(), state.index()));
    for &(state, touched) in planes.iter() {
        let Some((layer, buffer)) = layer(state) else {
            continue;
        };
        let unscaled =
            layer.src.size() == layer.dst.size() && scanout.desktop == route.signal.size();
        if host_cursor && unscaled && state.kind() == plane::Kind::Cursor {
            scanout.cursor = Some(Cursor {
                layer,
                buffer: buffer.into(),
                hotspot: state.hotspot(),
            });
            changes.cursor = touched;
            continue;
        }
        let index = scanout.layers.len();
        scanout.layers.push(layer, GFP_KERNEL)?;
        scanout.buffers.push(buffer.into(), GFP_KERNEL)?;
        if touched {
            let on_screen = |changed| scanout.scene().buffer_damage(index, changed);
            match state.damage() {
                Some(clips) => changes.damage.extend(clips.map(rect).map(on_screen)),
                None => changes.damage.add(on_screen(layer.src)),
            }
        }
    }

    match before.filter(|before| before.signal == scanout.signal) {
        Some(before) => {
            let moved = scanout.scene().damage_since(&before.scene());
            changes.damage.merge(&moved);
            changes.cursor |= before.cursor.is_some() != scanout.cursor.is_some();
        }
        None => changes = Changes::all(&scanout),
    }
    Ok((scanout, changes))
}
