// SPDX-License-Identifier: GPL-2.0

//! Carrying commits out on the adapter's targets, and showing them again after a panic or a sleep.

use super::{
    picture,
    Frame,
    Signals, //
};
use crate::{
    adapter::{
        Adapter,
        Changes,
        Scanout,
        BUSY_PAUSE_MS, //
    },
    kms::{
        panic::{
            Panic,
            Power, //
        },
        state::{
            CardState,
            Committed, //
        },
        Driver,
        Labels, //
    },
    network::prelude::*, //
};
use kernel::{
    drm::kms::{
        indices,
        Check,
        Commit,
        Effort, //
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

/// What one target is meant to show.
#[derive(Default)]
struct Screen {
    scanout: Option<Arc<Scanout>>,
    /// Whether the adapter shows it. It does not while the system sleeps.
    presented: bool,
    /// How the last frame, or switching off, has failed. What the screen shows is then unknown.
    failure: Option<Error>,
}

/// What the targets are meant to show.
#[pin_data]
pub(crate) struct Screens<'a> {
    /// What a panic needs to know of the screens, which it reads with no lock.
    pub(crate) panic: Panic,
    pub(crate) signals: Signals,
    /// Each lock also orders the adapter's work on its target.
    #[pin]
    targets: [Mutex<Screen>; MAX_TARGETS],
    asleep: Atomic<bool>,
    /// Whether the adapter has been too busy for some target.
    behind: Atomic<bool>,
    /// By target: whether its cursor was moved while its screen was locked.
    cursors_behind: [Atomic<bool>; MAX_TARGETS],
    labels: Labels,
    adapter: Arc<dyn Adapter + 'a>,
}

impl<'a> Screens<'a> {
    pub(crate) fn new(labels: Labels, adapter: Arc<dyn Adapter + 'a>) -> impl PinInit<Self> {
        pin_init!(Self {
            targets <- pin_init::pin_init_array_from_fn(|_| new_mutex!(Screen::default())),
            asleep: Atomic::new(false),
            behind: Atomic::new(false),
            cursors_behind: [const { Atomic::new(false) }; MAX_TARGETS],
            panic: Panic::new(labels.targets().count()),
            signals: Signals::new(labels.profile.is_virtual),
            labels,
            adapter,
        })
    }

    /// Calls `f` with what a target is meant to show, which does not change meanwhile.
    pub(crate) fn with_scanout<R>(
        &self,
        target: TargetId,
        f: impl FnOnce(Option<&Arc<Scanout>>) -> R,
    ) -> R {
        f(self.targets[target].lock().scanout.as_ref())
    }

    /// Returns whether a target is free now, and will get only the changes of its next frame.
    fn is_in_step(&self, target: TargetId) -> bool {
        let screen = self.targets[target].try_lock();
        screen.is_some_and(|screen| screen.presented && screen.failure.is_none())
    }

    fn prepare_target(
        &self,
        target: TargetId,
        scanout: &Scanout,
        changes: &Changes,
    ) -> Result<Effort> {
        match self.adapter.prepare(target, scanout, changes) {
            Err(EAGAIN) => Ok(Effort::Any),
            Ok(Effort::Slight) if !self.is_in_step(target) => Ok(Effort::Any),
            result => result,
        }
    }

    /// Builds the pictures of a commit, and has the adapter acquire what it needs to show them.
    pub(crate) fn prepare(
        &self,
        commit: &mut Check<'_, Driver>,
        committed: &Committed,
    ) -> Result<Effort> {
        let is_awake = !self.asleep.load(Relaxed);
        let mut effort = Effort::Slight;
        let mut error = None;
        let mut removes_planes = false;
        for crtc in indices(commit.crtcs()) {
            let picture = picture::of(commit, crtc, self.labels.profile.windowed)?;
            let (old, new) = commit.crtc(crtc).ok_or(EINVAL)?;
            let is_variable = new.wants_variable_rate();
            let planes_before = old.data().scanout().map(|scanout| scanout.planes());
            removes_planes |= planes_before > picture.as_ref().map(|(scanout, _)| scanout.planes());

            let frame = commit.data_mut(crtc)?;
            let targets = frame.targets();
            if is_variable {
                frame.pace.slowest_hz = committed.get().monitors.slowest_hz(targets);
            }
            if picture.as_ref().is_some_and(|(_, changes)| !changes.mode) {
                let delays = targets.iter().map(|t| self.adapter.flip_delay_ms(t));
                frame.pace.delay_ms = delays.max().unwrap_or(0);
            }
            if frame.pace.delay_ms != 0 {
                effort = Effort::Any;
            }
            frame.picture = picture;
            let Some((scanout, changes)) = frame.picture.as_ref().filter(|_| is_awake) else {
                effort = Effort::Any;
                continue;
            };
            // A target that is new to the CRTC has nothing yet.
            let changes = if targets == frame.former_targets {
                changes
            } else {
                &Changes::all(scanout)
            };
            for target in targets.iter() {
                let prepared = self.prepare_target(target, scanout, changes);
                effort = effort.max(prepared.unwrap_or(Effort::Any));
                error = error.or(prepared.err());
            }
        }
        // DRM cannot take "no" for the removal of a framebuffer. That screen may then go dark.
        match error {
            Some(error) if !removes_planes || commit.adds_anything() => Err(error),
            _ => Ok(effort),
        }
    }

    /// Carries a commit out on the adapter.
    pub(crate) fn show(&self, commit: &Commit<'_, Driver>) {
        // A console that is off the screen still commits its damage, to no CRTC.
        if commit.crtcs().next().is_some() {
            self.clear_test_panic();
        }
        // Targets go off first: another CRTC of the commit may take them over.
        for frame in commit.crtcs().map(|(_, state)| state.data()) {
            for target in frame.released().iter() {
                let mut screen = self.targets[target].lock();
                if frame.former_connectors.is_current(target, &self.labels) {
                    self.hide(target, &mut screen, Power::Off);
                }
            }
        }
        for (crtc, state) in commit.crtcs() {
            let source = SourceId::from_index(crtc);
            let frame = state.data();
            for target in frame.targets().iter() {
                // This is asked under the screen's lock, so no frame can follow `detach`.
                let mut screen = self.targets[target].lock();
                if !frame.feeds(target, &self.labels) {
                    continue;
                }
                let Some((scanout, changes)) = &frame.picture else {
                    self.hide(target, &mut screen, Power::Blanked);
                    continue;
                };
                if !self.signals.carries(target, frame) {
                    self.hide(target, &mut screen, Power::Blanked);
                    continue;
                }
                self.replace(target, &mut screen, scanout, changes);
                self.signals.note_sent(target, Some(frame));
                self.panic.note_size(target, scanout.signal.size());
                self.panic.note_power(target, Power::Lit(source));
            }
        }
    }

    /// Switches off a target whose connector has gone.
    pub(crate) fn detach(&self, target: TargetId) {
        self.hide(target, &mut self.targets[target].lock(), Power::Off);
    }

    /// Takes the signal from the targets whose links have failed in `state`. `on_loss` gets each
    /// that had one, before a later mode set can be shown on it.
    pub(crate) fn follow_links(&self, state: &CardState, on_loss: impl Fn(TargetId)) {
        for target in state.network.failed.iter() {
            let mut screen = self.targets[target].lock();
            if self.signals.note_failure(target, state) {
                self.hide(target, &mut screen, Power::Blanked);
                on_loss(target);
            }
        }
    }

    /// Shows the cursor of `frame` where it has been moved to. This waits for no frame: a screen
    /// that is busy with one is left to [`Self::catch_up`].
    pub(crate) fn move_cursor(&self, frame: &Frame) {
        self.clear_test_panic();
        for target in frame.targets().iter() {
            if let Some(cursor) = frame.cursor() {
                if let Err(error) = self.adapter.move_cursor(target, cursor) {
                    self.note_result(&mut self.targets[target].lock(), Err(error));
                }
            } else if let Some(mut screen) = self.targets[target].try_lock() {
                self.redraw_cursor(target, &mut screen);
            } else {
                self.cursors_behind[target].store(true, Release);
                self.labels.drm.schedule_refresh();
            }
        }
    }

    /// Shows a target's picture again, with its cursor as that is by now.
    fn redraw_cursor(&self, target: TargetId, screen: &mut Screen) {
        if let Some(shown) = screen.scanout.clone() {
            if let Some(changes) = shown.cursor_changes() {
                self.replace(target, screen, &shown, &changes);
            }
        }
    }

    /// Shows `next` on a target, with the cursor where that is by now.
    fn replace(
        &self,
        target: TargetId,
        screen: &mut Screen,
        next: &Arc<Scanout>,
        changes: &Changes,
    ) {
        let followed = Scanout::follow_cursor(screen.scanout.as_deref(), next, changes);
        let (next, changes) = match &followed {
            Some((next, changes)) => (next, changes),
            None => (next, changes),
        };
        // The old picture's buffers are let go once the adapter has left them.
        let _old = screen.scanout.replace(next.clone());
        self.present(target, screen, changes);
    }

    /// Does again what the adapter, or a screen, was too busy for.
    pub(crate) fn catch_up(&self) {
        for target in self.labels.targets() {
            if self.cursors_behind[target].xchg(false, Acquire) {
                self.redraw_cursor(target, &mut self.targets[target].lock());
            }
        }
        if !self.behind.xchg(false, Relaxed) || self.asleep.load(Relaxed) {
            return;
        }
        for target in self.labels.targets() {
            let mut screen = self.targets[target].lock();
            match (screen.failure, &screen.scanout) {
                (Some(EAGAIN), Some(_)) => self.present(target, &mut screen, &Changes::NONE),
                (Some(EAGAIN), None) => self.disable(target, &mut screen),
                _ => {}
            }
            // The adapter is busy again, so the other targets wait for the next round.
            if self.behind.load(Relaxed) {
                return;
            }
        }
    }

    /// Switches every target off for a sleep, or shows every picture again after one.
    pub(crate) fn sleep(&self, asleep: bool) {
        self.asleep.store(asleep, Relaxed);
        if asleep {
            self.disable_all();
        } else {
            self.restore_all();
        }
    }

    fn present(&self, target: TargetId, screen: &mut Screen, changes: &Changes) {
        let is_awake = !self.asleep.load(Relaxed);
        let Some(scanout) = screen.scanout.as_ref().filter(|_| is_awake) else {
            return;
        };
        let shown = if screen.presented && screen.failure.is_none() {
            self.adapter.present(target, scanout, changes)
        } else {
            self.adapter
                .present(target, scanout, &Changes::all(scanout))
        };
        screen.presented = true;
        self.note_result(screen, shown);
    }

    fn disable(&self, target: TargetId, screen: &mut Screen) {
        screen.presented = false;
        self.note_result(screen, self.adapter.disable(target));
    }

    /// Keeps the adapter's answer, and has [`Self::catch_up`] called if it was busy.
    fn note_result(&self, screen: &mut Screen, result: Result) {
        screen.failure = result.err();
        if result == Err(EAGAIN) {
            self.behind.store(true, Relaxed);
            self.labels.drm.schedule_refresh_in(BUSY_PAUSE_MS);
        }
    }

    fn hide(&self, target: TargetId, screen: &mut Screen, power: Power) {
        self.panic.note_power(target, power);
        if screen.presented {
            self.disable(target, screen);
        }
        screen.scanout = None;
        self.signals.note_sent(target, None);
    }

    /// Shows every picture again if a test has drawn a panic report over them.
    fn clear_test_panic(&self) {
        if self.panic.take_disturbed() {
            self.disable_all();
            self.restore_all();
        }
    }

    fn disable_all(&self) {
        for target in self.labels.targets() {
            self.disable(target, &mut self.targets[target].lock());
        }
    }

    /// Shows each picture that the adapter is meant to show and does not.
    fn restore_all(&self) {
        for target in self.labels.targets() {
            let mut screen = self.targets[target].lock();
            let Some(scanout) = screen.scanout.as_ref().filter(|_| !screen.presented) else {
                continue;
            };
            match self.prepare_target(target, scanout, &Changes::all(scanout)) {
                Ok(_) => self.present(target, &mut screen, &Changes::NONE),
                Err(error) => self.labels.warn(target, fmt!("stays dark: {:?}", error)),
            }
        }
    }
}
