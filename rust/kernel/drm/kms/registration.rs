// SPDX-License-Identifier: GPL-2.0

//! Registering a device with user space and the kernel's console, and taking it away again.

use super::{
    debugfs,
    quirks::{
        placement::Placement,
        swap::Queue, //
    },
    Data,
    Driver,
    Setup, //
};
use crate::{
    bindings,
    device,
    drm,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Relaxed,
            Release, //
        }, //
    }, //
};

/// A registered device. Dropping it unplugs the device and then disables every CRTC.
///
/// No hook is called for that, so a driver switches its hardware off first.
///
/// # Examples
///
/// Telling a driver's data that the system is going to sleep:
///
/// ```
/// use kernel::drm::kms::{Data, Driver, Registration};
///
/// fn suspend<T: Driver>(card: &Registration<'_, T>, switch_off: impl Fn(&Data<'_, T>)) {
///     card.with_data(|data| switch_off(data));
/// }
/// ```
///
/// # Invariants
///
/// The device came from a [`Setup`], its work item is enabled, and its gate is open.
pub struct Registration<'a, T: Driver> {
    // The fields are dropped in this order.
    inner: drm::Registration<'a, T>,
    _shutdown: Shutdown<T>,
    _queue: Queue,
    placement: Option<Placement>,
}

impl<'a, T: Driver> Registration<'a, T> {
    /// Registers the device, probes its connectors and starts the framebuffer console on it.
    ///
    /// `parent` must be the device that `setup` was made for.
    ///
    /// # Safety
    ///
    /// As for [`drm::Registration::new`], the result must be dropped before `'a` ends.
    pub unsafe fn new(
        parent: &'a device::Device<device::Bound>,
        setup: Setup<T>,
        data: impl PinInit<Data<'a, T>, Error>,
    ) -> Result<Self> {
        let queue = Queue::new(T::INFO.name)?;
        let is_virtual = setup.is_virtual;
        let unregistered = setup.finish()?;
        // SAFETY: The fields of `Self` are dropped in their order, and locals in the reverse of
        // theirs. So the device is no longer registered when the placement is dropped.
        let place = || unsafe { Placement::new(&unregistered, parent) };
        let placement = is_virtual.then(place).transpose()?;
        // SAFETY: The caller drops `Self`, and with it this registration.
        let inner = unsafe { drm::Registration::new(parent, unregistered, data, 0) }?;
        inner.device().queue.store(queue.0.as_ptr(), Relaxed);
        inner.device().gate.open();
        // SAFETY: The work item was disabled once, and `drop` disables it again.
        unsafe { bindings::enable_delayed_work(inner.device().work.get()) };
        // INVARIANT: The gate was just opened, and the work item enabled.
        let this = Self {
            _shutdown: Shutdown(inner.device().into()),
            _queue: queue,
            inner,
            placement,
        };

        let drm = this.inner.device();
        if let Some(placement) = &this.placement {
            // SAFETY: The device has just been registered.
            unsafe { placement.announce() }?;
        }
        debugfs::add_files(drm);
        drm.console.start_soon();
        drm.refresh();
        Ok(this)
    }

    /// Calls `f` with the driver's data.
    pub fn with_data<R>(&self, f: impl for<'b> FnOnce(&'b Data<'b, T>) -> R) -> R {
        // SAFETY: The device stays registered, and its parent bound, for as long as `self` exists.
        unsafe { self.inner.device().assume_ctx::<drm::Registered>() }.registration_data_with(f)
    }

    /// Removes the connectors of the slots in `mask`, which must be removable. No hook may call this.
    ///
    /// One that is bound to a CRTC stays so until a client switches that off. DRM refuses any other
    /// commit that names it. [`Driver::refresh`] and a hotplug event follow soon.
    pub fn remove_connectors(&self, mask: u32) -> Result {
        // SAFETY: The device stays registered for as long as `self` exists.
        unsafe { self.inner.device().change_slots(|slots| slots.vacate(mask)) }
    }

    /// Gives each empty slot in `mask` a new connector like its first one, or fails and gives none.
    /// No hook may call this. [`Driver::refresh`] and a hotplug event follow soon.
    ///
    /// It gives `ENOSPC` if the device would have more than [`MAX_OBJECTS`] connectors, with the
    /// removed ones that are still in use.
    ///
    /// [`MAX_OBJECTS`]: super::setup::MAX_OBJECTS
    pub fn add_connectors(&self, mask: u32) -> Result {
        // SAFETY: The device stays registered for as long as `self` exists.
        unsafe { self.inner.device().change_slots(|slots| slots.fill(mask)) }
    }
}

impl<T: Driver> Drop for Registration<'_, T> {
    fn drop(&mut self) {
        // This also ends each wait for a fence, which may be holding up hooks and the work item.
        self.inner.device().gate.shut();
        // SAFETY: By the type invariants the work item is initialized.
        unsafe { bindings::disable_delayed_work_sync(self.inner.device().work.get()) };
    }
}

/// Disables every CRTC when it is dropped, which lets go of the framebuffers and so of the device.
///
/// # Invariants
///
/// By then the device has been unplugged, and its work item disabled once.
struct Shutdown<T: Driver>(ARef<drm::Device<T>>);

impl<T: Driver> Drop for Shutdown<T> {
    fn drop(&mut self) {
        // The commit waits interruptibly, so it is left to the work item, which gets no signals.
        self.0.is_unplugged.store(true, Release);
        let work = self.0.work.get();
        // SAFETY: The work item is disabled again below, while `self` holds the device.
        unsafe { bindings::enable_delayed_work(work) };
        self.0.run_work();
        // SAFETY: The work item is initialized.
        unsafe { bindings::disable_delayed_work_sync(work) };
    }
}
