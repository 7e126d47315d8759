// SPDX-License-Identifier: GPL-2.0

//! The ioctl that describes an adapter.

use super::{
    check_version,
    outcome::Outcome,
    records::{
        self,
        Record, //
    },
    require,
    text::fill,
    transfer::Output,
    Error,
    Snapshot,
    Text,
    UserMemory, //
};
use crate::network::{
    Link,
    LinkId,
    ListKind,
    Monitor,
    Signal,
    SizeOrigin,
    SourceId,
    Subsampling,
    Target,
    TargetId, //
};
use core::fmt::Display;

impl Snapshot<'_> {
    pub(super) fn target_mode(
        &self,
        target: TargetId,
        signal: Signal,
        pinned: bool,
    ) -> records::TargetMode {
        let monitor = self.solver().monitor(target);
        let preferred = monitor.and_then(Monitor::preferred) == Some(signal);
        let is_420_only =
            monitor.is_some_and(|own| own.receiver.subsampling(&signal) == Subsampling::Required);
        records::TargetMode {
            connector_id: self.connector_id(target),
            flags: u32::from(preferred) * records::MODE_PREFERRED
                + u32::from(pinned) * records::MODE_PINNED
                + u32::from(is_420_only) * records::MODE_420_ONLY,
            timing: signal.into(),
        }
    }

    fn target(&self, target: TargetId, data: &Target) -> records::Target {
        // The bits count the CRTCs that are listed.
        let (reach, listed) = (
            self.capabilities.reach(target),
            SourceId::all()
                .zip(self.crtc_ids)
                .filter(|(_, &id)| id != 0),
        );
        let possible_crtcs = listed
            .enumerate()
            .map(|(bit, (source, _))| u32::from(reach.contains(source)) << bit)
            .sum();
        let mut record = records::Target {
            connector_id: self.connector_id(target),
            possible_crtcs,
            max_clock: data.max_pixel_clock_khz,
            ..Record::blank()
        };
        fill(&mut record.name, |f| self.names.target(f, target));
        if let Some(link) = data.link {
            fill(&mut record.link, |f| self.names.link(f, link));
        }
        if let Some(monitor) = self.solver().monitor(target) {
            record.flags = records::TARGET_CONNECTED;
            fill(&mut record.monitor, |f| Text(monitor.name()).fmt(f));
        }
        record
    }

    fn port(&self, target: TargetId, data: &Target) -> records::Port {
        let mut record = records::Port {
            connector_id: self.connector_id(target),
            flags: u32::from(self.committed.failed.contains(target)) * records::PORT_LINK_BAD,
            size_origin: records::SIZE_UNKNOWN,
            ..Record::blank()
        };
        if let Some(screen) = self
            .solver()
            .monitor(target)
            .and_then(|monitor| monitor.screen)
        {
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

    fn link(&self, id: LinkId, link: &Link) -> records::Link {
        let mut record = records::Link::blank();
        fill(&mut record.name, |f| self.names.link(f, id));
        if let Some(link) = link.transport {
            record.flags =
                u32::from(link.mst) * records::LINK_MST + u32::from(link.dsc) * records::LINK_DSC;
            record.lanes = link.standard.lane_mbps().map_or(0, |_| link.lanes.into());
            fill(&mut record.standard, |f| link.standard.fmt(f));
        }
        record
    }

    /// Answers `DRM_IOCTL_VIDPN_DESCRIBE`.
    pub fn describe(
        &self,
        args: &mut records::Describe,
        memory: &dyn UserMemory,
    ) -> Result<(), Error> {
        check_version(args.version)?;
        require(args.flags == 0)?;
        let mut sources = Output::new(&mut args.sources, memory)?;
        let mut targets = Output::new(&mut args.targets, memory)?;
        let mut modes = Output::new(&mut args.modes, memory)?;
        let mut links = Output::new(&mut args.links, memory)?;
        let mut ports = Output::new(&mut args.ports, memory)?;
        let mut outcome = Outcome {
            paths: Output::new(&mut args.paths, memory)?,
            usage: Output::new(&mut args.usage, memory)?,
            encodings: Output::new(&mut args.encodings, memory)?,
        };

        let (caps, solver) = (self.capabilities, self.solver());
        args.adapter_flags = match self.list_kind {
            ListKind::Static => records::ADAPTER_STATIC_LISTS,
            ListKind::Cofunctional => 0,
        };
        args.width_step = caps.width_step;
        args.min_size = [caps.min_size.width, caps.min_size.height];
        args.max_size = [caps.max_size.width, caps.max_size.height];

        self.crtc_ids
            .iter()
            .filter(|&&id| id != 0)
            .try_for_each(|id| sources.push(id))?;
        for (target, data) in TargetId::all()
            .zip(caps.targets.iter())
            .filter(|(target, _)| self.connector_id(*target) != 0)
        {
            targets.push(&self.target(target, data))?;
            ports.push(&self.port(target, data))?;
        }
        for (id, link) in LinkId::all().zip(caps.links.iter()) {
            links.push(&self.link(id, link))?;
        }
        for target in solver.connected().iter() {
            for &signal in solver.offered(target) {
                modes.push(&self.target_mode(target, signal, false))?;
            }
        }
        outcome.put(self, self.committed, true)
    }
}
