// SPDX-License-Identifier: GPL-2.0

//! A stream's own buffer, for the frames that are more than one plane as it stands.

use super::Driver;
use crate::{
    adapter::Scanout,
    network::{
        Format,
        Size, //
    },
    pixels::{
        Damage,
        DeepPixel,
        Rect,
        Scene,
        Scratch,
        Sink, //
    }, //
};
use kernel::{
    drm::{
        self,
        kms::{
            self,
            buffer::Memory, //
        }, //
    },
    prelude::*, //
};

/// Graphics processors import a buffer only if its rows start at multiples of this.
const PITCH_ALIGN: u32 = 256;

enum Painter {
    Plain(Scratch),
    Deep(Scratch<DeepPixel>),
}

impl Sink for kms::Canvas<Driver> {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        // A sink drops what lies past its end.
        let _ = Self::write(self, offset, bytes);
    }
}

/// A composed picture, in XRGB8888 or XRGB2101010.
pub(super) struct Canvas {
    buffer: kms::Canvas<Driver>,
    painter: KBox<Painter>,
    pub(super) size: Size,
    pub(super) format: Format,
    pub(super) pitch: u32,
    /// The parts that are out of date.
    pub(super) stale: Damage,
}

impl Canvas {
    pub(super) fn new(drm: &drm::Device<Driver>, size: Size, format: Format) -> Result<Self> {
        let pitch = (size.width * format.bytes_per_pixel()).next_multiple_of(PITCH_ALIGN);
        let painter = match format.is_deep() {
            true => Painter::Deep(Scratch::new()?),
            false => Painter::Plain(Scratch::new()?),
        };
        let buffer = kms::Canvas::new(drm, pitch as usize * size.height as usize);
        Ok(Self {
            // shmem says that it has no space when it has no memory for an inode.
            buffer: buffer.map_err(|error| if error == ENOSPC { ENOMEM } else { error })?,
            painter: KBox::new(painter, GFP_KERNEL)?,
            size,
            format,
            pitch,
            stale: Rect::from(size).into(),
        })
    }

    pub(super) fn memory(&self) -> &Memory {
        self.buffer.memory()
    }

    /// Draws the parts of `scene` that are out of date.
    pub(super) fn update(&mut self, scanout: &Scanout, scene: &Scene<'_>) -> Result {
        let (sink, stride) = (&mut self.buffer, self.pitch as usize);
        for &rect in self.stale.rects() {
            match &mut *self.painter {
                Painter::Plain(scratch) => scanout.draw_scene(scene, rect, scratch, sink, stride),
                Painter::Deep(scratch) => scanout.draw_scene(scene, rect, scratch, sink, stride),
            }?;
        }
        self.stale = Damage::NONE;
        Ok(())
    }
}
