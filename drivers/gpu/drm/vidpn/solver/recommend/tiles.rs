// SPDX-License-Identifier: GPL-2.0

//! Choosing desktops where several heads are the tiles of one monitor.
//!
//! The search knows only heads that choose for themselves. So each way to drive such a monitor is
//! fixed in turn and searched, and the outcomes are compared by the steps of [`super::ranking`].

use super::{
    candidate::{
        Allowed,
        Candidate,
        HeadRequest,
        BEST, //
    },
    choose_heads,
    FixedHeads,
    Picks, //
};
use crate::{
    network::{
        prelude::*,
        try_collect,
        TileGroup, //
    },
    solver::Solver, //
};

/// How many of a monitor's tile modes are tried. Real monitors have up to three or four.
const MAX_TILE_MODES: usize = 8;

/// How many are tried of all monitors together, which bounds the work that no budget counts.
const MAX_TRIALS: usize = 16;

/// A way to drive the tiles of one monitor.
#[derive(Clone, Copy)]
pub(super) struct Tiling {
    group: TileGroup,
    /// The mode of all its tiles, or `None` if only the main one is lit.
    pub(super) mode: Option<Signal>,
}

impl Tiling {
    /// Returns the tiling of `group` in which each target has the mode that `mode_of` gives, if
    /// they all have the same tile mode. Otherwise it lights the main tile alone.
    fn of(group: TileGroup, mode_of: impl Fn(TargetId) -> Option<Signal>) -> Self {
        let is_shared = |signal: &Signal| {
            let mut targets = group.targets.iter();
            signal.size() == group.tile_size && targets.all(|t| mode_of(t) == Some(*signal))
        };
        Self {
            group,
            mode: mode_of(group.main).filter(is_shared),
        }
    }

    /// Returns the tile mode that all its tiles have in `picks`, if they have one.
    pub(super) fn in_picks(&self, picks: &Picks) -> Option<Signal> {
        Self::of(self.group, |target| picks.signals[target]).mode
    }

    /// Narrows what `request` may choose to what the tiling leaves it.
    pub(super) fn restrict(&self, request: &mut HeadRequest) {
        let tiles = request.targets & self.group.targets;
        let allowed = match self.mode {
            _ if tiles.is_empty() => return,
            Some(signal) => Allowed::Tiled(signal),
            None if tiles.without(self.group.main).is_empty() => Allowed::Untiled,
            None => Allowed::Nothing,
        };
        request.allowed = request.allowed.and(allowed);
    }
}

/// The choice for some heads, of which several are tiles.
struct Trial<'a> {
    lit: FixedHeads<'a>,
    order: &'a [TargetId],
    ask: &'a dyn Fn(TargetId) -> HeadRequest,
    /// The groups have only the targets that these heads have.
    tilings: KVec<Tiling>,
}

impl Trial<'_> {
    /// Returns the head that has the main tile of the monitor of `head`, or else `head` itself.
    fn leader(&self, head: TargetId) -> TargetId {
        let targets = |head| (self.ask)(head).targets;
        let own = targets(head);
        let mut groups = self.tilings.iter().map(|tiling| tiling.group);
        let group = groups.find(|group| !(group.targets & own).is_empty());
        let has_main = |&head: &TargetId| group.is_some_and(|g| targets(head).contains(g.main));
        let mut heads = self.order.iter().copied();
        group.and_then(|_| heads.find(has_main)).unwrap_or(head)
    }

    /// Returns the request of `head` under the tilings. A tile wants what its main tile wants.
    #[inline(never)]
    fn request(&self, head: TargetId) -> HeadRequest {
        let HeadRequest { wanted, keep, .. } = (self.ask)(self.leader(head));
        let mut request = HeadRequest {
            wanted,
            keep,
            ..(self.ask)(head)
        };
        for tiling in self.tilings.iter() {
            tiling.restrict(&mut request);
            let is_tile = !(request.targets & tiling.group.targets).is_empty();
            request.is_required |= is_tile && tiling.mode.is_some();
        }
        request
    }

    /// Returns the merits of `picks` as one list, in which a greater figure is better and an
    /// earlier one counts first. A tiled monitor counts once. `None` means that a tile is dark.
    #[inline(never)]
    fn score(&self, picks: &Picks) -> Result<Option<KVec<u32>>, AllocError> {
        let mut chosen = KVec::with_capacity(self.order.len(), GFP_KERNEL)?;
        for &head in self.order {
            let request = self.request(head);
            let pick = picks.signals[request.target()];
            if request.is_required && pick.is_none() {
                return Ok(None);
            }
            if self.leader(head) == head {
                let mut candidates = request.candidates(self.lit.solver);
                chosen.push(candidates.find(|mode| mode.signal == pick), GFP_KERNEL)?;
            }
        }

        // Each step has a merit, that of a dark head, and what it makes of those of all heads.
        type Step = (fn(&Candidate) -> u32, u32, fn(u32, u32) -> u32);
        let steps: [Step; 6] = [
            (|_| 1, 0, u32::saturating_add),
            (|mode| mode.is_kept.into(), 0, u32::saturating_add),
            (|mode| (mode.size == BEST).into(), 0, u32::saturating_add),
            (|mode| mode.size, BEST, u32::min),
            (|mode| mode.rate, BEST, u32::min),
            (|mode| mode.place, 0, |_, _| 0),
        ];
        let mut score = KVec::with_capacity(steps.len() * (chosen.len() + 1), GFP_KERNEL)?;
        for (merit, dark, combine) in steps {
            let of = |mode: &Option<Candidate>| mode.as_ref().map_or(dark, merit);
            score.push(chosen.iter().map(of).fold(dark, combine), GFP_KERNEL)?;
            for mode in chosen.iter() {
                score.push(of(mode), GFP_KERNEL)?;
            }
        }
        Ok(Some(score))
    }

    /// Searches under the tilings, and takes the outcome as `best` if it beats `best_score`.
    /// Returns whether it did.
    #[inline(never)]
    fn improve(&self, best: &mut Picks, best_score: &mut KVec<u32>) -> Result<bool, AllocError> {
        // The heads that must be lit go first, so that they get their sources.
        let mut order = KVec::with_capacity(self.order.len(), GFP_KERNEL)?;
        for is_required in [true, false] {
            for &head in self.order {
                if self.request(head).is_required == is_required {
                    order.push(head, GFP_KERNEL)?;
                }
            }
        }
        let mut picks = Picks::default();
        choose_heads(self.lit, &order, &|head| self.request(head), &mut picks)?;
        match self.score(&picks)? {
            Some(score) if score[..] > best_score[..] => {
                *best = picks;
                *best_score = score;
                Ok(true)
            }
            _ => Ok(false),
        }
    }
}

/// Returns the tile modes of `group` that are worth a search.
fn tile_modes(solver: &Solver<'_>, group: TileGroup) -> Result<KVec<Signal>, AllocError> {
    let most = MAX_TILE_MODES.min(MAX_TRIALS / solver.tile_groups().count().max(1));
    let mut modes = KVec::new();
    for signal in solver.offered(group.main) {
        let has_room = group.targets.len() > 1 && modes.len() < most;
        if has_room && group.has_mode(solver.monitors, signal) {
            modes.push(*signal, GFP_KERNEL)?;
        }
    }
    Ok(modes)
}

/// Returns whether the one tile of `group` is to show a whole picture by itself: it has such modes,
/// and has neither been given a tiling nor asked for a tile mode.
#[inline(never)]
fn is_lit_alone(
    solver: &Solver<'_>,
    group: TileGroup,
    order: &[TargetId],
    ask: &dyn Fn(TargetId) -> HeadRequest,
) -> bool {
    let is_untiled = |signal: &Signal| signal.size() != group.tile_size;
    let is_free = |&head: &TargetId| {
        let request = ask(head);
        !(request.targets & group.targets).is_empty()
            && request.allowed == Allowed::Any
            && request.keep.iter().all(is_untiled)
    };
    solver.offered(group.main).iter().any(is_untiled) && order.iter().any(is_free)
}

/// Does what [`choose_heads`] does, but gives the tiles of a monitor one tile mode, or else lights
/// only its main one.
///
/// Every such monitor starts on its main tile alone. Each in turn then takes the tiling with the
/// best outcome. All the searches together have one budget.
#[inline(never)]
pub(super) fn choose(
    lit: FixedHeads<'_>,
    order: &[TargetId],
    ask: &dyn Fn(TargetId) -> HeadRequest,
    best: &mut Picks,
) -> Result<(), AllocError> {
    let mut asked = Set::EMPTY;
    for &head in order {
        asked = asked | ask(head).targets;
    }
    let mut tilings = KVec::new();
    let mut searches = 1;
    for mut group in lit.solver.tile_groups() {
        group.targets = group.targets & asked;
        if !group.targets.contains(group.main) {
            group.main = group.targets.first().unwrap_or_default();
        }
        if group.targets.len() > 1 || is_lit_alone(lit.solver, group, order, ask) {
            searches += tile_modes(lit.solver, group)?.len();
            tilings.push(Tiling { group, mode: None }, GFP_KERNEL)?;
        }
    }
    let solver = &Solver {
        budget: lit.solver.budget / searches,
        ..*lit.solver
    };
    let mut trial = Trial {
        lit: FixedHeads { solver, ..lit },
        order,
        ask,
        tilings,
    };

    best.signals.fill(None);
    let mut score = KVec::new();
    trial.improve(best, &mut score)?;
    for index in 0..trial.tilings.len() {
        let mut best_mode = None;
        for &mode in tile_modes(solver, trial.tilings[index].group)?.iter() {
            trial.tilings[index].mode = Some(mode);
            if trial.improve(best, &mut score)? {
                best_mode = Some(mode);
            }
        }
        trial.tilings[index].mode = best_mode;
    }
    Ok(())
}

/// Sets `picks` to the preferred modes beside `lit`, in which the tiles of each monitor agree.
///
/// `settle` gives those modes within the tilings that it is given. A monitor with a pinned tile takes
/// its tiling of `ideal` if all its tiles can move there. Otherwise it keeps the one that it has.
#[inline(never)]
pub(super) fn preferred(
    lit: FixedHeads<'_>,
    ideal: &Picks,
    settle: impl Fn(&[Tiling], &mut Picks) -> Result<(), AllocError>,
    picks: &mut Picks,
) -> Result<(), AllocError> {
    let groups = lit.solver.tile_groups();
    let pinned = groups.filter(|group| !(group.targets & lit.targets).is_empty());
    let mut tilings = try_collect(pinned.map(|group| Tiling::of(group, |t| ideal.signals[t])))?;
    settle(&tilings, picks)?;

    let mut has_changed = false;
    for tiling in tilings.iter_mut() {
        if tiling.mode.is_some() && tiling.in_picks(picks).is_none() {
            let pin = |target| {
                lit.network
                    .mode(target)
                    .filter(|_| lit.targets.contains(target))
            };
            *tiling = Tiling::of(tiling.group, pin);
            has_changed = true;
        }
    }
    if has_changed {
        settle(&tilings, picks)?;
    }
    // A lit head is given the mode that it has if it can have no other, even a tile by itself.
    for tiling in tilings.iter() {
        if tiling.in_picks(picks).is_none() {
            for target in tiling.group.targets.without(tiling.group.main).iter() {
                picks.signals[target] = None;
            }
        }
    }
    Ok(())
}
