// SPDX-License-Identifier: GPL-2.0

//! Questions, as people type them, and their answers.

use crate::*;

#[test]
fn the_exit_status_is_yes_no_or_error() {
    let check = |heads: &str| run(&format!("check --file dock.toml {heads}"));
    assert_eq!(check("DP-1=2560x1440@144").status, 0);
    assert_eq!(check("DP-1=2560x1440@144 DP-2=off").status, 0);
    assert_eq!(check("DP-1=2560x1440@144 DP-2=any").status, 1);
    for (heads, message) in [
        ("DP-3=any", "only DP-1, DP-2"),
        ("DP-1", "expected CONNECTOR=MODE"),
        ("DP-1=fast", "expected a mode such as"),
        ("DP-1=any dp-1=off", "DP-1 is named twice"),
        ("DP-1=20000x1000", "16384x16384"),
        ("DP-1=640x480@5000", "1000 Hz"),
        ("DP-1=any,rotation=45", "expected 0, 90, 180, 270 or any"),
        ("DP-1=any,colour=red", "expected picture, scaling"),
        ("DP-1=any,source=2", "the adapter has 2"),
        ("DP-1=any,source=0 DP-2=any", "DP-2 needs a source too"),
        ("DP-1=any --device card0", "not both"),
    ] {
        check(heads).assert_error(message);
    }
}

#[test]
fn a_mode_may_be_typed_in_many_ways() {
    let description = b"name='a'\n[[targets]]\nmodes='1920x1080@60 1920x1080@59.94 640x480@73'";
    let meant = |typed: &str| {
        let report = run_on(&[description], &format!("--json check {typed}")).json();
        assert_eq!(report["notes"], json!([]), "{typed}");
        report["heads"][0]["pixel_clock_khz"].as_u64().unwrap()
    };
    for typed in [
        "1920x1080",
        "1920X1080@60",
        "1920×1080@60Hz",
        "1920x1080@60,00HZ",
    ] {
        assert_eq!(meant(&format!("virtual-1={typed}")), 148_500);
    }
    for typed in ["59.94", "59,94", "59.9", "59,94hz,BPC=8"] {
        assert_eq!(meant(&format!("VIRTUAL-1=1920x1080@{typed}")), 148_352);
    }
    assert_eq!(meant("Virtual-1=640x480@73"), 31_500);
}

#[test]
fn a_mode_that_the_monitor_lacks_is_judged_and_noted() {
    let forced = run("check --file dock.toml DP-1=1920x1080@60");
    assert_eq!(forced.status, 0);
    assert!(forced.stdout.contains("does not list 1920x1080@60"));
}

#[test]
fn the_nearest_line_is_a_command_that_works() {
    for (file, heads) in [
        ("dock", "DP-1=2560x1440@144 DP-2=2560x1440@144"),
        ("dock", "DP-1=2560x1440@100,bpc=10 DP-2=2560x1440@60,bpc=10"),
        (
            "dock",
            "DP-1=2560x1440@100,source=1 DP-2=2560x1440@100,source=1",
        ),
        (
            "three-monitors",
            "DP-1=3840x2160 DP-2=3840x2160 HDMI-A-1=any",
        ),
        ("slow-link", "DP-1=7680x4320"),
    ] {
        let no = run(&format!("check --file {file}.toml {heads}"));
        assert_eq!(no.status, 1, "{heads}");
        let (_, nearest) = no.stdout.split_once("Nearest:").unwrap();
        let nearest = nearest.lines().next().unwrap();
        assert_eq!(
            run(&format!("check --file {file}.toml {nearest}")).status,
            0,
            "{nearest}"
        );
    }
}

#[test]
fn mirroring_with_no_scaler_gives_the_sizes_that_both_show() {
    let laptop = fs::read_to_string(format!("{MANUAL}/examples/projector.toml")).unwrap();
    let mirror = "--json check eDP-1=2560x1600@120 HDMI-A-1=1920x1080@60,picture=2560x1600";
    assert_eq!(run_on(&[laptop.as_bytes()], mirror).status, 0);

    let report = run_on(
        &[laptop.replace("scalers = 1", "scalers = 0").as_bytes()],
        mirror,
    )
    .json();
    assert_eq!(report["reason"]["limit"], "scalers");
    assert_eq!(report["common_sizes"], json!(["1280x800"]));
}

#[test]
fn a_monitor_that_no_source_is_left_for_stays_dark_with_a_reason() {
    let description: &[u8] = b"name = 'a'\nsources = 1\ntargets = [{}, {}]";
    let recommended = run_on(&[description], "--json recommend");
    assert_eq!(recommended.status, 1);
    assert_eq!(
        texts(&recommended.json()["heads"], "connector"),
        ["Virtual-1"]
    );
    assert_eq!(recommended.json()["unlit"][0]["reason"]["limit"], "sources");

    assert!(run_on(&[description], "modes")
        .stdout
        .contains("Virtual-2=off"));
    assert_eq!(
        run_on(&[description], "modes --pin Virtual-2=off").status,
        0
    );
}

#[test]
fn open_choices_and_multisampling_are_enumerated_around_the_pivot() {
    let description: &[u8] = b"name = 'a'\nmultisampling = ['2x1', '4x2']\ntargets = [{}, {}]\n\
                               limits = { memory_mib = 20, scalers = 0 }";
    let pins = "--json modes --pin Virtual-1=1920x1080 Virtual-2=640x480,scaling=any,rotation=any";
    let report = run_on(
        &[description],
        &format!("{pins} --pivot rotation:Virtual-2"),
    )
    .json();
    let [first, second] = [0, 1].map(|n| &report["connectors"][n]);
    assert_eq!(
        first["multisampling"],
        json!([{"samples": 2, "quality_levels": 1}])
    );
    assert_eq!(second["scalings"][0], "identity");
    assert_eq!(second["rotations"], json!([]));
}

#[test]
fn the_largest_adapter_is_answered_whole() {
    let modes: Vec<_> = (0..256).map(|n| format!("{}x768@60", 1000 + n)).collect();
    let target = format!("[[targets]]\nmodes = {modes:?}\n");
    let description = format!("name = 'a'\n{}", target.repeat(16));
    let report = run_on(&[description.as_bytes()], "--json modes").json();
    assert_eq!(texts(&report["connectors"], "connector").len(), 16);
    assert_eq!(texts(&report["connectors"][15]["modes"], "mode").len(), 256);
}

#[test]
fn completions_and_manual_pages_cover_the_commands() {
    let directory = tempfile::tempdir().unwrap();
    assert!(run("completions bash").stdout.contains("--pivot"));
    assert_eq!(run_in(directory.path(), "manpages .").status, 0);
    let page = fs::read_to_string(directory.path().join("vidpnctl-plug.1")).unwrap();
    assert!(page.contains("2556x1179@120"));
}
