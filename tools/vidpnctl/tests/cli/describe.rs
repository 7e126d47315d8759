// SPDX-License-Identifier: GPL-2.0

//! `describe`, on copies of what a laptop's sysfs and AUX channels hold.

use crate::{cases::edids, *};

pub const DRM: &str = "sys/class/drm";

pub fn connector(folder: &Folder, name: &str, edid: Option<&[u8]>, aux: Option<(u32, &str)>) {
    let file = |file: &str| format!("{DRM}/card1-{name}/{file}");
    folder.write(
        &file("status"),
        edid.map_or("disconnected\n", |_| "connected\n"),
    );
    folder.write(&file("edid"), edid.unwrap_or_default());
    folder.write(&file("modes"), "1024x768\n800x600\n800x600\n");
    if let Some((number, channel)) = aux {
        folder.write(&file(&format!("drm_dp_aux{number}/name")), channel);
    }
}

/// A laptop with a panel, a television, a projector with no EDID, and two monitors on a dock.
pub fn laptop() -> Folder {
    let (folder, fast) = (Folder::new(), edids::monitor_4k144());
    connector(&folder, "eDP-1", Some(&edids::tv_false_size()), None);
    connector(&folder, "HDMI-A-1", Some(&edids::tv_420()), None);
    connector(&folder, "VGA-1", Some(&[]), None);
    connector(&folder, "DP-1", None, Some((0, "AUX A")));
    connector(&folder, "DP-5", Some(&fast), Some((1, "DPMST")));
    connector(&folder, "DP-10", Some(&fast), Some((2, "DPMST")));
    folder
}

/// Writes the registers at the far end of an AUX channel.
pub fn dpcd(folder: &Folder, number: u32, values: &[(usize, u8)]) {
    let mut registers = vec![0; 0x2300];
    values
        .iter()
        .for_each(|&(address, value)| registers[address] = value);
    folder.write(&format!("dev/drm_dp_aux{number}"), registers);
}

/// Describes the machine, and returns the text with what `show` makes of it.
pub fn described(folder: &Folder) -> (String, Json) {
    let text = folder.run(&format!("describe --sysfs {DRM}")).stdout;
    let shown = folder
        .write("desk.toml", &text)
        .run("--json show --file desk.toml");
    (text, shown.json()["adapters"][0].take())
}

#[test]
fn the_connected_monitors_keep_their_names_and_an_unknown_link_says_what_to_put() {
    let folder = laptop();
    let (text, adapter) = described(&folder);
    assert_eq!(
        texts(&adapter["targets"], "connector"),
        ["VGA-1", "DP-5", "DP-10", "HDMI-A-1", "eDP-1"]
    );
    assert_eq!(
        texts(&adapter["targets"][0]["modes"], "mode"),
        ["1024x768@60", "800x600@60.32"]
    );
    assert_eq!(adapter["targets"][1]["link"], adapter["targets"][2]["link"]);

    let question = "check --file desk.toml DP-5=4K@60 DP-10=4K@60";
    assert_eq!(folder.run(question).status, 3);
    let filled = text.replace("standard = \"unknown\"", "standard = \"DP 1.4\"");
    folder.write(
        "desk.toml",
        filled.replace("standard = \"DP 1.4\"   # the socket that it is on:", "#"),
    );
    assert!(folder.run(question).stdout.contains("fits with DSC"));
}

#[test]
fn a_machine_with_no_monitor_gets_an_error() {
    let folder = Folder::new();
    folder
        .run("describe --sysfs gone")
        .assert_error("cannot read gone");
    connector(&folder, "DP-1", None, None);
    folder
        .run(&format!("describe --sysfs {DRM}"))
        .assert_error("shows no connected monitor");
}

#[test]
fn what_a_dock_says_to_put_makes_it_a_dock_even_with_one_monitor() {
    let folder = Folder::new();
    connector(
        &folder,
        "DP-5",
        Some(&edids::monitor_4k144()),
        Some((1, "DPMST")),
    );
    let text = described(&folder).0.replace("\"unknown\"", "\"DP 1.4\"");
    let text = text
        .replace("# lanes =", "lanes =")
        .replace("# dsc =", "dsc =");
    let shown = folder
        .write("desk.toml", text)
        .run("--json show --file desk.toml");
    assert_eq!(
        shown.json()["adapters"][0]["links"],
        json!([{"name": "dock-card1", "standard": "DP 1.4", "lanes": 2, "mst": true, "dsc": true}])
    );
}

#[test]
fn sockets_of_one_name_on_two_cards_share_no_link() {
    let (folder, edid) = (Folder::new(), edids::monitor_4k144());
    connector(&folder, "DP-1", Some(&edid), None);
    folder.write(&format!("{DRM}/card0-DP-1/status"), "connected");
    folder.write(&format!("{DRM}/card0-DP-1/edid"), edid);
    let targets = &described(&folder).1["targets"];
    assert_eq!(texts(targets, "link"), ["card0-dp-1", "card1-dp-1"]);
    assert_eq!(texts(targets, "connector"), ["DP-1", "DP-2"]);
    folder
        .run(&format!("describe --sysfs {DRM} --device card7"))
        .assert_error("no connected monitor on card7");
    folder
        .run("describe --sysfs sys")
        .assert_error("such as card0-DP-1");
}

/// Returns the description of a machine with these monitors, and the EDIDs in it.
fn with_monitors(edids: &[Vec<u8>]) -> (Folder, String, Vec<Vec<u8>>) {
    let folder = Folder::new();
    for (number, edid) in (1..).zip(edids) {
        connector(&folder, &format!("HDMI-A-{number}"), Some(edid), None);
    }
    let (text, _) = described(&folder);
    let bytes = |hex: &str| {
        let digits = hex.replace('\n', "");
        let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
        (0..digits.len()).step_by(2).map(byte).collect()
    };
    let written = text.split("\"\"\"").skip(1).step_by(2).map(bytes).collect();
    (folder, text, written)
}

/// Fails unless each question has the same answer for `desk.toml` as for the EDID as it was.
fn assert_same_answers(folder: &Folder, edid: &[u8], what: &str) {
    let whole =
        "name = 'desk'\n[[targets]]\ntype = 'HDMI-A'\nedid = 'whole.bin'\nstandard = 'HDMI 2.0'";
    let with_socket = |text: &str| text.replace("= \"unknown\"", "= 'HDMI 2.0'");
    let described = fs::read_to_string(folder.0.path().join("desk.toml")).unwrap();
    let answers = [whole, &described].map(|text| {
        folder
            .write("whole.bin", edid)
            .write("a.toml", with_socket(text));
        let mut shown = folder.run("--json show --file a.toml").json();
        // A name loses a serial number that stands in it.
        shown["adapters"][0]["targets"][0]["monitor"].take();
        (shown, folder.run("modes --all --file a.toml").stdout)
    });
    assert_eq!(answers[0], answers[1], "{what}");
}

#[test]
fn nothing_in_a_description_depends_on_a_serial_number() {
    let first = edids::monitor_with_serial([0x11, 0x22, 0x33, 0x44], "CN0123ABC");
    let second = edids::monitor_with_serial([0x95, 0x86, 0x77, 0x68], "ZX98765QW");
    let (folder, text, _) = with_monitors(std::slice::from_ref(&first));
    assert_eq!(text, with_monitors(std::slice::from_ref(&second)).1);
    assert_eq!(folder.run("show --file desk.toml").stderr, "");
    assert_same_answers(&folder, &first, "a monitor with serial numbers");
    let listed = [&first, &second].map(|edid| {
        let folder = folder.write("edid.bin", edid);
        folder.run("describe --from edid.bin").stdout
    });
    assert!(listed[0].contains("edid = "));
    assert_eq!(listed[0], listed[1]);

    // Two of one model stay two, and two tiles of one monitor stay one.
    let (_, _, written) = with_monitors(&[first.clone(), second, first]);
    let tiled_id = |edid: &[u8]| {
        let header = edid.windows(3).position(|bytes| bytes == [0x28, 0, 22]);
        edid[header.unwrap() + 3..][13..22].to_vec()
    };
    assert_ne!(written[0][12..16], written[1][12..16]);
    assert_ne!(tiled_id(&written[0]), tiled_id(&written[1]));
    assert_eq!(tiled_id(&written[0]), tiled_id(&written[2]));
}

#[test]
fn a_monitor_gives_the_same_answers_with_no_serial_number() {
    for (shape, edid) in edids::shapes() {
        let (folder, _, written) = with_monitors(std::slice::from_ref(&edid));
        assert_eq!(written[0][12..16], [1, 0, 0, 0], "{shape}");
        assert_same_answers(&folder, &edid, shape);
    }
}

#[test]
fn the_driver_is_that_of_the_monitors_with_cables() {
    let folder = laptop();
    let set = |card: &str, driver: &str| {
        let uevent = format!("DRIVER={driver}\nPCI_CLASS=30000\n");
        folder.write(&format!("{DRM}/{card}/device/uevent"), uevent);
    };
    let driver = || {
        let text = described(&folder).0;
        let mut lines = text.lines();
        lines.find_map(|line| Some(line.strip_prefix("driver = ")?.to_owned()))
    };
    for name in ["i915", "xe", "amdgpu", "nouveau"] {
        set("card1", name);
        assert_eq!(driver(), Some(format!("\"{name}\"")));
    }
    set("card0", "i915");
    folder.write(&format!("{DRM}/card0-eDP-2/status"), "connected");
    assert_eq!(driver().as_deref(), Some("\"nouveau\""));
    folder.write(&format!("{DRM}/card0-HDMI-A-2/status"), "connected");
    assert_eq!(driver(), None);
    set("card0", "nvidia");
    set("card1", "nvidia");
    assert_eq!(driver(), None);
}

#[test]
fn odd_names_of_directories_lose_no_monitor_and_merge_no_links() {
    let folder = Folder::new();
    let long = format!("card1-DP-{}", "1".repeat(40));
    let names = ["card\"0-DP-5", "card1-DP\"-1", &long, &format!("{long}1")];
    for name in names {
        folder.write(&format!("{DRM}/{name}/status"), "connected");
    }
    folder.write(&format!("{DRM}/{}/drm_dp_aux0/name", names[0]), "DPMST");
    let (text, adapter) = described(&folder);
    assert_eq!(adapter["targets"].as_array().unwrap().len(), names.len());
    assert_eq!(text.matches("standard = \"unknown\"").count(), 5);
    let links = texts(&adapter["links"], "name");
    assert!(
        links.len() == 3 && links.contains(&"dock-card-0"),
        "{links:?}"
    );
}
