// SPDX-License-Identifier: GPL-2.0

//! The pass of a commit, in which every head is decided and nothing is searched.
//!
//! It checks the heads, and then tests each mode of each monitor against what the other pinned
//! heads leave of the shared limits. So a pin narrows another target's list only where the two
//! share a limit, or compete for a source.

use super::{
    cable::Cable,
    check::{
        check_cables,
        check_heads_of, //
    },
    forms::Forms,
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
    prelude::*,
    try_collect,
    Error,
    ListKind,
    PLAIN_BPC, //
};

/// Checks the heads of `sources`, and that all heads together fit the shared limits.
#[inline(never)]
pub(super) fn judge(
    solver: &Solver<'_>,
    network: &Network,
    sources: Set<SourceId>,
) -> Result<(), Refusal> {
    check_heads_of(solver, network, sources)?;
    Load::new(solver, network).check()
}

/// Checks `network`, and gives each connected target the set for its connector's list.
#[inline(never)]
pub(super) fn pass(
    solver: &Solver<'_>,
    network: &mut Network,
    kind: ListKind,
) -> Result<(), Error> {
    check_heads_of(solver, network, Set::all())?;
    let load = Load::new(solver, network);
    load.check()?;
    let constraining = constraining(solver, network, kind);
    for target in solver.caps.target_ids() {
        if let Some(path) = network.path(target) {
            let scalings = Set::of(&[path.scaling.unwrap_or(Scaling::Identity)]);
            let rotations = Set::of(&[path.rotation.unwrap_or(Rotation::R0)]);
            network.assign_flags(target, Some(scalings), Some(rotations))?;
        }
        if solver.monitor(target).is_none() {
            network.remove_set(target);
            continue;
        }

        let others = constraining.without(target);
        let path = listed_path(network, kind, target);
        let mut set = desktop_modes(solver, network, &load, others, &path)?;

        // The pinned mode is put into the set here, even if a plain desktop does not fit in it or
        // the monitor does not offer it. So the assignment below never refuses the set.
        let pin = network.pin(target);
        set.pin(pin);
        // Where the connector scales, the client's own mode stays in the list too.
        let scaled = pin.and_then(|pin| network.mode(target).filter(|&mode| mode != pin));
        if let Some(mode) = scaled.filter(|mode| solver.is_offered(target, mode)) {
            set.add(mode).or(Err(Error::NoMemory))?;
        }
        network.replace_set(set)?;
    }
    Ok(())
}

/// Returns the targets whose heads constrain the sets of the others: those that are pinned and
/// still have a monitor.
pub(super) fn constraining(
    solver: &Solver<'_>,
    network: &Network,
    kind: ListKind,
) -> Set<TargetId> {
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

/// Returns the modes in which `path` can show a desktop beside the heads on `others`. `load` is the
/// load of the whole network.
#[inline]
fn desktop_modes(
    solver: &Solver<'_>,
    network: &Network,
    load: &Load<'_>,
    others: Set<TargetId>,
    path: &Path,
) -> Result<ModeSet<Signal>, AllocError> {
    // The sets of `Solver::alone` were made for 8-bit RGB, and hold for no other depth.
    let is_plain = path.depth() == Path::new(path.source, path.target).depth();
    let dark = solver.alone.filter(|_| is_plain);
    match dark.and_then(|dark| dark.target_modes(path.target)) {
        Some(alone) if others.is_empty() => alone.try_clone_for(path.target),
        alone => DesktopCheck::new(solver, network, load.only(others), path).modes(solver, alone),
    }
}

/// The check of a desktop on one target against what the other heads leave. The target's own head
/// counts as off.
struct DesktopCheck<'a> {
    caps: &'a Capabilities,
    network: &'a Network,
    others: Load<'a>,
    cable: Cable<'a>,
    /// The most that a desktop may cost in the usual forms. `None` if no source is free.
    ceiling: Option<Ceiling>,
    /// Whether the distinct clocks are all in use, so that it must share one.
    must_share_clock: bool,
}

impl<'a> DesktopCheck<'a> {
    fn new(solver: &Solver<'a>, network: &'a Network, others: Load<'a>, path: &Path) -> Self {
        let caps = solver.caps;
        let cable = Cable::of_path(solver, path);
        let headroom = Headroom::new(caps, &others);
        let has_source = !(caps.reach(path.target) - others.sources()).is_empty();
        Self {
            caps,
            network,
            cable,
            ceiling: has_source.then(|| headroom.ceiling(&LinkWeights::new(caps, [cable]))),
            must_share_clock: headroom.clocks.len() >= headroom.max_clocks,
            others,
        }
    }

    /// Returns the modes that pass the check. `alone` is the target's set with no other head lit,
    /// which saves checking each mode against the target's own limits again.
    #[inline(never)]
    fn modes(
        &self,
        solver: &Solver<'_>,
        alone: Option<&ModeSet<Signal>>,
    ) -> Result<ModeSet<Signal>, AllocError> {
        if let Some((alone, ceiling)) = alone.zip(self.ceiling.as_ref()) {
            return alone.subset(|signal| {
                let forms = self.cable.admit(signal);
                forms.is_ok_and(|forms| self.has_room(ceiling, signal, forms))
            });
        }
        let target = self.cable.target;
        let admitted = solver.signals(target).filter(|signal| self.admits(signal));
        let entries = try_collect(admitted.map(|&signal| (signal, Set::first_n(1))))?;
        Ok(ModeSet::with_entries(target, entries))
    }

    /// Returns whether [`DesktopCheck::check`] passes, mostly with a few comparisons.
    #[inline]
    fn admits(&self, signal: &Signal) -> bool {
        let Some(ceiling) = &self.ceiling else {
            return self.check(signal).is_ok();
        };
        let forms = check_cables(self.caps, [self.cable].into_iter(), signal);
        forms.is_ok_and(|forms| self.has_room(ceiling, signal, forms))
    }

    /// Returns whether the shared limits have room for a desktop at `signal` on a free source.
    #[inline(always)]
    fn has_room(&self, ceiling: &Ceiling, signal: &Signal, forms: Forms) -> bool {
        if !ceiling.is_exact_for(forms) {
            return self.check(signal).is_ok();
        }
        ceiling.admits(Cost::of_desktop(self.caps, signal, forms))
            && (!self.must_share_clock || self.others.clocks().contains(signal.clock_khz))
    }

    /// Checks a desktop at `signal`, on a free source or else as a clone.
    #[inline(never)]
    fn check(&self, signal: &Signal) -> Result<(), Refusal> {
        let caps = self.caps;
        let target = self.cable.target;
        let forms = check_cables(caps, [self.cable].into_iter(), signal)?;
        let mut load = self.others.clone();
        let reach = caps.reach(target);
        let source = match (reach - load.sources()).first() {
            Some(free) => {
                load.add(free, Cost::of_desktop(caps, signal, forms));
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
        load.connect(source, target, self.cable.pixel_cost());
        let cost = Cost {
            forms,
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
    let set = network.target_modes(target);
    if set.is_some_and(|set| set.contains(*signal)) {
        return None;
    }
    let others = constraining(solver, network, kind).without(target);
    let load = Load::new(solver, network).only(others);
    let path = listed_path(network, kind, target);
    let refusal = DesktopCheck::new(solver, network, load, &path)
        .check(signal)
        .err();
    let is_offered = solver.is_offered(target, signal);
    refusal.or((!is_offered).then_some(Refusal::rule(Limit::MonitorMode, target)))
}
