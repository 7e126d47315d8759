// SPDX-License-Identifier: GPL-2.0

//! Carrying commits out on the adapter's targets, and showing them again after a panic or a sleep.

use super::{
    panic::{
        Panic,
        Power, //
    },
    picture,
    Driver,
    Labels, //
};
use crate::{
    adapter::{
        Adapter,
        Changes,
        Scanout, //
    },
    network::MAX_TARGETS, //
};
use kernel::{
    drm::kms::{
        indices,
        Check,
        Commit, //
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
    /// Whether the last frame failed, which leaves an unknown part of it on the screen.
    failed: bool,
}

/// What the targets are meant to show.
#[pin_data]
pub(super) struct Screens<'a> {
    /// What a panic needs to know of the screens, which it reads with no lock.
    pub(super) panic: Panic,
    /// Each lock also orders the adapter's work on its target.
    #[pin]
    targets: [Mutex<Screen>; MAX_TARGETS],
    asleep: Atomic<bool>,
    labels: Labels,
    adapter: Arc<dyn Adapter + 'a>,
}

impl<'a> Screens<'a> {
    pub(super) fn new(labels: Labels, adapter: Arc<dyn Adapter + 'a>) -> impl PinInit<Self> {
        pin_init!(Self {
            targets <- pin_init::pin_init_array_from_fn(|_| new_mutex!(Screen::default())),
            asleep: Atomic::new(false),
            panic: Panic::new(labels.targets().len()),
            labels,
            adapter,
        })
    }

    fn with(&self, target: u8, f: impl FnOnce(&mut Screen)) {
        if let Some(screen) = self.targets.get(usize::from(target)) {
            f(&mut screen.lock());
        }
    }

    pub(super) fn prepare(&self, commit: &mut Check<'_, Driver>) -> Result {
        let awake = !self.asleep.load(Relaxed);
        for crtc in indices(commit.crtcs()) {
            let picture = picture::of(commit, crtc, self.labels.profile.windowed)?;
            let frame = commit.data_mut(crtc)?;
            frame.picture = picture;
            if let Some(scanout) = frame.scanout().filter(|_| awake) {
                let mut targets = frame.targets().iter();
                targets.try_for_each(|target| self.adapter.prepare(target, scanout))?;
            }
        }
        Ok(())
    }

    pub(super) fn show(&self, commit: &Commit<'_, Driver>) {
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
                self.panic.note_power(target, Power::Lit(source as u8));
            }
        }
    }

    /// Switches every target off for a sleep, or shows every picture again after one.
    pub(super) fn sleep(&self, asleep: bool) {
        self.asleep.store(asleep, Relaxed);
        match asleep {
            true => self.darken_all(),
            false => self.relight_all(),
        }
    }

    fn present(&self, target: u8, screen: &mut Screen, changes: &Changes) {
        let awake = !self.asleep.load(Relaxed);
        let Some(scanout) = screen.scanout.as_ref().filter(|_| awake) else {
            return;
        };
        let shown = match screen.presented && !screen.failed {
            true => self.adapter.present(target, scanout, changes),
            false => (self.adapter).present(target, scanout, &Changes::all(scanout)),
        };
        screen.failed = shown.is_err();
        screen.presented = true;
    }

    fn hide(&self, target: u8, power: Power) {
        self.panic.note_power(target, power);
        self.with(target, |screen| {
            if core::mem::take(&mut screen.presented) {
                self.adapter.disable(target);
            }
            screen.scanout = None;
        });
    }

    fn darken_all(&self) {
        for target in self.labels.targets() {
            self.with(target, |screen| {
                screen.presented = false;
                self.adapter.disable(target);
            });
        }
    }

    fn relight_all(&self) {
        for target in self.labels.targets() {
            self.with(target, |screen| {
                let dark = screen.scanout.as_ref().filter(|_| !screen.presented);
                match dark.map(|scanout| self.adapter.prepare(target, scanout)) {
                    Some(Ok(())) => self.present(target, screen, &Changes::NONE),
                    Some(Err(error)) => self.labels.warn(target, fmt!("stays dark: {:?}", error)),
                    None => {}
                }
            });
        }
    }
}
