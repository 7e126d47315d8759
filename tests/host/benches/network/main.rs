// SPDX-License-Identifier: GPL-2.0

//! Times the solver and weighs its heap, beside the targets.

#[path = "../../tests/network/workloads.rs"]
mod workloads;

use peak_alloc::PeakAlloc;
use std::{hint::black_box, time::Instant};
use vidpn_model::{network::*, solver::*};
use workloads::Modes;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const ROUNDS: usize = 201;

/// Prints the time and the peak heap of `work`, and returns its median in µs and the peak in KiB.
fn measure<T>(name: &str, mut work: impl FnMut() -> T) -> (f64, f64) {
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    black_box(work());
    let peak_kib = (HEAP.peak_usage() - before) as f64 / 1024.0;

    let mut times_us = [(); ROUNDS].map(|()| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64() * 1e6
    });
    times_us.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarter| times_us[ROUNDS * quarter / 4]);
    println!("{name:<50} {median:>9.1} {low:>9.1} {high:>9.1} {peak_kib:>9.0}");
    (median, peak_kib)
}

/// What makes an adapter harder than one with raw links.
#[derive(Clone, Copy, PartialEq)]
enum Extra {
    Nothing,
    /// It has two clocks and two scalers.
    Scarce,
    /// Its links are docks, counted in time slots.
    Docks,
}

/// Measures a full enumeration: no pin, and every set and flag.
fn enumeration(heads: u8, count: u16, modes: Modes, extra: Extra) -> (f64, f64) {
    let mut caps = workloads::adapter(heads, 150, 6);
    let remark = match extra {
        Extra::Nothing => "",
        Extra::Scarce => {
            (caps.limits.clocks, caps.limits.scalers) = (Some(2), Some(2));
            ", 2 clocks and scalers"
        }
        Extra::Docks => {
            workloads::use_docks(&mut caps);
            ", on docks"
        }
    };
    let monitors = workloads::monitors(heads, count, modes);
    let solver = Solver::new(&caps, &monitors);
    measure(
        &format!("enumerate {heads} x {count}, {modes:?}{remark}"),
        || {
            let mut network = workloads::open(&caps);
            solver
                .make_cofunctional(&mut network, Scope::Query(Pivot::None))
                .unwrap();
            network
        },
    )
}

/// Measures what the driver asks for on a mode set and on a probe.
fn driver(heads: u8, count: u16) {
    let caps = workloads::adapter(heads, 150, 6);
    let monitors = workloads::monitors(heads, count, Modes::Regular);
    let solver = Solver::new(&caps, &monitors);
    let (pinned, kind) = (solver.recommend().unwrap(), ListKind::Cofunctional);
    let name = |what| format!("{what} {heads} x {count}");
    measure(&name("a commit's pass"), || {
        let mut network = pinned.copy_heads(Set::all()).unwrap();
        solver
            .make_cofunctional(&mut network, Scope::Commit(kind))
            .unwrap();
        network
    });
    measure(&name("preferred modes"), || {
        solver
            .preferred(&pinned, kind, &solver.ideal().unwrap())
            .unwrap()
    });
    measure(&name("enumerate desktops"), || {
        solver
            .make_cofunctional(&mut workloads::desktops(&caps), Scope::Query(Pivot::None))
            .unwrap();
    });
}

/// Measures the longest that a question can take: one that runs out of budget.
fn hardest() {
    let mut caps = workloads::adapter(16, 1000, 64);
    caps.limits.clocks = Some(4);
    let monitor = |target: u16| {
        let mut monitor = Monitor::new(TargetId(target as u8), &[]).unwrap();
        for n in 0..48 {
            let width = 640 + 8 * ((n * (2 * target + 3) + 29 * target) % 307);
            monitor
                .add(workloads::timing(width, 600, 60), n == 0)
                .unwrap();
        }
        monitor
    };
    let monitors = Vec::from_iter((0..16).map(monitor));
    let start = Instant::now();
    let solver = Solver::new(&caps, &monitors);
    let answer = solver.ideal().unwrap();
    println!("the whole budget, once: {:.0?}", start.elapsed());
    // With no budget the answer is the same, so the search did run out.
    assert_eq!(
        answer,
        Solver {
            budget: 0,
            ..solver
        }
        .ideal()
        .unwrap()
    );
}

fn main() {
    println!(
        "{:<50} median µs  quartiles, µs      peak KiB",
        "solver: heads x modes"
    );
    let sizes = |extra| {
        [(4, 64), (2, 256), (16, 256)]
            .map(|(heads, count)| enumeration(heads, count, Modes::Regular, extra))
    };
    let measured = [
        ("", sizes(Extra::Nothing)),
        (" on docks", sizes(Extra::Docks)),
    ];
    for (heads, count) in [(4, 64), (16, 256)] {
        enumeration(heads, count, Modes::Regular, Extra::Scarce);
        enumeration(heads, count, Modes::Scattered, Extra::Nothing);
    }
    driver(4, 32);
    driver(16, 256);
    hardest();

    println!();
    for (links, [small, two, large]) in measured {
        for (name, value, target, unit) in [
            ("4 x 64", small.0, 100.0, "µs"),
            ("16 x 256", large.0 / 1000.0, 10.0, "ms"),
            ("16 x 256", large.1, 1024.0, "KiB"),
            ("16 x 256 over 2 x 256", large.0 / two.0, 12.0, "times"),
        ] {
            let verdict = if value < target { "met" } else { "MISSED" };
            println!("{name}{links}: {value:.1} {unit}, target under {target} {unit}: {verdict}");
        }
    }
}
