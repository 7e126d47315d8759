// SPDX-License-Identifier: GPL-2.0

//! The lines on which `xrandr`, `modetest` and Xorg's log name the connector of an EDID.

/// A line that names a connector.
#[derive(Clone, Copy)]
pub struct Heading<'a> {
    pub connector: &'a str,
    /// It says that the connector has a monitor.
    pub is_connected: bool,
    /// The name would show a dock. The kernel's names do not, nor do those of Xorg's amdgpu driver.
    pub shows_docks: bool,
}

impl<'a> Heading<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        if !line.contains("connected") && !line.contains("output") {
            return None;
        }
        let of_xorg = |connector: &'a str, status| Self {
            connector,
            is_connected: status == "connected",
            shows_docks: !connector.starts_with("DisplayPort"),
        };
        let is_id = |word: &str| word.parse::<u32>().is_ok();
        let first = Vec::from_iter(line.split_whitespace().take(4));
        let last = Vec::from_iter(line.split_whitespace().rev().take(4));
        match (&first[..], &last[..]) {
            (&[name, status @ ("connected" | "disconnected"), ..], _) => {
                Some(of_xorg(name, status))
            }
            (&[id, encoder, status @ ("connected" | "disconnected"), name], _)
                if is_id(id) && is_id(encoder) =>
            {
                Some(Self {
                    shows_docks: false,
                    ..of_xorg(name, status)
                })
            }
            (_, &[name, "output", "for", "EDID"]) => Some(of_xorg(name, "")),
            _ => None,
        }
    }
}
