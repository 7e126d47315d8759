// SPDX-License-Identifier: GPL-2.0

//! A stream as its program sees it: a file to poll, and to take frames from.

use super::{
    copy::{
        CopyBuffer,
        CopyShape, //
    },
    descriptors::Descriptors,
    mailbox::{
        BufferStatus,
        Latest,
        Mailbox,
        Pending, //
    },
    options::{
        Needs,
        Options, //
    },
    Driver, //
};
use crate::{
    adapter::{
        Proceed,
        Scanout, //
    },
    network::prelude::*,
    pixels::{
        Damage,
        Rect, //
    },
    query::records::{
        self,
        Record, //
    }, //
};
use kernel::{
    drm::{
        self,
        kms::anon_file::{
            Operations,
            Readiness, //
        }, //
    },
    fs::File,
    new_mutex,
    prelude::*,
    sync::{
        aref::ARef,
        poll::PollTable,
        Arc,
        Mutex, //
    },
    uaccess::UserSlice, //
};

static_assert!(Damage::CAPACITY == records::MAX_DAMAGE as usize);

/// Copies `record` to the caller. One with another header gets as much as it knows of, or zeros.
fn send(record: &impl Record, to: UserSlice) -> Result {
    let mut writer = to.writer();
    let bytes = record.as_bytes();
    writer.write_slice(&bytes[..bytes.len().min(writer.len())])?;
    (0..writer.len()).try_for_each(|_| writer.write_slice(&[0]))
}

/// Returns whether `copy` is the one that is needed, if any is.
fn suffices(copy: &Option<CopyBuffer>, needed: Option<CopyShape>) -> bool {
    needed.is_none() || needed == copy.as_ref().map(|copy| copy.layout)
}

/// What a stream keeps from one frame to the next.
#[derive(Default)]
struct StreamState {
    picture: Option<CopyBuffer>,
    cursor: Option<CopyBuffer>,
    /// Whether `cursor` holds the cursor's present image.
    has_cursor: bool,
    /// The format of the last picture.
    fourcc: u32,
    /// The damage of the last frame, unless it has been added to the next one.
    damage: Damage,
    /// What had become of the client's buffers once that frame was composed, if it was.
    composed: Option<BufferStatus>,
}

/// A frame that has been taken, and whose copies have been made.
struct Taken {
    latest: Latest,
    pending: Pending,
    needs: Needs,
}

/// An open stream.
#[pin_data(PinnedDrop)]
pub(super) struct Stream {
    drm: ARef<drm::Device<Driver>>,
    target: TargetId,
    mailbox: Arc<Mailbox>,
    options: Options,
    #[pin]
    state: Mutex<StreamState>,
}

impl Stream {
    pub(super) fn new(
        drm: ARef<drm::Device<Driver>>,
        target: TargetId,
        mailbox: Arc<Mailbox>,
        options: Options,
    ) -> Result<Pin<KBox<Self>>> {
        let stream = pin_init!(Self {
            drm,
            target,
            mailbox,
            options,
            state <- new_mutex!(StreamState::default()),
        });
        KBox::pin_init(stream, GFP_KERNEL)
    }

    /// Returns where the program's picture differs from its last one.
    fn damage(&self, scanout: &Scanout, pending: &Pending) -> Damage {
        if pending.is_all_new() {
            Rect::from(scanout.signal.size()).into()
        } else if self.options.draws_cursor {
            pending.damage
        } else {
            pending.backdrop
        }
    }

    /// Brings the copies that a frame needs up to date.
    fn copy(
        &self,
        state: &mut StreamState,
        scanout: &Scanout,
        pending: &Pending,
        needs: Needs,
        proceed: Proceed<'_>,
    ) -> Result {
        state.has_cursor &= !pending.is_all_new() && pending.flags & records::FRAME_NEW_CURSOR == 0;
        if let Some(copy) = &mut state.picture {
            copy.stale.merge(&self.damage(scanout, pending));
            if needs.picture.is_some() {
                copy.compose(scanout, &self.options.scene(scanout), proceed)?;
            }
        }
        let cursor = self.options.cursor(scanout);
        if let (Some(copy), Some(part)) = (&mut state.cursor, cursor) {
            if needs.cursor.is_some() && !state.has_cursor {
                copy.copy_layer(part.layer, part.buffer, proceed)?;
                state.has_cursor = true;
            }
        }
        state.composed = needs.picture.map(|_| self.mailbox.buffer_status());
        Ok(())
    }

    /// Takes the latest frame and makes its copies. That needs a `hold` and buffers that suit, and
    /// without those it leaves the frame and returns the buffers that it needs.
    fn try_take(
        &self,
        state: &mut StreamState,
        hold: Option<Proceed<'_>>,
    ) -> Result<Result<Taken, Needs>> {
        let (latest, pending) = self.mailbox.take()?;
        state.damage = Damage::NONE;
        state.composed = None;
        let mut needs = Needs::default();
        if let Some(scanout) = latest.picture() {
            needs = self.options.needs(scanout);
            let copies = needs.picture.is_some() || needs.cursor.is_some();
            let has_buffers =
                suffices(&state.picture, needs.picture) && suffices(&state.cursor, needs.cursor);
            if copies && (hold.is_none() || !has_buffers) {
                self.mailbox.repeat(&pending);
                return Ok(Err(needs));
            }
            self.copy(state, scanout, &pending, needs, hold.unwrap_or(&|| Ok(())))
                .inspect_err(|_| self.mailbox.repeat(&pending))?;
        }
        Ok(Ok(Taken {
            latest,
            pending,
            needs,
        }))
    }

    /// Replaces `copy` unless it is the one that is needed, and returns whether it has.
    fn provide(&self, copy: &mut Option<CopyBuffer>, needed: Option<CopyShape>) -> Result<bool> {
        let Some(layout) = needed.filter(|_| !suffices(copy, needed)) else {
            return Ok(false);
        };
        // The old one goes first, so that the two do not count together.
        *copy = None;
        *copy = Some(CopyBuffer::new(&self.drm, &self.options.permit, layout)?);
        Ok(true)
    }

    /// Fills in the picture of `frame`, its fence and its damage.
    fn add_picture(
        &self,
        state: &mut StreamState,
        scanout: &Scanout,
        taken: &Taken,
        frame: &mut records::Frame,
        files: &mut Descriptors,
    ) -> Result {
        let size = scanout.signal.size();
        let memory = if let Some(layout) = taken.needs.picture {
            let memory = state.picture.as_ref().ok_or(EINVAL)?.memory();
            frame.flags |= records::FRAME_COMPOSED;
            frame.picture = files.image(memory, size, layout.format.fourcc())?;
            frame.picture.pitches[0] = layout.pitch();
            memory
        } else {
            let part = self.options.whole(scanout).ok_or(EINVAL)?;
            let buffer = part.buffer;
            let format = self.options.format;
            let fourcc = format.map_or(buffer.fourcc(), Format::fourcc);
            let (chroma_offset, chroma_pitch) = buffer.second_plane().unwrap_or_default();
            frame.picture = files.image(buffer.memory(), size, fourcc)?;
            frame.picture.pitches = [buffer.pitch(), chroma_pitch];
            frame.picture.offsets = [part.offset, chroma_offset];
            frame.color_encoding = part.layer.conversion.matrix as u32;
            frame.color_range = part.layer.conversion.full_range.into();
            buffer.memory()
        };
        frame.fence_fd = files.add(memory.fence()?)?;
        frame.refresh_millihz = scanout.signal.refresh_millihz();

        let mut damage = self.damage(scanout, &taken.pending);
        if taken.pending.is_all_new() {
            frame.flags |= records::FRAME_NEW_CURSOR;
        }
        if frame.picture.format != state.fourcc {
            frame.flags |= records::FRAME_NEW_MODE;
            damage = Rect::from(size).into();
        }
        state.damage = damage;
        frame.damage_count = damage.rects().len() as u32;
        for (edges, rect) in frame.damage.iter_mut().zip(damage.rects()) {
            *edges = [rect.x1, rect.y1, rect.x2, rect.y2];
        }
        Ok(())
    }

    /// Fills in the cursor of `frame`, unless it is part of the picture.
    fn add_cursor(
        &self,
        state: &StreamState,
        scanout: &Scanout,
        needs: Needs,
        frame: &mut records::Frame,
        files: &mut Descriptors,
    ) -> Result {
        let Some((part, hotspot)) = self.options.cursor(scanout).zip(scanout.hotspot) else {
            return Ok(());
        };
        let (memory, pitch, offset) = match needs.cursor.zip(state.cursor.as_ref()) {
            Some((layout, copy)) => (copy.memory(), layout.pitch(), 0),
            None => (part.buffer.memory(), part.buffer.pitch(), part.offset),
        };
        frame.cursor = files.image(memory, part.layer.src.size(), part.buffer.fourcc())?;
        frame.cursor.pitches[0] = pitch;
        frame.cursor.offsets[0] = offset;
        frame.cursor_position = [part.layer.dst.x1, part.layer.dst.y1];
        frame.cursor_hotspot = hotspot.into();
        Ok(())
    }

    #[inline(never)]
    fn deliver(&self, state: &mut StreamState, taken: &Taken, to: UserSlice) -> Result {
        let latest = &taken.latest;
        let none = records::Image {
            fd: -1,
            ..Record::blank()
        };
        let flag = |is_set: bool, flag: u32| u32::from(is_set) * flag;
        let mut frame = records::Frame {
            sequence: latest.sequence,
            vblank_ns: latest.vblank_ns.unsigned_abs(),
            flags: taken.pending.flags
                | flag(!latest.is_connected, records::FRAME_UNPLUGGED)
                | flag(latest.colours.hdr.is_some(), records::FRAME_HDR),
            fence_fd: -1,
            picture: none,
            cursor: none,
            colorspace: latest.colours.colorspace,
            hdr: latest.colours.hdr.unwrap_or_default(),
            ..Record::blank()
        };
        let mut files = Descriptors::default();
        if let Some(scanout) = latest.picture() {
            self.add_picture(state, scanout, taken, &mut frame, &mut files)?;
            self.add_cursor(state, scanout, taken.needs, &mut frame, &mut files)?;
        } else {
            state.picture = None;
            state.cursor = None;
        }
        send(&frame, to)?;
        files.install();
        state.fourcc = frame.picture.format;
        Ok(())
    }

    fn take(&self, to: UserSlice) -> Result {
        let mut state = self.state.lock();
        let permit = &self.options.permit;
        permit.check()?;
        let mut attempt = self.try_take(&mut state, None)?;
        let taken = loop {
            let needs = match attempt {
                Ok(taken) => break taken,
                Err(needs) => needs,
            };
            // An allocation can take as long as the caller's cgroup likes, so no flip waits for it.
            self.provide(&mut state.picture, needs.picture)?;
            if self.provide(&mut state.cursor, needs.cursor)? {
                state.has_cursor = false;
            }
            let state = &mut *state;
            attempt = permit.hold(self.target, |proceed| self.try_take(state, Some(proceed)))?;
        };
        self.deliver(&mut state, &taken, to)
            .inspect_err(|_| self.mailbox.repeat(&taken.pending))
    }

    fn done(&self, to: UserSlice) -> Result {
        let mut state = self.state.lock();
        let buffer_status = state
            .composed
            .unwrap_or_else(|| self.mailbox.buffer_status());
        if buffer_status == BufferStatus::Returned {
            // The program may have read anything there, so the next frame has that damage again.
            let damage = core::mem::take(&mut state.damage);
            self.mailbox.repeat(&Pending {
                flags: records::FRAME_NEW_CURSOR,
                damage,
                backdrop: damage,
            });
        }
        let flags = u32::from(buffer_status != BufferStatus::Intact) * records::DONE_REUSED;
        send(&records::Done { flags, pad: 0 }, to)
    }
}

#[pinned_drop]
impl PinnedDrop for Stream {
    fn drop(self: Pin<&mut Self>) {
        self.mailbox.close();
    }
}

impl Operations for Stream {
    type Driver = Driver;

    const NAME: &'static CStr = c"[vidpn-stream]";

    fn poll(&self, file: &File, table: &PollTable<'_>) -> Readiness {
        self.mailbox.poll(file, table)
    }

    fn ioctl(&self, number: u32, argument: UserSlice) -> Result {
        match number {
            records::FRAME => self.take(argument),
            records::DONE => self.done(argument),
            _ => Err(ENOTTY),
        }
    }
}
