// SPDX-License-Identifier: GPL-2.0

//! Bringing the connectors up to date with the adapter and with the committed state.
//!
//! All of it runs under DRM's `mode_config.mutex`, in the work item or in a client's probe. Each
//! step compares what there is now with what was last stored, so an update that has failed is
//! simply run again.

mod fallback;
mod ids;
mod lists;
mod monitors;
mod reading;

pub(super) use self::{
    fallback::Fallback,
    ids::ConnectorIds,
    monitors::Monitors, //
};

use self::lists::Lists;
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
    network::prelude::*, //
};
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
    pr_warn_once,
    prelude::*,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Full,
            Relaxed, //
        },
        Arc,
        Mutex, //
    }, //
};

/// What one update leaves for the next.
#[derive(Default)]
struct Progress {
    /// The value of [`Connectors::reports`] that the committed state accounts for.
    reports: u32,
    /// The heads that their links have failed, until clients have been shown that.
    failed: Set<TargetId>,
    /// The event that clients are owed.
    event: Option<Hotplug>,
}

/// The connectors of a card.
#[pin_data]
pub(super) struct Connectors<'a> {
    labels: Labels,
    adapter: Arc<dyn Adapter + 'a>,
    /// How many changes the adapter has reported. Its registration is the first.
    reports: Atomic<u32>,
    /// The bits of the targets whose lists an error has cut short. DRM's hook cannot return it.
    truncated: Atomic<u32>,
    /// The bits of [`Self::unread`]. They are written only under `progress`.
    unread: Atomic<u32>,
    #[pin]
    progress: Mutex<Progress>,
    /// What clients are shown. DRM's hooks read this while an update holds `progress`.
    #[pin]
    lists: Mutex<Option<Arc<Lists>>>,
}

impl<'a> Connectors<'a> {
    pub(super) fn new(labels: Labels, adapter: Arc<dyn Adapter + 'a>) -> impl PinInit<Self> {
        pin_init!(Self {
            labels,
            adapter,
            reports: Atomic::new(1),
            truncated: Atomic::new(0),
            unread: Atomic::new(0),
            progress <- new_mutex!(Progress::default()),
            lists <- new_mutex!(None),
        })
    }

    fn lists(&self) -> Option<Arc<Lists>> {
        self.lists.lock().clone()
    }

    pub(super) fn is_connected(&self, target: TargetId) -> bool {
        self.lists()
            .is_some_and(|lists| lists.state.monitors.get(target).is_some())
    }

    /// See [`Lists::is_crowded_out`].
    pub(super) fn is_crowded_out(&self, target: TargetId) -> bool {
        self.lists()
            .is_some_and(|lists| lists.is_crowded_out(target))
    }

    /// Returns the targets that no master has probed since any monitor of the card last changed.
    pub(super) fn unread(&self) -> Set<TargetId> {
        Set::from_bits(self.unread.load(Relaxed) as u16)
    }

    /// Updates [`Self::unread`] for the monitors that have been `plugged`, and for a probe.
    fn note_reading(&self, plugged: Set<TargetId>, probed: Option<TargetId>) {
        let unread = if plugged.is_empty() {
            self.unread()
        } else {
            Set::all()
        };
        let unread = unread - self.by_master(probed).into_iter().collect();
        self.unread.store(unread.bits().into(), Relaxed);
    }

    /// Returns `probed` if the probe is a master's. The console probes from a thread of the kernel.
    fn by_master(&self, probed: Option<TargetId>) -> Option<TargetId> {
        let has_master = self.labels.drm.masters().present().is_some();
        probed.filter(|_| has_master && current!().mm().is_some())
    }

    /// Counts an EDID that has arrived as a report, and has an update run when the next one is due.
    fn poll_edids(&self, probed: Option<TargetId>) {
        let poll = self.adapter.poll_edids(self.by_master(probed));
        if poll.has_news {
            self.reports.fetch_add(1, Full);
        }
        if let Some(delay_ms) = poll.next_ms {
            // A longer delay would also hold up the next try of an update that has failed.
            let delay_ms = delay_ms.min(BUSY_PAUSE_MS);
            self.labels.drm.schedule_refresh_in(delay_ms);
        }
    }

    /// See [`Lists::keeps`].
    pub(super) fn keeps(&self, committed: &Committed, target: TargetId, mode: &Mode) -> bool {
        self.lists()
            .is_some_and(|lists| lists.keeps(committed, target, mode))
    }

    /// Fills in a connector's list. After an error, the next update does that again.
    pub(super) fn fill(&self, list: &mut ModeList<'_>) {
        if self.lists().is_some_and(|lists| lists.fill(list).is_err()) {
            let truncated = self.truncated.load(Relaxed) | 1 << list.index();
            self.truncated.store(truncated, Relaxed);
            self.labels.drm.schedule_refresh_in(BUSY_PAUSE_MS);
        }
    }

    /// Asks the adapter for its monitors again, and returns once clients have been told.
    pub(super) fn monitors_changed(&self) {
        self.reports.fetch_add(1, Full);
        self.labels.drm.refresh();
    }

    /// Returns the event that clients are owed, for the work item to send.
    pub(super) fn take_event(&self) -> Option<Hotplug> {
        self.progress.lock().event.take()
    }

    /// Updates everything but the list of `probed`, which DRM is about to fill in itself.
    ///
    /// `on_plug` gets each target whose monitor has changed, and whether it has one now.
    pub(super) fn update(
        &self,
        drm: &mut probe::Connectors<'_, Driver>,
        committed: &Committed,
        probed: Option<TargetId>,
        on_plug: impl Fn(TargetId, bool),
    ) {
        let mut progress = self.progress.lock();
        match self.solve(&mut progress, drm, committed, probed) {
            Ok(lists) => self.publish(&mut progress, &lists, drm, probed, on_plug),
            Err(error) => {
                if error != EAGAIN {
                    pr_warn_once!("the connectors could not be updated: {:?}\n", error);
                }
                self.labels.drm.schedule_refresh_in(BUSY_PAUSE_MS);
            }
        }
        if probed.is_some() && progress.event.is_some() {
            self.labels.drm.schedule_refresh();
        }
    }

    /// Commits what the adapter has now, and returns the lists for that.
    ///
    /// Its searches are the driver's deepest calls. So the other steps of an update are not inlined,
    /// and take none of the stack meanwhile.
    fn solve(
        &self,
        progress: &mut Progress,
        drm: &mut probe::Connectors<'_, Driver>,
        committed: &Committed,
        probed: Option<TargetId>,
    ) -> Result<Arc<Lists>> {
        self.poll_edids(probed);
        let reports = self.reports.load(Acquire);
        let has_news = reports != progress.reports;
        let known = committed.get().monitors.clone();
        let monitors = known.detect(&self.labels, &*self.adapter, has_news, drm, probed)?;
        let (state, failed) = committed.update(drm, monitors)?;
        progress.reports = reports;
        progress.failed = progress.failed | failed;
        Lists::new(committed, state, self.lists())
    }

    /// Shows `new` to clients, and notes the event that its differences call for.
    #[inline(never)]
    fn publish(
        &self,
        progress: &mut Progress,
        new: &Arc<Lists>,
        drm: &mut probe::Connectors<'_, Driver>,
        probed: Option<TargetId>,
        on_plug: impl Fn(TargetId, bool),
    ) {
        let old = self.lists.lock().replace(new.clone());
        let monitors = &new.state.monitors;
        let plugged = match &old {
            Some(old) => {
                monitors.differences(&old.state.monitors)
                    | new.state.connectors.differences(&old.state.connectors)
            }
            None => self.labels.targets().collect(),
        };
        let failed = core::mem::take(&mut progress.failed);
        let mut due = plugged | Set::from_bits(self.truncated.xchg(0, Relaxed) as u16);
        if let Some(old) = old.as_ref().filter(|old| !Arc::ptr_eq(old, new)) {
            due = due | new.differences(old);
        }

        for target in self.labels.targets() {
            let monitor = monitors.get(target);
            if let Some(mut probe) = drm.probe(target.into()) {
                probe.set_variable_rate(monitor.is_some_and(|m| m.variable_rate.is_some()));
                // An update that failed may have given DRM the EDID of a monitor which has now gone.
                if monitor.is_none() && !probe.edid().is_empty() {
                    due = due.with(target);
                }
            }
            // A client that finds the connector connected before and after may keep the old
            // monitor's modes, as those of wlroots do. A bad link makes it read them again.
            let is_replaced = |old: &Lists| monitors.is_replaced(&old.state.monitors, target);
            let is_bad = failed.contains(target) || old.as_deref().is_some_and(is_replaced);
            if is_bad && new.state.network.path(target).is_some() {
                drm.set_link_bad(target.into());
            }
            if plugged.contains(target) {
                if let Some(position) = monitors.position(target) {
                    drm.suggest_position(target.into(), position);
                }
                on_plug(target, monitor.is_some());
            }
            if due.contains(target) && Some(target) != probed {
                drm.fill(target.into());
            }
        }
        self.note_reading(plugged, probed);
        // The console must choose its modes again when a link fails or changes its speed, as it does
        // for a new monitor.
        let is_retrained = |old: &Lists| *old.state.monitors.caps.links != *monitors.caps.links;
        let has_other_room = !due.is_empty() && old.as_deref().is_some_and(is_retrained);
        if has_other_room || !(plugged | failed).is_empty() {
            progress.event = Some(Hotplug::Monitors);
        } else if !due.is_empty() {
            progress.event.get_or_insert(Hotplug::Modes);
        }
    }
}
