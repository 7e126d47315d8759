// SPDX-License-Identifier: GPL-2.0

//! Extreme geometry panics nowhere, and is still drawn right.

use crate::scenes::{assert_matches_reference, plane, scaling, stage};
use crate::stage::{Plane, Stage};
use proptest::{collection::vec, prelude::*, sample::select};
use vidpn_model::pixels::{Crc, Damage, Rect, Size};

pub fn coordinate() -> impl Strategy<Value = i32> {
    let edges = vec![i32::MIN, -65536, 65535, 65536, 65537, i32::MAX];
    prop_oneof![-3..40, select(edges), any::<i32>()]
}

pub fn length() -> impl Strategy<Value = usize> {
    prop_oneof![0..200usize, Just(usize::MAX), any::<usize>()]
}

pub fn size() -> impl Strategy<Value = Size> {
    (coordinate(), coordinate()).prop_map(|(width, height)| Size::new(width as u32, height as u32))
}

fn rect() -> impl Strategy<Value = Rect> {
    let edges = || [coordinate(), coordinate()];
    (edges(), edges(), 0..8).prop_map(|(mut across, mut down, inverted)| {
        if inverted != 0 {
            across.sort_unstable();
            down.sort_unstable();
        }
        let ([x1, x2], [y1, y2]) = (across, down);
        Rect { x1, y1, x2, y2 }
    })
}

fn extreme_plane() -> impl Strategy<Value = Plane> {
    (plane(), rect(), rect(), length(), length(), 0..16).prop_map(
        |(plane, src, dst, stride, offset, which)| {
            plane.with(|layer| {
                let pick = |bit: u32| which & (1 << bit) != 0;
                layer.src = if pick(0) { src } else { layer.src };
                layer.dst = if pick(1) { dst } else { layer.dst };
                layer.stride = if pick(2) { stride } else { layer.stride };
                layer.offset = if pick(3) { offset } else { layer.offset };
            })
        },
    )
}

proptest! {
    #[test]
    fn extreme_layers_match_the_reference(mut stage in stage(), plane in extreme_plane()) {
        stage.planes.push(plane);
        assert_matches_reference(&stage);
    }

    #[test]
    fn damage_and_runs_stay_on_a_screen_of_any_size(
        planes in vec(extreme_plane(), 0..3),
        (desktop, signal, scaling) in (size(), size(), scaling()),
        (rect, stride) in (rect(), length()),
        (x, y) in (coordinate(), coordinate()),
    ) {
        let empty = Stage { scaling, signal, ..Stage::new(desktop, []) };
        let stage = Stage { planes, ..empty.clone() };
        stage.draw(Rect::new(x, y, 9, 3), &mut Crc::default(), stride);
        stage.scene(|scene| {
            let mut damage = empty.scene(|old| scene.damage_since(&old));
            damage.extend((0..4).map(|index| scene.buffer_damage(index, rect)));
            assert!(damage.rects().iter().all(|rect| scene.screen().contains(*rect)));

            if let Some(direct) = scene.direct(rect) {
                let len: usize = direct.runs(stride).map(|run| run.len).sum();
                assert_eq!(len as u64, 4 * rect.intersect(scene.screen()).area());
            }
        });
    }

    #[test]
    fn a_list_holds_rectangles_of_any_size(rects in vec(rect(), 0..20)) {
        let damage: Damage = rects.iter().copied().collect();
        for rect in rects.into_iter().filter(|rect| !rect.is_empty()) {
            prop_assert!(damage.rects().iter().any(|kept| kept.contains(rect)));
        }
    }
}
