// SPDX-License-Identifier: GPL-2.0

//! A stream as its program sees it: a file to poll, and to take frames from.

use super::{
    canvas::Canvas,
    mailbox::{
        Fate,
        Latest,
        Mailbox,
        News, //
    },
    Driver, //
};
use crate::{
    adapter::{
        yuv,
        Scanout, //
    },
    network::{
        Format,
        Size, //
    },
    pixels::{
        Damage,
        Layer,
        Scene, //
    },
    query::records::{
        self,
        Record, //
    }, //
};
use kernel::{
    drm::{
        self,
        kms::{
            anon_file::{
                Operations,
                Readiness, //
            },
            buffer::Memory,
            Framebuffer, //
        }, //
    },
    fs::{
        file::{
            flags::O_CLOEXEC,
            FileDescriptorReservation, //
        },
        File, //
    },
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

/// Files that become the calling process's once it has been told their numbers.
#[derive(Default)]
struct Descriptors([Option<(FileDescriptorReservation, ARef<File>)>; 3]);

impl Descriptors {
    fn add(&mut self, file: ARef<File>) -> Result<i32> {
        let slot = self
            .0
            .iter_mut()
            .find(|slot| slot.is_none())
            .ok_or(EMFILE)?;
        let (descriptor, _) = slot.insert((
            FileDescriptorReservation::get_unused_fd_flags(O_CLOEXEC)?,
            file,
        ));
        Ok(descriptor.reserved_fd().try_into()?)
    }

    /// Returns an image of `size` in `memory`, with no layout yet.
    fn image(&mut self, memory: &Memory, size: Size, format: u32) -> Result<records::Image> {
        Ok(records::Image {
            id: memory.serial(),
            size: memory.size() as u64,
            fd: self.add(memory.export()?)?,
            format,
            width: size.width,
            height: size.height,
            ..Record::blank()
        })
    }

    fn install(self) {
        for (descriptor, file) in self.0.into_iter().flatten() {
            descriptor.fd_install(file);
        }
    }
}

/// Copies `record` to the caller. One with another header gets as much as it knows of, or zeros.
fn send(record: &impl Record, to: UserSlice) -> Result {
    let (mut writer, bytes) = (to.writer(), record.as_bytes());
    writer.write_slice(&bytes[..bytes.len().min(writer.len())])?;
    (0..writer.len()).try_for_each(|_| writer.write_slice(&[0]))
}

/// What a stream keeps from one frame to the next.
#[derive(Default)]
struct Memo {
    canvas: Option<Canvas>,
    /// The format of the last picture.
    fourcc: u32,
    /// The damage of the last frame, unless it has been added to the next one.
    damage: Damage,
    /// What had become of the client's buffers once that frame was composed, if it was.
    composed: Option<Fate>,
}

/// The file.
#[pin_data(PinnedDrop)]
pub(super) struct Stream {
    drm: ARef<drm::Device<Driver>>,
    mailbox: Arc<Mailbox>,
    draws_cursor: bool,
    /// The one format that the program takes, unless it takes any.
    format: Option<Format>,
    #[pin]
    memo: Mutex<Memo>,
}

impl Stream {
    pub(super) fn new(
        drm: ARef<drm::Device<Driver>>,
        mailbox: Arc<Mailbox>,
        request: &records::Stream,
    ) -> Result<Pin<KBox<Self>>> {
        let format = [Format::Xrgb8888, Format::Xrgb2101010]
            .into_iter()
            .find(|f| f.fourcc() == request.format);
        if request.flags & !records::STREAM_DRAW_CURSOR != 0
            || (format.is_none() && request.format != 0)
        {
            return Err(EINVAL);
        }
        let stream = pin_init!(Self {
            drm,
            mailbox,
            draws_cursor: request.flags & records::STREAM_DRAW_CURSOR != 0,
            format,
            memo <- new_mutex!(Memo::default()),
        });
        KBox::pin_init(stream, GFP_KERNEL)
    }

    /// Returns the layer and the buffer that are the whole of `scene`, and where that starts.
    fn whole<'a>(
        &self,
        scanout: &'a Scanout,
        scene: &Scene<'_>,
    ) -> Option<(&'a Layer, &'a Framebuffer, u32)> {
        let suits = |format| match self.format {
            Some(Format::Xrgb8888) => matches!(format, Format::Xrgb8888 | Format::Argb8888),
            only => only.is_none_or(|only| only == format),
        };
        let direct = scene.direct_in(scene.screen(), suits)?;
        let (layer, buffer) = (
            scanout.layers.get(direct.layer)?,
            scanout.buffers.get(direct.layer)?,
        );
        // The offset of video is one in its converted picture.
        let offset = match yuv(buffer) {
            Some(_) => (direct.offset == 0).then(|| buffer.offset())?,
            None => direct.offset.try_into().ok()?,
        };
        Some((layer, buffer, offset))
    }

    /// Brings the stream's own buffer up to date, and returns it.
    fn compose<'a>(
        &self,
        canvas: &'a mut Option<Canvas>,
        scanout: &Scanout,
        scene: &Scene<'_>,
    ) -> Result<&'a Canvas> {
        let is_deep = scanout.layers.iter().any(|layer| layer.format.is_deep());
        let format = self.format.unwrap_or(if is_deep {
            Format::Xrgb2101010
        } else {
            Format::Xrgb8888
        });
        let size = scene.screen().size();
        let canvas = match canvas
            .take()
            .filter(|old| (old.size, old.format) == (size, format))
        {
            Some(kept) => canvas.insert(kept),
            None => canvas.insert(Canvas::new(&self.drm, size, format)?),
        };
        canvas.update(scanout, scene)?;
        Ok(canvas)
    }

    /// Fills in the picture of `frame`, its fence and its damage.
    fn add_picture(
        &self,
        memo: &mut Memo,
        scanout: &Scanout,
        news: &News,
        frame: &mut records::Frame,
        files: &mut Descriptors,
    ) -> Result {
        let (scene, mut damage) = match self.draws_cursor {
            true => (scanout.scene(), news.damage),
            false => (scanout.backdrop(), news.backdrop),
        };
        if news.flags & (records::FRAME_NEW_MODE | records::FRAME_NEW_MONITOR) != 0 {
            damage = scene.screen().into();
            frame.flags |= records::FRAME_NEW_CURSOR;
        }
        if let Some(canvas) = &mut memo.canvas {
            canvas.stale.merge(&damage);
        }

        let size = scene.screen().size();
        let memory = if let Some((layer, buffer, offset)) = self.whole(scanout, &scene) {
            let (chroma_offset, chroma_pitch) = buffer.second_plane().unwrap_or_default();
            frame.picture = files.image(
                buffer.memory(),
                size,
                self.format.map_or(buffer.fourcc(), Format::fourcc),
            )?;
            (frame.picture.pitches, frame.picture.offsets) =
                ([buffer.pitch(), chroma_pitch], [offset, chroma_offset]);
            (frame.color_encoding, frame.color_range) = (
                layer.conversion.matrix as u32,
                layer.conversion.full_range.into(),
            );
            buffer.memory()
        } else {
            let canvas = self.compose(&mut memo.canvas, scanout, &scene)?;
            memo.composed = Some(self.mailbox.fate());
            frame.flags |= records::FRAME_COMPOSED;
            frame.picture = files.image(canvas.memory(), size, canvas.format.fourcc())?;
            frame.picture.pitches[0] = canvas.pitch;
            canvas.memory()
        };
        frame.fence_fd = files.add(memory.fence()?)?;
        frame.refresh_millihz = scanout.signal.refresh_millihz();

        if frame.picture.format != memo.fourcc {
            frame.flags |= records::FRAME_NEW_MODE;
            damage = scene.screen().into();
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
        scanout: &Scanout,
        frame: &mut records::Frame,
        files: &mut Descriptors,
    ) -> Result {
        let cursor = scanout.split().1.filter(|_| !self.draws_cursor);
        if let (Some(layer), Some(buffer), Some(hotspot)) =
            (cursor, scanout.buffers.last(), scanout.hotspot)
        {
            frame.cursor = files.image(buffer.memory(), layer.src.size(), buffer.fourcc())?;
            frame.cursor.pitches[0] = buffer.pitch();
            frame.cursor.offsets[0] = layer.offset_of(0, 0).try_into()?;
            (frame.cursor_position, frame.cursor_hotspot) =
                ([layer.dst.x1, layer.dst.y1], hotspot.into());
        }
        Ok(())
    }

    #[inline(never)]
    fn deliver(&self, memo: &mut Memo, latest: &Latest, news: &News, to: UserSlice) -> Result {
        let none = records::Image {
            fd: -1,
            ..Record::blank()
        };
        let flag = |is_set: bool, flag: u32| u32::from(is_set) * flag;
        let mut frame = records::Frame {
            sequence: latest.sequence,
            vblank_ns: latest.vblank_ns.unsigned_abs(),
            flags: news.flags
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
        match latest.scanout.as_ref().filter(|_| latest.is_connected) {
            Some(scanout) => {
                self.add_picture(memo, scanout, news, &mut frame, &mut files)?;
                self.add_cursor(scanout, &mut frame, &mut files)?;
            }
            None => memo.canvas = None,
        }
        send(&frame, to)?;
        files.install();
        memo.fourcc = frame.picture.format;
        Ok(())
    }

    fn take(&self, to: UserSlice) -> Result {
        let mut memo = self.memo.lock();
        let (latest, news) = self.mailbox.take()?;
        (memo.damage, memo.composed) = (Damage::NONE, None);
        self.deliver(&mut memo, &latest, &news, to)
            .inspect_err(|_| self.mailbox.repeat(&news))?;
        if memo.composed == Some(Fate::Returned) {
            self.repeat_damage(&mut memo);
        }
        Ok(())
    }

    fn done(&self, to: UserSlice) -> Result {
        let mut memo = self.memo.lock();
        let fate = memo.composed.unwrap_or_else(|| self.mailbox.fate());
        if fate == Fate::Returned {
            self.repeat_damage(&mut memo);
        }
        let flags = u32::from(fate != Fate::Intact) * records::DONE_REUSED;
        send(&records::Done { flags, pad: 0 }, to)
    }

    /// Adds the damage of the last frame to the next one.
    fn repeat_damage(&self, memo: &mut Memo) {
        let damage = core::mem::take(&mut memo.damage);
        self.mailbox.repeat(&News {
            flags: records::FRAME_NEW_CURSOR,
            damage,
            backdrop: damage,
        });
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
