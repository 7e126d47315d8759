// SPDX-License-Identifier: GPL-2.0

//! The virtio driver trait, and the bus callbacks behind it.

use super::{
    Device,
    IdTable,
    Transport, //
};
use crate::{
    bindings,
    container_of,
    device,
    driver,
    error::{
        from_result,
        to_result, //
    },
    prelude::*,
    static_lock_class,
    types::Opaque,
    ThisModule, //
};
use core::ptr;

/// The virtio driver trait.
///
/// # Examples
///
/// ```
/// # use kernel::{device::Core, virtio};
/// struct MyDriver;
///
/// kernel::virtio_device_table!(TABLE, [virtio::DeviceId::GPU]);
///
/// impl virtio::Driver for MyDriver {
///     type Data<'bound> = &'bound virtio::Queue;
///     const ID_TABLE: virtio::IdTable = &TABLE;
///     const FEATURES: &'static [u32] = &[];
///
///     fn probe<'bound>(
///         _dev: &'bound virtio::Device<Core<'_>>,
///         transport: &'bound virtio::Transport,
///     ) -> impl PinInit<Self::Data<'bound>, Error> + 'bound {
///         Ok(&transport.control)
///     }
/// }
/// ```
pub trait Driver {
    /// The driver's data for one device. At unbind it is dropped while the device still runs.
    type Data<'bound>: Send + Sync + 'bound;

    /// The devices that the driver supports.
    const ID_TABLE: IdTable;

    /// The device-specific feature bits that the driver understands.
    const FEATURES: &'static [u32];

    /// Returns whether the driver wants a device that offers these of the first 64 feature bits.
    fn accepts(_dev: &Device, _offered: u64) -> bool {
        true
    }

    /// Takes on a device, whose queues are ready for use.
    fn probe<'bound>(
        dev: &'bound Device<device::Core<'_>>,
        transport: &'bound Transport,
    ) -> impl PinInit<Self::Data<'bound>, Error> + 'bound;

    /// Called after the configuration space has changed, from a work item: it may sleep.
    ///
    /// A change during the call causes another call. It never runs beside another callback.
    fn config_changed(_this: Pin<&Self::Data<'_>>) {}

    /// Called before system sleep. The device is reset afterwards, and its queues give `ENODEV`.
    fn freeze(_this: Pin<&Self::Data<'_>>) -> Result {
        Ok(())
    }

    /// Called after system sleep, with empty queues on a device that remembers nothing.
    fn restore(_this: Pin<&Self::Data<'_>>) -> Result {
        Ok(())
    }

    /// Called before a reboot or power-off. The device is reset afterwards.
    fn shutdown(_this: Pin<&Self::Data<'_>>) {}
}

/// An adapter for the registration of virtio drivers.
pub struct Adapter<T: Driver>(T);

// SAFETY:
// - `bindings::virtio_driver` is a C type declared as `repr(C)`.
// - `T::Data` is the type of the driver's device private data.
// - `DEVICE_DRIVER_OFFSET` is the byte offset of the embedded `struct device_driver`.
unsafe impl<T: Driver> driver::DriverLayout for Adapter<T> {
    type DriverType = bindings::virtio_driver;
    type DriverData<'bound> = T::Data<'bound>;
    const DEVICE_DRIVER_OFFSET: usize = core::mem::offset_of!(Self::DriverType, driver);
}

// SAFETY: `unregister_virtio_driver()` is valid after a successful `__register_virtio_driver()`.
unsafe impl<T: Driver> driver::RegistrationOps for Adapter<T> {
    unsafe fn register(
        vdrv: &Opaque<Self::DriverType>,
        name: &'static CStr,
        module: &'static ThisModule,
    ) -> Result {
        {
            // SAFETY: Nothing else uses the initialized structure before it is registered.
            let vdrv = unsafe { &mut *vdrv.get() };
            vdrv.driver.name = name.as_char_ptr();
            vdrv.id_table = T::ID_TABLE.as_ptr();
            vdrv.feature_table = T::FEATURES.as_ptr();
            vdrv.feature_table_size = T::FEATURES.len().try_into()?;
            vdrv.validate = Some(validate_callback::<T>);
            vdrv.probe = Some(Self::probe_callback);
            vdrv.remove = Some(Self::remove_callback);
            vdrv.config_changed = Some(config_changed_callback);
            vdrv.freeze = Some(Self::freeze_callback);
            vdrv.restore = Some(Self::restore_callback);
            vdrv.shutdown = Some(Self::shutdown_callback);
        }

        // SAFETY: The caller keeps `vdrv` pinned and valid until it is unregistered.
        to_result(unsafe { bindings::__register_virtio_driver(vdrv.get(), module.as_ptr()) })
    }

    unsafe fn unregister(vdrv: &Opaque<Self::DriverType>) {
        // SAFETY: The caller has registered `vdrv`.
        unsafe { bindings::unregister_virtio_driver(vdrv.get()) }
    }
}

/// The bus's state for a bound device, in the `priv` field of `struct virtio_device`.
///
/// # Invariants
///
/// `config_work` is initialized. It is pending or running only while the driver's data is set.
#[pin_data]
pub(super) struct Binding {
    #[pin]
    pub(super) transport: Transport,
    #[pin]
    config_work: Opaque<bindings::work_struct>,
}

impl Binding {
    /// Returns the binding of `vdev`.
    ///
    /// # Safety
    ///
    /// For all of `'a`, `vdev` must have the binding that [`Adapter`] gave it during probe.
    pub(super) unsafe fn of<'a>(vdev: *mut bindings::virtio_device) -> &'a Self {
        // SAFETY: By the safety requirements, `priv` points to a live binding.
        unsafe { &*(*vdev).priv_.cast() }
    }

    /// Waits for [`Driver::config_changed`], and keeps it from running until it is enabled again.
    fn disable_config_work(&self) {
        // SAFETY: The work item is initialized by the type invariant.
        unsafe { bindings::disable_work_sync(self.config_work.get()) };
    }

    fn enable_config_work(&self) {
        // SAFETY: The work item is initialized by the type invariant.
        unsafe { bindings::enable_work(self.config_work.get()) };
    }

    fn queue_config_work(&self) {
        let cpu = bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int;
        // SAFETY: The work item is initialized, and is disabled before the binding is freed.
        unsafe { bindings::queue_work_on(cpu, bindings::system_long_wq, self.config_work.get()) };
    }

    /// Resets the device, then frees its binding.
    ///
    /// # Safety
    ///
    /// `vdev` must have a binding that the driver no longer refers to.
    #[inline]
    unsafe fn destroy(vdev: *mut bindings::virtio_device) {
        // SAFETY: The device has a binding, which is not freed before the next statement.
        unsafe { Self::of(vdev) }.transport.stop();
        // SAFETY: With the queues gone no interrupt reads `priv`, which came from `into_raw()`.
        drop(unsafe { KBox::<Self>::from_raw((*vdev).priv_.cast()) });
        // SAFETY: `vdev` is valid, and `priv` belongs to its driver.
        unsafe { (*vdev).priv_ = ptr::null_mut() };
    }
}

/// Has a device that the driver turns down reset, for the next driver.
///
/// The core marks such a device as failed and does not reset it, and a strict one then takes no
/// driver at all. The first thing to run after that mark is the release of managed resources.
///
/// # Safety
///
/// `vdev` must be a device whose probe is about to fail.
#[inline]
unsafe fn reset_after_failure(vdev: *mut bindings::virtio_device) {
    /// # Safety
    ///
    /// `vdev` must be a valid device that has no queues.
    #[inline]
    unsafe extern "C" fn reset(vdev: *mut c_void) {
        // SAFETY: The device is valid, and no queue is left to be used.
        unsafe { bindings::virtio_reset_device(vdev.cast()) };
        // SAFETY: The device has just been reset. This is how the virtio core leaves a new one.
        unsafe { bindings::virtio_add_status(vdev.cast(), bindings::VIRTIO_CONFIG_S_ACKNOWLEDGE) };
    }

    // With no memory for the action, the device stays marked.
    // SAFETY: The action runs as the probe ends, under the device's lock.
    unsafe { bindings::devm_add_action(&raw mut (*vdev).dev, Some(reset), vdev.cast()) };
}

extern "C" fn validate_callback<T: Driver>(vdev: *mut bindings::virtio_device) -> c_int {
    // Indirect descriptors are allocated for each request. With an admin queue, Linux before 7.3
    // crashes at a reset of a device that has no queues. The others change the layout of the ring
    // or of a notification from the one that a panic relies on.
    const DECLINED: [u32; 5] = [
        bindings::VIRTIO_RING_F_INDIRECT_DESC,
        bindings::VIRTIO_F_ADMIN_VQ,
        bindings::VIRTIO_F_RING_PACKED,
        bindings::VIRTIO_F_IN_ORDER,
        bindings::VIRTIO_F_NOTIFICATION_DATA,
    ];
    // This comes first, because a device that is turned down is reset too.
    for bit in DECLINED {
        // SAFETY: The features are not final until this callback has returned.
        unsafe { bindings::__virtio_clear_bit(vdev, bit) };
    }

    // SAFETY: The bus passes a valid device.
    let dev = unsafe { &*vdev.cast::<Device>() };
    let mut offered = [0; bindings::VIRTIO_FEATURES_U64S as usize];
    // SAFETY: The device's lock is held, and `offered` has room for all features.
    unsafe { bindings::virtio_get_features(vdev, offered.as_mut_ptr()) };
    // SAFETY: The device is valid, and the bit is within its features.
    let is_modern = unsafe { bindings::__virtio_test_bit(vdev, bindings::VIRTIO_F_VERSION_1) };
    // A transport with its own mapping operations takes neither physical nor DMA addresses.
    // SAFETY: The device is valid, and the field is constant.
    let maps_itself = !unsafe { (*vdev).map }.is_null();
    if !is_modern || maps_itself || !T::accepts(dev, offered[0]) {
        // SAFETY: The probe fails with this result.
        unsafe { reset_after_failure(vdev) };
        return ENODEV.to_errno();
    }
    0
}

extern "C" fn config_changed_callback(vdev: *mut bindings::virtio_device) {
    // SAFETY: The core reports changes only between a successful probe and the start of removal.
    unsafe { Binding::of(vdev) }.queue_config_work();
}

impl<T: Driver> Adapter<T> {
    /// Returns the binding and the driver's data of `vdev`.
    ///
    /// # Safety
    ///
    /// `vdev` must have been probed by `T`, and must not be removed during `'a`.
    unsafe fn bound<'a>(vdev: *mut bindings::virtio_device) -> (&'a Binding, Pin<&'a T::Data<'a>>) {
        // SAFETY: The device stays bound for `'a`.
        let dev = unsafe { &*vdev.cast::<Device<device::BoundInternal>>() };
        // SAFETY: `probe_callback` has set data of this type.
        let data = unsafe { dev.as_ref().drvdata_borrow() };
        // SAFETY: `probe_callback` has set the binding.
        (unsafe { Binding::of(vdev) }, data)
    }

    extern "C" fn probe_callback(vdev: *mut bindings::virtio_device) -> c_int {
        // SAFETY: The bus passes a valid device, with its lock held.
        let dev = unsafe { &*vdev.cast::<Device<device::CoreInternal<'_>>>() };

        let result = from_result(|| {
            // SAFETY: The transport is freed before the probe fails or the removal ends.
            let bound = unsafe { &*vdev.cast::<Device<device::Bound>>() };
            let name = c"virtio::Binding::config_work".as_char_ptr();
            let class = static_lock_class!().as_ptr();
            // INVARIANT: The work item is initialized, and is first queued after probe.
            let binding = try_pin_init!(Binding {
                transport <- Transport::new(bound),
                // SAFETY: `slot` is valid for writes, and the name and the class are static.
                config_work <- Opaque::ffi_init(|slot| unsafe {
                    bindings::init_work_with_key(slot, Some(Self::config_work), false, name, class)
                }),
            });
            let binding = KBox::pin_init(binding, GFP_KERNEL)?;
            // SAFETY: The binding is never moved out of its box.
            let binding = KBox::into_raw(unsafe { Pin::into_inner_unchecked(binding) });
            // SAFETY: `priv` belongs to the driver of the device.
            unsafe { (*vdev).priv_ = binding.cast() };

            // SAFETY: The binding is freed only after the driver's data has been dropped.
            let transport = unsafe { &(*binding).transport };
            // SAFETY: The core has negotiated the features, and the binding is in place.
            unsafe { transport.start() }
                .and_then(|()| dev.as_ref().set_drvdata(T::probe(dev, transport)))
                // SAFETY: There is no driver data that could refer to the binding.
                .inspect_err(|_| unsafe { Binding::destroy(vdev) })?;
            Ok(0)
        });
        if result != 0 {
            // SAFETY: The probe fails with this result.
            unsafe { reset_after_failure(vdev) };
        }
        result
    }

    extern "C" fn remove_callback(vdev: *mut bindings::virtio_device) {
        // SAFETY: The bus passes a valid device, with its lock held.
        let dev = unsafe { &*vdev.cast::<Device<device::CoreInternal<'_>>>() };

        // SAFETY: Removal follows a successful probe.
        unsafe { Binding::of(vdev) }.disable_config_work();
        // The core expects a reset device on return, so the data cannot wait for the driver core
        // to drop it.
        //
        // SAFETY: `probe_callback` set data of this type, and no callback is using it.
        drop(unsafe { dev.as_ref().drvdata_obtain::<T::Data<'_>>() });
        // SAFETY: The driver's data is gone.
        unsafe { Binding::destroy(vdev) };
    }

    extern "C" fn config_work(work: *mut bindings::work_struct) {
        // SAFETY: This function is only ever given to the work item of a binding.
        let binding = unsafe { &*container_of!(Opaque::cast_from(work), Binding, config_work) };
        // SAFETY: The work item is disabled before removal drops the data.
        let (_, data) = unsafe { Self::bound(binding.transport.device().as_raw()) };
        T::config_changed(data);
    }

    extern "C" fn freeze_callback(vdev: *mut bindings::virtio_device) -> c_int {
        // SAFETY: The PM core keeps a device bound during its callbacks.
        let (binding, data) = unsafe { Self::bound(vdev) };

        binding.disable_config_work();
        let result = T::freeze(data);
        // The core holds new changes back until the device runs again.
        binding.enable_config_work();
        match result {
            Ok(()) => binding.transport.stop(),
            // Disabling the work item may have cancelled a change.
            Err(_) => binding.queue_config_work(),
        }
        from_result(|| result.map(|()| 0))
    }

    extern "C" fn restore_callback(vdev: *mut bindings::virtio_device) -> c_int {
        // SAFETY: The PM core keeps a device bound during its callbacks.
        let (binding, data) = unsafe { Self::bound(vdev) };

        from_result(|| {
            // SAFETY: The core has reset the device and negotiated the features again.
            unsafe { binding.transport.start() }?;
            T::restore(data).map(|()| 0)
        })
    }

    extern "C" fn shutdown_callback(vdev: *mut bindings::virtio_device) {
        // SAFETY: The bus calls this for a bound device, with its lock held.
        let (binding, data) = unsafe { Self::bound(vdev) };

        binding.disable_config_work();
        T::shutdown(data);
        binding.transport.stop();
    }
}
