// SPDX-License-Identifier: GPL-2.0

//! `modes`: what works beside some pins, and what rules out the rest.

use super::options::{choose_adapter, Global, Offline, HEADS};
use crate::{
    backend::adapter::{signals, Adapter, Answer, Identity},
    input::head::{self, Head, Pivot},
    output::{
        configuration::notes,
        join,
        link::Encoding,
        parts::{Mode, Usage},
        refusal::Refusal,
        Report, Table,
    },
};
use anyhow::{ensure, Result};
use clap::Args;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    network::{Format, Member, Remedy, Rotation, Scaling, Set, Signal},
    query::records::{self, Path, QUERY_ENUMERATE, QUERY_NEAREST},
};

/// A monitor with more modes than this gets rows for its main ones only.
const MAX_ROWS: usize = 12;

/// The most of those rows that its preferred size takes.
const MAX_RATES: usize = 8;

/// List the modes that work with every monitor lit, and what rules out the rest
#[derive(Args)]
#[command(after_help = format!("{HEADS}

Examples:
  vidpnctl modes
  vidpnctl modes --pin DP-1=2560x1440@100
  vidpnctl modes --pin DP-1=off --pin DP-2=1920x1080,scaling=any"))]
pub struct Options {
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
    offline: Offline,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    let (adapter, pins) = choose_adapter(global, &options.offline, &options.pin, false)?;
    global.print(modes(&adapter, &pins, options.pivot.as_ref(), options.all)?)
}

#[derive(Serialize)]
struct Candidate {
    #[serde(flatten)]
    mode: Mode,
    works: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Usage>,
    #[serde(skip)]
    remedy: Option<Remedy>,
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
struct Modes {
    #[serde(flatten)]
    identity: Identity,
    works: bool,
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
    trial[index].pin_timing(signal);
    adapter.query(&trial, 0)
}

impl Sets {
    fn new(
        adapter: &Adapter,
        paths: &[Path],
        index: usize,
        answer: &Answer,
        pivot: bool,
    ) -> Result<Self> {
        let path = &paths[index];
        let target = adapter.target_by_id(path.connector_id)?;
        let pinned = path.pinned().ok().and_then(|pins| pins.signal);
        let working = signals(&answer.target_modes, target.id);
        let offered = match pinned {
            Some(signal) => vec![signal],
            None if pivot => Vec::new(),
            None if target.modes.is_empty() => working.clone(),
            None => target.modes.clone(),
        };
        let candidate = |signal: Signal| {
            let works = working.contains(&signal);
            // Only a standard brings a choice of encodings, which takes a question of its own.
            let trial = if !works || target.has_standard() {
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
                mode: Mode::new(target, signal, sent.filter(|_| works), path.bpc),
                works,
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
                .find(|&index| self.modes[index].works)
                .or(same.next())
        };
        let native = all()
            .filter(|&index| size(index) == size(0))
            .take(MAX_RATES);
        let bests = all().filter(|&index| best(size(index)) == Some(index));
        let first_working = all().find(|&index| self.modes[index].works);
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
            (all + 1, working + usize::from(mode.works))
        });
        let name = &self.connector;
        (count > 0).then(|| {
            format!("{name} has {count} more modes, of which {working} work; --all lists them")
        })
    }

    fn rows(&self, all: bool) -> Vec<[String; 7]> {
        let row = |(candidate, _): (&Candidate, bool)| {
            let (works, remark) = match &candidate.reason {
                _ if candidate.works && self.pinned => ("pinned", String::new()),
                _ if candidate.works => ("yes", String::new()),
                Some(reason) => ("no", reason.summary(candidate.remedy)),
                None => ("no", "another monitor of its source lacks it".into()),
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
                works.into(),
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

pub fn modes(
    adapter: &Adapter,
    pins: &[Head],
    pivot: Option<&Pivot>,
    all: bool,
) -> Result<impl Report> {
    let mut heads = pins.to_vec();
    for target in adapter
        .targets
        .iter()
        .filter(|target| target.is_connected())
    {
        if !pins
            .iter()
            .any(|pin| pin.connector.eq_ignore_ascii_case(&target.name))
        {
            heads.push(Head::desktop(&target.name));
        }
    }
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
    let sets = (0..paths.len()).map(|index| {
        let pivot = around == (records::PIVOT_TARGET, paths[index].connector_id);
        Sets::new(adapter, &paths, index, &answer, pivot)
    });
    let refusal = answer.reason.as_ref();
    let refusal = refusal.map(|reason| Refusal::new(adapter, &paths, reason, &answer));
    Ok(Modes {
        identity: adapter.identity.clone(),
        works: refusal.is_none(),
        connectors: match refusal {
            None => sets.collect::<Result<_>>()?,
            Some(_) => Vec::new(),
        },
        refusal: refusal.transpose()?,
        notes: notes(adapter, &paths)?,
        all,
    })
}

impl Report for Modes {
    fn is_yes(&self) -> bool {
        self.works
    }
}

impl Display for Modes {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(refusal) = &self.refusal {
            write!(
                f,
                "No modes light every monitor with these pins.\n{refusal}"
            )?;
        } else if self.connectors.is_empty() {
            writeln!(f, "There is no monitor to light.")?;
        } else {
            let headings = [
                "CONNECTOR",
                "MODE",
                ">PIXEL CLOCK",
                ">BANDWIDTH",
                "ENCODING",
                "WORKS",
                "WHY NOT",
            ];
            Table::new(
                headings,
                self.connectors.iter().flat_map(|sets| sets.rows(self.all)),
            )
            .fmt(f)?;
            if self
                .connectors
                .iter()
                .flat_map(|sets| &sets.modes)
                .any(|m| m.mode.preferred)
            {
                writeln!(f, "* the monitor's own favourite")?;
            }
        }
        let rest = self
            .connectors
            .iter()
            .filter(|_| !self.all)
            .filter_map(Sets::rest);
        for line in rest.chain(self.connectors.iter().flat_map(Sets::others)) {
            writeln!(f, "{line}")?;
        }
        self.notes
            .iter()
            .try_for_each(|note| writeln!(f, "Note: {note}"))
    }
}
