// SPDX-License-Identifier: GPL-2.0

//! Links by their standard, from a file and on the command line.

use crate::{
    cases::links::{files, CASES},
    *,
};

fn with_edids() -> Folder {
    let folder = Folder::new();
    for (name, edid) in files() {
        folder.write(name, edid);
    }
    folder
}

#[test]
fn real_links_get_the_right_answers() {
    let folder = with_edids();
    for case in CASES {
        let heads = case.heads.replace(';', " ");
        for driver in case.drivers {
            let report = folder
                .write("a.toml", case.description(driver))
                .run(&format!("--json check --file a.toml {heads}"));
            case.judge(driver, &report.json());
        }
    }
}

#[test]
fn a_key_of_the_file_beats_the_preset() {
    let ask = |keys: &str| {
        let target = "[[targets]]\ntype = 'HDMI'\nstandard = 'HDMI 2.1'\nmodes = '4K@120'";
        let text = format!("name = 'a'\n{keys}\n{target}");
        run_on(&[text.as_bytes()], "check HDMI-A-1=4K@120")
    };
    assert_eq!(ask("driver = 'AMDGPU'").status, 1);
    assert_eq!(ask("frl = true\ndriver = 'amdgpu'").status, 0);
    assert_eq!(ask("driver = 'amdgpu'\nfrl = true").status, 0);
    for (keys, message) in [
        (
            "driver = 'nvidia'",
            ":2: driver: expected one of i915, xe, amdgpu, nouveau",
        ),
        (
            "hdmi_fallbacks = ['dsc', '4:1:1']",
            ":2: hdmi_fallbacks: expected some of 6bpc",
        ),
        (
            "[[targets]]\nlanes = 2",
            ":3: lanes: expected a standard of DisplayPort",
        ),
        (
            "[[targets]]\nmax_frl_gbps = 24",
            ":3: max_frl_gbps: expected a standard of HDMI",
        ),
    ] {
        ask(keys).assert_error(message);
    }
}

#[test]
fn a_mode_that_needs_420_is_refused_where_that_cannot_be_sent() {
    let folder = with_edids();
    for (driver, socket, status) in [("i915", true, 0), ("i915", false, 1), ("nouveau", true, 1)] {
        let target =
            format!("type = 'HDMI'\nstandard = 'HDMI 2.0'\nedid = 'tv420'\nycbcr420 = {socket}");
        let text = format!("name = 'a'\ndriver = '{driver}'\n[[targets]]\n{target}");
        let answer = folder
            .write("a.toml", text)
            .run("check --file a.toml HDMI-A-1=4K@60");
        assert_eq!(answer.status, status);
        assert_eq!(
            answer.stdout.contains("needs the mode as 4:2:0"),
            status == 1
        );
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
        ("'HDMI 2.0' tv=4K@60,bpc=10", 0, "10 bits 4:2:2"),
        ("'HDMI 2.0' tv=4K@120", 0, "8 bits 4:2:0"),
        ("'HDMI 2.1' tv=4K@120,bpc=12", 0, "12 bits 4:2:2"),
        ("'HDMI 2.1' --dsc 8K@60,bpc=12", 0, "12 bits with DSC"),
        // This television decompresses 10 bits at most.
        ("'HDMI 2.1' --dsc tv=4K@120,bpc=12", 0, "12 bits 4:2:2"),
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

#[test]
fn amdgpu_keeps_the_depth_of_each_monitor_on_a_dock() {
    let folder = with_edids();
    let ask = |link: &str, keys: &str, question: &str| {
        let target = format!("[[targets]]\ntype = 'DP'\nlink = 'a'\n{keys}\n");
        let text = format!("name = 'a'\n[links.a]\nstandard = 'DP 1.4'\n{link}\n{target}{target}");
        let command = format!("--json {question} --driver amdgpu --file a.toml");
        folder.write("a.toml", text).run(&command).json()
    };
    let depths = |reply: Json| {
        assert_eq!(reply["verdict"], "yes", "{reply}");
        let heads = reply["heads"].as_array().unwrap().iter();
        Vec::from_iter(heads.map(|head| head["encoding"]["bpc"].as_u64().unwrap()))
    };
    let deep = "hdr = true\nmodes = '2560x1440@120 2560x1440@60 3840x2160R2@120'";
    let two = "check DP-1=1440p120 DP-2=1440p120";
    let refused = ask("", deep, two);
    assert_eq!(
        [&refused["reason"]["needed"], &refused["fits_with"]],
        [&json!(76), &json!("8 bits")]
    );
    assert!(refused["reason"]["message"]
        .as_str()
        .unwrap()
        .ends_with("fits at 8 bits"));
    for heads in [&refused["nearest"], &ask("", deep, "recommend")["heads"]] {
        assert_eq!(
            texts(heads, "head"),
            ["DP-1=2560x1440@120", "DP-2=2560x1440@60"]
        );
    }
    let listed = ask("", deep, "modes DP-1=1440p120");
    let modes = listed["connectors"][1]["modes"].as_array().unwrap().iter();
    let working = modes.filter(|mode| mode["works"] == true);
    assert_eq!(
        Vec::from_iter(working.map(|mode| &mode["mode"])),
        ["2560x1440@60"]
    );

    assert_eq!(depths(ask("dsc = true", deep, two)), [10, 10]);
    assert_eq!(
        depths(ask("", &format!("max_bpc = 8\n{deep}"), two)),
        [8, 8]
    );
    assert_eq!(depths(ask("", "modes = '2560x1440@120'", two)), [8, 8]);
    assert_eq!(
        depths(ask(
            "",
            deep,
            "check DP-1=1440p120,bpc=8 DP-2=1440p120,bpc=8"
        )),
        [8, 8]
    );
    // A mode that has no room for 10 bits even alone gives them up.
    assert_eq!(depths(ask("", deep, "check DP-1=3840x2160R2@100")), [8]);
}
