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
    description::EdidFault,
    faults::Faults,
    report::{
        PanicScreen,
        Reports, //
    }, //
};
use crate::{
    adapter::{
        Adapter,
        Attached,
        Changes,
        EdidPoll,
        Modes,
        Permit,
        Scanout,
        Viewers, //
    },
    monitor::{
        edid::Finding,
        VirtualMonitor, //
    },
    network::{
        prelude::*,
        Failure,
        Link,
        Transport,
        MAX_LINKS, //
    },
    pixels::{
        packed_stride,
        Pixel,
        Scratch,
        Span, //
    }, //
};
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
enum Picture {
    Client(Arc<Scanout>),
    Report { size: Size, bitmap: usize },
}

impl Picture {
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
    /// The bits of the targets whose dock is undocked. They are written under `monitors`.
    undocked: Atomic<u32>,
    /// By id: the links that are not as they are described.
    #[pin]
    trained: Mutex<[Option<Transport>; MAX_LINKS]>,
    flip_delays_ms: [Atomic<u32>; MAX_TARGETS],
    #[pin]
    pub(super) faults: Faults,
    viewers: Arc<Viewers>,
    #[pin]
    scanouts: [Mutex<Option<Arc<Scanout>>>; MAX_TARGETS],
    #[pin]
    reports: Reports,
}

impl Outputs {
    pub(super) fn new(
        flip_delays_ms: [u32; MAX_TARGETS],
        viewers: Arc<Viewers>,
    ) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            monitors <- new_mutex!([const { None }; MAX_TARGETS]),
            undocked: Atomic::new(0),
            trained <- new_mutex!([None; MAX_LINKS]),
            flip_delays_ms: flip_delays_ms.map(Atomic::new),
            faults <- Faults::new(),
            viewers,
            scanouts <- pin_init::pin_init_array_from_fn(|_| new_mutex!(None)),
            reports <- Reports::new(),
        })
    }

    /// Replaces the monitor on a target.
    pub(super) fn plug(
        &self,
        target: TargetId,
        monitor: Option<VirtualMonitor>,
        fault: Option<EdidFault>,
    ) -> Result {
        let mut monitors = self.monitors.lock();
        *monitors.get_mut(usize::from(target)).ok_or(EINVAL)? = monitor;
        self.faults.plug(target, fault);
        self.note_connected(&monitors);
        Ok(())
    }

    fn undocked(&self) -> Set<TargetId> {
        Set::from_bits(self.undocked.load(Relaxed) as u16)
    }

    /// Puts the monitors of `targets` out of the reach of captures and panics, or back into it.
    pub(super) fn set_docked(&self, targets: Set<TargetId>, docked: bool) {
        let monitors = self.monitors.lock();
        let others = self.undocked() - targets;
        let undocked = if docked { others } else { others | targets };
        self.undocked.store(undocked.bits().into(), Relaxed);
        self.note_connected(&monitors);
    }

    fn note_connected(&self, monitors: &[Option<VirtualMonitor>; MAX_TARGETS]) {
        let plugged = TargetId::all().filter(|&target| monitors[target].is_some());
        let plugged: Set<TargetId> = plugged.collect();
        self.reports.set_connected(plugged - self.undocked());
    }

    pub(super) fn has_monitor(&self, target: usize) -> bool {
        matches!(self.monitors.lock().get(target), Some(Some(_)))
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
    pub(super) fn for_each_finding(&self, target: TargetId, f: impl FnMut(&Finding)) {
        if let Some(Some(monitor)) = self.monitors.lock().get(usize::from(target)) {
            monitor.findings.iter().for_each(f);
        }
    }

    fn picture(&self, target: TargetId) -> Result<Picture> {
        let index = usize::from(target);
        if !self.has_monitor(index) || self.undocked().contains(target) {
            return Err(ENOTCONN);
        }
        let scanout = self.scanouts.get(index).ok_or(EINVAL)?.lock().clone();
        match (self.reports.screen(target), scanout) {
            (Some(PanicScreen::Report { size, bitmap }), _) => Ok(Picture::Report { size, bitmap }),
            (None, Some(scanout)) => Ok(Picture::Client(scanout)),
            (Some(PanicScreen::Dark), _) | (None, None) => Err(ENODATA),
        }
    }

    /// Returns the length of the file that [`Self::capture`] would write now.
    pub(super) fn capture_len(&self, target: TargetId) -> Result<usize> {
        capture::len(self.picture(target)?.size())
    }

    /// Writes what a target's monitor shows to `file`.
    pub(super) fn capture(&self, target: TargetId, permit: &Permit, file: &mut [u8]) -> Result {
        let mut scratch = Scratch::<Pixel>::new()?;
        let report = permit.hold(target, |proceed| match self.picture(target)? {
            Picture::Client(scanout) => {
                let size = scanout.signal.size();
                let mut image = Image::new(size, file)?;
                let stride = packed_stride(size);
                let scene = scanout.scene();
                scanout.draw_scene(
                    &scene,
                    &[size.into()],
                    &mut scratch,
                    &mut image,
                    stride,
                    proceed,
                )?;
                Ok(None)
            }
            Picture::Report { size, bitmap } => Ok(Some((size, bitmap))),
        })?;
        // A report is in no client's buffer, so no flip has to wait for its copy.
        report.map_or(Ok(()), |(size, bitmap)| {
            self.reports
                .copy(size, bitmap, &mut Image::new(size, file)?)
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
        for (target, monitor) in TargetId::all().zip(self.monitors.lock().iter()) {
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
                unreadable: self.faults.unreadable(target),
            };
            all.push(attached, GFP_KERNEL)?;
        }
        Ok(all)
    }

    fn link(&self, id: LinkId) -> Option<Link> {
        self.trained(id.into()).map(Link::from)
    }

    fn flip_delay_ms(&self, target: TargetId) -> u32 {
        self.flip_delays_ms[target].load(Relaxed)
    }

    fn take_failure(&self) -> Option<Failure> {
        self.faults.take_failure()
    }

    fn poll_edids(&self, probed: Option<TargetId>) -> EdidPoll {
        self.faults.poll_edids(probed)
    }

    fn viewers(&self) -> Option<&Arc<Viewers>> {
        Some(&self.viewers)
    }

    fn prepare(&self, target: TargetId, scanout: &Scanout, _changes: &Changes) -> Result<Effort> {
        self.reports.reserve(target, scanout.signal.size());
        // A frame waits for any copy that is under way.
        Ok(Effort::Any)
    }

    fn present(&self, target: TargetId, scanout: &Arc<Scanout>, _changes: &Changes) -> Result {
        *self.scanouts[target].lock() = Some(scanout.clone());
        Ok(())
    }

    fn disable(&self, target: TargetId) -> Result {
        *self.scanouts[target].lock() = None;
        self.reports.dismiss(target);
        Ok(())
    }

    fn panic_enable(&self, ctx: &panic::Context, target: TargetId, size: Size) -> Result<Size> {
        self.reports.enable(ctx, target, size)
    }

    fn panic_write(&self, ctx: &panic::Context, target: TargetId, span: Span<'_>) {
        self.reports.write(ctx, target, span);
    }

    fn panic_flush(&self, _ctx: &panic::Context, _target: TargetId) {}

    fn panic_disable(&self, ctx: &panic::Context, target: TargetId) {
        self.reports.darken(ctx, target);
    }
}
