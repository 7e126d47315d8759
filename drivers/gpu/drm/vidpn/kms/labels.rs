// SPDX-License-Identifier: GPL-2.0

//! The names by which people know a card's parts, and its log.

use super::{
    objects,
    Driver, //
};
use crate::{
    adapter::Profile,
    network::{
        prelude::*,
        DisplayFn,
        Names, //
    }, //
};
use kernel::{
    device::Device,
    drm,
    fmt,
    prelude::*,
    sync::{
        aref::ARef,
        Arc, //
    }, //
};

/// Why a picture cannot be composed, for the log.
pub(super) const UNMAPPABLE: &str = "a buffer is from a device that does not let the kernel map it";

/// What a card is, and what its parts are called. It takes no lock, and can outlive the adapter.
#[derive(Clone)]
pub(crate) struct Labels {
    pub(super) drm: ARef<drm::Device<Driver>>,
    pub(super) profile: Arc<Profile>,
}

impl Labels {
    /// Returns the ids of the targets. The connector after the last one is for writeback.
    pub(super) fn targets(&self) -> impl Iterator<Item = TargetId> {
        self.profile.capabilities.target_ids()
    }

    /// Returns the `N` of `/dev/dri/cardN`.
    pub(crate) fn minor(&self) -> Option<u32> {
        self.drm.minor()
    }

    /// Returns DRM's name for a target's connector, or for its last one while it is undocked.
    pub(crate) fn connector(&self, target: TargetId) -> impl core::fmt::Display + '_ {
        let slot = self.drm.slot(target.into());
        DisplayFn(move |f: &mut fmt::Formatter<'_>| slot.map_or(Ok(()), |slot| write!(f, "{slot}")))
    }

    /// Returns the id of a target's connector, unless it is undocked.
    pub(crate) fn connector_id(&self, target: TargetId) -> Option<u32> {
        self.drm.slot(target.into())?.id()
    }

    /// Returns the `PATH` of a target, if it is on a multi-stream link.
    pub(crate) fn mst_path(&self, target: TargetId) -> Option<impl core::fmt::Display> {
        objects::mst_path(&self.profile.capabilities, target)
    }

    /// Returns the targets of a multi-stream link. Any other link has none that can be undocked.
    pub(crate) fn dock_targets(&self, link: LinkId) -> Set<TargetId> {
        let targets = self.profile.capabilities.targets_on(link).iter();
        targets.filter(|&t| self.mst_path(t).is_some()).collect()
    }

    /// Logs something about a target.
    pub(crate) fn warn(&self, target: TargetId, text: fmt::Arguments<'_>) {
        let parent: &Device = (*self.drm).as_ref();
        let name = self.connector(target);
        dev_warn!(parent, "{}\n", format_args!("{name}: {text}"));
    }

    /// Logs something about a source, under the name that its CRTC has in debugfs.
    pub(super) fn warn_of_source(&self, source: usize, text: fmt::Arguments<'_>) {
        let parent: &Device = (*self.drm).as_ref();
        dev_warn!(parent, "crtc-{}: {}\n", source, text);
    }
}

impl Names for Labels {
    fn target(&self, f: &mut fmt::Formatter<'_>, target: TargetId) -> fmt::Result {
        write!(f, "{}", self.connector(target))
    }

    fn link(&self, f: &mut fmt::Formatter<'_>, link: LinkId) -> fmt::Result {
        let name = self.profile.link_names.get(usize::from(link));
        match name.and_then(|name| name.to_str().ok()) {
            Some(name) => f.write_str(name),
            None => ().link(f, link),
        }
    }
}
