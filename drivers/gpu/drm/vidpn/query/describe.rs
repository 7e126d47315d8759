// SPDX-License-Identifier: GPL-2.0

//! The ioctl that describes an adapter.

use super::{
    check_version,
    records::{
        self,
        Record, //
    },
    require,
    text::fill,
    transfer::Output,
    Error,
    Snapshot,
    Text, //
    UserMemory,
};
use crate::network::{
    ListKind,
    Monitor,
    Signal,
    Target, //
};
use core::fmt::Display;

impl Snapshot<'_> {
    pub(super) fn target_mode(
        &self,
        target: u8,
        signal: Signal,
        pinned: bool,
    ) -> records::TargetMode {
        let monitor = self.solver().monitor(target);
        let preferred = monitor.and_then(Monitor::preferred) == Some(signal);
        records::TargetMode {
            connector_id: self.connector_id(target),
            flags: u32::from(preferred) * records::MODE_PREFERRED
                + u32::from(pinned) * records::MODE_PINNED,
            timing: signal.into(),
        }
    }

    fn target(&self, target: u8, data: &Target) -> records::Target {
        let mut record = records::Target {
            connector_id: self.connector_id(target),
            possible_crtcs: self.capabilities.reach(target).bits().into(),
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
        let mut paths = Output::new(&mut args.paths, memory)?;
        let mut usage = Output::new(&mut args.usage, memory)?;

        let (caps, solver) = (self.capabilities, self.solver());
        args.adapter_flags = match self.list_kind {
            ListKind::Static => records::ADAPTER_STATIC_LISTS,
            ListKind::Cofunctional => 0,
        };
        args.width_step = caps.width_step;
        args.min_size = [caps.min_size.width, caps.min_size.height];
        args.max_size = [caps.max_size.width, caps.max_size.height];

        self.crtc_ids.iter().try_for_each(|id| sources.push(id))?;
        for (target, data) in (0..).zip(caps.targets.iter()) {
            targets.push(&self.target(target, data))?;
        }
        for target in solver.connected().iter() {
            for &signal in solver.offered(target) {
                modes.push(&self.target_mode(target, signal, false))?;
            }
        }
        let committed = solver.at_best_depth(self.committed)?;
        self.put_paths(&committed, &mut paths)?;
        self.put_usage(&committed, &mut usage)
    }
}
