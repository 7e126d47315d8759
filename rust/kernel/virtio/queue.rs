// SPDX-License-Identifier: GPL-2.0

//! A virtqueue that carries requests and their replies, in buffers of its own.

use super::{
    loan::Request,
    panic::{
        CrashContext,
        Mailbox, //
    },
    ring::{
        spin_until,
        Progress,
        Ring,
        Slot, //
    },
    Loan, //
};
use crate::{
    bindings,
    page::PAGE_SIZE,
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Release, //
        },
        new_mutex,
        new_spinlock,
        Mutex,
        MutexGuard,
        SpinLock, //
    },
    time::{
        msecs_to_jiffies,
        Delta, //
    },
    types::Opaque, //
};
use core::{
    mem,
    ptr, //
};

/// The slots of the sessions, used in turn.
///
/// # Invariants
///
/// Only the slots of the requests in `received..sent` can be [`Progress::InFlight`].
struct Slots {
    slots: KVec<Slot>,
    sent: u64,
    received: u64,
}

impl Slots {
    fn index(request: u64) -> usize {
        (request % Queue::DEPTH as u64) as usize
    }
}

/// A virtqueue on which each buffer is a request, with or without room for a reply.
///
/// The queue interrupts only while a [`Session`] waits. It gives `ENODEV` while the device sleeps,
/// after shutdown, and once the device has broken the rules of the ring.
///
/// # Examples
///
/// One request, and the length of its reply:
///
/// ```
/// use kernel::{time::Delta, virtio::Queue};
///
/// fn call(queue: &Queue, request: &[u8]) -> Result<usize> {
///     let mut session = queue.lock();
///     let ticket = session.send(request, None, Queue::SHORT)?;
///     session.notify();
///     // Earlier sessions may have left replies behind.
///     while session.pending() != Some(ticket) {
///         session.receive(Delta::from_secs(1))?;
///     }
///     Ok(session.receive(Delta::from_secs(1))?.bytes()?.len())
/// }
/// ```
///
/// # Invariants
///
/// - `interrupt` is initialized.
/// - `ring.vq` changes only with `slots` locked.
/// - `mailbox` is null, or owns a mailbox of a live virtqueue. It is not null if `ring.vq` is not.
#[pin_data]
pub struct Queue {
    #[pin]
    slots: Mutex<Slots>,
    #[pin]
    ring: SpinLock<Ring>,
    #[pin]
    interrupt: Opaque<bindings::completion>,
    mailbox: Atomic<*mut Mailbox>,
}

// SAFETY: The completion is thread safe, and the mailbox is used by the one panicking processor.
unsafe impl Sync for Queue {}

// SAFETY: Nothing in a queue belongs to a thread.
unsafe impl Send for Queue {}

impl Queue {
    /// The most requests whose replies have not been received.
    pub(super) const DEPTH: usize = 32;

    /// The longest request, and the longest reply, that takes no allocation.
    pub const SHORT: usize = 64;

    /// The longest request that [`Self::call_atomic`] takes.
    pub(super) const ATOMIC_REQUEST: usize = 2048 - Self::SHORT;

    pub(super) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            slots <- new_mutex!(Slots {
                slots: {
                    let mut slots = KVec::with_capacity(Self::DEPTH, GFP_KERNEL)?;
                    for _ in 0..Self::DEPTH {
                        slots.push(Slot::new(Queue::SHORT)?, GFP_KERNEL)?;
                    }
                    slots
                },
                sent: 0,
                received: 0,
            }),
            ring <- new_spinlock!(Ring {
                vq: ptr::null_mut(),
                progress: [Progress::Written(0); Self::DEPTH + 1],
                atomic_slot: Slot::new(Self::ATOMIC_REQUEST)?,
                stalled: false,
            }),
            // SAFETY: `slot` is valid for writes.
            interrupt <- Opaque::ffi_init(|slot| unsafe { bindings::init_completion(slot) }),
            mailbox: Atomic::new(ptr::null_mut()),
        })
    }

    /// Puts the queue into service on `vq`.
    ///
    /// # Safety
    ///
    /// `vq` must be a new split virtqueue that lives until [`Self::release`] has been called, and
    /// any earlier one must have been released.
    #[inline]
    pub(super) unsafe fn open(&self, vq: *mut bindings::virtqueue) -> Result {
        // SAFETY: `vq` is split, and the mailbox is dropped in `release()`.
        let mailbox = unsafe { Mailbox::new(vq) }?;
        // SAFETY: `vq` is live, and has no other user yet.
        unsafe { bindings::virtqueue_disable_cb(vq) };
        self.mailbox.store(KBox::into_raw(mailbox), Release);

        let _slots = self.slots.lock();
        self.ring.lock().vq = vq;
        Ok(())
    }

    /// Waits for the current user, and refuses later ones.
    pub(super) fn close(&self) {
        let _slots = self.slots.lock();
        self.ring.lock().vq = ptr::null_mut();
    }

    /// Takes back what the device has not returned, and lets go of the virtqueue.
    ///
    /// # Safety
    ///
    /// The queue must be closed, and the device reset.
    #[inline]
    pub(super) unsafe fn release(&self) {
        let mailbox = self.mailbox.xchg(ptr::null_mut(), Acquire);
        if mailbox.is_null() {
            return;
        }
        // SAFETY: The queue owned the mailbox by the type invariant.
        let mailbox = unsafe { KBox::from_raw(mailbox) };
        // SAFETY: The mailbox's virtqueue is live, and neither side uses it any more.
        while !unsafe { bindings::virtqueue_detach_unused_buf(mailbox.vq()) }.is_null() {}

        let mut slots = self.slots.lock();
        self.ring.lock().progress.fill(Progress::Written(0));
        slots.received = slots.sent;
    }

    pub(super) fn wake(&self) {
        // SAFETY: The completion is initialized by the type invariant.
        unsafe { bindings::complete(self.interrupt.get()) };
    }

    /// Takes the queue for the caller alone. May sleep.
    pub fn lock(&self) -> Session<'_> {
        Session {
            queue: self,
            slots: self.slots.lock(),
        }
    }

    /// Takes the queue for the caller alone, if nobody else has it.
    pub fn try_lock(&self) -> Option<Session<'_>> {
        let slots = self.slots.try_lock()?;
        Some(Session { queue: self, slots })
    }

    /// Makes one request from any context, and polls for a reply of at most [`Self::SHORT`] bytes,
    /// whose length it returns. `command` and `loan` are as for [`Session::send`].
    ///
    /// This is for reporting a crash. It neither sleeps nor allocates, and each of its four waits
    /// ends after `timeout`. A full queue is given time to drain. After a timeout, calls fail at
    /// once until the device answers again, or until a real panic, which gets one try of its own.
    ///
    /// On the processor that runs `panic()` it takes no lock and does not rely on the state of the
    /// virtio core, so a processor that was stopped halfway through a request does no harm. After
    /// that the queue serves nobody else. At any other time, sessions go on unharmed.
    pub fn call_atomic(
        &self,
        _ctx: &impl CrashContext,
        command: &[u8],
        loan: Option<&Loan<'_>>,
        reply: &mut [u8],
        timeout: Delta,
    ) -> Result<usize> {
        let request = &Request::new(command, loan, self, None)?;
        if request.len() > Self::ATOMIC_REQUEST || reply.len() > Self::SHORT {
            return Err(EMSGSIZE);
        }

        // SAFETY: The function can be called in any context.
        if unsafe { bindings::panic_on_this_cpu() } {
            // SAFETY: The mailbox is null or valid by the type invariant. By `_ctx`, whoever might
            // free it has been stopped or interrupted for good.
            let mailbox = unsafe { self.mailbox.load(Acquire).as_ref() }.ok_or(ENODEV)?;
            // SAFETY: This is the panicking processor, and `_ctx` shows that it is alone.
            return unsafe { mailbox.call(request, reply, timeout) };
        }

        let mut ring = spin_until(timeout, || self.ring.try_lock())?;
        let mut slot = mem::take(&mut ring.atomic_slot);
        let result = ring.call(&mut slot, request, reply, timeout);
        ring.atomic_slot = slot;
        ring.stalled = result == Err(ETIMEDOUT);
        // The polling may have taken the reply that a session sleeps for, with its interrupt.
        self.wake();
        result
    }
}

/// The number of a request. Tickets are ordered as their requests were sent.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(pub(super) u64);

/// A request that the device has returned.
pub struct Reply<'a> {
    pub(super) queue: &'a Queue,
    pub(super) ticket: Ticket,
    slot: &'a Slot,
    written: u32,
}

impl Reply<'_> {
    /// Returns the request.
    pub fn request(&self) -> &[u8] {
        &self.slot.request
    }

    /// Returns what the device wrote, or `EPROTO` if it claims more than there was room for.
    pub fn bytes(&self) -> Result<&[u8]> {
        self.slot.reply(self.written)
    }
}

/// The exclusive use of a [`Queue`], in process context.
///
/// Replies are received in the order of their requests, by this session or by a later one.
pub struct Session<'a> {
    queue: &'a Queue,
    slots: MutexGuard<'a, Slots>,
}

impl Session<'_> {
    /// Queues a copy of `command` with room for a reply, without telling the device.
    ///
    /// With a `loan`, the command must be one that attaches it to a resource on the control queue,
    /// and the loan's addresses are put after it. With none, it must be one that holds no address.
    /// Any other gives `EINVAL`. The error is `ENOSPC` if a reply has to be received first.
    #[inline]
    pub fn send(
        &mut self,
        command: &[u8],
        loan: Option<&Loan<'_>>,
        reply_len: usize,
    ) -> Result<Ticket> {
        let slots = &mut *self.slots;
        let ticket = Ticket(slots.sent);
        let request = &Request::new(command, loan, self.queue, Some(ticket))?;
        if slots.sent - slots.received == Queue::DEPTH as u64 {
            return Err(ENOSPC);
        }

        let index = Slots::index(ticket.0);
        let slot = &mut slots.slots[index];
        if slot.request.capacity() > PAGE_SIZE {
            // A long request is rare. Where this fails, its buffer serves once more.
            if let Ok(short) = Slot::new(Queue::SHORT) {
                *slot = short;
            }
        }
        slot.fill(request, reply_len)?;

        let mut one;
        let mut many;
        let entries: &mut [bindings::scatterlist] = match slot.request_entries() {
            1 => {
                one = [Default::default()];
                &mut one
            }
            count => {
                many = KVec::from_elem(Default::default(), count, GFP_KERNEL)?;
                &mut many
            }
        };
        // SAFETY: `entries` has the right length. By the invariant of `Slots`, the slot is not
        // used again until `receive()` has seen it come back or the device has been reset.
        unsafe { self.queue.ring.lock().add(index, slot, entries) }?;
        slots.sent += 1;
        Ok(ticket)
    }

    /// Tells the device about all that was sent since the last call, if it wants to be told.
    #[inline]
    pub fn notify(&mut self) {
        let ring = self.queue.ring.lock();
        let Ok(vq) = ring.vq() else { return };
        // SAFETY: The virtqueue is live, and the lock serializes its use.
        let wanted = unsafe { bindings::virtqueue_kick_prepare(vq) };
        // The notification leaves the guest, which is slow, and needs no lock.
        drop(ring);
        if wanted {
            // SAFETY: The virtqueue stays live while `slots` is locked.
            unsafe { bindings::virtqueue_notify(vq) };
        }
    }

    /// Returns the oldest request whose reply has not been received.
    pub fn pending(&self) -> Option<Ticket> {
        (self.slots.received < self.slots.sent).then_some(Ticket(self.slots.received))
    }

    /// Returns whether the reply to [`Self::pending`] has come.
    #[inline]
    pub fn has_reply(&self) -> bool {
        let poll = |ticket: Ticket| self.queue.ring.lock().poll(Slots::index(ticket.0));
        matches!(self.pending().map(poll), Some(Ok(Some(_))))
    }

    /// Receives the reply to [`Self::pending`], after waiting up to `timeout` for it.
    ///
    /// After `ETIMEDOUT` the request is still pending. With none pending the error is `ENOENT`.
    #[inline]
    pub fn receive(&mut self, timeout: Delta) -> Result<Reply<'_>> {
        let ticket = self.pending().ok_or(ENOENT)?;
        let index = Slots::index(ticket.0);
        let ready = self.queue.ring.lock().poll(index)?;
        let written = match ready {
            Some(written) => written,
            None => self.wait(index, timeout)?,
        };
        // INVARIANT: The slot is no longer in flight.
        self.slots.received += 1;
        Ok(Reply {
            queue: self.queue,
            ticket,
            slot: &self.slots.slots[index],
            written,
        })
    }

    #[inline]
    fn wait(&mut self, index: usize, timeout: Delta) -> Result<u32> {
        let interrupt = self.queue.interrupt.get();
        let vq = self.queue.ring.lock().vq()?;
        let mut jiffies = msecs_to_jiffies(timeout.as_millis_ceil().try_into()?);

        self.notify();
        loop {
            let mut ring = self.queue.ring.lock();
            // SAFETY: The completion is initialized, and has no other waiter.
            unsafe { bindings::reinit_completion(interrupt) };
            // SAFETY: The virtqueue is live, and the lock serializes its use.
            unsafe { bindings::virtqueue_enable_cb(vq) };
            // Polling after interrupts are on catches a reply that came before.
            let ready = ring.poll(index).transpose();
            if let Some(result) = ready.or((jiffies == 0).then_some(Err(ETIMEDOUT))) {
                // SAFETY: The virtqueue is live, and the lock serializes its use.
                unsafe { bindings::virtqueue_disable_cb(vq) };
                if result.is_err() {
                    // A device that missed a notification would never ask for another.
                    //
                    // SAFETY: The virtqueue is live.
                    unsafe { bindings::virtqueue_notify(vq) };
                }
                return result;
            }
            drop(ring);
            // SAFETY: The completion is initialized.
            let left = unsafe { bindings::wait_for_completion_timeout(interrupt, jiffies) };
            // A wait that ends at once costs no time, so a storm of interrupts would never end.
            jiffies = left.min(jiffies - 1);
        }
    }
}
