// SPDX-License-Identifier: GPL-2.0

//! Files with no name, through which a driver goes on talking to one of its clients.
//!
//! Unlike a DRM file, such a file can be polled for the driver's own news, and be passed to a
//! process that has no access to the device.
//!
//! C header: [`include/linux/anon_inodes.h`](srctree/include/linux/anon_inodes.h)

use crate::{
    bindings,
    drm,
    error::{
        from_err_ptr,
        from_result, //
    },
    fs::File,
    ioctl::{
        _IOC_NR,
        _IOC_SIZE,
        _IOC_TYPE, //
    },
    prelude::*,
    str::as_char_ptr_in_const_context,
    sync::{
        aref::ARef,
        poll::PollTable, //
    },
    types::ForeignOwnable,
    uaccess::{
        UserPtr,
        UserSlice, //
    }, //
};
use core::ptr::NonNull;

/// The result of polling a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Readiness {
    /// There is nothing new.
    Idle,
    /// There is something to fetch.
    Readable,
    /// There will never be anything again.
    HungUp,
}

/// The data of a file. It is dropped when the file is closed for the last time.
///
/// # Examples
///
/// A file whose one ioctl gives a number:
///
/// ```
/// use core::marker::PhantomData;
/// use kernel::drm::{self, kms::anon_file::{self, Operations, Readiness}};
/// use kernel::{fs::File, sync::{aref::ARef, poll::PollTable}, uaccess::UserSlice};
///
/// struct Number<T>(u32, PhantomData<fn() -> T>);
///
/// impl<T: drm::Driver + 'static> Operations for Number<T> {
///     type Driver = T;
///
///     const NAME: &'static CStr = c"[number]";
///
///     fn poll(&self, _: &File, _: &PollTable<'_>) -> Readiness {
///         Readiness::Readable
///     }
///
///     fn ioctl(&self, number: u32, argument: UserSlice) -> Result {
///         match number {
///             0 => argument.writer().write(&self.0),
///             _ => Err(ENOTTY),
///         }
///     }
/// }
///
/// fn open<T: drm::Driver + 'static>(number: u32) -> Result<ARef<File>> {
///     anon_file::create(KBox::pin(Number::<T>(number, PhantomData), GFP_KERNEL)?)
/// }
/// ```
pub trait Operations: Send + Sync + Sized + 'static {
    /// The driver whose module has the code, and which the file keeps loaded.
    type Driver: drm::Driver;

    /// The name in `/proc/PID/fd`.
    const NAME: &'static CStr;

    /// Registers with `table` what announces a change, and returns the present state.
    fn poll(&self, file: &File, table: &PollTable<'_>) -> Readiness;

    /// Carries out the driver's ioctl with this `number`, which counts from `DRM_COMMAND_BASE`.
    /// `argument` has the size that the caller's request gives.
    fn ioctl(&self, number: u32, argument: UserSlice) -> Result;
}

/// The owner of a file's data, which its `private_data` points to.
type Data<T> = Pin<KBox<T>>;

/// Takes over a reference to a file.
///
/// # Safety
///
/// The caller must own a reference to `raw`, which must be a file that has no position.
#[inline]
pub(super) unsafe fn adopt(raw: *mut bindings::file) -> ARef<File> {
    // SAFETY: A valid file is not null.
    let file = unsafe { NonNull::new_unchecked(raw.cast()) };
    // SAFETY: The reference is ours, and the file has no position for `fdget_pos()` to protect.
    unsafe { ARef::from_raw(file) }
}

/// Creates a file that owns `data`.
pub fn create<T: Operations>(data: Pin<KBox<T>>) -> Result<ARef<File>> {
    let fops = const {
        &bindings::file_operations {
            owner: crate::module::this_module::<<T::Driver as drm::Driver>::OwnerModule>().as_ptr(),
            release: Some(release::<T>),
            poll: Some(poll::<T>),
            unlocked_ioctl: Some(ioctl::<T>),
            compat_ioctl: bindings::compat_ptr_ioctl,
            ..pin_init::zeroed()
        }
    };
    let name = as_char_ptr_in_const_context(T::NAME);
    let private = data.into_foreign();
    // SAFETY: The name is copied, and the table lives as long as its owner, which the file holds.
    let file = unsafe { bindings::anon_inode_getfile(name, fops, private, 0) };
    let file = from_err_ptr(file).inspect_err(|_| {
        // SAFETY: The box was given up just above, and no file has been made that would free it.
        drop(unsafe { Data::<T>::from_foreign(private) });
    })?;
    // SAFETY: The new file has one reference, and cannot be read, written or sought.
    Ok(unsafe { adopt(file) })
}

/// # Safety
///
/// `file` must come from `create::<T>`, and have lost its last reference.
unsafe extern "C" fn release<T: Operations>(
    _: *mut bindings::inode,
    file: *mut bindings::file,
) -> c_int {
    // SAFETY: The private data is the box that `create` gave up, and no other callback is running.
    drop(unsafe { Data::<T>::from_foreign((*file).private_data) });
    0
}

/// # Safety
///
/// The VFS must call this for an open file from `create::<T>`.
unsafe extern "C" fn poll<T: Operations>(
    file: *mut bindings::file,
    table: *mut bindings::poll_table,
) -> bindings::__poll_t {
    // SAFETY: The caller holds the file, which owns its `T`.
    let data = unsafe { Data::<T>::borrow((*file).private_data) };
    // SAFETY: The caller holds the file, which has no position.
    let file = unsafe { File::from_raw_file(file) };
    // SAFETY: The table is null or valid during this call.
    let table = unsafe { PollTable::from_raw(table) };
    match data.poll(file, &table) {
        Readiness::Idle => 0,
        Readiness::Readable => bindings::POLLIN | bindings::POLLRDNORM,
        Readiness::HungUp => bindings::POLLIN | bindings::POLLRDNORM | bindings::POLLHUP,
    }
}

/// # Safety
///
/// The VFS must call this for an open file from `create::<T>`.
unsafe extern "C" fn ioctl<T: Operations>(
    file: *mut bindings::file,
    command: c_uint,
    argument: c_ulong,
) -> c_long {
    // SAFETY: The caller holds the file, which owns its `T`.
    let data = unsafe { Data::<T>::borrow((*file).private_data) };
    from_result(|| {
        if _IOC_TYPE(command) != u32::from(bindings::DRM_IOCTL_BASE) {
            return Err(ENOTTY);
        }
        let number = _IOC_NR(command).checked_sub(bindings::DRM_COMMAND_BASE);
        let argument = UserSlice::new(UserPtr::from_addr(argument), _IOC_SIZE(command));
        data.ioctl(number.ok_or(ENOTTY)?, argument).map(|()| 0)
    })
}
