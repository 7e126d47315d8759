// SPDX-License-Identifier: GPL-2.0

//! A stream as its program sees it: a file to poll, and to take frames from.

use super::{
    canvas::{
        Canvas,
        Layout, //
    },
    descriptors::Descriptors,
    mailbox::{
        Fate,
        Latest,
        Mailbox,
        News, //
    },
    viewpoint::{
        Needs,
        Viewpoint, //
    },
    Driver, //
};
use crate::{
    adapter::{
        Proceed,
        Scanout, //
    },
    network::{
        Format,
        TargetId, //
    },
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
    let (mut writer, bytes) = (to.writer(), record.as_bytes());
    writer.write_slice(&bytes[..bytes.len().min(writer.len())])?;
    (0..writer.len()).try_for_each(|_| writer.write_slice(&[0]))
}

/// Returns whether `canvas` is the one that is needed, if any is.
fn suffices(canvas: &Option<Canvas>, needed: Option<Layout>) -> bool {
    needed.is_none() || needed == canvas.as_ref().map(|canvas| canvas.layout)
}

/// What a stream keeps from one frame to the next.
#[derive(Default)]
struct Memo {
    picture: Option<Canvas>,
    cursor: Option<Canvas>,
    /// Whether `cursor` holds the cursor's present image.
    has_cursor: bool,
    /// The format of the last picture.
    fourcc: u32,
    /// The damage of the last frame, unless it has been added to the next one.
    damage: Damage,
    /// What had become of the client's buffers once that frame was composed, if it was.
    composed: Option<Fate>,
}

/// A frame that has been taken, and whose copies have been made.
struct Taken {
    latest: Latest,
    news: News,
    needs: Needs,
}

/// The file.
#[pin_data(PinnedDrop)]
pub(super) struct Stream {
    drm: ARef<drm::Device<Driver>>,
    target: TargetId,
    mailbox: Arc<Mailbox>,
    viewpoint: Viewpoint,
    #[pin]
    memo: Mutex<Memo>,
}

impl Stream {
    pub(super) fn new(
        drm: ARef<drm::Device<Driver>>,
        target: TargetId,
        mailbox: Arc<Mailbox>,
        viewpoint: Viewpoint,
    ) -> Result<Pin<KBox<Self>>> {
        let stream = pin_init!(Self {
            drm,
            target,
            mailbox,
            viewpoint,
            memo <- new_mutex!(Memo::default()),
        });
        KBox::pin_init(stream, GFP_KERNEL)
    }

    /// Returns where the program's picture differs from its last one.
    fn damage(&self, scanout: &Scanout, news: &News) -> Damage {
        if news.is_all_new() {
            Rect::from(scanout.signal.size()).into()
        } else if self.viewpoint.draws_cursor {
            news.damage
        } else {
            news.backdrop
        }
    }

    /// Brings the canvases that a frame needs up to date.
    fn copy(
        &self,
        memo: &mut Memo,
        scanout: &Scanout,
        news: &News,
        needs: Needs,
        proceed: Proceed<'_>,
    ) -> Result {
        memo.has_cursor &= !news.is_all_new() && news.flags & records::FRAME_NEW_CURSOR == 0;
        if let Some(canvas) = &mut memo.picture {
            canvas.stale.merge(&self.damage(scanout, news));
            if needs.picture.is_some() {
                canvas.compose(scanout, &self.viewpoint.scene(scanout), proceed)?;
            }
        }
        let cursor = self.viewpoint.cursor(scanout);
        if let (Some(canvas), Some(part)) = (&mut memo.cursor, cursor) {
            if needs.cursor.is_some() && !memo.has_cursor {
                canvas.copy_layer(part.layer, part.buffer, proceed)?;
                memo.has_cursor = true;
            }
        }
        memo.composed = needs.picture.map(|_| self.mailbox.fate());
        Ok(())
    }

    /// Takes the latest frame and makes its copies, which it can only under a `hold` and with canvases
    /// that suit. Otherwise it leaves the frame, and returns the canvases that it needs.
    fn try_take(&self, memo: &mut Memo, hold: Option<Proceed<'_>>) -> Result<Result<Taken, Needs>> {
        let (latest, news) = self.mailbox.take()?;
        memo.damage = Damage::NONE;
        memo.composed = None;
        let mut needs = Needs::default();
        if let Some(scanout) = latest.picture() {
            needs = self.viewpoint.needs(scanout);
            let copies = needs.picture.is_some() || needs.cursor.is_some();
            let has_canvases =
                suffices(&memo.picture, needs.picture) && suffices(&memo.cursor, needs.cursor);
            if copies && (hold.is_none() || !has_canvases) {
                self.mailbox.repeat(&news);
                return Ok(Err(needs));
            }
            self.copy(memo, scanout, &news, needs, hold.unwrap_or(&|| Ok(())))
                .inspect_err(|_| self.mailbox.repeat(&news))?;
        }
        Ok(Ok(Taken {
            latest,
            news,
            needs,
        }))
    }

    /// Replaces `canvas` unless it is the one that is needed, and returns whether it has.
    fn provide(&self, canvas: &mut Option<Canvas>, needed: Option<Layout>) -> Result<bool> {
        let Some(layout) = needed.filter(|_| !suffices(canvas, needed)) else {
            return Ok(false);
        };
        // The old one goes first, so that the two do not count together.
        *canvas = None;
        *canvas = Some(Canvas::new(&self.drm, &self.viewpoint.pass, layout)?);
        Ok(true)
    }

    /// Fills in the picture of `frame`, its fence and its damage.
    fn add_picture(
        &self,
        memo: &mut Memo,
        scanout: &Scanout,
        taken: &Taken,
        frame: &mut records::Frame,
        files: &mut Descriptors,
    ) -> Result {
        let size = scanout.signal.size();
        let memory = if let Some(layout) = taken.needs.picture {
            let memory = memo.picture.as_ref().ok_or(EINVAL)?.memory();
            frame.flags |= records::FRAME_COMPOSED;
            frame.picture = files.image(memory, size, layout.format.fourcc())?;
            frame.picture.pitches[0] = layout.pitch();
            memory
        } else {
            let part = self.viewpoint.whole(scanout).ok_or(EINVAL)?;
            let buffer = part.buffer;
            let format = self.viewpoint.format;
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

        let mut damage = self.damage(scanout, &taken.news);
        if taken.news.is_all_new() {
            frame.flags |= records::FRAME_NEW_CURSOR;
        }
        if frame.picture.format != memo.fourcc {
            frame.flags |= records::FRAME_NEW_MODE;
            damage = Rect::from(size).into();
        }
        memo.damage = damage;
        frame.damage_count = damage.rects().len() as u32;
        for (edges, rect) in frame.damage.iter_mut().zip(damage.rects()) {
            *edges = [rect.x1, rect.y1, rect.x2, rect.y2];
        }
        Ok(())
    }

    /// Fills in the cursor of `frame`, unless it is part of the picture.
    fn add_cursor(
        &self,
        memo: &Memo,
        scanout: &Scanout,
        needs: Needs,
        frame: &mut records::Frame,
        files: &mut Descriptors,
    ) -> Result {
        let Some((part, hotspot)) = self.viewpoint.cursor(scanout).zip(scanout.hotspot) else {
            return Ok(());
        };
        let (memory, pitch, offset) = match needs.cursor.zip(memo.cursor.as_ref()) {
            Some((layout, canvas)) => (canvas.memory(), layout.pitch(), 0),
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
    fn deliver(&self, memo: &mut Memo, taken: &Taken, to: UserSlice) -> Result {
        let latest = &taken.latest;
        let none = records::Image {
            fd: -1,
            ..Record::blank()
        };
        let flag = |is_set: bool, flag: u32| u32::from(is_set) * flag;
        let mut frame = records::Frame {
            sequence: latest.sequence,
            vblank_ns: latest.vblank_ns.unsigned_abs(),
            flags: taken.news.flags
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
            self.add_picture(memo, scanout, taken, &mut frame, &mut files)?;
            self.add_cursor(memo, scanout, taken.needs, &mut frame, &mut files)?;
        } else {
            memo.picture = None;
            memo.cursor = None;
        }
        send(&frame, to)?;
        files.install();
        memo.fourcc = frame.picture.format;
        Ok(())
    }

    fn take(&self, to: UserSlice) -> Result {
        let mut memo = self.memo.lock();
        let pass = &self.viewpoint.pass;
        pass.check()?;
        let mut attempt = self.try_take(&mut memo, None)?;
        let taken = loop {
            let needs = match attempt {
                Ok(taken) => break taken,
                Err(needs) => needs,
            };
            // An allocation can take as long as the caller's cgroup likes, so no flip waits for it.
            self.provide(&mut memo.picture, needs.picture)?;
            if self.provide(&mut memo.cursor, needs.cursor)? {
                memo.has_cursor = false;
            }
            let memo = &mut *memo;
            attempt = pass.hold(self.target, |proceed| self.try_take(memo, Some(proceed)))?;
        };
        self.deliver(&mut memo, &taken, to)
            .inspect_err(|_| self.mailbox.repeat(&taken.news))
    }

    fn done(&self, to: UserSlice) -> Result {
        let mut memo = self.memo.lock();
        let fate = memo.composed.unwrap_or_else(|| self.mailbox.fate());
        if fate == Fate::Returned {
            // The program may have read anything there, so the next frame has that damage again.
            let damage = core::mem::take(&mut memo.damage);
            self.mailbox.repeat(&News {
                flags: records::FRAME_NEW_CURSOR,
                damage,
                backdrop: damage,
            });
        }
        let flags = u32::from(fate != Fate::Intact) * records::DONE_REUSED;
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
