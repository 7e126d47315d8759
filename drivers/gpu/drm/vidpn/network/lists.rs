// SPDX-License-Identifier: GPL-2.0

//! The mode lists that stock clients see: for each target, the desktops that work beside the pins.

use super::{
    head::Head,
    load::Load,
    room::{
        Lanes,
        Room, //
    },
    set::named,
    Limit,
    Network,
    Path,
    Refusal,
    Set,
    Signal,
    Solver,
    MAX_MODES, //
};

named! {
    /// What a connector's list takes into account.
    ListKind {
        /// The other heads' pins.
        Cofunctional = "cofunctional",
        /// Nothing but the connector itself.
        Static = "static",
    }
}

/// A target's list, as indices into [`Solver::offered`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ModeMask([u64; MAX_MODES / 64]);

impl ModeMask {
    /// Returns whether the mode at `index` is listed.
    pub fn contains(&self, index: usize) -> bool {
        let word = self.0.get(index / 64);
        word.is_some_and(|word| word & (1 << (index % 64)) != 0)
    }

    /// Returns the indices of the listed modes.
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        (0..MAX_MODES).filter(|&index| self.contains(index))
    }
}

impl FromIterator<usize> for ModeMask {
    fn from_iter<I: IntoIterator<Item = usize>>(indices: I) -> Self {
        let mut mask = Self::default();
        for index in indices {
            if let Some(word) = mask.0.get_mut(index / 64) {
                *word |= 1 << (index % 64);
            }
        }
        mask
    }
}

impl Network {
    /// Returns the targets of the heads that are wholly pinned.
    pub(super) fn pinned_targets(&self) -> Set<u8> {
        let heads = self.sources().iter().map(|source| Head::new(self, source));
        let fixed = heads.filter(|head| head.fixed().is_some());
        fixed.fold(Set::EMPTY, |targets, head| targets | head.targets)
    }

    /// Returns the path that `target`'s list is made for: a client keeps its connector's colours.
    pub(super) fn listed_path(&self, kind: ListKind, target: u8) -> Path {
        let own = self.path(target).filter(|_| kind == ListKind::Cofunctional);
        own.copied().unwrap_or(Path::new(0, target))
    }
}

impl<'a> Solver<'a> {
    /// Returns the load that `target`'s list must fit beside.
    fn others(&self, pinned: &Network, kind: ListKind, target: u8) -> Load<'a> {
        let targets = match kind {
            ListKind::Cofunctional => pinned.pinned_targets().without(target),
            ListKind::Static => Set::EMPTY,
        };
        Load::new(self.caps, pinned, targets)
    }

    /// Returns the modes in which `target` can show a stock client's desktop beside the wholly
    /// pinned heads of `pinned`, as if it alone were not pinned. Its current mode stays.
    ///
    /// This neither searches nor allocates.
    pub fn list(&self, pinned: &Network, kind: ListKind, target: u8) -> ModeMask {
        let caps = self.caps;
        let others = self.others(pinned, kind, target);
        if (caps.reach(target) - others.sources()).is_empty() {
            let clones = |(_, s): &(usize, &Signal)| self.admit(pinned, kind, target, s).is_ok();
            return self.signals(target).filter(clones).map(|s| s.0).collect();
        }

        let room = Room::new(caps, &others);
        let ceiling = room.ceiling(&Lanes::new(caps, [&pinned.listed_path(kind, target)]));
        let current = pinned.mode(target);
        let works = |&(_, signal): &(usize, &Signal)| {
            (ceiling.admits(caps.desktop_cost(signal))
                && room.clocks.admits(signal.clock_khz, room.max_clocks)
                && caps.check_signal(target, signal).is_ok())
                || current.as_ref() == Some(signal)
        };
        self.signals(target).filter(works).map(|s| s.0).collect()
    }

    /// Returns what keeps `signal` out of [`Solver::list`], if anything.
    pub fn why_unlisted(
        &self,
        pinned: &Network,
        kind: ListKind,
        target: u8,
        signal: Signal,
    ) -> Option<Refusal> {
        let admitted = self.admit(pinned, kind, target, &signal);
        admitted
            .and_then(|()| self.check_offered(target, &signal))
            .err()
    }

    fn admit(
        &self,
        pinned: &Network,
        kind: ListKind,
        target: u8,
        signal: &Signal,
    ) -> Result<(), Refusal> {
        if pinned.mode(target).as_ref() == Some(signal) {
            return Ok(());
        }
        self.caps.check_signal(target, signal)?;
        let mut load = self.others(pinned, kind, target);
        let reach = self.caps.reach(target);
        let source = match (reach - load.sources()).first() {
            Some(free) => {
                load.add(free, self.caps.desktop_cost(signal));
                free
            }
            // Stock clients clone only when they run out of CRTCs.
            None => {
                let sends = |&source: &u8| Head::new(pinned, source).signal == Some(*signal);
                let clone = reach.iter().find(sends).filter(|_| self.caps.cloning);
                let count = reach.len() as u64;
                clone.ok_or(Refusal::value(Limit::Sources, target, count + 1, count))?
            }
        };
        load.connect(&Path {
            source,
            ..pinned.listed_path(kind, target)
        });
        load.check()
    }
}
