// SPDX-License-Identifier: GPL-2.0

//! The bochs display interface and its video memory. Nothing here locks, so a panic can use it all.

use super::regs;
use crate::{
    kms::NAME,
    network::{
        Size,
        MAX_SIZE, //
    },
    pixels::{
        clear,
        Sink, //
    }, //
};
use kernel::{
    device::Bound,
    io::Io,
    pci,
    prelude::*,
    sizes::SZ_64K,
    sync::atomic::{
        Atomic,
        Relaxed, //
    }, //
};

const MEMORY_BAR: u32 = 0;
const REGISTER_BAR: u32 = 2;

/// The kind of device behind the interface. `secondary-vga` has the PCI class of `bochs-display`,
/// so only the registers tell them apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Model {
    /// `VGA` or `secondary-vga`, with the largest size that it reports.
    Vga(Size),
    /// `bochs-display`.
    Display,
}

impl Model {
    /// Returns the smallest and the largest screen, and the step between widths.
    pub(super) fn sizes(self) -> (Size, Size, u32) {
        match self {
            Self::Vga(largest) => (Size::new(8, 1), largest.clipped_to(MAX_SIZE), 8),
            Self::Display => (Size::new(64, 64), MAX_SIZE, 1),
        }
    }
}

/// A device with its two BARs mapped.
pub(super) struct Hardware<'a> {
    pub(super) model: Model,
    pub(super) memory: pci::VideoMemory<'a>,
    registers: pci::Bar<'a, { regs::SIZE }>,
    has_byte_order: bool,
    /// The width and height of the screen, 16 bits each.
    size: Atomic<u32>,
}

impl<'a> Hardware<'a> {
    /// Takes the device over from the firmware's driver, whose picture stays until `light`.
    pub(super) fn new(pdev: &'a pci::Device<Bound>) -> Result<Self> {
        let registers = pdev.iomap_region_sized::<{ regs::SIZE }>(REGISTER_BAR, NAME)?;
        if registers.read(regs::ID).magic() != regs::ID::MAGIC {
            dev_err!(pdev, "no bochs display interface\n");
            return Err(ENODEV);
        }
        pdev.remove_firmware_framebuffers(NAME)?;

        let size = || {
            Size::new(
                registers.read(regs::WIDTH).pixels().get().into(),
                registers.read(regs::HEIGHT).lines().get().into(),
            )
        };
        let switches = registers.read(regs::ENABLE);
        let shown = size();
        registers.write_reg(switches.with_report_limits(true));
        let largest = size();
        registers.write_reg(switches);

        let model = if largest == shown {
            Model::Display
        } else {
            Model::Vga(largest)
        };
        Ok(Self {
            model,
            memory: pdev.map_video_memory(MEMORY_BAR, NAME)?,
            has_byte_order: pdev.revision_id() >= regs::BYTE_ORDER::FIRST_REVISION,
            size: Atomic::new(0),
            registers,
        })
    }

    /// Returns the bytes of video memory that the device both shows and lets us write.
    pub(super) fn memory_size(&self) -> usize {
        let blocks = usize::from(self.registers.read(regs::MEMORY).blocks_64k().get());
        self.memory.size().min(blocks * SZ_64K)
    }

    /// Returns the EDID area, or nothing if the device leaves it blank.
    pub(super) fn edid(&self) -> Result<KVVec<u8>> {
        let mut edid = KVVec::with_capacity(regs::EDID_LEN, GFP_KERNEL)?;
        for offset in 0..regs::EDID_LEN {
            edid.push(self.registers.try_read8(offset)?, GFP_KERNEL)?;
        }
        // What lies past the blob reads as all zeros or all ones.
        let blank = |block: &&[u8]| [0, 0xff].iter().any(|v| block.iter().all(|byte| byte == v));
        let blocks = edid.chunks(crate::monitor::edid::BLOCK_LEN);
        let len = blocks.take_while(|b| !blank(b)).map(<[u8]>::len).sum();
        edid.truncate(len);
        Ok(edid)
    }

    /// Returns the size of the screen, which is at the start of video memory.
    pub(super) fn size(&self) -> Size {
        let packed = self.size.load(Relaxed);
        Size::new(packed >> u16::BITS, packed & u32::from(u16::MAX))
    }

    /// Shows the start of video memory at `size`. It writes every register, trusting none.
    pub(super) fn light(&self, size: Size) -> Result {
        let width = u16::try_from(size.width)?;
        let height = u16::try_from(size.height)?;
        let packed = size.width << u16::BITS | size.height;
        self.size.store(packed, Relaxed);

        let io = &self.registers;
        io.write_reg(regs::ENABLE::zeroed());
        io.write_reg(regs::DEPTH::zeroed().with_const_bits::<32>());
        io.write_reg(regs::WIDTH::zeroed().with_pixels(width));
        io.write_reg(regs::HEIGHT::zeroed().with_lines(height));
        io.write_reg(regs::VIRTUAL_WIDTH::zeroed().with_pixels(width));
        io.write_reg(regs::X_OFFSET::zeroed());
        io.write_reg(regs::Y_OFFSET::zeroed());
        if self.has_byte_order {
            io.write_reg(regs::BYTE_ORDER::zeroed().with_order(regs::BYTE_ORDER::LITTLE_ENDIAN));
        }
        let linear = regs::ENABLE::zeroed().with_linear(true);
        io.write_reg(linear.with_keep_memory(true).with_enabled(true));
        self.show_vga(true);
        Ok(())
    }

    /// Makes the screen black. `bochs-display` cannot blank, so there the picture is erased.
    pub(super) fn darken(&self) {
        match self.model {
            Model::Vga(_) => self.show_vga(false),
            Model::Display => clear(&mut &self.memory, self.size()),
        }
    }

    /// Drains the processor's write-combining buffers, as any uncached access does.
    pub(super) fn flush(&self) {
        self.registers.read(regs::ID);
    }

    fn show_vga(&self, display: bool) {
        if self.model != Model::Display {
            let io = &self.registers;
            io.write_reg(regs::VGA_MISC_OUTPUT::zeroed().with_colour(true));
            io.read(regs::VGA_INPUT_STATUS);
            io.write_reg(regs::VGA_ATTRIBUTE_INDEX::zeroed().with_display(display));
        }
    }
}

impl Sink for &pci::VideoMemory<'_> {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        if let Ok(view) = self.view(offset, bytes.len()) {
            view.copy_from_slice(bytes);
        }
    }
}
