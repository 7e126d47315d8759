// SPDX-License-Identifier: GPL-2.0

//! The generic C code of the system's pixman, loaded at run time.

use libloading::{Error, Library};
use std::{ffi::c_int, ffi::c_void, ptr::null_mut};
use vidpn_model::pixels::{Filter, Size};

type Image = *mut c_void;

/// A map from the destination's coordinates to the source's, in 16.16 fixed point.
pub type Transform = [[i32; 3]; 3];

const FORMAT_X8R8G8B8: c_int = 0x2002_0888;
const OP_SRC: c_int = 1;
const REPEAT_PAD: c_int = 2;
const FILTER_NEAREST: c_int = 3;
const FILTER_BILINEAR: c_int = 4;

type CreateBits = unsafe extern "C" fn(c_int, c_int, c_int, *mut u32, c_int) -> Image;
type SetTransform = unsafe extern "C" fn(Image, *const Transform) -> c_int;
type SetFilter = unsafe extern "C" fn(Image, c_int, *const i32, c_int) -> c_int;
type SetRepeat = unsafe extern "C" fn(Image, c_int);
type Composite =
    unsafe extern "C" fn(c_int, Image, Image, Image, i32, i32, i32, i32, i32, i32, i32, i32);
type Unref = unsafe extern "C" fn(Image) -> c_int;

pub struct Pixman(Library);

impl Pixman {
    pub fn load() -> Result<Self, Error> {
        std::env::set_var("PIXMAN_DISABLE", "mmx sse2 ssse3 arm-simd arm-neon vmx rvv");
        // SAFETY: The library's constructor only picks its implementations.
        unsafe { Library::new("libpixman-1.so.0") }.map(Self)
    }

    /// Fills `dst` from `src`. Both are XRGB8888, with no padding.
    pub fn transform(
        &self,
        (src, src_size): (&[u8], Size),
        (dst, dst_size): (&mut [u8], Size),
        transform: &Transform,
        filter: Filter,
    ) -> Result<(), Error> {
        for (bytes, size) in [(src, src_size), (dst, dst_size)] {
            assert_eq!(bytes.len(), size.width as usize * size.height as usize * 4);
            assert!(bytes.as_ptr().cast::<u32>().is_aligned());
        }
        let filter = match filter {
            Filter::Nearest => FILTER_NEAREST,
            Filter::Bilinear => FILTER_BILINEAR,
        };
        let library = &self.0;
        // SAFETY: The types are those of `pixman.h`. Each image is made over an aligned buffer of
        // its size and is freed before that buffer's borrow ends, and only `dst` is written.
        unsafe {
            let create = library.get::<CreateBits>(b"pixman_image_create_bits")?;
            let image = |bits: *mut u8, size: Size| {
                let (width, height) = (size.width as c_int, size.height as c_int);
                let image = create(FORMAT_X8R8G8B8, width, height, bits.cast(), 4 * width);
                assert!(!image.is_null());
                image
            };
            let from = image(src.as_ptr().cast_mut(), src_size);
            let to = image(dst.as_mut_ptr(), dst_size);
            library.get::<SetTransform>(b"pixman_image_set_transform")?(from, transform);
            library.get::<SetFilter>(b"pixman_image_set_filter")?(from, filter, null_mut(), 0);
            library.get::<SetRepeat>(b"pixman_image_set_repeat")?(from, REPEAT_PAD);
            let (width, height) = (dst_size.width as i32, dst_size.height as i32);
            let composite = library.get::<Composite>(b"pixman_image_composite32")?;
            composite(
                OP_SRC,
                from,
                null_mut(),
                to,
                0,
                0,
                0,
                0,
                0,
                0,
                width,
                height,
            );
            let unref = library.get::<Unref>(b"pixman_image_unref")?;
            unref(from);
            unref(to);
        }
        Ok(())
    }
}
