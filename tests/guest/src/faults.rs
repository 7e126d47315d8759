// SPDX-License-Identifier: GPL-2.0

//! Hard times for the guest's kernel: failing allocations, random work, and the search for leaks.

use crate::stress::{Plan, Tally};
use crate::{ensure, first_seed, is_debug_kernel, rounds, Errno, Guest, Request, Result};
use std::time::{Duration, Instant};
use vidpn_guest_init::protocol::Reply;

const DEBUGFS: &str = "/sys/kernel/debug";

/// Past so many allocations of one request, `SOAK_PERCENT=` leaves some out, and `SEED=` says which.
const ALWAYS_TRIED: u32 = 100;

enum Allocator {
    Slab,
    Pages,
}

impl Guest {
    /// Makes the request again and again, failing its first allocation, then its second and so on,
    /// until it has had them all. `after` gets each errno, and undoes a success. Gives the number
    /// of failures that were injected. Needs the debug kernel.
    pub fn fail_each_allocation(
        &self,
        request: impl Fn() -> Request,
        after: impl FnMut(Result<(), Errno>) -> Result<()>,
    ) -> Result<u32> {
        self.fail_each_allocation_until(Ok(()), request, after)
    }

    /// The same for a request that ends as `expected` once it has all of its memory.
    pub fn fail_each_allocation_until(
        &self,
        expected: Result<(), Errno>,
        request: impl Fn() -> Request,
        mut after: impl FnMut(Result<(), Errno>) -> Result<()>,
    ) -> Result<u32> {
        for (file, value) in [
            ("failslab/ignore-gfp-wait", "N"),
            ("failslab/cache-filter", "Y"),
            ("failslab/verbose", "0"),
            ("fail_page_alloc/ignore-gfp-wait", "N"),
            ("fail_page_alloc/ignore-gfp-highmem", "N"),
            ("fail_page_alloc/verbose", "0"),
        ] {
            self.write(&format!("{DEBUGFS}/{file}"), value)?;
        }
        // Slabs take pages at varying times. Counted together, the numbers would shift from one
        // try to the next, and some allocations would never fail.
        self.choose_victims(Allocator::Slab)?;
        let objects = self.fail_in_turn(expected, &request, &mut after)?;
        self.choose_victims(Allocator::Pages)?;
        Ok(objects + self.fail_in_turn(expected, &request, &mut after)?)
    }

    fn choose_victims(&self, allocator: Allocator) -> Result<()> {
        let (objects, min_order) = match allocator {
            Allocator::Slab => ("1", "64"),
            Allocator::Pages => ("0", "0"),
        };
        // kmemleak's own records have a reserve, so their failure shows nothing.
        for cache in self.list("/sys/kernel/slab")? {
            if !cache.starts_with("kmemleak") {
                self.write(&format!("/sys/kernel/slab/{cache}/failslab"), objects)?;
            }
        }
        self.write(&format!("{DEBUGFS}/fail_page_alloc/min-order"), min_order)
    }

    fn fail_in_turn(
        &self,
        expected: Result<(), Errno>,
        request: impl Fn() -> Request,
        mut after: impl FnMut(Result<(), Errno>) -> Result<()>,
    ) -> Result<u32> {
        let step = u32::try_from(100 / rounds(1, 100)?)?.max(1);
        let shift = u32::try_from(first_seed()? % u64::from(step))?;
        let is_tried = |nth: &u32| *nth <= ALWAYS_TRIED || nth % step == shift;
        let mut count = 0;
        for nth in (1..).filter(is_tried) {
            let request = Box::new(request());
            let (reply, injected): (Reply, bool) = self.call(Request::Failing { nth, request })?;
            let outcome = match reply {
                Ok(_) => Ok(()),
                Err(failure) => match failure.errno {
                    Some(errno) => Err(Errno::from_raw_os_error(errno)),
                    None => anyhow::bail!("allocation {nth}: {}", failure.message),
                },
            };
            ensure!(
                injected || outcome == expected,
                "with all of its memory: {outcome:?}"
            );
            after(outcome).map_err(|error| error.context(format!("allocation {nth}")))?;
            if !injected {
                break;
            }
            count += 1;
        }
        Ok(count)
    }

    /// Runs `work` while `percent` of the slab allocations of the kernel's work items fail. Gives
    /// the number that did. Needs the debug kernel.
    pub fn fail_in_work_items(
        &self,
        percent: u8,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<u32> {
        const MOST: u32 = 1_000_000;

        // The workers that kthreadd starts later inherit its mark. Others may end at any time.
        for task in self.list("/proc")? {
            let name = self.read(&format!("/proc/{task}/comm")).unwrap_or_default();
            if name.starts_with("kworker") || name.starts_with("kthreadd") {
                self.write(&format!("/proc/{task}/make-it-fail"), "1").ok();
            }
        }
        let file = |name| format!("{DEBUGFS}/failslab/{name}");
        for (name, value) in [
            ("ignore-gfp-wait", "N"),
            ("cache-filter", "N"),
            ("verbose", "0"),
            ("task-filter", "Y"),
            ("times", &MOST.to_string()),
            ("probability", &percent.to_string()),
        ] {
            self.write(&file(name), value)?;
        }
        work()?;
        self.write(&file("probability"), "0")?;
        Ok(MOST - self.read(&file("times"))?.trim().parse::<u32>()?)
    }

    /// Runs a process for each plan, on one open file of a card. Gives their tallies.
    pub fn stress(&self, minor: u32, plans: Vec<Plan>) -> Result<Vec<Tally>> {
        let kill_after = None;
        self.call(Request::Stress {
            minor,
            plans,
            kill_after,
        })
    }

    /// The same, but kills the processes after `delay`. None may be done by then.
    pub fn stress_and_kill(&self, minor: u32, plans: Vec<Plan>, delay: Duration) -> Result<()> {
        let kill_after = Some(delay);
        let done: Vec<Tally> = self.call(Request::Stress {
            minor,
            plans,
            kill_after,
        })?;
        ensure!(done.is_empty(), "a process ended before it was killed");
        Ok(())
    }

    /// Fails if kmemleak finds memory that nothing points to. Needs `kmemleak=on`. The ordinary
    /// kernel cannot tell, and is not asked.
    pub fn expect_no_leak(&self) -> Result<()> {
        if !is_debug_kernel() {
            return Ok(());
        }
        // A scan reports an object that is five seconds old, and unchanged since the scan before.
        const OLD_ENOUGH: Duration = Duration::from_millis(5500);
        let file = format!("{DEBUGFS}/kmemleak");
        let start = Instant::now();
        self.write(&file, "scan")?;
        std::thread::sleep(OLD_ENOUGH.saturating_sub(start.elapsed()));
        self.write(&file, "scan")?;
        let leaks = self.read(&file)?;
        ensure!(leaks.is_empty(), "memory has leaked:\n{leaks:.6000}");
        Ok(())
    }
}
