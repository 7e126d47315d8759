// SPDX-License-Identifier: GPL-2.0

//! A frame's dma-buf, mapped for reading.

use anyhow::{Context, Result};
use rustix::{
    io::retry_on_intr,
    ioctl::{ioctl, opcode, Opcode, Setter},
    mm::{mmap, munmap, MapFlags, ProtFlags},
};
use std::{os::fd::OwnedFd, ptr, slice};
use vidpn_model::{pixels::Source, query::records::Image};

/// `DMA_BUF_IOCTL_SYNC` and its flags.
const SYNC: Opcode = opcode::write::<u64>(b'b', 0);
const SYNC_READ: u64 = 1 << 0;
const SYNC_END: u64 = 1 << 2;

pub struct Mapping {
    pub image: Image,
    file: OwnedFd,
    start: *const u8,
    len: usize,
}

#[allow(unsafe_code)]
impl Mapping {
    pub fn new(image: Image, file: OwnedFd) -> Result<Self> {
        let len = image.size.try_into()?;
        let protection = ProtFlags::READ;
        // SAFETY: The kernel chooses the address, so nothing is replaced.
        let start = unsafe { mmap(ptr::null_mut(), len, protection, MapFlags::SHARED, &file, 0) };
        Ok(Self {
            start: start.context("cannot map the frame")?.cast(),
            image,
            file,
            len,
        })
    }

    /// Returns all of the buffer.
    ///
    /// # Safety
    ///
    /// Nothing may write to the buffer while it is borrowed.
    pub unsafe fn bytes(&self) -> &[u8] {
        // SAFETY: The range is mapped, and by the requirement it does not change.
        unsafe { slice::from_raw_parts(self.start, self.len) }
    }

    fn sync(&self, flags: u64) -> Result<()> {
        // SAFETY: `file` is a dma-buf, whose ioctl `SYNC` only reads a `u64`.
        retry_on_intr(|| unsafe { ioctl(&self.file, Setter::<SYNC, u64>::new(flags)) })
            .context("cannot read the frame")
    }

    /// Has the buffer's device finish its drawing, and make that visible to the processor.
    pub fn begin_reading(&self) -> Result<()> {
        self.sync(SYNC_READ)
    }

    pub fn end_reading(&self) -> Result<()> {
        self.sync(SYNC_READ | SYNC_END)
    }
}

#[allow(unsafe_code)]
impl Source for Mapping {
    fn read(&self, offset: usize, out: &mut [u8]) {
        let offset = offset.min(self.len);
        let (inside, outside) = out.split_at_mut(out.len().min(self.len - offset));
        let from = self.start.wrapping_add(offset);
        // SAFETY: These bytes are mapped, and `inside` is no part of the mapping.
        unsafe { ptr::copy_nonoverlapping(from, inside.as_mut_ptr(), inside.len()) };
        outside.fill(0);
    }
}

#[allow(unsafe_code)]
impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: This is the range that `new` mapped, and nothing borrows it.
        let _ = unsafe { munmap(self.start.cast_mut().cast(), self.len) };
    }
}
