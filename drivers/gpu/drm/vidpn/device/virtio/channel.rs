// SPDX-License-Identifier: GPL-2.0

//! Commands on one of the device's queues: batched, checked, and never waited for without a bound.

use super::protocol::{
    self,
    Command,
    Failure,
    ResourceId,
    HEADER_LEN, //
};
use kernel::{
    device::Device,
    drm::kms::panic::Context,
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Mutex, //
    },
    time::{
        Delta,
        Instant,
        Monotonic, //
    },
    virtio::{
        Loan,
        Queue,
        Reply,
        Session,
        Ticket, //
    }, //
};

/// How long the device may take over a command. DRM gives a whole commit ten seconds.
const TIMEOUT: Delta = Delta::from_secs(3);

/// How long it may take once a command has timed out, until it answers again.
const TIMEOUT_IF_UNRESPONSIVE: Delta = Delta::from_millis(50);

/// How long it may take in a panic.
const TIMEOUT_IN_PANIC: Delta = Delta::from_secs(2);

/// How long a failure that has been logged is not logged again.
const LOG_INTERVAL: Delta = Delta::from_secs(10);

/// One queue of the device.
#[pin_data]
pub(super) struct Channel<'a> {
    dev: &'a Device,
    queue: &'a Queue,
    /// Whether the last wait for a reply has timed out.
    is_unresponsive: Atomic<bool>,
    /// The fence of the next command. A host may take a fence to stand for all lower ones, so
    /// outside a panic they are handed out only while the queue is held.
    next_fence: Atomic<u32>,
    /// The failure that was logged last, and when.
    #[pin]
    reported: Mutex<Option<(Failure, Instant<Monotonic>)>>,
}

impl<'a> Channel<'a> {
    pub(super) fn new(dev: &'a Device, queue: &'a Queue) -> impl PinInit<Self> + 'a {
        pin_init!(Self {
            dev,
            queue,
            is_unresponsive: Atomic::new(false),
            next_fence: Atomic::new(1),
            reported <- new_mutex!(None),
        })
    }

    /// Takes the queue. The device is told of the commands when one is waited for, or at the end.
    pub(super) fn batch(&self) -> Batch<'_> {
        Batch::new(self, self.queue.lock())
    }

    /// Returns whether the queue is free and the device has finished all in it. This never waits.
    pub(super) fn is_idle(&self) -> bool {
        self.queue.try_lock().is_some_and(|session| {
            let mut batch = Batch::new(self, session);
            while batch.session.has_reply() && batch.retire().is_ok() {}
            batch.session.pending().is_none()
        })
    }

    /// Carries a command out, and gives its reply to `read`.
    pub(super) fn ask<R>(
        &self,
        command: Command,
        read: impl FnOnce(&[u8]) -> R,
    ) -> Result<R, Failure> {
        self.batch()
            .exchange(command, None, |reply| check(reply).map(read))
    }

    /// Carries a command out.
    pub(super) fn call(&self, command: Command) -> Result<(), Failure> {
        self.ask(command, |_| ())
    }

    /// Puts the pages of `loan` behind `resource`.
    pub(super) fn attach(&self, resource: ResourceId, loan: &Loan<'_>) -> Result<(), Failure> {
        let command = Command::attach(resource, loan);
        self.batch()
            .exchange(command, Some(loan), |reply| check(reply).map(drop))
    }

    /// Destroys `resource`, and ends the `loan` of its pages if the host says that it is gone.
    pub(super) fn unref(
        &self,
        resource: ResourceId,
        loan: &mut Option<Loan<'_>>,
    ) -> Result<(), Failure> {
        let end_loan = |reply: &Reply<'_>| match check(reply) {
            // A resource is unknown if an earlier try has got through after all.
            Err(failure) if !failure.is_unknown_resource() => Err(failure),
            _ => {
                if let Some(loan) = loan.take() {
                    loan.end(reply);
                }
                Ok(())
            }
        };
        self.batch()
            .exchange(Command::Unref { resource }, None, end_loan)
    }

    /// Carries a command out in a panic, which cannot take the queue. One that attaches pages
    /// needs their `loan`.
    pub(super) fn call_in_panic(
        &self,
        ctx: &Context,
        command: Command,
        loan: Option<&Loan<'_>>,
    ) -> Result {
        let request = command.encode(self.next_fence.fetch_add(1, Relaxed));
        let request = request.bytes();
        let mut reply = [0; HEADER_LEN];
        let reply = reply
            .get_mut(..protocol::reply_len(request))
            .ok_or(EMSGSIZE)?;
        let len = self
            .queue
            .call_atomic(ctx, request, loan, reply, TIMEOUT_IN_PANIC)?;
        let reply = reply.get(..len).ok_or(EPROTO)?;
        Ok(protocol::check_reply(request, reply)?)
    }

    /// Logs `failure` unless it has just been, so that a client which retries fills no log.
    pub(super) fn report(&self, failure: Failure) {
        let mut reported = self.reported.lock();
        if !reported.is_some_and(|(last, when)| last == failure && when.elapsed() < LOG_INTERVAL) {
            *reported = Some((failure, Instant::now()));
            dev_warn!(self.dev, "{}\n", failure);
        }
    }
}

/// Commands that reach the device together.
pub(super) struct Batch<'a> {
    channel: &'a Channel<'a>,
    session: Session<'a>,
    has_commands: bool,
}

/// Returns the bytes of `reply` if they mean success.
fn check<'r>(reply: &'r Reply<'_>) -> Result<&'r [u8], Failure> {
    let bytes = reply.bytes()?;
    protocol::check_reply(reply.request(), bytes).map(|()| bytes)
}

impl<'a> Batch<'a> {
    fn new(channel: &'a Channel<'a>, session: Session<'a>) -> Self {
        Self {
            channel,
            session,
            has_commands: false,
        }
    }

    fn receive(&mut self) -> Result<Reply<'_>> {
        let is_unresponsive = &self.channel.is_unresponsive;
        let reply = self.session.receive(if is_unresponsive.load(Relaxed) {
            TIMEOUT_IF_UNRESPONSIVE
        } else {
            TIMEOUT
        });
        is_unresponsive.store(matches!(reply, Err(ETIMEDOUT)), Relaxed);
        // The device may only be busy: QEMU stops until a slow viewer has drawn.
        reply.map_err(|error| if error == ETIMEDOUT { EAGAIN } else { error })
    }

    /// Takes the oldest reply, which nobody waits for any more: all that is left is to log it.
    fn retire(&mut self) -> Result {
        let channel = self.channel;
        if let Err(failure) = check(&self.receive()?) {
            channel.report(failure);
        }
        Ok(())
    }

    fn enqueue(&mut self, command: Command, loan: Option<&Loan<'_>>) -> Result<Ticket> {
        let request = command.encode(self.channel.next_fence.fetch_add(1, Relaxed));
        let reply_len = protocol::reply_len(request.bytes());
        self.has_commands = true;
        loop {
            match self.session.send(request.bytes(), loan, reply_len) {
                Err(ENOSPC) if self.session.pending().is_some() => self.retire()?,
                result => return result,
            }
        }
    }

    /// Queues a command, after waiting for room if need be. A failure on the host is only logged.
    pub(super) fn send(&mut self, command: Command) -> Result<Ticket> {
        self.enqueue(command, None)
    }

    /// Waits until the device has finished the command of `ticket`, and all before it.
    pub(super) fn wait(&mut self, ticket: Ticket) -> Result {
        let is_due = |oldest| oldest <= ticket;
        while self.session.pending().is_some_and(is_due) {
            self.retire()?;
        }
        Ok(())
    }

    /// Sends a command, waits for its reply, and gives that to `take`.
    fn exchange<R>(
        &mut self,
        command: Command,
        loan: Option<&Loan<'_>>,
        take: impl FnOnce(&Reply<'_>) -> Result<R, Failure>,
    ) -> Result<R, Failure> {
        let ticket = self.enqueue(command, loan)?;
        self.session.notify();
        while self.session.pending() != Some(ticket) {
            self.retire()?;
        }
        take(&self.receive()?)
    }
}

impl Drop for Batch<'_> {
    fn drop(&mut self) {
        if self.has_commands {
            self.session.notify();
        }
    }
}
