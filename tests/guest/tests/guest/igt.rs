// SPDX-License-Identifier: GPL-2.0

//! The quickest of IGT's tests; `make igt` runs them all.

use vidpn_guest::igt::{Outcome, Pair, PAIRS};
use vidpn_guest::*;

const EVERYWHERE: &str =
    "kms_getfb kms_rmfb kms_prop_blob kms_atomic@test-only,plane-primary-legacy \
    core_getversion kms_addfb_basic@size-max kms_cursor_legacy@nonblocking-modeset-vs-cursor-atomic";

/// What only the virtual adapter has.
const INSPECTION: &str = "kms_pipe_crc_basic@read-crc-frame-sequence \
    kms_cursor_crc@cursor-onscreen-32x32 kms_vrr@max-min \
    kms_writeback@writeback-check-output,writeback-invalid-parameters";

pub fn tests() -> Vec<Test> {
    let test = |pair: Pair| Test::new(module_path!(), pair.adapter, move || passes(pair));
    PAIRS.map(test).into()
}

fn passes(pair: Pair) -> Result<()> {
    let extra = if pair.adapter == "virtual" {
        INSPECTION
    } else {
        ""
    };
    let programs = format!("{EVERYWHERE} {extra}");
    let outcomes = pair.run(&driver(), &programs)?;
    let bad: Vec<_> = outcomes.iter().filter(|(_, o)| !o.is_clean()).collect();
    ensure!(bad.is_empty(), "{bad:?}");
    for program in programs
        .split_whitespace()
        .filter_map(|p| p.split('@').next())
    {
        let passed =
            |(name, &o): (&String, &Outcome)| name.starts_with(program) && o == Outcome::Pass;
        ensure!(outcomes.iter().any(passed), "all of {program} was skipped");
    }
    Ok(())
}
