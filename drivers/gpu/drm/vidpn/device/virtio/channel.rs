// SPDX-License-Identifier: GPL-2.0

//! Commands on one of the device's queues: batched, checked, and never waited for without a bound.

use super::protocol::{
    self,
    Command,
    Failure, //
};
use kernel::{
    device::Device,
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
        Queue,
        Reply,
        Session,
        Ticket, //
    }, //
};

/// How long the device may take over a command. DRM gives a whole commit ten seconds.
const PATIENCE: Delta = Delta::from_secs(3);

/// The same once it has let a command time out, until it answers again.
const PATIENCE_AFTER_SILENCE: Delta = Delta::from_millis(50);

/// How long a failure that has been logged is not logged again.
const QUIET: Delta = Delta::from_secs(10);

/// One queue of the device.
#[pin_data]
pub(super) struct Channel<'a> {
    dev: &'a Device,
    pub(super) queue: &'a Queue,
    silent: Atomic<bool>,
    fences: Atomic<u32>,
    /// The failure that was logged last, and when.
    #[pin]
    reported: Mutex<Option<(Failure, Instant<Monotonic>)>>,
}

impl<'a> Channel<'a> {
    pub(super) fn new(dev: &'a Device, queue: &'a Queue) -> impl PinInit<Self> + 'a {
        pin_init!(Self {
            dev,
            queue,
            silent: Atomic::new(false),
            fences: Atomic::new(1),
            reported <- new_mutex!(None),
        })
    }

    /// Takes the queue. The device is told of the commands when one is waited for, or at the end.
    pub(super) fn batch(&self) -> Batch<'_> {
        Batch {
            channel: self,
            session: self.queue.lock(),
            has_news: false,
        }
    }

    /// Returns whether the queue is free and the device has finished all in it. This never waits.
    pub(super) fn is_idle(&self) -> bool {
        self.queue.try_lock().is_some_and(|session| {
            let mut batch = Batch {
                channel: self,
                session,
                has_news: false,
            };
            while batch.session.has_reply() && batch.retire().is_ok() {}
            batch.session.pending().is_none()
        })
    }

    fn fence(&self) -> u32 {
        self.fences.fetch_add(1, Relaxed)
    }

    /// Encodes `command` for a panic, which cannot take the queue.
    pub(super) fn encode_for_panic(&self, command: Command) -> protocol::Request {
        command.encode(self.fence())
    }

    /// Logs `failure` unless it has just been, so that a client which retries fills no log.
    pub(super) fn report(&self, failure: Failure) {
        let mut reported = self.reported.lock();
        if !reported.is_some_and(|(last, when)| last == failure && when.elapsed() < QUIET) {
            *reported = Some((failure, Instant::now()));
            dev_warn!(self.dev, "{}\n", failure);
        }
    }
}

/// Commands that reach the device together.
pub(super) struct Batch<'a> {
    channel: &'a Channel<'a>,
    session: Session<'a>,
    /// Whether a command has been queued.
    has_news: bool,
}

fn check<'r>(reply: &'r Reply<'_>) -> Result<&'r [u8], Failure> {
    let bytes = reply.bytes()?;
    protocol::check_reply(reply.request(), bytes).map(|()| bytes)
}

impl Batch<'_> {
    /// Returns the fence for the next command. A host may take a fence to stand for all lower ones,
    /// so they are handed out only while the queue is held, in the order of their commands.
    pub(super) fn fence(&self) -> u32 {
        self.channel.fence()
    }

    /// Encodes the next command.
    pub(super) fn encode(&self, command: Command) -> protocol::Request {
        command.encode(self.fence())
    }

    fn receive(&mut self) -> Result<Reply<'_>> {
        let silent = &self.channel.silent;
        let reply = self.session.receive(match silent.load(Relaxed) {
            true => PATIENCE_AFTER_SILENCE,
            false => PATIENCE,
        });
        silent.store(matches!(reply, Err(ETIMEDOUT)), Relaxed);
        // A silent device may only be busy: QEMU stops until a slow viewer has drawn.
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

    fn send_bytes(&mut self, request: &[u8]) -> Result<Ticket> {
        self.has_news = true;
        loop {
            match self.session.send(request, protocol::reply_len(request)) {
                Err(ENOSPC) if self.session.pending().is_some() => self.retire()?,
                result => return result,
            }
        }
    }

    /// Queues a command, after waiting for room if need be. A failure on the host is only logged.
    pub(super) fn send(&mut self, command: Command) -> Result<Ticket> {
        self.send_bytes(self.encode(command).bytes())
    }

    /// Waits until the device has finished the command of `ticket`, and all before it.
    pub(super) fn wait(&mut self, ticket: Ticket) -> Result {
        while self
            .session
            .pending()
            .is_some_and(|oldest| oldest <= ticket)
        {
            self.retire()?;
        }
        Ok(())
    }

    /// Sends `request` and waits for its reply, which `take` gets with the verdict on it.
    pub(super) fn exchange<R>(
        &mut self,
        request: &[u8],
        take: impl FnOnce(&Reply<'_>, Result<&[u8], Failure>) -> Result<R, Failure>,
    ) -> Result<R, Failure> {
        let ticket = self.send_bytes(request)?;
        self.session.notify();
        while self.session.pending() != Some(ticket) {
            self.retire()?;
        }
        let reply = self.receive()?;
        take(&reply, check(&reply))
    }

    /// Carries a command out, and gives its reply to `read`.
    pub(super) fn call<R>(
        &mut self,
        command: Command,
        read: impl FnOnce(&[u8]) -> R,
    ) -> Result<R, Failure> {
        let request = self.encode(command);
        self.exchange(request.bytes(), |_, bytes| bytes.map(read))
    }
}

impl Drop for Batch<'_> {
    fn drop(&mut self) {
        if self.has_news {
            self.session.notify();
        }
    }
}
