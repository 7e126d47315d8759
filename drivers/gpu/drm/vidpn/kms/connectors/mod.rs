// SPDX-License-Identifier: GPL-2.0

//! Bringing the connectors up to date with their monitors and with the committed state.
//!
//! All of it runs under DRM's `mode_config.mutex`, in the work item or in a client's probe.

mod fallback;
mod lists;
mod monitors;

pub(super) use self::fallback::Fallback;

use self::{
    lists::Lists,
    monitors::Monitors, //
};
use super::{
    state::Committed,
    Driver,
    Labels, //
};
use crate::{
    adapter::{
        Adapter,
        BUSY_PAUSE_MS, //
    },
    network::{
        Set,
        TargetId, //
    }, //
};
use core::mem;
use kernel::{
    drm::kms::{
        probe::{
            self,
            Hotplug,
            ModeList, //
        },
        Mode, //
    },
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Relaxed,
            Release, //
        },
        Arc,
        Mutex, //
    }, //
};

/// How many times in a row a failed update is tried again at once.
const RETRIES: u8 = 20;

/// The pause before each later try.
const RETRY_PAUSE_MS: u32 = 1000;

/// What an update works on.
struct Progress {
    monitors: Monitors,
    /// The heads that their links have failed, until clients have been told.
    failed: Set<TargetId>,
    /// The targets whose monitors have changed, until their streams have been told.
    replugged: Set<TargetId>,
    /// The event that clients are owed.
    event: Option<Hotplug>,
    /// The updates that have failed since the last one that did not.
    failures: u8,
}

/// The connectors of a card.
#[pin_data]
pub(crate) struct Connectors<'a> {
    labels: Labels,
    adapter: Arc<dyn Adapter + 'a>,
    /// Whether the adapter must be asked for its monitors and its links again.
    stale: Atomic<bool>,
    /// The bits of the set of targets whose lists an error has cut short.
    incomplete: Atomic<u32>,
    #[pin]
    progress: Mutex<Progress>,
    /// DRM's hooks read this while an update holds `progress`.
    #[pin]
    lists: Mutex<Option<Arc<Lists>>>,
}

impl<'a> Connectors<'a> {
    pub(crate) fn new(labels: Labels, adapter: Arc<dyn Adapter + 'a>) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            progress <- new_mutex!(Progress {
                monitors: Monitors::new(labels.clone())?,
                failed: Set::EMPTY,
                replugged: Set::EMPTY,
                event: None,
                failures: 0,
            }),
            lists <- new_mutex!(None),
            stale: Atomic::new(true),
            incomplete: Atomic::new(0),
            labels,
            adapter,
        })
    }

    fn lists(&self) -> Option<Arc<Lists>> {
        self.lists.lock().clone()
    }

    pub(crate) fn is_connected(&self, target: TargetId) -> bool {
        self.lists().is_some_and(|lists| lists.is_connected(target))
    }

    pub(crate) fn keeps(&self, committed: &Committed, target: TargetId, mode: &Mode) -> bool {
        (self.lists()).is_some_and(|lists| lists.keeps(committed, target, mode))
    }

    /// Fills in a connector's list. After an error, the next update does that again.
    pub(crate) fn fill(&self, list: &mut ModeList<'_>) {
        if self.lists().is_some_and(|lists| lists.fill(list).is_err()) {
            let incomplete = self.incomplete.load(Relaxed) | 1 << list.index();
            self.incomplete.store(incomplete, Relaxed);
            // An update that is under way sees the error itself, and counts its retries.
            if self.progress.try_lock().is_some() {
                self.labels.drm.schedule_refresh();
            }
        }
    }

    /// Asks the adapter for its monitors again, and returns once clients have been told.
    pub(crate) fn monitors_changed(&self) {
        self.stale.store(true, Release);
        self.labels.drm.refresh();
    }

    /// Updates everything before DRM probes `target`. The work item then sends the event.
    pub(crate) fn probe(
        &self,
        drm: &mut probe::Connectors<'_, Driver>,
        committed: &Committed,
        target: TargetId,
    ) {
        let mut progress = self.progress.lock();
        self.update(&mut progress, drm, committed, Some(target));
        if progress.event.is_some() {
            self.labels.drm.schedule_refresh();
        }
    }

    /// Updates everything, for the clients that never probe, and returns the event that is due.
    /// `on_plug` gets each target whose monitor has changed, and whether it has one now.
    pub(crate) fn refresh(
        &self,
        drm: &mut probe::Connectors<'_, Driver>,
        committed: &Committed,
        on_plug: impl Fn(TargetId, bool),
    ) -> Option<Hotplug> {
        let mut progress = self.progress.lock();
        self.update(&mut progress, drm, committed, None);
        for target in mem::take(&mut progress.replugged).iter() {
            on_plug(target, self.is_connected(target));
        }
        progress.event.take()
    }

    fn update(
        &self,
        progress: &mut Progress,
        drm: &mut probe::Connectors<'_, Driver>,
        committed: &Committed,
        probed: Option<TargetId>,
    ) {
        let Err(error) = self.try_update(progress, drm, committed, probed) else {
            progress.failures = 0;
            return;
        };
        if error == EAGAIN {
            return self.labels.drm.schedule_refresh_in(BUSY_PAUSE_MS);
        }
        if progress.failures == 0 {
            pr_warn!("the connectors could not be updated: {:?}\n", error);
        }
        if progress.failures < RETRIES {
            progress.failures += 1;
            self.labels.drm.schedule_refresh();
        } else {
            self.labels.drm.schedule_refresh_in(RETRY_PAUSE_MS);
        }
    }

    fn try_update(
        &self,
        progress: &mut Progress,
        drm: &mut probe::Connectors<'_, Driver>,
        committed: &Committed,
        probed: Option<TargetId>,
    ) -> Result {
        let (monitors, old) = (&mut progress.monitors, self.lists());
        let mut lists = || {
            if self.stale.xchg(false, Acquire) {
                monitors.attach(self.adapter.monitors()?)?;
                monitors.retrain(|id| self.adapter.link(id));
            }
            let learned = monitors.learn(drm, probed)?;
            let state = committed.update(drm, learned, &mut progress.failed)?;
            let lists = match old.as_ref().filter(|old| old.are_for(&state)) {
                Some(old) => old.clone(),
                None => Lists::new(committed, state, old.as_deref())?,
            };
            lists.narrow(committed)
        };
        let new = lists().inspect_err(|_| {
            self.stale.store(true, Release);
            monitors.distrust();
        })?;
        *self.lists.lock() = Some(new.clone());

        // A client that finds the connector connected before and after may keep the old monitor's
        // modes, as those of wlroots do. A bad link makes it read them again.
        let (plugged, failed) = (
            mem::take(&mut monitors.plugged),
            mem::take(&mut progress.failed),
        );
        for target in (plugged | failed)
            .iter()
            .filter(|&target| new.is_lit(target))
        {
            drm.set_link_bad(target.into());
        }
        progress.replugged = progress.replugged | monitors.changed;
        // The console must set a mode again on a failed link, as it does for a new monitor.
        let replaced = mem::take(&mut monitors.changed) | failed;
        let mut due = replaced | Set::from_bits(self.incomplete.xchg(0, Relaxed) as u16);
        if let Some(old) = old.filter(|old| !Arc::ptr_eq(old, &new)) {
            due = due | new.differences(&old);
        }
        for target in due.iter() {
            if let Some(position) = monitors.position(target) {
                drm.suggest_position(target.into(), position);
            }
            if Some(target) != probed {
                drm.fill(target.into());
            }
            let event = match replaced.contains(target) {
                true => Hotplug::Monitors,
                false => Hotplug::Modes,
            };
            progress.event = progress.event.max(Some(event));
        }
        match new.is_provisional() || self.incomplete.load(Relaxed) != 0 {
            true => Err(ENOMEM),
            false => Ok(()),
        }
    }
}
