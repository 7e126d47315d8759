// SPDX-License-Identifier: GPL-2.0

//! A scene together with its buffers, and ways to draw it.

use std::cell::RefCell;
use vidpn_model::pixels::{
    Format, Gamma, Layer, Orientation, Rect, Scaling, Scene, Scratch, Sink, Size, Source,
};

pub const ROTATE_0: u32 = 1 << 0;
pub const ROTATE_90: u32 = 1 << 1;
pub const ROTATE_180: u32 = 1 << 2;
pub const ROTATE_270: u32 = 1 << 3;
pub const REFLECT_X: u32 = 1 << 4;
pub const REFLECT_Y: u32 = 1 << 5;

/// What a frame holds before anything is drawn into it.
pub const UNDRAWN: u32 = 0x5a5a5a;

thread_local! {
    // Shared, so that every scene is drawn over what an earlier one left behind.
    static SCRATCH: RefCell<Scratch> = RefCell::new(Scratch::new().unwrap());
}

/// Returns an endless sequence of arbitrary bytes.
pub fn noise(mut seed: u64) -> impl Iterator<Item = u8> {
    std::iter::repeat_with(move || {
        seed = seed.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
        (seed >> 56) as u8
    })
}

/// Returns the coordinates of every pixel of `rect`, row by row.
pub fn points(rect: Rect) -> impl Iterator<Item = (i32, i32)> {
    (rect.y1..rect.y2).flat_map(move |y| (rect.x1..rect.x2).map(move |x| (x, y)))
}

/// Returns whether a pixel is in `rect`.
pub fn inside(rect: Rect, x: i32, y: i32) -> bool {
    (rect.x1..rect.x2).contains(&x) && (rect.y1..rect.y2).contains(&y)
}

/// A layer with its buffer and DRM's bits for its orientation.
#[derive(Clone)]
pub struct Plane {
    pub layer: Layer,
    pub rotation: u32,
    pub bytes: Vec<u8>,
}

impl std::fmt::Debug for Plane {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}, {} bytes", self.layer, self.bytes.len())
    }
}

impl Plane {
    /// Creates a plane of 32-bit pixels, each a function of its coordinates.
    pub fn painted(format: Format, size: Size, paint: impl Fn(i32, i32) -> u32) -> Self {
        Self {
            layer: Layer::new(format, size, size.width as usize * 4),
            rotation: ROTATE_0,
            bytes: points(size.into())
                .flat_map(|(x, y)| paint(x, y).to_le_bytes())
                .collect(),
        }
    }

    /// Creates a plane of arbitrary pixels, with `padding` bytes before and between its rows.
    pub fn noisy(format: Format, size: Size, padding: usize, seed: u64) -> Self {
        let stride = (size.width * format.bytes_per_pixel()) as usize + padding;
        Self {
            layer: Layer {
                offset: padding,
                ..Layer::new(format, size, stride)
            },
            rotation: ROTATE_0,
            bytes: noise(seed).take(stride * size.height as usize).collect(),
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Layer)) -> Self {
        change(&mut self.layer);
        self
    }

    pub fn turned(mut self, rotation: u32) -> Self {
        self.rotation = rotation;
        self.with(|layer| layer.orientation = Orientation::from_drm(rotation).unwrap())
    }
}

impl Source for Plane {
    fn read(&self, offset: usize, out: &mut [u8]) {
        self.bytes.read(offset, out);
    }

    fn window(&self, offset: usize) -> Option<impl Fn(usize) -> u32> {
        self.bytes.window(offset)
    }
}

/// Everything that decides a screen's pixels.
#[derive(Clone, Debug)]
pub struct Stage {
    pub desktop: Size,
    pub scaling: Scaling,
    pub signal: Size,
    pub planes: Vec<Plane>,
    pub lut: Option<Vec<[u16; 3]>>,
}

impl Stage {
    pub fn new(size: Size, planes: impl Into<Vec<Plane>>) -> Self {
        Self {
            desktop: size,
            scaling: Scaling::Identity,
            signal: size,
            planes: planes.into(),
            lut: None,
        }
    }

    pub fn scene<T>(&self, with: impl FnOnce(Scene<'_>) -> T) -> T {
        let layers: Vec<_> = self.planes.iter().map(|plane| plane.layer).collect();
        let gamma = self.lut.clone().map(|lut| Gamma::new(lut).unwrap());
        with(
            Scene::new(self.desktop, &layers)
                .scaled(self.scaling, self.signal)
                .with_gamma(gamma.as_ref()),
        )
    }

    pub fn draw(&self, rect: Rect, sink: &mut (impl Sink + ?Sized), stride: usize) {
        SCRATCH.with_borrow_mut(|scratch| {
            self.scene(|scene| scene.draw(&self.planes, rect, scratch, sink, stride));
        });
    }

    /// Brings `rect` of `frame` up to date as a driver does: directly where it can.
    pub fn update(&self, rect: Rect, frame: &mut Frame) {
        let Some(direct) = self.scene(|scene| scene.direct(rect)) else {
            return self.draw(rect, &mut frame.bytes[..], frame.stride);
        };
        for run in direct.runs(frame.stride) {
            let out = &mut frame.bytes[run.sink_offset..][..run.len];
            self.planes[direct.layer].read(run.source_offset, out);
        }
    }

    /// Draws the whole screen.
    pub fn frame(&self) -> Frame {
        let mut frame = Frame::new(self.signal);
        self.draw(self.signal.into(), &mut frame.bytes[..], frame.stride);
        frame
    }
}

/// The XRGB8888 memory of a screen.
pub struct Frame {
    size: Size,
    stride: usize,
    bytes: Vec<u8>,
}

impl Frame {
    pub fn new(size: Size) -> Self {
        // Frames with an odd height have padded rows, so that both kinds are tested.
        let stride = (size.width + size.height % 2) as usize * 4;
        Self {
            size,
            stride,
            bytes: vec![UNDRAWN as u8; stride * size.height as usize],
        }
    }

    pub fn colour(&self, x: i32, y: i32) -> u32 {
        let pixel = &self.bytes[y as usize * self.stride + x as usize * 4..];
        u32::from_le_bytes([pixel[0], pixel[1], pixel[2], 0])
    }

    #[track_caller]
    pub fn assert_shows(&self, expected: impl Fn(i32, i32) -> u32) {
        for (x, y) in points(self.size.into()) {
            let (got, want) = (self.colour(x, y), expected(x, y));
            assert!(got == want, "({x}, {y}) is {got:06x}, not {want:06x}");
        }
    }

    #[track_caller]
    pub fn assert_equals(&self, other: &Self) {
        self.assert_shows(|x, y| other.colour(x, y));
    }
}
