// SPDX-License-Identifier: GPL-2.0

//! Driver ioctls that user space can keep waiting.
//!
//! A handler of [`declare_drm_ioctls!`] runs inside a [`RegistrationGuard`], for which the
//! unplugging of every DRM device waits. One that copies to or from user memory can be stalled
//! there for as long as its caller likes. The handlers here hold nothing between their calls of
//! [`Call::with_data`], and that holds up only their own device.
//!
//! C header: [`include/drm/drm_ioctl.h`](srctree/include/drm/drm_ioctl.h)
//!
//! [`declare_drm_ioctls!`]: crate::declare_drm_ioctls
//! [`RegistrationGuard`]: crate::drm::RegistrationGuard

use super::{
    Data,
    Driver,
    ModeConfig, //
};
use crate::{
    bindings,
    drm::ioctl::DrmIoctlDescriptor,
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
///
/// # Examples
///
/// An ioctl that fails unless the caller can see an object, and a driver's table with it:
///
/// ```
/// use core::marker::PhantomData;
/// use kernel::drm::kms::{ioctl::{self, Call, Entry, Ioctl}, Driver};
///
/// struct Find<T>(PhantomData<T>);
///
/// impl<T: Driver> Ioctl for Find<T> {
///     type Driver = T;
///     type Argument = u32;
///
///     const COMMAND: u32 = kernel::drm::ioctl::IOWR::<u32>(kernel::uapi::DRM_COMMAND_BASE);
///     const NAME: &'static CStr = c"FIND";
///
///     fn handle(call: &Call<T>, id: &mut u32) -> Result {
///         call.sees(*id).then_some(()).ok_or(ENOENT)
///     }
/// }
///
/// const fn commands<T: Driver>() -> [Entry<T>; 1] {
///     ioctl::table(&[Entry::of::<Find<T>>(0)])
/// }
/// ```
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
    fn handle(call: &Call<Self::Driver>, argument: &mut Self::Argument) -> Result;
}

/// One call of an [`Ioctl`].
///
/// # Invariants
///
/// `file` is an open file of `dev`, which is a device of `T`, for as long as this exists.
pub struct Call<T> {
    dev: *mut bindings::drm_device,
    file: *mut bindings::drm_file,
    _driver: PhantomData<T>,
}

impl<T: Driver> Call<T> {
    /// Calls `f` with the driver's data, or gives `ENODEV` once the device is being removed. The
    /// removal waits for `f`, so that must not wait for user space.
    pub fn with_data<R>(&self, f: impl for<'a> FnOnce(&'a Data<'a, T>) -> Result<R>) -> Result<R> {
        // SAFETY: By the type invariants this is a device of `T`, and the file holds it.
        let config = unsafe { ModeConfig::<T>::from_raw(self.dev) };
        config.with_data(f).unwrap_or(Err(ENODEV))
    }

    /// Returns whether the caller can see the object with this id. A lessee sees only its lease.
    pub fn sees(&self, id: u32) -> bool {
        let kind = bindings::DRM_MODE_OBJECT_ANY;
        // SAFETY: By the type invariants both are valid. The lookup takes its own lock.
        let object = unsafe { bindings::drm_mode_object_find(self.dev, self.file, id, kind) };
        if !object.is_null() {
            // SAFETY: The lookup has taken a reference, if the object has a count.
            unsafe { bindings::drm_mode_object_put(object) };
        }
        !object.is_null()
    }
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
        let descriptor = DrmIoctlDescriptor {
            cmd: I::COMMAND,
            flags: 0,
            func: Some(callback::<I>),
            name: as_char_ptr_in_const_context(I::NAME),
        };
        Self(descriptor, PhantomData)
    }
}

/// Puts each of `entries` at its command's number. DRM answers the numbers between with `EINVAL`.
///
/// # Panics
///
/// If a number is not below `LEN`. In a constant, that fails the build.
pub const fn table<T, const LEN: usize>(mut entries: &[Entry<T>]) -> [Entry<T>; LEN] {
    const UNUSED: DrmIoctlDescriptor = DrmIoctlDescriptor {
        name: as_char_ptr_in_const_context(c"none"),
        ..pin_init::zeroed()
    };
    let mut table = [const { Entry(UNUSED, PhantomData) }; LEN];
    while let [Entry(descriptor, _), rest @ ..] = entries {
        table[(_IOC_NR(descriptor.cmd) - bindings::DRM_COMMAND_BASE) as usize].0 = *descriptor;
        entries = rest;
    }
    table
}

/// # Safety
///
/// `drm_ioctl()` must call this for the entry from [`Entry::of`], which only `I::Driver` has.
unsafe extern "C" fn callback<I: Ioctl>(
    dev: *mut bindings::drm_device,
    data: *mut c_void,
    file: *mut bindings::drm_file,
) -> c_int {
    // INVARIANT: DRM holds the file during the ioctl, and only `I::Driver` lists the entry.
    let call = Call {
        dev,
        file,
        _driver: PhantomData,
    };
    let data = data.cast::<I::Argument>();
    // SAFETY: DRM's buffer has the size in the entry's command or more, which is the argument's. It
    // is initialized and ours, and any bytes make an argument.
    let mut argument = unsafe { data.read_unaligned() };
    let result = I::handle(&call, &mut argument);
    // SAFETY: DRM's buffer has room for the argument, and is ours until this returns. The argument
    // has no padding, which would reach user space.
    unsafe { data.write_unaligned(argument) };
    from_result(|| result.map(|()| 0))
}
