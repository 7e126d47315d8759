// SPDX-License-Identifier: GPL-2.0

//! Composition with 16 bits a channel, into XRGB2101010.

use crate::reference::ten_bits_of_half;
use crate::scenes;
use crate::stage::{points, Plane, Stage, ROTATE_180};
use proptest::prelude::*;
use vidpn_model::pixels::{DeepPixel, Format, Rect, Scratch, Size};

const RAMP: Size = Size::new(1024, 3);

/// Returns the red, green and blue of each pixel, of 10 bits each.
fn draw(stage: &Stage) -> Vec<[u32; 3]> {
    let stride = stage.signal.width as usize * 4;
    let mut bytes = vec![0x5a; stride * stage.signal.height as usize];
    let mut scratch = Scratch::<DeepPixel>::new().unwrap();
    stage.scene(|scene| {
        scene.draw(
            &stage.planes,
            scene.screen(),
            &mut scratch,
            &mut bytes[..],
            stride,
        )
    });
    let words = bytes
        .chunks(4)
        .map(|word| u32::from_le_bytes(word.try_into().unwrap()));
    words
        .map(|word| [20, 10, 0].map(|shift| (word >> shift) & 0x3ff))
        .collect()
}

fn levels(x: i32) -> [u32; 3] {
    [x as u32, 1023 - x as u32, x as u32 * 7 % 1024]
}

fn ramp() -> Plane {
    Plane::painted(Format::Xrgb2101010, RAMP, |x, _| {
        levels(x).iter().fold(0, |word, level| (word << 10) | level)
    })
}

#[test]
fn every_level_of_ten_bits_passes_a_turn_and_a_clear_plane() {
    let clear = Plane::painted(Format::Argb8888, RAMP, |_, _| 0);
    let stage = Stage::new(RAMP, [ramp().turned(ROTATE_180), clear]);
    assert_eq!(
        draw(&stage),
        Vec::from_iter(points(RAMP.into()).map(|(x, _)| levels(1023 - x)))
    );
}

#[test]
fn ten_bits_with_alpha_are_blended_in_either_order_of_colours() {
    for (format, shifts) in [
        (Format::Argb2101010, [20, 10, 0]),
        (Format::Abgr2101010, [0, 10, 20]),
    ] {
        // Each row lets a third more of the ramp through, and adds a colour of its own.
        let own = [300, 20, 1];
        let top = Plane::painted(format, RAMP, |_, y| {
            let colours = own.iter().zip(shifts).map(|(level, shift)| level << shift);
            colours.sum::<u32>() | ((3 - y as u32) << 30)
        });
        for ((x, y), drawn) in points(RAMP.into()).zip(draw(&Stage::new(RAMP, [ramp(), top]))) {
            for ((level, below), own) in drawn.into_iter().zip(levels(x)).zip(own) {
                let expected = own + below * y as u32 / 3;
                assert!(
                    level.abs_diff(expected) <= 1,
                    "{format}: {drawn:?} at {x},{y}"
                );
            }
        }
    }
}

#[test]
fn every_half_float_gives_its_nearest_level() {
    const SIZE: Size = Size::new(256, 256);
    const QUARTER: u16 = 0x3400;
    const ONE: u16 = 0x3c00;

    let halves = || 0..=u16::MAX;
    for (format, is_blue_first) in [
        (Format::Xrgb16161616F, true),
        (Format::Argb16161616F, true),
        (Format::Xbgr16161616F, false),
        (Format::Abgr16161616F, false),
    ] {
        let mut plane = Plane::painted(Format::Xrgb8888, SIZE, |_, _| 0);
        plane.layer.format = format;
        plane.layer.stride = 8 * SIZE.width as usize;
        let channels = halves().flat_map(|half| [half, QUARTER, ONE, ONE]);
        plane.bytes = channels.flat_map(u16::to_le_bytes).collect();
        for (half, mut drawn) in halves().zip(draw(&Stage::new(SIZE, [plane]))) {
            if is_blue_first {
                drawn.reverse();
            }
            let expected = [ten_bits_of_half(half), 256, 1023];
            assert_eq!(drawn, expected, "{format}: {half:#x}");
        }
    }
}

#[test]
fn a_gamma_table_is_interpolated() {
    let mut stage = Stage::new(RAMP, [ramp()]);
    stage.lut = Some((0..256).map(|value| [!(value * 257); 3]).collect());
    let inverted = points(RAMP.into()).map(|(x, _)| levels(x).map(|level| 1023 - level));
    assert_eq!(draw(&stage), Vec::from_iter(inverted));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    /// The tolerance is what rounding to 8 bits at each stage can add up to.
    #[test]
    fn any_scene_looks_as_it_does_with_eight_bits(mut stage in scenes::stage()) {
        stage.lut = None;
        let (narrow, tolerance) = (stage.frame(), 1 + 3 * stage.planes.len() as u32);
        for ((x, y), deep) in points(Rect::from(stage.signal)).zip(draw(&stage)) {
            for (level, shift) in deep.into_iter().zip([16, 8, 0]) {
                let expected = (narrow.colour(x, y) >> shift) & 0xff;
                prop_assert!((level >> 2).abs_diff(expected) <= tolerance, "{deep:?} at {x},{y}");
            }
        }
    }
}
