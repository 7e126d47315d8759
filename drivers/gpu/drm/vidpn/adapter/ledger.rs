// SPDX-License-Identifier: GPL-2.0

//! The memory that each user holds in captures and in copies of screens.

use crate::query::records::USER_LIMIT;
use kernel::{
    configfs::{
        Snapshot,
        SnapshotWatch, //
    },
    drm::kms::{
        buffer::ensure_spare_memory,
        caller, //
    },
    new_mutex,
    prelude::*,
    sizes::{
        SZ_1M,
        SZ_32M, //
    },
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex, //
    },
    task::{
        Kuid,
        Pid, //
    },
    time::{
        Delta,
        Instant,
        Monotonic, //
    }, //
};

/// What each charge counts on top of its size, for the memory in which a picture is composed.
const OVERHEAD: usize = 3 * SZ_1M;

/// How much more memory a user must leave to the system than root must.
const RESERVE: usize = SZ_32M;

/// configfs does not say that it has given up on a read. This is how long it has for its buffer.
const READ_TIMEOUT: Delta = Delta::from_secs(30);

/// Whom memory is charged to.
#[derive(Clone, Copy)]
pub(crate) struct Payer {
    pub(crate) user: Kuid,
    /// Root has no limit but the system's memory.
    pub(crate) is_root: bool,
}

impl Payer {
    /// Returns the calling process's user.
    pub(crate) fn current() -> Self {
        Self {
            user: Kuid::current_euid(),
            is_root: caller::is_admin(),
        }
    }
}

/// What one user holds.
struct Account {
    user: Kuid,
    /// It rises only under the ledger's lock.
    held: Atomic<usize>,
}

/// Memory that counts against a user's limit until this is dropped.
pub(crate) struct Charge {
    account: Arc<Account>,
    len: usize,
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.account.held.fetch_sub(self.len, Relaxed);
    }
}

/// How far the read of a binary configfs file has got.
enum Stage {
    /// configfs is allocating the buffer, on behalf of this thread.
    Allocating {
        thread: Pid,
        since: Instant<Monotonic>,
    },
    /// The file has its buffer.
    Open(SnapshotWatch),
}

/// A binary configfs file that is being read.
struct Read {
    stage: Stage,
    _charge: Charge,
}

impl Read {
    fn is_allocated_by(&self, pid: Pid) -> bool {
        matches!(self.stage, Stage::Allocating { thread, .. } if thread == pid)
    }

    fn is_over(&self) -> bool {
        match &self.stage {
            Stage::Allocating { since, .. } => since.elapsed() > READ_TIMEOUT,
            Stage::Open(watch) => watch.is_freed(),
        }
    }
}

#[derive(Default)]
struct Entries {
    accounts: KVec<Arc<Account>>,
    reads: KVec<Read>,
}

impl Entries {
    fn account(&mut self, user: Kuid) -> Result<Arc<Account>> {
        if let Some(account) = self.accounts.iter().find(|account| account.user == user) {
            return Ok(account.clone());
        }
        let held = Atomic::new(0);
        let account = Arc::new(Account { user, held }, GFP_KERNEL)?;
        self.accounts.push(account.clone(), GFP_KERNEL)?;
        Ok(account)
    }

    fn charge(&mut self, payer: Payer, len: usize) -> Result<Option<Charge>> {
        self.reads.retain(|read| !read.is_over());
        self.accounts
            .retain(|account| account.held.load(Relaxed) > 0);
        if payer.is_root {
            return ensure_spare_memory(len).map(|()| None);
        }
        let account = self.account(payer.user)?;
        let len = len.saturating_add(OVERHEAD);
        if account.held.load(Relaxed).saturating_add(len) > USER_LIMIT as usize {
            return Err(EDQUOT);
        }
        ensure_spare_memory(len + RESERVE)?;
        account.held.fetch_add(len, Relaxed);
        Ok(Some(Charge { account, len }))
    }
}

/// The accounts of all users, on all adapters together.
#[pin_data]
pub(crate) struct Ledger {
    #[pin]
    entries: Mutex<Entries>,
}

impl Ledger {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let ledger = pin_init!(Self {
            entries <- new_mutex!(Entries::default()),
        });
        Arc::pin_init(ledger, GFP_KERNEL)
    }

    /// Allows `len` bytes to be allocated for `payer`. It gives `EDQUOT` at the user's limit, and
    /// `ENOMEM` if the system cannot spare them.
    pub(crate) fn charge(&self, payer: Payer, len: usize) -> Result<Option<Charge>> {
        self.entries.lock().charge(payer, len)
    }

    /// Charges the caller for the buffer that configfs is about to allocate for a read.
    pub(crate) fn begin_read(&self, len: usize) -> Result {
        // configfs allocates nothing for an empty file.
        if len == 0 {
            return Ok(());
        }
        let payer = Payer::current();
        let thread = current!().pid();
        let mut entries = self.entries.lock();
        entries.reads.retain(|read| !read.is_allocated_by(thread));
        if let Some(charge) = entries.charge(payer, len)? {
            let since = Instant::now();
            let read = Read {
                stage: Stage::Allocating { thread, since },
                _charge: charge,
            };
            entries.reads.push(read, GFP_KERNEL)?;
        }
        Ok(())
    }

    /// Has the charge of [`Self::begin_read`] last until the file of `snapshot` is closed.
    pub(crate) fn keep_read(&self, snapshot: &Snapshot<'_>) -> Result {
        if Payer::current().is_root {
            return Ok(());
        }
        let thread = current!().pid();
        let mut entries = self.entries.lock();
        let mut reads = entries.reads.iter_mut();
        let read = reads.find(|read| read.is_allocated_by(thread));
        read.ok_or(EAGAIN)?.stage = Stage::Open(snapshot.watch()?);
        Ok(())
    }
}
