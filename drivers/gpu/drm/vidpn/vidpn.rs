// SPDX-License-Identifier: GPL-2.0

//! A display driver built on the video present network (VidPN) model.
//!
//! See `Documentation/gpu/vidpn/`.

use kernel::{
    configfs,
    driver,
    pci,
    prelude::*,
    virtio, //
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

use parameters::{
    ModeList,
    PanicHeads, //
};

#[pin_data]
struct Module {
    #[pin]
    _bochs: driver::Registration<pci::Adapter<device::bochs::Driver>>,
    #[pin]
    _virtio: driver::Registration<virtio::Adapter<device::virtio::Driver>>,
    #[pin]
    _virtual: configfs::Subsystem<device::r#virtual::Root>,
}

impl kernel::InPlaceModule for Module {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _bochs <- driver::Registration::new(kms::NAME, module),
            _virtio <- driver::Registration::new(kms::NAME, module),
            _virtual <- device::r#virtual::Root::register(),
        })
    }
}

module! {
    type: Module,
    name: "vidpn",
    description: "VidPN display driver for virtual machines and virtual monitors",
    license: "GPL v2",
    params: {
        mode_list: ModeList {
            default: ModeList::DEFAULT,
            description: "Modes that a connector lists: cofunctional (default) or static",
        },
        panic_heads: PanicHeads {
            default: PanicHeads::One,
            description: "Heads that show a panic: one (default) or all",
        },
    },
}
