// SPDX-License-Identifier: GPL-2.0

//! What people run into, with real timings and the very words that they are shown.

use crate::{fixtures::*, workloads::timing};
use vidpn_model::{network::*, solver::*};

fn desktops(caps: &Capabilities, signals: &[Option<Signal>]) -> Network {
    let heads: Vec<_> = TargetId::all().zip(signals.iter().copied()).collect();
    Network::desktops(caps, &heads).unwrap()
}

/// Returns each target's set, given these pins.
fn sets(caps: &Capabilities, monitors: &[Monitor], pins: &[Option<Signal>]) -> Vec<Vec<Signal>> {
    let mut network = desktops(caps, pins);
    Solver::new(caps, monitors)
        .make_cofunctional(&mut network, Scope::Query(Pivot::None))
        .unwrap();
    let set = |path: &Path| network.target_modes(path.target).unwrap().iter().collect();
    network.paths().map(set).collect()
}

#[track_caller]
fn assert_no_space(caps: &Capabilities, network: &Network, words: &str) {
    assert_eq!(refused(caps, network), (Errno::NoSpace, words.into()));
}

#[test]
fn three_monitors_share_one_clock_budget() {
    let qhd = timing(2560, 1440, 60);
    let mut caps = dock(3);
    caps.limits.pixel_clock_khz = Some(1_100_000);
    let monitors = [
        monitor(TargetId(0), &[UHD, qhd]),
        monitor(TargetId(1), &[UHD, qhd]),
        monitor(TargetId(2), &[qhd]),
    ];

    let largest = desktops(&caps, &[Some(UHD), Some(UHD), Some(qhd)]);
    assert_no_space(
        &caps,
        &largest,
        "total pixel clock: 1429.7 MHz needed, 1100 MHz available \
         (DP-1 594 MHz, DP-2 594 MHz, DP-3 241.7 MHz)",
    );
    assert_eq!(
        sets(&caps, &monitors, &[Some(UHD), None, Some(qhd)])[1],
        [qhd]
    );
    let nearest = Solver::new(&caps, &monitors).nearest(&largest).unwrap();
    assert_eq!(nearest, desktops(&caps, &[Some(UHD), Some(qhd), Some(qhd)]));
    assert_eq!(judge(&caps, &nearest), Ok(()));
}

#[test]
fn a_monitor_is_faster_than_its_link() {
    let slow = at_khz(UHD, 297_000);
    let mut caps = dock(1);
    caps.links[0].bandwidth_mbps = Some(8640);
    assert_eq!(
        sets(&caps, &[monitor(TargetId(0), &[UHD, slow])], &[None]),
        [[slow]]
    );
    assert_no_space(
        &caps,
        &desktops(&caps, &[Some(UHD)]),
        "bandwidth of link hub: 14.26 Gbit/s needed, 8.64 Gbit/s available (DP-1 14.26 Gbit/s)",
    );
}

#[test]
fn two_fast_monitors_share_a_dock_in_either_plug_order() {
    let modes @ [_, hz100, hz60] = [144, 100, 60].map(|hz| timing(2560, 1440, hz));
    let mut caps = dock(2);
    caps.links[0].bandwidth_mbps = Some(17_280);
    for order in [[0, 1], [1, 0]] {
        let monitors = order.map(|target| monitor(TargetId(target), &modes));
        assert_eq!(sets(&caps, &monitors, &[None, None]), [[hz100, hz60]; 2]);
        assert_eq!(sets(&caps, &monitors, &[Some(hz100), None])[1], [hz60]);
        let recommended = Solver::new(&caps, &monitors).recommend().unwrap();
        assert_eq!(recommended, desktops(&caps, &[Some(hz100), Some(hz60)]));
    }
}

#[test]
fn memory_and_scalers_each_give_their_own_reason() {
    let mut caps = dock(3);
    (caps.limits.memory_bytes, caps.limits.scalers) = (Some(64 << 20), Some(1));
    assert_no_space(
        &caps,
        &commit(&[(UHD, &[plane(PlaneKind::Primary, UHD.size())][..]); 3]),
        "scan-out memory: 94.9 MiB needed, 64 MiB available \
         (DP-1 31.6 MiB, DP-2 31.6 MiB, DP-3 31.6 MiB)",
    );
    assert_no_space(
        &caps,
        &commit(&[(FHD, &[scaled(Size::new(1280, 720), FHD.size())][..]); 2]),
        "scalers: 2 needed, 1 available (DP-1 1, DP-2 1); \
         no scaler is left to take 1280x720 to 1920x1080",
    );
}

#[test]
fn overlays_stand_in_the_way_of_a_mode() {
    let mut caps = dock(1);
    (caps.limits.memory_bytes, caps.overlays) = (Some(40 << 20), 2);
    let overlay = plane(PlaneKind::Overlay, FHD.size());
    let planes = [plane(PlaneKind::Primary, UHD.size()), overlay, overlay];
    assert_no_space(
        &caps,
        &commit(&[(UHD, &planes)]),
        "scan-out memory: 47.5 MiB needed, 40 MiB available \
         (DP-1 47.5 MiB; overlays take 15.8 MiB of that)",
    );

    let network = commit(&[(UHD, &planes[..2])]);
    assert_eq!(judge(&caps, &network), Ok(()));
    let solver = Solver::new(&caps, &[]);
    let usage: Vec<_> = solver
        .usage(&network, &solver.encodings(&network))
        .map(|u| u.display(&Dock).to_string())
        .collect();
    let expected = [
        "bandwidth of link hub: 14.26 Gbit/s, no limit (DP-1 14.26 Gbit/s)",
        "pixel clock of link hub: 594 MHz, no limit (DP-1 594 MHz)",
        "total pixel clock: 594 MHz, no limit (DP-1 594 MHz)",
        "scan-out memory: 39.6 MiB of 40 MiB (DP-1 39.6 MiB; overlays take 7.9 MiB of that)",
        "scalers: 0, no limit",
        "overlays: 1 of 2 (DP-1 1)",
        "distinct pixel clocks: 1, no limit (DP-1 594 MHz)",
    ];
    assert_eq!(usage, expected);
}

#[test]
fn a_width_off_the_step_gives_way_to_the_next_smaller_mode() {
    let modes = [(1366, 768), (1920, 1080), (1024, 768), (1360, 768)].map(|s| timing(s.0, s.1, 60));
    let mut caps = dock(1);
    caps.width_step = 8;
    let monitors = [monitor(TargetId(0), &modes)];
    let (solver, mut nothing) = (Solver::new(&caps, &monitors), Network::new());
    solver
        .make_cofunctional(&mut nothing, Scope::Commit(ListKind::Static))
        .unwrap();
    assert_eq!(set_of(&nothing, TargetId(0)), modes[1..]);
    assert_eq!(solver.ideal().unwrap().signals[0], Some(modes[3]));
}

#[test]
fn video_memory_takes_four_bytes_a_pixel_in_any_format() {
    let mut caps = dock(1);
    caps.limits.memory_bytes = Some(16 << 20);
    caps.memory = Memory::Surfaces;
    let monitors = [monitor(TargetId(0), &[UHD, FHD])];
    let (mut dark, scope) = (Network::new(), Scope::Commit(ListKind::Cofunctional));
    Solver::new(&caps, &monitors)
        .make_cofunctional(&mut dark, scope)
        .unwrap();
    assert_eq!(set_of(&dark, TargetId(0)), [FHD]);

    let mut mode = SourceMode::desktop(UHD.size());
    mode.format = Format::Rgb565;
    let primary = plane_in(PlaneKind::Primary, mode);
    assert_no_space(
        &caps,
        &commit(&[(UHD, &[primary])]),
        "video memory: 31.6 MiB needed, 16 MiB available (DP-1 31.6 MiB)",
    );
}

#[test]
fn mirroring_unlike_screens_takes_a_scaler() {
    let panel = timing(2560, 1600, 120);
    let shown = Scaling::Aspect.apply(panel.size(), FHD.size()).unwrap();
    let network = commit(&[
        (panel, &[plane(PlaneKind::Primary, panel.size())]),
        (FHD, &[scaled(panel.size(), shown)]),
    ]);
    let mut caps = dock(2);
    caps.limits.scalers = Some(1);
    assert_eq!(judge(&caps, &network), Ok(()));

    caps.limits.scalers = Some(0);
    assert_no_space(
        &caps,
        &network,
        "scalers: 1 needed, 0 available (DP-2 1); \
         there is no scaler to take 2560x1600 to 1728x1080",
    );
}

#[test]
fn a_portrait_monitor_needs_a_buffer_of_the_rotated_size() {
    let mut caps = dock(1);
    caps.limits.scalers = Some(0);
    let turned = |size, rotation| {
        let primary = Plane {
            rotation,
            ..scaled(size, FHD.size())
        };
        commit(&[(FHD, &[primary])])
    };
    for &rotation in Rotation::ALL {
        assert_eq!(
            judge(&caps, &turned(rotation.apply(FHD.size()), rotation)),
            Ok(())
        );
    }
    assert_no_space(
        &caps,
        &turned(FHD.size(), Rotation::R90),
        "scalers: 1 needed, 0 available (DP-1 1); \
         there is no scaler to take 1920x1080 (1080x1920 once rotated by 90) to 1920x1080",
    );
}

#[test]
fn a_scaling_connector_is_charged_for_its_native_timing() {
    let mut caps = dock(1);
    caps.limits.pixel_clock_khz = Some(593_999);
    let mut network = Network::new();
    network
        .add_path(Path {
            scaling: Some(Scaling::Aspect),
            ..Path::new(SourceId(0), TargetId(0))
        })
        .unwrap();
    network
        .light(
            SourceId(0),
            Desktop {
                mode: FHD,
                signal: UHD,
            },
        )
        .unwrap();
    assert_eq!(
        (network.mode(TargetId(0)), network.signal(TargetId(0))),
        (Some(FHD), Some(UHD))
    );
    assert_no_space(
        &caps,
        &network,
        "total pixel clock: 594 MHz needed, 593.999 MHz available (DP-1 594 MHz)",
    );
}

#[test]
fn deep_heads_count_at_8_bits_and_report_the_best_depth_that_fits() {
    let [hz100, hz60] = [100, 60].map(|hz| timing(2560, 1440, hz));
    let mut caps = dock(2);
    caps.links[0].bandwidth_mbps = Some(17_280);
    let mut network = Network::new();
    for (id, signal) in [(0, hz100), (1, hz60)] {
        let path = Path {
            best_bpc: Some(10),
            ..Path::new(SourceId(id), TargetId(id))
        };
        let mode = SourceMode {
            size: signal.size(),
            format: Format::Xrgb2101010,
        };
        light(&mut network, path, signal);
        network
            .add_plane(SourceId(id), plane_in(PlaneKind::Primary, mode))
            .unwrap();
    }
    assert_eq!(judge(&caps, &network), Ok(()));
    let encodings = Solver::new(&caps, &[]).encodings(&network);
    assert!(encodings.iter().flatten().map(|sent| sent.bpc).eq([8, 10]));
}
