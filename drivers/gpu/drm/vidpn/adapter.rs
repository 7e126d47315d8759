// SPDX-License-Identifier: GPL-2.0

//! What differs between display devices.
//!
//! An adapter shows pictures on targets. It knows nothing of sources or of KMS state, and checks
//! nothing: it is only given what the solver has accepted for its [`Profile`].

use crate::{
    monitor::edid::BLOCK_LEN,
    network::{
        prelude::*,
        Failure,
        Link,
        ListKind,
        SizeOrigin, //
    },
    pixels::Span, //
};
use kernel::{
    drm::kms::{
        panic,
        Effort, //
    },
    io::Mmio,
    prelude::*,
    sizes::SZ_64M,
    str::CString,
    sync::Arc, //
};

mod cursor;
mod ledger;
mod scanout;
mod viewers;

pub(crate) use cursor::{
    Cursor,
    Position, //
};
pub(crate) use ledger::Ledger;
pub(crate) use scanout::{
    yuv,
    Changes,
    Scanout, //
};
pub(crate) use viewers::{
    Permit,
    Proceed,
    Viewers, //
};

/// The size of the panic screen on a target that never had a mode.
pub(crate) const PANIC_SIZE: Size = Size::new(800, 600);

/// The most memory that is set aside for the panic screen of one mode, which covers 5120x2880. A
/// larger mode gets its report at [`PANIC_SIZE`].
pub(crate) const MAX_CANVAS_LEN: usize = SZ_64M;

/// How long a device that is busy is left alone.
pub(crate) const BUSY_PAUSE_MS: u32 = 250;

/// A display device.
///
/// `EAGAIN` says that the device is busy for now. No commit fails for that: the card goes on asking
/// until the device has told its monitors and shows the latest pictures.
///
/// `present` and `disable` are never called at once for one target. Anything else can overlap.
pub(crate) trait Adapter: Send + Sync {
    /// Returns the connected monitors. After an error the last answer stands.
    fn monitors(&self) -> Result<KVec<Attached>>;

    /// Returns the state of a link, if it is not as the [`Profile`] has it. The card asks often.
    fn link(&self, _id: LinkId) -> Option<Link> {
        None
    }

    /// Returns how long each flip on a target is held up before it is shown.
    fn flip_delay_ms(&self, _target: TargetId) -> u32 {
        0
    }

    /// Returns the error that a client's commit is to fail with, although it has passed its check.
    fn take_failure(&self) -> Option<Failure> {
        None
    }

    /// Looks for EDIDs that can be read by now. `probed` is a target that a client is probing.
    fn poll_edids(&self, _probed: Option<TargetId>) -> EdidPoll {
        EdidPoll::default()
    }

    /// Returns who may watch its monitors, if they can be watched.
    fn viewers(&self) -> Option<&Arc<Viewers>> {
        None
    }

    /// Acquires what `present` will need, leaving the picture alone. The commit may yet be dropped.
    ///
    /// It returns what `present` will then take.
    fn prepare(&self, _target: TargetId, _scanout: &Scanout, _changes: &Changes) -> Result<Effort> {
        Ok(Effort::Any)
    }

    /// Shows `scanout`, which differs from the target's last one by `changes`.
    ///
    /// The commit stands even if this fails. The next frame then comes with [`Changes::all`].
    fn present(&self, target: TargetId, scanout: &Arc<Scanout>, changes: &Changes) -> Result;

    /// Moves the cursor that the host draws for a target, with no wait for `present`.
    fn move_cursor(&self, _target: TargetId, _cursor: &Cursor) -> Result {
        Ok(())
    }

    /// Switches a target off, whatever state a panic or a sleep has left it in.
    fn disable(&self, target: TargetId) -> Result;

    /// Drops what is kept for a buffer. It is called where the last reference to one goes.
    fn forget(&self, _serial: u64) {}

    /// Quiets the device and lights a target for a panic report, at `size` if it can.
    ///
    /// It returns the size that it has, or `EOPNOTSUPP` for a target with no monitor.
    fn panic_enable(&self, ctx: &panic::Context, target: TargetId, size: Size) -> Result<Size>;

    /// Returns the memory of the screen, if the device has one target and shows that as it is.
    fn panic_memory(&self, _ctx: &panic::Context) -> Option<Mmio<'_, [u8]>> {
        None
    }

    /// Puts pixels on a target that `panic_enable` has lit.
    fn panic_write(&self, ctx: &panic::Context, target: TargetId, span: Span<'_>);

    /// Makes all that was written to a target visible.
    fn panic_flush(&self, ctx: &panic::Context, target: TargetId);

    /// Takes the signal from a target that does not show the report, or else blanks it.
    fn panic_disable(&self, ctx: &panic::Context, target: TargetId);
}

/// What an adapter is, as data.
pub(crate) struct Profile {
    /// What the solver knows of it.
    pub(crate) capabilities: Capabilities,
    /// The names of its links, by id.
    pub(crate) link_names: KVec<CString>,
    /// What its connectors list, where that is not up to the module's parameter.
    pub(crate) mode_list: Option<ListKind>,
    /// Whether its targets are windows on a host, which moves them and draws their cursors.
    pub(crate) windowed: bool,
    /// Whether it has a render node.
    pub(crate) render_node: bool,
    /// Whether its card has the name of the C driver `virtio_gpu`, and so a render node too.
    pub(crate) named_virtio_gpu: bool,
    /// Whether it is virtual: it has frame CRCs and streams, and its monitors can have HDR and a
    /// variable rate.
    pub(crate) is_virtual: bool,
    /// Whether it has a writeback connector.
    pub(crate) writeback: bool,
}

impl Profile {
    /// Describes an adapter that has nothing but its capabilities.
    pub(crate) fn new(capabilities: Capabilities) -> Self {
        Self {
            capabilities,
            link_names: KVec::new(),
            mode_list: None,
            windowed: false,
            render_node: false,
            named_virtio_gpu: false,
            is_virtual: false,
            writeback: false,
        }
    }
}

/// A monitor, as its adapter finds it.
#[derive(PartialEq, Eq)]
pub(crate) struct Attached {
    /// The target that it is on.
    pub(crate) target: TargetId,
    /// Its EDID, unchecked; empty if it has none.
    pub(crate) edid: KVVec<u8>,
    /// Where the size in that comes from.
    pub(crate) size_origin: SizeOrigin,
    /// Where its modes come from.
    pub(crate) modes: Modes,
    /// What cannot be read of its EDID for now. It then has only the modes of the rest.
    pub(crate) unreadable: Option<Unreadable>,
}

impl Attached {
    /// Returns whether `other` is the same monitor, however much can be read of either.
    pub(crate) fn is_same_monitor(&self, other: &Self) -> bool {
        self.edid == other.edid
            && self.size_origin == other.size_origin
            && self.modes == other.modes
    }

    /// Returns the blocks of its EDID that can be read.
    pub(crate) fn readable_edid(&self) -> &[u8] {
        let len = match self.unreadable {
            None => self.edid.len(),
            Some(Unreadable::LastBlock) => self.edid.len().saturating_sub(BLOCK_LEN),
            Some(Unreadable::Whole) => 0,
        };
        self.edid.get(..len).unwrap_or_default()
    }
}

/// The part of an EDID that cannot be read. DRM gives clients no block that it has found damaged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unreadable {
    /// Its last block, which may be the only one.
    LastBlock,
    /// All of it.
    Whole,
}

/// The answer of [`Adapter::poll_edids`].
#[derive(Default)]
pub(crate) struct EdidPoll {
    /// Whether the card should ask for the monitors again.
    pub(crate) has_news: bool,
    /// How long it is until another EDID arrives, if one is on its way.
    pub(crate) next_ms: Option<u32>,
}

/// Where the modes of a monitor come from.
#[derive(PartialEq, Eq)]
pub(crate) enum Modes {
    /// From its EDID; without one it has the standard modes.
    Edid,
    /// It has exactly these, and prefers the first.
    Exact(KVec<Signal>),
    /// It is a window on the host: it prefers `signal`, and has those of `Edid` besides.
    Window {
        /// A timing of the window's size.
        signal: Signal,
        /// The window's place on the host's desktop.
        position: (u32, u32),
    },
}
