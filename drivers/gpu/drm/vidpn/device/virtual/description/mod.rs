// SPDX-License-Identifier: GPL-2.0

//! The description of a virtual adapter: plain data, validated in one place.
//!
//! configfs and `vidpnctl --file` feed it the same text, so they accept the same descriptions, with
//! the same meaning. A blank value stands for the default, and a refused one changes nothing.

mod build;
mod error;
mod link;
mod settings;
mod target;
mod value;

pub use self::{
    build::Blueprint,
    error::{
        Error,
        Place,
        Problem, //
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
    monitor::Blanking,
    network::{
        Transport,
        MAX_LINKS,
        MAX_TARGETS, //
    }, //
};
use core::fmt;
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

// The keys blamed for a mistake in the set of links or targets, and not in one of them.
const LINKS: &str = "links";
const TARGETS: &str = "targets";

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

    /// The adapter's name.
    pub fn name(&self) -> Name {
        self.name
    }

    /// Sets a key of the adapter.
    pub fn set(&mut self, key: AdapterKey, text: &str) -> Result<(), Error> {
        (self.settings.set(key, text)).map_err(|problem| problem.at(Place::Adapter, key.name()))
    }

    /// Writes the value of a key of the adapter.
    pub fn show(&self, key: AdapterKey, out: &mut dyn fmt::Write) -> fmt::Result {
        self.settings.show(key, out)
    }

    /// Adds a link with no limits, and returns its name.
    pub fn add_link(&mut self, name: &str) -> Result<Name, Error> {
        let error = |problem: Problem| problem.at(Place::Adapter, LINKS);
        let name = Name::new(name).map_err(error)?;
        if self.link_index(name).is_some() {
            return Err(Problem::Exists.at(Place::Link(name), LINKS));
        }
        if self.links.len() == MAX_LINKS {
            return Err(Problem::TooManyLinks.at(Place::Link(name), LINKS));
        }
        let pushed = self.links.push(LinkSettings::new(name), GFP_KERNEL);
        pushed.map(|()| name).map_err(|e| error(e.into()))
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
        self.targets
            .iter()
            .filter(|target| target.link == Some(link))
            .count()
    }

    /// Sets a key of a link.
    pub fn set_link(&mut self, name: &str, key: LinkKey, text: &str) -> Result<(), Error> {
        let name = Name::new(name).map_err(|problem| problem.at(Place::Adapter, LINKS))?;
        let link = self.links.iter_mut().find(|link| link.name == name);
        let result = link
            .ok_or(Problem::NoSuchLink(name))
            .and_then(|link| link.set(key, text));
        result.map_err(|problem| problem.at(Place::Link(name), key.name()))
    }

    /// Writes the value of a key of a link.
    pub fn show_link(&self, name: Name, key: LinkKey, out: &mut dyn fmt::Write) -> fmt::Result {
        self.link(name).map_or(Ok(()), |link| link.show(key, out))
    }

    /// Returns a running link once it has been trained as `text` says, such as `HBR2 x2`. A blank
    /// text gives `None`, which stands for the link as it is described.
    pub fn trained(&self, name: Name, text: &str) -> Result<Option<Transport>, Error> {
        let link = self
            .link(name)
            .ok_or(Problem::NoSuchLink(name).at(Place::Adapter, LINKS))?;
        link.trained(self.count_targets_on(name), text)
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
            return Err(target.error(TARGETS, Problem::TooManyTargets));
        }
        if self.target(index).is_ok() {
            return Err(target.error(TARGETS, Problem::Exists));
        }
        let pushed = self.targets.push(target, GFP_KERNEL);
        self.targets.sort_unstable_by_key(|target| target.index);
        pushed.map_err(|e| Problem::from(e).at(Place::Target(index), TARGETS))
    }

    /// Removes a target. The others keep their indices.
    pub fn remove_target(&mut self, index: usize) {
        self.targets.retain(|target| target.index != index);
    }

    fn target(&self, index: usize) -> Result<&TargetSettings, Error> {
        let target = self.targets.iter().find(|target| target.index == index);
        target.ok_or(Problem::MissingTarget.at(Place::Target(index), TARGETS))
    }

    fn target_mut(&mut self, index: usize) -> Result<&mut TargetSettings, Error> {
        let target = self.targets.iter_mut().find(|target| target.index == index);
        target.ok_or(Problem::MissingTarget.at(Place::Target(index), TARGETS))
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
}
