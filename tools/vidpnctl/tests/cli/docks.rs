// SPDX-License-Identifier: GPL-2.0

//! What `describe` reads from the far end of each cable: links, converters and decoders.

use crate::{
    cases::edids,
    describe::{connector, described, dpcd, laptop, DRM},
    *,
};
use rustix::{fs::inotify, io::Errno};

/// A dock that is trained to two lanes of HBR3.
const DOCK: [(usize, u8); 3] = [(0x100, 0x1e), (0x101, 0x82), (0x111, 7)];

/// A decoder of four slices, each of 2560 pixels and 400 MHz, for 8 and 10 bits.
const DECODER: [(usize, u8); 5] = [(0x60, 1), (0x64, 0x0b), (0x6a, 6), (0x6b, 2), (0x6c, 8)];
const DECODER_KEYS: &str =
    "dsc_slices = 4; dsc_slice_khz = 400000; dsc_slice_width = 2560; dsc_max_bpc = 10";

/// Returns the keys that the description has below the line `start`, up to an EDID or a blank line.
fn keys(folder: &Folder, start: &str) -> String {
    let text = described(folder).0;
    let lines = text.lines().skip_while(|line| *line != start).skip(1);
    let lines = lines.take_while(|line| !line.is_empty() && !line.starts_with("edid"));
    let keys = lines
        .filter_map(|line| line.split('#').next())
        .map(str::trim);
    let keys = keys.filter(|key| !key.is_empty() && !key.starts_with("type"));
    Vec::from_iter(keys).join("; ").replace('"', "")
}

fn target_keys(folder: &Folder, connector: &str) -> String {
    keys(folder, &format!("connector = \"{connector}\""))
}

fn check(folder: &Folder, heads: &str) -> i32 {
    described(folder);
    folder
        .run(&format!("check --file desk.toml {heads}"))
        .status
}

/// Returns a machine with one monitor on a cable, whose far end has these registers.
fn cable(edid: &[u8], registers: &[(usize, u8)]) -> Folder {
    let folder = Folder::new();
    connector(&folder, "DP-1", Some(edid), Some((0, "AUX A")));
    dpcd(&folder, 0, registers);
    folder
}

#[test]
fn a_cable_lies_between_what_is_trained_and_what_its_monitor_takes() {
    let edid = edids::monitor_4k144();
    let uhbr10 = [
        (1, 0x14),
        (0x0e, 0x80),
        (0x2201, 0x1e),
        (0x2202, 0xc4),
        (0x2206, 3),
        (0x2215, 1),
    ];
    let folder = cable(&edid, &uhbr10);
    assert_eq!(
        keys(&folder, "[links.dp-1]"),
        "standard = [HBR2, HBR3, UHBR10]; lanes = [2, 4]"
    );
    assert_eq!(check(&folder, "DP-1=4K@60"), 3);

    let hbr3 = [(1, 0x1e), (2, 4), (0x100, 0x1e), (0x101, 4)];
    for (more, dsc, status) in [
        (&[][..], "", 1),
        (&[(0x90, 1)], "; dsc = unknown", 3),
        (&[(0x90, 1), (0x160, 1)], "; dsc = true", 0),
    ] {
        let folder = cable(&edid, &[&hbr3[..], &DECODER, more].concat());
        assert_eq!(
            keys(&folder, "[links.dp-1]"),
            format!("standard = HBR3; lanes = 4{dsc}")
        );
        assert_eq!(check(&folder, "DP-1=4K@144"), status, "{dsc}");
    }
}

#[test]
fn a_converter_gives_the_limits_of_its_socket() {
    let plain = "ycbcr422 = false; ycbcr420 = false";
    for (downstream, socket, expected) in [
        (0x15, [3, 120, 0, 0], format!("standard = HDMI 1.4; max_tmds_khz = 300000; max_bpc = 8; {plain}")),
        (0x15, [3, 240, 2, 0x06], "standard = HDMI 2.0; max_tmds_khz = 600000; max_bpc = 12".into()),
        (0x15, [3, 240, 0x15, 0x10], "standard = HDMI 2.1; max_tmds_khz = 600000; max_frl_gbps = 40; max_bpc = 10; ycbcr422 = false; makes_420 = true".into()),
        (0x05, [3, 240, 2, 0x06], format!("standard = HDMI 1.4; max_tmds_khz = 300000; max_bpc = 8; {plain}")),
        (0x05, [2, 0, 0, 0], format!("standard = HDMI 1.4; max_tmds_khz = 165000; max_bpc = 8; {plain}")),
        (0x13, [1, 20, 0, 0], format!("max_pixel_clock_khz = 160000; max_bpc = 8; {plain}")),
    ] {
        let mut registers = vec![(0, 0x14), (1, 0x1e), (2, 4), (5, downstream), (0x100, 0x1e), (0x101, 4)];
        registers.extend((0x80..).zip(socket));
        let folder = cable(&edids::tv_420(), &registers);
        assert_eq!(target_keys(&folder, "DP-1"), format!("link = dp-1; {expected}"));
        let is_fast = expected.contains("600000");
        assert_eq!(check(&folder, "DP-1=4K@60"), i32::from(!is_fast), "{expected}");
    }

    // With no registers, only the monitor's HDMI shows that there is one.
    let folder = Folder::new();
    connector(&folder, "DP-1", Some(&edids::tv_420()), None);
    assert_eq!(
        target_keys(&folder, "DP-1"),
        "link = dp-1; standard = unknown"
    );
}

#[test]
fn a_converter_that_makes_420_is_sent_444() {
    // Two lanes of HBR2 carry 8.64 Gbit/s, and this mode has 7.13 as 4:2:0.
    for (driver, encodings, status) in [
        ("i915", 0x04, 0),
        ("i915", 0x10, 1),
        ("i915", 0x14, 1),
        ("amdgpu", 0x10, 1),
        ("amdgpu", 0x14, 0),
    ] {
        let mut registers = vec![
            (0, 0x14),
            (1, 0x14),
            (2, 2),
            (5, 0x15),
            (0x100, 0x14),
            (0x101, 2),
        ];
        registers.extend((0x80..).zip([3, 240, 0, encodings]));
        let folder = cable(&edids::tv_420(), &registers);
        folder.write(
            &format!("{DRM}/card1/device/uevent"),
            format!("DRIVER={driver}\n"),
        );
        assert_eq!(
            check(&folder, "DP-1=4K@60"),
            status,
            "{driver} {encodings:#x}"
        );
    }
}

#[test]
fn dsc_is_decided_for_each_port_of_a_dock() {
    let folder = laptop();
    let socket = [(0, 0x14), (0x100, 0x1e), (0x101, 4)];
    let link = "link = dock-dp-1; standard = HBR3";
    // The dock has DSC, but only one of its monitors can be sent that.
    dpcd(&folder, 0, &[&DOCK[..], &DECODER, &[(0x120, 1)]].concat());
    dpcd(&folder, 1, &[&socket[..], &DECODER, &[(0x90, 1)]].concat());
    dpcd(&folder, 2, &socket);
    assert_eq!(
        keys(&folder, "[links.dock-dp-1]"),
        "standard = HBR3; lanes = 2; mst = true; dsc = true"
    );
    assert_eq!(
        target_keys(&folder, "DP-5"),
        format!("{link}; dsc_passthrough = true; {DECODER_KEYS}")
    );
    assert_eq!(
        target_keys(&folder, "DP-10"),
        format!("{link}; dsc = false")
    );
    assert_eq!(
        [
            check(&folder, "DP-5=4K@120"),
            check(&folder, "DP-10=4K@120")
        ],
        [0, 1]
    );

    // A hub of Synaptics's decodes for all its ports, up to its own throughput.
    let hub = [
        (0, 0x14),
        (5, 1),
        (0x500, 0x90),
        (0x501, 0xcc),
        (0x502, 0x24),
        (0xa0, 4),
        (0xa2, 16),
    ];
    dpcd(&folder, 0, &[&DOCK[..], &DECODER, &hub].concat());
    let limits = "dsc_max_pixel_clock_khz = 800000; dsc_max_width = 5120";
    assert_eq!(
        target_keys(&folder, "DP-10"),
        format!("{link}; dsc_passthrough = false; {DECODER_KEYS}; {limits}")
    );
    assert!(keys(&folder, "[links.dock-dp-1]").ends_with("dsc = unknown"));
    assert_eq!(
        [
            check(&folder, "DP-5=4K@60 DP-10=4K@60"),
            check(&folder, "DP-10=4K@120")
        ],
        [3, 1]
    );
}

#[test]
fn two_docks_stay_two_and_a_card_with_no_master_is_not_opened() {
    let folder = laptop();
    connector(&folder, "DP-2", None, Some((3, "AUX B")));
    assert!(target_keys(&folder, "DP-5").starts_with("link = [dock-card1, dock-of-dp-5];"));

    for (number, rate) in [(0, 0x1e), (3, 0x14)] {
        dpcd(&folder, number, &[(0x100, rate), (0x101, 0x84), (0x111, 7)]);
    }
    folder.write(&format!("{DRM}/card1-DP-5/connector_id"), "95\n");
    folder.write("dev/dri/card1", "");
    let opens = inotify::init(inotify::CreateFlags::NONBLOCK).unwrap();
    let card = folder.0.path().join("dev/dri/card1");
    inotify::add_watch(&opens, card, inotify::WatchFlags::OPEN).unwrap();
    let set_master = |flag| {
        let row = format!(
            "{:>20}   812   1   {flag}    y  1000          0\n",
            "a b y y"
        );
        folder.write("sys/kernel/debug/dri/1/clients", row);
    };

    set_master('n');
    assert!(target_keys(&folder, "DP-5").starts_with("link = [dock-dp-1, dock-dp-2];"));
    assert_eq!(
        texts(&described(&folder).1["links"], "standard"),
        ["HBR3", "HBR2"]
    );
    // They fit on two docks, and not on one.
    assert_eq!(check(&folder, "DP-5=4K@60 DP-10=4K@60"), 3);
    assert_eq!(rustix::io::read(&opens, &mut [0; 256]), Err(Errno::AGAIN));

    set_master('y');
    described(&folder);
    assert!(rustix::io::read(&opens, &mut [0; 256]).is_ok());
}
