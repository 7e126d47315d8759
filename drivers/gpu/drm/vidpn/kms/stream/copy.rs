// SPDX-License-Identifier: GPL-2.0

//! A stream's own buffers, for the frames that it cannot or may not give as the client drew them.

use super::Driver;
use crate::{
    adapter::{
        Permit,
        Proceed,
        Scanout, //
    },
    kms::objects::GPU_PITCH_ALIGN,
    network::prelude::*,
    pixels::{
        Damage,
        DeepPixel,
        Layer,
        Rect,
        Scene,
        Scratch,
        Sink,
        Source, //
    }, //
};
use kernel::{
    drm::{
        self,
        kms::{
            self,
            buffer::Memory,
            framebuffer::Access,
            Framebuffer, //
        }, //
    },
    prelude::*,
    task::might_sleep, //
};

impl Sink for kms::Canvas<Driver> {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        // A sink drops what lies past its end.
        let _ = Self::write(self, offset, bytes);
    }
}

/// The size and the format of a [`CopyBuffer`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CopyShape {
    pub(super) size: Size,
    pub(super) format: Format,
}

impl CopyShape {
    /// Returns the bytes from one row to the next.
    pub(super) fn pitch(self) -> u32 {
        (self.size.width * self.format.bytes_per_pixel()).next_multiple_of(GPU_PITCH_ALIGN)
    }
}

/// The working memory in which a picture is composed.
enum AnyScratch {
    Plain(Scratch),
    Deep(Scratch<DeepPixel>),
}

/// A buffer that holds a composed picture, or the copy of a cursor.
pub(super) struct CopyBuffer {
    buffer: kms::Canvas<Driver>,
    scratch: KBox<AnyScratch>,
    pub(super) layout: CopyShape,
    /// The parts of a composed picture that are out of date.
    pub(super) stale: Damage,
}

impl CopyBuffer {
    /// Allocates a copy, and charges it to the user of `permit` for as long as its memory exists.
    pub(super) fn new(
        drm: &drm::Device<Driver>,
        permit: &Permit,
        layout: CopyShape,
    ) -> Result<Self> {
        let len = layout.pitch() as usize * layout.size.height as usize;
        permit.allocate(len, |charge| {
            let scratch = if layout.format.is_deep() {
                AnyScratch::Deep(Scratch::new()?)
            } else {
                AnyScratch::Plain(Scratch::new()?)
            };
            let buffer = kms::Canvas::new(drm, len, charge);
            Ok(Self {
                // shmem says that it has no space when it has no memory for an inode.
                buffer: buffer.map_err(|error| if error == ENOSPC { ENOMEM } else { error })?,
                scratch: KBox::new(scratch, GFP_KERNEL)?,
                layout,
                stale: Rect::from(layout.size).into(),
            })
        })
    }

    pub(super) fn memory(&self) -> &Memory {
        self.buffer.memory()
    }

    /// Draws the parts of `scene` that are out of date.
    pub(super) fn compose(
        &mut self,
        scanout: &Scanout,
        scene: &Scene<'_>,
        proceed: Proceed<'_>,
    ) -> Result {
        let sink = &mut self.buffer;
        let stride = self.layout.pitch() as usize;
        let rects = self.stale.rects();
        match &mut *self.scratch {
            AnyScratch::Plain(scratch) => {
                scanout.draw_scene(scene, rects, scratch, sink, stride, proceed)
            }
            AnyScratch::Deep(scratch) => {
                scanout.draw_scene(scene, rects, scratch, sink, stride, proceed)
            }
        }?;
        self.stale = Damage::NONE;
        Ok(())
    }

    /// Copies the pixels of `layer` as they are in `buffer`, with their alpha.
    pub(super) fn copy_layer(
        &mut self,
        layer: &Layer,
        buffer: &Framebuffer,
        proceed: Proceed<'_>,
    ) -> Result {
        let pixels = buffer.access(Access::Read)?;
        let CopyShape { size, format } = self.layout;
        let row_len = (size.width * format.bytes_per_pixel()) as usize;
        let mut bounce = [0; 256];
        for y in 0..size.height as usize {
            proceed()?;
            let from = layer.offset_of(0, y);
            let to = y * self.layout.pitch() as usize;
            for done in (0..row_len).step_by(bounce.len()) {
                let len = bounce.len().min(row_len - done);
                pixels.read(from.saturating_add(done), &mut bounce[..len]);
                self.buffer.write(to + done, &bounce[..len])?;
            }
            might_sleep();
        }
        Ok(())
    }
}
