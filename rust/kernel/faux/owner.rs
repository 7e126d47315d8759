// SPDX-License-Identifier: GPL-2.0

//! A faux device together with data that borrows it.

use super::{
    Device,
    Registration, //
};
use crate::{
    device::Bound,
    prelude::*,
    types::ForLt, //
};

/// A faux device, and data that lives only while it is bound.
///
/// This is to the faux bus what a driver's private data is to others: the data may borrow the bound
/// device, and is dropped before the device goes.
///
/// # Invariants
///
/// The `'static` in `data` stands for the life of `_registration`, and is never exposed.
pub struct Owner<F: ForLt> {
    // Fields are dropped in this order.
    data: F::Of<'static>,
    _registration: Registration,
}

impl<F: ForLt> Owner<F> {
    /// Registers a device called `name`, and makes its data with `probe`.
    pub fn new(
        name: &CStr,
        probe: impl for<'a> FnOnce(&'a Device<Bound>) -> Result<F::Of<'a>>,
    ) -> Result<Self> {
        let registration = Registration::new(name, None)?;
        // SAFETY: The device is not inside `registration`, so it does not move with it, and it is
        // bound until that is dropped. `probe` works for any lifetime, so the reference can get
        // only into its result, which is dropped first.
        let device: &'static _ = unsafe { Device::from_raw(registration.as_raw()) };
        // INVARIANT: `data` borrows the device of `registration`.
        Ok(Self {
            data: probe(device)?,
            _registration: registration,
        })
    }

    /// Calls `f` with the data. It must accept any lifetime, so it cannot keep the device.
    pub fn with_data<R>(&self, f: impl for<'a> FnOnce(&F::Of<'a>) -> R) -> R {
        f(&self.data)
    }
}
