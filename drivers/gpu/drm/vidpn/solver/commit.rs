// SPDX-License-Identifier: GPL-2.0

//! Whether one target can show a stock client's desktop beside the pinned heads. It does not search.

use super::{
    cable::Cable,
    check::check_cables,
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
    Signal,
    SourceId,
    TargetId,
    PLAIN_BPC, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVec, //
};

/// Returns the targets whose heads constrain the sets of the others: those that are pinned and
/// still have a monitor.
pub(super) fn binding(solver: &Solver<'_>, network: &Network, kind: ListKind) -> Set<TargetId> {
    match kind {
        ListKind::Cofunctional => network.pinned_targets() & solver.connected(),
        ListKind::Static => Set::EMPTY,
    }
}

/// Returns the path that the set of `target` is made for, from any source. A connector keeps its
/// depth and its colours from one commit to the next.
pub(super) fn listed_path(network: &Network, kind: ListKind, target: TargetId) -> Path {
    match (kind, network.path(target)) {
        (ListKind::Static, _) => Path::new(SourceId(0), target),
        (ListKind::Cofunctional, Some(path)) => *path,
        (ListKind::Cofunctional, None) => Path {
            bpc: network.dark_bpc[target],
            best_bpc: Some(PLAIN_BPC),
            ..Path::new(SourceId(0), target)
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
    binding: Set<TargetId>,
    target: TargetId,
) -> Result<ModeSet<Signal>, AllocError> {
    let (others, path) = (binding.without(target), listed_path(network, kind, target));
    // A path of another depth has other modes than the plain one of `alone`.
    let is_plain = (path.bpc, path.depth().channels) == (PLAIN_BPC, 3);
    let alone = (solver.alone.filter(|_| is_plain)).and_then(|n| n.target_modes(target));
    match alone {
        Some(alone) if others.is_empty() => alone.try_clone_for(target),
        _ => {
            let beside = Beside::new(solver, network, load.only(others), path);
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
        return alone.subset(|signal| match beside.cable.cheapest(signal).subsampled {
            true => beside.check(signal).is_ok(),
            false => beside.has_room(ceiling, signal),
        });
    }
    let target = beside.cable.target;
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
    cable: Cable<'a>,
    /// The most that a desktop may cost that is not sent as 4:2:0, if a source is free for it.
    ceiling: Option<Ceiling>,
    /// Whether the distinct clocks are all in use, so that it must share one.
    must_share_clock: bool,
}

impl<'a> Beside<'a> {
    fn new(solver: &Solver<'a>, network: &'a Network, others: Load<'a>, path: Path) -> Self {
        let (caps, target) = (solver.caps, path.target);
        let cable = Cable::new(solver, target, path.depth());
        let headroom = Headroom::new(caps, &others);
        let has_source = !(caps.reach(target) - others.sources()).is_empty();
        Self {
            caps,
            network,
            cable,
            ceiling: has_source.then(|| headroom.ceiling(&LinkWeights::new(caps, [cable]))),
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
        match check_cables(self.caps, [self.cable].into_iter(), signal) {
            Ok(Set::EMPTY) => self.has_room(ceiling, signal),
            Ok(_) => self.check(signal).is_ok(),
            Err(_) => false,
        }
    }

    /// Returns whether the shared limits have room for a desktop at `signal` on a free source.
    #[inline(always)]
    fn has_room(&self, ceiling: &Ceiling, signal: &Signal) -> bool {
        ceiling.admits(Cost::of_desktop(self.caps, signal, Set::EMPTY))
            && (!self.must_share_clock || self.others.clocks().contains(signal.clock_khz))
    }

    /// Checks a desktop at `signal`, on a free source or else as a clone.
    #[inline(never)]
    fn check(&self, signal: &Signal) -> Result<(), Refusal> {
        let (caps, target) = (self.caps, self.cable.target);
        let subsampled = check_cables(caps, [self.cable].into_iter(), signal)?;
        let (mut load, reach) = (self.others.clone(), caps.reach(target));
        let source = match (reach - load.sources()).first() {
            Some(free) => {
                load.add(free, Cost::of_desktop(caps, signal, Set::EMPTY));
                free
            }
            // Stock clients clone only when they run out of CRTCs.
            None => {
                let shows_it = |&source: &SourceId| {
                    let head = Head::new(self.network, source);
                    head.signal == Some(*signal) && head.scaling == Some(Scaling::Identity)
                };
                let clone = reach.iter().find(shows_it).filter(|_| caps.cloning);
                let count = reach.len() as u64;
                clone.ok_or(Refusal::value(Limit::Sources, target, count + 1, count))?
            }
        };
        load.connect(source, target, self.cable.stream());
        let cost = Cost {
            subsampled,
            ..Cost::default()
        };
        load.add(source, cost);
        load.check()
    }
}

pub(super) fn why_unlisted(
    solver: &Solver<'_>,
    network: &Network,
    kind: ListKind,
    target: TargetId,
    signal: &Signal,
) -> Option<Refusal> {
    if network
        .target_modes(target)
        .is_some_and(|set| set.contains(*signal))
    {
        return None;
    }
    let others = binding(solver, network, kind).without(target);
    let others = Load::new(solver, network).only(others);
    let beside = Beside::new(solver, network, others, listed_path(network, kind, target));
    let unoffered = Refusal::rule(Limit::MonitorMode, target);
    (beside.check(signal).err()).or((!solver.is_offered(target, signal)).then_some(unoffered))
}
