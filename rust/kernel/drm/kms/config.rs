// SPDX-License-Identifier: GPL-2.0

//! The mode configuration: a device's objects, and the work item that probes them again.

use super::{
    object::{
        connector::Connector,
        crtc::Crtc,
        plane::Plane,
        probe::{
            Connectors,
            Hotplug, //
        }, //
    },
    panic,
    quirks::{
        fbdev::Console,
        gate::Gate,
        wait::STEP_MS, //
    },
    setup::MAX_OBJECTS,
    Driver,
    Masters, //
};
use crate::{
    bindings,
    container_of,
    new_condvar,
    new_mutex,
    prelude::*,
    static_lock_class,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Full, //
        },
        CondVar,
        CondVarTimeoutResult,
        Mutex,
        SetOnce, //
    },
    time::{
        delay::fsleep,
        msecs_to_jiffies,
        Delta,
        Msecs, //
    },
    types::Opaque, //
};
use core::{
    cell::UnsafeCell,
    marker::PhantomData,
    ptr::{
        self,
        NonNull, //
    }, //
};

/// How often a stopped console looks whether it can start again.
const CONSOLE_RETRY_MS: Msecs = 1000;

/// The objects of one device, each at its index.
///
/// # Invariants
///
/// All pointers are to initialized, DRM-managed objects of `dev`. They are freed after the
/// [`ModeConfig`] or the [`Setup`](super::Setup) that holds this.
pub(super) struct Objects {
    pub(super) dev: *mut bindings::drm_device,
    pub(super) planes: KVec<NonNull<Plane>>,
    pub(super) crtcs: KVec<NonNull<Crtc>>,
    pub(super) encoders: KVec<NonNull<bindings::drm_encoder>>,
    pub(super) connectors: KVec<NonNull<Connector>>,
    pub(super) private: *mut bindings::drm_private_obj,
}

impl Objects {
    fn get<O>(list: &[NonNull<O>], index: usize) -> Option<&O> {
        // SAFETY: By the type invariants the object outlives the list.
        list.get(index).map(|object| unsafe { object.as_ref() })
    }

    pub(super) fn plane(&self, index: usize) -> Option<&Plane> {
        Self::get(&self.planes, index)
    }

    pub(super) fn crtc(&self, index: usize) -> Option<&Crtc> {
        Self::get(&self.crtcs, index)
    }

    pub(super) fn connector(&self, index: usize) -> Option<&Connector> {
        Self::get(&self.connectors, index)
    }

    /// Disables every CRTC of a device that has been registered. This must not fail: the state of
    /// a lit one holds framebuffers, which hold the device.
    #[inline]
    fn shut_down(&self) {
        loop {
            // SAFETY: The registration holds the device, whose objects have had their states since
            // `Setup::finish`. The work item holds no mode setting lock.
            unsafe { bindings::drm_atomic_helper_shutdown(self.dev) };
            let mut crtcs = (0..self.crtcs.len()).filter_map(|index| self.crtc(index));
            if !crtcs.any(Crtc::is_enabled) {
                return;
            }
            fsleep(Delta::from_millis(100));
        }
    }
}

/// The [`Data`](crate::drm::Driver::Data) of every device that sets modes.
///
/// # Invariants
///
/// - `objects`, once set, are those of the device that `self` is part of.
/// - `work` is initialized. It is enabled only while the device's
///   [`Registration`](super::Registration) exists, which holds the device.
/// - `gate` is open only while that registration exists, and `queue` is then its work queue.
/// - `panic_row` is used only under the device's panic lock.
#[pin_data]
pub struct ModeConfig<T> {
    pub(super) objects: SetOnce<Objects>,
    #[pin]
    pub(super) work: Opaque<bindings::delayed_work>,
    #[pin]
    pub(super) gate: Gate,
    pub(super) queue: Atomic<*mut bindings::workqueue_struct>,
    pub(super) console: Console,
    /// By CRTC: how many commits are waiting for its last one, and cannot let go of their locks.
    pub(super) blocked_commits: [Atomic<usize>; MAX_OBJECTS],
    /// How many calls of [`Self::refresh`] there have been.
    asked: Atomic<u64>,
    /// How many of them the work item has answered.
    #[pin]
    answered: Mutex<u64>,
    #[pin]
    has_answered: CondVar,
    masters: Masters,
    /// The address of the acquire context of the legacy `SETCRTC` that is under way, or zero.
    pub(super) setting_config: Atomic<usize>,
    pub(super) pitch_align: u32,
    pub(super) panic_row: UnsafeCell<panic::Row>,
    _driver: PhantomData<fn() -> T>,
}

// SAFETY: Nothing in it is tied to a thread.
unsafe impl<T> Send for ModeConfig<T> {}

// SAFETY: The objects and the work item have locks of their own, and `panic_row` has the device's.
unsafe impl<T> Sync for ModeConfig<T> {}

impl<T: Driver> ModeConfig<T> {
    pub(super) fn new(pitch_align: u32) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            objects: SetOnce::new(),
            // INVARIANT: The work item starts out disabled.
            // SAFETY: `work` is pinned memory for a delayed work item, whose timer the workqueue code
            // needs set up like this. The names and keys are static.
            work <- Opaque::ffi_init(|work: *mut bindings::delayed_work| unsafe {
                bindings::timer_init_key(
                    &raw mut (*work).timer,
                    Some(bindings::delayed_work_timer_fn),
                    bindings::TIMER_IRQSAFE,
                    c"kms::ModeConfig::work.timer".as_char_ptr(),
                    static_lock_class!().as_ptr(),
                );
                bindings::init_work_with_key(
                    &raw mut (*work).work,
                    Some(Self::run),
                    false,
                    c"kms::ModeConfig::work".as_char_ptr(),
                    static_lock_class!().as_ptr(),
                );
                bindings::disable_delayed_work(work);
            }),
            gate <- Gate::new(),
            queue: Atomic::new(ptr::null_mut()),
            console: Console::new(),
            blocked_commits: [const { Atomic::new(0) }; MAX_OBJECTS],
            asked: Atomic::new(0),
            answered <- new_mutex!(0),
            has_answered <- new_condvar!(),
            masters: Masters::new(),
            setting_config: Atomic::new(0),
            pitch_align,
            panic_row: UnsafeCell::new(panic::Row::EMPTY),
            _driver: PhantomData,
        })
    }

    /// Returns the CRTC with this index, once the device is registered.
    pub fn crtc(&self, index: usize) -> Option<&Crtc> {
        self.objects.as_ref()?.crtc(index)
    }

    /// Returns the connector with this index, once the device is registered.
    pub fn connector(&self, index: usize) -> Option<&Connector> {
        self.objects.as_ref()?.connector(index)
    }

    /// Returns who may set modes now.
    pub fn masters(&self) -> &Masters {
        &self.masters
    }

    /// Returns the `N` of `/dev/dri/cardN`, once the device is registered.
    pub fn minor(&self) -> Option<u32> {
        let dev = self.objects.as_ref()?.dev;
        // SAFETY: The primary minor lives as long as the device, and its index is constant.
        unsafe {
            (*NonNull::new((*dev).primary)?.as_ptr())
                .index
                .try_into()
                .ok()
        }
    }

    /// Has [`Driver::refresh`] called soon. This works in interrupt context, and does nothing
    /// unless the device is registered.
    pub fn schedule_refresh(&self) {
        let cpu = bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int;
        // SAFETY: By the type invariants the work item is initialized, and is either disabled, so
        // that this does nothing, or is disabled and waited for before the device can go.
        unsafe { bindings::mod_delayed_work_on(cpu, bindings::system_long_wq, self.work.get(), 0) };
    }

    /// The same after `delay_ms`. A call that is already due stays as it is.
    pub fn schedule_refresh_in(&self, delay_ms: Msecs) {
        // SAFETY: By the type invariants the work item is initialized, and is either disabled, so
        // that this does nothing, or is disabled and waited for before the device can go.
        unsafe {
            bindings::queue_delayed_work_on(
                bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int,
                bindings::system_long_wq,
                self.work.get(),
                msecs_to_jiffies(delay_ms),
            )
        };
    }

    /// Has [`Driver::refresh`] called, and waits for it. No hook may call this.
    ///
    /// A signal ends the wait early. The call is still made.
    pub fn refresh(&self) {
        let ticket = self.asked.fetch_add(1, Full) + 1;
        self.schedule_refresh();
        let mut answered = self.answered.lock();
        while *answered < ticket && self.gate.is_open() {
            let step = msecs_to_jiffies(STEP_MS);
            let result = self
                .has_answered
                .wait_interruptible_timeout(&mut answered, step);
            if matches!(result, CondVarTimeoutResult::Signal { .. }) {
                return;
            }
        }
    }

    /// Tells user space and the console of `event`.
    ///
    /// # Safety
    ///
    /// This must be the work item of a registered device, with no lock held.
    unsafe fn announce(&self, objects: &Objects, event: Option<Hotplug>) {
        match event {
            None => {}
            // SAFETY: The device is registered.
            Some(Hotplug::Modes) => unsafe { bindings::drm_sysfs_hotplug_event(objects.dev) },
            Some(Hotplug::Monitors) => {
                // SAFETY: This is the work item, with no lock held.
                unsafe { self.console.stop_if_oversized::<T>(objects) };
                // SAFETY: The device is registered, and no lock is held.
                unsafe { bindings::drm_kms_helper_hotplug_event(objects.dev) };
            }
        }
        // SAFETY: This is the work item, with no lock held.
        if !unsafe { self.console.resume(objects) } {
            self.schedule_refresh_in(CONSOLE_RETRY_MS);
        }
    }

    /// # Safety
    ///
    /// `work` must be the enabled work item of a `Self`.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: The work item is embedded in a `Self`, which its registration keeps alive.
        let this = unsafe {
            let work = container_of!(work, bindings::delayed_work, work);
            &*container_of!(Opaque::cast_from(work), Self, work)
        };
        let Some(objects) = this.objects.as_ref() else {
            return;
        };
        let asked = this.asked.load(Acquire);
        // SAFETY: By the type invariants the device has been registered. The connectors are lent
        // out only while the mutex is held, and a work item holds no other lock.
        let event = unsafe {
            super::with_data::<T, _>(objects.dev, |data| {
                bindings::mutex_lock(&raw mut (*objects.dev).mode_config.mutex);
                let event = T::refresh(data, &mut Connectors::new(objects));
                bindings::mutex_unlock(&raw mut (*objects.dev).mode_config.mutex);
                event
            })
        };
        match event {
            // SAFETY: The work item is stopped before the device is unplugged, and holds no lock.
            Some(event) => unsafe { this.announce(objects, event) },
            // The device is being removed.
            None => objects.shut_down(),
        }
        *this.answered.lock() = asked;
        this.has_answered.notify_all();
    }
}
