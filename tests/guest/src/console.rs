// SPDX-License-Identifier: GPL-2.0

//! The guest's serial console, which carries the kernel's log.

use crate::{bail, Result, PATIENCE};
use std::io::{BufRead, BufReader, Read};
use std::sync::{Arc, Condvar, Mutex};

/// Marks of a warning, an oops or an error from DRM.
const FAULTS: [&str; 10] = [
    "WARNING:",
    "BUG:",
    "Oops",
    "Call Trace:",
    "Kernel panic",
    "panicked at",
    "*ERROR*",
    "detected stall",
    "DMAR: [DMA",
    "x86/PAT: Overlap",
];

#[derive(Default)]
struct Log {
    lines: Vec<String>,
    /// How many serial ports are being read. A guest that is migrating has two.
    ports: usize,
}

#[derive(Clone, Default)]
pub(crate) struct Console(Arc<(Mutex<Log>, Condvar)>);

impl Console {
    /// Reads `port` on a thread of its own, calling `on_panic` when the kernel has died.
    pub(crate) fn follow(
        &self,
        port: impl Read + Send + 'static,
        on_panic: impl Fn() + Send + 'static,
    ) {
        let shared = self.0.clone();
        shared.0.lock().unwrap().ports += 1;
        std::thread::spawn(move || {
            let (log, changed) = &*shared;
            for line in BufReader::new(port).split(b'\n').map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line).trim_end().to_string();
                let died = line.contains(Self::END_OF_PANIC);
                log.lock().unwrap().lines.push(line);
                changed.notify_all();
                if died {
                    on_panic();
                }
            }
            log.lock().unwrap().ports -= 1;
            changed.notify_all();
        });
    }

    /// The kernel prints this after the panic screen is drawn.
    pub(crate) const END_OF_PANIC: &str = "---[ end Kernel panic";

    pub(crate) fn lines(&self) -> Vec<String> {
        self.0 .0.lock().unwrap().lines.clone()
    }

    /// Waits for a line that contains `text`, and gives its index.
    pub(crate) fn wait_for(&self, text: &str) -> Result<usize> {
        let (log, changed) = &*self.0;
        let find = |log: &Log| log.lines.iter().position(|line| line.contains(text));
        let waiting = |log: &mut Log| log.ports > 0 && find(log).is_none();
        let (log, _) = changed
            .wait_timeout_while(log.lock().unwrap(), PATIENCE, waiting)
            .unwrap();
        match find(&log) {
            Some(index) => Ok(index),
            None => bail!("the kernel never logged {text:?}"),
        }
    }
}

pub(crate) fn is_fault(line: &str) -> bool {
    FAULTS.iter().any(|mark| line.contains(mark))
}
