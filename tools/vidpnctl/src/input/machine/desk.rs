// SPDX-License-Identifier: GPL-2.0

//! The monitors of a machine, and the links that they are on.

use crate::{
    input::{driver::Driver, edid::serials::Anonymiser, spelling, unknown::MAX_WIRINGS},
    output::{one_line, warn},
};
use anyhow::{ensure, Result};
use vidpn_model::{
    description::{LinkKey, TargetKey},
    monitor::{edid, Request},
    network::{ConnectorKind, Standard, MAX_LINKS, MAX_TARGETS},
    standards::Tables,
};

/// The value of a key, as far as it is known.
#[derive(Clone, PartialEq)]
pub enum Fact {
    Unknown,
    /// The standard of what limits nothing.
    Unlimited,
    Switch(bool),
    Number(u32),
    Text(String),
    /// One of several.
    OneOf(Vec<Fact>),
    /// All of a list.
    All(Vec<Fact>),
}

impl From<u32> for Fact {
    fn from(number: u32) -> Self {
        Self::Number(number)
    }
}

impl From<u8> for Fact {
    fn from(number: u8) -> Self {
        Self::Number(number.into())
    }
}

impl From<Standard> for Fact {
    fn from(standard: Standard) -> Self {
        Self::Text(standard.name().into())
    }
}

impl<T: Into<Fact>> From<Vec<T>> for Fact {
    fn from(values: Vec<T>) -> Self {
        match <[T; 1]>::try_from(values) {
            Ok([only]) => only.into(),
            Err(values) => Self::OneOf(values.into_iter().map(T::into).collect()),
        }
    }
}

/// Keys of a link or a target, with their values.
pub type Keys<K> = Vec<(K, Fact)>;

/// A dock, or the cable of one DisplayPort monitor.
#[derive(Clone)]
pub struct Link {
    /// The monitors on one link have it under the same name.
    pub name: String,
    /// Where its keys come from, and what to check.
    pub remark: &'static str,
    pub keys: Keys<LinkKey>,
}

impl Link {
    pub fn unknown_cable(name: &str, remark: &'static str) -> Self {
        Self {
            name: name.to_owned(),
            remark,
            keys: vec![(LinkKey::Standard, Fact::Unknown)],
        }
    }

    /// Returns a dock of which only the `place` is known.
    pub fn unknown_dock(place: &str, remark: &'static str) -> Self {
        let mut link = Self::unknown_cable(&format!("dock-{place}"), remark);
        link.keys.push((LinkKey::Mst, Fact::Switch(true)));
        link
    }
}

/// A connected monitor, and what is known of the way to it.
#[derive(Default)]
pub struct Monitor {
    pub connector: Option<String>,
    pub kind: Option<ConnectorKind>,
    /// The name of its card's driver.
    pub driver: Option<String>,
    /// Empty if it has none. It then has `modes`.
    pub edid: Vec<u8>,
    pub modes: Vec<Request>,
    /// The links that it may be on. If only one can be written, that is the first.
    pub links: Vec<Link>,
    pub keys: Keys<TargetKey>,
}

impl Monitor {
    pub fn new(connector: Option<&str>, edid: Vec<u8>, modes: Vec<Request>) -> Self {
        if let Some(name) = connector.filter(|name| !spelling::is_connector(name)) {
            let name = one_line(format_args!("{name:.40}"));
            warn(format_args!(
                "leaving out the name \"{name}\", which no connector can have"
            ));
        }
        Self {
            connector: connector
                .filter(|name| spelling::is_connector(name))
                .map(String::from),
            kind: connector.and_then(spelling::kind_of),
            edid,
            modes,
            ..Self::default()
        }
    }

    /// Returns the byte of its EDID that tells the kind of its input.
    fn input(&self) -> Option<u8> {
        self.edid.get(20).copied()
    }

    fn has_analogue_input(&self) -> bool {
        self.input().is_some_and(|input| input & 0x80 == 0)
    }

    pub fn has_dp_input(&self) -> bool {
        self.input().is_some_and(|input| input & 0x8f == 0x85)
    }

    pub fn has_hdmi_input(&self) -> bool {
        let repaired = edid::repair(&self.edid).ok();
        let receiver = repaired.and_then(|edid| edid::receiver(&edid.bytes, &Tables).ok());
        receiver.is_some_and(|receiver| receiver.input.hdmi.is_some())
    }

    /// Returns whether it is on HDMI, or on a digital socket whose kind no name tells.
    pub fn may_be_on_hdmi(&self) -> bool {
        match self.kind {
            Some(kind) => kind == ConnectorKind::HdmiA,
            None => !self.has_analogue_input(),
        }
    }

    /// Returns whether it is on DisplayPort, or may be as far as its name and its EDID tell.
    pub fn may_be_on_dp(&self) -> bool {
        match self.kind {
            Some(kind) => kind == ConnectorKind::DisplayPort,
            None => !self.has_analogue_input() && !self.has_hdmi_input(),
        }
    }

    /// Notes that it is on a socket whose standard nothing tells.
    pub fn set_unknown_socket(&mut self) {
        self.keys.push((TargetKey::Standard, Fact::Unknown));
    }

    pub fn is_unplugged(&self) -> bool {
        self.keys
            .contains(&(TargetKey::Connected, Fact::Switch(false)))
    }

    fn is_built_in(&self) -> bool {
        use ConnectorKind::*;

        matches!(self.kind, Some(Edp | Lvds | Dsi))
    }
}

/// The connected monitors of a machine, as a description can have them.
pub struct Desk {
    pub monitors: Vec<Monitor>,
    /// The rest of the adapter, if a dump tells it. The empty connectors are then among `monitors`.
    pub replay: Option<super::replay::Replay>,
}

/// Returns a name that a link may have, and that is not `taken`.
fn link_name(wanted: &str, taken: &[String]) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let plain = wanted.replace(|c| !is_plain(c), "-").to_lowercase();
    let numbered = (2..).map(|number| format!("{plain:.28}-{number}"));
    let mut names = [format!("{plain:.32}")].into_iter().chain(numbered);
    names.find(|name| !taken.contains(name)).unwrap_or_default()
}

impl Desk {
    /// Gives the connectors and the links names of their own, and takes out the serial numbers.
    pub fn new(monitors: Vec<Monitor>) -> Result<Self> {
        let count = monitors.len();
        ensure!(
            count <= MAX_TARGETS,
            "there are {count} monitors, and a description has at most {MAX_TARGETS}; choose a card with --device"
        );
        let mut desk = Self {
            monitors,
            replay: None,
        };
        desk.limit_choices();
        desk.name_links();
        let mut anonymiser = Anonymiser::default();
        let mut taken = Vec::new();
        for monitor in &mut desk.monitors {
            let name = monitor.connector.as_deref().map(str::to_lowercase);
            monitor.connector.take_if(|_| taken.contains(&name));
            taken.push(name);
            if !monitor.edid.is_empty() {
                monitor.edid = anonymiser.next(&monitor.edid)?;
            }
        }
        Ok(desk)
    }

    /// Returns each link once.
    pub fn links(&self) -> Vec<&Link> {
        let mut links: Vec<&Link> = Vec::new();
        for link in self.monitors.iter().flat_map(|monitor| &monitor.links) {
            if links.iter().all(|known| known.name != link.name) {
                links.push(link);
            }
        }
        links
    }

    /// Returns the driver that all the monitors have, if it has a preset. A laptop's panel may be on
    /// another card, and no link limits it.
    pub fn driver(&self) -> Option<Driver> {
        let rank = |monitor: &Monitor| (!monitor.is_unplugged(), !monitor.is_built_in());
        let best = self.monitors.iter().map(rank).max()?;
        let counts = |monitor: &&Monitor| rank(monitor) == best;
        let mut names = self.monitors.iter().filter(counts).map(|m| &m.driver);
        let first = names.next()?;
        Driver::from_name(
            first
                .as_deref()
                .filter(|_| names.all(|name| name == first))?,
        )
    }

    /// Puts the last monitors on the first of their links, until a description holds the rest.
    fn limit_choices(&mut self) {
        loop {
            let counts = self.monitors.iter().map(|m| m.links.len().max(1));
            let wirings = counts.fold(1, usize::saturating_mul);
            if wirings <= MAX_WIRINGS && self.links().len() <= MAX_LINKS {
                return;
            }
            let Some(monitor) = self.monitors.iter_mut().rfind(|m| m.links.len() > 1) else {
                return;
            };
            monitor.links.truncate(1);
            warn(format_args!(
                "cannot tell the link of {}; correct it if it is not {}",
                monitor.connector.as_deref().unwrap_or("a monitor"),
                link_name(&monitor.links[0].name, &[])
            ));
        }
    }

    fn name_links(&mut self) {
        let wanted = Vec::from_iter(self.links().iter().map(|link| link.name.clone()));
        let mut names = Vec::new();
        for name in &wanted {
            names.push(link_name(name, &names));
        }
        for link in self.monitors.iter_mut().flat_map(|m| &mut m.links) {
            let index = wanted.iter().position(|name| *name == link.name);
            link.name.clone_from(&names[index.unwrap_or_default()]);
        }
    }
}
