// SPDX-License-Identifier: GPL-2.0

//! The last refused commits.

use crate::{
    kms::{
        state::CardState,
        Driver,
        Labels, //
    },
    network::Refusal,
    query::{
        RefusedCommit,
        Text, //
    },
    solver::Solver, //
};
use kernel::{
    drm::kms::{
        caller,
        Check, //
    },
    new_mutex,
    prelude::*,
    sync::Mutex,
    task::Kuid,
    time::{
        ClockSource,
        Monotonic, //
    }, //
};

/// How many are kept.
const KEPT: usize = 16;

/// A refused commit, and the effective user of the process that made it.
struct Entry {
    commit: RefusedCommit,
    user: Kuid,
}

/// The last refusals, oldest first. Their memory is set aside, so that none is lost.
#[pin_data]
pub(crate) struct Refusals {
    labels: Labels,
    #[pin]
    log: Mutex<KVec<Entry>>,
}

impl Refusals {
    pub(crate) fn new(labels: Labels) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            labels,
            log <- new_mutex!(KVec::with_capacity(KEPT, GFP_KERNEL)?),
        })
    }

    /// Records and logs why a commit that would have left `state` is refused.
    #[inline(never)]
    pub(crate) fn record(&self, check: &Check<'_, Driver>, refusal: Refusal, state: &CardState) {
        let masters = self.labels.drm.masters();
        let mut commit = RefusedCommit::new(refusal, &state.network);
        let works = |solver: &Solver<'_>| solver.support(&state.network).is_ok();
        let remedied = state.monitors.solver().remedied(&refusal, works);
        commit.remedy = remedied.and_then(|solver| solver.remedy);
        for path in state.network.paths() {
            if state.monitors.get(path.target).is_none() {
                commit.unplugged = commit.unplugged.with(path.target);
            }
            let crtc = usize::from(path.source);
            if check.claimant(crtc).is_none() && !masters.is_present(state.claimants[crtc], crtc) {
                commit.leftover = commit.leftover.with(path.target);
            }
        }
        commit.time_ns = Monotonic::ktime_get().unsigned_abs();
        commit.command = check.command();
        let process = Text(&commit.command);
        let limit = refusal.limit();
        check.debug(format_args!(
            "refused {process}: {limit}: {}",
            commit.reason(&self.labels)
        ));

        let mut log = self.log.lock();
        commit.sequence = log.last().map_or(0, |last| last.commit.sequence) + 1;
        if log.len() == KEPT {
            log.rotate_left(1);
            log.pop();
        }
        let user = Kuid::current_euid();
        // There is room for `KEPT`.
        let _ = log.push_within_capacity(Entry { commit, user });
    }

    /// Returns a copy of the log for the calling process. Only the system's administrator gets the
    /// names of other users' processes.
    pub(crate) fn copy(&self) -> Result<KVec<RefusedCommit>> {
        let reader = Kuid::current_euid();
        let is_admin = caller::is_admin();
        let mut copy = KVec::new();
        for entry in self.log.lock().iter() {
            let mut commit = entry.commit;
            if entry.user != reader && !is_admin {
                commit.command.fill(0);
            }
            copy.push(commit, GFP_KERNEL)?;
        }
        Ok(copy)
    }
}
