// SPDX-License-Identifier: GPL-2.0

//! Whether one target can show a stock client's desktop beside the pinned heads. It does not search.

use super::{
    check::check_signal,
    head::Head,
    load::{
        Cost,
        Load, //
    },
    search::{
        Ceiling,
        Headroom,
        LinkWeights, //
    },
    Solver, //
};
use crate::network::{
    Capabilities,
    Limit,
    ListKind,
    ModeSet,
    Network,
    Path,
    Refusal,
    Scaling,
    Set,
    Signal, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVec, //
};

/// Returns the targets whose heads constrain the sets of the others: those that are pinned and
/// still have a monitor.
pub(super) fn binding(solver: &Solver<'_>, network: &Network, kind: ListKind) -> Set<u8> {
    match kind {
        ListKind::Cofunctional => network.pinned_targets() & solver.connected(),
        ListKind::Static => Set::EMPTY,
    }
}

/// Returns the path that the set of `target` is made for, from any source. A connector keeps its
/// depth and its colours from one commit to the next.
pub(super) fn listed_path(network: &Network, kind: ListKind, target: u8) -> Path {
    match (kind, network.path(target)) {
        (ListKind::Static, _) => Path::new(0, target),
        (ListKind::Cofunctional, Some(path)) => *path,
        (ListKind::Cofunctional, None) => Path {
            bpc: network.dark_bpc[usize::from(target)],
            ..Path::new(0, target)
        },
    }
}

/// Returns the modes in which `target` can show a desktop beside the heads on `binding`, with its
/// own head taken to be off. `load` is that of all of `network`.
#[inline]
pub(super) fn set(
    solver: &Solver<'_>,
    network: &Network,
    kind: ListKind,
    load: &Load<'_>,
    binding: Set<u8>,
    target: u8,
) -> Result<ModeSet<Signal>, AllocError> {
    let (others, path) = (binding.without(target), listed_path(network, kind, target));
    let (bits, plain_bits) = (path.bits_per_pixel(), Path::new(0, 0).bits_per_pixel());
    // A shallower path may have modes that a plain one lacks.
    let alone = (solver.alone.filter(|_| bits >= plain_bits)).and_then(|n| n.target_modes(target));
    match alone {
        Some(alone) if others.is_empty() && bits == plain_bits => alone.try_clone_for(target),
        _ => {
            let beside = Beside::new(solver.caps, network, load.only(others), path);
            filter(solver, &beside, alone)
        }
    }
}

/// Returns the modes that `beside` admits. `alone` has all that can work on a free source.
#[inline(never)]
fn filter(
    solver: &Solver<'_>,
    beside: &Beside<'_>,
    alone: Option<&ModeSet<Signal>>,
) -> Result<ModeSet<Signal>, AllocError> {
    if let Some((alone, ceiling)) = alone.zip(beside.ceiling.as_ref()) {
        return alone.subset(|signal| beside.has_room(ceiling, signal));
    }
    let target = beside.path.target;
    let mut entries = KVec::with_capacity(solver.offered(target).len(), GFP_KERNEL)?;
    for signal in solver
        .signals(target)
        .filter(|signal| beside.admits(signal))
    {
        entries.push((*signal, Set::first_n(1)), GFP_KERNEL)?;
    }
    Ok(ModeSet::with_entries(target, entries))
}

/// What the other heads leave for a desktop on one target, whose own head is taken to be off.
struct Beside<'a> {
    caps: &'a Capabilities,
    network: &'a Network,
    others: Load<'a>,
    path: Path,
    /// The most that the desktop may cost, if a source is free for it.
    ceiling: Option<Ceiling>,
    /// Whether the distinct clocks are all in use, so that it must share one.
    must_share_clock: bool,
}

impl<'a> Beside<'a> {
    fn new(caps: &'a Capabilities, network: &'a Network, others: Load<'a>, path: Path) -> Self {
        let target = path.target;
        let headroom = Headroom::new(caps, &others);
        let has_source = !(caps.reach(target) - others.sources()).is_empty();
        Self {
            caps,
            network,
            path,
            ceiling: has_source.then(|| headroom.ceiling(&LinkWeights::new(caps, [&path]))),
            must_share_clock: headroom.clocks.len() >= headroom.max_clocks,
            others,
        }
    }

    /// Returns whether [`Beside::check`] passes, mostly with a few comparisons.
    #[inline]
    fn admits(&self, signal: &Signal) -> bool {
        let Some(ceiling) = &self.ceiling else {
            return self.check(signal).is_ok();
        };
        self.has_room(ceiling, signal) && check_signal(self.caps, self.path.target, signal).is_ok()
    }

    /// Returns whether the shared limits have room for a desktop at `signal` on a free source.
    #[inline(always)]
    fn has_room(&self, ceiling: &Ceiling, signal: &Signal) -> bool {
        ceiling.admits(Cost::of_desktop(self.caps, signal))
            && (!self.must_share_clock || self.others.clocks().contains(signal.clock_khz))
    }

    /// Checks a desktop at `signal`, on a free source or else as a clone.
    #[inline(never)]
    fn check(&self, signal: &Signal) -> Result<(), Refusal> {
        let (caps, target) = (self.caps, self.path.target);
        check_signal(caps, target, signal)?;
        let (mut load, reach) = (self.others.clone(), caps.reach(target));
        let source = match (reach - load.sources()).first() {
            Some(free) => {
                load.add(free, Cost::of_desktop(caps, signal));
                free
            }
            // Stock clients clone only when they run out of CRTCs.
            None => {
                let shows_it = |&source: &u8| {
                    let head = Head::new(self.network, source);
                    head.signal == Some(*signal) && head.scaling == Some(Scaling::Identity)
                };
                let clone = reach.iter().find(shows_it).filter(|_| caps.cloning);
                let count = reach.len() as u64;
                clone.ok_or(Refusal::value(Limit::Sources, target, count + 1, count))?
            }
        };
        load.connect(&Path {
            source,
            ..self.path
        });
        load.check()
    }
}

pub(super) fn why_unlisted(
    solver: &Solver<'_>,
    network: &Network,
    kind: ListKind,
    target: u8,
    signal: &Signal,
) -> Option<Refusal> {
    if network
        .target_modes(target)
        .is_some_and(|set| set.contains(*signal))
    {
        return None;
    }
    let others = binding(solver, network, kind).without(target);
    let others = Load::new(solver.caps, network).only(others);
    let beside = Beside::new(
        solver.caps,
        network,
        others,
        listed_path(network, kind, target),
    );
    let unoffered = Refusal::rule(Limit::MonitorMode, target);
    (beside.check(signal).err()).or((!solver.is_offered(target, signal)).then_some(unoffered))
}
