// SPDX-License-Identifier: GPL-2.0

//! The query ioctl: support, enumeration and suggestions.
//!
//! A request takes three of the solver's budgets at most: for the answer, a remedy and a suggestion.

use super::{
    check_version,
    index_of,
    outcome::Outcome,
    path::Topology,
    records::{
        self,
        Query,
        QUERY_ENUMERATE,
        QUERY_NEAREST,
        QUERY_RECOMMEND,
        QUERY_SETS, //
    },
    require,
    sets::{
        Given,
        Outputs, //
    },
    transfer::Output,
    Error,
    Snapshot,
    UserMemory, //
};
use crate::{
    network::{
        self,
        Limit,
        Network,
        Refusal,
        Remedy,
        SourceId,
        TargetId, //
    },
    solver::{
        Pivot,
        Scope, //
    }, //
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

impl Snapshot<'_> {
    /// Answers `DRM_IOCTL_VIDPN_QUERY`.
    pub fn query(&self, args: &mut Query, memory: &dyn UserMemory) -> Result<(), Error> {
        check_version(args.version)?;
        let flags = args.flags;
        let recommend = flags == QUERY_RECOMMEND && args.paths.count == 0;
        require(recommend || flags & !(QUERY_ENUMERATE | QUERY_NEAREST | QUERY_SETS) == 0)?;
        require(args.pad == 0 && args.pad2 == 0 && args.paths.count <= records::MAX_PATHS)?;
        let mut topology = Topology::decode(self, args.paths.read(memory)?)?;
        let pivot = self.pivot(args, &topology)?;
        let given = Given::decode(self, args, memory)?;

        let mut reason = Output::new(&mut args.reason, memory)?;
        let mut outcome = Outcome {
            paths: Output::new(&mut args.suggestion, memory)?,
            usage: Output::new(&mut args.usage, memory)?,
            encodings: Output::new(&mut args.encodings, memory)?,
        };
        let mut sets = Outputs {
            target_modes: Output::new(&mut args.target_modes, memory)?,
            source_modes: Output::new(&mut args.source_modes, memory)?,
            transforms: Output::new(&mut args.transforms, memory)?,
            methods: Output::new(&mut args.methods, memory)?,
        };

        args.remedy = records::REMEDY_NONE;
        let enumerate = flags & QUERY_ENUMERATE != 0;
        let found = match recommend {
            true => self.solver().recommend(),
            false => self.solve(
                &topology,
                given,
                enumerate.then_some(pivot),
                args.pivot == records::PIVOT_SOURCE,
            ),
        };
        let suggested = match answer(found)? {
            Ok(network) => {
                args.result = records::RESULT_SUPPORTED;
                if !recommend {
                    if enumerate {
                        sets.put(self, &network)?;
                    }
                    return outcome.put(self, &network, false);
                }
                network
            }
            Err(refusal) => {
                args.result = match refusal.limit().is_topology() {
                    true => records::RESULT_BAD_TOPOLOGY,
                    false => records::RESULT_REFUSED,
                };
                let remedy = self.remedy(&topology, &refusal, &mut outcome)?;
                args.remedy = match remedy {
                    None => records::REMEDY_NONE,
                    Some(Remedy::Shallower) => records::REMEDY_8_BITS,
                    Some(Remedy::Compression) => records::REMEDY_DSC,
                    Some(Remedy::Subsampling) => records::REMEDY_420,
                };
                self.put_reason(&refusal, remedy, topology.targets(), &mut reason)?;
                if flags & QUERY_NEAREST == 0 {
                    return Ok(());
                }
                answer(self.nearest(&mut topology))?.unwrap_or_default()
            }
        };
        outcome.put(self, &suggested, true)
    }

    /// Returns the change with which the refused paths would work, and gives their encodings then.
    #[inline(never)]
    fn remedy(
        &self,
        topology: &Topology,
        refusal: &Refusal,
        outcome: &mut Outcome<'_>,
    ) -> Result<Option<Remedy>, Error> {
        // A recommendation has no paths, and those would work with any remedy.
        let network = answer(topology.network(self))?.ok();
        let Some(network) = network.filter(|_| !topology.targets().is_empty()) else {
            return Ok(None);
        };
        let Some(solver) = self
            .solver()
            .remedied(refusal, |s| s.support(&network).is_ok())
        else {
            return Ok(None);
        };
        outcome.put_encodings(
            self,
            &solver.encodings(&network),
            records::ENCODING_WOULD_FIT,
        )?;
        Ok(solver.remedy)
    }

    /// Returns the pivot. A source may have no id yet, so its target stands for it.
    fn pivot(&self, args: &Query, topology: &Topology) -> Result<Pivot, Error> {
        let kind: fn(TargetId) -> Pivot = match args.pivot {
            records::PIVOT_NONE => return require(args.pivot_id == 0).map(|()| Pivot::None),
            records::PIVOT_SOURCE | records::PIVOT_TARGET => Pivot::Target,
            records::PIVOT_SCALING => Pivot::Scaling,
            records::PIVOT_ROTATION => Pivot::Rotation,
            _ => return Err(Error::Invalid),
        };
        let target = index_of(self.connector_ids, args.pivot_id)?;
        require(args.flags & QUERY_ENUMERATE != 0 && topology.targets().contains(target))?;
        Ok(kind(target))
    }

    /// Returns the network if it is supported, and enumerates it if there is a `pivot`.
    #[inline(never)]
    fn solve(
        &self,
        topology: &Topology,
        given: Given,
        pivot: Option<Pivot>,
        is_source: bool,
    ) -> Result<Network, network::Error> {
        let mut network = topology.network(self)?;
        given.assign(self.capabilities, &mut network)?;
        let pivot = pivot.map(|pivot| match pivot {
            Pivot::Target(target) if is_source => {
                Pivot::Source(network.path(target).map_or(SourceId(0), |p| p.source))
            }
            pivot => pivot,
        });
        match pivot {
            None => self.solver().support(&network)?,
            Some(pivot) => self
                .solver()
                .make_cofunctional(&mut network, Scope::Query(pivot))?,
        }
        Ok(network)
    }

    #[inline(never)]
    fn nearest(&self, topology: &mut Topology) -> Result<Network, network::Error> {
        // Nobody would see a head whose monitor has been unplugged.
        topology.remove(self.unplugged());
        loop {
            match topology.network(self) {
                Err(network::Error::Refused(refusal))
                    if refusal.limit() == Limit::Sources && topology.remove(refusal.targets()) => {}
                network => return self.solver().nearest(&network?),
            }
        }
    }
}
