// SPDX-License-Identifier: GPL-2.0

//! Probing connectors: their status, their EDID and their list of modes.
//!
//! C header: [`include/drm/drm_probe_helper.h`](srctree/include/drm/drm_probe_helper.h)

use super::{
    config::Objects,
    Driver,
    Mode, //
};
use crate::{
    bindings,
    container_of,
    error::to_result,
    prelude::*, //
};
use core::{
    marker::PhantomData,
    ptr, //
};

/// The bytes in a block of an EDID.
const EDID_BLOCK: usize = bindings::EDID_LENGTH as usize;

/// A connector that is being probed.
///
/// # Invariants
///
/// `raw` is a connector inside its `get_modes` callback, so this thread holds the mode
/// configuration's mutex, and `added` modes are on its list of probed ones.
pub struct Probe<'a> {
    raw: *mut bindings::drm_connector,
    added: c_int,
    _callback: PhantomData<&'a ()>,
}

/// What DRM made of an EDID.
pub struct Edid {
    /// The modes that it lists for an RGB, progressive, two-dimensional signal.
    pub modes: KVec<Mode>,
    /// Whether the user gave DRM another EDID to use in place of the driver's.
    pub overridden: bool,
}

impl Probe<'_> {
    /// Returns the index of the connector.
    pub fn index(&self) -> usize {
        // SAFETY: The connector is valid, and its index is constant.
        unsafe { (*self.raw).index as usize }
    }

    /// Sets the connector's EDID, which may be empty, and returns its modes without listing them.
    ///
    /// DRM logs a damaged EDID each time, and drops it or its bad blocks.
    pub fn set_edid(&mut self, bytes: &[u8]) -> Result<Edid> {
        /// The EDID, and whether DRM asked for it.
        type Source<'a> = (&'a [u8], bool);

        /// # Safety
        ///
        /// `context` must be an exclusive `Source`, and `out` must have room for `len` bytes.
        unsafe extern "C" fn read_block(
            context: *mut c_void,
            out: *mut u8,
            block: c_uint,
            len: usize,
        ) -> c_int {
            // SAFETY: The caller vouches for the context.
            let (bytes, asked) = unsafe { &mut *context.cast::<Source<'_>>() };
            *asked = true;
            let block = bytes.chunks(EDID_BLOCK).nth(block as usize);
            let Some(block) = block.and_then(|block| block.get(..len)) else {
                return EIO.to_errno();
            };
            // SAFETY: Both have `len` bytes, and `out` is DRM's own memory.
            unsafe { ptr::copy_nonoverlapping(block.as_ptr(), out, len) };
            0
        }

        let mut source: Source<'_> = (bytes, false);
        // SAFETY: By the type invariants the connector may be updated. `source` outlives the read,
        // and the other two functions take the null that stands for no EDID.
        to_result(unsafe {
            let context = ptr::from_mut(&mut source).cast();
            let edid = bindings::drm_edid_read_custom(self.raw, Some(read_block), context);
            // With neither a read nor an override, DRM had no memory for the first block.
            if edid.is_null() && !source.1 {
                return Err(ENOMEM);
            }
            let updated = bindings::drm_edid_connector_update(self.raw, edid);
            bindings::drm_edid_free(edid);
            updated
        })?;
        // SAFETY: By the type invariants modes may be added.
        let add = |raw| unsafe { bindings::drm_edid_connector_add_modes(raw) };
        Ok(Edid {
            modes: self.collect(add)?,
            overridden: !source.1,
        })
    }

    /// Returns the standard modes of up to 60 Hz for a monitor without an EDID, without listing
    /// them.
    pub fn standard_modes(&mut self) -> Result<KVec<Mode>> {
        // SAFETY: By the type invariants modes may be added. Zero sets no bound on the size.
        self.collect(|raw| unsafe { bindings::drm_add_modes_noedid(raw, 0, 0) })
    }

    /// Lists `mode`.
    pub fn add_mode(&mut self, mode: &Mode) -> Result {
        // SAFETY: By the type invariants modes may be added, and the list takes over the copy.
        unsafe {
            let copy = bindings::drm_mode_duplicate((*self.raw).dev, &mode.to_raw());
            if copy.is_null() {
                return Err(ENOMEM);
            }
            bindings::drm_mode_probed_add(self.raw, copy);
        }
        self.added = self.added.saturating_add(1);
        Ok(())
    }

    /// Takes the modes that `add` puts on the connector off it again. DRM's parsers can deliver
    /// them nowhere else.
    fn collect(
        &mut self,
        add: impl FnOnce(*mut bindings::drm_connector) -> c_int,
    ) -> Result<KVec<Mode>> {
        let mut modes = KVec::new();
        let mut pushed = Ok(());
        // SAFETY: By the type invariants the list is ours. Its entries are modes that it owns;
        // those after `last` are the new ones, and each is unlinked before it is freed.
        unsafe {
            let list = &raw mut (*self.raw).probed_modes;
            let last = (*list).prev;
            add(self.raw);
            while (*last).next != list {
                let entry = (*last).next;
                let mode = container_of!(entry, bindings::drm_display_mode, head);
                let unusable = bindings::DRM_MODE_FLAG_INTERLACE
                    | bindings::DRM_MODE_FLAG_DBLSCAN
                    | bindings::DRM_MODE_FLAG_3D_MASK;
                if (*mode).flags & unusable == 0
                    && !bindings::drm_mode_is_420_only(&raw const (*self.raw).display_info, mode)
                {
                    pushed = pushed.and(modes.push(Mode::from_raw(&*mode), GFP_KERNEL));
                }
                (*last).next = (*entry).next;
                (*(*entry).next).prev = last;
                bindings::drm_mode_destroy((*self.raw).dev, mode);
            }
        }
        pushed?;
        Ok(modes)
    }
}

/// All connectors of a device, with other probes kept out.
///
/// # Invariants
///
/// This thread holds the mode configuration's mutex of the device of `self.0`, which is registered.
pub struct Connectors<'a>(&'a Objects);

impl<'a> Connectors<'a> {
    pub(super) fn lock(objects: &'a Objects) -> Self {
        // SAFETY: The device is valid, and its mode configuration is initialized.
        unsafe { bindings::mutex_lock(&raw mut (*objects.dev).mode_config.mutex) };
        // INVARIANT: It was just locked, and `Objects` is not `Sync`.
        Self(objects)
    }

    /// Probes a connector, as a DRM master does by asking for its modes, and returns whether it is
    /// connected. The user can force either answer.
    pub fn probe(&mut self, index: usize) -> bool {
        self.0.connector(index).is_some_and(|connector| {
            let (raw, dev) = (connector.as_raw(), self.0.dev);
            // SAFETY: By the type invariants the mutex is held, and no other mode setting lock.
            unsafe {
                bindings::drm_helper_probe_single_connector_modes(
                    raw,
                    (*dev).mode_config.max_width,
                    (*dev).mode_config.max_height,
                );
                (*raw).status == bindings::drm_connector_status_connector_status_connected
            }
        })
    }

    /// Sets the suggested position of a connector that has one.
    pub fn suggest_position(&mut self, index: usize, (x, y): (u32, u32)) {
        let Some(connector) = self.0.connector(index) else {
            return;
        };
        // SAFETY: The connector is valid, and the mutex keeps other writers out. A property that
        // is not attached is refused.
        unsafe {
            let config = &raw const (*self.0.dev).mode_config;
            let base = &raw mut (*connector.as_raw()).base;
            for (property, value) in [
                ((*config).suggested_x_property, x),
                ((*config).suggested_y_property, y),
            ] {
                if !property.is_null() {
                    bindings::drm_object_property_set_value(base, property, value.into());
                }
            }
        }
    }
}

impl Drop for Connectors<'_> {
    fn drop(&mut self) {
        // SAFETY: By the type invariants this thread holds the mutex.
        unsafe { bindings::mutex_unlock(&raw mut (*self.0.dev).mode_config.mutex) };
    }
}

/// # Safety
///
/// `raw` must be a connector of a registered device of `T`.
pub(super) unsafe extern "C" fn detect<T: Driver>(
    raw: *mut bindings::drm_connector,
    _ctx: *mut bindings::drm_modeset_acquire_ctx,
    _force: bool,
) -> c_int {
    // SAFETY: The caller vouches for the connector, whose device and index are constant.
    let connected = unsafe {
        super::with_data::<T, _>((*raw).dev, |data| T::detect(data, (*raw).index as usize))
    };
    match connected {
        Some(true) => bindings::drm_connector_status_connector_status_connected as c_int,
        _ => bindings::drm_connector_status_connector_status_disconnected as c_int,
    }
}

/// # Safety
///
/// `raw` must be a connector of a registered device of `T`, which the probe helper is probing.
pub(super) unsafe extern "C" fn get_modes<T: Driver>(raw: *mut bindings::drm_connector) -> c_int {
    // INVARIANT: This is the callback, and it has added nothing yet.
    let mut probe = Probe {
        raw,
        added: 0,
        _callback: PhantomData,
    };
    // SAFETY: The caller vouches for the connector, whose device is constant.
    unsafe { super::with_data::<T, _>((*raw).dev, |data| T::get_modes(data, &mut probe)) };
    probe.added
}

/// # Safety
///
/// `raw` must be a connector of a registered device of `T`, and `mode` a mode on its list.
pub(super) unsafe extern "C" fn mode_valid<T: Driver>(
    raw: *mut bindings::drm_connector,
    mode: *const bindings::drm_display_mode,
) -> bindings::drm_mode_status {
    // SAFETY: The caller vouches for both, and holds the mutex that protects the mode.
    let valid = unsafe {
        super::with_data::<T, _>((*raw).dev, |data| {
            T::mode_valid(data, (*raw).index as usize, &Mode::from_raw(&*mode))
        })
    };
    match valid {
        Some(true) => bindings::drm_mode_status::MODE_OK,
        _ => bindings::drm_mode_status::MODE_BAD,
    }
}
