// SPDX-License-Identifier: GPL-2.0

//! Pages that a virtio device may read at any time, by addresses sent to it in a request.

use super::{
    Reply,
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
    sync::aref::ARef, //
};
use core::{
    mem,
    ops::Range, //
};

/// Widens a physical or DMA address, whose types depend on the configuration.
pub(super) fn device_address(address: impl Into<u64>) -> u64 {
    address.into()
}

/// A range of addresses as the device sees them.
#[derive(Clone, Copy)]
pub struct Segment {
    /// The first address.
    pub address: u64,
    /// The length in bytes.
    pub len: u32,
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
                let direction = DataDirection::ToDevice.into();
                // SAFETY: The run is contiguous memory that this object keeps until it is unmapped.
                let address =
                    unsafe { bindings::dma_map_page_attrs(dev, *first, 0, len, direction, 0) };
                // SAFETY: `dev` is valid, and `address` is the result of a mapping for it.
                to_result(unsafe { bindings::dma_mapping_error(dev, address) })?;
                // SAFETY: `address` is mapped for `dev`.
                self.needs_sync |= unsafe { bindings::dma_need_sync(dev, address) };
                segment.address = device_address(address);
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
                // SAFETY: The segment is mapped like this by the type invariant.
                unsafe {
                    bindings::dma_unmap_page_attrs(
                        dev.as_raw(),
                        segment.address as bindings::dma_addr_t,
                        segment.len as usize,
                        DataDirection::ToDevice.into(),
                        0,
                    )
                };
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
/// merely dropped lasts until the next reset.
///
/// # Examples
///
/// Lending a buffer, whose addresses then go into a request:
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
        })
    }

    /// Returns the addresses of the pages, in their order.
    pub fn segments(&self) -> &[Segment] {
        &self.pages.segments
    }

    /// Lets the device see what the processor has written to `bytes`. Never sleeps or allocates.
    pub fn sync(&self, bytes: Range<usize>) {
        let (Some(dev), true) = (&self.pages.dma_dev, self.pages.needs_sync) else {
            return;
        };
        let mut offset = 0;
        for segment in self.segments() {
            let start = bytes.start.max(offset);
            let end = bytes.end.min(offset + segment.len as usize);
            if start < end {
                let address = segment.address + (start - offset) as u64;
                // SAFETY: The range lies in a segment that is mapped by the invariant of `Pages`.
                unsafe {
                    bindings::dma_sync_single_for_device(
                        dev.as_raw(),
                        address as bindings::dma_addr_t,
                        end - start,
                        DataDirection::ToDevice.into(),
                    )
                };
            }
            offset += segment.len as usize;
        }
    }

    /// Releases the pages if `reply` is this device's word that their resource is gone. After any
    /// other reply they stay until the next reset.
    pub fn end(mut self, reply: &Reply<'_>) {
        let is_ours = self
            .transport
            .queue(0)
            .is_ok_and(|control| core::ptr::eq(control, reply.queue));
        if is_ours
            && reply
                .bytes()
                .is_ok_and(|answer| super::gpu::is_gone(self.resource, reply.request(), answer))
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
