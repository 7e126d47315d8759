// SPDX-License-Identifier: GPL-2.0

//! The C interface of Linux 7.3, on whichever kernel the module is built for.
//!
//! This takes the place of the `bindings` crate. `raw` has what the kernel's headers declare, and a
//! name that is given here hides the same name there.

#![no_std]
#![allow(missing_docs)]

pub use raw::*;

// Each `shim_NAME` of the C files, as `NAME`.
include!(concat!(env!("OBJTREE"), "/rust/shadows.rs"));

// What has only another name.
#[cfg(not(HAS_ATOMIC_COMMIT))]
pub use raw::__drm_atomic_state_free as __drm_atomic_commit_free;
#[cfg(not(HAS_WORKQUEUE_NOPROF))]
pub use raw::alloc_workqueue as alloc_workqueue_noprof;
#[cfg(not(HAS_KVFREE_RCU_HEAD))]
pub use raw::callback_head as kvfree_rcu_head;
#[cfg(not(HAS_ATOMIC_COMMIT))]
pub use raw::drm_atomic_state as drm_atomic_commit;
#[cfg(not(HAS_TIMER_INIT_KEY))]
pub use raw::init_timer_key as timer_init_key;
#[cfg(not(HAS_DEFAULT_WORKQUEUE))]
pub use raw::system_unbound_wq as system_dfl_wq;
// Such a kernel exports a `drm_gem_vmap` too, which does not take the lock.
#[cfg(not(HAS_LOCKING_GEM_VMAP))]
pub use raw::{
    drm_gem_vmap_unlocked as drm_gem_vmap,
    drm_gem_vunmap_unlocked as drm_gem_vunmap, //
};
#[cfg(not(HAS_VIRTQUEUE_MAP))]
pub use raw::{
    virtqueue_dma_map_single_attrs as virtqueue_map_single_attrs,
    virtqueue_dma_mapping_error as virtqueue_map_mapping_error,
    virtqueue_dma_sync_single_range_for_cpu as virtqueue_map_sync_single_range_for_cpu,
    virtqueue_dma_sync_single_range_for_device as virtqueue_map_sync_single_range_for_device,
    virtqueue_dma_unmap_single_attrs as virtqueue_unmap_single_attrs, //
};

mod print;
pub use print::{
    __drm_dev_dbg,
    _dev_printk,
    _printk,
    seq_printf, //
};
