// SPDX-License-Identifier: GPL-2.0

//! The guest's serial console, which carries the kernel's log.

use crate::{bail, patience, Result};
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex};

const TRACE: &str = "Call Trace:";

/// Lines by which a report is over, whether or not it has had a trace.
const ENDS: [&str; 3] = ["</TASK>", "---[ end trace", "harness: mark"];

/// Marks of a warning, an oops or an error from DRM.
const FAULTS: [&str; 10] = [
    "WARNING:",
    "BUG:",
    "Oops",
    TRACE,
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
            .wait_timeout_while(log.lock().unwrap(), patience(), waiting)
            .unwrap();
        match find(&log) {
            Some(index) => Ok(index),
            None => bail!("the kernel never logged {text:?}"),
        }
    }
}

/// Reports that a test has provoked, and the lines of the log in which they may start.
pub(crate) struct Tolerance {
    /// For each kind of report, a part of the line that names it.
    pub(crate) titles: Vec<String>,
    pub(crate) lines: Range<usize>,
}

impl Tolerance {
    fn covers(&self, index: usize, line: &str) -> bool {
        self.lines.contains(&index) && self.titles.iter().any(|title| line.contains(title))
    }
}

/// The first faulty line of `log`, leaving out the tolerated reports, and that of one panic if
/// `has_crashed`.
pub(crate) fn first_fault(
    log: &[String],
    tolerated: &[Tolerance],
    has_crashed: bool,
) -> Option<usize> {
    let mut panic = Vec::new();
    if has_crashed {
        panic = vec![Console::END_OF_PANIC, TRACE, "Kernel panic - not syncing"];
    }
    // A tolerated report has one trace at most, and an error from DRM has none.
    let mut is_trace_due = false;
    for (index, line) in log.iter().enumerate() {
        if panic.last().is_some_and(|text| line.contains(text)) {
            panic.pop();
        } else if ENDS.iter().any(|end| line.contains(end)) {
            is_trace_due = false;
        } else if tolerated.iter().any(|some| some.covers(index, line)) {
            is_trace_due = !line.contains("*ERROR*") && !line.contains(TRACE);
        } else if is_trace_due && line.contains(TRACE) {
            is_trace_due = false;
        } else if is_fault(line) {
            return Some(index);
        }
    }
    None
}

pub(crate) fn is_fault(line: &str) -> bool {
    FAULTS.iter().any(|mark| line.contains(mark))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Judges `log`, in whose `lines` the reports with `title` are tolerated.
    fn judge(log: &[&str], title: &str, lines: Range<usize>) -> Option<usize> {
        let log = Vec::from_iter(log.iter().map(ToString::to_string));
        let titles = vec![title.into()];
        first_fault(&log, &[Tolerance { titles, lines }], false)
    }

    #[test]
    fn only_the_named_report_passes_and_only_in_its_step() {
        const NAMED: &str = "WARNING: a.c:1 at named";
        const OTHER: &str = "WARNING: b.c:1 at other";

        let report = [NAMED, "RIP: 0010", TRACE, "</TASK>"];
        assert_eq!(judge(&report, "at named", 0..4), None);
        assert_eq!(judge(&report, "at named", 1..4), Some(0));
        let twice = [report, report].concat();
        assert_eq!(judge(&twice, "at named", 0..8), None);
        assert_eq!(judge(&twice, "at named", 0..4), Some(4));

        assert_eq!(judge(&[TRACE], "at named", 0..9), Some(0));
        assert_eq!(judge(&[NAMED, TRACE, TRACE], "at named", 0..9), Some(2));
        assert_eq!(judge(&[NAMED, "</TASK>", TRACE], "at named", 0..9), Some(2));
        assert_eq!(judge(&[NAMED, OTHER, TRACE], "at named", 0..9), Some(1));
        assert_eq!(judge(&["*ERROR* no", TRACE], "*ERROR*", 0..9), Some(1));
    }
}
