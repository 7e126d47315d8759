// SPDX-License-Identifier: GPL-2.0

//! The places that a device has for connectors.

use super::{
    connector::{
        Connector,
        Routing, //
    },
    removable::Template, //
};
use crate::{
    bindings,
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
    }, //
};
use core::{
    fmt,
    ptr::{
        self,
        NonNull, //
    }, //
};

/// The place of one connector. A removable connector leaves it empty, and the next one fills it.
///
/// A driver names a connector by the index of its slot. DRM's own index differs from that once
/// connectors have come and gone, and stays inside this module.
///
/// # Invariants
///
/// `connector` is null or an initialized connector, whose first reference the slot owns. DRM drops
/// that with the device. It changes only under the mode configuration's mutex.
pub struct Slot {
    connector: Atomic<*mut Connector>,
    /// The id of `connector`, or zero.
    id: Atomic<u32>,
    /// The name of its type, and the number of the last connector among those of that type.
    kind: &'static str,
    number: Atomic<u32>,
    pub(crate) routing: Routing,
    /// What a new connector is made from, if the connector is removable.
    pub(super) template: Option<Template>,
}

// SAFETY: Only the methods that need no lock are safe, and they read atomics and constants.
unsafe impl Sync for Slot {}

impl Slot {
    /// # Safety
    ///
    /// `connector` must be an initialized connector on its device's list, whose first reference the
    /// caller gives up.
    #[inline]
    pub(super) unsafe fn new(
        connector: NonNull<Connector>,
        routing: Routing,
        template: Option<Template>,
    ) -> Self {
        // SAFETY: The connector is initialized.
        let kind = unsafe { (*connector.as_ref().as_raw()).connector_type };
        // SAFETY: The function only looks a number up.
        let kind = unsafe { bindings::drm_get_connector_type_name(kind.unsigned_abs()) };
        // SAFETY: The type of every connector has a name, which is a constant of DRM's.
        let kind = unsafe { CStr::from_char_ptr(kind) };
        let slot = Self {
            connector: Atomic::new(ptr::null_mut()),
            id: Atomic::new(0),
            kind: kind.to_str().unwrap_or_default(),
            number: Atomic::new(0),
            routing,
            template,
        };
        // SAFETY: No other thread can reach the slot yet.
        unsafe { slot.replace(Some(connector)) };
        slot
    }

    /// Puts `new` into the slot with its first reference, and returns the old one with its own.
    ///
    /// # Safety
    ///
    /// `new` must be initialized. This thread must hold the mode configuration's mutex or be alone
    /// with the slot, and must not be using a result of [`Self::connector`].
    pub(super) unsafe fn replace(
        &self,
        new: Option<NonNull<Connector>>,
    ) -> Option<NonNull<Connector>> {
        // SAFETY: The connector is initialized.
        let connector = new.map(|new| unsafe { new.as_ref() });
        if let Some(connector) = connector {
            // SAFETY: The connector is initialized, and its number is constant.
            let number = unsafe { (*connector.as_raw()).connector_type_id };
            self.number.store(number.unsigned_abs(), Relaxed);
        }
        self.id.store(connector.map_or(0, Connector::id), Relaxed);
        let new = new.map_or(ptr::null_mut(), NonNull::as_ptr);
        NonNull::new(self.connector.xchg(new, Relaxed))
    }

    /// Returns its connector.
    ///
    /// # Safety
    ///
    /// The mode configuration's mutex must be held while the result is used.
    pub(crate) unsafe fn connector(&self) -> Option<&Connector> {
        // SAFETY: By the type invariants the mutex keeps the connector in the slot, which holds it.
        unsafe { self.connector.load(Relaxed).as_ref() }
    }

    pub(crate) fn is_removable(&self) -> bool {
        self.template.is_some()
    }

    /// Returns the id by which user space knows its connector, unless it is empty.
    ///
    /// Each new connector has a higher id than any that its device has had.
    pub fn id(&self) -> Option<u32> {
        Some(self.id.load(Relaxed)).filter(|&id| id != 0)
    }
}

/// Writes the name of its connector, such as `DP-1`, or else that of its last one.
impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.kind, self.number.load(Relaxed))
    }
}
