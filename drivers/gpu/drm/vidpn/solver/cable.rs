// SPDX-License-Identifier: GPL-2.0

//! The way from one target to its monitor, and the encodings that it allows.
//!
//! A stream crosses the target's link, which other targets may share, then the target's own port,
//! and then the monitor's input. The last two limit each mode by itself, and are checked here. What
//! a stream takes of its link is counted in [`super::load`].

use super::Solver;
use crate::network::{
    prelude::*,
    Capacity,
    ConnectorKind,
    Depth,
    Depths,
    Encoding,
    Input,
    Meter,
    Receiver,
    Remedy,
    Standard,
    Subsampling,
    Transport,
    DSC_BITS,
    PLAIN_BPC, //
};

/// What a pixel of one target costs on its link.
#[derive(Clone, Copy, Default)]
pub(crate) struct PixelCost {
    /// Its bits in a mode that is sent whole, and in one that is sent as 4:2:0.
    bits: [u8; 2],
    fec: bool,
}

impl PixelCost {
    /// Returns how much of a link a mode takes.
    #[inline]
    pub(super) fn demand(self, meter: Meter, clock_khz: u32, subsampled: bool) -> u64 {
        meter.demand(clock_khz, self.bits[usize::from(subsampled)], self.fec)
    }
}

/// One target's link, port and monitor, for a path of some depth.
#[derive(Clone, Copy)]
pub(crate) struct Cable<'a> {
    pub(super) target: TargetId,
    depth: Depth,
    link: Option<Standard>,
    port: Option<Standard>,
    receiver: Option<&'a Receiver>,
    input: Input,
    /// Whether the stream can be compressed on the link.
    compresses: bool,
    /// The 4:2:0 that every mode is taken to allow, while [`Remedy::Subsampling`] is tried.
    assumed: Subsampling,
}

impl<'a> Cable<'a> {
    #[inline]
    pub(super) fn of_path(solver: &Solver<'a>, path: &Path) -> Self {
        Self::new(solver, path.target, path.depth())
    }

    #[inline]
    pub(super) fn new(solver: &Solver<'a>, target: TargetId, depth: Depth) -> Self {
        let own = solver.caps.target(target);
        let remedy = solver.remedy;
        let link = solver.caps.link_of(target).and_then(|link| link.transport);
        let receiver = solver.monitor(target).map(|monitor| &monitor.receiver);
        let mut cable = Self {
            target,
            depth,
            link: link.map(|link| link.standard),
            port: own.and_then(|own| own.port),
            receiver,
            input: Input::ANY,
            compresses: false,
            assumed: Subsampling::Never,
        };
        // A virtual connector has no wire, whichever monitor's EDID it borrows.
        if cable.has_standard() || own.is_some_and(|own| own.kind != ConnectorKind::Virtual) {
            cable.input = receiver.map_or(Input::ANY, |receiver| receiver.input);
        }
        if remedy == Some(Remedy::Shallower) {
            cable.depth.bpc = depth.bpc.min(PLAIN_BPC);
            cable.depth.is_exact = false;
        }
        if !cable.depth.is_exact {
            cable.depth.bpc = cable.depth.bpc.max(cable.least_bpc());
        }
        let ends_in_hdmi = cable.last_standard().is_some_and(Standard::is_hdmi);
        if remedy == Some(Remedy::Subsampling) && ends_in_hdmi {
            cable.assumed = Subsampling::Optional;
        }
        if let Some(link) = link.filter(|link| link.standard.has_dsc()) {
            // A hub or an adapter decompresses for a monitor that cannot.
            let can_decompress = link.mst || cable.port.is_some() || cable.reaches_compressed();
            cable.compresses = (link.dsc || remedy == Some(Remedy::Compression))
                && can_decompress
                && cable.encoding(false, false).bits_per_pixel() > DSC_BITS;
        }
        cable
    }

    /// Returns the standard that the monitor is plugged into.
    fn last_standard(&self) -> Option<Standard> {
        self.port.or(self.link)
    }

    fn has_standard(&self) -> bool {
        self.last_standard().is_some()
    }

    /// Returns the lowest depth that can be sent. HDMI has none below 8 bits.
    fn least_bpc(&self) -> u8 {
        let mut standards = self.link.into_iter().chain(self.port);
        if self.input.hdmi.is_some() || standards.any(Standard::is_hdmi) {
            PLAIN_BPC
        } else {
            0
        }
    }

    /// Returns whether a compressed stream can go all the way into the monitor.
    fn reaches_compressed(&self) -> bool {
        self.port.is_none_or(Standard::has_dsc)
            && self.input.hdmi.is_none_or(|hdmi| hdmi.dsc_gbps != 0)
    }

    fn depths(&self, subsampled: bool) -> Depths {
        if subsampled {
            self.input.subsampled_depths
        } else {
            self.input.depths
        }
    }

    fn encoding(&self, subsampled: bool, compressed: bool) -> Encoding {
        Encoding {
            bpc: self.depth.bpc,
            channels: self.depth.channels,
            subsampled,
            compressed,
        }
    }

    /// Returns whether `signal` can be sent as 4:2:0. It is optional only where the link or the
    /// port is described by a standard.
    #[inline]
    fn subsampling(&self, signal: &Signal) -> Subsampling {
        let taken = self.receiver.map(|own| own.subsampling(signal));
        match taken.unwrap_or(Subsampling::Never).max(self.assumed) {
            Subsampling::Optional if !self.has_standard() => Subsampling::Never,
            how => how,
        }
    }

    /// Returns the encoding at which the limits count `signal`: the cheapest that both ends allow.
    #[inline]
    pub(super) fn cheapest(&self, signal: &Signal) -> Encoding {
        let subsampled = match self.subsampling(signal) {
            Subsampling::Never => false,
            Subsampling::Optional => self.depths(true).contains(self.depth.bpc),
            Subsampling::Required => true,
        };
        self.encoding(subsampled, self.compresses)
    }

    /// Returns the encodings that reach the monitor at the path's own depth or at `best_bpc`, in
    /// the order in which a driver tries them: it gives up depth, then compresses, and then
    /// subsamples.
    pub(super) fn encodings(
        self,
        signal: Signal,
        best_bpc: u8,
    ) -> impl Iterator<Item = Encoding> + 'a {
        let own = self.depth.bpc;
        let how = self.subsampling(&signal);
        // No standard has an odd depth.
        let best = (best_bpc & !u8::from(self.has_standard())).max(own);
        // The bits of `rank` stand for those three steps, from the lowest up.
        (0..8u8).filter_map(move |rank| {
            let encoding = Encoding {
                bpc: if rank & 1 == 0 { best } else { own },
                ..self.encoding(rank & 4 != 0, rank & 2 != 0)
            };
            let can_sample = how == Subsampling::Optional
                || encoding.subsampled == (how == Subsampling::Required);
            let is_allowed = can_sample && (self.compresses || !encoding.compressed);
            (is_allowed && self.check(&signal, encoding).is_ok()).then_some(encoding)
        })
    }

    /// Returns the cost on the link of each mode's [`Cable::cheapest`] encoding.
    #[inline]
    pub(super) fn pixel_cost(&self) -> PixelCost {
        let bits = |subsampled| self.encoding(subsampled, self.compresses).bits_per_pixel();
        PixelCost {
            bits: [bits(false), bits(true)],
            ..self.pixel_cost_of(self.encoding(false, self.compresses))
        }
    }

    /// Returns the cost on the link of `encoding`, whatever the mode.
    #[inline]
    pub(super) fn pixel_cost_of(&self, encoding: Encoding) -> PixelCost {
        PixelCost {
            bits: [encoding.bits_per_pixel(); 2],
            fec: encoding.compressed && self.link.is_some_and(Standard::charges_fec),
        }
    }

    /// Checks that some mode could have the path's depth.
    pub(super) fn check_depth(&self) -> Result<(), Refusal> {
        let bpc = self.depth.bpc;
        let needs_subsampling =
            self.depths(true).contains(bpc) && !self.depths(false).contains(bpc);
        self.check_bpc(bpc, needs_subsampling)
    }

    #[inline]
    fn check_bpc(&self, bpc: u8, subsampled: bool) -> Result<(), Refusal> {
        let depths = self.depths(subsampled);
        let least = self.least_bpc();
        if bpc >= least && depths.contains(bpc) {
            return Ok(());
        }
        let lower = (0..bpc).rfind(|&lower| depths.contains(lower));
        let nearest = lower.unwrap_or(0).max(least);
        Err(Refusal::value(Limit::Bpc, self.target, bpc, nearest))
    }

    /// Checks that `signal` gets through the port and into the monitor. Returns whether it then
    /// counts as 4:2:0.
    #[inline]
    pub(super) fn admit(&self, signal: &Signal) -> Result<bool, Refusal> {
        let encoding = self.cheapest(signal);
        self.check(signal, encoding).map(|()| encoding.subsampled)
    }

    #[inline]
    fn check(&self, signal: &Signal, encoding: Encoding) -> Result<(), Refusal> {
        self.check_bpc(encoding.bpc, encoding.subsampled)?;
        if self.port.is_none() && self.input.hdmi.is_none() {
            return Ok(());
        }
        let whole = Encoding {
            compressed: false,
            ..encoding
        };
        match self.check_rate(signal.clock_khz, whole) {
            Err(_) if encoding.compressed && self.reaches_compressed() => {
                self.check_rate(signal.clock_khz, encoding)
            }
            verdict => verdict,
        }
    }

    /// Checks a stream as it leaves the port.
    #[inline(never)]
    fn check_rate(&self, clock_khz: u32, encoding: Encoding) -> Result<(), Refusal> {
        let within = |Capacity { meter, available }, fec, [tmds, other]: [Limit; 2]| {
            let needed = meter.demand(clock_khz, encoding.bits_per_pixel(), fec);
            if needed <= available {
                return Ok(());
            }
            let limit = if meter == Meter::Tmds { tmds } else { other };
            Err(Refusal::value(limit, self.target, needed, available))
        };
        if let Some(port) = self.port {
            let fec = encoding.compressed && port.charges_fec();
            let limits = [Limit::PortTmdsClock, Limit::PortBandwidth];
            within(Transport::new(port).capacity(), fec, limits)?;
        }
        let Some(hdmi) = self.input.hdmi else {
            return Ok(());
        };
        let gbps = match self.last_standard() {
            _ if encoding.compressed => hdmi.dsc_gbps,
            Some(Standard::Hdmi14 | Standard::Hdmi20) => 0,
            _ => hdmi.frl_gbps,
        };
        let limits = [Limit::MonitorTmdsClock, Limit::MonitorBandwidth];
        match within(Capacity::tmds(hdmi.tmds_khz), false, limits) {
            // Only FRL carries DSC.
            verdict if gbps == 0 || (verdict.is_ok() && !encoding.compressed) => verdict,
            _ => within(Capacity::frl(gbps), false, limits),
        }
    }
}
