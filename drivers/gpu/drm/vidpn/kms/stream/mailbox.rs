// SPDX-License-Identifier: GPL-2.0

//! Where a card leaves the latest frame for one stream.

use crate::{
    adapter::{
        Changes,
        Permit,
        Scanout, //
    },
    pixels::Damage,
    query::records, //
};
use core::mem;
use kernel::{
    drm::kms::{
        anon_file::Readiness,
        connector::{
            self,
            Colorspace, //
        }, //
    },
    fs::File,
    new_mutex,
    prelude::*,
    static_lock_class,
    sync::{
        poll::{
            PollCondVarBox,
            PollTable, //
        },
        Arc,
        Mutex, //
    },
    time::{
        ClockSource,
        Monotonic, //
    }, //
};

/// What the values of a connector's pixels mean.
#[derive(Clone, Copy, Default)]
pub(super) struct Colours {
    /// One of the `COLORSPACE_*` values.
    pub(super) colorspace: u32,
    pub(super) hdr: Option<[u8; 32]>,
}

impl Colours {
    pub(super) fn new(state: &connector::State) -> Self {
        Self {
            colorspace: match state.colorspace() {
                Colorspace::Default => records::COLORSPACE_DEFAULT,
                Colorspace::Bt709Ycc => records::COLORSPACE_BT709_YCC,
                Colorspace::Bt2020Rgb => records::COLORSPACE_BT2020_RGB,
            },
            hdr: state.hdr_metadata().and_then(|bytes| bytes.try_into().ok()),
        }
    }
}

/// What has happened since a frame was last taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Pending {
    /// The `FRAME_NEW_*` flags.
    pub(super) flags: u32,
    /// Where the picture differs with its cursor.
    pub(super) damage: Damage,
    /// Where it differs without.
    pub(super) backdrop: Damage,
}

impl Pending {
    /// Returns whether nothing of the last frame still holds.
    pub(super) fn is_all_new(&self) -> bool {
        self.flags & (records::FRAME_NEW_MODE | records::FRAME_NEW_MONITOR) != 0
    }
}

/// The latest frame.
#[derive(Clone, Default)]
pub(super) struct Latest {
    /// The picture, unless there is no signal.
    pub(super) scanout: Option<Arc<Scanout>>,
    pub(super) colours: Colours,
    pub(super) is_connected: bool,
    pub(super) sequence: u64,
    pub(super) vblank_ns: i64,
}

impl Latest {
    /// Returns the picture, unless there is no signal or no monitor to show it.
    pub(super) fn picture(&self) -> Option<&Scanout> {
        self.scanout.as_deref().filter(|_| self.is_connected)
    }
}

/// What has become of the buffers of the frame that was last taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BufferStatus {
    /// They still have that frame.
    Intact,
    /// They are still shown, and the client has drawn into them. Later damage says where.
    Touched,
    /// The client has had one back, and may have drawn anything into it.
    Returned,
}

#[derive(Default)]
struct Contents {
    latest: Latest,
    /// `None` while there is no frame to take.
    pending: Option<Pending>,
    /// When the client gets back a buffer of the frame that was last taken.
    return_ns: Option<i64>,
    is_touched: bool,
    is_closed: bool,
}

/// The latest frame for one stream. Its buffers are on the screen anyway, so this keeps no memory.
#[pin_data]
pub(super) struct Mailbox {
    /// The right by which the stream was opened.
    pub(super) permit: Permit,
    #[pin]
    contents: Mutex<Contents>,
    changed: PollCondVarBox,
}

/// Returns whether `new` shows every buffer that `old` does.
fn keeps_buffers(old: &Scanout, new: &Scanout) -> bool {
    let is_kept = |serial| new.buffers.iter().any(|b| b.buffer_serial() == serial);
    old.buffers.iter().all(|b| is_kept(b.buffer_serial()))
}

impl Mailbox {
    pub(super) fn new(permit: Permit) -> Result<Arc<Self>> {
        let mailbox = try_pin_init!(Self {
            permit,
            contents <- new_mutex!(Contents::default()),
            changed: PollCondVarBox::new(c"Mailbox::changed", static_lock_class!())?,
        });
        Arc::pin_init(mailbox, GFP_KERNEL)
    }

    /// Replaces the frame with one that is shown at `vblank_ns`.
    pub(super) fn post(
        &self,
        picture: Option<(&Arc<Scanout>, &Changes)>,
        colours: &Colours,
        vblank_ns: i64,
    ) {
        let mut guard = self.contents.lock();
        let contents = &mut *guard;
        if contents.is_closed {
            return;
        }
        let latest = &mut contents.latest;
        let shown = latest.scanout.as_deref();
        let followed = picture.and_then(|(next, own)| Scanout::follow_cursor(shown, next, own));
        let picture = followed.as_ref().map(|(next, own)| (next, own)).or(picture);
        let new = picture.map(|(scanout, _)| scanout.clone());
        let old = mem::replace(&mut latest.scanout, new);
        latest.colours = *colours;
        latest.vblank_ns = vblank_ns;
        latest.sequence += 1;

        match old.as_deref().zip(picture) {
            Some((old, (new, changes))) if keeps_buffers(old, new) => {
                contents.is_touched |= !changes.backdrop.rects().is_empty();
            }
            _ => contents.return_ns = contents.return_ns.or(Some(vblank_ns)),
        }
        // A head stays lit after its monitor has gone, but nobody can see it.
        if !latest.is_connected {
            return;
        }
        let pending = contents.pending.get_or_insert_default();
        match picture {
            Some((_, changes)) if old.is_some() && !changes.mode => {
                pending.damage.merge(&changes.damage);
                pending.backdrop.merge(&changes.backdrop);
                pending.flags |= u32::from(changes.cursor) * records::FRAME_NEW_CURSOR;
            }
            _ => pending.flags |= records::FRAME_NEW_MODE,
        }
        self.changed.notify_all();
    }

    /// Posts the latest frame again, with its cursor as that is by now.
    pub(super) fn move_cursor(&self, colours: &Colours, vblank_ns: i64) {
        let shown = self.contents.lock().latest.scanout.clone();
        let changes = shown.as_deref().and_then(Scanout::cursor_changes);
        if let Some(picture) = shown.as_ref().zip(changes.as_ref()) {
            self.post(Some(picture), colours, vblank_ns);
        }
    }

    /// Posts that there is no signal, unless the latest frame says so already.
    pub(super) fn lose_signal(&self, colours: &Colours) {
        let has_signal = self.contents.lock().latest.scanout.is_some();
        if has_signal {
            self.post(None, colours, Monotonic::ktime_get());
        }
    }

    pub(super) fn note_plug(&self, is_connected: bool) {
        let mut contents = self.contents.lock();
        contents.latest.is_connected = is_connected;
        contents.pending.get_or_insert_default().flags |= records::FRAME_NEW_MONITOR;
        self.changed.notify_all();
    }

    /// Ends the stream, from either side.
    pub(super) fn close(&self) {
        let mut contents = self.contents.lock();
        contents.is_closed = true;
        contents.return_ns = Some(0);
        contents.latest.scanout = None;
        self.changed.notify_all();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.contents.lock().is_closed
    }

    pub(super) fn poll(&self, file: &File, table: &PollTable<'_>) -> Readiness {
        table.register_wait(file, &self.changed);
        let contents = self.contents.lock();
        match contents.pending {
            _ if contents.is_closed => Readiness::HungUp,
            Some(_) => Readiness::Readable,
            None => Readiness::Idle,
        }
    }

    /// Takes the frame, if there is one that has not been taken.
    pub(super) fn take(&self) -> Result<(Latest, Pending)> {
        let mut contents = self.contents.lock();
        if contents.is_closed {
            return Err(ENODEV);
        }
        let pending = contents.pending.take().ok_or(EAGAIN)?;
        contents.return_ns = None;
        contents.is_touched = false;
        Ok((contents.latest.clone(), pending))
    }

    /// Adds `pending` to the changes of the next frame, and makes one ready.
    pub(super) fn repeat(&self, pending: &Pending) {
        let mut contents = self.contents.lock();
        let next = contents.pending.get_or_insert_default();
        next.flags |= pending.flags;
        next.damage.merge(&pending.damage);
        next.backdrop.merge(&pending.backdrop);
        self.changed.notify_all();
    }

    pub(super) fn buffer_status(&self) -> BufferStatus {
        let contents = self.contents.lock();
        match contents.return_ns {
            Some(time_ns) if time_ns <= Monotonic::ktime_get() => BufferStatus::Returned,
            _ if contents.is_touched => BufferStatus::Touched,
            _ => BufferStatus::Intact,
        }
    }
}
