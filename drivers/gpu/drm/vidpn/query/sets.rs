// SPDX-License-Identifier: GPL-2.0

//! Mode sets and flags, between records and a network.

use super::{
    index_of,
    reason::target_mode,
    records::{
        self,
        Query,
        MODE_420_ONLY,
        MODE_PINNED,
        MODE_PREFERRED,
        QUERY_SETS, //
    },
    require,
    transfer::OutArray,
    Error,
    Snapshot,
    UserMemory, //
};
use crate::{
    network::{
        self,
        prelude::*,
        Member,
        Mode, //
    },
    solver::check_stride, //
};

/// The sets and flags that a query brings with it.
#[derive(Default)]
pub(super) struct GivenSets {
    targets: KVec<ModeSet<Signal>>,
    sources: KVec<ModeSet<SourceMode>>,
    transforms: KVec<(TargetId, Set<Scaling>, Set<Rotation>)>,
    /// The first source mode whose stride the adapter cannot have, with its source and that stride.
    bad_stride: Option<(SourceId, SourceMode, u32)>,
}

/// Adds `mode` to the set of `owner`, which is made if need be.
fn add<M: Mode>(sets: &mut KVec<ModeSet<M>>, owner: M::Owner, mode: M) -> Result<(), Error> {
    if sets.iter().all(|set| set.owner() != owner) {
        sets.push(ModeSet::new(owner), GFP_KERNEL)?;
    }
    let mut own = sets.iter_mut().filter(|set| set.owner() == owner);
    Ok(own.try_for_each(|set| set.add(mode))?)
}

fn flags<T: Member>(bits: u32) -> Result<Set<T>, Error> {
    let set = Set::from_word(bits);
    require(set.word() == bits).map(|()| set)
}

impl GivenSets {
    /// Reads the arrays. The flags of a mode are allowed, so that an answer can be passed back as
    /// it is, but they pin nothing.
    #[inline(never)]
    pub(super) fn decode(
        snapshot: &Snapshot<'_>,
        args: &Query,
        memory: &dyn UserMemory,
    ) -> Result<Self, Error> {
        let mut given = Self::default();
        if args.flags & QUERY_SETS == 0 {
            return Ok(given);
        }
        for record in args.given_target_modes.read(memory)? {
            let record: records::TargetMode = record?;
            require(record.flags & !(MODE_PINNED | MODE_PREFERRED | MODE_420_ONLY) == 0)?;
            let target = index_of(snapshot.connector_ids, record.connector_id)?;
            add(&mut given.targets, target, record.timing.try_into()?)?;
        }
        for record in args.given_source_modes.read(memory)? {
            let record: records::SourceMode = record?;
            require(record.flags & !MODE_PINNED == 0)?;
            let source = index_of(snapshot.crtc_ids, record.crtc_id)?;
            let mode = SourceMode {
                size: Size::new(record.width, record.height),
                format: Format::from_fourcc(record.format).ok_or(Error::Invalid)?,
            };
            add(&mut given.sources, source, mode)?;
            if check_stride(snapshot.capabilities, TargetId(0), mode, record.stride).is_err() {
                given.bad_stride = given.bad_stride.or(Some((source, mode, record.stride)));
            }
        }
        require(args.given_transforms.count <= records::MAX_PATHS)?;
        for record in args.given_transforms.read(memory)? {
            let record: records::Transforms = record?;
            let target = index_of(snapshot.connector_ids, record.connector_id)?;
            let entry = (target, flags(record.scalings)?, flags(record.rotations)?);
            given.transforms.push(entry, GFP_KERNEL)?;
        }
        Ok(given)
    }

    /// Assigns everything to `network`, which has its paths and pins.
    #[inline(never)]
    pub(super) fn assign(
        self,
        caps: &Capabilities,
        network: &mut Network,
    ) -> Result<(), network::Error> {
        for set in self.targets {
            let target = set.owner();
            if network.path(target).is_none() {
                return Err(Refusal::rule(network::Limit::NoPath, target).into());
            }
            let assigned = network.assign_target(set);
            assigned.map_err(|error| network::Error::of_target_set(target, error))?;
        }
        for set in self.sources {
            let target = network.targets_of(set.owner()).first().unwrap_or_default();
            let assigned = network.assign_source(set);
            assigned.map_err(|error| network::Error::of_source_set(target, error))?;
        }
        if let Some((source, mode, stride)) = self.bad_stride {
            let target = network.targets_of(source).first().unwrap_or_default();
            check_stride(caps, target, mode, stride)?;
        }
        for (target, scalings, rotations) in self.transforms {
            network.assign_flags(target, Some(scalings), Some(rotations))?;
        }
        Ok(())
    }
}

fn mask<T: Member>(pinned: Option<T>, assigned: Set<T>) -> u32 {
    let set = pinned.map_or(assigned, |choice| Set::of(&[choice]));
    set.word()
}

/// The output arrays that an enumeration fills.
pub(super) struct SetArrays<'a> {
    pub(super) target_modes: OutArray<'a, records::TargetMode>,
    pub(super) source_modes: OutArray<'a, records::SourceMode>,
    pub(super) transforms: OutArray<'a, records::Transforms>,
    pub(super) methods: OutArray<'a, records::Method>,
}

impl SetArrays<'_> {
    /// Writes the sets, flags and methods of `network`.
    #[inline(never)]
    pub(super) fn put(&mut self, snapshot: &Snapshot<'_>, network: &Network) -> Result<(), Error> {
        for path in network.paths() {
            let target = path.target;
            let pin = network.pin(path.target);
            let set = network.target_modes(target);
            for signal in set.into_iter().flat_map(ModeSet::iter) {
                let record = target_mode(snapshot, target, signal, pin == Some(signal));
                self.target_modes.push(&record)?;
            }
            self.transforms.push(&records::Transforms {
                connector_id: snapshot.connector_id(target),
                crtc_id: snapshot.crtc_id(path.source),
                scalings: mask(path.scaling, network.scalings(target)),
                rotations: mask(path.rotation, network.rotations(target)),
            })?;
        }

        let caps = snapshot.capabilities;
        for source in network.sources().iter() {
            let crtc_id = snapshot.crtc_id(source);
            let set = network.source_modes(source);
            let pin = set.and_then(ModeSet::pinned);
            for mode in set.into_iter().flat_map(ModeSet::iter) {
                self.source_modes.push(&records::SourceMode {
                    crtc_id,
                    flags: if pin == Some(mode) { MODE_PINNED } else { 0 },
                    width: mode.size.width,
                    height: mode.size.height,
                    format: mode.format.fourcc(),
                    stride: caps.stride(mode).try_into().unwrap_or(u32::MAX),
                })?;
            }
            let methods = (0..).zip(caps.multisampling.iter());
            for (_, method) in methods.filter(|m| network.multisampling(source).contains(m.0)) {
                self.methods.push(&records::Method {
                    crtc_id,
                    samples: method.samples.into(),
                    quality_levels: method.quality_levels.into(),
                })?;
            }
        }
        Ok(())
    }
}
