// SPDX-License-Identifier: GPL-2.0

//! The last refused commits.

use crate::{
    kms::{
        state::{
            CardState,
            Committed, //
        },
        Driver,
        Labels, //
    },
    network::{
        prelude::*,
        Failure,
        Remedy, //
    },
    query::{
        RefusedCommit,
        Text, //
    },
    solver::Solver, //
};
use kernel::{
    drm::kms::{
        caller,
        indices,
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

/// The entries that are kept, and the count of all that there have been.
struct Log {
    /// Oldest first. Their memory is set aside, so that none is lost.
    entries: KVec<Entry>,
    count: u64,
}

impl Log {
    fn push(&mut self, mut entry: Entry) {
        self.count += 1;
        entry.commit.sequence = self.count;
        if self.entries.len() == KEPT {
            // However many commits are made to fail, they do not push every real refusal out.
            let is_injected = |entry: &Entry| entry.commit.refusal.failure().is_some();
            let alike = self.entries.iter().position(is_injected);
            let oldest = alike.filter(|_| is_injected(&entry)).unwrap_or(0);
            let _ = self.entries.remove(oldest);
        }
        // There is room for `KEPT`.
        let _ = self.entries.push_within_capacity(entry);
    }
}

/// The last refusals.
#[pin_data]
pub(crate) struct Refusals {
    labels: Labels,
    #[pin]
    log: Mutex<Log>,
}

impl Refusals {
    pub(crate) fn new(labels: Labels) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            labels,
            log <- new_mutex!(Log {
                entries: KVec::with_capacity(KEPT, GFP_KERNEL)?,
                count: 0,
            }),
        })
    }

    /// Records and logs why a commit that would have left `state` is refused.
    #[inline(never)]
    pub(crate) fn record(&self, check: &Check<'_, Driver>, refusal: Refusal, state: &CardState) {
        let works = |solver: &Solver<'_>| solver.support(&state.network).is_ok();
        let remedied = state.monitors.solver().remedied(&refusal, works);
        let remedy = remedied.and_then(|solver| solver.remedy);
        self.add(check, refusal, remedy, state);
    }

    /// Adds an entry. That is large, so it is not on the stack while a remedy is searched for.
    #[inline(never)]
    fn add(
        &self,
        check: &Check<'_, Driver>,
        refusal: Refusal,
        remedy: Option<Remedy>,
        state: &CardState,
    ) {
        let masters = self.labels.drm.masters();
        let mut commit = RefusedCommit::new(refusal, &state.network);
        commit.remedy = remedy;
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

        let user = Kuid::current_euid();
        self.log.lock().push(Entry { commit, user });
    }

    /// Records that a commit which has passed its check is made to fail.
    #[inline(never)]
    pub(in crate::kms) fn record_failure(
        &self,
        commit: &Check<'_, Driver>,
        failure: Failure,
        committed: &Committed,
    ) {
        let current = committed.get();
        let mut state: &CardState = &current;
        let mut targets = Set::EMPTY;
        for (_, new) in indices(commit.crtcs()).filter_map(|crtc| commit.crtc(crtc)) {
            let frame = new.data();
            targets = targets | frame.targets() | frame.former_targets;
            // A head that the commit changes has the state that it would have left.
            let checked = frame.checked.as_deref();
            state = checked
                .filter(|new| new.serial > state.serial)
                .unwrap_or(state);
        }
        let source = SourceId::from_index(indices(commit.crtcs()).next().unwrap_or(0));
        let refusal = Refusal::injected(failure, targets.first(), source);
        self.add(commit, refusal, None, state);
    }

    /// Removes the entries of `commits`, which are from [`Self::copy`].
    pub(crate) fn forget(&self, commits: &[RefusedCommit]) {
        let is_kept = |entry: &mut Entry| {
            let sequence = entry.commit.sequence;
            commits.iter().all(|commit| commit.sequence != sequence)
        };
        self.log.lock().entries.retain(is_kept);
    }

    /// Returns a copy of the log for the calling process. Only the system's administrator gets the
    /// names of other users' processes.
    pub(crate) fn copy(&self) -> Result<KVec<RefusedCommit>> {
        let reader = Kuid::current_euid();
        let is_admin = caller::is_admin();
        let mut copy = KVec::new();
        for entry in self.log.lock().entries.iter() {
            let mut commit = entry.commit;
            if entry.user != reader && !is_admin {
                commit.command.fill(0);
            }
            copy.push(commit, GFP_KERNEL)?;
        }
        Ok(copy)
    }
}
