// SPDX-License-Identifier: GPL-2.0

//! Which screens show a panic report, whatever state they were in.
//!
//! A panic can stop a commit anywhere, so this reads no KMS state and takes no lock. Commits leave
//! the little that it needs in atomics, and the adapter trusts none of the device's state.

use crate::{
    adapter::{
        Adapter,
        PANIC_SIZE, //
    },
    module_parameters,
    network::prelude::*,
    parameters::PanicHeads,
    pixels::Span, //
};
use kernel::{
    drm::kms::panic::Context,
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
    }, //
};

/// The smallest screen that holds a full QR code.
const QR_SIZE: Size = Size::new(494, 494);

/// A letter of the kernel's largest font. Linux 6.12 divides by the number of letters in a row.
const LETTER_SIZE: Size = Size::new(16, 32);

/// How a commit has left a target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Power {
    /// It shows the picture of this source.
    Lit(SourceId),
    /// It has a mode, but no signal.
    Blanked,
    /// It has no mode.
    Off,
}

impl Power {
    /// Returns a number that is lower the better the target suits a report.
    fn rank(self) -> u32 {
        match self {
            Self::Lit(source) => source.0.into(),
            Self::Blanked => 0x100,
            Self::Off => 0x200,
        }
    }
}

/// What a panic needs to know of a target.
struct TargetState {
    /// The [`Power::rank`].
    rank: Atomic<u32>,
    /// The width and height of its last mode, 32 bits each; 0 if it never had one.
    size: Atomic<u64>,
}

/// The panic state of a card.
pub(super) struct Panic {
    targets: [TargetState; MAX_TARGETS],
    all: Set<TargetId>,
    /// The bits of the set of targets that the report is being written to.
    writing: Atomic<u32>,
    /// Whether a report has been shown since the last commit.
    disturbed: Atomic<bool>,
}

impl Panic {
    pub(super) fn new(targets: usize) -> Self {
        Self {
            targets: core::array::from_fn(|_| TargetState {
                rank: Atomic::new(Power::Off.rank()),
                size: Atomic::new(0),
            }),
            all: Set::first_n(targets),
            writing: Atomic::new(0),
            disturbed: Atomic::new(false),
        }
    }

    pub(super) fn note_power(&self, target: TargetId, power: Power) {
        self.targets[target].rank.store(power.rank(), Relaxed);
    }

    pub(super) fn note_size(&self, target: TargetId, size: Size) {
        let packed = u64::from(size.width) << u32::BITS | u64::from(size.height);
        self.targets[target].size.store(packed, Relaxed);
    }

    /// Returns whether the screens need restoring, which they do once after each test report.
    pub(super) fn take_disturbed(&self) -> bool {
        self.disturbed.load(Relaxed) && self.disturbed.xchg(false, Relaxed)
    }

    fn rank(&self, target: TargetId) -> u32 {
        self.targets[target].rank.load(Relaxed)
    }

    fn last_size(&self, target: TargetId) -> Option<Size> {
        let packed = self.targets[target].size.load(Relaxed);
        (packed != 0).then(|| Size::new((packed >> u32::BITS) as u32, packed as u32))
    }

    /// Returns the size of a report on `target`: that of its mode if that has room for a letter, or
    /// of its last mode if that has room for a QR code.
    fn report_size(&self, target: TargetId) -> Size {
        let has_mode = self.rank(target) < Power::Off.rank();
        let least = if has_mode { LETTER_SIZE } else { PANIC_SIZE };
        let suits = |size: &Size| least.fits_in(*size);
        self.last_size(target).filter(suits).unwrap_or(PANIC_SIZE)
    }

    /// Returns the targets in the order in which they are tried: the lit ones, the blanked ones,
    /// those that were lit once, and the rest. Those that are too small for a QR code come last.
    fn candidates(&self) -> impl Iterator<Item = TargetId> + '_ {
        let mut left = self.all;
        core::iter::from_fn(move || {
            let key = |&target: &TargetId| {
                let is_small = !QR_SIZE.fits_in(self.report_size(target));
                let was_never_lit = self.last_size(target).is_none();
                (is_small, self.rank(target), was_never_lit)
            };
            let best = left.iter().min_by_key(key)?;
            left = left.without(best);
            Some(best)
        })
    }

    fn light(&self, ctx: &Context, adapter: &dyn Adapter, target: TargetId) -> Option<Size> {
        self.disturbed.store(true, Relaxed);
        adapter
            .panic_enable(ctx, target, self.report_size(target))
            .ok()
    }

    /// Lights the targets for the report of `source`, and returns the size of that report.
    ///
    /// drm_panic asks for each source in turn, from 0.
    pub(super) fn enable(
        &self,
        ctx: &Context,
        adapter: &dyn Adapter,
        source: SourceId,
    ) -> Result<Size> {
        let lit = match module_parameters::panic_heads.value() {
            PanicHeads::All => self.enable_source(ctx, adapter, source),
            PanicHeads::One => None,
        };
        // The test trigger can start at any source.
        let first = source == SourceId(0) || !self.disturbed.load(Relaxed);
        let (targets, size) = lit
            .or_else(|| first.then(|| self.enable_best(ctx, adapter))?)
            .ok_or(EOPNOTSUPP)?;
        self.writing.store(targets.bits().into(), Relaxed);
        Ok(size)
    }

    /// Lights the targets that `source` has lit. They get one report, which fits the smallest.
    fn enable_source(
        &self,
        ctx: &Context,
        adapter: &dyn Adapter,
        source: SourceId,
    ) -> Option<(Set<TargetId>, Size)> {
        self.all
            .iter()
            .filter(|&target| self.rank(target) == Power::Lit(source).rank())
            .filter_map(|target| Some((Set::of(&[target]), self.light(ctx, adapter, target)?)))
            .reduce(|(targets, size), (more, other)| (targets | more, size.clipped_to(other)))
    }

    /// Lights the best target that has a monitor, and switches those off that get no report.
    fn enable_best(&self, ctx: &Context, adapter: &dyn Adapter) -> Option<(Set<TargetId>, Size)> {
        let (chosen, size) = self
            .candidates()
            .find_map(|target| Some((target, self.light(ctx, adapter, target)?)))?;
        if module_parameters::panic_heads.value() == PanicHeads::One {
            for target in self.all.without(chosen).iter() {
                adapter.panic_disable(ctx, target);
            }
        }
        Some((Set::of(&[chosen]), size))
    }

    fn writing(&self) -> impl Iterator<Item = TargetId> {
        Set::from_bits(self.writing.load(Relaxed) as u16).iter()
    }

    /// Writes some pixels of the report.
    pub(super) fn write(&self, ctx: &Context, adapter: &dyn Adapter, span: Span<'_>) {
        for target in self.writing() {
            adapter.panic_write(ctx, target, span);
        }
    }

    /// Makes the report visible.
    pub(super) fn flush(&self, ctx: &Context, adapter: &dyn Adapter) {
        for target in self.writing() {
            adapter.panic_flush(ctx, target);
        }
        // A commit that ran beside a test report has restored the screens too early.
        self.disturbed.store(true, Relaxed);
    }
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kunit_tests(vidpn_panic)]
mod tests {
    use super::*;

    #[test]
    fn lit_targets_come_before_blanked_and_dark_ones() {
        let panic = Panic::new(4);
        panic.note_size(TargetId(1), Size::new(640, 480));
        panic.note_power(TargetId(2), Power::Blanked);
        panic.note_power(TargetId(3), Power::Lit(SourceId(2)));
        assert!(panic.candidates().eq([3, 2, 1, 0].map(TargetId)));
    }

    #[test]
    fn a_target_keeps_its_size_when_it_goes_off() {
        let panic = Panic::new(2);
        panic.note_size(TargetId(1), Size::new(16384, 1179));
        panic.note_power(TargetId(1), Power::Off);
        assert_eq!(panic.report_size(TargetId(0)), PANIC_SIZE);
        assert_eq!(panic.report_size(TargetId(1)), Size::new(16384, 1179));
    }

    #[test]
    fn a_small_mode_is_kept_only_while_it_is_set() {
        let panic = Panic::new(1);
        panic.note_size(TargetId(0), Size::new(320, 200));
        panic.note_power(TargetId(0), Power::Blanked);
        assert_eq!(panic.report_size(TargetId(0)), Size::new(320, 200));
        panic.note_power(TargetId(0), Power::Off);
        assert_eq!(panic.report_size(TargetId(0)), PANIC_SIZE);
    }

    #[test]
    fn a_mode_with_no_room_for_a_letter_is_not_kept() {
        let panic = Panic::new(1);
        panic.note_size(TargetId(0), Size::new(7, 200));
        panic.note_power(TargetId(0), Power::Blanked);
        assert_eq!(panic.report_size(TargetId(0)), PANIC_SIZE);
    }
}
