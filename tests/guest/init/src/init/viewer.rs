// SPDX-License-Identifier: GPL-2.0

//! A program that watches a monitor through a stream, and copies only what is damaged.

use rustix::event::{poll, PollFd, PollFlags, Timespec};
use rustix::ioctl::{ioctl, opcode, Opcode, Updater};
use rustix::mm::{mmap, munmap, MapFlags, ProtFlags};
use std::io;
use std::os::fd::{AsFd, FromRawFd, OwnedFd};
use std::time::{Duration, Instant};
use vidpn_guest_init::picture::Rect;
use vidpn_guest_init::records::{self, Done, Image, Record};
use vidpn_guest_init::view::{Cursor, Frame, View};

const fn number(offset: u32) -> u8 {
    (drm_ffi::DRM_COMMAND_BASE + offset) as u8
}

const STREAM: Opcode = opcode::read_write::<records::Stream>(b'd', number(records::STREAM));
const FRAME: Opcode = opcode::read::<records::Frame>(b'd', number(records::FRAME));
const DONE: Opcode = opcode::read::<Done>(b'd', number(records::DONE));

#[allow(unsafe_code)]
fn call<const OPCODE: Opcode, T: Record>(file: impl AsFd, mut argument: T) -> io::Result<T> {
    // SAFETY: Each opcode has the size of its record, which holds no pointer.
    unsafe { ioctl(file, Updater::<OPCODE, T>::new(&mut argument)) }?;
    Ok(argument)
}

#[allow(unsafe_code)]
fn adopt(fd: i32) -> Option<OwnedFd> {
    // SAFETY: The driver has just opened it for this process.
    (fd >= 0).then(|| unsafe { OwnedFd::from_raw_fd(fd) })
}

fn is_readable(file: impl AsFd, timeout: Duration) -> io::Result<bool> {
    let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
    Ok(poll(&mut [PollFd::new(&file, PollFlags::IN)], Some(&timeout))? > 0)
}

/// Calls `f` with the words of a dma-buf.
#[allow(unsafe_code)]
fn with_words<R>(image: &Image, file: &OwnedFd, f: impl FnOnce(&[u32]) -> R) -> io::Result<R> {
    let len = image.size as usize;
    // SAFETY: The mapping is new, and outlasts the slice. A client that draws meanwhile changes
    // only what a test then finds.
    unsafe {
        let start = mmap(
            std::ptr::null_mut(),
            len,
            ProtFlags::READ,
            MapFlags::SHARED,
            file,
            0,
        )?;
        let result = f(std::slice::from_raw_parts(start.cast(), len / 4));
        munmap(start, len)?;
        Ok(result)
    }
}

/// Copies `areas` of an image of four bytes a pixel into `picture`.
fn copy(image: &Image, file: &OwnedFd, areas: &[Rect], picture: &mut Vec<u32>) -> io::Result<()> {
    let [width, offset, pitch] =
        [image.width, image.offsets[0] / 4, image.pitches[0] / 4].map(|n| n as usize);
    picture.resize(width * image.height as usize, 0);
    with_words(image, file, |words| {
        for [left, top, right, bottom] in areas
            .iter()
            .map(|area| area.edges().map(|edge| edge as usize))
        {
            for y in top..bottom {
                picture[y * width..][left..right]
                    .copy_from_slice(&words[offset + y * pitch..][left..right]);
            }
        }
    })
}

pub struct Viewer {
    stream: OwnedFd,
    /// The picture of the last frame, with its damage.
    held: Option<(Image, OwnedFd, Vec<Rect>)>,
    picture: Vec<u32>,
}

impl Viewer {
    /// Opens a stream on a card that is open already.
    pub fn on(card: impl AsFd, connector_id: u32, flags: u32, format: u32) -> io::Result<Self> {
        let request = records::Stream {
            version: records::VERSION,
            flags,
            connector_id,
            format,
            ..Record::blank()
        };
        let stream =
            adopt(call::<STREAM, _>(card, request)?.fd).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(Self {
            stream,
            held: None,
            picture: Vec::new(),
        })
    }

    fn take(&mut self, timeout: Duration) -> io::Result<Option<Frame>> {
        if !is_readable(&self.stream, timeout)? {
            return Ok(None);
        }
        let start = Instant::now();
        self.held = None;
        let frame = call::<FRAME, records::Frame>(&self.stream, Record::blank())?;
        let (image, file) = (frame.picture, adopt(frame.picture.fd));
        let is_ready = adopt(frame.fence_fd)
            .map(|fence| is_readable(fence, Duration::ZERO))
            .transpose()?;
        let cost = start.elapsed();
        if is_ready != file.as_ref().map(|_| true) {
            return Err(io::Error::other("the fence does not go with the picture"));
        }

        let area =
            |&[x1, y1, x2, y2]: &[i32; 4]| Rect::new(x1, y1, (x2.abs_diff(x1), y2.abs_diff(y1)));
        let damage = Vec::from_iter(
            frame
                .damage
                .iter()
                .take(frame.damage_count as usize)
                .map(area),
        );
        let cursor = |file| -> io::Result<Cursor> {
            let (size, [x, y], mut pixels) = (
                (frame.cursor.width, frame.cursor.height),
                frame.cursor_position,
                Vec::new(),
            );
            copy(&frame.cursor, &file, &[size.into()], &mut pixels)?;
            Ok(Cursor {
                place: Rect::new(x, y, size),
                hotspot: frame.cursor_hotspot,
                pixels,
            })
        };
        self.held = file.map(|file| (image, file, damage.clone()));
        Ok(Some(Frame {
            sequence: frame.sequence,
            time: Duration::from_nanos(frame.vblank_ns),
            flags: frame.flags,
            buffer: is_ready.map(|_| image.id),
            size: (image.width, image.height),
            fourcc: image.format,
            damage,
            colorspace: frame.colorspace,
            hdr: frame.hdr,
            cursor: adopt(frame.cursor.fd).map(cursor).transpose()?,
            cost,
        }))
    }

    fn read(&mut self) -> io::Result<bool> {
        if let Some((image, file, damage)) = &self.held {
            copy(image, file, damage, &mut self.picture)?;
        }
        Ok(call::<DONE, Done>(&self.stream, Record::blank())?.flags & records::DONE_REUSED != 0)
    }

    fn time_copy(&self) -> io::Result<Duration> {
        let (image, file, _) = self.held.as_ref().ok_or(io::ErrorKind::NotFound)?;
        with_words(image, file, |words| {
            // The first copy has the pages of both sides faulted in.
            let mut copy = words.to_vec();
            let start = Instant::now();
            std::hint::black_box(&mut copy).copy_from_slice(words);
            start.elapsed()
        })
    }

    pub fn perform(&mut self, step: View) -> io::Result<serde_json::Value> {
        Ok(match step {
            View::Take(timeout) => serde_json::to_value(self.take(timeout)?),
            View::Read => serde_json::to_value(self.read()?),
            View::Picture => serde_json::to_value(&self.picture),
            View::TimeCopy => serde_json::to_value(self.time_copy()?),
            View::Follow(count) => {
                let frames =
                    (0..count).map_while(|_| self.take(Duration::from_secs(2)).transpose());
                serde_json::to_value(frames.collect::<io::Result<Vec<_>>>()?)
            }
        }?)
    }
}
