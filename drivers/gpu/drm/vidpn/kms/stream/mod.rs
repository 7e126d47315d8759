// SPDX-License-Identifier: GPL-2.0

//! Streams: the frames of a virtual monitor, for programs that are not its client.
//!
//! A flip only leaves a note in each stream's [`Mailbox`]. Pixels are copied only when a
//! program takes a frame, and a flip waits only for that. So a program that is slow or stopped costs
//! the client nothing.

mod copy;
mod descriptors;
mod file;
mod inspect;
mod mailbox;
mod options;

pub(super) use self::inspect::Inspection;

use self::{
    file::Stream,
    mailbox::{
        Colours,
        Mailbox, //
    },
    options::Options, //
};
use super::{
    commit::{
        Frame,
        Signals, //
    },
    Card,
    Driver,
    Labels, //
};
use crate::{
    adapter::{
        Changes,
        Viewers, //
    },
    network::prelude::*,
    query::records, //
};
use kernel::{
    drm::kms::{
        anon_file,
        Commit, //
    },
    fs::File,
    new_mutex,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc,
        Mutex, //
    },
    time::{
        ClockSource,
        Monotonic, //
    }, //
};

/// The most streams that one user can have of a monitor. Each makes a flip a little slower.
const MAX_STREAMS: usize = 16;

/// What the streams of one target share.
#[derive(Default)]
struct Readers {
    colours: Colours,
    mailboxes: KVec<Arc<Mailbox>>,
}

/// The streams of a card. Dropping it hangs them up.
#[pin_data(PinnedDrop)]
pub(super) struct Streams {
    /// Each is locked after its target's screen, and before its mailboxes.
    #[pin]
    readers: [Mutex<Readers>; MAX_TARGETS],
    /// Whether each target has a mailbox. A flip that nobody watches takes no lock.
    watched: [Atomic<bool>; MAX_TARGETS],
    labels: Labels,
}

impl Streams {
    pub(super) fn new(labels: Labels) -> impl PinInit<Self> {
        pin_init!(Self {
            readers <- pin_init::pin_init_array_from_fn(|_| new_mutex!(Readers::default())),
            watched: [const { Atomic::new(false) }; MAX_TARGETS],
            labels,
        })
    }

    /// Calls `f` with a target's readers, less the streams that have been closed.
    fn with<R>(&self, target: TargetId, f: impl FnOnce(&mut Readers) -> R) -> R {
        let mut readers = self.readers[target].lock();
        readers.mailboxes.retain(|mailbox| !mailbox.is_closed());
        let result = f(&mut readers);
        self.watched[target].store(!readers.mailboxes.is_empty(), Relaxed);
        result
    }

    fn for_each(&self, targets: Set<TargetId>, f: impl Fn(&Mailbox, &Colours)) {
        for target in targets.iter().filter(|&t| self.watched[t].load(Relaxed)) {
            self.with(target, |readers| {
                for mailbox in &readers.mailboxes {
                    f(mailbox, &readers.colours);
                }
            });
        }
    }

    /// Notes the colours that a commit gives its connectors, and the targets that it switches off.
    /// Those come before any frame, as another CRTC of the commit may take a target over.
    pub(super) fn note_commit(&self, commit: &Commit<'_, Driver>) {
        for state in commit.connector_states() {
            if let Some(readers) = self.readers.get(state.index()) {
                let mut readers = readers.lock();
                let target = TargetId::from_index(state.index());
                if self.labels.connector_id(target) == Some(state.id()) {
                    readers.colours = Colours::new(state);
                }
            }
        }
        for frame in commit.crtcs().map(|(_, state)| state.data()) {
            for target in frame.released().iter() {
                self.for_each(Set::of(&[target]), |mailbox, colours| {
                    if frame.former_connectors.is_current(target, &self.labels) {
                        mailbox.post(None, colours, Monotonic::ktime_get());
                    }
                });
            }
        }
    }

    /// Gives a frame to the streams of those of its targets that it reaches.
    pub(super) fn post(&self, frame: &Frame, signals: &Signals, vblank_ns: impl Fn() -> i64) {
        let picture = frame.picture.as_ref();
        let picture = picture.map(|(scanout, changes)| (scanout, changes));
        for target in frame.targets().iter() {
            // These are asked under the readers' lock, so no frame follows `detach` or `note_loss`.
            self.for_each(Set::of(&[target]), |mailbox, colours| {
                if !frame.feeds(target, &self.labels) {
                    return;
                }
                if signals.carries(target, frame) {
                    mailbox.post(picture, colours, vblank_ns());
                } else {
                    mailbox.lose_signal(colours);
                }
            });
        }
    }

    /// Gives the streams of a frame's targets their pictures again, with the cursor moved.
    pub(super) fn move_cursor(&self, frame: &Frame, vblank_ns: i64) {
        // This takes the lock even if nobody watches, as a stream may be opening with the old place.
        for target in frame.targets().iter() {
            self.with(target, |readers| {
                for mailbox in &readers.mailboxes {
                    mailbox.move_cursor(&readers.colours, vblank_ns);
                }
            });
        }
    }

    /// Takes the picture from the streams of a target whose connector has gone. They stay open, and
    /// go on with its next connector.
    pub(super) fn detach(&self, target: TargetId) {
        self.with(target, |readers| {
            readers.colours = Colours::default();
            for mailbox in &readers.mailboxes {
                mailbox.lose_signal(&readers.colours);
            }
        });
    }

    /// Tells the streams of a target that its link has failed.
    pub(super) fn note_loss(&self, target: TargetId) {
        self.for_each(Set::of(&[target]), Mailbox::lose_signal);
    }

    /// Hangs up the streams whose users have lost the right to them.
    pub(super) fn close_lapsed(&self) {
        self.for_each(Set::all(), |mailbox, _| {
            if mailbox.permit.check().is_err() {
                mailbox.close();
            }
        });
    }

    pub(super) fn note_plug(&self, target: TargetId, is_connected: bool) {
        self.with(target, |readers| {
            for mailbox in &readers.mailboxes {
                mailbox.note_plug(is_connected);
            }
        });
    }
}

#[pinned_drop]
impl PinnedDrop for Streams {
    fn drop(self: Pin<&mut Self>) {
        self.for_each(Set::all(), |mailbox, _| mailbox.close());
    }
}

/// Opens the stream that `request` asks for, if the calling process may see it.
pub(super) fn open(card: &Card<'_>, request: &records::Stream) -> Result<ARef<File>> {
    let labels = &card.labels;
    let permit = Viewers::admit_client(card.adapter.viewers().ok_or(EOPNOTSUPP)?)?;
    let is_asked_for =
        |&target: &TargetId| labels.connector_id(target) == Some(request.connector_id);
    let target = labels.targets().find(is_asked_for).ok_or(ENOENT)?;

    let user = permit.user();
    let mailbox = Mailbox::new(permit.clone())?;
    let options = Options::new(permit, request)?;
    let stream = Stream::new(labels.drm.clone(), target, mailbox.clone(), options)?;
    // While the screen is locked, no frame comes between the first one and the next.
    card.screens.with_scanout(target, |scanout| {
        card.streams.with(target, |readers| {
            let others = readers.mailboxes.iter();
            if others.filter(|other| other.permit.user() == user).count() == MAX_STREAMS {
                return Err(EBUSY);
            }
            mailbox.note_plug(card.connectors.is_connected(target));
            let picture = scanout.map(|scanout| (scanout, &Changes::NONE));
            mailbox.post(picture, &readers.colours, Monotonic::ktime_get());
            Ok(readers.mailboxes.push(mailbox, GFP_KERNEL)?)
        })
    })?;
    anon_file::create(stream)
}
