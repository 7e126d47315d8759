// SPDX-License-Identifier: GPL-2.0

//! A profile of the guest's kernel, from QEMU's word on where its processors are.

use super::Report;
use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};
use vidpn_guest::*;

const LENGTH: Duration = Duration::from_secs(6);
const SHOWN: usize = 12;

/// The kernel's symbols by address. Those of the module are marked with a star.
fn symbols(guest: &Guest) -> Result<BTreeMap<u64, String>> {
    guest.sh("cat /proc/kallsyms >/share/symbols")?;
    let list = std::fs::read_to_string(guest.share().join("symbols"))?;
    let symbol = |line: &str| {
        let mut fields = line.split_whitespace();
        let address = u64::from_str_radix(fields.next()?, 16).ok()?;
        let name = rustc_demangle::demangle(fields.nth(1)?);
        let star = fields.next().filter(|&module| module == "[vidpn]");
        Some((address, format!("{}{name:#}", star.map_or("", |_| "*"))))
    };
    Ok(list.lines().filter_map(symbol).collect())
}

/// Adds lines to `report` that say where the guest's kernel spends its time from now on.
pub fn note(report: &Report, guest: &Guest) -> Result<()> {
    let symbols = symbols(guest)?;
    let mut hits: HashMap<&str, usize> = HashMap::new();
    let (start, mut in_programs) = (Instant::now(), 0);
    while start.elapsed() < LENGTH {
        let command = json!({ "command-line": "info registers -a" });
        let registers = guest.qmp("human-monitor-command", command)?;
        let lines = registers.as_str().unwrap_or_default().lines();
        in_programs += lines.clone().filter(|line| line.contains("CPL=3")).count();
        let running = lines.filter(|line| line.contains("CPL=0") && line.contains("HLT=0"));
        let addresses = running.filter_map(|line| line.strip_prefix("RIP=")?.get(..16));
        for address in addresses {
            let address = u64::from_str_radix(address, 16)?;
            if let Some((_, name)) = symbols.range(..=address).next_back() {
                *hits.entry(name).or_default() += 1;
            }
        }
    }

    let total: usize = hits.values().sum();
    let share = |count: usize| 100.0 * count as f64 / total as f64;
    let ours = hits.iter().filter(|(name, _)| name.starts_with('*'));
    let ours = share(ours.map(|(_, count)| count).sum());
    let mut hits = Vec::from_iter(hits);
    hits.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    report.note(&format!(
        "{in_programs} samples in programs; {total} in the kernel, {ours:.0}% of them in vidpn.ko (*):"
    ));
    for &(name, count) in hits.iter().take(SHOWN) {
        report.note(&format!("{:5.1}% {name:.100}", share(count)));
    }
    Ok(())
}
