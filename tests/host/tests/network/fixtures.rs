// SPDX-License-Identifier: GPL-2.0

//! Real timings, and short ways to describe adapters and commits.

use std::fmt;
use vidpn_model::{alloc::flags::GFP_KERNEL, network::*, solver::Solver};

const fn cta(clock_khz: u32, h: [u16; 4], v: [u16; 4]) -> Signal {
    let horizontal = Axis::new(h[0], h[1], h[2], h[3], Polarity::Positive);
    let vertical = Axis::new(v[0], v[1], v[2], v[3], Polarity::Positive);
    Signal::new(clock_khz, horizontal, vertical)
}

pub const FHD: Signal = cta(148_500, [1920, 2008, 2052, 2200], [1080, 1084, 1089, 1125]);
pub const UHD: Signal = cta(594_000, [3840, 4016, 4104, 4400], [2160, 2168, 2178, 2250]);

pub fn at_khz(signal: Signal, clock_khz: u32) -> Signal {
    Signal {
        clock_khz,
        ..signal
    }
}

/// Calls the targets `DP-1` and so on, and every link `hub`.
pub struct Dock;

impl Names for Dock {
    fn target(&self, f: &mut fmt::Formatter<'_>, target: TargetId) -> fmt::Result {
        write!(f, "DP-{}", target.0 + 1)
    }

    fn link(&self, f: &mut fmt::Formatter<'_>, _: LinkId) -> fmt::Result {
        f.write_str("hub")
    }
}

/// Returns an adapter with all its targets on one link, and no limit yet.
pub fn dock(heads: u8) -> Capabilities {
    let mut caps = Capabilities::new(heads);
    caps.links.push(Link::default(), GFP_KERNEL).unwrap();
    for _ in 0..heads {
        let mut target = Target::new(ConnectorKind::DisplayPort);
        target.link = Some(LinkId(0));
        caps.targets.push(target, GFP_KERNEL).unwrap();
    }
    caps
}

/// Returns a monitor that prefers the first of `signals`.
pub fn monitor(target: TargetId, signals: &[Signal]) -> Monitor {
    let mut monitor = Monitor::new(target, &[]).unwrap();
    for &signal in signals {
        monitor.add(signal, signal == signals[0]).unwrap();
    }
    monitor
}

pub fn copy_of(monitor: &Monitor) -> Monitor {
    monitor.try_clone().unwrap()
}

pub fn plane(kind: PlaneKind, size: Size) -> Plane {
    plane_in(kind, SourceMode::desktop(size))
}

/// Returns an untransformed plane with no padding between its lines.
pub fn plane_in(kind: PlaneKind, mode: SourceMode) -> Plane {
    Plane {
        kind,
        mode,
        stride: mode.format.bytes_per_pixel() * mode.size.width,
        destination: mode.size,
        rotation: Rotation::R0,
        reflected: false,
        video: None,
    }
}

/// Judges a network that has nothing left to choose, which must take no budget.
pub fn judge(caps: &Capabilities, network: &Network) -> Result<(), Refusal> {
    judge_by(&Solver::new(caps, &[]), network)
}

/// Does the same with the monitors of `solver`.
pub fn judge_by(solver: &Solver, network: &Network) -> Result<(), Refusal> {
    let solver = Solver {
        budget: 0,
        ..*solver
    };
    solver.support(network).map_err(|error| match error {
        Error::Refused(refusal) => refusal,
        other => panic!("{other}"),
    })
}

/// Returns the set of `target`, which is empty if it has none.
pub fn set_of(network: &Network, target: TargetId) -> Vec<Signal> {
    let set = network.target_modes(target);
    set.into_iter().flat_map(ModeSet::iter).collect()
}

/// Returns a primary plane that scales a picture of size `from` to `destination`.
pub fn scaled(from: Size, destination: Size) -> Plane {
    Plane {
        destination,
        ..plane(PlaneKind::Primary, from)
    }
}

/// Adds `path`, and lights its source with an unscaled desktop at `signal`.
pub fn light(network: &mut Network, path: Path, signal: Signal) {
    network.add_path(path).unwrap();
    let mode = signal;
    network
        .light(path.source, Desktop { mode, signal })
        .unwrap();
}

/// Returns the network of a commit that gives each CRTC a mode and planes.
pub fn commit(heads: &[(Signal, &[Plane])]) -> Network {
    let mut network = Network::new();
    for (id, &(signal, planes)) in (0..).zip(heads) {
        light(&mut network, Path::new(SourceId(id), TargetId(id)), signal);
        for &plane in planes {
            network.add_plane(SourceId(id), plane).unwrap();
        }
    }
    network
}

/// Returns the errno and the words with which `caps` refuses `network`.
pub fn refused(caps: &Capabilities, network: &Network) -> (Errno, String) {
    let refusal = judge(caps, network).unwrap_err();
    let words = refusal.display(&Dock).to_string();
    (refusal.errno(), words)
}
