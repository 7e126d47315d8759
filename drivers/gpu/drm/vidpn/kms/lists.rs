// SPDX-License-Identifier: GPL-2.0

//! The connectors' mode lists: what works beside the master's other heads.

use super::{
    monitors::Monitors,
    Card, //
};
use crate::network::{
    ModeMask,
    Signal,
    Solver,
    MAX_TARGETS, //
};
use core::mem;
use kernel::{
    drm::kms::{
        probe::{
            Connectors,
            Probe, //
        },
        Mode, //
    },
    prelude::*,
    sync::atomic::{
        Acquire,
        Release, //
    }, //
};

/// What the connectors list, as indices into the modes that the solver offers on each.
#[derive(PartialEq, Eq)]
struct Offer {
    /// The generation of the monitors that it is for.
    monitors: u64,
    lists: [Option<ModeMask>; MAX_TARGETS],
    preferred: [Option<usize>; MAX_TARGETS],
}

/// The monitors, and the lists that were last worked out for them.
pub(super) struct Lists {
    pub(super) monitors: Monitors,
    /// The last offer, and the generation of the pins that it is for.
    offer: Option<(KBox<Offer>, u64)>,
    /// The offer of the last hotplug event, if another has been worked out since.
    announced: Option<KBox<Offer>>,
    /// Whether probes only learn the monitors, all of which go into each list.
    learning: bool,
    /// The errors since the last refresh that had none.
    failures: u8,
}

impl Lists {
    pub(super) fn new(targets: usize) -> Result<Self> {
        Ok(Self {
            monitors: Monitors::new(targets)?,
            offer: None,
            announced: None,
            learning: false,
            failures: 0,
        })
    }

    /// Returns the offer for the present monitors and pins.
    fn offer(&mut self, card: &Card<'_>) -> Result<&Offer> {
        let pins = card.pins.lock().clone();
        let generations = (self.monitors.generation, pins.generation);
        if self.offer.as_ref().map(|(o, pins)| (o.monitors, *pins)) != Some(generations) {
            let (monitors, pinned) = (self.monitors.connected()?, pins.pinned()?);
            let solver = Solver::new(card.capabilities(), &monitors);
            let kind = card.list_kind();
            let mut offer = KBox::new(
                Offer {
                    monitors: self.monitors.generation,
                    lists: [None; MAX_TARGETS],
                    // With no recommendation the lists still hold, and clients take their first.
                    preferred: solver.preferred(&pinned, kind).unwrap_or_default(),
                },
                GFP_KERNEL,
            )?;
            for target in monitors.iter().map(|monitor| monitor.target()) {
                if let Some(list) = offer.lists.get_mut(usize::from(target)) {
                    *list = Some(solver.list(&pinned, kind, target));
                }
            }
            let replaced = self.offer.replace((offer, pins.generation));
            self.announced = self.announced.take().or(replaced.map(|(offer, _)| offer));
        }
        self.offer.as_ref().map(|(offer, _)| &**offer).ok_or(EINVAL)
    }

    /// Marks the present offer as announced. Returns whether it differs from the last one that
    /// was, or `None` if no other has been worked out, and so listed, in between.
    fn announce(&mut self, card: &Card<'_>) -> Option<bool> {
        let first = self.offer.is_none();
        // Without the memory to tell, it is taken to differ.
        if self.offer(card).is_err() || first {
            return Some(true);
        }
        let announced = self.announced.take()?;
        Some(Some(&*announced) != self.offer.as_ref().map(|(offer, _)| &**offer))
    }

    /// Calls `f` with each mode in the list of `target`.
    fn each(&mut self, card: &Card<'_>, target: u8, mut f: impl FnMut(Mode) -> Result) -> Result {
        let monitors = self.monitors.connected()?;
        let solver = Solver::new(card.capabilities(), &monitors);
        let offer = self.offer(card)?;
        let list = offer.lists.get(usize::from(target)).copied().flatten();
        let preferred = offer.preferred.get(usize::from(target)).copied().flatten();
        let modes = solver.offered(target).iter().enumerate();
        let mut listed = modes.filter(|&(index, _)| list.is_some_and(|list| list.contains(index)));
        listed.try_for_each(|(index, mode)| {
            f(Mode {
                preferred: preferred == Some(index),
                ..Mode::from(&mode.signal)
            })
        })
    }

    fn fill(&mut self, card: &Card<'_>, probe: &mut Probe<'_>) -> Result {
        let known = self.monitors.generation;
        self.monitors.learn(card, probe)?;
        if self.learning {
            return Ok(());
        }
        // The user has forced the connector or its EDID, which bears on the other lists.
        if self.monitors.generation != known {
            card.drm.schedule_refresh();
        }
        self.each(card, probe.index() as u8, |mode| probe.add_mode(&mode))
    }

    /// No second event tells of the same change, so after an error the monitors are read and
    /// listed again: a few times at once, and then at each later refresh.
    fn retry(&mut self, card: &Card<'_>, error: Error) {
        const RETRIES: u8 = 20;

        if self.failures == 0 {
            pr_warn!("the monitors could not be read: {:?}\n", error);
        }
        card.monitors_stale.store(true, Release);
        if self.failures < RETRIES {
            self.failures += 1;
            card.drm.schedule_refresh();
        }
    }
}

impl Card<'_> {
    /// Fills in the list of a connected connector.
    pub(super) fn list_modes(&self, probe: &mut Probe<'_>) {
        let mut lists = self.lists.lock();
        if let Err(error) = lists.fill(self, probe) {
            lists.retry(self, error);
        }
    }

    /// Returns whether a mode on a connector's list stays there. DRM adds fallbacks to an empty
    /// list, which do not, and the mode of `video=`, which does if it works.
    pub(super) fn keeps_mode(&self, target: u8, mode: &Mode) -> bool {
        let mut lists = self.lists.lock();
        if lists.learning {
            return true;
        }
        let Ok(monitors) = lists.monitors.connected() else {
            return false;
        };
        let solver = Solver::new(self.capabilities(), &monitors);
        let signal = Signal::from(mode);
        let offered = solver.offered(target).iter();
        if let Some(index) = offered.map(|mode| mode.signal).position(|s| s == signal) {
            // The offer that filled this list in, though the pins may have moved on since.
            let offer = lists.offer.as_ref();
            let list = offer.and_then(|(offer, _)| *offer.lists.get(usize::from(target))?);
            return list.is_some_and(|list| list.contains(index));
        }
        let works = |pinned| {
            let reason = solver.why_unlisted(&pinned, self.list_kind(), target, signal);
            reason.is_none()
        };
        mode.user_defined && self.pinned().is_ok_and(works)
    }

    /// Brings every connector up to date, for the clients that never probe, and returns whether
    /// anything differs from what the last hotplug event announced.
    pub(super) fn refresh_lists(&self, connectors: &mut Connectors<'_>) -> bool {
        let stale = self.monitors_stale.xchg(false, Acquire);
        if stale {
            self.read_monitors();
            self.lists.lock().learning = true;
            self.probe_all(connectors);
            self.lists.lock().learning = false;
        }

        // The offer is marked before it is listed: pins that move meanwhile then count as news.
        let changed = self.lists.lock().announce(self);
        if stale || changed.is_some() {
            self.probe_all(connectors);
        }

        // A client may have seen a list that an error cut short.
        let mut lists = self.lists.lock();
        let mended = !self.monitors_stale.load(Acquire) && mem::take(&mut lists.failures) > 0;
        changed == Some(true) || mended
    }

    fn read_monitors(&self) {
        let found = self.adapter.monitors();
        let mut lists = self.lists.lock();
        if let Err(error) = found.and_then(|found| lists.monitors.attach(self, found)) {
            lists.retry(self, error);
        }
    }

    fn probe_all(&self, connectors: &mut Connectors<'_>) {
        for target in self.targets() {
            let connected = connectors.probe(target.into());
            let monitors = &mut self.lists.lock().monitors;
            if !connected {
                monitors.forget(target);
            }
            if let Some(position) = monitors.position(target) {
                connectors.suggest_position(target.into(), position);
            }
        }
    }
}
