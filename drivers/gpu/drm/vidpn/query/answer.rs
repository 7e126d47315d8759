// SPDX-License-Identifier: GPL-2.0

//! The query ioctl: support, enumeration and suggestions.
//!
//! A request takes two searches at most, and each has the solver's budget.

use super::{
    check_version,
    index_of,
    path::Topology,
    records::{
        self,
        Query,
        QUERY_ENUMERATE,
        QUERY_NEAREST,
        QUERY_RECOMMEND, //
    },
    require,
    transfer::Output,
    Error,
    Memory,
    Snapshot, //
};
use crate::network::{
    self,
    Member,
    Network,
    Pivot,
    Refusal,
    Set, //
};

/// Sets a "no", which is an answer, apart from the lack of one.
fn answer<T>(result: Result<T, network::Error>) -> Result<Result<T, Refusal>, Error> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(network::Error::Refused(refusal)) => Ok(Err(refusal)),
        Err(network::Error::Budget) => Err(Error::Budget),
        Err(network::Error::NoMemory) => Err(Error::NoMemory),
    }
}

fn mask<T: Member>(pinned: Option<T>, enumerated: Set<T>) -> u32 {
    let set = pinned.map_or(enumerated, |choice| Set::of(&[choice]));
    set.bits().into()
}

/// The arrays that an enumeration fills.
struct Sets<'a> {
    target_modes: Output<'a, records::TargetMode>,
    source_modes: Output<'a, records::SourceMode>,
    transforms: Output<'a, records::Transforms>,
    methods: Output<'a, records::Method>,
}

impl Snapshot<'_> {
    /// Answers `DRM_IOCTL_VIDPN_QUERY`.
    pub fn query(&self, args: &mut Query, memory: &dyn Memory) -> Result<(), Error> {
        check_version(args.version)?;
        let flags = args.flags;
        let recommend = flags == QUERY_RECOMMEND && args.paths.count == 0;
        require(recommend || flags & !(QUERY_ENUMERATE | QUERY_NEAREST) == 0)?;
        require(args.pad == 0 && args.paths.count <= records::MAX_PATHS)?;
        let mut topology = Topology::decode(self, args.paths.read(memory)?)?;
        let pivot = self.pivot(args, &topology)?;

        let mut reason = Output::new(&mut args.reason, memory)?;
        let mut suggestion = Output::new(&mut args.suggestion, memory)?;
        let mut usage = Output::new(&mut args.usage, memory)?;
        let mut sets = Sets {
            target_modes: Output::new(&mut args.target_modes, memory)?,
            source_modes: Output::new(&mut args.source_modes, memory)?,
            transforms: Output::new(&mut args.transforms, memory)?,
            methods: Output::new(&mut args.methods, memory)?,
        };

        let enumerate = flags & QUERY_ENUMERATE != 0;
        let found = match recommend {
            true => self.solver().recommend(),
            false => self.solve(&topology, enumerate.then_some(pivot)),
        };
        let suggested = match answer(found)? {
            Ok(network) => {
                args.result = records::RESULT_SUPPORTED;
                if !recommend {
                    if enumerate {
                        self.put_sets(&network, &mut sets)?;
                    }
                    return self.put_usage(&network, &mut usage);
                }
                network
            }
            Err(refusal) => {
                args.result = match refusal.limit().is_topology() {
                    true => records::RESULT_BAD_TOPOLOGY,
                    false => records::RESULT_REFUSED,
                };
                self.put_reason(&refusal, &mut reason)?;
                if flags & QUERY_NEAREST == 0 {
                    return Ok(());
                }
                answer(self.nearest(&mut topology))?.unwrap_or_default()
            }
        };
        self.put_paths(&suggested, &mut suggestion)?;
        self.put_usage(&suggested, &mut usage)
    }

    /// Returns the pivot. That of a source has the id of its target, as it may have no other yet.
    fn pivot(&self, args: &Query, topology: &Topology) -> Result<Pivot, Error> {
        let kind: fn(u8) -> Pivot = match args.pivot {
            records::PIVOT_NONE => return require(args.pivot_id == 0).map(|()| Pivot::None),
            records::PIVOT_SOURCE => Pivot::Source,
            records::PIVOT_TARGET => Pivot::Target,
            records::PIVOT_SCALING => Pivot::Scaling,
            records::PIVOT_ROTATION => Pivot::Rotation,
            _ => return Err(Error::Invalid),
        };
        let target = index_of(self.connector_ids, args.pivot_id)?;
        require(args.flags & QUERY_ENUMERATE != 0 && topology.has(target))?;
        Ok(kind(target))
    }

    /// Returns the network if it is supported, and enumerates it if there is a `pivot`.
    #[inline(never)]
    fn solve(&self, topology: &Topology, pivot: Option<Pivot>) -> Result<Network, network::Error> {
        let mut network = topology.network(self)?;
        match pivot {
            None => self.solver().support(&network)?,
            Some(Pivot::Source(target)) => {
                let source = network.path(target).map_or(0, |path| path.source);
                self.solver()
                    .enumerate(&mut network, Pivot::Source(source))?;
            }
            Some(pivot) => self.solver().enumerate(&mut network, pivot)?,
        }
        Ok(network)
    }

    #[inline(never)]
    fn nearest(&self, topology: &mut Topology) -> Result<Network, network::Error> {
        loop {
            match topology.network(self) {
                Err(network::Error::Refused(refusal)) if topology.give_up(&refusal) => {}
                network => return self.solver().nearest(&network?),
            }
        }
    }

    #[inline(never)]
    fn put_sets(&self, network: &Network, sets: &mut Sets<'_>) -> Result<(), Error> {
        for path in network.paths() {
            let (target, pinned) = (path.target, network.signal(path.target));
            for signal in network
                .target_modes(target)
                .iter()
                .flat_map(|set| set.iter())
            {
                let record = self.target_mode(target, signal, pinned.is_some());
                sets.target_modes.push(&record)?;
            }
            sets.transforms.push(&records::Transforms {
                connector_id: self.connector_id(target),
                crtc_id: self.crtc_id(path.source),
                scalings: mask(path.scaling, network.scalings(target)),
                rotations: mask(path.rotation, network.rotations(target)),
            })?;
        }
        for source in network.sources().iter() {
            let (crtc_id, set) = (self.crtc_id(source), network.source_modes(source));
            let pinned = set.is_some_and(|set| set.pinned().is_some());
            for mode in set.iter().flat_map(|set| set.iter()) {
                sets.source_modes.push(&records::SourceMode {
                    crtc_id,
                    flags: if pinned { records::MODE_PINNED } else { 0 },
                    width: mode.size.width,
                    height: mode.size.height,
                    format: mode.format.fourcc(),
                    stride: self
                        .capabilities
                        .stride(mode)
                        .try_into()
                        .unwrap_or(u32::MAX),
                })?;
            }
            let methods = (0..).zip(self.capabilities.multisampling.iter());
            for (_, method) in methods.filter(|m| network.multisampling(source).contains(m.0)) {
                sets.methods.push(&records::Method {
                    crtc_id,
                    samples: method.samples.into(),
                    quality_levels: method.quality_levels.into(),
                })?;
            }
        }
        Ok(())
    }
}
