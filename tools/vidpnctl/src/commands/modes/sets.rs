// SPDX-License-Identifier: GPL-2.0

//! What `modes` says of one connector: its modes, and its other choices that are left open.

use crate::{
    backend::adapter::{signals, Adapter, Answer, Target},
    input::{
        argument::Argument,
        head::Head,
        matching::{spell_among, spell_exactly},
    },
    output::{
        join,
        link::Encoding,
        parts::{Mode, Usage},
        verdict::Verdict,
    },
    question::{Detail, Survey},
};
use anyhow::Result;
use serde::Serialize;
use std::fmt::Display;
use vidpn_model::{
    network::{Format, Member, Remedy, Rotation, Scaling, Set, Signal},
    query::records::{self, Path},
};

/// A monitor with more modes than this gets rows for its main ones only.
const MAX_ROWS: usize = 12;

/// The most of those rows that its preferred size takes.
const MAX_RATES: usize = 8;

#[derive(Serialize)]
pub struct Candidate {
    #[serde(flatten)]
    pub mode: Mode,
    #[serde(flatten)]
    verdict: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Usage>,
    #[serde(skip)]
    remedy: Option<Remedy>,
    /// It as a head, in words that are the same on every adapter that the question is put to.
    #[serde(skip)]
    pub head: String,
    /// Whether its reason is that of the fastest of several adapters.
    #[serde(skip)]
    is_at_best: bool,
    /// Whether nothing tells if its monitor takes it.
    #[serde(skip)]
    is_unsure: bool,
}

impl Candidate {
    pub fn works(&self) -> bool {
        self.verdict == Verdict::Yes
    }

    pub fn may_work(&self) -> bool {
        self.verdict != Verdict::No
    }
}

#[derive(Serialize)]
struct Picture {
    width: u32,
    height: u32,
    format: &'static str,
    stride: u32,
}

#[derive(Serialize)]
struct Method {
    samples: u16,
    quality_levels: u16,
}

/// The sets of one path.
#[derive(Serialize)]
pub struct Sets {
    connector: String,
    source: Option<usize>,
    pinned: bool,
    /// Whether the modes were left out as the pivot.
    pivot: bool,
    pub modes: Vec<Candidate>,
    pictures: Vec<Picture>,
    scalings: Vec<String>,
    rotations: Vec<String>,
    multisampling: Vec<Method>,
    /// What the path pins, which is not worth printing.
    #[serde(skip)]
    pins: u32,
}

fn names<T: Member + Display>(mask: u32) -> Vec<String> {
    let choices = Set::<T>::from_word(mask).iter();
    choices.map(|choice| choice.to_string()).collect()
}

/// Judges one more pin on the path at `index`.
fn with_pin(adapter: &Adapter, paths: &[Path], index: usize, signal: Signal) -> Result<Answer> {
    let mut trial = paths.to_vec();
    let target = adapter.target_by_id(trial[index].connector_id)?;
    match target.tiles.as_ref().zip(target.tile_mode(signal)) {
        Some((tiles, tile_mode)) => trial = tiles.pinned(paths, tile_mode),
        None => trial[index].pin_timing(signal),
    }
    adapter.query(&trial, 0)
}

/// Returns the modes of the whole screen that `target` stands for, if `paths` have all its tiles.
pub fn whole_modes(target: &Target, paths: &[Path]) -> Option<Vec<Signal>> {
    let tiles = target.tiles.as_ref()?;
    let own = Vec::from_iter(paths.iter().filter(|p| tiles.ids.contains(&p.connector_id)));
    let pins = Vec::from_iter(own.iter().filter_map(|path| path.pinned().ok()?.signal));
    let is_left = |whole: &Signal| pins.iter().all(|&pin| tiles.whole(pin) == *whole);
    let modes = Vec::from_iter(tiles.whole_modes().filter(is_left));
    (own.len() == tiles.ids.len() && !modes.is_empty()).then_some(modes)
}

impl Sets {
    pub fn new(
        adapter: &Adapter,
        heads: &[Head],
        paths: &[Path],
        index: usize,
        answer: &Answer,
        pivot: bool,
        detail: Detail,
    ) -> Result<Self> {
        let path = &paths[index];
        let target = adapter.target_by_id(path.connector_id)?;
        let pinned = path.pinned().ok().and_then(|pins| pins.signal);
        let mut working = signals(&answer.target_modes, target.id);
        let offered = match (pinned, whole_modes(target, paths)) {
            (None, _) if pivot => Vec::new(),
            (_, Some(modes)) => modes,
            (Some(signal), _) => vec![signal],
            _ if target.modes.is_empty() => working.clone(),
            _ if Head::leave_tiles_free(adapter, heads, target) => target.screen_modes(),
            _ => target.modes.clone(),
        };
        // The driver's sets are each one tile's.
        for &signal in offered.iter().filter(|&&s| target.tile_mode(s).is_some()) {
            let trial = with_pin(adapter, paths, index, signal)?;
            working.extend(trial.reason.is_none().then_some(signal));
        }
        let candidate = |signal: Signal| {
            let works = working.contains(&signal);
            // Only a standard brings a choice of encodings, which takes a question of its own.
            let trial = if detail == Detail::Full && (!works || target.has_standard()) {
                Some(with_pin(adapter, paths, index, signal)?)
            } else {
                None
            };
            let sent = match &trial {
                Some(trial) => Encoding::find(&trial.encodings, target.id),
                None => Some(Encoding::fixed(path.bpc, target.only_420.contains(&signal))),
            };
            let reason = trial.as_ref().and_then(|trial| trial.reason);
            let is_unsure = target.may_refuse(target.tile_mode(signal).unwrap_or(signal));
            Ok(Candidate {
                mode: Mode::new(target, signal, sent.filter(|_| works), path.bpc).spelled(
                    spell_among(target, signal, |other| working.contains(&other)),
                ),
                head: Argument::new(target, spell_exactly(target, signal)).to_string(),
                is_at_best: false,
                is_unsure,
                verdict: Verdict::from(works).unless_unsure(is_unsure),
                remedy: trial.and_then(|trial| trial.remedy),
                reason: reason
                    .map(|reason| Usage::new(adapter, &reason))
                    .transpose()?,
            })
        };

        let transforms = answer
            .transforms
            .iter()
            .find(|t| t.connector_id == target.id);
        let crtc_id = transforms.map_or(0, |transforms| transforms.crtc_id);
        let pictures = answer.source_modes.iter().filter(|m| m.crtc_id == crtc_id);
        let methods = answer.methods.iter().filter(|m| m.crtc_id == crtc_id);
        Ok(Self {
            connector: target.name.clone(),
            source: adapter.source_by_id(crtc_id),
            pinned: pinned.is_some(),
            pivot,
            modes: offered.into_iter().map(candidate).collect::<Result<_>>()?,
            pictures: pictures
                .map(|mode| Picture {
                    width: mode.width,
                    height: mode.height,
                    format: Format::from_fourcc(mode.format).map_or("unknown", Format::name),
                    stride: mode.stride,
                })
                .collect(),
            scalings: names::<Scaling>(transforms.map_or(0, |t| t.scalings)),
            rotations: names::<Rotation>(transforms.map_or(0, |t| t.rotations)),
            multisampling: methods
                .map(|method| Method {
                    samples: method.samples,
                    quality_levels: method.quality_levels,
                })
                .collect(),
            pins: path.pins,
        })
    }

    /// Returns, by mode, whether it is one of the main ones: the rates of the preferred size, and the
    /// best mode of each of the largest other sizes. That is its first that works, if any does.
    fn main_modes(&self) -> Vec<bool> {
        if self.modes.len() <= MAX_ROWS {
            return vec![true; self.modes.len()];
        }
        let size = |index: usize| (self.modes[index].mode.width, self.modes[index].mode.height);
        let all = || 0..self.modes.len();
        let best = |of| {
            let mut same = all().filter(move |&index| size(index) == of);
            same.clone()
                .find(|&index| self.modes[index].works())
                .or(same.next())
        };
        let native = all()
            .filter(|&index| size(index) == size(0))
            .take(MAX_RATES);
        let bests = all().filter(|&index| best(size(index)) == Some(index));
        let first_working = all().find(|&index| self.modes[index].works());
        let mut is_main = vec![false; self.modes.len()];
        for index in native.chain(first_working).chain(bests) {
            is_main[index] |= is_main.iter().filter(|&&is_main| is_main).count() < MAX_ROWS;
        }
        is_main
    }

    /// Returns a line about the modes that have no row.
    pub fn rest(&self) -> Option<String> {
        let rest = self
            .modes
            .iter()
            .zip(self.main_modes())
            .filter(|(_, is_main)| !is_main);
        let (count, working) = rest.fold((0, 0), |(all, working), (mode, _)| {
            (all + 1, working + usize::from(mode.works()))
        });
        let name = &self.connector;
        (count > 0).then(|| {
            format!("{name} has {count} more modes, of which {working} work; --all lists them")
        })
    }

    pub fn rows(&self, all: bool) -> Vec<[String; 7]> {
        let row = |(candidate, _): (&Candidate, bool)| {
            let works = if candidate.works() && self.pinned {
                "pinned".to_owned()
            } else {
                candidate.verdict.to_string()
            };
            let remark = match (candidate.verdict, &candidate.reason) {
                (Verdict::No, Some(reason)) if candidate.is_at_best => {
                    format!("at best, {}", reason.summary(candidate.remedy))
                }
                (Verdict::No, Some(reason)) => reason.summary(candidate.remedy),
                (Verdict::No, None) => "another monitor of its source lacks it".into(),
                _ => String::new(),
            };
            let mode = &candidate.mode;
            let label = format!("{}{}", mode.mode, if mode.preferred { " *" } else { "" });
            let name = self.connector.clone();
            let encoding = join(mode.encoding, "");
            [
                name,
                label,
                mode.clock(),
                mode.bandwidth(),
                encoding,
                works,
                remark,
            ]
        };
        let shown = self
            .modes
            .iter()
            .zip(self.main_modes())
            .filter(|&(_, is_main)| all || is_main);
        if self.modes.is_empty() {
            vec![[&self.connector, "(pivot)", "", "", "", "", ""].map(String::from)]
        } else {
            shown.map(row).collect()
        }
    }

    /// Makes these sets, which are the best adapter's, say what holds for all of `survey`. What
    /// works is as the `worst` has it.
    pub fn merge(&mut self, worst: Option<Self>, survey: &Survey) {
        let verdicts = Vec::from_iter(self.modes.iter().map(|candidate| {
            let each = survey
                .outcomes()
                .map(|o| o.offers.contains(&candidate.head).into());
            let verdict = each.reduce(Verdict::or).unwrap_or(candidate.verdict);
            verdict.unless_unsure(candidate.is_unsure)
        }));
        let mut own = std::mem::take(&mut self.modes);
        let mut worst_modes = Vec::new();
        match worst {
            Some(mut worst) => {
                worst_modes = std::mem::take(&mut worst.modes);
                *self = worst;
            }
            None => {
                self.pictures.clear();
                self.scalings.clear();
                self.rotations.clear();
                self.multisampling.clear();
            }
        }
        for (candidate, verdict) in own.iter_mut().zip(verdicts) {
            let is_same = |other: &Candidate| other.head == candidate.head;
            let same = worst_modes.iter().position(is_same);
            if let Some(index) = same.filter(|_| verdict != Verdict::No) {
                *candidate = worst_modes.swap_remove(index);
            }
            if verdict != Verdict::Yes {
                candidate.mode.encoding = None;
            }
            candidate.verdict = verdict;
            candidate.is_at_best = verdict == Verdict::No;
        }
        self.modes = own;
    }

    /// Returns the other sets that were left open, each after its name.
    pub fn others(&self) -> Vec<String> {
        let distinct = |items: Vec<String>| {
            let first = |&(n, item): &(usize, &String)| !items[..n].contains(item);
            join(
                items.iter().enumerate().filter(first).map(|(_, item)| item),
                ", ",
            )
        };
        let pictures = |show: fn(&Picture) -> String| self.pictures.iter().map(show).collect();
        let methods = self.multisampling.iter();
        let methods = methods.map(|m| format!("{}x{}", m.samples, m.quality_levels));
        let sizes = pictures(|picture| format!("{}x{}", picture.width, picture.height));
        let size = records::PIN_SIZE;
        let scaling = records::PIN_SCALING;
        let sets = [
            (scaling, "scalings", self.scalings.clone()),
            (records::PIN_ROTATION, "rotations", self.rotations.clone()),
            (
                records::PIN_FORMAT,
                "formats",
                pictures(|p| p.format.to_owned()),
            ),
            (size | scaling, "pictures", sizes),
            (0, "multisampling", methods.collect()),
        ];
        let open = sets
            .into_iter()
            .filter(|(pin, _, set)| self.pins & pin == 0 && !set.is_empty());
        open.map(|(_, name, set)| format!("{} {name}: {}", self.connector, distinct(set)))
            .collect()
    }
}
