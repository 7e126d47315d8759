// SPDX-License-Identifier: GPL-2.0

//! Why a network is not supported, in figures.

use super::{
    set::named,
    Resize,
    Set,
    Size,
    Unit,
    MAX_TARGETS, //
};
use kernel::alloc::AllocError;

named! {
    /// A limit or rule that can refuse a network.
    Limit {
        /// The memory of all planes.
        ScanoutMemory = "memory",
        /// The memory of all heads' surfaces.
        VideoMemory = "video_memory",
        /// The pixel clocks of all heads.
        PixelClock = "pixel_clock",
        /// The pixel clocks on a link.
        LinkClock = "link_pixel_clock",
        /// The bits a second on a link.
        LinkBandwidth = "link_bandwidth",
        /// The scalers.
        Scalers = "scalers",
        /// The distinct pixel clocks.
        Clocks = "clocks",
        /// The pool of overlays.
        Overlays = "overlays",
        /// No free source reaches the target.
        Sources = "sources",
        /// The source does not exist.
        Source = "source",
        /// The target does not exist.
        Target = "target",
        /// The source does not reach the target.
        Reach = "reach",
        /// The target is in a path already.
        TargetInUse = "target_in_use",
        /// Another path has the same importance.
        Importance = "importance",
        /// The adapter cannot feed several targets from one source.
        Cloning = "cloning",
        /// The paths of one source differ in signal, scaling or rotation.
        CloneMismatch = "clone_mismatch",
        /// The target is in no path.
        NoPath = "no_path",
        /// The target has no monitor.
        NoMonitor = "no_monitor",
        /// The monitor does not offer the mode.
        MonitorMode = "monitor_mode",
        /// The timing is out of order.
        Timing = "timing",
        /// The signal is interlaced.
        Interlace = "interlace",
        /// The signal sends each line twice.
        DoubleScan = "double_scan",
        /// The smallest size.
        MinSize = "min_size",
        /// The largest size.
        MaxSize = "max_size",
        /// The step between widths.
        WidthStep = "width_step",
        /// The fastest pixel clock of one target.
        TargetClock = "target_pixel_clock",
        /// The slowest refresh.
        MinRefresh = "min_refresh",
        /// The fastest refresh.
        MaxRefresh = "max_refresh",
        /// The pixel formats.
        Format = "format",
        /// The least stride for a width.
        Stride = "stride",
        /// The step between strides.
        StrideAlign = "stride_align",
        /// The rotations.
        Rotation = "rotation",
        /// Mirroring.
        Reflection = "reflection",
        /// The scalings.
        Scaling = "scaling",
        /// The picture does not suit an identity or centred scaling.
        Fit = "fit",
        /// How far a picture can be enlarged.
        Upscale = "upscale",
        /// How far a picture can be reduced.
        Downscale = "downscale",
        /// The largest cursor.
        CursorSize = "cursor_size",
        /// The planes of a device, and one primary and one cursor a source.
        Planes = "planes",
        /// The bits in a channel.
        Bpc = "bpc",
        /// The colour bases.
        Colour = "colour",
        /// The content types.
        Content = "content",
        /// The entries in a gamma ramp.
        Gamma = "gamma",
        /// The source is in no path. The refusal's target means nothing.
        IdleSource = "idle_source",
    }
}

impl Limit {
    /// Returns what the limit's figures count.
    pub fn unit(self) -> Unit {
        match self {
            Self::ScanoutMemory | Self::VideoMemory => Unit::Bytes,
            Self::PixelClock | Self::LinkClock | Self::TargetClock => Unit::Kilohertz,
            Self::LinkBandwidth => Unit::Kilobits,
            Self::MinRefresh | Self::MaxRefresh => Unit::Millihertz,
            Self::MinSize | Self::MaxSize | Self::CursorSize | Self::WidthStep => Unit::Pixels,
            Self::Fit | Self::Upscale | Self::Downscale => Unit::Pixels,
            _ => Unit::Count,
        }
    }

    /// Returns what the figures of [`Usage::shares`] count.
    pub fn share_unit(self) -> Unit {
        match self {
            Self::Clocks => Unit::Kilohertz,
            _ => self.unit(),
        }
    }

    /// Returns whether a refusal by this limit means that the topology itself is invalid.
    pub fn is_topology(self) -> bool {
        (Self::Source..=Self::Cloning).contains(&self)
    }
}

/// How much of a shared limit is in use, and by whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    /// The limit.
    pub limit: Limit,
    /// The link, if the limit is a link's.
    pub link: Option<u8>,
    /// How much is in use.
    pub needed: u64,
    /// How much there is, if there is an end to it.
    pub available: Option<u64>,
    /// How much of the memory in use is overlays'.
    pub overlay_bytes: u32,
    /// Each target's share, or its clock for [`Limit::Clocks`]. What a source uses stands under
    /// its first target.
    pub shares: [u32; MAX_TARGETS],
}

impl Usage {
    /// Returns each target that has a share, with the share.
    pub fn users(&self) -> impl Iterator<Item = (u8, u64)> {
        let shares = (0..).zip(self.shares.map(u64::from));
        shares.filter(|&(_, share)| share != 0)
    }
}

/// The reason why a network is not supported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The heads together need more than there is.
    Shared {
        /// Who needs how much.
        usage: Usage,
        /// For [`Limit::Scalers`], one of the pictures that need a scaler.
        resize: Option<Resize>,
    },
    /// A figure or a choice on one path is not allowed.
    Value {
        /// The limit.
        limit: Limit,
        /// The path's target.
        target: u8,
        /// The figure, or the id or index of the choice.
        needed: u64,
        /// The bound or step, or the bits of the [`Set`] of choices.
        available: u64,
    },
    /// A size on one path is out of bounds.
    Size {
        /// The limit.
        limit: Limit,
        /// The path's target.
        target: u8,
        /// The size.
        needed: Size,
        /// The bound.
        available: Size,
    },
    /// A picture on one path cannot be brought to its size.
    Scale {
        /// The limit.
        limit: Limit,
        /// The path's target.
        target: u8,
        /// The picture.
        resize: Resize,
        /// The largest factor there is in that direction.
        factor: u32,
    },
}

impl Refusal {
    pub(super) fn value(
        limit: Limit,
        target: u8,
        needed: impl Into<u64>,
        available: impl Into<u64>,
    ) -> Self {
        Self::Value {
            limit,
            target,
            needed: needed.into(),
            available: available.into(),
        }
    }

    /// Creates a refusal by a rule that has no figures.
    pub(super) fn rule(limit: Limit, target: u8) -> Self {
        Self::value(limit, target, 0u8, 0u8)
    }

    /// Returns the limit that refuses.
    pub fn limit(&self) -> Limit {
        match *self {
            Self::Shared { usage, .. } => usage.limit,
            Self::Value { limit, .. } | Self::Size { limit, .. } | Self::Scale { limit, .. } => {
                limit
            }
        }
    }

    /// Returns what was needed and what there is. Of a size, it takes an axis that is at fault.
    fn figures(&self) -> (u64, u64) {
        let axis = |needed: Size, available: Size, too_small: bool| {
            let across =
                needed.width != available.width && (needed.width < available.width) == too_small;
            match across || needed.height == available.height {
                true => (needed.width.into(), available.width.into()),
                false => (needed.height.into(), available.height.into()),
            }
        };
        match *self {
            Self::Shared { usage, .. } => (usage.needed, usage.available.unwrap_or(u64::MAX)),
            Self::Value {
                needed, available, ..
            } => (needed, available),
            Self::Size {
                limit,
                needed,
                available,
                ..
            } => axis(needed, available, limit == Limit::MinSize),
            Self::Scale {
                limit,
                resize,
                factor,
                ..
            } => {
                let (mut small, mut large) = (resize.to, resize.rotated());
                if limit == Limit::Upscale {
                    (small, large) = (large, small);
                }
                let most = Size::new(
                    small.width.saturating_mul(factor),
                    small.height.saturating_mul(factor),
                );
                axis(large, most, false)
            }
        }
    }

    /// Returns what was needed, in the limit's unit.
    pub fn needed(&self) -> u64 {
        self.figures().0
    }

    /// Returns what there is, in the limit's unit.
    pub fn available(&self) -> u64 {
        self.figures().1
    }

    /// Returns the targets that are involved, each with what it needs.
    pub fn users(&self) -> impl Iterator<Item = (u8, u64)> {
        let (shared, alone) = match *self {
            Self::Shared { usage, .. } => (Some(usage.users()), None),
            Self::Value { target, .. } | Self::Size { target, .. } | Self::Scale { target, .. } => {
                (None, Some((target, self.needed())))
            }
        };
        shared.into_iter().flatten().chain(alone)
    }

    /// Returns the targets that are involved.
    pub fn targets(&self) -> Set<u8> {
        self.users().map(|(target, _)| target).collect()
    }

    /// Returns the errno that a commit fails with.
    pub fn errno(&self) -> Errno {
        match (self, self.limit()) {
            (Self::Shared { .. }, _) | (_, Limit::Sources) => Errno::NoSpace,
            (_, Limit::Upscale | Limit::Downscale) => Errno::Range,
            _ => Errno::Invalid,
        }
    }
}

/// The errno that an [`Error`] becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errno {
    /// `ENOSPC`: a shared limit.
    NoSpace,
    /// `ERANGE`: a scale out of range.
    Range,
    /// `EINVAL`: any other refusal.
    Invalid,
    /// `E2BIG`: out of budget.
    TooBig,
    /// `ENOMEM`.
    NoMemory,
}

/// Why a question has no "yes" for an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The answer is "no".
    Refused(Refusal),
    /// The search ran out of budget, so the answer is not known.
    Budget,
    /// An allocation failed.
    NoMemory,
}

impl Error {
    /// Returns the errno for the error.
    pub fn errno(&self) -> Errno {
        match self {
            Self::Refused(refusal) => refusal.errno(),
            Self::Budget => Errno::TooBig,
            Self::NoMemory => Errno::NoMemory,
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<AllocError> for Error {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}
