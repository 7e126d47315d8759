// SPDX-License-Identifier: GPL-2.0

//! Charging for the buffers that configfs keeps for binary files which have been read.

use super::{
    Charge,
    Ledger,
    Payer, //
};
use kernel::{
    configfs::{
        Snapshot,
        SnapshotWatch, //
    },
    prelude::*,
    task::Pid,
    time::{
        Delta,
        Instant,
        Monotonic, //
    }, //
};

/// configfs does not say that it has given up on a read. This is how long it has for its buffer.
const READ_TIMEOUT: Delta = Delta::from_secs(30);

/// How far the read of a binary configfs file has got.
enum Stage {
    /// configfs is allocating the buffer, on behalf of this thread.
    Allocating {
        thread: Pid,
        since: Instant<Monotonic>,
    },
    /// The file has its buffer.
    Open(SnapshotWatch),
}

/// A binary configfs file that is being read.
struct Read {
    stage: Stage,
    len: usize,
    /// Root is not charged.
    charge: Option<Charge>,
}

impl Read {
    fn is_allocated_by(&self, pid: Pid) -> bool {
        matches!(self.stage, Stage::Allocating { thread, .. } if thread == pid)
    }

    fn is_over(&self) -> bool {
        match &self.stage {
            Stage::Allocating { since, .. } => since.elapsed() > READ_TIMEOUT,
            Stage::Open(watch) => watch.is_freed(),
        }
    }
}

/// The reads that are under way, and those of users whose files are still open.
#[derive(Default)]
pub(super) struct Reads(KVec<Read>);

impl Reads {
    /// Ends the charges of closed files, and returns the bytes that configfs is about to allocate.
    pub(super) fn sweep(&mut self) -> usize {
        self.0.retain(|read| !read.is_over());
        let is_allocating = |read: &&Read| matches!(read.stage, Stage::Allocating { .. });
        self.0
            .iter()
            .filter(is_allocating)
            .map(|read| read.len)
            .sum()
    }
}

impl Ledger {
    /// Charges the caller for the buffer that configfs is about to allocate for a read.
    pub(crate) fn begin_read(&self, len: usize) -> Result {
        // configfs allocates nothing for an empty file.
        if len == 0 {
            return Ok(());
        }
        let payer = Payer::current();
        let thread = current!().pid();
        let mut entries = self.entries.lock();
        entries.reads.0.retain(|read| !read.is_allocated_by(thread));
        let since = Instant::now();
        let read = Read {
            stage: Stage::Allocating { thread, since },
            len,
            charge: entries.charge(payer, len)?,
        };
        Ok(entries.reads.0.push(read, GFP_KERNEL)?)
    }

    /// Has the charge of [`Self::begin_read`] last until the file of `snapshot` is closed.
    pub(crate) fn keep_read(&self, snapshot: &Snapshot<'_>) -> Result {
        let thread = current!().pid();
        let reads = &mut self.entries.lock().reads.0;
        let index = reads.iter().position(|read| read.is_allocated_by(thread));
        let mut read = reads.remove(index.ok_or(EAGAIN)?)?;
        if read.charge.is_some() {
            read.stage = Stage::Open(snapshot.watch()?);
            reads.push(read, GFP_KERNEL)?;
        }
        Ok(())
    }
}
