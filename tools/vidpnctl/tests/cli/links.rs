// SPDX-License-Identifier: GPL-2.0

//! Links by their standard, from a file and on the command line.

use crate::{
    cases::{edids, links::CASES},
    *,
};

fn with_edids() -> Folder {
    let folder = Folder::new();
    folder
        .write("4k144", edids::monitor_4k144())
        .write("tv420", edids::tv_420())
        .write("tv", edids::tv_hdr());
    folder
}

#[test]
fn real_links_get_the_right_answers() {
    let folder = with_edids();
    for case in CASES {
        let heads = case.heads.replace(';', " ");
        let report = folder
            .write("a.toml", case.description())
            .run(&format!("--json check --file a.toml {heads}"));
        case.judge(&report.json());
    }
}

#[test]
fn one_line_asks_with_no_file() {
    let folder = with_edids();
    for (question, status, words) in [
        (
            "'DP 1.4' 4K@60 4K@60",
            1,
            "64 needed, 63 available (DP-1 32, DP-2 32); fits with DSC",
        ),
        ("dp1.4 --dsc 4K@60 4K@60", 0, "8 bits with DSC"),
        (
            "'DisplayPort 1.2' 4K60 1920x1200",
            0,
            "Works: DP-1=3840x2160@60 DP-2=1920x1200@59.95",
        ),
        ("HBR3 --lanes 2 4K@60,bpc=10", 1, "fits at 8 bits"),
        ("'HDMI 1.4' tv420=4K@60", 0, "8 bits 4:2:0"),
        ("'HDMI 1.4' 4K@60", 1, "fits as 4:2:0"),
        ("'HDMI 2.0' tv=4K@60,bpc=10", 0, "10 bits 4:2:0"),
        ("'HDMI 2.0' tv=4K@120", 0, "8 bits 4:2:0"),
        ("'HDMI 2.1' tv=4K@120,bpc=12", 1, "fits at 8 bits"),
        ("'HDMI 2.1' --dsc tv=4K@120,bpc=12", 0, "12 bits with DSC"),
        ("'DP 1.4' 4k144", 1, "fits with DSC"),
        (
            "'DP 1.2' 1440p100 'Modeline 297 1920 2008 2052 2200 1080 1084 1089 1125'",
            1,
            "fits with reduced blanking",
        ),
    ] {
        let answer = folder.run(&format!("check --standard {question}"));
        assert!(
            answer.stdout.contains(words),
            "{question}: {}{}",
            answer.stdout,
            answer.stderr
        );
        assert_eq!(answer.status, status, "{question}");
    }
    let recommended = folder
        .run("--json recommend --standard 'DP 1.2' --edid 4k144 --edid tv420")
        .json();
    assert_eq!(texts(&recommended["heads"], "connector"), ["DP-1", "DP-2"]);
}

#[test]
fn a_mistake_in_a_question_is_named() {
    for (question, message) in [
        ("--standard USB 4K", "expected one of DP 1.2"),
        ("--standard HBR --lanes 3 4K", "--lanes: expected 1, 2 or 4"),
        ("--standard 'HDMI 2.0' 4K 4K", "HDMI has no MST"),
        ("--standard HBR gone.bin", "there is no file of that name"),
        ("--standard HBR gone=4K", "there is no file gone"),
        (
            "--standard HBR 4K60,1080p60",
            "expected one mode, not the 2",
        ),
        ("--file dock.toml 4K", "a mode alone needs --standard"),
    ] {
        run(&format!("check {question}")).assert_error(message);
    }
}

#[test]
fn of_several_matching_modes_one_that_works_is_named() {
    let answer = with_edids()
        .run("--json check --standard HBR3 --lanes 2 4k144=4K@60")
        .json();
    assert_eq!(
        (&answer["works"], &answer["heads"][0]["pixel_clock_khz"]),
        (&json!(true), &json!(533_250))
    );
}

#[test]
fn a_mode_beside_an_edid_is_not_answered_for_a_made_up_monitor() {
    let folder = with_edids();
    let ask = |heads: &str| folder.run(&format!("check --standard HBR3 --edid tv420 {heads}"));
    ask("1080p").assert_error("write DP-1=MODE");
    assert!(ask("DP-1=1080p60 720p")
        .stdout
        .starts_with("Works: DP-1=1920x1080@60 DP-2=1280x720@60"));
}
