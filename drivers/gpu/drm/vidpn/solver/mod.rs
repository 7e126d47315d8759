// SPDX-License-Identifier: GPL-2.0

//! The solver: whether an adapter can drive a network, and what else it could.
//!
//! [`Solver::make_cofunctional`] checks a network and assigns its sets, by one of two algorithms.
//! The pass in `commit` serves a commit, a plug and a change of master, and does not search. The
//! pass in `enumerate` serves a query, and does. Both take their limits from `check`, `cable` and
//! `load`.

mod cable;
mod check;
mod commit;
mod encodings;
mod enumerate;
mod failures;
mod forms;
mod head;
mod load;
mod monitors;
mod recommend;
mod search;
mod support;
#[cfg(any(test, CONFIG_DRM_VIDPN_KUNIT_TEST))]
mod tests;

use self::cable::Cable;
pub use self::{
    check::check_stride,
    encodings::Encodings,
    enumerate::Pivot,
    recommend::Picks, //
};
use crate::network::{
    additional_timings,
    prelude::*,
    Error,
    ListKind,
    Monitor,
    Remedy,
    TileGroup,
    Usage, //
};

/// The steps that one search may take. A step is a few comparisons.
const DEFAULT_BUDGET: usize = 1 << 23;

/// The kind of network that [`Solver::make_cofunctional`] is given, which selects the pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// A network in which every head is decided. Each connected target, lit or dark, gets the
    /// desktops that work beside the pins of the other heads, and keeps its own pinned mode.
    Commit(ListKind),
    /// A network with any mixture of pins. Each set and each path's flags, unless pinned or the
    /// pivot, get all that has a completion. Pinned sources get their multisampling methods.
    Query(Pivot),
}

/// The solver for one adapter and the monitors that are connected to it.
#[derive(Clone, Copy)]
pub struct Solver<'a> {
    /// The adapter, which has passed [`Capabilities::validate`].
    pub caps: &'a Capabilities,
    /// The monitors.
    pub monitors: &'a [Monitor],
    /// A cache for a commit's pass: its result for the same monitors with nothing lit. With it, the
    /// pass need not check each mode against its target's own limits again.
    pub alone: Option<&'a Network>,
    /// The steps that one search may take.
    pub budget: usize,
    /// A change of encoding that the solver assumes, to find out whether it would help.
    pub remedy: Option<Remedy>,
    /// Whether it answers a query. Only there does a stream keep its monitor's depth, on a
    /// transmitter that has it do so.
    pub is_query: bool,
}

impl<'a> Solver<'a> {
    /// Creates a solver with the usual budget.
    pub fn new(caps: &'a Capabilities, monitors: &'a [Monitor]) -> Self {
        Self {
            caps,
            monitors,
            alone: None,
            budget: DEFAULT_BUDGET,
            remedy: None,
            is_query: false,
        }
    }

    /// Returns the targets that have a monitor.
    pub fn connected(&self) -> Set<TargetId> {
        let targets: Set<TargetId> = self.monitors.iter().map(Monitor::target).collect();
        targets & Set::first_n(self.caps.targets.len())
    }

    /// Returns the monitor on `target`.
    pub fn monitor(&self, target: TargetId) -> Option<&'a Monitor> {
        self.monitors.iter().find(|m| m.target() == target)
    }

    /// Returns the tile group that `target` is in.
    fn tile_group(&self, target: TargetId) -> Option<TileGroup> {
        self.monitor(target)?.tile_group()
    }

    /// Returns the tile groups, in the order of their main targets.
    fn tile_groups(&self) -> impl Iterator<Item = TileGroup> + '_ {
        let mut targets = self.connected().iter();
        let led_by = |target| self.tile_group(target).filter(|group| group.main == target);
        core::iter::from_fn(move || targets.find_map(led_by))
    }

    /// Returns the modes that `target` chooses from: its monitor's, or else the additional timings.
    pub fn offered(&self, target: TargetId) -> &'a [Signal] {
        let Some(own) = self.caps.target(target) else {
            return &[];
        };
        match self.monitor(target).map(Monitor::modes) {
            Some(modes @ [_, ..]) => modes,
            _ => additional_timings(own.kind),
        }
    }

    /// Returns the cables of the paths of `network` that lead to `targets`.
    #[inline]
    fn cables<'b>(
        &'b self,
        network: &'b Network,
        targets: Set<TargetId>,
    ) -> impl Iterator<Item = Cable<'a>> + 'b {
        let paths = network.paths().filter(move |p| targets.contains(p.target));
        paths.map(|path| Cable::of_path(self, path))
    }

    /// Returns the offered signals that the monitor can follow.
    fn signals(&self, target: TargetId) -> impl Iterator<Item = &'a Signal> {
        let monitor = self.monitor(target);
        let offered = self.offered(target).iter();
        offered.filter(move |signal| monitor.is_none_or(|monitor| monitor.follows(signal)))
    }

    /// Returns whether `signal` is offered to `target`, and its monitor can follow it.
    pub fn is_offered(&self, target: TargetId, signal: &Signal) -> bool {
        self.signals(target).any(|offered| offered == signal)
    }

    /// Returns the signals that all of `targets` are offered, in the order of the first.
    fn common_signals(&self, targets: Set<TargetId>) -> impl Iterator<Item = &'a Signal> + '_ {
        let first = targets.first().unwrap_or_default();
        let others = targets.without(first);
        let signals = self.signals(first);
        signals.filter(move |s| others.iter().all(|t| self.is_offered(t, s)))
    }

    /// Checks that what is not pinned can be chosen so that the adapter can drive `network`, and that
    /// its monitors can show it.
    pub fn support(&self, network: &Network) -> Result<(), Error> {
        support::solve(self, network, |_, _| Ok(()))
    }

    /// Checks that the adapter can drive `network`, and then assigns the sets and flags that
    /// `scope` names.
    ///
    /// A refusal changes nothing, and neither does running out of budget.
    pub fn make_cofunctional(&self, network: &mut Network, scope: Scope) -> Result<(), Error> {
        match scope {
            Scope::Commit(kind) => commit::pass(self, network, kind),
            Scope::Query(pivot) => enumerate::pass(self, network, pivot),
        }
    }

    /// Gives the verdict of [`Scope::Commit`], and assigns nothing. The heads that are not in
    /// `changed` must have passed before, with the same monitors.
    pub fn judge(&self, network: &Network, changed: Set<SourceId>) -> Result<(), Refusal> {
        commit::judge(self, network, changed)
    }

    /// Returns what keeps `signal` out of the set that [`Scope::Commit`] gives `target`.
    pub fn why_unlisted(
        &self,
        network: &Network,
        kind: ListKind,
        target: TargetId,
        signal: &Signal,
    ) -> Option<Refusal> {
        commit::why_unlisted(self, network, kind, target, signal)
    }

    /// Returns the fewest of the sources in `spare` without which a committed network fits the
    /// shared limits, if any will do.
    pub fn fewest_to_drop(&self, network: &Network, spare: Set<SourceId>) -> Option<Set<SourceId>> {
        check::fewest_to_drop(self, network, spare)
    }

    /// Returns how each head of a supported network is sent: the best that its link has room for.
    pub fn encodings(&self, network: &Network) -> Encodings {
        encodings::best(self, network)
    }

    /// Returns how much of each shared limit the heads of `network` use at `encodings`.
    pub fn usage(
        &self,
        network: &Network,
        encodings: &Encodings,
    ) -> impl Iterator<Item = Usage> + 'a {
        encodings::usage(self, network, encodings)
    }

    /// Returns a solver with the mildest [`Remedy`] for `refusal`: the first with which `works`.
    ///
    /// All the tries together have one budget.
    pub fn remedied(&self, refusal: &Refusal, works: impl Fn(&Self) -> bool) -> Option<Self> {
        let has_standard = refusal.targets().iter().any(|t| self.caps.has_standard(t));
        if !has_standard || !refusal.limit().counts_encodings() {
            return None;
        }
        let with = |&remedy| Self {
            alone: None,
            budget: self.budget / Remedy::ALL.len(),
            remedy: Some(remedy),
            ..*self
        };
        Remedy::ALL.iter().map(with).find(works)
    }

    /// Checks `signal` against the limits that `target` has with no link and no monitor.
    pub fn check_signal(&self, target: TargetId, signal: &Signal) -> Result<(), Refusal> {
        check::check_signal(self.caps, target, signal)
    }

    /// Adds to [`Network::failed`] the lit heads that their links and monitors can no longer carry,
    /// so that the rest of a network that was once committed is supported again.
    pub fn mark_failures(&self, network: &mut Network) -> Result<(), Error> {
        failures::mark(self, network)
    }

    /// Returns the best desktops for all monitors together, with nothing pinned.
    pub fn ideal(&self) -> Result<Picks, AllocError> {
        recommend::ideal(self)
    }

    /// Returns the desktops of [`Solver::ideal`] as a network, each from a source of its own.
    ///
    /// If no monitor can be lit, the refusal is that of the first one's preferred mode.
    pub fn recommend(&self) -> Result<Network, Error> {
        recommend::network(self)
    }

    /// Returns each target's preferred mode: that of `ideal`, unless the pins of `network` exclude
    /// it. A client can set them one at a time, in any order.
    pub fn preferred(
        &self,
        network: &Network,
        kind: ListKind,
        ideal: &Picks,
    ) -> Result<Picks, AllocError> {
        recommend::preferred(self, network, kind, ideal)
    }

    /// Returns the plain desktops nearest to `network`, with its topology, that the adapter can
    /// drive. As few heads as possible change their mode, the less important ones first; a head
    /// that cannot be lit is left out.
    pub fn nearest(&self, network: &Network) -> Result<Network, Error> {
        recommend::nearest(self, network)
    }
}
