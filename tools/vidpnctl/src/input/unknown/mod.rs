// SPDX-License-Identifier: GPL-2.0

//! The facts that a description leaves open, and the ways that each may be.
//!
//! Only `vidpnctl` knows these. The driver is given one of the ways.

mod keys;

pub use self::keys::{Open, OpenKeys, ASSUME, FASTEST, MAX_WIRINGS, SLOWEST, UNKNOWN, UNLIMITED};

use serde_json::{json, Value};
use vidpn_model::{
    description::{Description, Error, LinkKey, Name, TargetKey},
    network::Standard,
};

/// What is not known.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Link(Name),
    /// The socket of the target with this index.
    Socket(usize),
    /// Which link the target with this index is on.
    Wiring(usize),
}

/// One way that a part may be. It has a value for each key that may differ.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Way {
    standard: Option<Standard>,
    lanes: Option<u8>,
    dsc: Option<bool>,
    link: Option<Name>,
}

impl Way {
    /// Returns its keys and values, as a description has them.
    pub fn values(&self) -> Vec<(&'static str, Value)> {
        let values = [
            ("standard", self.standard.map(|s| json!(s.name()))),
            ("lanes", self.lanes.map(Value::from)),
            ("dsc", self.dsc.map(Value::from)),
            ("link", self.link.map(|name| json!(name.as_str()))),
        ];
        let given = values.into_iter();
        given.filter_map(|(key, v)| Some((key, v?))).collect()
    }

    /// Returns it in words, such as `DP 1.4 with 2 lanes and DSC`.
    pub fn words(&self) -> String {
        let lanes = self.lanes.map(|lanes| match lanes {
            1 => "1 lane".to_owned(),
            _ => format!("{lanes} lanes"),
        });
        let dsc = self.dsc.filter(|&dsc| dsc).map(|_| "DSC".to_owned());
        let extras = Vec::from_iter(lanes.into_iter().chain(dsc)).join(" and ");
        match (self.standard, self.link) {
            (Some(standard), _) if !extras.is_empty() => format!("{standard} with {extras}"),
            (Some(standard), _) => standard.to_string(),
            (None, link) => crate::output::join(link, ""),
        }
    }
}

/// A part of an adapter that may be several ways.
pub struct Unknown {
    pub part: Part,
    /// For a link or a socket, the first carries least and the last most.
    pub ways: Vec<Way>,
    /// Whether the description says that it is unknown. Otherwise it only says nothing of it.
    is_written: bool,
    /// For a socket that may compress, a name that no link has.
    cable: Option<Name>,
}

fn set_link(to: &mut Description, name: &str, way: Way) -> Result<(), Error> {
    let standard = way.standard.map_or("", Standard::name);
    let lanes = way.lanes.map(|lanes| lanes.to_string());
    let dsc = if way.dsc == Some(true) { "1" } else { "0" };
    to.set_link(name, LinkKey::Standard, standard)?;
    to.set_link(name, LinkKey::Lanes, &lanes.unwrap_or_default())?;
    to.set_link(name, LinkKey::Dsc, dsc)
}

/// Sets a target's socket. Only a link compresses, so one with DSC becomes the link `cable`.
fn set_socket(
    to: &mut Description,
    index: usize,
    way: Way,
    cable: Option<Name>,
) -> Result<(), Error> {
    let mut standard = way.standard.map_or("", Standard::name);
    if let Some(cable) = cable {
        to.remove_link(cable);
        to.set_target(index, TargetKey::Link, "")?;
        if way.dsc == Some(true) {
            to.add_link(cable.as_str())?;
            set_link(to, cable.as_str(), way)?;
            to.set_target(index, TargetKey::Link, cable.as_str())?;
            standard = "";
        }
    }
    to.set_target(index, TargetKey::Standard, standard)
}

impl Unknown {
    /// Returns the way that is taken where only one adapter can be.
    fn assumed(&self, is_fastest: bool) -> usize {
        match self.part {
            Part::Link(_) | Part::Socket(_) if is_fastest => self.ways.len() - 1,
            _ => 0,
        }
    }

    /// Says what the description has in its place. `connector` names a target.
    fn stand_in(&self, is_fastest: bool, connector: impl Fn(usize) -> String) -> String {
        let part = match self.part {
            Part::Link(name) => format!("link {name}"),
            Part::Socket(index) => format!("the socket of {}", connector(index)),
            Part::Wiring(index) => format!("the link of {}", connector(index)),
        };
        if self.is_written {
            let way = self.ways[self.assumed(is_fastest)].words();
            format!("{part} is unknown, and is taken as {way}")
        } else {
            format!("{part} has no standard, so anything fits on it")
        }
    }

    /// Makes `to` describe one of the ways, in place of any other.
    pub fn choose(&self, way: usize, to: &mut Description) -> Result<(), Error> {
        let way = self.ways[way];
        match self.part {
            Part::Link(name) => set_link(to, name.as_str(), way),
            Part::Socket(index) => set_socket(to, index, way, self.cable),
            Part::Wiring(index) => to.set_target(index, TargetKey::Link, &way.words()),
        }
    }
}
