// SPDX-License-Identifier: GPL-2.0

//! The committed state: the network that the cofunctional pass has judged, with its sets.

use super::{
    connectors::Fallback,
    Driver,
    Labels, //
};
use crate::{
    module_parameters,
    network::{
        self,
        Capabilities,
        ListKind,
        Monitor,
        Network,
        Set,
        SourceId,
        TargetId,
        MAX_SOURCES, //
    },
    solver::{
        Scope,
        Solver, //
    }, //
};
use kernel::{
    alloc::AllocError,
    drm::kms::{
        probe::Connectors,
        Claimant, //
    },
    new_mutex,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};

/// The connected monitors, and the adapter with its links as they are trained now.
pub(super) struct Connected {
    pub(super) caps: Capabilities,
    pub(super) list: KVec<Monitor>,
    /// The network in which nothing is lit, so each set has what works on its target alone.
    alone: Network,
}

impl Connected {
    pub(super) fn new(caps: Capabilities, list: KVec<Monitor>) -> Result<Arc<Self>> {
        let mut alone = Network::new();
        Solver::new(&caps, &list).make_cofunctional(&mut alone, Scope::Commit(ListKind::Static))?;
        Ok(Arc::new(Self { caps, list, alone }, GFP_KERNEL)?)
    }

    /// Returns the slowest rate that the monitors of `targets` follow, if all have a variable one.
    pub(super) fn slowest_hz(&self, targets: Set<TargetId>) -> Option<u16> {
        let range = |target| {
            self.list
                .iter()
                .find(|monitor| monitor.target() == target)?
                .variable_rate
        };
        targets
            .iter()
            .try_fold(0, |hz, target| Some(range(target)?.min_hz.max(hz)))
    }

    /// Returns the solver for them.
    pub(super) fn solver(&self) -> Solver<'_> {
        Solver {
            alone: Some(&self.alone),
            ..Solver::new(&self.caps, &self.list)
        }
    }
}

/// What the private object holds. Once it is stored, it never changes.
pub(crate) struct State {
    /// Every lit head, and a set for every connected target.
    pub(super) network: Network,
    /// The monitors that the sets are for.
    pub(super) monitors: Arc<Connected>,
    /// By source: who last set it or flipped on it.
    pub(super) claimants: [Claimant; MAX_SOURCES],
    /// The sources whose claimants were present at the pass. Only their heads are pinned.
    pub(super) pinned: Set<SourceId>,
}

impl State {
    /// Starts the next state, with the heads of `sources` as they are. It has no sets yet.
    pub(super) fn draft(&self, sources: Set<SourceId>) -> Result<Self, AllocError> {
        Ok(Self {
            network: self.network.copy_heads(sources)?,
            monitors: self.monitors.clone(),
            ..*self
        })
    }
}

/// Runs the pass for a card, and lets readers reach its result.
///
/// The private object's lock can be held for as long as a commit waits for a fence. So readers do
/// not take it: they take a reference to the same [`State`] from here.
#[pin_data]
pub(super) struct Committed {
    pub(super) labels: Labels,
    /// What the connectors list.
    pub(super) list_kind: ListKind,
    #[pin]
    pub(super) fallback: Fallback,
    /// It is replaced only under the private object's lock.
    #[pin]
    current: Mutex<Arc<State>>,
}

impl Committed {
    pub(super) fn new(labels: Labels) -> impl PinInit<Self, Error> {
        let parameter = module_parameters::mode_list.value().0;
        try_pin_init!(Self {
            list_kind: labels.profile.mode_list.unwrap_or(parameter),
            fallback <- Fallback::new(labels.clone()),
            current <- new_mutex!({
                let caps = labels.profile.capabilities.try_clone()?;
                let state = State {
                    network: Network::new(),
                    monitors: Connected::new(caps, KVec::new())?,
                    claimants: Default::default(),
                    pinned: Set::EMPTY,
                };
                Arc::new(state, GFP_KERNEL)?
            }),
            labels,
        })
    }

    /// Returns the committed state.
    pub(super) fn get(&self) -> Arc<State> {
        self.current.lock().clone()
    }

    /// Returns whether the claimant of a source in `state` is present now.
    pub(super) fn is_pinned(&self, state: &State, source: SourceId) -> bool {
        let index = usize::from(source);
        (self.labels.drm.masters()).is_present(state.claimants[index], index)
    }

    /// Returns the lit sources of `state` whose claimants are present now.
    fn to_pin(&self, state: &State) -> Set<SourceId> {
        let sources = state.network.sources().iter();
        sources.filter(|&s| self.is_pinned(state, s)).collect()
    }

    /// Pins the heads of the clients that are present, and runs the cofunctional pass on `draft`.
    pub(super) fn pass(&self, draft: &mut State) -> Result<(), network::Error> {
        draft.pinned = self.to_pin(draft);
        draft.network.failed = draft.network.failed & draft.network.lit_targets();
        draft.network.pin_desktops(draft.pinned);
        let solver = draft.monitors.solver();
        solver.make_cofunctional(&mut draft.network, Scope::Commit(self.list_kind))
    }

    /// Notes the state that a commit has stored, and has the connectors brought up to date.
    pub(super) fn accept(&self, state: &Arc<State>) {
        *self.current.lock() = state.clone();
        self.labels.drm.schedule_refresh();
    }

    /// Returns the committed state for `monitors` and the present masters. If either has changed,
    /// this runs the pass and stores its result, as a commit would. It then waits for any commit
    /// that is changing a head, as DRM's own probe waits for a mode set.
    ///
    /// The heads that the links and the monitors can no longer carry are added to `failed`.
    pub(super) fn update(
        &self,
        connectors: &mut Connectors<'_, Driver>,
        monitors: Arc<Connected>,
        failed: &mut Set<TargetId>,
    ) -> Result<Arc<State>> {
        let state = self.get();
        if Arc::ptr_eq(&state.monitors, &monitors) && state.pinned == self.to_pin(&state) {
            return Ok(state);
        }
        connectors.with_private(|private| {
            let mut draft = State {
                monitors,
                ..self.get().draft(Set::all())?
            };
            let failed_before = draft.network.failed;
            draft.monitors.solver().mark_failures(&mut draft.network)?;
            self.pass(&mut draft)?;
            let state = private.insert(Arc::new(draft, GFP_KERNEL)?);
            *failed = *failed | (state.network.failed - failed_before);
            *self.current.lock() = state.clone();
            Ok(state.clone())
        })
    }
}
