// SPDX-License-Identifier: GPL-2.0

//! `atomic_check`: the solver's verdict on the network that a commit would leave.
//!
//! The mode sets that follow from it are worked out in `lists`, once the commit is accepted. They
//! also depend on the monitors and on the master, which change with no commit, and a test-only
//! commit would pay for them in vain.

use super::{
    head::{
        self,
        Head,
        Output,
        Route, //
    },
    objects::WRITEBACK_FORMAT,
    Card,
    Driver, //
};
use crate::{
    adapter::{
        Changes,
        Scanout, //
    },
    network::{
        self,
        Format,
        Limit,
        Network,
        Plane,
        Refusal,
        Set,
        Signal,
        Size,
        MAX_TARGETS, //
    },
    pixels::Gamma, //
};
use kernel::{
    drm::kms::{
        indices,
        Check, //
    },
    prelude::*,
    sync::Arc, //
};

/// What a commit leaves on one CRTC.
///
/// What takes memory is added by `prepare`, since a test-only commit has no use for it.
#[derive(Default)]
pub(crate) struct Frame {
    /// What it pins, unless it is disabled.
    pub(super) head: Option<Head>,
    /// Whether that or `planes` differs from the frame before.
    repinned: bool,
    /// What the limits count of its planes. A flip shares this with the frame before it.
    planes: Option<Arc<KVec<Plane>>>,
    /// What it shows and what is new in that, unless it is disabled or blanked.
    pub(super) picture: Option<(Arc<Scanout>, Changes)>,
    /// The targets that it had before.
    pub(super) former_targets: Set<u8>,
}

impl Frame {
    pub(super) fn targets(&self) -> Set<u8> {
        (self.head.as_ref()).map_or(Set::EMPTY, |head| head.route.targets())
    }

    pub(super) fn scanout(&self) -> Option<&Arc<Scanout>> {
        self.picture.as_ref().map(|(scanout, _)| scanout)
    }
}

/// Returns the new heads of those of `sources` that a commit leaves enabled.
fn heads<'a>(
    check: &'a Check<'_, Driver>,
    sources: Set<u8>,
) -> impl Iterator<Item = (u8, &'a Head)> + 'a {
    let head = |source: u8| check.crtc(source.into())?.1.data().head.as_ref();
    (sources.iter()).filter_map(move |source| Some((source, head(source)?)))
}

impl Card<'_> {
    pub(super) fn check(&self, check: &mut Check<'_, Driver>) -> Result {
        let (crtcs, mut changed) = (check.crtcs(), Set::EMPTY);
        for crtc in indices(crtcs) {
            let head = self.head(check, crtc)?;
            let (old, new) = check.crtc(crtc).ok_or(EINVAL)?;
            let (old, rerouted) = (old.data(), new.rerouted());
            let old_planes = old.planes.iter().flat_map(|planes| planes.iter().copied());
            let repinned = head != old.head || !head::planes(check, crtc).eq(old_planes);
            let former_targets = old.targets();
            if let Some(head) = head.as_ref().filter(|_| rerouted) {
                check.set_adjusted_mode(crtc, &(&head.route.signal).into())?;
            }
            let frame = check.data_mut(crtc)?;
            (frame.head, frame.repinned, frame.former_targets) = (head, repinned, former_targets);
            if repinned {
                changed = changed.with(crtc as u8);
            }
        }

        // Only a head that asks for something new takes the private object, so that heads flip
        // independently.
        if !changed.is_empty() {
            let current = check.private()?.clone();
            let mut trial = self.trial.lock();
            let pinned = self.repin(check, current.as_deref(), changed, &mut trial);
            match pinned.and_then(|()| Ok(self.capabilities().check(&trial)?)) {
                Err(network::Error::Refused(why)) => return Err(self.refuse(check, why, &trial)),
                verdict => verdict?,
            }
        }

        for (source, head) in heads(check, Set::from_bits(crtcs as u16)) {
            self.check_writeback(check, source.into(), &head.route)?;
            self.check_gamma(check, head)?;
        }
        Ok(())
    }

    /// Keeps what a commit that has passed its check pins, for the commits after it.
    pub(super) fn keep_pins(&self, commit: &mut Check<'_, Driver>) -> Result {
        let mut changed = Set::EMPTY;
        for crtc in indices(commit.crtcs()) {
            let (old, new) = commit.crtc(crtc).ok_or(EINVAL)?;
            let mut planes = old.data().planes.clone();
            if new.data().repinned {
                changed = changed.with(crtc as u8);
                let mut list = KVec::new();
                head::planes(commit, crtc).try_for_each(|plane| list.push(plane, GFP_KERNEL))?;
                planes = Some(Arc::new(list, GFP_KERNEL)?);
            }
            commit.data_mut(crtc)?.planes = planes;
        }
        if !changed.is_empty() {
            let (current, mut network) = (commit.private()?.clone(), Network::new());
            self.repin(commit, current.as_deref(), changed, &mut network)?;
            *commit.private()? = Some(Arc::new(network, GFP_KERNEL)?);
        }
        Ok(())
    }

    /// Returns the new head of a CRTC.
    fn head(&self, check: &Check<'_, Driver>, crtc: usize) -> Result<Option<Head>> {
        let (old, new) = check.crtc(crtc).ok_or(EINVAL)?;
        let old = old.data().head.as_ref();
        let Some(mode) = new.mode() else {
            return Ok(None);
        };

        let mode = Signal::from(&mode);
        let kept = old.filter(|_| !new.rerouted());
        let mut route = kept.map_or(
            Route {
                outputs: [None; MAX_TARGETS],
                mode,
                signal: mode,
            },
            |head| head.route,
        );
        if kept.is_none() || check.touches_connectors() {
            for state in check.connectors(crtc)? {
                // The connector after the last target is for writeback.
                let outputs = route.outputs.get_mut(..self.targets().len());
                if let Some(output) = outputs.and_then(|outputs| outputs.get_mut(state.index())) {
                    *output = Some(Output::new(state));
                }
            }
        }
        if let (None, Some((target, _))) = (kept, route.scaling()) {
            route.signal = self.lists.lock().monitors.native(target).unwrap_or(mode);
        }

        let gamma_size = new.gamma().map_or(Ok(0), |table| table.len().try_into())?;
        Ok(Some(Head { route, gamma_size }))
    }

    /// Makes `network` the one in which the `changed` sources have their new heads, and the others
    /// stay pinned as they are in `current`.
    fn repin(
        &self,
        check: &Check<'_, Driver>,
        current: Option<&Network>,
        changed: Set<u8>,
        network: &mut Network,
    ) -> Result<(), network::Error> {
        network.copy_from(current.unwrap_or(&Network::new()))?;
        for source in changed.iter() {
            network.remove_source(source);
        }
        heads(check, changed).try_for_each(|(source, head)| match head.route.targets().is_empty() {
            true => self.check_alone(check, source, head),
            false => head.pin(|| head::planes(check, source.into()), network, source),
        })
    }

    /// Checks a head that feeds only the writeback connector. It has no path and takes no share of
    /// the limits, but must work as the adapter's only head.
    fn check_alone(
        &self,
        check: &Check<'_, Driver>,
        source: u8,
        head: &Head,
    ) -> Result<(), network::Error> {
        let caps = self.capabilities();
        let reached = self.targets().find(|&t| caps.reach(t).contains(source));
        let target = reached.unwrap_or_default();
        let (mut stand_in, planes) = (*head, || head::planes(check, source.into()));
        if let Some(output) = stand_in.route.outputs.get_mut(usize::from(target)) {
            *output = Some(Output::PLAIN);
        }
        let mut network = Network::new();
        let source = reached.map_or(caps.reach(target).first().unwrap_or(source), |_| source);
        stand_in.pin(planes, &mut network, source)?;
        Ok(caps.check(&network)?)
    }

    /// Checks that each writeback buffer of a CRTC has the size and the format of its frames.
    fn check_writeback(&self, check: &Check<'_, Driver>, crtc: usize, route: &Route) -> Result {
        let target = self.targets().end;
        for buffer in check.writeback_targets(crtc) {
            let (width, height) = buffer.size();
            let format = Format::from_fourcc(buffer.fourcc()).ok_or(EINVAL)?;
            let refusal = if format != WRITEBACK_FORMAT {
                Refusal::Value {
                    limit: Limit::Format,
                    target,
                    needed: format.index().into(),
                    available: Set::of(&[WRITEBACK_FORMAT]).bits().into(),
                }
            } else if Size::new(width, height) != route.signal.size() {
                Refusal::Size {
                    limit: Limit::Fit,
                    target,
                    needed: route.signal.size(),
                    available: Size::new(width, height),
                }
            } else {
                continue;
            };
            return Err(self.refuse(check, refusal, &Network::new()));
        }
        Ok(())
    }

    /// Checks that a gamma table has exactly `GAMMA_LUT_SIZE` entries. KMS wants that, where a path
    /// could do with fewer.
    fn check_gamma(&self, check: &Check<'_, Driver>, head: &Head) -> Result {
        if matches!(head.gamma_size as usize, 0 | Gamma::SIZE) {
            return Ok(());
        }
        let refusal = Refusal::Value {
            limit: Limit::Gamma,
            target: head.route.targets().first().unwrap_or(self.targets().end),
            needed: head.gamma_size.into(),
            available: Gamma::SIZE as u64,
        };
        Err(self.refuse(check, refusal, &Network::new()))
    }

    /// Records why `network` is refused, and returns the client's error.
    fn refuse(&self, check: &Check<'_, Driver>, refusal: Refusal, network: &Network) -> Error {
        (self.refusals.lock()).record(check.command(), refusal, network);
        network::Error::Refused(refusal).into()
    }
}
