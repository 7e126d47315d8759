// SPDX-License-Identifier: GPL-2.0

//! Converts pictures to planar YCbCr 4:2:0, a few rows at a time.

use super::colours::Gamut;
use crate::output::picture::{levels, Picture, BAND_ROWS, PIXEL_LEN};
use std::{
    fmt::Debug,
    io::{self, Write},
};
use vidpn_model::network::{Format, Size};
use yuv::{
    BufferStoreMut, YuvConversionMode, YuvError, YuvPlanarImageMut, YuvRange, YuvStandardMatrix,
};
use zerocopy::{Immutable, IntoBytes};

/// Returns the size at which a picture is stored. Its last column and its last row fill the rest.
///
/// Encoders want an even size. GStreamer also takes each row of chroma to start at a multiple of
/// four bytes, while ffmpeg takes the rows to have no gaps.
pub fn padded(size: Size) -> Size {
    Size::new(
        size.width.next_multiple_of(8),
        size.height.next_multiple_of(2),
    )
}

/// Returns the range of the codes for a picture in `format`.
///
/// With the limited range at 8 bits, GStreamer's converter is up to 5 levels too dark. HDR10 has the
/// limited range by definition.
pub fn range(format: Format) -> YuvRange {
    if format.is_deep() {
        YuvRange::Limited
    } else {
        YuvRange::Full
    }
}

/// The type of one channel's value: `u8` for XRGB8888, and `u16` for XRGB2101010.
pub trait Sample: Copy + Debug + Default + Immutable + IntoBytes {
    /// The samples that [`Self::convert`] takes for a pixel.
    const CHANNELS: usize;

    /// Appends a row of a picture to `rgb`.
    fn unpack(row: &[u8], rgb: &mut Vec<Self>);

    /// Fills `planes` from rows that have no gaps.
    fn convert(
        rgb: &[Self],
        matrix: YuvStandardMatrix,
        planes: &mut YuvPlanarImageMut<Self>,
    ) -> Result<(), YuvError>;
}

impl Sample for u8 {
    const CHANNELS: usize = PIXEL_LEN;

    fn unpack(row: &[u8], rgb: &mut Vec<Self>) {
        rgb.extend_from_slice(row);
    }

    fn convert(
        rgb: &[Self],
        matrix: YuvStandardMatrix,
        planes: &mut YuvPlanarImageMut<Self>,
    ) -> Result<(), YuvError> {
        let stride = planes.width * Self::CHANNELS as u32;
        let mode = YuvConversionMode::Balanced;
        yuv::bgra_to_yuv420(planes, rgb, stride, range(Format::Xrgb8888), matrix, mode)
    }
}

impl Sample for u16 {
    const CHANNELS: usize = 3;

    fn unpack(row: &[u8], rgb: &mut Vec<Self>) {
        rgb.extend(
            row.chunks_exact(PIXEL_LEN)
                .flat_map(|pixel| levels(pixel, 10)),
        );
    }

    fn convert(
        rgb: &[Self],
        matrix: YuvStandardMatrix,
        planes: &mut YuvPlanarImageMut<Self>,
    ) -> Result<(), YuvError> {
        let stride = planes.width * Self::CHANNELS as u32;
        yuv::rgb10_to_i010(planes, rgb, stride, range(Format::Xrgb2101010), matrix)
    }
}

/// Writes pictures at one size. It keeps a frame's chroma, which follows all of its luma.
pub struct Converter<S> {
    size: Size,
    matrix: YuvStandardMatrix,
    /// One band of the picture, padded.
    rgb: Vec<S>,
    /// The luma of that band.
    luma: Vec<S>,
    blue_chroma: Vec<S>,
    red_chroma: Vec<S>,
}

impl<S: Sample> Converter<S> {
    pub fn new(size: Size, gamut: Gamut) -> Self {
        let stored = padded(size);
        let plane = |len| vec![S::default(); len];
        Self {
            size,
            matrix: match gamut {
                Gamut::Bt709 => YuvStandardMatrix::Bt709,
                Gamut::Bt2020 => YuvStandardMatrix::Bt2020,
            },
            rgb: Vec::new(),
            luma: plane((stored.width * BAND_ROWS) as usize),
            blue_chroma: plane(stored.area() as usize / 4),
            red_chroma: plane(stored.area() as usize / 4),
        }
    }

    /// Writes the three planes of `picture`, fitted into the converter's size.
    pub fn write(&mut self, out: &mut impl Write, picture: Picture) -> io::Result<()> {
        let mut top = 0;
        picture.fit(self.size, |part| {
            for rows in Vec::from_iter(part.rows()).chunks(BAND_ROWS as usize) {
                let luma = self.convert(rows, top).map_err(io::Error::other)?;
                out.write_all(luma.as_bytes())?;
                top += rows.len();
            }
            Ok(())
        })?;
        out.write_all(self.blue_chroma.as_bytes())?;
        out.write_all(self.red_chroma.as_bytes())
    }

    /// Converts the band that starts at the row `top`, keeps its chroma, and returns its luma.
    fn convert(&mut self, rows: &[&[u8]], top: usize) -> Result<&[S], YuvError> {
        let width = padded(self.size).width;
        let height = rows.len().next_multiple_of(2);
        self.rgb.clear();
        for row in rows.iter().chain(rows.last()).take(height) {
            S::unpack(row, &mut self.rgb);
            for _ in self.size.width..width {
                self.rgb.extend_from_within(self.rgb.len() - S::CHANNELS..);
            }
        }
        let luma = &mut self.luma[..width as usize * height];
        let chroma = top * width as usize / 4..(top + height) * width as usize / 4;
        let mut planes = YuvPlanarImageMut {
            y_plane: BufferStoreMut::Borrowed(luma),
            y_stride: width,
            u_plane: BufferStoreMut::Borrowed(&mut self.blue_chroma[chroma.clone()]),
            u_stride: width / 2,
            v_plane: BufferStoreMut::Borrowed(&mut self.red_chroma[chroma]),
            v_stride: width / 2,
            width,
            height: height as u32,
        };
        S::convert(&self.rgb, self.matrix, &mut planes)?;
        Ok(luma)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    /// Returns the Y, Cb and Cr of `rgb` by the formulas of ITU-T H.273, with no rounding.
    fn exact(rgb: [f64; 3], bits: u32, gamut: Gamut) -> [f64; 3] {
        let (red_weight, blue_weight) = match gamut {
            Gamut::Bt709 => (0.2126, 0.0722),
            Gamut::Bt2020 => (0.2627, 0.0593),
        };
        let [red, green, blue] = rgb.map(|level| level / f64::from((1 << bits) - 1));
        let luma = red_weight * (red - green) + green + blue_weight * (blue - green);
        let chroma = |level: f64, weight: f64| 0.5 * (level - luma) / (1.0 - weight);
        let (black, luma_span, grey, chroma_span) = match bits {
            8 => (0.0, 255.0, 128.0, 255.0),
            _ => (64.0, 876.0, 512.0, 896.0),
        };
        [
            black + luma_span * luma,
            grey + chroma_span * chroma(blue, blue_weight),
            grey + chroma_span * chroma(red, red_weight),
        ]
    }

    fn converted(picture: Picture, size: Size, gamut: Gamut) -> Vec<u16> {
        let mut out = Vec::new();
        if picture.format.is_deep() {
            let mut converter = Converter::<u16>::new(size, gamut);
            converter.write(&mut out, picture).unwrap();
            let sample = |pair: &[u8]| u16::from_le_bytes([pair[0], pair[1]]);
            out.chunks(2).map(sample).collect()
        } else {
            let mut converter = Converter::<u8>::new(size, gamut);
            converter.write(&mut out, picture).unwrap();
            out.into_iter().map(u16::from).collect()
        }
    }

    /// The error of the crate's fixed-point sums, with their rounding.
    const MAX_ERROR_CODES: f64 = 1.5;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn each_sample_of_any_size_is_near_its_exact_code(
            (width, height) in (1..80u32, 1..40u32),
            words in prop::collection::vec(any::<u32>(), 80 * 40),
            (format, bits) in prop::sample::select(&[(Format::Xrgb8888, 8), (Format::Xrgb2101010, 10)]),
            gamut in prop::sample::select(&[Gamut::Bt709, Gamut::Bt2020]),
        ) {
            let size = Size::new(width, height);
            let picture = Picture { size, format, pitch: 80 * PIXEL_LEN, bytes: words.as_bytes() };
            let code = |plane: usize, x: u32, y: u32| {
                let word = words[(80 * y.min(height - 1) + x.min(width - 1)) as usize];
                let rgb = [2, 1, 0].map(|place| f64::from((word >> (place * bits)) % (1 << bits)));
                exact(rgb, bits, gamut)[plane]
            };
            let stored = padded(size);
            let mut expected = Vec::new();
            for (plane, side) in [(0, 1), (1, 2), (2, 2)] {
                for y in (0..stored.height).step_by(side as usize) {
                    for x in (0..stored.width).step_by(side as usize) {
                        let block = (0..side * side).map(|at| code(plane, x + at % side, y + at / side));
                        expected.push(block.sum::<f64>() / f64::from(side * side));
                    }
                }
            }
            let found = converted(picture, size, gamut);
            prop_assert_eq!(found.len(), expected.len());
            for (at, (&found, expected)) in found.iter().zip(expected).enumerate() {
                prop_assert!((f64::from(found) - expected).abs() < MAX_ERROR_CODES, "{at}: {found}, not {expected}");
            }
        }
    }

    #[test]
    fn a_picture_of_another_size_gets_black_borders() {
        let picture = Picture {
            size: Size::new(8, 35),
            format: Format::Xrgb8888,
            pitch: 0,
            bytes: &[0xff; 8 * PIXEL_LEN],
        };
        let luma = [[0; 8], [255; 8], [0; 8]].concat().repeat(36);
        assert_eq!(
            converted(picture, Size::new(24, 35), Gamut::Bt709),
            [luma, vec![128; 24 * 36 / 2]].concat()
        );
    }
}
