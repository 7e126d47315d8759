// SPDX-License-Identifier: GPL-2.0

//! Carrying commits out on the adapter's targets, and showing them again after a panic or a sleep.

use super::{
    picture,
    Frame, //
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
        state::Committed,
        Driver,
        Labels, //
    },
    network::{
        SourceId,
        TargetId,
        MAX_TARGETS, //
    }, //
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
            Atomic,
            Relaxed, //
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
    /// Each lock also orders the adapter's work on its target.
    #[pin]
    targets: [Mutex<Screen>; MAX_TARGETS],
    asleep: Atomic<bool>,
    /// Whether the adapter has been too busy for some target.
    behind: Atomic<bool>,
    labels: Labels,
    adapter: Arc<dyn Adapter + 'a>,
}

impl<'a> Screens<'a> {
    pub(crate) fn new(labels: Labels, adapter: Arc<dyn Adapter + 'a>) -> impl PinInit<Self> {
        pin_init!(Self {
            targets <- pin_init::pin_init_array_from_fn(|_| new_mutex!(Screen::default())),
            asleep: Atomic::new(false),
            behind: Atomic::new(false),
            panic: Panic::new(labels.targets().count()),
            labels,
            adapter,
        })
    }

    fn with(&self, target: TargetId, f: impl FnOnce(&mut Screen)) {
        if let Some(screen) = self.targets.get(usize::from(target)) {
            f(&mut screen.lock());
        }
    }

    /// Calls `f` with what a target is meant to show, which does not change meanwhile.
    pub(crate) fn with_scanout(&self, target: TargetId, f: impl FnOnce(Option<&Arc<Scanout>>)) {
        self.with(target, |screen| f(screen.scanout.as_ref()));
    }

    /// Returns whether a target is free now, and will get only the changes of its next frame.
    fn is_in_step(&self, target: TargetId) -> bool {
        let screen = self
            .targets
            .get(usize::from(target))
            .and_then(Mutex::try_lock);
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

    pub(crate) fn prepare(
        &self,
        commit: &mut Check<'_, Driver>,
        committed: &Committed,
    ) -> Result<Effort> {
        let (awake, mut effort) = (!self.asleep.load(Relaxed), Effort::Slight);
        let (mut refusal, mut removes) = (None, false);
        for crtc in indices(commit.crtcs()) {
            let picture = picture::of(commit, crtc, self.labels.profile.windowed)?;
            let is_variable = commit
                .crtc(crtc)
                .is_some_and(|(_, new)| new.wants_variable_rate());
            let count =
                |scanout: &Scanout| scanout.layers.len() + usize::from(scanout.cursor.is_some());
            let before = commit
                .crtc(crtc)
                .and_then(|(old, _)| old.data().scanout())
                .map(|old| count(old));
            removes |= before > picture.as_ref().map(|(new, _)| count(new));
            let frame = commit.data_mut(crtc)?;
            if is_variable {
                frame.pace.slowest_hz = committed.get().monitors.slowest_hz(frame.targets());
            }
            if picture.as_ref().is_some_and(|(_, changes)| !changes.mode) {
                let delays = frame
                    .targets()
                    .iter()
                    .map(|t| self.adapter.flip_delay_ms(t));
                frame.pace.delay_ms = delays.max().unwrap_or(0);
            }
            if frame.pace.delay_ms != 0 {
                effort = Effort::Any;
            }
            frame.picture = picture;
            let Some((scanout, changes)) = frame.picture.as_ref().filter(|_| awake) else {
                effort = Effort::Any;
                continue;
            };
            // A target that is new to the CRTC has nothing yet.
            let changes = match frame.targets() == frame.former_targets {
                true => changes,
                false => &Changes::all(scanout),
            };
            for target in frame.targets().iter() {
                let prepared = self.prepare_target(target, scanout, changes);
                (effort, refusal) = (
                    effort.max(prepared.unwrap_or(Effort::Any)),
                    refusal.or(prepared.err()),
                );
            }
        }
        // DRM cannot take "no" for the removal of a framebuffer. That screen may then go dark.
        refusal
            .filter(|_| !removes || commit.adds_anything())
            .map_or(Ok(effort), Err)
    }

    pub(crate) fn show(&self, commit: &Commit<'_, Driver>) {
        // A console that is off the screen still commits its damage, to no CRTC.
        if commit.crtcs().next().is_some() && self.panic.take_disturbed() {
            self.darken_all();
            self.relight_all();
        }
        // Targets go off first: another CRTC of the commit may take them over.
        for frame in commit.crtcs().map(|(_, state)| state.data()) {
            for target in (frame.former_targets - frame.targets()).iter() {
                self.hide(target, Power::Off);
            }
        }
        for (source, state) in commit.crtcs() {
            let frame = state.data();
            for target in frame.targets().iter() {
                let Some((scanout, changes)) = &frame.picture else {
                    self.hide(target, Power::Blanked);
                    continue;
                };
                self.with(target, |screen| {
                    // The old picture's buffers are let go once the adapter has left them.
                    let _old = screen.scanout.replace(scanout.clone());
                    self.present(target, screen, changes);
                });
                self.panic.note_size(target, scanout.signal.size());
                self.panic
                    .note_power(target, Power::Lit(SourceId::from_index(source)));
            }
        }
    }

    /// Moves a cursor that the host draws. Unless that fails, it takes no lock that a frame holds.
    pub(crate) fn move_cursor(&self, frame: &Frame, position: (i32, i32)) {
        if let Some(cursor) = frame.cursor() {
            cursor.set_position(position);
            for target in frame.targets().iter() {
                if let Err(error) = self.adapter.move_cursor(target, cursor) {
                    self.with(target, |screen| self.note(screen, Err(error)));
                }
            }
        }
    }

    /// Does again what the adapter was too busy for.
    pub(crate) fn catch_up(&self) {
        if !self.behind.xchg(false, Relaxed) || self.asleep.load(Relaxed) {
            return;
        }
        // The first target that finds the adapter busy again ends the round.
        for target in (self.labels.targets()).take_while(|_| !self.behind.load(Relaxed)) {
            self.with(target, |screen| match (screen.failure, &screen.scanout) {
                (Some(EAGAIN), Some(_)) => self.present(target, screen, &Changes::NONE),
                (Some(EAGAIN), None) => self.disable(target, screen),
                _ => {}
            });
        }
    }

    /// Switches every target off for a sleep, or shows every picture again after one.
    pub(crate) fn sleep(&self, asleep: bool) {
        self.asleep.store(asleep, Relaxed);
        match asleep {
            true => self.darken_all(),
            false => self.relight_all(),
        }
    }

    fn present(&self, target: TargetId, screen: &mut Screen, changes: &Changes) {
        let awake = !self.asleep.load(Relaxed);
        let Some(scanout) = screen.scanout.as_ref().filter(|_| awake) else {
            return;
        };
        let shown = match screen.presented && screen.failure.is_none() {
            true => self.adapter.present(target, scanout, changes),
            false => (self.adapter).present(target, scanout, &Changes::all(scanout)),
        };
        screen.presented = true;
        self.note(screen, shown);
    }

    fn disable(&self, target: TargetId, screen: &mut Screen) {
        screen.presented = false;
        self.note(screen, self.adapter.disable(target));
    }

    fn note(&self, screen: &mut Screen, result: Result) {
        screen.failure = result.err();
        if result == Err(EAGAIN) {
            self.behind.store(true, Relaxed);
            self.labels.drm.schedule_refresh_in(BUSY_PAUSE_MS);
        }
    }

    fn hide(&self, target: TargetId, power: Power) {
        self.panic.note_power(target, power);
        self.with(target, |screen| {
            if screen.presented {
                self.disable(target, screen);
            }
            screen.scanout = None;
        });
    }

    fn darken_all(&self) {
        for target in self.labels.targets() {
            self.with(target, |screen| self.disable(target, screen));
        }
    }

    fn relight_all(&self) {
        for target in self.labels.targets() {
            self.with(target, |screen| {
                let dark = screen.scanout.as_ref().filter(|_| !screen.presented);
                match dark
                    .map(|scanout| self.prepare_target(target, scanout, &Changes::all(scanout)))
                {
                    Some(Ok(_)) => self.present(target, screen, &Changes::NONE),
                    Some(Err(error)) => self.labels.warn(target, fmt!("stays dark: {:?}", error)),
                    None => {}
                }
            });
        }
    }
}
