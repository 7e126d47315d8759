// SPDX-License-Identifier: GPL-2.0

//! One adapter's directory in configfs: its description, and its device while it is enabled.

use super::device::Device;
use crate::{
    adapter::standards::DrmTables,
    description::{
        self,
        Description,
        Place,
        TargetKey, //
    },
    monitor::text::Excerpt, //
};
use core::fmt;
use kernel::prelude::*;

/// Why a change was not made.
#[derive(Clone, Copy)]
pub(super) enum Refusal {
    /// The description would be wrong.
    Mistake(description::Error),
    /// The adapter is enabled, which fixes all but its monitors.
    Enabled,
    /// An adapter has no directory of this name.
    Directory(Excerpt),
    /// The value is not text.
    NotText,
    /// The kernel could not carry it out.
    Failed(Error),
}

impl From<description::Error> for Refusal {
    fn from(error: description::Error) -> Self {
        Self::Mistake(error)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Mistake(error) if error.problem.is_no_memory() => ENOMEM,
            Refusal::Mistake(_) | Refusal::Directory(_) | Refusal::NotText => EINVAL,
            Refusal::Enabled => EBUSY,
            Refusal::Failed(error) => error,
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mistake(error) => error.fmt(f),
            Self::Enabled => write!(f, "only monitors can change while the adapter is enabled"),
            Self::Directory(name) => write!(f, "expected target.N or link.NAME, not {name}"),
            Self::NotText => write!(f, "expected UTF-8 text"),
            Self::Failed(error) => write!(f, "the device could not be set up: {error:?}"),
        }
    }
}

/// A virtual adapter, enabled or not.
pub(super) struct Instance {
    pub(super) description: Description,
    pub(super) device: Option<Device>,
    /// What became of the last change, if it was refused.
    pub(super) refusal: Option<Refusal>,
}

impl Instance {
    pub(super) fn new(name: &str) -> Result<Self, Refusal> {
        Ok(Self {
            description: Description::new(name)?,
            device: None,
            refusal: None,
        })
    }

    /// Makes a change, and keeps the reason if it is refused.
    pub(super) fn change<T>(
        &mut self,
        f: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T> {
        let result = f(self);
        self.refusal = result.as_ref().err().copied();
        Ok(result?)
    }

    /// The description, for a change that a running adapter could not follow.
    pub(super) fn draft(&mut self) -> Result<&mut Description, Refusal> {
        match self.device {
            Some(_) => Err(Refusal::Enabled),
            None => Ok(&mut self.description),
        }
    }

    pub(super) fn set_enabled(&mut self, text: &str) -> Result<(), Refusal> {
        let enabled = description::switch(text).map_err(|e| e.at(Place::Adapter, "enabled"))?;
        if !enabled {
            self.device = None;
        } else if self.device.is_none() {
            let adapter = self.description.build(&DrmTables)?;
            self.device = Some(Device::create(self.description.name(), adapter)?);
        }
        Ok(())
    }

    pub(super) fn set_target(
        &mut self,
        index: usize,
        key: TargetKey,
        text: &str,
    ) -> Result<(), Refusal> {
        let description = match key {
            TargetKey::Type | TargetKey::Link | TargetKey::Sources => self.draft()?,
            TargetKey::Name | TargetKey::SizeMm => &mut self.description,
            TargetKey::Connected => {
                self.plug(index, text)?;
                &mut self.description
            }
        };
        Ok(description.set_target(index, key, text)?)
    }

    /// Brings a running adapter into line with a new value of a target's `connected`.
    fn plug(&self, index: usize, text: &str) -> Result<(), Refusal> {
        let Some(device) = &self.device else {
            return Ok(());
        };
        let connected = description::connected(text)
            .map_err(|e| e.at(Place::Target(index), TargetKey::Connected.name()))?;
        let monitor = connected.then(|| self.description.monitor(index, &DrmTables));
        Ok(device.plug(index as u8, monitor.transpose()?)?)
    }
}
