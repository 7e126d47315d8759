// SPDX-License-Identifier: GPL-2.0

//! Descriptions of virtual adapters.

use crate::{three_blocks, utf16};
use proptest::prelude::*;
use vidpn_model::description::{AdapterKey, Description, FileKey, LinkKey, Name, TargetKey};
use vidpn_model::network::{ConnectorKind, LinkId, Set, Size, SourceId, Standard, Transport};
use vidpn_model::standards::Tables;

fn with_targets(count: usize) -> Description {
    let mut description = Description::new("dock").unwrap();
    (0..count).for_each(|index| description.add_target(index).unwrap());
    description
}

fn refusal(description: &Description) -> String {
    description.build(&Tables).unwrap_err().to_string()
}

/// Every value of the adapter and its first target.
fn values(description: &Description) -> Vec<String> {
    let mut text = String::new();
    for &key in AdapterKey::ALL {
        description.show(key, &mut text).unwrap();
        text.push('\n');
    }
    for &key in TargetKey::ALL {
        description.show_target(0, key, &mut text).unwrap();
        text.push('\n');
    }
    text.lines().map(String::from).collect()
}

#[test]
fn a_bare_target_is_a_connected_monitor_with_no_limits() {
    let adapter = with_targets(2).build(&Tables).unwrap();
    assert_eq!(adapter.capabilities.sources, 2);
    assert_eq!(adapter.capabilities.limits, Default::default());
    let [Some(first), Some(second)] = &adapter.monitors[..] else {
        panic!("{:?}", adapter.monitors);
    };
    assert_eq!(
        first.modes.as_ref().unwrap()[0].size(),
        Size::new(1920, 1080)
    );
    assert_ne!(first.edid[12..16], second.edid[12..16]);
}

#[test]
fn every_key_reaches_the_capabilities() {
    let mut dock = with_targets(2);
    let given = [
        "static",
        "3",
        "1100000",
        "64",
        "0",
        "2",
        "5",
        "2x1 4x2",
        "RGB565 NV12 XRGB8888",
        "64",
        "180 0",
        "0",
        "identity custom",
        "2",
        "3",
        "0",
        "1",
        "1",
        "sRGB",
        "video unspecified",
        "0",
        "64x48",
        "4096x2160",
        "8",
        "32x32",
        "6bpc DSC 6bpc",
        "none",
        "DSC",
        "4:2:0 4:2:2",
        "4:2:2",
        "12",
        "8",
        "10",
        "0",
        "0",
        "594000",
        "600000",
        "4",
        "31186",
        "18",
        "P010 ARGB8888",
        "2+0 1",
        "ABGR8888",
        "1",
        "128x256",
        "0",
        "1",
    ];
    for (&key, text) in AdapterKey::ALL.iter().zip(given) {
        dock.set(key, text).unwrap();
    }
    let given = [
        "HDMI-A\n",
        "hub",
        "2 0",
        "0",
        "TV",
        "600x340",
        "1920x1200",
        "165000",
        "10",
        "HDMI 2.0",
        "50",
        "1",
        "48-120",
        "600",
        "",
        "300000",
        "24",
        "0",
        "0",
        "0",
        "1",
        "4",
        "340000",
        "2048",
        "10",
        "1200000",
        "5120",
        "1",
    ];
    for (&key, text) in TargetKey::ALL.iter().zip(given) {
        dock.set_target(0, key, text).unwrap();
    }
    dock.add_link("spare").unwrap();
    dock.add_link("hub").unwrap();
    dock.set_link("hub", LinkKey::BandwidthMbps, "17280")
        .unwrap();
    dock.set_link("hub", LinkKey::PixelClockKhz, "600000")
        .unwrap();

    let adapter = dock.build(&Tables).unwrap();
    let (caps, limits) = (&adapter.capabilities, adapter.capabilities.limits);
    assert_eq!(adapter.mode_list.unwrap().name(), "static");
    assert_eq!(
        (caps.sources, caps.overlays, caps.multisampling.len()),
        (3, 5, 2)
    );
    assert_eq!(
        (limits.pixel_clock_khz, limits.memory_bytes),
        (Some(1_100_000), Some(64 << 20))
    );
    assert_eq!((limits.scalers, limits.clocks), (Some(0), Some(2)));
    let (target, link) = (caps.targets[0], caps.links[1]);
    assert_eq!(
        (link.pixel_clock_khz, link.bandwidth_mbps),
        (Some(600_000), Some(17_280))
    );
    assert_eq!(
        (target.kind, target.link),
        (ConnectorKind::HdmiA, Some(LinkId(1)))
    );
    assert_eq!(target.sources, Set::of(&[SourceId(0), SourceId(2)]));
    assert!(adapter.monitors[0].is_none());
    assert_eq!((caps.cursor, target.max_bpc), (Some(Size::new(32, 32)), 10));
    assert_eq!(
        values(&dock).join("|"),
        "static|3|1100000|64|0|2|5|2x1 4x2|XRGB8888 RGB565 NV12|64|0 180|0|identity custom|2|3|0|1|1|\
         sRGB|unspecified video|0|64x48|4096x2160|8|32x32|\
         6bpc DSC|none|DSC|4:2:0 4:2:2|4:2:2|12|8|10|0|0|594000|600000|4|31186|18|\
         ARGB8888 P010|0+2 1|ABGR8888|1|128x256|0|1|\
         HDMI-A|hub|0 2|0|TV|600x340|1920x1200|165000|10|HDMI 2.0|50|1|48-120|600|\
         |300000|24|0|0|0|1|4|340000|2048|10|1200000|5120|1"
    );
}

#[test]
fn a_bad_value_gives_its_place_its_key_and_what_was_expected() {
    let mut dock = with_targets(2);
    assert_eq!(
        dock.set(AdapterKey::Sources, "17").unwrap_err().to_string(),
        "sources: expected a whole number from 1 to 16, not \"17\""
    );
    let error = dock.set_target(1, TargetKey::Type, "SCART").unwrap_err();
    assert!(error
        .to_string()
        .starts_with("target 1: type: expected one of Virtual, "));
    for name in ["", "a/b", "..", &"x".repeat(33)] {
        assert_eq!(Description::new(name).unwrap_err().key, "name");
    }
}

#[test]
fn mistakes_between_keys_are_found_when_building() {
    assert!(refusal(&with_targets(0)).starts_with("target 0: targets: expected one or more"));

    let mut dock = with_targets(3);
    dock.remove_target(1);
    assert!(refusal(&dock).starts_with("target 1: targets: "));

    for (key, text, message) in [
        (TargetKey::Link, "hub", "links, not \"hub\""),
        (TargetKey::Sources, "0 2", "from 0 to 1, not 2"),
        (TargetKey::Name, "TV", "name: expected none beside an EDID"),
    ] {
        let mut dock = with_targets(2);
        dock.set_file(0, FileKey::Edid, &three_blocks()).unwrap();
        dock.set_target(0, key, text).unwrap();
        assert!(refusal(&dock).contains(message), "{}", refusal(&dock));
    }
}

/// Returns a description with `targets` targets on a link that has these keys.
fn with_link(targets: usize, keys: &[(LinkKey, &str)]) -> Description {
    let mut dock = with_targets(targets);
    dock.add_link("hub").unwrap();
    for &(key, text) in keys {
        dock.set_link("hub", key, text).unwrap();
    }
    (0..targets).for_each(|index| dock.set_target(index, TargetKey::Link, "hub").unwrap());
    dock
}

#[test]
fn a_link_with_a_standard_is_multi_stream_if_it_is_shared() {
    for (targets, mst) in [(1, false), (2, true)] {
        let dock = with_link(
            targets,
            &[(LinkKey::Standard, "DP 1.4"), (LinkKey::Lanes, "2")],
        );
        let expected = Transport {
            lanes: 2,
            mst,
            ..Transport::new(Standard::Dp14)
        };
        assert_eq!(
            dock.build(&Tables).unwrap().capabilities.links[0],
            expected.into()
        );
    }
}

#[test]
fn the_keys_of_a_link_must_agree() {
    use LinkKey::{BandwidthMbps, Dsc, Lanes, Mst};
    let standard = |name| (LinkKey::Standard, name);
    for (targets, keys, message) in [
        (1, &[(Dsc, "1")][..], "dsc: expected the link's standard"),
        (
            1,
            &[standard("HBR"), (BandwidthMbps, "1")],
            "bandwidth_mbps: expected raw limits or",
        ),
        (
            1,
            &[standard("HDMI 2.0"), (Lanes, "2")],
            "lanes: expected no lanes on HDMI",
        ),
        (2, &[standard("HDMI 2.1")], "standard: expected DisplayPort"),
        (2, &[standard("HBR"), (Mst, "0")], "mst: expected MST"),
        (
            1,
            &[standard("DP 1.2"), (Dsc, "1")],
            "dsc: expected a standard with DSC",
        ),
    ] {
        let reason = refusal(&with_link(targets, keys));
        assert!(
            reason.starts_with(&format!("link hub: {message}")),
            "{reason}"
        );
    }
}

#[test]
fn a_trained_link_keeps_what_its_new_standard_has() {
    let dock = with_link(2, &[(LinkKey::Standard, "DP 1.4"), (LinkKey::Dsc, "1")]);
    let trained = |text| dock.trained(Name::new("hub").unwrap(), text);
    let link = |standard, lanes, dsc| {
        Ok(Some(Transport {
            standard,
            lanes,
            mst: true,
            dsc,
        }))
    };
    assert_eq!(trained("HBR2 x2\n"), link(Standard::Hbr2, 2, true));
    assert_eq!(trained("DP 1.2"), link(Standard::Dp12, 4, false));
    assert_eq!(trained("\n"), Ok(None));
    for wrong in ["HDMI 2.0", "HBR x3", "fast"] {
        assert_eq!(trained(wrong).unwrap_err().key, "trained");
    }
}

#[test]
fn sixteen_heads_fit_and_leave_no_overlay() {
    let mut wall = with_targets(16);
    assert_eq!(wall.build(&Tables).unwrap().capabilities.overlays, 0);
    let error = wall.add_target(16).unwrap_err().to_string();
    assert!(error.contains("at most 16 targets"), "{error}");
    wall.set(AdapterKey::Overlays, "1").unwrap();
    assert!(refusal(&wall).starts_with("overlays: expected at most 0"));
}

#[test]
fn a_refused_file_is_refused_again_even_if_unplugged() {
    let mut dock = with_targets(1);
    dock.set_target(0, TargetKey::Connected, "0").unwrap();
    for &key in FileKey::ALL {
        let error = dock.set_file(0, key, b"rubbish").unwrap_err();
        assert_eq!(refusal(&dock), error.to_string());
    }
}

#[test]
fn a_value_has_one_form() {
    let mut dock = with_targets(1);
    for (key, text) in [
        (AdapterKey::ModeList, "STATIC"),
        (AdapterKey::Multisampling, "2x1,4x2"),
        (AdapterKey::Formats, "XRGB8888 nv12"),
        (AdapterKey::Cloning, "no"),
        (AdapterKey::MaxSize, "4096×2160"),
    ] {
        let message = dock.set(key, text).unwrap_err().to_string();
        assert!(
            message.starts_with(&format!("{key}: expected ")),
            "{message}"
        );
    }
    let hex = String::from_iter(three_blocks().iter().map(|byte| format!("{byte:02x} ")));
    for (key, file, expected) in [
        (
            FileKey::Modes,
            utf16("\u{feff}800x600", u16::to_le_bytes),
            "expected UTF-8 text",
        ),
        (
            FileKey::Modes,
            utf16("800x600", u16::to_le_bytes),
            "expected a mode such as",
        ),
        (FileKey::Edid, hex.into_bytes(), "expected a binary EDID"),
    ] {
        let message = dock.set_file(0, key, &file).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_file_replaces_the_other_and_a_blank_one_only_itself() {
    let mut dock = with_targets(1);
    dock.set_file(0, FileKey::Edid, &three_blocks()).unwrap();
    dock.set_file(0, FileKey::Modes, b"\n").unwrap();
    assert_eq!(*dock.monitor(0, &Tables).unwrap().edid, three_blocks());

    dock.set_file(0, FileKey::Modes, b"800x600\n").unwrap();
    assert!(dock.file(0, FileKey::Edid).is_empty());
    assert_eq!(dock.monitor(0, &Tables).unwrap().modes.unwrap().len(), 1);
}

proptest! {
    #[test]
    fn a_value_reads_back_or_changes_nothing(
        key in 0..AdapterKey::ALL.len() + TargetKey::ALL.len(),
        text in "[0-9]{1,11}|[0-9 x×,]{0,9}|DP|on|static|\\PC{0,40}",
    ) {
        let set = |dock: &mut Description, text: &str| match AdapterKey::ALL.get(key) {
            Some(&key) => dock.set(key, text),
            None => dock.set_target(0, TargetKey::ALL[key - AdapterKey::ALL.len()], text),
        };
        let (mut dock, mut copy) = (with_targets(1), with_targets(1));
        if set(&mut dock, &text).is_ok() {
            set(&mut copy, &values(&dock)[key]).unwrap();
        }
        prop_assert_eq!(values(&dock), values(&copy));
    }
}
