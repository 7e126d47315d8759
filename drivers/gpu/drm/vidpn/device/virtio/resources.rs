// SPDX-License-Identifier: GPL-2.0

//! The images that the host keeps for the guest, and the guest's pages behind them.

use super::{
    channel::Channel,
    protocol::{
        Command,
        Failure,
        HostFormat,
        ResourceId,
        MAX_SCANOUTS,
        PIXEL_BYTES, //
    }, //
};
use crate::{
    network::prelude::*,
    pixels::Rect, //
};
use kernel::{
    drm::kms::{
        buffer::ensure_spare_memory,
        Framebuffer, //
    },
    page::{
        AsPageIter,
        BorrowedPage, //
    },
    prelude::*,
    rbtree::{
        RBTree,
        RBTreeNodeReservation, //
    },
    virtio::{
        Loan,
        Transport, //
    }, //
};

/// The first id that is handed out. Those below are kept for a panic.
pub(super) const FIRST_ID: u32 = 32;

/// The layouts of one buffer that the host keeps, unless more are on screens. That is enough for a
/// client that has its whole swap chain in one buffer.
const MAX_LAYOUTS: usize = 4;

/// An image on the host, which is filled from pages of the guest.
///
/// It must go to [`Resources::destroy`]. If it is dropped, both stay until the device is reset.
pub(super) struct Resource<'a> {
    pub(super) id: ResourceId,
    pub(super) size: Size,
    /// Where the first pixel is in the pages.
    offset: usize,
    pages: Option<Loan<'a>>,
}

impl Resource<'_> {
    /// Returns the command that copies `rect` from the pages, which are made ready for it.
    pub(super) fn transfer(&self, rect: Rect, fenced: bool) -> Command {
        let stride = self.size.width as usize * PIXEL_BYTES;
        let left = rect.x1.unsigned_abs() as usize * PIXEL_BYTES;
        let offset = self.offset + rect.y1.unsigned_abs() as usize * stride + left;
        if let Some(pages) = &self.pages {
            pages.sync(offset..offset + rect.height() as usize * stride);
        }
        Command::Transfer {
            resource: self.id,
            rect,
            offset,
            fenced,
        }
    }
}

/// A resource that is filled from the driver's own memory.
pub(super) struct Image<'a> {
    pub(super) resource: Resource<'a>,
    pub(super) memory: VVec<u8>,
}

/// Returns black memory for a picture of `size`, if the system can spare it.
pub(super) fn memory_for(size: Size) -> Result<VVec<u8>> {
    let len = size.width as usize * size.height as usize * PIXEL_BYTES;
    ensure_spare_memory(len)?;
    Ok(VVec::zeroed(len, GFP_KERNEL | __GFP_NOWARN)?)
}

/// The place of a framebuffer's pixels in its buffer. Framebuffers with equal layouts share a
/// resource. Layouts are ordered by the age of their buffers.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Layout {
    serial: u64,
    offset: u32,
    pitch: u32,
    rows: u32,
}

impl Layout {
    fn of(buffer: &Framebuffer) -> Self {
        Self {
            serial: buffer.buffer_serial(),
            offset: buffer.offset(),
            pitch: buffer.pitch(),
            rows: buffer.size().1,
        }
    }
}

/// The resources of a device. It creates them all, and keeps those of clients' buffers.
pub(super) struct Resources<'a> {
    transport: &'a Transport,
    last_id: u32,
    /// What the host has of clients' buffers, until those are freed. A layout that the host has
    /// refused has no resource, and is shown through a copy.
    clients: RBTree<Layout, Option<Resource<'a>>>,
    /// What each target scans out.
    shown: [ResourceId; MAX_SCANOUTS],
    /// What each target is about to scan out.
    wanted: [Option<Layout>; MAX_SCANOUTS],
    /// Resources that are no longer needed, but whose destruction the host has not confirmed.
    orphans: KVec<Resource<'a>>,
}

impl<'a> Resources<'a> {
    pub(super) fn new(transport: &'a Transport) -> Self {
        Self {
            transport,
            last_id: 0,
            clients: RBTree::new(),
            shown: [ResourceId::NONE; MAX_SCANOUTS],
            wanted: [None; MAX_SCANOUTS],
            orphans: KVec::new(),
        }
    }

    /// Drops all that a reset of the device makes void.
    pub(super) fn clear(&mut self) {
        *self = Self {
            last_id: self.last_id,
            ..Self::new(self.transport)
        };
    }

    /// Destroys a resource. Its pages are let go only once the host says that it has done so too.
    pub(super) fn destroy(&mut self, control: &Channel<'_>, mut resource: Resource<'a>) {
        if let Err(failure) = control.unref(resource.id, &mut resource.pages) {
            control.report(failure);
            if failure.is_unresponsive() {
                // Without room in the list, the resource waits for a reset.
                let _ = self.orphans.push(resource, GFP_KERNEL);
            }
        }
    }

    /// Returns whether no target shows a layout or is about to.
    fn is_idle(&self, layout: &Layout) -> bool {
        let resource = self.clients.get(layout).and_then(Option::as_ref);
        !self.wanted.contains(&Some(*layout))
            && resource.is_none_or(|resource| !self.shown.contains(&resource.id))
    }

    /// Returns the layouts that are kept for the buffer with `serial`.
    fn layouts(&self, serial: u64) -> impl Iterator<Item = Layout> + use<'_, 'a> {
        let first = self.clients.cursor_lower_bound(&Layout {
            serial,
            ..Layout::default()
        });
        let next = |layout: &Layout| Some(*self.clients.cursor_lower_bound(layout)?.peek_next()?.0);
        core::iter::successors(first.map(|cursor| *cursor.current().0), next)
            .take_while(move |layout| layout.serial == serial)
    }

    /// Drops what is kept for a layout, if there is one. Returns whether there was.
    fn remove(&mut self, control: &Channel<'_>, layout: Option<Layout>) -> bool {
        if let Some(Some(resource)) = layout.and_then(|layout| self.clients.remove(&layout)) {
            self.destroy(control, resource);
        }
        layout.is_some()
    }

    /// Destroys the oldest resource of a client's buffer that no target needs, if there is one.
    fn evict(&mut self, control: &Channel<'_>) -> bool {
        let oldest = self
            .clients
            .iter()
            .find(|(layout, resource)| resource.is_some() && self.is_idle(layout));
        self.remove(control, oldest.map(|(layout, _)| *layout))
    }

    /// Creates a resource with no pages, making room on the host if it can.
    fn create(
        &mut self,
        control: &Channel<'_>,
        format: HostFormat,
        size: Size,
    ) -> Result<Resource<'a>, Failure> {
        while let Some(orphan) = self.orphans.last_mut() {
            match control.unref(orphan.id, &mut orphan.pages) {
                Err(failure) if failure.is_unresponsive() => return Err(failure),
                _ => drop(self.orphans.pop()),
            }
        }

        self.last_id = self.last_id.wrapping_add(1).max(FIRST_ID);
        let resource = Resource {
            id: ResourceId(self.last_id),
            size,
            offset: 0,
            pages: None,
        };
        let command = Command::Create {
            resource: resource.id,
            format,
            size,
        };
        loop {
            match control.call(command) {
                Ok(()) => return Ok(resource),
                Err(Failure::OutOfMemory) if self.evict(control) => {}
                Err(failure) => {
                    if failure.is_unresponsive() {
                        // The host may yet create it.
                        self.orphans.push(resource, GFP_KERNEL)?;
                    }
                    return Err(failure);
                }
            }
        }
    }

    fn attach<'p>(
        &self,
        control: &Channel<'_>,
        resource: &mut Resource<'a>,
        pages: impl Iterator<Item = BorrowedPage<'p>>,
    ) -> Result<(), Failure> {
        let loan = Loan::new(self.transport, resource.id.0, pages)?;
        control.attach(resource.id, resource.pages.insert(loan))
    }

    /// Creates a resource and has `back` give it its pages.
    fn create_with<R>(
        &mut self,
        control: &Channel<'_>,
        format: HostFormat,
        size: Size,
        back: impl FnOnce(&Self, &mut Resource<'a>) -> Result<R, Failure>,
    ) -> Result<(Resource<'a>, R), Failure> {
        let mut resource = self.create(control, format, size)?;
        match back(self, &mut resource) {
            Ok(backing) => Ok((resource, backing)),
            Err(failure) => {
                self.destroy(control, resource);
                Err(failure)
            }
        }
    }

    /// Creates a black image.
    pub(super) fn create_image(
        &mut self,
        control: &Channel<'_>,
        format: HostFormat,
        size: Size,
    ) -> Result<Image<'a>, Failure> {
        let (resource, memory) = self.create_with(control, format, size, |this, resource| {
            let mut memory = memory_for(size)?;
            this.attach(control, resource, memory.page_iter())?;
            Ok(memory)
        })?;
        Ok(Image { resource, memory })
    }

    /// Returns the resource of a framebuffer, if it has one.
    pub(super) fn of(&self, buffer: &Framebuffer) -> Option<&Resource<'a>> {
        self.clients.get(&Layout::of(buffer))?.as_ref()
    }

    /// Gives an XRGB8888 framebuffer a resource on its own pages, where that is possible.
    ///
    /// Returns whether it has one.
    pub(super) fn share(
        &mut self,
        control: &Channel<'_>,
        buffer: &Framebuffer,
    ) -> Result<bool, Failure> {
        let layout = Layout::of(buffer);
        if let Some(resource) = self.clients.get(&layout) {
            return Ok(resource.is_some());
        }
        let Some(pages) = buffer.pages()? else {
            return Ok(false);
        };
        if buffer.pitch() % PIXEL_BYTES as u32 != 0 {
            return Ok(false);
        }

        // A client can lay one buffer out in ever new ways, so only a few of those are kept.
        if self.layouts(layout.serial).count() >= MAX_LAYOUTS {
            let spare = self
                .layouts(layout.serial)
                .find(|other| self.is_idle(other));
            self.remove(control, spare);
        }
        let node = RBTreeNodeReservation::new(GFP_KERNEL)?;
        // A resource has no stride of its own, so it takes in the padding of the rows.
        let size = Size::new(buffer.pitch() / PIXEL_BYTES as u32, buffer.size().1);
        let (resource, ()) =
            self.create_with(control, HostFormat::BGRX, size, |this, resource| {
                resource.offset = buffer.offset() as usize;
                this.attach(control, resource, pages)
            })?;
        self.clients.insert(node.into_node(layout, Some(resource)));
        Ok(true)
    }

    /// Notes that the host has refused a framebuffer, so that it is not asked at every flip.
    pub(super) fn never_share(&mut self, buffer: &Framebuffer) -> Result {
        self.clients
            .try_create_and_insert(Layout::of(buffer), None, GFP_KERNEL)
            .map(drop)
    }

    /// Keeps the resource of `buffer` from eviction until `target` has shown its next frame.
    pub(super) fn note_wanted(&mut self, target: TargetId, buffer: Option<&Framebuffer>) {
        self.wanted[target] = buffer.map(Layout::of);
    }

    /// Notes that `target` now scans out `resource`, which need not be that of a framebuffer.
    pub(super) fn note_shown(&mut self, target: TargetId, resource: ResourceId) {
        self.note_wanted(target, None);
        self.shown[target] = resource;
    }

    /// Drops what is kept for the buffer with `serial`.
    pub(super) fn forget(&mut self, control: &Channel<'_>, serial: u64) {
        loop {
            let first = self.layouts(serial).next();
            if !self.remove(control, first) {
                return;
            }
        }
    }
}
