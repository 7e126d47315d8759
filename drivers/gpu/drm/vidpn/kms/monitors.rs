// SPDX-License-Identifier: GPL-2.0

//! The monitors of a card: as the adapter finds them, and as the solver knows them.

use super::Card;
use crate::{
    adapter::{
        Attached,
        Modes, //
    },
    monitor::edid,
    network::{
        sort_by_key,
        Monitor,
        MonitorError,
        MonitorMode,
        Origin,
        Signal,
        Size,
        MAX_MODES, //
    }, //
};
use kernel::{
    device::Device,
    drm::kms::probe::Probe,
    fmt,
    prelude::*,
    sync::Arc, //
};

/// The size that a monitor with no EDID prefers, as it does with the kernel's other drivers.
const DEFAULT_SIZE: Size = Size::new(1024, 768);

/// A monitor's modes with DRM's help: distinct, the preferred one first.
type Learned = KVec<MonitorMode>;

/// What is on one target.
#[derive(Default)]
struct Slot {
    attached: Option<Attached>,
    /// The repaired EDID of `attached`.
    edid: KVVec<u8>,
    /// Set while the connector is connected, which the user can force.
    learned: Option<Learned>,
}

/// The monitors of a card.
pub(super) struct Monitors {
    slots: KVec<Slot>,
    /// The monitors that the slots have learned, unless that has changed since.
    solved: Option<Arc<KVec<Monitor>>>,
    /// Counts the changes to monitors.
    pub(super) generation: u64,
}

impl Monitors {
    pub(super) fn new(targets: usize) -> Result<Self> {
        let mut slots = KVec::with_capacity(targets, GFP_KERNEL)?;
        (0..targets).try_for_each(|_| slots.push(Slot::default(), GFP_KERNEL))?;
        Ok(Self {
            slots,
            solved: None,
            generation: 0,
        })
    }

    fn attached(&self, target: u8) -> Option<&Attached> {
        self.slots.get(usize::from(target))?.attached.as_ref()
    }

    pub(super) fn is_attached(&self, target: u8) -> bool {
        self.attached(target).is_some()
    }

    /// Returns the place of a target's window on the host.
    pub(super) fn position(&self, target: u8) -> Option<(u32, u32)> {
        match self.attached(target)?.modes {
            Modes::Window { position, .. } => Some(position),
            _ => None,
        }
    }

    /// Returns the timing that a target's monitor prefers.
    pub(super) fn native(&self, target: u8) -> Option<Signal> {
        let learned = self.slots.get(usize::from(target))?.learned.as_ref()?;
        Some(learned.first()?.signal)
    }

    fn touch(&mut self) {
        self.solved = None;
        self.generation += 1;
    }

    /// Takes what the adapter has found. An EDID is repaired, and its faults are logged, only here
    /// and only when it is new.
    pub(super) fn attach(&mut self, card: &Card<'_>, mut found: KVec<Attached>) -> Result {
        for target in card.targets() {
            let index = found.iter().position(|monitor| monitor.target == target);
            let monitor = index.and_then(|index| found.remove(index).ok());
            let old = self.attached(target);
            if monitor.as_ref() == old {
                continue;
            }
            let edid = monitor.as_ref().map(|monitor| &*monitor.edid);
            let repaired = match edid == old.map(|old| &*old.edid) {
                true => None,
                false => Some(card.repair(target, edid.unwrap_or_default())?),
            };
            let slot = self.slots.get_mut(usize::from(target)).ok_or(EINVAL)?;
            slot.attached = monitor;
            if let Some(repaired) = repaired {
                slot.edid = repaired;
            }
            self.touch();
        }
        Ok(())
    }

    /// Gives a connected connector its EDID, and learns its monitor's modes.
    pub(super) fn learn(&mut self, card: &Card<'_>, probe: &mut Probe<'_>) -> Result {
        let slot = self.slots.get_mut(probe.index()).ok_or(EINVAL)?;
        let (learned, dropped) = slot.modes(probe)?;
        if slot.learned.as_ref() != Some(&learned) {
            if dropped {
                let target = probe.index() as u8;
                card.warn(target, fmt!("only the first {} modes are used", MAX_MODES));
            }
            slot.learned = Some(learned);
            self.touch();
        }
        Ok(())
    }

    /// Notes that a connector is disconnected.
    pub(super) fn forget(&mut self, target: u8) {
        let slot = self.slots.get_mut(usize::from(target));
        if slot.and_then(|slot| slot.learned.take()).is_some() {
            self.touch();
        }
    }

    /// Returns the connected monitors.
    pub(super) fn connected(&mut self) -> Result<Arc<KVec<Monitor>>> {
        if let Some(solved) = &self.solved {
            return Ok(solved.clone());
        }
        let mut monitors = KVec::new();
        for (target, slot) in (0..).zip(&self.slots) {
            let Some(learned) = &slot.learned else {
                continue;
            };
            let mut monitor = Monitor::new(target);
            monitor.set_edid(&slot.edid, Origin::Edid)?;
            for &mode in learned {
                // A timing that is out of order is left out, as DRM would leave it out.
                let preferred = monitor.modes().is_empty();
                if monitor.add_mode(mode, preferred) == Err(MonitorError::NoMemory) {
                    return Err(ENOMEM);
                }
            }
            monitors.push(monitor, GFP_KERNEL)?;
        }
        Ok(self.solved.insert(Arc::new(monitors, GFP_KERNEL)?).clone())
    }
}

impl Slot {
    /// Returns the monitor's modes, and whether it has more than a set can hold.
    fn modes(&self, probe: &mut Probe<'_>) -> Result<(Learned, bool)> {
        let edid = probe.set_edid(&self.edid)?;
        let given = self.attached.as_ref().filter(|_| !edid.overridden);
        // A host's EDID has the rate of its monitor, so its timing is the better one if it fits.
        let prefers =
            |size| (edid.modes.iter()).any(|m| m.preferred && Signal::from(m).size() == size);
        let (given, exact) = match given.map(|monitor| &monitor.modes) {
            Some(Modes::Exact(signals)) => (&signals[..], true),
            Some(Modes::Window { signal, .. }) if !prefers(signal.size()) => {
                (core::slice::from_ref(signal), false)
            }
            Some(Modes::Window { .. } | Modes::Edid) | None => (&[][..], false),
        };

        let (mut modes, origin) = if exact {
            (KVec::new(), Origin::Driver)
        } else if edid.overridden {
            (edid.modes, Origin::Override)
        } else if self.edid.is_empty() {
            (probe.standard_modes()?, Origin::Default)
        } else {
            (edid.modes, Origin::Edid)
        };
        // The order in which DRM lists modes, which puts the best first where none is preferred.
        sort_by_key(&mut modes, |mode| {
            let signal = Signal::from(mode);
            let default = origin == Origin::Default && signal.size() == DEFAULT_SIZE;
            let best = (mode.preferred || default, signal.size().area());
            core::cmp::Reverse((best, signal.refresh_millihz(), signal.clock_khz))
        });

        let given = given.iter().map(|&s| MonitorMode::new(s, Origin::Driver));
        let parsed = modes.iter().map(|m| MonitorMode::new(m.into(), origin));
        let mut learned = Learned::new();
        for mode in Iterator::chain(given, parsed) {
            if learned.iter().all(|known| known.signal != mode.signal) {
                if learned.len() == MAX_MODES {
                    return Ok((learned, true));
                }
                learned.push(mode, GFP_KERNEL)?;
            }
        }
        Ok((learned, false))
    }
}

impl Card<'_> {
    /// Returns the connected monitors with all of their modes, listed or not.
    pub(super) fn monitors(&self) -> Result<Arc<KVec<Monitor>>> {
        self.lists.lock().monitors.connected()
    }

    /// Returns a copy of `raw` that DRM accepts whole, or nothing if it is beyond repair.
    fn repair(&self, target: u8, raw: &[u8]) -> Result<KVVec<u8>> {
        if raw.is_empty() {
            return Ok(KVVec::new());
        }
        match edid::repair(raw) {
            Ok(repaired) => {
                let damage = repaired.findings.iter().filter(|f| f.is_damage());
                damage.for_each(|finding| self.warn(target, format_args!("{finding}")));
                Ok(repaired.bytes)
            }
            Err(edid::Error::NoMemory) => Err(ENOMEM),
            Err(error) => {
                self.warn(target, format_args!("{error}"));
                Ok(KVVec::new())
            }
        }
    }

    /// Logs something about a target.
    pub(crate) fn warn(&self, target: u8, text: fmt::Arguments<'_>) {
        let parent: &Device = (*self.drm).as_ref();
        let name = self.drm.connector(target.into()).map_or("", |c| c.name());
        dev_warn!(parent, "{}: {}\n", name, text);
    }
}
