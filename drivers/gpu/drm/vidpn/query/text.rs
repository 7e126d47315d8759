// SPDX-License-Identifier: GPL-2.0

//! The fixed-size strings of the records.

use crate::network::DisplayFn;
use core::fmt::{
    self,
    Display,
    Formatter,
    Write, //
};

/// Returns `byte` if a terminal can be trusted with it.
fn printable(byte: u8) -> u8 {
    match byte {
        b' '..=b'~' => byte,
        _ => b'?',
    }
}

struct FieldWriter<'a>(core::slice::IterMut<'a, u8>);

impl Write for FieldWriter<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            *self.0.next().ok_or(fmt::Error)? = printable(byte);
        }
        Ok(())
    }
}

/// Writes a string into the zeroed `field`. One that is too long ends in dots.
pub(super) fn fill(field: &mut [u8], write: impl Fn(&mut Formatter<'_>) -> fmt::Result) {
    let Some((_nul, room)) = field.split_last_mut() else {
        return;
    };
    if write!(FieldWriter(room.iter_mut()), "{}", DisplayFn(write)).is_err() {
        room.iter_mut().rev().take(3).for_each(|byte| *byte = b'.');
    }
}

/// A string that ends at a NUL or with its field, shown with `?` for anything unprintable.
pub struct Text<'a>(pub &'a [u8]);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut bytes = self.0.iter().take_while(|&&byte| byte != 0);
        bytes.try_for_each(|&byte| f.write_char(printable(byte).into()))
    }
}
