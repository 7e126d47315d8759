// SPDX-License-Identifier: GPL-2.0

//! A virtual adapter that is enabled: a card on a platform device.

use super::{
    description::{
        Blueprint,
        EdidFault,
        Name, //
    },
    outputs::Outputs,
    ties::Ties, //
};
use crate::{
    adapter::{
        Profile,
        Viewers, //
    },
    kms::{
        Labels,
        Registration, //
    },
    monitor::VirtualMonitor,
    network::{
        Set,
        TargetId,
        Transport, //
    }, //
};
use core::fmt;
use kernel::{
    platform,
    prelude::*,
    str::CString,
    sync::Arc,
    types::ForLt, //
};

/// A card that clients can see. Dropping it unplugs it under them.
pub(super) struct Device {
    card: platform::Owner<ForLt!(Registration<'_>)>,
    pub(super) outputs: Arc<Outputs>,
    pub(super) labels: Labels,
    pub(super) ties: Ties,
}

impl Device {
    pub(super) fn create(name: Name, adapter: Blueprint, viewers: Arc<Viewers>) -> Result<Self> {
        let mut profile = Profile {
            render_node: adapter.render_node,
            mode_list: adapter.mode_list,
            is_virtual: true,
            writeback: adapter.writeback,
            ..Profile::new(adapter.capabilities)
        };
        for link in &adapter.links {
            let name = CString::try_from_fmt(fmt!("{}", link.as_str()))?;
            profile.link_names.push(name, GFP_KERNEL)?;
        }

        // The monitors go in first, so that no client sees the card without them.
        let outputs = Arc::pin_init(Outputs::new(adapter.flip_delays_ms, viewers), GFP_KERNEL)?;
        for (target, monitor) in TargetId::all().zip(adapter.monitors) {
            outputs.plug(target, monitor, None)?;
        }

        let name = CString::try_from_fmt(fmt!("vidpn-{}", name.as_str()))?;
        let card = platform::Owner::<ForLt!(Registration<'_>)>::new(&name, |parent| {
            // SAFETY: The owner takes the result, and drops it before it unbinds `parent`.
            unsafe { Registration::new(parent.as_ref(), profile, outputs.clone()) }
        })?;
        let labels = card.with_data(|card| card.labels());
        let device = Self {
            card,
            outputs,
            labels,
            ties: Ties::default(),
        };
        TargetId::all().for_each(|target| device.warn_of_damage(target));
        Ok(device)
    }

    /// Replaces the monitor on a target, and returns once clients have been told.
    pub(super) fn plug(
        &self,
        target: TargetId,
        monitor: Option<VirtualMonitor>,
        fault: Option<EdidFault>,
    ) -> Result {
        self.outputs.plug(target, monitor, fault)?;
        self.warn_of_damage(target);
        self.card.with_data(|card| card.monitors_changed());
        Ok(())
    }

    /// Changes a link under its heads, and returns once clients have been told.
    pub(super) fn train(&self, link: usize, state: Option<Transport>) -> Result {
        self.outputs.train(link, state)?;
        self.card.with_data(|card| card.monitors_changed());
        Ok(())
    }

    /// Returns whether all of `targets` have their connectors.
    pub(super) fn is_docked(&self, targets: Set<TargetId>) -> bool {
        let mut targets = targets.iter();
        targets.all(|target| self.labels.connector_id(target).is_some())
    }

    /// Gives a dock's `targets` new connectors or removes theirs, and returns once clients have been
    /// told.
    pub(super) fn set_docked(&self, targets: Set<TargetId>, docked: bool) -> Result {
        if self.is_docked(targets) == docked {
            return Ok(());
        }
        // A client that hears of the change finds the monitors as it expects them.
        self.outputs.set_docked(targets, docked);
        if !docked {
            return self.card.with_data(|card| card.undock(targets));
        }
        let result = self.card.with_data(|card| card.dock(targets));
        result.inspect_err(|_| self.outputs.set_docked(targets, false))
    }

    /// Hangs up the streams whose users have lost the right to them.
    pub(super) fn close_lapsed_streams(&self) {
        self.card.with_data(|card| card.close_lapsed_streams());
    }

    /// Logs the faults of a monitor's EDID. The card cannot: it gets the repaired copy.
    fn warn_of_damage(&self, target: TargetId) {
        self.outputs.for_each_finding(target, |finding| {
            if finding.is_damage() {
                self.labels.warn(target, format_args!("{finding}"));
            }
        });
    }

    /// Writes the name of the node under `/dev/dri`.
    pub(super) fn show_card(&self, out: &mut dyn fmt::Write) -> fmt::Result {
        write!(out, "card{}", self.labels.minor().ok_or(fmt::Error)?)
    }
}
