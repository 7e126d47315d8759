// SPDX-License-Identifier: GPL-2.0

//! Giving DRM a monitor's EDID, and taking the modes that DRM finds in it.

use crate::{
    adapter::{
        Attached,
        Modes, //
    },
    kms::DrmTables,
    monitor::{
        self,
        edid, //
    },
    network::{
        prelude::*,
        sort_by_key,
        Monitor,
        SizeOrigin,
        MAX_MODES, //
    }, //
};
use kernel::{
    drm::kms::{
        probe::Probe,
        Mode, //
    },
    prelude::*, //
};

/// The size that a monitor with no EDID prefers, as it does with the kernel's other drivers.
const DEFAULT_SIZE: Size = Size::new(1024, 768);

/// The result of reading the monitor on a connector that is connected.
#[derive(PartialEq)]
pub(super) struct Reading {
    /// The value of the connector's `EDID` property.
    edid: KVVec<u8>,
    /// Whether that is an EDID which the user has given DRM in place of the monitor's own.
    is_overridden: bool,
    size_origin: SizeOrigin,
    /// The distinct modes, with the preferred one first, up to one more than a monitor can have.
    pub(super) modes: KVec<Signal>,
}

impl Reading {
    /// Reads `attached`, which is `None` if the user has forced an empty connector on.
    ///
    /// DRM's parser leaves out a mode that it cannot allocate, and reports no error. Its allocations
    /// are small and may sleep, so in practice only fault injection makes them fail.
    pub(super) fn new(
        probe: &mut Probe<'_>,
        attached: Option<&Attached>,
        warn: impl Fn(core::fmt::Arguments<'_>),
    ) -> Result<Self> {
        let is_overridden = probe.is_overridden()?;
        let attached = attached.filter(|_| !is_overridden);
        let is_whole = attached.is_none_or(|monitor| monitor.unreadable.is_none());
        let repaired = repair(attached.map_or(&[], Attached::readable_edid), |text| {
            // A block that the user has asked to be lost is no news.
            if is_whole {
                warn(text);
            }
        })?;
        let parsed = probe.set_edid(&repaired)?;
        let mut edid = KVVec::new();
        edid.extend_from_slice(probe.edid(), GFP_KERNEL)?;
        // DRM accepts every repaired EDID, unless it has no memory for its copy.
        if edid.is_empty() && !repaired.is_empty() {
            return Err(ENOMEM);
        }

        // A host's EDID has the rate of its monitor, so its timing is the better one if it fits.
        let prefers = |size| {
            parsed
                .iter()
                .any(|m| m.preferred && Signal::from(m).size() == size)
        };
        let source = attached.filter(|_| is_whole).map(|monitor| &monitor.modes);
        let given = match source {
            Some(Modes::Exact(signals)) => &signals[..],
            Some(Modes::Window { signal, .. }) if !prefers(signal.size()) => {
                core::slice::from_ref(signal)
            }
            _ => &[],
        };
        let others = match source {
            Some(Modes::Exact(_)) => KVec::new(),
            _ if edid.is_empty() && !is_overridden => {
                best_first(probe.standard_modes()?, Some(DEFAULT_SIZE))
            }
            _ => best_first(complete(parsed, &edid)?, None),
        };
        let mut modes = KVec::new();
        for signal in Iterator::chain(given.iter().copied(), others.iter().map(Signal::from)) {
            if modes.len() <= MAX_MODES && !modes.contains(&signal) {
                modes.push(signal, GFP_KERNEL)?;
            }
        }
        Ok(Self {
            edid,
            is_overridden,
            size_origin: attached.map_or(SizeOrigin::Edid, |monitor| monitor.size_origin),
            modes,
        })
    }

    /// Returns whether this still holds for a monitor that has not been replaced.
    ///
    /// DRM drops the EDID of a connector that it takes for disconnected. It gives no notice when the
    /// user overrides an EDID, so that is looked for whenever the connector `is_probed`.
    pub(super) fn is_current(&self, probe: &mut Probe<'_>, is_probed: bool) -> Result<bool> {
        let may_be_overridden = is_probed && (self.is_overridden || probe.is_overridden()?);
        Ok(!may_be_overridden && *self.edid == *probe.edid())
    }

    /// Returns the monitor as the solver knows it.
    pub(super) fn monitor(&self, target: TargetId) -> Result<Monitor> {
        // Only the user's EDID can need this, and DRM has logged what is wrong with that.
        let edid = repair(&self.edid, |_| ())?;
        Ok(monitor::connect(
            target,
            &edid,
            self.size_origin,
            &self.modes,
            &DrmTables,
        )?)
    }
}

/// Returns the `modes` that DRM has found in `edid`, mended, and those that it has passed over.
fn complete(mut modes: KVec<Mode>, edid: &[u8]) -> Result<KVec<Mode>> {
    for mode in modes.iter_mut() {
        mode.clock_khz = monitor::mend_twin(Signal::from(&*mode), &DrmTables).clock_khz;
    }
    // Only the user's EDID can need repair, and DRM has logged what is wrong with that.
    for mode in edid::formula_modes(&repair(edid, |_| ())?)? {
        modes.push(Mode::from(&mode.signal), GFP_KERNEL)?;
    }
    Ok(modes)
}

/// Sorts modes as DRM lists them, which puts the best first where none is preferred.
fn best_first(mut modes: KVec<Mode>, default: Option<Size>) -> KVec<Mode> {
    sort_by_key(&mut modes, |mode| {
        let signal = Signal::from(mode);
        let is_preferred = mode.preferred || default == Some(signal.size());
        let speed = (signal.refresh_millihz(), signal.clock_khz);
        core::cmp::Reverse((is_preferred, signal.size().area(), speed))
    });
    modes
}

/// Returns a copy of `raw` that DRM accepts whole, or nothing if it is beyond repair.
fn repair(raw: &[u8], warn: impl Fn(core::fmt::Arguments<'_>)) -> Result<KVVec<u8>> {
    if raw.is_empty() {
        return Ok(KVVec::new());
    }
    match edid::repair(raw) {
        Ok(repaired) => {
            for finding in repaired
                .findings
                .iter()
                .filter(|finding| finding.is_damage())
            {
                warn(format_args!("{finding}"));
            }
            Ok(repaired.bytes)
        }
        Err(edid::Error::NoMemory) => Err(ENOMEM),
        Err(error) => {
            warn(format_args!("{error}"));
            Ok(KVVec::new())
        }
    }
}
