// SPDX-License-Identifier: GPL-2.0

//! What `make igt` prints.

use super::subject::Subject;
use super::{Outcome, Outcomes, Pair, Results};
use std::collections::BTreeSet;

fn count(outcomes: &Outcomes, wanted: Outcome) -> usize {
    outcomes.values().filter(|&&o| o == wanted).count()
}

/// Says in a line how a program has gone.
pub(super) fn summary(outcomes: &Outcomes) -> String {
    let passed = count(outcomes, Outcome::Pass);
    let skipped = count(outcomes, Outcome::Skip);
    let faults = outcomes.iter().filter(|(_, outcome)| !outcome.is_clean());
    let faults = Vec::from_iter(faults.map(|(name, o)| format!(", {o:?} {name}"))).concat();
    format!("{passed} passed, {skipped} skipped{faults}")
}

/// Prints the subtests in which the drivers of a pair differ or fail, and gives how many vidpn falls
/// short in.
pub(super) fn side_by_side(pair: Pair, results: &Results<'_>) -> usize {
    let both = ["vidpn", pair.peer].map(|driver| results.get(&Subject { pair, driver }));
    let names: BTreeSet<_> = both.iter().flatten().flat_map(|all| all.keys()).collect();
    println!("\n{:<80}{:<8}{}", pair.adapter, "vidpn", pair.peer);
    let mut short = 0;
    for name in names {
        // A driver that was not run has no outcomes, while a subtest that it never came to counts
        // as skipped.
        let outcome = |all: &Outcomes| all.get(name).copied().unwrap_or(Outcome::Skip);
        let [ours, theirs] = both.map(|all| all.map(outcome));
        let has_fault = |outcome: Option<Outcome>| outcome.is_some_and(|o| !o.is_clean());
        let differ = ours.zip(theirs).is_some_and(|(a, b)| a != b);
        let is_short = has_fault(ours) || (differ && theirs == Some(Outcome::Pass));
        short += usize::from(is_short);
        if differ || has_fault(ours) || has_fault(theirs) {
            let [a, b] = [ours, theirs].map(|o| o.map_or("-".into(), |o| format!("{o:?}")));
            let mark = if is_short { "<--" } else { "" };
            println!("{name:<80}{a:<8}{b:<8}{mark}");
        }
    }
    short
}

/// Prints the table that igt.rst has.
pub(super) fn totals(results: &Results<'_>) {
    const RULE: &str = "======= ========== ====== ====== ============== =======";
    println!("\n{RULE}\nAdapter Driver     Passed Failed Kernel warning Skipped\n{RULE}");
    for (Subject { pair, driver }, outcomes) in results {
        let [passed, failed, warned, skipped] =
            [Outcome::Pass, Outcome::Fail, Outcome::Warn, Outcome::Skip]
                .map(|outcome| count(outcomes, outcome));
        let adapter = pair.adapter;
        println!("{adapter:<8}{driver:<11}{passed:<7}{failed:<7}{warned:<15}{skipped}");
    }
    println!("{RULE}");
}
