// SPDX-License-Identifier: GPL-2.0

//! Support and enumeration: whether a network has a completion, and what its completions use.

use super::{
    budget::{
        Budget,
        Stop, //
    },
    choices::{
        Choices,
        Cofunctional,
        Transforms, //
    },
    head::Head,
    load::{
        Cost,
        Load, //
    },
    monitor::additional_timings,
    room::{
        Lanes,
        Room, //
    },
    search::Search,
    Capabilities,
    Error,
    Limit,
    ModeSet,
    Monitor,
    MonitorMode,
    Network,
    Refusal,
    Set,
    Signal,
    DEFAULT_BUDGET,
    MAX_SOURCES, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

/// What an enumeration leaves as it is. It constrains the rest by its pin alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pivot {
    /// Nothing.
    #[default]
    None,
    /// This source's set.
    Source(u8),
    /// This target's set.
    Target(u8),
    /// The scaling flags of this target's path.
    Scaling(u8),
    /// The rotation flags of this target's path.
    Rotation(u8),
}

/// Answers questions about an adapter and the monitors that are connected to it.
#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub(super) caps: &'a Capabilities,
    monitors: &'a [Monitor],
    pub(super) steps: usize,
}

impl<'a> Solver<'a> {
    /// Creates a solver for an adapter that passed [`Capabilities::validate`].
    pub fn new(caps: &'a Capabilities, monitors: &'a [Monitor]) -> Self {
        Self {
            caps,
            monitors,
            steps: DEFAULT_BUDGET,
        }
    }

    /// Gives each question `steps` in place of [`DEFAULT_BUDGET`].
    pub fn with_budget(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// Returns the targets that have a monitor.
    pub fn connected(&self) -> Set<u8> {
        let targets: Set<u8> = self.monitors.iter().map(Monitor::target).collect();
        targets & Set::first_n(self.caps.targets.len())
    }

    /// Returns the monitor on `target`.
    pub fn monitor(&self, target: u8) -> Result<&'a Monitor, Refusal> {
        let monitor = self.monitors.iter().find(|m| m.target() == target);
        monitor.ok_or(Refusal::rule(Limit::NoMonitor, target))
    }

    /// Returns the modes that `target` chooses from: its monitor's, or else the additional timings.
    pub fn offered(&self, target: u8) -> &'a [MonitorMode] {
        match (
            self.monitor(target).map(Monitor::modes),
            self.caps.target(target),
        ) {
            (_, None) => &[],
            (Ok(modes @ [_, ..]), _) => modes,
            (_, Some(target)) => additional_timings(target.kind),
        }
    }

    /// Returns the offered signals that the monitor can follow, each after its index.
    pub(super) fn signals(&self, target: u8) -> impl Iterator<Item = (usize, &'a Signal)> {
        let monitor = self.monitor(target).ok();
        let signals = self.offered(target).iter().map(|mode| &mode.signal);
        signals
            .enumerate()
            .filter(move |(_, signal)| monitor.is_none_or(|monitor| monitor.follows(signal)))
    }

    pub(super) fn check_offered(&self, target: u8, signal: &Signal) -> Result<(), Refusal> {
        match self.signals(target).any(|(_, offered)| offered == signal) {
            true => Ok(()),
            false => Err(Refusal::rule(Limit::MonitorMode, target)),
        }
    }

    /// Returns the signals that all of `targets` are offered, in the order of the first.
    pub(super) fn common_signals(&self, targets: Set<u8>) -> Result<KVec<Signal>, Stop> {
        let first = targets.first().unwrap_or(0);
        let mut signals = KVec::with_capacity(self.offered(first).len(), GFP_KERNEL)?;
        for (_, signal) in self.signals(first) {
            signals.push(*signal, GFP_KERNEL)?;
        }
        for target in targets.without(first).iter() {
            signals.retain(|signal| self.check_offered(target, signal).is_ok());
        }
        Ok(signals)
    }

    /// Checks that what is not pinned can be chosen so that the adapter can drive `network`.
    pub fn support(&self, network: &Network) -> Result<(), Error> {
        self.solve(network, &Budget::new(self.steps), |_, _| Ok(()))
    }

    /// If `network` is supported, hands its open heads and their search to `then`.
    fn solve<T>(
        &self,
        network: &Network,
        budget: &Budget,
        then: impl FnOnce(KVec<Choices<'_>>, &mut Search<'_>) -> Result<T, Stop>,
    ) -> Result<T, Error> {
        let open = self.open_heads(network, budget)?;
        let mut search = self.search(network, &open, budget)?;
        if !search.is_feasible()? {
            return Err(self.shortage(network, &open).into());
        }
        Ok(then(open, &mut search)?)
    }

    #[inline(never)]
    fn open_heads<'b>(
        &'b self,
        network: &Network,
        budget: &'b Budget,
    ) -> Result<KVec<Choices<'b>>, Error> {
        self.caps.check_heads(network)?;
        let mut open = KVec::new();
        for source in network.sources().iter() {
            let head = Head::new(network, source);
            if let Some(signal) = head.signal {
                // A clone's pin decides for the targets that have none.
                for target in head.targets.iter().filter(|&t| network.signal(t).is_none()) {
                    self.check_offered(target, &signal)?;
                }
            }
            if head.fixed().is_none() {
                let offered = self.common_signals(head.targets)?;
                open.push(Choices::new(self.caps, budget, head, offered)?, GFP_KERNEL)?;
            }
        }
        Ok(open)
    }

    #[inline(never)]
    fn search<'b>(
        &self,
        network: &Network,
        open: &[Choices<'_>],
        budget: &'b Budget,
    ) -> Result<Search<'b>, Error> {
        let load = Load::new(self.caps, network, Set::all());
        load.check()?;
        let room = Room::new(self.caps, &load);
        let mut contenders = KVec::with_capacity(open.len(), GFP_KERNEL)?;
        for choices in open {
            let paths = network.paths().filter(|p| p.source == choices.head.source);
            let contender = choices.contender(&room, Lanes::new(self.caps, paths))?;
            contenders.push(contender, GFP_KERNEL)?;
        }
        Ok(Search::new(room, contenders, budget)?)
    }

    /// Names a limit that keeps the open heads from a completion.
    ///
    /// That is one which even each head's least overdraws. If there is none, the limits conflict,
    /// and it is one that the heads overdraw at their slowest.
    #[inline(never)]
    fn shortage(&self, network: &Network, open: &[Choices<'_>]) -> Refusal {
        let least: fn(Cost, Cost) -> Cost = Cost::least;
        let refusals = [least, Cost::min].map(|pick| {
            let mut load = Load::new(self.caps, network, Set::all());
            for choices in open {
                let cost = choices.slowest_costs().reduce(pick).unwrap_or_default();
                if cost.tokens != 0 {
                    let example = choices.example().filter(|_| choices.head.picture.is_some());
                    load.resize = example.map(|(scaling, resize)| resize.fitted(scaling));
                }
                load.add(choices.head.source, cost);
            }
            load.check().err()
        });
        match refusals {
            [Some(refusal), _] if refusal.limit() != Limit::Clocks => refusal,
            // The slowest costs are real choices, and no choices work.
            [_, slowest] => slowest.unwrap_or(Refusal::rule(Limit::MonitorMode, 0)),
        }
    }

    /// Makes each set and each path's flags the largest that is cofunctional with the pins, and
    /// reports the multisampling methods of pinned sources.
    ///
    /// What is pinned stays as it is, and so does `pivot`. On failure nothing changes.
    pub fn enumerate(&self, network: &mut Network, pivot: Pivot) -> Result<(), Error> {
        match pivot {
            Pivot::Source(source) if network.source(source).is_none() => {
                return Err(Refusal::value(Limit::IdleSource, 0, source, 0u8).into());
            }
            Pivot::Target(t) | Pivot::Scaling(t) | Pivot::Rotation(t)
                if network.path(t).is_none() =>
            {
                return Err(Refusal::rule(Limit::NoPath, t).into());
            }
            _ => {}
        }

        let (mut heads, methods) =
            self.solve(network, &Budget::new(self.steps), |open, search| {
                let methods = self.multisampling(network, search)?;
                Ok((cofunctional(network, open, search)?, methods))
            })?;
        let mut sets = KVec::with_capacity(network.targets.len(), GFP_KERNEL)?;
        for path in network.paths() {
            if let Some(head) = heads.iter().find(|head| head.modes.owner() == path.source) {
                let signals = head.signals.try_clone_for(path.target)?;
                sets.push((signals, head.transforms), GFP_KERNEL)?;
            }
        }

        for (node, (signals, transforms)) in network.targets.iter_mut().zip(sets) {
            let target = node.path.target;
            if node.modes.pinned().is_none() && pivot != Pivot::Target(target) {
                node.modes.replace(signals);
            }
            if node.path.scaling.is_none() && pivot != Pivot::Scaling(target) {
                node.scalings = transforms.scalings;
            }
            if node.path.rotation.is_none() && pivot != Pivot::Rotation(target) {
                node.rotations = transforms.rotations;
            }
        }
        for (node, head) in network.sources.iter_mut().zip(heads.iter_mut()) {
            let source = node.modes.owner();
            node.multisampling = methods[usize::from(source)];
            if node.modes.pinned().is_none() && pivot != Pivot::Source(source) {
                node.modes
                    .replace(core::mem::replace(&mut head.modes, ModeSet::new(source)));
            }
        }
        Ok(())
    }

    /// Returns, by source, the methods whose further samples leave a completion. `search` has no
    /// head in focus.
    fn multisampling(
        &self,
        network: &Network,
        search: &mut Search<'_>,
    ) -> Result<[Set<u8>; MAX_SOURCES], Stop> {
        let mut methods = [Set::EMPTY; MAX_SOURCES];
        for node in network.sources.iter() {
            let Some(mode) = node.modes.pinned() else {
                continue;
            };
            let methods = &mut methods[usize::from(node.modes.owner())];
            for (index, method) in (0..).zip(self.caps.multisampling.iter()) {
                let further = method.samples.saturating_sub(1);
                let cost = Cost {
                    memory_bytes: self.caps.bytes(mode).saturating_mul(further.into()),
                    ..Cost::default()
                };
                if search.fits(cost)? {
                    *methods = methods.with(index);
                }
            }
        }
        Ok(methods)
    }
}

/// Returns what each head of a supported network is left with, by source.
fn cofunctional(
    network: &Network,
    open: KVec<Choices<'_>>,
    search: &mut Search<'_>,
) -> Result<KVec<Cofunctional>, Stop> {
    let mut heads = KVec::with_capacity(network.sources.len(), GFP_KERNEL)?;
    let mut open = open.into_iter().enumerate().peekable();
    for source in network.sources().iter() {
        let head = match open.next_if(|(_, choices)| choices.head.source == source) {
            Some((index, choices)) => {
                search.focus(Some(index))?;
                choices.cofunctional(search)?
            }
            None => pinned(&Head::new(network, source))?,
        };
        heads.push(head, GFP_KERNEL)?;
    }
    Ok(heads)
}

/// Returns what a wholly pinned head leaves to those of its paths that have no pin of their own.
fn pinned(head: &Head) -> Result<Cofunctional, Stop> {
    let mut signals = KVec::new();
    if let Some(signal) = head.signal {
        signals.push((signal, Set::first_n(1)), GFP_KERNEL)?;
    }
    Ok(Cofunctional {
        signals: ModeSet::with_entries(head.target(), signals),
        modes: ModeSet::new(head.source),
        transforms: Transforms {
            scalings: head.scaling.into_iter().collect(),
            rotations: head.rotation.into_iter().collect(),
        },
    })
}
