// SPDX-License-Identifier: GPL-2.0

//! The manual's examples are what the program prints.

use crate::*;
use vidpn_model::{
    description::{AdapterKey, FileKey, LinkKey, TargetKey},
    network::Limit,
};

fn page(name: &str) -> String {
    fs::read_to_string(format!("{MANUAL}/{name}.rst")).unwrap()
}

/// Returns the indented lines at the start of `text`, less their indent.
fn block(text: &str) -> String {
    let lines = text
        .lines()
        .take_while(|l| l.is_empty() || l.starts_with("   "));
    let lines: Vec<_> = lines.map(|line| line.get(3..).unwrap_or("")).collect();
    lines.join("\n").trim().to_owned()
}

#[test]
fn each_command_on_a_file_prints_what_the_manual_shows() {
    let readme = fs::read_to_string(format!("{MANUAL}/../../../README.md")).unwrap();
    let example = readme
        .split("```")
        .find_map(|part| part.strip_prefix("console"))
        .unwrap();
    let pages =
        ["docks", "vidpnctl", "links"].map(page).join("\n") + &example.replace('\n', "\n   ");
    let sessions = pages
        .split("   $ vidpnctl ")
        .skip(1)
        .map(|s| s.split_once('\n').unwrap());
    let sessions: Vec<_> = sessions
        .filter(|(command, _)| command.contains("--file") || command.contains("--standard"))
        .collect();
    assert!(sessions.len() >= 7);
    for (command, shown) in sessions {
        assert_eq!(run(command).stdout.trim(), block(shown), "{command}");
    }
}

#[test]
fn the_description_with_every_key_is_valid() {
    let page = page("descriptions");
    let (_, text) = page.split_once(".. code-block:: toml\n").unwrap();
    let report = run_on(&[block(text).as_bytes()], "--json recommend");
    assert_eq!(texts(&report.json()["heads"], "connector"), ["DP-1"]);
}

#[test]
fn every_example_is_valid_and_listed() {
    let page = page("descriptions");
    for entry in fs::read_dir(format!("{MANUAL}/examples")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let shown = run(&format!("show --file {name}"));
        assert_eq!((shown.status, shown.stderr.as_str()), (0, ""));
        assert!(
            page.contains(&format!("``{name}``")),
            "{name} is not listed"
        );
    }
}

#[test]
fn every_limit_and_key_is_described() {
    let described = |text: &str, words: Vec<&str>| {
        for word in words {
            assert!(text.contains(&format!("``{word}``")), "{word} is missing");
        }
    };
    let limits = page("limits");
    described(&limits, Limit::ALL.iter().map(|l| l.name()).collect());
    let keys = page("configfs") + &page("links");
    described(&keys, AdapterKey::ALL.iter().map(|k| k.name()).collect());
    described(&keys, LinkKey::ALL.iter().map(|k| k.name()).collect());
    described(&keys, TargetKey::ALL.iter().map(|k| k.name()).collect());
    described(&keys, FileKey::ALL.iter().map(|k| k.name()).collect());
}

#[test]
fn every_test_in_the_rule_map_exists() {
    let sources = [
        "drivers/gpu/drm/vidpn/network/tests",
        "drivers/gpu/drm/vidpn/pixels",
        "drivers/gpu/drm/vidpn/solver",
        "tests/guest/tests/guest/panic",
        "tests/guest/tests/guest/query",
        "tests/guest/tests/guest/virtual_adapter",
        "tests/host/tests/query",
        "tests/host/tests/network",
    ];
    let files = sources.map(|path| fs::read_dir(format!("{MANUAL}/../../../{path}")).unwrap());
    let read = |file: std::io::Result<fs::DirEntry>| fs::read_to_string(file.ok()?.path()).ok();
    let code: String = files.into_iter().flatten().filter_map(read).collect();
    let page = page("rules");
    let tests = page.lines().filter(|line| line.starts_with("  | "));
    let names: Vec<_> = tests.filter_map(|line| line.split("``").nth(1)).collect();
    assert!(names.len() >= 50);
    for name in names {
        let forms = [format!("fn {name}("), format!("(\"{name}\",")];
        assert!(forms.iter().any(|form| code.contains(form)), "{name}");
    }
}

/// Returns the code of a file, or of all files in a folder, less its comments.
fn code(path: &Path) -> String {
    let Ok(entries) = fs::read_dir(path) else {
        let text = fs::read_to_string(path).unwrap();
        return String::from_iter(text.lines().map(|line| line.split("//").next().unwrap()));
    };
    entries.map(|entry| code(&entry.unwrap().path())).collect()
}

#[test]
fn each_folder_of_the_driver_uses_only_those_above_it() {
    let page = page("internals");
    let table = page
        .split("===\n")
        .find(|part| part.starts_with("``network/``"))
        .unwrap();
    let names = table
        .lines()
        .filter_map(|line| line.strip_prefix("``")?.split('`').next());
    let names: Vec<_> = names.collect();
    assert_eq!(names.len(), 8);
    for (index, name) in names.iter().enumerate() {
        let code = code(
            &Path::new(MANUAL)
                .join("../../../drivers/gpu/drm/vidpn")
                .join(name),
        );
        let imports = code
            .split("crate::")
            .skip(1)
            .map(|rest| rest.split(';').next().unwrap());
        for below in &names[index + 1..] {
            let module = below.trim_end_matches('/').trim_end_matches(".rs");
            let is_named = |import: &str| {
                let mut words = import.split([' ', '{', ',']);
                words.any(|word| word.starts_with(&format!("{module}::")))
            };
            assert!(!imports.clone().any(is_named), "{name} uses {below}");
        }
    }
}
