// SPDX-License-Identifier: GPL-2.0

//! Abstractions for the virtio bus.
//!
//! A [`Driver`] names its features and queues, and gets a running [`Transport`] in
//! [`Driver::probe`]. The bus owns the transport: it resets the device before it frees a queue,
//! and sets the queues up again after system sleep.
//!
//! The device sees two kinds of memory, and dropping a value frees neither too early:
//!
//! - Requests and replies are copied to and from buffers that belong to their [`Queue`].
//! - Pages that the device reads between requests are held by a [`Loan`]. Only a reset ends
//!   it, or a reply in which a GPU device says that the resource named by the driver is gone.
//!
//! Requests are not inspected. So a driver must send the addresses of a loan only for that resource,
//! and not after it has asked for the resource to be destroyed.
//!
//! Only devices that follow virtio 1.0 or later are supported.
//!
//! The virtio core may be a module, while this crate is built in. So every function here that calls
//! into it is generic or `#[inline]`, which compiles it into the driver and not into this crate.
//!
//! C header: [`include/linux/virtio.h`](srctree/include/linux/virtio.h)

use crate::{
    bindings,
    device,
    device_id::RawDeviceId,
    prelude::*,
    sync::aref::AlwaysRefCounted,
    types::Opaque, //
};
use core::{
    marker::PhantomData,
    mem::offset_of,
    ptr::NonNull, //
};

mod driver;
pub mod gpu;
mod loan;
mod panic;
mod queue;
mod ring;
mod transport;

pub use self::{
    driver::{
        Adapter,
        Driver, //
    },
    loan::{
        Loan,
        Segment, //
    },
    panic::CrashContext,
    queue::{
        Queue,
        Reply,
        Session,
        Ticket, //
    },
    transport::Transport,
};

/// A kind of virtio device (`struct virtio_device_id`).
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct DeviceId(bindings::virtio_device_id);

impl DeviceId {
    /// A GPU device of any vendor.
    pub const GPU: Self = Self(bindings::virtio_device_id {
        device: bindings::VIRTIO_ID_GPU,
        vendor: bindings::VIRTIO_DEV_ANY_ID,
    });
}

// SAFETY: `DeviceId` is a `#[repr(transparent)]` wrapper of `virtio_device_id` with no invariants.
unsafe impl RawDeviceId for DeviceId {
    type RawType = bindings::virtio_device_id;
}

/// `IdTable` type for virtio, whose IDs carry no driver data.
pub type IdTable = &'static dyn crate::device_id::IdTable<DeviceId, ()>;

/// Creates a virtio `IdTable` with its alias for modpost.
#[macro_export]
macro_rules! virtio_device_table {
    ($name:ident, [$($id:expr),* $(,)?]) => {
        $crate::module_device_table!("virtio", $crate::virtio::DeviceId, $name, @none, [$($id),*]);
    };
}

/// A virtio device.
///
/// # Examples
///
/// Acknowledging the events of a GPU device, which are its first two fields:
///
/// ```
/// use kernel::{device::Bound, virtio};
///
/// fn take_events(device: &virtio::Device<Bound>) -> Result<u32> {
///     let events = device.read_config(0)?;
///     device.write_config(4, events)?;
///     Ok(events)
/// }
/// ```
///
/// # Invariants
///
/// The wrapped value is a valid `struct virtio_device` that the virtio core has registered.
#[repr(transparent)]
pub struct Device<Ctx: device::DeviceContext = device::Normal>(
    Opaque<bindings::virtio_device>,
    PhantomData<Ctx>,
);

impl<Ctx: device::DeviceContext> Device<Ctx> {
    fn as_raw(&self) -> *mut bindings::virtio_device {
        self.0.get()
    }

    /// Returns the vendor that the transport reports. On PCI that is the subsystem's vendor.
    pub fn vendor(&self) -> u32 {
        // SAFETY: The device is valid by the type invariant, and its id is constant.
        unsafe { (*self.as_raw()).id.vendor }
    }
}

impl Device<device::Bound> {
    /// Returns the device that carries this one, such as a PCI function.
    pub fn parent(&self) -> Result<&device::Device<device::Bound>> {
        let parent = self.as_ref().parent().ok_or(ENODEV)?;
        // SAFETY: The driver of a transport unregisters its virtio device before it is unbound.
        Ok(unsafe { parent.as_bound() })
    }

    /// Returns whether both the device and [`Driver::FEATURES`] have feature `bit`.
    pub fn has_feature(&self, bit: u32) -> bool {
        // SAFETY: The device is valid by the type invariant, and `bit` is within its features.
        bit < u64::BITS && unsafe { bindings::__virtio_test_bit(self.as_raw(), bit) }
    }

    /// Returns the length of the configuration space, as the device reports it now.
    ///
    /// The virtio core does not tell, and the PCI transport treats an access beyond it as a bug. A
    /// device that reported less to the transport can still reach that, as it can with any driver.
    fn config_len(&self) -> usize {
        // This is what a usual MMIO device has, and less than the PCI transport's limit.
        let len = 0x100;
        #[cfg(CONFIG_PCI)]
        // SAFETY: The parent outlives the device. One on the PCI bus is embedded in a `pci_dev`,
        // whose configuration space can be read at any time.
        unsafe {
            /// The type of the capability for the device's own fields.
            const DEVICE_CFG: u32 = 4;

            let parent = (*self.as_raw()).dev.parent;
            if !parent.is_null() && bindings::dev_is_pci(parent) {
                let pdev = crate::container_of!(parent, bindings::pci_dev, dev);
                let vendor = bindings::PCI_CAP_ID_VNDR as c_int;
                let next = |&at: &u8| Some(bindings::pci_find_next_capability(pdev, at, vendor));
                let all =
                    core::iter::successors(Some(bindings::pci_find_capability(pdev, vendor)), next);
                // A device can make its list a loop.
                let lengths = all.take_while(|&at| at != 0).take(64).filter_map(|at| {
                    let [header, place, offset, length] = [0, 4, 8, 12].map(|field| {
                        let mut word = 0;
                        bindings::pci_read_config_dword(pdev, c_int::from(at) + field, &mut word);
                        word
                    });
                    // The mapping ends with the BAR, whatever length the device claims.
                    let room = match (place & 0xff) as c_int {
                        bar @ 0..6 => {
                            bindings::pci_resource_len(pdev, bar).saturating_sub(offset.into())
                        }
                        _ => 0,
                    };
                    (header >> 24 == DEVICE_CFG).then_some(room.min(length.into()) as usize)
                });
                return lengths.min().unwrap_or(0).min(len);
            }
        }
        len
    }

    /// Checks that the device has a configuration space, and that `offset` is a field of it.
    fn config_offset(&self, offset: usize) -> Result<c_uint> {
        // SAFETY: The device is valid by the type invariant, and its operations never change.
        let ops = unsafe { &*(*self.as_raw()).config };
        if ops.get.is_none() || ops.set.is_none() {
            return Err(ENXIO);
        }
        if offset % size_of::<u32>() != 0
            || offset.saturating_add(size_of::<u32>()) > self.config_len()
        {
            return Err(EINVAL);
        }
        Ok(offset.try_into()?)
    }

    /// Reads the 32-bit field at `offset` in the configuration space. May sleep.
    ///
    /// It gives `EINVAL` if the space ends before the field does.
    pub fn read_config(&self, offset: usize) -> Result<u32> {
        let offset = self.config_offset(offset)?;
        // SAFETY: The transport is there while the device is bound, and has a `get` operation. It
        // has mapped the field, or else stops the kernel before it makes the access.
        Ok(unsafe { bindings::virtio_cread32(self.as_raw(), offset) })
    }

    /// Writes the 32-bit field at `offset`, under the rules of [`Self::read_config`].
    pub fn write_config(&self, offset: usize, value: u32) -> Result {
        let offset = self.config_offset(offset)?;
        // SAFETY: The transport is there while the device is bound, and has a `set` operation. It
        // has mapped the field, or else stops the kernel before it makes the access.
        unsafe { bindings::virtio_cwrite32(self.as_raw(), offset, value) };
        Ok(())
    }
}

impl Device<device::Core<'_>> {
    /// Unbinds the drivers of the firmware's framebuffer if the device is also a VGA adapter.
    #[cfg(CONFIG_PCI)]
    pub fn remove_firmware_framebuffers(&self, name: &'static CStr) -> Result {
        let parent = self.parent()?.as_raw();
        // SAFETY: A registered device holds its parent.
        if !unsafe { bindings::dev_is_pci(parent) } {
            return Ok(());
        }
        // SAFETY: A device on the PCI bus is embedded in a `struct pci_dev`.
        let pdev = unsafe { crate::container_of!(parent, bindings::pci_dev, dev) };
        // SAFETY: `pdev` is the parent, which this device holds.
        if !unsafe { bindings::pci_is_vga(pdev) } {
            return Ok(());
        }
        // SAFETY: `pdev` is the parent, which this device holds, and `name` is a C string.
        crate::error::to_result(unsafe {
            bindings::aperture_remove_conflicting_pci_devices(pdev, name.as_char_ptr())
        })
    }

    /// Does nothing: with no PCI, no virtio device is a VGA adapter.
    #[cfg(not(CONFIG_PCI))]
    pub fn remove_firmware_framebuffers(&self, _name: &'static CStr) -> Result {
        Ok(())
    }
}

// SAFETY: `Device` is a transparent wrapper of `struct virtio_device`, whose `dev` field is its
// `struct device`.
unsafe impl<Ctx: device::DeviceContext> device::AsBusDevice<Ctx> for Device<Ctx> {
    const OFFSET: usize = offset_of!(bindings::virtio_device, dev);
}

// SAFETY: `Device` is a transparent wrapper of a type that doesn't depend on `Device`'s generic
// argument.
kernel::impl_device_context_deref!(unsafe { Device });
kernel::impl_device_context_into_aref!(Device);

// SAFETY: A `struct virtio_device` lives as long as the reference-counted device in it.
unsafe impl AlwaysRefCounted for Device {
    fn inc_ref(&self) {
        self.as_ref().inc_ref();
    }

    unsafe fn dec_ref(obj: NonNull<Self>) {
        let vdev = obj.cast::<bindings::virtio_device>().as_ptr();
        // SAFETY: The caller owns a reference to the device.
        unsafe { bindings::put_device(&raw mut (*vdev).dev) }
    }
}

impl<Ctx: device::DeviceContext> AsRef<device::Device<Ctx>> for Device<Ctx> {
    fn as_ref(&self) -> &device::Device<Ctx> {
        // SAFETY: By the type invariant `dev` is a valid `struct device`, in the same context.
        unsafe { device::Device::from_raw(&raw mut (*self.as_raw()).dev) }
    }
}

// SAFETY: A `Device` is always reference-counted and can be released from any thread.
unsafe impl Send for Device {}

// SAFETY: `Device<Normal>` has no methods but those of `device::Device`, which are thread safe.
unsafe impl Sync for Device {}

// SAFETY: The features do not change while a driver is bound, and the transports allow concurrent
// accesses to the configuration space.
unsafe impl Sync for Device<device::Bound> {}
