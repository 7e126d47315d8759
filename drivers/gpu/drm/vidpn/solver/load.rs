// SPDX-License-Identifier: GPL-2.0

//! What the heads of a network take of the limits that they share.

use super::{
    cable::Cable,
    forms::{
        Demands,
        Forms,
        PixelCost, //
    },
    head::Head,
    Solver, //
};
use crate::network::{
    prelude::*,
    Encoding,
    Memory,
    PlaneKind,
    Resize,
    Usage, //
};

/// The share of the limits that one head takes. Its load on a link follows from its clock and
/// `forms`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cost {
    pub(super) clock_khz: u32,
    pub(super) scalers: u8,
    /// Only a recommendation uses this. It is 1 if the choice misses the current goal, such as
    /// lighting the head, and 0 otherwise. The search limits the sum, and so how many heads miss
    /// the goal.
    pub(super) misses: u8,
    pub(super) memory_bytes: u64,
    /// The forms in which it can cross its links.
    pub(super) forms: Forms,
}

impl Cost {
    /// Returns what a stock client's desktop costs at `signal`, however memory is counted.
    #[inline]
    pub(super) fn of_desktop(caps: &Capabilities, signal: &Signal, forms: Forms) -> Self {
        Self {
            forms,
            clock_khz: signal.clock_khz,
            memory_bytes: caps.bytes(SourceMode::desktop(signal.size())),
            ..Self::default()
        }
    }

    /// Returns the lesser of each figure.
    pub(super) fn least(self, other: Self) -> Self {
        Self {
            clock_khz: self.clock_khz.min(other.clock_khz),
            scalers: self.scalers.min(other.scalers),
            misses: self.misses.min(other.misses),
            memory_bytes: self.memory_bytes.min(other.memory_bytes),
            forms: self.forms | other.forms,
        }
    }

    /// Returns whether this would take no more of a link or of the memory and the scalers than
    /// `other`, if their clocks were the same.
    #[inline]
    pub(super) fn takes_no_more_than(&self, other: &Self) -> bool {
        self.scalers <= other.scalers
            && self.memory_bytes <= other.memory_bytes
            && self.forms.cover(other.forms)
    }
}

/// Distinct pixel clocks, in the order of their first use. The clock of a dark head, 0, is free.
#[derive(Clone, Copy, Default)]
pub(crate) struct ClockSet {
    clocks: [u32; MAX_SOURCES],
    len: usize,
}

impl ClockSet {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn as_slice(&self) -> &[u32] {
        &self.clocks[..self.len]
    }

    #[inline]
    pub(crate) fn contains(&self, clock_khz: u32) -> bool {
        clock_khz == 0 || self.as_slice().contains(&clock_khz)
    }

    /// Returns whether there are at most `max` clocks once `clock_khz` is among them.
    #[inline]
    pub(crate) fn admits(&self, clock_khz: u32, max: usize) -> bool {
        self.len < max || self.contains(clock_khz)
    }

    /// Adds a head's clock. There is a place for every head.
    pub(crate) fn insert(&mut self, clock_khz: u32) {
        if !self.contains(clock_khz) && self.len < MAX_SOURCES {
            self.clocks[self.len] = clock_khz;
            self.len += 1;
        }
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

fn narrow(value: u64) -> u32 {
    value.try_into().unwrap_or(u32::MAX)
}

/// What one source and its paths take.
#[derive(Clone, Copy, Default)]
struct HeadLoad {
    cost: Cost,
    targets: Set<TargetId>,
    overlays: u8,
    overlay_bytes: u32,
}

/// The costs of a network's heads.
#[derive(Clone)]
pub(crate) struct Load<'a> {
    caps: &'a Capabilities,
    heads: [HeadLoad; MAX_SOURCES],
    pixel_costs: [PixelCost; MAX_TARGETS],
    sources: Set<SourceId>,
    /// The last picture that took a scaler.
    pub(super) resize: Option<Resize>,
}

impl<'a> Load<'a> {
    /// Counts the planes of `network`, and those of its heads that have nothing left to choose.
    /// A target whose link has failed counts for nothing.
    #[inline(always)]
    pub(super) fn new(solver: &Solver<'a>, network: &Network) -> Self {
        let mut load = Self {
            caps: solver.caps,
            heads: Default::default(),
            pixel_costs: Default::default(),
            sources: Set::EMPTY,
            resize: None,
        };
        load.count(solver, network);
        load
    }

    /// Fills in a new load where it is, since a second one would take a kilobyte of the stack.
    #[inline(never)]
    fn count(&mut self, solver: &Solver<'a>, network: &Network) {
        let caps = solver.caps;
        let mut forms = Forms::default();
        for path in network.paths() {
            let mut pixel_cost = PixelCost::default();
            if caps.link_of(path.target).is_some() {
                let cable = Cable::of_path(solver, path);
                let mut signals = network.targets_of(path.source).iter();
                let signal = signals.find_map(|target| network.signal(target));
                pixel_cost = cable.pixel_cost();
                if let Some(signal) = signal.filter(|_| pixel_cost.is_counted()) {
                    // A mode that no longer reaches its monitor counts until its head has failed.
                    forms = forms | cable.admit(&signal).unwrap_or_else(|_| cable.usual_forms());
                }
            }
            self.connect(path.source, path.target, pixel_cost);
        }
        self.add_planes(network);
        for source in self.sources.iter() {
            let head = Head::new(network, source);
            if let Some((signal, scaling, resize)) = head.fixed() {
                let scaled = caps.fit(scaling, resize.rotated(), resize.to) == Ok(true);
                if scaled {
                    self.resize = Some(resize.fitted(scaling));
                }
                let format = head.format.unwrap_or(Format::Xrgb8888);
                let cost = Cost {
                    clock_khz: signal.clock_khz,
                    scalers: scaled.into(),
                    misses: 0,
                    memory_bytes: head.memory(caps, &resize, format),
                    forms: forms.on(head.targets),
                };
                self.add(source, cost);
            }
        }
        if !network.failed.is_empty() {
            self.keep(Set::all() - network.failed);
        }
    }

    /// Returns the load as if only `targets` had paths.
    pub(super) fn only(&self, targets: Set<TargetId>) -> Self {
        let mut load = self.clone();
        load.keep(targets);
        load
    }

    fn keep(&mut self, targets: Set<TargetId>) {
        for source in self.sources.iter() {
            let head = &mut self.heads[source];
            head.targets = head.targets & targets;
            head.cost.forms = head.cost.forms.on(targets);
            if head.targets.is_empty() {
                *head = HeadLoad::default();
                self.sources = self.sources.without(source);
            }
        }
    }

    fn add_planes(&mut self, network: &Network) {
        for &(source, ref plane) in network.planes() {
            let memory_bytes = match self.caps.memory {
                Memory::Planes => plane.bytes(),
                Memory::Surfaces => 0,
            };
            if plane.kind == PlaneKind::Overlay {
                let head = &mut self.heads[source];
                head.overlays += 1;
                head.overlay_bytes = head.overlay_bytes.saturating_add(narrow(memory_bytes));
            }
            let resize = plane.resize();
            let scaled = resize.rotated() != resize.to;
            if scaled {
                self.resize = Some(resize);
            }
            let cost = Cost {
                scalers: scaled.into(),
                memory_bytes,
                ..Cost::default()
            };
            self.add(source, cost);
        }
    }

    /// Adds a path of a [`Network`], which costs nothing yet.
    pub(super) fn connect(&mut self, source: SourceId, target: TargetId, pixel_cost: PixelCost) {
        let targets = &mut self.heads[source].targets;
        *targets = targets.with(target);
        self.sources = self.sources.with(source);
        self.pixel_costs[target] = pixel_cost;
    }

    /// Counts a connected path in `encoding`, and no longer in the cheapest that it could have.
    pub(super) fn send(&mut self, path: &Path, encoding: Encoding) {
        let target = path.target;
        let (pixel_cost, forms) = self.pixel_costs[target].only(target, encoding);
        self.pixel_costs[target] = pixel_cost;
        let cost = &mut self.heads[path.source].cost;
        cost.forms = cost.forms.on(Set::all().without(target)) | forms;
    }

    /// Adds to the cost of a connected source.
    pub(super) fn add(&mut self, source: SourceId, cost: Cost) {
        let sum = &mut self.heads[source].cost;
        sum.clock_khz = sum.clock_khz.max(cost.clock_khz);
        sum.scalers += cost.scalers;
        sum.forms = sum.forms | cost.forms;
        sum.memory_bytes = sum.memory_bytes.saturating_add(cost.memory_bytes);
    }

    /// Returns what the head of `source` costs, with its planes.
    pub(super) fn cost(&self, source: SourceId) -> Cost {
        self.heads[source].cost
    }

    /// Returns the sources that are in use.
    pub(super) fn sources(&self) -> Set<SourceId> {
        self.sources
    }

    /// Returns the distinct pixel clocks.
    pub(super) fn clocks(&self) -> ClockSet {
        let mut clocks = ClockSet::default();
        for source in self.sources.iter() {
            clocks.insert(self.heads[source].cost.clock_khz);
        }
        clocks
    }

    /// Returns how much of the capacity of `link` is in use, and tells `each` about every target's
    /// share. That of an HDMI link is left to its one [`Cable`].
    #[inline]
    fn link_sums(&self, link: LinkId, mut each: impl FnMut(TargetId, Demands)) -> Demands {
        let own = self.caps.links.get(usize::from(link));
        let capacity = own.and_then(|own| own.capacity(&self.caps.transmitter));
        let meter = capacity.map(|all| all.meter).unwrap_or_default();
        let carried = |&t: &TargetId| self.caps.target(t).is_some_and(|t| t.link == Some(link));
        let mut sums = [0u64; 2];
        for source in self.sources.iter() {
            let HeadLoad { cost, targets, .. } = &self.heads[source];
            for target in targets.iter().filter(carried) {
                let own =
                    self.pixel_costs[target].demands(meter, target, cost.clock_khz, &cost.forms);
                sums = [0, 1].map(|count| sums[count].saturating_add(own[count]));
                each(target, own);
            }
        }
        sums
    }

    /// Returns how much of the capacity of `link` is in use with no DSC on it, and with it.
    pub(super) fn link_totals(&self, link: LinkId) -> Demands {
        self.link_sums(link, |_, _| ())
    }

    /// Returns how much of a limit is in use, and tells `each` about every target's share.
    #[inline]
    fn sum(&self, limit: Limit, link: Option<LinkId>, mut each: impl FnMut(TargetId, u64)) -> u64 {
        if let Some(link) = link.filter(|_| limit != Limit::LinkClock) {
            let [plain, with_dsc] = self.link_totals(link);
            let lesser = usize::from(with_dsc < plain);
            return self.link_sums(link, |target, own| each(target, own[lesser]))[lesser];
        }
        let mut sum = 0u64;
        let mut count = |target, share| {
            sum = sum.saturating_add(share);
            each(target, share);
        };
        for source in self.sources.iter() {
            let HeadLoad { cost, targets, .. } = self.heads[source];
            let first = targets.first().unwrap_or_default();
            let clock = u64::from(cost.clock_khz);
            let carried = |&t: &TargetId| self.caps.target(t).is_some_and(|t| t.link == link);
            let on_link = targets.iter().filter(carried);
            match limit {
                Limit::LinkClock => on_link.for_each(|target| count(target, clock)),
                Limit::ScanoutMemory | Limit::VideoMemory => count(first, cost.memory_bytes),
                Limit::Scalers => count(first, cost.scalers.into()),
                Limit::Overlays => count(first, self.heads[source].overlays.into()),
                _ => count(first, clock),
            }
        }
        match limit {
            Limit::Clocks => self.clocks().len() as u64,
            _ => sum,
        }
    }

    /// Returns how much of a limit is in use.
    #[inline]
    pub(super) fn total(&self, limit: Limit, link: Option<LinkId>) -> u64 {
        match link.filter(|_| limit != Limit::LinkClock) {
            Some(link) => self.link_totals(link).into_iter().min().unwrap_or(0),
            None => self.sum(limit, link, |_, _| ()),
        }
    }

    /// Returns who uses how much of a limit.
    pub(super) fn usage(
        &self,
        limit: Limit,
        link: Option<LinkId>,
        available: Option<u64>,
    ) -> Usage {
        let mut shares = [0; MAX_TARGETS];
        let needed = self.sum(limit, link, |target, share| {
            shares[target] = narrow(share);
        });
        let overlays = self.heads.iter().map(|head| u64::from(head.overlay_bytes));
        let overlays = overlays.filter(|_| limit == Limit::ScanoutMemory);
        Usage {
            limit,
            link,
            needed,
            available,
            overlay_bytes: narrow(overlays.sum()),
            shares,
        }
    }

    /// Returns the targets whose links carry more than they can.
    pub(super) fn overloaded(&self) -> Set<TargetId> {
        let mut targets = Set::EMPTY;
        for (limit, link, available) in self.caps.shared_limits() {
            if let Some((id, most)) = link.zip(available) {
                if self.total(limit, link) > most {
                    targets = targets | self.caps.targets_on(id);
                }
            }
        }
        targets
    }

    /// Refuses the load if it is beyond a limit.
    pub(super) fn check(&self) -> Result<(), Refusal> {
        for (limit, link, available) in self.caps.shared_limits() {
            if available.is_some_and(|most| self.total(limit, link) > most) {
                return Err(Refusal::Shared {
                    usage: self.usage(limit, link, available),
                    resize: self.resize.filter(|_| limit == Limit::Scalers),
                });
            }
        }
        Ok(())
    }
}
