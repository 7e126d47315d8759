// SPDX-License-Identifier: GPL-2.0

//! Cursors, which a legacy call can move between commits.
//!
//! A move only stores a [`Position`]. A host that draws the cursor is then told. Where the cursor is
//! a layer, each holder of a picture replaces it with a copy from [`Scanout::follow_cursor`], and
//! does the same for each new picture. So no move waits for a flip, and no flip undoes a move.

use super::{
    Changes,
    Scanout, //
};
use crate::{
    network::try_copy,
    pixels::{
        Damage,
        Layer,
        Rect, //
    }, //
};
use kernel::{
    drm::kms::Framebuffer,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};

/// Where a cursor's top left corner is. That is the one thing in a [`Scanout`] that can change.
pub(crate) struct Position(Atomic<u64>);

fn pack((x, y): (i32, i32)) -> u64 {
    u64::from(x as u32) << u32::BITS | u64::from(y as u32)
}

impl Position {
    /// Returns the position that `layer` has.
    pub(crate) fn of(layer: &Layer) -> Self {
        Self(Atomic::new(pack((layer.dst.x1, layer.dst.y1))))
    }

    pub(crate) fn get(&self) -> [i32; 2] {
        let packed = self.0.load(Relaxed);
        [(packed >> u32::BITS) as i32, packed as i32]
    }

    pub(crate) fn set(&self, position: (i32, i32)) {
        self.0.store(pack(position), Relaxed);
    }
}

/// An untransformed ARGB8888 cursor that the host draws, no larger than the adapter allows.
pub(crate) struct Cursor {
    /// Where its pixels are in `buffer`.
    pub(crate) layer: Layer,
    /// Its framebuffer.
    pub(crate) buffer: ARef<Framebuffer>,
    /// The pixel that points. The client can give any value.
    pub(crate) hotspot: (i32, i32),
    /// Where it is on the screen.
    pub(crate) position: Position,
}

impl Scanout {
    /// Returns what a move changes besides the position, if the cursor is a layer. That is its whole
    /// image: a client can redraw it and set it in the same place, which DRM counts as a move.
    pub(crate) fn cursor_changes(&self) -> Option<Changes> {
        let (cursor, below) = self.pointer.as_ref().and(self.layers.split_last())?;
        let damage = Damage::from(self.scene().buffer_damage(below.len(), cursor.src));
        Some(Changes {
            mode: false,
            damage,
            backdrop: self.hotspot.map_or(damage, |_| Damage::NONE),
            layers: true,
            cursor: true,
        })
    }

    /// Returns where the cursor's layer belongs, if it has been moved from where this has it.
    fn cursor_destination(&self) -> Option<Rect> {
        let [x, y] = self.pointer.as_ref()?.get();
        let drawn = self.layers.last()?.dst;
        (x != drawn.x1 || y != drawn.y1).then(|| Rect::new(x, y, drawn.width(), drawn.height()))
    }

    fn with_cursor_at(&self, destination: Rect) -> Result<Arc<Self>> {
        let mut layers = try_copy(&self.layers)?;
        layers.last_mut().ok_or(EINVAL)?.dst = destination;
        let copy = Self {
            layers,
            buffers: try_copy(&self.buffers)?,
            gamma: self.gamma.clone(),
            cursor: None,
            pointer: self.pointer.clone(),
            has_moved_cursor: true,
            ..*self
        };
        Ok(Arc::new(copy, GFP_KERNEL)?)
    }

    /// Returns `next` with its cursor where that is by now. With no memory for a copy, the cursor
    /// stays where it was until the next move or frame.
    pub(crate) fn with_latest_cursor(next: &Arc<Self>) -> Arc<Self> {
        let moved = next.cursor_destination().map(|to| next.with_cursor_at(to));
        moved.and_then(Result::ok).unwrap_or_else(|| next.clone())
    }

    /// Returns what to show in place of `next` and its `changes`, if the cursor has been moved in
    /// that or in the picture that is `shown`.
    #[inline]
    pub(crate) fn follow_cursor(
        shown: Option<&Self>,
        next: &Arc<Self>,
        changes: &Changes,
    ) -> Option<(Arc<Self>, Changes)> {
        if next.cursor_destination().is_none() && !shown.is_some_and(|own| own.has_moved_cursor) {
            return None;
        }
        let picture = Self::with_latest_cursor(next);
        let mut changes = *changes;
        if let Some(shown) = shown {
            changes.add_rearranged(shown, &picture);
        }
        Some((picture, changes))
    }
}
