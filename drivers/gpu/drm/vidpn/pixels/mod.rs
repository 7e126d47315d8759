// SPDX-License-Identifier: GPL-2.0

//! Copying, converting and composing pixels.
//!
//! A [`Scene`] says what a screen shows: [`Layer`]s, bottom to top, over black. Client buffers are
//! shared with user space and video memory is I/O memory, so neither can be a slice: pixels are
//! copied in from a [`Source`] and out to a [`Sink`].
//!
//! # Updating a screen
//!
//! 1. Collect the [`Damage`]: [`Scene::damage_since`] for what moved, and [`Scene::buffer_damage`]
//!    for what a client redrew.
//! 2. Where [`Scene::direct`] finds that a rectangle is a plain copy of one buffer, copy its
//!    [`Run`]s.
//! 3. Give every other rectangle to [`Scene::draw`].
//!
//! # The pipeline
//!
//! [`Scene::draw`] composes bands of up to 64 rows in a [`Scratch`] area, and allocates nothing.
//! Each layer that is not hidden in a band goes through these stages, less those that would change
//! nothing:
//!
//! | stage | does |
//! | --- | --- |
//! | `format` | converts to the [`Precision`] of the scratch area, 8 or 16 bits a channel |
//! | `fetch` | crops, reflects and rotates; a quarter turn goes tile by tile |
//! | `scale` | samples at pixel centres, never outside the source rectangle |
//! | `blend` | applies DRM's equations, rounding each product |
//!
//! The band then goes through the [`Gamma`] table and out to the sink as XRGB8888 or XRGB2101010,
//! with anything in its X bits. A pixel depends on the scene alone, not on the rectangle that it
//! was drawn with, and a stage that should change nothing is exact, so equal pictures have an equal
//! [`Crc`].
//!
//! The code uses neither floats nor vector registers. It works on four channels of 8 bits at once,
//! in a 64-bit word. No geometry makes it panic.
//!
//! # Panic screens
//!
//! A [`Span`] of XRGB8888 is written with no scratch area.

mod blend;
mod crc;
mod damage;
mod direct;
mod draw;
mod fetch;
mod format;
mod gamma;
mod layer;
mod memory;
mod precision;
mod rect;
mod scale;
mod scene;
mod surface;
#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
mod tests;
mod wide;
mod yuv;

pub use self::{
    blend::Blend,
    crc::Crc,
    damage::Damage,
    draw::Scratch,
    gamma::Gamma,
    layer::{
        Layer,
        Orientation, //
    },
    memory::{
        convert_words,
        Sink,
        Source,
        WINDOW_WORDS, //
    },
    precision::Precision,
    rect::Rect,
    scale::Filter,
    scene::Scene,
    surface::{
        clear,
        packed_stride,
        Span, //
    },
    yuv::{
        Conversion,
        Matrix,
        Rows,
        Yuv, //
    }, //
};
pub use crate::network::{
    Format,
    Scaling,
    Size,
    Video, //
};

/// The bytes of an ARGB8888 pixel: blue, green, red, alpha.
pub type Pixel = [u8; 4];

/// The bytes of an ARGB16161616 pixel: the same channels, each with its low byte first.
pub type DeepPixel = [u8; 8];
