// SPDX-License-Identifier: GPL-2.0

//! Requests during a panic, written straight to a split ring.
//!
//! An NMI can stop a processor anywhere in `virtqueue_add_sgs()` or `virtqueue_get_buf()`, which
//! leaves the virtio core's list of free descriptors in no state to use. The ring itself is always
//! consistent, as a buffer is published by a single store. Once the device has used every buffer
//! that was published, all descriptors are free, whatever the core believes.

use super::{
    loan::{
        device_address,
        Request, //
    },
    ring::spin_until,
    Queue, //
};
use crate::{
    bindings,
    dma::DataDirection,
    error::to_result,
    prelude::*,
    sync::barrier::{
        mb,
        Full, //
    },
    time::Delta,
    types::Opaque, //
};
use core::cell::Cell;

/// Proof that the code runs to report a crash, or to test such a report.
///
/// # Safety
///
/// Where a value exists on the processor that runs `panic()`, the others must have been stopped.
pub unsafe trait CrashContext {}

#[cfg(CONFIG_RUST_DRM_KMS)]
// SAFETY: In a panic, drm_panic is called from `kmsg_dump()`, after the others have been stopped.
unsafe impl CrashContext for crate::drm::kms::panic::Context {}

/// A request, followed by room for its reply.
type Buffer = [u8; LEN];

const LEN: usize = Queue::ATOMIC_REQUEST + Queue::SHORT;

fn both_ways() -> bindings::dma_data_direction {
    DataDirection::Bidirectional.into()
}

/// A buffer that is mapped in advance, as mapping may allocate and take locks.
///
/// # Invariants
///
/// `vq` is a live split virtqueue, for which `buffer` is mapped in both directions at `address`.
pub(super) struct Mailbox {
    vq: *mut bindings::virtqueue,
    buffer: KBox<Opaque<Buffer>>,
    address: bindings::dma_addr_t,
    /// Whether a wait has timed out. The device is then not waited for again.
    stalled: Cell<bool>,
}

impl Mailbox {
    /// Maps a buffer for `vq`.
    ///
    /// # Safety
    ///
    /// `vq` must be a split virtqueue that outlives the mailbox.
    #[inline]
    pub(super) unsafe fn new(vq: *mut bindings::virtqueue) -> Result<KBox<Self>> {
        let buffer = KBox::new(Opaque::<Buffer>::zeroed(), GFP_KERNEL)?;
        let start = buffer.get().cast();
        // SAFETY: `vq` is live, and the buffer is from `kmalloc()` and outlives the mapping.
        let address =
            unsafe { bindings::virtqueue_map_single_attrs(vq, start, LEN, both_ways(), 0) };
        // SAFETY: `address` is the result of a mapping for `vq`.
        to_result(unsafe { bindings::virtqueue_map_mapping_error(vq, address) })?;
        // INVARIANT: The buffer has just been mapped.
        let mailbox = Self {
            vq,
            buffer,
            address,
            stalled: Cell::new(false),
        };
        Ok(KBox::new(mailbox, GFP_KERNEL)?)
    }

    pub(super) fn vq(&self) -> *mut bindings::virtqueue {
        self.vq
    }

    /// Tells the device to look at the ring, and waits until it has used all that is there.
    ///
    /// Returns the index of the next entry in both the available and the used ring.
    #[inline]
    fn drain(&self, ring: &bindings::vring, timeout: Delta) -> Result<u16> {
        if self.stalled.replace(true) {
            return Err(ETIMEDOUT);
        }
        mb(Full);
        // A broken virtqueue keeps the core, whose state is now stale, away from the ring.
        // SAFETY: The virtqueue is live by the type invariant.
        unsafe { bindings::__virtqueue_unbreak(self.vq) };
        // SAFETY: The virtqueue is live by the type invariant.
        unsafe { bindings::virtqueue_notify(self.vq) };
        // SAFETY: The virtqueue is live by the type invariant.
        unsafe { bindings::__virtqueue_break(self.vq) };

        // SAFETY: `ring` is that of the live virtqueue, and the device may write to it.
        let published = unsafe { (&raw const (*ring.avail).idx).read_volatile() };
        spin_until(timeout, || {
            // SAFETY: The used ring is that of the live virtqueue. The read is volatile because the
            // device writes the index.
            let used = unsafe { (&raw const (*ring.used).idx).read_volatile() };
            (used == published).then_some(())
        })?;
        self.stalled.set(false);
        mb(Full);
        Ok(u16::from_le(published))
    }

    /// Makes one request, within the lengths that [`Queue::call_atomic`] allows.
    ///
    /// # Safety
    ///
    /// The caller must be on the processor that runs `panic()`, with the others stopped.
    #[inline]
    pub(super) unsafe fn call(
        &self,
        request: &Request<'_>,
        reply: &mut [u8],
        timeout: Delta,
    ) -> Result<usize> {
        // SAFETY: The virtqueue is live and split by the type invariant.
        let ring = unsafe { &*bindings::virtqueue_get_vring(self.vq) };
        if ring.num < 2 {
            return Err(EMSGSIZE);
        }
        let index = self.drain(ring, timeout)?;
        let position = usize::from(index) % ring.num as usize;

        let descriptor = |offset: usize, len: usize, flags: u32| bindings::vring_desc {
            addr: (device_address(self.address) + offset as u64).to_le(),
            len: (len as u32).to_le(),
            flags: (flags as u16).to_le(),
            next: 1u16.to_le(),
        };
        let chained = if reply.is_empty() {
            0
        } else {
            bindings::VRING_DESC_F_NEXT
        };
        let descriptors = [
            descriptor(0, request.len(), chained),
            descriptor(
                Queue::ATOMIC_REQUEST,
                reply.len(),
                bindings::VRING_DESC_F_WRITE,
            ),
        ];
        let vq = self.vq;
        let at = self.address;

        // SAFETY: The device has returned every buffer, and no other processor runs.
        request.copy_to(unsafe { &mut *self.buffer.get() });
        // SAFETY: The buffer is mapped like this by the type invariant.
        unsafe {
            bindings::virtqueue_map_sync_single_range_for_device(vq, at, 0, LEN, both_ways())
        };
        // SAFETY: The ring has at least two descriptors, and all of them are free.
        unsafe { ring.desc.cast::<[_; 2]>().write_volatile(descriptors) };
        // SAFETY: The available ring is that of the live virtqueue.
        let heads = unsafe { &raw mut (*ring.avail).ring }.cast::<u16>();
        // SAFETY: `position` is less than the size of the ring.
        unsafe { heads.wrapping_add(position).write_volatile(0) };
        mb(Full);
        // SAFETY: No other processor runs, and the device only reads the index.
        unsafe { (&raw mut (*ring.avail).idx).write_volatile(index.wrapping_add(1).to_le()) };

        self.drain(ring, timeout)?;
        if reply.is_empty() {
            return Ok(0);
        }

        // SAFETY: The buffer is mapped like this by the type invariant.
        unsafe { bindings::virtqueue_map_sync_single_range_for_cpu(vq, at, 0, LEN, both_ways()) };
        // SAFETY: The device has returned the buffer.
        let buffer = unsafe { &*self.buffer.get() };
        // SAFETY: The used ring is that of the live virtqueue.
        let all = unsafe { &raw const (*ring.used).ring }.cast::<bindings::vring_used_elem>();
        // SAFETY: `position` is less than the size of the ring.
        let used = unsafe { all.wrapping_add(position).read_volatile() };
        let written = u32::from_le(used.len) as usize;
        let reply = reply.get_mut(..written).ok_or(EPROTO)?;
        reply.copy_from_slice(&buffer[Queue::ATOMIC_REQUEST..][..written]);
        Ok(written)
    }
}

impl Drop for Mailbox {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: The buffer is mapped like this by the type invariant.
        unsafe {
            bindings::virtqueue_unmap_single_attrs(self.vq, self.address, LEN, both_ways(), 0)
        };
    }
}
