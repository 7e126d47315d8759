// SPDX-License-Identifier: GPL-2.0

//! Modes, sizes and standards as spec sheets and other tools have them.

use crate::*;

const AXES: &str = "1920 2008 2052 2200 1080 1084 1089 1125";

fn show(keys: &str) -> Run {
    let description = format!("name = 'a'\n[[targets]]\n{keys}");
    run_on(&[description.as_bytes()], "--json show")
}

fn show_modes(modes: &str) -> Run {
    show(&format!("modes = '''{modes}'''"))
}

#[test]
fn a_pasted_list_gives_its_modes_with_the_favourite_first() {
    let (fhd, hd) = ("1920x1080@60", "1280x720@60");
    let modetest =
        format!("720p\n  #0 1920x1080 50.00 {AXES} 123750 flags: phsync, pvsync; type: driver");
    let xorg = format!(
        "(II) Modeline \"1920x1080i\"x60.0 74.25 {AXES} interlace +hsync +vsync (33.8 kHz e)\n\
         (II) Modeline \"1920x1080\"x60.0 148,50 {AXES} +hsync +vsync (67.5 kHz eP)"
    );
    #[rustfmt::skip]
    let cases: &[(&str, &[&str])] = &[
        ("1280x720 px, 60.000000 Hz\n1920x1080 px, 60.000000 Hz (preferred, current)", &[fhd, hd]),
        ("1280x720 60.00*\n1920x1080 60.00 +  50.00", &[fhd, hd, "1920x1080@50"]),
        ("Screen 0: minimum 8 x 8\nDP-1 connected 1920x1080+0+0\n  1920x1080 60.00*+\nDP-2 disconnected", &[fhd]),
        ("1080p60,720p60", &[fhd, hd]),
        ("1080p59,94,720p", &["1920x1080@59.94", hd]),
        ("Modes \"1920x1080\" \"1280x720\"", &[fhd, hd]),
        ("- 1080p 60fps\n- 720p", &[fhd, hd]),
        ("3840x2160 (4K) 120 Hz", &["3840x2160@120"]),
        ("4K UHD 30Hz", &["3840x2160@30"]),
        ("8K UHD 30Hz", &["7680x4320@30"]),
        ("4K (4096x2160) @ 30Hz", &["4096x2160@30"]),
        ("2560x1440 (2K) 144Hz", &["2560x1440@144"]),
        ("3200x1800 (QHD+)", &["3200x1800@60"]),
        ("1920x1080R2 120", &["1920x1080@120"]),
        (&modetest, &[hd, "1920x1080@50"]),
        (&xorg, &[fhd]),
    ];
    for (list, expected) in cases {
        let shown = show_modes(list).json();
        let modes = &shown["adapters"][0]["targets"][0]["modes"];
        assert_eq!(&texts(modes, "mode"), expected, "{list}");
        assert_eq!(modes[0]["preferred"], true, "{list}");
    }
    let rates = show_modes("1920x1080 240 144 120 100 85 75 60 50 30").json();
    assert_eq!(
        rates["adapters"][0]["targets"][0]["modes"][8]["mode"],
        "1920x1080@30"
    );
}

#[test]
fn a_mode_that_could_mean_another_is_refused() {
    for (list, message) in [
        ("1920x1080R24", "not \"1920x1080R24\""),
        ("1920x1080-24", "not \"1920x1080-24\""),
        ("QHD+", "QHD+ stands for several sizes"),
        ("480p@60", "480P stands for several sizes"),
        (
            "1920x1080 (0x48) 148.500MHz +HSync +VSync\n  h: width  1920 start 2008",
            "give those of `xrandr --verbose` as the EDID",
        ),
        ("HD+@60", "HD+ stands for several sizes"),
        (
            &format!("1920x1080 60 {AXES} flags: phsync"),
            "a clock before \"flags:\"",
        ),
        (
            "DP-1 connected\n 1080p\nDP-2 connected\n 720p",
            "not those of DP-1 and DP-2",
        ),
    ] {
        show_modes(list).assert_error(message);
    }
}

#[test]
fn a_screens_size_may_have_its_unit() {
    for size in ["1210 x 680 mm", "1210mm x 680mm"] {
        let shown = show(&format!("size_mm = '{size}'")).json();
        assert_eq!(shown["adapters"][0]["targets"][0]["size_mm"], "1210x680");
    }
}

#[test]
fn a_standard_may_be_named_as_a_spec_sheet_has_it() {
    for (name, standard) in [("DisplayPort 1.3", "HBR3"), ("hdmi2", "HDMI 2.0")] {
        let shown = run(&format!("--json check --standard '{name}' 1080p")).json();
        assert_eq!(shown["device"], standard);
    }
    run("check --standard 'Thunderbolt 4' 4K").assert_error("Thunderbolt 4 carries DisplayPort");
}
