// SPDX-License-Identifier: GPL-2.0

//! The ioctl that describes an adapter.

use super::{
    check_version,
    monitors::MonitorArrays,
    reason::{
        target_mode,
        NetworkArrays, //
    },
    records::{
        self,
        Record, //
    },
    require,
    text::fill,
    transfer::OutArray,
    Error,
    Snapshot,
    Text,
    UserMemory, //
};
use crate::network::{
    prelude::*,
    Link,
    ListKind,
    SizeOrigin,
    Target, //
};
use core::fmt::Display;

fn target_record(snapshot: &Snapshot<'_>, target: TargetId, data: &Target) -> records::Target {
    // The bits count the CRTCs that are listed.
    let reach = snapshot.capabilities.reach(target);
    let listed = SourceId::all().filter(|&source| snapshot.crtc_id(source) != 0);
    let bit = |(index, source)| u32::from(reach.contains(source)) << index;
    let possible_crtcs = listed.enumerate().map(bit).sum();
    let mut record = records::Target {
        connector_id: snapshot.connector_id(target),
        possible_crtcs,
        max_clock: data.max_pixel_clock_khz,
        ..Record::blank()
    };
    fill(&mut record.name, |f| snapshot.names.target(f, target));
    if let Some(link) = data.link {
        fill(&mut record.link, |f| snapshot.names.link(f, link));
    }
    if let Some(monitor) = snapshot.solver().monitor(target) {
        record.flags = records::TARGET_CONNECTED;
        fill(&mut record.monitor, |f| Text(monitor.name()).fmt(f));
    }
    record
}

fn port_record(snapshot: &Snapshot<'_>, target: TargetId, data: &Target) -> records::Port {
    let flag = |targets: Set<TargetId>, flag| u32::from(targets.contains(target)) * flag;
    let mut record = records::Port {
        connector_id: snapshot.connector_id(target),
        flags: flag(snapshot.committed.failed, records::PORT_LINK_BAD)
            | flag(snapshot.committed.pinned_targets(), records::PORT_PINNED)
            | flag(snapshot.status.unread, records::PORT_UNREAD)
            | flag(snapshot.status.signalled, records::PORT_SIGNAL)
            | flag(snapshot.status.changing, records::PORT_CHANGING),
        size_origin: records::SIZE_UNKNOWN,
        ..Record::blank()
    };
    let monitor = snapshot.solver().monitor(target);
    if let Some(screen) = monitor.and_then(|monitor| monitor.screen) {
        record.size_origin = match screen.origin {
            SizeOrigin::Edid => records::SIZE_EDID,
            SizeOrigin::Described => records::SIZE_DESCRIBED,
            SizeOrigin::Assumed => records::SIZE_ASSUMED,
        };
        record.size_mm = [screen.size_mm.width, screen.size_mm.height];
    }
    if let Some(standard) = data.port {
        fill(&mut record.standard, |f| standard.fmt(f));
    }
    record
}

fn link_record(snapshot: &Snapshot<'_>, id: LinkId, link: &Link) -> records::Link {
    let mut record = records::Link::blank();
    fill(&mut record.name, |f| snapshot.names.link(f, id));
    if let Some(link) = link.transport {
        record.flags =
            u32::from(link.mst) * records::LINK_MST + u32::from(link.dsc) * records::LINK_DSC;
        record.lanes = link.standard.lane_mbps().map_or(0, |_| link.lanes.into());
        fill(&mut record.standard, |f| link.standard.fmt(f));
    }
    if !(snapshot.capabilities.targets_on(id) & snapshot.status.undocked).is_empty() {
        record.flags |= records::LINK_UNDOCKED;
    }
    record
}

/// Answers `DRM_IOCTL_VIDPN_DESCRIBE`.
pub(super) fn describe(
    snapshot: &Snapshot<'_>,
    args: &mut records::Describe,
    memory: &dyn UserMemory,
) -> Result<(), Error> {
    check_version(args.version)?;
    require(args.flags == 0)?;
    let mut sources = OutArray::new(&mut args.sources, memory)?;
    let mut targets = OutArray::new(&mut args.targets, memory)?;
    let mut modes = OutArray::new(&mut args.modes, memory)?;
    let mut links = OutArray::new(&mut args.links, memory)?;
    let mut ports = OutArray::new(&mut args.ports, memory)?;
    let mut monitors = MonitorArrays {
        descriptors: OutArray::new(&mut args.descriptors, memory)?,
        ranges: OutArray::new(&mut args.ranges, memory)?,
        tiles: OutArray::new(&mut args.tiles, memory)?,
    };
    let mut arrays = NetworkArrays {
        snapshot,
        is_query: false,
        paths: OutArray::new(&mut args.paths, memory)?,
        usage: OutArray::new(&mut args.usage, memory)?,
        encodings: OutArray::new(&mut args.encodings, memory)?,
    };

    let caps = snapshot.capabilities;
    let solver = snapshot.solver();
    args.adapter_flags = match snapshot.list_kind {
        ListKind::Static => records::ADAPTER_STATIC_LISTS,
        ListKind::Cofunctional => 0,
    };
    args.width_step = caps.width_step;
    args.min_size = [caps.min_size.width, caps.min_size.height];
    args.max_size = [caps.max_size.width, caps.max_size.height];

    for id in snapshot.crtc_ids.iter().filter(|&&id| id != 0) {
        sources.push(id)?;
    }
    for (target, data) in TargetId::all().zip(&caps.targets) {
        if snapshot.connector_id(target) != 0 {
            targets.push(&target_record(snapshot, target, data))?;
            ports.push(&port_record(snapshot, target, data))?;
        }
    }
    for (id, link) in LinkId::all().zip(&caps.links) {
        links.push(&link_record(snapshot, id, link))?;
    }
    for target in solver.connected().iter() {
        for &signal in solver.offered(target) {
            modes.push(&target_mode(snapshot, target, signal, false))?;
        }
        if let Some(monitor) = solver.monitor(target) {
            monitors.put(snapshot, monitor)?;
        }
    }
    arrays.put(snapshot.committed, true)
}
