// SPDX-License-Identifier: GPL-2.0

//! What a question is put to, and which drivers would answer otherwise.

use crate::{cases::edids, unknowns::listing, *};

const DRIVERS: [&str; 4] = ["i915", "xe", "amdgpu", "nouveau"];

#[test]
fn the_line_on_each_driver_is_what_that_driver_answers() {
    for (question, verdict, differing) in [
        ("'DP 1.4' 4K@60 4K@60", "no", &DRIVERS[..2]),
        ("'DP 1.2' 3440x1440@144", "no", &DRIVERS),
        ("'HDMI 2.1' 4K@120", "yes", &DRIVERS),
        ("'DP 1.4' --dsc 4K@60 4K@60", "yes", &DRIVERS[3..]),
        ("'DP 1.4' 4K@60", "yes", &[]),
    ] {
        let ask = |options: &str| run(&format!("--json check {options} -s {question}")).json();
        let reply = ask("");
        assert_eq!(reply["verdict"], verdict, "{question}");
        assert_eq!(texts(&reply["drivers"], "driver"), differing, "{question}");
        for driver in DRIVERS {
            let own = ask(&format!("--driver {}", driver.to_uppercase()));
            assert_eq!(own["verdict"] != verdict, differing.contains(&driver));
            assert_eq!(
                [&own["driver"], &own["drivers"]],
                [&json!(driver), &json!([])]
            );
        }
    }
    for (command, line) in [
        ("check", "i915 and xe say yes (DP-2 at 6 bits)"),
        (
            "recommend",
            "i915 and xe say DP-1=3840x2160@60 DP-2=3840x2160@60 (DP-2 at 6 bits)",
        ),
        (
            "modes DP-3=4K@30",
            "i915 and xe say yes to DP-1=3840x2160@60",
        ),
    ] {
        let (command, more) = command.split_once(' ').unwrap_or((command, ""));
        let text = run(&format!("{command} -s 'DP 1.4' 4K@60 4K@60 {more}")).stdout;
        assert!(text.contains(line), "{text}");
    }
    run("check --driver radeon -s HBR3 4K").assert_error("i915, xe, amdgpu, nouveau");
}

#[test]
fn the_option_beats_a_descriptions_driver() {
    let target = "[[targets]]\nlink = 'a'\nmodes = '4K@60'\n";
    let text =
        format!("name = 'a'\ndriver = 'i915'\nlinks.a.standard = 'DP 1.4'\n{target}{target}");
    let ask = |options| {
        let question = format!("--json check {options} Virtual-1=4K@60 Virtual-2=4K@60");
        let reply = run_on(&[text.as_bytes()], &question).json();
        json!([reply["driver"], reply["verdict"], reply["drivers"]])
    };
    assert_eq!(ask(""), json!(["i915", "yes", []]));
    assert_eq!(ask("--driver amdgpu"), json!(["amdgpu", "no", []]));
}

#[test]
fn modes_and_recommend_take_heads_and_monitors() {
    let recommended = |question: &str| {
        let reply = run(&format!("--json recommend {question}")).json();
        assert_eq!(reply["verdict"], "yes", "{question}");
        texts(&reply["heads"], "mode").join(" ")
    };
    for (question, modes) in [
        ("-s 'DP 1.4' 4K@60 4K@60", "3840x2160@60 3840x2160@30"),
        ("-s 'DP 1.4' 4K@60 DP-2=4K@60", "3840x2160@30 3840x2160@60"),
        (
            "-s 'DP 1.4' 4K@60,bpc=12 4K@60",
            "3840x2160@30 3840x2160@60",
        ),
        (
            "-f dock.toml DP-2=2560x1440@100",
            "2560x1440@60 2560x1440@100",
        ),
        ("dock.toml DP-1=off", "2560x1440@144"),
        // The two open monitors share what is left, and the first does not take it all.
        (
            "-s 'DP 1.4' 1440p144 1440p144 DP-3=1080p60",
            "2560x1440@100 2560x1440@100 1920x1080@60",
        ),
    ] {
        assert_eq!(recommended(question), modes, "{question}");
    }
    assert_eq!(run("recommend dock.toml DP-1=2560x1440@144").status, 1);

    run("recommend gone.txt").assert_error("there is no file gone.txt");
    let preferred = run("check dock.toml").stdout;
    assert!(preferred.starts_with("No: DP-1=2560x1440@144 DP-2=2560x1440@144\n"));

    let pinned = run("modes --file dock.toml --pin DP-1=2560x1440@100").stdout;
    assert_eq!(run("modes dock.toml DP-1=2560x1440@100").stdout, pinned);
    let open = run("--json modes -s 'DP 1.2' 4K@120").json();
    let modes = &open["connectors"][0]["modes"];
    assert_eq!(texts(modes, "verdict"), ["no", "no", "yes", "yes"]);
    assert_eq!(run("modes -s 'DP 1.2' --pin 4K@120").status, 1);
}

#[test]
fn recommend_says_no_while_a_monitor_stays_dark() {
    let description: &[u8] = b"name = 'a'\nsources = 1\ntargets = [{}, {}]";
    let text = run_on(&[description], "recommend").stdout;
    assert!(text.starts_with("No: not every monitor can be lit\n"));
    assert!(text.contains("Virtual-2 stays dark: ") && text.contains(" Virtual-2=off\n"));
    assert!(!text.contains("Works"));
    assert_eq!(
        run_on(&[description], "--json recommend").json()["works"],
        false
    );
}

#[test]
fn a_question_may_be_about_a_machine_a_listing_or_standard_input() {
    let folder = Folder::new();
    let tv = edids::tv_hdr();
    folder
        .write("drm/card0-HDMI-A-1/status", "connected\n")
        .write("drm/card0-HDMI-A-1/edid", &tv)
        .write("list", listing(&["HDMI-A-1"], &tv))
        .write("tv", &tv);
    folder.write("desk.toml", folder.run("describe --sysfs drm").stdout);
    let ask = |arguments: &str, input: &str| {
        let input = fs::File::open(folder.0.path().join(input)).unwrap();
        let output = command(folder.0.path(), &format!("--json {arguments}"))
            .stdin(input)
            .output();
        let mut reply: Json = serde_json::from_slice(&output.unwrap().stdout).expect(arguments);
        reply["device"].take();
        reply
    };
    for (command, heads) in [
        ("check", "HDMI-A-1=4K@120"),
        ("modes", ""),
        ("recommend", ""),
    ] {
        let expected = ask(&format!("{command} --file desk.toml {heads}"), "tv");
        assert!(expected.to_string().contains("HDMI 1.4"), "{expected}");
        for (subject, input) in [
            ("--sysfs drm", "tv"),
            ("list", "tv"),
            ("-", "list"),
            ("-", "desk.toml"),
            ("--file -", "desk.toml"),
        ] {
            let reply = ask(&format!("{command} {subject} {heads}"), input);
            assert_eq!(reply, expected, "{command} {subject} <{input}");
        }
        let question = format!("{command} --standard 'HDMI 2.0'");
        assert_eq!(ask(&format!("{question} -"), "tv")["verdict"], "yes");
    }
}

#[test]
fn drivers_that_cannot_be_asked_are_null() {
    use vidpnctl::testing::{check, parse_description, Adapter, Adapters};

    for (keys, expected) in [("standard = 'DP 1.4'", Json::Null), ("", json!([]))] {
        // No configfs has this adapter, so it is as a card whose description cannot be read.
        let text = format!("name = 'not-created'\n[[targets]]\n{keys}");
        let checked = parse_description(Path::new("a"), &text, &|_| unreachable!()).unwrap();
        let card = Adapter::from_description(&checked, Path::new("a")).unwrap();
        let heads = ["Virtual-1=preferred".parse().unwrap()];
        let reply = check(&Adapters::live(card, None).unwrap(), &heads).unwrap();
        assert_eq!(json!(reply).get("drivers"), Some(&expected));
    }
}
