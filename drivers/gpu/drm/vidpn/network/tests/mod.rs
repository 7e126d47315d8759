// SPDX-License-Identifier: GPL-2.0

//! What the tests of the model's rules share. They run under KUnit, and under Cargo too.

mod model;

pub(crate) use super::{SourceId as S, TargetId as T, *};
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError, //
};

/// A step of a test failed that should not have.
#[derive(Debug)]
pub(crate) struct Failed;

pub(crate) type Outcome<T = ()> = Result<T, Failed>;

macro_rules! failures {
    ($($error:ty),+) => {$(
        impl From<$error> for Failed {
            fn from(_: $error) -> Self {
                Self
            }
        }
    )+};
}
failures!(AllocError, Error, MonitorError, Refusal, SetError);

/// Returns a signal of a million pixels a frame, so that its clock in MHz is its rate in Hz.
pub(crate) const fn signal(width: u16, height: u16, hz: u32) -> Signal {
    let horizontal = Axis::new(width, 900, 950, 1000, Polarity::Positive);
    let vertical = Axis::new(height, 900, 950, 1000, Polarity::Negative);
    Signal::new(hz * 1000, horizontal, vertical)
}

pub(crate) const FAST: Signal = signal(800, 600, 120);
pub(crate) const LARGE: Signal = signal(800, 600, 60);
pub(crate) const SMALL: Signal = signal(400, 200, 50);

/// Returns two sources and two targets with `mhz` of pixel clock between them.
pub(crate) fn adapter(mhz: u32) -> Outcome<Capabilities> {
    let mut caps = Capabilities::new(2);
    for kind in [ConnectorKind::Vga, ConnectorKind::HdmiA] {
        caps.targets.push(Target::new(kind), GFP_KERNEL)?;
    }
    caps.limits.pixel_clock_khz = Some(mhz * 1000);
    Ok(caps)
}

/// Returns two monitors that offer `FAST`, which they prefer, `LARGE` and `SMALL`.
pub(crate) fn monitors() -> Outcome<[Monitor; 2]> {
    let mut monitors = [Monitor::new(T(0), &[])?, Monitor::new(T(1), &[])?];
    for monitor in &mut monitors {
        for signal in [FAST, LARGE, SMALL] {
            monitor.add(signal, signal == FAST)?;
        }
    }
    Ok(monitors)
}

/// Returns a network with a path from each of `sources` to the target at its index.
pub(crate) fn paths(sources: &[u8]) -> Outcome<Network> {
    let mut network = Network::new();
    for (target, &source) in T::all().zip(sources) {
        network.add_path(Path::new(S(source), target))?;
    }
    Ok(network)
}

pub(crate) fn set_of<M: Mode>(owner: M::Owner, modes: &[M]) -> Outcome<ModeSet<M>> {
    let mut set = ModeSet::new(owner);
    modes.iter().try_for_each(|&mode| set.add(mode))?;
    Ok(set)
}

/// Returns whether the set of `target` is just `signals`.
pub(crate) fn has(network: &Network, target: TargetId, signals: &[Signal]) -> bool {
    let set = network.target_modes(target);
    set.is_some_and(|set| set.iter().eq(signals.iter().copied()))
}

/// Returns the limit that refused, if one did.
pub(crate) fn limit<T>(result: Result<T, impl Into<Error>>) -> Option<Limit> {
    match result.map_err(Into::into) {
        Err(Error::Refused(refusal)) => Some(refusal.limit()),
        _ => None,
    }
}
