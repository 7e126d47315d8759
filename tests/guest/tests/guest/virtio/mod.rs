// SPDX-License-Identifier: GPL-2.0

//! The virtio adapter, on `virtio-gpu-pci` and `virtio-vga`.

mod buffers;
mod cursor;
mod desktops;
mod faults;
mod heads;
mod life;
mod panic;

use vidpn_guest::Test;

pub fn tests() -> Vec<Test> {
    let areas = [
        desktops::tests,
        buffers::tests,
        heads::tests,
        cursor::tests,
        life::tests,
        faults::tests,
        panic::tests,
    ];
    areas.into_iter().flat_map(|tests| tests()).collect()
}
