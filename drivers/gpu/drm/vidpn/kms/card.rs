// SPDX-License-Identifier: GPL-2.0

//! A card: one adapter as a DRM device.

use super::{
    inspect::Inspection,
    lists::Lists,
    objects,
    pins::Pins,
    refusals::Refusals,
    screens::Screens,
    Driver, //
};
use crate::{
    adapter::{
        Adapter,
        Profile, //
    },
    module_parameters,
    network::{
        Capabilities,
        ListKind,
        Network, //
    },
    panic::Panic, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    drm::{
        self,
        kms, //
    },
    new_mutex,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Release, //
        },
        Arc,
        Mutex, //
    }, //
};

/// All that the driver keeps for a registered adapter.
///
/// Its locks come after DRM's. Two of them nest: `pins` within `lists`, and `refusals` within
/// `trial`.
#[pin_data]
pub(crate) struct Card<'a> {
    pub(super) profile: Arc<Profile>,
    pub(super) panic: Panic,
    /// Whether the adapter must be asked for its monitors again.
    pub(super) monitors_stale: Atomic<bool>,
    #[pin]
    pub(super) lists: Mutex<Lists>,
    #[pin]
    pub(super) pins: Mutex<Pins>,
    /// Room for the network that a check judges, so that a test-only commit allocates none.
    #[pin]
    pub(super) trial: Mutex<Network>,
    #[pin]
    pub(super) refusals: Mutex<Refusals>,
    #[pin]
    pub(super) screens: Screens,
    #[pin]
    pub(super) inspection: Inspection,
    pub(super) adapter: Arc<dyn Adapter + 'a>,
    pub(super) drm: ARef<drm::Device<Driver>>,
}

impl Card<'_> {
    /// Returns what the solver knows of the adapter.
    pub(crate) fn capabilities(&self) -> &Capabilities {
        &self.profile.capabilities
    }

    /// Returns what the connectors list.
    pub(crate) fn list_kind(&self) -> ListKind {
        let parameter = module_parameters::mode_list.value().0;
        self.profile.mode_list.unwrap_or(parameter)
    }

    /// Returns the ids of the targets.
    pub(crate) fn targets(&self) -> core::ops::Range<u8> {
        0..self.capabilities().targets.len() as u8
    }

    /// Returns the DRM device, which knows the CRTCs and the connectors.
    pub(crate) fn drm(&self) -> &drm::Device<Driver> {
        &self.drm
    }
}

/// A card that clients can see. Dropping it switches the screens off and unplugs it under them.
pub(crate) struct Registration<'a>(kms::Registration<'a, Driver>);

impl<'a> Registration<'a> {
    /// Makes a card of `adapter`, which belongs to `parent`, and starts the console on it.
    pub(crate) fn new(
        parent: &'a Device<Bound>,
        profile: Profile,
        adapter: Arc<dyn Adapter + 'a>,
    ) -> Result<Self> {
        if let Err(error) = profile.capabilities.validate() {
            dev_err!(parent, "{}\n", format_args!("{error}"));
            return Err(EINVAL);
        }
        let setup = objects::create(parent, &profile)?;
        let (drm, targets) = (setup.device(), profile.capabilities.targets.len());
        let card = try_pin_init!(Card {
            panic: Panic::new(targets),
            monitors_stale: Atomic::new(true),
            lists <- new_mutex!(Lists::new(targets)?),
            pins <- new_mutex!(Pins::new()?),
            trial <- new_mutex!(Network::new()),
            refusals <- new_mutex!(Refusals::new()?),
            screens <- Screens::new(),
            inspection <- Inspection::new(),
            profile: Arc::new(profile, GFP_KERNEL)?,
            adapter,
            drm,
        });
        // SAFETY: Each bus driver keeps the result in its device's data, which is dropped before
        // `parent` is unbound.
        Ok(Self(unsafe {
            kms::Registration::new(parent, setup, card)
        }?))
    }

    /// Calls `f` with the card.
    pub(crate) fn with_card<R>(&self, f: impl FnOnce(&Card<'_>) -> R) -> R {
        self.0.with_data(|card| f(card))
    }

    /// Asks the adapter for its monitors again, and returns once clients have been told.
    pub(crate) fn monitors_changed(&self) {
        self.with_card(|card| {
            card.monitors_stale.store(true, Release);
            card.drm.refresh();
        });
    }

    /// Switches the screens off for a system sleep, or shows them again after it.
    ///
    /// Commits go on meanwhile, unseen, so no client has to redraw.
    pub(crate) fn sleep(&self, asleep: bool) {
        self.with_card(|card| card.sleep(asleep));
        if !asleep {
            self.monitors_changed();
        }
    }
}

impl Drop for Registration<'_> {
    fn drop(&mut self) {
        self.sleep(true);
    }
}
