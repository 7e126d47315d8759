// SPDX-License-Identifier: GPL-2.0

//! "Cannot tell": questions about links and sockets that are not known.

use crate::{cases::edids, *};

const THREE_4K120: &str = "DP-1-1=4K@120 DP-1-2=4K@120 DP-1-3=4K@120";

fn hex(edid: &[u8]) -> String {
    let row = |row: &[u8]| String::from_iter(row.iter().map(|byte| format!("{byte:02x}"))) + "\n";
    edid.chunks(16).map(row).collect()
}

/// Returns what `xrandr --verbose` has of these connectors, each with `edid`.
pub fn listing(connectors: &[&str], edid: &[u8]) -> String {
    let output = |name| format!("{name} connected\n\tEDID:\n{}", hex(edid));
    connectors.iter().map(output).collect()
}

/// Returns a folder whose `a.toml` is what `describe` makes of a listing.
fn described(connectors: &[&str], edid: &[u8]) -> Folder {
    let folder = Folder::new();
    folder.write("list", listing(connectors, edid));
    folder.write("a.toml", folder.run("describe --from list").stdout);
    folder
}

/// Returns a folder whose `a.toml` has this after its name.
fn with_description(text: &str) -> Folder {
    let folder = Folder::new();
    folder.write("a.toml", format!("name = 'a'\n{text}"));
    folder
}

/// Returns a dock with these keys and two monitors.
fn dock(keys: &str) -> Folder {
    let target = "[[targets]]\ntype = 'DP'\nlink = 'dock'\n\
                  modes = '3840x2160@120 3840x2160@60 2560x1440@60 1920x1080@60'\n";
    with_description(&format!("[links.dock]\n{keys}\n{target}{target}"))
}

impl Folder {
    /// Asks about `a.toml`, and sees that the exit status is the verdict's.
    #[track_caller]
    fn ask(&self, question: &str) -> Json {
        let run = self.run(&format!("--json {question} --file a.toml"));
        let reply = run.json();
        let expected = match reply["verdict"].as_str().unwrap() {
            "yes" => 0,
            "no" => 1,
            _ => 3,
        };
        assert_eq!((run.status, &*run.stderr), (expected, ""), "{question}");
        assert_eq!(reply["works"], expected == 0);
        reply
    }
}

/// Returns the verdict of the one way of `missing` that has `values`.
fn verdict_if(missing: &Json, values: Json) -> &str {
    let has_values = |way: &&Json| {
        values
            .as_object()
            .unwrap()
            .iter()
            .all(|(k, v)| way[k] == *v)
    };
    let mut ways = missing["ways"].as_array().unwrap().iter();
    ways.find(has_values).unwrap()["verdict"].as_str().unwrap()
}

#[test]
fn an_unknown_dock_is_a_yes_or_a_no_only_where_every_link_agrees() {
    let folder = described(&["DP-1-1", "DP-1-2", "DP-1-3"], &edids::monitor_4k144());
    let reply = folder.ask(&format!("check {THREE_4K120}"));
    assert_eq!(reply["verdict"], "cannot tell");
    let link = &reply["missing"][0];
    assert_eq!([&link["kind"], &link["name"]], ["link", "dock-dp-1"]);
    assert_eq!(link["keys"], json!(["standard", "lanes", "dsc"]));
    for (standard, dsc, verdict) in [
        ("DP 1.4", true, "no"),
        ("UHBR20", false, "no"),
        ("UHBR20", true, "yes"),
    ] {
        let way = json!({"standard": standard, "lanes": 4, "dsc": dsc});
        assert_eq!(verdict_if(link, way), verdict, "{standard}");
    }
    let text = folder.run(&format!("check -f a.toml {THREE_4K120}")).stdout;
    assert!(text.starts_with("Cannot tell: DP-1-1=3840x2160@120"));
    assert!(text.contains("the standard, lanes and dsc of link dock-dp-1"));
    assert!(!text.contains("Works"), "{text}");

    // What it gives as sure is a yes.
    let (_, sure) = text.split_once("At least:").unwrap();
    let sure = folder.ask(&format!("check {}", sure.lines().next().unwrap()));
    assert_eq!(
        [&sure["verdict"], &sure["missing"]],
        [&json!("yes"), &json!([])]
    );
    assert!(sure["assumed"].to_string().contains("DP 1.2 with 2 lanes"));

    // Three streams of 4 GHz are 96 Gbit/s even with DSC, and UHBR20 has 77.
    let target =
        "[[targets]]\nlink = 'dock'\nstandard = 'UHBR20'\nmodes = '7680x4320R2@120 640x480'\n";
    let folder = with_description(&format!(
        "links.dock.standard = 'unknown'\n{}",
        target.repeat(3)
    ));
    let reply = folder.ask("check Virtual-1=preferred Virtual-2=preferred Virtual-3=preferred");
    assert_eq!(reply["verdict"], "no");
    assert!(reply["assumed"]
        .to_string()
        .contains("UHBR20 with 4 lanes and DSC"));
    assert_eq!(texts(&reply["nearest"], "mode"), ["640x480@60"; 3]);
}

#[test]
fn an_unknown_hdmi_socket_is_a_yes_or_a_no_only_where_every_version_agrees() {
    let folder = described(&["HDMI-1"], &edids::tv_hdr());
    let reply = folder.ask("check HDMI-1=4K@120");
    assert_eq!(reply["verdict"], "cannot tell");
    let socket = &reply["missing"][0];
    assert_eq!([&socket["kind"], &socket["name"]], ["socket", "HDMI-1"]);
    assert_eq!(verdict_if(socket, json!({"standard": "HDMI 1.4"})), "no");
    assert_eq!(verdict_if(socket, json!({"standard": "HDMI 2.1"})), "yes");

    assert_eq!(folder.ask("check HDMI-1=1080p60")["verdict"], "yes");
    assert_eq!(folder.ask("check HDMI-1=8K@120")["verdict"], "no");
    // Only DSC could carry this, and that EDID has no block for HDMI to offer it in.
    let plain = described(&["HDMI-1"], &edids::tv_false_size());
    assert_eq!(plain.ask("check HDMI-1=8K@60")["verdict"], "no");
    // The driver has no FRL, and no clock over 600 MHz, so the socket makes no difference.
    assert_eq!(
        folder.ask("check --driver i915 HDMI-1=4K@120")["verdict"],
        "no"
    );
}

#[test]
fn each_way_has_the_answer_of_a_description_that_says_so() {
    let unknown = dock("standard = 'unknown'");
    for question in [
        "check DP-1=4K@60 DP-2=4K@60",
        "check --driver i915 DP-1=4K@60 DP-2=1440p60",
        "check --driver amdgpu DP-1=4K@120 DP-2=4K@60",
        "recommend --driver nouveau",
    ] {
        let reply = unknown.ask(question);
        assert_eq!(reply["verdict"], "cannot tell", "{question}");
        let ways = reply["missing"][0]["ways"].as_array().unwrap();
        assert_eq!(ways.len(), 18);
        let mut working = Vec::new();
        for way in ways {
            let keys = ["standard", "lanes", "dsc"].map(|key| format!("{key} = {}\n", way[key]));
            let known = dock(&keys.concat()).ask(question);
            assert_eq!(known["verdict"], way["verdict"], "{question}: {way}");
            working.push(way["works"] == true);
        }
        // The verdict rests on this: the first way is no better than any, and the last no worse.
        assert!(working
            .iter()
            .all(|w| (working[0]..=working[17]).contains(w)));
    }
}

#[test]
fn only_the_facts_that_are_left_open_are_missing() {
    let two = "check DP-1=4K@60 DP-2=4K@60";
    for (keys, verdict, missing) in [
        (
            "standard = 'DP 1.4'\ndsc = 'Unknown'",
            "cannot tell",
            json!(["dsc"]),
        ),
        (
            "standard = 'UHBR10'\nlanes = [4, 2]",
            "cannot tell",
            json!(["lanes"]),
        ),
        (
            "standard = ['uhbr10', 'dp1.2']",
            "cannot tell",
            json!(["standard"]),
        ),
        (
            "standard = 'unknown'\nlanes = 4\ndsc = false",
            "cannot tell",
            json!(["standard"]),
        ),
        (
            "standard = ['HBR3', 'UHBR10']\ndsc = true",
            "yes",
            Json::Null,
        ),
        ("standard = ['HBR', 'DP 1.2']", "no", Json::Null),
        ("standard = 'unlimited'", "yes", Json::Null),
    ] {
        let reply = dock(keys).ask(two);
        assert_eq!(reply["verdict"], verdict, "{keys}");
        assert_eq!(reply["missing"][0]["keys"], missing, "{keys}");
    }
    for (keys, message) in [
        ("standard = []", "3: standard: expected an item"),
        (
            "standard = ['HBR', 'USB']",
            "3: standard: expected one of DP 1.2",
        ),
        (
            "standard = ['HBR', 'HDMI 2.0']",
            "3: standard: expected standards of DisplayPort or",
        ),
        (
            "standard = 'HBR'\nlanes = [2, 3]",
            "4: lanes: expected 1, 2 or 4",
        ),
        (
            "standard = 'HBR'\nlanes = 'unlimited'",
            "4: lanes: expected 1, 2 or 4",
        ),
    ] {
        dock(keys).run("modes --file a.toml").assert_error(message);
    }
}

#[test]
fn monitors_that_may_share_a_dock_are_judged_both_ways() {
    let wired = |links: [&str; 2]| {
        let target =
            |link| format!("[[targets]]\ntype = 'DP'\nlink = {link}\nmodes = '4K@60 1080p60'\n");
        let link = |name| format!("links.{name} = {{ standard = 'DP 1.2', mst = true }}\n");
        with_description(&[link("a"), link("b"), links.map(target).concat()].concat())
    };
    let folder = wired(["'a'", "['b', 'a']"]);
    let reply = folder.ask("check DP-1=4K@60 DP-2=4K@60");
    assert_eq!(reply["verdict"], "cannot tell");
    let wiring = &reply["missing"][0];
    assert_eq!([&wiring["kind"], &wiring["name"]], ["wiring", "DP-2"]);
    assert_eq!(verdict_if(wiring, json!({"link": "a"})), "no");
    assert_eq!(verdict_if(wiring, json!({"link": "b"})), "yes");
    assert_eq!(
        folder.ask("check DP-1=4K@60 DP-2=1080p60")["verdict"],
        "yes"
    );
    wired(["'a'", "['b', 'c']"])
        .run("modes --file a.toml")
        .assert_error("10: link: expected one of the adapter's links, not \"c\"");

    // Each has room on a cable of its own, however slow, and the two may lack it on one dock.
    let target = |own| format!("[[targets]]\nlink = ['{own}', 'dock']\nmodes = '1440p60'\n");
    let links = "[links.a]\n[links.b]\n[links.dock]\nstandard = 'unknown'\nmst = true\n";
    let folder = with_description(&format!("{links}{}{}", target("a"), target("b")));
    let reply = folder.ask("check");
    assert_eq!(reply["verdict"], "cannot tell");
    assert_eq!(
        texts(&reply["missing"], "name"),
        ["dock", "Virtual-1", "Virtual-2"]
    );

    let many = "[[targets]]\nlink = ['a', 'b']\n".repeat(9);
    with_description(&format!("[links.a]\n[links.b]\n{many}"))
        .run("modes --file a.toml")
        .assert_error("at most 256 ways");
}

#[test]
fn modes_and_recommend_give_as_working_only_what_every_link_carries() {
    let folder = dock("standard = ['DP 1.2', 'DP 1.4']");
    let reply = folder.ask("modes DP-2=1080p60");
    assert_eq!(reply["verdict"], "yes");
    let modes = &reply["connectors"][0]["modes"];
    assert_eq!(texts(modes, "verdict"), ["no", "yes", "yes", "yes"]);
    let reply = folder.ask("modes DP-2=1440p60");
    let modes = &reply["connectors"][0]["modes"];
    assert_eq!(texts(modes, "verdict"), ["no", "cannot tell", "yes", "yes"]);
    assert_eq!(modes[1]["works"], false);
    assert_eq!(reply["missing"][0]["name"], "dock");
    assert_eq!(
        folder.ask("modes DP-1=4K@60 DP-2=1440p60")["verdict"],
        "cannot tell"
    );
    assert_eq!(folder.ask("modes DP-1=4K@120")["verdict"], "no");

    let reply = folder.ask("recommend");
    assert_eq!(reply["verdict"], "cannot tell");
    assert_eq!(
        texts(&reply["heads"], "mode"),
        ["3840x2160@60", "1920x1080@60"]
    );
    assert_eq!(
        reply["at_best"],
        json!(["DP-1=3840x2160@60", "DP-2=2560x1440@60"])
    );
    assert_eq!(
        folder.ask("recommend DP-1=off DP-2=4K@60")["verdict"],
        "yes"
    );
}

/// Such descriptions have the missing keys as comments.
#[test]
fn a_description_from_the_first_release_is_not_taken_to_have_no_limits() {
    let tv = hex(&edids::tv_hdr());
    let folder = with_description(&format!(
        "[links.dock-dp-1]\n# standard = \"DP 1.4\"\n\
         [[targets]]\nconnector = \"DP-1-1\"\ntype = \"DP\"\nlink = \"dock-dp-1\"\nmodes = '4K@120'\n\
         [[targets]]\nconnector = \"HDMI-1\"\ntype = \"HDMI-A\"\n# standard = \"HDMI 2.0\"\n\
         edid = \"\"\"\n{tv}\"\"\"\n\
         [[targets]]\ntype = 'HDMI'\nmodes = '4K@120'\n"
    ));
    for (connector, verdict) in [
        ("DP-1-1", "cannot tell"),
        ("HDMI-1", "cannot tell"),
        ("HDMI-A-1", "yes"),
    ] {
        let reply = folder.ask(&format!("check {connector}=4K@120"));
        assert_eq!(reply["verdict"], verdict, "{connector}");
    }
    let shown = folder.run("show --file a.toml").stdout;
    assert!(shown.contains("link dock-dp-1 has no standard"), "{shown}");
    let shown = dock("standard = 'unknown'")
        .run("show --file a.toml")
        .stdout;
    assert!(shown.contains("link dock is unknown, and is taken as DP 1.2 with 2 lanes"));
}

#[test]
fn a_mode_that_a_real_monitor_does_not_list_needs_its_ranges() {
    let folder = Folder::new();
    folder.write(
        "list",
        "Monitor eDP-1 (ID 0):\n\tavailableModes: 1920x1080@60.00Hz\n",
    );
    let description = folder.run("describe --from list").stdout;
    folder.write("a.toml", &description);
    for command in ["check", "modes", "recommend"] {
        let reply = folder.ask(&format!("{command} eDP-1=7680x4320@60"));
        assert_eq!(reply["verdict"], "cannot tell", "{command}");
        let missing = &reply["missing"][0];
        assert_eq!([&missing["kind"], &missing["name"]], ["ranges", "eDP-1"]);
        assert_eq!(
            folder.ask(&format!("{command} eDP-1=1080p60"))["verdict"],
            "yes"
        );
    }
    let modes = &folder.ask("modes eDP-1=8K@60")["connectors"][0]["modes"];
    assert_eq!(texts(modes, "verdict"), ["cannot tell"]);
    let text = folder.run("check list eDP-1=8K@60").stdout;
    assert!(
        text.starts_with("Cannot tell: eDP-1=7680x4320@60\n"),
        "{text}"
    );
    assert!(
        text.contains("the frequency ranges of the monitor on eDP-1"),
        "{text}"
    );

    let with_ranges = |value: &str| {
        let text = description.replace("ranges = \"unknown\"", value);
        folder
            .write("a.toml", text)
            .run("check --file a.toml eDP-1=8K@60")
    };
    assert_eq!(with_ranges("ranges = 'Unlimited'").status, 0);
    assert_eq!(with_ranges("").status, 0);
    with_ranges("ranges = 60").assert_error("ranges: expected unknown or unlimited");

    // What is offered in place of a refused mode is sure.
    let refused = folder.run("check -s HBR2 list=720p60 8K@60").stdout;
    assert!(
        refused.contains("Nearest:  list=1920x1080@60 "),
        "{refused}"
    );

    // This EDID has no ranges. A link that is too slow is still a no.
    folder.write("tv", edids::tv_false_size());
    for (heads, status) in [
        ("tv=1440p60", 3),
        ("tv=8K@60", 1),
        ("list#eDP-1=1440p60", 3),
        ("DP-1=1440p60,monitor=1080p60", 0),
    ] {
        assert_eq!(
            folder.run(&format!("check -s HBR3 '{heads}'")).status,
            status,
            "{heads}"
        );
    }
}

#[test]
fn monitors_whose_connectors_have_no_known_names_have_unknown_links() {
    let edid = edids::monitor_4k144();
    // A paste has the same EDID twice only by mistake.
    let mut smaller = edid.clone();
    smaller[21] -= 1;
    smaller[127] = smaller[127].wrapping_add(1);
    let folder = Folder::new();
    folder.write("list", format!("{}\n{}", hex(&edid), hex(&smaller)));
    let reply = folder
        .write("a.toml", folder.run("describe --from list").stdout)
        .ask("check");
    assert_eq!(reply["verdict"], "cannot tell");
    assert_eq!(reply["missing"][0]["name"], "dock-shared");

    // Xorg's names would show a dock.
    let reply = described(&["DFP-1", "DFP-2"], &edid).ask("check");
    assert_eq!(texts(&reply["missing"], "name"), ["dfp-1", "dfp-2"]);
    let reply = described(&["DFP-1"], &edids::tv_hdr()).ask("check DFP-1=4K@120");
    assert_eq!(texts(&reply["missing"], "kind"), ["socket"]);
}

#[test]
fn the_socket_of_an_hdmi_monitor_on_displayport_is_unknown() {
    let folder = Folder::new();
    folder.write("tv", edids::tv_hdr());
    let check = |more: &str| folder.run(&format!("check -s 'DP 1.4' {more}"));
    for (more, status) in [
        ("--mst tv=4K@60,bpc=10", 3),
        ("tv=4K@60,bpc=10", 3),
        ("--mst tv=1080p60", 0),
        ("--mst --socket 'HDMI 1.4' tv=4K@60,bpc=10", 1),
        ("--mst --socket hdmi2.1 tv=4K@60,bpc=10", 0),
    ] {
        assert_eq!(check(more).status, status, "{more}");
    }
    check("--socket HBR3 tv").assert_error("--socket: expected a standard of HDMI");
    check("--socket 'HDMI 2.0' 4K").assert_error("--socket needs the EDID of an HDMI monitor");

    for (keys, missing) in [("", &["socket"][..]), ("standard = 'unlimited'", &[])] {
        let target = format!("[[targets]]\nlink = 'a'\nedid = 'tv'\n{keys}");
        folder.write(
            "a.toml",
            format!("name = 'a'\nlinks.a.standard = 'DP 1.4'\n{target}"),
        );
        let reply = folder.ask("check Virtual-1=4K@60,bpc=10");
        assert_eq!(texts(&reply["missing"], "kind"), missing);
    }
}

#[test]
fn a_faster_socket_may_leave_amdgpu_less_room() {
    // HDMI 1.4 holds these streams to 8 bits. HDMI 2.0 takes 12, for which DP 1.2 has no room.
    let target = "[[targets]]\nlink = 'a'\nedid = 'tv'\n";
    let folder = with_description(&format!(
        "links.a.standard = ['DP 1.2', 'UHBR20']\n{target}{target}"
    ));
    folder.write("tv", edids::tv_hdr());
    let ask = |driver| {
        folder.ask(&format!(
            "check --driver {driver} Virtual-1=4K@30 Virtual-2=4K@30"
        ))
    };
    assert_eq!(ask("i915")["verdict"], "yes");
    assert_eq!(ask("amdgpu")["verdict"], "cannot tell");
}
