// SPDX-License-Identifier: GPL-2.0

//! An adapter to ask, and a caller's memory.

use std::{cell::RefCell, mem::size_of, sync::LazyLock};
use vidpn_model::{
    description::{AdapterKey, Description, LinkKey, TargetKey},
    monitor::Request,
    network::{
        Capabilities, Format, ListKind, Monitor, Network, Rotation, Scaling, Signal, TargetId,
    },
    query::{
        records::{self, Array, Path, Query, Record},
        Error, Snapshot, UserMemory,
    },
    standards::Tables,
};
use zerocopy::IntoBytes;

pub const CRTCS: [u32; 2] = [41, 42];
pub const CONNECTORS: [u32; 3] = [51, 52, 53];
/// What memory holds until it is written.
pub const POISON: u8 = 0xa5;

pub fn qhd(hz: u32) -> Signal {
    let request = Request::parse(&format!("2560x1440@{hz}")).unwrap();
    request.signal(&Tables).unwrap()
}

pub fn desktop(target: usize, hz: Option<u32>) -> Path {
    let mut path = Path {
        connector_id: CONNECTORS[target],
        ..Path::blank()
    };
    path.pin_picture(Format::Xrgb8888, hz.map(|hz| qhd(hz).size()));
    path.pin_transform(Some(Scaling::Identity), Some(Rotation::R0));
    if let Some(hz) = hz {
        path.pin_timing(qhd(hz));
    }
    path
}

/// Two sources and 64 MiB, and three monitors on a link of 17.28 Gbit/s.
pub struct Dock {
    capabilities: Capabilities,
    monitors: Vec<Monitor>,
    committed: Network,
}

pub static DOCK: LazyLock<Dock> = LazyLock::new(Dock::new);

impl Dock {
    fn new() -> Self {
        let mut d = Description::new("dock").unwrap();
        d.set(AdapterKey::Sources, "2").unwrap();
        d.set(AdapterKey::MemoryMib, "64").unwrap();
        d.set(AdapterKey::Multisampling, "2x1 8x1").unwrap();
        d.add_link("hub").unwrap();
        d.set_link("hub", LinkKey::BandwidthMbps, "17280").unwrap();
        let monitors = (0..3).map(|target| {
            d.add_target(target.into()).unwrap();
            d.set_target(target.into(), TargetKey::Link, "hub").unwrap();
            let mut monitor = Monitor::new(TargetId(target), &[]).unwrap();
            for hz in [144, 100, 60] {
                monitor.add(qhd(hz), hz == 144).unwrap();
            }
            monitor
        });
        Self {
            monitors: monitors.collect(),
            capabilities: d.build(&Tables).unwrap().capabilities,
            committed: Network::new(),
        }
    }

    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            capabilities: &self.capabilities,
            monitors: &self.monitors,
            committed: &self.committed,
            list_kind: ListKind::Cofunctional,
            status: Default::default(),
            crtc_ids: &CRTCS,
            connector_ids: &CONNECTORS,
            names: &(),
        }
    }
}

/// Memory from address 0, which grows with each array.
#[derive(Default)]
pub struct Caller(pub RefCell<Vec<u8>>);

impl Caller {
    pub fn array(&self, bytes: &[u8], stride: usize) -> Array {
        let mut memory = self.0.borrow_mut();
        memory.extend([POISON; 8]);
        let pointer = memory.len() as u64;
        memory.extend(bytes);
        Array {
            pointer,
            count: (bytes.len() / stride) as u32,
            stride: stride as u32,
        }
    }

    pub fn room<T>(&self, count: usize) -> Array {
        self.array(&vec![POISON; count * size_of::<T>()], size_of::<T>())
    }

    pub fn records<T: Record>(&self, array: Array) -> Vec<T> {
        let mut records = vec![T::blank(); array.count as usize];
        self.read(array.pointer, records.as_mut_bytes()).unwrap();
        records
    }

    /// Returns a request with room for every answer.
    pub fn query(&self, paths: &[Path], flags: u32) -> Query {
        Query {
            version: records::VERSION,
            flags,
            paths: self.array(paths.as_bytes(), size_of::<Path>()),
            reason: self.room::<records::Usage>(1),
            target_modes: self.room::<records::TargetMode>(9),
            source_modes: self.room::<records::SourceMode>(32),
            transforms: self.room::<records::Transforms>(3),
            methods: self.room::<records::Method>(4),
            suggestion: self.room::<Path>(3),
            usage: self.room::<records::Usage>(8),
            ..Query::blank()
        }
    }

    fn with(&self, address: u64, len: usize, f: impl FnOnce(&mut [u8])) -> Result<(), Error> {
        let mut memory = self.0.borrow_mut();
        let rest = memory.get_mut(address as usize..);
        let part = rest.and_then(|rest| rest.get_mut(..len));
        part.map(f).ok_or(Error::Fault)
    }
}

impl UserMemory for Caller {
    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<(), Error> {
        self.with(address, bytes.len(), |part| bytes.copy_from_slice(part))
    }

    fn write(&self, address: u64, bytes: &[u8]) -> Result<(), Error> {
        self.with(address, bytes.len(), |part| part.copy_from_slice(bytes))
    }
}

/// Asks the dock about `paths`, with the request changed by `edit`.
pub fn ask(
    paths: &[Path],
    flags: u32,
    edit: impl FnOnce(&mut Query, &Caller),
) -> Result<(Query, Caller), Error> {
    let caller = Caller::default();
    let mut query = caller.query(paths, flags);
    edit(&mut query, &caller);
    DOCK.snapshot().query(&mut query, &caller)?;
    Ok((query, caller))
}
