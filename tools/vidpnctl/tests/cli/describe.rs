// SPDX-License-Identifier: GPL-2.0

//! `describe`, on copies of what a laptop's sysfs and AUX channels hold.

use crate::{cases::edids, *};

const DRM: &str = "sys/class/drm";

fn connector(folder: &Folder, name: &str, edid: Option<&[u8]>, aux: Option<(u32, &str)>) {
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
fn laptop() -> Folder {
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
fn dpcd(folder: &Folder, number: u32, values: &[(usize, u8)]) {
    let mut registers = vec![0; 0x2300];
    values
        .iter()
        .for_each(|&(address, value)| registers[address] = value);
    folder.write(&format!("dev/drm_dp_aux{number}"), registers);
}

/// Describes the machine, and returns the text with what `show` makes of it.
fn described(folder: &Folder) -> (String, Json) {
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
    assert!(folder.run(question).stderr.contains("anything fits on it"));
    folder.write(
        "desk.toml",
        text.replace("# standard = \"DP 1.4\"", "standard = \"DP 1.4\""),
    );
    assert!(folder.run(question).stdout.contains("fits with DSC"));
}

#[test]
fn a_link_is_filled_in_from_the_other_end_of_its_cable() {
    let folder = laptop();
    // The dock is trained to two lanes of HBR3, and the monitor takes four of UHBR10.
    dpcd(
        &folder,
        0,
        &[(0x100, 0x1e), (0x101, 0x82), (0x111, 7), (0x60, 1)],
    );
    connector(
        &folder,
        "DP-2",
        Some(&edids::monitor_4k144()),
        Some((3, "AUX B")),
    );
    dpcd(
        &folder,
        3,
        &[
            (1, 0x14),
            (0x0e, 0x80),
            (0x2201, 0x1e),
            (0x2202, 0xc4),
            (0x2206, 3),
            (0x2215, 1),
        ],
    );
    let expected = json!([
        {"name": "dp-2", "standard": "UHBR10", "lanes": 4, "mst": false, "dsc": false},
        {"name": "dock-dp-1", "standard": "HBR3", "lanes": 2, "mst": true, "dsc": true},
    ]);
    assert_eq!(described(&folder).1["links"], expected);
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
    let keys = ["standard", "lanes", "mst", "dsc"].iter();
    let text = keys.fold(described(&folder).0, |text, key| {
        text.replace(&format!("# {key} ="), &format!("{key} ="))
    });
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
