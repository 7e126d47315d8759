// SPDX-License-Identifier: GPL-2.0

//! Panic reports on a virtio GPU.
//!
//! A report is drawn in the guest's memory, which all heads share as they get theirs in turn. It
//! goes to a resource of its own, strip by strip through a small staging buffer. So a report
//! depends on no resource that a commit may have left half made, and costs the host little until it
//! is due.

use super::{
    protocol::{
        Command,
        Failure,
        HostFormat,
        ResourceId,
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
        prelude::*,
        MAX_SIZE, //
    },
    pixels::{
        packed_stride,
        Rect,
        Span, //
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
    virtio::{
        Loan,
        Transport, //
    }, //
};

/// The staging buffer holds four of the longest rows.
const STAGING_SIZE: Size = Size::new(MAX_SIZE.width, 4);

/// A resource of [`PANIC_SIZE`] that is created at probe, in case the host runs out of memory.
const RESERVE: ResourceId = ResourceId(1);

/// Returns the id of the resource that a report creates for `target`.
fn own_resource(target: TargetId) -> ResourceId {
    static_assert!(2 + MAX_SCANOUTS <= FIRST_ID as usize);
    ResourceId(2 + u32::from(target.0))
}

/// The buffers of a report. Nothing else ever takes their lock, so a panic always finds it free.
struct Buffers {
    /// Memory for a report of [`PANIC_SIZE`].
    small: VVec<u8>,
    /// The pages that the host reads each strip from.
    staging: VVec<u8>,
    /// The resource and the size of each target that has been lit.
    lit: [Option<(ResourceId, Size)>; MAX_SCANOUTS],
}

/// The sizes that decide how much memory is kept for a large report.
#[derive(Default)]
struct Sizes {
    /// For each target, the size of the mode that is about to be set, and of the last that was.
    modes: [[Size; 2]; MAX_SCANOUTS],
    /// The size that [`Reporter::large`] has room for.
    large: Size,
}

/// All that is set aside for a panic.
#[pin_data]
pub(super) struct Reporter<'a> {
    /// Whether the host needs a picture in one transfer. The staging buffer then has room for all
    /// of [`RESERVE`], and every report goes there.
    is_whole: bool,
    staging_loan: Loan<'a>,
    #[pin]
    buffers: SpinLock<Buffers>,
    /// Memory for a report larger than [`PANIC_SIZE`]. A commit locks it only to replace it.
    #[pin]
    large: SpinLock<VVec<u8>>,
    #[pin]
    sizes: Mutex<Sizes>,
    /// Whether a target may have a resource of its own, which a test report leaves behind.
    has_resource: [Atomic<bool>; MAX_SCANOUTS],
}

impl<'a> Reporter<'a> {
    pub(super) fn new(
        transport: &'a Transport,
        transfers: Transfers,
    ) -> impl PinInit<Self, Error> + 'a {
        pin_init::pin_init_scope(move || {
            let is_whole = transfers == Transfers::Whole;
            let mut staging = memory_for(if is_whole { PANIC_SIZE } else { STAGING_SIZE })?;
            let staging_loan = Loan::new(transport, RESERVE.0, staging.page_iter())?;
            let buffers = Buffers {
                small: memory_for(PANIC_SIZE)?,
                staging,
                lit: [None; MAX_SCANOUTS],
            };
            Ok(try_pin_init!(Self {
                is_whole,
                staging_loan,
                buffers <- new_spinlock!(buffers),
                large <- new_spinlock!(VVec::new()),
                sizes <- new_mutex!(Sizes::default()),
                has_resource: [const { Atomic::new(false) }; MAX_SCANOUTS],
            }))
        })
    }

    /// Creates the reserve on a device that has just been reset.
    pub(super) fn reserve(&self, host: &Host<'_>) -> Result<(), Failure> {
        host.control.call(create(RESERVE, PANIC_SIZE))?;
        host.control.attach(RESERVE, &self.staging_loan)
    }

    /// Fits [`Self::large`] to a mode that `target` is about to have or, if `is_set`, now has.
    pub(super) fn note_mode(&self, target: TargetId, size: Size, is_set: bool) {
        let mut sizes = self.sizes.lock();
        let modes = &mut sizes.modes[target];
        if mem::replace(&mut modes[usize::from(is_set)], size) == size || self.is_whole {
            return;
        }

        let areas = PANIC_SIZE.area() + 1..=(MAX_CANVAS_LEN / PIXEL_BYTES) as u64;
        let modes = sizes.modes.as_flattened().iter().copied();
        let large = modes.filter(|size| areas.contains(&size.area()));
        let needed = large.max_by_key(|size| size.area()).unwrap_or_default();
        // Shrinking by a little would not be worth the allocation.
        if (needed.area()..=4 * needed.area()).contains(&sizes.large.area()) {
            return;
        }
        // Where there is no memory for it, the mode is still set, and a report has `PANIC_SIZE`.
        if let Ok(mut memory) = memory_for(needed) {
            mem::swap(&mut *self.large.lock(), &mut memory);
            sizes.large = needed;
        }
    }

    /// Destroys what a test report has left on the host for `target`.
    pub(super) fn clean_up(&self, host: &Host<'_>, target: TargetId) -> Result<(), Failure> {
        if self.has_resource[target].xchg(false, Relaxed) {
            let resource = own_resource(target);
            host.control.call(Command::Unref { resource })?;
        }
        Ok(())
    }

    /// Calls `f` with the memory for a report of `size`, which is `small` if that has room.
    fn with_memory<R>(
        &self,
        small: &mut [u8],
        size: Size,
        f: impl FnOnce(&mut [u8]) -> R,
    ) -> Result<R> {
        let len = packed_stride(size) * size.height as usize;
        if let Some(memory) = small.get_mut(..len) {
            return Ok(f(memory));
        }
        let mut large = self.large.try_lock().ok_or(EBUSY)?;
        large.get_mut(..len).map(f).ok_or(ENOSPC)
    }

    /// Gives `target` a resource of its own, with the staging buffer behind it.
    fn create_own(
        &self,
        ctx: &Context,
        host: &Host<'_>,
        target: TargetId,
        size: Size,
    ) -> Result<ResourceId> {
        let resource = own_resource(target);
        let has_resource = &self.has_resource[target];
        let call = |command, loan| host.control.call_in_panic(ctx, command, loan);
        if has_resource.xchg(false, Relaxed) {
            // If this fails for a reason that matters, so does the next command.
            let _ = call(Command::Unref { resource }, None);
        }
        call(create(resource, size), None)?;
        has_resource.store(true, Relaxed);
        let loan = &self.staging_loan;
        call(Command::attach(resource, loan), Some(loan))?;
        Ok(resource)
    }

    /// Makes `target` ready for a report of `size`, or else of [`PANIC_SIZE`].
    ///
    /// The first command waits for all that was queued before it, which leaves the device idle.
    pub(super) fn enable(
        &self,
        ctx: &Context,
        host: &Host<'_>,
        target: TargetId,
        size: Size,
    ) -> Result<Size> {
        let buffers = &mut *self.buffers.try_lock().ok_or(EBUSY)?;
        let lit = &mut buffers.lit[target];
        *lit = None;

        let has_room = self.with_memory(&mut buffers.small, size, |_| ()).is_ok();
        let size = if has_room { size } else { PANIC_SIZE };
        let own = (!self.is_whole).then(|| self.create_own(ctx, host, target, size));
        let (resource, size) = match own {
            Some(Ok(resource)) => (resource, size),
            Some(Err(error @ (ETIMEDOUT | ENODEV))) => return Err(error),
            Some(Err(_)) | None => (RESERVE, PANIC_SIZE),
        };
        hide_cursor(ctx, host, target);

        *lit = Some((resource, size));
        self.with_memory(&mut buffers.small, size, |memory| memory.fill(0))?;
        Ok(size)
    }

    /// Draws a block of the report of `target`.
    pub(super) fn write(&self, target: TargetId, span: Span<'_>) -> Result {
        let buffers = &mut *self.buffers.try_lock().ok_or(EBUSY)?;
        let (_, size) = buffers.lit[target].ok_or(EINVAL)?;
        self.with_memory(&mut buffers.small, size, |memory| span.write(memory, size))
    }

    /// Sends the report of `target` to the host, and shows it.
    pub(super) fn flush(&self, ctx: &Context, host: &Host<'_>, target: TargetId) -> Result {
        let buffers = &mut *self.buffers.try_lock().ok_or(EBUSY)?;
        let (resource, size) = buffers.lit[target].ok_or(EINVAL)?;
        let staging = &mut buffers.staging;
        let stride = packed_stride(size);
        let Some(rows @ 1..) = staging.len().checked_div(stride) else {
            return Err(EINVAL);
        };
        let rect = Rect::from(size);
        let call = |command| host.control.call_in_panic(ctx, command, None);

        self.with_memory(&mut buffers.small, size, |memory| {
            let tops = (0..rect.y2).step_by(rows);
            for (top, strip) in tops.zip(memory.chunks(rows * stride)) {
                staging[..strip.len()].copy_from_slice(strip);
                self.staging_loan.sync(0..staging.len());
                call(Command::Transfer {
                    resource,
                    rect: rect.intersect(Rect::new(0, top, size.width, rows as u32)),
                    offset: 0,
                    fenced: true,
                })?;
            }
            Ok::<_, Error>(())
        })??;
        call(Command::SetScanout {
            target,
            resource,
            rect,
        })?;
        call(Command::Flush { resource, rect })
    }
}

/// Switches off a target that shows no report.
pub(super) fn disable(ctx: &Context, host: &Host<'_>, target: TargetId) -> Result {
    let command = Command::disable(target);
    host.control.call_in_panic(ctx, command, None)?;
    hide_cursor(ctx, host, target);
    Ok(())
}

fn hide_cursor(ctx: &Context, host: &Host<'_>, target: TargetId) {
    let command = Command::hide_cursor(target);
    // A report under a cursor is better than none.
    let _ = host.cursor.call_in_panic(ctx, command, None);
}

fn create(resource: ResourceId, size: Size) -> Command {
    Command::Create {
        resource,
        format: HostFormat::BGRX,
        size,
    }
}
