// SPDX-License-Identifier: GPL-2.0

//! Doing operations over and over: in the background, or against the clock.

use crate::client::Client;
use crate::query::Question;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{mpsc, Arc};
use std::time::{Duration, Instant};
use std::{io, thread};
use vidpn_guest_init::protocol::{Event, Operation, Timing};

/// A thread that cycles through operations until one fails.
pub struct Repeating {
    stop: Arc<AtomicBool>,
    thread: thread::JoinHandle<io::Result<Vec<Event>>>,
}

impl Repeating {
    /// Returns once the first round is over, or the loop has ended.
    pub fn start(client: Arc<Client>, operations: Vec<Operation>, count: usize) -> Self {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let (sender, first_round) = mpsc::channel::<()>();
        let thread = thread::spawn(move || {
            // Compositors too commit from a thread with a name of its own.
            let _ = std::fs::write("/proc/thread-self/comm", "KMS thread");
            let mut sender = Some(sender);
            let mut events = Vec::new();
            for (done, operation) in operations.iter().cycle().take(count).enumerate() {
                sender.take_if(|_| done == operations.len());
                if stopped.load(Ordering::Relaxed) {
                    break;
                }
                events.extend(client.perform(operation)?);
            }
            Ok(events)
        });
        // Nothing is ever sent: this returns when the sender is dropped.
        let _ = first_round.recv();
        Self { stop, thread }
    }

    pub fn join(self, stop: bool) -> io::Result<Vec<Event>> {
        self.stop.store(stop, Ordering::Relaxed);
        self.thread
            .join()
            .map_err(|_| io::Error::other("the loop panicked"))?
    }
}

/// Makes a call, and gives the number of events that will follow it.
type Call<'a> = Box<dyn FnMut() -> io::Result<usize> + 'a>;

/// Does beforehand all of an operation that is not its call.
fn ready<'a>(client: &'a Client, operation: &'a Operation) -> io::Result<Call<'a>> {
    Ok(match *operation {
        Operation::Atomic {
            ref settings,
            flags,
            events,
        } => {
            let mut prepared = client.prepare(settings)?;
            // To a test, "no" is an answer.
            let is_test = flags & drm_ffi::DRM_MODE_ATOMIC_TEST_ONLY != 0;
            Box::new(move || match prepared.commit(flags) {
                Err(error) if !is_test => Err(error),
                _ => Ok(events),
            })
        }
        Operation::Query(ref paths) => {
            let mut question = Question::new(paths);
            Box::new(move || question.ask(client.as_fd()).map(|_| 0))
        }
        _ => Box::new(|| client.perform(operation).map(|_| 0)),
    })
}

/// Cycles through `operations`, `count` in all.
pub fn time(client: &Client, operations: &[Operation], count: usize) -> io::Result<Timing> {
    let calls = operations.iter().map(|operation| ready(client, operation));
    let mut calls = calls.collect::<io::Result<Vec<_>>>()?;
    let mut times = Vec::with_capacity(count);
    for index in (0..calls.len()).cycle().take(count) {
        let start = Instant::now();
        let events = calls[index]()?;
        times.push(start.elapsed());
        client.await_flips(events)?;
    }
    times.sort_unstable();
    Ok(Timing {
        median: times.get(count / 2).copied().unwrap_or_default(),
        total: times.iter().sum::<Duration>(),
    })
}
