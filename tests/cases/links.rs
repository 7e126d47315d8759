// SPDX-License-Identifier: GPL-2.0

//! Real links with their right answers, which the tests hold a file and a live adapter to.

use super::edids;
use serde_json::Value as Json;

/// What `check` must answer.
pub enum Answer {
    /// It works. Each head has this pixel clock, and takes this many bits a pixel.
    Works(&'static [(u64, u64)]),
    /// This limit is needed to this amount, and that would help.
    No(&'static str, u64, Option<&'static str>),
}

pub struct Case {
    /// The drivers that answer so. An empty name stands for none.
    pub drivers: &'static [&'static str],
    /// The keys of the link.
    link: &'static str,
    /// The keys of each target on it. An `edid` is one of [`files`].
    targets: &'static [&'static str],
    /// The arguments of `check`, with semicolons between them.
    pub heads: &'static str,
    pub answer: Answer,
}

const fn case(
    link: &'static str,
    targets: &'static [&'static str],
    heads: &'static str,
    answer: Answer,
) -> Case {
    Case {
        drivers: &[""],
        link,
        targets,
        heads,
        answer,
    }
}

/// Returns the EDIDs that the cases name.
pub fn files() -> [(&'static str, Vec<u8>); 4] {
    [
        ("4k144", edids::monitor_4k144()),
        ("tv420", edids::tv_420()),
        ("tv", edids::tv_hdr()),
        ("tv8k", edids::tv_8k()),
    ]
}

const INTEL: &[&str] = &["i915", "xe"];
const AMD: &[&str] = &["amdgpu"];
const NOUVEAU: &[&str] = &["nouveau"];
const EACH: &[&str] = &["i915", "xe", "amdgpu", "nouveau"];

const HDMI_2_0: &str = "standard = 'HDMI 2.0'";
const HDMI_2_1: &str = "standard = 'HDMI 2.1'";
const USB_C: &str = "standard = 'DP 1.4'\nlanes = 2\ndsc = true\nmst = true";
const DP_1_2: &str = "standard = 'DP 1.2'";
const DP_1_4: &str = "standard = 'DP 1.4'";
const DP_1_4_DSC: &str = "standard = 'DP 1.4'\ndsc = true";
const FAST: &str = "type = 'DP'\nedid = '4k144'";
const TV: &str = "type = 'HDMI'\nedid = 'tv420'";
const HDR_TV: &str = "type = 'HDMI'\nedid = 'tv'";
const DOCKED_TV: &str = "type = 'HDMI'\nstandard = 'HDMI 2.0'\nedid = 'tv'";
const CONVERTED_TV: &str = "type = 'HDMI'\nstandard = 'HDMI 2.0'\nmakes_420 = true\nedid = 'tv420'";
const TV_8K: &str = "type = 'HDMI'\nedid = 'tv8k'";
const ANY_TV: &str = "type = 'HDMI'\nmodes = '3840x2160@120'";
const FHD: &str = "type = 'DP'\nmodes = '1920x1080R@60'";
const QHD_60: &str = "type = 'DP'\nmodes = '2560x1440@60'";
const QHD_144: &str = "type = 'DP'\nmodes = '2560x1440@144'";
const UHD_144: &str = "type = 'DP'\nmodes = '3840x2160@144'";
const WIDE: &str = "type = 'DP'\nmodes = '3440x1440@144'";
const UHD: &str = "type = 'DP'\nmodes = '3840x2160R@60'";
const QHD: &str = "type = 'DP'\nmodes = '2560x1440@100'";

const TWO_UHD: &str = "DP-1=3840x2160@60;DP-2=3840x2160@60";
const THREE_QHD: &str = "DP-1=2560x1440@60;DP-2=2560x1440@60;DP-3=2560x1440@60";
const TWO_TVS: &str = "HDMI-A-1=3840x2160@60;HDMI-A-2=3840x2160@60";
const FOUR: &str = "DP-1=2560x1440@144;DP-2=2560x1440@144;DP-3=1920x1080@60;DP-4=1920x1080@60";

#[rustfmt::skip]
pub const CASES: &[Case] = {
    use Answer::{No, Works};
    &[
        case(DP_1_2, &["type = 'DP'\nmodes = '3840x2160@60'", "type = 'DP'\nmodes = '1920x1200@60'"],
            "DP-1=3840x2160@60;DP-2=1920x1200@60", Works(&[(533_280, 24), (154_000, 24)])),
        case(DP_1_2, &[QHD, "type = 'DP'\nmodes = 'Modeline \"fast\" 297 1920 2008 2052 2200 1080 1084 1089 1125 +hsync +vsync'"],
            "DP-1=2560x1440@100;DP-2=1920x1080@120", No("link_slots", 64, None)),
        case(DP_1_2, &[QHD, "type = 'DP'\nmodes = '1920x1080@120'"],
            "DP-1=2560x1440@100;DP-2=1920x1080@120", Works(&[(410_720, 24), (285_542, 24)])),
        case(DP_1_4, &[UHD, UHD], "DP-1=3840x2160@60;DP-2=3840x2160@60", No("link_slots", 64, Some("DSC"))),
        case(DP_1_4_DSC, &[UHD, UHD], "DP-1=3840x2160@60;DP-2=3840x2160@60", Works(&[(533_250, 24), (533_250, 8)])),
        case(DP_1_4, &["type = 'DP'\nmodes = '3840x2160R2@120'"], "DP-1=3840x2160R2@120,format=XRGB2101010", Works(&[(1_075_804, 24)])),
        case(DP_1_4, &["type = 'DP'\nmodes = '3840x2160@144'"], "DP-1=3840x2160@144", No("link_bandwidth", 31_988_736, Some("DSC"))),
        case(DP_1_4_DSC, &["type = 'DP'\nmodes = '3840x2160@144'"], "DP-1=3840x2160@144", Works(&[(1_332_864, 8)])),
        case(DP_1_4, &[FAST], "DP-1=3840x2160@120", No("link_bandwidth", 28_512_000, Some("DSC"))),
        case(DP_1_4_DSC, &[FAST], "DP-1=3840x2160@120", Works(&[(1_188_000, 8)])),
        case("standard = 'HDMI 2.0'", &["type = 'HDMI'\nmodes = '3840x2160@60'"],
            "HDMI-A-1=3840x2160@60,format=XRGB2101010", Works(&[(594_000, 24)])),
        case("standard = 'HDMI 2.1'", &["type = 'HDMI'\nmodes = '3840x2160@120'"],
            "HDMI-A-1=3840x2160@120,format=XRGB2101010", Works(&[(1_188_000, 30)])),
        case("standard = 'HDMI 1.4'", &[TV], "HDMI-A-1=3840x2160@60", Works(&[(594_000, 12)])),
        case("", &[TV], "HDMI-A-1=3840x2160@60", Works(&[(594_000, 12)])),
        case("", &[TV], "HDMI-A-1=2560x1440@120", No("monitor_tmds_clock", 497_760, None)),
        case("bandwidth_mbps = 25920", &[FAST, FAST], "DP-1=3840x2160@60;DP-2=3840x2160@60", Works(&[(533_250, 24), (533_250, 24)])),
        case("standard = 'UHBR10'\nmst = true", &["type = 'HDMI'\nstandard = 'HDMI 1.4'\nmodes = '3840x2160R@60'"],
            "HDMI-A-1=3840x2160@60", No("port_tmds_clock", 533_250, Some("4:2:0"))),

        // Intel falls to 6 bits to share a link, before it compresses. All do on a cable of their own.
        case(DP_1_4, &[UHD, UHD], TWO_UHD, Works(&[(533_250, 24), (533_250, 18)])).on(INTEL),
        case(DP_1_4_DSC, &[UHD, UHD], TWO_UHD, Works(&[(533_250, 24), (533_250, 18)])).on(INTEL),
        case(DP_1_4, &[UHD, UHD], TWO_UHD, No("link_slots", 64, Some("DSC"))).on(AMD),
        case(DP_1_4_DSC, &[UHD, UHD], TWO_UHD, No("link_slots", 64, None)).on(NOUVEAU),
        case(DP_1_2, &[QHD_60; 3], THREE_QHD, Works(&[(241_699, 24), (241_699, 24), (241_699, 18)])).on(INTEL),
        case(DP_1_2, &[QHD_60; 3], THREE_QHD, No("link_slots", 66, None)).on(&["", "amdgpu", "nouveau"]),
        case(DP_1_2, &[WIDE], "DP-1=3440x1440@144", No("link_bandwidth", 19_197_384, None)),
        case(DP_1_2, &[WIDE], "DP-1=3440x1440@144", Works(&[(799_891, 18)])).on(EACH),

        // FRL sends blanking in less room than pixels.
        case(HDMI_2_1, &[ANY_TV], "HDMI-A-1=3840x2160@120,bpc=12", Works(&[(1_188_000, 36)])),
        case(HDMI_2_1, &[TV_8K], "HDMI-A-1=7680x4320@60,bpc=10", Works(&[(2_376_000, 15)])),
        case(HDMI_2_1, &[TV_8K], "HDMI-A-1=3840x2160@120,bpc=10", Works(&[(1_188_000, 30)])),
        case(HDMI_2_1, &[TV_8K], "HDMI-A-1=3840x2160@120,bpc=12", Works(&[(1_188_000, 24)])),
        case("", &["type = 'HDMI'\nstandard = 'HDMI 2.1'\nmax_frl_gbps = 32\nmodes = '3840x2160@120'"],
            "HDMI-A-1=3840x2160@120,bpc=10", No("port_bandwidth", 33_811_170, Some("8 bits"))),

        // No driver has FRL, and only amdgpu has 4:2:2.
        case(HDMI_2_1, &[ANY_TV], "HDMI-A-1=3840x2160@120", No("target_pixel_clock", 1_188_000, None)).on(INTEL),
        case(HDMI_2_1, &[ANY_TV], "HDMI-A-1=3840x2160@120", No("link_tmds_clock", 1_188_000, Some("4:2:0"))).on(AMD),
        case(HDMI_2_1, &[HDR_TV], "HDMI-A-1=3840x2160@120", Works(&[(1_188_000, 12)])).on(AMD),
        case(HDMI_2_1, &[ANY_TV], "HDMI-A-1=3840x2160@120", No("link_tmds_clock", 1_188_000, None)).on(NOUVEAU),
        case(HDMI_2_0, &[HDR_TV], "HDMI-A-1=3840x2160@60,bpc=12", Works(&[(594_000, 24)])).on(&["", "amdgpu"]),
        case(HDMI_2_0, &[HDR_TV], "HDMI-A-1=3840x2160@60,bpc=12", No("link_tmds_clock", 891_000, Some("8 bits"))).on(INTEL),

        // No driver takes 4:2:0 to share a link.
        case(DP_1_2, &[DOCKED_TV; 2], TWO_TVS, Works(&[(594_000, 12); 2])),
        case(DP_1_2, &[DOCKED_TV; 2], TWO_TVS, No("link_slots", 80, None)).on(INTEL),
        case(DP_1_2, &[DOCKED_TV; 2], TWO_TVS, No("link_slots", 108, None)).on(&["amdgpu", "nouveau"]),

        // A converter that makes 4:2:0 is sent 4:4:4.
        case(DP_1_2, &[CONVERTED_TV], "HDMI-A-1=3840x2160@60", Works(&[(594_000, 24)])).on(&["", "i915"]),
        case("standard = 'HBR2'\nlanes = 2", &[CONVERTED_TV],
            "HDMI-A-1=3840x2160@60", No("link_bandwidth", 14_256_000, Some("DSC"))).on(&["i915"]),

        // A dock decompresses into a socket of four lanes, unless it can pass DSC on.
        case(USB_C, &[UHD_144], "DP-1=3840x2160@144", No("port_bandwidth", 31_988_736, None)).on(&["", "i915", "amdgpu"]),
        case(USB_C, &["type = 'DP'\nstandard = 'DP 1.4'\nmodes = '3840x2160@144'"],
            "DP-1=3840x2160@144", No("port_bandwidth", 31_988_736, None)).on(&["", "i915"]),
        case(USB_C, &["type = 'DP'\nmodes = '3840x2160@144'\ndsc_passthrough = true"],
            "DP-1=3840x2160@144", Works(&[(1_332_864, 8)])).on(&["", "i915"]),
        case(USB_C, &["type = 'DP'\nmodes = '3840x2160R2@120'"], "DP-1=3840x2160R2@120", Works(&[(1_075_804, 8)])),
        case(USB_C, &["type = 'DP'\nmodes = '3840x2160R2@120'"], "DP-1=3840x2160R2@120", No("port_bandwidth", 19_364_472, None)).on(INTEL),

        // Intel's slots come in pairs on two lanes. A stream with no DSC pays for the others' FEC.
        case(USB_C, &[QHD_144, QHD_144, FHD, FHD], FOUR, Works(&[(604_362, 8), (604_362, 8), (138_500, 8), (138_500, 8)])),
        case(USB_C, &[QHD_144, QHD_144, FHD, FHD], FOUR, No("link_slots", 64, None)).on(INTEL),
        case(DP_1_4_DSC, &["type = 'DP'\nmodes = '3840x2160R@60'\ndsc = false", UHD, UHD, UHD],
            "DP-1=3840x2160@60;DP-2=3840x2160@60;DP-3=3840x2160@60;DP-4=3840x2160@60", No("link_slots", 66, None)),

        // A decoder has only so many slices.
        case(DP_1_4_DSC, &["type = 'DP'\nmodes = '3840x2160@144'\ndsc_slices = 2"],
            "DP-1=3840x2160@144", No("dsc_pixel_clock", 1_332_864, None)),
        case(DP_1_4_DSC, &["type = 'DP'\nmodes = '3840x2160@144'\ndsc_slices = 4\ndsc_slice_width = 640"],
            "DP-1=3840x2160@144", No("dsc_width", 3840, None)),
    ]
};

impl Case {
    const fn on(self, drivers: &'static [&'static str]) -> Self {
        Self { drivers, ..self }
    }

    pub fn description(&self, driver: &str) -> String {
        let driver = match driver {
            "" => String::new(),
            name => format!("driver = '{name}'\n"),
        };
        let (links, link) = match self.link {
            "" => (String::new(), ""),
            keys => (format!("[links.cable]\n{keys}\n"), "link = 'cable'\n"),
        };
        let targets = self
            .targets
            .iter()
            .map(|keys| format!("[[targets]]\n{link}{keys}\n"));
        format!(
            "name = 'case'\n{driver}{links}{}",
            String::from_iter(targets)
        )
    }

    /// Panics unless `report`, the JSON of `check`, has the right answer.
    pub fn judge(&self, driver: &str, report: &Json) {
        let context = format!("{}{report:#}", self.description(driver));
        match self.answer {
            Answer::Works(expected) => {
                let heads = report["heads"].as_array().unwrap().iter();
                let figures = |head: &Json| {
                    let bits = head["encoding"]["bits_per_pixel"].as_u64();
                    Some((head["pixel_clock_khz"].as_u64()?, bits?))
                };
                assert_eq!(
                    Vec::from_iter(heads.filter_map(figures)),
                    expected,
                    "{context}"
                );
                assert!(
                    report["works"] == true && report["notes"][0].is_null(),
                    "{context}"
                );
            }
            Answer::No(limit, needed, remedy) => {
                let reason = &report["reason"];
                let found = (
                    reason["limit"].as_str(),
                    reason["needed"].as_u64(),
                    report["fits_with"].as_str(),
                );
                assert_eq!(found, (Some(limit), Some(needed), remedy), "{context}");
            }
        }
    }
}
