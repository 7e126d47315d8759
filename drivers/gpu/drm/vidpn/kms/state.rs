// SPDX-License-Identifier: GPL-2.0

//! The committed state: the network that the cofunctional pass has judged, with its sets.

use super::{
    connectors::{
        ConnectorIds,
        Fallback,
        Monitors, //
    },
    Driver,
    Labels, //
};
use crate::{
    module_parameters,
    network::{
        self,
        prelude::*,
        ListKind, //
    },
    solver::Scope, //
};
use kernel::{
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

/// A card's heads, monitors and mode sets, which DRM's private object holds. Once it is stored, it
/// never changes.
pub(crate) struct CardState {
    /// Every lit head, and a set for every connected target.
    pub(super) network: Network,
    /// The monitors that the sets are for.
    pub(super) monitors: Arc<Monitors>,
    /// The connectors that its heads and its sets are for.
    pub(super) connectors: ConnectorIds,
    /// By source: who last set it or flipped on it.
    pub(super) claimants: [Claimant; MAX_SOURCES],
    /// The sources whose claimants were present at the pass. Only their heads are pinned.
    pub(super) pinned: Set<SourceId>,
    /// Its place among the card's states, of which the first has zero.
    pub(super) serial: u64,
    /// By source: the serial of the state in which a commit last changed its head.
    pub(super) changed_at: [u64; MAX_SOURCES],
}

impl CardState {
    /// Starts the next state, with the heads of `sources` as they are. It has no sets yet.
    fn draft(&self, sources: Set<SourceId>) -> Result<Self, AllocError> {
        Ok(Self {
            network: self.network.copy_heads(sources)?,
            monitors: self.monitors.clone(),
            serial: self.serial + 1,
            ..*self
        })
    }

    /// Makes this what [`Self::draft`] returns for `state`, in the memory that it has.
    fn redraft(&mut self, state: &Self, sources: Set<SourceId>) -> Result<(), AllocError> {
        if !Arc::ptr_eq(&self.monitors, &state.monitors) {
            self.monitors = state.monitors.clone();
        }
        self.connectors = state.connectors;
        self.claimants = state.claimants;
        self.pinned = state.pinned;
        self.serial = state.serial + 1;
        self.changed_at = state.changed_at;
        self.network.take_heads(&state.network, sources)
    }

    /// Makes a draft one for the `connectors` of now, and returns whether those are others. The
    /// head of one that has gone is left out.
    pub(super) fn adopt(&mut self, connectors: ConnectorIds) -> bool {
        let replaced = self.connectors.differences(&connectors);
        for target in replaced.iter() {
            self.network.remove_target(target);
        }
        self.connectors = connectors;
        !replaced.is_empty()
    }
}

/// A card's committed [`CardState`], with what it takes to make the next one.
///
/// The private object's lock can be held for as long as a commit waits for a fence. So readers do
/// not take it: they take a reference to the same [`CardState`] from here.
#[pin_data]
pub(super) struct Committed {
    pub(super) labels: Labels,
    /// What the connectors list.
    pub(super) list_kind: ListKind,
    #[pin]
    pub(super) fallback: Fallback,
    /// It is replaced only under the private object's lock.
    #[pin]
    current: Mutex<Arc<CardState>>,
    /// The draft of the last check. It is used only under the private object's lock, so a commit
    /// finds its own here. The next check takes over the memory of one that was only a test.
    #[pin]
    draft: Mutex<Option<KBox<CardState>>>,
}

impl Committed {
    pub(super) fn new(labels: Labels) -> impl PinInit<Self, Error> {
        let parameter = module_parameters::mode_list.value();
        try_pin_init!(Self {
            list_kind: labels.profile.mode_list.unwrap_or(parameter),
            fallback <- Fallback::new(labels.clone()),
            current <- new_mutex!({
                let state = CardState {
                    network: Network::new(),
                    monitors: Monitors::none(&labels.profile.capabilities)?,
                    connectors: ConnectorIds::now(&labels),
                    claimants: Default::default(),
                    pinned: Set::EMPTY,
                    serial: 0,
                    changed_at: [0; MAX_SOURCES],
                };
                Arc::new(state, GFP_KERNEL)?
            }),
            draft <- new_mutex!(None),
            labels,
        })
    }

    /// Returns the committed state.
    pub(super) fn get(&self) -> Arc<CardState> {
        self.current.lock().clone()
    }

    /// Returns whether the claimant of a source in `state` is present now.
    pub(super) fn is_pinned(&self, state: &CardState, source: SourceId) -> bool {
        let masters = self.labels.drm.masters();
        masters.is_present(state.claimants[source], source.into())
    }

    /// Returns the lit sources of `state` whose claimants are present now.
    fn to_pin(&self, state: &CardState) -> Set<SourceId> {
        let sources = state.network.sources().iter();
        sources.filter(|&s| self.is_pinned(state, s)).collect()
    }

    /// Starts a check's draft of the state after `state`, with the heads of `sources` as they are.
    #[inline(never)]
    pub(super) fn start_draft(
        &self,
        state: &CardState,
        sources: Set<SourceId>,
    ) -> Result<KBox<CardState>> {
        let Some(mut draft) = self.take_draft() else {
            return Ok(KBox::new(state.draft(sources)?, GFP_KERNEL)?);
        };
        draft.redraft(state, sources)?;
        Ok(draft)
    }

    /// Keeps the draft of a check, for its commit or for the next check.
    pub(super) fn keep_draft(&self, draft: KBox<CardState>) {
        *self.draft.lock() = Some(draft);
    }

    /// Takes the draft that was last kept.
    pub(super) fn take_draft(&self) -> Option<KBox<CardState>> {
        self.draft.lock().take()
    }

    /// Pins the heads of the clients that are present.
    fn pin(&self, draft: &mut CardState) {
        draft.pinned = self.to_pin(draft);
        draft.network.failed = draft.network.failed & draft.network.lit_targets();
        draft.network.pin_desktops(draft.pinned);
    }

    /// Gives the verdict of [`Self::pass`] on a draft in which only `changed` heads are new.
    pub(super) fn judge(
        &self,
        draft: &mut CardState,
        changed: Set<SourceId>,
    ) -> Result<(), Refusal> {
        self.pin(draft);
        draft.monitors.solver().judge(&draft.network, changed)
    }

    /// Pins the heads of the clients that are present, and runs the cofunctional pass on `draft`.
    pub(super) fn pass(&self, draft: &mut CardState) -> Result<(), network::Error> {
        self.pin(draft);
        let solver = draft.monitors.solver();
        solver.make_cofunctional(&mut draft.network, Scope::Commit(self.list_kind))
    }

    /// Notes the state that a commit has stored, and has the connectors brought up to date.
    pub(super) fn accept(&self, state: &Arc<CardState>) {
        *self.current.lock() = state.clone();
        self.labels.drm.schedule_refresh();
    }

    /// Returns the committed state for `monitors`, the present masters and the connectors. If any
    /// has changed, this runs the pass and stores its result, as a commit would. It then waits for
    /// any commit that is changing a head, as DRM's own probe waits for a mode set.
    ///
    /// It also returns the heads that the links and the monitors have ceased to carry.
    #[inline(never)]
    pub(super) fn update(
        &self,
        connectors: &mut Connectors<'_, Driver>,
        monitors: Arc<Monitors>,
    ) -> Result<(Arc<CardState>, Set<TargetId>)> {
        let state = self.get();
        let ids = ConnectorIds::now(&self.labels);
        if Arc::ptr_eq(&state.monitors, &monitors)
            && state.pinned == self.to_pin(&state)
            && state.connectors == ids
        {
            return Ok((state, Set::EMPTY));
        }
        connectors.with_private(|private| {
            let mut draft = CardState {
                monitors,
                ..self.get().draft(Set::all())?
            };
            draft.adopt(ids);
            let failed_before = draft.network.failed;
            draft.monitors.solver().mark_failures(&mut draft.network)?;
            self.pass(&mut draft)?;
            let state = private.insert(Arc::new(draft, GFP_KERNEL)?);
            *self.current.lock() = state.clone();
            Ok((state.clone(), state.network.failed - failed_before))
        })
    }
}
