// SPDX-License-Identifier: GPL-2.0

//! Modes as people type them.

use proptest::prelude::*;
use vidpn_model::monitor::{Blanking, Error, Request};
use vidpn_model::network::Size;

fn list(text: &str) -> Result<Vec<String>, Error> {
    let modes = Request::parse_list(text);
    modes.map(|mode| Ok(mode?.to_string())).collect()
}

#[test]
fn every_spelling_gives_the_same_mode() {
    for text in [
        "1920x1080@59.94",
        "1920×1080@59,94",
        "1920X1080@59.94HZ",
        " 1920 x 1080 @ 59.940 Hz\r\n",
        "1920*1080@59.93999",
    ] {
        let mode = Request::parse(text).unwrap();
        assert_eq!(mode.size, Size::new(1920, 1080), "{text}");
        assert_eq!(mode.refresh_millihz, Some(59_940), "{text}");
    }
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
fn a_comma_is_a_decimal_point_or_a_separator() {
    assert_eq!(
        list("800x600@59,94,640x480@60,1024x768; 1280x720@50 Hz\r\n").unwrap(),
        ["800x600@59.94", "640x480@60", "1024x768", "1280x720@50"]
    );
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
    fn one_mode_is_also_a_list_of_one(text in "[0-9]{0,12} ?[xX×][0-9]{0,5}[@0-9.,hHzé ]{0,9}") {
        let listed: Vec<_> = Request::parse_list(&text).collect();
        match Request::parse(&text) {
            Ok(mode) => prop_assert_eq!(listed, [Ok(mode)]),
            Err(error) => prop_assert!(matches!(error, Error::Syntax(_))),
        }
    }
}
