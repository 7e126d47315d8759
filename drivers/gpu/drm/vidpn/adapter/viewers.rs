// SPDX-License-Identifier: GPL-2.0

//! Who may see an adapter's monitors, and the copies that are being made for them.
//!
//! A client gets a buffer back when its next flip completes, and may then draw anything into it.
//! So a flip waits for the copies that are under way. A worker of the kernel makes those, so they
//! neither wait for the program that asked for them, nor run at its priority.

use super::ledger::{
    Charge,
    Ledger,
    Payer, //
};
use crate::network::prelude::*;
use kernel::{
    drm::kms::{
        caller,
        offload,
        Framebuffer, //
    },
    new_condvar,
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        CondVar,
        Mutex, //
    },
    task::{
        Kuid,
        Task, //
    },
    time::{
        msecs_to_jiffies,
        Msecs, //
    }, //
};

/// How often a copy that waits for its turn looks whether it is still wanted.
const LOOK_MS: Msecs = 50;

/// Fails if a copy should stop: its permit has ended, or its process has been killed.
pub(crate) type Proceed<'a> = &'a dyn Fn() -> Result;

#[derive(Default)]
struct Rights {
    /// The group that may see the monitors, beside root.
    group: Option<u32>,
    /// How many groups have lost that right.
    revocations: u64,
    /// How many cards the adapter has had and lost.
    removals: u64,
}

impl Rights {
    fn has_caller(&self) -> bool {
        self.group.is_some_and(caller::is_in)
    }

    /// Returns whether the caller may use a configfs file that it has been able to open.
    ///
    /// A file stays open whatever becomes of its owner. So once a group has lost its right, only
    /// root and the present group may.
    fn allows_files(&self, payer: Payer) -> bool {
        let is_owner = payer.user.into_raw().val == 0;
        self.revocations == 0 || payer.is_root || is_owner || self.has_caller()
    }
}

/// The copies of one target that are under way, and those who wait for them.
#[derive(Clone, Copy, Default)]
struct CopyCounts {
    copies: u32,
    /// The callers of [`Viewers::between_copies`]. No copy starts while there is one.
    pauses: u32,
}

/// Those who may see a virtual adapter's monitors.
#[pin_data]
pub(crate) struct Viewers {
    pub(crate) ledger: Arc<Ledger>,
    #[pin]
    rights: Mutex<Rights>,
    #[pin]
    counts: Mutex<[CopyCounts; MAX_TARGETS]>,
    #[pin]
    counts_changed: CondVar,
}

impl Viewers {
    pub(crate) fn new(ledger: Arc<Ledger>) -> Result<Arc<Self>> {
        let viewers = pin_init!(Self {
            ledger,
            rights <- new_mutex!(Rights::default()),
            counts <- new_mutex!([CopyCounts::default(); MAX_TARGETS]),
            counts_changed <- new_condvar!(),
        });
        Arc::pin_init(viewers, GFP_KERNEL)
    }

    pub(crate) fn group(&self) -> Option<u32> {
        self.rights.lock().group
    }

    /// Gives the right to `group`. Once this returns, nothing is copied for the former one.
    pub(crate) fn set_group(&self, group: Option<u32>) {
        let mut rights = self.rights.lock();
        let former = core::mem::replace(&mut rights.group, group);
        if former.is_some() && former != group {
            rights.revocations += 1;
            drop(rights);
            self.between_copies(Set::all(), || ());
        }
    }

    /// Ends every permit, because the card is being removed.
    pub(crate) fn dismiss(&self) {
        self.rights.lock().removals += 1;
    }

    fn admit(viewers: &Arc<Self>, allows: impl Fn(&Rights, Payer) -> bool) -> Result<Permit> {
        let payer = Payer::current();
        let rights = viewers.rights.lock();
        if !allows(&rights, payer) {
            return Err(EACCES);
        }
        Ok(Permit {
            viewers: viewers.clone(),
            payer,
            revocations: rights.revocations,
            removals: rights.removals,
        })
    }

    /// Returns a permit for a caller that asks through the card's node.
    pub(crate) fn admit_client(viewers: &Arc<Self>) -> Result<Permit> {
        Self::admit(viewers, |rights, payer| {
            payer.is_root || rights.has_caller()
        })
    }

    /// Returns a permit for a caller that has one of the adapter's configfs files open.
    pub(crate) fn admit_file_user(viewers: &Arc<Self>) -> Result<Permit> {
        Self::admit(viewers, Rights::allows_files)
    }

    fn count(&self, targets: Set<TargetId>, change: impl Fn(&mut CopyCounts)) {
        let mut counts = self.counts.lock();
        for target in targets.iter() {
            change(&mut counts[target]);
        }
        self.counts_changed.notify_all();
    }

    /// Counts a new copy of `target`, once nobody is waiting for the earlier ones.
    fn begin_copy(&self, target: TargetId, proceed: Proceed<'_>) -> Result {
        let mut all = self.counts.lock();
        loop {
            // Under this lock, a revocation has either ended the permit or is yet to count the copies.
            proceed()?;
            let counts = all.get_mut(usize::from(target)).ok_or(EINVAL)?;
            if counts.pauses == 0 {
                counts.copies += 1;
                return Ok(());
            }
            let step = msecs_to_jiffies(LOOK_MS);
            let _ = self
                .counts_changed
                .wait_interruptible_timeout(&mut all, step);
        }
    }

    /// Waits for the copies of `targets` that are under way, and calls `f` before any other starts.
    pub(crate) fn between_copies(&self, targets: Set<TargetId>, f: impl FnOnce()) {
        self.count(targets, |counts| counts.pauses += 1);
        let is_busy =
            |all: &[CopyCounts; MAX_TARGETS]| targets.iter().any(|target| all[target].copies > 0);
        let mut counts = self.counts.lock();
        while is_busy(&counts) {
            self.counts_changed.wait(&mut counts);
        }
        drop(counts);
        f();
        self.count(targets, |counts| counts.pauses -= 1);
    }
}

/// One user's right to see the monitors.
#[derive(Clone)]
pub(crate) struct Permit {
    viewers: Arc<Viewers>,
    payer: Payer,
    /// These two are the counts in [`Rights`] when the permit was given.
    revocations: u64,
    removals: u64,
}

impl Permit {
    pub(crate) fn user(&self) -> Kuid {
        self.payer.user
    }

    /// Gives `ENODEV` once the card has gone, and `EACCES` once the right has been taken back.
    pub(crate) fn check(&self) -> Result {
        let rights = self.viewers.rights.lock();
        if rights.removals != self.removals {
            return Err(ENODEV);
        }
        if rights.revocations != self.revocations && !self.payer.is_root {
            return Err(EACCES);
        }
        Ok(())
    }

    /// Returns whether the user could read `buffer` anyway, and so needs no copy of it.
    pub(crate) fn may_map(&self, buffer: &Framebuffer) -> bool {
        self.payer.is_root || buffer.memory().is_shown_by(self.payer.user)
    }

    /// Has `allocate` make a copy's buffer of `len` bytes; see [`Ledger::allocate`].
    pub(crate) fn allocate<R>(
        &self,
        len: usize,
        allocate: impl FnOnce(Option<Charge>) -> Result<R>,
    ) -> Result<R> {
        self.viewers.ledger.allocate(self.payer, len, allocate)
    }

    /// Calls `copy`, and keeps the buffers that `target` shows from their client meanwhile.
    ///
    /// `copy` holds up that target's flips, so it should not allocate. It runs in another thread.
    pub(crate) fn hold<R: Send>(
        &self,
        target: TargetId,
        copy: impl FnOnce(Proceed<'_>) -> Result<R> + Send,
    ) -> Result<R> {
        let reader: &Task = current!();
        let proceed = || {
            if caller::is_killed(reader) {
                return Err(EINTR);
            }
            self.check()
        };
        offload(|| {
            self.viewers.begin_copy(target, &proceed)?;
            let result = copy(&proceed);
            let targets = Set::of(&[target]);
            self.viewers.count(targets, |counts| counts.copies -= 1);
            result
        })?
    }
}
