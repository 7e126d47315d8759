// SPDX-License-Identifier: GPL-2.0

//! Hard times for the guest's kernel: failing allocations, random work, and the search for leaks.

use crate::stress::{Plan, Tally};
use crate::{ensure, is_debug_kernel, Errno, Guest, Request, Result};
use std::time::Duration;
use vidpn_guest_init::protocol::Reply;

const DEBUGFS: &str = "/sys/kernel/debug";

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
        let objects = self.fail_in_turn(&request, &mut after)?;
        self.choose_victims(Allocator::Pages)?;
        Ok(objects + self.fail_in_turn(&request, &mut after)?)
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
        request: impl Fn() -> Request,
        mut after: impl FnMut(Result<(), Errno>) -> Result<()>,
    ) -> Result<u32> {
        let mut nth = 0;
        loop {
            nth += 1;
            let request = Box::new(request());
            let (reply, injected): (Reply, bool) = self.call(Request::Failing { nth, request })?;
            let outcome = match reply {
                Ok(_) => Ok(()),
                Err(failure) => match failure.errno.filter(|_| injected) {
                    Some(errno) => Err(Errno::from_raw_os_error(errno)),
                    None => anyhow::bail!("allocation {nth}: {}", failure.message),
                },
            };
            after(outcome).map_err(|error| error.context(format!("allocation {nth}")))?;
            if !injected {
                return Ok(nth - 1);
            }
        }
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
        // An object is reported once it is five seconds old, and unchanged from one scan to the
        // next.
        let file = format!("{DEBUGFS}/kmemleak");
        std::thread::sleep(Duration::from_secs(6));
        (0..3).try_for_each(|_| self.write(&file, "scan"))?;
        let leaks = self.read(&file)?;
        ensure!(leaks.is_empty(), "memory has leaked:\n{leaks:.6000}");
        Ok(())
    }
}
