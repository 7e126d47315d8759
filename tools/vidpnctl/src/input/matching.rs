// SPDX-License-Identifier: GPL-2.0

//! Which of a monitor's modes a person means, and what to call each so that it is told apart.

use crate::backend::adapter::{Adapter, Origin, Target};
use anyhow::Result;
use vidpn_model::{
    monitor::{Blanking, Request},
    network::{Axis, Signal},
    query::records::{Path, Timing},
    standards::{whole_hz, Tables},
};

/// The most questions that are asked to find timings that work together.
const MAX_TRIALS: usize = 2000;

/// The options that pick one of several modes that have the same size and rate.
#[derive(Clone, Copy, Default)]
pub struct ModeFilter {
    pub clock_khz: Option<u32>,
    /// The place, from 1, among those that are left.
    pub variant: Option<usize>,
}

/// Returns whether `request` may mean `signal`. One with no rate may mean any.
pub fn may_mean(request: Request, signal: &Signal) -> bool {
    let standard = || request.signal(&Tables).ok();
    let figures = |axis: Axis| [axis.active, axis.sync_start, axis.sync_end, axis.total];
    let shape = |signal: &Signal| [signal.horizontal, signal.vertical].map(figures);
    let has_timing = || match request.blanking {
        Blanking::Usual | Blanking::Lean => true,
        Blanking::Reduced | Blanking::Reduced2 => {
            standard().as_ref().map(shape) == Some(shape(signal))
        }
        Blanking::Exact(line) => {
            (line.clock_khz, shape(&line)) == (signal.clock_khz, shape(signal))
        }
    };
    // A rate is as exact as its last digit, except that DMT's "72" is 72.8.
    let has_rate = |rate: u32| {
        let step = [1000, 100].into_iter().find(|step| rate % step == 0);
        signal.refresh_millihz().abs_diff(rate) <= step.unwrap_or(10) / 2
            || standard() == Some(*signal)
    };
    signal.size() == request.size
        && !signal.interlaced
        && has_timing()
        && request.refresh_millihz.is_none_or(has_rate)
}

/// Returns the modes of `target`'s monitor that `request` may mean, the likeliest first.
pub fn listed(target: &Target, request: Request, filter: ModeFilter) -> Vec<Signal> {
    let whole = target.tiles.iter().flat_map(|tiles| tiles.whole_modes());
    let mut modes = Vec::from_iter(whole.chain(target.modes.iter().copied()));
    modes.retain(|signal| {
        may_mean(request, signal) && filter.clock_khz.is_none_or(|khz| khz == signal.clock_khz)
    });
    match request.refresh_millihz {
        None => {
            let best = modes
                .iter()
                .max_by_key(|&&s| (target.prefers(s), s.refresh_millihz()));
            modes = Vec::from_iter(best.copied());
        }
        Some(rate) => modes.sort_by_key(|signal| signal.refresh_millihz().abs_diff(rate)),
    }
    match filter.variant {
        Some(place) => Vec::from_iter(modes.get(place - 1).copied()),
        None => modes,
    }
}

/// Returns the modes of `target`'s monitor that the size and the rate of `signal` may mean.
fn namesakes(target: &Target, signal: Signal, clock_khz: Option<u32>) -> Vec<Signal> {
    let filter = ModeFilter {
        clock_khz,
        variant: None,
    };
    let request = Request::parse(&signal.to_string());
    request.map_or(Vec::new(), |request| listed(target, request, filter))
}

/// Returns the shortest text whose likeliest meaning on `target` is `signal`.
pub fn spell(target: &Target, signal: Signal) -> String {
    if target.origin != Origin::Mode && namesakes(target, signal, None).first() == Some(&signal) {
        return signal.to_string();
    }
    spell_exactly(target, signal)
}

/// Returns the shortest text that stands for `signal` on `target`, and for no other of its modes.
pub fn spell_exactly(target: &Target, signal: Signal) -> String {
    let clock = signal.clock_khz;
    let same_clock = namesakes(target, signal, Some(clock));
    // A made-up monitor is made again from the text, which must therefore give the whole timing.
    let place = same_clock.iter().position(|&other| other == signal);
    match place.filter(|_| target.origin != Origin::Mode) {
        None => spell_timing(target, signal),
        Some(_) if namesakes(target, signal, None).len() == 1 => signal.to_string(),
        Some(_) if same_clock.len() == 1 => format!("{signal},clock={clock}"),
        Some(place) => format!("{signal},clock={clock},variant={}", place + 1),
    }
}

/// Like [`spell`] for a row of a list in which `works` says which modes do. A refused mode is
/// spelled exactly if its short text would be taken for another.
pub fn spell_among(target: &Target, signal: Signal, works: impl Fn(Signal) -> bool) -> String {
    let all = namesakes(target, signal, None);
    let meant = all.iter().copied().find(|&other| works(other));
    match meant.or_else(|| slowest(&all, |&signal| signal.into()).copied()) {
        Some(meant) if meant != signal => spell_exactly(target, signal),
        _ => spell(target, signal),
    }
}

/// Returns the shortest text that gives the timing of `signal` with no help from a monitor's list.
fn spell_timing(target: &Target, signal: Signal) -> String {
    let exact = signal.refresh_millihz();
    let whole = whole_hz(&signal).saturating_mul(1000);
    let hundredths = exact.saturating_add(5) / 10 * 10;
    let request = |(blanking, millihz)| Request {
        size: signal.size(),
        refresh_millihz: Some(millihz),
        blanking,
    };
    let means_it = |request: &Request| {
        let timing = request.or_blanking(target.plain_blanking()).signal(&Tables);
        let listed = listed(target, *request, ModeFilter::default());
        timing == Ok(signal) && listed.iter().all(|&other| other == signal)
    };
    let forms = [
        (Blanking::Usual, hundredths),
        (Blanking::Usual, whole),
        (Blanking::Reduced, whole),
        (Blanking::Reduced2, whole),
        (Blanking::Reduced2, hundredths),
        (Blanking::Usual, exact),
        (Blanking::Reduced2, exact),
    ];
    match forms.into_iter().map(request).find(means_it) {
        Some(request) => request.to_string(),
        // Only another client can have set such a mode, and no text stands for one.
        None if signal.interlaced || signal.double_scan => signal.to_string(),
        None => request((Blanking::Exact(signal), exact)).to_string(),
    }
}

/// Returns the one of `choices` that a refusal is about: that with the slowest timing.
fn slowest<T>(choices: &[T], timing: impl Fn(&T) -> Timing) -> Option<&T> {
    let least = choices.iter().map(&timing).min_by_key(|own| own.clock)?;
    // A twin at 1000/1001 of the rate would only make the refusal harder to read.
    let shape = |timing: Timing| (timing.horizontal, timing.vertical);
    choices
        .iter()
        .find(|own| shape(timing(own)) == shape(least))
}

/// What a head may mean: one path, or a path for each tile of its monitor, all with one timing.
pub type Choice = Vec<Path>;

/// A search for one of each head's choices, such that they all work together.
struct Trials<'a> {
    adapter: &'a Adapter,
    left: usize,
}

impl Trials<'_> {
    fn works(&mut self, chosen: &[Choice]) -> Result<bool> {
        let Some(left) = self.left.checked_sub(1) else {
            return Ok(false);
        };
        self.left = left;
        Ok(self.adapter.query(&chosen.concat(), 0)?.reason.is_none())
    }

    /// Adds a choice of each of the `rest` to `chosen`. Heads that fail together fail with more.
    fn extend(&mut self, chosen: &mut Vec<Choice>, rest: &[Vec<Choice>]) -> Result<bool> {
        let Some((choices, rest)) = rest.split_first() else {
            return Ok(true);
        };
        for choice in choices {
            chosen.push(choice.clone());
            if self.works(chosen)? && self.extend(chosen, rest)? {
                return Ok(true);
            }
            chosen.pop();
        }
        Ok(false)
    }
}

/// Returns one of each head's `choices`: the likeliest that work together, or else the slowest.
pub fn choose_timings(adapter: &Adapter, choices: &[Vec<Choice>]) -> Result<Vec<Path>> {
    let firsts = Vec::from_iter(choices.iter().map(|own| own[0].clone()));
    let mut trials = Trials {
        adapter,
        left: MAX_TRIALS,
    };
    if choices.iter().all(|own| own.len() == 1) || trials.works(&firsts)? {
        return Ok(firsts.concat());
    }
    let timing = |choice: &Choice| choice[0].timing;
    let mut slowest_first = choices.to_vec();
    for own in &mut slowest_first {
        own.sort_by_key(|choice| timing(choice).clock);
    }
    let mut chosen = Vec::new();
    if !trials.extend(&mut chosen, &slowest_first)? {
        let refused = choices.iter().filter_map(|own| slowest(own, timing));
        return Ok(refused.flatten().copied().collect());
    }
    for (index, own) in choices.iter().enumerate() {
        let known = chosen[index].clone();
        for choice in own {
            chosen[index].clone_from(choice);
            if *choice == known || trials.works(&chosen)? {
                break;
            }
        }
    }
    Ok(chosen.concat())
}
