// SPDX-License-Identifier: GPL-2.0

//! A display driver built on the video present network (VidPN) model.
//!
//! See `Documentation/gpu/vidpn/`.

// Each kind of device uses a part of the code that they share.
#![cfg_attr(
    not(all(
        CONFIG_DRM_VIDPN_BOCHS,
        CONFIG_DRM_VIDPN_VIRTIO,
        CONFIG_DRM_VIDPN_VIRTUAL
    )),
    allow(dead_code, unused_imports, unused_variables)
)]

use kernel::{
    driver::Registration,
    prelude::*,
    ModuleMetadata, //
};

mod adapter;
mod device;
mod kms;
mod parameters;

// Cargo builds these as a library too, which is why their items are `pub`.
#[allow(unreachable_pub)]
mod monitor;
#[allow(unreachable_pub)]
mod network;
#[allow(unreachable_pub)]
mod pixels;
#[allow(unreachable_pub)]
mod query;
#[allow(unreachable_pub)]
mod solver;

use network::ListKind;
use parameters::{
    Devices,
    PanicHeads,
    WholeTransfers, //
};

#[pin_data]
struct Module {
    #[cfg(any(
        CONFIG_DRM_VIDPN_BOCHS,
        CONFIG_DRM_VIDPN_VIRTIO,
        CONFIG_DRM_VIDPN_VIRTUAL
    ))]
    _tables: kms::DrmTables,
    _buses: Option<Buses>,
    #[cfg(CONFIG_DRM_VIDPN_VIRTUAL)]
    #[pin]
    _virtual: kernel::configfs::Subsystem<device::r#virtual::Root>,
}

/// The drivers of the machine's own display devices.
struct Buses {
    #[cfg(CONFIG_DRM_VIDPN_BOCHS)]
    _bochs: Pin<KBox<Registration<kernel::pci::Adapter<device::bochs::Driver>>>>,
    #[cfg(CONFIG_DRM_VIDPN_VIRTIO)]
    _virtio: Pin<KBox<Registration<kernel::virtio::Adapter<device::virtio::Driver>>>>,
}

impl Buses {
    fn register(module: &'static ThisModule) -> Result<Self> {
        let register = || {
            Ok(Self {
                #[cfg(CONFIG_DRM_VIDPN_BOCHS)]
                _bochs: KBox::pin_init(Registration::new(Module::NAME, module), GFP_KERNEL)?,
                #[cfg(CONFIG_DRM_VIDPN_VIRTIO)]
                _virtio: KBox::pin_init(Registration::new(Module::NAME, module), GFP_KERNEL)?,
            })
        };
        // The virtio core talks to a `virtio-vga` before its driver does. Taking the arbiter may
        // switch another VGA adapter off, so that comes before the probe of bochs switches it on.
        #[cfg(all(CONFIG_DRM_VIDPN_VIRTIO, CONFIG_PCI))]
        let register = || {
            const VIRTIO_GPU: u16 = 0x1050;
            kernel::pci::with_vga_locked(kernel::pci::Vendor::REDHAT_QUMRANET, VIRTIO_GPU, register)
        };
        register()
    }
}

impl kernel::InPlaceModule for Module {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            #[cfg(any(
                CONFIG_DRM_VIDPN_BOCHS,
                CONFIG_DRM_VIDPN_VIRTIO,
                CONFIG_DRM_VIDPN_VIRTUAL
            ))]
            _tables: kms::DrmTables::load()?,
            _buses: match module_parameters::devices.value() {
                Devices::All => Some(Buses::register(module)?),
                Devices::Virtual => None,
            },
            #[cfg(CONFIG_DRM_VIDPN_VIRTUAL)]
            _virtual <- device::r#virtual::Root::register(),
        })
    }
}

// `module!` has no key for a version. This is the one in `Cargo.toml`, which the packages have too.
#[cfg(MODULE)]
#[link_section = ".modinfo"]
// From Rust 1.89 on, a plain `used` would make this a second `.modinfo`, which the kernel refuses.
#[used(compiler)]
static VERSION: [u8; 14] = *b"version=0.2.0\0";

module! {
    type: Module,
    name: "vidpn",
    description: "VidPN display driver for virtual machines and virtual monitors",
    license: "GPL v2",
    params: {
        devices: Devices {
            default: Devices::All,
            description: "Devices to drive: all (default), or virtual for virtual adapters only",
        },
        drop_in: bool {
            default: true,
            description: "Have desktops treat a card as they treat the C driver's (default: true)",
        },
        mode_list: ListKind {
            default: ListKind::Cofunctional,
            description: "Modes that a connector lists: cofunctional (default) or static",
        },
        panic_heads: PanicHeads {
            default: PanicHeads::One,
            description: "Heads that show a panic: one (default) or all",
        },
        whole_transfers: WholeTransfers {
            default: WholeTransfers::DEFAULT,
            description: "Send a virtio-gpu host whole frames (default: unless it is QEMU)",
        },
    },
}
