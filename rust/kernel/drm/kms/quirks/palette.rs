// SPDX-License-Identifier: GPL-2.0

//! Giving colours to a console that starts while the device has a master.
//!
//! The console sets its palette when it starts, and DRM refuses that under a master, although the
//! palette is only a table for drawing. All sixteen colours would then be black until the next
//! change of terminal.
//!
//! A `drm_fb_helper_setcmap()` that filled that table in under a master would retire this file.
//!
//! C header: [`include/linux/fb.h`](srctree/include/linux/fb.h)

use crate::{
    bindings,
    prelude::*, //
};

/// The number of colours in which the console draws.
const COLOURS: usize = 16;

/// Returns the bits that a 16-bit `level` has in a pixel's `channel`.
#[inline]
fn place(level: u16, channel: &bindings::fb_bitfield) -> u32 {
    let bits = u32::from(level) >> u16::BITS.saturating_sub(channel.length);
    bits.checked_shl(channel.offset).unwrap_or(0)
}

/// Gives a new console the kernel's default colours.
///
/// # Safety
///
/// This must be the `fbdev_probe` callback of `helper`, after it has filled the `fb_info` in.
#[inline]
pub(crate) unsafe fn set_default(helper: *mut bindings::drm_fb_helper) {
    // SAFETY: The helper has its `fb_info`, which no other thread has until it is registered.
    let format = unsafe { &(*(*helper).info).var };
    // SAFETY: The function returns a constant table, which has at least this many colours.
    let defaults = unsafe { &*bindings::fb_default_cmap(COLOURS as c_int) };
    let levels = |channel: *mut u16| {
        // SAFETY: Each channel of that table is an array with a level for each colour.
        unsafe { *channel.cast::<[u16; COLOURS]>() }
    };
    let channels = [
        (levels(defaults.red), &format.red),
        (levels(defaults.green), &format.green),
        (levels(defaults.blue), &format.blue),
    ];
    // SAFETY: Nothing draws with the palette until the `fb_info` is registered.
    let palette = unsafe { &mut (*helper).pseudo_palette };
    palette[..COLOURS].fill(place(u16::MAX, &format.transp));
    for (levels, channel) in channels {
        for (pixel, level) in palette.iter_mut().zip(levels) {
            *pixel |= place(level, channel);
        }
    }
}
