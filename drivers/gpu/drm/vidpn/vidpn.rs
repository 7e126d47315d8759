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
mod debugfs;
mod kms;
mod panic;
mod parameters;
mod uapi;

pub mod description;

pub mod monitor;

pub mod network;

pub mod pixels;

pub mod query;

use parameters::{
    ModeList,
    PanicHeads, //
};

#[pin_data]
struct Module {
    #[pin]
    _bochs: driver::Registration<pci::Adapter<adapter::bochs::Driver>>,
    #[pin]
    _virtio: driver::Registration<virtio::Adapter<adapter::virtio::Driver>>,
    #[pin]
    _virtual: configfs::Subsystem<adapter::r#virtual::Root>,
}

impl kernel::InPlaceModule for Module {
    fn init(module: &'static ThisModule) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            _bochs <- driver::Registration::new(kms::NAME, module),
            _virtio <- driver::Registration::new(kms::NAME, module),
            _virtual <- adapter::r#virtual::Root::register(),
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
