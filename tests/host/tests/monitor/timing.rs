// SPDX-License-Identifier: GPL-2.0

//! The timing that a size and a rate stand for.

use proptest::prelude::*;
use vidpn_model::monitor::{signals, Blanking, Error, Request};
use vidpn_model::network::{Signal, Size, Standard};
use vidpn_model::standards::Tables;

fn signal(text: &str) -> Result<Signal, Error> {
    Request::parse(text)?.signal(&Tables)
}

fn hz(signal: &Signal) -> f64 {
    let pixels = f64::from(signal.horizontal.total) * f64::from(signal.vertical.total);
    f64::from(signal.clock_khz) * 1000.0 / pixels
}

fn assert_timings(expected: &[(&str, u32, u16, u16)]) {
    for &(text, clock_khz, across, down) in expected {
        let got = signal(text).unwrap();
        let got = (got.clock_khz, got.horizontal.total, got.vertical.total);
        assert_eq!(got, (clock_khz, across, down), "{text}");
    }
}

#[test]
fn cta_comes_first_with_its_fractional_twins() {
    assert_timings(&[
        ("1920x1080", 148_500, 2200, 1125),
        ("1920x1080@59.94", 148_352, 2200, 1125),
        ("1920x1080@119.88", 296_703, 2200, 1125),
        ("1920x1080@23.98", 74_176, 2750, 1125),
        ("3840x2160@60", 594_000, 4400, 2250),
        ("3840x2160@120", 1_188_000, 4400, 2250),
        ("640x480@59.94", 25_175, 800, 525),
        ("640x480@60", 25_200, 800, 525),
    ]);
}

#[test]
fn dmt_comes_next_and_reduced_if_it_has_both() {
    assert_timings(&[
        ("1024x768@60", 65_000, 1344, 806),
        ("1920x1200@60", 154_000, 2080, 1235),
        ("1920x1200@59.95", 154_000, 2080, 1235),
        ("1366x768@60", 72_000, 1500, 800),
    ]);
}

#[test]
fn the_rest_is_reduced_blanking() {
    assert_timings(&[
        ("2560x1440@60", 241_699, 2720, 1481),
        ("2560x1440@144", 604_362, 2720, 1543),
        ("1920x1080@60.01", 138_676, 2080, 1111),
    ]);
}

#[test]
fn a_mode_can_name_either_version_of_reduced_blanking_or_be_a_modeline() {
    assert_timings(&[
        ("3840x2160R@60", 533_250, 4000, 2222),
        ("2560x1440R@144", 604_250, 2720, 1543),
        ("3840x2160R2@120", 1_075_804, 3920, 2287),
        (
            "Modeline 297 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync",
            297_000,
            2200,
            1125,
        ),
    ]);
    let disordered = signal("Modeline 297 1920 2008 2052 1900 1080 1084 1089 1125 +hsync +vsync");
    assert!(matches!(disordered, Err(Error::Order(_))));
}

#[test]
fn on_displayport_a_plain_mode_has_reduced_blanking_where_that_is_slower() {
    let clocks = |link| {
        let list = signals(
            "3840x2160@60 640x480@60",
            Blanking::plain(link, None),
            &Tables,
        );
        Vec::from_iter(list.unwrap().iter().map(|signal| signal.clock_khz))
    };
    assert_eq!(clocks(Some(Standard::Dp12)), [533_280, 23_712]);
    assert_eq!(clocks(Some(Standard::Hdmi20)), [594_000, 25_200]);
    assert_eq!(clocks(None), [594_000, 25_200]);
}

#[test]
fn past_a_bound_the_message_gives_the_bound() {
    for (text, bound) in [
        ("0x600", "1x1 to 16384x16384"),
        ("16385x600", "1x1 to 16384x16384"),
        ("99999999999x600", "1x1 to 16384x16384"),
        ("800x600@2.999", "3 Hz to 1000 Hz"),
        ("800x600@99999999999", "3 Hz to 1000 Hz"),
        ("16384x16384@60", "at most 5000 MHz"),
    ] {
        let message = signal(text).unwrap_err().to_string();
        assert!(message.contains(bound), "{text}: {message}");
    }
}

#[test]
fn a_list_holds_256_modes_and_no_more() {
    let list = |count| (0..count).map(|n| format!("{}x600", 900 + n));
    let list = |count| list(count).collect::<Vec<_>>().join(" ");
    assert_eq!(
        signals(&list(256), Blanking::Usual, &Tables).unwrap().len(),
        256
    );
    assert_eq!(
        signals(&list(257), Blanking::Usual, &Tables),
        Err(Error::TooManyModes)
    );
}

#[test]
fn two_names_for_one_timing_are_refused() {
    let list = signals("1920x1200@60 1920x1200@59.95", Blanking::Usual, &Tables);
    assert!(matches!(list, Err(Error::Duplicate(_))));
}

#[test]
fn close_rates_get_timings_that_drm_tells_apart() {
    let list = signals("5120x1440@144 5120x1440@144.01", Blanking::Usual, &Tables).unwrap();
    assert_ne!(list[0].vertical, list[1].vertical);
    assert!((hz(&list[1]) - 144.01).abs() < 0.005);
}

proptest! {
    #[test]
    fn any_mode_keeps_its_size_and_rate(
        width in prop_oneof![1..64u32, 1..=16384u32],
        height in prop_oneof![1..64u32, 1..=16384u32],
        millihz in prop_oneof![Just(3_000), Just(1_000_000), 3_000..250_000u32],
    ) {
        let size = Size::new(width, height);
        match (Request { size, refresh_millihz: Some(millihz), blanking: Blanking::Usual }).signal(&Tables) {
            Ok(signal) => {
                prop_assert_eq!(signal.size(), size);
                prop_assert!(signal.horizontal.is_ordered() && signal.vertical.is_ordered());
                prop_assert!((hz(&signal) - f64::from(millihz) / 1000.0).abs() < 0.005);
                prop_assert!((3.0..=1000.0).contains(&hz(&signal)));
            }
            Err(Error::PixelClock(_, khz)) => prop_assert!(khz > 5_000_000),
            Err(error) => prop_assert!(false, "{error}"),
        }
    }
}
