// SPDX-License-Identifier: GPL-2.0

//! Choosing the best desktops that work together.
//!
//! Each of these steps narrows the heads' modes to those that do best by it, and leaves the ties to
//! the next. Where heads compete, the earlier one wins.
//!
//! 1. Light the most heads.
//! 2. Let the most heads keep a mode that they were asked to keep.
//! 3. Give the most heads their native size.
//! 4. Make the smallest other size as large as it can be, then each in turn.
//! 5. Make the lowest refresh rate as high as it can be, then each in turn.
//! 6. Take the mode that comes first in the monitor's list.

use super::{
    budget::{
        Budget,
        Stop, //
    },
    load::Cost,
    room::{
        Lanes,
        Room, //
    },
    routing::routable,
    search::{
        Contender,
        Search, //
    },
    sort::sort_by_key,
    Capabilities,
    Set,
    Signal,
    MAX_TARGETS, //
};
use core::cmp::Reverse;
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

/// A signal for some of the targets, by target.
pub(super) type Picks = [Option<Signal>; MAX_TARGETS];

/// The merit of just what was wished for.
const BEST: u32 = u32::MAX;

/// A mode of an entrant, with its merits: higher is better.
#[derive(Clone, Copy, Default)]
struct Candidate {
    /// `None` leaves the head dark.
    signal: Option<Signal>,
    cost: Cost,
    is_kept: bool,
    size: u32,
    rate: u32,
    place: u32,
}

/// A head that wants a desktop.
pub(super) struct Entrant {
    /// The target under which its pick is returned.
    target: u8,
    lanes: Lanes,
    reach: Set<u8>,
    candidates: KVec<Candidate>,
}

impl Entrant {
    /// Creates an entrant that chooses among `signals`, each of which it could have alone, by
    /// their likeness to `wish`.
    pub(super) fn new(
        caps: &Capabilities,
        (target, lanes, reach): (u8, Lanes, Set<u8>),
        signals: impl Iterator<Item = Signal>,
        wish: Signal,
        keep: Option<Signal>,
    ) -> Result<Self, Stop> {
        // A frame of an interlaced mode takes two fields.
        let frame_rate = |s: &Signal| s.refresh_millihz() >> u8::from(s.interlaced);
        let mut candidates = KVec::new();
        candidates.push(Candidate::default(), GFP_KERNEL)?;
        for (index, signal) in (0..).zip(signals) {
            // An area is at most 2^28. A monitor shows more than its native size badly, if at all.
            let area = signal.size().area() as u32;
            let candidate = Candidate {
                signal: Some(signal),
                cost: caps.desktop_cost(&signal),
                is_kept: keep == Some(signal),
                size: match signal.size() {
                    size if size == wish.size() => BEST,
                    size if size.fits_in(wish.size()) => (BEST / 2).saturating_add(area),
                    _ => (BEST / 2).saturating_sub(area),
                },
                rate: match signal == wish {
                    true => BEST,
                    false => frame_rate(&signal).min(frame_rate(&wish)),
                },
                place: BEST - index,
            };
            candidates.push(candidate, GFP_KERNEL)?;
        }
        Ok(Self {
            target,
            lanes,
            reach,
            candidates,
        })
    }
}

/// At most 16 entrants, whose remaining candidates always have a completion.
pub(super) struct Contest<'a> {
    room: Room,
    budget: &'a Budget,
    entrants: KVec<Entrant>,
    /// Whether the search must see to it that each lit head has a source.
    is_routing: bool,
}

impl<'a> Contest<'a> {
    /// Returns the best modes for `entrants` in `room`.
    pub(super) fn run(
        room: Room,
        entrants: KVec<Entrant>,
        budget: &'a Budget,
    ) -> Result<Picks, Stop> {
        let mut contest = Self {
            room,
            budget,
            entrants,
            is_routing: false,
        };
        contest.light_most()?;
        let everyone = contest.entrants.len();
        contest.satisfy_most(everyone, &|mode| mode.is_kept)?;
        contest.satisfy_most(everyone, &|mode| mode.size == BEST)?;
        let merits: [fn(&Candidate) -> u32; 2] = [|mode| mode.size, |mode| mode.rate];
        for merit in merits {
            contest.raise_lowest(merit)?;
            contest.raise_each(merit)?;
        }
        contest.raise_each(|mode| mode.place)?;

        let mut picks = Picks::default();
        for entrant in contest.entrants.iter() {
            picks[usize::from(entrant.target)] = entrant.candidates.first().and_then(|c| c.signal);
        }
        Ok(picks)
    }

    /// Returns a search in which at most `misses` heads take a candidate that is not `good`.
    fn search(&self, misses: usize, good: &dyn Fn(&Candidate) -> bool) -> Result<Search<'a>, Stop> {
        let mut contenders = KVec::with_capacity(self.entrants.len(), GFP_KERNEL)?;
        for entrant in self.entrants.iter() {
            let mut costs = KVec::with_capacity(entrant.candidates.len(), GFP_KERNEL)?;
            for candidate in entrant.candidates.iter() {
                let tokens = (!good(candidate)).into();
                costs.push(
                    Cost {
                        tokens,
                        ..candidate.cost
                    },
                    GFP_KERNEL,
                )?;
            }
            let contender = Contender {
                lanes: entrant.lanes,
                costs,
                reach: self.is_routing.then_some(entrant.reach),
            };
            contenders.push(contender, GFP_KERNEL)?;
        }
        let mut room = self.room.clone();
        room.tokens = Some(misses as i64);
        Search::new(room, contenders, self.budget)
    }

    /// Returns the first of an entrant's `good` candidates that has a completion.
    #[inline(never)]
    fn first_fit(
        &self,
        index: usize,
        misses: usize,
        good: &dyn Fn(&Candidate) -> bool,
    ) -> Result<Option<Candidate>, Stop> {
        let mut search = self.search(misses, good)?;
        search.focus(Some(index))?;
        for candidate in self.entrants[index].candidates.iter().filter(|c| good(c)) {
            if search.fits(candidate.cost)? {
                return Ok(Some(*candidate));
            }
        }
        Ok(None)
    }

    #[inline(never)]
    fn is_feasible(&self, misses: usize, good: &dyn Fn(&Candidate) -> bool) -> Result<bool, Stop> {
        self.search(misses, good)?.is_feasible()
    }

    fn light_most(&mut self) -> Result<(), Stop> {
        self.entrants
            .retain(|e| e.candidates.len() > 1 && !e.reach.is_empty());
        let count = self.entrants.len();
        let sources = routable(Set::first_n(count), |e| self.entrants[usize::from(e)].reach);
        // Where all reach the same sources, it is enough to count.
        let alike = self.entrants.windows(2).all(|e| e[0].reach == e[1].reach);
        self.is_routing = sources < count && !alike;
        self.satisfy_most(sources, &|mode| mode.signal.is_some())?;
        self.is_routing = false;
        self.entrants
            .retain(|e| e.candidates.iter().any(|mode| mode.signal.is_some()));
        Ok(())
    }

    /// Holds as many heads as can be, up to `most`, to their `good` candidates, and the rest to
    /// their other ones.
    fn satisfy_most(&mut self, most: usize, good: &dyn Fn(&Candidate) -> bool) -> Result<(), Stop> {
        let count = self.entrants.len();
        let has_good = |entrant: &Entrant| entrant.candidates.iter().any(good);
        let mut hopeful = self.entrants.iter().filter(|e| has_good(e)).count();
        let mut winners = hopeful.min(most);
        while winners > 0 && !self.is_feasible(count - winners, good)? {
            winners -= 1;
        }

        let misses = count - winners;
        for index in 0..count {
            if has_good(&self.entrants[index]) {
                let wins = winners == hopeful
                    || (winners > 0 && self.first_fit(index, misses, good)?.is_some());
                self.entrants[index]
                    .candidates
                    .retain(|mode| good(mode) == wins);
                winners -= usize::from(wins);
                hopeful -= 1;
            }
        }
        Ok(())
    }

    /// Makes the lowest merit of any head as high as it can be.
    fn raise_lowest(&mut self, merit: fn(&Candidate) -> u32) -> Result<(), Stop> {
        let candidates = || self.entrants.iter().flat_map(|e| e.candidates.iter());
        let best = |entrant: &Entrant| entrant.candidates.iter().map(merit).max();
        // `low` can be had, and nothing above `high` can.
        let mut low = candidates().map(merit).min().unwrap_or(0);
        let mut high = self.entrants.iter().filter_map(best).min().unwrap_or(0);
        let mut floor = high;
        while low < high {
            let merits = candidates().map(merit);
            if self.is_feasible(0, &|mode| merit(mode) >= floor)? {
                low = merits.filter(|&m| m >= floor).min().unwrap_or(high);
            } else {
                high = merits.filter(|&m| m < floor).max().unwrap_or(low);
            }
            floor = high - high.saturating_sub(low) / 2;
        }
        for entrant in self.entrants.iter_mut() {
            entrant.candidates.retain(|mode| merit(mode) >= low);
        }
        Ok(())
    }

    /// Makes the merit of each head in turn as high as it can be.
    fn raise_each(&mut self, merit: fn(&Candidate) -> u32) -> Result<(), Stop> {
        for index in 0..self.entrants.len() {
            let candidates = &mut self.entrants[index].candidates;
            sort_by_key(candidates, |mode| Reverse(merit(mode)));
            if candidates.first().map(merit) == candidates.last().map(merit) {
                continue;
            }
            if let Some(best) = self.first_fit(index, 0, &|_| true)? {
                self.entrants[index]
                    .candidates
                    .retain(|mode| merit(mode) == merit(&best));
            }
        }
        Ok(())
    }
}
