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
        Refusal,
        Set,
        Signal,
        Size,
        MAX_SOURCES,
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
#[derive(Default)]
pub(crate) struct Frame {
    /// What it pins, unless it is disabled. A flip shares this with the frame before it.
    pub(super) head: Option<Arc<Head>>,
    /// What it shows and what is new in that, unless it is disabled or blanked. A test-only commit
    /// has no use for this, so `prepare` adds it.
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

impl Card<'_> {
    pub(super) fn check(&self, check: &mut Check<'_, Driver>) -> Result {
        let mut heads: [Option<Arc<Head>>; MAX_SOURCES] = Default::default();
        let mut changed = Set::EMPTY;
        for crtc in indices(check.crtcs()) {
            let (head, differs) = self.head(check, crtc)?;
            *heads.get_mut(crtc).ok_or(EINVAL)? = head;
            if differs {
                changed = changed.with(crtc as u8);
            }
        }

        // Only a head that asks for something new takes the private object, so that heads flip
        // independently.
        if !changed.is_empty() {
            let network = self.solve(check, &heads, changed)?;
            *check.private()? = Some(Arc::new(network, GFP_KERNEL)?);
        }

        for crtc in indices(check.crtcs()) {
            let head = heads.get_mut(crtc).and_then(Option::take);
            let (old, new) = check.crtc(crtc).ok_or(EINVAL)?;
            let (former_targets, rerouted) = (old.data().targets(), new.rerouted());
            if let Some(head) = &head {
                self.check_writeback(check, crtc, &head.route)?;
                self.check_gamma(check, head)?;
                if rerouted {
                    check.set_adjusted_mode(crtc, &(&head.route.signal).into())?;
                }
            }
            let frame = check.data_mut(crtc)?;
            (frame.head, frame.former_targets) = (head, former_targets);
        }
        Ok(())
    }

    /// Returns the new head of a CRTC, and whether it differs from the current one.
    fn head(&self, check: &Check<'_, Driver>, crtc: usize) -> Result<(Option<Arc<Head>>, bool)> {
        let (old, new) = check.crtc(crtc).ok_or(EINVAL)?;
        let old = old.data().head.as_ref();
        let Some(mode) = new.mode() else {
            return Ok((None, old.is_some()));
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
        let planes = || (check.planes(crtc)).filter_map(|(state, _)| head::constraint(state));
        if let Some(old) = old.filter(|old| {
            (old.route, old.gamma_size) == (route, gamma_size)
                && planes().eq(old.planes.iter().copied())
        }) {
            return Ok((Some(old.clone()), false));
        }

        let mut head = Head {
            route,
            planes: KVec::new(),
            gamma_size,
        };
        planes().try_for_each(|plane| head.planes.push(plane, GFP_KERNEL))?;
        Ok((Some(Arc::new(head, GFP_KERNEL)?), true))
    }

    /// Returns the network in which the `changed` sources have their new `heads`, and the others
    /// stay pinned as they are, if the adapter supports it.
    fn solve(
        &self,
        check: &mut Check<'_, Driver>,
        heads: &[Option<Arc<Head>>],
        changed: Set<u8>,
    ) -> Result<Network> {
        let mut network = match check.private()? {
            Some(current) => current.try_clone()?,
            None => Network::new(),
        };
        for source in changed.iter() {
            network.remove_source(source);
        }
        let verdict = (changed.iter())
            .filter_map(|source| Some((source, heads.get(usize::from(source))?.as_ref()?)))
            .try_for_each(|(source, head)| match head.route.targets().is_empty() {
                true => self.check_alone(source, head),
                false => head.pin(&mut network, source),
            })
            .and_then(|()| Ok(self.capabilities().check(&network)?));
        match verdict {
            Ok(()) => Ok(network),
            Err(network::Error::Refused(refusal)) => Err(self.refuse(check, refusal, &network)),
            Err(error) => Err(error.into()),
        }
    }

    /// Checks a head that feeds only the writeback connector. It has no path and takes no share of
    /// the limits, but must work as the adapter's only head.
    fn check_alone(&self, source: u8, head: &Head) -> Result<(), network::Error> {
        let caps = self.capabilities();
        let reached = self.targets().find(|&t| caps.reach(t).contains(source));
        let target = reached.unwrap_or_default();
        let mut stand_in = Head {
            planes: KVec::new(),
            ..*head
        };
        stand_in
            .planes
            .extend_from_slice(&head.planes, GFP_KERNEL)?;
        if let Some(output) = stand_in.route.outputs.get_mut(usize::from(target)) {
            *output = Some(Output::PLAIN);
        }
        let mut network = Network::new();
        let source = reached.map_or(caps.reach(target).first().unwrap_or(source), |_| source);
        stand_in.pin(&mut network, source)?;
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
