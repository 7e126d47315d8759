// SPDX-License-Identifier: GPL-2.0

//! Two guests that do the same work in turns, and what that work costs them.

use super::{profile, Report, Row, ROUNDS};
use std::time::{Duration, Instant};
use std::{fs, thread};
use vidpn_guest::cost::{Change, Stage};
use vidpn_guest::*;

/// What a cost is measured in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meter {
    /// Seconds of the host's processors, which take in the device's work.
    Time,
    /// Instructions of the guest, which repeat from run to run.
    Instructions,
}

impl Meter {
    /// Returns how many rounds to run of work whose time needs `rounds`.
    fn rounds(self, rounds: usize) -> usize {
        match self {
            Self::Time => rounds,
            Self::Instructions => 3,
        }
    }

    /// Returns how much `guest` has used since it started.
    fn read(self, guest: &Guest) -> Result<f64> {
        match self {
            Self::Time => processor_time(guest),
            Self::Instructions => Ok(guest.instructions()? as f64),
        }
    }
}

/// Gives `[f(0), f(1)]`: vidpn's, and its peer's.
pub fn both<T>(mut f: impl FnMut(usize) -> Result<T>) -> Result<[T; 2]> {
    Ok([f(0)?, f(1)?])
}

/// The build of vidpn that `AGAINST` names, to take the place of bochs and virtio-gpu.
pub fn other_build() -> Option<std::path::PathBuf> {
    let path = std::env::var_os("AGAINST").filter(|path| !path.is_empty());
    path.map(Into::into)
}

/// A guest for vidpn, and one for its peer.
pub struct Pair {
    pub guests: [Guest; 2],
    pub drivers: [&'static str; 2],
    pub meter: Meter,
    /// What a guest takes in a second with nothing lit. One figure serves both, so that its error
    /// favours neither.
    idle: f64,
}

/// The seconds that all of QEMU's threads have run for.
pub fn processor_time(guest: &Guest) -> Result<f64> {
    let mut ns = 0;
    for task in fs::read_dir(format!("/proc/{}/task", guest.pid()))? {
        let times = fs::read_to_string(task?.path().join("schedstat")).unwrap_or_default();
        ns += times
            .split(' ')
            .next()
            .map_or(0, |ns| ns.parse().unwrap_or(0));
    }
    ensure!(ns > 0, "this host's kernel has no /proc/PID/schedstat");
    Ok(Duration::from_nanos(ns).as_secs_f64())
}

impl Pair {
    /// `parameters` has vidpn's, and its peer's.
    pub fn boot(
        meter: Meter,
        machine: Machine,
        peer: &'static str,
        parameters: [&str; 2],
    ) -> Result<Self> {
        let machine = match meter {
            Meter::Time => machine.without_driver(),
            Meter::Instructions => machine.without_driver().counting_instructions(),
        };
        let (theirs, peer) = match other_build().filter(|_| peer != "vkms") {
            Some(build) => (machine.clone().with_build(build), "vidpn"),
            None => (machine.clone(), peer),
        };
        let guests = [machine.boot()?, theirs.boot()?];
        guests[0].load("vidpn", parameters[0])?;
        guests[1].load(peer, parameters[usize::from(peer != "vidpn")])?;
        let (rest, wait) = (Duration::from_secs(1), Duration::from_secs(3));
        thread::sleep(rest);
        let before = both(|side| meter.read(&guests[side]))?;
        thread::sleep(wait);
        let busy = |side: usize| Ok(meter.read(&guests[side])? - before[side]);
        let [ours, theirs] = both(busy)?;
        Ok(Self {
            idle: f64::min(ours, theirs) / wait.as_secs_f64(),
            drivers: ["vidpn", peer],
            meter,
            guests,
        })
    }

    pub fn clients(&self) -> Result<[Client<'_>; 2]> {
        both(|side| {
            let cards = self.guests[side].cards("")?;
            let minor = *cards.first().context("the driver has no card")?;
            self.guests[side].client_with(minor, &[Client::ATOMIC])
        })
    }

    pub fn stages<'a>(
        &'a self,
        clients: &'a [Client<'a>; 2],
        mode: Mode,
    ) -> Result<[Stage<'a>; 2]> {
        both(|side| Stage::light(&self.guests[side], &clients[side], mode))
    }

    /// Takes the samples in turns, each with the other guest paused.
    pub fn sample(
        &self,
        rounds: usize,
        measure: impl Fn(usize) -> Result<f64>,
    ) -> Result<[Vec<f64>; 2]> {
        let mut samples = [Vec::new(), Vec::new()];
        for side in (0..2 * self.meter.rounds(rounds)).map(|turn| turn % 2) {
            self.guests[1 - side].qmp("stop", json!({}))?;
            let sample = measure(side);
            self.guests[1 - side].qmp("cont", json!({}))?;
            samples[side].push(sample?);
        }
        Ok(samples)
    }

    /// Adds a row for `operations` on `client`, which is vidpn's, with a profile if it is a miss.
    /// The targets are for time alone.
    pub fn report(
        &self,
        report: &mut Report,
        row: Row,
        client: &Client,
        operations: &[Operation],
    ) -> Result<()> {
        let row = match self.meter {
            Meter::Time => row,
            Meter::Instructions => row.of_instructions(),
        };
        let missed = row.is_missed();
        report.add(row);
        if missed {
            let work = client.repeat(operations.into(), usize::MAX)?;
            profile::note(report, &self.guests[0])?;
            work.stop()?;
        }
        Ok(())
    }

    /// The cost of a frame, less the idle guest's and the harness's.
    pub fn frames(
        &self,
        stages: &[Stage; 2],
        change: Change,
        frames: usize,
    ) -> Result<[Vec<f64>; 2]> {
        self.cost(frames, |side, frames| stages[side].run(change, frames))
    }

    /// The median cost of a call among `operations`, to its caller.
    pub fn calls(
        &self,
        clients: &[Client; 2],
        operations: &[Vec<Operation>; 2],
        count: usize,
    ) -> Result<[Vec<f64>; 2]> {
        /// A call is short, and its time varies the most.
        const CALL_ROUNDS: usize = 61;

        self.sample(CALL_ROUNDS, |side| {
            let median = clients[side].time(&operations[side], count)?.median;
            Ok(match self.meter {
                Meter::Time => median.as_secs_f64(),
                Meter::Instructions => median.as_nanos() as f64,
            })
        })
    }

    /// The same as [`Self::frames`], for any work that `run` does so many times on a side.
    pub fn cost(
        &self,
        frames: usize,
        run: impl Fn(usize, usize) -> Result<()>,
    ) -> Result<[Vec<f64>; 2]> {
        self.sample(ROUNDS, |side| {
            let cost = |frames| -> Result<f64> {
                let (before, start) = (self.meter.read(&self.guests[side])?, Instant::now());
                run(side, frames)?;
                let idle = self.idle * start.elapsed().as_secs_f64();
                Ok(self.meter.read(&self.guests[side])? - before - idle)
            };
            cost(2)?;
            let (some, more) = (cost(2)?, cost(2 + frames)?);
            Ok((more - some) / frames as f64)
        })
    }
}
