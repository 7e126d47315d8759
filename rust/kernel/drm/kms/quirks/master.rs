// SPDX-License-Identifier: GPL-2.0

//! Who may set modes: the DRM master, and those to whom it has leased CRTCs.
//!
//! DRM does not tell a driver which file a commit comes from, or that a lease has begun or ended.
//! So this module looks at the leases after each call that can change them, and keeps a table that
//! a commit can read with no lock.
//!
//! A commit that named its `drm_file`, and a hook for leases, would retire this file.
//!
//! C header: [`include/drm/drm_auth.h`](srctree/include/drm/drm_auth.h)

use super::open;
use crate::{
    bindings,
    drm::{
        self,
        kms::{
            setup::MAX_OBJECTS,
            Driver,
            ModeConfig, //
        }, //
    },
    ioctl::_IOC_NR,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Mutex, //
    }, //
};
use core::{
    num::NonZeroUsize,
    ptr, //
};

/// The number of `DRM_IOCTL_MODE_CREATE_LEASE`, a macro that bindgen cannot evaluate.
const CREATE_LEASE: u32 = 0xc6;
/// The number of `DRM_IOCTL_MODE_REVOKE_LEASE`.
const REVOKE_LEASE: u32 = 0xc9;

/// A master or a lessee. It keeps its id while it is away, and no other on the device gets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MasterId(NonZeroUsize);

/// Who has set a CRTC or flipped on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Claimant {
    /// The kernel, for its console.
    #[default]
    Kernel,
    /// The master or the lessee that held the CRTC. DRM does not say which file a commit is from,
    /// so one that a lessor makes on a leased CRTC counts as its lessee's. One that waits for a
    /// lock while the master changes counts as the new master's.
    Master(MasterId),
}

/// The objects that a master or a lessee holds, as masks of their indices.
pub(crate) struct Holdings {
    pub(crate) crtcs: u32,
    pub(crate) planes: u32,
    pub(crate) connectors: u32,
}

/// The present master of a device, and its lessees.
///
/// The fields are written only under the device's `master_mutex`. Zero stands for nobody.
pub struct Masters {
    present: Atomic<usize>,
    /// The lessee of each CRTC.
    lessees: [Atomic<usize>; MAX_OBJECTS],
    /// The lessee of each plane.
    plane_lessees: [Atomic<usize>; MAX_OBJECTS],
    /// The lessee of each connector.
    connector_lessees: [Atomic<usize>; MAX_OBJECTS],
    /// The last id that was given out.
    last: Atomic<usize>,
}

impl Masters {
    pub(crate) fn new() -> Self {
        Self {
            present: Atomic::new(0),
            lessees: [const { Atomic::new(0) }; MAX_OBJECTS],
            plane_lessees: [const { Atomic::new(0) }; MAX_OBJECTS],
            connector_lessees: [const { Atomic::new(0) }; MAX_OBJECTS],
            last: Atomic::new(0),
        }
    }

    /// Returns whether the claimant of a CRTC is the present master, or its lessee for that CRTC.
    pub fn is_present(&self, claimant: Claimant, crtc: usize) -> bool {
        let Claimant::Master(id) = claimant else {
            return false;
        };
        self.present() == Some(id) || self.holder(crtc) == Some(id)
    }

    /// Returns the present master, if the device has one.
    pub fn present(&self) -> Option<MasterId> {
        NonZeroUsize::new(self.present.load(Relaxed)).map(MasterId)
    }

    /// Returns the lessee to whom the present master has leased a CRTC, or else that master.
    pub(crate) fn holder(&self, crtc: usize) -> Option<MasterId> {
        let lessee = NonZeroUsize::new(self.lessees.get(crtc)?.load(Relaxed));
        lessee.map(MasterId).or(self.present())
    }

    /// Returns all that the holder of a CRTC holds. A lessee has its lease. The master has the
    /// CRTCs that it has not leased, with all that is on them.
    pub(crate) fn holdings(&self, crtc: usize) -> Holdings {
        let lessee = self.lessees.get(crtc).map_or(0, |slot| slot.load(Relaxed));
        let held = |slots: &[Atomic<usize>]| {
            let own = (0..slots.len()).filter(|&index| slots[index].load(Relaxed) == lessee);
            own.fold(0, |mask, index| mask | 1 << index)
        };
        let parts = |slots| if lessee == 0 { u32::MAX } else { held(slots) };
        Holdings {
            crtcs: held(&self.lessees),
            planes: parts(&self.plane_lessees),
            connectors: parts(&self.connector_lessees),
        }
    }

    /// Returns the id of `master`, which gets one the first time, or zero if it is null.
    ///
    /// # Safety
    ///
    /// `master` must be null or a valid master of this device, whose `master_mutex` is held.
    unsafe fn id(&self, master: *mut bindings::drm_master) -> usize {
        if master.is_null() {
            return 0;
        }
        // SAFETY: `master` is valid. DRM leaves `driver_priv` to the driver, and only this function
        // uses it, under the mutex.
        let id = unsafe { &mut (*master).driver_priv };
        if id.is_null() {
            self.last.store(self.last.load(Relaxed) + 1, Relaxed);
            *id = ptr::without_provenance_mut(self.last.load(Relaxed));
        }
        id.addr()
    }
}

/// Returns the lessee of `master` that holds the object with this id, or null.
///
/// # Safety
///
/// `master` must be null or valid, and its device's `idr_mutex` must be held.
unsafe fn lessee_of(master: *mut bindings::drm_master, object: u32) -> *mut bindings::drm_master {
    if master.is_null() {
        return ptr::null_mut();
    }
    let mut next: c_int = 0;
    loop {
        // SAFETY: The mutex protects the table of lessees.
        let lessee = unsafe { bindings::idr_get_next(&raw mut (*master).lessee_idr, &mut next) };
        let lessee = lessee.cast::<bindings::drm_master>();
        if lessee.is_null() {
            return lessee;
        }
        // SAFETY: A lessee takes the mutex to leave that table before it is freed.
        let lease = unsafe { bindings::idr_find(&raw const (*lessee).leases, object as c_ulong) };
        if !lease.is_null() {
            return lessee;
        }
        next = next.saturating_add(1);
    }
}

/// Records `master` as the present one, with its leases. Any change has [`Driver::refresh`] called.
///
/// # Safety
///
/// `dev` must be a valid device of `T` whose `master_mutex` is held, and `master` must be null
/// or its master.
unsafe fn record<T: Driver>(dev: *mut bindings::drm_device, master: *mut bindings::drm_master) {
    // SAFETY: `dev` is a device of `T`, which outlives this call.
    let config = unsafe { ModeConfig::<T>::from_raw(dev) };
    let masters = config.masters();
    let crtc_ids = (0..).map_while(|n| Some(config.crtc(n)?.id()));
    let plane_ids = (0..).map_while(|n| Some(config.objects.as_ref()?.plane(n)?.id()));
    // No lease has the id zero, which stands for an index that is free.
    let mut connector_ids = [0; MAX_OBJECTS];
    if let Some(objects) = config.objects.as_ref() {
        objects.for_each_connector(|connector| {
            if let Some(id) = connector_ids.get_mut(connector.index()) {
                *id = connector.id();
            }
        });
    }
    let crtcs = masters.lessees.iter().zip(crtc_ids);
    let planes = masters.plane_lessees.iter().zip(plane_ids);
    let connectors = masters.connector_lessees.iter().zip(connector_ids);

    let mut changed = false;
    let mut store = |slot: &Atomic<usize>, holder| {
        // SAFETY: Each holder is null, the master, or a lessee that `idr_mutex` keeps.
        let id = unsafe { masters.id(holder) };
        changed |= slot.xchg(id, Relaxed) != id;
    };
    // SAFETY: The mutex lives as long as the device. DRM too takes it inside `master_mutex`.
    let guard = unsafe { Mutex::from_raw(&raw mut (*dev).mode_config.idr_mutex) }.lock();
    store(&masters.present, master);
    for (slot, object) in Iterator::chain(Iterator::chain(crtcs, planes), connectors) {
        // SAFETY: `master_mutex` keeps the master, and `idr_mutex` is held.
        store(slot, unsafe { lessee_of(master, object) });
    }
    core::mem::drop(guard);
    if changed {
        config.schedule_refresh();
    }
}

/// Records the leases of the present master again.
///
/// # Safety
///
/// `dev` must be a valid device of `T`. This thread must hold neither its `master_mutex` nor a
/// mode setting lock.
pub(crate) unsafe fn record_leases<T: Driver>(dev: *mut bindings::drm_device) {
    // SAFETY: The mutex lives as long as the device.
    let _guard = unsafe { Mutex::from_raw(&raw mut (*dev).master_mutex) }.lock();
    // SAFETY: `master_mutex` is held.
    unsafe { record::<T>(dev, (*dev).master) };
}

/// # Safety
///
/// DRM must call this as the `master_set` hook of a device of `T`.
pub(crate) unsafe extern "C" fn set<T: Driver>(
    dev: *mut bindings::drm_device,
    _file: *mut bindings::drm_file,
    _from_open: bool,
) {
    // SAFETY: DRM holds `master_mutex` around this hook, and has stored the new master.
    unsafe { record::<T>(dev, (*dev).master) };
}

/// # Safety
///
/// DRM must call this as the `master_drop` hook of a device of `T`.
pub(crate) unsafe extern "C" fn drop<T: Driver>(
    dev: *mut bindings::drm_device,
    _file: *mut bindings::drm_file,
) {
    // SAFETY: DRM holds `master_mutex` around this hook.
    unsafe { record::<T>(dev, ptr::null_mut()) };
}

/// Follows the closing of a file, which ends its lease if it has one.
///
/// # Safety
///
/// DRM must call this as the `postclose` hook of a device of `T`.
pub(crate) unsafe extern "C" fn postclose<T: Driver>(
    dev: *mut bindings::drm_device,
    file: *mut bindings::drm_file,
) {
    drm::File::<T::File>::postclose_callback(dev, file);
    // SAFETY: The file holds the device. DRM closes a file with neither `master_mutex` nor a mode
    // setting lock held.
    unsafe { record_leases::<T>(dev) };
}

/// Carries out an ioctl, and follows those that begin or end a lease. `COMPAT` says that the caller
/// is a 32-bit process.
///
/// # Safety
///
/// `file` must be an open file of a device of `T`, and the other arguments those of its ioctl.
pub(crate) unsafe extern "C" fn ioctl<T: Driver, const COMPAT: bool>(
    file: *mut bindings::file,
    command: c_uint,
    argument: c_ulong,
) -> c_long {
    let call = || {
        #[cfg(CONFIG_COMPAT)]
        if COMPAT {
            // SAFETY: `drm_open()` has opened the file.
            return unsafe { bindings::drm_compat_ioctl(file, command, argument) };
        }
        // SAFETY: `drm_open()` has opened the file.
        unsafe { bindings::drm_ioctl(file, command, argument) }
    };
    let result = if _IOC_NR(command) == _IOC_NR(open::SET_MASTER) {
        // SAFETY: The VFS holds the file during its ioctl.
        unsafe { open::claim_master(file, call) }
    } else {
        call()
    };
    if matches!(_IOC_NR(command), CREATE_LEASE | REVOKE_LEASE) {
        // SAFETY: The VFS holds the file during its ioctl.
        let client = unsafe { (*file).private_data }.cast::<bindings::drm_file>();
        // SAFETY: The private data of an open DRM file is a `drm_file`, which holds its minor.
        let minor = unsafe { (*client).minor };
        // SAFETY: The minor holds its device, and the ioctl has released its locks.
        unsafe { record_leases::<T>((*minor).dev) };
    }
    result
}
