// SPDX-License-Identifier: GPL-2.0

//! The parts between one target and its monitor, and whether a stream gets through them.
//!
//! A stream leaves the adapter's transmitter and crosses the target's link. A dock or a converter
//! then sends it out of the target's own socket, decompressed if there is room for that, and into
//! the monitor's input. All but a DisplayPort link carry one stream, so they limit each mode by
//! itself.

use crate::network::{
    hdmi,
    prelude::*,
    Capacity,
    ConnectorKind,
    Decoder,
    Depths,
    Encoding,
    Fallback,
    Fallbacks,
    Input,
    Meter,
    Receiver,
    Sampling,
    Socket,
    Standard,
    Transmitter,
    Transport,
    Usage,
    MAX_LANES,
    MAX_TMDS_KHZ,
    MIN_BPC,
    PLAIN_BPC, //
};

/// The limit that a stream is beyond, with its figures. It is much smaller than a [`Refusal`].
#[derive(Clone, Copy)]
pub(super) struct Fault {
    limit: Limit,
    needed: u64,
    available: u64,
}

impl Fault {
    /// Returns whether the encoding does not exist here, however slow the mode.
    pub(super) fn is_lack_of_encoding(&self) -> bool {
        matches!(self.limit, Limit::Bpc | Limit::Ycbcr420)
    }
}

#[inline]
fn at_most(limit: Limit, needed: impl Into<u64>, available: impl Into<u64>) -> Result<(), Fault> {
    let fault = Fault {
        limit,
        needed: needed.into(),
        available: available.into(),
    };
    if fault.needed <= fault.available {
        Ok(())
    } else {
        Err(fault)
    }
}

/// The kind of output that the transmitter drives.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    /// DisplayPort to one monitor.
    DisplayPort,
    /// DisplayPort to one monitor, through a converter to HDMI.
    Converter,
    /// A multi-stream link.
    Mst,
    Hdmi,
    /// A link with raw limits, or a connector of another kind. The transmitter has no say in it.
    Other,
}

/// One of the parts that an HDMI cable joins.
#[derive(Clone, Copy)]
struct HdmiPart {
    tmds_khz: u32,
    frl_gbps: u8,
    /// The limit of its TMDS clock, and that of its FRL.
    limits: [Limit; 2],
}

impl HdmiPart {
    const OF_LINK: [Limit; 2] = [Limit::LinkTmdsClock, Limit::LinkBandwidth];
    const OF_PORT: [Limit; 2] = [Limit::PortTmdsClock, Limit::PortBandwidth];
    const OF_MONITOR: [Limit; 2] = [Limit::MonitorTmdsClock, Limit::MonitorBandwidth];

    /// Returns a part of `standard`, if that is HDMI, whose TMDS clock is at most `most_khz`.
    fn new(standard: Standard, most_khz: u32, limits: [Limit; 2]) -> Option<Self> {
        Some(Self {
            tmds_khz: standard.tmds_khz()?.min(most_khz),
            frl_gbps: standard.frl_gbps(),
            limits,
        })
    }
}

/// Checks a stream on an HDMI cable. All of `parts` must take it as TMDS, or else all as FRL.
#[inline(never)]
fn check_hdmi(parts: &[Option<HdmiPart>], signal: &Signal, sent: Encoding) -> Result<(), Fault> {
    let parts = || parts.iter().flatten();
    let Some(slowest) = parts().min_by_key(|part| part.frl_gbps) else {
        return Ok(());
    };
    at_most(Limit::Bpc, sent.bpc, hdmi::max_bpc(signal, sent.sampling))?;
    // Only FRL carries DSC.
    if !sent.compressed {
        let clock_khz = hdmi::tmds_khz(signal, sent);
        let too_slow = parts().filter(|part| clock_khz > part.tmds_khz.into());
        match too_slow.min_by_key(|part| part.frl_gbps) {
            None => return Ok(()),
            Some(part) if slowest.frl_gbps == 0 => {
                return at_most(part.limits[0], clock_khz, part.tmds_khz);
            }
            Some(_) => {}
        }
    }
    let available = Capacity::frl(slowest.frl_gbps).available;
    match hdmi::frl_kbps(signal, sent, slowest.frl_gbps) {
        Ok(needed) => at_most(slowest.limits[1], needed, available),
        Err(short) => at_most(Limit::FrlBlanking, short.needed, short.available),
    }
}

fn check_decoder(decoder: &Decoder, signal: &Signal, sent: Encoding) -> Result<(), Fault> {
    let is_420 = sent.sampling == Sampling::Ycbcr420 && !sent.is_converted;
    at_most(Limit::Ycbcr420, is_420, decoder.ycbcr420)?;
    at_most(Limit::Bpc, sent.bpc, decoder.max_bpc)?;
    // DisplayPort gives the speed of a slice for RGB, and promises no more for YCbCr.
    let pixels = if sent.is_hdmi {
        sent.sampling.pixels_a_period()
    } else {
        1
    };
    at_most(
        Limit::DscClock,
        signal.clock_khz,
        decoder.fastest_khz(pixels),
    )?;
    at_most(Limit::DscWidth, signal.size().width, decoder.widest())
}

/// The parts between one target and its monitor.
#[derive(Clone, Copy)]
pub(super) struct Way<'a> {
    target: TargetId,
    output: Output,
    transmitter: &'a Transmitter,
    /// The transmitter's fallbacks on this kind of output.
    pub(super) order: Fallbacks,
    link_id: Option<LinkId>,
    /// The link as the transmitter runs it, if it has a standard.
    pub(super) link: Option<Transport>,
    /// The standard that the target's own socket names.
    port: Option<Standard>,
    socket: &'a Socket,
    input: &'a Input,
}

impl<'a> Way<'a> {
    #[inline]
    pub(super) fn new(
        caps: &'a Capabilities,
        target: TargetId,
        receiver: Option<&'a Receiver>,
    ) -> Self {
        let transmitter = &caps.transmitter;
        let own = caps.target(target);
        let kind = own.map_or(ConnectorKind::Virtual, |own| own.kind);
        let link_id = own.and_then(|own| own.link);
        let link = caps.link_of(target).and_then(|link| link.transport);
        let link = link.map(|link| {
            let standard = transmitter.runs(link.standard);
            Transport {
                standard,
                dsc: link.dsc && standard.has_dsc(),
                ..link
            }
        });
        // With no link, the socket is the transmitter's own.
        let port = own.and_then(|own| own.port);
        let own_port = port.filter(|_| link_id.is_none());
        let own_port = own_port.map(|port| transmitter.runs(port));
        let first = link.map(|link| link.standard).or(own_port);
        let mut way = Self {
            target,
            output: Output::Other,
            transmitter,
            order: Fallbacks::USUAL,
            link_id,
            link,
            port: own_port.or(port),
            socket: own.map_or(&Socket::PLAIN, |own| &own.socket),
            input: &Input::ANY,
        };
        // A virtual connector has no wire, whichever monitor's EDID it borrows.
        if way.has_standard() || kind != ConnectorKind::Virtual {
            way.input = receiver.map_or(&Input::ANY, |receiver| &receiver.input);
        }
        let single = if way.has_hdmi() || kind == ConnectorKind::HdmiA {
            Output::Converter
        } else {
            Output::DisplayPort
        };
        way.output = match (first, kind) {
            (Some(_), _) if way.is_mst() => Output::Mst,
            (Some(first), _) if first.is_hdmi() => Output::Hdmi,
            (Some(_), _) => single,
            (None, _) if link_id.is_some() => Output::Other,
            (None, ConnectorKind::HdmiA) => Output::Hdmi,
            (None, ConnectorKind::DisplayPort | ConnectorKind::Edp) => single,
            (None, _) => Output::Other,
        };
        way.order = match way.output {
            Output::DisplayPort => transmitter.dp_fallbacks,
            Output::Converter => transmitter.converter_fallbacks,
            Output::Mst => transmitter.mst_fallbacks,
            Output::Hdmi => transmitter.hdmi_fallbacks,
            Output::Other => Fallbacks::USUAL,
        };
        way
    }

    /// Returns the last standard that is named on the way to the monitor.
    pub(super) fn last_standard(&self) -> Option<Standard> {
        self.port.or(self.link.map(|link| link.standard))
    }

    pub(super) fn has_standard(&self) -> bool {
        self.last_standard().is_some()
    }

    pub(super) fn starts_as_hdmi(&self) -> bool {
        self.output == Output::Hdmi
    }

    fn has_hdmi(&self) -> bool {
        self.input.hdmi.is_some()
            || self.port.is_some_and(Standard::is_hdmi)
            || self.link.is_some_and(|link| link.standard.is_hdmi())
    }

    fn is_mst(&self) -> bool {
        self.link.is_some_and(|link| link.mst)
    }

    /// Returns whether there is a link that other targets could be on too.
    pub(super) fn is_shared(&self) -> bool {
        self.link_id.is_some() && !self.starts_as_hdmi()
    }

    /// Returns whether the link ends in a dock or a converter, which can decompress.
    fn has_socket(&self) -> bool {
        self.is_mst() || self.port.is_some()
    }

    fn monitor_decompresses(&self) -> bool {
        self.input.hdmi.is_none_or(|hdmi| hdmi.dsc_gbps != 0)
    }

    /// Returns whether a compressed stream can go on from the socket into the monitor.
    fn passes_through(&self) -> bool {
        // Linux counts on that in a dock only if the dock says so: `passthrough_aux`.
        let is_usual = self.port.is_some() && !self.is_mst();
        self.socket.dsc_passthrough.unwrap_or(is_usual)
            && self.port.is_none_or(Standard::has_dsc)
            && self.socket.max_frl_gbps != Some(0)
            && self.monitor_decompresses()
    }

    /// Returns whether 4:2:0 crosses the link as 4:4:4, for the converter to make it.
    #[inline]
    pub(super) fn makes_420(&self) -> bool {
        self.socket.makes_420 && !self.starts_as_hdmi()
    }

    fn sends_420(&self) -> bool {
        self.socket.ycbcr420 && self.order.to_set().contains(Fallback::Ycbcr420)
    }

    /// Returns the fallbacks that all parts have. There is a choice only where one has a standard.
    #[inline]
    pub(super) fn fallbacks(&self) -> Set<Fallback> {
        if !self.has_standard() {
            return Set::EMPTY;
        }
        let is_possible = |fallback: &Fallback| match fallback {
            Fallback::SixBits => !self.starts_as_hdmi(),
            Fallback::Dsc => {
                self.link.is_some_and(|link| link.dsc)
                    && self.socket.dsc
                    && (self.has_socket() || self.monitor_decompresses())
            }
            Fallback::Ycbcr422 => self.socket.ycbcr422 && self.input.ycbcr422,
            Fallback::Ycbcr420 => self.socket.ycbcr420,
        };
        self.order.iter().filter(is_possible).collect()
    }

    /// Returns the fallbacks that a stream takes to make room for others.
    #[inline]
    pub(super) fn sharing(&self) -> Set<Fallback> {
        match self.output {
            Output::Mst => self.transmitter.mst_sharing.to_set(),
            _ => Set::all(),
        }
    }

    /// Returns whether a stream has its monitor's depth, and gives none of that up for others. A
    /// monitor that names no depth is sent 8 bits.
    #[inline]
    pub(super) fn keeps_depth(&self) -> bool {
        self.is_mst()
            && !self.sharing().contains(Fallback::SixBits)
            && self.input.depths != Depths::ALL
    }

    /// Returns what error correction adds once a stream on the link is compressed.
    pub(super) fn fec_ppm(&self) -> u16 {
        match self.link {
            Some(link) if link.dsc && link.standard.charges_fec() => self.transmitter.fec_ppm,
            _ => 0,
        }
    }

    /// Returns the lowest depth of plain RGB. HDMI has none below 8 bits, but a transmitter that
    /// falls to 6 leaves it to the converter to fill those up.
    pub(super) fn least_bpc(&self) -> u8 {
        if self.has_hdmi() && !self.fallbacks().contains(Fallback::SixBits) {
            PLAIN_BPC
        } else {
            MIN_BPC
        }
    }

    /// Returns whether [`Way::check`] passes `sent` at any timing.
    #[inline]
    pub(super) fn takes_every_mode(&self, sent: Encoding) -> bool {
        let limits_rate = self.has_standard() || self.has_hdmi() || self.starts_as_hdmi();
        !limits_rate && self.check_bpc(sent).is_ok()
    }

    /// Checks that the transmitter and the monitor have the depth and the sampling of `sent`.
    #[inline]
    pub(super) fn check_bpc(&self, sent: Encoding) -> Result<(), Fault> {
        let depths = match sent.sampling {
            Sampling::Ycbcr420 => {
                at_most(Limit::Ycbcr420, true, self.sends_420())?;
                self.input.subsampled_depths
            }
            // HDMI sends 4:2:2 with 12 bits whatever the depth, so it needs no deep colour.
            Sampling::Ycbcr422 if self.input.hdmi.is_some() => Depths::up_to(12),
            Sampling::Ycbcr422 | Sampling::Full => self.input.depths,
        };
        let most = match self.output {
            Output::DisplayPort | Output::Converter => self.transmitter.dp_max_bpc,
            Output::Mst => self.transmitter.mst_max_bpc,
            Output::Hdmi => self.transmitter.hdmi_max_bpc,
            Output::Other => u8::MAX,
        };
        let is_taken = |bpc: u8| bpc <= most && depths.contains(bpc);
        if sent.bpc >= PLAIN_BPC && is_taken(sent.bpc) {
            return Ok(());
        }
        let is_plain = sent.sampling == Sampling::Full && !sent.compressed;
        let least = if is_plain {
            self.least_bpc()
        } else {
            PLAIN_BPC
        };
        if (least..PLAIN_BPC).contains(&sent.bpc) {
            return Ok(());
        }
        let lower = (0..sent.bpc).rfind(|&lower| is_taken(lower));
        Err(Fault {
            limit: Limit::Bpc,
            needed: sent.bpc.into(),
            available: lower.unwrap_or(0).max(least).into(),
        })
    }

    /// Checks a stream that leaves the transmitter as `sent`, against all but a shared link.
    pub(super) fn check(&self, signal: &Signal, sent: Encoding) -> Result<(), Fault> {
        self.check_bpc(sent)?;
        if self.starts_as_hdmi() {
            let fastest_khz = self.transmitter.hdmi_max_pixel_clock_khz;
            at_most(Limit::TargetClock, signal.clock_khz, fastest_khz)?;
        }
        if sent.compressed && self.has_socket() {
            self.check_decompressed(signal, sent).or_else(|fault| {
                if self.passes_through() && !sent.is_converted {
                    self.check_last_cable(signal, sent)
                } else {
                    Err(fault)
                }
            })?;
        } else {
            self.check_last_cable(signal, sent)?;
        }
        if self.has_socket() && self.starts_as_hdmi() {
            check_hdmi(&[self.hdmi_link()], signal, sent)?;
        }
        if sent.compressed {
            check_decoder(&self.socket.decoder, signal, sent)?;
        }
        Ok(())
    }

    /// Checks a stream that the dock or the converter decompresses.
    #[inline]
    fn check_decompressed(&self, signal: &Signal, sent: Encoding) -> Result<(), Fault> {
        let whole = Encoding {
            compressed: false,
            ..sent
        };
        self.check_last_cable(signal, whole)?;
        let bits = self.transmitter.mst_mode_bpp;
        let Some(link) = self.link.filter(|link| link.mst && bits != 0) else {
            return Ok(());
        };
        let needed = Meter::Kilobits.demand(signal.clock_khz, bits, 0);
        let available = Transport { mst: false, ..link }.capacity().available;
        at_most(Limit::PortBandwidth, needed, available)
    }

    /// Checks a stream on the cable that the monitor is plugged into.
    fn check_last_cable(&self, signal: &Signal, sent: Encoding) -> Result<(), Fault> {
        // A dock's socket that names no standard is at most as fast as its link's lanes.
        let docked = self.link.filter(|link| link.mst).map(|link| link.standard);
        if let Some(standard) = self.port.or(docked).filter(|port| !port.is_hdmi()) {
            let port = Transport {
                lanes: self.socket.lanes.unwrap_or(MAX_LANES),
                ..Transport::new(standard)
            };
            let has_fec = sent.compressed && standard.charges_fec();
            let fec_ppm = if has_fec { self.transmitter.fec_ppm } else { 0 };
            let needed = Meter::Kilobits.demand(signal.clock_khz, sent.bits_per_pixel(), fec_ppm);
            at_most(Limit::PortBandwidth, needed, port.capacity().available)?;
        }
        if !self.has_hdmi() && !self.starts_as_hdmi() {
            return Ok(());
        }
        let sent = sent.on_hdmi();
        let monitor = self.input.hdmi.as_ref().map(|hdmi| HdmiPart {
            tmds_khz: hdmi.tmds_khz,
            frl_gbps: if sent.compressed {
                hdmi.dsc_gbps
            } else {
                hdmi.frl_gbps
            },
            limits: HdmiPart::OF_MONITOR,
        });
        let link = self.hdmi_link().filter(|_| !self.has_socket());
        check_hdmi(&[self.hdmi_port(), monitor, link], signal, sent)?;
        match &self.input.hdmi {
            Some(hdmi) if sent.compressed => check_decoder(&hdmi.decoder, signal, sent),
            _ => Ok(()),
        }
    }

    fn hdmi_link(&self) -> Option<HdmiPart> {
        let most_khz = self.transmitter.hdmi_max_tmds_khz;
        HdmiPart::new(self.link?.standard, most_khz, HdmiPart::OF_LINK)
    }

    fn hdmi_port(&self) -> Option<HdmiPart> {
        let mut port = self.port;
        let mut most_khz = self.socket.max_tmds_khz.unwrap_or(MAX_TMDS_KHZ);
        if self.link_id.is_none() && self.starts_as_hdmi() {
            // The transmitter's limits hold for its own socket even if that names no standard.
            most_khz = most_khz.min(self.transmitter.hdmi_max_tmds_khz);
            if most_khz < MAX_TMDS_KHZ || !self.transmitter.frl {
                port = port.or(Some(self.transmitter.runs(Standard::Hdmi21)));
            }
        }
        let mut part = HdmiPart::new(port?, most_khz, HdmiPart::OF_PORT)?;
        part.frl_gbps = part
            .frl_gbps
            .min(self.socket.max_frl_gbps.unwrap_or(u8::MAX));
        Some(part)
    }

    /// Returns whether a DisplayPort link has room for a stream, with no other on it.
    pub(super) fn fits_alone(&self, signal: &Signal, sent: Encoding) -> bool {
        let Some(link) = self.link.filter(|_| self.is_shared()) else {
            return true;
        };
        let Capacity { meter, available } = self.transmitter.capacity(link);
        let fec_ppm = if sent.compressed { self.fec_ppm() } else { 0 };
        meter.demand(signal.clock_khz, sent.bits_per_pixel(), fec_ppm) <= available
    }

    /// Returns how much a stream takes of an HDMI link, or 0 if there is none.
    pub(super) fn hdmi_demand(&self, signal: &Signal, sent: Encoding) -> u64 {
        match self.hdmi_link() {
            None => 0,
            Some(link) if link.frl_gbps == 0 => hdmi::tmds_khz(signal, sent),
            // A blanking that is too short for FRL has got through as TMDS.
            Some(link) => hdmi::frl_kbps(signal, sent, link.frl_gbps)
                .unwrap_or(Meter::Kilobits.demand(signal.clock_khz, sent.bits_per_pixel(), 0)),
        }
    }

    /// Returns the refusal for `fault`. That of an HDMI link is like any other link's.
    pub(super) fn refusal(&self, fault: Fault) -> Refusal {
        let Fault {
            limit,
            needed,
            available,
        } = fault;
        if !HdmiPart::OF_LINK.contains(&limit) {
            return Refusal::value(limit, self.target, needed, available);
        }
        let mut usage = Usage {
            limit,
            link: self.link_id,
            needed: 0,
            available: Some(available),
            overlay_bytes: 0,
            shares: [0; MAX_TARGETS],
        };
        usage.add(self.target, needed);
        Refusal::Shared {
            usage,
            resize: None,
        }
    }
}
