// SPDX-License-Identifier: GPL-2.0

//! What a panic puts on virtual monitors, in place of their clients' pictures.

use crate::{
    adapter::{
        MAX_CANVAS_LEN,
        PANIC_SIZE, //
    },
    module_parameters,
    network::{
        Format,
        Set,
        Size,
        MAX_TARGETS, //
    },
    parameters::PanicHeads,
    pixels::{
        Block,
        Sink,
        Source,
        Surface, //
    }, //
};
use kernel::{
    alloc::flags::__GFP_NOWARN,
    drm::kms::panic::Context,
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

/// Returns the layout of a packed XRGB8888 picture.
pub(super) fn surface(size: Size) -> Surface {
    let format = Format::Xrgb8888;
    Surface {
        size,
        stride: size.width as usize * format.bytes_per_pixel() as usize,
        format,
    }
}

fn canvas_len(size: Size) -> usize {
    surface(size).stride * size.height as usize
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
    connected: Set<u8>,
    takeovers: [Option<Takeover>; MAX_TARGETS],
    /// One for each target, used only if every head gets a report; then [`SHARED`].
    canvases: [KVVec<u8>; MAX_TARGETS + 1],
}

impl State {
    fn takeover(&self, target: u8) -> Option<Takeover> {
        *self.takeovers.get(usize::from(target))?
    }

    fn set_takeover(&mut self, target: u8, takeover: Option<Takeover>) {
        if let Some(slot) = self.takeovers.get_mut(usize::from(target)) {
            *slot = takeover;
        }
    }

    fn fits(&self, canvas: usize, size: Size) -> bool {
        let canvas = self.canvases.get(canvas);
        canvas.is_some_and(|canvas| canvas.len() >= canvas_len(size))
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
                canvases[SHARED] = KVVec::from_elem(0, canvas_len(PANIC_SIZE), GFP_KERNEL)?;
                State {
                    connected: Set::EMPTY,
                    takeovers: [None; MAX_TARGETS],
                    canvases,
                }
            }),
        })
    }

    pub(super) fn set_connected(&self, connected: Set<u8>) {
        self.state.lock().connected = connected;
    }

    /// Sets memory aside for a report of `size` on `target`, if there is any to spare.
    pub(super) fn reserve(&self, target: u8, size: Size) {
        let index = match module_parameters::panic_heads.value() {
            PanicHeads::One => SHARED,
            PanicHeads::All => target.into(),
        };
        let len = canvas_len(size);
        if len > MAX_CANVAS_LEN || self.state.lock().fits(index, size) {
            return;
        }
        let Ok(mut canvas) = KVVec::from_elem(0, len, GFP_KERNEL | __GFP_NOWARN) else {
            return;
        };
        // The guard goes before `canvas`, which may sleep when it is freed.
        let mut state = self.state.lock();
        if let Some(old) = state.canvases.get_mut(index).filter(|old| old.len() < len) {
            core::mem::swap(old, &mut canvas);
        }
    }

    /// Gives a target back to its clients.
    pub(super) fn dismiss(&self, target: u8) {
        self.state.lock().set_takeover(target, None);
    }

    pub(super) fn takeover(&self, target: u8) -> Option<Takeover> {
        self.state.lock().takeover(target)
    }

    /// Copies a report to `sink`.
    pub(super) fn copy(&self, size: Size, canvas: usize, sink: &mut impl Sink) -> Result {
        let mut row = KVVec::from_elem(0, surface(size).stride, GFP_KERNEL)?;
        for offset in (0..canvas_len(size)).step_by(row.len().max(1)) {
            if let Some(canvas) = self.state.lock().canvases.get(canvas) {
                canvas.read(offset, &mut row);
            }
            sink.write(offset, &row);
            might_sleep();
        }
        Ok(())
    }

    /// The holder of the lock may have been stopped for good, so this gives up after a while.
    fn lock_in_panic(&self, ctx: &Context) -> Result<SpinLockGuard<'_, State>> {
        ctx.poll(LOCK_TIMEOUT, || self.state.try_lock())
    }

    pub(super) fn enable(&self, ctx: &Context, target: u8, size: Size) -> Result<Surface> {
        let mut state = self.lock_in_panic(ctx)?;
        if !state.connected.contains(target) {
            return Err(EOPNOTSUPP);
        }
        let (canvas, size) = [(target.into(), size), (SHARED, size)]
            .into_iter()
            .find(|&(canvas, size)| state.fits(canvas, size))
            .unwrap_or((SHARED, PANIC_SIZE));
        state.set_takeover(target, Some(Takeover::Report { size, canvas }));
        Ok(surface(size))
    }

    pub(super) fn write(&self, ctx: &Context, target: u8, block: &Block<'_>, x: i32, y: i32) {
        let Ok(mut state) = self.lock_in_panic(ctx) else {
            return;
        };
        if let Some(Takeover::Report { size, canvas }) = state.takeover(target) {
            if let Some(canvas) = state.canvases.get_mut(canvas) {
                surface(size).write(canvas.as_mut_slice(), block, x, y);
            }
        }
    }

    pub(super) fn darken(&self, ctx: &Context, target: u8) {
        if let Ok(mut state) = self.lock_in_panic(ctx) {
            state.set_takeover(target, Some(Takeover::Dark));
        }
    }
}
