// SPDX-License-Identifier: GPL-2.0

//! Questions about monitors with their right answers, which the tests hold a file and a live
//! adapter to.

use super::edids;
use serde_json::Value as Json;
use std::{fs, path::Path};

pub struct Case {
    /// The description, in which a monitor's EDID is one of the files of [`made_up_files`].
    pub description: String,
    /// Each command, with what its JSON must have: a pointer, `=` and a value, or `~` and a part of
    /// a text.
    pub questions: &'static [(&'static str, &'static [&'static str])],
}

/// The names and the bytes of the EDIDs.
pub type Files = Vec<(&'static str, Vec<u8>)>;

pub fn made_up_files() -> Files {
    let [left, right] = edids::tiled_5k();
    vec![
        ("left", left),
        ("right", right),
        ("tv", edids::tv_hdr()),
        ("tv8k", edids::tv_8k120()),
        ("formula", edids::panel_with_lean_formula()),
    ]
}

/// Returns the EDIDs that the made-up ones stand in for, if `shared` has them.
pub fn real_files(shared: &Path) -> Option<Files> {
    let read = |name: &str| fs::read(shared.join(name)).ok();
    let tiled = String::from_utf8(read("questions/tiled-5k.toml")?).ok()?;
    let mut dumps = tiled.split("\"\"\"").skip(1).step_by(2);
    Some(vec![
        ("left", dumps.next()?.into()),
        ("right", dumps.next()?.into()),
        ("tv", read("inputs/tv-hdr.bin")?),
        ("tv8k", read("questions/tv-8k120.bin")?),
        ("formula", read("questions/displayid-formula.bin")?),
    ])
}

/// Returns a description with these keys, and each of `monitors` on a link of its own.
fn cabled(keys: &str, standard: &str, monitors: &[&str]) -> String {
    let kind = if standard.contains("HDMI") {
        "HDMI"
    } else {
        "DP"
    };
    let target = |(n, monitor)| {
        let link = format!("[links.cable{n}]\nstandard = '{standard}'\n");
        format!("{link}[[targets]]\ntype = '{kind}'\nlink = 'cable{n}'\n{monitor}\n")
    };
    let targets = String::from_iter(monitors.iter().enumerate().map(target));
    format!("name = 'case'\n{keys}\n{targets}")
}

/// Returns the 5K monitor on an adapter with these keys.
pub fn tiled(keys: &str) -> String {
    cabled(keys, "DP 1.2", &["edid = 'left'", "edid = 'right'"])
}

/// Returns the 4K television.
pub fn television() -> String {
    cabled("", "HDMI 2.1", &["edid = 'tv'"])
}

#[rustfmt::skip]
pub fn cases() -> Vec<Case> {
    let case = |description, questions| Case { description, questions };
    vec![
        case(tiled(""), &[
            ("recommend", &["/works=true", "/heads/0/head=DP-1=2560x2880@60", "/heads/1/head=DP-2=2560x2880@60", "/notes/0~one monitor, at 5120x2880@60"]),
            ("modes", &["/connectors/0/modes/0/mode=5120x2880@60", "/connectors/0/modes/0/works=true", "/connectors/0/modes/0/preferred=true",
                "/connectors/0/modes/1/mode=3840x2160@60", "/connectors/0/modes/1/works=true", "/connectors/1=null"]),
            ("modes DP-1=2560x2880", &["/connectors/0/modes/0/mode=5120x2880@60", "/connectors/0/pinned=true", "/connectors/1=null"]),
            ("show", &["/adapters/0/targets/1/tile/main=DP-1", "/adapters/0/targets/1/tile/column=1", "/adapters/0/targets/0/tile/whole_size=5120x2880",
                "/adapters/0/targets/0/tile/modes/0/preferred=true", "/adapters/0/targets/1/descriptors/1/kind=displayid"]),
            ("check DP-1=5K", &["/works=true", "/heads/1/head=DP-2=2560x2880@60"]),
            ("check DP-1=preferred", &["/works=true", "/heads/1/head=DP-2=2560x2880@60"]),
            ("check DP-1=4K@60", &["/works=true", "/heads/1=null"]),
            ("check DP-1=2560x2880", &["/works=true", "/notes/0~only a part"]),
            ("check DP-1=4K@60 DP-2=2560x2880@60", &["/works=false", "/reason/limit=tiles", "/nearest/0/head=DP-1=3840x2160@60", "/dark/0=DP-2"]),
            ("recommend DP-1=any", &["/heads/0/head=DP-1=2560x2880@60", "/heads/1/head=DP-2=2560x2880@60"]),
            ("recommend DP-2=off", &["/heads/0/head=DP-1=4096x2304@60", "/heads/1=null"]),
        ]),
        case(tiled("limits.pixel_clock_khz = 900000"), &[
            ("recommend", &["/works=true", "/heads/0/head=DP-1=4096x2304@60", "/heads/1=null", "/unlit=null"]),
            ("modes", &["/connectors/0/modes/0/works=false", "/connectors/0/modes/0/reason/limit=pixel_clock", "/connectors/0/modes/1/works=true"]),
            ("check DP-1=5K", &["/works=false", "/nearest/0/head=DP-1=4096x2304@60", "/dark/0=DP-2"]),
        ]),
        case(tiled("sources = 1"), &[
            ("recommend", &["/works=true", "/heads/0/head=DP-1=4096x2304@60", "/heads/1=null"]),
            ("modes", &["/works=true", "/connectors/0/modes/0/reason/limit=sources"]),
        ]),
        case(cabled("", "DP 1.2", &["edid = 'left'"]), &[
            ("recommend", &["/works=true", "/heads/0/head=DP-1=3840x2160@60"]),
            ("show", &["/adapters/0/targets/0/tile/main=null", "/adapters/0/targets/0/tile/columns=2"]),
        ]),
        case(television(), &[
            ("check HDMI-A-1=8K@30", &["/works=false", "/reason/limit=monitor_size", "/reason/errno=null", "/reason/message~outside the monitor's frequency ranges",
                "/nearest/0/height=2160"]),
            ("check HDMI-A-1=8K@60", &["/reason/limit=monitor_size", "/fits_with=null"]),
            ("check HDMI-A-1=1080p144", &["/reason/limit=monitor_refresh", "/reason/available=120000"]),
            ("check HDMI-A-1=1440p100", &["/works=true", "/notes/0~does not list 2560x1440@100"]),
            ("show", &["/adapters/0/targets/0/ranges/0/refresh_hz=[24,120]", "/adapters/0/targets/0/ranges/0/descriptor=0",
                "/adapters/0/targets/0/accepted_range/max_size~x2160", "/adapters/0/targets/0/descriptors/0/version=1.3",
                "/adapters/0/targets/0/descriptors/1/kind=cta"]),
        ]),
        case(cabled("", "HDMI 2.1", &["edid = 'tv8k'"]), &[
            ("check HDMI-A-1=8K@120", &["/works=false", "/nearest/0/head=HDMI-A-1=3840x2160@60"]),
            ("modes", &["/connectors/0/modes/1/mode=7680x4320@120", "/connectors/0/modes/2/mode=7680x4320@119.88",
                "/connectors/0/modes/4/mode=7680x4320@59.94", "/connectors/0/modes/5/mode=3840x2160@60"]),
        ]),
        case(cabled("", "DP 1.4", &["edid = 'formula'"]), &[
            ("modes", &["/connectors/0/modes/1/mode=2560x1440@144", "/connectors/0/modes/1/pixel_clock_khz=586586", "/connectors/0/modes/1/works=true"]),
        ]),
        case(cabled("", "DP 1.4", &["modes = '4K@120'"]), &[
            ("check DP-1=4K@120", &["/works=false", "/notes/0~takes that: DP-1=3840x2160R2@120"]),
            ("check DP-1=3840x2160R2@120", &["/works=true", "/heads/0/head=DP-1=3840x2160R2@120"]),
        ]),
        case(cabled("", "HDMI 2.0", &["modes = '2560x1440@144'"]), &[
            ("check HDMI-A-1=2560x1440@144", &["/works=false", "/notes/0~takes that: HDMI-A-1=2560x1440R2@144"]),
            ("check HDMI-A-1=2560x1440R2@144", &["/works=true"]),
        ]),
        case(cabled("", "HDMI 1.4", &["modes = '1080p144'"]), &[
            ("check HDMI-A-1=1080p144", &["/works=false", "/notes/0~takes that: HDMI-A-1=1920x1080R2@144"]),
            ("check HDMI-A-1=1920x1080R2@144", &["/works=true"]),
        ]),
    ]
}

/// Panics unless `report`, the answer to `command`, has all of `facts`.
pub fn judge(command: &str, facts: &[&str], report: &Json) {
    for fact in facts {
        let (pointer, rest) = fact.split_at(fact.find(['=', '~']).unwrap());
        let found = report.pointer(pointer).unwrap_or(&Json::Null);
        let found = found.as_str().map_or(found.to_string(), String::from);
        let holds = match rest.split_at(1) {
            ("=", value) => found == value,
            (_, part) => found.contains(part),
        };
        assert!(holds, "{command}: {fact}, but it is {found} in {report}");
    }
}
