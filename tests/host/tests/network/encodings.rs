// SPDX-License-Identifier: GPL-2.0

//! Encodings, remedies and failing links against brute force, on seeded random adapters.

use crate::{
    fixtures::{at_khz, commit, copy_of, dock, judge, judge_by, monitor, FHD, UHD},
    oracle::Oracle,
    properties::{assert_exact, check},
    random::{self, build, Dice, HeadSpec},
    wire,
};
use std::{cell::RefCell, collections::BTreeSet};
use vidpn_model::{network::*, solver::*};

/// Returns plain desktops that KMS could have committed together.
fn committed(dice: &mut Dice, oracle: &Oracle) -> Vec<HeadSpec> {
    let mut heads = Vec::new();
    for head in pinned(dice, oracle) {
        heads.push(head);
        if !oracle.supports(&heads) {
            heads.pop();
        }
    }
    heads
}

/// Returns desktops that are pinned to modes of their monitors, some with 10 bits a colour.
fn pinned(dice: &mut Dice, oracle: &Oracle) -> Vec<HeadSpec> {
    let mut heads = random::desktops(dice, oracle.caps);
    for head in &mut heads {
        let signal = dice.pick(&oracle.offered(head.paths[0].0.target));
        head.paths.iter_mut().for_each(|path| path.1 = Some(signal));
        let format = dice.pick(&Vec::from_iter(oracle.caps.formats.iter()));
        (head.format, head.mode) = (
            None,
            Some(SourceMode {
                size: signal.size(),
                format,
            }),
        );
    }
    heads
}

#[test]
fn each_head_gets_the_best_encoding_that_the_others_leave_room_for() {
    check(3000, 4, |dice, oracle, _| {
        let mut caps = oracle.caps.try_clone().unwrap();
        caps.formats = Set::of(&[Format::Xrgb8888, Format::Xrgb2101010]);
        let oracle = &Oracle {
            caps: &caps,
            ..*oracle
        };
        let network = build(&committed(dice, oracle));
        let sent = Solver::new(&caps, oracle.monitors).encodings(&network);
        let own = |path: &Path| sent[usize::from(path.target)].unwrap();
        let mut stepped_down = false;
        for path in network.paths() {
            let (wire, signal) = (oracle.wire(path), network.signal(path.target).unwrap());
            let is_beside = |other: &&Path| {
                other.target != path.target && oracle.wire(other).target.link == wire.target.link
            };
            let is_deep = network.format(path.source) == Some(Format::Xrgb2101010);
            let best_bpc = path
                .best_bpc
                .filter(|_| is_deep)
                .unwrap_or(0)
                .min(wire.target.max_bpc);
            let all = wire.encodings(&signal, best_bpc);
            let fits = |&&encoding: &&Encoding| {
                let others = network.paths().filter(is_beside).map(|p| (p, own(p)));
                let streams = Vec::from_iter(others.chain([(path, encoding)]));
                let has_dsc = streams.iter().any(|(_, sent)| sent.compressed);
                let demands = streams.iter().map(|&(path, sent)| {
                    let signal = network.signal(path.target).unwrap();
                    oracle.wire(path).demand(&signal, sent, has_dsc)
                });
                wire::capacity(&caps.transmitter, &wire.link)
                    .is_none_or(|most| demands.sum::<u64>() <= most)
            };
            assert_eq!(
                Some(&own(path)),
                all.iter().find(fits),
                "{path:?} on {caps:#?}"
            );
            stepped_down |= own(path) != all[0] || own(path).sampling != Sampling::Full;
        }
        stepped_down
    });
}

/// Returns whether `heads` would work once `remedy` was applied to the adapter or its monitors.
fn helps(oracle: &Oracle, heads: &[HeadSpec], remedy: Remedy) -> bool {
    let (mut caps, mut heads) = (oracle.caps.try_clone().unwrap(), heads.to_vec());
    let mut monitors = Vec::from_iter(oracle.monitors.iter().map(copy_of));
    for (path, signal) in heads.iter_mut().flat_map(|head| &mut head.paths) {
        let socket = oracle.wire(path).standards().pop();
        match remedy {
            // A depth that the target itself lacks is not the link's fault.
            Remedy::Shallower if path.bpc <= caps.targets[usize::from(path.target)].max_bpc => {
                (path.bpc, path.best_bpc) = (path.bpc.min(8), Some(8));
            }
            Remedy::Subsampling if socket.is_some_and(Standard::is_hdmi) => {
                let receiver = &mut monitors[usize::from(path.target)].receiver;
                receiver
                    .set_subsampling(signal.unwrap(), Subsampling::Optional)
                    .unwrap();
            }
            _ => {}
        }
    }
    for link in caps
        .links
        .iter_mut()
        .filter_map(|link| link.transport.as_mut())
    {
        link.dsc |= remedy == Remedy::Compression && wire::has_dsc(link.standard);
    }
    Oracle {
        caps: &caps,
        monitors: &monitors,
    }
    .supports(&heads)
}

#[test]
fn a_refusal_names_the_mildest_change_of_encoding_that_works() {
    let (limits, remedies) = (RefCell::new(BTreeSet::new()), RefCell::new(BTreeSet::new()));
    check(6000, 2, |dice, oracle, solver| {
        let heads = pinned(dice, oracle);
        let network = build(&heads);
        let Err(refusal) = judge_by(solver, &network) else {
            return false;
        };
        let has_standard = refusal
            .targets()
            .iter()
            .any(|t| oracle.caps.has_standard(t));
        let named = solver.remedied(&refusal, |solver| solver.support(&network).is_ok());
        let expected = Remedy::ALL
            .iter()
            .copied()
            .find(|&remedy| has_standard && helps(oracle, &heads, remedy));
        assert_eq!(
            named.and_then(|solver| solver.remedy),
            expected,
            "{refusal}"
        );
        limits.borrow_mut().insert(refusal.limit());
        remedies.borrow_mut().extend(expected);
        refusal.limit().counts_encodings()
    });
    // This also shows that the random adapters have every kind of limit.
    let mut kinds = Limit::ALL.iter().filter(|limit| limit.counts_encodings());
    assert!(
        kinds.all(|limit| limits.borrow().contains(limit)),
        "{limits:?}"
    );
    assert!(remedies.borrow().iter().eq(Remedy::ALL), "{remedies:?}");
}

/// Docks that are nearly full, with nothing else to limit them.
#[test]
fn heads_on_a_crowded_dock_get_exactly_the_modes_that_fit() {
    check(1500, 4, |dice, oracle, _| {
        let caps = &random::dock(dice, oracle.caps);
        let oracle = &Oracle { caps, ..*oracle };
        let solver = Solver::new(caps, oracle.monitors);
        assert_exact(oracle, &solver, &random::desktops(dice, caps))
    });
}

#[test]
fn a_stream_is_not_compressed_where_error_correction_would_cost_more() {
    let mut caps = dock(2);
    caps.links[0] = Link::from(Transport {
        mst: true,
        dsc: true,
        ..Transport::new(Standard::Hbr3)
    });
    caps.targets[0].socket.dsc = false;
    // These take 61 and 2 slots, or else 63 and 1.
    let signals = [at_khz(UHD, 1_020_000), at_khz(FHD, 30_000)];
    let network = commit(&signals.map(|signal| (signal, &[][..])));
    assert_eq!(judge(&caps, &network), Ok(()));
    let sent = Solver::new(&caps, &[]).encodings(&network);
    assert!(sent[..2].iter().all(|sent| !sent.unwrap().compressed));

    let monitors = [0, 1].map(|n| monitor(TargetId(n), &[signals[usize::from(n)], UHD]));
    let ideal = Solver::new(&caps, &monitors).ideal().unwrap();
    assert_eq!(ideal.signals[..2], signals.map(Some));
}

#[test]
fn heads_fail_only_where_their_link_no_longer_carries_them_all() {
    check(3000, 5, |dice, oracle, _| {
        let mut heads = committed(dice, oracle);
        for (path, _) in heads.iter_mut().flat_map(|head| &mut head.paths) {
            // KMS asks for no exact depth.
            path.best_bpc = Some(path.bpc);
        }
        let (mut caps, carried) = (
            oracle.caps.try_clone().unwrap(),
            oracle.caps.targets_on(LinkId(0)),
        );
        caps.links[0] = random::link(dice, carried.len(), 1);
        let (solver, mut network) = (Solver::new(&caps, oracle.monitors), build(&heads));
        solver.mark_failures(&mut network).unwrap();

        let still_fits = Oracle {
            caps: &caps,
            ..*oracle
        }
        .supports(&heads);
        assert_eq!(network.failed.is_empty(), still_fits);
        assert!((network.failed - carried).is_empty());
        assert_eq!(judge_by(&solver, &network), Ok(()));
        !still_fits
    });
}

#[test]
fn streams_that_keep_their_depth_never_work_where_plain_ones_do_not() {
    let deepened = RefCell::new(0);
    check(1000, 4, |dice, oracle, _| {
        let mut caps = oracle.caps.try_clone().unwrap();
        caps.transmitter.mst_max_bpc = 16;
        let sharing = caps.transmitter.mst_sharing.iter();
        caps.transmitter.mst_sharing = sharing.filter(|&one| one != Fallback::SixBits).collect();
        let oracle = &Oracle {
            caps: &caps,
            ..*oracle
        };
        let plain = Solver::new(&caps, oracle.monitors);
        let asked = Solver {
            is_query: true,
            ..plain
        };
        let heads = pinned(dice, oracle);
        let works = asked.support(&build(&heads)).is_ok();
        assert!(oracle.supports(&heads) || !works, "{caps:#?}");
        if let Ok(best) = asked.recommend() {
            assert_eq!(asked.support(&best), Ok(()), "{caps:#?}");
            *deepened.borrow_mut() += u32::from(asked.encodings(&best) != plain.encodings(&best));
        }
        works
    });
    assert!(deepened.into_inner() > 0);
}
