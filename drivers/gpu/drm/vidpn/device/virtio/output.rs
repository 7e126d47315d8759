// SPDX-License-Identifier: GPL-2.0

//! One scanout of the device: from a client's own pages where it can be, or else from a shadow.

use super::{
    history::{
        History,
        View, //
    },
    protocol::{
        Command,
        Failure,
        HostFormat,
        ResourceId,
        PIXEL_BYTES, //
    },
    resources::{
        Image,
        Resource,
        Resources, //
    },
    transfers::Transfers,
    Host, //
};
use crate::{
    adapter::{
        Changes,
        Scanout, //
    },
    network::{
        Size,
        TargetId, //
    },
    pixels::{
        Damage,
        Rect,
        Scratch, //
    }, //
};
use kernel::{
    drm::kms::{
        Effort,
        Framebuffer, //
    },
    prelude::*,
    virtio::Ticket, //
};

/// A picture that the host can read from a client's framebuffer as it is.
#[derive(Clone, Copy)]
struct Plain<'s> {
    buffer: &'s Framebuffer,
    /// The part of the framebuffer that fills the screen.
    rect: Rect,
}

impl<'s> Plain<'s> {
    fn of(scanout: &'s Scanout, transfers: Transfers) -> Option<Self> {
        let (scene, size) = (scanout.scene(), scanout.signal.size());
        let direct = scene.direct(scene.screen())?;
        let layer = scanout.layers.get(direct.layer)?;
        let start = direct
            .runs(0)
            .next()?
            .source_offset
            .checked_sub(layer.offset)?;
        let x = start.checked_rem(layer.stride)? / PIXEL_BYTES;
        let y = start / layer.stride;
        let buffer = scanout.buffers.get(direct.layer)?;
        // A whole transfer starts at the first byte. It also takes in the padding of the last row,
        // for which DRM has asked no room of the buffer.
        let len = layer.stride.checked_mul(buffer.size().1 as usize)?;
        if transfers == Transfers::Whole && (layer.offset != 0 || len > buffer.memory().size()) {
            return None;
        }
        Some(Self {
            buffer,
            rect: Rect::new(
                x.try_into().ok()?,
                y.try_into().ok()?,
                size.width,
                size.height,
            ),
        })
    }
}

/// An image of the whole screen, in which any other picture is composed.
struct Shadow<'a> {
    image: Image<'a>,
    scratch: Scratch,
}

/// What the host knows of one scanout.
pub(super) struct Output<'a> {
    target: TargetId,
    history: History,
    /// The last command that was sent for a frame.
    last: Option<Ticket>,
    /// The one on the screen, and at most one more, for a mode that is yet to be set.
    shadows: KVec<Shadow<'a>>,
}

impl<'a> Output<'a> {
    pub(super) fn new(target: TargetId) -> Self {
        Self {
            target,
            history: History::default(),
            last: None,
            shadows: KVec::new(),
        }
    }

    fn destroy_shadows(
        &mut self,
        host: &Host<'a>,
        resources: &mut Resources<'a>,
        keep: impl Fn(&Resource<'a>) -> bool,
    ) {
        while let Some(index) = self.shadows.iter().position(|s| !keep(&s.image.resource)) {
            if let Ok(shadow) = self.shadows.remove(index) {
                resources.destroy(&host.control, shadow.image.resource);
            }
        }
    }

    fn acquire_shadow(
        &mut self,
        host: &Host<'a>,
        resources: &mut Resources<'a>,
        size: Size,
    ) -> Result<(), Failure> {
        if self
            .shadows
            .iter()
            .any(|shadow| shadow.image.resource.size == size)
        {
            return Ok(());
        }
        let shown = self.history.latest().map(|view| view.resource);
        self.destroy_shadows(host, resources, |resource| Some(resource.id) == shown);

        self.shadows.reserve(1, GFP_KERNEL)?;
        let scratch = Scratch::new()?;
        let image = resources.create_image(&host.control, HostFormat::BGRX, size)?;
        Ok(self.shadows.push(Shadow { image, scratch }, GFP_KERNEL)?)
    }

    /// Makes sure that the host has a resource for `scanout`. Tells if it is the client's own.
    fn acquire<'s>(
        &mut self,
        host: &Host<'a>,
        resources: &mut Resources<'a>,
        scanout: &'s Scanout,
    ) -> Result<Option<Plain<'s>>, Failure> {
        let mut refused = None;
        if let Some(plain) = Plain::of(scanout, host.transfers) {
            match resources.share(&host.control, plain.buffer) {
                Ok(true) => return Ok(Some(plain)),
                Ok(false) => {}
                Err(failure) if failure.is_silence() => return Err(failure),
                // A shadow may fit where a framebuffer larger than the screen does not.
                Err(_) => refused = Some(plain.buffer),
            }
        }
        self.acquire_shadow(host, resources, scanout.signal.size())?;
        if let Some(buffer) = refused {
            resources.never_share(buffer)?;
        }
        Ok(None)
    }

    /// Acquires all that `scanout` needs on the host.
    pub(super) fn prepare(
        &mut self,
        host: &Host<'a>,
        scanout: &Scanout,
    ) -> Result<Effort, Failure> {
        let mut resources = host.resources.lock();
        resources.note_wanted(self.target, None);
        let plain = self.acquire(host, &mut resources, scanout)?;
        resources.note_wanted(self.target, plain.map(|plain| plain.buffer));
        Ok(match plain.is_some() && host.control.is_idle() {
            true => Effort::Slight,
            false => Effort::Any,
        })
    }

    /// Sends `stale` to the host and shows `view`, in one batch. Damage is in screen coordinates.
    fn submit(
        &self,
        host: &Host<'a>,
        resource: &Resource<'a>,
        frame: &Frame<'_>,
    ) -> Result<Option<Ticket>> {
        let view = frame.view;
        let placed = |rect: &Rect| {
            let (x, y) = (
                rect.x1.saturating_add(view.rect.x1),
                rect.y1.saturating_add(view.rect.y1),
            );
            Rect::new(x, y, rect.width(), rect.height()).intersect(view.rect)
        };
        let flush = |rect| Command::Flush {
            resource: view.resource,
            rect,
        };

        let mut batch = host.control.batch();
        let mut last = None;
        let whole = host.transfers == Transfers::Whole;
        for rect in frame
            .stale
            .rects()
            .iter()
            .take(if whole { 1 } else { usize::MAX })
        {
            let rect = if whole {
                resource.size.into()
            } else {
                placed(rect)
            };
            // A host that reads late shows newer pixels, and a fence can cost it 10 ms.
            last = Some(batch.send(resource.transfer(rect, false))?);
        }
        if frame.switches {
            batch.send(Command::SetScanout {
                scanout: self.target.0.into(),
                resource: view.resource,
                rect: view.rect,
            })?;
            return batch.send(flush(view.rect)).map(Some);
        }
        for rect in frame.damage.rects().iter().map(placed) {
            last = Some(batch.send(flush(rect))?);
        }
        Ok(last)
    }

    fn frame<'d>(&mut self, resource: ResourceId, rect: Rect, damage: &'d Damage) -> Frame<'d> {
        let view = View { resource, rect };
        Frame {
            view,
            switches: self.history.latest() != Some(view),
            stale: self.history.advance(view, damage),
            damage,
        }
    }

    /// Waits until the host has finished with the last frame's pages.
    fn settle(&mut self, host: &Host<'a>) -> Result {
        if let Some(last) = self.last {
            host.control.batch().wait(last)?;
        }
        self.last = None;
        Ok(())
    }

    fn show(&mut self, host: &Host<'a>, scanout: &Scanout, damage: &Damage) -> Result<(), Failure> {
        // The host is nearly always done by now, so a flip takes no interrupt.
        self.settle(host)?;

        // This finds what `prepare` has acquired, unless another commit has needed the room since.
        let mut resources = host.resources.lock();
        let size = scanout.signal.size();
        let shown = if let Some(plain) = self.acquire(host, &mut resources, scanout)? {
            let resource = resources.of(plain.buffer).ok_or(ENOENT)?;
            let frame = self.frame(resource.id, plain.rect, damage);
            self.last = self.submit(host, resource, &frame)?;
            frame.view.resource
        } else {
            // Other heads go on while this one is composed.
            drop(resources);
            let fits = |shadow: &Shadow<'_>| shadow.image.resource.size == size;
            let index = self.shadows.iter().position(fits).ok_or(ENOENT)?;
            let frame = self.frame(self.shadows[index].image.resource.id, size.into(), damage);
            let Shadow { image, scratch } = &mut self.shadows[index];
            for &rect in frame.stale.rects() {
                scanout.draw(
                    rect,
                    scratch,
                    &mut image.memory[..],
                    size.width as usize * PIXEL_BYTES,
                )?;
            }
            self.last = self.submit(host, &self.shadows[index].image.resource, &frame)?;
            resources = host.resources.lock();
            frame.view.resource
        };
        resources.note_shown(self.target, shown);
        Ok(())
    }

    /// Shows `scanout`.
    pub(super) fn present(
        &mut self,
        host: &Host<'a>,
        scanout: &Scanout,
        changes: &Changes,
    ) -> Result<(), Failure> {
        if changes.mode {
            self.history = History::default();
        }
        // Even with no damage the head must move to a new buffer, as the old one may be removed.
        if changes.layers {
            self.show(host, scanout, &changes.damage)?;
        }
        if changes.mode {
            self.settle(host)?;
            let size = scanout.signal.size();
            self.destroy_shadows(host, &mut host.resources.lock(), |shadow| {
                shadow.size == size
            });
        }
        Ok(())
    }

    /// Switches the scanout off, and destroys all that was kept for it.
    pub(super) fn disable(&mut self, host: &Host<'a>) -> Result<(), Failure> {
        let dark = host
            .control
            .batch()
            .call(Command::disable(self.target.0.into()), |_| ());

        let mut resources = host.resources.lock();
        resources.note_shown(self.target, ResourceId::NONE);
        self.destroy_shadows(host, &mut resources, |_| false);
        self.history = History::default();
        dark
    }
}

/// One update of a screen.
struct Frame<'d> {
    view: View,
    /// Whether the scanout has shown something else so far.
    switches: bool,
    /// What the host's copy of the view lacks.
    stale: Damage,
    /// Where the screen changes.
    damage: &'d Damage,
}
