// SPDX-License-Identifier: GPL-2.0

//! Shorter lists for a master that gives up when the modes of its choice do not work together.
//!
//! KWin picks a mode from each connector's list: the one that it has saved, or else the fastest of
//! the preferred size. If those are refused together it tries no others, and lights nothing until
//! the next hotplug event. The preferred modes do work together. So once a master has given up, the
//! connectors stop listing what exceeds those, which sends that event.
//!
//! A client that can choose goes on to modes that pass, and its lists stay whole.

use super::Monitors;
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
        Errno,
        ListKind, //
    },
    solver::Picks, //
};
use kernel::{
    drm::kms::{
        Check,
        Claimant, //
    },
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    },
    time::{
        Instant,
        Monotonic,
        Msecs, //
    }, //
};

/// A master that finds nothing that passes for this long after its last refusal has given up.
const PATIENCE_MS: Msecs = 1000;

/// Returns whether `signal` needs more of some shared limit than `preferred` does.
pub(crate) fn exceeds(signal: &Signal, preferred: &Signal) -> bool {
    let is_faster = signal.refresh_millihz() > preferred.refresh_millihz();
    signal.clock_khz > preferred.clock_khz
        || signal.size().area() > preferred.size().area()
        || (signal.size() == preferred.size() && is_faster)
}

/// How far a master has got with the monitors that it has not lit.
enum Choice {
    /// No refusal is outstanding.
    Choosing,
    /// The modes in [`Attempts::refused`] were refused at this time.
    Refused(Instant<Monotonic>),
    /// It has given up, and these targets list nothing that [`exceeds`] their preferred modes.
    Narrowed(Set<TargetId>),
}

/// What one master has tried with one set of monitors.
struct Attempts {
    master: Claimant,
    /// A source that it holds, by which a lessee is known to be present.
    source: SourceId,
    monitors: Arc<Monitors>,
    /// The targets that it has lit in a check that passed.
    passed: Set<TargetId>,
    /// By target: the modes that were last refused together.
    refused: [Option<Signal>; MAX_TARGETS],
    stage: Choice,
}

/// The record of what a card's master has tried, which says which lists are to be shorter.
#[pin_data]
pub(crate) struct Fallback {
    labels: Labels,
    #[pin]
    attempts: Mutex<Option<Attempts>>,
}

/// Returns the sources of `draft` that a master sets in a commit.
fn claimed_sources(check: &Check<'_, Driver>, draft: &CardState) -> Set<SourceId> {
    let is_claimed =
        |&source: &SourceId| matches!(check.claimant(source.into()), Some(Claimant::Master(_)));
    draft.network.sources().iter().filter(is_claimed).collect()
}

/// Returns the targets of `sources` in `state`.
fn targets_of(sources: Set<SourceId>, state: &CardState) -> Set<TargetId> {
    let paths = state.network.paths();
    let ours = paths.filter(|path| sources.contains(path.source));
    ours.map(|path| path.target).collect()
}

impl Fallback {
    pub(crate) fn new(labels: Labels) -> impl PinInit<Self> {
        pin_init!(Self {
            labels,
            attempts <- new_mutex!(None),
        })
    }

    /// Forgets the attempts if their master has gone, or if `state` has other monitors.
    fn forget_stale(&self, attempts: &mut Option<Attempts>, state: &CardState) {
        let masters = self.labels.drm.masters();
        attempts.take_if(|attempts| {
            !masters.is_present(attempts.master, attempts.source.into())
                || !Arc::ptr_eq(&attempts.monitors, &state.monitors)
        });
    }

    /// Calls `f` with the attempts of the master that sets `sources` in `draft`, if there is one.
    fn with_attempts(
        &self,
        draft: &CardState,
        sources: Set<SourceId>,
        f: impl FnOnce(&mut Attempts),
    ) {
        let Some(source) = sources.first() else {
            return;
        };
        let mut attempts = self.attempts.lock();
        self.forget_stale(&mut attempts, draft);
        f(attempts.get_or_insert_with(|| Attempts {
            master: draft.claimants[source],
            source,
            monitors: draft.monitors.clone(),
            passed: Set::EMPTY,
            refused: [None; MAX_TARGETS],
            stage: Choice::Choosing,
        }));
    }

    /// Notes that a commit which would leave `draft` has passed its check.
    #[inline(never)]
    pub(crate) fn note_pass(&self, check: &Check<'_, Driver>, draft: &CardState) {
        let sources = claimed_sources(check, draft);
        let lit = targets_of(sources, draft) - draft.network.failed;
        self.with_attempts(draft, sources, |attempts| {
            attempts.passed = attempts.passed | lit;
            let has_recovered = lit.iter().any(|target| attempts.refused[target].is_some());
            if has_recovered && matches!(attempts.stage, Choice::Refused(_)) {
                attempts.stage = Choice::Choosing;
            }
        });
    }

    /// Notes that a commit which would leave `draft` has been refused.
    ///
    /// That counts only if it may be a desktop's whole layout: it names every monitor, and gives
    /// listed modes to several that its master has found nothing for yet.
    #[inline(never)]
    pub(crate) fn note_refusal(
        &self,
        check: &Check<'_, Driver>,
        committed: &Committed,
        draft: &CardState,
        refusal: Refusal,
    ) {
        let is_named = |target: TargetId| {
            let mut connectors = check.touched_connectors();
            connectors.any(|(_, new)| new.index() == usize::from(target))
        };
        if committed.list_kind != ListKind::Cofunctional
            || refusal.errno() != Errno::NoSpace
            || !draft.monitors.solver().connected().iter().all(is_named)
        {
            return;
        }
        let before = committed.get();
        let sources = claimed_sources(check, draft);
        let unpinned = targets_of(sources, draft) - before.network.pinned_targets();
        self.with_attempts(draft, sources, |attempts| {
            let waiting = unpinned - attempts.passed;
            let mut signals = [None; MAX_TARGETS];
            for target in waiting.iter() {
                let listed = before.network.target_modes(target);
                signals[target] = draft.network.signal(target);
                let both = listed.zip(signals[target]);
                if !both.is_some_and(|(set, signal)| set.contains(signal)) {
                    return;
                }
            }
            if waiting.len() > 1 && !matches!(attempts.stage, Choice::Narrowed(_)) {
                attempts.refused = signals;
                attempts.stage = Choice::Refused(Instant::now());
                self.labels.drm.schedule_refresh_in(PATIENCE_MS);
            }
        });
    }

    /// Returns the targets that are to list nothing that [`exceeds`] their `preferred` modes, now
    /// that `state` is the committed one.
    pub(crate) fn held_back(&self, state: &CardState, preferred: &Picks) -> Set<TargetId> {
        let mut attempts = self.attempts.lock();
        self.forget_stale(&mut attempts, state);
        let Some(Attempts { stage, refused, .. }) = &mut *attempts else {
            return Set::EMPTY;
        };
        let targets = match stage {
            Choice::Choosing => return Set::EMPTY,
            Choice::Narrowed(targets) => *targets,
            Choice::Refused(at) => {
                let left_ms = i64::from(PATIENCE_MS) - at.elapsed().as_millis();
                if let Ok(left_ms @ 1..) = Msecs::try_from(left_ms) {
                    self.labels.drm.schedule_refresh_in(left_ms);
                    return Set::EMPTY;
                }
                let is_greedy = |&target: &TargetId| {
                    let both = refused[target].zip(preferred.signals[target]);
                    both.is_some_and(|(signal, preferred)| exceeds(&signal, &preferred))
                };
                TargetId::all().filter(is_greedy).collect()
            }
        };
        // A check that passes is not enough to end this: a client would read the whole lists again
        // before it has made its commit.
        if targets.is_empty() || !(targets & state.network.pinned_targets()).is_empty() {
            *stage = Choice::Choosing;
            return Set::EMPTY;
        }
        *stage = Choice::Narrowed(targets);
        targets
    }
}
