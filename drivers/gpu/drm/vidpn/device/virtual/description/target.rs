// SPDX-License-Identifier: GPL-2.0

//! The description of a target and of its monitor.

use super::{
    link,
    value::{
        self,
        number_or,
        optional,
        show, //
    },
    Error,
    Name,
    Place,
    Problem, //
};
use crate::{
    monitor::{
        self,
        Blanking,
        Features,
        PhysicalSize,
        Request,
        Standards,
        VirtualMonitor, //
    },
    network::{
        hdmi::FRL_GBPS,
        named,
        prelude::*,
        ConnectorKind,
        Decoder,
        Standard,
        Target,
        MAX_SLICES,
        MAX_TMDS_KHZ, //
    }, //
};
use core::fmt;
use kernel::alloc::KVVec;

named! {
    /// A key of a target whose value is a line of text.
    TargetKey {
        /// The kind of connector.
        Type = "type",
        /// The link that carries it.
        Link = "link",
        /// The sources that reach it.
        Sources = "sources",
        /// Whether its monitor is plugged in.
        Connected = "connected",
        /// The monitor's name.
        Name = "name",
        /// The size of the monitor's screen.
        SizeMm = "size_mm",
        /// The largest size of its signal.
        MaxSize = "max_size",
        /// Its fastest pixel clock.
        MaxPixelClockKhz = "max_pixel_clock_khz",
        /// The most bits in a channel.
        MaxBpc = "max_bpc",
        /// The standard of its own port.
        Standard = "standard",
        /// How late its flips are.
        FlipDelayMs = "flip_delay_ms",
        /// Whether the monitor takes HDR10.
        Hdr = "hdr",
        /// The monitor's range of variable refresh rates.
        Vrr = "vrr",
        /// The monitor's peak luminance with HDR.
        PeakNits = "peak_nits",
        /// The lanes of its own DisplayPort socket.
        Lanes = "lanes",
        /// The fastest TMDS clock of its own HDMI socket.
        MaxTmdsKhz = "max_tmds_khz",
        /// The fastest rate of FRL of that socket.
        MaxFrlGbps = "max_frl_gbps",
        /// Whether 4:2:2 gets through its socket.
        Ycbcr422 = "ycbcr422",
        /// Whether 4:2:0 does.
        Ycbcr420 = "ycbcr420",
        /// Whether its stream may be compressed.
        Dsc = "dsc",
        /// Whether its socket can hand a compressed stream on to the monitor.
        DscPassthrough = "dsc_passthrough",
        /// The most slices in a line that its decoder takes.
        DscSlices = "dsc_slices",
        /// The fastest pixel clock of one slice.
        DscSliceKhz = "dsc_slice_khz",
        /// The widest slice.
        DscSliceWidth = "dsc_slice_width",
        /// The most bits in a channel that the decoder takes.
        DscMaxBpc = "dsc_max_bpc",
        /// The decoder's fastest pixel clock.
        DscMaxPixelClockKhz = "dsc_max_pixel_clock_khz",
        /// The decoder's widest line.
        DscMaxWidth = "dsc_max_width",
        /// Whether its converter makes 4:2:0 out of 4:4:4.
        Makes420 = "makes_420",
    }
}

named! {
    /// A key of a target whose value is a file that describes its monitor.
    FileKey {
        /// A list of modes.
        Modes = "modes",
        /// An EDID.
        Edid = "edid",
    }
}

/// The names of monitors that are given none, by target.
const DEFAULT_NAMES: &str = "vidpn-0 vidpn-1 vidpn-2 vidpn-3 vidpn-4 vidpn-5 vidpn-6 vidpn-7 \
                             vidpn-8 vidpn-9 vidpn-10 vidpn-11 vidpn-12 vidpn-13 vidpn-14 vidpn-15";

/// The values of a target's keys.
#[derive(Debug)]
pub(super) struct TargetSettings {
    pub(super) index: usize,
    /// Its kind and its own limits. Its link and its sources are filled in when it is built.
    pub(super) limits: Target,
    pub(super) link: Option<Name>,
    pub(super) sources: Option<Set<SourceId>>,
    pub(super) connected: bool,
    pub(super) flip_delay_ms: u32,
    name: Option<monitor::Name>,
    features: Features,
    file: Option<(FileKey, KVVec<u8>)>,
}

impl TargetSettings {
    pub(super) fn new(index: usize) -> Self {
        Self {
            index,
            limits: Target::new(ConnectorKind::Virtual),
            link: None,
            sources: None,
            connected: true,
            flip_delay_ms: 0,
            name: None,
            features: Features::default(),
            file: None,
        }
    }

    pub(super) fn error(&self, key: &'static str, problem: Problem) -> Error {
        problem.at(Place::Target(self.index), key)
    }

    pub(super) fn set(&mut self, key: TargetKey, text: &str) -> Result<(), Problem> {
        let kind = |text: &str| value::keyword(text, ConnectorKind::ALL, ConnectorKind::NAMES);
        let name = |text: &str| Ok(monitor::Name::new(text)?);
        let size_mm = |text: &str| Ok(PhysicalSize::parse(text)?);
        let vrr = |text: &str| Ok(monitor::parse_variable_rate(text)?);
        let peak_nits = |text: &str| Ok(monitor::parse_peak_nits(text)?);
        let plain = Target::new(ConnectorKind::Virtual);
        let tmds_khz = |text: &str| value::number(text, 1, MAX_TMDS_KHZ);
        let fastest = |default| number_or(text, 1, plain.max_pixel_clock_khz, default);
        let widest = |default| number_or(text, 1, plain.max_size.width, default);
        let own = &mut self.limits;
        let socket = &mut own.socket;
        let decoder = &mut socket.decoder;
        match key {
            TargetKey::Type => own.kind = optional(text, kind)?.unwrap_or(plain.kind),
            TargetKey::MaxSize => own.max_size = value::size(text, plain.max_size)?,
            TargetKey::MaxPixelClockKhz => {
                own.max_pixel_clock_khz = fastest(plain.max_pixel_clock_khz)?
            }
            TargetKey::MaxBpc => own.max_bpc = value::max_bpc(text)?,
            TargetKey::Standard => own.port = optional(text, link::standard)?,
            TargetKey::FlipDelayMs => self.flip_delay_ms = value::flip_delay_ms(text)?,
            TargetKey::Link => self.link = optional(text, Name::new)?,
            TargetKey::Sources => self.sources = optional(text, value::sources)?,
            TargetKey::Connected => self.connected = value::flag(text, true)?,
            TargetKey::Name => self.name = optional(text, name)?,
            TargetKey::Hdr => self.features.hdr = value::flag(text, false)?,
            TargetKey::Vrr => self.features.vrr = optional(text, vrr)?,
            TargetKey::PeakNits => self.features.peak_nits = optional(text, peak_nits)?,
            TargetKey::SizeMm => self.features.size_mm = optional(text, size_mm)?,
            TargetKey::Lanes => socket.lanes = link::lanes(text)?,
            TargetKey::MaxTmdsKhz => socket.max_tmds_khz = optional(text, tmds_khz)?,
            TargetKey::MaxFrlGbps => {
                let what = "0, 9, 18, 24, 32, 40 or 48";
                socket.max_frl_gbps = value::number_if(text, |n| FRL_GBPS.contains(&n), what)?;
            }
            TargetKey::Ycbcr422 => socket.ycbcr422 = value::flag(text, true)?,
            TargetKey::Ycbcr420 => socket.ycbcr420 = value::flag(text, true)?,
            TargetKey::Makes420 => socket.makes_420 = value::flag(text, false)?,
            TargetKey::Dsc => socket.dsc = value::flag(text, true)?,
            TargetKey::DscPassthrough => socket.dsc_passthrough = optional(text, value::switch)?,
            TargetKey::DscSlices => {
                decoder.slices = number_or(text, 1, MAX_SLICES.into(), MAX_SLICES)?
            }
            TargetKey::DscSliceKhz => decoder.slice_khz = fastest(Decoder::ANY.slice_khz)?,
            TargetKey::DscSliceWidth => decoder.slice_width = widest(Decoder::ANY.slice_width)?,
            TargetKey::DscMaxBpc => decoder.max_bpc = value::max_bpc(text)?,
            TargetKey::DscMaxPixelClockKhz => {
                decoder.max_pixel_clock_khz = fastest(Decoder::ANY.max_pixel_clock_khz)?
            }
            TargetKey::DscMaxWidth => decoder.max_width = widest(Decoder::ANY.max_width)?,
        }
        Ok(())
    }

    pub(super) fn show(&self, key: TargetKey, out: &mut dyn fmt::Write) -> fmt::Result {
        let socket = &self.limits.socket;
        match key {
            TargetKey::Type => show(out, [self.limits.kind]),
            TargetKey::MaxSize => show(out, [self.limits.max_size]),
            TargetKey::MaxPixelClockKhz => show(out, [self.limits.max_pixel_clock_khz]),
            TargetKey::MaxBpc => show(out, [self.limits.max_bpc]),
            TargetKey::Standard => show(out, self.limits.port),
            TargetKey::FlipDelayMs => show(out, [self.flip_delay_ms]),
            TargetKey::Link => show(out, self.link),
            TargetKey::Sources => show(out, self.sources.unwrap_or_default().iter()),
            TargetKey::Connected => show(out, [u8::from(self.connected)]),
            TargetKey::Name => show(out, self.name.as_ref().map(monitor::Name::as_str)),
            TargetKey::SizeMm => show(out, self.features.size_mm),
            TargetKey::Hdr => show(out, [u8::from(self.features.hdr)]),
            TargetKey::Vrr => show(out, self.features.vrr),
            TargetKey::PeakNits => show(out, self.features.peak_nits),
            TargetKey::Lanes => show(out, socket.lanes),
            TargetKey::MaxTmdsKhz => show(out, socket.max_tmds_khz),
            TargetKey::MaxFrlGbps => show(out, socket.max_frl_gbps),
            TargetKey::Ycbcr422 => show(out, [u8::from(socket.ycbcr422)]),
            TargetKey::Ycbcr420 => show(out, [u8::from(socket.ycbcr420)]),
            TargetKey::Makes420 => show(out, [u8::from(socket.makes_420)]),
            TargetKey::Dsc => show(out, [u8::from(socket.dsc)]),
            TargetKey::DscPassthrough => show(out, socket.dsc_passthrough.map(u8::from)),
            TargetKey::DscSlices => show(out, [socket.decoder.slices]),
            TargetKey::DscSliceKhz => show(out, [socket.decoder.slice_khz]),
            TargetKey::DscSliceWidth => show(out, [socket.decoder.slice_width]),
            TargetKey::DscMaxBpc => show(out, [socket.decoder.max_bpc]),
            TargetKey::DscMaxPixelClockKhz => show(out, [socket.decoder.max_pixel_clock_khz]),
            TargetKey::DscMaxWidth => show(out, [socket.decoder.max_width]),
        }
    }

    /// Checks that the keys of the socket suit its standard.
    pub(super) fn check_socket(&self) -> Result<(), Error> {
        const DISPLAYPORT: &str = "a standard of DisplayPort beside it";
        const HDMI: &str = "a standard of HDMI beside it";

        let socket = &self.limits.socket;
        let is_hdmi = self.limits.port.map(Standard::is_hdmi);
        let (key, expected) = if socket.lanes.is_some() && is_hdmi != Some(false) {
            (TargetKey::Lanes, DISPLAYPORT)
        } else if socket.max_tmds_khz.is_some() && is_hdmi != Some(true) {
            (TargetKey::MaxTmdsKhz, HDMI)
        } else if socket.max_frl_gbps.is_some() && is_hdmi != Some(true) {
            (TargetKey::MaxFrlGbps, HDMI)
        } else {
            return Ok(());
        };
        Err(self.error(key.name(), Problem::Requires(expected)))
    }

    pub(super) fn file(&self, key: FileKey) -> &[u8] {
        match &self.file {
            Some((held, bytes)) if *held == key => bytes,
            _ => &[],
        }
    }

    pub(super) fn set_file(&mut self, key: FileKey, bytes: &[u8]) -> Result<(), Problem> {
        if bytes.trim_ascii().is_empty() {
            self.file.take_if(|(held, _)| *held == key);
            return Ok(());
        }
        // If the allocation fails, the empty file stays, so that the old monitor is not used instead.
        let (_, kept) = self.file.insert((key, KVVec::new()));
        kept.extend_from_slice(bytes, GFP_KERNEL)?;
        match key {
            FileKey::Modes => {
                Request::parse_list(self.mode_list()?).try_for_each(|mode| mode.map(drop))?
            }
            FileKey::Edid => drop(VirtualMonitor::from_edid(bytes).map_err(Problem::Edid)?),
        }
        Ok(())
    }

    fn mode_list(&self) -> Result<&str, Problem> {
        let bytes = self.file(FileKey::Modes);
        core::str::from_utf8(bytes).map_err(|_| Problem::Requires("UTF-8 text"))
    }

    /// Builds the monitor. Its modes that name no timing get `plain`.
    pub(super) fn monitor(
        &self,
        adapter: &str,
        plain: Blanking,
        standards: &impl Standards,
    ) -> Result<VirtualMonitor, Error> {
        match &self.file {
            Some((key, bytes)) if bytes.is_empty() => {
                return Err(self.error(key.name(), Problem::NoMemory));
            }
            Some((FileKey::Edid, bytes)) => return self.monitor_from_edid(bytes),
            _ => {}
        }
        if self.features.peak_nits.is_some() && !self.features.hdr {
            let problem = Problem::Requires("hdr beside it, since only HDR has a peak");
            return Err(self.error(TargetKey::PeakNits.name(), problem));
        }
        let default_name = DEFAULT_NAMES.split(' ').nth(self.index).unwrap_or_default();
        let build = || -> Result<_, Problem> {
            let name = self.name.unwrap_or(monitor::Name::new(default_name)?);
            let list = self.mode_list()?;
            let monitor =
                VirtualMonitor::from_modes(adapter, name, self.features, list, plain, standards);
            Ok(monitor?)
        };
        build().map_err(|problem| self.error(FileKey::Modes.name(), problem))
    }

    fn monitor_from_edid(&self, raw: &[u8]) -> Result<VirtualMonitor, Error> {
        let mut monitor = VirtualMonitor::from_edid(raw)
            .map_err(|error| self.error(FileKey::Edid.name(), Problem::Edid(error)))?;
        let own = [
            (TargetKey::Name, self.name.is_some()),
            (TargetKey::Hdr, self.features.hdr),
            (TargetKey::Vrr, self.features.vrr.is_some()),
            (TargetKey::PeakNits, self.features.peak_nits.is_some()),
        ];
        if let Some((key, _)) = own.into_iter().find(|&(_, is_set)| is_set) {
            let problem = Problem::Requires("none beside an EDID, which has its own");
            return Err(self.error(key.name(), problem));
        }
        if let Some(size_mm) = self.features.size_mm {
            monitor.set_size(size_mm);
        }
        Ok(monitor)
    }
}
