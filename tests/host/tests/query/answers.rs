// SPDX-License-Identifier: GPL-2.0

//! What well-formed requests get.

use crate::dock::*;
use std::mem::size_of;
use vidpn_model::{
    network::{Limit, Network, Refusal as Reason, Scaling, Signal, TargetId},
    query::{records::*, RefusedCommit, Text, UserMemory},
};
use zerocopy::IntoBytes;

fn answer(paths: &[Path], flags: u32) -> (Query, Caller) {
    ask(paths, flags, |_, _| {}).unwrap()
}

fn modes((query, caller): &(Query, Caller), target: usize) -> Vec<Signal> {
    let all = caller.records::<TargetMode>(query.target_modes).into_iter();
    let own = all.filter(|mode| mode.connector_id == CONNECTORS[target]);
    own.map(|mode| mode.timing.try_into().unwrap()).collect()
}

fn suggested((query, caller): &(Query, Caller)) -> Vec<Signal> {
    let paths = caller.records::<Path>(query.suggestion).into_iter();
    paths.map(|path| path.timing.try_into().unwrap()).collect()
}

#[test]
fn a_pin_narrows_the_other_set_and_reports_multisampling() {
    let free = answer(&[desktop(0, None), desktop(1, None)], QUERY_ENUMERATE);
    assert_eq!(modes(&free, 1), [qhd(100), qhd(60)]);
    assert_eq!(free.0.methods.count, 0);

    let pinned = answer(&[desktop(0, Some(100)), desktop(1, None)], QUERY_ENUMERATE);
    assert_eq!(pinned.0.result, RESULT_SUPPORTED);
    assert_eq!(modes(&pinned, 0), [qhd(100)]);
    assert_eq!(modes(&pinned, 1), [qhd(60)]);
    // Eight samples of 14 MiB do not fit in 64.
    let methods: Vec<Method> = pinned.1.records(pinned.0.methods);
    assert_eq!(methods.iter().map(|m| m.samples).collect::<Vec<_>>(), [2]);
}

#[test]
fn each_pivot_leaves_out_its_own_set_alone() {
    let free = Path {
        connector_id: CONNECTORS[1],
        ..Path::blank()
    };
    for pivot in [PIVOT_TARGET, PIVOT_SOURCE, PIVOT_SCALING, PIVOT_ROTATION] {
        let edit =
            |query: &mut Query, _: &_| (query.pivot, query.pivot_id) = (pivot, CONNECTORS[1]);
        let (query, caller) = ask(&[free], QUERY_ENUMERATE, edit).unwrap();
        let transforms = caller.records::<Transforms>(query.transforms)[0];
        assert_eq!(query.target_modes.count == 0, pivot == PIVOT_TARGET);
        assert_eq!(query.source_modes.count == 0, pivot == PIVOT_SOURCE);
        assert_eq!(transforms.scalings == 0, pivot == PIVOT_SCALING);
        assert_eq!(transforms.rotations == 0, pivot == PIVOT_ROTATION);
    }
}

#[test]
fn a_refusal_has_its_figures_and_the_nearest_modes() {
    let no = answer(
        &[desktop(0, Some(100)), desktop(1, Some(100))],
        QUERY_NEAREST,
    );
    assert_eq!(no.0.result, RESULT_REFUSED);
    let reason = no.1.records::<Usage>(no.0.reason)[0];
    let share = u64::from(qhd(100).clock_khz) * 24;
    assert_eq!(reason.limit, Limit::LinkBandwidth.index().into());
    assert_eq!((reason.needed, reason.available), (2 * share, 17_280_000));
    assert_eq!((reason.count, reason.error), (2, 28));
    assert_eq!(reason.connector_ids[..2], CONNECTORS[..2]);
    assert_eq!(reason.shares[..2], [share; 2]);
    assert_eq!(suggested(&no), [qhd(100), qhd(60)]);
}

#[test]
fn with_too_few_sources_the_nearest_leaves_a_monitor_dark() {
    let no = answer(&[0, 1, 2].map(|t| desktop(t, Some(60))), QUERY_NEAREST);
    let reason = no.1.records::<Usage>(no.0.reason)[0];
    assert_eq!(reason.limit, Limit::Sources.index().into());
    assert_eq!(suggested(&no), [qhd(60); 2]);
}

#[test]
fn a_recommendation_is_supported_as_it_stands() {
    let (query, caller) = answer(&[], QUERY_RECOMMEND);
    let paths: Vec<Path> = caller.records(query.suggestion);
    assert_eq!(paths.len(), 2);
    assert_eq!(answer(&paths, 0).0.result, RESULT_SUPPORTED);
}

#[test]
fn an_empty_topology_is_supported_and_a_target_in_two_paths_is_bad() {
    assert_eq!(answer(&[], QUERY_ENUMERATE).0.result, RESULT_SUPPORTED);
    let twice = answer(&[desktop(0, None); 2], QUERY_NEAREST);
    assert_eq!(twice.0.result, RESULT_BAD_TOPOLOGY);
}

#[test]
fn clones_need_one_picture() {
    let mut clones = [0, 1].map(|target| Path {
        crtc_id: CRTCS[1],
        scaling: Scaling::Stretched.index(),
        ..desktop(target, Some(60))
    });
    assert_eq!(answer(&clones, 0).0.result, RESULT_SUPPORTED);
    clones[1].width = 1280;
    let (query, caller) = answer(&clones, 0);
    let reason = caller.records::<Usage>(query.reason)[0];
    assert_eq!(reason.limit, Limit::CloneMismatch.index().into());
}

#[test]
fn a_short_array_gets_the_full_count_and_a_newer_callers_tail_is_zeroed() {
    let stride = size_of::<TargetMode>() + 100;
    let (query, caller) = ask(&[desktop(0, None)], QUERY_ENUMERATE, |query, caller| {
        let mut longer = desktop(0, None).as_bytes().to_vec();
        longer.extend([0; 100]);
        query.paths = caller.array(&longer, longer.len());
        query.target_modes = caller.array(&vec![POISON; 2 * stride], stride);
        query.target_modes.count = 1;
    })
    .unwrap();
    assert_eq!(query.target_modes.count, 3);
    let mut bytes = vec![0; 2 * stride];
    caller.read(query.target_modes.pointer, &mut bytes).unwrap();
    assert_eq!(bytes[..4], CONNECTORS[0].to_ne_bytes());
    assert_eq!(bytes[size_of::<TargetMode>()..stride], [0; 100]);
    assert_eq!(bytes[stride..], vec![POISON; stride]);
}

#[test]
fn a_refused_clients_name_is_printable_and_ends() {
    let caller = Caller::default();
    let mut request = Refusals {
        version: VERSION,
        flags: 0,
        refusals: caller.room::<Refusal>(1),
    };
    let network = Network::desktops(
        DOCK.snapshot().capabilities,
        &[(TargetId(1), Some(qhd(60)))],
    )
    .unwrap();
    let reason = Reason::Value {
        limit: Limit::WidthStep,
        target: TargetId(1),
        needed: 1366,
        available: 8,
    };
    let mut commit = RefusedCommit::new(reason, &network);
    (commit.sequence, commit.time_ns) = (7, 1_000_000);
    commit.command = *b"\x1b[2Jabcdefghijk\0";
    let result = DOCK
        .snapshot()
        .refusals(&mut request, &caller, &[commit], 6_000_000);
    assert_eq!(result, Ok(()));
    let record = caller.records::<Refusal>(request.refusals)[0];
    assert_eq!(&record.command, b"?[2Jabcdefghijk\0");
    assert_eq!((record.sequence, record.age_ms, record.count), (7, 5, 1));
    assert_eq!(record.heads[0].connector_id, CONNECTORS[1]);
    assert!(Text(&record.reason.text).to_string().contains("1366"));
}
