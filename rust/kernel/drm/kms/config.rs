// SPDX-License-Identifier: GPL-2.0

//! The mode configuration: a device's objects, and the work item that probes them again.

use super::{
    connector::{
        Connector,
        Slot, //
    },
    crtc::Crtc,
    object::removable::Slots,
    panic,
    plane::Plane,
    probe::{
        Connectors,
        Hotplug, //
    },
    quirks::{
        fbdev::Console,
        gate::Gate,
        master,
        wait::STEP_MS, //
    },
    setup::{
        Pitches,
        MAX_OBJECTS, //
    },
    Data,
    Driver,
    Masters, //
};
use crate::{
    bindings,
    container_of,
    drm,
    new_condvar,
    new_mutex,
    prelude::*,
    static_lock_class,
    sync::{
        atomic::{
            Acquire,
            Atomic,
            Full,
            Release, //
        },
        CondVar,
        CondVarTimeoutResult,
        Mutex,
        MutexGuard,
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

/// How often a stopped console checks whether it can start again.
const CONSOLE_RETRY_MS: Msecs = 1000;

/// Lets a work queue pick the processor.
pub(super) const ANY_CPU: c_int = bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int;

/// The objects of one device, each at its index.
///
/// # Invariants
///
/// All pointers are to initialized, DRM-managed objects of `dev`. They are freed after the
/// [`ModeConfig`] or the [`Setup`](super::Setup) that holds this.
pub(crate) struct Objects {
    pub(super) dev: *mut bindings::drm_device,
    pub(super) planes: KVec<NonNull<Plane>>,
    pub(super) crtcs: KVec<NonNull<Crtc>>,
    pub(super) slots: KVec<Slot>,
    /// Each serves the connector that has the same index in DRM.
    pub(super) encoders: KVec<*mut bindings::drm_encoder>,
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

    /// Returns the index of the slot that `connector` is in, unless it has been removed.
    pub(super) fn slot_of(&self, connector: &Connector) -> Option<usize> {
        let index = connector.slot();
        (self.slots.get(index)?.id()? == connector.id()).then_some(index)
    }

    /// Calls `f` with each connector that DRM has, also with those that have been removed.
    #[inline]
    pub(super) fn for_each_connector(&self, mut f: impl FnMut(&Connector)) {
        let mut walk = bindings::drm_connector_list_iter::default();
        // SAFETY: The device is valid, and the walk is ended below.
        unsafe { bindings::drm_connector_list_iter_begin(self.dev, &mut walk) };
        // SAFETY: The walk has begun.
        let mut next = || unsafe { bindings::drm_connector_list_iter_next(&mut walk) };
        while let Some(raw) = NonNull::new(next()) {
            // SAFETY: The walk holds a reference to the connector until its next step.
            f(unsafe { Connector::from_raw(raw.as_ptr()) });
        }
        // SAFETY: The walk has begun.
        unsafe { bindings::drm_connector_list_iter_end(&mut walk) };
    }

    /// Takes the mode configuration's mutex, which each probe holds.
    pub(super) fn lock_probes(&self) -> MutexGuard<'_, ()> {
        // SAFETY: The mutex is initialized, and lives as long as the device.
        unsafe { Mutex::from_raw(&raw mut (*self.dev).mode_config.mutex) }.lock()
    }

    /// Disables every CRTC, from the work item. It tries until that succeeds, since the state of an
    /// enabled CRTC holds framebuffers, which hold the device.
    #[inline]
    fn shut_down(&self) {
        loop {
            // SAFETY: Every object has a state, and the work item holds no mode setting lock.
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
    requested: Atomic<u64>,
    /// How many of them the work item has completed.
    #[pin]
    completed: Mutex<u64>,
    #[pin]
    completion: CondVar,
    masters: Masters,
    /// The highest id that a connector has had. The lock is held while connectors come or go.
    #[pin]
    last_connector_id: Mutex<u32>,
    /// Whether connectors have come or gone since the last hotplug event.
    slots_changed: Atomic<bool>,
    /// Whether the device has been unplugged, after which the work item switches its CRTCs off.
    pub(super) is_unplugged: Atomic<bool>,
    /// The address of the acquire context of the legacy `SETCRTC` that is under way, or zero.
    pub(super) setting_config: Atomic<usize>,
    pub(super) pitches: Pitches,
    pub(super) maps_imports_on_demand: bool,
    pub(super) panic_row: UnsafeCell<panic::Row>,
    _driver: PhantomData<fn() -> T>,
}

// SAFETY: Nothing in it is tied to a thread.
unsafe impl<T> Send for ModeConfig<T> {}

// SAFETY: The objects and the work item have locks of their own, and `panic_row` has the device's.
unsafe impl<T> Sync for ModeConfig<T> {}

impl<T: Driver> ModeConfig<T> {
    pub(super) fn new(pitches: Pitches, maps_imports_on_demand: bool) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            objects: SetOnce::new(),
            // INVARIANT: The work item starts out disabled.
            // SAFETY: `ffi_init` passes pinned memory for a delayed work item.
            work <- Opaque::ffi_init(|work| unsafe { Self::init_work(work) }),
            gate <- Gate::new(),
            queue: Atomic::new(ptr::null_mut()),
            console: Console::new(),
            blocked_commits: [const { Atomic::new(0) }; MAX_OBJECTS],
            requested: Atomic::new(0),
            completed <- new_mutex!(0),
            completion <- new_condvar!(),
            masters: Masters::new(),
            last_connector_id <- new_mutex!(0),
            slots_changed: Atomic::new(false),
            is_unplugged: Atomic::new(false),
            setting_config: Atomic::new(0),
            pitches,
            maps_imports_on_demand,
            panic_row: UnsafeCell::new(panic::Row::EMPTY),
            _driver: PhantomData,
        })
    }

    /// Initializes `work` as `INIT_DELAYED_WORK()` does, and disables it.
    ///
    /// # Safety
    ///
    /// `work` must be the pinned, unused `work` field of a `Self`.
    unsafe fn init_work(work: *mut bindings::delayed_work) {
        let name = c"kms::ModeConfig::work.timer".as_char_ptr();
        let class = static_lock_class!().as_ptr();
        let run = bindings::delayed_work_timer_fn;
        let flags = bindings::TIMER_IRQSAFE;
        // SAFETY: The timer is unused, and the name and the class are static.
        unsafe { bindings::timer_init_key(&raw mut (*work).timer, Some(run), flags, name, class) };

        let name = c"kms::ModeConfig::work".as_char_ptr();
        let class = static_lock_class!().as_ptr();
        // SAFETY: `work` is valid.
        let item = unsafe { &raw mut (*work).work };
        // SAFETY: The work item is unused, and the name and the class are static.
        unsafe { bindings::init_work_with_key(item, Some(Self::run), false, name, class) };
        // SAFETY: Both parts of `work` are now initialized.
        unsafe { bindings::disable_delayed_work(work) };
    }

    /// # Safety
    ///
    /// `dev` must be a device from a [`Setup<T>`](super::Setup), and stay valid for `'a`.
    pub(super) unsafe fn from_raw<'a>(dev: *const bindings::drm_device) -> &'a Self {
        // SAFETY: Such a device is embedded in a `drm::Device<T>`.
        unsafe { drm::Device::<T>::from_raw(dev) }
    }

    /// Calls `f` with the driver's data, unless the device is not registered or is being removed.
    pub(super) fn with_data<R>(&self, f: impl for<'a> FnOnce(&'a Data<'a, T>) -> R) -> Option<R> {
        self.gate.pass(|| {
            let dev = self.objects.as_ref()?.dev;
            // SAFETY: The device stays registered for as long as a thread is inside its gate.
            let drm = unsafe { drm::Device::<T, drm::Registered>::from_raw(dev) };
            Some(drm.registration_data_with(f))
        })?
    }

    /// Returns the CRTC with this index, once the device is registered.
    pub fn crtc(&self, index: usize) -> Option<&Crtc> {
        self.objects.as_ref()?.crtc(index)
    }

    /// Returns the connectors' slot with this index, once the device is registered.
    pub fn slot(&self, index: usize) -> Option<&Slot> {
        self.objects.as_ref()?.slots.get(index)
    }

    /// Calls `f` to add or remove connectors, and has clients told of that soon.
    ///
    /// # Safety
    ///
    /// The device must stay registered meanwhile.
    pub(super) unsafe fn change_slots(
        &self,
        f: impl FnOnce(&mut Slots<'_, T>) -> Result,
    ) -> Result {
        let objects = self.objects.as_ref().ok_or(ENODEV)?;
        let mut last_id = self.last_connector_id.lock();
        // SAFETY: The device is registered, and the lock keeps other changes out.
        let result = f(&mut unsafe { Slots::new(objects, &mut last_id) });
        // A new connector may have the index of one that was leased.
        // SAFETY: The device is one of `T`. Only its hooks run under DRM's locks.
        unsafe { master::record_leases::<T>(objects.dev) };
        self.slots_changed.store(true, Release);
        self.schedule_refresh();
        result
    }

    /// Returns who may set modes now.
    pub fn masters(&self) -> &Masters {
        &self.masters
    }

    /// Returns the `N` of `/dev/dri/cardN`, once the device is registered.
    pub fn minor(&self) -> Option<u32> {
        let dev = self.objects.as_ref()?.dev;
        // SAFETY: `dev` is the device that `self` is part of.
        let minor = unsafe { (*dev).primary };
        // SAFETY: A device that sets modes has a primary minor, whose index is constant.
        unsafe { (*minor).index }.try_into().ok()
    }

    /// Has [`Driver::refresh`] called soon. This works in interrupt context, and does nothing
    /// unless the device is registered.
    pub fn schedule_refresh(&self) {
        let work = self.work.get();
        // SAFETY: The work item is enabled only while the registration holds the device.
        unsafe { bindings::mod_delayed_work_on(ANY_CPU, bindings::system_long_wq, work, 0) };
    }

    /// Has the work item, which must be enabled, run once from its start. A flush is not enough,
    /// since [`Self::schedule_refresh`] in another thread can move the item behind it.
    pub(super) fn run_work(&self) {
        let request = self.requested.fetch_add(1, Full) + 1;
        while *self.completed.lock() < request {
            self.schedule_refresh();
            // SAFETY: The work item is initialized.
            unsafe { bindings::flush_delayed_work(self.work.get()) };
        }
    }

    /// Has [`Driver::refresh`] called after `delay_ms`. A call that is already due stays as it is.
    pub fn schedule_refresh_in(&self, delay_ms: Msecs) {
        let work = self.work.get();
        let delay = msecs_to_jiffies(delay_ms);
        // SAFETY: The work item is enabled only while the registration holds the device.
        unsafe { bindings::queue_delayed_work_on(ANY_CPU, bindings::system_long_wq, work, delay) };
    }

    /// Has [`Driver::refresh`] called, and waits for it. No hook may call this.
    ///
    /// A signal ends the wait early. The call is still made.
    pub fn refresh(&self) {
        let request = self.requested.fetch_add(1, Full) + 1;
        self.schedule_refresh();
        let mut completed = self.completed.lock();
        while *completed < request && self.gate.is_open() {
            let step = msecs_to_jiffies(STEP_MS);
            let result = self
                .completion
                .wait_interruptible_timeout(&mut completed, step);
            if matches!(result, CondVarTimeoutResult::Signal { .. }) {
                return;
            }
        }
    }

    /// Tells user space and the console of `event`, and that the `slots_changed`.
    ///
    /// # Safety
    ///
    /// This must be the work item of a registered device, with no lock held.
    unsafe fn announce(&self, objects: &Objects, event: Option<Hotplug>, slots_changed: bool) {
        match event {
            // The console is told first, so that it switches off the connectors that have gone.
            _ if slots_changed => {
                // SAFETY: The device is registered, and no lock is held.
                unsafe { bindings::drm_kms_helper_hotplug_event(objects.dev) };
                // SAFETY: This is the work item, with no lock held.
                unsafe { self.console.stop_if_oversized(self, objects) };
            }
            None => {}
            // SAFETY: The device is registered.
            Some(Hotplug::Modes) => unsafe { bindings::drm_sysfs_hotplug_event(objects.dev) },
            Some(Hotplug::Monitors) => {
                // SAFETY: This is the work item, with no lock held.
                unsafe { self.console.stop_if_oversized(self, objects) };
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
        // SAFETY: `work` is the first half of a delayed work item.
        let work = unsafe { container_of!(work, bindings::delayed_work, work) };
        // SAFETY: That is a field of a `Self`, which its registration keeps alive.
        let this = unsafe { &*container_of!(Opaque::cast_from(work), Self, work) };
        let Some(objects) = this.objects.as_ref() else {
            return;
        };
        let requested = this.requested.load(Acquire);
        let slots_changed = this.slots_changed.xchg(false, Acquire);
        let event = this.with_data(|data| {
            let _guard = objects.lock_probes();
            // SAFETY: The device is registered, and this thread holds just that mutex.
            let mut connectors = unsafe { Connectors::new(objects) };
            T::refresh(data, &mut connectors)
        });
        match event {
            // SAFETY: The work item is stopped before the device is unplugged, and holds no lock.
            Some(event) => unsafe { this.announce(objects, event, slots_changed) },
            None if this.is_unplugged.load(Acquire) => objects.shut_down(),
            // The removal has begun. Until the unplug, a flip on a CRTC that was off would get
            // `EINVAL`, where clients expect `ENODEV`.
            None => {}
        }
        *this.completed.lock() = requested;
        this.completion.notify_all();
    }
}
