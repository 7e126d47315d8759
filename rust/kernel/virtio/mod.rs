// SPDX-License-Identifier: GPL-2.0

//! Abstractions for GPU devices on the virtio bus.
//!
//! A [`Driver`] names its features, and gets a running [`Transport`] with the two queues in
//! [`Driver::probe`]. The bus owns the transport: it resets the device before it frees a queue,
//! and sets the queues up again after system sleep.
//!
//! The device sees two kinds of memory, and dropping a value frees neither too early:
//!
//! - Requests and replies are copied to and from buffers that belong to their [`Queue`].
//! - Pages that the device reads between requests are held by a [`Loan`]. Only a reset ends
//!   it, or a reply which says that the resource that they back is gone.
//!
//! No other address gets to the device through a queue. That takes knowledge of the device's
//! commands, so only GPU devices are supported, of virtio 1.0 or later: see [`gpu`].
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
    types::Opaque, //
};
use core::marker::PhantomData;

#[cfg(CONFIG_PCI)]
use crate::pci;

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
    loan::Loan,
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

    /// Returns the PCI function that carries the device, if it is on one.
    #[cfg(CONFIG_PCI)]
    pub fn pci_function(&self) -> Option<&pci::Device<device::Bound>> {
        self.parent().ok()?.try_into().ok()
    }

    /// Returns the length of the configuration space, as the device reports it now.
    ///
    /// The virtio core does not tell, and the PCI transport treats an access beyond it as a bug. A
    /// device that reported less to the transport can still reach that, as it can with any driver.
    fn config_len(&self) -> usize {
        // This is what a usual MMIO device has, and less than the PCI transport's limit.
        const MAX_LEN: usize = 0x100;
        #[cfg(CONFIG_PCI)]
        if let Some(function) = self.pci_function() {
            return pci_config_len(function).min(MAX_LEN);
        }
        MAX_LEN
    }

    /// Checks that the device has a configuration space, and that `offset` is a field of it.
    fn config_offset(&self, offset: usize) -> Result<c_uint> {
        if self.ops().get.is_none() || self.ops().set.is_none() {
            return Err(ENXIO);
        }
        if offset % size_of::<u32>() != 0
            || offset.saturating_add(size_of::<u32>()) > self.config_len()
        {
            return Err(EINVAL);
        }
        Ok(offset.try_into()?)
    }

    fn ops(&self) -> &bindings::virtio_config_ops {
        // SAFETY: The transport is there while the device is bound, and its table is constant.
        unsafe { &*(*self.as_raw()).config }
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
    pub fn remove_firmware_framebuffers(&self, _name: &'static CStr) -> Result {
        #[cfg(CONFIG_PCI)]
        if let Some(function) = self.pci_function().filter(|function| function.is_vga()) {
            return function.remove_firmware_framebuffers(_name);
        }
        Ok(())
    }
}

/// Returns the length of the device's own fields, as the capabilities of its PCI function give it.
#[cfg(CONFIG_PCI)]
fn pci_config_len(function: &pci::Device<device::Bound>) -> usize {
    use crate::io::Io;

    /// The type of the vendor capability for those fields.
    const DEVICE_CFG: u8 = 4;

    let space = function.config_space();
    let len_at = |at: usize| {
        let [id, _, _, kind] = space.try_read32(at).ok()?.to_le_bytes();
        if u32::from(id) != bindings::PCI_CAP_ID_VNDR || kind != DEVICE_CFG {
            return None;
        }
        let bar = space.try_read8(at + 4).ok()?;
        let offset = space.try_read32(at + 8).ok()?;
        let len = space.try_read32(at + 12).ok()?;
        // The mapping ends with the BAR, whatever length the device claims.
        let bar_len = match bar {
            0..6 => function.resource_len(bar.into()).ok()?,
            _ => 0,
        };
        Some(bar_len.saturating_sub(offset.into()).min(len.into()) as usize)
    };
    let follow = |pointer: usize| {
        let at = usize::from(space.try_read8(pointer).ok()?) & !3;
        (at >= bindings::PCI_STD_HEADER_SIZEOF as usize).then_some(at)
    };
    let first = follow(bindings::PCI_CAPABILITY_LIST as usize);
    let capabilities = core::iter::successors(first, |at| follow(at + 1));
    // A device can make its list a loop.
    capabilities.take(64).filter_map(len_at).min().unwrap_or(0)
}

// SAFETY: `Device` is a transparent wrapper of a type that doesn't depend on `Device`'s generic
// argument.
kernel::impl_device_context_deref!(unsafe { Device });

impl<Ctx: device::DeviceContext> AsRef<device::Device<Ctx>> for Device<Ctx> {
    fn as_ref(&self) -> &device::Device<Ctx> {
        // SAFETY: By the type invariant `dev` is a valid `struct device`, in the same context.
        unsafe { device::Device::from_raw(&raw mut (*self.as_raw()).dev) }
    }
}

// SAFETY: The features do not change while a driver is bound, and the transports allow concurrent
// accesses to the configuration space.
unsafe impl Sync for Device<device::Bound> {}
