// SPDX-License-Identifier: GPL-2.0

//! The adapters that `add` uses, which the user need not describe.
//!
//! Such an adapter comes when it is first needed, and stays. A desktop copes badly with a card that
//! goes and comes back, and ends if that was its only one.

use super::desktop::{Desktop, Family};
use crate::input::description::Checked;
use anyhow::{anyhow, Result};
use std::path::Path;
use toml_edit::{value, ArrayOfTables, DocumentMut, Table};
use vidpn_model::description::AdapterKey;

/// The name of the first adapter. Those after it end in a number.
pub const NAME: &str = "monitors";

/// The file that has Mesa draw in software on vidpn's render nodes, for Hyprland alone.
pub const MESA_SETTINGS: &str = "/usr/share/drirc.d/50-vidpn.conf";

const TARGETS: usize = 4;

/// Gives an adapter that is about to be made a render node, if the running desktop needs one.
///
/// Hyprland copies to a second card with that card's EGL device. For one with no render node it
/// borrows the machine's only one, but only at its start. A node that Mesa cannot use would end that,
/// and one that is made at boot could take `renderD128`, where programs expect the GPU.
pub fn suit_desktop(checked: &mut Checked) -> Result<()> {
    let is_hyprland = |desktop: &Desktop| desktop.family == Family::Hyprland;
    if Path::new(MESA_SETTINGS).exists() && Desktop::all().iter().any(is_hyprland) {
        let outcome = checked.description.set(AdapterKey::RenderNode, "1");
        outcome.map_err(|error| anyhow!("{error}"))?;
    }
    Ok(())
}

/// Returns an adapter's description. With no overlays, desktops put all but the cursor on one plane,
/// which a stream need not copy.
pub fn description(name: &str) -> String {
    let target = Table::from_iter([("connected", false)]);
    let mut document = DocumentMut::new();
    document["name"] = value(name);
    document["overlays"] = value(0);
    document["targets"] = ArrayOfTables::from_iter(vec![target; TARGETS]).into();
    document.to_string()
}

/// Returns whether `add` uses the adapter of this name without being told to.
pub fn is_default(adapter: &str) -> bool {
    match adapter.split_once('-') {
        Some((name, number)) => name == NAME && number.parse::<u8>().is_ok(),
        None => adapter == NAME,
    }
}
