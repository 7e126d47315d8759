// SPDX-License-Identifier: GPL-2.0

//! Runs the module's KUnit suites in one guest, and reports each case as a test.

use vidpn_guest::*;

const RESULTS: &str = "/sys/kernel/debug/kunit";
const FEWEST_CASES: usize = 30;

/// The cases are known only once they have run, so this boots while the tests are being listed.
pub fn tests(wanted: &dyn Fn(&str) -> bool) -> Vec<Test> {
    if !wanted("kunit::") {
        return Vec::new();
    }
    let mut tests = Vec::new();
    let outcome = runner::checked(|| {
        require("DRM_VIDPN_KUNIT_TEST")?;
        let guest = Machine::new().kernel("kunit.enable=1").boot()?;
        for suite in guest
            .list(RESULTS)?
            .iter()
            .filter(|suite| suite.starts_with("vidpn"))
        {
            tests.extend(cases(
                suite,
                &guest.read(&format!("{RESULTS}/{suite}/results"))?,
            ));
        }
        ensure!(
            tests.len() >= FEWEST_CASES,
            "only {} cases ran",
            tests.len()
        );
        Ok(())
    });
    tests.push(Test::new(
        module_path!(),
        "enough_cases_run_with_no_warning",
        || outcome,
    ));
    tests
}

/// Reads a suite's results, which are in KTAP: the cases are the indented `ok` and `not ok` lines.
fn cases(suite: &str, results: &str) -> Vec<Test> {
    let case = |line: &str| {
        let (verdict, rest) = line.strip_prefix("    ")?.split_once("ok ")?;
        let name = rest.split(' ').nth(1)?;
        let outcome = match (verdict, rest.split_once("# SKIP")) {
            ("", Some((_, reason))) => skip(reason),
            ("", None) => Ok(()),
            ("not ", _) => Err(anyhow::anyhow!("{results}")),
            _ => return None,
        };
        Some(Test::new(
            module_path!(),
            &format!("{suite}::{name}"),
            || outcome,
        ))
    };
    results.lines().filter_map(case).collect()
}
