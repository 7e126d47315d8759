// SPDX-License-Identifier: GPL-2.0

//! The calls into the virtio core that add buffers to a ring and take them back.

use super::{
    loan::Request,
    Queue, //
};
use crate::{
    bindings,
    error::to_result,
    io::poll::read_poll_timeout_atomic,
    page::PAGE_SIZE,
    prelude::*,
    time::Delta, //
};
use core::ptr;

/// Polls until `ready` gives a value, without sleeping or reading a clock.
pub(super) fn spin_until<T>(timeout: Delta, mut ready: impl FnMut() -> Option<T>) -> Result<T> {
    const STEP_US: i64 = 20;
    let steps = usize::try_from(timeout.as_micros_ceil() / STEP_US).unwrap_or(0);
    let step = Delta::from_micros(STEP_US);
    read_poll_timeout_atomic(|| Ok(ready()), Option::is_some, step, steps.max(1))?.ok_or(ETIMEDOUT)
}

/// The buffers of one request.
#[derive(Default)]
pub(super) struct Slot {
    pub(super) request: KVVec<u8>,
    reply: KVec<u8>,
}

impl Slot {
    pub(super) fn new(request_len: usize) -> Result<Self> {
        Ok(Self {
            request: KVVec::with_capacity(request_len, GFP_KERNEL)?,
            reply: KVec::with_capacity(Queue::SHORT, GFP_KERNEL)?,
        })
    }

    /// Copies a request in. Allocates only where a buffer has to grow.
    pub(super) fn fill(&mut self, request: &Request<'_>, reply_len: usize) -> Result {
        // Growing is slow, so the bytes that are there are kept and overwritten.
        self.request.resize(request.len(), 0, GFP_KERNEL)?;
        request.copy_to(&mut self.request);
        self.reply.resize(reply_len, 0, GFP_KERNEL)?;
        self.reply.fill(0);
        Ok(())
    }

    fn is_vmalloc(&self) -> bool {
        // SAFETY: The function only compares the address.
        unsafe { bindings::is_vmalloc_addr(self.request.as_ptr().cast()) }
    }

    /// Returns the number of scatterlist entries that the request takes.
    pub(super) fn request_entries(&self) -> usize {
        if self.is_vmalloc() {
            self.request.len().div_ceil(PAGE_SIZE)
        } else {
            1
        }
    }

    /// Returns the reply, given the length that the device claims to have written.
    pub(super) fn reply(&self, written: u32) -> Result<&[u8]> {
        if self.reply.is_empty() {
            // Some devices count bytes that they have read.
            return Ok(&[]);
        }
        self.reply.get(..written as usize).ok_or(EPROTO)
    }
}

/// How far the device has come with a slot.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Progress {
    InFlight,
    Written(u32),
}

/// The virtqueue, and what it has returned.
///
/// # Invariants
///
/// - `vq` is null or a live virtqueue, whose tokens are indices into `progress` plus one.
/// - The buffers of a slot are neither changed nor freed while it is [`Progress::InFlight`].
pub(super) struct Ring {
    pub(super) vq: *mut bindings::virtqueue,
    /// One entry for each of the sessions' slots, then one for `atomic_slot`.
    pub(super) progress: [Progress; Queue::DEPTH + 1],
    pub(super) atomic_slot: Slot,
    /// Whether [`Ring::call`] has timed out, and the device has returned nothing since.
    pub(super) stalled: bool,
}

// SAFETY: A virtqueue can be used from any thread, by one at a time.
unsafe impl Send for Ring {}

impl Ring {
    #[inline]
    pub(super) fn vq(&self) -> Result<*mut bindings::virtqueue> {
        // SAFETY: The virtqueue is live unless it is null, by the type invariant.
        if self.vq.is_null() || unsafe { bindings::virtqueue_is_broken(self.vq) } {
            return Err(ENODEV);
        }
        Ok(self.vq)
    }

    /// Offers `slot` to the device, with `entries` as scratch space for its request.
    ///
    /// # Safety
    ///
    /// `entries` must have the length that [`Slot::request_entries`] gives. The buffers of `slot`
    /// must be left alone while `progress[index]` is [`Progress::InFlight`].
    #[inline]
    pub(super) unsafe fn add(
        &mut self,
        index: usize,
        slot: &mut Slot,
        entries: &mut [bindings::scatterlist],
    ) -> Result {
        let vq = self.vq()?;
        let replies = c_uint::from(!slot.reply.is_empty());
        let count = c_uint::try_from(entries.len())?;
        // SAFETY: The virtqueue is live.
        if count + replies > unsafe { bindings::virtqueue_get_vring_size(vq) } {
            return Err(EMSGSIZE);
        }

        let first = entries.as_mut_ptr();
        if slot.is_vmalloc() {
            // SAFETY: There are `count` entries.
            unsafe { bindings::sg_init_table(first, count) };
            for (entry, bytes) in entries.iter_mut().zip(slot.request.chunks(PAGE_SIZE)) {
                // SAFETY: The bytes are from `vmalloc()`.
                let page = unsafe { bindings::vmalloc_to_page(bytes.as_ptr().cast()) };
                // SAFETY: Such a buffer starts on a page boundary, so the bytes start the page.
                unsafe { bindings::sg_set_page(entry, page, bytes.len() as c_uint, 0) };
            }
        } else {
            let len = slot.request.len().try_into()?;
            // SAFETY: The request is from `kmalloc()`, and has one entry.
            unsafe { bindings::sg_init_one(first, slot.request.as_ptr().cast(), len) };
        }
        let mut reply = bindings::scatterlist::default();
        if replies > 0 {
            let len = slot.reply.len().try_into()?;
            // SAFETY: The reply is from `kmalloc()`.
            unsafe { bindings::sg_init_one(&mut reply, slot.reply.as_mut_ptr().cast(), len) };
        }

        let mut lists = [entries.as_mut_ptr(), &raw mut reply];
        let lists = lists.as_mut_ptr();
        let token = ptr::without_provenance_mut(index + 1);
        // Without indirect descriptors the call does not allocate.
        let flags = GFP_ATOMIC.as_raw();
        // SAFETY: `&mut self` serializes the use of the virtqueue, and by the safety requirements
        // the slot's buffers stay as they are until it comes back.
        to_result(unsafe { bindings::virtqueue_add_sgs(vq, lists, 1, replies, token, flags) })?;
        self.progress[index] = Progress::InFlight;
        Ok(())
    }

    /// Notes all that the device has returned, then gives the length written to slot `index`.
    #[inline]
    pub(super) fn poll(&mut self, index: usize) -> Result<Option<u32>> {
        let vq = self.vq()?;
        let mut written = 0;
        loop {
            // SAFETY: The virtqueue is live, and `&mut self` serializes its use.
            let token = unsafe { bindings::virtqueue_get_buf(vq, &mut written) };
            let Some(returned) = token.addr().checked_sub(1) else {
                break;
            };
            self.progress[returned] = Progress::Written(written);
            self.stalled = false;
        }
        Ok(match self.progress[index] {
            Progress::InFlight => None,
            Progress::Written(written) => Some(written),
        })
    }

    /// Makes one request from `slot`, which the caller has taken out of `atomic_slot`.
    #[inline]
    pub(super) fn call(
        &mut self,
        slot: &mut Slot,
        request: &Request<'_>,
        reply: &mut [u8],
        timeout: Delta,
    ) -> Result<usize> {
        let vq = self.vq()?;
        // SAFETY: The virtqueue is live while `self` is borrowed.
        let notify = || unsafe { bindings::virtqueue_notify(vq) };

        // A session may have filled the queue and not yet told the device.
        notify();
        self.poll(Queue::DEPTH)?;
        if self.stalled {
            return Err(ETIMEDOUT);
        }
        spin_until(timeout, || self.poll(Queue::DEPTH).transpose())??;
        slot.fill(request, reply.len())?;
        spin_until(timeout, || {
            let added = self.poll(Queue::DEPTH).and_then(|_| {
                // SAFETY: A request within a page is one entry. The slot is not filled again until
                // the wait above has seen it come back.
                unsafe { self.add(Queue::DEPTH, slot, &mut [Default::default()]) }
            });
            (added != Err(ENOSPC)).then_some(added)
        })??;
        notify();

        let written = spin_until(timeout, || self.poll(Queue::DEPTH).transpose())??;
        let bytes = slot.reply(written)?;
        reply[..bytes.len()].copy_from_slice(bytes);
        Ok(bytes.len())
    }
}
