// SPDX-License-Identifier: GPL-2.0

//! Drawing only the damage equals drawing everything, and the damage is small.

use crate::scenes::{plane, rect, scaling, size, stage};
use crate::stage::{inside, points, Plane, Stage, ROTATE_90};
use proptest::{collection::vec, prelude::*, sample::Index};
use vidpn_model::pixels::{Damage, Filter, Format, Rect, Scaling, Size};

#[derive(Clone, Debug)]
enum Change {
    Move(Index, Rect),
    Fade(Index, u16),
    Swap(Index, Index),
    Insert(Index, Plane),
    Remove(Index),
    Fit(Scaling),
    DropGamma,
}

impl Change {
    fn apply(self, stage: &mut Stage) {
        let planes = &mut stage.planes;
        let count = planes.len();
        match self {
            Self::Insert(at, plane) => planes.insert(at.index(count + 1), plane),
            Self::Fit(scaling) => stage.scaling = scaling,
            Self::DropGamma => stage.lut = None,
            _ if count == 0 => {}
            Self::Move(at, dst) => at.get_mut(planes).layer.dst = dst,
            Self::Fade(at, alpha) => at.get_mut(planes).layer.alpha = alpha,
            Self::Swap(a, b) => planes.swap(a.index(count), b.index(count)),
            Self::Remove(at) => drop(planes.remove(at.index(count))),
        }
    }
}

fn change() -> impl Strategy<Value = Change> {
    let index = any::<Index>;
    prop_oneof![
        (index(), rect()).prop_map(|(at, dst)| Change::Move(at, dst)),
        (index(), any::<u16>()).prop_map(|(at, alpha)| Change::Fade(at, alpha)),
        (index(), index()).prop_map(|(a, b)| Change::Swap(a, b)),
        (index(), plane()).prop_map(|(at, plane)| Change::Insert(at, plane)),
        index().prop_map(Change::Remove),
        scaling().prop_map(Change::Fit),
        Just(Change::DropGamma),
    ]
}

fn moved(old: &Stage, new: &Stage) -> Damage {
    old.scene(|old| new.scene(|new| new.damage_since(&old)))
}

#[track_caller]
fn assert_repairs(old: &Stage, new: &Stage, damage: Damage) {
    let mut frame = old.frame();
    for rect in damage.rects() {
        new.update(*rect, &mut frame);
    }
    frame.assert_equals(&new.frame());
}

/// Inverts the pixels of `rect` that are in the plane's buffer.
fn scribble(plane: &mut Plane, rect: Rect) {
    let layer = plane.layer;
    let len = layer.format.bytes_per_pixel() as usize;
    let rows = plane.bytes.len() / layer.stride;
    let buffer = Size::new(((layer.stride - layer.offset) / len) as u32, rows as u32);
    for (x, y) in points(rect.intersect(buffer.into())) {
        let offset = layer.offset + y as usize * layer.stride + x as usize * len;
        for byte in &mut plane.bytes[offset..][..len] {
            *byte = !*byte;
        }
    }
}

proptest! {
    #[test]
    fn buffer_damage_covers_every_pixel_that_changes(
        mut old in stage(),
        plane in plane(),
        at in any::<Index>(),
        changed in vec(rect(), 1..3),
    ) {
        let index = at.index(old.planes.len() + 1);
        old.planes.insert(index, plane);
        let mut new = old.clone();
        let mut damage = Damage::NONE;
        for rect in changed {
            scribble(&mut new.planes[index], rect);
            damage.add(new.scene(|scene| scene.buffer_damage(index, rect)));
        }
        assert_repairs(&old, &new, damage);
    }

    #[test]
    fn the_damage_of_one_pixel_covers_the_reach_of_the_filter(
        looks in plane(),
        (from, to) in (size(), size()),
        (column, row) in any::<(Index, Index)>(),
    ) {
        let plane = Plane::noisy(Format::Xrgb8888, from, 0, 1)
            .turned(looks.rotation)
            .with(|layer| (layer.dst, layer.filter) = (to.into(), looks.layer.filter));
        let (x, y) = (column.index(from.width as usize), row.index(from.height as usize));
        let pixel = Rect::new(x as i32, y as i32, 1, 1);
        let old = Stage::new(to, [plane]);
        let mut new = old.clone();
        scribble(&mut new.planes[0], pixel);
        assert_repairs(&old, &new, new.scene(|scene| scene.buffer_damage(0, pixel)).into());
    }

    #[test]
    fn scene_damage_covers_every_pixel_that_changes(
        old in stage(),
        changes in vec(change(), 1..3),
    ) {
        let mut new = old.clone();
        changes.into_iter().for_each(|change| change.apply(&mut new));
        assert_repairs(&old, &new, moved(&old, &new));
    }

    #[test]
    fn a_scene_that_stays_has_no_damage(stage in stage()) {
        prop_assert!(moved(&stage, &stage).rects().is_empty());
    }

    #[test]
    fn a_list_covers_what_was_added_within_its_clip(
        corners in vec((0..60, 0..60, 0..6u32, 0..6u32), 0..30),
        clip in rect(),
    ) {
        let rects: Vec<_> = corners.iter().map(|&(x, y, w, h)| Rect::new(x, y, w, h)).collect();
        let (first, second) = rects.split_at(rects.len() / 2);
        let mut damage: Damage = first.iter().copied().collect();
        damage.merge(&second.iter().copied().collect());
        let damage = Damage::from_iter(damage.rects().iter().map(|rect| rect.intersect(clip)));

        prop_assert!(damage.rects().iter().all(|rect| !rect.is_empty() && clip.contains(*rect)));
        for (x, y) in rects.iter().flat_map(|rect| points(rect.intersect(clip))) {
            prop_assert!(damage.rects().iter().any(|rect| inside(*rect, x, y)));
        }
    }
}

#[test]
fn distant_rectangles_stay_apart_until_the_list_is_full() {
    let spots: Vec<_> = (0..8).map(|i| Rect::new(100 * i, 100 * i, 4, 4)).collect();
    let mut damage: Damage = spots.iter().copied().collect();
    assert_eq!(damage.rects(), spots);

    damage.add(Rect::new(705, 700, 4, 4));
    assert_eq!(damage.rects()[..7], spots[..7]);
    assert_eq!(damage.rects()[7], Rect::new(700, 700, 9, 4));
}

#[test]
fn a_moved_cursor_damages_only_its_two_places() {
    let screen = Size::new(200, 100);
    let places = [Rect::new(10, 10, 8, 8), Rect::new(150, 80, 8, 8)];
    let [old, new] = places.map(|dst| {
        let cursor = Plane::noisy(Format::Argb8888, dst.size(), 0, 2).with(|l| l.dst = dst);
        Stage::new(
            screen,
            [Plane::noisy(Format::Xrgb8888, screen, 0, 1), cursor],
        )
    });
    assert_eq!(moved(&old, &new).rects(), places);
}

#[test]
fn two_layers_of_one_geometry_that_swap_places_are_damage() {
    let size = Size::new(8, 8);
    let [a, b] =
        [1, 2].map(|id| Plane::noisy(Format::Xrgb8888, size, 0, id.into()).with(|l| l.id = id));
    let old = Stage::new(size, [a.clone(), b.clone()]);
    let new = Stage::new(size, [b, a]);
    assert_repairs(&old, &new, moved(&old, &new));
}

#[test]
fn buffer_damage_grows_only_by_the_reach_of_the_filter() {
    let plane = Plane::noisy(Format::Xrgb8888, Size::new(40, 20), 0, 1).turned(ROTATE_90);
    let damage = |factor: u32, filter| {
        let screen = Size::new(20 * factor, 40 * factor);
        let plane = plane
            .clone()
            .with(|l| (l.dst, l.filter) = (screen.into(), filter));
        Stage::new(screen, [plane]).scene(|scene| scene.buffer_damage(0, Rect::new(4, 2, 6, 3)))
    };
    assert_eq!(damage(1, Filter::Bilinear), Rect::new(2, 30, 3, 6));
    assert_eq!(damage(2, Filter::Nearest), Rect::new(4, 60, 6, 12));
    assert_eq!(damage(2, Filter::Bilinear), Rect::new(3, 59, 8, 14));
}
