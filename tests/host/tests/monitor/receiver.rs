// SPDX-License-Identifier: GPL-2.0

//! What an EDID says of its monitor's input, and of its size.

use crate::edids;
use vidpn_model::monitor::{edid, PhysicalSize, Request, VirtualMonitor};
use vidpn_model::network::{Decoder, Depths, HdmiInput, Receiver, Size, Subsampling};
use vidpn_model::standards::Tables;

fn receiver(edid: &[u8]) -> Receiver {
    edid::receiver(edid, &Tables).unwrap()
}

fn subsampling(receiver: &Receiver, mode: &str) -> Subsampling {
    receiver.subsampling(&Request::parse(mode).unwrap().signal(&Tables).unwrap())
}

#[test]
fn an_hdmi_1_4_television_takes_4k_at_60_hz_only_as_420() {
    let tv = receiver(&edids::tv_420());
    let hdmi = HdmiInput {
        tmds_khz: 340_000,
        frl_gbps: 0,
        dsc_gbps: 0,
        decoder: Decoder::ANY,
    };
    assert_eq!(
        (tv.input.hdmi, tv.input.depths),
        (Some(hdmi), Depths::PLAIN)
    );
    assert_eq!(subsampling(&tv, "3840x2160@60"), Subsampling::Required);
    assert_eq!(subsampling(&tv, "3840x2160@59.94"), Subsampling::Required);
    assert_eq!(subsampling(&tv, "3840x2160@30"), Subsampling::Never);
}

#[test]
fn an_hdmi_2_1_television_has_frl_dsc_and_depths_of_its_own_for_420() {
    let tv = receiver(&edids::tv_hdr());
    let hdmi = HdmiInput {
        tmds_khz: 600_000,
        frl_gbps: 40,
        dsc_gbps: 24,
        decoder: Decoder {
            slices: 8,
            slice_khz: 340_000,
            slice_width: 2720,
            max_bpc: 10,
            max_width: 6144,
            ycbcr420: false,
            ..Decoder::ANY
        },
    };
    assert_eq!((tv.input.hdmi, tv.input.ycbcr422), (Some(hdmi), true));
    assert_eq!(tv.input.depths, Depths::PLAIN.with(10).with(12));
    assert_eq!(tv.input.subsampled_depths, Depths::PLAIN.with(10));
    assert_eq!(subsampling(&tv, "3840x2160@60"), Subsampling::Optional);
    assert_eq!(subsampling(&tv, "1920x1080@60"), Subsampling::Never);
}

#[test]
fn a_displayport_monitor_has_only_a_depth() {
    let monitor = receiver(&edids::monitor_4k144());
    assert_eq!(
        (monitor.input.hdmi, monitor.input.depths),
        (None, Depths::up_to(10))
    );
}

#[test]
fn a_corrected_size_leaves_a_sound_edid() {
    assert_eq!(
        edid::size_mm(&edids::tv_false_size()),
        Some(Size::new(160, 90))
    );
    for (name, bytes) in edids::shapes() {
        let mut monitor = VirtualMonitor::from_edid(&bytes).unwrap();
        monitor.set_size(PhysicalSize::parse("1210x680").unwrap());
        assert_eq!(
            edid::size_mm(&monitor.edid),
            Some(Size::new(1210, 680)),
            "{name}"
        );
        assert_eq!(*edid::repair(&monitor.edid).unwrap().findings, [], "{name}");
    }
}
