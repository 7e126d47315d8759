// SPDX-License-Identifier: GPL-2.0

//! The one form in which the driver takes a mode.

use proptest::prelude::*;
use vidpn_model::monitor::{Blanking, Error, Request};
use vidpn_model::network::Size;

fn list(text: &str) -> Result<Vec<String>, Error> {
    let modes = Request::parse_list(text);
    modes.map(|mode| Ok(mode?.to_string())).collect()
}

#[test]
fn a_rate_has_up_to_three_decimals() {
    for (rate, millihz) in [
        ("60", 60_000),
        ("59.9", 59_900),
        ("59.94", 59_940),
        ("59.940", 59_940),
    ] {
        let mode = Request::parse(&format!("1920x1080@{rate}")).unwrap();
        assert_eq!(mode.size, Size::new(1920, 1080), "{rate}");
        assert_eq!(mode.refresh_millihz, Some(millihz), "{rate}");
    }
}

#[test]
fn a_list_has_white_space_between_its_modes_and_a_line_for_each_modeline() {
    let modeline = "Modeline 297.000 1920 2008 2052 2200 1080 1084 1089 1125 +hsync -vsync";
    assert_eq!(
        list(&format!(
            "800x600@59.94  640x480\n\n{modeline}\n1280x720R2@50\n"
        ))
        .unwrap(),
        ["800x600@59.94", "640x480", modeline, "1280x720R2@50"]
    );
    assert!(matches!(list("800x600,640x480"), Err(Error::Syntax(_))));
}

#[test]
fn what_is_not_a_mode_is_quoted_in_the_error() {
    for text in [
        "",
        "1920",
        "1920x",
        "1920x1080@",
        "1920x1080i",
        "1920x1080@60fps",
        "1920x1080@-60",
        "1920x1080@60.",
        "1920x1080 60",
        "800x600 640x480",
        "1920×1080",
        "1920X1080",
        "1920*1080",
        "1920 x 1080",
        "1920x1080r",
        "1920x1080@59,94",
        "1920x1080@60Hz",
        "1920x1080@59.93999",
    ] {
        let message = Request::parse(text).unwrap_err().to_string();
        assert!(message.ends_with(&format!("not \"{text}\"")), "{message}");
    }
}

#[test]
fn an_error_carries_no_control_characters() {
    let message = Request::parse("\x1b[2J\n").unwrap_err().to_string();
    assert!(!message.chars().any(char::is_control), "{message:?}");
}

#[test]
fn a_mistake_in_a_list_is_not_skipped() {
    assert!(matches!(list("800x600 big 640x480"), Err(Error::Syntax(_))));
}

proptest! {
    #[test]
    fn a_printed_mode_reads_back(width: u32, height: u32, refresh_millihz: Option<u32>, kind in 0..3usize) {
        let blanking = [Blanking::Usual, Blanking::Reduced, Blanking::Reduced2][kind];
        let mode = Request { size: Size::new(width, height), refresh_millihz, blanking };
        prop_assert_eq!(Request::parse(&mode.to_string()), Ok(mode));
    }

    #[test]
    fn one_mode_is_also_a_list_of_one(text in "[0-9]{0,12}[x×][0-9]{0,5}[@0-9.,Ré ]{0,9}") {
        let listed: Vec<_> = Request::parse_list(&text).collect();
        match Request::parse(&text) {
            Ok(mode) => prop_assert_eq!(listed, [Ok(mode)]),
            Err(error) => prop_assert!(matches!(error, Error::Syntax(_))),
        }
    }
}
