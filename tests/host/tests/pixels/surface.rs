// SPDX-License-Identifier: GPL-2.0

//! Blocks written for a panic screen.

use crate::stage::{inside, noise, points};
use crate::{hostile, reference::decode, scenes};
use proptest::prelude::*;
use vidpn_model::pixels::{Block, Format, Rect, Size, Surface};

const PADDING: usize = 3;
const UNWRITTEN: u8 = 0x5a;

fn surface(size: Size) -> (Surface, Vec<u8>) {
    let stride = (size.width * 4) as usize + PADDING;
    let surface = Surface { size, stride };
    (surface, vec![UNWRITTEN; stride * size.height as usize])
}

/// Checks that `block` is at `place`, and that no other byte has changed.
fn assert_written(surface: Surface, memory: &[u8], block: Block<'_>, place: Rect) {
    let len = 4;
    for (x, y) in points(surface.size.into()) {
        let bytes = &memory[y as usize * surface.stride + x as usize * len..][..len];
        if !inside(place, x, y) {
            assert!(bytes.iter().all(|byte| *byte == UNWRITTEN));
            continue;
        }
        let (column, row) = (x.abs_diff(place.x1), y.abs_diff(place.y1));
        let offset = (row as usize).saturating_mul(block.stride);
        let wanted = decode(Format::Xrgb8888, |index| {
            let at = offset.saturating_add(column as usize * 4 + index);
            block.bytes.get(at).copied().unwrap_or(0)
        });
        let shown = decode(Format::Xrgb8888, |index| bytes[index]);
        assert_eq!(shown, wanted);
    }
    for row in memory.chunks(surface.stride) {
        assert!(row.ends_with(&[UNWRITTEN; PADDING]));
    }
}

proptest! {
    #[test]
    fn any_block_is_clipped(
        (width, height) in (1..150u32, 1..12u32),
        (x, y) in prop_oneof![(-20..40, -9..9), (hostile::coordinate(), hostile::coordinate())],
        size in prop_oneof![scenes::size(), hostile::size()],
        stride in prop_oneof![0..700usize, hostile::length()],
    ) {
        let (surface, mut memory) = surface( Size::new(width, height));
        let bytes: Vec<_> = noise(3).take(6000).collect();
        let block = Block { bytes: &bytes, size, stride };
        surface.write(&mut memory[..], &block, x, y);
        assert_written(surface, &memory, block, Rect::new(x, y, size.width, size.height));
    }
}

#[test]
fn a_cleared_screen_is_black() {
    let size = Size::new(70, 3);
    let black = Block {
        bytes: &[0; 280],
        size,
        stride: 0,
    };
    let (surface, mut memory) = surface(size);
    surface.clear(&mut memory[..]);
    assert_written(surface, &memory, black, size.into());
}
