// SPDX-License-Identifier: GPL-2.0

//! Driver ioctls that user space can keep waiting.
//!
//! A handler of [`declare_drm_ioctls!`] runs inside a [`RegistrationGuard`], for which the
//! unplugging of every DRM device waits. One that copies to or from user memory can be stalled
//! there for as long as its caller likes. The handlers here take a guard only when they need one.
//!
//! C header: [`include/drm/drm_ioctl.h`](srctree/include/drm/drm_ioctl.h)
//!
//! [`declare_drm_ioctls!`]: crate::declare_drm_ioctls
//! [`RegistrationGuard`]: drm::RegistrationGuard

use super::Driver;
use crate::{
    bindings,
    drm::{
        self,
        ioctl::DrmIoctlDescriptor, //
    },
    error::from_result,
    ioctl::{
        _IOC_NR,
        _IOC_SIZE, //
    },
    prelude::*,
    str::as_char_ptr_in_const_context, //
};
use core::marker::PhantomData;

/// An ioctl of the primary node, which any of its clients may call.
pub trait Ioctl {
    /// The driver whose [`COMMANDS`](Driver::COMMANDS) lists it.
    type Driver: Driver;

    /// The argument, which DRM copies from user space and back, whether or not the call fails.
    type Argument: FromBytes + IntoBytes;

    /// The request, as user space passes it.
    const COMMAND: u32;

    /// The name in DRM's debug log.
    const NAME: &'static CStr;

    /// Carries out a call. The device can be unplugged at any time.
    fn handle(
        device: &drm::Device<Self::Driver, drm::Ioctl>,
        argument: &mut Self::Argument,
    ) -> Result;
}

/// An entry of the table of driver `T`. No other driver can list it.
#[repr(transparent)]
pub struct Entry<T>(DrmIoctlDescriptor, PhantomData<T>);

impl<T: Driver> Entry<T> {
    /// Returns the entry for `I`.
    ///
    /// # Panics
    ///
    /// If the command does not have that number and the argument's size. In a constant, that fails
    /// the build.
    pub const fn of<I: Ioctl<Driver = T>>(number: u32) -> Self {
        assert!(_IOC_NR(I::COMMAND) == bindings::DRM_COMMAND_BASE + number);
        assert!(_IOC_SIZE(I::COMMAND) == size_of::<I::Argument>());
        let name = as_char_ptr_in_const_context(I::NAME);
        Self(
            DrmIoctlDescriptor {
                cmd: I::COMMAND,
                flags: 0,
                func: Some(callback::<I>),
                name,
            },
            PhantomData,
        )
    }
}

/// Puts each of `entries` at its command's number. DRM answers the numbers between with `EINVAL`.
///
/// # Panics
///
/// If a number is not below `LEN`. In a constant, that fails the build.
pub const fn table<T, const LEN: usize>(mut entries: &[Entry<T>]) -> [Entry<T>; LEN] {
    let mut table = [const {
        Entry(
            DrmIoctlDescriptor {
                name: c"none".as_ptr().cast(),
                ..pin_init::zeroed()
            },
            PhantomData,
        )
    }; LEN];
    while let [Entry(descriptor, _), rest @ ..] = entries {
        table[(_IOC_NR(descriptor.cmd) - bindings::DRM_COMMAND_BASE) as usize].0 = *descriptor;
        entries = rest;
    }
    table
}

/// Returns whether the calling process is in `group`, or is the system's administrator. The number
/// is that in the first user namespace.
#[inline]
pub fn is_admin_or_in(group: Option<u32>) -> bool {
    // SAFETY: Both functions only read the credentials of the current task.
    unsafe {
        group.is_some_and(|val| bindings::in_group_p(bindings::kgid_t { val }) != 0)
            || bindings::capable(bindings::CAP_SYS_ADMIN as c_int)
    }
}

/// # Safety
///
/// `drm_ioctl()` must call this for the entry from [`Entry::of`]. Only a device of `I::Driver` has that.
unsafe extern "C" fn callback<I: Ioctl>(
    dev: *mut bindings::drm_device,
    data: *mut c_void,
    _file: *mut bindings::drm_file,
) -> c_int {
    // SAFETY: The device has been registered, and the caller's file holds it.
    let device = unsafe { drm::Device::from_raw(dev) };
    let data = data.cast::<I::Argument>();
    // SAFETY: DRM's buffer has the size in the entry's command or more, which is the argument's. It
    // is initialized and ours, and any bytes make an argument.
    let mut argument = unsafe { data.read_unaligned() };
    let result = I::handle(device, &mut argument);
    // SAFETY: As above. The argument has no padding, which would reach user space.
    unsafe { data.write_unaligned(argument) };
    from_result(|| result.map(|()| 0))
}
