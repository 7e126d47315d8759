// SPDX-License-Identifier: GPL-2.0

//! Modes, timings, EDIDs and the descriptions of virtual adapters.

#[allow(dead_code)]
#[path = "../../../cases/edids.rs"]
mod edids;

mod description;
mod formulas;
mod generate;
mod receiver;
mod repair;
mod request;
mod timing;

use vidpn_model::monitor::{Blanking, Error, Features, Name, VirtualMonitor};
use vidpn_model::standards::Tables;

fn generate(
    adapter: &str,
    name: &str,
    features: Features,
    modes: &str,
) -> Result<VirtualMonitor, Error> {
    let name = Name::new(name)?;
    VirtualMonitor::from_modes(adapter, name, features, modes, Blanking::Usual, &Tables)
}

fn monitor(modes: &str) -> Result<VirtualMonitor, Error> {
    generate("test", "monitor", Features::default(), modes)
}

/// A generated EDID with a base block and two DisplayID blocks.
fn three_blocks() -> Vec<u8> {
    let modes = "1920x1080 3840x2160@120 1280x720 800x600";
    monitor(modes).unwrap().edid.to_vec()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}
