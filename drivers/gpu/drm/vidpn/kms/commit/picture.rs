// SPDX-License-Identifier: GPL-2.0

//! From the planes of a CRTC to the picture that its targets show, and what is new in it.

use super::setting::Route;
use crate::{
    adapter::{
        yuv,
        Changes,
        Cursor,
        Position,
        Scanout, //
    },
    kms::Driver,
    network::{
        prelude::*,
        sort_by_key, //
    },
    pixels::{
        Blend,
        Conversion,
        Filter,
        Gamma,
        Layer,
        Matrix,
        Orientation,
        Rect, //
    }, //
};
use kernel::{
    drm::kms::{
        plane,
        Check,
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
    let width = length(source.width);
    let height = length(source.height);
    Rect::new(start(source.x), start(source.y), width, height)
}

fn rect(rect: plane::Rect<i32>) -> Rect {
    Rect::new(rect.x, rect.y, rect.width, rect.height)
}

fn layer(state: &plane::State) -> Option<(Layer, &Framebuffer)> {
    let buffer = state.framebuffer()?;
    let (format, stride, offset) = match yuv(buffer) {
        Some(yuv) => (yuv.converted(), yuv.stride(), 0),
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
        filter: if state.nearest() {
            Filter::Nearest
        } else {
            Filter::Bilinear
        },
        alpha: state.alpha(),
        blend: match state.blend() {
            plane::Blend::None => Blend::None,
            plane::Blend::Premultiplied => Blend::Premultiplied,
            plane::Blend::Coverage => Blend::Coverage,
        },
        conversion: Conversion {
            matrix: match state.encoding() {
                plane::Encoding::Bt601 => Matrix::Bt601,
                plane::Encoding::Bt709 => Matrix::Bt709,
                plane::Encoding::Bt2020 => Matrix::Bt2020,
            },
            full_range: state.full_range(),
        },
    };
    Some((layer, buffer))
}

/// Returns whether an unscaled cursor is shown just as its buffer has it.
fn is_plain_cursor(layer: &Layer, scanout: &Scanout) -> bool {
    // KWin draws its cursor in the second of these.
    matches!(layer.format, Format::Argb8888 | Format::Abgr8888)
        && (layer.alpha, layer.blend) == (u16::MAX, Blend::Premultiplied)
        && layer.orientation == Orientation::default()
        && scanout.scene().gamma().is_none()
}

/// Builds the picture of `planes`, each with whether the commit touches it, and compares it with
/// `before`. With `host_cursor`, a cursor that needs no scaling is kept out of the layers.
fn build(
    route: &Route,
    planes: &mut [(&plane::State, bool)],
    gamma: Option<Arc<Gamma>>,
    host_cursor: bool,
    before: Option<&Scanout>,
) -> Result<(Scanout, Changes)> {
    let mut scanout = Scanout {
        signal: route.desktop.signal,
        desktop: route.desktop.mode.size(),
        scaling: route.scaling().map_or(Scaling::Identity, |(_, how)| how),
        layers: KVec::with_capacity(planes.len(), GFP_KERNEL)?,
        buffers: KVec::with_capacity(planes.len(), GFP_KERNEL)?,
        gamma,
        cursor: None,
        hotspot: None,
        pointer: None,
        has_moved_cursor: false,
    };
    let mut changes = Changes::NONE;

    sort_by_key(planes, |(state, _)| (state.zpos(), state.index()));
    for &(state, touched) in planes.iter() {
        let Some((layer, buffer)) = layer(state) else {
            continue;
        };
        let unscaled =
            layer.src.size() == layer.dst.size() && scanout.desktop == route.desktop.signal.size();
        let is_cursor = unscaled && state.kind() == plane::Kind::Cursor;
        if host_cursor && is_cursor {
            scanout.cursor = Some(Cursor {
                position: Position::of(&layer),
                layer,
                buffer: buffer.into(),
                hotspot: state.hotspot(),
            });
            changes.cursor = touched;
            continue;
        }
        // A cursor is the last of the planes, so the damage so far is that of the others.
        if is_cursor && is_plain_cursor(&layer, &scanout) {
            scanout.hotspot = Some(state.hotspot());
            changes.backdrop = changes.damage;
            changes.cursor = touched;
        }
        if state.kind() == plane::Kind::Cursor {
            let shared = before.and_then(|before| before.pointer.clone());
            scanout.pointer = Some(match shared.filter(|_| !touched) {
                Some(pointer) => pointer,
                None => Arc::new(Position::of(&layer), GFP_KERNEL)?,
            });
        }
        let index = scanout.layers.len();
        scanout.layers.push(layer, GFP_KERNEL)?;
        scanout.buffers.push(buffer.into(), GFP_KERNEL)?;
        if touched {
            changes.layers = true;
            let scene = scanout.scene();
            let on_screen = |changed| scene.buffer_damage(index, changed);
            match state.damage() {
                Some(clips) => changes.damage.extend(clips.map(rect).map(on_screen)),
                None => changes.damage.add(on_screen(layer.src)),
            }
        }
    }

    let Some(before) = before.filter(|before| before.signal == scanout.signal) else {
        let changes = Changes::all(&scanout);
        return Ok((scanout, changes));
    };
    if scanout.hotspot.is_none() {
        changes.backdrop = changes.damage;
    }
    changes.add_rearranged(before, &scanout);
    Ok((scanout, changes))
}

/// Converts a gamma table. This is not inlined, because the table takes much of the stack.
#[inline(never)]
fn convert_gamma(table: impl Iterator<Item = [u16; 3]>) -> Result<Arc<Gamma>> {
    Ok(Arc::new(Gamma::new(table).ok_or(EINVAL)?, GFP_KERNEL)?)
}

/// Works out what a CRTC of an accepted commit shows, if it is lit, and what is new in that.
pub(super) fn of(
    commit: &Check<'_, Driver>,
    crtc: usize,
    host_cursor: bool,
) -> Result<Option<(Arc<Scanout>, Changes)>> {
    let (old, new) = commit.crtc(crtc).ok_or(EINVAL)?;
    let Some(setting) = new.data().setting.as_ref().filter(|_| new.active()) else {
        return Ok(None);
    };
    let before = old.data().scanout().map(|scanout| &**scanout);
    let gamma = match (new.gamma(), before.and_then(|before| before.gamma.as_ref())) {
        (None, _) => None,
        (Some(_), Some(gamma)) if new.has_gamma_of(old) => Some(gamma.clone()),
        (Some(table), _) => Some(convert_gamma(table)?),
    };
    let mut planes = KVec::with_capacity(commit.planes(crtc).count(), GFP_KERNEL)?;
    for plane in commit.planes(crtc) {
        planes.push(plane, GFP_KERNEL)?;
    }
    let (scanout, changes) = build(&setting.route, &mut planes, gamma, host_cursor, before)?;
    Ok(Some((Arc::new(scanout, GFP_KERNEL)?, changes)))
}
