// SPDX-License-Identifier: GPL-2.0

//! Which of a monitor's modes a person means, and what to call each so that it is told apart.

use crate::backend::adapter::{Adapter, Target};
use anyhow::Result;
use vidpn_model::{
    monitor::{Blanking, Request},
    network::{Axis, Signal},
    query::records::Path,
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
    let mut modes = target.modes.clone();
    modes.retain(|signal| {
        may_mean(request, signal) && filter.clock_khz.is_none_or(|khz| khz == signal.clock_khz)
    });
    match request.refresh_millihz {
        None => {
            let best = modes
                .iter()
                .max_by_key(|&&s| (Some(s) == target.preferred, s.refresh_millihz()));
            modes = Vec::from_iter(best.copied());
        }
        Some(rate) => modes.sort_by_key(|signal| signal.refresh_millihz().abs_diff(rate)),
    }
    match filter.variant {
        Some(place) => Vec::from_iter(modes.get(place - 1).copied()),
        None => modes,
    }
}

/// Returns the shortest text that stands for `signal` on `target`, and for no other of its modes.
pub fn spell(target: &Target, signal: Signal) -> String {
    let short = signal.to_string();
    let Ok(request) = Request::parse(&short) else {
        return short;
    };
    let place = |clock_khz| {
        let filter = ModeFilter {
            clock_khz,
            variant: None,
        };
        listed(target, request, filter)
            .iter()
            .position(|&other| other == signal)
    };
    let clock = signal.clock_khz;
    match (place(None), place(Some(clock))) {
        (Some(0), _) => short,
        (_, Some(0)) => format!("{short},clock={clock}"),
        (_, Some(place)) => format!("{short},clock={clock},variant={}", place + 1),
        (_, None) => spell_unlisted(target, signal, request).unwrap_or(short),
    }
}

/// Returns the name of a timing with reduced blanking, where a plain name would mean another.
fn spell_unlisted(target: &Target, signal: Signal, plain: Request) -> Option<String> {
    let means_it = |request: &Request| request.signal(&Tables) == Ok(signal);
    let with = |blanking| Request {
        refresh_millihz: Some(whole_hz(&signal) * 1000),
        blanking,
        ..plain
    };
    let reduced = [Blanking::Reduced, Blanking::Reduced2]
        .map(with)
        .into_iter()
        .find(means_it);
    let is_plain = means_it(&plain.or_blanking(target.plain_blanking()));
    reduced
        .filter(|_| !is_plain && target.has_standard())
        .map(|request| request.to_string())
}

/// A search for one of each head's paths, such that they all work together.
struct Trials<'a> {
    adapter: &'a Adapter,
    left: usize,
}

impl Trials<'_> {
    fn works(&mut self, paths: &[Path]) -> Result<bool> {
        let Some(left) = self.left.checked_sub(1) else {
            return Ok(false);
        };
        self.left = left;
        Ok(self.adapter.query(paths, 0)?.reason.is_none())
    }

    /// Adds a path of each of the `rest` to `chosen`. Heads that fail together fail with more.
    fn extend(&mut self, chosen: &mut Vec<Path>, rest: &[Vec<Path>]) -> Result<bool> {
        let Some((choices, rest)) = rest.split_first() else {
            return Ok(true);
        };
        for &path in choices {
            chosen.push(path);
            if self.works(chosen)? && self.extend(chosen, rest)? {
                return Ok(true);
            }
            chosen.pop();
        }
        Ok(false)
    }
}

/// Returns one of each head's `choices`: the likeliest that work together, or else the slowest.
pub fn choose_timings(adapter: &Adapter, choices: &[Vec<Path>]) -> Result<Vec<Path>> {
    let firsts = |lists: &[Vec<Path>]| lists.iter().map(|paths| paths[0]).collect::<Vec<_>>();
    let mut trials = Trials {
        adapter,
        left: MAX_TRIALS,
    };
    if choices.iter().all(|paths| paths.len() == 1) || trials.works(&firsts(choices))? {
        return Ok(firsts(choices));
    }
    let mut slowest_first = choices.to_vec();
    for paths in &mut slowest_first {
        paths.sort_by_key(|path| path.timing.clock);
    }
    let mut chosen = Vec::new();
    if !trials.extend(&mut chosen, &slowest_first)? {
        // A twin at 1000/1001 of the rate would only make the refusal harder to read.
        let is_twin = |a: &Path, b: &Path| {
            (a.timing.horizontal, a.timing.vertical) == (b.timing.horizontal, b.timing.vertical)
        };
        let pairs = choices.iter().zip(firsts(&slowest_first));
        return Ok(pairs
            .map(|(paths, slowest)| {
                *paths
                    .iter()
                    .find(|path| is_twin(path, &slowest))
                    .unwrap_or(&slowest)
            })
            .collect());
    }
    for (index, paths) in choices.iter().enumerate() {
        let known = chosen[index];
        for &path in paths {
            chosen[index] = path;
            if path == known || trials.works(&chosen)? {
                break;
            }
        }
    }
    Ok(chosen)
}
