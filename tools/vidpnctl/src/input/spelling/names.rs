// SPDX-License-Identifier: GPL-2.0

//! The everyday names of connectors and standards.

use anyhow::{bail, Result};
use vidpn_model::network::{ConnectorKind, Standard};

/// Returns `text` in lower case, with only its letters, digits and points.
fn simplified(text: &str) -> String {
    let kept = text.chars().filter(|c| c.is_alphanumeric() || *c == '.');
    kept.flat_map(char::to_lowercase).collect()
}

/// Returns the driver's name for a kind of connector. What it does not know is left for the driver.
pub fn connector_kind(text: &str) -> String {
    let kind = match simplified(text).as_str() {
        "hdmi" | "hdmia" | "minihdmi" | "microhdmi" => ConnectorKind::HdmiA,
        "displayport" | "mdp" | "minidp" | "minidisplayport" | "usbc" | "thunderbolt" => {
            ConnectorKind::DisplayPort
        }
        "dvi" | "dvid" => ConnectorKind::DviD,
        "dvii" => ConnectorKind::DviI,
        "dsub" => ConnectorKind::Vga,
        _ => return text.to_owned(),
    };
    kind.name().to_owned()
}

/// Returns the kind of a connector with a name such as `HDMI-A-1`, or `HDMI-0` as Xorg has it.
pub fn kind_of(connector: &str) -> Option<ConnectorKind> {
    let is_numbering = |c: char| c.is_ascii_digit() || c == '-' || c == '.';
    let name = connector_kind(connector.trim_end_matches(is_numbering));
    let mut kinds = ConnectorKind::ALL.iter().copied();
    kinds.find(|kind| kind.name().eq_ignore_ascii_case(&name))
}

/// Parses a standard, also as `DisplayPort 1.4a`, `dp1.4` or `UHBR 13,5`.
pub fn standard(text: &str) -> Result<Standard> {
    let name = simplified(&text.replace(',', ".")).replace("displayport", "dp");
    let name = name.trim_end_matches(['a', 'b']);
    let known = Standard::ALL
        .iter()
        .find(|known| simplified(known.name()) == name);
    match (known, name) {
        (Some(&standard), _) => Ok(standard),
        (_, "dp1.1") => Ok(Standard::Hbr),
        (_, "dp1.3") => Ok(Standard::Hbr3),
        (_, "hdmi2") => Ok(Standard::Hdmi20),
        (_, "hdmi1.3") => Ok(Standard::Hdmi14),
        (_, "dp2.0" | "dp2.1") => {
            bail!("{text} has three rates; expected UHBR10, UHBR13.5 or UHBR20 (DP40, DP54, DP80)")
        }
        (_, "dp40") => Ok(Standard::Uhbr10),
        (_, "dp54") => Ok(Standard::Uhbr13),
        (_, "dp80") => Ok(Standard::Uhbr20),
        _ if ["thunderbolt", "usbc", "usb4"]
            .iter()
            .any(|bus| name.starts_with(bus)) =>
        {
            bail!("{text} carries DisplayPort; expected the version that the spec sheet gives for that, such as DP 1.4")
        }
        _ => bail!(
            "expected one of {}, not {text:?}",
            Standard::NAMES.join(", ")
        ),
    }
}

/// Returns whether `name` could be a connector's.
pub fn is_connector(name: &str) -> bool {
    (1..32).contains(&name.len())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}
