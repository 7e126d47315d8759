// SPDX-License-Identifier: GPL-2.0

//! The listings of other programs, for `describe --from` and pasted as a monitor's modes.
//!
//! drm_info 2.6, kscreen-doctor 6.7 and gdctl 50 have printed their files, for made-up monitors. The
//! other files follow their programs' source, with some lines left out.

use crate::{cases::edids, *};
use base64::Engine;

fn listing(name: &str) -> String {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/listings");
    fs::read_to_string(format!("{folder}/{name}")).unwrap()
}

fn describe(bytes: impl AsRef<[u8]>) -> Run {
    Folder::new()
        .write("list", bytes)
        .run("describe --from list")
}

/// Returns the strings in the value of each `key` of a description.
fn values(description: &str, key: &str) -> Vec<String> {
    let value = |rest: &str| {
        let end = if rest.starts_with('[') { ']' } else { '\n' };
        let value = rest.split(end).next().unwrap().split('#').next().unwrap();
        Vec::from_iter(value.split('"').skip(1).step_by(2)).join(" ")
    };
    description
        .split(&format!("\n{key} = "))
        .skip(1)
        .map(value)
        .collect()
}

const FAST: &str = "2560x1440@59.95 2560x1440@144 1920x1080@60";
const FINER: &str = "2560x1440@59.951 2560x1440@144 1920x1080@60";
const TV: &str = "1920x1080@60 3840x2160@60 1920x1080@59.94";
const EXACT_FAST: &str = "\
    Modeline 241.500 2560 2608 2640 2720 1440 1443 1448 1481 +hsync -vsync \
    Modeline 586.586 2560 2568 2600 2640 1440 1529 1537 1543 +hsync -vsync \
    Modeline 148.500 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync";
const EXACT_PANEL: &str = "Modeline 154.000 1920 1968 2000 2080 1200 1203 1209 1235 +hsync -vsync";
const EXACT_TV: &str = "\
    Modeline 148.500 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync \
    Modeline 594.000 3840 4016 4104 4400 2160 2168 2178 2250 +hsync +vsync \
    Modeline 148.352 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync";

/// Each file, with its connectors and their modes.
const LISTINGS: [(&str, &str, &[&str]); 11] = [
    (
        "drm_info.txt",
        "eDP-1 HDMI-A-1 DP-3 DP-4 DP-5",
        &["1920x1200@59.95", TV, FAST, FAST, FAST],
    ),
    (
        "drm_info.json",
        "eDP-1 HDMI-A-1 DP-3 DP-4 DP-5",
        &[EXACT_PANEL, EXACT_TV, EXACT_FAST, EXACT_FAST, EXACT_FAST],
    ),
    ("gdctl.txt", "DP-3 HDMI-1", &[FINER, TV]),
    ("hyprctl.txt", "DP-3 HDMI-A-1", &[FAST, TV]),
    ("hyprctl.json", "DP-3 HDMI-A-1", &[FAST, TV]),
    (
        "kscreen.txt",
        "Virtual-1 Virtual-0",
        &["1920x1080@60 2560x1440@143.91", "1920x1080@60"],
    ),
    (
        "kscreen.json",
        "Virtual-1 Virtual-0",
        &["1920x1080@60 2560x1440@143.914", "1920x1080@60"],
    ),
    (
        "kscreen5.txt",
        "DP-3",
        &["2560x1440@60 2560x1440@144 1920x1080@60"],
    ),
    ("niri.txt", "DP-3 HDMI-A-1", &[FINER, TV]),
    ("niri.json", "DP-3 HDMI-A-1", &[FINER, TV]),
    ("xrandr.txt", "DP-3 HDMI-1", &[FAST, TV]),
];

#[test]
fn each_listing_gives_its_monitors_however_it_was_saved() {
    for (name, connectors, modes) in LISTINGS {
        let text = listing(name);
        let clean = describe(&text);
        assert_eq!((clean.status, &*clean.stderr), (0, ""), "{name}");
        assert_eq!(values(&clean.stdout, "connector").join(" "), connectors);
        assert_eq!(values(&clean.stdout, "modes"), modes, "{name}");
        assert!(!clean.stdout.contains("SN123456"), "{name}");
        let shown = run_on(&[clean.stdout.as_bytes()], "--json show").json();
        assert_eq!(
            texts(&shown["adapters"][0]["targets"], "connector").join(" "),
            connectors
        );

        let mut forms = vec![
            utf16(&text.replace('\n', "\r\n"), u16::to_le_bytes),
            [
                b"[m\xfcller@pc ~]$ list\n```\n",
                text.as_bytes(),
                b"```\n[me@pc ~]$ \n",
            ]
            .concat(),
            text.repeat(2).into(),
            text.replace('\x1b', "").into(),
            text.replace('\x1b', "^[").into(),
        ];
        if name.ends_with(".txt") {
            let quote =
                |line: &str| format!("> {}\n", Vec::from_iter(line.split_whitespace()).join(" "));
            forms.push(String::from_iter(text.lines().map(quote)).into());
        }
        for form in forms {
            let found = describe(&form);
            assert_eq!(
                found.stdout,
                clean.stdout,
                "{}{}",
                String::from_utf8_lossy(&form),
                found.stderr
            );
        }
    }
}

#[test]
fn a_monitor_keeps_its_name_and_size_where_those_fit_an_edid() {
    for name in ["hyprctl.txt", "hyprctl.json", "niri.json", "gdctl.txt"] {
        let described = describe(listing(name)).stdout;
        let shown = run_on(&[described.as_bytes()], "--json show").json();
        assert_eq!(
            texts(&shown["adapters"][0]["targets"], "monitor"),
            ["Fast 27\"", "Television"]
        );
        let sizes = values(&described, "size_mm");
        assert!(
            name == "gdctl.txt" || sizes == ["600x340", "1210x680"],
            "{name}"
        );
    }
    let long = describe(listing("hyprctl.txt").replace("Television", "A very long name"));
    assert_eq!(values(&long.stdout, "name").len(), 2);

    let renamed = |name| describe(listing("hyprctl.json").replace("DP-3", name));
    assert_eq!(renamed(" DP-3 ").stdout, renamed("DP-3").stdout);
    assert!(renamed("my screen")
        .stderr
        .contains("leaving out the name \"my screen\""));
}

#[test]
fn drm_info_tells_the_driver_and_the_docks() {
    for name in ["drm_info.txt", "drm_info.json"] {
        let amdgpu = listing(name);
        let i915 = amdgpu
            .replace("amdgpu", "i915")
            .replace("mst:2", "mst:92")
            .replace("mst:3", "mst:93");
        for (text, driver) in [(&amdgpu, "amdgpu"), (&i915, "i915")] {
            let described = describe(text).stdout;
            assert_eq!(values(&described, "driver"), [driver]);
            assert_eq!(
                values(&described, "link"),
                ["dock-dp-1", "dock-dp-1", "dock-dp-2"]
            );
        }

        let folder = Folder::new();
        folder.write("two", amdgpu + &i915.replace("card1", "card2"));
        assert!(values(&folder.run("describe --from two").stdout, "driver").is_empty());
        let second = folder.run("describe --from two --device card2").stdout;
        assert_eq!(values(&second, "driver"), ["i915"]);
        assert_eq!(
            values(&second, "connector").join(" "),
            "eDP-2 HDMI-A-2 DP-8 DP-9 DP-10"
        );
    }
    let newer = listing("drm_info.txt").replace("0x1", "0×1");
    assert_eq!(
        describe(newer).stdout,
        describe(listing("drm_info.txt")).stdout
    );
}

#[test]
fn an_edid_in_the_json_of_drm_info_stays_with_its_connector() {
    let mut json: Json = serde_json::from_str(&listing("drm_info.json")).unwrap();
    let card = &mut json["/dev/dri/card1"];
    let edid = base64::engine::general_purpose::STANDARD.encode(edids::tv_420());
    card["connectors"][1]["properties"]["EDID"]["value"] = edid.into();
    let described = describe(format!("{card:#}")).stdout;
    let shown = run_on(&[described.as_bytes()], "--json show").json();
    let targets = &shown["adapters"][0]["targets"];
    assert_eq!(texts(targets, "connector").len(), 5);
    assert_eq!(
        json!([targets[1]["connector"], targets[1]["monitor"]]),
        json!(["HDMI-A-1", "TV 420"])
    );
}

#[test]
fn monitors_that_may_share_a_dock_get_no_yes_that_needs_two_cables() {
    let folder = Folder::new();
    folder.write("list", listing("hyprctl.txt").replace("HDMI-A-1", "DP-4"));
    let described = folder.run("describe --from list").stdout;
    assert_eq!(
        values(&described, "link"),
        ["dock-shared dp-3", "dock-shared dp-4"]
    );
    let check = |heads| folder.run(&format!("check list {heads}")).status;
    assert_eq!(check("DP-3=1080p60 DP-4=1080p60"), 0);
    assert_eq!(check("DP-3=2560x1440@60 DP-4=1080p60"), 3);

    let monitor = |n| format!("Monitor DP-{n} (ID {n}):\n\tavailableModes: 640x480@59.94Hz\n");
    let many = describe(String::from_iter((1..=16).map(monitor)));
    assert!(many.stderr.contains("cannot tell the link of DP-9;"));
    assert_eq!(run_on(&[many.stdout.as_bytes()], "show").status, 0);
}

fn pasted(text: &str) -> Run {
    let description = format!("name = 'a'\n[[targets]]\ntype = 'DP'\nmodes = ['''\n{text}\n''']");
    run_on(&[description.as_bytes()], "modes --all")
}

/// Returns the lines of a listing from the first that has `from`, to before the next that has `to`.
fn part(name: &str, from: &str, to: &str) -> String {
    let text = listing(name);
    let mut lines = text
        .split_inclusive('\n')
        .skip_while(|line| !line.contains(from));
    let first = lines.next().unwrap();
    first.to_owned() + &String::from_iter(lines.take_while(|line| !line.contains(to)))
}

#[test]
fn a_pasted_listing_gives_the_answer_of_the_clean_list() {
    let plasma6 = "1920x1080@60 2560x1440@143.91";
    for (text, clean) in [
        (part("drm_info.txt", "Connector 1", "Connector 2"), TV),
        (part("drm_info.txt", "3840x2160", "Properties"), TV),
        (part("drm_info.txt", "Connector 6", "the end"), FAST),
        (part("gdctl.txt", "Monitor HDMI-1", "the end"), TV),
        (part("gdctl.txt", "2560x1440", "Preferences"), FINER),
        (part("hyprctl.txt", "DP-3", "Monitor"), FAST),
        (part("hyprctl.txt", "availableModes", "color"), FAST),
        (
            part("hyprctl.txt", "DP-3", "Monitor").replace("Hz ", "Hz\n"),
            FAST,
        ),
        (part("hyprctl.json", "availableModes", "color"), FAST),
        (part("hyprctl.json", "[{", "},{") + "}]", FAST),
        (part("kscreen.txt", "Output", "Output"), plasma6),
        (part("kscreen.txt", "Modes", "Custom"), plasma6),
        (
            listing("kscreen5.txt"),
            "2560x1440@60 2560x1440@144 1920x1080@60",
        ),
        (part("niri.txt", "HDMI-A-1", "the end"), TV),
        (
            "1920x1200@60 154 1920 1968 2000 2080 1200 1203 1209 1235 phsync nvsync".into(),
            EXACT_PANEL,
        ),
        (part("niri.txt", "Available", "Output"), FINER),
    ] {
        let found = pasted(&text);
        assert_eq!(
            (found.status, found.stdout),
            (0, pasted(clean).stdout),
            "{text}{}",
            found.stderr
        );
    }
    for (name, ..) in LISTINGS.iter().filter(|(_, _, modes)| modes.len() > 1) {
        pasted(&listing(name)).assert_error("expected the modes of one monitor, not those of");
    }
}

#[test]
fn a_listing_may_stand_for_the_monitors_of_a_question() {
    let folder = Folder::new();
    folder.write("list", listing("niri.txt"));
    let heads = |command: &str| texts(&folder.run(command).json()["heads"], "mode").join(" ");
    assert_eq!(
        heads("--json check -s 'HDMI 2.0' 'list#hdmi-a-1'"),
        "1920x1080@60"
    );
    assert_eq!(
        heads("--json recommend -s HBR3 --edid list")
            .split(' ')
            .count(),
        2
    );
    folder.write("a.toml", "name = 'a'\n[[targets]]\nedid = 'list#DP-3'");
    folder
        .run("show --file a.toml")
        .assert_error("lists modes and has no EDID");
}

#[test]
fn a_spoilt_listing_gets_a_message_with_the_cause() {
    let spoilt = |name, from, to| listing(name).replacen(from, to, 1);
    for (text, message) in [
        (
            spoilt("hyprctl.txt", "1440@144", "14\n40@144"),
            "line 14 of hyprctl's listing: expected a mode",
        ),
        (
            spoilt("hyprctl.txt", "Monitor HDMI", "onitor HDMI"),
            "expected a heading",
        ),
        (
            spoilt("kscreen.txt", "143.91", "14\n3.91"),
            "line 8 of kscreen-doctor's listing",
        ),
        (
            spoilt("niri.txt", "@144.000", "@14O.000"),
            "line 11 of niri's listing",
        ),
        (
            spoilt("drm_info.txt", "3840x2160@", "3840x2160 "),
            "of drm_info's listing: expected a mode",
        ),
        (
            spoilt("gdctl.txt", "Modes (4)", "Current mode"),
            "run gdctl show --verbose",
        ),
        (
            format!(
                "$ hyprctl\n{}",
                spoilt("hyprctl.json", "\"id\": 0,", "\"id\": 0")
            ),
            "JSON: line 4:",
        ),
        (
            listing("drm_info.json")[..5000].to_owned(),
            "is it cut off?",
        ),
        (
            listing("niri.json").replace('{', "> {"),
            "expected the whole of niri's JSON",
        ),
        (
            "Monitor DP-1 (ID 0):\n\tscale: 1\n".to_owned(),
            "expected a connected monitor with modes",
        ),
        (
            "Nothing to see\n".to_owned(),
            "or else a listing from xrandr, drm_info",
        ),
    ] {
        describe(text).assert_error(message);
    }
}
