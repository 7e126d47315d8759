// SPDX-License-Identifier: GPL-2.0

//! Equal pictures have equal checksums however they are made, and others do not.

use crate::scenes::{plane, size};
use crate::stage::{points, Plane, Stage};
use proptest::prelude::*;
use std::collections::HashSet;
use vidpn_model::pixels::{Blend, Crc, Format, Gamma, Size};

const SCREEN: Size = Size::new(19, 6);

fn crc(stage: &Stage) -> u32 {
    let mut crc = Crc::default();
    stage.draw(stage.signal.into(), &mut crc, 0);
    crc.value()
}

fn over_grey(format: Format, blend: Blend, alpha: u16, paint: impl Fn(i32, i32) -> u32) -> u32 {
    let grey = Plane::painted(Format::Xrgb8888, SCREEN, |_, _| 0x808080);
    let plane = Plane::painted(format, SCREEN, paint).with(|l| (l.blend, l.alpha) = (blend, alpha));
    crc(&Stage::new(SCREEN, [grey, plane]))
}

fn gradient(x: i32, y: i32) -> u32 {
    (x * 0x0d0701 + y * 0x000b21) as u32
}

/// The corners of the colour cube, with a pixel alpha and each channel either 0 or `level`.
fn corners(alpha: u32, level: u32) -> impl Fn(i32, i32) -> u32 {
    move |x, _| (alpha << 24) | (((x as u32 * 0x4081) & 0x010101) * level)
}

#[test]
fn opaque_pixels_look_the_same_in_every_blend_mode() {
    let plain = over_grey(Format::Xrgb8888, Blend::None, u16::MAX, gradient);
    for blend in [Blend::None, Blend::Premultiplied, Blend::Coverage] {
        let opaque = |x, y| 0xff00_0000 | gradient(x, y);
        assert_eq!(over_grey(Format::Argb8888, blend, u16::MAX, opaque), plain);
    }
}

#[test]
fn clear_pixels_leave_the_background_at_every_plane_alpha() {
    let grey = over_grey(Format::Xrgb8888, Blend::None, 0, gradient);
    for alpha in (0..=u16::MAX).step_by(257) {
        let clear = over_grey(Format::Argb8888, Blend::Premultiplied, alpha, |_, _| 0);
        assert_eq!(clear, grey);
    }
}

#[test]
fn pixel_alpha_and_plane_alpha_trade_places() {
    let argb = |blend, plane, pixel, level| {
        over_grey(Format::Argb8888, blend, plane, corners(pixel, level))
    };
    let faded = argb(Blend::Premultiplied, 0x7e7e, 0xfc, 0xfc);
    assert_eq!(argb(Blend::Premultiplied, 0xfcfc, 0x7e, 0x7e), faded);
    assert_eq!(argb(Blend::Coverage, 0x7e7e, 0xfc, 0xff), faded);
    assert_eq!(argb(Blend::Coverage, 0xfcfc, 0x7e, 0xff), faded);

    let half = argb(Blend::None, 0x7e7e, 0x7e, 0xff);
    assert_eq!(argb(Blend::Premultiplied, u16::MAX, 0x7e, 0x7e), half);
    assert_eq!(argb(Blend::Coverage, u16::MAX, 0x7e, 0xff), half);
    assert_ne!(half, faded);
}

#[test]
fn both_kinds_of_linear_gamma_table_keep_the_direct_path() {
    for step in [256, 257] {
        let mut stage = Stage::new(SCREEN, [Plane::painted(Format::Xrgb8888, SCREEN, gradient)]);
        let plain = crc(&stage);
        stage.lut = Some((0..256).map(|value| [value * step; 3]).collect());
        assert_eq!(crc(&stage), plain);
        assert!(stage.scene(|scene| scene.direct(scene.screen())).is_some());
    }
}

#[test]
fn a_gamma_table_of_another_size_is_refused() {
    for len in [0, 255, 257] {
        assert_eq!(Gamma::new(vec![[0; 3]; len]), None);
    }
}

#[test]
fn every_colour_bit_counts_in_the_checksum_and_no_x_bit_does() {
    let flipped = |at, mask: u32| {
        let paint = |x, y| if (x, y) == at { mask } else { 0 };
        over_grey(Format::Xrgb8888, Blend::None, u16::MAX, paint)
    };
    let black = flipped((0, 0), 0);
    let mut seen = HashSet::from([0, black]);
    for at in points(SCREEN.into()) {
        assert_eq!(flipped(at, 0xff00_0000), black);
        for bit in 0..24 {
            assert!(seen.insert(flipped(at, 1 << bit)), "bit {bit} of {at:?}");
        }
    }
}

proptest! {
    #[test]
    fn a_solid_colour_stays_solid_when_scaled(
        looks in plane(),
        from in size(),
        to in size(),
        colour in 0..1u32 << 24,
    ) {
        let plane = Plane::painted(Format::Xrgb8888, from, |_, _| colour)
            .turned(looks.rotation)
            .with(|layer| (layer.dst, layer.filter) = (to.into(), looks.layer.filter));
        Stage::new(to, [plane]).frame().assert_shows(|_, _| colour);
    }
}
