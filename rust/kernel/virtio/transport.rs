// SPDX-License-Identifier: GPL-2.0

//! The running state of a virtio device: its queues, and the memory that waits for a reset.

use super::{
    driver::Binding,
    loan::Pages,
    Device,
    Queue, //
};
use crate::{
    bindings,
    device,
    error::to_result,
    prelude::*,
    sync::{
        aref::ARef,
        new_mutex,
        Mutex, //
    }, //
};
use core::{
    mem,
    ptr, //
};

/// The connection to a bound device. A driver borrows it for as long as it is bound.
#[pin_data]
pub struct Transport {
    /// The `'static` stands for the life of the transport, which ends before the device is unbound.
    dev: &'static Device<device::Bound>,
    /// The queue for all commands but the cursor's.
    #[pin]
    pub control: Queue,
    /// The queue for the cursor's commands.
    #[pin]
    pub cursor: Queue,
    /// Nests inside the queues' locks, as their holders may drop a loan.
    #[pin]
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Whether the queues exist.
    running: bool,
    /// The device to map memory for, or `None` if the device takes physical addresses.
    dma_dev: Option<ARef<device::Device>>,
    /// Pages that the device was not seen to give back.
    abandoned: KVec<Pages>,
}

impl Transport {
    pub(super) fn new(dev: &'static Device<device::Bound>) -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            dev,
            control <- Queue::new(),
            cursor <- Queue::new(),
            state <- new_mutex!(State::default()),
        })
    }

    /// Returns the device.
    pub fn device(&self) -> &Device<device::Bound> {
        self.dev
    }

    /// Returns the queues in the order of their indices.
    fn queues(&self) -> [&Queue; 2] {
        [&self.control, &self.cursor]
    }

    pub(super) fn dma_device(&self) -> Option<ARef<device::Device>> {
        self.state.lock().dma_dev.clone()
    }

    /// Keeps `pages` until the next reset.
    pub(super) fn abandon(&self, pages: Pages) {
        let mut state = self.state.lock();
        // With no room in the list the pages leak, which is better than freeing them.
        let _ = state.abandoned.reserve(1, GFP_KERNEL);
        if let Err(full) = state.abandoned.push_within_capacity(pages) {
            mem::forget(full);
        }
    }

    /// Creates the queues and tells the device to run.
    ///
    /// # Safety
    ///
    /// The device must have negotiated its features since its last reset, and `self` must be the
    /// transport of its [`Binding`].
    #[inline]
    pub(super) unsafe fn start(&self) -> Result {
        let vdev = self.dev.as_raw();
        if self.state.lock().running {
            return Err(EBUSY);
        }

        let mut vqs = [ptr::null_mut(); 2];
        let mut infos = [c"control", c"cursor"].map(|name| bindings::virtqueue_info {
            name: name.as_char_ptr(),
            callback: Some(interrupt_callback),
            ctx: false,
        });
        let out = vqs.as_mut_ptr();
        let infos = infos.as_mut_ptr();
        // SAFETY: Both arrays have two entries, the names are static, and the binding that the
        // callback uses is in place by the safety requirements.
        to_result(unsafe { bindings::virtio_find_vqs(vdev, 2, out, infos, ptr::null_mut()) })?;

        // SAFETY: The queues have just been created. They share one DMA device.
        let dma_dev = unsafe { bindings::virtqueue_dma_dev(vqs[0]) };
        // SAFETY: That is an ancestor of the virtio device, which holds it.
        let dma_dev = (!dma_dev.is_null()).then(|| unsafe { device::Device::get_device(dma_dev) });
        {
            let mut state = self.state.lock();
            state.running = true;
            state.dma_dev = dma_dev;
        }

        // SAFETY: The features are negotiated and the queues exist.
        unsafe { bindings::virtio_device_ready(vdev) };
        for (queue, vq) in self.queues().into_iter().zip(vqs) {
            // SAFETY: `vq` is new, and `stop()` closes the queue before it deletes `vq`.
            unsafe { queue.open(vq) }?;
        }
        Ok(())
    }

    /// Resets the device, then frees all that it could reach but the driver's loans.
    ///
    /// The bus callbacks that start and stop a transport never run at the same time.
    #[inline]
    pub(super) fn stop(&self) {
        let vdev = self.dev.as_raw();
        for queue in self.queues() {
            queue.close();
        }
        // SAFETY: The device is bound, and no notification is in progress on closed queues.
        unsafe { bindings::virtio_reset_device(vdev) };
        if mem::take(&mut self.state.lock().running) {
            for queue in self.queues() {
                // SAFETY: The queue is closed and the device is reset.
                unsafe { queue.release() };
            }
            if let Some(del_vqs) = self.dev.ops().del_vqs {
                // SAFETY: The queues exist, and nothing refers to them any more.
                unsafe { del_vqs(vdev) };
            }
        }
        self.state.lock().abandoned = KVec::new();
    }
}

extern "C" fn interrupt_callback(vq: *mut bindings::virtqueue) {
    // SAFETY: The core passes a live queue, and the binding outlives the queues.
    let binding = unsafe { Binding::of((*vq).vdev) };
    // SAFETY: The queue is live, and its index is constant.
    let index = unsafe { (*vq).index };
    if let Some(queue) = binding.transport.queues().get(index as usize) {
        queue.wake();
    }
}
