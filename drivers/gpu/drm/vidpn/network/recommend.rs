// SPDX-License-Identifier: GPL-2.0

//! Recommended networks, preferred modes, and the nearest thing to a refused network.

use super::{
    budget::{
        Budget,
        Stop, //
    },
    contest::{
        Contest,
        Entrant,
        Picks, //
    },
    head::Head,
    load::Load,
    room::{
        Lanes,
        Room, //
    },
    sort::sort_by_key,
    Error,
    Limit,
    ListKind,
    Network,
    Path,
    Refusal,
    Set,
    Signal,
    Solver,
    MAX_TARGETS, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

impl Solver<'_> {
    /// Returns the mode that `target` would have if there were no limits.
    fn wish(&self, target: u8) -> Signal {
        let preferred = self.monitor(target).ok().and_then(|m| m.preferred());
        let first = || self.signals(target).next().map(|(_, signal)| *signal);
        preferred.or_else(first).unwrap_or_default()
    }

    /// Returns the best desktops for `targets` beside the heads of `pinned` on `beside`.
    ///
    /// `rules` gives a target's path and sources, and `allowed` says if it may have a mode.
    #[inline(never)]
    fn pick(
        &self,
        (pinned, beside): (&Network, Set<u8>),
        targets: Set<u8>,
        keep: &Picks,
        rules: &dyn Fn(u8) -> (Path, Set<u8>),
        allowed: &dyn Fn(u8, usize, &Signal) -> bool,
        budget: &Budget,
    ) -> Result<Picks, Stop> {
        let (room, used) = self.room(pinned, beside);
        let mut entrants = KVec::with_capacity(targets.len(), GFP_KERNEL)?;
        for target in targets.iter() {
            let (path, reach) = rules(target);
            let signals = self.signals(target).filter(|&(index, signal)| {
                allowed(target, index, signal) && self.caps.check_signal(target, signal).is_ok()
            });
            let entrant = Entrant::new(
                self.caps,
                (target, Lanes::new(self.caps, [&path]), reach - used),
                signals.map(|(_, signal)| *signal),
                self.wish(target),
                keep[usize::from(target)],
            )?;
            entrants.push(entrant, GFP_KERNEL)?;
        }
        Contest::run(room, entrants, budget)
    }

    /// Returns what the heads of `pinned` on `targets` leave, and the sources that they use.
    #[inline(never)]
    fn room(&self, pinned: &Network, targets: Set<u8>) -> (Room, Set<u8>) {
        let load = Load::new(self.caps, pinned, targets);
        (Room::new(self.caps, &load), load.sources())
    }

    fn unpinned_rules(&self, target: u8) -> (Path, Set<u8>) {
        (Path::new(0, target), self.caps.reach(target))
    }

    /// Returns the best desktops for all monitors, with nothing pinned.
    fn ideal(&self, budget: &Budget) -> Result<Picks, Stop> {
        let nothing = (&Network::new(), Set::EMPTY);
        let rules = |target| self.unpinned_rules(target);
        let keep = &[None; MAX_TARGETS];
        self.pick(
            nothing,
            self.connected(),
            keep,
            &rules,
            &|_, _, _| true,
            budget,
        )
    }

    /// Returns a functional network that lights as many monitors as can be lit, each from a source
    /// of its own. It gives up refresh rate before native size.
    ///
    /// If no monitor can be lit, the refusal is that of the first one's preferred mode.
    pub fn recommend(&self) -> Result<Network, Error> {
        let mut heads = KVec::new();
        for (target, pick) in (0..).zip(self.ideal(&Budget::new(self.steps))?) {
            if pick.is_some() {
                heads.push((target, pick), GFP_KERNEL)?;
            }
        }
        if heads.is_empty() {
            let target = self.connected().first().unwrap_or(0);
            self.monitor(target)?;
            let (nothing, wish) = (Network::new(), self.wish(target));
            let refusal = self.why_unlisted(&nothing, ListKind::Static, target, wish);
            return Err(refusal
                .unwrap_or(Refusal::rule(Limit::MonitorMode, target))
                .into());
        }
        Network::desktops(self.caps, &heads)
    }

    /// Returns each target's preferred mode, as an index into [`Solver::offered`].
    ///
    /// They are the modes of [`Solver::recommend`], moved only where the wholly pinned heads of
    /// `pinned` exclude them. Each is in its [`Solver::list`]. A monitor that cannot be lit beside
    /// the others has none.
    pub fn preferred(
        &self,
        pinned: &Network,
        kind: ListKind,
    ) -> Result<[Option<usize>; MAX_TARGETS], Error> {
        let budget = Budget::new(self.steps);
        let mut picks = self.ideal(&budget)?;
        if kind == ListKind::Cofunctional && !pinned.pinned_targets().is_empty() {
            self.move_dark(pinned, &mut picks, &budget)?;
            self.move_lit(pinned, &mut picks, &budget)?;
        }
        Ok(core::array::from_fn(|target| {
            let mut offered = self.offered(target as u8).iter();
            offered.position(|mode| Some(mode.signal) == picks[target])
        }))
    }

    /// Moves the picks of the monitors that are not pinned, unless they all work beside the pins.
    #[inline(never)]
    fn move_dark(&self, pinned: &Network, picks: &mut Picks, budget: &Budget) -> Result<(), Stop> {
        let beside = (pinned, pinned.pinned_targets());
        let dark = self.connected() - beside.1;
        let rules = |target| self.unpinned_rules(target);
        let unmoved = |target, _, signal: &Signal| picks[usize::from(target)] == Some(*signal);
        let mut moved = self.pick(beside, dark, picks, &rules, &unmoved, budget)?;
        if dark.iter().map(usize::from).any(|t| moved[t] != picks[t]) {
            moved = self.pick(beside, dark, picks, &rules, &|_, _, _| true, budget)?;
        }
        for target in dark.iter().map(usize::from) {
            picks[target] = moved[target];
        }
        Ok(())
    }

    /// Moves the picks of the pinned monitors into their lists, to work with all the other picks.
    #[inline(never)]
    fn move_lit(&self, pinned: &Network, picks: &mut Picks, budget: &Budget) -> Result<(), Stop> {
        const KIND: ListKind = ListKind::Cofunctional;

        let lit = self.connected() & pinned.pinned_targets();
        let mut lists = KVec::from_elem(Default::default(), MAX_TARGETS, GFP_KERNEL)?;
        for target in lit.iter() {
            lists[usize::from(target)] = self.list(pinned, KIND, target);
        }
        let allowed = |target, index, signal: &Signal| match lit.contains(target) {
            true => lists[usize::from(target)].contains(index),
            false => picks[usize::from(target)] == Some(*signal),
        };
        // Each of them is known to have a source.
        let rules = |target| (pinned.listed_path(KIND, target), Set::all());
        let nothing = (pinned, Set::EMPTY);
        let moved = self.pick(nothing, self.connected(), picks, &rules, &allowed, budget)?;
        for target in lit.iter() {
            picks[usize::from(target)] = moved[usize::from(target)].or(pinned.mode(target));
        }
        Ok(())
    }

    /// Returns the plain desktops nearest to `network`, with its topology, that the adapter can
    /// drive. As few heads as possible change their mode, the less important ones first; a head
    /// that cannot be lit is left out.
    pub fn nearest(&self, network: &Network) -> Result<Network, Error> {
        let caps = self.caps;
        caps.check_topology(network)?;
        let mut paths = KVec::new();
        for &path in network.paths() {
            let plain = Path::new(path.source, path.target);
            let path = if caps.check_path(&path).is_ok() {
                path
            } else {
                plain
            };
            paths.push(path, GFP_KERNEL)?;
        }
        sort_by_key(&mut paths, |path| {
            (path.importance.wrapping_sub(1), path.target)
        });

        let mut entrants = KVec::new();
        let mut sources = network.sources();
        for &Path { source, .. } in paths.iter() {
            if sources.contains(source) {
                sources = sources.without(source);
                let lanes = Lanes::new(caps, paths.iter().filter(|path| path.source == source));
                entrants.push(self.amended(network, source, lanes)?, GFP_KERNEL)?;
            }
        }
        let room = self.room(network, Set::EMPTY).0;
        let picks = Contest::run(room, entrants, &Budget::new(self.steps))?;

        let mut nearest = Network::new();
        for &path in paths.iter() {
            let first = network.targets_of(path.source).first().unwrap_or(0);
            if let pick @ Some(_) = picks[usize::from(first)] {
                nearest.add_desktop_path(path, pick)?;
            }
        }
        Ok(nearest)
    }

    /// Returns an entrant that wishes for the mode that `source` was asked for.
    fn amended(&self, network: &Network, source: u8, lanes: Lanes) -> Result<Entrant, Stop> {
        let head = Head::new(network, source);
        let asked = head.targets.iter().find_map(|target| network.mode(target));
        let mut signals = self.common_signals(head.targets)?;
        if let Some(forced) = asked.filter(|asked| !signals.contains(asked)) {
            signals.push(forced, GFP_KERNEL)?;
        }
        let works = |s: &Signal| {
            head.targets
                .iter()
                .all(|t| self.caps.check_signal(t, s).is_ok())
        };
        Entrant::new(
            self.caps,
            (head.target(), lanes, Set::of(&[source])),
            signals.into_iter().filter(works),
            asked.unwrap_or_else(|| self.wish(head.target())),
            asked,
        )
    }
}
