// SPDX-License-Identifier: GPL-2.0

//! Random adapters, monitors and networks, with figures so small that limits often bind exactly.

use crate::fixtures::plane_in;
use vidpn_model::{
    alloc::{flags::GFP_KERNEL, KVec},
    network::*,
};

/// Every pixel clock is a multiple of this. Three fill HBR, five HDMI 2.0, and six HBR2.
const CLOCK_KHZ: u32 = 120_000;

/// Draws from a tape of random bytes, which is what a failing case shrinks.
pub struct Dice<'a>(std::iter::Cycle<std::slice::Iter<'a, u8>>);

impl<'a> Dice<'a> {
    pub fn new(tape: &'a [u8]) -> Self {
        Self(tape.iter().cycle())
    }

    pub fn between(&mut self, low: u32, high: u32) -> u32 {
        let mut byte = || u32::from(*self.0.next().unwrap());
        low + ((byte() << 8) | byte()) % (high - low + 1)
    }

    pub fn one_in(&mut self, n: u32) -> bool {
        self.between(1, n) == n
    }

    pub fn pick<T: Copy>(&mut self, values: &[T]) -> T {
        values[self.between(0, values.len() as u32 - 1) as usize]
    }

    fn maybe<T: Copy>(&mut self, one_in: u32, values: &[T]) -> Option<T> {
        self.one_in(one_in).then(|| self.pick(values))
    }

    fn limit(&mut self, low: u32, high: u32) -> Option<u32> {
        self.one_in(2).then(|| self.between(low, high))
    }

    fn subset<T: Member>(&mut self, always: T, others: &[T]) -> Set<T> {
        let chosen: Set<T> = others.iter().copied().filter(|_| self.one_in(2)).collect();
        chosen.with(always)
    }

    pub fn shuffle<T>(&mut self, values: &mut [T]) {
        for i in 1..values.len() {
            values.swap(i, self.between(0, i as u32) as usize);
        }
    }

    fn size(&mut self) -> Size {
        let sizes = [(8, 6), (6, 8), (12, 6), (8, 8), (16, 12), (4, 3), (10, 4)];
        let (width, height) = self.pick(&sizes);
        Size::new(width, height)
    }

    /// Size and clock are independent, so that memory can be traded for clock.
    fn signal(&mut self) -> Signal {
        let size = self.size();
        let axis = |n: u32, total| Axis::new(n as u16, 20, 30, total, Polarity::Positive);
        // The shorter blanking is about the least that FRL sends.
        let (across, down) = self.maybe(6, &[(72, 30_000)]).unwrap_or((2000, 2000));
        Signal {
            interlaced: self.one_in(16),
            ..Signal::new(
                CLOCK_KHZ * self.between(1, 7),
                axis(size.width, across),
                axis(size.height, down),
            )
        }
    }
}

const FORMATS: [Format; 4] = [
    Format::Xrgb8888,
    Format::Rgb565,
    Format::Rgb888,
    Format::Xrgb16161616,
];

/// Returns a link of any kind for `carried` of an adapter's `targets` targets.
pub fn link(dice: &mut Dice, carried: usize, targets: u32) -> Link {
    if dice.one_in(2) {
        return Link {
            pixel_clock_khz: dice.limit(2, 3 * targets).map(|n| n * CLOCK_KHZ),
            bandwidth_mbps: dice
                .limit(2, 3 * targets)
                .map(|n| n * CLOCK_KHZ * 24 / 1000),
            transport: None,
        };
    }
    let standards = Standard::ALL.iter().copied();
    let standard = dice.pick(&Vec::from_iter(
        standards.filter(|s| carried < 2 || !s.is_hdmi()),
    ));
    Link::from(Transport {
        standard,
        lanes: if standard.is_hdmi() {
            4
        } else {
            dice.pick(&[4, 4, 2, 1])
        },
        mst: carried > 1 || !standard.is_hdmi() && dice.one_in(2),
        dsc: standard.has_dsc() && dice.one_in(2),
    })
}

fn decoder(dice: &mut Dice) -> Decoder {
    let any = Decoder::ANY;
    if dice.one_in(2) {
        return any;
    }
    Decoder {
        slices: dice.pick(&[1, 2, 4]),
        slice_khz: dice.pick(&[CLOCK_KHZ, 3 * CLOCK_KHZ]),
        slice_width: dice.pick(&[4, 8, 2560]),
        max_bpc: dice.pick(&[8, 12]),
        max_pixel_clock_khz: dice.pick(&[4 * CLOCK_KHZ, any.max_pixel_clock_khz]),
        max_width: dice.pick(&[10, any.max_width]),
        ycbcr420: dice.one_in(2),
    }
}

fn socket(dice: &mut Dice, port: Option<Standard>) -> Socket {
    let is_hdmi = port.map(Standard::is_hdmi);
    let on_hdmi = is_hdmi == Some(true);
    let lanes = dice.maybe(2, &[1, 2]).filter(|_| is_hdmi == Some(false));
    let max_tmds_khz = dice.maybe(2, &[3 * CLOCK_KHZ]).filter(|_| on_hdmi);
    let max_frl_gbps = dice.maybe(2, &[0, 9, 24]).filter(|_| on_hdmi);
    let ycbcr422 = !dice.one_in(4);
    // 4:2:0 is blocked, made by the converter, or else passed on.
    let way_of_420 = dice.between(1, 4);
    Socket {
        lanes,
        max_tmds_khz,
        max_frl_gbps,
        ycbcr422,
        ycbcr420: way_of_420 != 4,
        makes_420: way_of_420 == 3,
        dsc: !dice.one_in(3),
        dsc_passthrough: dice.maybe(2, &[false, true]),
        decoder: decoder(dice),
    }
}

fn transmitter(dice: &mut Dice) -> Transmitter {
    let mut fallbacks = || {
        let mut all = Fallback::ALL.to_vec();
        dice.shuffle(&mut all);
        all.into_iter().filter(|_| !dice.one_in(3)).collect()
    };
    Transmitter {
        dp_fallbacks: fallbacks(),
        mst_fallbacks: fallbacks(),
        mst_sharing: fallbacks(),
        converter_fallbacks: fallbacks(),
        hdmi_fallbacks: fallbacks(),
        dp_max_bpc: dice.pick(&[16, 8]),
        mst_max_bpc: dice.pick(&[16, 8]),
        hdmi_max_bpc: dice.pick(&[16, 8]),
        uhbr: dice.one_in(2),
        frl: dice.one_in(2),
        hdmi_max_tmds_khz: dice.pick(&[MAX_TMDS_KHZ, 4 * CLOCK_KHZ]),
        hdmi_max_pixel_clock_khz: dice.pick(&[MAX_PIXEL_CLOCK_KHZ, 5 * CLOCK_KHZ]),
        slot_align: dice.pick(&[1, 2, 4]),
        // The largest makes it likely that a link has room only with no DSC at all.
        fec_ppm: dice.pick(&[24_016, 0, u16::MAX]),
        mst_mode_bpp: dice.pick(&[0, 18]),
    }
}

fn input(dice: &mut Dice) -> Input {
    let mut depths = || dice.pick(&[Depths::PLAIN, Depths::up_to(10), Depths::PLAIN.with(12)]);
    Input {
        depths: depths(),
        subsampled_depths: depths(),
        ycbcr422: dice.one_in(2),
        hdmi: dice.one_in(2).then(|| HdmiInput {
            tmds_khz: dice.pick(&[340_000, 3 * CLOCK_KHZ, 600_000]),
            frl_gbps: dice.pick(&[0, 0, 9, 18]),
            dsc_gbps: dice.pick(&[0, 0, 3, 9]),
            decoder: decoder(dice),
        }),
    }
}

pub fn adapter(dice: &mut Dice, targets: u32) -> Capabilities {
    let sources = match dice.one_in(3) {
        true => dice.between(1, targets),
        false => targets,
    };
    let mut caps = Capabilities::new(sources as u8);
    if dice.one_in(2) {
        caps.transmitter = transmitter(dice);
    }
    let sparse = dice.one_in(3);
    for _ in 0..targets {
        let kind = dice.maybe(3, &[ConnectorKind::Virtual, ConnectorKind::HdmiA]);
        let mut target = Target::new(kind.unwrap_or(ConnectorKind::DisplayPort));
        target.port = dice.maybe(5, Standard::ALL);
        if dice.one_in(3) {
            target.socket = socket(dice, target.port);
        }
        target.link = dice.pick(&[None, Some(LinkId(0)), Some(LinkId(1))]);
        if sparse {
            let ids: Vec<_> = (0..caps.sources).map(SourceId).collect();
            target.sources = Set::of(&[dice.pick(&ids), dice.pick(&ids)]);
        }
        target.max_pixel_clock_khz = dice
            .maybe(8, &[5 * CLOCK_KHZ])
            .unwrap_or(MAX_PIXEL_CLOCK_KHZ);
        target.max_size = dice.maybe(8, &[Size::new(12, 8)]).unwrap_or(MAX_SIZE);
        target.max_bpc = dice.maybe(8, &[8]).unwrap_or(target.max_bpc);
        caps.targets.push(target, GFP_KERNEL).unwrap();
    }
    for id in 0..2 {
        let link = link(dice, caps.targets_on(LinkId(id)).len(), targets);
        caps.links.push(link, GFP_KERNEL).unwrap();
    }
    caps.cloning = !dice.one_in(8);
    caps.interlace = dice.one_in(2);
    caps.min_size = dice.maybe(8, &[Size::new(6, 4)]).unwrap_or(caps.min_size);
    caps.max_size = dice.maybe(8, &[Size::new(16, 8)]).unwrap_or(MAX_SIZE);
    caps.width_step = dice.maybe(8, &[4]).unwrap_or(1);
    caps.stride_align = dice.pick(&[1, 4, 16]);
    caps.formats = dice.subset(Format::Xrgb8888, &FORMATS);
    caps.rotations = dice.subset(Rotation::R0, Rotation::ALL);
    caps.scalings = dice.subset(Scaling::Identity, Scaling::ALL);
    caps.max_upscale = dice.between(1, 4);
    caps.max_downscale = dice.between(1, 3);
    caps.overlays = dice.between(0, 3) as u8;
    caps.cursor = Some(Size::new(8, 8));
    caps.multisampling = KVec::new();
    for samples in [2, 4] {
        let method = Multisampling {
            samples,
            quality_levels: 1,
        };
        caps.multisampling.push(method, GFP_KERNEL).unwrap();
    }
    if dice.one_in(3) {
        caps.memory = Memory::Surfaces;
    }
    caps.limits.memory_bytes = dice
        .limit(6 * targets, 28 * targets)
        .map(|n| (n * 16).into());
    caps.limits.pixel_clock_khz = dice.limit(2 * targets, 5 * targets).map(|n| n * CLOCK_KHZ);
    caps.limits.scalers = dice.limit(0, 2);
    caps.limits.clocks = dice.limit(1, targets.min(4));
    caps.validate().unwrap();
    caps
}

/// Returns `other` with all its targets on one dock, which is the only limit that they share.
pub fn dock(dice: &mut Dice, other: &Capabilities) -> Capabilities {
    let mut caps = other.try_clone().unwrap();
    caps.limits = Default::default();
    caps.transmitter = transmitter(dice);
    caps.links[0] = Link::from(Transport {
        standard: dice.pick(&[Standard::Hbr2, Standard::Hbr3, Standard::Uhbr10]),
        lanes: dice.pick(&[4, 4, 2, 1]),
        mst: true,
        dsc: !dice.one_in(4),
    });
    for target in caps.targets.iter_mut() {
        target.link = Some(LinkId(0));
        target.socket = socket(dice, target.port);
    }
    caps
}

pub fn monitors(dice: &mut Dice, caps: &Capabilities, most_modes: u32) -> Vec<Monitor> {
    let popular = [dice.signal(), dice.signal()];
    let monitor = |target| {
        let mut monitor = Monitor::new(target, &[]).unwrap();
        if dice.one_in(3) {
            monitor.receiver.input = input(dice);
        }
        let subsamples = dice.one_in(3);
        for _ in 0..dice.between(2, most_modes) {
            let signal = dice.maybe(2, &popular).unwrap_or_else(|| dice.signal());
            let added = monitor.add(signal, dice.one_in(3));
            let how = dice.maybe(2, &[Subsampling::Optional, Subsampling::Required]);
            if let Some(how) = how.filter(|_| subsamples) {
                monitor.receiver.set_subsampling(signal, how).unwrap();
            }
            assert!(matches!(added, Ok(()) | Err(MonitorError::Duplicate(_))));
        }
        monitor
    };
    let mut monitors = Vec::from_iter(caps.target_ids().map(monitor));
    crate::monitors::equip(dice, &mut monitors);
    monitors
}

/// A head as plain data, from which both the network and the oracle start.
#[derive(Clone, Debug, Default)]
pub struct HeadSpec {
    pub source: SourceId,
    pub paths: Vec<(Path, Option<Signal>)>,
    pub mode: Option<SourceMode>,
    pub format: Option<Format>,
    /// The CRTC's mode, for a head as KMS describes it.
    pub desktop: Option<Signal>,
    pub planes: Vec<Plane>,
}

impl HeadSpec {
    pub fn desktop(path: Path, signal: Option<Signal>) -> Self {
        let path = Path {
            scaling: Some(Scaling::Identity),
            rotation: Some(Rotation::R0),
            ..path
        };
        Self {
            source: path.source,
            paths: vec![(path, signal)],
            mode: signal.map(|signal| SourceMode::desktop(signal.size())),
            format: Some(Format::Xrgb8888),
            ..Self::default()
        }
    }
}

pub fn build(heads: &[HeadSpec]) -> Network {
    let mut network = Network::new();
    for head in heads {
        for &(path, signal) in &head.paths {
            network.add_path(path).unwrap();
            if let Some(signal) = signal {
                network.pin_target(path.target, signal).unwrap();
            }
        }
        if let Some(format) = head.format {
            network.pin_format(head.source, format).unwrap();
        }
        if let Some(mode) = head.mode {
            network.pin_source(head.source, mode).unwrap();
        }
        if let Some(desktop) = head.desktop {
            let signal = head.paths[0].1.unwrap();
            network
                .light(
                    head.source,
                    Desktop {
                        mode: desktop,
                        signal,
                    },
                )
                .unwrap();
        }
        for &plane in &head.planes {
            network.add_plane(head.source, plane).unwrap();
        }
    }
    network
}

fn some_signal(dice: &mut Dice, monitor: &Monitor) -> Signal {
    match dice.one_in(8) {
        true => dice.signal(),
        false => dice.pick(monitor.modes()),
    }
}

fn plane(dice: &mut Dice, caps: &Capabilities, kind: PlaneKind, size: Size) -> Plane {
    let format = dice.pick(&caps.formats.iter().collect::<Vec<_>>());
    let mut plane = plane_in(kind, SourceMode { size, format });
    plane.stride = caps.stride(plane.mode) as u32 + u32::from(dice.one_in(32));
    plane.rotation = dice.maybe(8, Rotation::ALL).unwrap_or(Rotation::R0);
    if dice.one_in(6) {
        plane.destination = dice.size();
    }
    plane
}

/// Returns a topology in which most targets have a source of their own, and some are clones.
fn topology(dice: &mut Dice, caps: &Capabilities) -> Vec<HeadSpec> {
    let mut heads: Vec<HeadSpec> = Vec::new();
    for target in caps.target_ids() {
        let used: Set<SourceId> = heads.iter().map(|head| head.source).collect();
        let free = (caps.reach(target) - used)
            .first()
            .filter(|_| !dice.one_in(8));
        let source =
            free.unwrap_or_else(|| SourceId(dice.between(0, u32::from(caps.sources) - 1) as u8));
        if free.is_none() && dice.one_in(2) {
            continue;
        }
        let bpc = dice.maybe(6, &[6, 10]).unwrap_or(8);
        let path = Path {
            bpc,
            best_bpc: dice.maybe(2, &[bpc, 10]).filter(|_| bpc <= 8),
            gamma_size: dice.maybe(8, &[256]).unwrap_or(0),
            colour: dice.maybe(8, ColourBasis::ALL).unwrap_or(ColourBasis::Srgb),
            ..Path::new(source, target)
        };
        match heads.iter_mut().find(|head| head.source == source) {
            Some(head) => head.paths.push((path, None)),
            None => heads.push(HeadSpec {
                source,
                paths: vec![(path, None)],
                ..HeadSpec::default()
            }),
        }
    }
    heads
}

fn pin_as_crtc(dice: &mut Dice, caps: &Capabilities, monitors: &[Monitor], head: &mut HeadSpec) {
    let monitor = &monitors[usize::from(head.paths[0].0.target)];
    let signal = some_signal(dice, monitor);
    let scaling = dice.maybe(6, Scaling::ALL);
    let mode = scaling.map_or(signal, |_| some_signal(dice, monitor));
    for (path, pin) in &mut head.paths {
        (path.scaling, *pin) = (scaling, Some(signal));
    }
    head.desktop = Some(mode);
    if !dice.one_in(8) {
        head.planes
            .push(plane(dice, caps, PlaneKind::Primary, mode.size()));
    }
    for kind in [PlaneKind::Overlay, PlaneKind::Cursor] {
        if dice.one_in(4) {
            head.planes.push(plane(dice, caps, kind, Size::new(4, 3)));
        }
    }
}

/// Returns heads with any mixture of pins.
pub fn heads(dice: &mut Dice, caps: &Capabilities, monitors: &[Monitor]) -> Vec<HeadSpec> {
    let mut heads = topology(dice, caps);
    for head in &mut heads {
        if dice.one_in(6) {
            pin_as_crtc(dice, caps, monitors, head);
            continue;
        }
        for (path, pin) in &mut head.paths {
            let monitor = &monitors[usize::from(path.target)];
            *pin = dice.one_in(4).then(|| some_signal(dice, monitor));
            path.scaling = dice.maybe(4, &caps.scalings.iter().collect::<Vec<_>>());
            path.rotation = dice.maybe(4, &caps.rotations.iter().collect::<Vec<_>>());
        }
        let format = dice.pick(&caps.formats.iter().collect::<Vec<_>>());
        let size = dice.size();
        head.mode = dice.maybe(5, &[SourceMode { size, format }]);
        head.format = dice.maybe(4, &FORMATS);
        if dice.one_in(8) {
            head.planes
                .push(plane(dice, caps, PlaneKind::Overlay, Size::new(4, 3)));
        }
    }
    heads
}

/// Returns heads that are all pinned as KMS pins them.
pub fn crtcs(dice: &mut Dice, caps: &Capabilities, monitors: &[Monitor]) -> Vec<HeadSpec> {
    let mut heads = topology(dice, caps);
    for head in &mut heads {
        pin_as_crtc(dice, caps, monitors, head);
    }
    heads
}

/// Returns heads that are unpinned desktops.
pub fn desktops(dice: &mut Dice, caps: &Capabilities) -> Vec<HeadSpec> {
    let mut heads = topology(dice, caps);
    for head in &mut heads {
        head.format = Some(Format::Xrgb8888);
        for (path, _) in &mut head.paths {
            *path = HeadSpec::desktop(*path, None).paths[0].0;
        }
    }
    heads
}
