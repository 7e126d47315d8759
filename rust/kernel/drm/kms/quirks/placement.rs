// SPDX-License-Identifier: GPL-2.0

//! Where sysfs has a card with no hardware behind it, so that no desktop takes it for its GPU.
//!
//! DRM has no way to mark such a card, and desktops guess from its place. wlroots and weston take
//! the first by path, unless one is the boot VGA device. mutter takes one that lies below a
//! platform device even before that, as the GPU of a system on a chip. Yet libdrm 2.4.124 knows no
//! other bus that software can make a device on.
//!
//! So the virtual card of a platform device `NAME` is `/sys/devices/NAME/drm/*`,
//! which is below no bus. Its `device` link, which libdrm follows, still leads to the platform
//! device, and that has a `drm` link back. A render node lies beside its card, with the same link.
//!
//! A flag in DRM for virtual cards, which desktops heeded, would retire this file.

use crate::{
    bindings,
    device,
    drm::{
        self,
        kms::Driver, //
    },
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*,
    sync::aref::ARef, //
};
use core::ptr;

/// The directory that a card lies in, in place of its parent's.
///
/// # Invariants
///
/// `root` is from `__root_device_register()`, and is still registered.
pub(crate) struct Placement {
    root: *mut bindings::device,
    /// The card's own device in sysfs.
    card: ARef<device::Device>,
    /// That of its render node, if it has one.
    render: Option<ARef<device::Device>>,
    parent: ARef<device::Device>,
}

// SAFETY: Any thread may unregister a root device.
unsafe impl Send for Placement {}

// SAFETY: The one method that takes `&self` is unsafe, and is called once.
unsafe impl Sync for Placement {}

impl Placement {
    /// Has `drm` registered outside `parent` and with no uevent.
    ///
    /// # Safety
    ///
    /// `drm` must not be registered when the result is dropped, or later.
    pub(crate) unsafe fn new<T: Driver>(
        drm: &drm::UnregisteredDevice<T>,
        parent: &device::Device,
    ) -> Result<Self> {
        let name = parent.name().as_char_ptr();
        // SAFETY: `name` is a C string, which the function copies.
        let root = unsafe { bindings::__root_device_register(name, ptr::null_mut()) };
        let root = from_err_ptr(root)?;
        // SAFETY: `drm` is valid.
        let primary = unsafe { (*drm.as_raw()).primary };
        // SAFETY: `drm` is valid.
        let render = unsafe { (*drm.as_raw()).render };
        // INVARIANT: `root` has just been registered.
        Ok(Self {
            root,
            // SAFETY: A KMS device has a primary minor from its allocation on. By the safety
            // requirements `root` stays registered for as long as `drm` is.
            card: unsafe { divert(primary, root) },
            render: (!render.is_null()).then(|| {
                // SAFETY: The same holds for a render minor that is not null.
                unsafe { divert(render, root) }
            }),
            parent: parent.into(),
        })
    }

    /// Links the card and its parent to each other, and only then tells udev of the card.
    ///
    /// # Safety
    ///
    /// The card must be registered, and this must be the only call.
    pub(crate) unsafe fn announce(&self) -> Result {
        let nodes = || Iterator::chain(self.render.iter(), [&self.card]);
        let parent = kobject(&self.parent);
        // udev names a device's subsystem after where this link leads. IGT's tools crash on a card
        // whose parent has none, and this one is no bus that a desktop knows.
        // SAFETY: By the type invariants `root` is a registered device.
        let root = unsafe { &raw mut (*self.root).kobj };
        // SAFETY: Both objects are valid. The link goes with the directory of `root`.
        to_result(unsafe {
            bindings::sysfs_create_link(root, parent, c"subsystem".as_char_ptr())
        })?;
        for node in nodes().map(|node| kobject(node)) {
            // SAFETY: The nodes of a registered card are in sysfs.
            unsafe { bindings::sysfs_remove_link(node, c"device".as_char_ptr()) };
            // SAFETY: Both objects are valid.
            to_result(unsafe {
                bindings::sysfs_create_link(node, parent, c"device".as_char_ptr())
            })?;
        }
        // SAFETY: The card is valid, and while it is registered its directory stays the same.
        let directory = unsafe { (*kobject(&self.card)).parent };
        // SAFETY: Both objects are valid.
        to_result(unsafe { bindings::sysfs_create_link(parent, directory, c"drm".as_char_ptr()) })?;
        for node in nodes() {
            // SAFETY: The node is valid.
            unsafe { bindings::dev_set_uevent_suppress(node.as_raw(), 0) };
            let action = bindings::kobject_action_KOBJ_ADD;
            // SAFETY: The node is in sysfs.
            to_result(unsafe { bindings::kobject_uevent(kobject(node), action) })?;
        }
        Ok(())
    }
}

/// Has the device of `minor` added below `root` and with no uevent, and returns it.
///
/// # Safety
///
/// `minor` must be of a card that is not registered, and `root` must be registered whenever that is.
unsafe fn divert(
    minor: *mut bindings::drm_minor,
    root: *mut bindings::device,
) -> ARef<device::Device> {
    // SAFETY: A minor has its `kdev` from its allocation on.
    let node = unsafe { (*minor).kdev };
    // SAFETY: `node` has not been added, so nothing uses its parent yet.
    unsafe { (*node).parent = root };
    // SAFETY: `node` is valid, and nobody else knows it yet.
    unsafe { bindings::dev_set_uevent_suppress(node, 1) };
    // SAFETY: The card holds a reference to `node`.
    unsafe { device::Device::get_device(node) }
}

impl Drop for Placement {
    fn drop(&mut self) {
        // SAFETY: The parent is valid. The function does nothing if there is no such link.
        unsafe { bindings::sysfs_remove_link(kobject(&self.parent), c"drm".as_char_ptr()) };
        // SAFETY: By the type invariants `root` is a registered root device.
        unsafe { bindings::root_device_unregister(self.root) };
    }
}

fn kobject(device: &device::Device) -> *mut bindings::kobject {
    // SAFETY: The device is valid.
    unsafe { &raw mut (*device.as_raw()).kobj }
}
