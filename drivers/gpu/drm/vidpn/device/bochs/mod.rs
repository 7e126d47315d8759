// SPDX-License-Identifier: GPL-2.0

//! QEMU's `bochs-display`, `VGA` and `secondary-vga`.
//!
//! Clients draw in system memory, and what changes is copied to one XRGB8888 surface at the start
//! of video memory. So video memory limits the mode, but not the number of buffers.

use super::drop_in;
use crate::{
    adapter::{
        Adapter,
        Attached,
        Changes,
        Modes,
        Profile,
        Scanout, //
    },
    kms::Registration,
    network::{
        prelude::*,
        ConnectorKind,
        Memory,
        SizeOrigin,
        Target, //
    },
    pixels::{
        packed_stride,
        Rect,
        Scratch,
        Span, //
    }, //
};
use hardware::Hardware;
use kernel::{
    device::{
        Bound,
        Core, //
    },
    drm::kms::{
        self,
        framebuffer::Access,
        panic::Context,
        Effort, //
    },
    io::Mmio,
    new_mutex,
    pci,
    prelude::*,
    sync::{
        Arc,
        Mutex, //
    }, //
};

mod hardware;
mod regs;

const DEVICE_ID: u32 = 0x1111;

kernel::pci_device_table!(
    PCI_TABLE,
    (),
    [(pci::DeviceId::from_id(pci::Vendor::QEMU, DEVICE_ID), ())]
);

/// The PCI driver.
pub(crate) struct Driver;

impl pci::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Registration<'bound>;

    const ID_TABLE: pci::IdTable<()> = &PCI_TABLE;
    const HAS_SLEEP: bool = true;

    fn probe<'bound>(
        pdev: &'bound pci::Device<Core<'_>>,
        _info: Option<&'bound ()>,
    ) -> impl PinInit<Registration<'bound>, Error> + 'bound {
        if kms::firmware_drivers_only() {
            return Err(ENODEV);
        }
        pdev.enable_device_mem()?;
        let pdev: &pci::Device<Bound> = pdev;

        let hardware = Hardware::new(pdev)?;
        let profile = Profile::new(capabilities(&hardware)?);
        let bochs = Arc::pin_init(
            try_pin_init!(Bochs {
                pdev,
                hardware,
                scratch <- new_mutex!(Scratch::new()?),
            }),
            GFP_KERNEL,
        )?;
        // SAFETY: The result is the driver's data, which the bus drops before it unbinds `pdev`.
        unsafe { Registration::new(pdev.as_ref(), profile, bochs) }
    }

    fn sleep(this: Pin<&Registration<'_>>, asleep: bool) -> Result {
        this.sleep(asleep);
        Ok(())
    }
}

fn capabilities(hardware: &Hardware<'_>) -> Result<Capabilities> {
    let mut caps = Capabilities::new(1);
    caps.targets
        .push(Target::new(ConnectorKind::Virtual), GFP_KERNEL)?;
    (caps.min_size, caps.max_size, caps.width_step) = hardware.model.sizes();
    caps.cursor = Some(caps.max_size);
    caps.overlays = 2;
    caps.memory = Memory::Surfaces;
    caps.limits.memory_bytes = Some(hardware.memory_size() as u64);
    drop_in::limit_formats(&mut caps);
    Ok(caps)
}

#[pin_data]
struct Bochs<'a> {
    pdev: &'a pci::Device<Bound>,
    hardware: Hardware<'a>,
    #[pin]
    scratch: Mutex<Scratch>,
}

impl Bochs<'_> {
    /// Brings `rect` of video memory up to date.
    fn paint(&self, scanout: &Scanout, rect: Rect) -> Result {
        /// A cursor costs a second copy only in the bands of this many rows that it touches.
        const BAND: u32 = 64;

        let height = match scanout.layers.len() {
            ..=1 => rect.height().max(1),
            _ => BAND,
        };
        for y in (rect.y1..rect.y2).step_by(height as usize) {
            let band = Rect::new(rect.x1, y, rect.width(), height);
            self.paint_band(scanout, rect.intersect(band))?;
        }
        Ok(())
    }

    fn paint_band(&self, scanout: &Scanout, rect: Rect) -> Result {
        let mut memory = &self.hardware.memory;
        let stride = packed_stride(self.hardware.size());
        let Some(direct) = scanout.scene().direct(rect) else {
            return scanout.draw(rect, &mut self.scratch.lock(), &mut memory, stride);
        };
        let buffer = scanout.buffers.get(direct.layer).ok_or(EINVAL)?;
        let pixels = buffer.access(Access::Read)?;
        for run in direct.runs(stride) {
            pixels.copy_to_io(run.source_offset, memory.view(run.sink_offset, run.len)?)?;
        }
        Ok(())
    }
}

impl Adapter for Bochs<'_> {
    fn monitors(&self) -> Result<KVec<Attached>> {
        let monitor = Attached {
            target: TargetId(0),
            edid: self.hardware.edid()?,
            size_origin: SizeOrigin::Edid,
            modes: Modes::Edid,
            unreadable: None,
        };
        Ok(kernel::kvec![monitor]?)
    }

    fn prepare(&self, _target: TargetId, scanout: &Scanout, changes: &Changes) -> Result<Effort> {
        /// Copying up to this many pixels takes less than waking a worker.
        const SLIGHT_AREA: u64 = 128 * 128;

        let area: u64 = changes.damage.rects().iter().map(|rect| rect.area()).sum();
        // Another driver can keep a reader of its buffer waiting.
        let has_imports = scanout.buffers.iter().any(|own| own.memory().is_imported());
        if changes.mode || has_imports || area > SLIGHT_AREA {
            return Ok(Effort::Any);
        }
        Ok(Effort::Slight)
    }

    fn present(&self, _target: TargetId, scanout: &Arc<Scanout>, changes: &Changes) -> Result {
        if changes.mode {
            self.hardware.light(scanout.signal.size())?;
        }
        let mut rects = changes.damage.rects().iter();
        rects
            .try_for_each(|&rect| self.paint(scanout, rect))
            .inspect_err(|error| dev_dbg!(self.pdev, "a frame was not shown: {:?}\n", error))
    }

    fn disable(&self, _target: TargetId) -> Result {
        self.hardware.darken();
        Ok(())
    }

    fn panic_enable(&self, _ctx: &Context, _target: TargetId, size: Size) -> Result<Size> {
        self.hardware.light(size).map(|()| size)
    }

    fn panic_memory(&self, _ctx: &Context) -> Option<Mmio<'_, [u8]>> {
        let memory = &self.hardware.memory;
        memory.view(0, memory.size()).ok()
    }

    fn panic_write(&self, _ctx: &Context, _target: TargetId, span: Span<'_>) {
        span.write(&mut &self.hardware.memory, self.hardware.size());
    }

    fn panic_flush(&self, _ctx: &Context, _target: TargetId) {
        self.hardware.flush();
    }

    fn panic_disable(&self, _ctx: &Context, _target: TargetId) {
        self.hardware.darken();
    }
}
