// SPDX-License-Identifier: GPL-2.0

//! The harness notices what it is there to notice.

use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        a_call_trace_in_the_log_fails_a_test,
        one_wrong_pixel_fails_a_comparison
    ]
}

fn a_call_trace_in_the_log_fails_a_test() -> Result<()> {
    let outcome = runner::checked(|| {
        let guest = Machine::new().without_driver().without_debian().boot()?;
        let provoke = || guest.write("/proc/sysrq-trigger", "l");
        guest.tolerate(&["NMI backtrace for cpu"], provoke)?;
        guest.write("/dev/kmsg", "<2>the step is over\n")?;
        provoke()?;
        guest.write("/dev/kmsg", "<2>the second trace is over\n")
    });
    let error = outcome.err().context("the test passed")?;
    // The report starts at the fault, which is the trace that came after the step.
    let report = error.to_string();
    ensure!(report.contains("the kernel logged a fault"), report);
    ensure!(!report.contains("the step is over"), report);
    ensure!(report.contains("the second trace is over"), report);
    Ok(())
}

fn one_wrong_pixel_fails_a_comparison() -> Result<()> {
    let good = Image::of(&Pattern::Noise(1), (64, 48));
    let speck = Image::from_fn((1, 1), |_, _| good.pixel(63, 47) ^ 1);
    let bad = good.with(&speck, 63, 47);
    ensure!(bad.compare(&good, 0).is_err());
    ensure!(Image::of(&Pattern::Noise(2), good.size())
        .compare(&good, 1)
        .is_err());
    bad.compare(&good, 1)
}
