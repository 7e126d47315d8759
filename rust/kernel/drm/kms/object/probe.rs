// SPDX-License-Identifier: GPL-2.0

//! Probing connectors: their status, their EDID and their list of modes.
//!
//! C header: [`include/drm/drm_probe_helper.h`](srctree/include/drm/drm_probe_helper.h)

use super::private;
use crate::{
    bindings,
    container_of,
    drm::kms::{
        self,
        config::Objects,
        quirks::console,
        Driver,
        Mode, //
    },
    error::to_result,
    prelude::*, //
};
use core::{
    marker::PhantomData,
    ptr,
    slice, //
};

/// The bytes in a block of an EDID.
const EDID_BLOCK: usize = bindings::EDID_LENGTH as usize;

/// What a hotplug event is about, which decides who gets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hotplug {
    /// Only lists of modes have changed, so only user space is told. The kernel's console would
    /// take the screens back if there is no master.
    Modes,
    /// A monitor has come, gone or changed. The kernel's own clients are told too.
    Monitors,
}

/// The list of a connector that DRM is filling in.
///
/// # Invariants
///
/// `raw` is a connector inside its `get_modes` callback, so this thread holds the mode
/// configuration's mutex, and `added` modes are on its list of probed ones.
pub struct ModeList<'a> {
    raw: *mut bindings::drm_connector,
    added: c_int,
    _callback: PhantomData<&'a ()>,
}

impl ModeList<'_> {
    /// Returns the index of the connector.
    pub fn index(&self) -> usize {
        // SAFETY: The connector is valid, and its index is constant.
        unsafe { (*self.raw).index as usize }
    }

    /// Lists `mode`.
    #[inline]
    pub fn add(&mut self, mode: &Mode) -> Result {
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
}

/// A connector whose monitor is being looked at.
///
/// # Invariants
///
/// `raw` is a valid connector, and this thread holds the mode configuration's mutex. That protects
/// what DRM knows of the monitor, and the connector's list of probed modes.
pub struct Probe<'a> {
    raw: *mut bindings::drm_connector,
    _locked: PhantomData<&'a mut ()>,
}

/// An EDID that DRM is reading, and whether DRM has asked for any of it.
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
    // SAFETY: `Probe::read` passes a `Source` that nothing else uses meanwhile.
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

impl Probe<'_> {
    /// Returns whether the user has forced the connector on or off, through sysfs or `video=`.
    pub fn forced(&self) -> Option<bool> {
        // SAFETY: The connector is valid. debugfs writes the field with no lock, as one word.
        match unsafe { (&raw const (*self.raw).force).read_volatile() } {
            bindings::drm_connector_force_DRM_FORCE_UNSPECIFIED => None,
            force => Some(force != bindings::drm_connector_force_DRM_FORCE_OFF),
        }
    }

    /// Sets the connector's `vrr_capable`, if it has that property.
    #[inline]
    pub fn set_variable_rate(&mut self, capable: bool) {
        // SAFETY: The connector is valid, and the mutex keeps other writers of the value out.
        unsafe { bindings::drm_connector_set_vrr_capable_property(self.raw, capable) };
    }

    /// Has DRM read `bytes`, and calls `f` with the EDID that results, which may be null. Returns
    /// whether DRM took the user's EDID in their place.
    fn read(
        &mut self,
        bytes: &[u8],
        f: impl FnOnce(*const bindings::drm_edid) -> Result,
    ) -> Result<bool> {
        let mut source: Source<'_> = (bytes, false);
        let context = ptr::from_mut(&mut source).cast();
        // SAFETY: By the type invariants the connector may be read. `source` outlives the call.
        let edid = unsafe { bindings::drm_edid_read_custom(self.raw, Some(read_block), context) };
        // With neither a read nor an override, DRM had no memory for the first block.
        if edid.is_null() && !source.1 {
            return Err(ENOMEM);
        }
        let result = f(edid);
        // SAFETY: The EDID is ours, and null is allowed.
        unsafe { bindings::drm_edid_free(edid) };
        result.map(|()| !source.1)
    }

    /// Returns whether the user has given DRM an EDID to use in place of the driver's.
    #[inline]
    pub fn is_overridden(&mut self) -> Result<bool> {
        self.read(&[], |_| Ok(()))
    }

    /// Sets the connector's EDID, which may be empty, and returns its progressive, two-dimensional
    /// modes that send each pixel once. They are not listed.
    ///
    /// The `EDID` property gets a new blob each time. DRM logs a damaged EDID, and drops it or its
    /// bad blocks.
    #[inline]
    pub fn set_edid(&mut self, bytes: &[u8]) -> Result<KVec<Mode>> {
        let raw = self.raw;
        // SAFETY: By the type invariants the connector may be updated. Null stands for no EDID.
        let update = |edid| to_result(unsafe { bindings::drm_edid_connector_update(raw, edid) });
        self.read(bytes, update)?;
        // SAFETY: By the type invariants modes may be added.
        self.collect(|raw| unsafe { bindings::drm_edid_connector_add_modes(raw) })
    }

    /// Returns the value of the `EDID` property. After [`Self::set_edid`] that is the user's EDID, if
    /// there is one.
    pub fn edid(&self) -> &[u8] {
        // SAFETY: The connector is valid, and the mutex keeps writers of the pointer out.
        let blob = unsafe { (*self.raw).edid_blob_ptr };
        if blob.is_null() {
            return &[];
        }
        // SAFETY: The connector holds the blob, whose `length` bytes never change. Replacing it
        // takes the mutex, which this thread holds and cannot use while `self` is borrowed.
        unsafe { slice::from_raw_parts((*blob).data.cast(), (*blob).length) }
    }

    /// Returns the standard modes of up to 60 Hz for a monitor without an EDID, without listing
    /// them.
    #[inline]
    pub fn standard_modes(&mut self) -> Result<KVec<Mode>> {
        // SAFETY: By the type invariants modes may be added. Zero sets no bound on the size.
        self.collect(|raw| unsafe { bindings::drm_add_modes_noedid(raw, 0, 0) })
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
                    | bindings::DRM_MODE_FLAG_DBLCLK
                    | bindings::DRM_MODE_FLAG_3D_MASK;
                if (*mode).flags & unusable == 0 {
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
/// # Examples
///
/// Giving a connector the EDID of a new monitor, in [`Driver::refresh`]:
///
/// ```
/// use kernel::drm::kms::{probe, Driver};
///
/// fn plug<T: Driver>(all: &mut probe::Connectors<'_, T>, edid: &[u8]) -> Result<probe::Hotplug> {
///     all.probe(0).ok_or(ENODEV)?.set_edid(edid)?;
///     all.fill(0);
///     Ok(probe::Hotplug::Monitors)
/// }
/// ```
///
/// # Invariants
///
/// The objects are those of a registered device of `T`. This thread holds its mode configuration's
/// mutex, and no mode setting lock.
pub struct Connectors<'a, T>(&'a Objects, PhantomData<T>);

impl<'a, T: Driver> Connectors<'a, T> {
    /// # Safety
    ///
    /// The type invariants must hold for as long as the result is used.
    pub(crate) unsafe fn new(objects: &'a Objects) -> Self {
        Self(objects, PhantomData)
    }

    /// Returns a connector, to look at its monitor.
    pub fn probe(&mut self, index: usize) -> Option<Probe<'_>> {
        // INVARIANT: The mutex is held for as long as `self` is borrowed.
        self.0.connector(index).map(|connector| Probe {
            raw: connector.as_raw(),
            _locked: PhantomData,
        })
    }

    /// Has DRM update a connector's status and list from [`Driver::detect`] and
    /// [`Driver::get_modes`].
    pub fn fill(&mut self, index: usize) {
        if let Some(connector) = self.0.connector(index) {
            // SAFETY: By the type invariants the mutex is held, and no other mode setting lock.
            unsafe {
                bindings::drm_helper_probe_single_connector_modes(
                    connector.as_raw(),
                    (*self.0.dev).mode_config.max_width,
                    (*self.0.dev).mode_config.max_height,
                )
            };
        }
    }

    /// Calls `f` with the current state of the private object, to change it with no commit.
    ///
    /// This waits for any commit that has taken the object, and keeps later ones out meanwhile.
    pub fn with_private<R>(&mut self, f: impl FnOnce(&mut T::Private) -> R) -> R {
        let object = self.0.private;
        // SAFETY: With no context the lock is a plain mutex, and this thread holds no other of its
        // class. The current state is a `private::State<T>`, whose data is used only under the lock.
        unsafe {
            bindings::drm_modeset_lock(&raw mut (*object).lock, ptr::null_mut());
            let result = f(&mut (*(*object).state.cast::<private::State<T>>()).data);
            bindings::drm_modeset_unlock(&raw mut (*object).lock);
            result
        }
    }

    /// Marks a connector's link as bad, which asks its client to set a mode again.
    pub fn set_link_bad(&mut self, index: usize) {
        if let Some(connector) = self.0.connector(index) {
            // SAFETY: The connector has a state. The function takes the lock that keeps it, and by
            // the type invariants this thread holds none of that class.
            unsafe {
                bindings::drm_connector_set_link_status_property(
                    connector.as_raw(),
                    bindings::DRM_MODE_LINK_STATUS_BAD.into(),
                )
            };
        }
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

/// The `fill_modes` callback.
///
/// # Safety
///
/// `raw` must be a connector of a registered device of `T`. This thread must hold the mode
/// configuration's mutex, and no mode setting lock.
pub(crate) unsafe extern "C" fn fill_modes<T: Driver>(
    raw: *mut bindings::drm_connector,
    max_width: u32,
    max_height: u32,
) -> c_int {
    // SAFETY: The connector's device and index are constant. Each of the three steps needs
    // just the locks that this thread has.
    unsafe {
        let (dev, index) = ((*raw).dev, (*raw).index as usize);
        let Some(objects) = kms::device::<T>(dev).objects.as_ref() else {
            return 0;
        };
        let mut connectors = Connectors::new(objects);
        kms::with_data::<T, _>(dev, |data| T::probe(data, &mut connectors, index));
        let count = bindings::drm_helper_probe_single_connector_modes(raw, max_width, max_height);
        console::limit_monitors(objects);
        count
    }
}

/// # Safety
///
/// `raw` must be a connector of a registered device of `T`.
pub(crate) unsafe extern "C" fn detect<T: Driver>(
    raw: *mut bindings::drm_connector,
    _ctx: *mut bindings::drm_modeset_acquire_ctx,
    _force: bool,
) -> c_int {
    // SAFETY: Only connectors of a `Setup<T>` have this callback. DRM holds their device during it,
    // and a connector's device and index are constant.
    let connected = unsafe {
        kms::with_data::<T, _>((*raw).dev, |data| T::detect(data, (*raw).index as usize))
    };
    match connected {
        Some(true) => bindings::drm_connector_status_connector_status_connected as c_int,
        _ => bindings::drm_connector_status_connector_status_disconnected as c_int,
    }
}

/// # Safety
///
/// `raw` must be a connector of a registered device of `T`, which the probe helper is probing.
pub(crate) unsafe extern "C" fn get_modes<T: Driver>(raw: *mut bindings::drm_connector) -> c_int {
    // INVARIANT: This is the callback, and it has added nothing yet.
    let mut list = ModeList {
        raw,
        added: 0,
        _callback: PhantomData,
    };
    // SAFETY: Only connectors of a `Setup<T>` have this callback. DRM holds their device during it,
    // and a connector's device is constant.
    unsafe { kms::with_data::<T, _>((*raw).dev, |data| T::get_modes(data, &mut list)) };
    list.added
}

/// # Safety
///
/// `raw` must be a connector of a registered device of `T`, and `mode` a mode on its list.
pub(crate) unsafe extern "C" fn mode_valid<T: Driver>(
    raw: *mut bindings::drm_connector,
    mode: *const bindings::drm_display_mode,
) -> bindings::drm_mode_status {
    // SAFETY: Only connectors of a `Setup<T>` have this callback, and DRM holds their device during
    // it. The mode is on the connector's list, and the probe holds the mutex that protects that.
    let valid = unsafe {
        kms::with_data::<T, _>((*raw).dev, |data| {
            T::mode_valid(data, (*raw).index as usize, &Mode::from_raw(&*mode))
        })
    };
    match valid {
        Some(true) => bindings::drm_mode_status::MODE_OK,
        _ => bindings::drm_mode_status::MODE_BAD,
    }
}
