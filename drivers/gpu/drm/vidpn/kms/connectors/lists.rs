// SPDX-License-Identifier: GPL-2.0

//! What the connectors list: the sets of one committed state, and a preferred mode in each.

use super::fallback::exceeds;
use crate::{
    kms::state::{
        Committed,
        State, //
    },
    network::{
        Limit,
        ModeSet,
        Set,
        Signal,
        TargetId, //
    },
    solver::Picks, //
};
use kernel::{
    drm::kms::{
        probe::ModeList,
        Mode, //
    },
    prelude::*,
    sync::Arc, //
};

/// The state that DRM's lists of modes were last filled from.
pub(super) struct Lists {
    state: Arc<State>,
    /// The best modes with nothing pinned, which change only with the monitors.
    ideal: Picks,
    preferred: Picks,
    /// The targets that list no mode which [`exceeds`] their preferred one.
    held_back: Set<TargetId>,
}

impl Lists {
    /// Searches for the preferred modes of `state`. `last` spares the part that has not changed.
    pub(super) fn new(
        committed: &Committed,
        state: Arc<State>,
        last: Option<&Self>,
    ) -> Result<Arc<Self>> {
        let solver = state.monitors.solver();
        let same = last.filter(|last| Arc::ptr_eq(&last.state.monitors, &state.monitors));
        let known = same
            .map(|last| last.ideal)
            .filter(|ideal| !ideal.is_provisional);
        let ideal = known.unwrap_or_else(|| solver.ideal());
        let preferred = solver.preferred(&state.network, committed.list_kind, &ideal);
        Ok(Arc::new(
            Self {
                held_back: Set::EMPTY,
                state,
                ideal,
                preferred,
            },
            GFP_KERNEL,
        )?)
    }

    /// Returns the same lists, less the modes that the present master is to do without for now.
    pub(super) fn narrow(self: Arc<Self>, committed: &Committed) -> Result<Arc<Self>> {
        let held_back = committed.fallback.held_back(&self.state, &self.preferred);
        if held_back == self.held_back {
            return Ok(self);
        }
        let narrowed = Self {
            held_back,
            state: self.state.clone(),
            ..*self
        };
        Ok(Arc::new(narrowed, GFP_KERNEL)?)
    }

    /// Returns whether a lack of memory has made the preferred modes worse than they might be.
    pub(super) fn is_provisional(&self) -> bool {
        self.preferred.is_provisional
    }

    /// Returns whether these are the final lists for `state`.
    pub(super) fn are_for(&self, state: &Arc<State>) -> bool {
        Arc::ptr_eq(&self.state, state) && !self.is_provisional()
    }

    pub(super) fn is_lit(&self, target: TargetId) -> bool {
        self.state.network.path(target).is_some()
    }

    pub(super) fn is_connected(&self, target: TargetId) -> bool {
        self.state
            .monitors
            .list
            .iter()
            .any(|m| m.target() == target)
    }

    /// Returns the modes of a target's set, each with whether it is the preferred one.
    ///
    /// A pinned mode that the monitor does not offer is left out. Otherwise a client would keep the
    /// size of a window that the host has resized, or the mode of a monitor that was replaced.
    fn modes(&self, target: TargetId) -> impl Iterator<Item = (Signal, bool)> + '_ {
        let (network, solver) = (&self.state.network, self.state.monitors.solver());
        let foreign = (network.pin(target)).filter(|pin| !solver.is_offered(target, pin));
        let preferred = self.preferred.signals[usize::from(target)];
        let ceiling = preferred.filter(|_| self.held_back.contains(target));
        let is_held_back =
            move |signal: &Signal| ceiling.is_some_and(|ceiling| exceeds(signal, &ceiling));
        let mut set = network.target_modes(target).map(ModeSet::iter);
        core::iter::from_fn(move || {
            let signal = set
                .as_mut()?
                .find(|signal| Some(*signal) != foreign && !is_held_back(signal))?;
            Some((signal, preferred == Some(signal)))
        })
    }

    /// Returns the targets whose lists differ from those of `other`.
    pub(super) fn differences(&self, other: &Self) -> Set<TargetId> {
        let differs = |&target: &TargetId| {
            let [ours, theirs] = [self, other].map(|lists| move || lists.modes(target));
            // A mode that only its pin keeps in a set comes last, so the order alone can differ.
            let is_shared = |mode| theirs().any(|other| other == mode);
            !(ours().eq(theirs()) || (ours().count() == theirs().count() && ours().all(is_shared)))
        };
        TargetId::all().filter(differs).collect()
    }

    /// Fills in a connector's list.
    pub(super) fn fill(&self, list: &mut ModeList<'_>) -> Result {
        let mut modes = self.modes(TargetId::from_index(list.index()));
        modes.try_for_each(|(signal, preferred)| {
            list.add(&Mode {
                preferred,
                ..Mode::from(&signal)
            })
        })
    }

    /// Returns whether a mode on a connector's list stays there. DRM adds fallbacks to an empty
    /// list, which do not, and the mode of `video=`, which does if it works.
    pub(super) fn keeps(&self, committed: &Committed, target: TargetId, mode: &Mode) -> bool {
        let (signal, solver) = (Signal::from(mode), self.state.monitors.solver());
        let reason =
            || solver.why_unlisted(&self.state.network, committed.list_kind, target, &signal);
        self.modes(target).any(|(listed, _)| listed == signal)
            || (mode.user_defined && reason().is_none_or(|r| r.limit() == Limit::MonitorMode))
    }
}
