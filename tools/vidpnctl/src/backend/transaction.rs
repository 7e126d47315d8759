// SPDX-License-Identifier: GPL-2.0

//! Serialises the commands that change adapters, and makes each change whole or nothing.
//!
//! Root's commands run one at a time, under a lock that nobody else can open. Before a change of
//! several steps, a command writes to a journal how to recover from it. If a step fails, the
//! command recovers by itself. If it is killed, the next command finds the journal and does so.
//!
//! The members of an allowed group can have neither that lock nor a journal. They share a lock on
//! the adapter, for which root waits only briefly.

use super::{
    configfs::{self, Directory},
    rights::Rights,
    signals::BlockedSignals,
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

/// Root's lock, and the place of its journals. Like the adapters, it does not outlive a boot.
const DIRECTORY: &str = "/run/vidpnctl";

/// How long root waits for a member's lock, and how long a member does.
const ROOT_TIMEOUT: Duration = Duration::from_secs(3);
const MEMBER_TIMEOUT: Duration = Duration::from_secs(30);

/// The step that recovers from a change which has stopped part of the way.
#[derive(Deserialize, Serialize)]
pub enum Recovery {
    /// Removes the adapter of this name, unless it is enabled and therefore whole.
    Adapter(String),
    /// Puts back the keys that describe a target's monitor.
    Monitor(StoredMonitor),
    /// Takes these rights away.
    Rights(Rights),
}

impl Recovery {
    /// A change may contain one of another kind, so each kind has its own journal.
    const JOURNALS: [&str; 3] = ["adapter.json", "monitor.json", "rights.json"];

    fn journal(&self) -> PathBuf {
        let [adapter, monitor, rights] = Self::JOURNALS;
        Path::new(DIRECTORY).join(match self {
            Self::Adapter(_) => adapter,
            Self::Monitor(_) => monitor,
            Self::Rights(_) => rights,
        })
    }

    /// Recovers. A failure is only a warning, because it would otherwise fail every later command.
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

/// The lock that a command holds while it changes adapters.
pub struct ChangeLock {
    /// Root's lock. A member has none.
    file: Option<File>,
    /// The adapter that a killed `create` or `destroy` has left unfinished.
    unfinished_adapter: Option<String>,
}

/// The result of waiting for the lock that the members of an adapter's group share.
pub enum AdapterLock {
    /// No other `vidpnctl` plugs a monitor into the adapter while this lives.
    Held { _file: Option<File> },
    /// A member keeps the lock, and root waits no longer.
    TimedOut,
}

impl ChangeLock {
    /// Waits for root's other commands, and recovers from one that was killed.
    pub fn acquire() -> Result<Self> {
        let mut lock = Self {
            file: None,
            unfinished_adapter: None,
        };
        if !configfs::is_writable() {
            return Ok(lock);
        }
        let file = DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(DIRECTORY)
            .and_then(|()| File::open(DIRECTORY))
            .with_context(|| format!("cannot open {DIRECTORY}"))?;
        retry_on_intr(|| flock(&file, FlockOperation::LockExclusive))?;
        lock.file = Some(file);

        let _signals = BlockedSignals::new()?;
        for journal in Recovery::JOURNALS.map(|name| Path::new(DIRECTORY).join(name)) {
            let Ok(bytes) = fs::read(&journal) else {
                continue;
            };
            // A journal is incomplete only if its change has not begun.
            if let Ok(recovery) = serde_json::from_slice::<Recovery>(&bytes) {
                recovery.run();
                if let Recovery::Adapter(name) = recovery {
                    lock.unfinished_adapter = Some(name);
                }
            }
            fs::remove_file(journal)?;
        }
        Ok(lock)
    }

    /// Returns whether the command runs as root, and not as a member of an allowed group.
    pub fn is_root(&self) -> bool {
        self.file.is_some()
    }

    /// Returns whether recovery has removed what a killed command left of an adapter.
    pub fn has_removed(&self, name: &str) -> bool {
        self.unfinished_adapter.as_deref() == Some(name) && Directory::named(name).is_none()
    }

    /// Starts a change. Unless it is committed, `recovery` runs.
    pub fn begin(&self, recovery: Recovery) -> Result<Transaction> {
        let signals = BlockedSignals::new()?;
        let journal = self.is_root().then(|| recovery.journal());
        if let Some(journal) = &journal {
            // A full /run must not keep root from destroying an adapter or from taking a right back.
            if let Err(error) = fs::write(journal, serde_json::to_vec(&recovery)?) {
                warn(format_args!("cannot write {}: {error}", journal.display()));
            }
        }
        Ok(Transaction {
            recovery: Some(recovery),
            journal,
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
        let timeout = if self.is_root() {
            ROOT_TIMEOUT
        } else {
            MEMBER_TIMEOUT
        };
        // Anybody can open a directory, and so could keep its lock.
        let card = adapter.open("card");
        let card = card.with_context(|| format!("cannot lock {name}"))?;
        if let Some(file) = lock_within(card, timeout)? {
            return Ok(AdapterLock::Held { _file: Some(file) });
        }
        let seconds = timeout.as_secs();
        let problem = format!("another program has kept {name} locked for {seconds} seconds");
        if !self.is_root() {
            bail!("{problem}; lslocks shows which");
        }
        warn(format_args!("{problem}; going on without it"));
        Ok(AdapterLock::TimedOut)
    }
}

/// Returns `file` with its lock, unless that takes longer than `timeout`.
fn lock_within(file: File, timeout: Duration) -> Result<Option<File>> {
    match flock(&file, FlockOperation::NonBlockingLockExclusive) {
        Ok(()) => return Ok(Some(file)),
        Err(Errno::WOULDBLOCK) => {}
        Err(errno) => return Err(errno.into()),
    }
    // `flock` has no time limit. The thread inherits the mask, so signals go to the main one alone.
    let (sender, receiver) = mpsc::channel();
    let signals = BlockedSignals::new()?;
    thread::Builder::new().spawn(move || {
        let locked = retry_on_intr(|| flock(&file, FlockOperation::LockExclusive));
        // If nobody waits any more, this closes the file and so unlocks it.
        let _ = sender.send(locked.map(|()| file));
    })?;
    drop(signals);
    Ok(receiver.recv_timeout(timeout).ok().transpose()?)
}

/// A change of several steps. Dropping it runs its recovery, unless it has been committed.
#[must_use]
pub struct Transaction {
    recovery: Option<Recovery>,
    journal: Option<PathBuf>,
    _signals: BlockedSignals,
}

impl Transaction {
    /// Removes the journal, so that nothing recovers after a kill. A failed step still does.
    pub fn remove_journal(&mut self) {
        if let Some(journal) = self.journal.take() {
            // It is absent if it could not be written.
            let _ = fs::remove_file(journal);
        }
    }

    /// Ends a change that has succeeded.
    pub fn commit(mut self) {
        self.recovery = None;
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if let Some(recovery) = &self.recovery {
            recovery.run();
        }
        self.remove_journal();
    }
}
