// SPDX-License-Identifier: GPL-2.0

//! A platform device that software makes, together with data that borrows it.

use super::Device;
use crate::{
    bindings,
    device::Bound,
    error::to_result,
    prelude::*,
    sync::aref::ARef,
    types::{
        ForLt,
        ScopeGuard, //
    }, //
};
use core::ptr::{
    self,
    NonNull, //
};

/// A platform device with no hardware behind it, and data that lives only while it is bound.
///
/// The data may borrow the bound device, as a driver's private data does, and is dropped before the
/// device goes.
///
/// # Invariants
///
/// The `'static` in `data` stands for the life of `_binding`, and is never exposed.
pub struct Owner<F: ForLt> {
    // Fields are dropped in this order.
    data: F::Of<'static>,
    _binding: Binding,
}

impl<F: ForLt> Owner<F> {
    /// Registers a device called `name`, and makes its data with `probe`.
    ///
    /// This fails with `EBUSY` while another owner has that name. The name is free again as soon as
    /// that owner is dropped, whoever still holds a reference to its device.
    pub fn new(
        name: &CStr,
        probe: impl for<'a> FnOnce(&'a Device<Bound>) -> Result<F::Of<'a>>,
    ) -> Result<Self> {
        let binding = Binding::new(name)?;
        // SAFETY: The device is not inside `binding`, so it does not move with it, and it is bound
        // until that is dropped. `probe` works for any lifetime, so the reference can get only into
        // its result, which is dropped first.
        let device: &'static Device<Bound> = unsafe { &*binding.0.as_raw().cast() };
        // INVARIANT: `data` borrows the device of `binding`.
        Ok(Self {
            data: probe(device)?,
            _binding: binding,
        })
    }

    /// Calls `f` with the data. It must accept any lifetime, so it cannot keep the device.
    pub fn with_data<R>(&self, f: impl for<'a> FnOnce(&F::Of<'a>) -> R) -> R {
        f(&self.data)
    }
}

/// A device, and a driver of the same name that only keeps it bound.
///
/// The driver is the device's platform data. It is thus freed with the device, and not under a
/// holder of the device who is logging the driver's name.
///
/// # Invariants
///
/// Both are registered, and are bound to each other. The driver has no `unbind` file.
struct Binding(ARef<Device>);

impl Binding {
    fn new(name: &CStr) -> Result<Self> {
        let device = allocate(name)?;
        let raw = device.as_raw();
        let driver = driver_of(&device);

        // The driver comes first, because it refuses a name that is taken with no warning's trace.
        // SAFETY: The driver and its name are freed with the device, and the guard or `Self`
        // unregisters it before letting go of that. It has no code, so it needs no module.
        to_result(unsafe {
            bindings::__platform_driver_register(driver, ptr::null_mut(), ptr::null())
        })?;
        // SAFETY: The driver has just been registered.
        let unregister = || unsafe { bindings::platform_driver_unregister(driver) };
        let registered = ScopeGuard::new(unregister);
        // SAFETY: The device is new, and has not been added.
        to_result(unsafe { bindings::platform_device_add(raw) })?;
        registered.dismiss();
        // INVARIANT: Both are registered. This is dropped below unless they are bound.
        let this = Self(device);

        // Adding a device does not report a failure to bind it, and the bus may be set not to try.
        let base = this.0.as_ref().as_raw();
        // SAFETY: The device is registered.
        to_result(unsafe { bindings::device_attach(base) })?;
        // SAFETY: The device is valid. The field is written as a whole.
        let bound_to = unsafe { (&raw const (*base).driver).read_volatile() };
        // SAFETY: The driver is valid for as long as the device.
        if bound_to != unsafe { &raw mut (*driver).driver } {
            return Err(ENODEV);
        }
        Ok(this)
    }
}

impl Drop for Binding {
    fn drop(&mut self) {
        // SAFETY: By the type invariants the device is registered.
        unsafe { bindings::platform_device_del(self.0.as_raw()) };
        // SAFETY: By the type invariants the driver is registered.
        unsafe { bindings::platform_driver_unregister(driver_of(&self.0)) };
    }
}

/// Allocates a device that has its driver as its platform data. Neither is registered yet.
fn allocate(name: &CStr) -> Result<ARef<Device>> {
    // SAFETY: `name` is a C string, which the function copies.
    let raw = unsafe {
        bindings::platform_device_alloc(name.as_char_ptr(), bindings::PLATFORM_DEVID_NONE)
    };
    // SAFETY: `Device` is a transparent wrapper, and the new device's one reference is ours.
    let device = unsafe { ARef::<Device>::from_raw(NonNull::new(raw).ok_or(ENOMEM)?.cast()) };

    // The usual 32 bits would have an exporter bounce or refuse a dma-buf that lies above them.
    // SAFETY: Nobody else knows the device yet. Its `dma_mask` points to this field.
    unsafe { (*raw).platform_dma_mask = u64::MAX };
    // SAFETY: Nobody else knows the device yet.
    unsafe { (*raw).dev.coherent_dma_mask = u64::MAX };

    let mut driver = bindings::platform_driver::default();
    // SAFETY: The device is valid, and its name is part of its own allocation.
    driver.driver.name = unsafe { (*raw).name };
    driver.driver.suppress_bind_attrs = true;
    driver.driver.probe_type = bindings::probe_type_PROBE_FORCE_SYNCHRONOUS;
    let data = ptr::from_ref(&driver).cast();
    // SAFETY: The device has not been added, and `data` has this size. The function copies it.
    to_result(unsafe { bindings::platform_device_add_data(raw, data, size_of_val(&driver)) })?;
    Ok(device)
}

/// Returns the driver of a device from [`allocate`].
fn driver_of(device: &Device) -> *mut bindings::platform_driver {
    // SAFETY: The device is valid, and its platform data is set only before it is added.
    unsafe { (*device.as_raw()).dev.platform_data }.cast()
}
