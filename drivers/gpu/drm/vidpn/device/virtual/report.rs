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
    network::prelude::*,
    parameters::PanicHeads,
    pixels::{
        packed_stride,
        Sink,
        Span, //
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

/// The bitmap that is reserved at creation, and that any target can use.
const SHARED: usize = MAX_TARGETS;

/// How long a panic spins for the lock. Others hold it to copy one row at most.
const LOCK_TIMEOUT: Delta = Delta::from_millis(50);

/// A report, which has two colours, at one bit a pixel.
#[derive(Default)]
struct Bitmap {
    bits: KVVec<u8>,
    /// The colours of a 0 and a 1. The first to be drawn is the background.
    colours: [Option<[u8; 4]>; 2],
}

impl Bitmap {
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

impl Sink for Bitmap {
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
pub(super) enum PanicScreen {
    /// It has lost its signal.
    Dark,
    /// It shows a report.
    Report {
        /// The size of its screen.
        size: Size,
        /// The index of the bitmap that holds the report.
        bitmap: usize,
    },
}

/// The reports and their memory, under the lock that a panic takes.
struct Store {
    /// The targets that have a monitor.
    connected: Set<TargetId>,
    screens: [Option<PanicScreen>; MAX_TARGETS],
    /// One for each target, used only if every head gets a report; then [`SHARED`].
    bitmaps: [Bitmap; MAX_TARGETS + 1],
}

impl Store {
    fn fits(&self, bitmap: usize, size: Size) -> bool {
        let bitmap = self.bitmaps.get(bitmap);
        bitmap.is_some_and(|bitmap| bitmap.holds(size))
    }
}

/// The panic reports of an adapter.
#[pin_data]
pub(super) struct Reports {
    #[pin]
    store: SpinLock<Store>,
}

impl Reports {
    pub(super) fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            store <- new_spinlock!({
                let mut bitmaps: [_; MAX_TARGETS + 1] = Default::default();
                bitmaps[SHARED] = Bitmap::new(PANIC_SIZE)?;
                Store {
                    connected: Set::EMPTY,
                    screens: [None; MAX_TARGETS],
                    bitmaps,
                }
            }),
        })
    }

    pub(super) fn set_connected(&self, connected: Set<TargetId>) {
        self.store.lock().connected = connected;
    }

    /// Sets memory aside for a report of `size` on `target`, if there is any to spare.
    pub(super) fn reserve(&self, target: TargetId, size: Size) {
        let index = match module_parameters::panic_heads.value() {
            PanicHeads::One => SHARED,
            PanicHeads::All => target.into(),
        };
        let is_wanted = cfg!(CONFIG_DRM_PANIC_DEBUG) && size.area() * 4 <= MAX_CANVAS_LEN as u64;
        if !is_wanted || self.store.lock().fits(index, size) {
            return;
        }
        let Ok(mut bitmap) = Bitmap::new(size) else {
            return;
        };
        // The guard goes before `bitmap`, which may sleep when it is freed.
        let mut store = self.store.lock();
        if let Some(old) = store.bitmaps.get_mut(index).filter(|old| !old.holds(size)) {
            core::mem::swap(old, &mut bitmap);
        }
    }

    /// Gives a target back to its clients.
    pub(super) fn dismiss(&self, target: TargetId) {
        self.store.lock().screens[target] = None;
    }

    pub(super) fn screen(&self, target: TargetId) -> Option<PanicScreen> {
        self.store.lock().screens[target]
    }

    /// Copies a report to `sink`.
    pub(super) fn copy(&self, size: Size, bitmap: usize, sink: &mut impl Sink) -> Result {
        let mut row = KVVec::from_elem(0, packed_stride(size), GFP_KERNEL)?;
        for offset in (0..row.len() * size.height as usize).step_by(row.len().max(1)) {
            if let Some(bitmap) = self.store.lock().bitmaps.get(bitmap) {
                bitmap.read(offset, &mut row);
            }
            sink.write(offset, &row);
            might_sleep();
        }
        Ok(())
    }

    /// A report may wait for nothing without a bound, so this gives up after a while.
    fn lock_in_panic(&self, ctx: &Context) -> Result<SpinLockGuard<'_, Store>> {
        ctx.poll(LOCK_TIMEOUT, || self.store.try_lock())
    }

    pub(super) fn enable(&self, ctx: &Context, target: TargetId, size: Size) -> Result<Size> {
        if ctx.is_real() {
            return Err(EOPNOTSUPP);
        }
        let mut store = self.lock_in_panic(ctx)?;
        if !store.connected.contains(target) {
            return Err(EOPNOTSUPP);
        }
        let (bitmap, size) = [(target.into(), size), (SHARED, size)]
            .into_iter()
            .find(|&(bitmap, size)| store.fits(bitmap, size))
            .unwrap_or((SHARED, PANIC_SIZE));
        if let Some(bitmap) = store.bitmaps.get_mut(bitmap) {
            bitmap.colours = [None; 2];
        }
        store.screens[target] = Some(PanicScreen::Report { size, bitmap });
        Ok(size)
    }

    pub(super) fn write(&self, ctx: &Context, target: TargetId, span: Span<'_>) {
        let Ok(mut store) = self.lock_in_panic(ctx) else {
            return;
        };
        if let Some(PanicScreen::Report { size, bitmap }) = store.screens[target] {
            if let Some(bitmap) = store.bitmaps.get_mut(bitmap) {
                span.write(bitmap, size);
            }
        }
    }

    pub(super) fn darken(&self, ctx: &Context, target: TargetId) {
        if let Ok(mut store) = self.lock_in_panic(ctx) {
            store.screens[target] = Some(PanicScreen::Dark);
        }
    }
}
