// SPDX-License-Identifier: GPL-2.0

//! Links, their standards, and how much of a link a stream takes.
//!
//! DisplayPort is counted as `drm_dp_max_dprx_data_rate()`, `drm_dp_calc_pbn_mode()` and
//! `drm_dp_get_vc_payload_bw()` count it. Those cannot be called here, because `vidpnctl` must give
//! the same answers with no kernel. A host test compares the results.

use super::{
    set::named,
    Limit,
    Transmitter, //
};

/// The most lanes of a DisplayPort link.
pub const MAX_LANES: u8 = 4;

/// The fastest TMDS clock of any version of HDMI.
pub const MAX_TMDS_KHZ: u32 = 600_000;

/// The bits that TMDS carries in one period of its clock.
const TMDS_BITS: u64 = 24;

const MILLION: u64 = 1_000_000;

/// What forward error correction adds to a stream, in parts per million.
pub(super) const FEC_PPM: u16 = 24_016;

/// What MST adds to a stream for the spread of the link's clock, in parts per million.
const SPREAD_PPM: u64 = 6_000;

/// The bits after the point in the payload of a time slot.
const SLOT_FRACTION: u32 = 12;

named! {
    /// What a link or a port is, by the name on its spec sheet or by the rate of its lanes.
    Standard {
        /// HBR2, with no DSC.
        Dp12 = "DP 1.2",
        /// HBR3.
        Dp14 = "DP 1.4",
        /// 1.62 Gbit/s a lane.
        Rbr = "RBR",
        /// 2.7 Gbit/s a lane.
        Hbr = "HBR",
        /// 5.4 Gbit/s a lane.
        Hbr2 = "HBR2",
        /// 8.1 Gbit/s a lane.
        Hbr3 = "HBR3",
        /// 10 Gbit/s a lane.
        Uhbr10 = "UHBR10",
        /// 13.5 Gbit/s a lane.
        Uhbr13 = "UHBR13.5",
        /// 20 Gbit/s a lane.
        Uhbr20 = "UHBR20",
        /// TMDS at up to 340 MHz.
        Hdmi14 = "HDMI 1.4",
        /// TMDS at up to 600 MHz.
        Hdmi20 = "HDMI 2.0",
        /// FRL at up to 48 Gbit/s.
        Hdmi21 = "HDMI 2.1",
    }
}

impl Standard {
    /// Returns the rate of one lane on the wire, if it is DisplayPort.
    pub fn lane_mbps(self) -> Option<u32> {
        match self {
            Self::Rbr => Some(1_620),
            Self::Hbr => Some(2_700),
            Self::Dp12 | Self::Hbr2 => Some(5_400),
            Self::Dp14 | Self::Hbr3 => Some(8_100),
            Self::Uhbr10 => Some(10_000),
            Self::Uhbr13 => Some(13_500),
            Self::Uhbr20 => Some(20_000),
            Self::Hdmi14 | Self::Hdmi20 | Self::Hdmi21 => None,
        }
    }

    /// Returns whether it is a version of HDMI, and not of DisplayPort.
    pub fn is_hdmi(self) -> bool {
        self.lane_mbps().is_none()
    }

    /// Returns the fastest TMDS clock, if it is HDMI.
    pub(crate) fn tmds_khz(self) -> Option<u32> {
        match self {
            Self::Hdmi14 => Some(340_000),
            Self::Hdmi20 | Self::Hdmi21 => Some(MAX_TMDS_KHZ),
            _ => None,
        }
    }

    /// Returns the fastest rate of FRL on the wire, or 0 if it has none.
    pub(crate) fn frl_gbps(self) -> u8 {
        match self {
            Self::Hdmi21 => 48,
            _ => 0,
        }
    }

    pub(super) fn is_uhbr(self) -> bool {
        matches!(self, Self::Uhbr10 | Self::Uhbr13 | Self::Uhbr20)
    }

    /// Returns whether it can carry a stream that is compressed with DSC.
    pub fn has_dsc(self) -> bool {
        !matches!(self, Self::Dp12 | Self::Hdmi14 | Self::Hdmi20)
    }

    /// Returns whether DSC makes its streams pay for error correction. UHBR and FRL always have it,
    /// and are counted with it.
    pub fn charges_fec(self) -> bool {
        !self.is_hdmi() && !self.is_uhbr()
    }
}

/// A link that is described by its standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transport {
    /// The standard.
    pub standard: Standard,
    /// The number of lanes, which only DisplayPort can choose: 1, 2 or 4.
    pub lanes: u8,
    /// Whether it is DisplayPort's multi-stream transport, which several targets can share.
    pub mst: bool,
    /// Whether streams can be compressed on it.
    pub dsc: bool,
}

impl Transport {
    /// Creates a link with all its lanes, for one uncompressed stream.
    pub const fn new(standard: Standard) -> Self {
        Self {
            standard,
            lanes: MAX_LANES,
            mst: false,
            dsc: false,
        }
    }

    /// Returns whether a link with `targets` targets can be like this.
    pub fn is_valid(&self, targets: usize) -> bool {
        matches!(self.lanes, 1 | 2 | MAX_LANES)
            && (self.mst || targets <= 1)
            && !(self.mst && self.standard.is_hdmi())
            && (self.standard.has_dsc() || !self.dsc)
    }

    /// Returns what the link carries.
    pub fn capacity(&self) -> Capacity {
        let Some(lane_mbps) = self.standard.lane_mbps() else {
            return match self.standard.frl_gbps() {
                0 => Capacity::tmds(self.standard.tmds_khz().unwrap_or(0)),
                gbps => Capacity::frl(gbps),
            };
        };
        let is_uhbr = self.standard.is_uhbr();
        let efficiency_ppm = if is_uhbr { 967_100 } else { 800_000 };
        let wire_kbps = u64::from(lane_mbps) * 1000 * u64::from(self.lanes);
        let kilobytes = wire_kbps * efficiency_ppm / MILLION / 8;
        if !self.mst {
            return Capacity::kilobits(kilobytes * 8);
        }
        Capacity {
            // A slot is a 64th of the link, and the unit of a payload is 54/64 MB/s.
            meter: Meter::Slots {
                pbn: ((kilobytes << SLOT_FRACTION) / 54_000) as u32,
                step: 1,
            },
            // 8b/10b coding spends one of the 64 slots on a header.
            available: if is_uhbr { 64 } else { 63 },
        }
    }
}

/// The unit in which a link's capacity and its streams are counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Meter {
    /// Kilobits a second.
    #[default]
    Kilobits,
    /// Kilohertz of HDMI's TMDS clock.
    Tmds,
    /// Whole time slots.
    Slots {
        /// The payload bandwidth numbers (PBN) in a slot, with 12 bits after the point.
        pbn: u32,
        /// A stream takes a multiple of this many slots.
        step: u8,
    },
}

impl Meter {
    /// Returns how much a stream takes. It never takes less for a faster clock or for more bits.
    #[inline]
    pub fn demand(self, clock_khz: u32, bits_per_pixel: u8, fec_ppm: u16) -> u64 {
        let kilobits = u64::from(clock_khz) * u64::from(bits_per_pixel);
        let fec_ppm = u64::from(fec_ppm);
        match self {
            Self::Kilobits if fec_ppm == 0 => kilobits,
            Self::Kilobits => (kilobits * (MILLION + fec_ppm)).div_ceil(MILLION),
            Self::Tmds => kilobits.div_ceil(TMDS_BITS),
            Self::Slots { pbn, step } => {
                const KILOBITS_A_PBN: u64 = 54_000 * 8 / 64;
                let padded = kilobits * (MILLION + SPREAD_PPM + fec_ppm);
                let payload = padded.div_ceil(MILLION * KILOBITS_A_PBN) << SLOT_FRACTION;
                let step = u64::from(step.max(1));
                payload.div_ceil(u64::from(pbn.max(1)) * step) * step
            }
        }
    }

    /// Returns the limit that refuses an overload of a link with this meter.
    pub fn limit(self) -> Limit {
        match self {
            Self::Kilobits => Limit::LinkBandwidth,
            Self::Tmds => Limit::LinkTmdsClock,
            Self::Slots { .. } => Limit::LinkSlots,
        }
    }
}

/// What a link, a port or a monitor's input carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity {
    /// The unit.
    pub meter: Meter,
    /// How much there is.
    pub available: u64,
}

impl Capacity {
    fn kilobits(available: u64) -> Self {
        Self {
            meter: Meter::Kilobits,
            available,
        }
    }

    /// Returns the capacity of TMDS with this fastest clock.
    fn tmds(clock_khz: u32) -> Self {
        Self {
            meter: Meter::Tmds,
            available: clock_khz.into(),
        }
    }

    /// Returns the capacity of FRL at this rate on the wire, where 16 bits take 18.
    pub(crate) fn frl(gbps: u8) -> Self {
        Self::kilobits(u64::from(gbps) * MILLION * 16 / 18)
    }
}

/// A cable or hub whose targets share its capacity. It has a `transport`, or else the raw limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Link {
    /// The sum of its targets' pixel clocks.
    pub pixel_clock_khz: Option<u32>,
    /// The sum of its targets' pixel clocks times their bits a pixel.
    pub bandwidth_mbps: Option<u32>,
    /// Its standard.
    pub transport: Option<Transport>,
}

impl From<Transport> for Link {
    fn from(transport: Transport) -> Self {
        Self {
            transport: Some(transport),
            ..Self::default()
        }
    }
}

impl Link {
    /// Returns what `transmitter` can send over the link, or `None` if that is not limited.
    #[inline]
    pub fn capacity(&self, transmitter: &Transmitter) -> Option<Capacity> {
        match self.transport {
            Some(transport) => Some(transmitter.capacity(transport)),
            None => Some(Capacity::kilobits(u64::from(self.bandwidth_mbps?) * 1000)),
        }
    }
}
