// SPDX-License-Identifier: GPL-2.0

//! Queries that bring sets with them.

use crate::dock::*;
use vidpn_model::{
    network::{Format, Limit},
    query::{records::*, Error},
};
use zerocopy::IntoBytes;

fn mode(target: usize, hz: u32) -> TargetMode {
    TargetMode {
        connector_id: CONNECTORS[target],
        flags: 0,
        timing: qhd(hz).into(),
    }
}

fn picture(source: usize, stride: u32) -> SourceMode {
    let format = Format::Xrgb8888.fourcc();
    SourceMode {
        crtc_id: CRTCS[source],
        flags: 0,
        width: 100,
        height: 50,
        format,
        stride,
    }
}

fn given<T: Record>(caller: &Caller, records: &[T]) -> Array {
    caller.array(records.as_bytes(), size_of::<T>())
}

fn around(
    paths: &[Path],
    pivot: u32,
    edit: impl FnOnce(&mut Query, &Caller),
) -> Result<(Query, Caller), Error> {
    ask(paths, QUERY_ENUMERATE | QUERY_SETS, |query, caller| {
        (query.pivot, query.pivot_id) = (pivot, CONNECTORS[0]);
        edit(query, caller);
    })
}

#[test]
fn a_pivots_set_comes_back_unchanged_and_the_others_are_replaced() {
    // The monitor has no 75 Hz, and 144 Hz does not fit beside the other one.
    let pivot = [
        mode(0, 75),
        TargetMode {
            flags: MODE_PREFERRED,
            ..mode(0, 144)
        },
    ];
    let paths = [desktop(0, None), desktop(1, None)];
    let bring = |query: &mut Query, caller: &Caller| {
        query.given_target_modes = given(caller, &[pivot[0], mode(1, 144), pivot[1]]);
    };
    let (query, caller) = around(&paths, PIVOT_TARGET, bring).unwrap();
    let others = [mode(1, 100), mode(1, 60)];
    assert_eq!(
        caller.records::<TargetMode>(query.target_modes),
        [pivot, others].concat()
    );

    // A caller that does not set the flag brings nothing, whatever follows its structure.
    let (query, caller) = around(&paths, PIVOT_TARGET, |query, caller| {
        bring(query, caller);
        query.flags = QUERY_ENUMERATE;
    })
    .unwrap();
    assert_eq!(caller.records::<TargetMode>(query.target_modes), others);
}

#[test]
fn a_sources_set_and_a_paths_flags_come_back_too() {
    let open = [Path {
        connector_id: CONNECTORS[0],
        ..Path::blank()
    }];
    let (query, caller) = around(&open, PIVOT_SOURCE, |query, caller| {
        query.given_source_modes = given(caller, &[picture(0, 400)]);
    })
    .unwrap();
    assert_eq!(
        caller.records::<SourceMode>(query.source_modes),
        [picture(0, 400)]
    );

    let flags = Transforms {
        connector_id: CONNECTORS[0],
        crtc_id: CRTCS[0],
        scalings: 0b110,
        rotations: 1,
    };
    let (query, caller) = around(&open, PIVOT_SCALING, |query, caller| {
        query.given_transforms = given(caller, &[flags]);
    })
    .unwrap();
    let expected = Transforms {
        rotations: 0b1111,
        ..flags
    };
    assert_eq!(caller.records::<Transforms>(query.transforms), [expected]);
}

#[test]
fn a_set_that_cannot_be_assigned_is_refused_with_its_reason() {
    let limit = |hz, targets: &[TargetMode], sources: &[SourceMode]| {
        let (query, caller) = around(&[desktop(0, hz)], PIVOT_TARGET, |query, caller| {
            query.given_target_modes = given(caller, targets);
            query.given_source_modes = given(caller, sources);
        })
        .unwrap();
        let reason = caller.records::<Usage>(query.reason).pop()?;
        Limit::from_index(reason.limit as u8)
    };
    assert_eq!(limit(Some(60), &[mode(0, 100), mode(0, 60)], &[]), None);
    assert_eq!(
        limit(Some(60), &[mode(0, 100)], &[]),
        Some(Limit::PinnedMode)
    );
    assert_eq!(
        limit(Some(60), &[], &[picture(0, 400)]),
        Some(Limit::PinnedMode)
    );
    assert_eq!(limit(None, &[mode(1, 60)], &[]), Some(Limit::NoPath));
    assert_eq!(
        limit(None, &[], &[picture(1, 400)]),
        Some(Limit::IdleSource)
    );
    assert_eq!(limit(None, &[], &[picture(0, 399)]), Some(Limit::Stride));
}

#[test]
fn a_malformed_set_gets_an_error() {
    let error = |modes: &[TargetMode]| {
        let bring =
            |query: &mut Query, caller: &Caller| query.given_target_modes = given(caller, modes);
        around(&[desktop(0, None)], PIVOT_TARGET, bring).err()
    };
    assert_eq!(
        error(&[TargetMode {
            flags: 8,
            ..mode(0, 60)
        }]),
        Some(Error::Invalid)
    );
    assert_eq!(
        error(&[TargetMode {
            connector_id: 7,
            ..mode(0, 60)
        }]),
        Some(Error::NoObject)
    );
    let too_many = Vec::from_iter((24..400).map(|hz| mode(0, hz)));
    assert_eq!(error(&too_many), Some(Error::Invalid));
}
