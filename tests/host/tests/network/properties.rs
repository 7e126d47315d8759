// SPDX-License-Identifier: GPL-2.0

//! The solver against brute force, on seeded random adapters.

use crate::{
    fixtures::{copy_of, judge_by},
    oracle::{Choice, Oracle},
    random::{self, build, Dice, HeadSpec},
};
use proptest::{
    prelude::*,
    test_runner::{Config, RngAlgorithm, TestRng, TestRunner},
};
use std::{cell::Cell, collections::BTreeSet};
use vidpn_model::{network::*, solver::*};

/// Runs `property` on adapters of up to `targets` targets. It returns whether the case put it to
/// the test, and enough cases must. `VIDPN_CASES` multiplies their number.
pub fn check(cases: u32, targets: u32, property: impl Fn(&mut Dice, &Oracle, &Solver) -> bool) {
    let cases = cases * std::env::var("VIDPN_CASES").map_or(1, |n| n.parse().unwrap());
    let config = Config {
        cases,
        failure_persistence: None,
        ..Config::default()
    };
    let rng = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let telling = Cell::new(0);
    let tapes = prop::collection::vec(any::<u8>(), 2531);
    let result = TestRunner::new_with_rng(config, rng).run(&tapes, |tape| {
        let dice = &mut Dice::new(&tape);
        let targets = dice.between(targets.div_ceil(2), targets);
        let caps = &random::adapter(dice, targets);
        let monitors = &random::monitors(dice, caps, 5);
        let told = property(
            dice,
            &Oracle { caps, monitors },
            &Solver::new(caps, monitors),
        );
        telling.set(telling.get() + u32::from(told));
        Ok(())
    });
    result.unwrap();
    assert!(
        telling.get() >= cases / 10,
        "only {} telling cases",
        telling.get()
    );
}

pub fn assert_sound(refusal: Refusal) {
    if let Refusal::Shared { usage, .. } = refusal {
        assert!(refusal.needed() > refusal.available(), "{refusal}");
        if usage.limit != Limit::Clocks {
            assert_eq!(usage.users().map(|user| user.1).sum::<u64>(), usage.needed);
        }
    }
}

fn set_of<T: Ord>(choices: &[Choice], part: impl Fn(&Choice) -> T) -> BTreeSet<T> {
    choices.iter().map(part).collect()
}

/// Checks an enumeration with no pivot, and returns whether the network was supported.
pub fn assert_exact(oracle: &Oracle, solver: &Solver, heads: &[HeadSpec]) -> bool {
    let mut network = build(heads);
    let result = solver.make_cofunctional(&mut network, Scope::Query(Pivot::None));
    assert_eq!(result, solver.support(&network));
    let Some(completions) = oracle.completions(heads, 0) else {
        let Err(Error::Refused(refusal)) = result else {
            panic!("{result:?} for {heads:#?} on {:#?}", oracle.caps);
        };
        assert_sound(refusal);
        assert_eq!(network, build(heads));
        return false;
    };
    assert_eq!(result, Ok(()), "{heads:#?} on {:#?}", oracle.caps);

    for (head, choices) in heads.iter().zip(completions) {
        if head.desktop.is_none() {
            let modes: Vec<_> = network.source_modes(head.source).unwrap().iter().collect();
            let expected = set_of(&choices, |c| c.mode);
            assert_eq!(
                modes.len(),
                expected.len(),
                "{modes:?}, not {expected:?}, for {heads:?} on {:?}",
                oracle.caps
            );
            assert_eq!(BTreeSet::from_iter(modes), expected);
        }
        for (path, _) in &head.paths {
            let signals = network.target_modes(path.target).unwrap().iter();
            assert_eq!(BTreeSet::from_iter(signals), set_of(&choices, |c| c.signal));
            if path.scaling.is_none() {
                let flags = BTreeSet::from_iter(network.scalings(path.target).iter());
                assert_eq!(flags, set_of(&choices, |c| c.scaling));
            }
            if path.rotation.is_none() {
                let flags = BTreeSet::from_iter(network.rotations(path.target).iter());
                assert_eq!(flags, set_of(&choices, |c| c.rotation));
            }
        }
    }
    true
}

#[test]
fn sets_and_flags_are_exactly_the_cofunctional_ones() {
    check(1500, 3, |dice, oracle, solver| {
        assert_exact(
            oracle,
            solver,
            &random::heads(dice, oracle.caps, oracle.monitors),
        )
    });
}

#[test]
fn sets_of_many_desktops_are_exactly_the_cofunctional_ones() {
    check(1500, 8, |dice, oracle, solver| {
        assert_exact(oracle, solver, &random::desktops(dice, oracle.caps))
    });
}

#[test]
fn a_pinned_network_is_judged_with_no_budget() {
    check(2000, 3, |dice, oracle, solver| {
        let heads = random::crtcs(dice, oracle.caps, oracle.monitors);
        let network = build(&heads);
        let result = judge_by(solver, &network);
        assert_eq!(
            result.is_ok(),
            oracle.supports(&heads),
            "{result:?} for {heads:#?}"
        );
        assert_eq!(solver.support(&network), result.map_err(Error::from));
        result.map_err(assert_sound).is_ok()
    });
}

#[test]
fn multisampling_methods_are_those_that_leave_a_completion() {
    check(600, 3, |dice, oracle, solver| {
        let heads = random::heads(dice, oracle.caps, oracle.monitors);
        let mut network = build(&heads);
        if solver
            .make_cofunctional(&mut network, Scope::Query(Pivot::None))
            .is_err()
        {
            return false;
        }
        for head in &heads {
            let primary = head.planes.iter().find(|p| p.kind == PlaneKind::Primary);
            let mode = head.mode.or(primary.map(|plane| plane.mode));
            for (index, method) in (0..).zip(oracle.caps.multisampling.iter()) {
                let further = u64::from(method.samples) - 1;
                let spare = mode.map(|mode| oracle.bytes(mode.size, mode.format) * further);
                let available = spare.is_some_and(|b| oracle.completions(&heads, b).is_some());
                assert_eq!(
                    network.multisampling(head.source).contains(index),
                    available
                );
            }
        }
        true
    });
}

/// Returns the set or flags that each possible pivot stands for, with whether they are pinned.
fn parts(network: &Network) -> Vec<(Pivot, bool, String)> {
    let parts = network.paths().flat_map(|path| {
        let (s, t) = (path.source, path.target);
        let (modes, signals) = (
            network.source_modes(s).unwrap(),
            network.target_modes(t).unwrap(),
        );
        [
            (
                Pivot::Source(s),
                modes.pinned().is_some(),
                format!("{modes:?}"),
            ),
            (
                Pivot::Target(t),
                signals.pinned().is_some(),
                format!("{signals:?}"),
            ),
            (
                Pivot::Scaling(t),
                path.scaling.is_some(),
                format!("{:?}", network.scalings(t)),
            ),
            (
                Pivot::Rotation(t),
                path.rotation.is_some(),
                format!("{:?}", network.rotations(t)),
            ),
        ]
    });
    parts.collect()
}

#[test]
fn pins_and_the_pivot_stay_and_old_sets_constrain_nothing() {
    check(800, 3, |dice, oracle, solver| {
        let heads = random::heads(dice, oracle.caps, oracle.monitors);
        let mut fresh = build(&heads);
        if heads.is_empty()
            || solver
                .make_cofunctional(&mut fresh, Scope::Query(Pivot::None))
                .is_err()
        {
            return false;
        }
        // Sets and flags from another adapter's enumeration stand in for any old contents.
        let other = random::adapter(dice, oracle.caps.targets.len() as u32);
        let mut network = build(&heads);
        let _ = Solver::new(&other, oracle.monitors)
            .make_cofunctional(&mut network, Scope::Query(Pivot::None));

        let before = parts(&network);
        let pivot = before[dice.between(0, before.len() as u32 - 1) as usize].0;
        solver
            .make_cofunctional(&mut network, Scope::Query(pivot))
            .unwrap();
        assert!(network.paths().eq(fresh.paths()));
        for ((old, new), fresh) in before.iter().zip(parts(&network)).zip(parts(&fresh)) {
            assert_eq!(&new, if old.1 || old.0 == pivot { old } else { &fresh });
        }
        true
    });
}

#[test]
fn the_order_of_paths_and_plugs_does_not_matter() {
    check(600, 4, |dice, oracle, solver| {
        let mut heads = random::heads(dice, oracle.caps, oracle.monitors);
        let mut network = build(&heads);
        let result = solver.make_cofunctional(&mut network, Scope::Query(Pivot::None));

        let mut monitors: Vec<_> = oracle.monitors.iter().map(copy_of).collect();
        dice.shuffle(&mut monitors);
        dice.shuffle(&mut heads);
        for head in &mut heads {
            dice.shuffle(&mut head.paths);
        }
        let (other, mut shuffled) = (Solver::new(oracle.caps, &monitors), build(&heads));
        assert_eq!(
            other.make_cofunctional(&mut shuffled, Scope::Query(Pivot::None)),
            result
        );
        assert_eq!(shuffled, network);
        assert_eq!(other.recommend(), solver.recommend());
        result.is_ok()
    });
}

#[test]
fn every_excluded_mode_has_a_reason() {
    check(500, 4, |dice, oracle, solver| {
        let mut network = build(&random::heads(dice, oracle.caps, oracle.monitors));
        if solver
            .make_cofunctional(&mut network, Scope::Query(Pivot::None))
            .is_err()
        {
            return false;
        }
        for target in network.paths().map(|path| path.target) {
            let set = network.target_modes(target).unwrap();
            let group = oracle.monitors[usize::from(target)].tile_group();
            let partners = group.map_or(Set::EMPTY, |group| group.targets.without(target));
            let is_open = |tile| network.path(tile).is_some() && network.pin(tile).is_none();
            let has_open_partner = partners.iter().any(is_open);
            for signal in oracle
                .offered(target)
                .into_iter()
                .filter(|_| set.pinned().is_none())
            {
                let mut trial = network.copy_heads(Set::all()).unwrap();
                trial.pin_target(target, signal).unwrap();
                match solver.support(&trial) {
                    Err(Error::Refused(reason)) if !set.contains(signal) => assert_sound(reason),
                    // Tiles that are both open are each counted by itself.
                    Err(Error::Refused(reason)) if has_open_partner => assert_sound(reason),
                    verdict => assert_eq!((verdict, set.contains(signal)), (Ok(()), true)),
                }
            }
        }
        true
    });
}

#[test]
fn a_small_budget_gives_the_right_answer_or_none() {
    check(600, 6, |dice, oracle, solver| {
        let heads = random::heads(dice, oracle.caps, oracle.monitors);
        let (mut full, mut hurried) = (build(&heads), build(&heads));
        let expected = solver.make_cofunctional(&mut full, Scope::Query(Pivot::None));
        let solver = Solver {
            budget: dice.between(0, 40) as usize,
            ..*solver
        };
        let result = solver.make_cofunctional(&mut hurried, Scope::Query(Pivot::None));
        match result {
            Err(Error::Budget) => assert_eq!(hurried, build(&heads)),
            _ => assert_eq!((result, hurried), (expected, full)),
        }
        result == Err(Error::Budget)
    });
}

fn signals(oracle: &Oracle, network: Option<Network>) -> Vec<Option<Signal>> {
    let targets = oracle.caps.target_ids();
    targets
        .map(|target| network.as_ref()?.signal(target))
        .collect()
}

#[test]
fn the_recommendation_is_the_best_by_the_order_of_preference() {
    check(1000, 5, |_, oracle, solver| {
        let wish = |m: &Monitor| m.preferred().unwrap_or(m.modes()[0]);
        let wishes: Vec<_> = oracle
            .monitors
            .iter()
            .map(|m| (oracle.offered(m.target()), wish(m)))
            .collect();
        let network = solver.recommend().ok();
        if let Some(network) = &network {
            assert_eq!(judge_by(solver, network), Ok(()));
        }
        let best = oracle.best(&wishes, false);
        assert_eq!(signals(oracle, network), best);
        best.iter()
            .zip(&wishes)
            .any(|(pick, wish)| *pick != Some(wish.1))
    });
}

#[test]
fn the_nearest_network_changes_the_fewest_heads() {
    check(600, 4, |dice, oracle, solver| {
        let targets = oracle.caps.target_ids();
        let wishes: Vec<_> = targets
            .map(|t| (oracle.offered(t), dice.pick(&oracle.offered(t))))
            .collect();
        let asked: Vec<_> = TargetId::all()
            .zip(&wishes)
            .map(|(t, wish)| (t, Some(wish.1)))
            .collect();
        let Ok(network) = Network::desktops(oracle.caps, &asked) else {
            return false;
        };
        let nearest = solver.nearest(&network).unwrap();
        assert_eq!(judge_by(solver, &nearest), Ok(()));
        assert_eq!(signals(oracle, Some(nearest)), oracle.best(&wishes, true));
        judge_by(solver, &network).is_err()
    });
}

#[test]
fn with_no_budget_simpler_modes_that_work_take_the_place_of_the_best() {
    check(1000, 6, |dice, oracle, solver| {
        let hurried = Solver {
            budget: 0,
            ..*solver
        };
        let lit = |picks: Picks| {
            Vec::from_iter(
                TargetId::all()
                    .zip(picks.signals)
                    .filter_map(|(t, s)| Some((t, s?))),
            )
        };
        let (simple, best) = (lit(hurried.ideal().unwrap()), lit(solver.ideal().unwrap()));
        assert!(oracle.lights(&simple));
        assert_eq!(simple.is_empty(), best.is_empty());

        let network = build(&random::heads(dice, oracle.caps, oracle.monitors));
        if let Ok(nearest) = hurried.nearest(&network) {
            // A CRTC keeps a mode that was forced on its monitor, which a query would refuse.
            let is_forced = |path: &Path| {
                let both = network
                    .desktop(path.source)
                    .and(nearest.signal(path.target));
                both.is_some_and(|s| oracle.monitors[usize::from(path.target)].check(&s).is_err())
            };
            assert_eq!(
                solver.support(&nearest).is_ok(),
                !nearest.paths().any(is_forced)
            );
        }
        simple.len() > 1
    });
}

#[test]
fn preferred_modes_stay_while_a_client_lights_them() {
    check(1000, 4, |dice, oracle, solver| {
        let all = solver.recommend().unwrap_or_default();
        let some = all
            .copy_heads(all.sources().iter().filter(|_| dice.one_in(2)).collect())
            .unwrap();
        let preferred = solver
            .preferred(&some, ListKind::Cofunctional, &solver.ideal().unwrap())
            .unwrap();
        assert_eq!(
            preferred.signals[..oracle.caps.targets.len()],
            signals(oracle, Some(all))
        );
        !some.sources().is_empty()
    });
}
