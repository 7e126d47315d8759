// SPDX-License-Identifier: GPL-2.0

//! Memory that pixels are copied from and to.

use zerocopy::FromBytes;

/// The words of 32 bits in a [`Source::window`].
pub const WINDOW_WORDS: usize = 4096;

/// Memory that can be read, but not borrowed.
pub trait Source {
    /// Fills `out` with the bytes at `offset`. Those that lie past the end read as zero.
    fn read(&self, offset: usize, out: &mut [u8]);

    /// Does the same, with each little-endian word of 64 bits put through `convert`. A source that
    /// can do that in one pass saves a copy.
    #[inline]
    fn read_converted(&self, offset: usize, out: &mut [u8], convert: impl Fn(u64) -> u64) {
        self.read(offset, out);
        convert_words(out, convert);
    }

    /// Returns a function that reads any of the [`WINDOW_WORDS`] little-endian words at `offset`,
    /// by its index modulo that number. A source may have none, and is then read in whole rows.
    #[inline]
    fn window(&self, _offset: usize) -> Option<impl Fn(usize) -> u32> {
        None::<fn(usize) -> u32>
    }
}

/// Memory that can be written, but not borrowed.
pub trait Sink {
    /// Stores `bytes` at `offset`. Those that lie past the end are dropped.
    fn write(&mut self, offset: usize, bytes: &[u8]);

    /// Returns all of the memory, if it can be borrowed after all.
    #[inline]
    fn as_memory(&mut self) -> Option<&mut [u8]> {
        None
    }
}

/// Puts each little-endian word of 64 bits through `convert`. A short last one is padded with
/// zeros.
#[inline]
pub fn convert_words(bytes: &mut [u8], convert: impl Fn(u64) -> u64) {
    let mut words = bytes.chunks_exact_mut(size_of::<u64>());
    for word in words.by_ref().filter_map(<[u8]>::first_chunk_mut) {
        *word = convert(u64::from_le_bytes(*word)).to_le_bytes();
    }
    let rest = words.into_remainder();
    let mut word = [0; size_of::<u64>()];
    if !rest.is_empty() {
        word[..rest.len()].copy_from_slice(rest);
        rest.copy_from_slice(&convert(u64::from_le_bytes(word)).to_le_bytes()[..rest.len()]);
    }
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

    #[inline]
    fn window(&self, offset: usize) -> Option<impl Fn(usize) -> u32> {
        let (words, _) = <[[u8; 4]; WINDOW_WORDS]>::ref_from_prefix(self.get(offset..)?).ok()?;
        Some(|index: usize| u32::from_le_bytes(words[index % WINDOW_WORDS]))
    }
}

impl<S: Source + ?Sized> Source for &S {
    #[inline]
    fn read(&self, offset: usize, out: &mut [u8]) {
        (**self).read(offset, out);
    }

    #[inline]
    fn read_converted(&self, offset: usize, out: &mut [u8], convert: impl Fn(u64) -> u64) {
        (**self).read_converted(offset, out, convert);
    }

    #[inline]
    fn window(&self, offset: usize) -> Option<impl Fn(usize) -> u32> {
        (**self).window(offset)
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

    #[inline]
    fn read_converted(&self, offset: usize, out: &mut [u8], convert: impl Fn(u64) -> u64) {
        match self {
            Some(source) => source.read_converted(offset, out, convert),
            None => [].read_converted(offset, out, convert),
        }
    }

    #[inline]
    fn window(&self, offset: usize) -> Option<impl Fn(usize) -> u32> {
        self.as_ref()?.window(offset)
    }
}

impl Sink for [u8] {
    #[inline]
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        let rest = self.get_mut(offset..).unwrap_or_default();
        let len = rest.len().min(bytes.len());
        rest[..len].copy_from_slice(&bytes[..len]);
    }

    #[inline]
    fn as_memory(&mut self) -> Option<&mut [u8]> {
        Some(self)
    }
}

/// Returns the offset of a pixel. It saturates, which puts it past the end of any memory.
#[inline]
pub(super) fn pixel_offset(x: usize, y: usize, bytes_per_pixel: usize, stride: usize) -> usize {
    y.saturating_mul(stride)
        .saturating_add(x.saturating_mul(bytes_per_pixel))
}
