// SPDX-License-Identifier: GPL-2.0

//! The memory behind the arrays of one request.

use std::{cell::RefCell, mem::size_of};
use vidpn_model::query::{
    records::{Array, Record},
    Error, UserMemory,
};
use zerocopy::IntoBytes;

/// Buffers that stay where they are until all are dropped.
#[derive(Default)]
pub struct Buffers(RefCell<Vec<Vec<u8>>>);

impl Buffers {
    fn keep(&self, mut bytes: Vec<u8>, stride: usize) -> Array {
        let array = Array {
            pointer: bytes.as_mut_ptr().expose_provenance() as u64,
            count: (bytes.len() / stride) as u32,
            stride: stride as u32,
        };
        self.0.borrow_mut().push(bytes);
        array
    }

    /// Returns an input array.
    pub fn input<T: Record>(&self, records: &[T]) -> Array {
        self.keep(records.as_bytes().to_vec(), size_of::<T>())
    }

    /// Returns an output array of `count` elements.
    pub fn output(&self, count: usize, stride: usize) -> Array {
        self.keep(vec![0; count * stride], stride)
    }

    /// Returns the records of an output array that had room for them all.
    pub fn records<T: Record>(&self, array: Array) -> Vec<T> {
        let mut records = vec![T::blank(); array.count as usize];
        let filled = self.read(array.pointer, records.as_mut_bytes());
        filled.map_or(Vec::new(), |()| records)
    }

    fn with(&self, address: u64, len: usize, f: impl FnOnce(&mut [u8])) -> Result<(), Error> {
        let mut buffers = self.0.borrow_mut();
        let part = buffers.iter_mut().find_map(|buffer| {
            let offset = (address as usize).checked_sub(buffer.as_ptr().addr())?;
            buffer.get_mut(offset..)?.get_mut(..len)
        });
        part.map(f).ok_or(Error::Fault)
    }
}

impl UserMemory for Buffers {
    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<(), Error> {
        self.with(address, bytes.len(), |part| bytes.copy_from_slice(part))
    }

    fn write(&self, address: u64, bytes: &[u8]) -> Result<(), Error> {
        self.with(address, bytes.len(), |part| part.copy_from_slice(bytes))
    }
}
