// SPDX-License-Identifier: GPL-2.0

//! Descriptions that users already have must open whole, and mean the same.
//!
//! `stable/` has the examples and the manual's description of the commits a9a6e97 and ce745d2. Beside
//! each is a JSON file of commands and their answers. Add to those files, and change only an
//! answer that was wrong.

use crate::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/stable");

/// Fails unless `found` has all that `expected` has. An object may have more fields.
fn assert_has(expected: &Json, found: &Json, place: &str) {
    match (expected, found) {
        (Json::Object(fields), Json::Object(_)) => {
            for (key, value) in fields {
                assert_has(value, &found[key], &format!("{place}.{key}"));
            }
        }
        (Json::Array(items), Json::Array(others)) if items.len() == others.len() => {
            for (index, item) in items.iter().enumerate() {
                assert_has(item, &others[index], &format!("{place}[{index}]"));
            }
        }
        _ => assert_eq!(found, expected, "{place}"),
    }
}

#[test]
fn each_description_gives_the_answers_that_it_always_has() {
    let mut count = 0;
    for entry in fs::read_dir(FIXTURES).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".toml") else {
            continue;
        };
        let answers = fs::read(format!("{FIXTURES}/{name}.json")).unwrap();
        let answers: Json = serde_json::from_slice(&answers).unwrap();
        for (command, expected) in answers.as_object().unwrap() {
            let command = format!("{command} --file {file}");
            let run = run_in(Path::new(FIXTURES), &format!("--json {command}"));
            assert_eq!(run.stderr, "", "{command}");
            assert_has(expected, &run.json(), &command);
        }
        count += 1;
    }
    assert!(count >= 10);
}

/// No answer shows some of these keys, so this reads what `create` would write to configfs.
#[test]
fn everyday_spellings_become_the_drivers_forms() {
    use vidpn_model::description::{AdapterKey::*, FileKey, TargetKey};

    let text = include_str!("stable/spellings.toml");
    let checked = vidpnctl::testing::parse_description(Path::new("a"), text, &|_| unreachable!());
    let description = checked.unwrap().description;
    for (key, expected) in [
        (ModeList, "static"),
        (Multisampling, "2x1 4x2"),
        (Formats, "XRGB8888 RGB565 NV12"),
        (Rotations, "0 180"),
        (Scalings, "identity aspect"),
        (Colours, "sRGB YCbCr"),
        (Contents, "unspecified video"),
        (Reflection, "0"),
        (Cloning, "0"),
        (Interlace, "1"),
        (DoubleScan, "1"),
        (CursorSize, "64x64"),
    ] {
        let mut value = String::new();
        description.show(key, &mut value).unwrap();
        assert_eq!(value, expected, "{key}");
    }
    for (key, expected) in [
        (TargetKey::Hdr, "1"),
        (TargetKey::Vrr, "48-120"),
        (TargetKey::MaxSize, "3840x2160"),
    ] {
        let mut value = String::new();
        description.show_target(0, key, &mut value).unwrap();
        assert_eq!(value, expected, "{key}");
    }
    assert!(description
        .file(0, FileKey::Modes)
        .starts_with(b"2560x1440@119.88\n1920x1080R2@59.94\n"));
    assert!(description.file(1, FileKey::Edid).starts_with(b"\x00\xff"));
}
