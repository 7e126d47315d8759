// SPDX-License-Identifier: GPL-2.0

//! A dock whose link is degraded under a compositor.

use crate::{ensure, Client, Desktop, Guest, Image, Result, VirtualAdapter};
use serde_json::Value;

/// The arguments with which `vidpnctl` leaves the dock one lane of HBR.
pub const DEGRADE: &str = "link hub --standard HBR --lanes 1";

/// Two monitors on a dock. One lane of HBR carries 144 Hz beside 60 Hz, and RBR only 60 and 60.
pub fn description() -> String {
    let target = "[[targets]]\ntype = 'DP'\nlink = 'hub'\nmodes = '640x480@144 640x480@60'\n";
    format!("name = 'dock'\nlinks.hub.standard = 'DP 1.2'\n{target}{target}")
}

pub fn create(guest: &Guest) -> Result<VirtualAdapter<'_>> {
    guest.create_described("dock", &description())
}

/// Returns, by connector, whether its `link-status` is bad.
pub fn bad_links(client: &Client) -> Result<Vec<bool>> {
    let connectors = client.card(false)?.connectors;
    Ok(connectors
        .iter()
        .map(|c| c.properties["link-status"].name() == Some("Bad"))
        .collect())
}

/// Returns the rate of each lit head, and whether any link is bad.
fn rates(guest: &Guest) -> Result<(Vec<u32>, bool)> {
    let report: Value = serde_json::from_str(&guest.sh("vidpnctl --json show")?)?;
    let list = |name: &str| report["adapters"][0][name].as_array().into_iter().flatten();
    let rates = list("paths").filter_map(|path| path["refresh_hz"].as_f64());
    let is_bad = list("targets").any(|target| target["link_bad"] == true);
    Ok((rates.map(|hz| hz.round() as u32).collect(), is_bad))
}

/// Starts `desktop` on the dock and degrades the link. Both monitors must then show what `judge`
/// accepts again, the second at a lower rate.
pub fn degrade_under(
    guest: &Guest,
    desktop: Desktop,
    judge: impl Fn(&Image) -> Result<()>,
) -> Result<()> {
    create(guest)?;
    let are_lit_at = |expected: [u32; 2]| {
        let (found, is_bad) = rates(guest)?;
        ensure!(
            found == expected && !is_bad,
            "the rates are {found:?}, and a link is bad: {is_bad}"
        );
        ["DP-1", "DP-2"].iter().try_for_each(|connector| {
            guest.sh(&format!("vidpnctl capture {connector} /share/screen.png"))?;
            judge(&Image::load(&guest.share().join("screen.png"))?)
        })
    };
    desktop.start(guest, "", "")?;
    Desktop::patiently(|| are_lit_at([144, 144]))?;
    guest.sh(&format!("vidpnctl {DEGRADE}"))?;
    crate::until(|| are_lit_at([144, 60]))
}
