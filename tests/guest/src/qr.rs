// SPDX-License-Identifier: GPL-2.0

//! Reads the kernel's log out of a panic's QR code.

use crate::{Context, Image, Result};
use std::io::Read;

/// The digits that stand for a group of up to seven bytes in a URL, by the number of bytes.
const DIGITS: [usize; 8] = [0, 3, 5, 8, 10, 13, 15, 17];

/// Turns the digits of a panic's URL into the compressed log, and that into text.
fn unpack(digits: &str) -> Result<String> {
    let mut packed = Vec::new();
    for group in digits.as_bytes().chunks(DIGITS[7]) {
        let length = DIGITS.iter().position(|&digits| digits == group.len());
        let value: u64 = std::str::from_utf8(group)?.parse()?;
        packed.extend(&value.to_le_bytes()[..length.context("the URL is cut short")?]);
    }
    let mut text = String::new();
    flate2::read::ZlibDecoder::new(&packed[..]).read_to_string(&mut text)?;
    Ok(text)
}

impl Image {
    /// The log in the picture's one QR code. A distribution's kernel packs it into a URL.
    pub fn qr_code(&self) -> Result<String> {
        let (width, height) = (self.size().0 as usize, self.size().1 as usize);
        let is_dark = |x, y| self.pixel(x as u32, y as u32) & 0x8000 == 0;
        let mut prepared = rqrr::PreparedImage::prepare_from_bitmap(width, height, is_dark);
        let grids = prepared.detect_grids();
        let text = grids.iter().find_map(|grid| grid.decode().ok());
        let text = text.context("no QR code can be read")?.1;
        match text.split_once("&z=").filter(|_| text.starts_with("http")) {
            Some((_, digits)) => unpack(digits),
            None => Ok(text),
        }
    }
}
