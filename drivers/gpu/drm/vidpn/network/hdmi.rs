// SPDX-License-Identifier: GPL-2.0

//! What a stream takes of HDMI, as TMDS and on a fixed-rate link (FRL).
//!
//! FRL sends a line as characters of 16 bits. Three bytes of the picture take one and a half, but
//! the same time of blanking takes one at most, since repeats are counted and not sent. A line that
//! is too long for its own time may run into its blanking, as far as the receiver's buffer allows.
//!
//! A host test compares the results with `drm_hdmi_compute_mode_clock()` and with amdgpu's
//! `dml1_frl_cap_chk()`.

use super::{
    Capacity,
    Encoding,
    Meter,
    Sampling,
    Signal,
    Size,
    MAX_BPC,
    PLAIN_BPC, //
};

/// The rates of FRL on the wire, by their codes in an EDID and in the DPCD.
pub const FRL_GBPS: [u8; 7] = [0, 9, 18, 24, 32, 40, 48];

/// The widest slice of a compressed stream.
pub(crate) const SLICE_WIDTH: u32 = 2720;

/// The bits of a tribyte, which is what TMDS sends in one period of its clock.
const TRIBYTE_BITS: u64 = 24;

/// The tribytes by which a line may run into its blanking.
const BUFFER_TRIBYTES: u64 = 400;

/// The tribytes of blanking that one packet takes. The control periods of a line take as many.
const PACKET_TRIBYTES: u64 = 32;

/// The packets a second of stereo sound at 48 kHz and of its clock, which may be 0.1% fast.
const AUDIO_PACKETS: u64 = 15_015;

/// The same for a compressed stream, which keeps room for any sound.
const RESERVED_AUDIO_PACKETS: u64 = 195_195;

/// The whole, of which [`usable_share`] gives a part.
const WHOLE: u64 = 10_000_000;

/// Lengths of a line are counted in this many parts of a character.
const PARTS: u64 = 1024;

/// Returns the most bits in a channel that HDMI has for `signal`.
pub fn max_bpc(signal: &Signal, sampling: Sampling) -> u8 {
    let is_vga = signal.size() == Size::new(640, 480)
        && signal.frame_pixels() == 800 * 525
        && (25_175..=25_200).contains(&signal.clock_khz);
    match sampling {
        _ if is_vga => PLAIN_BPC,
        Sampling::Ycbcr422 => 12,
        Sampling::Full | Sampling::Ycbcr420 => MAX_BPC,
    }
}

/// Returns the TMDS clock of an uncompressed stream.
#[inline]
pub fn tmds_khz(signal: &Signal, encoding: Encoding) -> u64 {
    Meter::Tmds.demand(signal.clock_khz, encoding.on_hdmi().bits_per_pixel(), 0)
}

/// A blanking that no rate of FRL can carry, as it has no room for the packets of sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShortBlanking {
    /// The pixels of blanking that a line needs.
    pub needed: u64,
    /// Those that it has.
    pub available: u64,
}

/// Returns the share of the characters that is left for a stream, in parts of [`WHOLE`].
fn usable_share(gbps: u8) -> u64 {
    // A superblock has four blocks of 510 characters, and a mark on each lane. Error correction
    // takes 32 of those characters, and their map two and a half. A further 0.3% is kept free.
    let lanes = if gbps <= 18 { 3 } else { 4 };
    (WHOLE * (2040 - 32) - WHOLE * 5 / 2) / (2040 + lanes) - WHOLE * 3 / 1000
}

/// One line of a signal, on FRL at one rate. No figure that divides is 0.
struct Line {
    clock_khz: u64,
    active: u64,
    blank: u64,
    total: u64,
    usable: u64,
}

impl Line {
    /// Returns the tribytes of blanking that the packets of one line take.
    fn packet_tribytes(&self, packets_a_second: u64) -> u64 {
        // The pixel clock may be 0.5% fast.
        let packets = (packets_a_second * self.total).div_ceil(self.clock_khz * 1005);
        PACKET_TRIBYTES * (1 + packets)
    }

    /// Returns the length at which a line has `dividend / divisor` usable characters.
    fn length_with(&self, dividend: u64, divisor: u64) -> u64 {
        let usable = dividend.saturating_mul(PARTS).div_ceil(divisor);
        usable.saturating_mul(WHOLE).div_ceil(self.usable)
    }

    /// Returns the least length of an uncompressed line.
    fn plain_length(&self, bits: u64) -> Result<u64, ShortBlanking> {
        let packets = self.packet_tribytes(AUDIO_PACKETS);
        let picture = (self.active * bits).div_ceil(TRIBYTE_BITS);
        let blanking = (self.blank * bits).div_ceil(TRIBYTE_BITS);
        if blanking < packets {
            return Err(ShortBlanking {
                needed: (packets - 1) * TRIBYTE_BITS / bits + 1,
                available: self.blank,
            });
        }
        // The blanking must get through in its own time.
        let for_blanking = self.length_with(blanking * self.total, self.blank);

        // So must the picture, but for what the buffer holds.
        let line = picture + blanking;
        let for_picture = self.length_with(
            3 * picture * line * self.total,
            2 * (self.active * line + BUFFER_TRIBYTES * self.total),
        );

        // So must both together, to within 1%. Idle blanking shrinks to an eighth, less a margin.
        let idle = (self.blank * bits / TRIBYTE_BITS).saturating_sub(packets + 7);
        let saved = (idle * 7 / 8).saturating_sub(4);
        let characters = (3 * picture).div_ceil(2) + blanking - saved;
        let for_both = (characters * WHOLE).div_ceil(self.usable + WHOLE / 100) * PARTS;
        Ok(for_blanking.max(for_picture).max(for_both))
    }

    /// Returns the least length of a line of `bytes`. Its blanking shrinks with its picture, and
    /// further if a line of `length` characters has no room for that.
    fn compressed_length(&self, bytes: u64, length: u64) -> u64 {
        let packets = self.packet_tribytes(RESERVED_AUDIO_PACKETS);
        let picture = bytes.div_ceil(3);
        let characters = (3 * picture).div_ceil(2);
        let for_both = ((characters + packets).saturating_mul(WHOLE)).div_ceil(self.usable) * PARTS;

        let room = (length.saturating_mul(self.usable) / WHOLE).saturating_sub(characters);
        let scaled = (picture * self.blank).div_ceil(self.active);
        let blanking = (scaled.min(room) / 4 * 4).max(packets);
        let for_picture = self.length_with(
            3 * picture * (picture + blanking),
            2 * (picture + BUFFER_TRIBYTES),
        );
        for_both.max(for_picture)
    }
}

/// Returns the slices into which a compressed line is cut: the fewest that are slow and narrow
/// enough.
pub fn slices(signal: &Signal, sampling: Sampling) -> u32 {
    let clock_khz = signal.clock_khz / u32::from(sampling.pixels_a_period());
    let slice_khz = if clock_khz <= 8 * 340_000 {
        340_000
    } else {
        400_000
    };
    let width = signal.size().width;
    let suffices = |&count: &u32| clock_khz <= count * slice_khz && width <= count * SLICE_WIDTH;
    [1, 2, 4, 8, 12].into_iter().find(suffices).unwrap_or(16)
}

/// Returns the kilobits a second that a stream needs of FRL, when that runs at `gbps`.
pub fn frl_kbps(signal: &Signal, encoding: Encoding, gbps: u8) -> Result<u64, ShortBlanking> {
    // The kilobits in a character for each kilohertz of lines: 16, with a pixel clock that is 0.5%
    // fast on a link that is 0.03% slow.
    const DIVIDEND: u64 = 16 * 10_050;
    const DIVISOR: u64 = 9_997;

    let active = u64::from(signal.horizontal.active).max(1);
    let total = u64::from(signal.horizontal.total).max(active);
    let line = Line {
        clock_khz: u64::from(signal.clock_khz).max(1),
        active,
        blank: total - active,
        total,
        usable: usable_share(gbps),
    };
    let bits = u64::from(encoding.on_hdmi().bits_per_pixel()).max(1);
    let length = if encoding.compressed {
        let slices = u64::from(slices(signal, encoding.sampling));
        let bytes = slices * (active.div_ceil(slices) * bits).div_ceil(8);
        let kilobits = Capacity::frl(gbps).available;
        let length = kilobits * DIVISOR * total / (DIVIDEND * line.clock_khz);
        line.compressed_length(bytes, length)
    } else {
        line.plain_length(bits)?
    };
    let parts_khz = length.saturating_mul(line.clock_khz).div_ceil(total);
    Ok(parts_khz.saturating_mul(DIVIDEND).div_ceil(DIVISOR * PARTS))
}
