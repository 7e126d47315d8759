// SPDX-License-Identifier: GPL-2.0

//! `modes`: what works beside some pins, and what rules out the rest.

use super::{
    check::notes,
    parts::{bits, Mode, Usage},
    verdict::Refusal,
};
use crate::{
    adapter::{signals, Adapter, Answer, Identity},
    head::{self, Head, Pivot},
    output::{join, Report, Table},
};
use anyhow::{ensure, Result};
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    network::{Format, Member, Rotation, Scaling, Set, Signal},
    query::records::{self, Path, QUERY_ENUMERATE, QUERY_NEAREST},
};

#[derive(Serialize)]
struct Candidate {
    #[serde(flatten)]
    mode: Mode,
    works: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Usage>,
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
}

fn names<T: Member + Display>(mask: u32) -> Vec<String> {
    let choices = Set::<T>::from_bits(mask as u16).iter();
    choices.map(|choice| choice.to_string()).collect()
}

/// Judges one more pin on the path at `index`.
fn ruled_out(
    adapter: &Adapter,
    paths: &[Path],
    index: usize,
    signal: Signal,
) -> Result<Option<Usage>> {
    let mut trial = paths.to_vec();
    trial[index].pin_timing(signal);
    let reason = adapter.query(&trial, 0)?.reason;
    reason.map(|r| Usage::new(adapter, &r)).transpose()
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
            Ok(Candidate {
                mode: Mode::new(target, signal, bits(path)),
                works,
                reason: match works {
                    true => None,
                    false => ruled_out(adapter, paths, index, signal)?,
                },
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

    fn rows(&self) -> Vec<[String; 6]> {
        let row = |candidate: &Candidate| {
            let (works, remark) = match &candidate.reason {
                _ if candidate.works && self.pinned => ("pinned", ""),
                _ if candidate.works => ("yes", ""),
                Some(reason) => ("no", reason.message.as_str()),
                None => ("no", "another monitor of its source lacks it"),
            };
            let mode = &candidate.mode;
            let label = format!("{}{}", mode.mode, if mode.preferred { " *" } else { "" });
            let name = self.connector.clone();
            [
                name,
                label,
                mode.clock(),
                mode.bandwidth(),
                works.into(),
                remark.into(),
            ]
        };
        match self.modes.is_empty() {
            true => vec![[&self.connector, "(pivot)", "", "", "", ""].map(String::from)],
            false => self.modes.iter().map(row).collect(),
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
        let (size, scaling) = (records::PIN_SIZE, records::PIN_SCALING);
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

pub fn modes(adapter: &Adapter, pins: &[Head], pivot: Option<&Pivot>) -> Result<impl Report> {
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
    let refusal = refusal.map(|reason| Refusal::new(adapter, &paths, reason, &answer.suggestion));
    Ok(Modes {
        identity: adapter.identity.clone(),
        works: refusal.is_none(),
        connectors: match refusal {
            None => sets.collect::<Result<_>>()?,
            Some(_) => Vec::new(),
        },
        refusal: refusal.transpose()?,
        notes: notes(adapter, &paths)?,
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
                "WORKS",
                "WHY NOT",
            ];
            Table::new(headings, self.connectors.iter().flat_map(Sets::rows)).fmt(f)?;
            if self
                .connectors
                .iter()
                .flat_map(|sets| &sets.modes)
                .any(|m| m.mode.preferred)
            {
                writeln!(f, "* the monitor's own favourite")?;
            }
        }
        for line in self.connectors.iter().flat_map(Sets::others) {
            writeln!(f, "{line}")?;
        }
        self.notes
            .iter()
            .try_for_each(|note| writeln!(f, "Note: {note}"))
    }
}
