// SPDX-License-Identifier: GPL-2.0

//! Reads text off a screenshot, by exact match with the kernel's own 8x16 font.

use crate::machine::setting;
use crate::{Image, Result};
use std::collections::HashMap;

const WIDTH: u32 = 8;
const HEIGHT: u32 = 16;

type Glyph = [u8; HEIGHT as usize];

fn font() -> Result<HashMap<Glyph, char>> {
    let source = std::fs::read_to_string(setting("VIDPN_FONT")?)?;
    let rows: Vec<u8> = source
        .lines()
        .filter_map(|line| u8::from_str_radix(line.strip_prefix("\t0x")?.get(..2)?, 16).ok())
        .collect();
    let glyphs = rows
        .chunks_exact(HEIGHT as usize)
        .zip('\0'..='~')
        .skip(' ' as usize);
    glyphs
        .map(|(rows, character)| Ok((rows.try_into()?, character)))
        .collect()
}

impl Image {
    /// The lines of light text on black, with U+FFFD for each cell that is no character.
    pub fn text(&self) -> Result<Vec<String>> {
        let font = font()?;
        let (width, height) = self.size();
        let cell = |left: u32, top: u32| {
            let row = |y| {
                (0..WIDTH).fold(0, |bits, x| {
                    (bits << 1) | u8::from(self.pixel(left + x, y) != 0)
                })
            };
            let glyph: Glyph = std::array::from_fn(|y| row(top + y as u32));
            font.get(&glyph)
                .copied()
                .unwrap_or(char::REPLACEMENT_CHARACTER)
        };
        let read = |margin: u32| -> Vec<String> {
            let line = |row| {
                (0..width / WIDTH)
                    .map(|column| cell(column * WIDTH, margin + row * HEIGHT))
                    .collect()
            };
            (0..height / HEIGHT).map(line).collect()
        };
        // The console starts at the top; the panic screen shares the spare lines out.
        let readings = [read(0), read((height % HEIGHT).div_ceil(2))];
        let illegible =
            |lines: &Vec<String>| lines.concat().matches(char::REPLACEMENT_CHARACTER).count();
        Ok(readings
            .into_iter()
            .min_by_key(illegible)
            .unwrap_or_default())
    }
}
