// SPDX-License-Identifier: GPL-2.0

//! Spans written for a panic screen.

use crate::stage::{noise, points};
use proptest::prelude::*;
use vidpn_model::pixels::{clear, Size, Span};

/// The bytes of memory after the screen, which nothing may write.
const BEYOND: usize = 1000;
const UNWRITTEN: u8 = 0x5a;

fn memory(screen: Size) -> Vec<u8> {
    vec![UNWRITTEN; screen.area() as usize * 4 + BEYOND]
}

fn coordinate(usual: u32) -> impl Strategy<Value = u32> {
    prop_oneof![4 => 0..usual, 1 => any::<u32>(), 1 => Just(u32::MAX)]
}

proptest! {
    #[test]
    fn any_span_is_clipped(
        (width, height) in (1..150u32, 1..12u32),
        (x, y) in (coordinate(160), coordinate(14)),
        pixels in 0..200usize,
    ) {
        let screen = Size::new(width, height);
        let bytes: Vec<_> = noise(3).take(pixels * 4).collect();
        let mut written = memory(screen);
        Span { x, y, bytes: &bytes }.write(&mut written[..], screen);

        let mut expected = Vec::new();
        for (column, row) in points(screen.into()) {
            let index = (column as u32).checked_sub(x).filter(|_| row as u32 == y);
            let pixel = index.and_then(|index| bytes.chunks(4).nth(index as usize));
            expected.extend(pixel.unwrap_or(&[UNWRITTEN; 4]));
        }
        expected.extend([UNWRITTEN; BEYOND]);
        prop_assert_eq!(written, expected);
    }
}

#[test]
fn a_cleared_screen_is_black() {
    let screen = Size::new(70, 3);
    let mut written = memory(screen);
    clear(&mut written[..], screen);
    assert_eq!(written, [&[0; 840][..], &[UNWRITTEN; BEYOND]].concat());
}
