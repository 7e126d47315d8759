// SPDX-License-Identifier: GPL-2.0

//! Reads what a monitor's input takes from its EDID.
//!
//! DRM reads the same into `drm_display_info`. This is used in its place, so that a live adapter and
//! a description on a machine with no driver cannot disagree.

use super::{
    blocks::{
        cta_blocks,
        video_code,
        CtaBlock, //
    },
    BLOCK_LEN,
    CTA_TAG,
    REVISION, //
};
use crate::{
    monitor::{
        cta_twin,
        Standards, //
    },
    network::{
        hdmi::{
            FRL_GBPS,
            SLICE_WIDTH, //
        },
        Decoder,
        Depths,
        HdmiInput,
        Input,
        Receiver,
        Subsampling,
        MAX_TMDS_KHZ, //
    }, //
};
use kernel::alloc::AllocError;

/// Where the base block describes the input.
const VIDEO_INPUT: usize = 20;

/// The unit of a TMDS clock in HDMI's blocks.
const TMDS_STEP_KHZ: u32 = 5_000;

/// The bit for YCbCr 4:2:2, in the base block's features and in the header of a CTA extension.
const YCBCR_422: u8 = 0x10;

fn frl_gbps(byte: u8) -> u8 {
    FRL_GBPS.get(usize::from(byte >> 4)).copied().unwrap_or(0)
}

/// Returns the depths that three bits stand for: 10, 12 and 16, lowest first.
fn deep_colour(bits: u8) -> Depths {
    let depths = (0..)
        .zip([10, 12, 16])
        .filter(|(bit, _)| (bits >> bit) & 1 != 0);
    depths.fold(Depths::PLAIN, |all, (_, bpc)| all.with(bpc))
}

/// Returns whether the monitor takes YCbCr 4:2:2.
fn takes_422(edid: &[u8]) -> bool {
    // Before revision 4, and on an analogue input, the base block's bit means something else.
    let in_base = matches!(
        edid.get(REVISION..),
        Some(&[4..=u8::MAX, 0x80..=u8::MAX, _, _, _, features, ..]) if features & YCBCR_422 != 0
    );
    let in_cta =
        |block: &[u8]| matches!(*block, [CTA_TAG, _, _, flags, ..] if flags & YCBCR_422 != 0);
    in_base || edid.chunks_exact(BLOCK_LEN).skip(1).any(in_cta)
}

/// Returns the decoder that the three bytes on DSC in HDMI 2's block describe.
fn decoder([flags, speed, line]: [u8; 3]) -> Decoder {
    const NATIVE_420: u8 = 0x40;

    let (slices, slice_khz) = match speed & 0xf {
        code @ 1..=4 => (1 << (code - 1), 340_000),
        code @ 5..=7 => (4 * (code - 3), 400_000),
        _ => (Decoder::ANY.slices, Decoder::ANY.slice_khz),
    };
    Decoder {
        slices,
        slice_khz,
        slice_width: SLICE_WIDTH,
        max_bpc: match flags & 7 {
            0 => 8,
            1 => 10,
            2 | 3 => 12,
            _ => 16,
        },
        // This counts the kilobytes of a compressed line, which has a byte for each pixel.
        max_width: match line & 0x3f {
            0 => Decoder::ANY.max_width,
            code => (u32::from(code) + 1) * 1024,
        },
        ycbcr420: flags & NATIVE_420 != 0,
        ..Decoder::ANY
    }
}

/// Returns the input as the base block describes it, and whether it says that it is DisplayPort.
fn base_input(edid: &[u8]) -> (Input, bool) {
    const DIGITAL: u8 = 0x80;
    const DISPLAYPORT: u8 = 0x05;

    let (depths, is_displayport) = match edid.get(REVISION..=VIDEO_INPUT) {
        Some(&[4..=u8::MAX, input]) if input & DIGITAL != 0 => {
            let depths = match (input >> 4) & 7 {
                code @ 1..=6 => Depths::up_to(4 + 2 * code),
                _ => Depths::ALL,
            };
            (depths, input & 0xf == DISPLAYPORT)
        }
        Some(_) => (Depths::PLAIN, false),
        None => (Depths::ALL, false),
    };
    let input = Input {
        depths,
        subsampled_depths: depths,
        ..Input::ANY
    };
    (input, is_displayport)
}

/// Returns an HDMI input. A byte that a block is too short for counts as 0.
fn hdmi_input(hdmi: &[u8], forum: &[u8]) -> Input {
    const DSC_1_2: u8 = 0x80;
    const SCRAMBLED_ABOVE_KHZ: u32 = 340_000;

    let byte = |block: &[u8], index: usize| block.get(index).copied().unwrap_or(0);
    let khz = |block, index| u32::from(byte(block, index)) * TMDS_STEP_KHZ;
    let tmds_khz = match (khz(hdmi, 3), khz(forum, 1)) {
        (_, khz) if khz > SCRAMBLED_ABOVE_KHZ => khz,
        (0, _) => MAX_TMDS_KHZ,
        (khz, _) => khz,
    };
    let frl = frl_gbps(byte(forum, 3));
    let dsc_gbps = match (byte(forum, 7) & DSC_1_2, frl_gbps(byte(forum, 8))) {
        (0, _) => 0,
        (_, 0) => frl,
        (_, gbps) => gbps,
    };
    Input {
        depths: deep_colour(byte(hdmi, 2) >> 4),
        subsampled_depths: deep_colour(byte(forum, 3)),
        hdmi: Some(HdmiInput {
            tmds_khz,
            frl_gbps: frl,
            dsc_gbps,
            decoder: match dsc_gbps {
                0 => Decoder::ANY,
                _ => decoder([7, 8, 9].map(|index| byte(forum, index))),
            },
        }),
        ..Input::ANY
    }
}

/// Returns what the monitor with this repaired EDID takes. An empty one limits nothing.
pub fn receiver(edid: &[u8], standards: &impl Standards) -> Result<Receiver, AllocError> {
    let mut hdmi = None;
    let mut forum = None;
    let mut also_420 = None;
    let mut receiver = Receiver::default();
    let mut mark = |descriptor, how| -> Result<(), AllocError> {
        let Some(signal) = standards.cta(video_code(descriptor)) else {
            return Ok(());
        };
        receiver.set_subsampling(signal, how)?;
        receiver.set_subsampling(cta_twin(signal).unwrap_or(signal), how)
    };
    for block in cta_blocks(edid) {
        match block {
            CtaBlock::Hdmi(block) => hdmi = Some(block),
            CtaBlock::Forum(block) => forum = Some(block),
            CtaBlock::Also420(bits) => also_420 = Some(bits),
            CtaBlock::Only420(codes) => codes
                .iter()
                .try_for_each(|&code| mark(code, Subsampling::Required))?,
            CtaBlock::Video(_) => {}
        }
    }
    let video_codes = cta_blocks(edid).flat_map(|block| match block {
        CtaBlock::Video(codes) => codes,
        _ => &[],
    });
    for (index, &code) in video_codes.enumerate() {
        let is_set = |byte: &u8| (byte >> (index % 8)) & 1 != 0;
        if also_420.is_some_and(|bits| bits.is_empty() || bits.get(index / 8).is_some_and(is_set)) {
            mark(code, Subsampling::Optional)?;
        }
    }

    // Some monitors leave HDMI's blocks in the EDID of their DisplayPort input.
    let (input, is_displayport) = base_input(edid);
    receiver.input = match hdmi {
        Some(hdmi) if !is_displayport => hdmi_input(hdmi, forum.unwrap_or_default()),
        _ => input,
    };
    receiver.input.ycbcr422 = takes_422(edid);
    Ok(receiver)
}
