// SPDX-License-Identifier: GPL-2.0

//! Transforms and the direct path, against figures worked out from DRM's definitions.

use crate::stage::{
    inside, Plane, Stage, REFLECT_X, REFLECT_Y, ROTATE_0, ROTATE_180, ROTATE_270, ROTATE_90,
};
use std::cell::Cell;
use vidpn_model::pixels::{
    Crc, Filter, Format, Layer, Orientation, Rect, Scaling, Scene, Scratch, Size, Source,
};

#[test]
fn rotation_is_counter_clockwise_and_follows_reflection() {
    let size = Size::new(2, 2);
    let plane = Plane::painted(Format::Xrgb8888, size, |x, y| (1 + x + 2 * y) as u32);
    for (rotation, rows) in [
        (ROTATE_0, [[1, 2], [3, 4]]),
        (ROTATE_90, [[2, 4], [1, 3]]),
        (ROTATE_180, [[4, 3], [2, 1]]),
        (ROTATE_270, [[3, 1], [4, 2]]),
        (ROTATE_0 | REFLECT_X, [[2, 1], [4, 3]]),
        (ROTATE_0 | REFLECT_Y, [[3, 4], [1, 2]]),
        (ROTATE_90 | REFLECT_X, [[1, 3], [2, 4]]),
        (ROTATE_90 | REFLECT_Y, [[4, 2], [3, 1]]),
    ] {
        let frame = Stage::new(size, [plane.clone().turned(rotation)]).frame();
        frame.assert_shows(|x, y| rows[y as usize][x as usize]);
    }
}

#[test]
fn a_rotation_without_exactly_one_angle_is_refused() {
    for bits in [0, REFLECT_X, ROTATE_0 | ROTATE_90, ROTATE_0 | (1 << 6)] {
        assert_eq!(Orientation::from_drm(bits), None);
    }
}

#[test]
fn filters_sample_pixel_centres_and_nothing_outside_the_source_rectangle() {
    let screen = Size::new(4, 1);
    let row = [0xff, 0, 0x80, 0xff];
    for (filter, shown) in [
        (Filter::Nearest, [0, 0, 0x80, 0x80]),
        (Filter::Bilinear, [0, 0x20, 0x60, 0x80]),
    ] {
        let plane = Plane::painted(Format::Xrgb8888, screen, |x, _| row[x as usize])
            .with(|layer| (layer.src, layer.filter) = (Rect::new(1, 0, 2, 1), filter));
        let frame = Stage::new(screen, [plane]).frame();
        frame.assert_shows(|x, _| shown[x as usize]);
    }
}

/// The upper rows are read where they are, and the last has no window left. The wider buffer takes
/// two strips.
#[test]
fn the_nearest_filter_picks_the_same_pixels_from_any_row_of_a_wide_buffer() {
    for width in [2560, 5120] {
        let (buffer, screen) = (Size::new(width + 10, 9), Size::new(1920, 6));
        let paint = |x, y| (x + (y << 13)) as u32;
        let plane = Plane::painted(Format::Xrgb8888, buffer, paint).with(|layer| {
            (layer.src, layer.dst) = (Rect::new(10, 1, width, 8), screen.into());
            layer.filter = Filter::Nearest;
        });
        let centre = |at: i32, from: i32, to: i32| (2 * at + 1) * from / (2 * to);
        let frame = Stage::new(screen, [plane]).frame();
        frame.assert_shows(|x, y| paint(10 + centre(x, width as i32, 1920), 1 + centre(y, 8, 6)));
    }
}

#[test]
fn scaling_modes_place_the_desktop_in_the_signal() {
    for (width, height, scaling, picture) in [
        (2560, 1600, Scaling::Aspect, Rect::new(96, 0, 1728, 1080)),
        (3840, 1600, Scaling::Aspect, Rect::new(0, 140, 1920, 800)),
        (640, 480, Scaling::Stretched, Rect::new(0, 0, 1920, 1080)),
        (640, 480, Scaling::Centred, Rect::new(640, 300, 640, 480)),
    ] {
        let scene = Scene::new(Size::new(width, height), &[]);
        let scene = scene.scaled(scaling, Size::new(1920, 1080));
        assert_eq!(scene.picture(), picture);
    }
}

#[test]
fn neither_an_overhanging_layer_nor_gamma_lights_the_bars() {
    let plane = Plane::painted(Format::Xrgb8888, Size::new(1, 1), |_, _| 0x123456)
        .with(|layer| layer.dst = Rect::new(-50, -50, 500, 500));
    let mut stage = Stage::new(Size::new(64, 40), [plane]);
    (stage.scaling, stage.signal) = (Scaling::Aspect, Size::new(80, 45));
    stage.lut = Some((0..256).map(|value| [!(value << 8); 3]).collect());
    let picture = Rect::new(4, 0, 72, 45);
    let expected = |x, y| if inside(picture, x, y) { 0xedcba9 } else { 0 };
    stage.frame().assert_shows(expected);
}

#[test]
fn direct_rows_that_follow_each_other_are_one_run() {
    let size = Size::new(100, 50);
    let layers = [Layer::new(Format::Xrgb8888, size, 400)];
    let runs = |rect, stride| -> Vec<_> {
        let direct = Scene::new(size, &layers).direct(rect).unwrap();
        let runs = direct.runs(stride);
        runs.map(|run| (run.source_offset, run.sink_offset, run.len))
            .collect()
    };
    let rows = Rect::new(0, 10, 100, 2);
    assert_eq!(runs(rows, 400), [(4000, 4000, 800)]);
    assert_eq!(runs(rows, 512), [(4000, 5120, 400), (4400, 5632, 400)]);
    assert_eq!(runs(Rect::new(90, 49, 64, 64), 400), [(19960, 19960, 40)]);
}

#[test]
fn a_cursor_takes_only_its_own_rectangle_off_the_direct_path() {
    let size = Size::new(100, 50);
    let cursor = Layer::new(Format::Argb8888, Size::new(8, 8), 32);
    let layers = [Layer::new(Format::Argb8888, size, 400), cursor];
    let scene = Scene::new(size, &layers);
    assert!(scene.direct(Rect::new(7, 7, 10, 10)).is_none());
    assert_eq!(scene.direct(Rect::new(8, 0, 10, 10)).unwrap().layer, 0);
}

/// A black buffer that counts the bytes read from it.
#[derive(Default)]
struct Counter(Cell<usize>);

impl Source for Counter {
    fn read(&self, _: usize, out: &mut [u8]) {
        self.0.set(self.0.get() + out.len());
        out.fill(0);
    }
}

#[test]
fn only_the_damaged_pixels_of_layers_that_show_are_read() {
    let size = Size::new(100, 100);
    let plain = Layer::new(Format::Xrgb8888, size, 400);
    let turned = Layer {
        orientation: Orientation::from_drm(ROTATE_90).unwrap(),
        ..plain
    };
    let [clear, faint] = [0, 0x8000].map(|alpha| Layer { alpha, ..plain });
    let sources: [Counter; 4] = Default::default();
    Scene::new(size, &[plain, turned, clear, faint]).draw(
        &sources,
        Rect::new(5, 7, 40, 50),
        &mut <Scratch>::new().unwrap(),
        &mut Crc::default(),
        0,
    );
    assert_eq!(sources.map(|counter| counter.0.get()), [0, 8000, 0, 8000]);
}
