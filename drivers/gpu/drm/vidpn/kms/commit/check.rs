// SPDX-License-Identifier: GPL-2.0

//! `atomic_check`: the cofunctional pass on the network that a commit would leave.
//!
//! Only a commit that changes a head takes the private object, so heads flip independently.
//!
//! The pass's verdict does not depend on the sets that it assigns. So [`check`] gives the verdict,
//! and [`assign_sets`] does the rest for a commit that is more than a test.

use super::{
    refusals::Refusals,
    setting::{
        self,
        PathSetting,
        Route,
        Setting, //
    }, //
};
use crate::{
    kms::{
        connectors::ConnectorIds,
        convert::MAX_SCANS,
        labels::UNMAPPABLE,
        objects::WRITEBACK_FORMAT,
        state::{
            CardState,
            Committed, //
        },
        Driver, //
    },
    network::{
        self,
        prelude::*, //
    },
    solver::Solver, //
};
use kernel::{
    drm::kms::{
        indices,
        Check,
        Mode, //
    },
    prelude::*,
    sync::Arc, //
};

/// Why a commit has not passed.
enum CheckError {
    Refused(Refusal),
    /// There is no verdict, as for `EDEADLK` and `ENOMEM`.
    Other(Error),
}

impl From<Error> for CheckError {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

impl From<network::Error> for CheckError {
    fn from(error: network::Error) -> Self {
        match error {
            network::Error::Refused(refusal) => Self::Refused(refusal),
            other => Self::Other(other.into()),
        }
    }
}

/// Checks a commit. If it changes a head, the draft that has passed is kept for [`assign_sets`].
pub(crate) fn check(
    check: &mut Check<'_, Driver>,
    committed: &Committed,
    refusals: &Refusals,
) -> Result {
    let mut checker = Checker {
        check,
        committed,
        caps: &committed.labels.profile.capabilities,
    };
    let changed = checker.read_crtcs()?;
    let mut draft = None;
    let verdict = match checker.run(changed, &mut draft) {
        Ok(()) => Ok(()),
        Err(CheckError::Other(error)) => return Err(error),
        Err(CheckError::Refused(refusal)) => {
            refusals.record(check, refusal, draft.as_deref().unwrap_or(&committed.get()));
            if let Some(draft) = &draft {
                let fallback = &committed.fallback;
                fallback.note_refusal(check, committed, draft, refusal);
            }
            Err(network::Error::Refused(refusal).into())
        }
    };
    if let Some(draft) = draft {
        if verdict.is_ok() {
            committed.fallback.note_pass(check, &draft);
        }
        committed.keep_draft(draft);
    }
    verdict
}

/// Completes the pass for a commit that [`check`] has passed, and gives the private object the
/// state that results.
#[inline(never)]
pub(crate) fn assign_sets(commit: &mut Check<'_, Driver>, committed: &Committed) -> Result {
    if !commit.has_private() {
        return Ok(());
    }
    let mut draft = committed.take_draft().ok_or(EINVAL)?;
    let changes_head = |&crtc: &usize| {
        let states = commit.crtc(crtc);
        states.is_some_and(|(_, new)| new.data().changes_head)
    };
    let changed = indices(commit.crtcs()).filter(changes_head);
    let changed: Set<SourceId> = changed.map(SourceId::from_index).collect();
    for source in changed.iter() {
        draft.changed_at[source] = draft.serial;
    }
    committed.pass(&mut draft)?;
    let state = Arc::new(KBox::into_inner(draft), GFP_KERNEL)?;
    for source in changed.iter() {
        commit.data_mut(source.into())?.checked = Some(state.clone());
    }
    *commit.private()? = Some(state);
    Ok(())
}

/// The check of one commit.
struct Checker<'a, 'b> {
    check: &'a mut Check<'b, Driver>,
    committed: &'a Committed,
    caps: &'a Capabilities,
}

impl Checker<'_, '_> {
    /// Returns the id that stands for the writeback connector in a refusal.
    fn writeback(&self) -> TargetId {
        TargetId::from_index(self.caps.targets.len())
    }

    /// Returns the new setting of a CRTC, once [`Checker::read_crtcs`] has run.
    fn setting(&self, crtc: usize) -> Option<&Setting> {
        self.check.crtc(crtc)?.1.data().setting.as_ref()
    }

    /// Returns the targets of a CRTC that the commit takes out of blanking.
    fn woken(&self, crtc: usize) -> Set<TargetId> {
        let states = self.check.crtc(crtc);
        let waking = states.filter(|(old, new)| !old.active() && new.active());
        waking.map_or(Set::EMPTY, |(old, _)| {
            let is_fed = |&target: &TargetId| old.data().feeds(target, &self.committed.labels);
            old.data().targets().iter().filter(is_fed).collect()
        })
    }

    /// Works out the new setting of a CRTC.
    fn read_setting(&self, crtc: usize) -> Result<Option<Setting>> {
        let (old, new) = self.check.crtc(crtc).ok_or(EINVAL)?;
        let Some(mode) = new.mode() else {
            return Ok(None);
        };
        let mode = Signal::from(&mode);
        let kept = old.data().setting.as_ref().filter(|_| !new.rerouted());
        let mut route = kept.map_or_else(|| Route::new(mode), |setting| setting.route);
        if kept.is_none() || self.check.touched_connectors().next().is_some() {
            for state in self.check.connectors(crtc)? {
                if state.index() < self.caps.targets.len() {
                    route.bind(TargetId::from_index(state.index()), state);
                }
            }
        }
        if let (None, Some((target, _))) = (kept, route.scaling()) {
            let state = self.committed.get();
            let monitor = state.monitors.get(target);
            route.desktop.signal = monitor.and_then(|m| m.preferred()).unwrap_or(mode);
        }
        let gamma_size = new.gamma().map_or(Ok(0), |table| table.len().try_into())?;
        Ok(Some(Setting { route, gamma_size }))
    }

    /// Gives each CRTC of the commit its new setting, and returns the sources whose heads change.
    fn read_crtcs(&mut self) -> Result<Set<SourceId>> {
        let mut changed = Set::EMPTY;
        for crtc in indices(self.check.crtcs()) {
            let setting = self.read_setting(crtc)?;
            let (old, new) = self.check.crtc(crtc).ok_or(EINVAL)?;
            let source = SourceId::from_index(crtc);
            let old = old.data();
            let rerouted = new.rerouted();
            let former_targets = old.targets();
            let former_connectors = old.connectors();
            let checked = old.checked.clone();
            let is_as_checked = |state: &CardState| {
                let claimant = self.check.claimant(crtc);
                let planes = state.network.planes_of(source).copied();
                claimant.is_none_or(|claimant| claimant == state.claimants[source])
                    && setting::planes(self.caps, self.check, crtc).eq(planes)
            };
            // A mode set tries a failed link again, even with the same mode.
            let has_failed = |target| self.committed.get().network.failed.contains(target);
            let retries = rerouted || self.woken(crtc).iter().any(has_failed);
            let may_differ = || retries || !checked.as_deref().is_some_and(is_as_checked);
            let changes_head =
                setting != old.setting || (!former_targets.is_empty() && may_differ());
            if changes_head {
                changed = changed.with(source);
            }
            if let Some(setting) = setting.as_ref().filter(|_| rerouted) {
                let mode = Mode::from(&setting.route.desktop.signal);
                self.check.set_adjusted_mode(crtc, &mode)?;
            }
            let frame = self.check.data_mut(crtc)?;
            frame.setting = setting;
            frame.checked = checked;
            frame.changes_head = changes_head;
            frame.former_targets = former_targets;
            frame.former_connectors = former_connectors;
        }
        Ok(changed)
    }

    /// Checks the commit. `draft` gets the state that it would leave, unless that stays the same.
    fn run(
        &mut self,
        mut changed: Set<SourceId>,
        draft: &mut Option<KBox<CardState>>,
    ) -> Result<(), CheckError> {
        let depth = |state| PathSetting::new(state).bpc();
        let changes_depth = self
            .check
            .touched_connectors()
            .any(|(old, new)| depth(old) != depth(new));
        if changes_depth || !changed.is_empty() {
            let kept = Set::all() - changed;
            let draft = draft.insert(match self.check.private()? {
                Some(current) => self.committed.start_draft(current, kept)?,
                None => self.committed.start_draft(&self.committed.get(), kept)?,
            });
            let has_other_connectors = draft.adopt(ConnectorIds::now(&self.committed.labels));
            self.add_heads(changed, draft)?;
            // A head that has lost a clone is not the one that has passed.
            if has_other_connectors {
                changed = Set::all();
            }
        }
        for crtc in indices(self.check.crtcs()) {
            self.check_scans(crtc).map_err(CheckError::Refused)?;
            self.check_gamma(crtc).map_err(CheckError::Refused)?;
            self.check_writeback(crtc)?;
            self.check_mappable(crtc)?;
        }
        let Some(draft) = draft else {
            return Ok(());
        };
        if self.passes_with_woken_links(draft) {
            return Ok(());
        }
        let mut verdict = self.committed.judge(draft, changed);
        if verdict.is_err() && self.check.is_set_config() {
            self.make_room(draft)?;
            self.read_crtcs()?;
            verdict = self.committed.judge(draft, Set::all());
        }
        verdict.map_err(CheckError::Refused)
    }

    /// Tries again the failed links of the heads that come out of blanking, and returns whether the
    /// commit has passed with them. KMS lets no driver refuse to wake a head, so they otherwise stay
    /// failed.
    fn passes_with_woken_links(&self, draft: &mut CardState) -> bool {
        let failed = draft.network.failed;
        if failed.is_empty() {
            return false;
        }
        for crtc in indices(self.check.crtcs()) {
            draft.network.failed = draft.network.failed - self.woken(crtc);
        }
        let passes =
            draft.network.failed != failed && self.committed.judge(draft, Set::all()).is_ok();
        if !passes {
            draft.network.failed = failed;
        }
        passes
    }

    /// Switches off the fewest unpinned heads that stand in the way of a legacy `SETCRTC`, which has
    /// no way to do that itself. If that is not enough, the cursor and overlays that an earlier
    /// client has left on the CRTC go too. Neither step crosses the edge of a lease.
    #[inline(never)]
    fn make_room(&mut self, draft: &mut CardState) -> Result<(), CheckError> {
        let is_claimed = |&source: &SourceId| self.check.claimant(source.into()).is_some();
        let claimed: Set<SourceId> = draft.network.sources().iter().filter(is_claimed).collect();
        let is_in_reach = |&other: &SourceId| {
            let may_go = |caller: SourceId| self.check.may_switch_off(caller.into(), other.into());
            claimed.first().is_some_and(may_go)
        };
        let unpinned = draft.network.sources() - draft.pinned - claimed;
        let spare: Set<SourceId> = unpinned.iter().filter(is_in_reach).collect();
        let monitors = draft.monitors.clone();
        let mut dropped = monitors.solver().fewest_to_drop(&draft.network, spare);
        if dropped.is_none() {
            let before = self.committed.get();
            let is_inherited = |&source: &SourceId| !self.committed.is_pinned(&before, source);
            let inherited: Set<SourceId> = claimed.iter().filter(is_inherited).collect();
            self.check.switch_off(0, inherited.bits().into())?;
            for source in inherited.iter() {
                draft.network.remove_source(source);
            }
            self.add_heads(inherited, draft)?;
            dropped = monitors.solver().fewest_to_drop(&draft.network, spare);
        }
        let dropped = dropped.unwrap_or_default();
        for source in dropped.iter() {
            draft.network.remove_source(source);
        }
        Ok(self.check.switch_off(dropped.bits().into(), 0)?)
    }

    /// Adds the new heads of the `changed` sources to `draft`, which has the others.
    fn add_heads(
        &self,
        changed: Set<SourceId>,
        draft: &mut CardState,
    ) -> Result<(), network::Error> {
        for (_, new) in self.check.touched_connectors() {
            let target = TargetId::from_index(new.index());
            if draft.connectors.get(target) == Some(new.id()) {
                draft.network.dark_bpc[target] = PathSetting::new(new).bpc();
            }
        }
        for source in changed.iter() {
            let crtc = usize::from(source);
            if let Some(claimant) = self.check.claimant(crtc) {
                draft.claimants[crtc] = claimant;
            }
            if let Some(whole) = self.setting(crtc).filter(|s| !s.route.targets().is_empty()) {
                let mut setting = *whole;
                setting.route.keep(&draft.connectors);
                if setting.route.targets().is_empty() {
                    self.check_undocked(source, whole)?;
                    continue;
                }
                if self.check.crtc(crtc).is_some_and(|(_, new)| new.rerouted()) {
                    draft.network.failed = draft.network.failed - setting.route.targets();
                }
                let planes = setting::planes(self.caps, self.check, crtc);
                setting.add_to(&mut draft.network, source, planes)?;
            }
        }
        Ok(())
    }

    /// Checks a CRTC whose connectors have all gone. It has no path and takes no share of the limits,
    /// but its timing and its planes must still be ones that the adapter has.
    #[inline(never)]
    fn check_undocked(&self, source: SourceId, setting: &Setting) -> Result<(), network::Error> {
        let solver = Solver::new(self.caps, &[]);
        let mut network = Network::new();
        network.failed = setting.route.targets();
        for target in network.failed.iter() {
            solver.check_signal(target, &setting.route.desktop.signal)?;
        }
        let planes = setting::planes(self.caps, self.check, source.into());
        setting.add_to(&mut network, source, planes)?;
        solver.support(&network)
    }

    /// Checks that a gamma table has exactly `GAMMA_LUT_SIZE` entries, as KMS wants. A CRTC that is
    /// off keeps its table, so it is checked too.
    fn check_gamma(&self, crtc: usize) -> Result<(), Refusal> {
        let Some((_, new)) = self.check.crtc(crtc) else {
            return Ok(());
        };
        let available = self.caps.gamma_size.into();
        let needed = new.gamma().map_or(available, |table| table.len() as u64);
        if needed == available {
            return Ok(());
        }
        Err(self.refuse_crtc(crtc, Limit::Gamma, needed, available))
    }

    /// Checks that the mode of a CRTC has the rate of its signal, which has no `vscan`.
    fn check_scans(&self, crtc: usize) -> Result<(), Refusal> {
        let mode = self.check.crtc(crtc).and_then(|(_, new)| new.mode());
        let scans = mode.map_or(1, |mode| mode.scans());
        if scans <= MAX_SCANS {
            return Ok(());
        }
        Err(self.refuse_crtc(crtc, Limit::DoubleScan, scans.into(), MAX_SCANS.into()))
    }

    /// Returns a refusal that names the first target of a CRTC, or its source if it has none.
    fn refuse_crtc(&self, crtc: usize, limit: Limit, needed: u64, available: u64) -> Refusal {
        let targets = self.setting(crtc).map(|setting| setting.route.targets());
        match targets.unwrap_or_default().first() {
            Some(target) => Refusal::Value {
                limit,
                target,
                needed,
                available,
            },
            None => Refusal::Source {
                limit,
                source: SourceId::from_index(crtc),
                needed,
                available,
            },
        }
    }

    /// Checks that each writeback buffer of a CRTC has the size and the format of its frames.
    fn check_writeback(&self, crtc: usize) -> Result<(), network::Error> {
        let Some(setting) = self.setting(crtc) else {
            return Ok(());
        };
        let target = self.writeback();
        for buffer in self.check.writeback_targets(crtc) {
            let format = Format::from_fourcc(buffer.fourcc());
            if format != Some(WRITEBACK_FORMAT) {
                let given = format.map_or(u8::MAX, Format::index);
                let formats = Set::of(&[WRITEBACK_FORMAT]);
                return Err(Refusal::value(Limit::Format, target, given, formats.bits()).into());
            }
            let (width, height) = buffer.size();
            let needed = setting.route.desktop.signal.size();
            let available = Size::new(width, height);
            if needed != available {
                return Err(Refusal::Size {
                    limit: Limit::Fit,
                    target,
                    needed,
                    available,
                }
                .into());
            }
        }
        if setting.route.targets().is_empty() {
            self.check_alone(SourceId::from_index(crtc), setting)?;
        }
        Ok(())
    }

    /// Checks that the processor can reach each buffer that a CRTC's writeback needs.
    fn check_mappable(&self, crtc: usize) -> Result {
        let mut buffers = self.check.writeback_buffers(crtc);
        if buffers.any(|buffer| buffer.memory().is_unmappable()) {
            self.check
                .debug(format_args!("refused a writeback: {UNMAPPABLE}"));
            return Err(EINVAL);
        }
        Ok(())
    }

    /// Checks a CRTC that feeds only the writeback connector. It has no path and takes no share of
    /// the limits, but must work as the adapter's only head.
    #[inline(never)]
    fn check_alone(&self, own: SourceId, setting: &Setting) -> Result<(), network::Error> {
        // It is tried on a target that it can drive. If there is none, another source stands in.
        let is_reached = |&target: &TargetId| self.caps.reach(target).contains(own);
        let reached = self.caps.target_ids().find(is_reached);
        let target = reached.unwrap_or_default();
        let source = reached.map_or(self.caps.reach(target).first(), |_| Some(own));
        let mut stand_in = *setting;
        stand_in.route.connect(target, PathSetting::PLAIN);
        let planes = setting::planes(self.caps, self.check, own.into());
        let mut network = Network::new();
        stand_in.add_to(&mut network, source.unwrap_or_default(), planes)?;
        match Solver::new(self.caps, &[]).support(&network) {
            Err(network::Error::Refused(refusal)) => {
                Err(refusal.blamed_on(self.writeback()).into())
            }
            verdict => verdict,
        }
    }
}
