// SPDX-License-Identifier: GPL-2.0

//! What drm_panic's test trigger puts on virtual monitors, in place of their clients' pictures.
//!
//! Nobody can read a virtual monitor after a real panic, so that draws nothing here, and a kernel
//! with no trigger keeps no memory for reports.

use crate::{
    adapter::{
        MAX_CANVAS_LEN,
        PANIC_SIZE, //
    },
    module_parameters,
    network::{
        Set,
        Size,
        TargetId,
        MAX_TARGETS, //
    },
    parameters::PanicHeads,
    pixels::{
        Block,
        Sink,
        Surface, //
    }, //
};
use kernel::{
    alloc::flags::__GFP_NOWARN,
    drm::kms::{
        buffer::ensure_spare_memory,
        panic::Context, //
    },
    new_spinlock,
    prelude::*,
    sync::{
        lock::spinlock::SpinLockGuard,
        SpinLock, //
    },
    task::might_sleep,
    time::Delta, //
};

/// The canvas that is reserved at creation, and that any target can use.
const SHARED: usize = MAX_TARGETS;

/// How long a panic spins for the lock. Others hold it to copy one row at most.
const LOCK_TIMEOUT: Delta = Delta::from_millis(50);

/// A report, which has two colours, at one bit a pixel.
#[derive(Default)]
struct Canvas {
    bits: KVVec<u8>,
    /// The colours of a 0 and a 1. The first to be drawn is the background.
    colours: [Option<[u8; 4]>; 2],
}

impl Canvas {
    fn new(size: Size) -> Result<Self> {
        let len = if cfg!(CONFIG_DRM_PANIC_DEBUG) {
            size.area().div_ceil(8) as usize
        } else {
            0
        };
        ensure_spare_memory(len)?;
        Ok(Self {
            bits: KVVec::from_elem(0, len, GFP_KERNEL | __GFP_NOWARN)?,
            colours: [None; 2],
        })
    }

    fn holds(&self, size: Size) -> bool {
        self.bits.len() as u64 * 8 >= size.area()
    }

    /// Fills `row` with the XRGB8888 pixels at `offset`.
    fn read(&self, offset: usize, row: &mut [u8]) {
        for (at, pixel) in (offset / 4..).zip(row.chunks_exact_mut(4)) {
            let bit = self
                .bits
                .get(at / 8)
                .map_or(0, |byte| (byte >> (at % 8)) & 1);
            pixel.copy_from_slice(&self.colours[usize::from(bit)].unwrap_or_default());
        }
    }
}

impl Sink for Canvas {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        for (at, pixel) in (offset / 4..).zip(bytes.chunks_exact(4)) {
            let pixel = pixel.try_into().unwrap_or_default();
            let bit = *self.colours[0].get_or_insert(pixel) != pixel;
            self.colours[usize::from(bit)] = Some(pixel);
            if let Some(byte) = self.bits.get_mut(at / 8) {
                *byte = (*byte & !(1 << (at % 8))) | (u8::from(bit) << (at % 8));
            }
        }
    }
}

/// What a panic has done to a target.
#[derive(Clone, Copy)]
pub(super) enum Takeover {
    /// It has lost its signal.
    Dark,
    /// It shows a report.
    Report {
        /// The size of its screen.
        size: Size,
        /// The index of the canvas that holds the report.
        canvas: usize,
    },
}

struct State {
    /// The targets that have a monitor.
    connected: Set<TargetId>,
    takeovers: [Option<Takeover>; MAX_TARGETS],
    /// One for each target, used only if every head gets a report; then [`SHARED`].
    canvases: [Canvas; MAX_TARGETS + 1],
}

impl State {
    fn takeover(&self, target: TargetId) -> Option<Takeover> {
        *self.takeovers.get(usize::from(target))?
    }

    fn set_takeover(&mut self, target: TargetId, takeover: Option<Takeover>) {
        if let Some(slot) = self.takeovers.get_mut(usize::from(target)) {
            *slot = takeover;
        }
    }

    fn fits(&self, canvas: usize, size: Size) -> bool {
        let canvas = self.canvases.get(canvas);
        canvas.is_some_and(|canvas| canvas.holds(size))
    }
}

/// The panic reports of an adapter.
#[pin_data]
pub(super) struct Reports {
    #[pin]
    state: SpinLock<State>,
}

impl Reports {
    pub(super) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            state <- new_spinlock!({
                let mut canvases: [_; MAX_TARGETS + 1] = Default::default();
                canvases[SHARED] = Canvas::new(PANIC_SIZE)?;
                State {
                    connected: Set::EMPTY,
                    takeovers: [None; MAX_TARGETS],
                    canvases,
                }
            }),
        })
    }

    pub(super) fn set_connected(&self, connected: Set<TargetId>) {
        self.state.lock().connected = connected;
    }

    /// Sets memory aside for a report of `size` on `target`, if there is any to spare.
    pub(super) fn reserve(&self, target: TargetId, size: Size) {
        let index = match module_parameters::panic_heads.value() {
            PanicHeads::One => SHARED,
            PanicHeads::All => target.into(),
        };
        let is_wanted = cfg!(CONFIG_DRM_PANIC_DEBUG) && size.area() * 4 <= MAX_CANVAS_LEN as u64;
        if !is_wanted || self.state.lock().fits(index, size) {
            return;
        }
        let Ok(mut canvas) = Canvas::new(size) else {
            return;
        };
        // The guard goes before `canvas`, which may sleep when it is freed.
        let mut state = self.state.lock();
        if let Some(old) = state.canvases.get_mut(index).filter(|old| !old.holds(size)) {
            core::mem::swap(old, &mut canvas);
        }
    }

    /// Gives a target back to its clients.
    pub(super) fn dismiss(&self, target: TargetId) {
        self.state.lock().set_takeover(target, None);
    }

    pub(super) fn takeover(&self, target: TargetId) -> Option<Takeover> {
        self.state.lock().takeover(target)
    }

    /// Copies a report to `sink`.
    pub(super) fn copy(&self, size: Size, canvas: usize, sink: &mut impl Sink) -> Result {
        let mut row = KVVec::from_elem(0, Surface::packed(size).stride, GFP_KERNEL)?;
        for offset in (0..row.len() * size.height as usize).step_by(row.len().max(1)) {
            if let Some(canvas) = self.state.lock().canvases.get(canvas) {
                canvas.read(offset, &mut row);
            }
            sink.write(offset, &row);
            might_sleep();
        }
        Ok(())
    }

    /// A report may wait for nothing without a bound, so this gives up after a while.
    fn lock_in_panic(&self, ctx: &Context) -> Result<SpinLockGuard<'_, State>> {
        ctx.poll(LOCK_TIMEOUT, || self.state.try_lock())
    }

    pub(super) fn enable(&self, ctx: &Context, target: TargetId, size: Size) -> Result<Surface> {
        if ctx.is_real() {
            return Err(EOPNOTSUPP);
        }
        let mut state = self.lock_in_panic(ctx)?;
        if !state.connected.contains(target) {
            return Err(EOPNOTSUPP);
        }
        let (canvas, size) = [(target.into(), size), (SHARED, size)]
            .into_iter()
            .find(|&(canvas, size)| state.fits(canvas, size))
            .unwrap_or((SHARED, PANIC_SIZE));
        if let Some(canvas) = state.canvases.get_mut(canvas) {
            canvas.colours = [None; 2];
        }
        state.set_takeover(target, Some(Takeover::Report { size, canvas }));
        Ok(Surface::packed(size))
    }

    pub(super) fn write(&self, ctx: &Context, target: TargetId, block: &Block<'_>, x: i32, y: i32) {
        let Ok(mut state) = self.lock_in_panic(ctx) else {
            return;
        };
        if let Some(Takeover::Report { size, canvas }) = state.takeover(target) {
            if let Some(canvas) = state.canvases.get_mut(canvas) {
                Surface::packed(size).write(canvas, block, x, y);
            }
        }
    }

    pub(super) fn darken(&self, ctx: &Context, target: TargetId) {
        if let Ok(mut state) = self.lock_in_panic(ctx) {
            state.set_takeover(target, Some(Takeover::Dark));
        }
    }
}
