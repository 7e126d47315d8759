// SPDX-License-Identifier: GPL-2.0

//! One run of one of IGT's programs, and what its output says.

use super::{Outcome, Outcomes};
use crate::console::is_fault;
use crate::{Guest, Result};
use std::collections::BTreeSet;
use std::fs;
use std::time::{Duration, Instant};

/// How long a program may go without starting a subtest or a part of one, by the host's clock.
const LIMIT: Duration = Duration::from_secs(300);

/// The exit status of a program that has skipped everything.
const EXIT_SKIP: i32 = 77;

/// The exit status of a program that has no subtest to match its pattern.
const EXIT_INVALID: i32 = 79;

/// The exit status of a program in which a check has failed.
const EXIT_FAILURE: i32 = 98;

/// What DRM logs, on any driver, when a test leaves its CRCs unread for 128 frames.
const SLOW_READER: &str = "Overflow of CRC buffer";

/// One run of a program.
pub(super) struct Part {
    pub(super) outcomes: Outcomes,
    /// Whether it may have ended before its last subtest.
    pub(super) cut_short: bool,
    pub(super) output: String,
}

/// Runs `command`, and gives what it has printed, with its exit status if it has ended in time.
fn watch(guest: &Guest, command: &str) -> Result<(String, Option<i32>)> {
    let output = guest.share().join("igt");
    let status = guest.share().join("status");
    fs::write(&output, "")?;
    fs::write(&status, "")?;
    // The guest's clock runs on while it waits for the host, so `cat` does that waiting.
    guest.sh(&format!(
        "(({command}; echo $? >/tmp/status) 2>&1 | cat >/share/igt; cat /tmp/status >/share/status) \
         </dev/null >/dev/null 2>&1 &"
    ))?;
    let mut started = 0;
    let mut deadline = Instant::now() + crate::allowance(LIMIT);
    loop {
        let status = fs::read_to_string(&status)?.trim().parse().ok();
        let output = String::from_utf8_lossy(&fs::read(&output)?).into_owned();
        let count = output.matches("Starting ").count();
        if count > started {
            started = count;
            deadline = Instant::now() + crate::allowance(LIMIT);
        }
        if status.is_some() || Instant::now() > deadline {
            return Ok((output, status));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
}

impl Part {
    /// Runs the subtests of `command` that match `pattern` and are not `done`.
    pub(super) fn run(
        guest: &Guest,
        command: &str,
        pattern: &str,
        done: &BTreeSet<String>,
    ) -> Result<Self> {
        let skipped: String = done.iter().flat_map(|subtest| [",!", subtest]).collect();
        let selection = match (pattern, done.is_empty()) {
            ("*", true) => String::new(),
            _ => format!("--run-subtest '{pattern}{skipped}'"),
        };
        let logged = guest.log()?.len();
        let (output, status) = watch(guest, &format!("{command} {selection}"))?;
        if status.is_none() {
            // If the kernel is dead, this is how the harness learns to stop asking it.
            let _ = guest.run("true");
        }
        let mut part = Self::read(output, status);
        if status == Some(EXIT_INVALID) && !done.is_empty() {
            // The run before this one was cut short after its last subtest.
            part.outcomes.clear();
        }

        // IGT logs the start of each subtest, so a warning belongs to the last one before it.
        let mut current = "";
        for line in &guest.log()?[logged..] {
            if let Some((_, subtest)) = line.split_once(": starting subtest ") {
                current = subtest;
            } else if is_fault(line) && !line.contains(SLOW_READER) {
                part.outcomes.insert(current.into(), Outcome::Warn);
            }
            part.output += &format!("{line}\n");
        }
        Ok(part)
    }

    /// Works out the outcomes from what a program has printed, and from how it has ended.
    fn read(output: String, status: Option<i32>) -> Self {
        let mut outcomes = Outcomes::new();
        let mut running = None;
        let mut last = None;
        for line in output.lines() {
            if let Some(subtest) = line.strip_prefix("Starting subtest: ") {
                running = Some(subtest);
            } else if let Some((subtest, verdict)) = verdict(line) {
                outcomes.insert(subtest.into(), verdict);
                running = None;
                last = Some(subtest);
            }
        }
        let ending = match status {
            Some(0) => Outcome::Pass,
            Some(EXIT_SKIP) => Outcome::Skip,
            _ => Outcome::Fail,
        };
        let has_failed = outcomes.values().any(|&outcome| outcome == Outcome::Fail);
        let is_explained = ending.is_clean() || (has_failed && status == Some(EXIT_FAILURE));
        let cut_short = running.is_some() || (last.is_some() && !is_explained);
        match (running, last) {
            (Some(subtest), _) => drop(outcomes.insert(subtest.into(), Outcome::Fail)),
            (None, None) => drop(outcomes.insert(String::new(), ending)),
            (None, Some(_)) if is_explained => {}
            (None, Some(last)) => drop(outcomes.insert(format!("(after {last})"), Outcome::Fail)),
        }
        Self {
            outcomes,
            cut_short,
            output,
        }
    }

    pub(super) fn is_clean(&self) -> bool {
        !self.cut_short && self.outcomes.values().all(|outcome| outcome.is_clean())
    }
}

/// Reads a line such as `Subtest basic: SUCCESS (0.1s)`.
fn verdict(line: &str) -> Option<(&str, Outcome)> {
    let (subtest, rest) = line.strip_prefix("Subtest ")?.split_once(": ")?;
    let outcome = match rest.split(' ').next()? {
        "SUCCESS" => Outcome::Pass,
        "SKIP" => Outcome::Skip,
        _ => Outcome::Fail,
    };
    Some((subtest, outcome))
}

#[cfg(test)]
mod tests {
    use super::*;

    const PASSED: &str = "Starting subtest: a\nSubtest a: SUCCESS (0.1s)\n";
    const FAILED: &str = "Starting subtest: a\nSubtest a: FAIL (0.1s)\n";

    #[test]
    fn a_crash_or_a_time_out_between_subtests_is_a_failure() {
        for output in [PASSED, FAILED] {
            for status in [Some(139), None] {
                let part = Part::read(output.into(), status);
                assert_eq!(part.outcomes["(after a)"], Outcome::Fail);
                assert!(part.cut_short);
            }
        }
        assert!(!Part::read(PASSED.into(), Some(EXIT_FAILURE)).is_clean());
    }

    #[test]
    fn an_ending_that_the_subtests_explain_adds_nothing() {
        for (output, status) in [(PASSED, 0), (FAILED, EXIT_FAILURE)] {
            let part = Part::read(output.into(), Some(status));
            assert_eq!(part.outcomes.len(), 1);
            assert!(!part.cut_short);
        }
    }
}
