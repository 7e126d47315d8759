// SPDX-License-Identifier: GPL-2.0

//! Random scenes, and their comparison with the reference.

use crate::reference;
use crate::stage::{inside, noise, Frame, Plane, Stage, UNDRAWN};
use proptest::{collection::vec, option, prelude::*, sample::select};
use vidpn_model::pixels::{Blend, Filter, Format, Rect, Scaling, Size};

/// Sizes on both sides of a tile's.
pub fn size() -> impl Strategy<Value = Size> {
    let side = || prop_oneof![3 => 1..40u32, 1 => 60..90u32];
    (side(), side()).prop_map(|(width, height)| Size::new(width, height))
}

pub fn rect() -> impl Strategy<Value = Rect> {
    (-16..32, -16..32, size()).prop_map(|(x, y, size)| Rect::new(x, y, size.width, size.height))
}

pub fn format() -> impl Strategy<Value = Format> {
    prop_oneof![Just(Format::Argb8888), select(Format::ALL)]
}

pub fn scaling() -> impl Strategy<Value = Scaling> {
    select(Scaling::ALL)
}

fn rotation() -> impl Strategy<Value = u32> {
    let any = (0..4, 0..4u32).prop_map(|(angle, reflect)| (1u32 << angle) | (reflect << 4));
    prop_oneof![1 => Just(1), 2 => any]
}

pub fn plane() -> impl Strategy<Value = Plane> {
    let buffer = (format(), size(), select(vec![0, 0, 5]), any::<u64>());
    let geometry = (option::of(rect()), rect(), any::<bool>(), rotation());
    let looks = (
        select(vec![Filter::Nearest, Filter::Bilinear]),
        select(vec![Blend::None, Blend::Premultiplied, Blend::Coverage]),
        prop_oneof![4 => Just(u16::MAX), 3 => any::<u16>(), 1 => Just(0)],
    );
    (buffer, geometry, looks).prop_map(|(buffer, geometry, looks)| {
        let (format, size, padding, seed) = buffer;
        let (crop, dst, scaled, rotation) = geometry;
        let plane = Plane::noisy(format, size, padding, seed).turned(rotation);
        plane.with(|layer| {
            layer.id = seed as u32;
            layer.src = layer.src.intersect(crop.unwrap_or(layer.src));
            let Size { width, height } = layer.src.size();
            layer.dst = match (scaled, rotation & 0b1010) {
                (true, _) => dst,
                (false, 0) => Rect::new(dst.x1, dst.y1, width, height),
                (false, _) => Rect::new(dst.x1, dst.y1, height, width),
            };
            (layer.filter, layer.blend, layer.alpha) = looks;
        })
    })
}

pub fn stage() -> impl Strategy<Value = Stage> {
    let signal = option::weighted(0.3, (scaling(), size()));
    let extras = (any::<bool>(), signal, option::weighted(0.2, any::<u64>()));
    (size(), vec(plane(), 0..4), extras).prop_map(|(size, planes, (backdrop, signal, lut))| {
        let mut stage = Stage::new(size, planes);
        if backdrop {
            let backdrop = Plane::noisy(Format::Xrgb8888, size, 0, 1);
            stage.planes.insert(0, backdrop);
        }
        (stage.scaling, stage.signal) = signal.unwrap_or((Scaling::Identity, size));
        stage.lut = lut.map(|seed| {
            let mut values = noise(seed).map(|byte| u16::from(byte) * 251);
            (0..256)
                .map(|_| [(); 3].map(|()| values.next().unwrap()))
                .collect()
        });
        stage
    })
}

#[track_caller]
pub fn assert_matches_reference(stage: &Stage) {
    let frame = stage.frame();
    frame.assert_shows(|x, y| reference::colour(stage, x, y));
}

proptest! {
    #[test]
    fn a_screen_matches_the_reference(stage in stage()) {
        assert_matches_reference(&stage);
    }

    #[test]
    fn a_rectangle_matches_the_reference_and_the_rest_stays(stage in stage(), rect in rect()) {
        let mut frame = Frame::new(stage.signal);
        stage.update(rect, &mut frame);
        frame.assert_shows(|x, y| match inside(rect, x, y) {
            true => reference::colour(&stage, x, y),
            false => UNDRAWN,
        });
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(32))]

    #[test]
    fn layers_wider_than_the_scratch_area_match_the_reference(
        plane in plane(),
        source_width in prop_oneof![Just(4500u32), 1000..9000u32],
    ) {
        let screen = Size::new(4500, 3);
        let size = match plane.rotation & 0b1010 {
            0 => Size::new(source_width, 3),
            _ => Size::new(3, source_width),
        };
        let wide = Plane::noisy(plane.layer.format, size, 0, 7).turned(plane.rotation).with(|l| {
            (l.dst, l.filter, l.alpha) = (screen.into(), plane.layer.filter, plane.layer.alpha);
        });
        assert_matches_reference(&Stage::new(screen, [wide]));
    }
}
