// SPDX-License-Identifier: GPL-2.0

//! A monitor's picture as a binary PPM file.

use crate::{
    network::{
        Size,
        MAX_SIZE, //
    },
    pixels::Sink, //
};
use core::fmt::Write;
use kernel::{
    prelude::*,
    str::Formatter, //
};

const MAX_HEADER_LEN: usize = 32;
const RGB_LEN: usize = 3;
const XRGB_LEN: usize = 4;

/// The length of the largest file.
pub(super) const MAX_LEN: usize =
    MAX_HEADER_LEN + MAX_SIZE.width as usize * MAX_SIZE.height as usize * RGB_LEN;

/// Writes the header at the start of `file`, and returns its length.
fn write_header(size: Size, file: &mut [u8]) -> Result<usize> {
    let mut header = Formatter::new(file);
    write!(header, "P6\n{} {}\n255\n", size.width, size.height)?;
    Ok(header.bytes_written())
}

/// Returns the length of the file of a picture.
pub(super) fn len(size: Size) -> Result<usize> {
    let header_len = write_header(size, &mut [0; MAX_HEADER_LEN])?;
    Ok(header_len + usize::try_from(size.area())? * RGB_LEN)
}

/// The pixels of a file, which are written as XRGB8888 with no gap between rows.
pub(super) struct Image<'a>(&'a mut [u8]);

impl<'a> Image<'a> {
    /// Starts `file`, whose length was chosen a moment ago: the picture may have changed size.
    pub(super) fn new(size: Size, file: &'a mut [u8]) -> Result<Self> {
        if file.len() != len(size)? {
            return Err(EAGAIN);
        }
        let header_len = write_header(size, file)?;
        Ok(Self(file.get_mut(header_len..).ok_or(EINVAL)?))
    }
}

impl Sink for Image<'_> {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        let rest = self.0.get_mut(offset / XRGB_LEN * RGB_LEN..);
        let pixels = rest.unwrap_or_default().chunks_exact_mut(RGB_LEN);
        for (rgb, bgrx) in pixels.zip(bytes.chunks_exact(XRGB_LEN)) {
            rgb.copy_from_slice(&[bgrx[2], bgrx[1], bgrx[0]]);
        }
    }
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kunit_tests(vidpn_virtual_capture)]
mod tests {
    use super::*;

    #[test]
    fn pixels_follow_the_header_as_red_green_blue() -> Result {
        let mut file = [0; 17];
        Image::new(Size::new(2, 1), &mut file)?.write(4, &[1, 2, 3, 4, 5, 6, 7, 8]);
        assert_eq!(&file, b"P6\n2 1\n255\n\0\0\0\x03\x02\x01");
        Ok(())
    }

    #[test]
    fn a_file_made_for_another_size_is_refused() {
        assert_eq!(
            Image::new(Size::new(2, 2), &mut [0; 17]).err(),
            Some(EAGAIN)
        );
    }
}
