// SPDX-License-Identifier: GPL-2.0

//! IGT's generic KMS tests, on each adapter and on the kernel's C driver for the same job.

use crate::console::is_fault;
use crate::runner::{artifact, checked};
use crate::{ensure, Guest, Machine, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;

/// The programs that apply to any KMS driver. `lease-uevent` runs apart, since it would take the
/// late uevent of the subtest before it for its own.
pub const PROGRAMS: &str = "core_auth core_getclient core_getversion core_setmaster_vs_auth \
    drm_read dumb_buffer fbdev kms_addfb_basic kms_atomic kms_color kms_flip_event_leak \
    kms_force_connector_basic kms_getfb kms_invalid_mode kms_pipe_crc_basic \
    kms_lease@*,!lease-uevent kms_lease@lease-uevent \
    kms_plane_alpha_blend kms_plane_scaling kms_prop_blob kms_properties kms_rmfb \
    kms_rotation_crc kms_scaling_modes kms_sequence kms_universal_plane kms_vblank kms_writeback";

/// How long one subtest may take, which is less than the harness waits for a command.
const SECONDS: u32 = 80;

/// The exit status of a program that has skipped everything.
const EXIT_SKIP: i32 = 77;

/// The exit status of a program in which a check has failed.
const EXIT_FAILURE: i32 = 98;

/// What DRM logs, on any driver, when a test leaves its CRCs unread for 128 frames.
const SLOW_READER: &str = "Overflow of CRC buffer";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Pass,
    Skip,
    Fail,
    /// The kernel logged a warning.
    Warn,
}

/// Outcomes by `program@subtest`.
pub type Outcomes = BTreeMap<String, Outcome>;

/// An adapter and its peer.
#[derive(Clone, Copy)]
pub struct Pair {
    pub adapter: &'static str,
    device: Option<&'static str>,
    peer: &'static str,
}

pub const PAIRS: [Pair; 3] = [
    Pair {
        adapter: "bochs",
        device: Some("bochs-display,xres=1024,yres=768"),
        peer: "bochs",
    },
    Pair {
        adapter: "virtio",
        device: Some("virtio-gpu-pci,xres=1024,yres=768"),
        peer: "virtio-gpu",
    },
    Pair {
        adapter: "virtual",
        device: None,
        peer: "vkms",
    },
];

impl Pair {
    fn boot(&self, driver: &str) -> Result<Guest> {
        let machine = self.device.iter().fold(Machine::new(), |m, d| m.display(d));
        let guest = machine.without_driver().boot()?;
        guest.load(driver, "")?;
        if driver == "vidpn" && self.device.is_none() {
            let modes = "1024x768@60 1920x1080@60 800x600@60 640x480@60";
            guest.create("igt", &[("target.0/modes", modes)])?;
        }
        guest
            .sh("/usr/lib/systemd/systemd-udevd --daemon --resolve-names=never >/dev/null 2>&1")?;
        Ok(guest)
    }

    /// Returns the name that a module's card gives as its driver's.
    fn drm_name<'a>(&self, module: &'a str) -> &'a str {
        match module {
            _ if self.adapter == "virtio" => "virtio_gpu",
            "bochs" => "bochs-drm",
            other => other,
        }
    }

    /// Runs `programs`, each a name or `name@pattern`, on `driver`. A guest serves until it has
    /// failed something, and the output of what fails is kept.
    pub fn run(&self, driver: &str, programs: &str) -> Result<Outcomes> {
        let mut outcomes = Outcomes::new();
        let mut sound = None;
        for entry in programs.split_whitespace() {
            let (program, pattern) = entry.split_once('@').unwrap_or((entry, "*"));
            let mut done = BTreeSet::new();
            loop {
                let guest = sound.take().map_or_else(|| self.boot(driver), Ok)?;
                // A program's warnings are its outcomes, and not faults of the harness.
                let run = || Part::run(&guest, self.drm_name(driver), program, pattern, &done);
                let part = guest.tolerate(&[""], run)?;
                if part.is_clean() {
                    sound = Some(guest);
                } else {
                    let name = format!("{}-{driver}-{program}-{}.log", self.adapter, done.len());
                    fs::write(artifact(&name), &part.output)?;
                }
                for (subtest, outcome) in part.outcomes {
                    outcomes.insert(format!("{program}@{subtest}"), outcome);
                    done.insert(subtest);
                }
                if !part.cut_short {
                    break;
                }
            }
        }
        Ok(outcomes)
    }
}

/// One run of a program.
struct Part {
    outcomes: Outcomes,
    /// Whether it may have ended before its last subtest.
    cut_short: bool,
    output: String,
}

impl Part {
    /// Runs the subtests that match `pattern` and are not `done`, for as long as time allows.
    fn run(
        guest: &Guest,
        drm_name: &str,
        program: &str,
        pattern: &str,
        done: &BTreeSet<String>,
    ) -> Result<Self> {
        let skipped = (done.iter()).fold(String::new(), |list, subtest| list + ",!" + subtest);
        let selection = match (pattern, done.is_empty()) {
            ("*", true) => String::new(),
            _ => format!("--run-subtest '{pattern}{skipped}'"),
        };
        if pattern == "lease-uevent" {
            guest.sh("udevadm settle")?;
        }
        let logged = guest.log()?.len();
        let start = std::time::Instant::now();
        let ended = guest.run(&format!(
            "IGT_FORCE_DRIVER={} timeout -s KILL {SECONDS} {program} {selection} >/share/igt 2>&1",
            drm_name
        ));
        let is_out_of_time = start.elapsed().as_secs() >= SECONDS.into();
        let output = fs::read_to_string(guest.share().join("igt"))?;
        let status = ended.ok().and_then(|ended| ended.status);
        let mut part = Self::read(output, status, is_out_of_time);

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
    fn read(output: String, status: Option<i32>, is_out_of_time: bool) -> Self {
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
            // One that had only what the others left of the time gets a run of its own.
            (Some(subtest), _)
                if is_out_of_time && outcomes.values().any(|&outcome| outcome != Outcome::Skip) =>
            {
                println!("{subtest} had too little time left, and is run again");
            }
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

    fn is_clean(&self) -> bool {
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

impl Outcome {
    pub fn is_clean(self) -> bool {
        matches!(self, Self::Pass | Self::Skip)
    }
}

/// Prints both columns of a pair, and gives how many subtests vidpn falls short in.
fn report(pair: &Pair, ours: &Outcomes, theirs: &Outcomes) -> usize {
    println!("\n{:<72}{:<8}{}", pair.adapter, "vidpn", pair.peer);
    let mut short = 0;
    for name in ours.keys().chain(theirs.keys()).collect::<BTreeSet<_>>() {
        let [a, b] = [ours, theirs].map(|all| all.get(name).copied().unwrap_or(Outcome::Skip));
        let is_short = !a.is_clean() || (b == Outcome::Pass && a != b);
        short += usize::from(is_short);
        if (a, b) != (Outcome::Skip, Outcome::Skip) {
            let mark = if is_short { "<--" } else { "" };
            println!(
                "{name:<72}{:<8}{:<8}{mark}",
                format!("{a:?}"),
                format!("{b:?}")
            );
        }
    }
    for outcome in [Outcome::Pass, Outcome::Fail, Outcome::Warn, Outcome::Skip] {
        let [a, b] = [ours, theirs].map(|all| all.values().filter(|&&o| o == outcome).count());
        println!("{:<72}{a:<8}{b}", format!("total {outcome:?}"));
    }
    short
}

/// `make igt`: runs `programs` on the adapters that `wanted` names, or on all, beside their peers.
pub fn compare(wanted: &str, programs: &str) -> Result<()> {
    let pairs = PAIRS
        .iter()
        .filter(|pair| wanted.is_empty() || wanted == pair.adapter);
    ensure!(
        pairs.clone().count() > 0,
        "DEVICE is bochs, virtio or virtual"
    );
    let mut short = 0;
    for pair in pairs {
        let (ours, theirs) = std::thread::scope(|scope| {
            let theirs = scope.spawn(|| checked(|| pair.run(pair.peer, programs)));
            (checked(|| pair.run("vidpn", programs)), theirs.join())
        });
        let theirs = theirs.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        short += report(pair, &ours?, &theirs?);
    }
    ensure!(
        short == 0,
        "vidpn falls short in {short} subtests; their output is in build/run"
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const PASSED: &str = "Starting subtest: a\nSubtest a: SUCCESS (0.1s)\n";
    const FAILED: &str = "Starting subtest: a\nSubtest a: FAIL (0.1s)\n";

    #[test]
    fn a_crash_or_a_time_out_between_subtests_is_a_failure() {
        let endings = [(Some(139), false), (Some(137), true), (None, true)];
        for output in [PASSED, FAILED] {
            for (status, is_out_of_time) in endings {
                let part = Part::read(output.into(), status, is_out_of_time);
                assert_eq!(part.outcomes["(after a)"], Outcome::Fail);
                assert!(part.cut_short);
            }
        }
        assert!(!Part::read(PASSED.into(), Some(EXIT_FAILURE), false).is_clean());
    }

    #[test]
    fn an_ending_that_the_subtests_explain_adds_nothing() {
        for (output, status) in [(PASSED, 0), (FAILED, EXIT_FAILURE)] {
            let part = Part::read(output.into(), Some(status), false);
            assert_eq!(part.outcomes.len(), 1);
            assert!(!part.cut_short);
        }
    }
}
