// SPDX-License-Identifier: GPL-2.0

//! The query ioctl: support, enumeration and suggestions.
//!
//! A request takes three of the solver's budgets at most: for the answer, a remedy and a
//! suggestion.

use super::{
    check_version,
    index_of,
    path::Topology,
    reason::{
        put_reason,
        NetworkArrays, //
    },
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
        GivenSets,
        SetArrays, //
    },
    transfer::OutArray,
    Error,
    Snapshot,
    UserMemory, //
};
use crate::{
    network::{
        self,
        prelude::*,
        Remedy, //
    },
    solver::{
        Pivot,
        Scope,
        Solver, //
    }, //
};

/// Separates a refusal, which the ioctl reports as its answer, from the errors that fail the ioctl.
fn answer<T>(result: Result<T, network::Error>) -> Result<Result<T, Refusal>, Error> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(network::Error::Refused(refusal)) => Ok(Err(refusal)),
        Err(network::Error::Budget) => Err(Error::Budget),
        Err(network::Error::NoMemory) => Err(Error::NoMemory),
    }
}

/// Answers `DRM_IOCTL_VIDPN_QUERY`.
pub(super) fn query(
    snapshot: &Snapshot<'_>,
    args: &mut Query,
    memory: &dyn UserMemory,
) -> Result<(), Error> {
    check_version(args.version)?;
    let flags = args.flags;
    let recommend = flags == QUERY_RECOMMEND && args.paths.count == 0;
    require(recommend || flags & !(QUERY_ENUMERATE | QUERY_NEAREST | QUERY_SETS) == 0)?;
    require(args.pad == 0 && args.pad2 == 0 && args.paths.count <= records::MAX_PATHS)?;
    let mut topology = Topology::decode(snapshot, args.paths.read(memory)?)?;
    let pivot = decode_pivot(snapshot, args, &topology)?;
    let given = GivenSets::decode(snapshot, args, memory)?;

    let mut reason = OutArray::new(&mut args.reason, memory)?;
    let mut arrays = NetworkArrays {
        snapshot,
        is_query: true,
        paths: OutArray::new(&mut args.suggestion, memory)?,
        usage: OutArray::new(&mut args.usage, memory)?,
        encodings: OutArray::new(&mut args.encodings, memory)?,
    };
    let mut sets = SetArrays {
        target_modes: OutArray::new(&mut args.target_modes, memory)?,
        source_modes: OutArray::new(&mut args.source_modes, memory)?,
        transforms: OutArray::new(&mut args.transforms, memory)?,
        methods: OutArray::new(&mut args.methods, memory)?,
    };

    args.remedy = records::REMEDY_NONE;
    let enumerate = flags & QUERY_ENUMERATE != 0;
    let found = if recommend {
        snapshot.solver_for(true).recommend()
    } else {
        solve(snapshot, &topology, given, enumerate.then_some(pivot))
    };
    let refusal = match answer(found)? {
        Ok(network) => {
            args.result = records::RESULT_SUPPORTED;
            if enumerate {
                sets.put(snapshot, &network)?;
            }
            return arrays.put(&network, recommend);
        }
        Err(refusal) => refusal,
    };

    args.result = if refusal.limit().is_topology() {
        records::RESULT_BAD_TOPOLOGY
    } else {
        records::RESULT_REFUSED
    };
    let remedy = find_remedy(snapshot, &topology, &refusal, &mut arrays)?;
    args.remedy = match remedy {
        None => records::REMEDY_NONE,
        Some(Remedy::Shallower) => records::REMEDY_8_BITS,
        Some(Remedy::Compression) => records::REMEDY_DSC,
        Some(Remedy::Subsampling) => records::REMEDY_420,
    };
    put_reason(snapshot, &refusal, remedy, topology.targets(), &mut reason)?;
    if flags & QUERY_NEAREST != 0 {
        let nearest = answer(nearest(snapshot, &mut topology))?.unwrap_or_default();
        arrays.put(&nearest, true)?;
    }
    Ok(())
}

/// Returns the change with which the refused paths would work, and writes their encodings with it.
#[inline(never)]
fn find_remedy(
    snapshot: &Snapshot<'_>,
    topology: &Topology,
    refusal: &Refusal,
    arrays: &mut NetworkArrays<'_>,
) -> Result<Option<Remedy>, Error> {
    // A recommendation has no paths, and those would work with any remedy.
    let network = answer(topology.network(snapshot))?.ok();
    let Some(network) = network.filter(|_| !topology.targets().is_empty()) else {
        return Ok(None);
    };
    let works = |solver: &Solver<'_>| solver.support(&network).is_ok();
    let Some(solver) = snapshot.solver_for(true).remedied(refusal, works) else {
        return Ok(None);
    };
    let encodings = solver.encodings(&network);
    arrays.put_encodings(&encodings, records::ENCODING_WOULD_FIT)?;
    Ok(solver.remedy)
}

/// The pivot of a request, as a target and what to take from its path. The source of that path may
/// not be known until the paths are routed.
type PivotRequest = (TargetId, fn(&Path) -> Pivot);

fn decode_pivot(
    snapshot: &Snapshot<'_>,
    args: &Query,
    topology: &Topology,
) -> Result<PivotRequest, Error> {
    let of_path: fn(&Path) -> Pivot = match args.pivot {
        records::PIVOT_NONE if args.pivot_id == 0 => return Ok((TargetId(0), |_| Pivot::None)),
        records::PIVOT_SOURCE => |path| Pivot::Source(path.source),
        records::PIVOT_TARGET => |path| Pivot::Target(path.target),
        records::PIVOT_SCALING => |path| Pivot::Scaling(path.target),
        records::PIVOT_ROTATION => |path| Pivot::Rotation(path.target),
        _ => return Err(Error::Invalid),
    };
    let target = index_of(snapshot.connector_ids, args.pivot_id)?;
    require(args.flags & QUERY_ENUMERATE != 0 && topology.targets().contains(target))?;
    Ok((target, of_path))
}

/// Returns the network if it is supported, and enumerates it if there is a `pivot`.
#[inline(never)]
fn solve(
    snapshot: &Snapshot<'_>,
    topology: &Topology,
    given: GivenSets,
    pivot: Option<PivotRequest>,
) -> Result<Network, network::Error> {
    let solver = snapshot.solver_for(true);
    let mut network = topology.network(snapshot)?;
    given.assign(snapshot.capabilities, &mut network)?;
    if let Some((target, of_path)) = pivot {
        let pivot = network.path(target).map_or(Pivot::None, of_path);
        solver.make_cofunctional(&mut network, Scope::Query(pivot))?;
    } else {
        solver.support(&network)?;
    }
    Ok(network)
}

/// Returns the supported network that is nearest to `topology`, less the paths that get no source.
#[inline(never)]
fn nearest(snapshot: &Snapshot<'_>, topology: &mut Topology) -> Result<Network, network::Error> {
    // Nobody would see a head whose monitor has been unplugged.
    topology.remove(snapshot.unplugged());
    loop {
        match topology.network(snapshot) {
            Err(network::Error::Refused(refusal))
                if refusal.limit() == Limit::Sources && topology.remove(refusal.targets()) => {}
            network => return snapshot.solver_for(true).nearest(&network?),
        }
    }
}
