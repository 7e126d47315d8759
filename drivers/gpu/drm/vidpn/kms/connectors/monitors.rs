// SPDX-License-Identifier: GPL-2.0

//! The monitors and the links of a card: as the adapter finds them, and as the solver knows them.

use crate::{
    adapter::{
        Attached,
        Modes, //
    },
    kms::{
        state::Connected,
        Driver,
        DrmTables,
        Labels, //
    },
    monitor::{
        self,
        edid, //
    },
    network::{
        sort_by_key,
        Link,
        LinkId,
        Set,
        Signal,
        Size,
        SizeOrigin,
        TargetId,
        MAX_LINKS,
        MAX_MODES, //
    }, //
};
use core::mem;
use kernel::{
    drm::kms::probe::{
        Connectors,
        Probe, //
    },
    prelude::*,
    sync::Arc, //
};

/// The size that a monitor with no EDID prefers, as it does with the kernel's other drivers.
const DEFAULT_SIZE: Size = Size::new(1024, 768);

/// How many readings of an EDID must agree. While allocations keep failing, two often lose the
/// same modes, as one failure is enough to lose them all.
const READINGS: usize = 4;

/// What is on one target.
#[derive(Default)]
struct Slot {
    attached: Option<Attached>,
    /// The repaired EDID of `attached`.
    edid: KVVec<u8>,
    /// The modes, the preferred one first, while the connector is connected. The user can force
    /// that either way.
    modes: Option<KVec<Signal>>,
    /// Whether `modes` and DRM's `EDID` property follow from `attached`.
    is_known: bool,
    /// The repaired EDID that the user has given DRM, if they follow from that instead.
    overriding: Option<KVVec<u8>>,
}

/// The monitors of a card.
pub(crate) struct Monitors {
    labels: Labels,
    slots: KVec<Slot>,
    /// By id: the links that are not as the profile has them.
    links: [Option<Link>; MAX_LINKS],
    /// The slots and the links in the solver's terms, unless one has changed since.
    solved: Option<Arc<Connected>>,
    /// The targets whose monitors have changed, until the caller has dealt with them.
    pub(crate) changed: Set<TargetId>,
    /// Those of them that have got another monitor, and not just another size for their window.
    pub(crate) plugged: Set<TargetId>,
}

impl Monitors {
    pub(crate) fn new(labels: Labels) -> Result<Self> {
        let mut slots = KVec::new();
        (labels.targets()).try_for_each(|_| slots.push(Slot::default(), GFP_KERNEL))?;
        let changed = labels.targets().collect();
        Ok(Self {
            labels,
            slots,
            links: [None; MAX_LINKS],
            solved: None,
            changed,
            plugged: Set::EMPTY,
        })
    }

    /// Returns the place of a target's window on the host.
    pub(crate) fn position(&self, target: TargetId) -> Option<(u32, u32)> {
        match self
            .slots
            .get(usize::from(target))?
            .attached
            .as_ref()?
            .modes
        {
            Modes::Window { position, .. } => Some(position),
            _ => None,
        }
    }

    /// Has the changed monitors learned again after a failed update. DRM drops the new EDID of a
    /// connector that still reads as disconnected.
    pub(crate) fn distrust(&mut self) {
        for (target, slot) in TargetId::all().zip(self.slots.iter_mut()) {
            slot.is_known &= !self.changed.contains(target);
        }
    }

    /// Takes what the adapter has found. An EDID is repaired, and its faults are logged, only here
    /// and only when it is new.
    pub(crate) fn attach(&mut self, mut found: KVec<Attached>) -> Result {
        for (target, slot) in TargetId::all().zip(self.slots.iter_mut()) {
            let index = found.iter().position(|monitor| monitor.target == target);
            let monitor = index.and_then(|index| found.remove(index).ok());
            if monitor == slot.attached {
                continue;
            }
            let edid = monitor.as_ref().map(|monitor| &*monitor.edid);
            if edid != slot.attached.as_ref().map(|old| &*old.edid) {
                slot.edid = repair(&self.labels, target, edid.unwrap_or_default())?;
            }
            if (monitor.as_ref()).is_some_and(|new| !matches!(new.modes, Modes::Window { .. })) {
                self.plugged = self.plugged.with(target);
            }
            (slot.attached, slot.is_known) = (monitor, false);
            (self.solved, self.changed) = (None, self.changed.with(target));
        }
        Ok(())
    }

    /// Takes the state of each link from the adapter.
    pub(crate) fn retrain(&mut self, link: impl Fn(LinkId) -> Option<Link>) {
        for (id, known) in LinkId::all().zip(&mut self.links) {
            let now = link(id);
            if mem::replace(known, now) != now {
                self.solved = None;
            }
        }
    }

    /// Gives DRM the EDID of each monitor that is new to it, and returns the connected monitors.
    ///
    /// The user's own EDID for a connector is looked for when that one is `probed`.
    pub(crate) fn learn(
        &mut self,
        connectors: &mut Connectors<'_, Driver>,
        probed: Option<TargetId>,
    ) -> Result<Arc<Connected>> {
        for (target, slot) in TargetId::all().zip(self.slots.iter_mut()) {
            let mut probe = connectors.probe(target.into()).ok_or(ENODEV)?;
            let is_connected = probe.forced().unwrap_or(slot.attached.is_some());
            let is_new = !slot.is_known || slot.modes.is_none();
            let (modes, overriding) = if !is_connected {
                (None, None)
            } else if is_new
                || (probed == Some(target)
                    && (slot.overriding.is_some() || probe.is_overridden()?))
            {
                let (modes, overriding) = slot.read(&mut probe)?;
                (Some(modes), overriding)
            } else {
                continue;
            };
            if modes != slot.modes || overriding != slot.overriding {
                if modes.as_ref().is_some_and(|modes| modes.len() > MAX_MODES) {
                    (self.labels).warn(target, fmt!("only the first {} modes are used", MAX_MODES));
                }
                slot.modes = modes;
                slot.overriding = overriding;
                (self.solved, self.changed) = (None, self.changed.with(target));
            }
            let (bytes, _) = slot.edid_in_force();
            probe.set_variable_rate(is_connected && edid::variable_rate(bytes).is_some());
        }
        if let Some(solved) = &self.solved {
            return Ok(solved.clone());
        }

        let mut monitors = KVec::new();
        for (target, slot) in TargetId::all().zip(&self.slots) {
            let Some(modes) = &slot.modes else {
                continue;
            };
            let (bytes, origin) = slot.edid_in_force();
            let monitor = monitor::connect(target, bytes, origin, modes, &DrmTables)?;
            monitors.push(monitor, GFP_KERNEL)?;
        }
        let mut caps = self.labels.profile.capabilities.try_clone()?;
        for (link, trained) in caps.links.iter_mut().zip(&self.links) {
            *link = trained.unwrap_or(*link);
        }
        Ok(self.solved.insert(Connected::new(caps, monitors)?).clone())
    }
}

impl Slot {
    /// Returns the repaired EDID that describes the monitor, and where the size in it comes from.
    fn edid_in_force(&self) -> (&[u8], SizeOrigin) {
        match (&self.overriding, &self.attached) {
            (Some(overriding), _) => (overriding, SizeOrigin::Edid),
            (None, Some(attached)) => (&self.edid, attached.size_origin),
            (None, None) => (&[], SizeOrigin::Edid),
        }
    }

    /// Gives DRM the EDID. Returns the monitor's modes, and the repaired EDID of the user if DRM has
    /// taken that instead.
    ///
    /// DRM does not report an allocation that fails while it reads an EDID: it leaves the EDID or
    /// some modes out. So this reads several times, and fails unless all results agree.
    fn read(&mut self, probe: &mut Probe<'_>) -> Result<(KVec<Signal>, Option<KVVec<u8>>)> {
        self.is_known = false;
        let is_overridden = probe.is_overridden()?;
        let first = self.read_once(probe, is_overridden)?;
        for _ in 1..READINGS {
            if self.read_once(probe, is_overridden)? != first {
                return Err(ENOMEM);
            }
        }
        // DRM has checked the user's EDID, and has logged what is wrong with it.
        let overriding = match is_overridden.then(|| edid::repair(probe.edid())) {
            None => None,
            Some(Ok(repaired)) => Some(repaired.bytes),
            Some(Err(edid::Error::NoMemory)) => return Err(ENOMEM),
            Some(Err(_)) => Some(KVVec::new()),
        };
        self.is_known = true;
        Ok((first.0, overriding))
    }

    /// Returns the monitor's distinct modes, up to one more than a monitor can have, and how many
    /// DRM has found in the EDID.
    fn read_once(
        &self,
        probe: &mut Probe<'_>,
        is_overridden: bool,
    ) -> Result<(KVec<Signal>, usize)> {
        let parsed = probe.set_edid(&self.edid)?;
        let count = parsed.len();
        let given = self.attached.as_ref().filter(|_| !is_overridden);
        // A host's EDID has the rate of its monitor, so its timing is the better one if it fits.
        let prefers = |size| (parsed.iter()).any(|m| m.preferred && Signal::from(m).size() == size);
        let (given, exact) = match given.map(|monitor| &monitor.modes) {
            Some(Modes::Exact(signals)) => (&signals[..], true),
            Some(Modes::Window { signal, .. }) if !prefers(signal.size()) => {
                (core::slice::from_ref(signal), false)
            }
            Some(Modes::Window { .. } | Modes::Edid) | None => (&[][..], false),
        };
        let is_silent = self.edid.is_empty() && !is_overridden;
        let mut others = match (exact, is_silent) {
            (true, _) => KVec::new(),
            (false, true) => probe.standard_modes()?,
            (false, false) => parsed,
        };
        // The order in which DRM lists modes, which puts the best first where none is preferred.
        sort_by_key(&mut others, |mode| {
            let signal = Signal::from(mode);
            let default = is_silent && signal.size() == DEFAULT_SIZE;
            let best = (mode.preferred || default, signal.size().area());
            core::cmp::Reverse((best, signal.refresh_millihz(), signal.clock_khz))
        });

        let mut modes = KVec::new();
        for signal in Iterator::chain(given.iter().copied(), others.iter().map(Signal::from)) {
            if modes.len() <= MAX_MODES && !modes.contains(&signal) {
                modes.push(signal, GFP_KERNEL)?;
            }
        }
        Ok((modes, count))
    }
}

/// Returns a copy of `raw` that DRM accepts whole, or nothing if it is beyond repair.
fn repair(labels: &Labels, target: TargetId, raw: &[u8]) -> Result<KVVec<u8>> {
    if raw.is_empty() {
        return Ok(KVVec::new());
    }
    match edid::repair(raw) {
        Ok(repaired) => {
            let damage = repaired.findings.iter().filter(|f| f.is_damage());
            damage.for_each(|finding| labels.warn(target, format_args!("{finding}")));
            Ok(repaired.bytes)
        }
        Err(edid::Error::NoMemory) => Err(ENOMEM),
        Err(error) => {
            labels.warn(target, format_args!("{error}"));
            Ok(KVVec::new())
        }
    }
}
