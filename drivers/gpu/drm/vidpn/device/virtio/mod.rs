// SPDX-License-Identifier: GPL-2.0

//! The 2D part of the virtio GPU device: up to 16 scanouts, each a window on the host.

use super::drop_in;
use crate::{
    adapter::{
        Adapter,
        Attached,
        Changes,
        Cursor,
        Modes,
        Profile,
        Scanout, //
    },
    kms::{
        DrmTables,
        Registration,
        NAME, //
    },
    monitor::{
        Blanking,
        Request, //
    },
    network::{
        prelude::*,
        ConnectorKind,
        Memory,
        SizeOrigin,
        Target,
        MAX_SIZE, //
    },
    pixels::Span, //
};
use channel::Channel;
use core::mem::offset_of;
use cursor::HostCursor;
use kernel::{
    device::{
        Bound,
        Core, //
    },
    drm::kms::{
        self,
        panic::Context,
        Effort, //
    },
    new_mutex,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex, //
    },
    uapi::{
        virtio_gpu_config,
        VIRTIO_GPU_EVENT_DISPLAY,
        VIRTIO_GPU_F_EDID,
        VIRTIO_GPU_F_VIRGL, //
    },
    virtio::{
        self,
        Transport, //
    }, //
};
use output::Output;
use panic::Reporter;
use protocol::{
    Command,
    Failure,
    Window,
    CURSOR_SIZE,
    MAX_SCANOUTS, //
};
use resources::Resources;
use transfers::Transfers;

mod channel;
mod cursor;
mod history;
mod output;
mod panic;
mod protocol;
mod resources;
mod transfers;

/// The smallest scanout that QEMU takes.
const MIN_SIZE: Size = Size::new(16, 16);

/// The overlays, where the outputs' own planes leave room for them.
const OVERLAYS: u8 = 4;

kernel::virtio_device_table!(VIRTIO_TABLE, [virtio::DeviceId::GPU]);

/// The virtio driver.
pub(crate) struct Driver;

/// A device that the driver is bound to.
pub(crate) struct Binding<'a> {
    card: Registration<'a>,
    gpu: Arc<Gpu<'a>>,
}

impl virtio::Driver for Driver {
    type Data<'bound> = Binding<'bound>;

    const ID_TABLE: virtio::IdTable = &VIRTIO_TABLE;
    const FEATURES: &'static [u32] = &[VIRTIO_GPU_F_EDID];

    fn accepts(dev: &virtio::Device, offered: u64) -> bool {
        // A device that is turned down here has not been set up, and goes to the next driver.
        if offered & 1 << VIRTIO_GPU_F_VIRGL == 0 {
            true
        } else if drop_in::is_set() {
            dev_info!(dev, "the device has 3D, so it is left to virtio_gpu\n");
            false
        } else {
            dev_warn!(dev, "the device's 3D is lost, because of drop_in=0\n");
            true
        }
    }

    fn probe<'bound>(
        dev: &'bound virtio::Device<Core<'_>>,
        transport: &'bound Transport,
    ) -> impl PinInit<Binding<'bound>, Error> + 'bound {
        if kms::firmware_drivers_only() {
            return Err(ENODEV);
        }
        let scanouts = dev.read_config(offset_of!(virtio_gpu_config, num_scanouts))?;
        if !(1..=MAX_SCANOUTS as u32).contains(&scanouts) {
            dev_err!(
                dev,
                "the device has {} scanouts, not 1 to {}\n",
                scanouts,
                MAX_SCANOUTS
            );
            return Err(EINVAL);
        }
        let scanouts = scanouts.try_into()?;

        let profile = Profile {
            windowed: true,
            named_virtio_gpu: drop_in::is_set(),
            ..Profile::new(capabilities(scanouts)?)
        };
        let gpu = Arc::pin_init(Gpu::new(transport, scanouts), GFP_KERNEL)?;
        // The firmware's framebuffer stays if the device does not answer.
        gpu.start()?;
        dev.remove_firmware_framebuffers(NAME)?;
        // Clients find a card's bus, and whether the firmware booted on it, through its parent.
        let parent = transport.device().parent()?;
        // SAFETY: The result goes into the driver's data, which the bus drops before `transport`.
        let card = unsafe { Registration::new(parent, profile, gpu.clone()) }?;
        Ok(Binding { card, gpu })
    }

    fn config_changed(this: Pin<&Binding<'_>>) {
        if this.gpu.take_display_event() == Ok(true) {
            this.card.monitors_changed();
        }
    }

    fn freeze(this: Pin<&Binding<'_>>) -> Result {
        this.card.sleep(true);
        this.gpu.forget_host();
        Ok(())
    }

    fn restore(this: Pin<&Binding<'_>>) -> Result {
        // A commit may have been under way as the device went to sleep.
        this.gpu.forget_host();
        let started = this.gpu.start();
        this.card.sleep(false);
        started
    }

    fn shutdown(this: Pin<&Binding<'_>>) {
        this.card.sleep(true);
    }
}

fn capabilities(scanouts: u8) -> Result<Capabilities> {
    let mut caps = Capabilities::new(scanouts);
    for _ in 0..scanouts {
        caps.targets
            .push(Target::new(ConnectorKind::Virtual), GFP_KERNEL)?;
    }
    caps.min_size = MIN_SIZE;
    caps.cursor = Some(CURSOR_SIZE);
    caps.planes.cursor_formats = Some(Set::of(&[Format::Argb8888]));
    caps.overlays = caps.max_overlays().min(OVERLAYS);
    // The device does not tell how much memory it has, so there is no limit to go with this.
    caps.memory = Memory::Surfaces;
    drop_in::limit_formats(&mut caps);
    Ok(caps)
}

/// Returns the modes of a window. One that no mode can match gets the nearest size that can.
fn modes(window: Window) -> Modes {
    let request = Request {
        blanking: Blanking::Usual,
        size: Size::new(
            window.size.width.clamp(MIN_SIZE.width, MAX_SIZE.width),
            window.size.height.clamp(MIN_SIZE.height, MAX_SIZE.height),
        ),
        refresh_millihz: None,
    };
    let [x, y] = window.position;
    match request.signal(&DrmTables) {
        Ok(signal) if window.size.area() > 0 => Modes::Window {
            signal,
            position: (x, y),
        },
        _ => Modes::Edid,
    }
}

/// Puts the windows in a row if the host gives none of them a place, as QEMU never does. A desktop
/// would find that they all overlap.
fn place_side_by_side(windows: &mut [Option<Window>]) {
    let is_unplaced = |window: &Window| window.position == [0, 0];
    if windows.iter().flatten().all(is_unplaced) {
        let mut left: u32 = 0;
        for window in windows.iter_mut().flatten() {
            window.position = [left, 0];
            left = left.saturating_add(window.size.width.clamp(MIN_SIZE.width, MAX_SIZE.width));
        }
    }
}

/// The queues and resources that the heads share. A head's lock comes first, then `resources`, then
/// a queue.
#[pin_data]
struct Host<'a> {
    #[pin]
    control: Channel<'a>,
    #[pin]
    cursor: Channel<'a>,
    #[pin]
    resources: Mutex<Resources<'a>>,
    transfers: Transfers,
}

/// One scanout. Its cursor has a lock of its own, so that a move never waits for a frame.
#[pin_data]
struct Display<'a> {
    #[pin]
    output: Mutex<Output<'a>>,
    #[pin]
    cursor: Mutex<HostCursor<'a>>,
}

#[pin_data]
struct Gpu<'a> {
    dev: &'a virtio::Device<Bound>,
    #[pin]
    host: Host<'a>,
    heads: KVec<Pin<KBox<Display<'a>>>>,
    /// There is none on a kernel that draws no panic report.
    reporter: Option<Pin<KBox<Reporter<'a>>>>,
    /// The bits of the set of targets that have a window.
    connected: Atomic<u32>,
}

impl<'a> Gpu<'a> {
    fn new(transport: &'a Transport, scanouts: u8) -> impl PinInit<Self, Error> + 'a {
        let log = transport.device().as_ref();
        let transfers = Transfers::choose(transport.device());
        try_pin_init!(Self {
            dev: transport.device(),
            host <- try_pin_init!(Host {
                control <- Channel::new(log, &transport.control),
                cursor <- Channel::new(log, &transport.cursor),
                resources <- new_mutex!(Resources::new(transport)),
                transfers,
            }),
            heads: {
                let mut heads = KVec::new();
                for target in TargetId::all().take(scanouts.into()) {
                    let head = pin_init!(Display {
                        output <- new_mutex!(Output::new(target)),
                        cursor <- new_mutex!(HostCursor::new(target)),
                    });
                    heads.push(KBox::pin_init(head, GFP_KERNEL)?, GFP_KERNEL)?;
                }
                heads
            },
            reporter: cfg!(CONFIG_DRM_PANIC)
                .then(|| KBox::pin_init(Reporter::new(transport, transfers), GFP_KERNEL))
                .transpose()?,
            connected: Atomic::new(0),
        })
    }

    /// Logs a failure, and turns it into an error number.
    fn logged<T>(&self, result: Result<T, Failure>) -> Result<T> {
        Ok(result.inspect_err(|&failure| self.host.control.report(failure))?)
    }

    fn with_head<R>(
        &self,
        target: TargetId,
        f: impl FnOnce(&Display<'a>) -> Result<R, Failure>,
    ) -> Result<R> {
        self.logged(f(self.heads.get(usize::from(target)).ok_or(EINVAL)?))
    }

    /// Sets up a device that has just been reset. This fails if it does not answer.
    fn start(&self) -> Result {
        let answered = match &self.reporter {
            Some(reporter) => reporter.reserve(&self.host),
            None => self.host.control.call(Command::GetDisplayInfo),
        };
        match self.logged(answered) {
            // A host with so little memory can still show a small picture.
            Err(ENOMEM) => Ok(()),
            Err(EAGAIN) => Err(ETIMEDOUT),
            result => result,
        }
    }

    /// Drops all that is known of a device that is being reset.
    fn forget_host(&self) {
        for (target, head) in TargetId::all().zip(&self.heads) {
            *head.output.lock() = Output::new(target);
            *head.cursor.lock() = HostCursor::new(target);
        }
        self.host.resources.lock().clear();
    }

    /// Clears the event before the displays are read, so that a later change raises another.
    fn take_display_event(&self) -> Result<bool> {
        let dev = self.dev;
        let events = dev.read_config(offset_of!(virtio_gpu_config, events_read))?;
        dev.write_config(offset_of!(virtio_gpu_config, events_clear), events)?;
        Ok(events & VIRTIO_GPU_EVENT_DISPLAY != 0)
    }

    /// Returns the EDID of `target`. It is empty where the device gives none.
    fn edid(&self, target: TargetId) -> Result<KVVec<u8>> {
        let mut edid = KVVec::new();
        if self.dev.has_feature(VIRTIO_GPU_F_EDID) {
            let keep = |reply: &[u8]| {
                edid.extend_from_slice(protocol::edid(reply).unwrap_or_default(), GFP_KERNEL)
            };
            let result = self.host.control.ask(Command::GetEdid { target }, keep);
            match self.logged(result) {
                Ok(kept) => kept?,
                Err(EIO) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(edid)
    }
}

impl Adapter for Gpu<'_> {
    fn monitors(&self) -> Result<KVec<Attached>> {
        let read = |reply: &[u8]| core::array::from_fn(|scanout| protocol::window(reply, scanout));
        let windows = self.host.control.ask(Command::GetDisplayInfo, read);
        let mut windows: [Option<Window>; MAX_SCANOUTS] = self.logged(windows)?;
        place_side_by_side(&mut windows);

        let mut monitors = KVec::new();
        for (target, window) in TargetId::all().zip(windows).take(self.heads.len()) {
            if let Some(window) = window {
                let monitor = Attached {
                    target,
                    edid: self.edid(target)?,
                    size_origin: SizeOrigin::Edid,
                    modes: modes(window),
                    unreadable: None,
                };
                monitors.push(monitor, GFP_KERNEL)?;
            }
        }
        let connected: Set<TargetId> = monitors.iter().map(|monitor| monitor.target).collect();
        self.connected.store(connected.bits().into(), Relaxed);
        Ok(monitors)
    }

    fn prepare(&self, target: TargetId, scanout: &Scanout, changes: &Changes) -> Result<Effort> {
        let effort = self.with_head(target, |head| {
            let mut effort = Effort::Slight;
            if let Some(cursor) = scanout.cursor.as_ref().filter(|_| changes.cursor) {
                effort = head.cursor.lock().prepare(&self.host, cursor)?;
            }
            if changes.layers {
                effort = effort.max(head.output.lock().prepare(&self.host, scanout)?);
            }
            Ok(effort)
        })?;
        if !changes.mode {
            return Ok(effort);
        }
        if let Some(reporter) = &self.reporter {
            reporter.note_mode(target, scanout.signal.size(), false);
        }
        Ok(Effort::Any)
    }

    fn present(&self, target: TargetId, scanout: &Arc<Scanout>, changes: &Changes) -> Result {
        let shown = self.with_head(target, |head| {
            // A failed frame does not keep the cursor from moving.
            let shown = head.output.lock().present(&self.host, scanout, changes);
            if changes.cursor {
                let cursor = scanout.cursor.as_ref();
                head.cursor.lock().show(&self.host, cursor)?;
            }
            shown
        });
        if let Some(reporter) = self.reporter.as_ref().filter(|_| changes.mode) {
            reporter.note_mode(target, scanout.signal.size(), true);
        }
        shown
    }

    fn move_cursor(&self, target: TargetId, cursor: &Cursor) -> Result {
        self.with_head(target, |head| head.cursor.lock().follow(&self.host, cursor))
    }

    fn disable(&self, target: TargetId) -> Result {
        self.with_head(target, |head| {
            let hidden = head.cursor.lock().release(&self.host);
            let disabled = head.output.lock().disable(&self.host);
            let reporter = self.reporter.as_ref();
            let cleaned = reporter.map_or(Ok(()), |reporter| reporter.clean_up(&self.host, target));
            hidden.and(disabled).and(cleaned)
        })
    }

    fn forget(&self, serial: u64) {
        let mut resources = self.host.resources.lock();
        resources.forget(&self.host.control, serial);
    }

    fn panic_enable(&self, ctx: &Context, target: TargetId, size: Size) -> Result<Size> {
        if !Set::<TargetId>::from_bits(self.connected.load(Relaxed) as u16).contains(target) {
            return Err(EOPNOTSUPP);
        }
        let reporter = self.reporter.as_ref().ok_or(EOPNOTSUPP)?;
        reporter.enable(ctx, &self.host, target, size)
    }

    // In a panic there is nobody to tell that one of these has failed.

    fn panic_write(&self, _ctx: &Context, target: TargetId, span: Span<'_>) {
        if let Some(reporter) = &self.reporter {
            let _ = reporter.write(target, span);
        }
    }

    fn panic_flush(&self, ctx: &Context, target: TargetId) {
        if let Some(reporter) = &self.reporter {
            let _ = reporter.flush(ctx, &self.host, target);
        }
    }

    fn panic_disable(&self, ctx: &Context, target: TargetId) {
        let _ = panic::disable(ctx, &self.host, target);
    }
}
