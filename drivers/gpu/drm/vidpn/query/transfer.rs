// SPDX-License-Identifier: GPL-2.0

//! Arrays of records, to and from the caller's memory.

use super::{
    records::{
        Array,
        Record,
        MAX_COUNT,
        MAX_STRIDE, //
    },
    Error, //
};
use core::{
    marker::PhantomData,
    mem::size_of,
    ops::Range, //
};

/// The caller's address space.
pub trait UserMemory {
    /// Fills `bytes` from `address`, or fails with [`Error::Fault`].
    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<(), Error>;

    /// Copies `bytes` to `address`, or fails with [`Error::Fault`].
    fn write(&self, address: u64, bytes: &[u8]) -> Result<(), Error>;
}

/// How much of a newer caller's longer element is handled at a time.
const CHUNK: usize = 64;

impl Array {
    fn validate<T>(&self) -> Result<(), Error> {
        if self.count == 0 {
            return Ok(());
        }
        let strides = size_of::<T>()..=MAX_STRIDE as usize;
        if self.count > MAX_COUNT || !strides.contains(&(self.stride as usize)) {
            return Err(Error::Invalid);
        }
        let bytes = u64::from(self.count) * u64::from(self.stride);
        self.pointer.checked_add(bytes).ok_or(Error::Fault)?;
        Ok(())
    }

    /// Returns the addresses of an element of a valid array.
    fn element(&self, index: u32) -> Range<u64> {
        let start = self.pointer + u64::from(index) * u64::from(self.stride);
        start..start + u64::from(self.stride)
    }

    /// Reads each element in turn.
    pub(super) fn read<T: Record>(
        self,
        memory: &dyn UserMemory,
    ) -> Result<impl Iterator<Item = Result<T, Error>> + '_, Error> {
        self.validate::<T>()?;
        Ok((0..self.count).map(move |index| {
            let element = self.element(index);
            let mut record = T::blank();
            memory.read(element.start, record.as_mut_bytes())?;
            for (address, len) in tail::<T>(element) {
                let mut unknown = [0; CHUNK];
                memory.read(address, &mut unknown[..len])?;
                if unknown != [0; CHUNK] {
                    return Err(Error::Invalid);
                }
            }
            Ok(record)
        }))
    }
}

/// Returns the part of `element` that is beyond a `T`, in chunks.
fn tail<T>(element: Range<u64>) -> impl Iterator<Item = (u64, usize)> {
    let starts = (element.start + size_of::<T>() as u64..element.end).step_by(CHUNK);
    starts.map(move |start| (start, CHUNK.min((element.end - start) as usize)))
}

/// An output array, which counts every record and stores those that there is room for.
pub(super) struct OutArray<'a, T> {
    room: Array,
    count: &'a mut u32,
    memory: &'a dyn UserMemory,
    records: PhantomData<T>,
}

impl<'a, T: Record> OutArray<'a, T> {
    /// Checks `array`, and empties it.
    pub(super) fn new(array: &'a mut Array, memory: &'a dyn UserMemory) -> Result<Self, Error> {
        array.validate::<T>()?;
        let room = *array;
        array.count = 0;
        Ok(Self {
            room,
            count: &mut array.count,
            memory,
            records: PhantomData,
        })
    }

    /// Appends a record.
    pub(super) fn push(&mut self, record: &T) -> Result<(), Error> {
        if *self.count < self.room.count {
            let element = self.room.element(*self.count);
            self.memory.write(element.start, record.as_bytes())?;
            for (address, len) in tail::<T>(element) {
                self.memory.write(address, &[0; CHUNK][..len])?;
            }
        }
        *self.count += 1;
        Ok(())
    }
}
