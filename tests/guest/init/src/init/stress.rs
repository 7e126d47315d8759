// SPDX-License-Identifier: GPL-2.0

//! Processes that commit, query and plug at random, on one open card.

use crate::client::Client;
use crate::commits::Committer;
use crate::query::Question;
use crate::{docking, faults, visits};
use fastrand::Rng;
use std::fs::{self, File};
use std::os::fd::AsFd;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{io, thread};
use vidpn_guest_init::card::Mode;
use vidpn_guest_init::protocol::{Operation, Path};
use vidpn_guest_init::stress::{Plan, Role, Tally, MEANWHILE};

/// The variable that has this program carry out a plan, on the card that is its standard input.
pub const PLAN: &str = "VIDPN_PLAN";

/// The file that exists once the first plan is done.
const DONE: &str = "/first-plan-done";

/// A longer step has mostly waited, and earns no longer a pause.
const LONGEST_STEP: Duration = Duration::from_millis(200);

/// Does one operation, and gives what counts for the tally.
type Step<'a> = Box<dyn FnMut(&mut Rng) -> io::Result<bool> + 'a>;

/// Runs a process for each plan. The card is closed by the last of them to end.
pub fn run(minor: u32, plans: &[Plan], kill_after: Option<Duration>) -> io::Result<Vec<Tally>> {
    let card = Client::open(minor, &[drm_ffi::DRM_CLIENT_CAP_ATOMIC.into()])?;
    fs::remove_file(DONE).ok();
    let start = |plan| {
        Command::new("/init")
            .env(PLAN, serde_json::to_string(plan)?)
            .stdin(card.as_fd().try_clone_to_owned()?)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
    };
    let mut workers = plans.iter().map(start).collect::<io::Result<Vec<_>>>()?;
    drop(card);
    if let Some(delay) = kill_after {
        thread::sleep(delay);
        workers.iter_mut().try_for_each(|worker| worker.kill())?;
    }
    let mut tallies = Vec::new();
    for (worker, plan) in workers.into_iter().zip(plans) {
        let output = worker.wait_with_output()?;
        fs::write(DONE, "")?;
        if output.status.success() {
            tallies.push(serde_json::from_slice(&output.stdout)?);
        } else if kill_after.is_none() || output.status.code().is_some() {
            let (seed, error) = (plan.seed, String::from_utf8_lossy(&output.stderr));
            return Err(io::Error::other(format!("seed {seed}: {error}")));
        }
    }
    Ok(tallies)
}

/// Carries a plan out, and prints the tally.
pub fn work(plan: &str) -> io::Result<()> {
    let Plan { seed, count, role } = serde_json::from_str(plan)?;
    let card = Client::from(File::from(io::stdin().as_fd().try_clone_to_owned()?));
    let mut step: Step<'_> = match &role {
        Role::Commit { heads, modes } => {
            let mut committer = Committer::new(&card, heads, modes)?;
            Box::new(move |random| committer.step(random))
        }
        Role::Query { modes } => {
            Box::new(|random| docking::on_connectors(&card, |ids| query(random, &card, ids, modes)))
        }
        Role::Dock { link } => Box::new(|random| docking::round(random, link)),
        Role::Follow {
            target,
            head,
            mode,
            leases,
        } => Box::new(|random| docking::follow(random, &card, *target, head, *mode, *leases)),
        Role::Plug { targets, edids } => Box::new(|random| plug(random, targets, edids)),
        Role::Capture { targets } => {
            Box::new(|random| faults::capture(pick::<String>(random, targets)))
        }
        Role::Allow { adapter } => Box::new(|random| faults::allow(random, adapter)),
        Role::Fail { adapter } => Box::new(|random| faults::fail(random, adapter)),
        Role::Flip {
            heads,
            mode,
            exporter,
        } => {
            let mut flipper = faults::Flipper::new(&card, heads, *mode, *exporter)?;
            Box::new(move |random| flipper.step(random))
        }
        Role::Train { links } => Box::new(|random| train(random, links)),
        Role::Watch { minor, user } => Box::new(|random| {
            docking::on_connectors(&card, |ids| visits::watch(random, *minor, *user, ids))
        }),
        Role::Visit {
            minor,
            heads,
            modes,
        } => {
            // Only the first visitor still finds the shared file the master.
            let _ = card.perform(&Operation::SetMaster(false));
            Box::new(|random| visits::visit(random, *minor, heads, modes))
        }
    };
    let (mut random, mut tally) = (Rng::with_seed(seed), Tally::default());
    let goes_on = |&index: &u64| match count {
        MEANWHILE => fs::metadata(DONE).is_err(),
        _ => index < count,
    };
    for index in (0..).take_while(goes_on) {
        let start = Instant::now();
        match step(&mut random) {
            Ok(true) => tally.yes += 1,
            Ok(false) => tally.no += 1,
            Err(error) => return Err(io::Error::other(format!("step {index}: {error}"))),
        }
        // Otherwise such plans would take most of the processors from the first one.
        if count == MEANWHILE {
            thread::sleep(start.elapsed().min(LONGEST_STEP) * random.u32(..5));
        }
    }
    Ok(serde_json::to_writer(io::stdout(), &tally)?)
}

pub fn pick<'a, T>(random: &mut Rng, choices: &'a [T]) -> &'a T {
    &choices[random.usize(..choices.len())]
}

pub fn query(
    random: &mut Rng,
    card: &Client,
    connectors: &[u32],
    modes: &[Mode],
) -> io::Result<bool> {
    let count = random.usize(1..=connectors.len());
    let asked = random.choose_multiple(connectors, count);
    let path = |&connector| (connector, random.bool().then(|| *pick(random, modes)));
    let paths: Vec<Path> = asked.into_iter().map(path).collect();
    let found: Vec<_> = Question::new(&paths).ask(card.as_fd())?.collect();

    // A yes has modes for every path and no other, and leaves each pin as it is.
    let fits = |&(id, pin): &Path, &(connector, mode): &(u32, Mode)| {
        id == connector && pin.is_none_or(|pin| pin == mode)
    };
    let whole = |path| found.iter().any(|mode| fits(path, mode));
    let asked_for = |mode| paths.iter().any(|path| fits(path, mode));
    if !(found.is_empty() || paths.iter().all(whole) && found.iter().all(asked_for)) {
        return Err(io::Error::other(format!("{paths:?} gave {found:?}")));
    }
    Ok(!found.is_empty())
}

fn train(random: &mut Rng, links: &[String]) -> io::Result<bool> {
    let state = *pick(random, &["\n", "RBR x1", "HBR x1", "HBR x2"]);
    fs::write(format!("{}/trained", pick(random, links)), state)?;
    Ok(state == "\n")
}

fn plug(random: &mut Rng, targets: &[String], edids: &[Vec<u8>]) -> io::Result<bool> {
    const WAYS: [&str; 5] = ["0", "0", "1", "late 30", "damaged"];
    const MONITORS: [&str; 3] = [
        "640x480@60",
        "800x600@75 640x480@120 320x240@240",
        "1920x1080@60 1280x720@60",
    ];
    let target = pick(random, targets);
    let way = *pick(random, &WAYS);
    let plugged = way != "0";
    if plugged && edids.is_empty() {
        fs::write(format!("{target}/modes"), pick(random, &MONITORS))?;
    } else if plugged {
        fs::write(format!("{target}/edid"), pick(random, edids))?;
    }
    fs::write(format!("{target}/connected"), way)?;
    Ok(plugged)
}
