// SPDX-License-Identifier: GPL-2.0

//! Encoders. Each connector has one of its own, which says what it can be driven by.
//!
//! C header: [`include/drm/drm_encoder.h`](srctree/include/drm/drm_encoder.h)

use super::connector::Routing;
use crate::{
    bindings,
    drm::kms::{
        Driver,
        Setup, //
    },
    error::from_err_ptr,
    prelude::*, //
};
use core::ptr::{
    self,
    NonNull, //
};

impl<T: Driver> Setup<T> {
    /// Adds the encoder of the next connector, so that the two have the same index.
    pub(crate) fn add_encoder(&mut self, routing: Routing) -> Result<*mut bindings::drm_encoder> {
        let index = Self::next_index(self.objects.encoders.len())?;
        if index != self.objects.connectors.len() {
            return Err(EINVAL);
        }
        // SAFETY: The device is not registered. An encoder needs no callbacks and no name.
        let encoder = from_err_ptr(unsafe {
            bindings::__drmm_encoder_alloc(
                self.objects.dev,
                size_of::<bindings::drm_encoder>(),
                0,
                ptr::null(),
                bindings::DRM_MODE_ENCODER_VIRTUAL as c_int,
                ptr::null(),
            )
        })?
        .cast::<bindings::drm_encoder>();
        // INVARIANT: It is a managed encoder of this device, and DRM numbers encoders as they come.
        let entry = NonNull::new(encoder).ok_or(ENOMEM)?;
        self.objects.encoders.push_within_capacity(entry)?;

        // SAFETY: The encoder is initialized and ours alone.
        unsafe {
            (*encoder).possible_crtcs = routing.crtcs;
            (*encoder).possible_clones = routing.clones | 1 << index;
        }
        Ok(encoder)
    }
}
