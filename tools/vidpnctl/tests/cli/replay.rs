// SPDX-License-Identifier: GPL-2.0

//! The whole adapter of a dump from `drm_info -j`.

use crate::{cases::laptops, *};

const CARD: &str = "/dev/dri/card1";

fn folder(dump: &Json) -> Folder {
    let folder = Folder::new();
    folder.write("dump.json", format!("{dump:#}"));
    folder
}

/// Returns the description of `dump`, which must open, and what it leaves out.
fn describe(dump: &Json, options: &str) -> (String, String) {
    let folder = folder(dump);
    let report = folder
        .run(&format!("--json describe --from dump.json {options}"))
        .json();
    let description = report["description"].as_str().unwrap();
    let shown = folder
        .write("a.toml", description)
        .run("show --file a.toml");
    assert_eq!(shown.status, 0, "{}", shown.stderr);
    let left_out = report["left_out"].as_array().unwrap().iter();
    let lines = left_out.map(|loss| format!("{}\n", loss.as_str().unwrap()));
    (description.into(), lines.collect())
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

fn list<'a>(dump: &'a mut Json, name: &str) -> &'a mut Vec<Json> {
    dump[CARD][name].as_array_mut().unwrap()
}

#[test]
fn an_intel_laptop_keeps_its_routes_and_says_what_it_loses() {
    let (description, left_out) = describe(&laptops::i915(), "");
    assert_has(
        &description,
        &[
            "driver = \"i915\"\n",
            "sources = 4\n",
            "cloning = false\n",
            "overlay_sources = [0, 0, 0, 0, 0, 0, 1, 1,",
            "cursor_formats = [\"ARGB8888\"]\n",
            "cursor_hint = \"256x256\"\n",
            "sources = [0, 1]\n",
            "connector = \"DP-5\"\ntype = \"DP\"\nlink = \"dock-dp-2\"\nconnected = false\n",
            "# - modifiers: 0x0100000000000002, 0x0100000000000001\n",
        ],
    );
    assert_eq!(
        left_out,
        "interlaced and double-scanned modes: DP-3
the EDIDs, which the dump lacks: eDP-1, DP-3, DP-4
the numbers of a dock's ports in PATH: DP-3, DP-4, DP-5
what was lit: eDP-1=1920x1200@60, DP-3=3840x2160@60
formats that vidpn lacks: C8, YUYV
modifiers: 0x0100000000000002, 0x0100000000000001
each plane's own rotations: all get reflect-x, reflect-y, rotate-0, rotate-180, rotate-270, rotate-90
formats that not every overlay plane can have: P010, NV12, XRGB16161616F
properties of connectors: Broadcast RGB, audio
values of Colorspace: opRGB
values of max bpc above 10
properties of CRTCs: CTM, DEGAMMA_LUT
sizes of gamma tables other than 256: 262145
properties of planes: SIZE_HINTS
capabilities: ASYNC_PAGE_FLIP
"
    );
}

#[test]
fn an_amd_laptop_keeps_its_shared_overlay_and_its_fast_monitor() {
    let (description, left_out) = describe(&laptops::amdgpu(), "");
    let keys = [
        "overlays = 1\n",
        "hdr = true\nvrr = \"48-145\"\n",
        "link = \"dock-dp-1\"",
    ];
    assert_has(&description, &keys);
    assert!(!description.contains("overlay_sources") && !description.contains("writeback ="));
    let losses = [
        "under a primary",
        "formats of writeback: XRGB2101010",
        "a guess: DP-3",
    ];
    assert_has(&left_out, &losses);
}

#[test]
fn one_dump_serves_a_question_and_an_adapter() {
    let mut dump = laptops::i915();
    let saved = folder(&dump);
    let described = saved.run("describe --from dump.json");
    assert_has(&described.stderr, &["not all of the dump is carried over"]);
    saved.write("a.toml", described.stdout);

    // The dock is unknown to a question, while an adapter has the one that loses no mode.
    let both = "check --file a.toml DP-3=4K@60 DP-4=4K@60";
    assert_eq!(saved.run(both).status, 3);
    let shown = saved.run("show --file a.toml").stdout;
    assert_has(&shown, &["is taken as UHBR20"]);

    // With two CRTCs, no dock lights three monitors.
    list(&mut dump, "crtcs").truncate(2);
    let all = "check --file a.toml eDP-1=1920x1200 DP-3=640x480 DP-4=640x480";
    assert_eq!(saved.run(all).status, 0);
    assert_eq!(
        saved.write("a.toml", describe(&dump, "").0).run(all).status,
        1
    );
}

#[test]
fn several_cards_keep_their_own_crtcs() {
    let mut dump = laptops::i915();
    dump["/dev/dri/card2"] = laptops::amdgpu()[CARD].take();
    let (description, left_out) = describe(&dump, "");
    assert_has(
        &description,
        &["sources = 8\n", "sources = [4, 5, 6, 7]\n", "\"4+5+6+7\"]"],
    );
    assert_has(
        &left_out,
        &[
            "can choose one: card1, card2\n",
            "past DRM's 32 planes: 9\n",
        ],
    );

    let (description, _) = describe(&dump, "--device card2");
    assert_has(
        &description,
        &["driver = \"amdgpu\"\n", "sources = 4\n", "\"eDP-2\""],
    );
    let other = folder(&dump).run("describe --from dump.json --device card7");
    other.assert_error("dump.json: there is no card7, only card1, card2");

    for connector in list(&mut dump, "connectors") {
        connector["status"] = 2.into();
    }
    assert_has(
        &describe(&dump, "").1,
        &["with no monitor, which --device can choose: card1\n"],
    );
    let (description, _) = describe(&dump, "--device /dev/dri/card1");
    assert_eq!(description.matches("connected = false").count(), 7);
    assert_has(&description, &["driver = \"i915\"\n"]);
}

#[test]
fn what_is_past_a_limit_is_named_and_the_rest_opens() {
    let mut dump = laptops::i915();
    let crtcs = list(&mut dump, "crtcs");
    crtcs.resize(20, crtcs[3].clone());
    let connectors = list(&mut dump, "connectors");
    connectors.resize(18, connectors[2].clone());
    connectors.push(connectors[5].clone());
    connectors[1]["type"] = 99.into();
    connectors[3]["encoders"] = json!([]);
    connectors[6]["status"] = 1.into();
    let modes = connectors[5]["modes"].as_array_mut().unwrap();
    let fast = |khz| {
        laptops::mode(
            (khz, [7680, 7728, 7760, 7840], [4320, 4323, 4328, 4400], 9),
            false,
        )
    };
    // DRM would merge the first two.
    modes.extend([1_000_001, 1_000_002, 6_000_000].map(fast));
    dump[CARD]["fb_size"]["max_width"] = 4096.into();
    dump[CARD]["device"] = json!({ "available_nodes": 5 });

    let (description, left_out) = describe(&dump, "");
    assert_eq!(description.matches("[[targets]]").count(), 16);
    assert_has(&description, &["\"DP-17\"", "Modeline 1000.001 "]);
    assert_has(
        &left_out,
        &[
            "connectors past 16: DP-14, DP-15, DP-16\n",
            "of 20 CRTCs, those past 16\n",
            "overlays past DRM's 32 planes: 24\n",
            "types of connector that vidpn lacks: Unknown-1\n",
            "that no CRTC reaches these: DP-2\n",
            "that these share their encoders: DP-1, DP-6,",
            "monitors that have no modes: DP-5\n",
            "out of vidpn's bounds: DP-4\n",
            "modes of DP-4 that the adapter cannot drive: 7680x4320@28.9",
            "the render node,",
        ],
    );

    let planes = list(&mut dump, "planes");
    planes.resize(257, planes[0].clone());
    let refused = folder(&dump).run("describe --from dump.json");
    refused.assert_error("expected at most 256 each of encoders, CRTCs and planes");
}

#[test]
fn the_text_of_a_dump_stays_in_its_comment() {
    let mut dump = laptops::amdgpu();
    let name = "a\ngroup = 'root'\n\u{1b}[2J";
    list(&mut dump, "crtcs")[0]["properties"][name] = json!({});
    list(&mut dump, "planes")[0]["formats"] = json!([0x0a0d_0a1b]);
    let (description, left_out) = describe(&dump, "");
    assert_has(
        &left_out,
        &[
            r"a\ngroup = 'root'\n\u{1b}[2J",
            "a primary plane lacks XRGB8888",
        ],
    );
    assert!(!description.contains('\u{1b}') && !description.contains("\ngroup"));
}

#[test]
fn the_keys_of_planes_name_their_mistakes() {
    let show = |keys: &str| {
        run_on(
            &[format!("name = 'a'\n{keys}\n[[targets]]").as_bytes()],
            "show",
        )
    };
    assert_eq!(
        show("overlay_sources = [0, '0+0']\ncursors = 'off'\nassume = 'Fastest'").status,
        0
    );
    for (keys, error) in [
        (
            "overlay_sources = ['0+1']",
            "overlay_sources: expected sources from 0 to 0, not 1",
        ),
        (
            "overlay_sources = '0+'",
            "overlay_sources: expected a whole number from 0 to 15",
        ),
        (
            "overlays = 1\noverlay_sources = [0, 0]",
            "at most 1 items, one for each overlay",
        ),
        (
            &format!("overlay_sources = {:?}", [0; 31]),
            "overlay_sources: expected at most 30,",
        ),
        (
            &format!("overlay_sources = {:?}", [0; 33]),
            "expected at most 32 overlays",
        ),
        (
            "cursor_formats = ['nv12']",
            "cursor_formats: expected one of XRGB8888,",
        ),
        (
            "assume = 'best'",
            "assume: expected slowest or fastest, not \"best\"",
        ),
    ] {
        show(keys).assert_error(error);
    }
}
