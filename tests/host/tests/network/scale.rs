// SPDX-License-Identifier: GPL-2.0

//! The largest adapters stay well within the budget, however tight their limits.

use crate::{
    fixtures::{dock, monitor},
    workloads::{self, timing, Modes},
};
use vidpn_model::{network::*, solver::*};

/// Returns `solver` with its budget divided by `divisor`.
fn hurried(solver: Solver, divisor: usize) -> Solver {
    Solver {
        budget: solver.budget / divisor,
        ..solver
    }
}

/// Returns how many heads the recommendation lights.
fn lit(solver: Solver) -> usize {
    // The answer must come from the search, and not from what takes its place.
    let unhurried = Solver {
        budget: usize::MAX,
        ..solver
    };
    assert_eq!(solver.ideal().unwrap(), unhurried.ideal().unwrap());
    solver.recommend().unwrap().paths().count()
}

#[test]
fn sixteen_heads_of_256_modes_take_at_most_half_the_budget() {
    for (modes, clocks, docked) in [
        (Modes::Regular, None, false),
        (Modes::Regular, None, true),
        (Modes::Regular, Some(3), false),
        (Modes::Scattered, None, false),
    ] {
        let monitors = workloads::monitors(16, 256, modes);
        for (mhz, mib) in [(300, 16), (150, 24), (30, 3), (40, 2)] {
            let mut caps = workloads::adapter(16, mhz, mib);
            (caps.limits.clocks, caps.limits.scalers) = (clocks, Some(2));
            if docked {
                workloads::use_docks(&mut caps);
            }
            let solver = hurried(Solver::new(&caps, &monitors), 2);
            for mut network in [workloads::open(&caps), workloads::desktops(&caps)] {
                assert_eq!(
                    solver.make_cofunctional(&mut network, Scope::Query(Pivot::None)),
                    Ok(())
                );
            }
            assert_eq!(lit(solver), 16);
        }
    }
}

#[test]
fn so_do_docks_on_which_each_mode_has_encodings_of_its_own() {
    let monitors = workloads::monitors(16, 256, Modes::Regular);
    let mut caps = workloads::adapter(16, 300, 16);
    workloads::use_docks(&mut caps);
    caps.transmitter.mst_fallbacks = [Fallback::Dsc, Fallback::SixBits].into_iter().collect();
    caps.transmitter.mst_sharing = [Fallback::Dsc].into_iter().collect();
    for target in caps.targets.iter_mut().step_by(3) {
        target.socket.decoder.slices = 1;
    }
    let solver = hurried(Solver::new(&caps, &monitors), 2);
    let mut network = workloads::open(&caps);
    let scope = Scope::Query(Pivot::None);
    assert_eq!(solver.make_cofunctional(&mut network, scope), Ok(()));
    assert_eq!(lit(solver), 16);
}

#[test]
fn eight_tiled_monitors_of_256_modes_all_get_their_whole_size() {
    let mut monitors = workloads::monitors(16, 256, Modes::Regular);
    let size = monitors[0].modes()[0].size();
    for (index, monitor) in (0..).zip(&mut monitors) {
        monitor.tile = Some(Tile {
            screen_id: [index / 2; 9],
            grid: [2, 1],
            place: [index % 2, 0],
            size,
            fills_screen_alone: false,
        });
    }
    let mut caps = dock(16);
    caps.limits.pixel_clock_khz = Some(16 * 600_000);
    join_tiles(&mut monitors);
    let ideal = Solver::new(&caps, &monitors).ideal().unwrap();
    assert_eq!(ideal.signals, [monitors[0].preferred(); 16]);
}

#[test]
fn monitors_with_clocks_of_their_own_need_no_search_of_subsets() {
    let own = |t: u8| {
        monitor(
            TargetId(t),
            &[60, 30].map(|hz| timing(1000 + u16::from(t), 800, hz)),
        )
    };
    let monitors: Vec<_> = (0..16).map(own).collect();
    let mut caps = dock(16);
    for clocks in [1, 8, 15] {
        caps.limits.clocks = Some(clocks);
        let solver = hurried(Solver::new(&caps, &monitors), 100);
        assert_eq!(lit(solver), clocks as usize);
        let Err(Error::Refused(refusal)) = solver.support(&workloads::desktops(&caps)) else {
            panic!("{clocks} generators cannot serve 16 clocks");
        };
        assert_eq!((refusal.limit(), refusal.needed()), (Limit::Clocks, 16));
    }
}

#[test]
fn sixteen_targets_compete_for_eight_sources() {
    let monitors = workloads::monitors(16, 32, Modes::Regular);
    for (mhz, expected) in [(300, 8), (12, 6)] {
        let mut caps = workloads::adapter(16, mhz, 16);
        caps.sources = 8;
        assert_eq!(lit(Solver::new(&caps, &monitors)), expected);
        for (id, target) in (0..).zip(caps.targets.iter_mut()) {
            target.sources = Set::of(&[SourceId(id / 2)]);
        }
        assert_eq!(lit(Solver::new(&caps, &monitors)), expected);
    }
}
