// SPDX-License-Identifier: GPL-2.0

//! Connectors that come and go while their device is registered, as those of a DisplayPort hub do.
//!
//! A connector that has been removed lives on for as long as anything refers to it: a state that
//! binds it to a CRTC, a commit, or the console. Until then it keeps its id, its name and one of
//! DRM's [`MAX_OBJECTS`] indices, and clients see it as disconnected.
//!
//! DRM takes no new encoder or property once a device is registered. So the connectors of a slot
//! share their properties, and the device has an encoder for each index. A new connector can then
//! be lit while the old one is still bound.
//!
//! C header: [`include/drm/drm_connector.h`](srctree/include/drm/drm_connector.h)

use super::{
    connector::{
        self,
        Config,
        Connector,
        Routing, //
    },
    probe::Connectors,
    slot::Slot, //
};
use crate::{
    bindings,
    drm::kms::{
        config::Objects,
        indices,
        quirks::{
            id,
            orientation, //
        },
        setup::MAX_OBJECTS,
        Driver,
        Setup, //
    },
    error::to_result,
    prelude::*,
    str::CString,
    types::ScopeGuard, //
};
use core::{
    marker::PhantomData,
    mem::{
        ManuallyDrop,
        MaybeUninit, //
    },
    ops::Deref,
    ptr::{
        self,
        NonNull, //
    }, //
};

/// The memory of a removable connector.
#[repr(C)]
struct Removable {
    connector: Connector,
    slot: usize,
}

/// Returns the index of the slot that `connector` was made for, if it is removable.
pub(super) fn slot_of(connector: &Connector) -> Option<usize> {
    let raw = connector.as_raw();
    // SAFETY: The connector is initialized, and its table is a constant.
    unsafe { (*(*raw).funcs).destroy }?;
    // SAFETY: Only a `Removable` has that callback, and its slot is constant.
    Some(unsafe { (*raw.cast::<Removable>()).slot })
}

/// The `destroy` callback.
///
/// # Safety
///
/// `raw` must be a [`Removable`] whose last reference has gone.
#[inline]
unsafe extern "C" fn destroy(raw: *mut bindings::drm_connector) {
    // The cleanup would leave the blobs to the end of the device, and the user's EDID for good.
    // SAFETY: The connector is valid.
    let blobs = unsafe {
        [
            &raw mut (*raw).edid_blob_ptr,
            &raw mut (*raw).path_blob_ptr,
            &raw mut (*raw).tile_blob_ptr,
        ]
    };
    for blob in blobs {
        // SAFETY: Only a thread with a reference to the connector would use the field.
        let blob = unsafe { blob.replace(ptr::null_mut()) };
        // SAFETY: The connector owned a reference to the blob, and null is allowed.
        unsafe { bindings::drm_property_blob_put(blob) };
    }
    // SAFETY: Only a thread with a reference to the connector would use the field.
    let edid = unsafe { (&raw mut (*raw).edid_override).replace(ptr::null()) };
    // SAFETY: The connector owned the EDID, and null is allowed.
    unsafe { bindings::drm_edid_free(edid) };
    // SAFETY: The connector is initialized, and is not registered.
    unsafe { bindings::drm_connector_cleanup(raw) };
    // SAFETY: This is the box that `Owned::new` gave up.
    drop(unsafe { KBox::from_raw(raw.cast::<MaybeUninit<Removable>>()) });
}

/// The first reference to a removable connector.
///
/// # Invariants
///
/// This owns that reference, and is dropped before the connector's device.
struct Owned(NonNull<Connector>);

impl Owned {
    /// Creates a connector for the slot with the index `slot`. It has a state, but no encoder yet.
    ///
    /// # Safety
    ///
    /// `dev` must be a device of `T` that outlives the result, and DRM must have a name for `kind`.
    unsafe fn new<T: Driver>(
        dev: *mut bindings::drm_device,
        slot: usize,
        kind: c_int,
    ) -> Result<Self> {
        let funcs = const {
            &bindings::drm_connector_funcs {
                destroy: Some(destroy),
                ..connector::funcs::<T>()
            }
        };
        let memory = KBox::into_raw(KBox::<Removable>::new_uninit(GFP_KERNEL | __GFP_ZERO)?);
        // SAFETY: This is the box from just above, and the guard runs only if DRM has not taken it.
        let free_memory = ScopeGuard::new(|| drop(unsafe { KBox::from_raw(memory) }));
        // SAFETY: The memory is ours alone.
        unsafe { (*memory.cast::<Removable>()).slot = slot };
        let raw = memory.cast::<bindings::drm_connector>();
        // Whoever walks DRM's list of connectors expects each to have its helpers and its state.
        // SAFETY: The connector is zeroed, and ours alone.
        unsafe { connector::prepare::<T>(raw) }?;
        // SAFETY: The state is a new one, and the guard runs only if DRM has not taken it.
        let free_state = ScopeGuard::new(|| unsafe {
            bindings::drm_atomic_helper_connector_destroy_state(raw, (*raw).state)
        });
        // SAFETY: `destroy` frees the memory, and DRM has a name for `kind`.
        to_result(unsafe {
            bindings::drm_connector_dynamic_init(dev, raw, funcs, kind, ptr::null_mut())
        })?;
        free_state.dismiss();
        free_memory.dismiss();
        // INVARIANT: A new connector has one reference.
        NonNull::new(raw.cast()).map(Self).ok_or(ENOMEM)
    }

    /// Gives the reference up, for a [`Slot`] to take.
    fn into_raw(self) -> NonNull<Connector> {
        ManuallyDrop::new(self).0
    }
}

impl Deref for Owned {
    type Target = Connector;

    fn deref(&self) -> &Connector {
        // SAFETY: By the type invariants the connector is alive.
        unsafe { self.0.as_ref() }
    }
}

impl Drop for Owned {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: By the type invariants the reference is ours.
        unsafe { bindings::drm_mode_object_put(self.base()) };
    }
}

/// What the later connectors of a slot take over from its first one.
///
/// # Invariants
///
/// `kind` is a type that DRM has a name for. The properties are null or those of the slot's device.
pub(super) struct Template {
    kind: c_int,
    path: Option<CString>,
    /// The properties that [`connector::add_properties`] has attached, with their first values.
    properties: KVec<(*mut bindings::drm_property, u64)>,
    /// Those of them that DRM finds by a field of the connector.
    scaling_mode: *mut bindings::drm_property,
    colorspace: *mut bindings::drm_property,
    vrr_capable: *mut bindings::drm_property,
    max_bpc: *mut bindings::drm_property,
    first_bpc: u8,
}

impl Template {
    /// Creates a connector that is not registered, with an id above `last_id`.
    ///
    /// # Safety
    ///
    /// `objects` must be those of a device of `T` that outlives the result, and have `self` in the
    /// slot `index`. This thread must hold the mode configuration's mutex.
    unsafe fn build<T: Driver>(
        &self,
        objects: &Objects,
        index: usize,
        routing: Routing,
        last_id: u32,
    ) -> Result<Owned> {
        // SAFETY: By the type invariants DRM has a name for the type.
        let new = unsafe { Owned::new::<T>(objects.dev, index, self.kind) }?;
        let raw = new.as_raw();
        // SAFETY: The connector is new.
        unsafe { id::raise_above(&new, last_id) }?;

        let encoder = *objects.encoders.get(new.index()).ok_or(ENOSPC)?;
        // SAFETY: No other connector has this index, so no commit is looking at the encoder.
        unsafe { (&raw mut (*encoder).possible_crtcs).write_volatile(routing.crtcs) };
        // SAFETY: Both objects are initialized, and are of the same device.
        to_result(unsafe { bindings::drm_connector_attach_encoder(raw, encoder) })?;

        for &(property, value) in &self.properties {
            // SAFETY: The connector is not registered, and the property is its device's.
            unsafe { bindings::drm_object_attach_property(new.base(), property, value) };
        }
        // SAFETY: No commit can name a connector that is not registered, and the mutex keeps probes
        // out. Nothing else uses these fields.
        unsafe {
            (*raw).scaling_mode_property = self.scaling_mode;
            (*raw).colorspace_property = self.colorspace;
            (*raw).vrr_capable_property = self.vrr_capable;
            (*raw).max_bpc_property = self.max_bpc;
            (*(*raw).state).max_requested_bpc = self.first_bpc;
            (*(*raw).state).max_bpc = self.first_bpc;
        }
        if let Some(path) = self.path.as_deref().map(CStr::as_char_ptr) {
            // SAFETY: The connector has the property, and the path is copied.
            to_result(unsafe { bindings::drm_connector_set_path_property(raw, path) })?;
        }
        Ok(new)
    }
}

/// Creates the next slot of `setup`, with its first removable connector.
///
/// # Safety
///
/// DRM must have a name for the type in `config`, and `encoder` must be one of `setup`'s.
pub(super) unsafe fn create<T: Driver>(
    setup: &Setup<T>,
    config: &Config<'_>,
    encoder: *mut bindings::drm_encoder,
) -> Result<Slot> {
    let dev = setup.objects.dev;
    let kind = config.kind as c_int;
    // SAFETY: `setup` holds the device, and DRM has a name for `kind`.
    let first = unsafe { Owned::new::<T>(dev, setup.objects.slots.len(), kind) }?;
    let raw = first.as_raw();
    // SAFETY: Both objects are initialized, and are of the same device.
    to_result(unsafe { bindings::drm_connector_attach_encoder(raw, encoder) })?;
    // SAFETY: No other thread can reach a device that is being set up.
    let standard = unsafe { (*raw).properties.count } as usize;
    // SAFETY: The connector is new and has a state, and `dev` is not registered.
    unsafe { connector::add_properties(dev, raw, config) }?;

    // SAFETY: No other thread can reach a device that is being set up.
    let fields = unsafe { &*raw };
    let attached = &fields.properties;
    let all = attached.properties.iter().zip(&attached.values);
    let mut properties = KVec::new();
    for (&property, &value) in all.take(attached.count as usize).skip(standard) {
        properties.push((property, value), GFP_KERNEL)?;
    }
    // INVARIANT: All of this is from a connector of the device.
    let template = Template {
        kind,
        path: config.path.map(CString::try_from).transpose()?,
        properties,
        scaling_mode: fields.scaling_mode_property,
        colorspace: fields.colorspace_property,
        vrr_capable: fields.vrr_capable_property,
        max_bpc: fields.max_bpc_property,
        first_bpc: config.max_bpc.as_ref().map_or(0, |range| *range.end()),
    };
    // SAFETY: The connector is complete. This lists it, and the device's registration does the rest.
    to_result(unsafe { bindings::drm_connector_dynamic_register(raw) })?;
    // SAFETY: The connector has just been listed.
    Ok(unsafe { Slot::new(first.into_raw(), config.routing, Some(template)) })
}

/// Gives a device that has removable connectors what later ones may need: an encoder for each
/// index, and the property that `video=` can attach.
///
/// Any encoder may come to serve any slot, so all can share a CRTC.
pub(crate) fn add_spares<T: Driver>(setup: &mut Setup<T>) -> Result {
    let removable = setup
        .objects
        .slots
        .iter()
        .filter(|slot| slot.is_removable());
    let Some(routing) = removable.map(|slot| slot.routing).next() else {
        return Ok(());
    };
    while setup.objects.encoders.len() < MAX_OBJECTS {
        connector::create_encoder(setup, routing)?;
    }
    for &encoder in &setup.objects.encoders {
        // SAFETY: No other thread can reach a device that is being set up.
        unsafe { (*encoder).possible_clones = u32::MAX };
    }
    orientation::create_property(setup)
}

/// The slots of a registered device, while connectors are added to them or removed.
///
/// DRM's files for a connector take the mode configuration's mutex, and their removal waits for
/// them. So no connector is registered or unregistered under that mutex.
///
/// # Invariants
///
/// `objects` are those of a device of `T` that stays registered for `'a`. No other thread changes
/// its slots, and `last_id` is the highest id that a connector has had since the first ones.
pub(crate) struct Slots<'a, T> {
    objects: &'a Objects,
    last_id: &'a mut u32,
    _driver: PhantomData<T>,
}

impl<'a, T: Driver> Slots<'a, T> {
    /// # Safety
    ///
    /// The type invariants must hold.
    pub(crate) unsafe fn new(objects: &'a Objects, last_id: &'a mut u32) -> Self {
        let ids = objects.slots.iter().filter_map(Slot::id);
        *last_id = ids.fold(*last_id, u32::max);
        Self {
            objects,
            last_id,
            _driver: PhantomData,
        }
    }

    /// Returns the slots in `mask`, with their indices.
    fn chosen(&self, mask: u32) -> impl Iterator<Item = (usize, &'a Slot)> {
        let slots = &self.objects.slots;
        indices(mask).filter_map(|index| Some((index, slots.get(index)?)))
    }

    /// Returns those of the slots in `mask` that are empty, or `EINVAL` unless all are removable.
    pub(crate) fn empty(&self, mask: u32) -> Result<u32> {
        indices(mask).try_fold(0, |empty, index| match self.objects.slots.get(index) {
            Some(slot) if slot.is_removable() => {
                Ok(empty | u32::from(slot.id().is_none()) << index)
            }
            _ => Err(EINVAL),
        })
    }

    /// Returns the connector of a slot, which only this thread can take out of it.
    fn raw(&self, slot: &Slot) -> Option<*mut bindings::drm_connector> {
        let _guard = self.objects.lock_probes();
        // SAFETY: The mutex is held.
        unsafe { slot.connector() }.map(Connector::as_raw)
    }

    /// Gives each empty slot in `mask` a new connector. After an error none has got one.
    pub(crate) fn fill(&mut self, mask: u32) -> Result {
        let mask = self.empty(mask)?;
        // A connector that waits to be freed still has its index and its name.
        // SAFETY: The work item lives as long as the device.
        unsafe {
            bindings::flush_work(&raw mut (*self.objects.dev).mode_config.connector_free_work)
        };
        self.build(mask)?;
        let registered = self.chosen(mask).try_for_each(|(_, slot)| {
            let raw = self.raw(slot).ok_or(ENODEV)?;
            // SAFETY: The connector is complete, and its slot holds it.
            to_result(unsafe { bindings::drm_connector_dynamic_register(raw) })
        });
        if registered.is_err() {
            self.vacate(mask)?;
        }
        registered
    }

    /// Puts new connectors into all of the empty slots in `mask` at once, or into none.
    fn build(&mut self, mask: u32) -> Result {
        let objects = self.objects;
        let _guard = objects.lock_probes();
        let mut built = KVec::new();
        for (index, slot) in self.chosen(mask) {
            let template = slot.template.as_ref().ok_or(EINVAL)?;
            // SAFETY: The template is this slot's, and the mutex is held.
            let new = unsafe { template.build::<T>(objects, index, slot.routing, *self.last_id) }?;
            *self.last_id = new.id();
            built.push((slot, new), GFP_KERNEL)?;
        }
        for (slot, new) in built {
            // SAFETY: The mutex is held, and the slot is empty.
            unsafe { slot.replace(Some(new.into_raw())) };
        }
        Ok(())
    }

    /// Removes the connectors of the slots in `mask`. It fails only for a slot that is not removable.
    pub(crate) fn vacate(&mut self, mask: u32) -> Result {
        let mask = mask & !self.empty(mask)?;
        for raw in self.chosen(mask).filter_map(|(_, slot)| self.raw(slot)) {
            // SAFETY: The slot holds the connector. One that is not registered is left as it is.
            unsafe { bindings::drm_connector_unregister(raw) };
        }
        let _guard = self.objects.lock_probes();
        for (_, slot) in self.chosen(mask) {
            // INVARIANT: The slot gives up its reference, and its connectors are removable.
            // SAFETY: The mutex is held.
            let Some(old) = (unsafe { slot.replace(None) }).map(Owned) else {
                continue;
            };
            let unforced = bindings::drm_connector_force_DRM_FORCE_UNSPECIFIED;
            // SAFETY: The files that write to the field have gone, and the mutex keeps readers out.
            unsafe { (*old.as_raw()).force = unforced };
            // Only a master's request is a probe, and others must see it as disconnected too.
            // SAFETY: The device is registered, and this thread holds just that mutex.
            unsafe { Connectors::<T>::new(self.objects) }.fill_connector(&old);
        }
        Ok(())
    }
}
