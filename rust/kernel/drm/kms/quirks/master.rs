// SPDX-License-Identifier: GPL-2.0

//! Who may set modes: the DRM master, and those to whom it has leased CRTCs.
//!
//! DRM does not tell a driver which file a commit comes from, or that a lease has begun or ended. So
//! this module looks at the leases after each call that can change them, and keeps a table that a
//! commit can read with no lock.
//!
//! C header: [`include/drm/drm_auth.h`](srctree/include/drm/drm_auth.h)

use super::open;
use crate::{
    bindings,
    drm::{
        self,
        kms::{
            self,
            setup::MAX_OBJECTS,
            Driver, //
        }, //
    },
    ioctl::_IOC_NR,
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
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
    /// The master or the lessee that held the CRTC. DRM does not say which file
    /// a commit is from, so one that a lessor makes on a leased CRTC counts as its lessee's. One
    /// that waits for a lock while the master changes counts as the new master's.
    Master(MasterId),
}

/// The objects that a legacy call may change beside those it names, as masks of their indices.
pub(crate) struct Reach {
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
        matches!(claimant, Claimant::Master(id) if [self.present(), self.holder(crtc)].contains(&Some(id)))
    }

    fn present(&self) -> Option<MasterId> {
        NonZeroUsize::new(self.present.load(Relaxed)).map(MasterId)
    }

    /// Returns the lessee to whom the present master has leased a CRTC, or else that master.
    pub(crate) fn holder(&self, crtc: usize) -> Option<MasterId> {
        let lessee = NonZeroUsize::new(self.lessees.get(crtc)?.load(Relaxed));
        lessee.map(MasterId).or(self.present())
    }

    /// Returns the reach of the holder of a CRTC. A lessee has its lease. The master has the CRTCs
    /// that it has not leased, with all that is on them.
    pub(crate) fn reach(&self, crtc: usize) -> Reach {
        let lessee = self.lessees.get(crtc).map_or(0, |slot| slot.load(Relaxed));
        let held = |slots: &[Atomic<usize>]| {
            let own = (0..slots.len()).filter(|&index| slots[index].load(Relaxed) == lessee);
            own.fold(0, |mask, index| mask | 1 << index)
        };
        let parts = |slots| if lessee == 0 { u32::MAX } else { held(slots) };
        Reach {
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
    let mut next: c_int = 0;
    while !master.is_null() {
        // SAFETY: The mutex protects both tables. A lessee takes it to leave its lessor's table
        // before it is freed.
        unsafe {
            let lessee = bindings::idr_get_next(&raw mut (*master).lessee_idr, &mut next)
                .cast::<bindings::drm_master>();
            if lessee.is_null()
                || !bindings::idr_find(&raw const (*lessee).leases, object as c_ulong).is_null()
            {
                return lessee;
            }
        }
        next = next.saturating_add(1);
    }
    ptr::null_mut()
}

/// Records `master` as the present one, with its leases. Any change has [`Driver::refresh`] called.
///
/// # Safety
///
/// `dev` must be a valid device of `T` whose `master_mutex` is held, and `master` must be null
/// or its master.
unsafe fn record<T: Driver>(dev: *mut bindings::drm_device, master: *mut bindings::drm_master) {
    // SAFETY: `dev` is a device of `T`, which outlives this call.
    let drm = unsafe { kms::device::<T>(dev) };
    let masters = drm.masters();
    let crtc_ids = (0..).map_while(|n| Some(drm.crtc(n)?.id()));
    let plane_ids = (0..).map_while(|n| Some(drm.objects.as_ref()?.plane(n)?.id()));
    let connector_ids = (0..).map_while(|n| Some(drm.connector(n)?.id()));
    let crtcs = masters.lessees.iter().zip(crtc_ids);
    let planes = masters.plane_lessees.iter().zip(plane_ids);
    let connectors = masters.connector_lessees.iter().zip(connector_ids);
    let mut changed = false;
    let mut store = |slot: &Atomic<usize>, id| changed |= slot.xchg(id, Relaxed) != id;
    // SAFETY: The device holds a reference to its master, which `master_mutex` keeps in place. DRM
    // too takes `idr_mutex` inside that mutex, and no lessee is freed while `idr_mutex` is held.
    unsafe {
        bindings::mutex_lock(&raw mut (*dev).mode_config.idr_mutex);
        store(&masters.present, masters.id(master));
        for (slot, id) in Iterator::chain(Iterator::chain(crtcs, planes), connectors) {
            store(slot, masters.id(lessee_of(master, id)));
        }
        bindings::mutex_unlock(&raw mut (*dev).mode_config.idr_mutex);
    }
    if changed {
        drm.schedule_refresh();
    }
}

/// Records the leases of the present master again.
///
/// # Safety
///
/// `dev` must be a valid device of `T`. This thread must hold neither its `master_mutex` nor a
/// mode setting lock.
unsafe fn record_leases<T: Driver>(dev: *mut bindings::drm_device) {
    // SAFETY: The device is valid, and `master` is read and recorded under its mutex.
    unsafe {
        bindings::mutex_lock(&raw mut (*dev).master_mutex);
        record::<T>(dev, (*dev).master);
        bindings::mutex_unlock(&raw mut (*dev).master_mutex);
    }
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
    // SAFETY: The file held the device. DRM has just taken and released `master_mutex` itself.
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
    let handler = match COMPAT {
        #[cfg(CONFIG_COMPAT)]
        true => bindings::drm_compat_ioctl,
        _ => bindings::drm_ioctl,
    };
    // SAFETY: `drm_open()` has opened the file, and these are DRM's handlers for such a one.
    let call = || unsafe { handler(file, command, argument) };
    let result = if _IOC_NR(command) == _IOC_NR(open::SET_MASTER) {
        // SAFETY: The VFS holds the file during its ioctl.
        unsafe { open::claim_master(file, call) }
    } else {
        call()
    };
    if matches!(_IOC_NR(command), CREATE_LEASE | REVOKE_LEASE) {
        // SAFETY: The private data of an open DRM file is a `drm_file`, which holds its minor and
        // its device. The ioctl has released its locks.
        unsafe {
            let file = (*file).private_data.cast::<bindings::drm_file>();
            record_leases::<T>((*(*file).minor).dev);
        }
    }
    result
}
