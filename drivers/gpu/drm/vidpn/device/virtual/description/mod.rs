// SPDX-License-Identifier: GPL-2.0

//! The description of a virtual adapter: plain data, validated in one place.
//!
//! configfs and `vidpnctl --file` feed it the same text, so they accept the same descriptions, with
//! the same meaning. A blank value stands for the default, and a refused one changes nothing.

mod build;
mod error;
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
    settings::AdapterKey,
    target::{
        FileKey,
        TargetKey, //
    },
    value::{
        flag,
        switch,
        Name, //
    },
};

use self::{
    settings::Settings,
    target::TargetSettings,
    value::{
        limit,
        show, //
    }, //
};
use crate::network::{
    named,
    Link,
    MAX_LINKS,
    MAX_TARGETS, //
};
use core::fmt;
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

named! {
    /// A key of a link.
    LinkKey {
        /// The pixel clock of its targets together.
        PixelClockKhz = "pixel_clock_khz",
        /// The bandwidth of its targets together.
        BandwidthMbps = "bandwidth_mbps",
    }
}

// The keys blamed for a mistake in the set of links or targets, and not in one of them.
const LINKS: &str = "links";
const TARGETS: &str = "targets";

/// A virtual adapter as its user describes it, perhaps unfinished.
#[derive(Debug)]
pub struct Description {
    name: Name,
    settings: Settings,
    links: KVec<(Name, Link)>,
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
        let pushed = self.links.push((name, Link::default()), GFP_KERNEL);
        pushed.map(|()| name).map_err(|e| error(e.into()))
    }

    /// Removes a link. The targets on it keep its name.
    pub fn remove_link(&mut self, name: Name) {
        self.links.retain(|(other, _)| *other != name);
    }

    fn link_index(&self, name: Name) -> Option<usize> {
        self.links.iter().position(|(other, _)| *other == name)
    }

    /// Sets a key of a link.
    pub fn set_link(&mut self, name: &str, key: LinkKey, text: &str) -> Result<(), Error> {
        let name = Name::new(name).map_err(|problem| problem.at(Place::Adapter, LINKS))?;
        let error = |problem: Problem| problem.at(Place::Link(name), key.name());
        let link = self.links.iter_mut().find(|(other, _)| *other == name);
        let (_, link) = link.ok_or(error(Problem::NoSuchLink(name)))?;
        let value = limit(text, 1).map_err(error)?;
        match key {
            LinkKey::PixelClockKhz => link.pixel_clock_khz = value,
            LinkKey::BandwidthMbps => link.bandwidth_mbps = value,
        }
        Ok(())
    }

    /// Writes the value of a key of a link.
    pub fn show_link(&self, name: Name, key: LinkKey, out: &mut dyn fmt::Write) -> fmt::Result {
        let link = self.links.iter().find(|(other, _)| *other == name);
        let value = link.and_then(|(_, link)| match key {
            LinkKey::PixelClockKhz => link.pixel_clock_khz,
            LinkKey::BandwidthMbps => link.bandwidth_mbps,
        });
        show(out, value)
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
