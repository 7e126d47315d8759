// SPDX-License-Identifier: GPL-2.0

//! Panic reports on a virtio GPU.
//!
//! A report is drawn on a canvas in the guest, which all heads share as they get theirs in turn.
//! It goes to a resource of its own, strip by strip through a small window. So a report depends on
//! no resource that a commit may have left half made, and costs the host little until it is due.

use super::{
    protocol::{
        self,
        Command,
        Failure,
        HostFormat,
        ResourceId,
        HEADER_LEN,
        MAX_SCANOUTS,
        PIXEL_BYTES, //
    },
    resources::{
        memory_for,
        FIRST_ID, //
    },
    transfers::Transfers,
    Host, //
};
use crate::{
    adapter::{
        MAX_CANVAS_LEN,
        PANIC_SIZE, //
    },
    network::{
        Size,
        TargetId,
        MAX_SIZE, //
    },
    pixels::{
        Block,
        Rect,
        Surface, //
    }, //
};
use core::mem;
use kernel::{
    drm::kms::panic::Context,
    new_mutex,
    new_spinlock,
    page::AsPageIter,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Mutex,
        SpinLock, //
    },
    time::Delta,
    virtio::{
        Loan,
        Queue,
        Transport, //
    }, //
};

/// How long the device may take over a command.
const PATIENCE: Delta = Delta::from_secs(2);

/// The window holds four of the longest rows.
const WINDOW: Size = Size::new(MAX_SIZE.width, 4);

/// A resource of [`PANIC_SIZE`] that is created at probe, in case the host runs out of memory.
const RESERVE: ResourceId = ResourceId(1);

/// Returns the id of the resource that a report creates for `target`.
fn own_resource(target: TargetId) -> ResourceId {
    static_assert!(2 + MAX_SCANOUTS <= FIRST_ID as usize);
    ResourceId(2 + u32::from(target.0))
}

/// Memory to draw a report on.
#[derive(Default)]
struct Canvas(VVec<u8>);

impl Canvas {
    /// Returns the layout of a report of `size`, with its part of the canvas, if there is room.
    fn surface(&mut self, size: Size) -> Result<(Surface, &mut [u8])> {
        let surface = Surface::packed(size);
        let memory = self.0.get_mut(..surface.stride * size.height as usize);
        Ok((surface, memory.ok_or(ENOSPC)?))
    }
}

/// What a report works with. Nothing else ever takes its lock, so a panic always finds it free.
struct Kit {
    /// A canvas of [`PANIC_SIZE`].
    canvas: Canvas,
    window: VVec<u8>,
    /// The request that puts the window behind a resource.
    attach: KVVec<u8>,
    /// The resource and the size of each target that has been lit.
    lit: [Option<(ResourceId, Size)>; MAX_SCANOUTS],
}

/// The sizes that the large canvas is kept for.
#[derive(Default)]
struct Sizes {
    /// For each target, that of the last mode which was set, and of one which is about to be.
    modes: [[Size; 2]; MAX_SCANOUTS],
    /// The size that was last asked for.
    canvas: Size,
}

/// All that is set aside for a panic.
#[pin_data]
pub(super) struct Reporter<'a> {
    /// Whether the host needs a picture in one transfer. The window then has room for all of
    /// [`RESERVE`], and every report goes there.
    is_whole: bool,
    window_pages: Loan<'a>,
    #[pin]
    kit: SpinLock<Kit>,
    /// A canvas for the modes larger than [`PANIC_SIZE`]. A commit locks it only to replace it.
    #[pin]
    large: SpinLock<Canvas>,
    #[pin]
    sizes: Mutex<Sizes>,
    /// Whether a target may have a resource of its own, which a test report leaves behind.
    littered: [Atomic<bool>; MAX_SCANOUTS],
}

impl<'a> Reporter<'a> {
    pub(super) fn new(
        transport: &'a Transport,
        transfers: Transfers,
    ) -> impl PinInit<Self, Error> + 'a {
        pin_init::pin_init_scope(move || {
            let is_whole = transfers == Transfers::Whole;
            let mut window = memory_for(if is_whole { PANIC_SIZE } else { WINDOW })?;
            let window_pages = Loan::new(transport, RESERVE.0, window.page_iter())?;
            let kit = Kit {
                canvas: Canvas(memory_for(PANIC_SIZE)?),
                window,
                attach: protocol::attach_backing(RESERVE, window_pages.segments(), 0)?,
                lit: [None; MAX_SCANOUTS],
            };
            Ok(try_pin_init!(Self {
                is_whole,
                window_pages,
                kit <- new_spinlock!(kit),
                large <- new_spinlock!(Canvas::default()),
                sizes <- new_mutex!(Sizes::default()),
                littered: [const { Atomic::new(false) }; MAX_SCANOUTS],
            }))
        })
    }

    /// Creates the reserve on a device that has just been reset.
    pub(super) fn reserve(&self, host: &Host<'_>) -> Result<(), Failure> {
        let mut batch = host.control.batch();
        batch.call(create(RESERVE, PANIC_SIZE), |_| ())?;
        let attach =
            protocol::attach_backing(RESERVE, self.window_pages.segments(), batch.fence())?;
        batch.exchange(&attach, |_, verdict| verdict.map(drop))
    }

    /// Fits the large canvas to a mode that `target` is about to have or, if `is_set`, now has.
    pub(super) fn note_mode(&self, target: TargetId, size: Size, is_set: bool) {
        let mut sizes = self.sizes.lock();
        let Some(modes) = sizes.modes.get_mut(usize::from(target)) else {
            return;
        };
        if mem::replace(&mut modes[usize::from(is_set)], size) == size || self.is_whole {
            return;
        }

        let areas = PANIC_SIZE.area() + 1..=(MAX_CANVAS_LEN / PIXEL_BYTES) as u64;
        let large = (sizes.modes.as_flattened().iter()).filter(|size| areas.contains(&size.area()));
        let needed = large.max_by_key(|size| size.area());
        let needed = needed.copied().unwrap_or_default();
        // Shrinking by a little would not be worth the allocation.
        if (needed.area()..=4 * needed.area()).contains(&sizes.canvas.area()) {
            return;
        }
        // Where there is no memory for it, the mode is still set, and a report has `PANIC_SIZE`.
        if let Ok(mut canvas) = memory_for(needed).map(Canvas) {
            mem::swap(&mut *self.large.lock(), &mut canvas);
            sizes.canvas = needed;
        }
    }

    /// Destroys what a test report has left on the host for `target`.
    pub(super) fn clean_up(&self, host: &Host<'_>, target: TargetId) -> Result<(), Failure> {
        let littered = self.littered.get(usize::from(target));
        if littered.is_some_and(|littered| littered.xchg(false, Relaxed)) {
            let resource = own_resource(target);
            host.control
                .batch()
                .call(Command::Unref { resource }, |_| ())?;
        }
        Ok(())
    }

    fn exchange(&self, ctx: &Context, queue: &Queue, request: &[u8]) -> Result {
        let mut reply = [0; HEADER_LEN];
        let reply = reply
            .get_mut(..protocol::reply_len(request))
            .ok_or(EMSGSIZE)?;
        let len = queue.call_atomic(ctx, request, reply, PATIENCE)?;
        Ok(protocol::check_reply(
            request,
            reply.get(..len).ok_or(EPROTO)?,
        )?)
    }

    fn control(&self, ctx: &Context, host: &Host<'_>, request: &[u8]) -> Result {
        self.exchange(ctx, host.control.queue, request)
    }

    fn command(&self, ctx: &Context, host: &Host<'_>, command: Command) -> Result {
        self.control(ctx, host, host.control.encode_for_panic(command).bytes())
    }

    fn hide_cursor(&self, ctx: &Context, host: &Host<'_>, target: TargetId) {
        let request = host
            .cursor
            .encode_for_panic(Command::hide_cursor(target.0.into()));
        // A report under a cursor is better than none.
        let _ = self.exchange(ctx, host.cursor.queue, request.bytes());
    }

    /// Calls `f` with the canvas for a report of `size`.
    fn with_canvas<R>(
        &self,
        small: &mut Canvas,
        size: Size,
        f: impl FnOnce(Surface, &mut [u8]) -> R,
    ) -> Result<R> {
        if let Ok((surface, memory)) = small.surface(size) {
            return Ok(f(surface, memory));
        }
        let mut large = self.large.try_lock().ok_or(EBUSY)?;
        let (surface, memory) = large.surface(size)?;
        Ok(f(surface, memory))
    }

    /// Gives `target` a resource of its own, with the window behind it.
    fn create_own(
        &self,
        ctx: &Context,
        host: &Host<'_>,
        attach: &mut [u8],
        target: TargetId,
        size: Size,
    ) -> Result<ResourceId> {
        let resource = own_resource(target);
        let littered = self.littered.get(usize::from(target)).ok_or(EINVAL)?;
        if littered.xchg(false, Relaxed) {
            // If this fails for a reason that matters, so does the next command.
            let _ = self.command(ctx, host, Command::Unref { resource });
        }
        self.command(ctx, host, create(resource, size))?;
        littered.store(true, Relaxed);

        let entries = self.window_pages.segments().len().try_into()?;
        let start = host
            .control
            .encode_for_panic(Command::AttachBacking { resource, entries });
        attach
            .get_mut(..start.bytes().len())
            .ok_or(EINVAL)?
            .copy_from_slice(start.bytes());
        self.control(ctx, host, attach).map(|()| resource)
    }

    /// Makes `target` ready for a report of `size`, or else of [`PANIC_SIZE`].
    ///
    /// The first command waits for all that was queued before it, which quiets the device.
    pub(super) fn enable(
        &self,
        ctx: &Context,
        host: &Host<'_>,
        target: TargetId,
        size: Size,
    ) -> Result<Surface> {
        let kit = &mut *self.kit.try_lock().ok_or(EBUSY)?;
        let lit = kit.lit.get_mut(usize::from(target)).ok_or(EINVAL)?;
        *lit = None;

        let has_canvas = self.with_canvas(&mut kit.canvas, size, |_, _| ()).is_ok();
        let size = if has_canvas { size } else { PANIC_SIZE };
        let own =
            (!self.is_whole).then(|| self.create_own(ctx, host, &mut kit.attach, target, size));
        let (resource, size) = match own {
            Some(Ok(resource)) => (resource, size),
            Some(Err(error @ (ETIMEDOUT | ENODEV))) => return Err(error),
            Some(Err(_)) | None => (RESERVE, PANIC_SIZE),
        };
        self.hide_cursor(ctx, host, target);

        *lit = Some((resource, size));
        self.with_canvas(&mut kit.canvas, size, |surface, memory| {
            memory.fill(0);
            surface
        })
    }

    /// Draws a block of the report of `target`.
    pub(super) fn write(
        &self,
        _ctx: &Context,
        target: TargetId,
        block: &Block<'_>,
        x: i32,
        y: i32,
    ) -> Result {
        let kit = &mut *self.kit.try_lock().ok_or(EBUSY)?;
        let (_, size) = kit
            .lit
            .get(usize::from(target))
            .copied()
            .flatten()
            .ok_or(EINVAL)?;
        self.with_canvas(&mut kit.canvas, size, |surface, memory| {
            surface.write(memory, block, x, y)
        })
    }

    /// Sends the report of `target` to the host, and shows it.
    pub(super) fn flush(&self, ctx: &Context, host: &Host<'_>, target: TargetId) -> Result {
        let kit = &mut *self.kit.try_lock().ok_or(EBUSY)?;
        let (resource, size) = kit
            .lit
            .get(usize::from(target))
            .copied()
            .flatten()
            .ok_or(EINVAL)?;
        let (window, row_len) = (&mut kit.window, size.width as usize * PIXEL_BYTES);
        let rows = window
            .len()
            .checked_div(row_len)
            .filter(|&rows| rows > 0)
            .ok_or(EINVAL)?;
        let rect = Rect::from(size);

        self.with_canvas(&mut kit.canvas, size, |_, memory| {
            for (top, strip) in (0..rect.y2)
                .step_by(rows)
                .zip(memory.chunks(rows * row_len))
            {
                window[..strip.len()].copy_from_slice(strip);
                self.window_pages.sync(0..window.len());
                let rect = rect.intersect(Rect::new(0, top, size.width, rows as u32));
                self.command(
                    ctx,
                    host,
                    Command::Transfer {
                        fenced: true,
                        resource,
                        rect,
                        offset: 0,
                    },
                )?;
            }
            Ok::<_, Error>(())
        })??;

        let scanout = target.0.into();
        self.command(
            ctx,
            host,
            Command::SetScanout {
                scanout,
                resource,
                rect,
            },
        )?;
        self.command(ctx, host, Command::Flush { resource, rect })
    }

    /// Switches off a target that shows no report.
    pub(super) fn disable(&self, ctx: &Context, host: &Host<'_>, target: TargetId) -> Result {
        self.command(ctx, host, Command::disable(target.0.into()))?;
        self.hide_cursor(ctx, host, target);
        Ok(())
    }
}

fn create(resource: ResourceId, size: Size) -> Command {
    Command::Create {
        resource,
        format: HostFormat::BGRX,
        size,
    }
}
