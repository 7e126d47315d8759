// SPDX-License-Identifier: GPL-2.0

//! The modes that DisplayID gives by a size, a rate and a formula: its types IX and X.
//!
//! DRM reads only those with the shortest descriptor and the first two formulas, and Linux 6.12
//! reads none.

use super::{
    blocks::displayid_blocks,
    BLOCK_LEN, //
};
use crate::{
    monitor::{
        cvt,
        timing::{
            self,
            LeanBlanking, //
        }, //
    },
    network::{
        prelude::*,
        MAX_MODES,
        MAX_REFRESH_MILLIHZ,
        MAX_SIZE, //
    }, //
};

const TYPE_IX_TAG: u8 = 0x24;
const TYPE_X_TAG: u8 = 0x2a;

/// The length of a descriptor of type IX. The revision of a block of type X can add to it.
const SHORTEST_LEN: usize = 6;

// The formulas, in the low bits of a descriptor's flags.
const FULL: u8 = 0;
const REDUCED: u8 = 1;
const REDUCED_2: u8 = 2;
const REDUCED_3: u8 = 3;

/// With version 2 the monitor takes 1000/1001 of the rate too. With version 3 lines are longer.
const ALTERNATIVE: u8 = 0x10;
const EARLY_SYNC: u8 = 0x08;

/// A mode that a formula gives.
pub struct FormulaMode {
    /// Its timing.
    pub signal: Signal,
    /// Whether DRM reads it too, and so infers other modes from it.
    #[cfg_attr(CONFIG_RUST, allow(dead_code))]
    pub is_known_to_drm: bool,
}

/// Returns the blanking of version 3. `more` is what follows the rate in a long descriptor.
fn version_3(flags: u8, more: [u8; 2]) -> LeanBlanking {
    let steps = u16::from((more[0] >> 2) & 7);
    let pixels = match steps {
        _ if flags & ALTERNATIVE == 0 => 80 + 8 * steps,
        ..=5 => 160 + 8 * steps,
        _ => 160 - 8 * (steps - 5),
    };
    let (least_us, step_us) = if more[1] & 1 == 0 {
        (460, 35)
    } else {
        (300, 20)
    };
    LeanBlanking {
        pixels,
        micros: least_us + step_us * u64::from(more[0] >> 5),
        is_sync_early: flags & EARLY_SYNC != 0,
    }
}

/// Returns the timing of a descriptor, and its twin at 1000/1001 of the rate if it has one.
fn timings(descriptor: &[u8]) -> Option<[Option<Signal>; 2]> {
    let &[flags, w0, w1, h0, h1, rate, ref rest @ ..] = descriptor else {
        return None;
    };
    let more = [0, 1].map(|index| rest.get(index).copied().unwrap_or(0));
    // Every figure is stored less one.
    let figure = |low, high| u32::from(u16::from_le_bytes([low, high])) + 1;
    let size = Size::new(figure(w0, w1), figure(h0, h1));
    let hz = figure(rate, more[0] & 3);
    let millihz = hz * 1000;
    let formula = flags & 7;
    if formula == FULL || formula == REDUCED {
        return Some([cvt(size, hz, formula == REDUCED), None]);
    }
    if !size.fits_in(MAX_SIZE) || millihz > MAX_REFRESH_MILLIHZ {
        return None;
    }

    let (size, blanking) = match formula {
        REDUCED_2 => (size, LeanBlanking::VERSION_2),
        REDUCED_3 => {
            let whole_cells = Size::new(size.width / 8 * 8, size.height);
            (whole_cells, version_3(flags, more))
        }
        _ => return None,
    };
    let (horizontal, vertical) = timing::lean_axes(size, millihz, blanking);
    let with_clock = |khz: u64| Some(Signal::new(khz.try_into().ok()?, horizontal, vertical));
    let clock_hz = u64::from(horizontal.total) * u64::from(vertical.total) * u64::from(hz);
    if formula == REDUCED_3 {
        return Some([with_clock(clock_hz.div_ceil(1000)), None]);
    }
    let twin = with_clock(clock_hz / 1001).filter(|_| flags & ALTERNATIVE != 0);
    Some([with_clock(clock_hz / 1000), twin])
}

/// Returns the modes that the formulas of a repaired EDID give, up to as many as a monitor can have.
pub fn formula_modes(edid: &[u8]) -> Result<KVec<FormulaMode>, AllocError> {
    let mut modes = KVec::new();
    for block in edid.chunks_exact(BLOCK_LEN).skip(1) {
        for (tag, payload) in displayid_blocks(block) {
            // A payload comes after its revision and its length.
            let Some(&[revision, _, ref list @ ..]) = block.get(payload.start - 2..payload.end)
            else {
                continue;
            };
            let len = SHORTEST_LEN + usize::from((revision >> 4) & 7);
            if ![TYPE_IX_TAG, TYPE_X_TAG].contains(&tag) || list.len() % len != 0 {
                continue;
            }
            for descriptor in list.chunks_exact(len) {
                let is_known_to_drm = matches!(descriptor, [f, _, _, _, _, _] if f & 7 <= REDUCED);
                for signal in timings(descriptor).unwrap_or_default() {
                    let is_sound = |s: &Signal| s.horizontal.is_ordered() && s.clock_khz != 0;
                    let Some(signal) = signal.filter(|s| is_sound(s) && modes.len() < MAX_MODES)
                    else {
                        continue;
                    };
                    let mode = FormulaMode {
                        signal,
                        is_known_to_drm,
                    };
                    modes.push(mode, GFP_KERNEL)?;
                }
            }
        }
    }
    Ok(modes)
}
