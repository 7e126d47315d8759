// SPDX-License-Identifier: GPL-2.0

//! Makes a frame's picture from the desktop's own buffers.
//!
//! The driver cannot copy a buffer that its GPU's driver lets only processes map, as xe's.

use super::{
    calls::{self, Taken},
    mapping::Mapping,
};
use crate::output::picture::PIXEL_LEN;
use anyhow::{anyhow, Context, Result};
use vidpn_model::{
    network::{Format, Size},
    pixels::{Blend, DeepPixel, Layer, Pixel, Precision, Rect, Scene, Scratch},
    query::records::Image,
};

/// Returns the layer that shows `image` with its top left corner at `x` and `y`.
fn layer(image: &Image, [x, y]: [i32; 2], blend: Blend) -> Result<Layer> {
    let format = Format::from_fourcc(image.format).context("the desktop's format is not RGB")?;
    let size = Size::new(image.width, image.height);
    Ok(Layer {
        offset: image.offsets[0] as usize,
        dst: Rect::new(x, y, image.width, image.height),
        blend,
        ..Layer::new(format, size, image.pitches[0] as usize)
    })
}

fn draw<P: Precision>(scene: &Scene, sources: &[Mapping], size: Size) -> Result<Vec<u8>> {
    let mut scratch = Scratch::<P>::new().map_err(|_| anyhow!("out of memory"))?;
    let pitch = size.width as usize * PIXEL_LEN;
    let mut bytes = vec![0; pitch * size.height as usize];
    scene.draw(sources, size.into(), &mut scratch, &mut bytes[..], pitch);
    Ok(bytes)
}

/// Returns the picture with its cursor, in `format` and with no gap between rows.
pub fn picture(taken: Taken, format: Format) -> Result<Vec<u8>> {
    let frame = &taken.frame;
    let parts = [
        (frame.picture, taken.picture, [0, 0], Blend::None),
        (
            frame.cursor,
            taken.cursor,
            frame.cursor_position,
            Blend::Premultiplied,
        ),
    ];
    let mut layers = Vec::new();
    let mut sources = Vec::new();
    for (image, file, place, blend) in parts {
        if let Some(file) = file {
            layers.push(layer(&image, place, blend)?);
            sources.push(Mapping::new(image, file)?);
        }
    }
    if let Some(fence) = taken.fence {
        calls::wait(fence, None)?;
    }
    let size = Size::new(frame.picture.width, frame.picture.height);
    let scene = Scene::new(size, &layers);
    sources.iter().try_for_each(Mapping::begin_reading)?;
    let bytes = if format.is_deep() {
        draw::<DeepPixel>(&scene, &sources, size)
    } else {
        draw::<Pixel>(&scene, &sources, size)
    };
    sources.iter().try_for_each(Mapping::end_reading)?;
    bytes
}
