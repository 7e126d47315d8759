// SPDX-License-Identifier: GPL-2.0

//! The commands in the manual's page on streaming, so that the tests run what users read.

use vidpn_guest::*;

const PAGE: &str = include_str!("../../../../Documentation/gpu/vidpn/streaming.rst");

/// Returns the lines of the first block of commands that contains `text`, without `sudo`. A line
/// that ends in a backslash is joined to the next.
pub fn commands<const N: usize>(text: &str) -> Result<[String; N]> {
    let mut blocks = PAGE.split(".. code-block:: sh\n\n").skip(1);
    let block = blocks.find_map(|rest| rest.split("\n\n").next().filter(|b| b.contains(text)));
    let block = block.with_context(|| format!("the manual has no command with {text:?}"))?;
    let block = block.replace("\\\n", "").replace("sudo ", "");
    let lines = block.lines().map(str::trim);
    let lines = Vec::from_iter(lines.filter(|l| !l.starts_with('#')).map(String::from));
    let found = lines.try_into().ok();
    found.with_context(|| format!("these are not {N} commands:\n{block}"))
}
