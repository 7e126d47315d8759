// SPDX-License-Identifier: GPL-2.0

//! What a frame's pixels mean, as its desktop has told the monitor.

use std::array;
use vidpn_model::query::records::{self, Frame};

/// The primaries, and the matrix that goes with them. ITU-T H.273 gives both the same code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gamut {
    Bt709 = 1,
    Bt2020 = 9,
}

/// A transfer function, with its code in ITU-T H.273.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    /// Any SDR desktop's. Players show those levels as they are, while mpv would brighten sRGB's.
    Bt709 = 1,
    PerceptualQuantizer = 16,
    HybridLogGamma = 18,
}

/// The static metadata of HDR, in which zero stands for a figure that is not known.
pub struct Metadata {
    /// The x and y of the mastering display's three primaries, and of its white.
    pub chromaticities: [f64; 8],
    pub max_mastering_nits: f64,
    pub min_mastering_nits: f64,
    pub max_content_nits: u16,
    pub max_average_nits: u16,
}

impl Metadata {
    /// Reads the twelve words that `struct hdr_output_metadata` has from its byte 6.
    fn new(bytes: &[u8; 32]) -> Self {
        let word = |index: usize| u16::from_ne_bytes([bytes[6 + 2 * index], bytes[7 + 2 * index]]);
        Self {
            chromaticities: array::from_fn(|index| f64::from(word(index)) * 0.000_02),
            max_mastering_nits: f64::from(word(8)),
            min_mastering_nits: f64::from(word(9)) * 0.000_1,
            max_content_nits: word(10),
            max_average_nits: word(11),
        }
    }
}

/// The colour space of a frame.
pub struct Colours {
    pub gamut: Gamut,
    pub transfer: Transfer,
    /// `None` while the desktop is SDR.
    pub hdr: Option<Metadata>,
}

impl Colours {
    pub fn of(frame: &Frame) -> Self {
        let gamut = match frame.colorspace {
            records::COLORSPACE_BT2020_RGB => Gamut::Bt2020,
            _ => Gamut::Bt709,
        };
        // This is the `eotf` of `struct hdr_output_metadata`, in the codes of CTA-861.
        let transfer = match frame.hdr[4] {
            2 => Transfer::PerceptualQuantizer,
            3 => Transfer::HybridLogGamma,
            _ => Transfer::Bt709,
        };
        Self {
            gamut,
            transfer,
            hdr: (transfer != Transfer::Bt709).then(|| Metadata::new(&frame.hdr)),
        }
    }

    /// Returns whether a pixel is the same colour in both. HDR's metadata has no part in that.
    pub fn agree_with(&self, other: &Self) -> bool {
        self.gamut == other.gamut && self.transfer == other.transfer
    }
}
