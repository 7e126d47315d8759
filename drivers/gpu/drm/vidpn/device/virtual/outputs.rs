// SPDX-License-Identifier: GPL-2.0

//! The hardware that a virtual adapter pretends to be: monitors, links, and what is sent.
//!
//! Nobody looks at a virtual monitor between captures, so a frame costs no more than keeping a
//! reference to it. Pixels are composed when they are asked for.

use super::{
    capture::{
        self,
        Image, //
    },
    report::{
        self,
        Reports,
        Takeover, //
    }, //
};
use crate::{
    adapter::{
        Adapter,
        Attached,
        Changes,
        Modes,
        Scanout, //
    },
    monitor::{
        edid::Finding,
        VirtualMonitor, //
    },
    network::{
        Link,
        Size,
        Transport,
        MAX_LINKS,
        MAX_TARGETS, //
    },
    pixels::{
        Block,
        Scratch,
        Surface, //
    }, //
};
use kernel::drm::kms::buffer::ensure_spare_memory;
use kernel::{
    alloc::Allocator,
    drm::kms::{
        panic,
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
    }, //
};

/// What a monitor shows.
enum Picture<'a> {
    Client(&'a Scanout),
    Report { size: Size, canvas: usize },
}

impl Picture<'_> {
    fn size(&self) -> Size {
        match self {
            Self::Client(scanout) => scanout.signal.size(),
            Self::Report { size, .. } => *size,
        }
    }
}

/// The targets of a virtual adapter.
#[pin_data]
pub(super) struct Outputs {
    #[pin]
    monitors: Mutex<[Option<VirtualMonitor>; MAX_TARGETS]>,
    /// By id: the links that are not as they are described.
    #[pin]
    trained: Mutex<[Option<Transport>; MAX_LINKS]>,
    flip_delays_ms: [Atomic<u32>; MAX_TARGETS],
    /// The group that may open streams.
    #[pin]
    pub(super) viewers: Mutex<Option<u32>>,
    /// A capture holds its target's lock throughout. That delays the next flip, so the client
    /// cannot take the buffer back and draw into it meanwhile.
    #[pin]
    scanouts: [Mutex<Option<Arc<Scanout>>>; MAX_TARGETS],
    #[pin]
    reports: Reports,
}

impl Outputs {
    pub(super) fn new(flip_delays_ms: [u32; MAX_TARGETS]) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            monitors <- new_mutex!([const { None }; MAX_TARGETS]),
            trained <- new_mutex!([None; MAX_LINKS]),
            flip_delays_ms: flip_delays_ms.map(Atomic::new),
            viewers <- new_mutex!(None),
            scanouts <- pin_init::pin_init_array_from_fn(|_| new_mutex!(None)),
            reports <- Reports::new(),
        })
    }

    /// Replaces the monitor on a target.
    pub(super) fn plug(&self, target: u8, monitor: Option<VirtualMonitor>) -> Result {
        let mut monitors = self.monitors.lock();
        *monitors.get_mut(usize::from(target)).ok_or(EINVAL)? = monitor;
        let connected = (0..).zip(monitors.iter()).filter(|(_, m)| m.is_some());
        let connected = connected.map(|(target, _)| target).collect();
        self.reports.set_connected(connected);
        Ok(())
    }

    /// Changes a link, or with `None` gives it its described state again.
    pub(super) fn train(&self, link: usize, state: Option<Transport>) -> Result {
        *self.trained.lock().get_mut(link).ok_or(EINVAL)? = state;
        Ok(())
    }

    /// Returns what [`Self::train`] was last given for a link.
    pub(super) fn trained(&self, link: usize) -> Option<Transport> {
        *self.trained.lock().get(link)?
    }

    pub(super) fn set_flip_delay_ms(&self, target: usize, delay_ms: u32) {
        if let Some(delay) = self.flip_delays_ms.get(target) {
            delay.store(delay_ms, Relaxed);
        }
    }

    /// Calls `f` with each fault that was found in the EDID of a target's monitor.
    pub(super) fn for_each_finding(&self, target: u8, f: impl FnMut(&Finding)) {
        if let Some(Some(monitor)) = self.monitors.lock().get(usize::from(target)) {
            monitor.findings.iter().for_each(f);
        }
    }

    fn set_scanout(&self, target: u8, scanout: Option<Arc<Scanout>>) {
        if let Some(slot) = self.scanouts.get(usize::from(target)) {
            *slot.lock() = scanout;
        }
    }

    fn with_picture<R>(&self, target: u8, f: impl FnOnce(Picture<'_>) -> Result<R>) -> Result<R> {
        let index = usize::from(target);
        if !matches!(self.monitors.lock().get(index), Some(Some(_))) {
            return Err(ENOTCONN);
        }
        let scanout = self.scanouts.get(index).ok_or(EINVAL)?.lock();
        match (self.reports.takeover(target), scanout.as_deref()) {
            (Some(Takeover::Report { size, canvas }), _) => f(Picture::Report { size, canvas }),
            (None, Some(scanout)) => f(Picture::Client(scanout)),
            (Some(Takeover::Dark), _) | (None, None) => Err(ENODATA),
        }
    }

    /// Returns the length of the file that [`Self::capture`] would write now.
    pub(super) fn capture_len(&self, target: u8) -> Result<usize> {
        let len = self.with_picture(target, |picture| capture::len(picture.size()))?;
        // configfs is about to allocate that much.
        ensure_spare_memory(len).map(|()| len)
    }

    /// Writes what a target's monitor shows to `file`.
    pub(super) fn capture(&self, target: u8, file: &mut [u8]) -> Result {
        let mut scratch = Scratch::new()?;
        self.with_picture(target, |picture| {
            let size = picture.size();
            let mut image = Image::new(size, file)?;
            match picture {
                Picture::Client(scanout) => {
                    let stride = report::surface(size).stride;
                    scanout.draw(size.into(), &mut scratch, &mut image, stride)
                }
                Picture::Report { canvas, .. } => self.reports.copy(size, canvas, &mut image),
            }
        })
    }
}

fn copy_of<T: Clone, A: Allocator>(values: &[T]) -> Result<Vec<T, A>> {
    let mut copy = Vec::new();
    copy.extend_from_slice(values, GFP_KERNEL)?;
    Ok(copy)
}

impl Adapter for Outputs {
    fn monitors(&self) -> Result<KVec<Attached>> {
        let mut all = KVec::new();
        for (target, monitor) in (0..).zip(self.monitors.lock().iter()) {
            let Some(monitor) = monitor else {
                continue;
            };
            let attached = Attached {
                target,
                edid: copy_of(&monitor.edid)?,
                size_origin: monitor.size_origin,
                modes: match &monitor.modes {
                    Some(modes) => Modes::Exact(copy_of(modes)?),
                    None => Modes::Edid,
                },
            };
            all.push(attached, GFP_KERNEL)?;
        }
        Ok(all)
    }

    fn link(&self, id: u8) -> Option<Link> {
        self.trained(id.into()).map(Link::from)
    }

    fn flip_delay_ms(&self, target: u8) -> u32 {
        let delay = self.flip_delays_ms.get(usize::from(target));
        delay.map_or(0, |delay| delay.load(Relaxed))
    }

    fn viewers(&self) -> Option<u32> {
        *self.viewers.lock()
    }

    fn prepare(&self, target: u8, scanout: &Scanout, _changes: &Changes) -> Result<Effort> {
        self.reports.reserve(target, scanout.signal.size());
        // A frame waits for a capture that is under way.
        Ok(Effort::Any)
    }

    fn present(&self, target: u8, scanout: &Arc<Scanout>, _changes: &Changes) -> Result {
        self.set_scanout(target, Some(scanout.clone()));
        Ok(())
    }

    fn disable(&self, target: u8) -> Result {
        self.set_scanout(target, None);
        self.reports.dismiss(target);
        Ok(())
    }

    fn panic_enable(&self, ctx: &panic::Context, target: u8, size: Size) -> Result<Surface> {
        self.reports.enable(ctx, target, size)
    }

    fn panic_write(&self, ctx: &panic::Context, target: u8, block: &Block<'_>, x: i32, y: i32) {
        self.reports.write(ctx, target, block, x, y);
    }

    fn panic_flush(&self, _ctx: &panic::Context, _target: u8) {}

    fn panic_disable(&self, ctx: &panic::Context, target: u8) {
        self.reports.darken(ctx, target);
    }
}
