// SPDX-License-Identifier: GPL-2.0

//! A driver on an adapter, and the guest in which IGT's programs run on it.

use super::part::Part;
use super::programs::{Entry, Setup};
use super::{Outcome, Outcomes, Pair};
use crate::runner::artifact;
use crate::{Guest, Machine, Result};
use std::collections::BTreeSet;
use std::fs;

/// A virtual adapter with one monitor. IGT tries cursors up to the hint, which is as large as vkms's.
const DESCRIPTION: [(&str, &str); 4] = [
    ("cursor_hint", "512x512"),
    ("target.0/modes", MODES),
    ("target.0/hdr", "1"),
    ("target.0/vrr", "30-60"),
];
const SECOND_MONITOR: (&str, &str) = ("target.1/modes", MODES);
const MODES: &str = "1024x768@60 800x600@60 640x480@60 320x240@60";

/// Gives vkms the same smallest mode. It composes every frame of which it gives a CRC.
const SMALL_MODE: &str = "video=320x240@60";

/// The programs that go from the preferred mode to smaller ones. The others run in the smallest.
const START_LARGE: [&str; 3] = ["kms_concurrent", "kms_panel_fitting", "kms_plane_lowres"];

/// The programs that fail, where others skip, on a driver with no CRCs.
const NEED_CRCS: [&str; 2] = ["kms_bw", "kms_explicit_fence"];

/// A driver on an adapter.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Subject<'a> {
    pub(super) pair: Pair,
    pub(super) driver: &'a str,
}

impl Subject<'_> {
    /// Whether the harness chooses the monitors.
    fn is_described(self) -> bool {
        self.driver == "vidpn" && self.pair.device.is_none()
    }

    fn boot(self, setup: Setup) -> Result<Guest> {
        // The debug kernel takes several times the instructions for the work of a frame.
        let usual_ns = if crate::is_debug_kernel() { 1 } else { 4 };
        let instruction_ns = usual_ns * if setup.is_slow { 2 } else { 1 };
        let machine = Machine::new()
            .without_driver()
            .skipping_idle_time(instruction_ns);
        let machine = match self.pair.device {
            Some(device) => machine.display(device),
            None if self.is_described() => machine,
            None => machine.kernel(SMALL_MODE),
        };
        let guest = machine.boot()?;
        guest.load(self.driver, "")?;
        if self.is_described() {
            let mut settings = DESCRIPTION.to_vec();
            settings.extend(setup.has_two_monitors.then_some(SECOND_MONITOR));
            guest.create("igt", &settings)?;
        }
        guest
            .sh("/usr/lib/systemd/systemd-udevd --daemon --resolve-names=never >/dev/null 2>&1")?;
        // The root is on 9p, which does not survive a sleep. With no clock to wake it, IGT tries none.
        guest.sh("rm -f /dev/rtc0")?;
        Ok(guest)
    }

    /// Returns the command that runs `program` on the driver's card.
    fn command(self, program: &str) -> String {
        let drm_name = match self.driver {
            _ if self.pair.adapter == "virtio" => "virtio_gpu",
            "bochs" => "bochs-drm",
            other => other,
        };
        let resolution = if START_LARGE.contains(&program) {
            ""
        } else {
            "IGT_KMS_RESOLUTION=lowest"
        };
        format!("IGT_FORCE_DRIVER={drm_name} {resolution} {program}")
    }
}

/// Runs one program after another, in one guest until that has failed something or is the wrong
/// one.
#[derive(Default)]
pub(super) struct Worker<'a> {
    /// The guest, with what it was booted for.
    sound: Option<(Guest, (Subject<'a>, Setup))>,
}

impl<'a> Worker<'a> {
    /// Runs `entry` to its last subtest, and keeps the output of what fails.
    pub(super) fn run(&mut self, subject: Subject<'a>, entry: Entry<'_>) -> Result<Outcomes> {
        let Entry {
            program,
            pattern,
            setup,
        } = entry;
        if subject.pair.device.is_some() && NEED_CRCS.contains(&program) {
            return Ok([(format!("{program}@"), Outcome::Skip)].into());
        }
        let kind = (subject, setup);
        let command = subject.command(program);
        let mut outcomes = Outcomes::new();
        let mut done = BTreeSet::new();
        loop {
            let guest = match self.sound.take().filter(|(_, other)| *other == kind) {
                Some((guest, _)) => guest,
                None => subject.boot(setup)?,
            };
            if pattern == "lease-uevent" {
                guest.sh("udevadm settle")?;
            }
            // A program's warnings are its outcomes, and not faults of the harness.
            let part = guest.tolerate(&[""], || Part::run(&guest, &command, pattern, &done))?;
            let first_fault = part.outcomes.iter().find(|(_, o)| !o.is_clean());
            if let Some((subtest, _)) = first_fault {
                let Subject { pair, driver } = subject;
                let name = format!("{}-{driver}-{program}@{subtest}.log", pair.adapter);
                fs::write(artifact(&name), &part.output)?;
            }
            if part.is_clean() {
                self.sound = Some((guest, kind));
            }
            for (subtest, outcome) in part.outcomes {
                outcomes.insert(format!("{program}@{subtest}"), outcome);
                done.insert(subtest);
            }
            if !part.cut_short {
                return Ok(outcomes);
            }
        }
    }
}
