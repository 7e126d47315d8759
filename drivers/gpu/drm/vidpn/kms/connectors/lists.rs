// SPDX-License-Identifier: GPL-2.0

//! What the connectors list: the sets of one committed state, and a preferred mode in each.

use super::fallback::exceeds;
use crate::{
    kms::state::{
        CardState,
        Committed, //
    },
    network::prelude::*,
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

/// The modes that each connector lists for one committed state.
pub(super) struct Lists {
    pub(super) state: Arc<CardState>,
    /// The best modes with nothing pinned, which change only with the monitors.
    ideal: Arc<Picks>,
    preferred: Arc<Picks>,
    /// The targets that list no mode which [`exceeds`] their preferred one.
    held_back: Set<TargetId>,
}

/// Runs a search, and moves its result off the stack before the next one starts.
#[inline(never)]
fn keep(search: impl FnOnce() -> Result<Picks, AllocError>) -> Result<Arc<Picks>> {
    Ok(Arc::new(search()?, GFP_KERNEL)?)
}

impl Lists {
    /// Returns the lists for `state`. What has not changed since `last` is not searched for again.
    pub(super) fn new(
        committed: &Committed,
        state: Arc<CardState>,
        last: Option<Arc<Self>>,
    ) -> Result<Arc<Self>> {
        let solver = state.monitors.solver();
        let last = last.filter(|last| Arc::ptr_eq(&last.state.monitors, &state.monitors));
        let ideal = match &last {
            Some(last) => last.ideal.clone(),
            None => keep(|| solver.ideal())?,
        };
        let last = last.filter(|last| Arc::ptr_eq(&last.state, &state));
        let preferred = match &last {
            Some(last) => last.preferred.clone(),
            None => keep(|| solver.preferred(&state.network, committed.list_kind, &ideal))?,
        };
        let held_back = committed.fallback.held_back(&state, &preferred);
        if let Some(last) = last.filter(|last| last.held_back == held_back) {
            return Ok(last);
        }
        let lists = Self {
            state,
            ideal,
            preferred,
            held_back,
        };
        Ok(Arc::new(lists, GFP_KERNEL)?)
    }

    /// Returns the modes of a target's set, each with whether it is the preferred one.
    ///
    /// A pinned mode that the monitor does not offer is left out. Otherwise a client would keep the
    /// size of a window that the host has resized, or the mode of a monitor that was replaced.
    fn modes(&self, target: TargetId) -> impl Iterator<Item = (Signal, bool)> + '_ {
        let network = &self.state.network;
        let solver = self.state.monitors.solver();
        let foreign = network
            .pin(target)
            .filter(|pin| !solver.is_offered(target, pin));
        let preferred = self.preferred.signals[target];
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

    /// Returns whether a target lists modes, but has none that works beside the preferred ones,
    /// although those leave it a source. Where sources run out, DRM itself chooses or clones.
    pub(super) fn is_crowded_out(&self, target: TargetId) -> bool {
        let preferred = &self.preferred.signals;
        preferred[target].is_none()
            && preferred.iter().flatten().count() < self.state.monitors.caps.sources.into()
            && self.modes(target).next().is_some()
    }

    /// Returns the targets whose lists differ from those of `other`.
    pub(super) fn differences(&self, other: &Self) -> Set<TargetId> {
        let differs = |&target: &TargetId| {
            let ours = || self.modes(target);
            let theirs = || other.modes(target);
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
        let signal = Signal::from(mode);
        let solver = self.state.monitors.solver();
        let reason =
            || solver.why_unlisted(&self.state.network, committed.list_kind, target, &signal);
        self.modes(target).any(|(listed, _)| listed == signal)
            || (mode.user_defined && reason().is_none_or(|r| r.limit() == Limit::MonitorMode))
    }
}
