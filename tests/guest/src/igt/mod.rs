// SPDX-License-Identifier: GPL-2.0

//! IGT's generic KMS tests, on each adapter and on the kernel's C driver for the same job.

mod part;
mod programs;
mod report;
mod subject;

use self::programs::Entry;
use self::subject::{Subject, Worker};
use crate::machine::setting;
use crate::runner::checked;
use crate::{ensure, Result};
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::thread;
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Pass,
    Skip,
    Fail,
    /// The kernel logged a warning.
    Warn,
}

impl Outcome {
    pub fn is_clean(self) -> bool {
        matches!(self, Self::Pass | Self::Skip)
    }
}

/// Outcomes by `program@subtest`.
pub type Outcomes = BTreeMap<String, Outcome>;

/// An adapter and its peer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pair {
    pub adapter: &'static str,
    device: Option<&'static str>,
    peer: &'static str,
}

/// The slowest comes first.
pub const PAIRS: [Pair; 3] = [
    Pair {
        adapter: "virtual",
        device: None,
        peer: "vkms",
    },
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
];

impl Pair {
    /// Runs `programs`, each a name or `name@pattern`, on `driver`.
    pub fn run(self, driver: &str, programs: &str) -> Result<Outcomes> {
        let subject = Subject { pair: self, driver };
        let mut worker = Worker::default();
        let mut outcomes = Outcomes::new();
        for entry in programs::select(programs)? {
            outcomes.extend(worker.run(subject, entry)?);
        }
        Ok(outcomes)
    }
}

type Results<'a> = BTreeMap<Subject<'a>, Outcomes>;

/// Runs each entry on each subject, with one guest for each of the host's processors. It gives the
/// outcomes, and the errors of the harness, which cost only the program that they come in.
fn run_all<'a>(subjects: &[Subject<'a>], entries: &[Entry<'_>]) -> (Results<'a>, Vec<String>) {
    let jobs = subjects
        .iter()
        .flat_map(|&subject| entries.iter().map(move |&entry| (subject, entry)));
    let jobs = Mutex::new(jobs);
    let results = Mutex::new(Results::new());
    let errors = Mutex::new(Vec::new());
    let next = || jobs.lock().unwrap().next();
    let work = || {
        let mut worker = Worker::default();
        while let Some((subject, entry)) = next() {
            let Subject { pair, driver } = subject;
            let job = format!("{} {driver} {}", pair.adapter, entry.program);
            let start = Instant::now();
            let mut outcomes = Outcomes::new();
            let ran = checked(|| worker.run(subject, entry).map(|all| outcomes = all));
            let seconds = start.elapsed().as_secs();
            let error = ran.err().map(|error| format!("{error:#}"));
            let said = error.clone().unwrap_or_else(|| report::summary(&outcomes));
            println!("{seconds:>4} s  {job}: {said}");
            let error = error.map(|error| format!("{job}: {error}"));
            errors.lock().unwrap().extend(error);
            let mut results = results.lock().unwrap();
            results.entry(subject).or_default().extend(outcomes);
        }
        let ended = checked(|| {
            drop(worker);
            Ok(())
        });
        let error = ended.err().map(|error| format!("{error:#}"));
        errors.lock().unwrap().extend(error);
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });
    (results.into_inner().unwrap(), errors.into_inner().unwrap())
}

/// `make igt`: runs `programs`, or all, on the adapter `wanted`, or on all, beside their peers.
/// `DRIVER` leaves only the driver that it names.
pub fn compare(wanted: &str, programs: &str) -> Result<()> {
    let mut pairs = PAIRS.to_vec();
    pairs.retain(|pair| wanted.is_empty() || wanted == pair.adapter);
    ensure!(!pairs.is_empty(), "DEVICE is bochs, virtio or virtual");
    let only = setting("DRIVER").unwrap_or_default();
    let subjects: Vec<_> = pairs
        .iter()
        .flat_map(|&pair| ["vidpn", pair.peer].map(|driver| Subject { pair, driver }))
        .filter(|subject| only.is_empty() || only == subject.driver)
        .collect();
    ensure!(
        !subjects.is_empty(),
        "DRIVER is vidpn or the adapter's own: bochs, virtio-gpu or vkms"
    );
    let entries = if programs.trim().is_empty() {
        programs::whole_run()?
    } else {
        programs::select(programs)?
    };

    let start = Instant::now();
    let (results, errors) = run_all(&subjects, &entries);
    let short: usize = pairs
        .iter()
        .map(|&pair| report::side_by_side(pair, &results))
        .sum();
    report::totals(&results);
    println!("\nThat took {} s.", start.elapsed().as_secs());
    ensure!(errors.is_empty(), "{}", errors.join("\n"));
    ensure!(
        short == 0,
        "vidpn falls short in {short} subtests; the output of what failed is in build/run"
    );
    Ok(())
}
