// SPDX-License-Identifier: GPL-2.0

//! The panic screen.
//!
//! drm_panic draws into [`Driver::panic_memory`] where there is such memory. Otherwise it draws
//! pixel by pixel, and this module gathers the pixels into rows for [`Driver::panic_write`].
//!
//! C header: [`include/drm/drm_panic.h`](srctree/include/drm/drm_panic.h)

use super::{
    plane::Plane,
    Data,
    Driver, //
};
use crate::{
    bindings,
    drm,
    error::from_result,
    io::{
        Io,
        IoBackend,
        MmioBackend, //
    },
    prelude::*,
    time::{
        delay::udelay,
        Delta, //
    },
    types::NotThreadSafe, //
};

/// Proof that the code runs for a panic report.
///
/// Interrupts are off, and this may be an NMI. The other processors have been stopped wherever they
/// were or, for the test trigger in debugfs, keep running. So a function that takes a `Context`
/// must not allocate, sleep, wait for a lock or wait for a device without a bound. Only one
/// processor at a time has a `Context` for a device.
///
/// # Examples
///
/// Waiting for a device, with a bound:
///
/// ```
/// use kernel::{drm::kms::panic::Context, time::Delta};
///
/// fn quiet(ctx: &Context, is_idle: impl Fn() -> bool) -> Result {
///     ctx.poll(Delta::from_millis(100), || is_idle().then_some(()))
/// }
/// ```
pub struct Context(NotThreadSafe);

impl Context {
    /// Returns whether the kernel has panicked, and the report is not that of the test trigger.
    pub fn is_real(&self) -> bool {
        // SAFETY: The function only reads an atomic variable.
        unsafe { bindings::panic_on_this_cpu() }
    }

    /// Spins until `done` gives a value, for about `timeout`. It relies on no clock.
    pub fn poll<R>(&self, timeout: Delta, mut done: impl FnMut() -> Option<R>) -> Result<R> {
        const STEP: Delta = Delta::from_micros(10);

        for _ in 0..timeout.as_micros_ceil() / STEP.as_micros_ceil() {
            if let Some(value) = done() {
                return Ok(value);
            }
            udelay(STEP);
        }
        done().ok_or(ETIMEDOUT)
    }
}

const XRGB8888: u32 = u32::from_le_bytes(*b"XR24");

/// Pixels that were drawn side by side and not yet handed on.
pub(super) struct Row {
    x: u32,
    y: u32,
    len: usize,
    pixels: [[u8; 4]; 128],
}

impl Row {
    pub(super) const EMPTY: Self = Self {
        x: 0,
        y: 0,
        len: 0,
        pixels: [[0; 4]; 128],
    };

    fn flush<T: Driver>(&mut self, data: &Data<'_, T>, ctx: &Context) {
        if let Some(pixels @ [_, ..]) = self.pixels.get(..self.len) {
            T::panic_write(data, ctx, self.x, self.y, pixels.as_flattened());
        }
        self.len = 0;
    }
}

/// Returns the helper callbacks of a primary plane.
pub(super) const fn helper_funcs<T: Driver>() -> bindings::drm_plane_helper_funcs {
    bindings::drm_plane_helper_funcs {
        get_scanout_buffer: Some(get_scanout_buffer::<T>),
        panic_flush: Some(flush::<T>),
        ..pin_init::zeroed()
    }
}

/// Calls `f` with what the panic hooks need.
///
/// # Safety
///
/// `dev` must be a device of `T` for which drm_panic is calling back.
unsafe fn enter<T: Driver, R>(
    dev: *mut bindings::drm_device,
    f: impl for<'a> FnOnce(&'a Data<'a, T>, &Context, &mut Row) -> R,
) -> R {
    // SAFETY: drm_panic knows the device only inside its registration, and unplugging waits for
    // both its dumper and its debugfs trigger. So no guard is needed, which an NMI could not take.
    let drm = unsafe { drm::Device::<T, drm::Registered>::from_raw(dev) };
    // SAFETY: drm_panic holds the panic lock, and its callbacks do not nest.
    let row = unsafe { &mut *drm.panic_row.get() };
    drm.registration_data_with(|data| f(data, &Context(NotThreadSafe), row))
}

/// # Safety
///
/// drm_panic must be calling, for a primary plane of a device of `T`.
unsafe extern "C" fn get_scanout_buffer<T: Driver>(
    plane: *mut bindings::drm_plane,
    buffer: *mut bindings::drm_scanout_buffer,
) -> c_int {
    // SAFETY: The plane's device is registered with drm_panic.
    let plane = unsafe { Plane::from_raw(plane) };
    // SAFETY: A plane's CRTCs are constant.
    let crtc = unsafe { (*plane.as_raw()).possible_crtcs }.trailing_zeros();
    // SAFETY: The buffer is a variable of drm_panic's, which nothing else uses meanwhile.
    let buffer = unsafe { &mut *buffer };
    let describe = |data: &Data<'_, T>, ctx: &Context, _: &mut Row| {
        (buffer.width, buffer.height) = T::panic_enable(data, ctx, crtc as usize)?;
        let pitch = buffer.width.checked_mul(4).ok_or(EINVAL)?;
        let len = pitch.checked_mul(buffer.height).ok_or(EINVAL)?;
        let memory = T::panic_memory(data, ctx).filter(|memory| memory.len() >= len as usize);
        // The memory is borrowed from the data, which outlasts the report, and covers the screen.
        match memory.map(|memory| MmioBackend::as_ptr(memory).cast::<u32>()) {
            Some(start) if start.is_aligned() => {
                buffer.map[0].__bindgen_anon_1.vaddr_iomem = start.cast();
                buffer.map[0].is_iomem = true;
                buffer.pitch[0] = pitch;
            }
            _ => {
                buffer.set_pixel = Some(set_pixel::<T>);
                buffer.private = plane.dev().cast();
            }
        }
        // SAFETY: DRM knows this format, so the result is an entry of its static table.
        buffer.format = unsafe { bindings::drm_format_info(XRGB8888) };
        Ok(0)
    };
    // SAFETY: This is drm_panic's callback.
    from_result(|| unsafe { enter::<T, _>(plane.dev(), describe) })
}

/// # Safety
///
/// drm_panic must be calling, with a buffer that `get_scanout_buffer::<T>` filled in.
unsafe extern "C" fn set_pixel<T: Driver>(
    buffer: *mut bindings::drm_scanout_buffer,
    x: c_uint,
    y: c_uint,
    color: u32,
) {
    let append = |data: &Data<'_, T>, ctx: &Context, row: &mut Row| {
        let is_next = x == row.x.wrapping_add(row.len as u32) && y == row.y;
        if !is_next || row.len == row.pixels.len() {
            row.flush::<T>(data, ctx);
            row.x = x;
            row.y = y;
        }
        if let Some(pixel) = row.pixels.get_mut(row.len) {
            *pixel = color.to_le_bytes();
            row.len += 1;
        }
    };
    // SAFETY: `get_scanout_buffer::<T>` has put the device in the buffer's private field.
    unsafe { enter::<T, _>((*buffer).private.cast(), append) }
}

/// # Safety
///
/// drm_panic must be calling, for a primary plane of a device of `T`.
unsafe extern "C" fn flush<T: Driver>(plane: *mut bindings::drm_plane) {
    let finish = |data: &Data<'_, T>, ctx: &Context, row: &mut Row| {
        row.flush::<T>(data, ctx);
        T::panic_flush(data, ctx);
    };
    // SAFETY: drm_panic is calling back for this plane, whose device is one of `T`.
    unsafe { enter::<T, _>((*plane).dev, finish) }
}
