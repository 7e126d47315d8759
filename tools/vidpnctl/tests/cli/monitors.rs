// SPDX-License-Identifier: GPL-2.0

//! Tiles, frequency ranges, and the modes that DRM gets wrong or passes over.

use crate::{
    cases::{edids, monitors},
    *,
};

fn with_edids() -> Folder {
    let folder = Folder::new();
    for (name, bytes) in monitors::made_up_files() {
        folder.write(name, bytes);
    }
    folder
}

#[test]
fn made_up_monitors_get_the_right_answers() {
    let folder = with_edids();
    for case in monitors::cases() {
        folder.write("a.toml", &case.description);
        for (command, facts) in case.questions {
            let report = folder.run(&format!("--json {command} --file a.toml"));
            monitors::judge(command, facts, &report.json());
        }
    }
}

#[test]
fn the_hint_names_the_blanking_that_fits_and_its_heads_work() {
    for (standard, heads, hint) in [
        ("DP 1.4", "4K@120", "DP-1=3840x2160R2@120"),
        ("HDMI 2.0", "2560x1440@144", "HDMI-A-1=2560x1440R2@144"),
        ("HDMI 1.4", "1080p144", "HDMI-A-1=1920x1080R2@144"),
        ("HDMI 1.4", "2560x1080@100", "HDMI-A-1=2560x1080R@100"),
    ] {
        let check = |heads| run(&format!("check --standard '{standard}' {heads}"));
        let refused = check(heads);
        let line = format!("on a monitor that takes that: {hint}\n");
        assert!(refused.stdout.contains(&line), "{}", refused.stdout);
        assert_eq!(refused.status, 1);
        assert!(check(hint).stdout.starts_with(&format!("Works: {hint}\n")));
    }
}

#[test]
fn a_file_in_a_head_is_printed_as_that_file() {
    let folder = with_edids();
    let check = |heads| folder.run(&format!("check --standard 'HDMI 2.1' {heads}"));
    let refused = check("tv8k=8K@120").stdout;
    assert!(
        refused.contains("Nearest:  tv8k=3840x2160@60\n"),
        "{refused}"
    );
    assert_eq!(check("--edid tv8k tv8k=3840x2160@60").status, 0);
}

#[test]
fn show_gives_a_tiled_monitor_one_row_and_each_range_its_own() {
    let folder = with_edids();
    let lines = |description: String| {
        let shown = folder
            .write("a.toml", description)
            .run("show --file a.toml");
        let squeeze = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ");
        Vec::from_iter(shown.stdout.lines().map(squeeze))
    };
    let tiled = lines(monitors::tiled(""));
    let television = lines(monitors::television());
    for (shown, line) in [
        (
            &tiled,
            "DP-1 cable0 all Tiled 5K 600x340 mm (edid) 5120x2880@60 4",
        ),
        (&tiled, "DP-2 cable1 all (a tile of DP-1)"),
        (
            &television,
            "HDMI-A-1 EDID 1.3, CTA-861 24-120 Hz 30-255 kHz 1190 MHz",
        ),
        (
            &television,
            "HDMI-A-1 (with its modes) 24-120 Hz 30-270 kHz 1190 MHz 3840x2160",
        ),
    ] {
        assert!(shown.iter().any(|own| own == line), "{line} in {shown:#?}");
    }
}

#[test]
fn a_whole_mode_that_cannot_be_split_is_an_error() {
    let folder = with_edids();
    folder.write("a.toml", monitors::tiled(""));
    for (heads, message) in [
        ("DP-1=5K DP-2=off", "DP-2 is named twice"),
        (
            "DP-1=5K,source=0",
            "needs a head for each tile, at 2560x2880@60",
        ),
    ] {
        let run = folder.run(&format!("check --file a.toml {heads}"));
        run.assert_error(message);
    }
}

#[test]
fn displayid_gives_ranges_in_both_its_versions() {
    let first = [0, 0, 0, 0x5f, 0xea, 0, 30, 160, 80, 0, 48, 144, 15, 0, 0];
    let second = [0, 0, 0, 0xbf, 0x27, 0x09, 48, 0x68, 0x81];
    for (tag, payload, expected) in [
        (0x09, &first[..], json!([[48, 144], [30, 160], 600_000])),
        (0x25, &second, json!([[48, 360], null, 600_000])),
    ] {
        let description = b"name = 'a'\n[[targets]]\nedid = 'edid'";
        let edid = edids::panel_with_block(tag, 1, payload);
        let report = run_on(&[description, &edid], "--json show").json();
        let range = &report["adapters"][0]["targets"][0]["ranges"][0];
        let figures = ["refresh_hz", "line_rate_khz", "max_pixel_clock_khz"].map(|key| &range[key]);
        assert_eq!(
            (json!(figures), &range["descriptor"]),
            (expected, &json!(1))
        );
    }
}
