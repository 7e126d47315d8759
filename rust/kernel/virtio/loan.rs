// SPDX-License-Identifier: GPL-2.0

//! Pages that a GPU device may read at any time, and the requests that give it their addresses.

use super::{
    gpu,
    Queue,
    Reply,
    Ticket,
    Transport, //
};
use crate::{
    bindings,
    device,
    dma::DataDirection,
    error::to_result,
    page::{
        BorrowedPage,
        PAGE_SIZE, //
    },
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Relaxed, //
        }, //
    },
    uapi, //
};
use core::{
    mem,
    ops::Range,
    ptr, //
};

/// Widens a physical or DMA address, whose types depend on the configuration.
pub(super) fn device_address(address: impl Into<u64>) -> u64 {
    address.into()
}

/// A range of addresses as the device sees them.
struct Segment {
    address: u64,
    len: u32,
}

/// The bytes that go to the device for one command: the command, and the addresses of its loan.
pub(super) struct Request<'a> {
    command: &'a [u8],
    segments: &'a [Segment],
}

impl<'a> Request<'a> {
    const ENTRY_LEN: usize = size_of::<uapi::virtio_gpu_mem_entry>();

    /// Checks that `command` gives the device no address but those of `loan`, or gives `EINVAL`.
    /// It is about to be sent on `queue`, with `ticket` if a session sends it.
    pub(super) fn new(
        command: &'a [u8],
        loan: Option<&'a Loan<'_>>,
        queue: &Queue,
        ticket: Option<Ticket>,
    ) -> Result<Self> {
        let segments = match loan {
            Some(loan) => loan.attach(command, queue, ticket)?,
            None if gpu::has_no_address(command) => &[],
            None => return Err(EINVAL),
        };
        Ok(Self { command, segments })
    }

    pub(super) fn len(&self) -> usize {
        self.command.len() + self.segments.len() * Self::ENTRY_LEN
    }

    /// Writes the request to `out`, which must have room for [`Self::len`] bytes.
    pub(super) fn copy_to(&self, out: &mut [u8]) {
        let (command, entries) = out.split_at_mut(self.command.len());
        command.copy_from_slice(self.command);
        for (entry, segment) in entries.chunks_exact_mut(Self::ENTRY_LEN).zip(self.segments) {
            // The length is followed by four bytes of padding.
            let fields = [segment.address, segment.len.into()].map(u64::to_le_bytes);
            entry.copy_from_slice(fields.as_flattened());
        }
    }
}

/// Pages with their addresses.
///
/// # Invariants
///
/// - Each of `pages` is valid, and this object holds a reference to it.
/// - If there is a `dma_dev`, each of `segments` is mapped for it towards the device.
#[derive(Default)]
pub(super) struct Pages {
    pages: KVVec<*mut bindings::page>,
    segments: KVVec<Segment>,
    dma_dev: Option<ARef<device::Device>>,
    /// Whether the device sees the processor's writes only after a sync.
    needs_sync: bool,
}

// SAFETY: Page references and DMA mappings can be released from any thread.
unsafe impl Send for Pages {}

// SAFETY: A shared reference only reads the fields and syncs the mappings.
unsafe impl Sync for Pages {}

impl Pages {
    /// Maps the pages, in physically contiguous runs of at most `max_len` bytes.
    fn map(&mut self, max_len: usize) -> Result {
        let physical = |page: &*mut bindings::page| {
            // SAFETY: Only pages of this object are passed, which are valid by the type invariant.
            device_address(unsafe { bindings::page_to_phys(*page) })
        };
        let runs = self
            .pages
            .chunk_by(|a, b| physical(b).wrapping_sub(physical(a)) == PAGE_SIZE as u64)
            .flat_map(|run| run.chunks((max_len / PAGE_SIZE).max(1)));

        for run in runs {
            let [first, ..] = run else { continue };
            let len = run.len() * PAGE_SIZE;
            let mut segment = Segment {
                address: physical(first),
                len: len.try_into()?,
            };
            self.segments.reserve(1, GFP_KERNEL)?;
            if let Some(dev) = self.dma_dev.as_ref().map(|dev| dev.as_raw()) {
                let to = DataDirection::ToDevice.into();
                // SAFETY: The run is contiguous memory that this object keeps until it is unmapped.
                let start = unsafe { bindings::dma_map_page_attrs(dev, *first, 0, len, to, 0) };
                // SAFETY: `dev` is valid, and `start` is the result of a mapping for it.
                to_result(unsafe { bindings::dma_mapping_error(dev, start) })?;
                // SAFETY: `start` is mapped for `dev`.
                self.needs_sync |= unsafe { bindings::dma_need_sync(dev, start) };
                segment.address = device_address(start);
            }
            // INVARIANT: The segment has just been mapped, and its room is reserved.
            self.segments.push_within_capacity(segment)?;
        }
        Ok(())
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        if let Some(dev) = &self.dma_dev {
            for segment in &self.segments {
                let start = segment.address as bindings::dma_addr_t;
                let len = segment.len as usize;
                let to = DataDirection::ToDevice.into();
                // SAFETY: The segment is mapped like this by the type invariant.
                unsafe { bindings::dma_unmap_page_attrs(dev.as_raw(), start, len, to, 0) };
            }
        }
        for page in &self.pages {
            // SAFETY: This object holds a reference by the type invariant.
            unsafe { bindings::put_page(*page) };
        }
    }
}

/// Pages on loan to the device, for it to read.
///
/// The loan holds its own reference to each page, so the pages stay allocated and mapped whatever
/// their owner does. It ends with a reply from the device, see [`Loan::end`]. A loan that is
/// merely dropped lasts until the next reset. A request has no other addresses.
///
/// # Examples
///
/// Lending a buffer, which [`Session::send`](super::Session::send) can then attach to a resource:
///
/// ```
/// use kernel::page::AsPageIter;
/// use kernel::virtio::{Loan, Transport};
///
/// fn lend<'a>(transport: &'a Transport, id: u32, memory: &mut VVec<u8>) -> Result<Loan<'a>> {
///     let loan = Loan::new(transport, id, memory.page_iter())?;
///     loan.sync(0..memory.len());
///     Ok(loan)
/// }
/// ```
pub struct Loan<'bound> {
    transport: &'bound Transport,
    resource: u32,
    pages: Pages,
    /// The ticket of the last command that attached the pages to `resource`.
    last_attach: Atomic<u64>,
    /// Whether they have been attached in another way, after which only a reset ends the loan.
    is_permanent: Atomic<bool>,
}

impl<'bound> Loan<'bound> {
    /// Makes `pages` readable by the device of `transport`, through the IOMMU if it is behind one.
    /// They are to back `resource`.
    pub fn new<'a>(
        transport: &'bound Transport,
        resource: u32,
        pages: impl Iterator<Item = BorrowedPage<'a>>,
    ) -> Result<Self> {
        let mut lent = Pages::default();
        lent.dma_dev = transport.dma_device();
        lent.pages.reserve(pages.size_hint().0, GFP_KERNEL)?;
        for page in pages {
            lent.pages.push(page.as_ptr(), GFP_KERNEL)?;
            // INVARIANT: This is the reference to the page just pushed.
            // SAFETY: A borrowed page is valid, and its owner holds a reference.
            unsafe { bindings::get_page(page.as_ptr()) };
        }

        // SAFETY: The device is valid and bound.
        let max_len = unsafe { bindings::virtio_max_dma_size(transport.device().as_raw()) };
        lent.map(max_len.min(u32::MAX as usize))?;
        Ok(Self {
            transport,
            resource,
            pages: lent,
            last_attach: Atomic::new(0),
            is_permanent: Atomic::new(false),
        })
    }

    /// Returns the number of address ranges, which a command that attaches the pages must give.
    pub fn entries(&self) -> u32 {
        self.pages.segments.len() as u32
    }

    /// Notes that `command` is going to attach the pages, and returns their addresses for it.
    fn attach(&self, command: &[u8], queue: &Queue, ticket: Option<Ticket>) -> Result<&[Segment]> {
        let resource = gpu::attached_resource(command, self.entries()).ok_or(EINVAL)?;
        if !ptr::eq(queue, &self.transport.control) {
            return Err(EINVAL);
        }
        match ticket {
            Some(ticket) if resource == self.resource => self.last_attach.store(ticket.0, Relaxed),
            _ => self.is_permanent.store(true, Relaxed),
        }
        Ok(&self.pages.segments)
    }

    /// Lets the device see what the processor has written to `bytes`. Never sleeps or allocates.
    pub fn sync(&self, bytes: Range<usize>) {
        let Some(dev) = self
            .pages
            .dma_dev
            .as_ref()
            .filter(|_| self.pages.needs_sync)
        else {
            return;
        };
        let mut offset = 0;
        for segment in &self.pages.segments {
            let start = bytes.start.max(offset);
            let end = bytes.end.min(offset + segment.len as usize);
            if start < end {
                let address = (segment.address + (start - offset) as u64) as bindings::dma_addr_t;
                let len = end - start;
                let to = DataDirection::ToDevice.into();
                // SAFETY: The range lies in a segment that is mapped by the invariant of `Pages`.
                unsafe { bindings::dma_sync_single_for_device(dev.as_raw(), address, len, to) };
            }
            offset += segment.len as usize;
        }
    }

    /// Releases the pages if `reply` says that their resource is gone, and they have been attached
    /// to no other resource and not since. Otherwise they stay until the next reset.
    pub fn end(mut self, reply: &Reply<'_>) {
        let is_gone = |answer| gpu::is_gone(self.resource, reply.request(), answer);
        // The tickets are equal if the attaching command could not be sent.
        if ptr::eq(reply.queue, &self.transport.control)
            && reply.ticket.0 >= self.last_attach.load(Relaxed)
            && !self.is_permanent.load(Relaxed)
            && reply.bytes().is_ok_and(is_gone)
        {
            self.pages = Pages::default();
        }
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        if !self.pages.pages.is_empty() {
            self.transport.abandon(mem::take(&mut self.pages));
        }
    }
}
