// SPDX-License-Identifier: GPL-2.0

//! The adapters that `add` uses, which the user need not describe.
//!
//! Such an adapter comes when it is first needed, and stays. A desktop copes badly with a card that
//! goes and comes back, and ends if that was its only one.

use toml_edit::{value, ArrayOfTables, DocumentMut, Table};

/// The name of the first adapter. Those after it end in a number.
pub const NAME: &str = "monitors";

const TARGETS: usize = 4;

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
