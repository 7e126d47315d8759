// SPDX-License-Identifier: GPL-2.0

//! The rules of support, enumeration and recommendation.

#[cfg_attr(CONFIG_DRM_VIDPN_KUNIT_TEST, kernel::macros::kunit_tests(vidpn_solver))]
mod cases {
    use crate::{network::tests::*, solver::*};
    use kernel::alloc::flags::GFP_KERNEL;

    fn enumerate(caps: &Capabilities, network: &mut Network) -> Outcome {
        let monitors = monitors()?;
        let scope = Scope::Query(Pivot::None);
        Ok(Solver::new(caps, &monitors).make_cofunctional(network, scope)?)
    }

    /// Returns the network that a commit would store, with a head at `FAST` on target 0.
    fn committed(solver: &Solver<'_>, kind: ListKind, pinned: &[u8]) -> Outcome<Network> {
        let mut network = paths(&[0])?;
        let desktop = Desktop {
            mode: FAST,
            signal: FAST,
        };
        network.light(S(0), desktop)?;
        network.pin_desktops(pinned.iter().copied().map(S).collect());
        solver.make_cofunctional(&mut network, Scope::Commit(kind))?;
        Ok(network)
    }

    /// Returns `path` from a pinned picture to `LARGE`.
    fn showing(path: Path, width: u32, height: u32) -> Outcome<Network> {
        let mut network = Network::new();
        network.add_path(path)?;
        network.pin_target(T(0), LARGE)?;
        network.pin_source(S(0), SourceMode::desktop(Size::new(width, height)))?;
        Ok(network)
    }

    #[test]
    fn support_needs_no_path_and_no_monitor() -> Outcome {
        let caps = adapter(1000)?;
        let solver = Solver::new(&caps, &[]);
        assert_eq!(solver.support(&Network::new()), Ok(()));
        assert_eq!(solver.support(&paths(&[0, 1])?), Ok(()));
        assert_eq!(limit(solver.support(&paths(&[2])?)), Some(Limit::Source));
        let result = solver.support(&paths(&[0, 1, 1])?);
        assert_eq!(limit(result), Some(Limit::Target));
        Ok(())
    }

    #[test]
    fn support_counts_the_heads_that_are_not_pinned() -> Outcome {
        let caps = adapter(169)?;
        let monitors = monitors()?;
        let mut network = paths(&[0, 1])?;
        network.pin_target(T(0), FAST)?;
        let Err(Error::Refused(refusal)) = Solver::new(&caps, &monitors).support(&network) else {
            return Err(Failed);
        };
        assert_eq!((refusal.needed(), refusal.available()), (170_000, 169_000));
        assert!(refusal.users().eq([(T(0), 120_000), (T(1), 50_000)]));
        Ok(())
    }

    #[test]
    fn a_target_has_what_both_it_and_its_monitor_support() -> Outcome {
        let mut caps = adapter(1000)?;
        caps.targets[0].max_pixel_clock_khz = 60_000;
        let mut network = paths(&[0, 1])?;
        enumerate(&caps, &mut network)?;
        assert!(has(&network, T(0), &[LARGE, SMALL]));
        assert!(has(&network, T(1), &[FAST, LARGE, SMALL]));
        Ok(())
    }

    #[test]
    fn a_mode_that_the_monitor_lacks_can_be_forced() -> Outcome {
        let caps = adapter(1000)?;
        let odd = signal(123, 45, 67);
        let mut network = Network::desktops(&caps, &[(T(0), Some(odd))])?;
        enumerate(&caps, &mut network)?;
        assert!(has(&network, T(0), &[odd]));
        Ok(())
    }

    #[test]
    fn additional_timings_stand_in_for_a_silent_monitor() -> Outcome {
        let mut caps = adapter(1000)?;
        caps.targets[1].max_size = Size::new(1280, 720);
        let mut network = paths(&[0, 1])?;
        Solver::new(&caps, &[Monitor::new(T(0), &[])?, Monitor::new(T(1), &[])?])
            .make_cofunctional(&mut network, Scope::Query(Pivot::None))?;
        for (target, heights) in [(0, &[480][..]), (1, &[720, 576, 480, 480])] {
            let mut signals = network.target_modes(T(target)).map(ModeSet::iter);
            let mut next = || Some(signals.as_mut()?.next()?.vertical.active);
            for &height in heights {
                assert_eq!(next(), Some(height));
            }
            assert_eq!(next(), None);
        }
        Ok(())
    }

    #[test]
    fn frequency_ranges_prune_the_additional_timings() -> Outcome {
        let caps = adapter(1000)?;
        let range = FrequencyRange {
            refresh_hz: Span { min: 49, max: 51 },
            line_khz: Some(Span { min: 30, max: 70 }),
            max_clock_khz: Some(30_000),
            max_size: None,
        };
        let mut monitors = [Monitor::new(T(1), &[])?];
        monitors[0].add_range(0, range)?;
        let network = committed(&Solver::new(&caps, &monitors), ListKind::Static, &[])?;
        let set = network.target_modes(T(1)).ok_or(Failed)?;
        let sizes = set.iter().map(|signal| signal.size());
        assert!(sizes.eq([Size::new(720, 576)]));
        Ok(())
    }

    #[test]
    fn sets_shrink_under_a_pin_and_grow_when_it_goes() -> Outcome {
        let caps = adapter(170)?;
        let mut network = paths(&[0, 1])?;
        enumerate(&caps, &mut network)?;
        network.pin_target(T(0), FAST)?;
        enumerate(&caps, &mut network)?;
        assert!(has(&network, T(0), &[FAST, LARGE, SMALL]));
        assert!(has(&network, T(1), &[SMALL]));
        network.remove_source(S(0));
        network.add_path(Path::new(S(0), T(0)))?;
        enumerate(&caps, &mut network)?;
        assert!(has(&network, T(1), &[FAST, LARGE, SMALL]));
        Ok(())
    }

    #[test]
    fn a_pivot_stays_and_its_modes_bind_no_one() -> Outcome {
        let caps = adapter(170)?;
        let monitors = monitors()?;
        let solver = Solver::new(&caps, &monitors);
        let mut network = paths(&[0, 1])?;
        assert_eq!(network.assign_target(set_of(T(0), &[FAST])?), Ok(()));
        solver.make_cofunctional(&mut network, Scope::Query(Pivot::Target(T(0))))?;
        assert!(has(&network, T(0), &[FAST]));
        assert!(has(&network, T(1), &[FAST, LARGE, SMALL]));
        let result = solver.make_cofunctional(&mut network, Scope::Query(Pivot::Scaling(T(2))));
        assert_eq!(limit(result), Some(Limit::NoPath));
        let result = solver.make_cofunctional(&mut network, Scope::Query(Pivot::Source(S(2))));
        assert_eq!(limit(result), Some(Limit::IdleSource));
        Ok(())
    }

    #[test]
    fn clones_share_a_signal_and_its_clock() -> Outcome {
        let caps = adapter(120)?;
        let mut network = paths(&[0, 0])?;
        network.pin_target(T(0), FAST)?;
        enumerate(&caps, &mut network)?;
        assert!(has(&network, T(1), &[FAST]));
        network.pin_target(T(1), LARGE)?;
        let result = Solver::new(&caps, &[]).support(&network);
        assert_eq!(limit(result), Some(Limit::CloneMismatch));
        Ok(())
    }

    #[test]
    fn scaling_flags_follow_the_sizes_and_the_scalers() -> Outcome {
        use Scaling::*;

        let mut caps = adapter(1000)?;
        for (width, height, scalers, flags) in [
            (800, 600, 1, Set::all()),
            (400, 300, 1, Set::all().without(Identity)),
            (900, 300, 1, Set::of(&[Stretched, Aspect, Custom])),
            (400, 300, 0, Set::of(&[Centred])),
            (800, 300, 0, Set::of(&[Centred, Aspect])),
        ] {
            caps.limits.scalers = Some(scalers);
            let path = Path {
                rotation: Some(Rotation::R0),
                ..Path::new(S(0), T(0))
            };
            let mut network = showing(path, width, height)?;
            enumerate(&caps, &mut network)?;
            assert_eq!(network.scalings(T(0)), flags);
        }
        Ok(())
    }

    #[test]
    fn a_quarter_turn_swaps_the_axes() -> Outcome {
        let path = Path {
            scaling: Some(Scaling::Identity),
            ..Path::new(S(0), T(0))
        };
        let mut network = showing(path, 600, 800)?;
        enumerate(&adapter(1000)?, &mut network)?;
        assert_eq!(
            network.rotations(T(0)),
            Set::of(&[Rotation::R90, Rotation::R270])
        );
        Ok(())
    }

    #[test]
    fn depth_and_colour_basis_count_on_a_link() -> Outcome {
        let mut caps = adapter(1000)?;
        let link = Link {
            bandwidth_mbps: Some(60 * 24),
            ..Link::default()
        };
        caps.links.push(link, GFP_KERNEL)?;
        caps.targets[0].link = Some(LinkId(0));
        for (colour, bpc, signals) in [
            (ColourBasis::Srgb, 8, &[LARGE, SMALL][..]),
            (ColourBasis::Srgb, 9, &[SMALL]),
            (ColourBasis::Intensity, 12, &[FAST, LARGE, SMALL]),
        ] {
            let mut network = Network::new();
            network.add_path(Path {
                colour,
                bpc,
                ..Path::new(S(0), T(0))
            })?;
            enumerate(&caps, &mut network)?;
            assert!(has(&network, T(0), signals));
        }
        Ok(())
    }

    #[test]
    fn a_pinned_source_reports_the_methods_that_fit() -> Outcome {
        let mut caps = adapter(1000)?;
        caps.limits.memory_bytes = Some(800 * 600 * 4 * 4);
        for samples in [2, 8, 4] {
            let method = Multisampling {
                samples,
                quality_levels: 1,
            };
            caps.multisampling.push(method, GFP_KERNEL)?;
        }
        let mut network = showing(Path::new(S(0), T(0)), 800, 600)?;
        enumerate(&caps, &mut network)?;
        assert_eq!(network.multisampling(S(0)), Set::of(&[0, 2]));
        network = paths(&[0])?;
        enumerate(&caps, &mut network)?;
        assert!(network.multisampling(S(0)).is_empty());
        Ok(())
    }

    #[test]
    fn heads_can_share_a_clock_generator() -> Outcome {
        let mut caps = adapter(200)?;
        caps.limits.clocks = Some(1);
        let mut network = paths(&[0, 1])?;
        enumerate(&caps, &mut network)?;
        assert!(has(&network, T(1), &[LARGE, SMALL]));
        Ok(())
    }

    #[test]
    fn a_recommendation_gives_up_rate_then_size_then_a_monitor() -> Outcome {
        let monitors = monitors()?;
        for (mhz, expected) in [
            (240, [Some(FAST), Some(FAST)]),
            (180, [Some(FAST), Some(LARGE)]),
            (170, [Some(LARGE), Some(LARGE)]),
            (110, [Some(LARGE), Some(SMALL)]),
            (99, [Some(LARGE), None]),
        ] {
            let network = Solver::new(&adapter(mhz)?, &monitors).recommend()?;
            assert_eq!([network.signal(T(0)), network.signal(T(1))], expected);
        }
        let caps = adapter(49)?;
        let result = Solver::new(&caps, &monitors).recommend();
        assert_eq!(limit(result), Some(Limit::PixelClock));
        let result = Solver::new(&caps, &[]).recommend();
        assert_eq!(limit(result), Some(Limit::NoMonitor));
        Ok(())
    }

    #[test]
    fn the_less_important_head_gives_way() -> Outcome {
        let caps = adapter(180)?;
        let monitors = monitors()?;
        let mut network = Network::new();
        for (id, importance) in [(0, 2), (1, 1)] {
            let path = Path {
                importance,
                ..Path::new(S(id), T(id))
            };
            network.add_desktop(path, Some(FAST))?;
        }
        let nearest = Solver::new(&caps, &monitors).nearest(&network)?;
        assert_eq!(
            [nearest.signal(T(0)), nearest.signal(T(1))],
            [Some(LARGE), Some(FAST)]
        );
        Ok(())
    }

    #[test]
    fn a_committed_set_follows_the_other_pins_and_not_its_own() -> Outcome {
        let caps = adapter(170)?;
        let monitors = monitors()?;
        let solver = Solver::new(&caps, &monitors);
        let all = [FAST, LARGE, SMALL];
        for (kind, pinned, set, preferred) in [
            (ListKind::Cofunctional, &[0][..], &[SMALL][..], SMALL),
            (ListKind::Cofunctional, &[], &all, LARGE),
            (ListKind::Static, &[0], &all, LARGE),
        ] {
            let network = committed(&solver, kind, pinned)?;
            assert!(has(&network, T(0), &all) && has(&network, T(1), set));
            let picks = solver.preferred(&network, kind, &solver.ideal()?)?;
            assert_eq!(picks.signals[1], Some(preferred));
        }
        Ok(())
    }

    #[test]
    fn a_target_with_no_mode_left_has_no_set() -> Outcome {
        let caps = adapter(169)?;
        let monitors = monitors()?;
        let solver = Solver::new(&caps, &monitors);
        let network = committed(&solver, ListKind::Cofunctional, &[0])?;
        assert_eq!(network.target_modes(T(1)), None);
        // Once its monitor is unplugged, the same head constrains nothing.
        let solver = Solver::new(&caps, &monitors[1..]);
        let network = committed(&solver, ListKind::Cofunctional, &[0])?;
        assert!(has(&network, T(0), &[FAST]) && has(&network, T(1), &[FAST, LARGE, SMALL]));
        Ok(())
    }

    #[test]
    fn a_pinned_network_never_runs_out_of_budget() -> Outcome {
        let caps = adapter(1000)?;
        let monitors = monitors()?;
        let solver = Solver {
            budget: 0,
            ..Solver::new(&caps, &monitors)
        };
        assert_eq!(solver.support(&paths(&[0, 1])?), Err(Error::Budget));
        let pinned = Network::desktops(&caps, &[(T(0), Some(FAST)), (T(1), Some(SMALL))])?;
        assert_eq!(solver.support(&pinned), Ok(()));
        Ok(())
    }
}
