// SPDX-License-Identifier: GPL-2.0

//! The monitors and the links that a card has at one moment.

use super::reading::Reading;
use crate::{
    adapter::{
        Adapter,
        Attached,
        Modes, //
    },
    kms::{
        Driver,
        Labels, //
    },
    network::{
        join_tiles,
        prelude::*,
        ListKind,
        Monitor,
        MAX_MODES, //
    },
    solver::{
        Scope,
        Solver, //
    }, //
};
use kernel::{
    drm::kms::probe::Connectors,
    fmt,
    prelude::*,
    sync::Arc, //
};

/// By target: the reading of each connector that is connected.
type Readings = [Option<Arc<Reading>>; MAX_TARGETS];

/// The connected monitors, and the adapter with its links as they are trained. It never changes.
pub(crate) struct Monitors {
    pub(crate) caps: Capabilities,
    pub(crate) list: KVec<Monitor>,
    /// The network in which nothing is lit, so each set has what works on its target alone.
    alone: Network,
    /// What the adapter has found. The user can force a connector on or off in spite of that.
    attached: Arc<KVec<Attached>>,
    readings: Readings,
}

fn find(attached: &[Attached], target: TargetId) -> Option<&Attached> {
    attached.iter().find(|monitor| monitor.target == target)
}

impl Monitors {
    /// Returns the monitors of an adapter that has not been asked yet.
    pub(crate) fn none(caps: &Capabilities) -> Result<Arc<Self>> {
        // With no monitor there is no set to make, and so no pass to run on the stack of a probe.
        let monitors = Self {
            caps: caps.try_clone()?,
            list: KVec::new(),
            alone: Network::new(),
            attached: Arc::new(KVec::new(), GFP_KERNEL)?,
            readings: Readings::default(),
        };
        Ok(Arc::new(monitors, GFP_KERNEL)?)
    }

    fn new(
        caps: Capabilities,
        attached: Arc<KVec<Attached>>,
        readings: Readings,
    ) -> Result<Arc<Self>> {
        let mut list = KVec::new();
        for target in TargetId::all() {
            if let Some(reading) = &readings[target] {
                list.push(reading.monitor(target)?, GFP_KERNEL)?;
            }
        }
        join_tiles(&mut list);
        let mut alone = Network::new();
        Solver::new(&caps, &list).make_cofunctional(&mut alone, Scope::Commit(ListKind::Static))?;
        let monitors = Self {
            caps,
            list,
            alone,
            attached,
            readings,
        };
        Ok(Arc::new(monitors, GFP_KERNEL)?)
    }

    /// Returns what the adapter has now, which is `self` unless something has changed. DRM gets the
    /// EDID of each monitor that is new to it.
    ///
    /// The adapter is asked for its monitors only if it `has_news`.
    #[inline(never)]
    pub(super) fn detect(
        self: Arc<Self>,
        labels: &Labels,
        adapter: &dyn Adapter,
        has_news: bool,
        drm: &mut Connectors<'_, Driver>,
        probed: Option<TargetId>,
    ) -> Result<Arc<Self>> {
        let mut attached = self.attached.clone();
        if has_news {
            attached = Arc::new(adapter.monitors()?, GFP_KERNEL)?;
        }

        let mut readings = Readings::default();
        for target in labels.targets() {
            // The monitors of a dock that is undocked stay plugged into it, out of reach.
            let Some(mut probe) = drm.probe(target.into()) else {
                continue;
            };
            let monitor = find(&attached, target);
            if !probe.forced().unwrap_or(monitor.is_some()) {
                continue;
            }
            let known = self.readings[target].as_ref();
            let before = find(&self.attached, target);
            readings[target] = Some(match known.filter(|_| before == monitor) {
                Some(known) if known.is_current(&mut probe, probed == Some(target))? => {
                    known.clone()
                }
                _ => {
                    let warn = |text: fmt::Arguments<'_>| labels.warn(target, text);
                    let reading = Reading::new(&mut probe, monitor, warn)?;
                    if reading.modes.len() > MAX_MODES && known.is_none_or(|old| **old != reading) {
                        warn(fmt!("only the first {} modes are used", MAX_MODES));
                    }
                    Arc::new(reading, GFP_KERNEL)?
                }
            });
        }

        let described = &labels.profile.capabilities;
        let links = LinkId::all().zip(&described.links);
        let links = links.map(|(id, link)| adapter.link(id).unwrap_or(*link));
        if self.changes(&attached, &readings).is_empty()
            && links.clone().eq(self.caps.links.iter().copied())
        {
            return Ok(self);
        }
        let mut caps = described.try_clone()?;
        for (link, trained) in caps.links.iter_mut().zip(links) {
            *link = trained;
        }
        Self::new(caps, attached, readings)
    }

    fn changes(&self, attached: &[Attached], readings: &Readings) -> Set<TargetId> {
        let differs = |&target: &TargetId| {
            find(&self.attached, target) != find(attached, target)
                || self.readings[target].as_deref() != readings[target].as_deref()
        };
        TargetId::all().filter(differs).collect()
    }

    /// Returns the targets on which anything differs from `other`.
    pub(super) fn differences(&self, other: &Self) -> Set<TargetId> {
        self.changes(&other.attached, &other.readings)
    }

    /// Returns whether `target` has another monitor than in `old`. A resized window is not one, and
    /// neither is an EDID that has come late.
    pub(super) fn is_replaced(&self, old: &Self, target: TargetId) -> bool {
        let before = find(&old.attached, target);
        let is_new = |monitor: &Attached| before.is_none_or(|old| !old.is_same_monitor(monitor));
        self.position(target).is_none() && find(&self.attached, target).is_some_and(is_new)
    }

    /// Returns the place of a target's window on the host.
    pub(super) fn position(&self, target: TargetId) -> Option<(u32, u32)> {
        match find(&self.attached, target)?.modes {
            Modes::Window { position, .. } => Some(position),
            _ => None,
        }
    }

    /// Returns the monitor on `target`, if its connector is connected.
    pub(crate) fn get(&self, target: TargetId) -> Option<&Monitor> {
        self.list.iter().find(|monitor| monitor.target() == target)
    }

    /// Returns the slowest rate that the monitors of `targets` follow, if all have a variable one.
    pub(crate) fn slowest_hz(&self, targets: Set<TargetId>) -> Option<u16> {
        targets.iter().try_fold(0, |hz, target| {
            Some(self.get(target)?.variable_rate?.min_hz.max(hz))
        })
    }

    pub(crate) fn solver(&self) -> Solver<'_> {
        Solver {
            alone: Some(&self.alone),
            ..Solver::new(&self.caps, &self.list)
        }
    }
}
