// SPDX-License-Identifier: GPL-2.0

//! Whether a host can be sent a part of a picture.
//!
//! crosvm and libkrun read a partial transfer from the wrong place in the guest's pages, and no
//! feature bit tells them from a host that does it right. So only QEMU gets one.

use crate::module_parameters;
use kernel::{
    device::Bound,
    virtio, //
};

/// The vendor and the device of the PCI subsystem that QEMU gives a virtio 1.0 device.
const QEMU_SUBSYSTEM: (u16, u16) = (0x1af4, 0x1100);

/// The vendor of QEMU's virtio-mmio transport.
const QEMU_VENDOR: u32 = u32::from_le_bytes(*b"QEMU");

/// The part of a picture that is copied to the host when the picture changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Transfers {
    /// The rectangles that have changed.
    Damage,
    /// The whole resource, from the first byte of its pages.
    Whole,
}

impl Transfers {
    /// Returns what the user has asked for, or else what the host of `dev` is known to take.
    pub(super) fn choose(dev: &virtio::Device<Bound>) -> Self {
        match module_parameters::whole_transfers.value().0 {
            Some(true) => Self::Whole,
            Some(false) => Self::Damage,
            None => Self::for_host(dev.vendor(), pci_subsystem(dev)),
        }
    }

    fn for_host(vendor: u32, pci_subsystem: Option<(u16, u16)>) -> Self {
        if vendor == QEMU_VENDOR || pci_subsystem == Some(QEMU_SUBSYSTEM) {
            Self::Damage
        } else {
            Self::Whole
        }
    }
}

/// Returns the vendor and the device of the subsystem, if `dev` is on a PCI function.
#[cfg(CONFIG_PCI)]
fn pci_subsystem(dev: &virtio::Device<Bound>) -> Option<(u16, u16)> {
    let pci = dev.pci_function()?;
    Some((pci.subsystem_vendor_id(), pci.subsystem_device_id()))
}

#[cfg(not(CONFIG_PCI))]
fn pci_subsystem(_dev: &virtio::Device<Bound>) -> Option<(u16, u16)> {
    None
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kernel::macros::kunit_tests(vidpn_virtio_transfers)]
mod tests {
    use super::*;

    #[test]
    fn only_qemu_gets_damage_on_either_transport() {
        let on_pci = |device| Transfers::for_host(0x1af4, Some((0x1af4, device)));
        assert_eq!(on_pci(0x1100), Transfers::Damage);
        assert_eq!(on_pci(0x1050), Transfers::Whole);
        assert_eq!(Transfers::for_host(0x554d_4551, None), Transfers::Damage);
        assert_eq!(Transfers::for_host(0, None), Transfers::Whole);
    }
}
