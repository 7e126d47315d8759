// SPDX-License-Identifier: GPL-2.0

//! An adapter and its monitors, made of a fuzzer's input.

use crate::edids;
use arbitrary::{Result, Unstructured};
use std::sync::LazyLock;
use vidpn_model::{
    alloc::flags::GFP_KERNEL,
    monitor::{
        connect,
        edid::{repair, BLOCK_LEN},
    },
    network::*,
    query::Snapshot,
    solver::*,
    standards::Tables,
};
use vidpnctl::testing::{edid_modes, Driver};

pub type Input<'a> = Unstructured<'a>;

/// Object ids, of CRTCs and of connectors alike.
pub const IDS: [u32; 16] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16];

/// Returns a value that is most often a small multiple of `step`, and otherwise anything.
pub fn figure(input: &mut Input, step: u32) -> Result<u32> {
    Ok(match input.arbitrary::<u8>()? {
        ..0xe0 => step * input.int_in_range(1..=16)?,
        0xff => u32::MAX,
        _ => input.arbitrary()?,
    })
}

pub fn maybe<T>(
    input: &mut Input,
    make: impl FnOnce(&mut Input) -> Result<T>,
) -> Result<Option<T>> {
    input.arbitrary::<bool>()?.then(|| make(input)).transpose()
}

pub fn one_of<T: Copy>(input: &mut Input, all: &[T]) -> Result<T> {
    input.choose(all).copied()
}

pub fn size(input: &mut Input) -> Result<Size> {
    Ok(Size::new(figure(input, 256)?, figure(input, 256)?))
}

fn signal(input: &mut Input) -> Result<Signal> {
    let mut axis = || {
        let active = figure(input, 256)? as u16;
        let ends = maybe(input, |input| input.arbitrary())?;
        let [start, end, total] = ends.unwrap_or([8, 16, 40].map(|n| active.saturating_add(n)));
        Ok(Axis::new(active, start, end, total, Polarity::Positive))
    };
    let (horizontal, vertical) = (axis()?, axis()?);
    let scan: u8 = input.arbitrary()?;
    Ok(Signal {
        interlaced: scan == 0xff,
        double_scan: scan == 0xfe,
        ..Signal::new(figure(input, 25_000)?, horizontal, vertical)
    })
}

/// Returns the EDID of some kind of monitor, with a few of its bytes changed.
pub fn any_edid(input: &mut Input) -> Result<Vec<u8>> {
    static EDIDS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
        let mut all = edids::tiled_5k().to_vec();
        all.extend([edids::tv_hdr(), edids::tv_8k()]);
        all.extend(edids::shapes().into_iter().map(|(_, edid)| edid));
        all
    });
    let mut edid = input.choose(&EDIDS)?.clone();
    for _ in 0..input.int_in_range(0..=4)? {
        let at = input.choose_index(edid.len())?;
        let change: u8 = input.arbitrary()?;
        edid[at] = edid[at].wrapping_add(change);
        let checksum = at | (BLOCK_LEN - 1);
        edid[checksum] = edid[checksum].wrapping_sub(change);
    }
    Ok(edid)
}

/// Returns a monitor with an EDID's ranges, tile and limits, and a few of its modes.
fn monitor_with_edid(input: &mut Input, target: TargetId) -> Result<Monitor> {
    let edid = repair(&any_edid(input)?).map_err(|_| arbitrary::Error::IncorrectFormat)?;
    let mut modes = edid_modes(&edid.bytes);
    modes.truncate(input.int_in_range(1..=5)?);
    Ok(connect(target, &edid.bytes, SizeOrigin::Edid, &modes, &Tables).unwrap())
}

/// Returns a driver's transmitter, perhaps with keys of a description's own.
fn transmitter(input: &mut Input) -> Result<Transmitter> {
    let mut own = one_of(input, &Driver::ALL)?.transmitter();
    for fallbacks in [
        &mut own.dp_fallbacks,
        &mut own.mst_fallbacks,
        &mut own.mst_sharing,
        &mut own.converter_fallbacks,
        &mut own.hdmi_fallbacks,
    ] {
        if let Some(len) = maybe(input, |input| input.int_in_range(0..=4))? {
            let chosen = (0..len).map(|_| one_of(input, Fallback::ALL));
            *fallbacks = chosen.collect::<Result<_>>()?;
        }
    }
    if input.arbitrary()? {
        (own.uhbr, own.frl) = input.arbitrary()?;
        own.hdmi_max_tmds_khz = input.int_in_range(1..=MAX_TMDS_KHZ)?;
        own.slot_align = one_of(input, &[1, 2, 4])?;
        own.fec_ppm = input.int_in_range(0..=50_000)?;
        own.mst_mode_bpp = input.int_in_range(0..=48)?;
    }
    Ok(own)
}

/// Returns a socket that suits the standard of its `port`.
fn socket(input: &mut Input, port: Option<Standard>) -> Result<Socket> {
    let mut own = Socket::PLAIN;
    match port.map(Standard::is_hdmi) {
        Some(true) => {
            own.max_tmds_khz = maybe(input, |input| input.int_in_range(1..=MAX_TMDS_KHZ))?;
            own.max_frl_gbps = maybe(input, |input| one_of(input, &hdmi::FRL_GBPS))?;
        }
        Some(false) => own.lanes = maybe(input, |input| one_of(input, &[1, 2, 4]))?,
        None => {}
    }
    (own.ycbcr422, own.ycbcr420, own.makes_420) = input.arbitrary()?;
    (own.dsc, own.dsc_passthrough) = input.arbitrary()?;
    if input.arbitrary()? {
        own.decoder.slices = input.int_in_range(1..=MAX_SLICES)?;
        own.decoder.slice_khz = input.int_in_range(1..=MAX_PIXEL_CLOCK_KHZ)?;
        own.decoder.slice_width = input.int_in_range(1..=MAX_SIZE.width)?;
        own.decoder.max_bpc = one_of(input, &[8, 10, 12])?;
    }
    Ok(own)
}

pub struct Adapter {
    pub caps: Capabilities,
    monitors: Vec<Monitor>,
}

impl Adapter {
    pub fn new(input: &mut Input) -> Result<Self> {
        let limit = |input: &mut Input, step| maybe(input, |input| figure(input, step));
        let mut caps = Capabilities::new(input.int_in_range(1..=MAX_SOURCES as u8)?);
        caps.limits.memory_bytes = limit(input, 4)?.map(|mib| u64::from(mib) << 20);
        caps.limits.pixel_clock_khz = limit(input, 100_000)?;
        caps.limits.scalers = limit(input, 1)?.map(|count| count.saturating_sub(1));
        caps.limits.clocks = limit(input, 1)?;
        caps.cursor = Some(caps.max_size);
        caps.overlays = caps.max_overlays();
        if input.arbitrary()? {
            (caps.memory, caps.width_step) = (Memory::Surfaces, 8);
        }
        let method = Multisampling {
            samples: input.int_in_range(1..=64)?,
            quality_levels: 1,
        };
        caps.multisampling.push(method, GFP_KERNEL).unwrap();
        caps.transmitter = maybe(input, transmitter)?.unwrap_or_default();
        for _ in 0..2 {
            let standard = maybe(input, |input| one_of(input, Standard::ALL))?;
            let link = match standard {
                Some(standard) => Link::from(Transport {
                    standard,
                    lanes: one_of(input, &[4, 2, 1])?,
                    mst: !standard.is_hdmi(),
                    dsc: standard.has_dsc() && input.arbitrary()?,
                }),
                None => Link {
                    pixel_clock_khz: limit(input, 100_000)?,
                    bandwidth_mbps: limit(input, 2000)?,
                    transport: None,
                },
            };
            caps.links.push(link, GFP_KERNEL).unwrap();
        }

        let mut monitors = Vec::new();
        for id in 0..input.int_in_range(1..=MAX_TARGETS as u8)? {
            let port = maybe(input, |input| one_of(input, Standard::ALL))?;
            let target = Target {
                link: maybe(input, |input| input.int_in_range(0..=1))?.map(LinkId),
                port,
                socket: maybe(input, |input| socket(input, port))?.unwrap_or(Socket::PLAIN),
                sources: Set::from_bits(!input.arbitrary::<u16>()?)
                    .with(SourceId(id % caps.sources)),
                ..Target::new(one_of(input, ConnectorKind::ALL)?)
            };
            caps.targets.push(target, GFP_KERNEL).unwrap();
            if let Some(monitor) = maybe(input, |input| monitor_with_edid(input, TargetId(id)))? {
                monitors.push(monitor);
                continue;
            }
            let mut monitor = Monitor::new(TargetId(id), &[]).unwrap();
            let Some(modes) = input.int_in_range(0..=6u8)?.checked_sub(1) else {
                continue;
            };
            for _ in 0..modes {
                // The driver too leaves out the modes that are refused here.
                let mode = signal(input)?;
                let _ = monitor.add(mode, input.arbitrary()?);
                let ways = [
                    Subsampling::Never,
                    Subsampling::Optional,
                    Subsampling::Required,
                ];
                let how = one_of(input, &ways)?;
                monitor.receiver.set_subsampling(mode, how).unwrap();
            }
            monitors.push(monitor);
        }
        join_tiles(&mut monitors);
        caps.validate()
            .map_err(|_| arbitrary::Error::IncorrectFormat)?;
        Ok(Self { caps, monitors })
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver::new(&self.caps, &self.monitors)
    }

    pub fn snapshot<'a>(&'a self, committed: &'a Network) -> Snapshot<'a> {
        Snapshot {
            capabilities: &self.caps,
            monitors: &self.monitors,
            committed,
            list_kind: ListKind::Cofunctional,
            status: Default::default(),
            crtc_ids: &IDS[..self.caps.sources.into()],
            connector_ids: &IDS[..self.caps.targets.len()],
            names: &(),
        }
    }

    /// Returns one of a target's modes, or any signal.
    pub fn signal(&self, input: &mut Input, target: TargetId) -> Result<Signal> {
        let offered = self.solver().offered(target);
        match offered.get(usize::from(input.arbitrary::<u8>()? % 8)) {
            Some(mode) => Ok(*mode),
            None => signal(input),
        }
    }
}
