// SPDX-License-Identifier: GPL-2.0

//! Each limit of a single path refuses in its own words, and no figure makes the solver panic.

use crate::{fixtures::*, workloads::timing};
use proptest::prelude::*;
use vidpn_model::{network::*, solver::*};

/// An adapter, and a commit that it accepts until a case spoils one of them.
struct Case {
    caps: Capabilities,
    path: Path,
    signal: Signal,
    plane: Plane,
}

impl Case {
    fn new() -> Self {
        Self {
            caps: dock(2),
            path: Path::new(SourceId(0), TargetId(0)),
            signal: FHD,
            plane: plane(PlaneKind::Primary, FHD.size()),
        }
    }

    fn network(&self) -> Network {
        let mut network = Network::new();
        network.add_path(self.path).unwrap();
        network
            .light(
                SourceId(0),
                Desktop {
                    mode: self.signal,
                    signal: self.signal,
                },
            )
            .unwrap();
        network.add_plane(SourceId(0), self.plane).unwrap();
        network
    }
}

#[test]
fn each_limit_of_a_path_refuses_in_its_own_words() {
    type Spoil = fn(&mut Case);
    #[rustfmt::skip]
    let cases: &[(Spoil, &str, &str)] = &[
        (|c| c.caps.targets[0].sources = Set::of(&[SourceId(1)]), "reach",
            "source 0 is not available, only 1"),
        (|c| c.signal.vertical.total = 1000, "timing",
            "the mode has its picture, sync and total out of order"),
        (|c| c.signal.interlaced = true, "interlace", "the adapter has no interlaced modes"),
        (|c| c.signal.double_scan = true, "double_scan", "the adapter has no double-scan modes"),
        (|c| {
            (c.caps.double_scan, c.signal.double_scan) = (true, true);
            (c.signal.vertical.total, c.signal.clock_khz) = (32768, 4_000_000);
        }, "timing", "a frame of 65536 lines with its blanking is beyond the most, 65535"),
        (|c| {
            (c.caps.interlace, c.signal.interlaced, c.signal.clock_khz) = (true, true, 5_000_000);
            (c.signal.horizontal.total, c.signal.vertical.total) = (65535, 40000);
        }, "timing",
            "a frame of 2621400000 pixels with its blanking is beyond the most, 2147483647"),
        (|c| c.caps.min_size = Size::new(64, 1200), "min_size",
            "1920x1080 is below the smallest size, 64x1200"),
        (|c| c.caps.targets[0].max_size = Size::new(1600, 1200), "max_size",
            "1920x1080 is beyond the largest size, 1600x1200"),
        (|c| (c.signal, c.caps.width_step) = (timing(1366, 768, 60), 8), "width_step",
            "a width of 1366 is not a multiple of 8 pixels"),
        (|c| c.signal.clock_khz = 5_000_001, "target_pixel_clock",
            "a pixel clock of 5000.001 MHz is beyond the fastest, 5000 MHz"),
        (|c| c.signal.clock_khz = 2475, "min_refresh",
            "a refresh rate of 1 Hz is below the slowest, 3 Hz"),
        (|c| c.signal.clock_khz = 4_950_000, "max_refresh",
            "a refresh rate of 2000 Hz is beyond the fastest, 1000 Hz"),
        (|c| c.caps.formats = Set::of(&[Format::Rgb888, Format::Rgb565]), "format",
            "format XRGB8888 is not available, only RGB888, RGB565"),
        (|c| c.plane.stride = 7676, "stride",
            "a stride of 7676 bytes is too short for a line of 7680"),
        (|c| c.caps.stride_align = 1024, "stride_align",
            "a stride of 7680 bytes is not a multiple of 1024"),
        (|c| (c.plane.rotation, c.caps.rotations) = (Rotation::R180, Set::first_n(1)), "rotation",
            "rotation 180 is not available, only 0"),
        (|c| (c.plane.reflected, c.caps.reflection) = (true, false), "reflection",
            "the adapter cannot reflect a plane"),
        (|c| (c.path.scaling, c.caps.scalings) = (Some(Scaling::Aspect), Set::first_n(2)),
            "scaling", "scaling aspect is not available, only identity, centred"),
        (|c| c.path.rotation = Some(Rotation::R90), "fit",
            "cannot take 1920x1080 (1080x1920 once rotated by 90) to 1920x1080 without scaling"),
        (|c| (c.plane.mode.size.width, c.caps.max_upscale) = (479, 4), "upscale",
            "cannot take 479x1080 to 1920x1080: the adapter can upscale by 4 at most"),
        (|c| (c.plane.destination.height, c.caps.scalings) = (540, Set::first_n(1)), "downscale",
            "cannot take 1920x1080 to 1920x540: the adapter has no scaler that can downscale"),
        (|c| (c.plane.kind, c.caps.cursor) = (PlaneKind::Cursor, Some(Size::new(64, 64))),
            "cursor_size", "1920x1080 is beyond the largest cursor, 64x64"),
        (|c| c.plane.kind = PlaneKind::Cursor, "planes", "planes of a kind: 1 needed, 0 available"),
        (|c| c.path.bpc = 5, "bpc", "5 bits a channel is below the least, 6"),
        (|c| c.path.bpc = 17, "bpc", "17 bits a channel is beyond the most, 16"),
        (|c| (c.path.colour, c.caps.colours) = (ColourBasis::YCbCr, Set::first_n(1)), "colour",
            "colour basis YCbCr is not available, only sRGB"),
        (|c| (c.path.content, c.caps.contents) = (ContentType::Video, Set::first_n(1)), "content",
            "content type video is not available, only unspecified"),
        (|c| c.path.gamma_size = 1024, "gamma",
            "a gamma ramp of 1024 entries is beyond the longest, 256"),
    ];
    assert_eq!(judge(&dock(2), &Case::new().network()), Ok(()));
    for &(spoil, name, words) in cases {
        let mut case = Case::new();
        spoil(&mut case);
        let errno = if name.ends_with("scale") {
            Errno::Range
        } else {
            Errno::Invalid
        };
        assert_eq!(
            refused(&case.caps, &case.network()),
            (errno, format!("DP-1: {words}"))
        );
        assert_eq!(
            judge(&case.caps, &case.network())
                .unwrap_err()
                .limit()
                .name(),
            name
        );
    }
}

#[test]
fn the_figures_of_a_size_are_those_of_the_axis_at_fault() {
    let figures = |spoil: fn(&mut Case)| {
        let mut case = Case::new();
        spoil(&mut case);
        let refusal = judge(&case.caps, &case.network()).unwrap_err();
        (refusal.needed(), refusal.available())
    };
    assert_eq!(
        figures(|c| c.caps.max_size = Size::new(2000, 1000)),
        (1080, 1000)
    );
    assert_eq!(
        figures(|c| c.caps.min_size = Size::new(2000, 1000)),
        (1920, 2000)
    );
    assert_eq!(
        figures(|c| (c.plane.mode.size.width, c.caps.max_upscale) = (400, 4)),
        (1920, 1600)
    );
}

#[test]
fn the_fixed_bounds_admit_the_largest_real_modes() {
    for (width, height, hz) in [(5120, 1440, 60), (3840, 2160, 240), (7680, 4320, 120)] {
        assert_eq!(
            judge(&dock(1), &commit(&[(timing(width, height, hz), &[])])),
            Ok(())
        );
    }
}

#[test]
fn a_signal_shows_its_rate_to_two_decimals() {
    let name = |clock_khz| at_khz(FHD, clock_khz).to_string();
    assert_eq!(name(148_500), "1920x1080@60");
    assert_eq!(name(148_352), "1920x1080@59.94");
    assert_eq!(name(148_525), "1920x1080@60.01");
    assert_eq!(name(148_253), "1920x1080@59.9");
    assert_eq!(name(148_495), "1920x1080@60");
    let mut interlaced = at_khz(FHD, 74_250);
    interlaced.interlaced = true;
    assert_eq!(interlaced.to_string(), "1920x1080i@60");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn extreme_figures_get_an_answer(
        figures in prop::array::uniform12(prop::option::weighted(
            0.25,
            prop::sample::select(&[0, 1, 16384, 65535, 1 << 31, u32::MAX][..]),
        )),
        open: bool,
    ) {
        let mut case = Case::new();
        let or = |n: usize, usual: u32| figures[n].unwrap_or(usual);
        case.caps.limits.memory_bytes = figures[0].map(|n| (u64::from(n) << 32) | 1);
        case.caps.limits.clocks = figures[1].map(|n| n.max(1));
        case.caps.links[0].bandwidth_mbps = Some(or(2, 20_000).max(1));
        case.signal.clock_khz = or(3, 148_500);
        case.signal.horizontal.total = or(4, 2200) as u16;
        case.signal.vertical.active = or(5, 1080) as u16;
        case.plane.mode.size = Size::new(or(6, 1920), or(7, 1080));
        case.plane.destination = Size::new(or(8, 1920), or(9, 1080));
        case.plane.stride = or(10, 7680);
        case.path.bpc = or(11, 8) as u8;
        let mut network = case.network();
        network.add_path(Path::new(SourceId(1), TargetId(1))).unwrap();
        if open {
            network.pin_source(SourceId(1), case.plane.mode).unwrap();
        }

        let monitors = [monitor(TargetId(0), &[FHD, UHD]), monitor(TargetId(1), &[FHD, UHD])];
        let solver = Solver::new(&case.caps, &monitors);
        let kind = ListKind::Cofunctional;
        prop_assert_eq!(solver.usage(&network, &solver.encodings(&network)).count(), 7);
        network.pin_desktops(Set::all());
        let mut committed = network.copy_heads(Set::of(&[SourceId(0)])).unwrap();
        if solver.make_cofunctional(&mut committed, Scope::Commit(kind)).is_ok() {
            let preferred = solver.preferred(&committed, kind, &solver.ideal().unwrap()).unwrap().signals[1];
            prop_assert!(preferred.is_none_or(|mode| set_of(&committed, TargetId(1)).contains(&mode)));
        }
        prop_assert_eq!(judge(&case.caps, &solver.nearest(&network).unwrap()), Ok(()));
        match solver.make_cofunctional(&mut network, Scope::Query(Pivot::None)) {
            Ok(()) => prop_assert_eq!(solver.support(&network), Ok(())),
            Err(error) => prop_assert!(matches!(error, Error::Refused(_)), "{}", error),
        }
    }
}
