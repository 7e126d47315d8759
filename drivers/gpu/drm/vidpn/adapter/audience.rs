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
use crate::network::{
    Set,
    TargetId,
    MAX_TARGETS, //
};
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

/// Fails if a copy should stop: its pass has ended, or its process has been killed.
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

/// What is happening on one target.
#[derive(Clone, Copy, Default)]
struct Traffic {
    copies: u32,
    /// The callers of [`Audience::between_copies`]. No copy starts while there is one.
    pauses: u32,
}

/// The viewers of a virtual adapter.
#[pin_data]
pub(crate) struct Audience {
    pub(crate) ledger: Arc<Ledger>,
    #[pin]
    rights: Mutex<Rights>,
    #[pin]
    traffic: Mutex<[Traffic; MAX_TARGETS]>,
    #[pin]
    traffic_changed: CondVar,
}

impl Audience {
    pub(crate) fn new(ledger: Arc<Ledger>) -> Result<Arc<Self>> {
        let audience = pin_init!(Self {
            ledger,
            rights <- new_mutex!(Rights::default()),
            traffic <- new_mutex!([Traffic::default(); MAX_TARGETS]),
            traffic_changed <- new_condvar!(),
        });
        Arc::pin_init(audience, GFP_KERNEL)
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

    /// Ends every pass, because the card is being removed.
    pub(crate) fn dismiss(&self) {
        self.rights.lock().removals += 1;
    }

    fn admit(audience: &Arc<Self>, allows: impl Fn(&Rights, Payer) -> bool) -> Result<Pass> {
        let payer = Payer::current();
        let rights = audience.rights.lock();
        if !allows(&rights, payer) {
            return Err(EACCES);
        }
        Ok(Pass {
            audience: audience.clone(),
            payer,
            revocations: rights.revocations,
            removals: rights.removals,
        })
    }

    /// Returns a pass for a caller that asks through the card's node.
    pub(crate) fn admit_client(audience: &Arc<Self>) -> Result<Pass> {
        Self::admit(audience, |rights, payer| {
            payer.is_root || rights.has_caller()
        })
    }

    /// Returns a pass for a caller that has one of the adapter's configfs files open.
    pub(crate) fn admit_file_user(audience: &Arc<Self>) -> Result<Pass> {
        Self::admit(audience, Rights::allows_files)
    }

    fn count(&self, targets: Set<TargetId>, change: impl Fn(&mut Traffic)) {
        let mut traffic = self.traffic.lock();
        for target in targets.iter() {
            if let Some(traffic) = traffic.get_mut(usize::from(target)) {
                change(traffic);
            }
        }
        self.traffic_changed.notify_all();
    }

    /// Counts a new copy of `target`, once nobody is waiting for the earlier ones.
    fn begin_copy(&self, target: TargetId, proceed: Proceed<'_>) -> Result {
        let mut all = self.traffic.lock();
        loop {
            // Under this lock, a revocation has either ended the pass or is yet to count the copies.
            proceed()?;
            let traffic = all.get_mut(usize::from(target)).ok_or(EINVAL)?;
            if traffic.pauses == 0 {
                traffic.copies += 1;
                return Ok(());
            }
            let step = msecs_to_jiffies(LOOK_MS);
            let _ = self
                .traffic_changed
                .wait_interruptible_timeout(&mut all, step);
        }
    }

    /// Waits for the copies of `targets` that are under way, and calls `f` before any other starts.
    pub(crate) fn between_copies(&self, targets: Set<TargetId>, f: impl FnOnce()) {
        self.count(targets, |traffic| traffic.pauses += 1);
        let is_busy = |all: &[Traffic]| {
            let mut numbered = TargetId::all().zip(all);
            numbered.any(|(target, traffic)| targets.contains(target) && traffic.copies > 0)
        };
        let mut traffic = self.traffic.lock();
        while is_busy(&*traffic) {
            self.traffic_changed.wait(&mut traffic);
        }
        drop(traffic);
        f();
        self.count(targets, |traffic| traffic.pauses -= 1);
    }
}

/// One user's right to see the monitors.
#[derive(Clone)]
pub(crate) struct Pass {
    audience: Arc<Audience>,
    payer: Payer,
    /// These two are the counts in [`Rights`] when the pass was given.
    revocations: u64,
    removals: u64,
}

impl Pass {
    pub(crate) fn user(&self) -> Kuid {
        self.payer.user
    }

    /// Gives `ENODEV` once the card has gone, and `EACCES` once the right has been taken back.
    pub(crate) fn check(&self) -> Result {
        let rights = self.audience.rights.lock();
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
        self.audience.ledger.allocate(self.payer, len, allocate)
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
            self.audience.begin_copy(target, &proceed)?;
            let result = copy(&proceed);
            let targets = Set::of(&[target]);
            self.audience.count(targets, |traffic| traffic.copies -= 1);
            result
        })?
    }
}
