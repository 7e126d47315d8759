// SPDX-License-Identifier: GPL-2.0

//! The description of a virtual adapter: plain data, validated in one place.
//!
//! configfs and `vidpnctl --file` both use it, so a description means the same to both. Each value
//! has one form, and `vidpnctl` turns other spellings into that. A blank value stands for the
//! default, and a refused one changes nothing.

mod error;
mod fault;
mod link;
mod planes;
mod settings;
mod target;
mod value;

pub use self::{
    error::{
        Error,
        Place,
        Problem, //
    },
    fault::{
        EdidFault,
        Failures, //
    },
    link::LinkKey,
    settings::AdapterKey,
    target::{
        FileKey,
        TargetKey, //
    },
    value::{
        flag,
        flip_delay_ms,
        group,
        show,
        switch,
        Name, //
    },
};

use self::{
    link::LinkSettings,
    settings::Settings,
    target::TargetSettings, //
};
use crate::{
    monitor::{
        Blanking,
        Standards,
        VirtualMonitor, //
    },
    network::{
        prelude::*,
        CapabilityError,
        ListKind,
        Target,
        Transmitter,
        Transport,
        MAX_LINKS, //
    }, //
};
use core::fmt;

// The keys blamed for a mistake in the set of links or targets, and not in one of them.
const LINKS: &str = "links";
const TARGETS: &str = "targets";

const NO_TARGET: Problem = Problem::Requires("one or more, counted from 0 with no gap");
const EXISTS: Problem = Problem::Requires("each only once");

const DEFAULT_OVERLAYS_PER_SOURCE: u8 = 2;

/// A description that has been checked, with all that it takes to create the adapter.
#[derive(Debug)]
pub struct Blueprint {
    /// What it can do.
    pub capabilities: Capabilities,
    /// Whether it has a render node.
    pub render_node: bool,
    /// Which modes its connectors list, if the description says.
    pub mode_list: Option<ListKind>,
    /// Whether it has a writeback connector.
    pub writeback: bool,
    /// The names of its links, by id.
    pub links: KVec<Name>,
    /// The monitors that are plugged in, by target.
    pub monitors: KVec<Option<VirtualMonitor>>,
    /// How late flips are, by target.
    pub flip_delays_ms: [u32; MAX_TARGETS],
}

/// A virtual adapter as its user describes it, perhaps unfinished.
#[derive(Debug)]
pub struct Description {
    name: Name,
    settings: Settings,
    links: KVec<LinkSettings>,
    /// In order of index, perhaps with gaps.
    targets: KVec<TargetSettings>,
}

impl Description {
    /// Creates a description with no link or target.
    pub fn new(name: &str) -> Result<Self, Error> {
        Ok(Self {
            name: Name::new(name).map_err(|problem| problem.at(Place::Adapter, "name"))?,
            settings: Settings::new(),
            links: KVec::new(),
            targets: KVec::new(),
        })
    }

    /// Returns the adapter's name.
    pub fn name(&self) -> Name {
        self.name
    }

    /// Sets a key of the adapter.
    pub fn set(&mut self, key: AdapterKey, text: &str) -> Result<(), Error> {
        let result = self.settings.set(key, text);
        result.map_err(|problem| problem.at(Place::Adapter, key.name()))
    }

    /// Writes the value of a key of the adapter.
    pub fn show(&self, key: AdapterKey, out: &mut dyn fmt::Write) -> fmt::Result {
        self.settings.show(key, out)
    }

    /// Returns what the adapter does with its links.
    #[cfg_attr(CONFIG_RUST, allow(dead_code))]
    pub fn transmitter(&self) -> Transmitter {
        self.settings.caps.transmitter
    }

    /// Adds a link with no limits, and returns its name.
    pub fn add_link(&mut self, name: &str) -> Result<Name, Error> {
        let name = Name::new(name).map_err(|problem| problem.at(Place::Adapter, LINKS))?;
        if self.link_index(name).is_some() {
            return Err(EXISTS.at(Place::Link(name), LINKS));
        }
        if self.links.len() == MAX_LINKS {
            return Err(Problem::TooMany(MAX_LINKS, "links").at(Place::Link(name), LINKS));
        }
        self.links.push(LinkSettings::new(name), GFP_KERNEL)?;
        Ok(name)
    }

    /// Removes a link. The targets on it keep its name.
    pub fn remove_link(&mut self, name: Name) {
        self.links.retain(|link| link.name != name);
    }

    /// Returns the id that the link called `name` gets.
    pub fn link_index(&self, name: Name) -> Option<usize> {
        self.links.iter().position(|link| link.name == name)
    }

    fn link(&self, name: Name) -> Option<&LinkSettings> {
        self.links.iter().find(|link| link.name == name)
    }

    fn count_targets_on(&self, link: Name) -> usize {
        let links = self.targets.iter().filter_map(|target| target.link);
        links.filter(|&name| name == link).count()
    }

    /// Sets a key of a link.
    pub fn set_link(&mut self, name: &str, key: LinkKey, text: &str) -> Result<(), Error> {
        let name = Name::new(name).map_err(|problem| problem.at(Place::Adapter, LINKS))?;
        let link = self.links.iter_mut().find(|link| link.name == name);
        let result = link.map_or(Err(Problem::NoSuchLink(name)), |link| link.set(key, text));
        result.map_err(|problem| problem.at(Place::Link(name), key.name()))
    }

    /// Writes the value of a key of a link.
    pub fn show_link(&self, name: Name, key: LinkKey, out: &mut dyn fmt::Write) -> fmt::Result {
        self.link(name).map_or(Ok(()), |link| link.show(key, out))
    }

    /// Returns a running link once it has been trained as `text` says, such as `HBR2 x2`. A blank
    /// text gives `None`, which stands for the link as it is described.
    pub fn trained(&self, name: Name, text: &str) -> Result<Option<Transport>, Error> {
        let result = value::optional(text, |text| {
            let link = self.link(name).ok_or(Problem::NoSuchLink(name))?;
            link.trained(self.count_targets_on(name), text)
        });
        result.map_err(|problem| problem.at(Place::Link(name), "trained"))
    }

    /// Returns the timing of a target's modes that name none.
    pub fn plain_blanking(&self, index: usize) -> Blanking {
        let target = self.target(index).ok();
        let link = target.and_then(|target| self.link(target.link?)?.standard);
        Blanking::plain(link, target.and_then(|target| target.limits.port))
    }

    /// Adds a target with a connected monitor that has the usual modes.
    pub fn add_target(&mut self, index: usize) -> Result<(), Error> {
        let target = TargetSettings::new(index);
        if index >= MAX_TARGETS {
            return Err(target.error(TARGETS, Problem::TooMany(MAX_TARGETS, "targets")));
        }
        if self.target(index).is_ok() {
            return Err(target.error(TARGETS, EXISTS));
        }
        self.targets.push(target, GFP_KERNEL)?;
        self.targets.sort_unstable_by_key(|target| target.index);
        Ok(())
    }

    /// Removes a target. The others keep their indices.
    pub fn remove_target(&mut self, index: usize) {
        self.targets.retain(|target| target.index != index);
    }

    fn target(&self, index: usize) -> Result<&TargetSettings, Error> {
        let target = self.targets.iter().find(|target| target.index == index);
        target.ok_or(NO_TARGET.at(Place::Target(index), TARGETS))
    }

    fn target_mut(&mut self, index: usize) -> Result<&mut TargetSettings, Error> {
        let target = self.targets.iter_mut().find(|target| target.index == index);
        target.ok_or(NO_TARGET.at(Place::Target(index), TARGETS))
    }

    /// Sets a key of a target.
    pub fn set_target(&mut self, index: usize, key: TargetKey, text: &str) -> Result<(), Error> {
        let target = self.target_mut(index)?;
        let result = target.set(key, text);
        result.map_err(|problem| target.error(key.name(), problem))
    }

    /// Writes the value of a key of a target.
    pub fn show_target(
        &self,
        index: usize,
        key: TargetKey,
        out: &mut dyn fmt::Write,
    ) -> fmt::Result {
        self.target(index).map_err(|_| fmt::Error)?.show(key, out)
    }

    /// Describes a target's monitor by a list of modes or an EDID, in place of either.
    ///
    /// Unlike other values, a refused file is kept, and refused again when the monitor is built:
    /// configfs cannot tell its writer of the mistake now.
    pub fn set_file(&mut self, index: usize, key: FileKey, bytes: &[u8]) -> Result<(), Error> {
        let target = self.target_mut(index)?;
        let result = target.set_file(key, bytes);
        result.map_err(|problem| target.error(key.name(), problem))
    }

    /// Returns a file of a target as it was given, or nothing.
    pub fn file(&self, index: usize, key: FileKey) -> &[u8] {
        self.target(index).map_or(&[], |target| target.file(key))
    }

    /// Returns the monitor that is described on a target, plugged in or not.
    pub fn monitor(
        &self,
        index: usize,
        standards: &impl Standards,
    ) -> Result<VirtualMonitor, Error> {
        let target = self.target(index)?;
        target.monitor(self.name.as_str(), self.plain_blanking(index), standards)
    }

    /// Checks the whole description, monitors that are not plugged in included.
    pub fn build(&self, standards: &impl Standards) -> Result<Blueprint, Error> {
        let mut adapter = Blueprint {
            capabilities: self.shared_capabilities()?,
            render_node: self.settings.render_node,
            mode_list: self.settings.mode_list,
            writeback: self.settings.writeback,
            links: KVec::new(),
            monitors: KVec::new(),
            flip_delays_ms: [0; MAX_TARGETS],
        };
        let caps = &mut adapter.capabilities;
        for link in self.links.iter() {
            adapter.links.push(link.name, GFP_KERNEL)?;
            let link = link.build(self.count_targets_on(link.name))?;
            caps.links.push(link, GFP_KERNEL)?;
        }
        for index in 0..self.targets.len().max(1) {
            let target = self.target(index)?;
            let wiring = self.wiring(target, caps.sources)?;
            caps.targets.push(wiring, GFP_KERNEL)?;
            adapter.flip_delays_ms[index] = target.flip_delay_ms;
            let monitor = self.monitor(index, standards)?;
            let plugged = target.connected.then_some(monitor);
            adapter.monitors.push(plugged, GFP_KERNEL)?;
        }
        caps.validate().map_err(|error| {
            let key = match error {
                CapabilityError::OutOfRange { key, .. } if key.starts_with("min_") => "min_size",
                CapabilityError::OutOfRange { key, .. } => key,
                _ => "limits",
            };
            Problem::Capabilities(error).at(Place::Adapter, key)
        })?;
        Ok(adapter)
    }

    /// Returns the capabilities, less links and targets.
    fn shared_capabilities(&self) -> Result<Capabilities, Error> {
        let mut caps = self.settings.caps.try_clone()?;
        caps.sources = self.settings.sources.unwrap_or(self.targets.len() as u8);
        let cursor = caps.cursor.filter(|_| self.settings.cursors);
        caps.cursor = cursor.map(|size| size.clipped_to(caps.max_size));

        let room = caps.max_overlays();
        let default = match caps.planes.routed_overlays().count() {
            0 => room.min(caps.sources * DEFAULT_OVERLAYS_PER_SOURCE),
            routed => routed as u8,
        };
        caps.overlays = self.settings.overlays.unwrap_or(default);
        if caps.overlays > room {
            let key = match self.settings.overlays {
                Some(_) => AdapterKey::Overlays,
                None => AdapterKey::OverlaySources,
            };
            return Err(Problem::TooManyOverlays(room).at(Place::Adapter, key.name()));
        }
        planes::check_overlay_sources(&caps)
            .map_err(|problem| problem.at(Place::Adapter, AdapterKey::OverlaySources.name()))?;
        Ok(caps)
    }

    /// Resolves the link and the sources that `target` names.
    fn wiring(&self, target: &TargetSettings, sources: u8) -> Result<Target, Error> {
        target.check_socket()?;
        let mut wiring = target.limits;
        if let Some(name) = target.link {
            let unknown = target.error(TargetKey::Link.name(), Problem::NoSuchLink(name));
            wiring.link = Some(LinkId::from_index(self.link_index(name).ok_or(unknown)?));
        }
        if let Some(reach) = target.sources {
            if let Some(source) = reach.iter().find(|&source| source >= SourceId(sources)) {
                let problem = Problem::NoSuchSource(source, sources);
                return Err(target.error(TargetKey::Sources.name(), problem));
            }
            wiring.sources = reach;
        }
        Ok(wiring)
    }
}
