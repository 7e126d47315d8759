// SPDX-License-Identifier: GPL-2.0

//! What a head that is not wholly pinned can choose, and which of those choices have a completion.
//!
//! Other heads see only a choice's [`Cost`]. Apart from the clock, that depends on the size of the
//! picture and the size of the signal, so signals are taken a size at a time.

use super::{
    Budget,
    Headroom,
    LinkWeights,
    Search,
    SearchError,
    Variable, //
};
use crate::{
    network::{
        prelude::*,
        sort,
        try_collect,
        Error,
        Memory,
        Resize, //
    },
    solver::{
        cable::Cable,
        check::{
            check_cables,
            check_fit, //
        },
        forms::Forms,
        head::Head,
        load::Cost, //
    }, //
};
use core::{
    mem,
    ops::Range, //
};

/// The modes and flags of a head that have a completion.
pub(crate) struct HeadSets {
    pub(crate) signals: ModeSet<Signal>,
    pub(crate) modes: ModeSet<SourceMode>,
    pub(crate) transforms: Transforms,
}

/// A set of scalings and a set of rotations.
#[derive(Clone, Copy)]
pub(crate) struct Transforms {
    pub(crate) scalings: Set<Scaling>,
    pub(crate) rotations: Set<Rotation>,
}

impl Transforms {
    /// Returns one rotation for each orientation; upright if possible, as it never costs more.
    fn orientations(self) -> impl Iterator<Item = Rotation> + Clone {
        let sideways = Set::of(&[Rotation::R90, Rotation::R270]);
        let firsts = [self.rotations - sideways, self.rotations & sideways].map(Set::first);
        firsts.into_iter().flatten()
    }

    fn need_equal_sizes(self) -> bool {
        self.scalings.without(Scaling::Identity).is_empty()
    }
}

/// The signals of one size. Each array has the figure without a scaler, and then with one.
struct SizeGroup {
    size: Size,
    /// Its part of [`Choices::order`].
    signals: Range<usize>,
    /// The least memory with which a picture is shown at this size.
    least_bytes: [Option<u64>; 2],
    /// The most memory that is known to have a completion.
    fits_bytes: [Option<u64>; 2],
    /// The least memory that is known to have none.
    fails_bytes: [u64; 2],
}

impl SizeGroup {
    fn costs(&self, signal: Entry) -> impl Iterator<Item = Cost> {
        let ways = (0..).zip(self.least_bytes);
        ways.filter_map(move |(scalers, bytes)| Some(signal.cost(scalers, bytes?)))
    }
}

/// The figures of one of a head's signals that decide its cost.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    size: Size,
    clock_khz: u32,
    /// Its index in [`Choices::signals`].
    index: u16,
    forms: Forms,
}

impl Entry {
    fn cost(self, scalers: u8, memory_bytes: u64) -> Cost {
        Cost {
            clock_khz: self.clock_khz,
            scalers,
            misses: 0,
            memory_bytes,
            forms: self.forms,
        }
    }
}

/// Returns the signals that are worth trying among those of one size, which are sorted by clock:
/// the slowest, and those that have a form which it lacks. `all` keeps every one, since a faster clock
/// can be cheaper where another head already runs it.
fn cheapest(signals: &[Entry], all: bool) -> impl Iterator<Item = Entry> + '_ {
    let mut is_first = true;
    let slowest = signals.first().map(|first| first.forms).unwrap_or_default();
    let signals = signals.iter().copied();
    signals.filter(move |signal| mem::take(&mut is_first) || all || !slowest.cover(signal.forms))
}

/// The choices of one head.
pub(crate) struct Choices<'a> {
    caps: &'a Capabilities,
    budget: &'a Budget,
    pub(crate) head: Head,
    /// The signals that the head could have alone, in its monitor's order.
    signals: KVec<Signal>,
    /// The same signals, sorted by size and clock.
    order: KVec<Entry>,
    /// Sorted by size.
    groups: KVec<SizeGroup>,
    /// The sizes that the source can have, each paired with its memory in `smallest_format`, least
    /// memory first.
    pictures: KVec<(u64, Size)>,
    formats: Set<Format>,
    /// A format that never takes more memory than another.
    smallest_format: Format,
    transforms: Transforms,
}

impl<'a> Choices<'a> {
    /// Collects the choices of `head`, whose monitors all offer the signals of `offered`.
    pub(crate) fn new(
        caps: &'a Capabilities,
        budget: &'a Budget,
        head: Head,
        cables: &[Cable<'_>],
        offered: KVec<Signal>,
    ) -> Result<Self, Error> {
        let formats = head.format.map_or(caps.formats, |pin| Set::of(&[pin]));
        let smallest_format = formats.iter().min_by_key(|format| format.bytes_per_pixel());
        let mut choices = Self {
            caps,
            budget,
            head,
            signals: offered,
            order: KVec::new(),
            groups: KVec::new(),
            pictures: KVec::new(),
            formats,
            smallest_format: smallest_format.unwrap_or(Format::Xrgb8888),
            transforms: Transforms {
                scalings: head.scaling.map_or(caps.scalings, |pin| Set::of(&[pin])),
                rotations: head.rotation.map_or(caps.rotations, |pin| Set::of(&[pin])),
            },
        };
        budget.spend(choices.signals.len())?;
        choices.collect_pictures()?;
        choices.collect_signals(cables)?;
        choices.collect_groups()?;
        Ok(choices)
    }

    /// An unpinned source has the sizes of the monitor's modes and of the pinned signal; on an
    /// adapter that can turn a picture sideways, it has them either way round.
    fn collect_pictures(&mut self) -> Result<(), SearchError> {
        let format = self.smallest_format;
        let weigh = |size| (self.caps.bytes(SourceMode { size, format }), size);
        if let Some(size) = self.head.picture {
            return Ok(self.pictures.push(weigh(size), GFP_KERNEL)?);
        }
        let turns = self.caps.rotations.iter().any(Rotation::is_sideways);
        let mut last = None;
        let signals = self.signals.iter().chain(&self.head.signal);
        for size in signals.map(Signal::size) {
            if last.replace(size) != Some(size) {
                self.pictures.push(weigh(size), GFP_KERNEL)?;
                if turns {
                    self.pictures.push(weigh(size.swapped()), GFP_KERNEL)?;
                }
            }
        }
        sort(&mut self.pictures);
        let mut last = None;
        self.pictures
            .retain(|&mut (_, size)| last.replace(size) != Some(size));
        Ok(())
    }

    /// Keeps the signals that get through all of `cables`.
    fn collect_signals(&mut self, cables: &[Cable<'_>]) -> Result<(), Error> {
        if let Some(pin) = self.head.signal {
            self.signals.clear();
            self.signals.push(pin, GFP_KERNEL)?;
        }
        let caps = self.caps;
        let check = |signal: &Signal| check_cables(caps, cables.iter().copied(), signal);
        let Some(&first) = self.signals.first() else {
            return Err(Refusal::rule(Limit::MonitorMode, self.head.target()).into());
        };
        self.order.reserve(self.signals.len(), GFP_KERNEL)?;
        for place in 0..self.signals.len() {
            let signal = self.signals[place];
            let index = self.order.len();
            if let Ok(forms) = check(&signal) {
                self.signals[index] = signal;
                let entry = Entry {
                    size: signal.size(),
                    clock_khz: signal.clock_khz,
                    index: index as u16,
                    forms,
                };
                self.order.push(entry, GFP_KERNEL)?;
            }
        }
        self.signals.truncate(self.order.len());
        if self.signals.is_empty() {
            check(&first)?;
        }
        Ok(())
    }

    fn collect_groups(&mut self) -> Result<(), Error> {
        sort(&mut self.order);
        let mut start = 0;
        for group in self.order.chunk_by(|a, b| a.size == b.size) {
            let size = group[0].size;
            let signals = start..start + group.len();
            start = signals.end;
            let least_bytes = self.least_bytes(size)?;
            if least_bytes != [None; 2] {
                let group = SizeGroup {
                    size,
                    signals,
                    least_bytes,
                    fits_bytes: [None; 2],
                    fails_bytes: [u64::MAX; 2],
                };
                self.groups.push(group, GFP_KERNEL)?;
            }
        }
        if self.groups.is_empty() {
            return Err(self.why_no_fit().into());
        }
        Ok(())
    }

    /// Returns one of the ways that the head could go, to show in a refusal.
    pub(crate) fn example(&self) -> Option<(Scaling, Resize)> {
        let resize = Resize {
            from: self.pictures.first()?.1,
            rotation: self.transforms.rotations.first()?,
            to: self.signals.first()?.size(),
        };
        Some((self.transforms.scalings.first()?, resize))
    }

    /// Returns why no picture suits any signal.
    fn why_no_fit(&self) -> Refusal {
        let target = self.head.target();
        self.example()
            .and_then(|(scaling, resize)| check_fit(self.caps, target, scaling, resize).err())
            .unwrap_or(Refusal::rule(Limit::MonitorMode, target))
    }

    /// Returns the fewest scalers with which one of `scalings` can do `resize`. It is 0 if scalers
    /// are not limited.
    #[inline]
    fn scalers(&self, scalings: Set<Scaling>, resize: &Resize) -> Option<usize> {
        let picture = resize.rotated();
        if picture.area() == 0 || !picture.fits_in(self.caps.max_size) {
            return None;
        }
        let mut fewest = None;
        for scaling in scalings.iter() {
            match self.caps.fit(scaling, picture, resize.to) {
                Ok(true) if self.caps.limits.scalers.is_some() => fewest = Some(1),
                Ok(_) => return Some(0),
                Err(_) => {}
            }
        }
        fewest
    }

    /// Returns the memory of a choice, or 0 if memory is not limited.
    #[inline]
    fn bytes(&self, resize: &Resize, format: Format) -> u64 {
        let limit = self.caps.limits.memory_bytes;
        limit.map_or(0, |_| self.head.memory(self.caps, resize, format))
    }

    /// Returns the least memory for a signal of size `to`, without a scaler and with one.
    fn least_bytes(&self, to: Size) -> Result<[Option<u64>; 2], SearchError> {
        let orientations = self.transforms.orientations();
        let mut least = [None; 2];
        let consider = |least: &mut [Option<u64>; 2], resize: Resize| {
            if let Some(scalers) = self.scalers(self.transforms.scalings, &resize) {
                let bytes = self.bytes(&resize, self.smallest_format);
                least[scalers] = Some(least[scalers].map_or(bytes, |old: u64| old.min(bytes)));
            }
        };
        // A picture of the signal's own size needs no scaler, so it is tried first.
        for rotation in orientations.clone() {
            let from = self.head.picture.unwrap_or(rotation.apply(to));
            consider(&mut least, Resize { from, rotation, to });
        }
        if self.transforms.need_equal_sizes() {
            return Ok(least);
        }
        // The others come in order of memory, so the first that needs no scaler is the last to try.
        for &(_, from) in self.pictures.iter() {
            let rotation = Rotation::R0;
            let bytes = self.bytes(&Resize { from, rotation, to }, self.smallest_format);
            if least[0].is_some_and(|least| least <= bytes) {
                break;
            }
            self.budget.spend(1)?;
            for rotation in orientations.clone() {
                consider(&mut least, Resize { from, rotation, to });
            }
        }
        Ok(least)
    }

    /// Returns the costs that a completion may need.
    pub(crate) fn variable(
        &self,
        headroom: &Headroom,
        weights: LinkWeights,
    ) -> Result<Variable, SearchError> {
        let counts_clocks = headroom.max_clocks != usize::MAX;
        let mut costs = KVec::with_capacity(self.groups.len(), GFP_KERNEL)?;
        for group in self.groups.iter() {
            for signal in cheapest(&self.order[group.signals.clone()], counts_clocks) {
                for cost in group.costs(signal) {
                    costs.push(cost, GFP_KERNEL)?;
                }
            }
        }
        Ok(Variable {
            weights,
            costs,
            reach: None,
        })
    }

    /// Combines, with `pick`, the costs of each size at its cheapest signals.
    pub(crate) fn cheapest_cost(&self, pick: fn(Cost, Cost) -> Cost) -> Cost {
        let mut picked = None;
        for group in self.groups.iter() {
            for signal in cheapest(&self.order[group.signals.clone()], false) {
                picked = picked.into_iter().chain(group.costs(signal)).reduce(pick);
            }
        }
        picked.unwrap_or_default()
    }

    /// Returns the choices that have a completion. `search` has this head in focus.
    pub(crate) fn cofunctional(mut self, search: &mut Search<'_>) -> Result<HeadSets, SearchError> {
        let signals = self.completable_signals(search)?;

        let mut modes = KVec::with_capacity(self.pictures.len(), GFP_KERNEL)?;
        for index in (0..self.pictures.len()).rev() {
            let size = self.pictures[index].1;
            let formats = self.completable_formats(search, size, self.formats, self.transforms)?;
            if !formats.is_empty() {
                modes.push((size, formats), GFP_KERNEL)?;
            }
        }

        let all = self.transforms;
        let mut transforms = all;
        for scaling in all.scalings.iter() {
            let scalings = Set::of(&[scaling]);
            if !self.is_completable(search, &modes, Transforms { scalings, ..all })? {
                transforms.scalings = transforms.scalings.without(scaling);
            }
        }
        for rotation in all.rotations.iter() {
            let rotations = Set::of(&[rotation]);
            if !self.is_completable(search, &modes, Transforms { rotations, ..all })? {
                transforms.rotations = transforms.rotations.without(rotation);
            }
        }
        Ok(HeadSets {
            signals,
            modes: ModeSet::with_entries(self.head.source, modes),
            transforms,
        })
    }

    fn completable_signals(
        &mut self,
        search: &mut Search<'_>,
    ) -> Result<ModeSet<Signal>, SearchError> {
        let mut entries = try_collect(self.signals.iter().map(|&signal| (signal, Set::EMPTY)))?;
        for group in self.groups.iter_mut() {
            for &signal in &self.order[group.signals.clone()] {
                for cost in group.costs(signal) {
                    if search.fits(cost)? {
                        entries[usize::from(signal.index)].1 = Set::first_n(1);
                        let known = &mut group.fits_bytes[usize::from(cost.scalers)];
                        *known = Some(cost.memory_bytes);
                        break;
                    }
                }
            }
        }
        entries.retain(|entry| !entry.1.is_empty());
        self.groups.retain(|group| group.fits_bytes != [None; 2]);
        Ok(ModeSet::with_entries(self.head.target(), entries))
    }

    /// Returns whether one of `pictures` has a completion with one of `transforms`.
    fn is_completable(
        &mut self,
        search: &mut Search<'_>,
        pictures: &[(Size, Set<Format>)],
        transforms: Transforms,
    ) -> Result<bool, SearchError> {
        let scaler = Cost {
            scalers: 1,
            ..Cost::default()
        };
        if transforms.scalings == Set::of(&[Scaling::Custom]) && !search.fits(scaler)? {
            return Ok(false);
        }
        let smallest_format = Set::of(&[self.smallest_format]);
        for &(size, _) in pictures.iter().rev() {
            let formats = self.completable_formats(search, size, smallest_format, transforms)?;
            if !formats.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns those of `formats` in which a picture has a completion with one of `transforms`.
    fn completable_formats(
        &mut self,
        search: &mut Search<'_>,
        from: Size,
        mut formats: Set<Format>,
        transforms: Transforms,
    ) -> Result<Set<Format>, SearchError> {
        if self.caps.memory == Memory::Planes {
            let might_fit = |&format: &Format| {
                search.might_fit(Cost {
                    memory_bytes: self.caps.bytes(SourceMode { size: from, format }),
                    ..Cost::default()
                })
            };
            if !might_fit(&Format::Xrgb16161616) {
                formats = formats.iter().filter(might_fit).collect();
            }
        }

        // A signal of the picture's own size is the likeliest to do.
        let mut missing = formats;
        let scalings = transforms.scalings;
        for rotation in transforms.orientations() {
            let to = rotation.apply(from);
            let own = self.groups.binary_search_by_key(&to, |group| group.size);
            if let Some(group) = own.ok().filter(|_| !missing.is_empty()) {
                missing = self.failing_formats(search, group, from, rotation, scalings, missing)?;
            }
        }
        if transforms.need_equal_sizes() {
            return Ok(formats - missing);
        }
        for group in (0..self.groups.len()).rev() {
            if missing.is_empty() {
                break;
            }
            for rotation in transforms.orientations() {
                missing = self.failing_formats(search, group, from, rotation, scalings, missing)?;
            }
        }
        Ok(formats - missing)
    }

    /// Returns those of `formats` in which a picture has no completion at the size of this group.
    fn failing_formats(
        &mut self,
        search: &mut Search<'_>,
        group: usize,
        from: Size,
        rotation: Rotation,
        scalings: Set<Scaling>,
        mut formats: Set<Format>,
    ) -> Result<Set<Format>, SearchError> {
        self.budget.spend(1)?;
        let to = self.groups[group].size;
        let resize = Resize { from, rotation, to };
        let Some(scalers) = self.scalers(scalings, &resize) else {
            return Ok(formats);
        };
        // Most often the largest formats fit, and then all do.
        let bytes = |format| self.bytes(&resize, format);
        let limit = self.caps.limits.memory_bytes;
        let largest = limit.and_then(|_| formats.iter().map(bytes).max());
        if self.group_fits(search, group, scalers, largest.unwrap_or(0))? {
            return Ok(Set::EMPTY);
        }
        for format in formats.iter() {
            if self.group_fits(search, group, scalers, self.bytes(&resize, format))? {
                formats = formats.without(format);
            }
        }
        Ok(formats)
    }

    /// Returns whether a signal of this group has a completion with these scalers and memory.
    fn group_fits(
        &mut self,
        search: &mut Search<'_>,
        group: usize,
        scalers: usize,
        memory_bytes: u64,
    ) -> Result<bool, SearchError> {
        let group = &mut self.groups[group];
        if group.fits_bytes[scalers] >= Some(memory_bytes) {
            return Ok(true);
        }
        if group.fails_bytes[scalers] <= memory_bytes {
            return Ok(false);
        }
        let signals = &self.order[group.signals.clone()];
        for signal in cheapest(signals, search.clocks_are_scarce()) {
            self.budget.spend(1)?;
            if search.fits(signal.cost(scalers as u8, memory_bytes))? {
                group.fits_bytes[scalers] = Some(memory_bytes);
                return Ok(true);
            }
        }
        group.fails_bytes[scalers] = memory_bytes;
        Ok(false)
    }
}
