// SPDX-License-Identifier: GPL-2.0

//! The records that describe a network: its paths, encodings and use of the limits, or the reason
//! why it is refused.

use super::{
    check_version,
    path::Pins,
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
    transfer::OutArray,
    Error,
    RefusedCommit,
    Snapshot,
    Text,
    UserMemory, //
};
use crate::{
    network::{
        prelude::*,
        Monitor,
        Remedy,
        Sampling,
        Subsampling,
        Usage, //
    },
    solver::Encodings, //
};
use core::fmt::Display;

/// The output arrays that describe a supported network.
pub(super) struct NetworkArrays<'a> {
    pub(super) snapshot: &'a Snapshot<'a>,
    /// Whether the network is a query's, and not the committed one.
    pub(super) is_query: bool,
    pub(super) paths: OutArray<'a, records::Path>,
    pub(super) usage: OutArray<'a, records::Usage>,
    pub(super) encodings: OutArray<'a, records::Encoding>,
}

impl NetworkArrays<'_> {
    /// Writes the encodings and the usage of `network`, and its paths too if `with_paths` is set.
    #[inline(never)]
    pub(super) fn put(&mut self, network: &Network, with_paths: bool) -> Result<(), Error> {
        let encodings = self.snapshot.solver_for(self.is_query).encodings(network);
        if with_paths {
            self.put_paths(network, &encodings)?;
        }
        self.put_encodings(&encodings, 0)?;
        self.put_usage(network, &encodings)
    }

    fn put_paths(&mut self, network: &Network, encodings: &Encodings) -> Result<(), Error> {
        for path in network.paths() {
            let mut record = records::Path {
                connector_id: self.snapshot.connector_id(path.target),
                crtc_id: self.snapshot.crtc_id(path.source),
                pins: u32::from(path.reflected) * records::PIN_REFLECTION,
                gamma_size: path.gamma_size,
                importance: path.importance,
                bpc: encodings[path.target].map_or(path.bpc, |sent| sent.bpc),
                colour: path.colour.index(),
                content: path.content.index(),
                ..Record::blank()
            };
            let picture = network.source_pin(path.source);
            let pins = Pins {
                signal: network.signal(path.target),
                format: picture.map(|mode| mode.format),
                size: picture.map(|mode| mode.size),
                scaling: path.scaling,
                rotation: path.rotation,
            };
            pins.apply_to(&mut record);
            self.paths.push(&record)?;
        }
        Ok(())
    }

    /// Writes `encodings`, each with `flags` added to its own.
    pub(super) fn put_encodings(&mut self, encodings: &Encodings, flags: u32) -> Result<(), Error> {
        for (target, encoding) in TargetId::all().zip(encodings) {
            if let Some(encoding) = encoding {
                let sampling = match encoding.sampling {
                    Sampling::Full => 0,
                    Sampling::Ycbcr422 => records::ENCODING_422,
                    Sampling::Ycbcr420 => records::ENCODING_420,
                };
                self.encodings.push(&records::Encoding {
                    connector_id: self.snapshot.connector_id(target),
                    flags: flags
                        + sampling
                        + u32::from(encoding.compressed) * records::ENCODING_DSC,
                    bpc: encoding.bpc.into(),
                    bits_per_pixel: encoding.bits_per_pixel().into(),
                })?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn put_usage(&mut self, network: &Network, encodings: &Encodings) -> Result<(), Error> {
        let snapshot = self.snapshot;
        for usage in snapshot.solver().usage(network, encodings) {
            let mut record = Record::blank();
            fill_shared(snapshot, &mut record, &usage);
            fill(&mut record.text, |f| usage.display(snapshot.names).fmt(f));
            self.usage.push(&record)?;
        }
        Ok(())
    }
}

/// Returns the record of one of a target's modes.
pub(super) fn target_mode(
    snapshot: &Snapshot<'_>,
    target: TargetId,
    signal: Signal,
    pinned: bool,
) -> records::TargetMode {
    let monitor = snapshot.solver().monitor(target);
    let preferred = monitor.and_then(Monitor::preferred) == Some(signal);
    let is_420_only =
        monitor.is_some_and(|own| own.receiver.subsampling(&signal) == Subsampling::Required);
    records::TargetMode {
        connector_id: snapshot.connector_id(target),
        flags: u32::from(preferred) * records::MODE_PREFERRED
            + u32::from(pinned) * records::MODE_PINNED
            + u32::from(is_420_only) * records::MODE_420_ONLY,
        timing: signal.into(),
    }
}

/// Fills in the limit and its users. A usage record takes a kilobyte, so it is filled in place.
fn fill_users(
    snapshot: &Snapshot<'_>,
    record: &mut records::Usage,
    limit: Limit,
    users: impl Iterator<Item = (TargetId, u64)>,
) {
    record.limit = limit.index().into();
    record.unit = limit.unit().index().into();
    let slots = record.connector_ids.iter_mut().zip(&mut record.shares);
    // The writeback connector and one that has left the card have no id, so only the text names them.
    let users = users.filter(|&(target, _)| snapshot.connector_id(target) != 0);
    for ((id, share), (target, amount)) in slots.zip(users) {
        *id = snapshot.connector_id(target);
        *share = amount;
        record.count += 1;
    }
}

fn fill_shared(snapshot: &Snapshot<'_>, record: &mut records::Usage, usage: &Usage) {
    fill_users(snapshot, record, usage.limit, usage.users());
    record.needed = usage.needed;
    record.available = usage.available.unwrap_or(records::UNLIMITED);
    record.overlay_bytes = usage.overlay_bytes.into();
    if let Some(link) = usage.link {
        fill(&mut record.link, |f| snapshot.names.link(f, link));
    }
}

/// Fills in all but the text.
fn fill_reason(snapshot: &Snapshot<'_>, record: &mut records::Usage, refusal: &Refusal) {
    if let Refusal::Shared { usage, .. } = refusal {
        fill_shared(snapshot, record, usage);
    } else {
        fill_users(snapshot, record, refusal.limit(), refusal.users());
        record.needed = refusal.needed();
        record.available = refusal.available();
    }
    if let Some(failure) = refusal.failure() {
        record.error = failure.errno().into();
    } else if !refusal.limit().binds_only_queries() {
        record.error = refusal.errno() as u32;
    }
}

/// Writes the reason why the paths to `targets` are refused.
#[inline(never)]
pub(super) fn put_reason(
    snapshot: &Snapshot<'_>,
    refusal: &Refusal,
    remedy: Option<Remedy>,
    targets: Set<TargetId>,
    output: &mut OutArray<'_, records::Usage>,
) -> Result<(), Error> {
    let mut record = Record::blank();
    fill_reason(snapshot, &mut record, refusal);
    fill(&mut record.text, |f| {
        refusal.display(snapshot.names).fmt(f)?;
        write_remedy(f, remedy)?;
        if refusal.limit().binds_only_queries() {
            f.write_str("; KMS may still force it")?;
        }
        write_unplugged(f, snapshot.names, snapshot.unplugged() & targets)
    });
    output.push(&record)
}

/// Answers `DRM_IOCTL_VIDPN_REFUSALS` from `log`, at the time `now_ns`.
pub(super) fn refusals(
    snapshot: &Snapshot<'_>,
    args: &mut records::Refusals,
    memory: &dyn UserMemory,
    log: &[RefusedCommit],
    now_ns: u64,
) -> Result<(), Error> {
    check_version(args.version)?;
    require(args.flags & !records::REFUSALS_CLEAR == 0)?;
    let mut output = OutArray::new(&mut args.refusals, memory)?;
    for commit in log {
        let mut record = records::Refusal::blank();
        record.sequence = commit.sequence;
        record.age_ms = now_ns.saturating_sub(commit.time_ns) / 1_000_000;
        fill(&mut record.command, |f| Text(&commit.command).fmt(f));
        let heads = TargetId::all().zip(&commit.heads);
        let heads = heads.filter(|&(target, _)| snapshot.connector_id(target) != 0);
        let lit = heads.filter_map(|(target, head)| Some((target, (*head)?.signal)));
        for (head, (target, signal)) in record.heads.iter_mut().zip(lit) {
            *head = target_mode(snapshot, target, signal, true);
            record.count += 1;
        }
        fill_reason(snapshot, &mut record.reason, &commit.refusal);
        fill(&mut record.reason.text, |f| {
            commit.reason(snapshot.names).fmt(f)
        });
        output.push(&record)?;
    }
    Ok(())
}
