// SPDX-License-Identifier: GPL-2.0

//! The rules of topologies, mode sets and monitors.

#[cfg_attr(
    CONFIG_DRM_VIDPN_KUNIT_TEST,
    kernel::macros::kunit_tests(vidpn_network)
)]
mod cases {
    use crate::network::tests::*;

    #[test]
    fn a_target_is_in_one_path_and_a_source_in_many() -> Outcome {
        let mut network = paths(&[0, 0])?;
        assert_eq!(network.targets_of(S(0)), Set::of(&[T(0), T(1)]));
        let result = network.add_path(Path::new(S(1), T(0)));
        assert_eq!(limit(result), Some(Limit::TargetInUse));
        assert_eq!(network, paths(&[0, 0])?);
        Ok(())
    }

    #[test]
    fn ids_beyond_the_bounds_are_an_invalid_topology() {
        let mut network = Network::new();
        let result = network.add_path(Path::new(S(16), T(0)));
        assert_eq!(limit(result), Some(Limit::Source));
        let result = network.add_path(Path::new(S(0), T(16)));
        assert_eq!(limit(result), Some(Limit::Target));
        assert!(Limit::Source.is_topology() && !Limit::PixelClock.is_topology());
    }

    #[test]
    fn importance_is_unique_unless_unset() -> Outcome {
        let important = |target| Path {
            importance: 1,
            ..Path::new(S(0), target)
        };
        let mut network = paths(&[0, 0])?;
        network.add_path(important(T(2)))?;
        let result = network.add_path(important(T(3)));
        assert_eq!(limit(result), Some(Limit::Importance));
        Ok(())
    }

    #[test]
    fn a_source_goes_with_its_paths() -> Outcome {
        let mut network = paths(&[0, 1, 1])?;
        network.remove_source(S(1));
        assert_eq!(network, paths(&[0])?);
        assert_eq!(limit(network.pin_target(T(1), LARGE)), Some(Limit::NoPath));
        let result = network.pin_format(S(1), Format::Rgb565);
        assert_eq!(limit(result), Some(Limit::IdleSource));
        Ok(())
    }

    #[test]
    fn desktops_are_routed_around_each_other() -> Outcome {
        let mut caps = adapter(1000)?;
        caps.targets[1].sources = Set::of(&[S(0)]);
        let heads = [(T(0), None), (T(1), None)];
        let network = Network::desktops(&caps, &heads)?;
        assert!(network.paths().map(|path| path.source).eq([S(1), S(0)]));
        caps.sources = 1;
        let result = Network::desktops(&caps, &heads);
        assert_eq!(limit(result), Some(Limit::Sources));
        Ok(())
    }

    #[test]
    fn an_assigned_set_replaces_the_old_and_keeps_the_pin() -> Outcome {
        let mut network = paths(&[0])?;
        assert_eq!(network.assign_target(set_of(T(0), &[FAST, LARGE])?), Ok(()));
        network.pin_target(T(0), LARGE)?;
        assert_eq!(
            network.assign_target(set_of(T(0), &[LARGE, SMALL])?),
            Ok(())
        );
        assert!(has(&network, T(0), &[LARGE, SMALL]));
        assert_eq!(network.signal(T(0)), Some(LARGE));
        Ok(())
    }

    #[test]
    fn a_set_has_each_mode_once_and_room_for_a_monitor_and_a_pin() -> Outcome {
        let mut set = set_of(T(0), &[SMALL, SMALL])?;
        (1..=256).try_for_each(|hz| set.add(signal(8, 8, hz)))?;
        assert_eq!(set.add(LARGE), Err(SetError::Full));
        assert_eq!(set.iter().count(), 257);
        Ok(())
    }

    #[test]
    fn a_pinned_mode_is_a_member_even_of_a_removed_set() -> Outcome {
        let mut network = paths(&[0])?;
        assert_eq!(network.assign_target(set_of(T(0), &[LARGE])?), Ok(()));
        assert_eq!(network.pin(T(0)), None);
        network.pin_target(T(0), SMALL)?;
        assert!(has(&network, T(0), &[LARGE, SMALL]));
        network.remove_set(T(0));
        assert!(has(&network, T(0), &[SMALL]));
        Ok(())
    }

    #[test]
    fn a_set_for_a_bad_id_comes_back() -> Outcome {
        let result = paths(&[0])?.assign_target(set_of(T(16), &[LARGE])?);
        assert_eq!(result, Err(AssignError::NoOwner(set_of(T(16), &[LARGE])?)));
        Ok(())
    }

    #[test]
    fn a_faulty_set_is_consumed_and_the_old_one_stays() -> Outcome {
        let mut network = paths(&[0])?;
        network.pin_target(T(0), LARGE)?;
        for (set, error) in [
            (set_of(T(0), &[])?, SetError::Empty),
            (set_of(T(0), &[SMALL])?, SetError::PinMustRemain),
        ] {
            let result = network.assign_target(set);
            assert_eq!(result, Err(AssignError::Rejected(error)));
            assert!(has(&network, T(0), &[LARGE]));
        }
        Ok(())
    }

    #[test]
    fn source_sets_follow_the_same_rules() -> Outcome {
        let deep = SourceMode::desktop(LARGE.size());
        let shallow = SourceMode {
            format: Format::Rgb565,
            ..deep
        };
        let mut network = paths(&[0])?;
        assert_eq!(
            network.assign_source(set_of(S(0), &[deep, shallow])?),
            Ok(())
        );
        network.pin_source(S(0), shallow)?;
        let rejected = AssignError::Rejected(SetError::PinMustRemain);
        assert_eq!(network.assign_source(set_of(S(0), &[deep])?), Err(rejected));
        let returned = AssignError::NoOwner(set_of(S(1), &[deep])?);
        assert_eq!(network.assign_source(set_of(S(1), &[deep])?), Err(returned));
        let set = network.source_modes(S(0)).ok_or(Failed)?;
        assert!(set.iter().eq([deep, shallow]));
        Ok(())
    }

    #[test]
    fn a_signal_gives_the_rate_of_its_vertical_blanks() {
        let rate = |interlaced, double_scan| {
            Signal {
                interlaced,
                double_scan,
                ..LARGE
            }
            .refresh_millihz()
        };
        assert_eq!(rate(false, false), 60_000);
        assert_eq!(rate(true, false), 120_000);
        assert_eq!(rate(false, true), 30_000);
        assert_eq!(LARGE.line_rate_hz(), 60_000);
        assert_eq!(Signal::default().refresh_millihz(), 0);
    }

    #[test]
    fn a_monitor_refuses_bad_and_duplicate_modes() -> Outcome {
        let [mut monitor, _] = monitors()?;
        let wide = signal(901, 600, 60);
        let still = signal(800, 600, 0);
        assert_eq!(monitor.add(wide, true), Err(MonitorError::Region(wide)));
        let result = monitor.add(still, true);
        assert_eq!(result, Err(MonitorError::Frequency(still)));
        let result = monitor.add(LARGE, true);
        assert_eq!(result, Err(MonitorError::Duplicate(LARGE)));
        assert_eq!(monitor.preferred(), Some(FAST));
        (3..256).try_for_each(|hz| monitor.add(signal(8, 8, hz), false))?;
        let result = monitor.add(signal(9, 9, 9), false);
        assert_eq!(result, Err(MonitorError::TooMany));
        Ok(())
    }

    #[test]
    fn the_last_mode_added_as_preferred_is_preferred() -> Outcome {
        let mut monitor = Monitor::new(T(0), &[])?;
        monitor.add(SMALL, false)?;
        assert_eq!(monitor.preferred(), None);
        monitor.add(FAST, true)?;
        monitor.add(LARGE, true)?;
        assert_eq!(monitor.preferred(), Some(LARGE));
        Ok(())
    }

    #[test]
    fn an_aspect_preserving_fit_leaves_bars_on_one_axis() {
        let fit =
            |width, height| Scaling::Aspect.apply(Size::new(width, height), Size::new(1920, 1080));
        assert_eq!(fit(2560, 1600), Some(Size::new(1728, 1080)));
        assert_eq!(fit(640, 240), Some(Size::new(1920, 720)));
        assert_eq!(fit(1280, 720), Some(Size::new(1920, 1080)));
        assert_eq!(fit(0, 0), None);
    }

    #[test]
    fn capabilities_are_held_to_their_bounds() -> Outcome {
        let mut caps = adapter(1000)?;
        assert_eq!(caps.validate(), Ok(()));
        caps.targets[1].link = Some(LinkId(0));
        assert_eq!(
            caps.validate(),
            Err(CapabilityError::NoSuchLink {
                target: T(1),
                link: LinkId(0)
            })
        );
        caps.targets[0].sources = Set::of(&[S(2)]);
        let result = caps.validate();
        assert_eq!(result, Err(CapabilityError::Unreachable { target: T(0) }));
        caps.sources = 16;
        caps.cursor = Some(Size::new(64, 64));
        caps.overlays = 1;
        let error = CapabilityError::OutOfRange {
            key: "overlays",
            value: 1,
            min: 0,
            max: 0,
        };
        assert_eq!(caps.validate(), Err(error));
        Ok(())
    }
}
