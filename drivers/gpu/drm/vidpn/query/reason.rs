// SPDX-License-Identifier: GPL-2.0

//! The use of limits, the reasons for refusals, and the ioctl that lists refused commits.

use super::{
    check_version,
    records::{
        self,
        Record, //
    },
    refused::{
        write_remedy,
        write_unplugged, //
    },
    require,
    text::fill,
    transfer::Output,
    Error,
    RefusedCommit,
    Snapshot,
    Text,
    UserMemory, //
};
use crate::{
    network::{
        Errno,
        Limit,
        Network,
        Refusal,
        Remedy,
        Set,
        TargetId,
        Usage, //
    },
    solver::Encodings, //
};
use core::fmt::Display;

/// Returns the number of an errno. These are the same on every architecture.
fn number(errno: Errno) -> u32 {
    match errno {
        Errno::TooBig => 7,
        Errno::NoMemory => 12,
        Errno::Invalid => 22,
        Errno::NoSpace => 28,
        Errno::Range => 34,
    }
}

// The records here are a kilobyte and more, so they are filled in place.
impl Snapshot<'_> {
    fn fill_users(
        &self,
        record: &mut records::Usage,
        limit: Limit,
        users: impl Iterator<Item = (TargetId, u64)>,
    ) {
        record.limit = limit.index().into();
        record.unit = limit.unit().index().into();
        let slots = record.connector_ids.iter_mut().zip(&mut record.shares);
        // The writeback connector is no target, so only the text names it.
        let users = users.filter(|&(target, _)| usize::from(target) < self.connector_ids.len());
        for ((id, share), (target, amount)) in slots.zip(users) {
            (*id, *share) = (self.connector_id(target), amount);
            record.count += 1;
        }
    }

    fn fill_shared(&self, record: &mut records::Usage, usage: &Usage) {
        self.fill_users(record, usage.limit, usage.users());
        record.needed = usage.needed;
        record.available = usage.available.unwrap_or(records::UNLIMITED);
        record.overlay_bytes = usage.overlay_bytes.into();
        if let Some(link) = usage.link {
            fill(&mut record.link, |f| self.names.link(f, link));
        }
    }

    /// Fills in all but the text.
    fn fill_reason(&self, record: &mut records::Usage, refusal: &Refusal) {
        if let Refusal::Shared { usage, .. } = refusal {
            self.fill_shared(record, usage);
        } else {
            self.fill_users(record, refusal.limit(), refusal.users());
            (record.needed, record.available) = (refusal.needed(), refusal.available());
        }
        record.error = number(refusal.errno());
    }

    /// Gives the reason why the paths to `targets` are refused.
    #[inline(never)]
    pub(super) fn put_reason(
        &self,
        refusal: &Refusal,
        remedy: Option<Remedy>,
        targets: Set<TargetId>,
        output: &mut Output<'_, records::Usage>,
    ) -> Result<(), Error> {
        let mut record = Record::blank();
        self.fill_reason(&mut record, refusal);
        fill(&mut record.text, |f| {
            refusal.display(self.names).fmt(f)?;
            write_remedy(f, remedy)?;
            write_unplugged(f, self.names, self.unplugged() & targets)
        });
        output.push(&record)
    }

    /// Gives how much of each shared limit the pins of `network` use.
    #[inline(never)]
    pub(super) fn put_usage(
        &self,
        network: &Network,
        encodings: &Encodings,
        output: &mut Output<'_, records::Usage>,
    ) -> Result<(), Error> {
        for usage in self.solver().usage(network, encodings) {
            let mut record = Record::blank();
            self.fill_shared(&mut record, &usage);
            fill(&mut record.text, |f| usage.display(self.names).fmt(f));
            output.push(&record)?;
        }
        Ok(())
    }

    /// Answers `DRM_IOCTL_VIDPN_REFUSALS` from `log`, at the time `now_ns`.
    pub fn refusals(
        &self,
        args: &mut records::Refusals,
        memory: &dyn UserMemory,
        log: &[RefusedCommit],
        now_ns: u64,
    ) -> Result<(), Error> {
        check_version(args.version)?;
        require(args.flags == 0)?;
        let mut output = Output::new(&mut args.refusals, memory)?;
        for commit in log {
            let mut record = records::Refusal::blank();
            record.sequence = commit.sequence;
            record.age_ms = now_ns.saturating_sub(commit.time_ns) / 1_000_000;
            fill(&mut record.command, |f| Text(&commit.command).fmt(f));
            let heads = TargetId::all().zip(&commit.heads);
            let lit = heads.filter_map(|(target, head)| Some((target, (*head)?.signal)));
            for (head, (target, signal)) in record.heads.iter_mut().zip(lit) {
                *head = self.target_mode(target, signal, true);
                record.count += 1;
            }
            self.fill_reason(&mut record.reason, &commit.refusal);
            fill(&mut record.reason.text, |f| {
                commit.reason(self.names).fmt(f)
            });
            output.push(&record)?;
        }
        Ok(())
    }
}
