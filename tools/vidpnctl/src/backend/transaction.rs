// SPDX-License-Identifier: GPL-2.0

//! Has the commands that change adapters take turns, and makes each change whole or nothing.
//!
//! Root's commands run one at a time, under a lock that nobody else can open. Before a change of
//! several steps, a command records how to clear up after it. If a step fails, the command does that
//! itself. If it is killed, the next command finds the record and does it.
//!
//! The members of an allowed group can have neither that lock nor a record. They share a lock on the
//! adapter, for which root waits only briefly.

use super::{
    configfs::{self, Directory},
    rights::Rights,
    signals::Deferred,
    stored_monitor::StoredMonitor,
};
use crate::output::warn;
use anyhow::{bail, Context, Result};
use rustix::{
    fs::{flock, FlockOperation},
    io::{retry_on_intr, Errno},
};
use serde::{Deserialize, Serialize};
use std::{
    fs::{self, DirBuilder, File},
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
    sync::mpsc,
    thread,
    time::Duration,
};

/// Root's lock, and the place of its records. Like the adapters, it does not outlive a boot.
const DIRECTORY: &str = "/run/vidpnctl";

/// How long root waits for a member's lock, and how long a member does.
const ROOT_PATIENCE: Duration = Duration::from_secs(3);
const MEMBER_PATIENCE: Duration = Duration::from_secs(30);

/// What clears up after a change that has stopped part of the way.
#[derive(Deserialize, Serialize)]
pub enum Cleanup {
    /// Removes the adapter of this name, unless it is enabled and therefore whole.
    Adapter(String),
    /// Puts back the keys that describe a target's monitor.
    Monitor(StoredMonitor),
    /// Takes these rights away.
    Rights(Rights),
}

impl Cleanup {
    /// A change may contain one of another kind, so each kind has its own record.
    const RECORDS: [&str; 3] = ["adapter.json", "monitor.json", "rights.json"];

    fn record(&self) -> PathBuf {
        let [adapter, monitor, rights] = Self::RECORDS;
        Path::new(DIRECTORY).join(match self {
            Self::Adapter(_) => adapter,
            Self::Monitor(_) => monitor,
            Self::Rights(_) => rights,
        })
    }

    /// Clears up. A failure is only reported, or it would fail every later command too.
    fn run(&self) {
        let result = match self {
            Self::Adapter(name) => Directory::named(name)
                .filter(|adapter| !adapter.is_enabled())
                .map_or(Ok(()), |adapter| adapter.remove()),
            Self::Monitor(stored) => stored.restore(),
            Self::Rights(rights) => rights.revoke(),
        };
        if let Err(error) = result {
            warn(format_args!(
                "cannot clear up an unfinished change: {error:#}"
            ));
        }
    }
}

/// A command's turn to change adapters.
pub struct Turn {
    /// Root's lock. A member has none.
    lock: Option<File>,
    /// The adapter that a killed `create` or `destroy` was at.
    unfinished_adapter: Option<String>,
}

/// What came of waiting for the members of an adapter's group.
pub enum AdapterLock {
    /// No other `vidpnctl` plugs a monitor into the adapter while this lives.
    Held { _file: Option<File> },
    /// A member keeps the lock, and root waits no longer.
    Withheld,
}

impl Turn {
    /// Waits for root's other commands, and clears up after one that was killed.
    pub fn take() -> Result<Self> {
        let mut turn = Self {
            lock: None,
            unfinished_adapter: None,
        };
        if !configfs::is_writable() {
            return Ok(turn);
        }
        let lock = DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(DIRECTORY)
            .and_then(|()| File::open(DIRECTORY))
            .with_context(|| format!("cannot open {DIRECTORY}"))?;
        retry_on_intr(|| flock(&lock, FlockOperation::LockExclusive))?;
        turn.lock = Some(lock);

        let _signals = Deferred::new()?;
        for record in Cleanup::RECORDS.map(|name| Path::new(DIRECTORY).join(name)) {
            let Ok(bytes) = fs::read(&record) else {
                continue;
            };
            // A record is cut short only if the change has not begun.
            if let Ok(cleanup) = serde_json::from_slice::<Cleanup>(&bytes) {
                cleanup.run();
                if let Cleanup::Adapter(name) = cleanup {
                    turn.unfinished_adapter = Some(name);
                }
            }
            fs::remove_file(record)?;
        }
        Ok(turn)
    }

    pub fn is_root(&self) -> bool {
        self.lock.is_some()
    }

    /// Returns whether taking this turn has removed what a killed command left of an adapter.
    pub fn has_removed(&self, name: &str) -> bool {
        self.unfinished_adapter.as_deref() == Some(name) && Directory::named(name).is_none()
    }

    /// Starts a change that `cleanup` clears up after, unless it is finished.
    pub fn begin(&self, cleanup: Cleanup) -> Result<Change> {
        let signals = Deferred::new()?;
        let record = self.is_root().then(|| cleanup.record());
        if let Some(record) = &record {
            // A full /run must not keep root from destroying an adapter or from taking a right back.
            if let Err(error) = fs::write(record, serde_json::to_vec(&cleanup)?) {
                warn(format_args!("cannot write {}: {error}", record.display()));
            }
        }
        Ok(Change {
            cleanup: Some(cleanup),
            record,
            _signals: signals,
        })
    }

    /// Waits until no member is plugging a monitor into `adapter`.
    pub fn lock_adapter(&self, adapter: &Directory) -> Result<AdapterLock> {
        // With no group there are only root's commands, whatever a former member still holds.
        if self.is_root() && adapter.get("group").is_none() {
            return Ok(AdapterLock::Held { _file: None });
        }
        let name = adapter.adapter();
        let patience = if self.is_root() {
            ROOT_PATIENCE
        } else {
            MEMBER_PATIENCE
        };
        // Anybody can open a directory, and so could keep its lock.
        let card = adapter.open("card");
        let card = card.with_context(|| format!("cannot lock {name}"))?;
        if let Some(file) = lock_within(card, patience)? {
            return Ok(AdapterLock::Held { _file: Some(file) });
        }
        let seconds = patience.as_secs();
        let problem = format!("another program has kept {name} locked for {seconds} seconds");
        if !self.is_root() {
            bail!("{problem}; lslocks shows which");
        }
        warn(format_args!("{problem}; going on without it"));
        Ok(AdapterLock::Withheld)
    }
}

/// Returns `file` with its lock, unless that takes longer than `patience`.
fn lock_within(file: File, patience: Duration) -> Result<Option<File>> {
    match flock(&file, FlockOperation::NonBlockingLockExclusive) {
        Ok(()) => return Ok(Some(file)),
        Err(Errno::WOULDBLOCK) => {}
        Err(errno) => return Err(errno.into()),
    }
    // `flock` has no time limit. The thread inherits the mask, so signals go to the main one alone.
    let (sender, receiver) = mpsc::channel();
    let signals = Deferred::new()?;
    thread::Builder::new().spawn(move || {
        let locked = retry_on_intr(|| flock(&file, FlockOperation::LockExclusive));
        // If nobody waits any more, this closes the file and so unlocks it.
        let _ = sender.send(locked.map(|()| file));
    })?;
    drop(signals);
    Ok(receiver.recv_timeout(patience).ok().transpose()?)
}

/// A change under way. Dropping it clears up, unless it has been finished.
#[must_use]
pub struct Change {
    cleanup: Option<Cleanup>,
    record: Option<PathBuf>,
    _signals: Deferred,
}

impl Change {
    /// Leaves the rest of the change to this process, which still clears up if a step fails.
    pub fn drop_record(&mut self) {
        if let Some(record) = self.record.take() {
            // It is absent if it could not be written.
            let _ = fs::remove_file(record);
        }
    }

    /// Ends a change that needs no clearing up.
    pub fn finish(mut self) {
        self.cleanup = None;
    }
}

impl Drop for Change {
    fn drop(&mut self) {
        if let Some(cleanup) = &self.cleanup {
            cleanup.run();
        }
        self.drop_record();
    }
}
