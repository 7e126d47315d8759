// SPDX-License-Identifier: GPL-2.0

//! Uncompressed video in Matroska, which carries each frame's time and the colours' meaning.
//!
//! Nothing here needs to seek, so it can go to a pipe. The ids are those of RFC 9559.

use super::{colours::Metadata, Colours, Storage};
use std::time::Duration;
use vidpn_model::network::Size;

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
const FLAG_INTERLACED: u32 = 0x9a;
const PIXEL_WIDTH: u32 = 0xb0;
const PIXEL_HEIGHT: u32 = 0xba;
const PIXEL_CROP_RIGHT: u32 = 0x54dd;
const UNCOMPRESSED_FOURCC: u32 = 0x2e_b524;
const COLOUR: u32 = 0x55b0;
const MATRIX: u32 = 0x55b1;
const CHROMA_SITING_HORIZONTAL: u32 = 0x55b7;
const CHROMA_SITING_VERTICAL: u32 = 0x55b8;
const RANGE: u32 = 0x55b9;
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

fn hdr(metadata: &Metadata) -> Vec<u8> {
    let luminances = [metadata.max_mastering_nits, metadata.min_mastering_nits];
    let figures = metadata.chromaticities.into_iter().chain(luminances);
    let mastering = (MASTERING_FIRST..)
        .zip(figures)
        .flat_map(|(id, figure)| element(id, figure.to_be_bytes()));
    [
        number(MAX_CLL, metadata.max_content_nits),
        number(MAX_FALL, metadata.max_average_nits),
        element(MASTERING, Vec::from_iter(mastering)),
    ]
    .concat()
}

/// The one track of a file.
pub struct Track<'a> {
    /// The size at which the frames are stored.
    pub size: Size,
    /// The columns at the right that are only padding.
    pub crop_right: u32,
    pub fourcc: [u8; 4],
    pub storage: Storage,
    /// Whether YCbCr has all of the codes, and not only those of video's limited range.
    pub is_full_range: bool,
    pub colours: &'a Colours,
    /// The time between frames at the declared rate.
    pub period: Duration,
}

impl Track<'_> {
    fn colour(&self) -> Vec<u8> {
        const LIMITED: u8 = 1;
        const FULL: u8 = 2;
        const BETWEEN_PIXELS: u8 = 2;

        let colours = self.colours;
        let mut parts = vec![
            number(PRIMARIES, colours.gamut as u8),
            number(TRANSFER, colours.transfer as u8),
        ];
        if self.storage == Storage::Ycbcr {
            parts.extend([
                number(MATRIX, colours.gamut as u8),
                number(RANGE, if self.is_full_range { FULL } else { LIMITED }),
                number(CHROMA_SITING_HORIZONTAL, BETWEEN_PIXELS),
                number(CHROMA_SITING_VERTICAL, BETWEEN_PIXELS),
            ]);
        }
        parts.extend(colours.hdr.as_ref().map(hdr));
        parts.concat()
    }

    /// Returns all of the file that comes before the frames.
    pub fn header(&self) -> Vec<u8> {
        const VIDEO_TRACK: u8 = 1;
        const PROGRESSIVE: u8 = 2;

        let layout = [
            number(FLAG_INTERLACED, PROGRESSIVE),
            number(PIXEL_WIDTH, self.size.width),
            number(PIXEL_HEIGHT, self.size.height),
            number(PIXEL_CROP_RIGHT, self.crop_right),
            element(UNCOMPRESSED_FOURCC, self.fourcc),
            element(COLOUR, self.colour()),
        ];
        let track = [
            number(TRACK_NUMBER, 1u8),
            number(TRACK_UID, 1u8),
            number(TRACK_TYPE, VIDEO_TRACK),
            number(DEFAULT_DURATION, self.period.as_nanos() as u64),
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
        [
            element(EBML, kind.concat()),
            start(SEGMENT, UNKNOWN_LEN),
            element(INFO, info.concat()),
            element(TRACKS, element(TRACK_ENTRY, track.concat())),
        ]
        .concat()
    }
}

/// Returns what comes before the `len` bytes of the frame at `time`.
pub fn frame_header(time: Duration, len: u64) -> Vec<u8> {
    /// Track 1, at the cluster's own time, as a key frame.
    const BLOCK_HEADER: [u8; 4] = [0x81, 0, 0, 0x80];

    let inner = [
        number(TIMESTAMP, time.as_micros() as u64),
        start(SIMPLE_BLOCK, BLOCK_HEADER.len() as u64 + len),
        BLOCK_HEADER.to_vec(),
    ]
    .concat();
    [start(CLUSTER, inner.len() as u64 + len), inner].concat()
}
