// SPDX-License-Identifier: GPL-2.0

//! The registers in BAR 2, as QEMU's `docs/specs/standard-vga.rst` lays them out.

use kernel::io::register;

/// The size of the BAR.
pub(super) const SIZE: usize = 0x1000;

/// The bytes at the start of the BAR that can hold an EDID.
pub(super) const EDID_LEN: usize = 0x400;

register! {
    /// The index of the VGA attribute controller, if `VGA_INPUT_STATUS` was just read.
    pub(super) VGA_ATTRIBUTE_INDEX(u8) @ 0x400 {
        /// Whether the screen shows video memory. Otherwise it is blank.
        5:5 display => bool;
    }

    /// VGA's miscellaneous output.
    pub(super) VGA_MISC_OUTPUT(u8) @ 0x402 {
        /// Whether `VGA_INPUT_STATUS` is at its colour address.
        0:0 colour => bool;
    }

    /// Reading this makes the next write to the attribute controller an index.
    pub(super) VGA_INPUT_STATUS(u8) @ 0x41a {
        7:0 value;
    }

    /// The version of the display interface.
    pub(super) ID(u16) @ 0x500 {
        /// Always `ID::MAGIC`.
        15:4 magic;
    }

    /// The width of the screen.
    pub(super) WIDTH(u16) @ 0x502 {
        15:0 pixels;
    }

    /// The height of the screen.
    pub(super) HEIGHT(u16) @ 0x504 {
        15:0 lines;
    }

    /// The size of a pixel.
    pub(super) DEPTH(u16) @ 0x506 {
        15:0 bits;
    }

    /// The switches of the display interface.
    pub(super) ENABLE(u16) @ 0x508 {
        /// Whether enabling leaves video memory as it is.
        7:7 keep_memory => bool;
        /// Whether video memory is linear.
        6:6 linear => bool;
        /// Whether `WIDTH` and `HEIGHT` read as their largest values. Only VGA has this.
        1:1 report_limits => bool;
        /// Whether the interface drives the screen.
        0:0 enabled => bool;
    }

    /// The pixels from one row to the next.
    pub(super) VIRTUAL_WIDTH(u16) @ 0x50c {
        15:0 pixels;
    }

    /// The first column that is shown.
    pub(super) X_OFFSET(u16) @ 0x510 {
        15:0 pixels;
    }

    /// The first row that is shown.
    pub(super) Y_OFFSET(u16) @ 0x512 {
        15:0 lines;
    }

    /// The size of video memory.
    pub(super) MEMORY(u16) @ 0x514 {
        15:0 blocks_64k;
    }

    /// The order of the bytes in a pixel, from revision 2 on.
    pub(super) BYTE_ORDER(u32) @ 0x604 {
        31:0 order;
    }
}

impl ID {
    pub(super) const MAGIC: u16 = 0xb0c;
}

impl BYTE_ORDER {
    pub(super) const LITTLE_ENDIAN: u32 = 0x1e1e_1e1e;
    pub(super) const FIRST_REVISION: u8 = 2;
}
