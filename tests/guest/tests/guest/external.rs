// SPDX-License-Identifier: GPL-2.0

//! What only the external module has.

use std::fs;
use std::process::Command;
use vidpn_guest::*;

const ROOT_FILE: &str = "drivers/gpu/drm/vidpn/vidpn.rs";

pub fn tests() -> Vec<Test> {
    match std::env::var("KERNEL").as_deref() {
        Ok("stock") => tests![its_own_panic_handler_gives_an_oops_with_the_file_and_line],
        _ => Vec::new(),
    }
}

/// Builds the module into `output` from a copy of its source that indexes past an array while it
/// loads. Returns the line on which it does.
fn build_with_a_panic(output: &std::path::Path) -> Result<usize> {
    const START: &str = "        try_pin_init!(Self {";
    const PANIC: &str = "        core::hint::black_box([0u8; 3][core::hint::black_box(7)]);";

    let work = tempfile::tempdir()?;
    let source = work.path().join("source");
    let dist = concat!("build/dist/vidpn-", env!("CARGO_PKG_VERSION"));
    let copied = Command::new("cp")
        .args(["-r", dist])
        .arg(&source)
        .status()?;
    ensure!(copied.success(), "cannot copy {dist}");

    let text = fs::read_to_string(source.join(ROOT_FILE))?;
    let mut lines = Vec::from_iter(text.lines());
    let index = lines.iter().position(|&line| line == START);
    let index = index.context("the module's init has changed")?;
    lines.insert(index, PANIC);
    fs::write(source.join(ROOT_FILE), lines.join("\n"))?;

    let built = Command::new(source.join("external/build.sh"))
        .arg(output)
        .arg(work.path().join("work"))
        .env("HEADERS", fs::canonicalize(built("headers")?)?)
        .output()?;
    let said = String::from_utf8_lossy(&built.stderr);
    ensure!(built.status.success(), "{said}");
    Ok(index + 1)
}

fn its_own_panic_handler_gives_an_oops_with_the_file_and_line() -> Result<()> {
    let module = tempfile::tempdir()?;
    let line = build_with_a_panic(module.path())?;
    let guest = Machine::new().without_driver().boot()?;
    fs::copy(
        module.path().join("vidpn.ko"),
        guest.share().join("vidpn.ko"),
    )?;

    let reports = ["panicked at", "kernel BUG at", "Oops: "];
    let loaded = guest.tolerate(&reports, || guest.run("insmod /share/vidpn.ko"))?;
    ensure!(loaded.status != Some(0), "the module has loaded");
    let log = guest.log()?.join("\n");
    for words in [
        &format!("panicked at {ROOT_FILE}:{line}:"),
        "index out of bounds: the len is 3 but the index is 7",
        "Oops: invalid opcode",
    ] {
        ensure!(log.contains(words), "the log lacks {words:?}:\n{log}");
    }
    Ok(())
}
