// SPDX-License-Identifier: GPL-2.0

//! `modes`: what works beside some pins, and what rules out the rest.

use super::options::{Asked, Global, HEADS};
use crate::{
    backend::adapter::{signals, Adapter, Answer, Identity, Target},
    input::{
        argument::Argument,
        head::{self, Head, Pivot},
        link::Words,
        matching::{spell_among, spell_exactly},
    },
    output::{
        bar::Bar,
        configuration::notes,
        join,
        link::Encoding,
        page::Page,
        parts::{Mode, Usage},
        refusal::Refusal,
        reply::Reply,
        verdict::Verdict,
        Table,
    },
    question::{self, Adapters, Detail, Outcome, Survey},
};
use anyhow::{ensure, Result};
use clap::Args;
use serde::Serialize;
use std::{fmt::Display, process::ExitCode};
use vidpn_model::{
    network::{Format, Member, Remedy, Rotation, Scaling, Set, Signal},
    query::records::{self, Path, QUERY_ENUMERATE, QUERY_NEAREST},
};

/// A monitor with more modes than this gets rows for its main ones only.
const MAX_ROWS: usize = 12;

/// The most of those rows that its preferred size takes.
const MAX_RATES: usize = 8;

/// The most modes that the line on a driver names.
const MAX_NAMED: usize = 3;

/// List the modes that work with every monitor lit, and what rules out the rest
#[derive(Args)]
#[command(after_help = format!("{HEADS}

With --standard, a MODE or a FILE by itself is a monitor whose mode is left open, unless it follows \
--pin. With no --file and no --standard, the question is about this machine.

Examples:
  vidpnctl modes
  vidpnctl modes DP-1=2560x1440@100
  vidpnctl modes --standard \"HDMI 2.0\" tv.bin
  vidpnctl modes --pin DP-1=off --pin DP-2=1920x1080,scaling=any"))]
pub struct Options {
    /// Heads to keep as they are, or to leave dark
    #[arg(value_name = "HEAD")]
    heads: Vec<String>,

    /// Fix a head, or leave it dark
    #[arg(long, short, value_name = "HEAD", num_args = 1..)]
    pin: Vec<String>,

    /// List every mode of a monitor that has many
    #[arg(long, short)]
    all: bool,

    /// Leave one set out of the enumeration: [target:|source:|scaling:|rotation:]CONNECTOR
    #[arg(long)]
    pivot: Option<Pivot>,

    #[command(flatten)]
    asked: Asked,
}

pub fn run(global: &Global, options: &Options) -> Result<ExitCode> {
    let words = Words {
        heads: &options.heads,
        pins: &options.pin,
        lights_all: true,
    };
    let (adapters, pins) = options.asked.open(global, words)?;
    let pivot = options.pivot.as_ref();
    global.reply(reply(&adapters, &pins, pivot, options.all)?)
}

pub fn reply(
    adapters: &Adapters,
    pins: &[Head],
    pivot: Option<&Pivot>,
    all: bool,
) -> Result<Reply<Modes>> {
    question::reply(adapters, |adapter, detail| {
        modes(adapter, pins, pivot, all, detail)
    })
}

#[derive(Serialize)]
struct Candidate {
    #[serde(flatten)]
    mode: Mode,
    #[serde(flatten)]
    verdict: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Usage>,
    #[serde(skip)]
    remedy: Option<Remedy>,
    /// It as a head, in words that are the same on every adapter that the question is put to.
    #[serde(skip)]
    head: String,
}

impl Candidate {
    fn works(&self) -> bool {
        self.verdict == Verdict::Yes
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
struct Sets {
    connector: String,
    source: Option<usize>,
    pinned: bool,
    /// Whether the modes were left out as the pivot.
    pivot: bool,
    modes: Vec<Candidate>,
    pictures: Vec<Picture>,
    scalings: Vec<String>,
    rotations: Vec<String>,
    multisampling: Vec<Method>,
    /// What the path pins, which is not worth printing.
    #[serde(skip)]
    pins: u32,
}

#[derive(Serialize)]
pub struct Modes {
    #[serde(flatten)]
    identity: Identity,
    #[serde(flatten)]
    verdict: Verdict,
    connectors: Vec<Sets>,
    #[serde(flatten)]
    refusal: Option<Refusal>,
    notes: Vec<String>,
    /// Whether the text has a row for every mode, as the JSON always has.
    #[serde(skip)]
    all: bool,
}

fn names<T: Member + Display>(mask: u32) -> Vec<String> {
    let choices = Set::<T>::from_bits(mask as u16).iter();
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
fn whole_modes(target: &Target, paths: &[Path]) -> Option<Vec<Signal>> {
    let tiles = target.tiles.as_ref()?;
    let own = Vec::from_iter(paths.iter().filter(|p| tiles.ids.contains(&p.connector_id)));
    let pins = Vec::from_iter(own.iter().filter_map(|path| path.pinned().ok()?.signal));
    let is_left = |whole: &Signal| pins.iter().all(|&pin| tiles.whole(pin) == *whole);
    let modes = Vec::from_iter(tiles.whole_modes().filter(is_left));
    (own.len() == tiles.ids.len() && !modes.is_empty()).then_some(modes)
}

impl Sets {
    fn new(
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
            Ok(Candidate {
                mode: Mode::new(target, signal, sent.filter(|_| works), path.bpc).spelled(
                    spell_among(target, signal, |other| working.contains(&other)),
                ),
                head: Argument::new(target, spell_exactly(target, signal)).to_string(),
                verdict: works.into(),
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
    fn rest(&self) -> Option<String> {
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

    fn rows(&self, all: bool) -> Vec<[String; 7]> {
        let row = |(candidate, _): (&Candidate, bool)| {
            let works = if candidate.works() && self.pinned {
                "pinned".to_owned()
            } else {
                candidate.verdict.to_string()
            };
            let remark = match (candidate.verdict, &candidate.reason) {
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
    fn merge(&mut self, worst: Option<Self>, survey: &Survey) {
        let verdicts = Vec::from_iter(self.modes.iter().map(|candidate| {
            let each = survey
                .outcomes()
                .map(|o| o.offers.contains(&candidate.head).into());
            each.reduce(Verdict::or).unwrap_or(candidate.verdict)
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
        }
        self.modes = own;
    }

    /// Returns the other sets that were left open, each after its name.
    fn others(&self) -> Vec<String> {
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

fn modes(
    adapter: &Adapter,
    pins: &[Head],
    pivot: Option<&Pivot>,
    all: bool,
    detail: Detail,
) -> Result<Modes> {
    let heads = Head::with_the_rest(adapter, pins);
    let mut paths = head::paths(adapter, &heads)?;
    paths.sort_by_key(|path| path.connector_id);

    let mut around = (records::PIVOT_NONE, 0);
    if let Some(pivot) = pivot {
        let target = adapter.target(&pivot.connector)?;
        let lit = paths.iter().any(|path| path.connector_id == target.id);
        ensure!(lit, "{} is dark, so it cannot be the pivot", target.name);
        around = (pivot.kind, target.id);
    }
    let answer = adapter.query_around(&paths, QUERY_ENUMERATE | QUERY_NEAREST, around)?;
    // The main tile of a monitor stands for the others.
    let has_rows = |&index: &usize| {
        let target = adapter.target_by_id(paths[index].connector_id);
        !target.is_ok_and(|t| t.is_further_tile() && whole_modes(t, &paths).is_some())
    };
    let sets = (0..paths.len()).filter(has_rows).map(|index| {
        let pivot = around == (records::PIVOT_TARGET, paths[index].connector_id);
        Sets::new(adapter, &heads, &paths, index, &answer, pivot, detail)
    });
    let refusal = answer.reason.as_ref();
    let refusal = refusal.map(|reason| Refusal::new(adapter, &paths, reason, &answer));
    Ok(Modes {
        identity: adapter.identity.clone(),
        verdict: refusal.is_none().into(),
        connectors: match refusal {
            None => sets.collect::<Result<_>>()?,
            Some(_) => Vec::new(),
        },
        refusal: refusal.transpose()?,
        notes: notes(adapter, &paths)?,
        all,
    })
}

/// Returns the first few of `heads`, and the number of the others.
fn some_of(heads: &[&String]) -> String {
    let (named, others) = heads.split_at(heads.len().min(MAX_NAMED));
    match others.len() {
        0 => join(named, " "),
        count => format!("{} and {count} more", join(named, " ")),
    }
}

impl question::Answer for Modes {
    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn outcome(&self) -> Outcome {
        let all = self.connectors.iter().flat_map(|sets| &sets.modes);
        let working = all.clone().filter(|candidate| candidate.works());
        let offers = Vec::from_iter(working.map(|candidate| candidate.head.clone()));
        let refusal = self.refusal.as_ref();
        Outcome {
            verdict: self.verdict,
            suggestion: refusal.map_or(Vec::new(), |refusal| refusal.nearest().1.to_vec()),
            merit: offers.len() as u64,
            summary: match refusal {
                Some(_) => self.verdict.to_string(),
                None => format!("{} of {} modes work", offers.len(), all.count()),
            },
            cause: refusal.map(|refusal| refusal.reason().summary(None)),
            offers,
        }
    }

    fn contrast(own: &Outcome, other: &Outcome) -> String {
        let only = |verdict: Verdict, a: &Outcome, b: &Outcome| {
            let heads = Vec::from_iter(a.offers.iter().filter(|head| !b.offers.contains(head)));
            (!heads.is_empty()).then(|| format!("{verdict} to {}", some_of(&heads)))
        };
        let changes = [
            only(Verdict::Yes, other, own),
            only(Verdict::No, own, other),
        ];
        join(changes.into_iter().flatten(), "; ")
    }

    fn merge(worst: Self, mut best: Self, survey: &Survey) -> Self {
        let mut worst_sets = worst.connectors.into_iter();
        for sets in &mut best.connectors {
            sets.merge(worst_sets.next(), survey);
        }
        match &mut best.refusal {
            Some(refusal) => refusal.set_nearest(worst.refusal),
            None => best.refusal = worst.refusal,
        }
        best.verdict = survey.verdict;
        best
    }

    fn withdraw_suggestion(&mut self) {
        if let Some(refusal) = &mut self.refusal {
            refusal.set_nearest(None);
        }
    }

    fn draw_verdict(&self, page: &mut Page) {
        let style = self.verdict.style();
        match &self.refusal {
            Some(refusal) if self.verdict == Verdict::No => {
                page.headline(style, "No", "no modes light every monitor with these pins");
                refusal.draw(page);
            }
            Some(refusal) => {
                let text = "whether any modes light every monitor with these pins";
                page.headline(style, self.verdict.headline(), text);
                refusal.draw_nearest("At least", page);
            }
            None if self.connectors.is_empty() => page.line("There is no monitor to light."),
            None => self.draw_table(page),
        }
    }

    fn draw_figures(&self, page: &mut Page) {
        self.notes.iter().for_each(|note| page.field("Note", note));
        let refusal = self.refusal.iter().filter(|_| self.verdict == Verdict::No);
        Bar::draw_all(&Usage::bars(refusal.map(Refusal::reason)), page);
    }
}

impl Modes {
    fn draw_table(&self, page: &mut Page) {
        let headings = [
            "CONNECTOR",
            "MODE",
            "?>PIXEL CLOCK",
            "?>BANDWIDTH",
            "?ENCODING",
            "!WORKS",
            "WHY NOT",
        ];
        let rows = self.connectors.iter().flat_map(|sets| sets.rows(self.all));
        Table::new(headings, rows).draw(page);
        let mut modes = self.connectors.iter().flat_map(|sets| &sets.modes);
        if modes.any(|candidate| candidate.mode.preferred) {
            page.line("* the monitor's own favourite");
        }
        let shortened = self.connectors.iter().filter(|_| !self.all);
        let others = self.connectors.iter().flat_map(Sets::others);
        for line in shortened.filter_map(Sets::rest).chain(others) {
            page.line(line);
        }
    }
}
