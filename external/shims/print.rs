// SPDX-License-Identifier: GPL-2.0

//! The functions that Rust calls with `%pA`.
//!
//! A kernel with no Rust does not know that format, and one with Rust would read the module's
//! `Arguments` by the layout of its own compiler. So the module turns them into text itself.

use core::fmt::{
    self,
    Arguments,
    Write, //
};
use ffi::{
    c_char,
    c_int,
    c_void, //
};

/// A C string that is cut short at about the length where `printk()` would cut it.
struct Line {
    bytes: [u8; 992],
    len: usize,
}

impl Write for Line {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let last = self.bytes.len() - 1;
        for (slot, byte) in self.bytes[self.len..last].iter_mut().zip(text.bytes()) {
            *slot = byte;
            self.len += 1;
        }
        Ok(())
    }
}

/// Calls `print` with the text of `args`. It is not inline, so only a caller who prints needs the stack.
///
/// # Safety
///
/// `args` must point to `Arguments`.
#[inline(never)]
unsafe fn with_text(args: *const c_void, print: &dyn Fn(*const c_char)) {
    let mut line = Line {
        bytes: [0; 992],
        len: 0,
    };
    // SAFETY: By the safety requirements.
    let _ = line.write_fmt(unsafe { *args.cast::<Arguments<'_>>() });
    print(line.bytes.as_ptr());
}

/// # Safety
///
/// `format` must be a log level and `%s: %pA`, and the others its arguments.
#[inline]
pub unsafe fn _printk(format: *const c_char, module: *const c_char, args: *const c_void) {
    let mut plain = *b"\x01?%s: %s\0";
    // SAFETY: The second byte of the format is its level.
    plain[1] = unsafe { *format.add(1) };
    // SAFETY: The format takes two C strings.
    let print = |text: *const c_char| _ = unsafe { raw::_printk(plain.as_ptr(), module, text) };
    // SAFETY: This is the argument of `%pA`.
    unsafe { with_text(args, &print) };
}

/// # Safety
///
/// The arguments must suit the C function, with `%pA` as the format.
#[inline]
pub unsafe fn _dev_printk(
    level: *const c_char,
    dev: *const raw::device,
    _format: *const c_char,
    args: *const c_void,
) {
    // SAFETY: The caller's arguments are valid, and the format takes a C string.
    let print =
        |text: *const c_char| unsafe { raw::_dev_printk(level, dev, c"%s".as_ptr().cast(), text) };
    // SAFETY: This is the argument of `%pA`.
    unsafe { with_text(args, &print) };
}

/// # Safety
///
/// The arguments must suit the C function, with `%pA` and a newline as the format.
#[inline]
pub unsafe fn __drm_dev_dbg(
    site: *mut raw::_ddebug,
    dev: *const raw::device,
    category: raw::drm_debug_category,
    _format: *const c_char,
    args: *const c_void,
) {
    // SAFETY: The variable is one word, which sysfs may change at any time.
    if unsafe { (&raw const raw::__drm_debug).read_volatile() } & (1 << category) == 0 {
        return;
    }
    let format = c"%s\n".as_ptr().cast();
    // SAFETY: The caller's arguments are valid, and the format takes a C string.
    let print =
        |text: *const c_char| unsafe { raw::__drm_dev_dbg(site, dev, category, format, text) };
    // SAFETY: This is the argument of `%pA`.
    unsafe { with_text(args, &print) };
}

/// # Safety
///
/// The arguments must suit the C function, with `%pA` as the format.
#[inline]
pub unsafe fn seq_printf(file: *mut raw::seq_file, _format: *const c_char, args: *const c_void) {
    struct File(*mut raw::seq_file);

    impl Write for File {
        #[inline]
        fn write_str(&mut self, text: &str) -> fmt::Result {
            // The file notes an overflow itself, and is then shown again into a larger buffer.
            // SAFETY: The file is the caller's, and the text is valid for its length.
            let _: c_int = unsafe { raw::seq_write(self.0, text.as_ptr().cast(), text.len()) };
            Ok(())
        }
    }

    // SAFETY: This is the argument of `%pA`.
    let _ = File(file).write_fmt(unsafe { *args.cast::<Arguments<'_>>() });
}
