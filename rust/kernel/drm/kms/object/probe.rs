// SPDX-License-Identifier: GPL-2.0

//! Probing connectors: their status, their EDID and their list of modes.
//!
//! C header: [`include/drm/drm_probe_helper.h`](srctree/include/drm/drm_probe_helper.h)

use super::{
    blob_bytes,
    connector::Connector,
    private, //
};
use crate::{
    bindings,
    container_of,
    drm::kms::{
        config::Objects,
        quirks::console,
        Data,
        Driver,
        Mode,
        ModeConfig, //
    },
    error::to_result,
    prelude::*, //
};
use core::{
    marker::PhantomData,
    ptr, //
};

/// The bytes in a block of an EDID.
const EDID_BLOCK: usize = bindings::EDID_LENGTH as usize;

/// The kind of a hotplug event, which decides who gets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hotplug {
    /// Only lists of modes have changed, so only user space is told. The kernel's console would
    /// take the screens back if there is no master.
    Modes,
    /// A monitor or its link has come, gone or changed. The kernel's own clients are told too.
    Monitors,
}

/// The list of a connector that DRM is filling in.
///
/// # Invariants
///
/// `connector` is inside its `get_modes` callback, so this thread holds the mode configuration's
/// mutex, and `added` modes are on its list of probed ones.
pub struct ModeList<'a> {
    connector: &'a Connector,
    added: c_int,
}

impl ModeList<'_> {
    /// Returns the index of the connector's slot.
    pub fn index(&self) -> usize {
        self.connector.slot()
    }

    /// Lists `mode`.
    #[inline]
    pub fn add(&mut self, mode: &Mode) -> Result {
        let mut raw = mode.to_raw();
        // SAFETY: The function only works on the fields of the mode that it is given.
        unsafe { bindings::drm_mode_set_name(&mut raw) };
        // SAFETY: The function only copies the mode that it is given.
        let copy = unsafe { bindings::drm_mode_duplicate(self.connector.dev(), &raw) };
        if copy.is_null() {
            return Err(ENOMEM);
        }
        // SAFETY: By the type invariants modes may be added, and the list takes over the copy.
        unsafe { bindings::drm_mode_probed_add(self.connector.as_raw(), copy) };
        self.added = self.added.saturating_add(1);
        Ok(())
    }
}

/// A connector whose monitor is being probed.
///
/// # Invariants
///
/// `raw` is a valid connector, and this thread holds the mode configuration's mutex. That protects
/// what DRM knows of the monitor, and the connector's list of probed modes.
pub struct Probe<'a> {
    raw: *mut bindings::drm_connector,
    _locked: PhantomData<&'a mut ()>,
}

/// An EDID that DRM is reading.
struct Reader<'a> {
    bytes: &'a [u8],
    /// Whether DRM has asked for any of it.
    was_read: bool,
}

/// # Safety
///
/// `context` must be an exclusive `Reader`, and `out` must have room for `len` bytes.
unsafe extern "C" fn read_block(
    context: *mut c_void,
    out: *mut u8,
    block: c_uint,
    len: usize,
) -> c_int {
    // SAFETY: `Probe::read` passes a `Reader` that nothing else uses meanwhile.
    let reader = unsafe { &mut *context.cast::<Reader<'_>>() };
    reader.was_read = true;
    let block = reader.bytes.chunks(EDID_BLOCK).nth(block as usize);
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
        let mut reader = Reader {
            bytes,
            was_read: false,
        };
        let context = ptr::from_mut(&mut reader).cast();
        // SAFETY: By the type invariants the connector may be read. `reader` outlives the call.
        let edid = unsafe { bindings::drm_edid_read_custom(self.raw, Some(read_block), context) };
        // With neither a read nor an override, DRM had no memory for the first block.
        if edid.is_null() && !reader.was_read {
            return Err(ENOMEM);
        }
        let result = f(edid);
        // SAFETY: The EDID is ours, and null is allowed.
        unsafe { bindings::drm_edid_free(edid) };
        result.map(|()| !reader.was_read)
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

    /// Returns the value of the `EDID` property. After [`Self::set_edid`] that is the user's EDID,
    /// if there is one.
    pub fn edid(&self) -> &[u8] {
        // SAFETY: Replacing the blob takes the mutex, which this thread holds and cannot use while
        // `self` is borrowed.
        unsafe { blob_bytes((*self.raw).edid_blob_ptr) }.unwrap_or_default()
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
        const UNUSABLE: u32 = bindings::DRM_MODE_FLAG_INTERLACE
            | bindings::DRM_MODE_FLAG_DBLSCAN
            | bindings::DRM_MODE_FLAG_DBLCLK
            | bindings::DRM_MODE_FLAG_3D_MASK;

        // SAFETY: The connector is valid.
        let list = unsafe { &raw mut (*self.raw).probed_modes };
        // SAFETY: By the type invariants the list is ours.
        let last = unsafe { (*list).prev };
        let mut result = to_result(add(self.raw));
        // SAFETY: `last` is still on the list, and the new modes follow it.
        let mut entry = unsafe { (&raw mut (*last).next).replace(list) };
        // SAFETY: The list is ours. With this it ends at `last` again, and the new modes are ours.
        unsafe { (*list).prev = last };

        let mut modes = KVec::new();
        while entry != list {
            // SAFETY: Each entry that has been cut off is part of a mode, which is ours.
            let mode = unsafe { &mut *container_of!(entry, bindings::drm_display_mode, head) };
            entry = mode.head.next;
            if mode.flags & UNUSABLE == 0 {
                result = result.and_then(|()| Ok(modes.push(Mode::from_raw(mode), GFP_KERNEL)?));
            }
            // SAFETY: The mode is on no list, and the function does not look at the device.
            unsafe { bindings::drm_mode_destroy(ptr::null_mut(), mode) };
        }
        result.map(|()| modes)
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
/// The objects are those of a set-up device of `T`. This thread holds its mode configuration's
/// mutex, and no mode setting lock.
pub struct Connectors<'a, T>(&'a Objects, PhantomData<T>);

impl<'a, T: Driver> Connectors<'a, T> {
    /// # Safety
    ///
    /// The type invariants must hold for as long as the result is used.
    pub(crate) unsafe fn new(objects: &'a Objects) -> Self {
        Self(objects, PhantomData)
    }

    /// Returns the connector in a slot.
    fn connector(&self, index: usize) -> Option<&'a Connector> {
        // SAFETY: By the type invariants the mutex is held.
        unsafe { self.0.slots.get(index)?.connector() }
    }

    /// Returns the connector in a slot, to look at its monitor.
    pub fn probe(&mut self, index: usize) -> Option<Probe<'_>> {
        // INVARIANT: The mutex is held for as long as `self` is borrowed.
        self.connector(index).map(|connector| Probe {
            raw: connector.as_raw(),
            _locked: PhantomData,
        })
    }

    /// Has DRM update a connector's status and list from [`Driver::detect`] and
    /// [`Driver::get_modes`].
    pub fn fill(&mut self, index: usize) {
        if let Some(connector) = self.connector(index) {
            self.fill_connector(connector);
        }
    }

    /// Does that for any connector of the device. One that has been removed is disconnected.
    pub(super) fn fill_connector(&mut self, connector: &Connector) {
        let raw = connector.as_raw();
        // SAFETY: The device is valid, and its limits are constant.
        let width = unsafe { (*self.0.dev).mode_config.max_width };
        // SAFETY: The device is valid, and its limits are constant.
        let height = unsafe { (*self.0.dev).mode_config.max_height };
        // SAFETY: By the type invariants the mutex is held, and no other mode setting lock.
        unsafe { bindings::drm_helper_probe_single_connector_modes(raw, width, height) };
    }

    /// Calls `f` with the current state of the private object, to change it with no commit.
    ///
    /// This waits for any commit that has taken the object, and keeps later ones out meanwhile.
    pub fn with_private<R>(&mut self, f: impl FnOnce(&mut T::Private) -> R) -> R {
        let object = self.0.private;
        // SAFETY: With no context the lock is a plain mutex, and this thread has none of its class.
        unsafe { bindings::drm_modeset_lock(&raw mut (*object).lock, ptr::null_mut()) };
        // SAFETY: The lock keeps the current state.
        let state = unsafe { (*object).state }.cast::<private::State<T>>();
        // SAFETY: The state is a `private::State<T>`, whose data is used only under the lock.
        let result = f(unsafe { &mut (*state).data });
        // SAFETY: This thread has taken the lock above.
        unsafe { bindings::drm_modeset_unlock(&raw mut (*object).lock) };
        result
    }

    /// Marks a connector's link as bad, which asks its client to set a mode again.
    pub fn set_link_bad(&mut self, index: usize) {
        if let Some(connector) = self.connector(index) {
            let bad = bindings::DRM_MODE_LINK_STATUS_BAD.into();
            // SAFETY: The function takes a mode setting lock, of which this thread holds none.
            unsafe { bindings::drm_connector_set_link_status_property(connector.as_raw(), bad) };
        }
    }

    /// Sets the suggested position of a connector that has one.
    pub fn suggest_position(&mut self, index: usize, (x, y): (u32, u32)) {
        let Some(connector) = self.connector(index) else {
            return;
        };
        let set = |property: *mut bindings::drm_property, value: u64| {
            if !property.is_null() {
                // SAFETY: The mutex keeps other writers out. An unattached property is refused.
                unsafe {
                    bindings::drm_object_property_set_value(connector.base(), property, value)
                };
            }
        };
        let dev = self.0.dev;
        // SAFETY: The device has been set up, so its properties are constant.
        set(unsafe { (*dev).mode_config.suggested_x_property }, x.into());
        // SAFETY: The device has been set up, so its properties are constant.
        set(unsafe { (*dev).mode_config.suggested_y_property }, y.into());
    }
}

/// Returns the connector of a callback, with the mode configuration of its device.
///
/// # Safety
///
/// `raw` must be a connector of a device of `T` that lives for `'a`.
unsafe fn enter<'a, T: Driver>(
    raw: *mut bindings::drm_connector,
) -> (&'a Connector, &'a ModeConfig<T>) {
    // SAFETY: The connector lives for `'a`.
    let connector = unsafe { Connector::from_raw(raw) };
    // SAFETY: Its device is one of `T`.
    (connector, unsafe { ModeConfig::from_raw(connector.dev()) })
}

/// Calls `f` with the driver's data and the slot of `connector`, unless that has been removed.
fn with_slot<T: Driver, R>(
    config: &ModeConfig<T>,
    connector: &Connector,
    f: impl for<'a> FnOnce(&'a Data<'a, T>, usize) -> R,
) -> Option<R> {
    let index = config.objects.as_ref()?.slot_of(connector)?;
    config.with_data(|data| f(data, index))
}

/// The `fill_modes` callback.
///
/// # Safety
///
/// `raw` must be a connector of a set-up device of `T`. This thread must hold the mode
/// configuration's mutex, and no mode setting lock.
pub(crate) unsafe extern "C" fn fill_modes<T: Driver>(
    raw: *mut bindings::drm_connector,
    width: u32,
    height: u32,
) -> c_int {
    // SAFETY: The caller holds the connector and its device.
    let (connector, config) = unsafe { enter::<T>(raw) };
    let Some(objects) = config.objects.as_ref() else {
        return 0;
    };
    // SAFETY: This thread holds the mutex, and no mode setting lock.
    let mut connectors = unsafe { Connectors::new(objects) };
    with_slot(config, connector, |data, index| {
        T::probe(data, &mut connectors, index)
    });
    // SAFETY: These are the arguments of the callback that the helper implements.
    let count = unsafe { bindings::drm_helper_probe_single_connector_modes(raw, width, height) };
    config.with_data(|data| {
        // SAFETY: This thread holds the mutex.
        unsafe { console::limit_monitors(objects, |index| T::is_crowded_out(data, index)) }
    });
    count
}

/// # Safety
///
/// `raw` must be a connector of a set-up device of `T`.
pub(crate) unsafe extern "C" fn detect<T: Driver>(
    raw: *mut bindings::drm_connector,
    _ctx: *mut bindings::drm_modeset_acquire_ctx,
    _force: bool,
) -> c_int {
    // SAFETY: The caller holds the connector and its device.
    let (connector, config) = unsafe { enter::<T>(raw) };
    match with_slot(config, connector, |data, index| T::detect(data, index)) {
        Some(true) => bindings::drm_connector_status_connector_status_connected as c_int,
        _ => bindings::drm_connector_status_connector_status_disconnected as c_int,
    }
}

/// # Safety
///
/// `raw` must be a connector of a set-up device of `T`, which the probe helper is probing.
pub(crate) unsafe extern "C" fn get_modes<T: Driver>(raw: *mut bindings::drm_connector) -> c_int {
    // SAFETY: The caller holds the connector and its device.
    let (connector, config) = unsafe { enter::<T>(raw) };
    // INVARIANT: This is the callback, and it has added nothing yet.
    let mut list = ModeList {
        connector,
        added: 0,
    };
    with_slot(config, connector, |data, _| T::get_modes(data, &mut list));
    list.added
}

/// # Safety
///
/// `raw` must be a connector of a set-up device of `T`, and `mode` a mode on its list.
pub(crate) unsafe extern "C" fn mode_valid<T: Driver>(
    raw: *mut bindings::drm_connector,
    mode: *const bindings::drm_display_mode,
) -> bindings::drm_mode_status {
    // SAFETY: The caller holds the connector and its device.
    let (connector, config) = unsafe { enter::<T>(raw) };
    // SAFETY: The probe holds the mutex that protects the connector's list.
    let mode = Mode::from_raw(unsafe { &*mode });
    match with_slot(config, connector, |data, index| {
        T::mode_valid(data, index, &mode)
    }) {
        Some(true) => bindings::drm_mode_status::MODE_OK,
        _ => bindings::drm_mode_status::MODE_BAD,
    }
}
