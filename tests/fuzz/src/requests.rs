// SPDX-License-Identifier: GPL-2.0

//! The targets whose input is an adapter, its monitors, and what a client asks of them.

use crate::adapter::{figure, maybe, one_of, size, Adapter, Input, IDS};
use arbitrary::Result;
use std::{cell::RefCell, mem::size_of};
use vidpn_model::{
    network::*,
    query::{
        self,
        records::{self, Array, Query, Record},
    },
    solver::*,
};
use zerocopy::IntoBytes;

/// A caller's memory, which insists that every write is inside an output array.
struct Caller {
    bytes: RefCell<Vec<u8>>,
    outputs: Vec<Array>,
}

impl query::UserMemory for Caller {
    fn read(&self, address: u64, bytes: &mut [u8]) -> std::result::Result<(), query::Error> {
        let memory = self.bytes.borrow();
        let from = memory.get(address as usize..);
        let from = from.and_then(|rest| rest.get(..bytes.len()));
        bytes.copy_from_slice(from.ok_or(query::Error::Fault)?);
        Ok(())
    }

    fn write(&self, address: u64, bytes: &[u8]) -> std::result::Result<(), query::Error> {
        assert!(self.outputs.iter().any(|array| {
            let room = u64::from(array.count) * u64::from(array.stride);
            let offset = address.checked_sub(array.pointer);
            offset.is_some_and(|offset| offset + bytes.len() as u64 <= room)
        }));
        let mut memory = self.bytes.borrow_mut();
        let to = memory.get_mut(address as usize..);
        if let Some(to) = to.and_then(|rest| rest.get_mut(..bytes.len())) {
            to.copy_from_slice(bytes);
        }
        Ok(())
    }
}

/// Where the suggestion goes. The paths are at 0, and the other arrays are not kept.
const SUGGESTION: usize = 16 * size_of::<records::Path>();

fn array<T>(pointer: usize, count: usize) -> Array {
    Array {
        pointer: pointer as u64,
        count: count as u32,
        stride: size_of::<T>() as u32,
    }
}

fn request(paths: &[records::Path], flags: u32) -> Query {
    Query {
        version: records::VERSION,
        flags,
        paths: array::<records::Path>(0, paths.len()),
        suggestion: array::<records::Path>(SUGGESTION, 16),
        reason: array::<records::Usage>(1 << 20, 1),
        target_modes: array::<records::TargetMode>(2 << 20, 9),
        source_modes: array::<records::SourceMode>(3 << 20, 9),
        transforms: array::<records::Transforms>(4 << 20, 2),
        methods: array::<records::Method>(5 << 20, 2),
        usage: array::<records::Usage>(6 << 20, 2),
        encodings: array::<records::Encoding>(7 << 20, 2),
        ..Query::blank()
    }
}

/// Answers `query`, and returns the paths that it suggests.
fn ask(
    adapter: &Adapter,
    query: &mut Query,
    paths: &[records::Path],
) -> Option<Vec<records::Path>> {
    let mut bytes = paths.as_bytes().to_vec();
    bytes.resize(2 * SUGGESTION, 0);
    let caller = Caller {
        bytes: bytes.into(),
        outputs: vec![
            query.reason,
            query.target_modes,
            query.source_modes,
            query.transforms,
            query.methods,
            query.suggestion,
            query.usage,
            query.encodings,
        ],
    };
    (adapter.snapshot(&Network::new()).query(query, &caller)).ok()?;
    let mut suggested = vec![records::Path::blank(); query.suggestion.count as usize];
    query::UserMemory::read(&caller, SUGGESTION as u64, suggested.as_mut_bytes()).ok()?;
    Some(suggested)
}

/// Overwrites some bytes, and returns whether it did.
fn damage(input: &mut Input, bytes: &mut [u8]) -> Result<bool> {
    let mut damaged = false;
    while !bytes.is_empty() && input.arbitrary::<u8>()? >= 0xc0 {
        bytes[input.choose_index(bytes.len())?] = input.arbitrary()?;
        damaged = true;
    }
    Ok(damaged)
}

fn try_query(input: &mut Input) -> Result<()> {
    let adapter = Adapter::new(input)?;
    let routed: bool = input.arbitrary()?;
    let mut paths = Vec::new();
    for target in adapter.caps.target_ids() {
        let mut path = records::Path::blank();
        path.connector_id = IDS[usize::from(target)];
        path.crtc_id = u32::from(routed) * input.int_in_range(1..=adapter.caps.sources.into())?;
        if let Some(signal) = maybe(input, |input| adapter.signal(input, target))? {
            path.pin_timing(signal);
        }
        if let Some(format) = maybe(input, |input| one_of(input, Format::ALL))? {
            path.pin_picture(format, maybe(input, size)?);
        }
        path.pin_transform(
            maybe(input, |input| one_of(input, Scaling::ALL))?,
            maybe(input, |input| one_of(input, Rotation::ALL))?,
        );
        paths.extend((!input.arbitrary::<bool>()?).then_some(path));
    }
    damage(input, paths.as_mut_bytes())?;

    let mut query = request(&paths, input.int_in_range(0..=records::QUERY_RECOMMEND)?);
    if let Some(pivot) = maybe(input, |input| input.int_in_range(1..=4))? {
        (query.pivot, query.pivot_id) = (pivot, one_of(input, &IDS)?);
    }
    if input.arbitrary()? {
        // The paths' own bytes stand in for the sets.
        query.flags |= records::QUERY_SETS;
        query.given_target_modes =
            array::<records::TargetMode>(input.int_in_range(0..=64)?, input.int_in_range(0..=2)?);
        query.given_source_modes =
            array::<records::SourceMode>(input.int_in_range(0..=64)?, input.int_in_range(0..=2)?);
        query.given_transforms =
            array::<records::Transforms>(input.int_in_range(0..=64)?, input.int_in_range(0..=2)?);
    }
    let damaged = damage(input, query.as_mut_bytes())?;
    if let Some(suggested) = ask(&adapter, &mut query, &paths).filter(|_| !damaged) {
        let supported = query.result == records::RESULT_SUPPORTED;
        assert_eq!(query.reason.count, u32::from(!supported));
        let mut again = request(&suggested, 0);
        ask(&adapter, &mut again, &suggested).unwrap();
        assert_eq!(again.result, records::RESULT_SUPPORTED, "{suggested:?}");
    }
    Ok(())
}

/// A query: it writes to its arrays alone, a "no" has a reason, and a suggestion works.
pub fn query(bytes: &[u8]) {
    let _ = try_query(&mut Input::new(bytes));
}

/// Asks for a description of the adapter with `committed` lit, in arrays of any length.
fn describe(input: &mut Input, adapter: &Adapter, committed: &Network) -> Result<()> {
    let room = input.int_in_range(0..=MAX_TARGETS)?;
    let mut request = records::Describe {
        version: records::VERSION,
        sources: array::<u32>(1 << 20, room),
        targets: array::<records::Target>(2 << 20, room),
        modes: array::<records::TargetMode>(3 << 20, room),
        paths: array::<records::Path>(4 << 20, room),
        usage: array::<records::Usage>(5 << 20, room),
        encodings: array::<records::Encoding>(6 << 20, room),
        links: array::<records::Link>(7 << 20, room),
        ports: array::<records::Port>(8 << 20, room),
        descriptors: array::<records::Descriptor>(9 << 20, room),
        ranges: array::<records::Range>(10 << 20, room),
        tiles: array::<records::Tile>(11 << 20, room),
        ..Record::blank()
    };
    let damaged = damage(input, request.as_mut_bytes())?;
    let caller = Caller {
        bytes: RefCell::default(),
        outputs: vec![
            request.sources,
            request.targets,
            request.modes,
            request.paths,
            request.usage,
            request.encodings,
            request.links,
            request.ports,
            request.descriptors,
            request.ranges,
            request.tiles,
        ],
    };
    let answer = adapter.snapshot(committed).describe(&mut request, &caller);
    if !damaged {
        assert_eq!(answer, Ok(()));
        assert_eq!(request.ports.count, request.targets.count);
        assert_eq!(request.encodings.count, request.paths.count);
    }
    Ok(())
}

fn plane(input: &mut Input, desktop: Size) -> Result<Plane> {
    let mode = SourceMode {
        size: maybe(input, size)?.unwrap_or(desktop),
        format: one_of(input, Format::ALL)?,
    };
    Ok(Plane {
        destination: maybe(input, size)?.unwrap_or(mode.size),
        rotation: one_of(input, Rotation::ALL)?,
        kind: one_of(input, PlaneKind::ALL)?,
        mode,
        stride: mode
            .size
            .width
            .saturating_mul(mode.format.bytes_per_pixel()),
        reflected: false,
        video: None,
    })
}

fn try_commit(input: &mut Input) -> Result<()> {
    let adapter = Adapter::new(input)?;
    let (caps, solver) = (&adapter.caps, adapter.solver());
    let (mut committed, kind) = (Network::new(), one_of(input, ListKind::ALL)?);
    solver
        .make_cofunctional(&mut committed, Scope::Commit(kind))
        .unwrap();
    while !input.is_empty() {
        let source = input.int_in_range(0..=caps.sources - 1)?;
        let target = input.choose_index(caps.targets.len())? as u8;
        let path = Path {
            scaling: maybe(input, |input| one_of(input, Scaling::ALL))?,
            bpc: maybe(input, |input| input.arbitrary())?.unwrap_or(8),
            best_bpc: maybe(input, |input| input.arbitrary())?,
            gamma_size: maybe(input, |input| figure(input, 256))?.unwrap_or(0),
            ..Path::new(SourceId(source), TargetId(target))
        };
        let clone = maybe(input, |input| input.choose_index(caps.targets.len()))?;
        let mode = adapter.signal(input, TargetId(target))?;
        let native = maybe(input, |input| adapter.signal(input, TargetId(target)))?;
        let planes = (0..input.int_in_range(0..=3)?).map(|_| plane(input, mode.size()));
        let planes = planes.collect::<Result<Vec<_>>>()?;

        let pinned = Set::from_bits(!input.arbitrary::<u16>()?);

        let mut network = committed.copy_heads(Set::all()).unwrap();
        network.remove_source(SourceId(source));
        let pin = || {
            for target in clone.map(|clone| clone as u8).into_iter().chain([target]) {
                network.add_path(Path {
                    target: TargetId(target),
                    ..path
                })?;
            }
            let signal = native.unwrap_or(mode);
            network.light(SourceId(source), Desktop { mode, signal })?;
            (planes.into_iter())
                .try_for_each(|plane| network.add_plane(SourceId(source), plane))?;
            network.pin_desktops(pinned);
            solver.make_cofunctional(&mut network, Scope::Commit(kind))
        };
        match pin() {
            Ok(()) => committed = network,
            Err(Error::Refused(refusal)) => {
                assert_ne!(refusal.limit(), Limit::PinnedMode);
                drop((refusal.to_string(), refusal.needed()));
            }
            Err(error) => panic!("a commit needs no budget: {error}"),
        }
        describe(input, &adapter, &committed)?;
    }

    let preferred = solver
        .preferred(&committed, kind, &solver.ideal().unwrap())
        .unwrap()
        .signals;
    for target in solver.connected().iter() {
        let is_listed = |mode| {
            committed
                .target_modes(target)
                .is_some_and(|set| set.contains(mode))
        };
        assert!(preferred[usize::from(target)]
            .is_none_or(|mode| is_listed(mode) || !solver.is_offered(target, &mode)));
        for mode in solver.offered(target) {
            let reason = solver.why_unlisted(&committed, kind, target, mode);
            assert_eq!(reason.is_none(), is_listed(*mode), "{reason:?}");
        }
    }
    Ok(())
}

/// Commits, pinned as `atomic_check` pins them: the lists agree with their reasons, and have the
/// preferred modes, and each committed network can be described.
pub fn commit(bytes: &[u8]) {
    let _ = try_commit(&mut Input::new(bytes));
}
