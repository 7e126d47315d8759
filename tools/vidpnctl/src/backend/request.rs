// SPDX-License-Identifier: GPL-2.0

//! Sends a request to the driver, or to the same code run on a description.

use super::{buffers::Buffers, described::Described};
use anyhow::{anyhow, Result};
use rustix::{
    io::Errno,
    ioctl::{ioctl, opcode::read_write, Opcode, Updater},
};
use std::{fs::File, mem::size_of};
use vidpn_model::{
    network,
    query::{
        records::{self, Array, Describe, Query, Record, Refusals},
        Error, Snapshot,
    },
};

/// The room that an output array has at the first try.
const FIRST_BYTES: usize = 8192;

/// The receiver of requests.
pub enum Backend {
    /// An open card of the vidpn driver.
    Card(File),
    Described(Box<Described>),
}

/// The argument of an ioctl.
pub trait Request: Record {
    /// Returns every output array, with the size of its elements.
    fn outputs(&mut self) -> Vec<(&mut Array, usize)>;

    fn ask_driver(&mut self, card: &File) -> Result<(), Errno>;

    fn ask_snapshot(&mut self, snapshot: &Snapshot<'_>, buffers: &Buffers) -> Result<(), Error>;
}

pub const fn opcode<T>(number: u32) -> Opcode {
    const DRM_COMMAND_BASE: u8 = 0x40;
    read_write::<T>(b'd', DRM_COMMAND_BASE + number as u8)
}

#[allow(unsafe_code)]
fn call<const OPCODE: Opcode, T: Request>(card: &File, request: &mut T) -> Result<(), Errno> {
    // SAFETY: `card` is vidpn's, whose ioctl `OPCODE` takes a `T` and may leave any bytes in it.
    // Beyond that it writes only to the output arrays, which `Backend::ask()` has just pointed at
    // buffers of their size that nothing borrows.
    rustix::io::retry_on_intr(|| unsafe { ioctl(card, Updater::<OPCODE, T>::new(request)) })
}

macro_rules! request {
    ($type:ident, $number:ident, [$($array:ident: $element:ty),+], $answer:expr) => {
        impl Request for $type {
            fn outputs(&mut self) -> Vec<(&mut Array, usize)> {
                vec![$((&mut self.$array, size_of::<$element>())),+]
            }

            fn ask_driver(&mut self, card: &File) -> Result<(), Errno> {
                call::<{ opcode::<$type>(records::$number) }, _>(card, self)
            }

            fn ask_snapshot(&mut self, snapshot: &Snapshot<'_>, buffers: &Buffers) -> Result<(), Error> {
                $answer(snapshot, self, buffers)
            }
        }
    };
}

request!(
    Query,
    QUERY,
    [
        reason: records::Usage,
        target_modes: records::TargetMode,
        source_modes: records::SourceMode,
        transforms: records::Transforms,
        methods: records::Method,
        suggestion: records::Path,
        usage: records::Usage,
        encodings: records::Encoding
    ],
    Snapshot::query
);
request!(
    Describe,
    DESCRIBE,
    [
        sources: u32,
        targets: records::Target,
        modes: records::TargetMode,
        paths: records::Path,
        usage: records::Usage,
        encodings: records::Encoding,
        links: records::Link,
        ports: records::Port,
        descriptors: records::Descriptor,
        ranges: records::Range,
        tiles: records::Tile
    ],
    Snapshot::describe
);
request!(
    Refusals,
    REFUSALS,
    [refusals: records::Refusal],
    |snapshot, request, buffers| Snapshot::refusals(snapshot, request, buffers, &[], 0)
);

impl Backend {
    /// Returns the answer to `request`, with its arrays whole in `buffers`.
    pub fn ask<R: Request>(&self, mut request: R, buffers: &Buffers) -> Result<R> {
        loop {
            let mut room = Vec::new();
            for (array, stride) in request.outputs() {
                let count = (array.count as usize).max(FIRST_BYTES / stride);
                *array = buffers.output(count, stride);
                room.push(array.count);
            }
            self.send(&mut request, buffers)
                .map_err(|errno| match errno {
                    Errno::TOOBIG => anyhow!("{}", network::Error::Budget),
                    Errno::NODEV => anyhow!("the adapter is gone"),
                    Errno::ACCESS => anyhow!("permission denied: only root can clear the refusals"),
                    errno => anyhow!("the driver did not answer: {errno}"),
                })?;
            let mut arrays = request.outputs().into_iter().zip(room);
            if arrays.all(|((array, _), room)| array.count <= room) {
                return Ok(request);
            }
        }
    }

    fn send(&self, request: &mut impl Request, buffers: &Buffers) -> Result<(), Errno> {
        match self {
            Self::Card(card) => request.ask_driver(card),
            Self::Described(described) => request
                .ask_snapshot(&described.snapshot(), buffers)
                .map_err(|error| Errno::from_raw_os_error(error as i32)),
        }
    }
}
