// SPDX-License-Identifier: GPL-2.0

//! The memory that each user holds in captures and in copies of screens.

use crate::query::records::{
    ALL_USERS_LIMIT,
    USER_LIMIT, //
};
use kernel::{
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
    task::Kuid, //
};

#[cfg(CONFIG_DRM_VIDPN_VIRTUAL)]
mod reads;

/// What each charge counts on top of its size, for the memory in which a picture is composed.
const OVERHEAD: usize = 3 * SZ_1M;

/// How much more memory a user must leave to the system than root must.
const RESERVE: usize = SZ_32M;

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

#[derive(Default)]
struct Entries {
    accounts: KVec<Arc<Account>>,
    /// The bytes of the buffers that [`Ledger::allocate`] has allowed, and that do not exist yet.
    promised: usize,
    #[cfg(CONFIG_DRM_VIDPN_VIRTUAL)]
    reads: reads::Reads,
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

    /// Allows `len` bytes to be allocated for `payer`.
    fn charge(&mut self, payer: Payer, len: usize) -> Result<Option<Charge>> {
        // Callers who come together must not all count on the same free memory.
        let wanted = len.saturating_add(self.promised);
        #[cfg(CONFIG_DRM_VIDPN_VIRTUAL)]
        let wanted = wanted.saturating_add(self.reads.sweep());
        if payer.is_root {
            return ensure_spare_memory(wanted).map(|()| None);
        }

        let held = |account: &Arc<Account>| account.held.load(Relaxed);
        self.accounts.retain(|account| held(account) > 0);
        let account = self.account(payer.user)?;
        let len = len.saturating_add(OVERHEAD);
        // One person can have many users, in a user namespace.
        let all: usize = self.accounts.iter().map(held).sum();
        if held(&account).saturating_add(len) > USER_LIMIT as usize
            || all.saturating_add(len) > ALL_USERS_LIMIT as usize
        {
            return Err(EDQUOT);
        }
        ensure_spare_memory(wanted + OVERHEAD + RESERVE)?;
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

    /// Has `allocate` make a buffer of `len` bytes, which is to keep the charge that it is given.
    ///
    /// This gives `EDQUOT` at the limit of `payer`, and `ENOMEM` if the system cannot spare the bytes.
    pub(crate) fn allocate<R>(
        &self,
        payer: Payer,
        len: usize,
        allocate: impl FnOnce(Option<Charge>) -> Result<R>,
    ) -> Result<R> {
        let mut entries = self.entries.lock();
        let charge = entries.charge(payer, len)?;
        entries.promised += len;
        drop(entries);
        let result = allocate(charge);
        self.entries.lock().promised -= len;
        result
    }
}
