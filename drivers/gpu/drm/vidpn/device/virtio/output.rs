// SPDX-License-Identifier: GPL-2.0

//! One scanout of the device: from a client's own pages where it can be, or else from a shadow.

use super::{
    history::{
        Crop,
        History, //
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
    network::prelude::*,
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
        let scene = scanout.scene();
        let size = scanout.signal.size();
        let direct = scene.direct(scene.screen())?;
        let layer = scanout.layers.get(direct.layer)?;
        let first = direct.runs(0).next()?;
        let start = first.source_offset.checked_sub(layer.offset)?;
        let x = i32::try_from(start.checked_rem(layer.stride)? / PIXEL_BYTES).ok()?;
        let y = i32::try_from(start / layer.stride).ok()?;
        let buffer = scanout.buffers.get(direct.layer)?;
        // A whole transfer starts at the first byte. It also takes in the padding of the last row,
        // for which DRM has asked no room of the buffer.
        let len = layer.stride.checked_mul(buffer.size().1 as usize)?;
        if transfers == Transfers::Whole && (layer.offset != 0 || len > buffer.memory().size()) {
            return None;
        }
        let rect = Rect::new(x, y, size.width, size.height);
        Some(Self { buffer, rect })
    }
}

/// An image of the whole screen, in which any other picture is composed.
struct Shadow<'a> {
    image: Image<'a>,
    scratch: Scratch,
}

/// The state of one scanout on the host.
pub(super) struct Output<'a> {
    target: TargetId,
    history: History,
    /// The last command that was sent for a frame.
    last: Option<Ticket>,
    /// The shadow on the screen, and at most one more, for a mode that is yet to be set.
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

    /// Returns the index of the shadow that has `size`.
    fn find_shadow(&self, size: Size) -> Option<usize> {
        let fits = |shadow: &Shadow<'_>| shadow.image.resource.size == size;
        self.shadows.iter().position(fits)
    }

    fn acquire_shadow(
        &mut self,
        host: &Host<'a>,
        resources: &mut Resources<'a>,
        size: Size,
    ) -> Result<(), Failure> {
        if self.find_shadow(size).is_some() {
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
                Err(failure) if failure.is_unresponsive() => return Err(failure),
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
        if plain.is_some() && host.control.is_idle() {
            return Ok(Effort::Slight);
        }
        Ok(Effort::Any)
    }

    /// Sends the stale parts of a frame to the host and shows it, in one batch.
    fn submit(
        &self,
        host: &Host<'a>,
        resource: &Resource<'a>,
        frame: &Update<'_>,
    ) -> Result<Option<Ticket>> {
        let view = frame.view;
        let placed = |rect: &Rect| {
            let x = rect.x1.saturating_add(view.rect.x1);
            let y = rect.y1.saturating_add(view.rect.y1);
            Rect::new(x, y, rect.width(), rect.height()).intersect(view.rect)
        };
        let flush = |rect| Command::Flush {
            resource: view.resource,
            rect,
        };

        let mut batch = host.control.batch();
        let mut last = None;
        for rect in frame.stale.rects() {
            // The transfers have no fence, which can cost the host 10 ms. One that reads late shows
            // newer pixels.
            if host.transfers == Transfers::Whole {
                last = Some(batch.send(resource.transfer(resource.size.into(), false))?);
                break;
            }
            last = Some(batch.send(resource.transfer(placed(rect), false))?);
        }
        if frame.switches {
            batch.send(Command::SetScanout {
                target: self.target,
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

    fn frame<'d>(&mut self, resource: ResourceId, rect: Rect, damage: &'d Damage) -> Update<'d> {
        let view = Crop { resource, rect };
        Update {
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
            let index = self.find_shadow(size).ok_or(ENOENT)?;
            let frame = self.frame(self.shadows[index].image.resource.id, size.into(), damage);
            let Shadow { image, scratch } = &mut self.shadows[index];
            let stride = size.width as usize * PIXEL_BYTES;
            for &rect in frame.stale.rects() {
                scanout.draw(rect, scratch, &mut image.memory[..], stride)?;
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
            let mut resources = host.resources.lock();
            self.destroy_shadows(host, &mut resources, |shadow| shadow.size == size);
        }
        Ok(())
    }

    /// Switches the scanout off, and destroys all that was kept for it.
    pub(super) fn disable(&mut self, host: &Host<'a>) -> Result<(), Failure> {
        let dark = host.control.call(Command::disable(self.target));

        let mut resources = host.resources.lock();
        resources.note_shown(self.target, ResourceId::NONE);
        self.destroy_shadows(host, &mut resources, |_| false);
        self.history = History::default();
        dark
    }
}

/// One update of a screen.
struct Update<'d> {
    view: Crop,
    /// Whether the scanout has shown something else so far.
    switches: bool,
    /// Where the host's copy of the view is out of date, in screen coordinates.
    stale: Damage,
    /// Where the screen changes, in the same coordinates.
    damage: &'d Damage,
}
