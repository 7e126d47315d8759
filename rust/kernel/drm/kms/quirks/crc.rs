// SPDX-License-Identifier: GPL-2.0

//! The CRCs of a CRTC's frames, which user space reads through debugfs.
//!
//! DRM's file of CRCs is not made for a device that can be unplugged. It does not hold the device,
//! although closing it uses the CRTC, and removing it waits for readers that nothing wakes. This
//! module makes up for both.
//!
//! A file that held its device, and woke its readers when it is removed, would retire this one.
//!
//! C header: [`include/drm/drm_debugfs_crc.h`](srctree/include/drm/drm_debugfs_crc.h)

use crate::{
    bindings,
    container_of,
    drm::kms::{
        crtc::Crtc,
        object::vblank,
        Driver,
        ModeConfig, //
    },
    error::{
        from_err_ptr,
        from_result,
        to_result, //
    },
    prelude::*,
    sync::atomic::{
        Acquire,
        Atomic,
        Full,
        Relaxed,
        Release, //
    },
    time::NSEC_PER_MSEC,
    types::Opaque, //
};
use core::ptr;

/// Frames whose timer or CRC is late are reported all the same, up to half of DRM's buffer.
const MAX_LATE_FRAMES: u32 = bindings::DRM_CRC_ENTRIES_NR / 2;

/// Adds the CRC callbacks to `funcs`. The one source of CRCs is `auto`.
pub(crate) const fn add_to<T: Driver>(funcs: bindings::drm_crtc_funcs) -> bindings::drm_crtc_funcs {
    bindings::drm_crtc_funcs {
        verify_crc_source: Some(verify_crc_source),
        set_crc_source: Some(set_crc_source::<T>),
        early_unregister: Some(start_waking),
        ..funcs
    }
}

/// The state of a CRTC's source of CRCs. It starts out zeroed.
///
/// # Invariants
///
/// `waker` is initialized before the device is registered, and cancelled before it is freed.
pub(crate) struct Source {
    /// The CRC of the picture, or more than `u32::MAX` while that is not known.
    value: Atomic<u64>,
    /// The number of the last frame whose CRC has been reported.
    frame: Atomic<u32>,
    /// Whether CRCs are being read. While they are, a vblank reference is held for them.
    wanted: Atomic<bool>,
    /// The reader's file from [`hold_device`], until it has been released; otherwise null.
    hold: Atomic<*mut bindings::file>,
    /// Wakes readers while their file is being removed.
    waker: Opaque<bindings::hrtimer>,
}

impl Source {
    pub(crate) fn set(&self, crc: Option<u32>) {
        self.value.store(crc.map_or(u64::MAX, u64::from), Relaxed);
    }

    /// Returns the CRC of the picture, if it is wanted and known.
    pub(crate) fn to_report(&self) -> Option<u32> {
        if !self.wanted.load(Acquire) {
            return None;
        }
        self.value.load(Relaxed).try_into().ok()
    }

    /// Has [`wake_readers`] called in a millisecond.
    fn wake_soon(&self) {
        let mode = bindings::hrtimer_mode_HRTIMER_MODE_REL;
        // SAFETY: Only callbacks of a set-up device get here, so the timer is initialized.
        unsafe { bindings::hrtimer_start_range_ns(self.waker.get(), NSEC_PER_MSEC, 0, mode) };
    }
}

/// # Safety
///
/// The device of `crtc` must not be registered. Call this once.
#[inline]
pub(crate) unsafe fn init(crtc: &Crtc) -> Result {
    // SAFETY: The timer is unused, and is part of a CRTC that is allocated for its device.
    unsafe { vblank::init_timer(crtc.dev(), crtc.crc.waker.get(), wake_readers) }
}

/// Reports `crc` for each frame since the last report. This works in interrupt context.
#[inline]
pub(crate) fn report(crtc: &Crtc, mut crc: u32) {
    // SAFETY: The CRTC's device had its vblank state before any timer ran.
    let frame = unsafe { bindings::drm_crtc_vblank_count(crtc.as_raw()) } as u32;
    let frames = frame.wrapping_sub(crtc.crc.frame.xchg(frame, Relaxed));
    for ago in (0..frames.min(MAX_LATE_FRAMES)).rev() {
        let frame = frame.wrapping_sub(ago);
        // SAFETY: A frame has one CRC. If the reader has gone, the entry is dropped.
        unsafe { bindings::drm_crtc_add_crc_entry(crtc.as_raw(), true, frame, &mut crc) };
    }
}

/// The `early_unregister` callback, after which DRM removes the CRTC's debugfs directory.
///
/// # Safety
///
/// `raw` must be a CRTC of this module, whose device is being unregistered.
unsafe extern "C" fn start_waking(raw: *mut bindings::drm_crtc) {
    // SAFETY: The CRTC lives until its device is freed.
    unsafe { Crtc::from_raw(raw) }.crc.wake_soon();
}

/// Ends the wait of a reader, until the CRTC's debugfs directory has gone.
///
/// Nothing but an entry ends that wait, so the reader gets one with no frame and a CRC of zero.
///
/// # Safety
///
/// `raw` must be the `waker` of a [`Crtc`].
#[inline]
unsafe extern "C" fn wake_readers(raw: *mut bindings::hrtimer) -> bindings::hrtimer_restart {
    // SAFETY: The timer is a field of a `Source`.
    let source = unsafe { container_of!(Opaque::cast_from(raw), Source, waker) };
    // SAFETY: That is a field of a CRTC, which is not freed while its timer runs.
    let crtc = unsafe { &*container_of!(source, Crtc, crc) };
    let raw = crtc.as_raw();
    // A stale value from one of these reads is put right by the next run.
    // SAFETY: Other threads write the field as one word.
    if !unsafe { (&raw const (*raw).debugfs_entry).read_volatile() }.is_null() {
        // SAFETY: Other threads write the field as one word.
        let head = unsafe { (&raw const (*raw).crc.head).read_volatile() };
        // SAFETY: Other threads write the field as one word.
        let tail = unsafe { (&raw const (*raw).crc.tail).read_volatile() };
        if head == tail {
            // SAFETY: An entry has one CRC, and may be added in interrupt context.
            unsafe { bindings::drm_crtc_add_crc_entry(raw, false, 0, &mut 0) };
        }
        crtc.crc.wake_soon();
    }
    bindings::hrtimer_restart::HRTIMER_NORESTART
}

/// Returns a file that holds the CRTC's device and the driver's module until it is given to
/// `fput()`.
///
/// DRM still uses the CRTC after it has told the driver that a reader has gone, so a plain
/// reference could not be dropped there. `fput()` leaves its work until the thread has finished
/// closing the reader's file, and lets go of the module from outside it.
fn hold_device<T: Driver>(crtc: &Crtc) -> Result<*mut bindings::file> {
    let fops = const {
        &bindings::file_operations {
            owner: crate::module::this_module::<T::OwnerModule>().as_ptr(),
            release: Some(release_device),
            ..pin_init::zeroed()
        }
    };
    let name = c"[drm-crc]".as_char_ptr();
    let private = crtc.as_raw().cast();
    // SAFETY: The table lives as long as its owner, which the file holds.
    let file = from_err_ptr(unsafe { bindings::anon_inode_getfile(name, fops, private, 0) })?;
    // SAFETY: The device of a valid CRTC is valid. Nothing can have released the new file yet.
    unsafe { bindings::drm_dev_get(crtc.dev()) };
    Ok(file)
}

/// Lets the next reader in, if this was the present one's file, and lets go of the device.
///
/// # Safety
///
/// `file` must come from [`hold_device`], and have lost its last reference.
#[inline]
unsafe extern "C" fn release_device(
    _inode: *mut bindings::inode,
    file: *mut bindings::file,
) -> c_int {
    // SAFETY: The file's private data is a CRTC, whose device the file holds.
    let crtc = unsafe { Crtc::from_raw((*file).private_data.cast()) };
    let _ = crtc.crc.hold.cmpxchg(file, ptr::null_mut(), Full);
    // SAFETY: The file owns a reference to the device, and `crtc` is not used again.
    unsafe { bindings::drm_dev_put(crtc.dev()) };
    0
}

/// # Safety
///
/// `source` must be null or a C string, and `count` must be writable.
unsafe extern "C" fn verify_crc_source(
    _crtc: *mut bindings::drm_crtc,
    source: *const c_char,
    count: *mut usize,
) -> c_int {
    // SAFETY: A source that is not null is a C string.
    if !source.is_null() && unsafe { CStr::from_char_ptr(source) } != c"auto" {
        return EINVAL.to_errno();
    }
    // SAFETY: The count is writable.
    unsafe { *count = 1 };
    0
}

/// # Safety
///
/// `raw` must be a CRTC of a set-up device of `T`. DRM calls this with a source when a reader
/// opens the file, and with null when a reader for which that succeeded closes it.
unsafe extern "C" fn set_crc_source<T: Driver>(
    raw: *mut bindings::drm_crtc,
    source: *const c_char,
) -> c_int {
    // SAFETY: debugfs keeps the CRTC during an open, and `hold` from then on.
    let crtc = unsafe { Crtc::from_raw(raw) };
    // SAFETY: The CRTC's device is one of `T`.
    let config = unsafe { ModeConfig::<T>::from_raw(crtc.dev()) };
    let tell = |wanted| config.with_data(|data| T::crc_wanted(data, crtc.index(), wanted));
    let crc = &crtc.crc;

    if source.is_null() {
        crc.wanted.store(false, Relaxed);
        // SAFETY: The reader took this reference when it opened the file.
        unsafe { bindings::drm_crtc_vblank_put(raw) };
        tell(false);
        // SAFETY: `hold` has this reader's file, whose one reference is given up here.
        unsafe { bindings::fput(crc.hold.load(Relaxed)) };
        return 0;
    }
    from_result(|| {
        let file = hold_device::<T>(crtc)?;
        // DRM lets the next reader in while the last is still closing, and then frees its entries.
        // SAFETY: debugfs keeps the CRTC during this open. The field is written as one word.
        let has_entries = || !unsafe { (&raw const (*raw).crc.entries).read_volatile() }.is_null();
        let opened = match crc.hold.cmpxchg(ptr::null_mut(), file, Full) {
            // SAFETY: debugfs keeps the CRTC and its device during this open.
            Ok(_) if has_entries() => to_result(unsafe { bindings::drm_crtc_vblank_get(raw) }),
            _ => Err(EBUSY),
        };
        // SAFETY: The file's one reference is ours.
        opened.inspect_err(|_| unsafe { bindings::fput(file) })?;
        tell(true);
        // SAFETY: debugfs keeps the CRTC and its device during this open.
        let frame = unsafe { bindings::drm_crtc_vblank_count(raw) };
        crc.frame.store(frame as u32, Relaxed);
        crc.wanted.store(true, Release);
        Ok(0)
    })
}
