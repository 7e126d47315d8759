// SPDX-License-Identifier: GPL-2.0

//! The cursor of a head, which the host draws.

use super::{
    protocol::{
        Command,
        Failure,
        HostFormat,
        CURSOR_SIZE,
        PIXEL_BYTES, //
    },
    resources::Image,
    Host, //
};
use crate::{
    adapter::Cursor,
    network::TargetId,
    pixels::Source, //
};
use kernel::{
    drm::kms::{
        framebuffer::Access,
        Effort, //
    },
    prelude::*, //
};

const STRIDE: usize = CURSOR_SIZE.width as usize * PIXEL_BYTES;

/// The host's copy of a head's cursor.
pub(super) struct HostCursor<'a> {
    target: TargetId,
    image: Option<Image<'a>>,
    /// The hotspot, while the host shows `image` as it is.
    current: Option<[u32; 2]>,
    /// The serial number of the buffer that `image` was last copied from.
    source: Option<u64>,
}

/// Copies the cursor's pixels over `memory`, with clear ones around them. Tells if any changed.
fn copy(cursor: &Cursor, memory: &mut [u8]) -> Result<bool> {
    let layer = &cursor.layer;
    let pixels = cursor.buffer.access(Access::Read)?;
    let len = STRIDE.min(layer.src.width() as usize * PIXEL_BYTES);
    let left = layer.src.x1.unsigned_abs() as usize;
    let top = layer.src.y1.unsigned_abs() as usize;

    let mut changed = false;
    for (y, old) in memory.chunks_exact_mut(STRIDE).enumerate() {
        let mut row = [0; STRIDE];
        if y < layer.src.height() as usize {
            let offset = layer.offset + (top + y) * layer.stride + left * PIXEL_BYTES;
            pixels.read(offset, &mut row[..len]);
        }
        if *old != row {
            old.copy_from_slice(&row);
            changed = true;
        }
    }
    Ok(changed)
}

impl<'a> HostCursor<'a> {
    pub(super) fn new(target: TargetId) -> Self {
        Self {
            target,
            image: None,
            current: None,
            source: None,
        }
    }

    /// Returns the cursor's image on the host, which the first call creates.
    fn acquire(&mut self, host: &Host<'a>) -> Result<&mut Image<'a>, Failure> {
        let image = match self.image.take() {
            Some(image) => image,
            None => {
                let mut resources = host.resources.lock();
                resources.create_image(&host.control, HostFormat::BGRA, CURSOR_SIZE)?
            }
        };
        Ok(self.image.insert(image))
    }

    /// Acquires what `cursor` needs on the host. A new image has to be waited for, and so has one
    /// that the client has redrawn in place, which is quick only on an idle host.
    pub(super) fn prepare(&mut self, host: &Host<'a>, cursor: &Cursor) -> Result<Effort, Failure> {
        self.acquire(host)?;
        let is_known = self.current.is_some() && self.source == Some(cursor.buffer.buffer_serial());
        if is_known && host.control.is_idle() && host.cursor.is_idle() {
            return Ok(Effort::Slight);
        }
        Ok(Effort::Any)
    }

    /// Shows `cursor`, or hides what is there.
    pub(super) fn show(&mut self, host: &Host<'a>, cursor: Option<&Cursor>) -> Result<(), Failure> {
        let target = self.target;
        // Until the last command is on its way, an error leaves the host's cursor unknown.
        let current = self.current.take();
        let Some(cursor) = cursor else {
            if self.image.is_some() {
                host.cursor.batch().send(Command::hide_cursor(target))?;
            }
            return Ok(());
        };

        // A client can redraw its cursor in place, and no damage tells that from a move.
        let image = self.acquire(host)?;
        let redrawn = copy(cursor, &mut image.memory)? || current.is_none();
        if redrawn {
            // The queues are not ordered: the image must be there before the cursor reads it.
            let transfer = image.resource.transfer(CURSOR_SIZE.into(), true);
            host.control.call(transfer)?;
        }

        let within = |value: i32, side: u32| u32::try_from(value).unwrap_or(0).min(side - 1);
        let (x, y) = cursor.hotspot;
        let hotspot = [within(x, CURSOR_SIZE.width), within(y, CURSOR_SIZE.height)];
        host.cursor.batch().send(Command::Cursor {
            target,
            position: cursor.position.get(),
            resource: image.resource.id,
            hotspot,
            only_moves: !redrawn && current == Some(hotspot),
        })?;
        self.current = Some(hotspot);
        self.source = Some(cursor.buffer.buffer_serial());
        Ok(())
    }

    /// Shows `cursor` where it is now, unless the scanout has been switched off.
    pub(super) fn follow(&mut self, host: &Host<'a>, cursor: &Cursor) -> Result<(), Failure> {
        match self.image {
            Some(_) => self.show(host, Some(cursor)),
            None => Ok(()),
        }
    }

    /// Hides the cursor, and destroys its image.
    pub(super) fn release(&mut self, host: &Host<'a>) -> Result<(), Failure> {
        self.show(host, None)?;
        if let Some(image) = self.image.take() {
            host.resources.lock().destroy(&host.control, image.resource);
        }
        Ok(())
    }
}
