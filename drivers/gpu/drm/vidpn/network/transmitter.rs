// SPDX-License-Identifier: GPL-2.0

//! What an adapter does with its links, within what their standards allow.

use super::{
    link::FEC_PPM,
    set::named,
    Capacity,
    Meter,
    Set,
    Standard,
    Transport,
    MAX_BPC,
    MAX_PIXEL_CLOCK_KHZ,
    MAX_TMDS_KHZ, //
};

named! {
    /// A way to send a mode in fewer bits.
    Fallback {
        /// RGB with 6 bits a channel, which only DisplayPort has. It goes with no other fallback.
        SixBits = "6bpc",
        /// Display Stream Compression.
        Dsc = "DSC",
        /// YCbCr 4:2:2.
        Ycbcr422 = "4:2:2",
        /// YCbCr 4:2:0.
        Ycbcr420 = "4:2:0",
    }
}

/// A list of distinct fallbacks, in the order in which a stream takes them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fallbacks([Option<Fallback>; Fallback::ALL.len()]);

impl Fallbacks {
    /// Those of DisplayPort on an adapter that names none.
    pub const USUAL: Self = Self([Some(Fallback::Dsc), Some(Fallback::Ycbcr420), None, None]);

    /// Returns the fallbacks in their order.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Fallback> {
        self.0.into_iter().flatten()
    }

    /// Returns the fallbacks as a set.
    #[inline]
    pub fn to_set(self) -> Set<Fallback> {
        self.iter().collect()
    }
}

impl FromIterator<Fallback> for Fallbacks {
    /// Collects the list. A fallback that is repeated keeps its first place.
    fn from_iter<I: IntoIterator<Item = Fallback>>(fallbacks: I) -> Self {
        let mut list = Self::default();
        for fallback in fallbacks {
            let mut places = list.0.iter_mut();
            if let Some(place) = places.find(|place| place.is_none_or(|held| held == fallback)) {
                *place = Some(fallback);
            }
        }
        list
    }
}

/// The limits and habits of an adapter's outputs. The default adds none to the standards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transmitter {
    /// The fallbacks on a DisplayPort cable to one monitor.
    pub dp_fallbacks: Fallbacks,
    /// The fallbacks on a multi-stream link.
    pub mst_fallbacks: Fallbacks,
    /// Those of `mst_fallbacks` that a stream takes to make room for others. It takes the rest only
    /// where it would need them alone. Without 6 bits it gives up no depth at all for others, so a
    /// query counts it at the greatest that works alone.
    pub mst_sharing: Fallbacks,
    /// The fallbacks on a DisplayPort cable that is converted to HDMI.
    pub converter_fallbacks: Fallbacks,
    /// The fallbacks on HDMI.
    pub hdmi_fallbacks: Fallbacks,
    /// The most bits in a channel on a DisplayPort cable.
    pub dp_max_bpc: u8,
    /// The same on a multi-stream link.
    pub mst_max_bpc: u8,
    /// The same on HDMI.
    pub hdmi_max_bpc: u8,
    /// Whether it has the UHBR rates. Without them, such a link runs at HBR3.
    pub uhbr: bool,
    /// Whether it has FRL. Without it, HDMI 2.1 runs as HDMI 2.0.
    pub frl: bool,
    /// The fastest TMDS clock.
    pub hdmi_max_tmds_khz: u32,
    /// The fastest pixel clock on HDMI, whatever the encoding.
    pub hdmi_max_pixel_clock_khz: u32,
    /// A stream's time slots, times the link's lanes, are a multiple of this.
    pub slot_align: u8,
    /// What forward error correction adds to a stream, in parts per million.
    pub fec_ppm: u16,
    /// A mode that a dock decompresses must fit the link alone at this many bits a pixel.
    pub mst_mode_bpp: u8,
}

impl Default for Transmitter {
    fn default() -> Self {
        let hdmi = [Fallback::Dsc, Fallback::Ycbcr422, Fallback::Ycbcr420];
        Self {
            dp_fallbacks: Fallbacks::USUAL,
            mst_fallbacks: Fallbacks::USUAL,
            mst_sharing: Fallback::ALL.iter().copied().collect(),
            converter_fallbacks: Fallbacks::USUAL,
            hdmi_fallbacks: hdmi.into_iter().collect(),
            dp_max_bpc: MAX_BPC,
            mst_max_bpc: MAX_BPC,
            hdmi_max_bpc: MAX_BPC,
            uhbr: true,
            frl: true,
            hdmi_max_tmds_khz: MAX_TMDS_KHZ,
            hdmi_max_pixel_clock_khz: MAX_PIXEL_CLOCK_KHZ,
            slot_align: 1,
            fec_ppm: FEC_PPM,
            mst_mode_bpp: 0,
        }
    }
}

impl Transmitter {
    /// Returns the standard at which it runs a cable that has `standard`.
    #[inline]
    pub(crate) fn runs(&self, standard: Standard) -> Standard {
        match standard {
            Standard::Hdmi21 if !self.frl => Standard::Hdmi20,
            _ if standard.is_uhbr() && !self.uhbr => Standard::Hbr3,
            _ => standard,
        }
    }

    /// Returns what it can send over `link`.
    pub fn capacity(&self, link: Transport) -> Capacity {
        let standard = self.runs(link.standard);
        let mut capacity = Transport { standard, ..link }.capacity();
        match &mut capacity.meter {
            Meter::Tmds => {
                capacity.available = capacity.available.min(self.hdmi_max_tmds_khz.into());
            }
            Meter::Slots { step, .. } => *step = self.slot_align / link.lanes.max(1),
            Meter::Kilobits => {}
        }
        capacity
    }
}
