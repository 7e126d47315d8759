// SPDX-License-Identifier: GPL-2.0

//! Memory that pixels are copied from and to.

/// Memory that can be read, but not borrowed.
pub trait Source {
    /// Fills `out` with the bytes at `offset`. Those that lie past the end read as zero.
    fn read(&self, offset: usize, out: &mut [u8]);
}

/// Memory that can be written, but not borrowed.
pub trait Sink {
    /// Stores `bytes` at `offset`. Those that lie past the end are dropped.
    fn write(&mut self, offset: usize, bytes: &[u8]);
}

impl Source for [u8] {
    #[inline]
    fn read(&self, offset: usize, out: &mut [u8]) {
        let rest = self.get(offset..).unwrap_or_default();
        match rest.get(..out.len()) {
            Some(bytes) => out.copy_from_slice(bytes),
            None => {
                let (inside, outside) = out.split_at_mut(rest.len());
                inside.copy_from_slice(rest);
                outside.fill(0);
            }
        }
    }
}

impl<S: Source + ?Sized> Source for &S {
    #[inline]
    fn read(&self, offset: usize, out: &mut [u8]) {
        (**self).read(offset, out);
    }
}

impl<S: Source> Source for Option<S> {
    #[inline]
    fn read(&self, offset: usize, out: &mut [u8]) {
        match self {
            Some(source) => source.read(offset, out),
            None => out.fill(0),
        }
    }
}

impl Sink for [u8] {
    #[inline]
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        let rest = self.get_mut(offset..).unwrap_or_default();
        let len = rest.len().min(bytes.len());
        rest[..len].copy_from_slice(&bytes[..len]);
    }
}

/// Returns the offset of a pixel. It saturates, which puts it past the end of any memory.
#[inline]
pub(super) fn pixel_offset(x: usize, y: usize, bytes_per_pixel: usize, stride: usize) -> usize {
    y.saturating_mul(stride)
        .saturating_add(x.saturating_mul(bytes_per_pixel))
}
