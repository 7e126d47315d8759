// SPDX-License-Identifier: GPL-2.0

//! Checks of the pixel pipeline as the kernel compiles it.

use super::*;
use kernel::{
    alloc::AllocError,
    prelude::Result, //
};

const SCREEN: Size = Size::new(2, 2);

/// An XRGB8888 buffer of the screen's size, in four shades of blue.
const BLUES: [Pixel; 4] = [[10, 0, 0, 0], [20, 0, 0, 0], [30, 0, 0, 0], [40, 0, 0, 0]];

fn plain() -> Layer {
    Layer::new(Format::Xrgb8888, SCREEN, 8)
}

/// Draws `scene` with [`BLUES`] in each layer, and returns the blue of each pixel.
fn blues(scene: Scene<'_>) -> Result<[u8; 4], AllocError> {
    let mut frame = [[0x5a; 4]; 4];
    let sources = [BLUES.as_flattened(); 2];
    let sink = frame.as_flattened_mut();
    scene.draw(&sources, scene.screen(), &mut <Scratch>::new()?, sink, 8);
    Ok(frame.map(|pixel| pixel[0]))
}

#[kernel::macros::kunit_tests(vidpn_pixels)]
mod cases {
    use super::*;
    use kernel::error::code::EINVAL;

    #[test]
    fn a_quarter_turn_is_counter_clockwise() -> Result {
        let mut layer = plain();
        layer.orientation = Orientation::from_drm(1 << 1).ok_or(EINVAL)?;
        assert_eq!(blues(Scene::new(SCREEN, &[layer]))?, [20, 40, 10, 30]);
        Ok(())
    }

    #[test]
    fn shrinking_averages_and_leaves_the_rest_black() -> Result {
        let mut layer = plain();
        layer.dst = Rect::new(1, 0, 1, 1);
        assert_eq!(blues(Scene::new(SCREEN, &[layer]))?, [0, 25, 0, 0]);
        Ok(())
    }

    #[test]
    fn a_half_clear_layer_blends_where_it_is_on_the_screen() -> Result {
        let mut above = plain();
        above.dst = Rect::new(-1, -1, 2, 2);
        above.alpha = 0x8000;
        let layers = [plain(), above];
        assert_eq!(blues(Scene::new(SCREEN, &layers))?, [25, 20, 30, 40]);
        Ok(())
    }

    #[test]
    fn gamma_applies_to_the_composed_picture() -> Result {
        let gamma = Gamma::new((0..256).map(|value| [0, 0, !(value << 8)]));
        let layers = [plain()];
        let scene = Scene::new(SCREEN, &layers).with_gamma(gamma.as_ref());
        assert_eq!(blues(scene)?, [245, 235, 225, 215]);
        Ok(())
    }

    #[test]
    fn extreme_geometry_reads_as_black() -> Result {
        let mut layer = plain();
        layer.stride = usize::MAX;
        layer.offset = usize::MAX;
        layer.src = Rect::new(0, 0, u32::MAX, u32::MAX);
        layer.dst = Rect::new(i32::MIN, i32::MIN, u32::MAX, u32::MAX);
        assert_eq!(blues(Scene::new(SCREEN, &[layer]))?, [0; 4]);
        Ok(())
    }

    #[test]
    fn a_plain_frame_is_one_copy() -> Result {
        let direct = Scene::new(SCREEN, &[plain()]).direct(SCREEN.into());
        assert!(direct.ok_or(EINVAL)?.runs(8).map(|run| run.len).eq([16]));
        Ok(())
    }

    #[test]
    fn a_span_is_clipped() {
        let bytes = BLUES.as_flattened();
        let mut memory = [[0xff; 4]; 4];
        Span { x: 1, y: 0, bytes }.write(memory.as_flattened_mut(), SCREEN);
        assert_eq!(memory, [[0xff; 4], BLUES[0], [0xff; 4], [0xff; 4]]);
    }
}
