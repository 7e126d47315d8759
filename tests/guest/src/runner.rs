// SPDX-License-Identifier: GPL-2.0

//! Runs tests side by side, and keeps what a failed one leaves under `build/test`.

use crate::{Context, Result};
use libtest_mimic::{Arguments, Completion, Trial};
use std::cell::RefCell;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;
use std::{fmt, fs};

/// Lists functions of the calling module as tests named `module::function`.
#[macro_export]
macro_rules! tests {
    ($($function:ident),* $(,)?) => {
        vec![$($crate::Test::new(module_path!(), stringify!($function), $function)),*]
    };
}

pub struct Test {
    name: String,
    body: Box<dyn FnOnce() -> Result<()> + Send>,
}

#[derive(Debug)]
struct Skipped(String);

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Skipped {}

/// The seed of a test's random work. `SEED=` starts another sequence.
pub fn first_seed() -> Result<u64> {
    let seed = std::env::var("SEED").ok().filter(|seed| !seed.is_empty());
    seed.map_or(Ok(1), |seed| seed.parse().context("SEED is a number"))
}

/// The length of a long run: `full`, or the share of it in `SOAK_PERCENT=`, but `least` or more.
pub fn rounds(least: u64, full: u64) -> Result<u64> {
    let percent = std::env::var("SOAK_PERCENT").unwrap_or_default();
    let percent: u64 = match percent.as_str() {
        "" => 100,
        text => text.parse().context("SOAK_PERCENT is a number")?,
    };
    Ok((full * percent / 100).max(least))
}

/// Ends a test as skipped, which is counted apart from passes.
pub fn skip<T>(reason: impl Into<String>) -> Result<T> {
    Err(Skipped(reason.into()).into())
}

thread_local! {
    static ARTIFACTS: RefCell<PathBuf> = RefCell::new("build/run".into());
    static FAILURES: RefCell<Vec<String>> = RefCell::default();
}

/// Fails the current test from where no error can be returned.
pub(crate) fn fail(message: String) {
    FAILURES.with_borrow_mut(|failures| failures.push(message));
}

/// The path for a file that is kept if the current test fails.
pub fn artifact(name: &str) -> PathBuf {
    ARTIFACTS.with_borrow(|dir| {
        let _ = fs::create_dir_all(dir);
        dir.join(name)
    })
}

/// Runs `body`, and fails also if a guest that it booted logged a fault.
pub fn checked<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    let result = catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(|_| Err(anyhow::anyhow!("an assertion failed: see above")));
    let mut failures = FAILURES.take();
    if failures.is_empty() {
        return result;
    }
    failures.extend(result.err().map(|error| format!("{error:#}")));
    anyhow::bail!(failures.join("\n"))
}

/// Adds a line to `build/test-times`, which shows where a run's time has gone.
fn note_time(test: &std::path::Path, start: Instant) {
    let line = format!("{:.1} {}\n", start.elapsed().as_secs_f64(), test.display());
    let file = fs::File::options()
        .create(true)
        .append(true)
        .open("build/test-times");
    let _ = file.and_then(|mut file| std::io::Write::write_all(&mut file, line.as_bytes()));
}

impl Test {
    /// `module` is the caller's `module_path!()`.
    pub fn new(
        module: &str,
        name: &str,
        body: impl FnOnce() -> Result<()> + Send + 'static,
    ) -> Self {
        let module = module.split_once("::").map_or(module, |(_, module)| module);
        Self {
            name: format!("{module}::{name}"),
            body: Box::new(body),
        }
    }

    fn into_trial(self) -> Trial {
        let dir = PathBuf::from("build/test").join(self.name.replace("::", "/"));
        Trial::ignorable_test(self.name, move || {
            let _ = fs::remove_dir_all(&dir);
            ARTIFACTS.set(dir.clone());
            let start = Instant::now();
            let result = checked(self.body);
            note_time(&dir, start);
            let completion = match result.map_err(anyhow::Error::downcast) {
                Ok(()) => Completion::Completed,
                Err(Ok(Skipped(reason))) => Completion::ignored_with(reason),
                Err(Err(error)) => {
                    let seconds = start.elapsed().as_secs();
                    return Err(format!(
                        "{error:#}\nafter {seconds} s; files in {}",
                        dir.display()
                    )
                    .into());
                }
            };
            let _ = fs::remove_dir_all(&dir);
            Ok(completion)
        })
    }
}

/// Runs the tests that `list` gives. The filter may have several parts, between commas; `list`
/// gets a function that tells whether a name passes it.
pub fn run(list: impl FnOnce(&dyn Fn(&str) -> bool) -> Vec<Test>) -> Result<ExitCode> {
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))?;
    let mut arguments = Arguments::from_args();
    let filter = arguments.filter.take().unwrap_or_default();
    let wanted = |name: &str| filter.split(',').any(|part| name.contains(part));
    let tests = list(&wanted).into_iter().filter(|test| wanted(&test.name));
    let trials: Vec<_> = tests.map(Test::into_trial).collect();
    anyhow::ensure!(!trials.is_empty(), "no test's name contains {filter:?}");
    Ok(libtest_mimic::run(&arguments, trials).exit_code())
}
