// SPDX-License-Identifier: GPL-2.0

//! One adapter's directory in configfs: its description, and its device while it is enabled.

use super::{
    description::{
        self,
        Description,
        EdidFault,
        Failures,
        FileKey,
        Name,
        Place,
        TargetKey, //
    },
    device::Device,
    ties::Ties, //
};
use crate::{
    adapter::Viewers,
    kms::{
        DrmTables,
        Labels, //
    },
    monitor::text::Excerpt,
    network::prelude::*, //
};
use core::fmt;
use kernel::{
    drm::kms::setup::{
        MAX_CARDS,
        MAX_OBJECTS, //
    },
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};

/// The longest value of `short_modes` and `short_edid`. configfs cuts a write after one byte more.
const MAX_SHORT_LEN: usize = 4094;

/// The cards whose numbers no later card may have. DRM frees a number with the last reference.
pub(super) type ReservedCards = Mutex<KVec<Labels>>;

/// Why a change was not made.
#[derive(Clone, Copy)]
pub(super) enum ChangeError {
    /// The description would be wrong.
    Invalid(description::Error),
    /// The adapter is enabled, which fixes all but its monitors and the state of its links.
    Enabled,
    /// The adapter is not enabled, which what the phrase describes needs.
    Disabled(&'static str),
    /// The target is tied to a file of the user with this number.
    Tied(u32),
    /// The target has a monitor, which may be somebody else's, so it cannot be tied.
    Occupied,
    /// The link has no target on MST, so it is no dock.
    NoDock(Name),
    /// DRM has no index left for a new connector.
    TooManyConnectors,
    /// An adapter has no directory of this name.
    Directory(Excerpt),
    /// The value is not text.
    NotText,
    /// The value is too long for the file, whose twin of this name takes it from root.
    TooLong(&'static str),
    /// The kernel could not carry it out.
    Failed(Error),
}

impl From<description::Error> for ChangeError {
    fn from(error: description::Error) -> Self {
        Self::Invalid(error)
    }
}

impl From<Error> for ChangeError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<ChangeError> for Error {
    fn from(error: ChangeError) -> Self {
        match error {
            ChangeError::Invalid(error) if error.problem.is_no_memory() => ENOMEM,
            ChangeError::Invalid(_) | ChangeError::Directory(_) | ChangeError::NotText => EINVAL,
            ChangeError::NoDock(_) => EINVAL,
            ChangeError::TooManyConnectors => ENOSPC,
            ChangeError::TooLong(_) => EFBIG,
            ChangeError::Enabled | ChangeError::Tied(_) | ChangeError::Occupied => EBUSY,
            ChangeError::Disabled(_) => ENODEV,
            ChangeError::Failed(error) => error,
        }
    }
}

impl fmt::Display for ChangeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(error) => error.fmt(f),
            Self::Enabled => write!(f, "only monitors can change while the adapter is enabled, and group, trained and flip_delay_ms"),
            Self::Disabled(what) => write!(f, "{what} only while the adapter is enabled"),
            Self::Tied(user) => write!(f, "the connector is tied to a program of user {user}"),
            Self::Occupied => write!(f, "only a target with no monitor can be tied"),
            Self::NoDock(link) => write!(f, "link {link} is no dock: that takes a DisplayPort standard, MST and a target"),
            Self::TooManyConnectors => write!(f, "DRM allows a card {MAX_OBJECTS} connectors, and those that were undocked count until their heads are switched off"),
            Self::Directory(name) => write!(f, "expected target.N or link.NAME, not {name}"),
            Self::NotText => write!(f, "expected UTF-8 text"),
            Self::TooLong(key) => write!(f, "short_{key} takes up to {MAX_SHORT_LEN} bytes; root can write more to {key}"),
            Self::Failed(ENFILE) => write!(f, "the system has {MAX_CARDS} cards, and DRM allows no more"),
            Self::Failed(error) => write!(f, "the device could not be set up: {error:?}"),
        }
    }
}

/// A virtual adapter, enabled or not.
pub(super) struct Instance {
    pub(super) description: Description,
    pub(super) device: Option<Device>,
    pub(super) viewers: Arc<Viewers>,
    /// What became of the last change, if it was refused.
    pub(super) error: Option<ChangeError>,
    /// The same by target, so that those who change different targets each get their own answer.
    pub(super) target_errors: KVec<Option<ChangeError>>,
}

impl Instance {
    pub(super) fn new(name: &str, viewers: Arc<Viewers>) -> Result<Self, ChangeError> {
        Ok(Self {
            description: Description::new(name)?,
            device: None,
            viewers,
            error: None,
            target_errors: KVec::from_elem(None, MAX_TARGETS, GFP_KERNEL).map_err(Error::from)?,
        })
    }

    /// Makes a change for the calling process, perhaps to one `target`, and keeps the reason if it is
    /// refused.
    pub(super) fn change<T>(
        &mut self,
        target: Option<usize>,
        f: impl FnOnce(&mut Self) -> Result<T, ChangeError>,
    ) -> Result<T> {
        Viewers::admit_file_user(&self.viewers)?;
        let result = match target.and_then(|index| self.ties()?.other_user(index)) {
            Some(user) => Err(ChangeError::Tied(user)),
            None => f(self),
        };
        self.error = result.as_ref().err().copied();
        if let Some(error) = target.and_then(|index| self.target_errors.get_mut(index)) {
            *error = self.error;
        }
        Ok(result?)
    }

    /// The description, for a change that a running adapter could not follow.
    pub(super) fn draft(&mut self) -> Result<&mut Description, ChangeError> {
        match self.device {
            Some(_) => Err(ChangeError::Enabled),
            None => Ok(&mut self.description),
        }
    }

    pub(super) fn set_enabled(&mut self, text: &str) -> Result<(), ChangeError> {
        let enabled = description::switch(text).map_err(|e| e.at(Place::Adapter, "enabled"))?;
        if !enabled {
            self.device = None;
        } else if self.device.is_none() {
            self.enable()?;
        }
        Ok(())
    }

    /// Creates the card. Its large frame is kept off the stack of a removal, where the console may
    /// move to another card and set modes there.
    #[inline(never)]
    fn enable(&mut self) -> Result<(), ChangeError> {
        let adapter = self.description.build(&DrmTables)?;
        let name = self.description.name();
        self.device = Some(Device::create(name, adapter, self.viewers.clone())?);
        Ok(())
    }

    pub(super) fn set_group(&mut self, text: &str) -> Result<(), ChangeError> {
        let group = description::group(text).map_err(|e| e.at(Place::Adapter, "group"))?;
        self.viewers.set_group(group);
        if let Some(device) = &self.device {
            device.close_lapsed_streams();
        }
        while let Some(index) = self.ties().and_then(Ties::lapsed) {
            self.vacate(index)?;
        }
        Ok(())
    }

    /// Keeps the card's number from every later card, until `reserved` is dropped.
    pub(super) fn reserve(&self, reserved: &ReservedCards, text: &str) -> Result<(), ChangeError> {
        let wanted = description::switch(text).map_err(|e| e.at(Place::Adapter, "reserved"))?;
        let disabled = ChangeError::Disabled("a card's number can be reserved");
        let labels = &self.device.as_ref().ok_or(disabled)?.labels;
        let mut cards = reserved.lock();
        cards.retain(|card| card.minor() != labels.minor());
        if wanted {
            cards
                .push(labels.clone(), GFP_KERNEL)
                .map_err(Error::from)?;
        }
        Ok(())
    }

    /// Returns whether the card is among `reserved`.
    pub(super) fn is_reserved(&self, reserved: &ReservedCards) -> bool {
        let is_own = |card: &Labels| {
            let device = self.device.as_ref();
            device.is_some_and(|device| device.labels.minor() == card.minor())
        };
        reserved.lock().iter().any(is_own)
    }

    pub(super) fn ties(&self) -> Option<&Ties> {
        self.device.as_ref().map(|device| &device.ties)
    }

    /// Ties a target to the file that has the token `text`. With no token, it vacates the target.
    pub(super) fn tie(&mut self, index: usize, text: &str) -> Result<(), ChangeError> {
        let text = text.trim_ascii();
        if text.is_empty() {
            return self.vacate(index);
        }
        let token = Name::new(text).map_err(|e| e.at(Place::Target(index), "tie"))?;
        let permit = Viewers::admit_file_user(&self.viewers)?;
        let disabled = ChangeError::Disabled("a target can be tied");
        let device = self.device.as_mut().ok_or(disabled)?;
        if let Some(user) = device.ties.user(index) {
            return Err(ChangeError::Tied(user));
        }
        if device.outputs.has_monitor(index) {
            return Err(ChangeError::Occupied);
        }
        Ok(device.ties.add(index, token, permit)?)
    }

    /// Ends a target's tie if that has `token`, and leaves its monitor.
    pub(super) fn untie(&mut self, index: usize, token: &[u8]) {
        if let Some(device) = self.device.as_mut().filter(|d| d.ties.has(index, token)) {
            device.ties.remove(index);
        }
    }

    /// Vacates a target if it is tied to the file with `token`, which has been closed.
    ///
    /// The token stands for the right to that, since any process may be the last to close a file.
    pub(super) fn release(&mut self, index: usize, token: &[u8]) -> Result<(), ChangeError> {
        if self.ties().is_some_and(|ties| ties.has(index, token)) {
            self.vacate(index)?;
        }
        Ok(())
    }

    /// Unplugs a target's monitor, and ends any tie. This allocates nothing.
    fn vacate(&mut self, index: usize) -> Result<(), ChangeError> {
        if let Some(device) = &mut self.device {
            device.ties.remove(index);
        }
        self.set_target(index, TargetKey::Connected, "0")
    }

    pub(super) fn set_target(
        &mut self,
        index: usize,
        key: TargetKey,
        mut text: &str,
    ) -> Result<(), ChangeError> {
        let description = match key {
            TargetKey::Name
            | TargetKey::SizeMm
            | TargetKey::Hdr
            | TargetKey::Vrr
            | TargetKey::PeakNits => &mut self.description,
            TargetKey::Connected => {
                let fault =
                    EdidFault::parse(text).map_err(|e| e.at(Place::Target(index), key.name()))?;
                if fault.is_some() {
                    text = "1";
                }
                self.plug(index, text, fault)?;
                &mut self.description
            }
            TargetKey::FlipDelayMs => {
                if let (Some(device), Ok(ms)) = (&self.device, description::flip_delay_ms(text)) {
                    device.outputs.set_flip_delay_ms(index, ms);
                }
                &mut self.description
            }
            _ => self.draft()?,
        };
        Ok(description.set_target(index, key, text)?)
    }

    /// Sets a monitor's modes or EDID from one write of a page at most.
    pub(super) fn set_short_file(
        &mut self,
        index: usize,
        key: FileKey,
        value: &[u8],
    ) -> Result<(), ChangeError> {
        if value.len() > MAX_SHORT_LEN {
            return Err(ChangeError::TooLong(key.name()));
        }
        Ok(self.description.set_file(index, key, value)?)
    }

    /// Has the clients' next commits fail.
    pub(super) fn fail(&self, text: &str) -> Result<(), ChangeError> {
        let failures = Failures::parse(text).map_err(|e| e.at(Place::Adapter, "fail"))?;
        let disabled = ChangeError::Disabled("commits can be made to fail");
        let device = self.device.as_ref().ok_or(disabled)?;
        device.outputs.faults.set_failures(failures);
        Ok(())
    }

    /// Degrades or restores a running link.
    pub(super) fn train(&mut self, link: Name, text: &str) -> Result<(), ChangeError> {
        let disabled = ChangeError::Disabled("a link can be trained");
        let device = self.device.as_ref().ok_or(disabled)?;
        let state = self.description.trained(link, text)?;
        Ok(device.train(self.description.link_index(link).ok_or(ENOENT)?, state)?)
    }

    /// Writes the state of a running link, unless it is as described.
    pub(super) fn show_trained(&self, link: Name, out: &mut dyn fmt::Write) -> fmt::Result {
        let running = self.device.as_ref().zip(self.description.link_index(link));
        match running.and_then(|(device, index)| device.outputs.trained(index)) {
            Some(state) if state.standard.is_hdmi() => write!(out, "{}", state.standard),
            Some(state) => write!(out, "{} x{}", state.standard, state.lanes),
            None => Ok(()),
        }
    }

    /// Returns the running adapter, with those targets of a link that can be undocked.
    fn dock(&self, link: Name) -> Option<(&Device, Set<TargetId>)> {
        let device = self.device.as_ref()?;
        let id = LinkId::from_index(self.description.link_index(link)?);
        Some((device, device.labels.dock_targets(id)))
    }

    /// Returns whether a running link has its connectors.
    pub(super) fn is_docked(&self, link: Name) -> Option<bool> {
        self.dock(link)
            .map(|(device, targets)| device.is_docked(targets))
    }

    /// Docks or undocks a running link.
    pub(super) fn set_docked(&self, link: Name, text: &str) -> Result<(), ChangeError> {
        let docked =
            description::flag(text, true).map_err(|e| e.at(Place::Link(link), "docked"))?;
        let disabled = ChangeError::Disabled("a link can be docked or undocked");
        let (device, targets) = self.dock(link).ok_or(disabled)?;
        if targets.is_empty() {
            return Err(ChangeError::NoDock(link));
        }
        match device.set_docked(targets, docked) {
            Err(ENOSPC) => Err(ChangeError::TooManyConnectors),
            result => Ok(result?),
        }
    }

    /// Brings a running adapter into line with a new value of a target's `connected`.
    fn plug(&self, index: usize, text: &str, fault: Option<EdidFault>) -> Result<(), ChangeError> {
        let Some(device) = &self.device else {
            let disabled = ChangeError::Disabled("an EDID can be late or damaged");
            return fault.map_or(Ok(()), |_| Err(disabled));
        };
        let connected = description::flag(text, true)
            .map_err(|e| e.at(Place::Target(index), TargetKey::Connected.name()))?;
        let monitor = connected.then(|| self.description.monitor(index, &DrmTables));
        Ok(device.plug(TargetId::from_index(index), monitor.transpose()?, fault)?)
    }
}
