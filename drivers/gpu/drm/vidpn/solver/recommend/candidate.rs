// SPDX-License-Identifier: GPL-2.0

//! The modes that a head can be given in a recommendation, and how well each suits it.

use crate::{
    network::{
        prelude::*,
        Depth, //
    },
    solver::{
        cable::Cable,
        check::check_cables,
        load::Cost,
        search::LinkWeights,
        Solver, //
    }, //
};

/// The merit of exactly what a head would like best.
pub(super) const BEST: u32 = u32::MAX;

/// A mode for a head, with its merits. Higher is better.
#[derive(Clone, Copy, Default)]
pub(super) struct Candidate {
    /// `None` leaves the head dark.
    pub(super) signal: Option<Signal>,
    pub(super) cost: Cost,
    /// Whether it is [`HeadRequest::keep`].
    pub(super) is_kept: bool,
    pub(super) size: u32,
    pub(super) rate: u32,
    /// The merit of its place in the monitor's list.
    pub(super) place: u32,
}

impl Candidate {
    /// Returns the merits, the most important first.
    pub(super) fn merits(&self) -> (bool, u32, u32, u32) {
        (self.is_kept, self.size, self.rate, self.place)
    }
}

/// The modes that the tiling of a head's monitor leaves it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Allowed {
    /// All, since it is no tile.
    Any,
    /// Those that are not of a tile's size, since it is the only lit tile.
    Untiled,
    /// This one, which all the tiles have.
    Tiled(Signal),
    /// None, since another tile is lit alone.
    Nothing,
}

impl Allowed {
    /// Returns what both allow.
    pub(super) fn and(self, other: Self) -> Self {
        match self {
            Self::Any => other,
            _ if self == other => self,
            _ => Self::Nothing,
        }
    }
}

/// The description of a head for which a recommendation chooses a desktop.
pub(super) struct HeadRequest {
    /// Its targets. The mode that it gets is returned under the first.
    pub(super) targets: Set<TargetId>,
    /// The depth that each of its paths asks for.
    pub(super) depths: [Depth; MAX_TARGETS],
    pub(super) weights: LinkWeights,
    /// The sources that it may take.
    pub(super) reach: Set<SourceId>,
    /// The mode that it would have if there were no limits.
    pub(super) wanted: Signal,
    /// A mode that it should keep if it can, even one that its monitors lack.
    pub(super) keep: Option<Signal>,
    pub(super) allowed: Allowed,
    /// Whether it is lit even at the cost of other heads.
    pub(super) is_required: bool,
}

impl HeadRequest {
    pub(super) fn target(&self) -> TargetId {
        self.targets.first().unwrap_or_default()
    }

    /// Returns what a desktop at `signal` costs, if the head could have it with no shared limit.
    #[inline]
    pub(super) fn cost(&self, solver: &Solver<'_>, signal: &Signal) -> Option<Cost> {
        let cable = |target| Cable::new(solver, target, self.depths[target]);
        let forms = check_cables(solver.caps, self.targets.iter().map(cable), signal).ok()?;
        Some(Cost::of_desktop(solver.caps, signal, forms))
    }

    fn allows(&self, solver: &Solver<'_>, signal: &Signal) -> bool {
        let is_tile_size = |target| {
            let group = solver.tile_group(target);
            group.is_some_and(|group| group.tile_size == signal.size())
        };
        match self.allowed {
            Allowed::Any => true,
            Allowed::Untiled => !self.targets.iter().any(is_tile_size),
            Allowed::Tiled(only) => *signal == only,
            Allowed::Nothing => false,
        }
    }

    /// Returns the size that the monitor shows with the head at `signal`, which for a tile mode is
    /// that of all its tiles.
    fn shown_size(&self, solver: &Solver<'_>, signal: &Signal) -> Size {
        if self.allowed == Allowed::Any {
            return signal.size();
        }
        let group = self.targets.iter().find_map(|t| solver.tile_group(t));
        let group = group.filter(|group| group.tile_size == signal.size());
        group.map_or(signal.size(), |group| group.whole_size)
    }

    /// Returns the modes that the head could have if there were no shared limit.
    pub(super) fn candidates<'a>(
        &'a self,
        solver: &'a Solver<'a>,
    ) -> impl Iterator<Item = Candidate> + 'a {
        let offered = || solver.common_signals(self.targets);
        let kept = self.keep.iter();
        let forced = kept.filter(move |&keep| offered().all(|s| s != keep));
        let with_cost = |signal: &Signal| Some((*signal, self.cost(solver, signal)?));
        // A frame of an interlaced mode takes two fields.
        let frame_rate = |s: &Signal| s.refresh_millihz() >> u8::from(s.interlaced);
        let native = self.shown_size(solver, &self.wanted);
        let fastest = frame_rate(&self.wanted);
        let mut signals = (0..).zip(offered().chain(forced).filter_map(with_cost));
        // The closure hides the iterator's type, whose name is too long for a kernel symbol.
        let next = move || signals.find(|(_, (signal, _))| self.allows(solver, signal));
        core::iter::from_fn(next).map(move |(index, (signal, cost))| {
            let size = self.shown_size(solver, &signal);
            // An area is at most 2^28. A monitor shows more than its native size badly, if at all.
            let area = size.area() as u32;
            Candidate {
                signal: Some(signal),
                cost,
                is_kept: self.keep == Some(signal),
                size: match size {
                    size if size == native => BEST,
                    size if size.fits_in(native) => (BEST / 2).saturating_add(area),
                    _ => (BEST / 2).saturating_sub(area),
                },
                rate: if signal == self.wanted {
                    BEST
                } else {
                    frame_rate(&signal).min(fastest)
                },
                place: BEST - index,
            }
        })
    }
}
