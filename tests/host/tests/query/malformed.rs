// SPDX-License-Identifier: GPL-2.0

//! What malformed requests get.

use crate::dock::*;
use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use vidpn_model::query::{records::*, Error};
use zerocopy::IntoBytes;

#[test]
fn a_bad_request_gets_the_error_for_its_fault() {
    type Edit = fn(&mut Query);
    let cases: &[(Edit, Error)] = &[
        (|q| q.version = 0, Error::Invalid),
        (|q| q.version = VERSION + 1, Error::Invalid),
        (|q| q.flags |= 1 << 31, Error::Invalid),
        (|q| q.flags = QUERY_RECOMMEND, Error::Invalid),
        (|q| q.pad = 1, Error::Invalid),
        (|q| q.pivot = PIVOT_ROTATION + 1, Error::Invalid),
        (|q| q.pivot_id = CONNECTORS[0], Error::Invalid),
        (
            |q| (q.pivot, q.pivot_id) = (PIVOT_TARGET, CONNECTORS[2]),
            Error::Invalid,
        ),
        (
            |q| (q.pivot, q.pivot_id) = (PIVOT_TARGET, CRTCS[0]),
            Error::NoObject,
        ),
        (|q| q.paths.count = MAX_PATHS + 1, Error::Invalid),
        (|q| q.paths.stride -= 1, Error::Invalid),
        (|q| q.paths.stride = MAX_STRIDE + 1, Error::Invalid),
        (|q| q.paths.stride += 8, Error::Invalid),
        (|q| q.paths.pointer = 1 << 40, Error::Fault),
        (|q| q.paths.pointer = u64::MAX, Error::Fault),
        (|q| q.methods.count = MAX_COUNT + 1, Error::Invalid),
        (|q| q.target_modes.pointer = 1 << 40, Error::Fault),
    ];
    for (n, (edit, error)) in cases.iter().enumerate() {
        let result = ask(&[desktop(0, None)], QUERY_ENUMERATE, |query, _| edit(query));
        assert_eq!(result.err(), Some(*error), "case {n}");
    }
}

#[test]
fn a_bad_path_gets_the_error_for_its_fault() {
    type Edit = fn(&mut Path);
    let cases: &[(Edit, Error)] = &[
        (|p| p.connector_id = 0, Error::NoObject),
        (|p| p.crtc_id = CONNECTORS[0], Error::NoObject),
        (|p| p.crtc_id = CRTCS[0], Error::Invalid),
        (|p| p.pins |= 1 << 6, Error::Invalid),
        (|p| p.pins &= !PIN_TIMING, Error::Invalid),
        (
            |p| (p.pins, p.format) = (p.pins & !PIN_FORMAT, 0),
            Error::Invalid,
        ),
        (|p| p.timing.flags |= 1 << 6, Error::Invalid),
        (|p| p.timing.flags |= 3, Error::Invalid),
        (|p| p.format = 1, Error::Invalid),
        (|p| p.scaling = 5, Error::Invalid),
        (|p| p.rotation = 4, Error::Invalid),
        (|p| p.colour = 5, Error::Invalid),
        (|p| p.content = 3, Error::Invalid),
        (|p| p.pad[2] = 1, Error::Invalid),
    ];
    for (n, (edit, error)) in cases.iter().enumerate() {
        let mut paths = [desktop(0, Some(60)), desktop(1, None)];
        edit(&mut paths[0]);
        assert_eq!(ask(&paths, 0, |_, _| {}).err(), Some(*error), "case {n}");
    }
}

/// Overwrites some words with small, large or arbitrary values.
fn damage(bytes: &mut [u8], edits: &[(Index, u32)]) {
    for (at, value) in edits {
        let at = at.index(bytes.len() / 4) * 4;
        bytes[at..at + 4].copy_from_slice(&value.to_ne_bytes());
    }
}

fn edits(most: usize) -> impl Strategy<Value = Vec<(Index, u32)>> {
    let extremes = [0, 0xffff, 0x7fff_ffff, u32::MAX].to_vec();
    let value = prop_oneof![0..64u32, proptest::sample::select(extremes), any::<u32>()];
    vec((any::<Index>(), value), 0..=most)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_request_never_panics_and_its_answer_is_consistent(
        in_paths in edits(3),
        in_query in edits(1),
        routed: bool,
    ) {
        let mut paths = [desktop(0, Some(100)), desktop(1, None)];
        if routed {
            [paths[0].crtc_id, paths[1].crtc_id] = CRTCS;
        }
        damage(paths.as_mut_bytes(), &in_paths);
        let edit = |query: &mut Query, _: &_| damage(query.as_mut_bytes(), &in_query);
        if let Ok((query, caller)) = ask(&paths, QUERY_ENUMERATE | QUERY_NEAREST, edit) {
            prop_assert_eq!(query.reason.count, u32::from(query.result != RESULT_SUPPORTED));
            if in_query.is_empty() {
                let nearest: Vec<Path> = caller.records(query.suggestion);
                let again = ask(&nearest, 0, |_, _| {}).map(|(query, _)| query.result);
                prop_assert_eq!(again, Ok(RESULT_SUPPORTED));
            }
        }
    }
}
