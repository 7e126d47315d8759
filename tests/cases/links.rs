// SPDX-License-Identifier: GPL-2.0

//! Real links with their right answers, which the tests hold a file and a live adapter to.

use serde_json::Value as Json;

/// What `check` must answer.
pub enum Answer {
    /// It works. Each head has this pixel clock, and takes this many bits a pixel.
    Works(&'static [(u64, u64)]),
    /// This limit is needed to this amount, and that would help.
    No(&'static str, u64, Option<&'static str>),
}

pub struct Case {
    /// The keys of the link.
    link: &'static str,
    /// The keys of each target on it. `4k144` and `tv420` are the files of two EDIDs.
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
        link,
        targets,
        heads,
        answer,
    }
}

const DP_1_2: &str = "standard = 'DP 1.2'";
const DP_1_4: &str = "standard = 'DP 1.4'";
const DP_1_4_DSC: &str = "standard = 'DP 1.4'\ndsc = true";
const FAST: &str = "type = 'DP'\nedid = '4k144'";
const TV: &str = "type = 'HDMI'\nedid = 'tv420'";
const UHD: &str = "type = 'DP'\nmodes = '3840x2160R@60'";
const QHD: &str = "type = 'DP'\nmodes = '2560x1440@100'";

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
    ]
};

impl Case {
    pub fn description(&self) -> String {
        let (links, link) = match self.link {
            "" => (String::new(), ""),
            keys => (format!("[links.cable]\n{keys}\n"), "link = 'cable'\n"),
        };
        let targets = self
            .targets
            .iter()
            .map(|keys| format!("[[targets]]\n{link}{keys}\n"));
        format!("name = 'case'\n{links}{}", String::from_iter(targets))
    }

    /// Panics unless `report`, the JSON of `check`, has the right answer.
    pub fn judge(&self, report: &Json) {
        let context = format!("{}{report:#}", self.description());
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
