// SPDX-License-Identifier: GPL-2.0

//! The keys that a description leaves open, and the unknown parts that follow from them.

use super::{Part, Unknown, Way};
use crate::input::description::Checked;
use anyhow::{ensure, Result};
use vidpn_model::{
    description::{Blueprint, Description, Error, FileKey, LinkKey, Name},
    monitor::edid,
    network::{ConnectorKind, HdmiInput, Link, LinkId, Standard, Target, MAX_LANES},
    standards::Tables,
};

/// The value of a key that may have any of its usual values.
pub const UNKNOWN: &str = "unknown";

/// The standard of a link or a socket that truly limits nothing.
pub const UNLIMITED: &str = "unlimited";

/// The key that says which way an adapter takes for each unknown link and socket, and its values.
pub const ASSUME: &str = "assume";
pub const SLOWEST: &str = "slowest";
pub const FASTEST: &str = "fastest";

/// The most ways in which the targets may be on their links, all together.
pub const MAX_WIRINGS: usize = 256;

// What an unknown link or socket may be, slowest first. Anything slower is a fault, not a product.
const DISPLAYPORT: &[Standard] = &[
    Standard::Dp12,
    Standard::Dp14,
    Standard::Uhbr10,
    Standard::Uhbr13,
    Standard::Uhbr20,
];
const HDMI: &[Standard] = &[Standard::Hdmi14, Standard::Hdmi20, Standard::Hdmi21];
const LANES: &[u8] = &[2, MAX_LANES];

/// What a description gives for a key in place of one value.
#[derive(Clone)]
pub enum Open {
    Unknown,
    Unlimited,
    /// It has one of these values, each in the driver's form.
    OneOf(Vec<String>),
}

/// The open keys of a description that is being read.
#[derive(Default)]
pub struct OpenKeys(Vec<(Part, &'static str, Open)>);

/// Returns the standards that `names` stand for, slowest first.
fn standards(names: &[String]) -> Vec<Standard> {
    let mut all = Standard::ALL.to_vec();
    all.retain(|standard| names.iter().any(|name| name == standard.name()));
    all.sort_by_key(|standard| standard.lane_mbps());
    all
}

fn sorted<T: Ord>(values: impl Iterator<Item = T>) -> Vec<T> {
    Vec::from_iter(std::collections::BTreeSet::from_iter(values))
}

fn hdmi_input(adapter: &Blueprint, index: usize) -> Option<HdmiInput> {
    let monitor = adapter.monitors[index].as_ref()?;
    edid::receiver(&monitor.edid, &Tables).ok()?.input.hdmi
}

/// Returns whether nothing is said of the speed of the socket of `target`.
fn is_bare(target: &Target) -> bool {
    target.port.is_none()
        && target.max_pixel_clock_khz == Target::new(target.kind).max_pixel_clock_khz
}

/// Returns whether `target` is a real machine's HDMI socket, of which nothing is said.
fn is_bare_hdmi(target: &Target) -> bool {
    target.kind == ConnectorKind::HdmiA && target.link.is_none() && is_bare(target)
}

/// Returns a name for a link of one target's own: its connector's, if a link can have that.
fn cable_name(checked: &Checked, index: usize) -> Option<Name> {
    let own = checked.connectors[index]
        .iter()
        .map(|own| own.to_lowercase());
    let numbered = (0..).map(|number| format!("socket-{index}-{number}"));
    let mut names = own.chain(numbered).filter_map(|name| Name::new(&name).ok());
    names.find(|name| !checked.adapter.links.contains(name))
}

impl OpenKeys {
    /// Notes an open key. Returns a value with which the rest of the description can be checked, if
    /// the key needs one.
    pub fn add(&mut self, part: Part, key: &'static str, open: Open) -> Result<Option<String>> {
        let value = match (&open, key, part) {
            (Open::OneOf(names), "standard", _) => {
                let all = standards(names);
                ensure!(
                    all.iter().all(|other| other.is_hdmi() == all[0].is_hdmi()),
                    "expected standards of DisplayPort or of HDMI, not of both"
                );
                all.last().map(Standard::to_string)
            }
            (Open::OneOf(values), ..) => values.first().cloned(),
            (Open::Unknown, "standard", Part::Link(_)) => Some(Standard::Dp14.to_string()),
            _ => None,
        };
        self.0.push((part, key, open));
        let wirings = self.0.iter().map(|open| match open {
            (Part::Wiring(_), _, Open::OneOf(links)) => links.len(),
            _ => 1,
        });
        ensure!(
            wirings.fold(1, usize::saturating_mul) <= MAX_WIRINGS,
            "expected at most {MAX_WIRINGS} ways for the targets to be on their links"
        );
        Ok(value)
    }

    fn get(&self, part: Part, key: &str) -> Option<&Open> {
        let found = self.0.iter().find(|open| open.0 == part && open.1 == key);
        found.map(|(.., open)| open)
    }

    /// Returns whether some target may be on the link called `name`, among others.
    pub fn may_use(&self, name: Name) -> bool {
        self.0.iter().any(|open| match open {
            (Part::Wiring(_), _, Open::OneOf(links)) => links.contains(&name.to_string()),
            _ => false,
        })
    }

    fn link(&self, from: &Description, adapter: &Blueprint, index: usize) -> Option<Unknown> {
        let name = adapter.links[index];
        let part = Part::Link(name);
        let caps = &adapter.capabilities;
        let link = caps.links[index];
        let on_it = |target: &&Target| target.link == Some(LinkId(index as u8));
        let kinds = Vec::from_iter(caps.targets.iter().filter(on_it).map(|t| t.kind));
        let is_mst = link.transport.is_some_and(|transport| transport.mst);
        let is_hdmi = kinds == [ConnectorKind::HdmiA] && !is_mst && !self.may_use(name);

        let is_bare = link == Link::default();
        let usual = if is_hdmi { HDMI } else { DISPLAYPORT };
        let (standards, is_unknown) = match self.get(part, "standard") {
            Some(Open::Unlimited) => return None,
            Some(Open::Unknown) => (usual.to_vec(), true),
            Some(Open::OneOf(names)) => (standards(names), false),
            None if is_bare => (usual.to_vec(), true),
            None => (vec![link.transport?.standard], false),
        };
        // A key that is left out of an unknown link is unknown too.
        let is_open = |key: LinkKey| {
            let mut value = String::new();
            let _ = from.show_link(name, key, &mut value);
            self.get(part, key.name()).is_some() || (is_unknown && value.is_empty())
        };
        let lanes = match self.get(part, "lanes") {
            Some(Open::OneOf(lanes)) => sorted(lanes.iter().flat_map(|lanes| lanes.parse())),
            _ if is_open(LinkKey::Lanes) => LANES.to_vec(),
            _ => vec![link.transport?.lanes],
        };
        let dsc = match self.get(part, "dsc") {
            Some(Open::OneOf(values)) => sorted(values.iter().map(|value| value == "1")),
            _ if is_open(LinkKey::Dsc) => vec![false, true],
            _ => vec![link.transport?.dsc],
        };

        let mut ways = Vec::new();
        for standard in standards {
            for (&lanes, &dsc) in lanes.iter().flat_map(|n| dsc.iter().map(move |d| (n, d))) {
                let way = Way {
                    standard: Some(standard),
                    lanes: Some(lanes).filter(|_| !standard.is_hdmi()),
                    dsc: Some(dsc && standard.has_dsc()),
                    link: None,
                };
                if !ways.contains(&way) {
                    ways.push(way);
                }
            }
        }
        Some(Unknown {
            part,
            ways,
            is_written: !is_bare,
            cable: None,
        })
    }

    /// Returns whether `target` is on a DisplayPort link, and says nothing of its own socket.
    fn has_bare_converter(&self, checked: &Checked, target: &Target) -> bool {
        let link = |id: LinkId| self.link(&checked.description, &checked.adapter, id.into());
        let standard = target
            .link
            .and_then(link)
            .and_then(|link| link.ways[0].standard);
        standard.is_some_and(|standard| !standard.is_hdmi()) && is_bare(target)
    }

    fn socket(&self, checked: &Checked, index: usize) -> Option<Unknown> {
        let adapter = &checked.adapter;
        let has_edid = !checked.description.file(index, FileKey::Edid).is_empty();
        // `describe` gives each target its connector and its EDID.
        let is_real = has_edid && checked.connectors[index].is_some();
        let part = Part::Socket(index);
        let target = &adapter.capabilities.targets[index];
        let open = self.get(part, "standard");
        let input = hdmi_input(adapter, index);
        let is_hdmi = target.kind == ConnectorKind::HdmiA || input.is_some();
        let standards = match open {
            Some(Open::OneOf(names)) => standards(names),
            Some(Open::Unknown) if is_hdmi => HDMI.to_vec(),
            Some(Open::Unknown) => DISPLAYPORT.to_vec(),
            None if is_real && is_bare_hdmi(target) => HDMI.to_vec(),
            None if has_edid && is_hdmi && self.has_bare_converter(checked, target) => {
                HDMI.to_vec()
            }
            _ => return None,
        };
        // A monitor that is given by its modes may have anything, and an EDID says what it has.
        let may_decode = !has_edid || input.is_some_and(|input| input.dsc_gbps != 0);
        let may_compress = standards == HDMI && target.link.is_none() && may_decode;
        let way = |standard, dsc| Way {
            standard: Some(standard),
            dsc: may_compress.then_some(dsc),
            ..Way::default()
        };
        let plain = standards.iter().map(|&standard| way(standard, false));
        let compressed = may_compress.then(|| way(Standard::Hdmi21, true));
        Some(Unknown {
            part,
            ways: plain.chain(compressed).collect(),
            is_written: open.is_some(),
            cable: cable_name(checked, index).filter(|_| may_compress),
        })
    }

    fn wiring(&self, index: usize) -> Option<Unknown> {
        let part = Part::Wiring(index);
        let Some(Open::OneOf(links)) = self.get(part, "link") else {
            return None;
        };
        let way = |link: &String| Way {
            link: Name::new(link).ok(),
            ..Way::default()
        };
        Some(Unknown {
            part,
            ways: links.iter().map(way).collect(),
            is_written: true,
            cable: None,
        })
    }

    /// Returns what is unknown of a description that has been checked with stand-ins for these keys.
    fn unknowns(&self, checked: &Checked) -> Vec<Unknown> {
        let from = &checked.description;
        let adapter = &checked.adapter;
        let is_used = |&index: &usize| {
            let targets = adapter.capabilities.targets_on(LinkId(index as u8));
            !targets.is_empty() || self.may_use(adapter.links[index])
        };
        let links = (0..adapter.links.len()).filter(is_used);
        let links = links.filter_map(|index| self.link(from, adapter, index));
        let targets = 0..checked.connectors.len();
        let wirings = targets.clone().filter_map(|index| self.wiring(index));
        let sockets = targets.filter_map(|index| self.socket(checked, index));
        let all = links.chain(wirings).chain(sockets);
        all.filter(|unknown| unknown.ways.len() > 1).collect()
    }
}

impl Checked {
    /// Finds the unknown parts, and gives those that are written as unknown their assumed way.
    pub fn leave_open(&mut self, keys: &OpenKeys) -> Result<(), Error> {
        self.unknowns = keys.unknowns(self);
        if self.unknowns.iter().any(|unknown| unknown.is_written) {
            for unknown in self.unknowns.iter().filter(|unknown| unknown.is_written) {
                unknown.choose(unknown.assumed(self.assumes_fastest), &mut self.description)?;
            }
            self.adapter = self.description.build(&Tables)?;
        }
        Ok(())
    }

    /// Returns what stands for each unknown part, for a command that can take only one adapter.
    pub fn stand_ins(&self) -> Vec<String> {
        let connector = |index: usize| {
            let given = self.connectors[index].clone();
            given.unwrap_or(format!("target {index}"))
        };
        let all = self.unknowns.iter();
        all.map(|unknown| unknown.stand_in(self.assumes_fastest, connector))
            .collect()
    }
}
