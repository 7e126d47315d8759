// SPDX-License-Identifier: GPL-2.0

//! Large adapters, for the benchmark and for the tests of the budget.

use vidpn_model::{alloc::flags::GFP_KERNEL, network::*};

/// Returns a signal with reduced blanking.
pub fn timing(width: u16, height: u16, hz: u32) -> Signal {
    let blanking = (460 * hz * u32::from(height)).div_ceil(1_000_000 - 460 * hz) as u16;
    let (across, down) = (width + 160, height + blanking.max(14));
    Signal::new(
        (u64::from(across) * u64::from(down) * u64::from(hz)).div_ceil(1000) as u32,
        Axis::new(width, width + 48, width + 80, across, Polarity::Positive),
        Axis::new(height, height + 3, height + 8, down, Polarity::Negative),
    )
}

/// What the monitors offer.
#[derive(Clone, Copy, Debug)]
pub enum Modes {
    /// Every size at each of eight rates, as real monitors do.
    Regular,
    /// Each mode has a random size and rate, so memory and clock pull against each other.
    Scattered,
}

/// Returns a monitor for each of `heads` targets, with `count` modes; the largest is preferred.
pub fn monitors(heads: u8, count: u16, modes: Modes) -> Vec<Monitor> {
    let mut state = 1u32;
    let mut random = move |range: u32| {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 8) % range
    };
    let monitor = |target| {
        let mut monitor = Monitor::new(target, &[]).unwrap();
        for n in 0..count {
            let signal = match modes {
                Modes::Regular => {
                    let step = 240 - n / 8 * 200 / (count / 8);
                    let hz = [60, 144, 120, 100, 75, 50, 30, 24][usize::from(n % 8)];
                    timing(16 * step, 9 * step, hz)
                }
                Modes::Scattered => timing(
                    3840 - n * (3200 / count),
                    480 + random(1681) as u16,
                    24 + random(121),
                ),
            };
            monitor.add(signal, n == 0).unwrap();
        }
        monitor
    };
    (0..heads).map(TargetId).map(monitor).collect()
}

/// Returns an adapter with every format and transform, and two targets on each link. Each head has
/// `mhz` of the total clock and `mib` of the memory.
pub fn adapter(heads: u8, mhz: u32, mib: u64) -> Capabilities {
    let mut caps = Capabilities::new(heads);
    for id in 0..heads {
        if id % 2 == 0 {
            let link = Link {
                pixel_clock_khz: Some(800_000),
                bandwidth_mbps: Some(17_280),
                transport: None,
            };
            caps.links.push(link, GFP_KERNEL).unwrap();
        }
        let target = Target {
            link: Some(LinkId(id / 2)),
            ..Target::new(ConnectorKind::DisplayPort)
        };
        caps.targets.push(target, GFP_KERNEL).unwrap();
    }
    caps.limits.pixel_clock_khz = Some(u32::from(heads) * mhz * 1000);
    caps.limits.memory_bytes = Some((u64::from(heads) * mib) << 20);
    caps.validate().unwrap();
    caps
}

/// Makes each link a DisplayPort 1.2 dock, and every other one a DisplayPort 1.4 dock of two lanes
/// with DSC. Every fourth target gets an HDMI 2.0 port.
pub fn use_docks(caps: &mut Capabilities) {
    let plain = Transport {
        mst: true,
        ..Transport::new(Standard::Dp12)
    };
    let narrow = Transport {
        standard: Standard::Dp14,
        lanes: 2,
        dsc: true,
        ..plain
    };
    for (link, &dock) in caps.links.iter_mut().zip([plain, narrow].iter().cycle()) {
        *link = dock.into();
    }
    for target in caps.targets.iter_mut().step_by(4) {
        target.port = Some(Standard::Hdmi20);
    }
    caps.validate().unwrap();
}

/// Returns a path for each source, with nothing pinned.
pub fn open(caps: &Capabilities) -> Network {
    let mut network = Network::new();
    for id in 0..caps.sources {
        network
            .add_path(Path::new(SourceId(id), TargetId(id)))
            .unwrap();
    }
    network
}

/// Returns a desktop for each source, with no mode pinned.
pub fn desktops(caps: &Capabilities) -> Network {
    let heads: Vec<_> = (0..caps.sources).map(|id| (TargetId(id), None)).collect();
    Network::desktops(caps, &heads).unwrap()
}
