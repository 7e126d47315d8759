// SPDX-License-Identifier: GPL-2.0

//! A card: one adapter as a DRM device.

use super::{
    commit::{
        Refusals,
        Screens, //
    },
    connectors::Connectors,
    objects,
    state::Committed,
    stream::{
        Inspection,
        Streams, //
    },
    Driver,
    Labels, //
};
use crate::{
    adapter::{
        Adapter,
        Profile, //
    },
    network::{
        Set,
        TargetId, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    drm::kms,
    prelude::*,
    sync::Arc, //
};

/// All that the driver keeps for a registered adapter.
///
/// Each part has its own locks. `Documentation/gpu/vidpn/internals.rst` gives their order.
#[pin_data]
pub(crate) struct Card<'a> {
    #[pin]
    pub(super) committed: Committed,
    #[pin]
    pub(super) connectors: Connectors<'a>,
    #[pin]
    pub(super) refusals: Refusals,
    #[pin]
    pub(super) screens: Screens<'a>,
    #[pin]
    pub(super) inspection: Inspection,
    #[pin]
    pub(super) streams: Streams,
    pub(super) adapter: Arc<dyn Adapter + 'a>,
    pub(super) labels: Labels,
}

impl Card<'_> {
    /// Runs [`Connectors::update`], and has the screens and the streams follow it.
    pub(super) fn update_connectors(
        &self,
        drm: &mut kms::probe::Connectors<'_, Driver>,
        probed: Option<TargetId>,
    ) {
        let on_plug = |target, is_connected| self.streams.note_plug(target, is_connected);
        self.connectors
            .update(drm, &self.committed, probed, on_plug);
        let on_loss = |target| self.streams.note_loss(target);
        self.screens.follow_links(&self.committed.get(), on_loss);
    }
}

/// A card that clients can see. Dropping it switches the screens off and unplugs it under them.
pub(crate) struct Registration<'a>(kms::Registration<'a, Driver>);

impl<'a> Registration<'a> {
    /// Makes a card of `adapter`, which belongs to `parent`, and starts the console on it.
    ///
    /// # Safety
    ///
    /// As with DRM's own registration, the result must be dropped before `'a` ends, and not leaked.
    pub(crate) unsafe fn new(
        parent: &'a Device<Bound>,
        profile: Profile,
        adapter: Arc<dyn Adapter + 'a>,
    ) -> Result<Self> {
        if let Err(error) = profile.capabilities.validate() {
            dev_err!(parent, "{}\n", format_args!("{error}"));
            return Err(EINVAL);
        }
        let setup = objects::create(parent, &profile)?;
        let labels = Labels {
            drm: setup.device(),
            profile: Arc::new(profile, GFP_KERNEL)?,
        };
        let card = try_pin_init!(Card {
            committed <- Committed::new(labels.clone()),
            connectors <- Connectors::new(labels.clone(), adapter.clone()),
            refusals <- Refusals::new(labels.clone()),
            screens <- Screens::new(labels.clone(), adapter.clone()),
            inspection <- Inspection::new(labels.clone()),
            streams <- Streams::new(labels.clone()),
            adapter,
            labels,
        });
        // SAFETY: The caller drops `Self`, and with it this registration, before `'a` ends.
        Ok(Self(unsafe {
            kms::Registration::new(parent, setup, card)
        }?))
    }

    /// Returns the card's names and its log.
    pub(crate) fn labels(&self) -> Labels {
        self.0.with_data(|card| card.labels.clone())
    }

    /// Asks the adapter for its monitors again, and returns once clients have been told.
    pub(crate) fn monitors_changed(&self) {
        self.0.with_data(|card| card.connectors.monitors_changed());
    }

    /// Takes the connectors of `targets` off the card, and returns once clients have been told.
    pub(crate) fn undock(&self, targets: Set<TargetId>) -> Result {
        let removed = self.0.remove_connectors(targets.bits().into());
        self.follow_connectors(targets);
        removed
    }

    /// Gives new connectors to all of `targets` or to none, and returns once clients have been told.
    pub(crate) fn dock(&self, targets: Set<TargetId>) -> Result {
        let added = self.0.add_connectors(targets.bits().into());
        self.follow_connectors(targets);
        added
    }

    /// Takes the pictures from those of `targets` that have no connector, and updates the others.
    fn follow_connectors(&self, targets: Set<TargetId>) {
        self.0.with_data(|card| {
            let is_undocked = |&target: &TargetId| card.labels.connector_id(target).is_none();
            for target in targets.iter().filter(is_undocked) {
                card.screens.detach(target);
                card.streams.detach(target);
            }
        });
        self.monitors_changed();
    }

    /// Hangs up the streams whose users have lost the right to them.
    pub(crate) fn close_lapsed_streams(&self) {
        self.0.with_data(|card| card.streams.close_lapsed());
    }

    /// Switches the screens off for a system sleep, or shows them again after it.
    ///
    /// Commits go on meanwhile, unseen, so no client has to redraw.
    pub(crate) fn sleep(&self, asleep: bool) {
        self.0.with_data(|card| card.screens.sleep(asleep));
        if !asleep {
            self.monitors_changed();
        }
    }
}

impl Drop for Registration<'_> {
    fn drop(&mut self) {
        // This ends the copies that are being made, for which a flip may be waiting.
        self.0.with_data(|card| {
            if let Some(viewers) = card.adapter.viewers() {
                viewers.dismiss();
            }
        });
        self.sleep(true);
    }
}
