// SPDX-License-Identifier: GPL-2.0

//! Uncompressed video in Matroska, which carries each frame's time and the colours' meaning.
//!
//! Nothing here needs to seek, so it can go to a pipe. The ids are those of RFC 9559.

use super::picture::Picture;
use std::{
    io::{self, Write},
    time::Duration,
};
use vidpn_model::{
    network::Size,
    query::records::{self, Frame},
};

const EBML: u32 = 0x1a45_dfa3;
const DOC_TYPE: u32 = 0x4282;
const DOC_TYPE_VERSION: u32 = 0x4287;
const DOC_TYPE_READ_VERSION: u32 = 0x4285;
const SEGMENT: u32 = 0x1853_8067;
const INFO: u32 = 0x1549_a966;
const TIMESTAMP_SCALE: u32 = 0x2a_d7b1;
const MUXING_APP: u32 = 0x4d80;
const WRITING_APP: u32 = 0x5741;
const TRACKS: u32 = 0x1654_ae6b;
const TRACK_ENTRY: u32 = 0xae;
const TRACK_NUMBER: u32 = 0xd7;
const TRACK_UID: u32 = 0x73c5;
const TRACK_TYPE: u32 = 0x83;
const DEFAULT_DURATION: u32 = 0x23_e383;
const CODEC_ID: u32 = 0x86;
const VIDEO: u32 = 0xe0;
const PIXEL_WIDTH: u32 = 0xb0;
const PIXEL_HEIGHT: u32 = 0xba;
const UNCOMPRESSED_FOURCC: u32 = 0x2e_b524;
const COLOUR: u32 = 0x55b0;
const TRANSFER: u32 = 0x55ba;
const PRIMARIES: u32 = 0x55bb;
const MAX_CLL: u32 = 0x55bc;
const MAX_FALL: u32 = 0x55bd;
const MASTERING: u32 = 0x55d0;
/// The first of ten: the x and y of three primaries and of white, and then two luminances.
const MASTERING_FIRST: u32 = 0x55d1;
const CLUSTER: u32 = 0x1f43_b675;
const TIMESTAMP: u32 = 0xe7;
const SIMPLE_BLOCK: u32 = 0xa3;

/// The length of an element that lasts until the end of the stream.
const UNKNOWN_LEN: u64 = (1 << 56) - 1;

/// Returns the start of an element with `len` bytes in it.
fn start(id: u32, len: u64) -> Vec<u8> {
    let id = id.to_be_bytes().into_iter().skip_while(|&byte| byte == 0);
    id.chain(((1 << 56) | len).to_be_bytes()).collect()
}

fn element(id: u32, content: impl AsRef<[u8]>) -> Vec<u8> {
    [&start(id, content.as_ref().len() as u64), content.as_ref()].concat()
}

fn number(id: u32, value: impl Into<u64>) -> Vec<u8> {
    element(id, value.into().to_be_bytes())
}

/// Returns what the client has said of its colours, in the codes of ITU-T H.273.
fn colour(frame: &Frame) -> Vec<u8> {
    const BT2020: u8 = 9;

    let mut parts = Vec::new();
    if frame.colorspace == records::COLORSPACE_BT2020_RGB {
        parts.push(number(PRIMARIES, BT2020));
    }
    // `struct hdr_output_metadata` has the transfer function at 4, and twelve words from 6.
    let word =
        |index: usize| u16::from_ne_bytes([frame.hdr[6 + 2 * index], frame.hdr[7 + 2 * index]]);
    let transfer: u8 = match frame.hdr[4] {
        2 => 16,
        3 => 18,
        _ => return parts.concat(),
    };
    parts.extend([
        number(TRANSFER, transfer),
        number(MAX_CLL, word(10)),
        number(MAX_FALL, word(11)),
    ]);
    let units = [0.000_02; 8].into_iter().chain([1.0, 0.000_1]).enumerate();
    let figures = units.flat_map(|(index, unit)| {
        element(
            MASTERING_FIRST + index as u32,
            (f64::from(word(index)) * unit).to_be_bytes(),
        )
    });
    parts.push(element(MASTERING, Vec::from_iter(figures)));
    parts.concat()
}

/// A video that is being written. It keeps the size and the colours of its first frame.
pub struct Video {
    size: Size,
    colour: Vec<u8>,
}

impl Video {
    /// Writes all that comes before the frames.
    pub fn start(out: &mut impl Write, picture: Picture, first: &Frame) -> io::Result<Self> {
        const VIDEO_TRACK: u8 = 1;

        let video = Self {
            size: picture.size,
            colour: colour(first),
        };
        let fourcc = if picture.format.is_deep() {
            [b'R', b'G', b'B', 48]
        } else {
            *b"BGR\0"
        };
        let layout = [
            number(PIXEL_WIDTH, video.size.width),
            number(PIXEL_HEIGHT, video.size.height),
            element(UNCOMPRESSED_FOURCC, fourcc),
            element(COLOUR, &video.colour),
        ];
        let track = [
            number(TRACK_NUMBER, 1u8),
            number(TRACK_UID, 1u8),
            number(TRACK_TYPE, VIDEO_TRACK),
            number(
                DEFAULT_DURATION,
                1_000_000_000_000 / u64::from(first.refresh_millihz.max(1)),
            ),
            element(CODEC_ID, "V_UNCOMPRESSED"),
            element(VIDEO, layout.concat()),
        ];
        let kind = [
            element(DOC_TYPE, "matroska"),
            number(DOC_TYPE_VERSION, 4u8),
            number(DOC_TYPE_READ_VERSION, 2u8),
        ];
        let info = [
            number(TIMESTAMP_SCALE, 1000u32),
            element(MUXING_APP, "vidpnctl"),
            element(WRITING_APP, "vidpnctl"),
        ];
        let parts = [
            element(EBML, kind.concat()),
            start(SEGMENT, UNKNOWN_LEN),
            element(INFO, info.concat()),
            element(TRACKS, element(TRACK_ENTRY, track.concat())),
        ];
        out.write_all(&parts.concat()).map(|()| video)
    }

    /// Returns whether the video says of its colours what `frame` does.
    pub fn has_colours_of(&self, frame: &Frame) -> bool {
        colour(frame) == self.colour
    }

    pub fn write(&self, out: &mut impl Write, picture: Picture, time: Duration) -> io::Result<()> {
        /// Track 1, at the cluster's own time, as a key frame.
        const BLOCK_HEADER: [u8; 4] = [0x81, 0, 0, 0x80];

        let pixel_len = if picture.format.is_deep() { 6 } else { 4 };
        let block_len = BLOCK_HEADER.len() as u64 + self.size.area() * pixel_len;
        let inner = [
            number(TIMESTAMP, time.as_micros() as u64),
            start(SIMPLE_BLOCK, block_len),
        ]
        .concat();
        out.write_all(
            &[
                &start(CLUSTER, inner.len() as u64 + block_len),
                &inner,
                &BLOCK_HEADER[..],
            ]
            .concat(),
        )?;
        let widen = |rgb: [u16; 3]| rgb.map(|level| ((level << 6) | (level >> 4)).to_le_bytes());
        picture.fit(self.size, |rows| {
            if rows.format.is_deep() {
                rows.write_as(out, widen)
            } else {
                rows.write(out)
            }
        })
    }
}
