// SPDX-License-Identifier: GPL-2.0

//! Takes a monitor's frames from the driver, and keeps a copy of the whole picture.

use crate::adapter::opcode;
use anyhow::{bail, ensure, Context, Result};
use rustix::{
    event::{poll, PollFd, PollFlags, Timespec},
    io::{retry_on_intr, Errno},
    ioctl::{self, ioctl, Opcode, Updater},
    mm::{mmap, munmap, MapFlags, ProtFlags},
};
use std::{
    collections::VecDeque,
    fs::File,
    os::fd::{AsFd, FromRawFd, OwnedFd},
    ptr,
    time::Duration,
};
use vidpn_model::{
    network::{Format, Size},
    query::records::{self, Done, Frame, Image, Record},
};

/// How many of a client's buffers stay mapped. Compositors go through up to four.
const MAPPINGS: usize = 5;

const PIXEL_LEN: usize = 4;

/// Makes an ioctl whose argument has no pointer in it.
#[allow(unsafe_code)]
fn call<const OPCODE: Opcode, T: Record>(file: impl AsFd, argument: &mut T) -> Result<(), Errno> {
    // SAFETY: Each opcode in this module has the size of its `T`, and any bytes make a record.
    retry_on_intr(|| unsafe { ioctl(&file, Updater::<OPCODE, T>::new(argument)) })
}

/// Takes over a descriptor that an ioctl has just returned, unless it is -1.
#[allow(unsafe_code)]
fn adopt(fd: i32) -> Option<OwnedFd> {
    // SAFETY: The driver has opened it for this process, and this is the only call for it.
    (fd >= 0).then(|| unsafe { OwnedFd::from_raw_fd(fd) })
}

/// Waits until `file` is readable, and returns whether it is.
fn wait(file: impl AsFd, timeout: Option<Duration>) -> Result<bool> {
    let timeout = timeout.map(Timespec::try_from).transpose()?;
    Ok(retry_on_intr(|| poll(&mut [PollFd::new(&file, PollFlags::IN)], timeout.as_ref()))? > 0)
}

/// A whole dma-buf, mapped for reading.
struct Mapping {
    id: u64,
    file: OwnedFd,
    start: *const u8,
    len: usize,
}

#[allow(unsafe_code)]
impl Mapping {
    fn new(image: &Image, file: OwnedFd) -> Result<Self> {
        let len = image.size.try_into()?;
        // SAFETY: The kernel chooses the address, so nothing is replaced.
        let start = unsafe {
            mmap(
                ptr::null_mut(),
                len,
                ProtFlags::READ,
                MapFlags::SHARED,
                &file,
                0,
            )
        };
        Ok(Self {
            id: image.id,
            file,
            start: start.context("cannot map the frame")?.cast(),
            len,
        })
    }

    /// Tells the buffer's exporter that the processor starts or ends reading it.
    fn sync(&self, is_end: bool) -> Result<()> {
        const SYNC: Opcode = ioctl::opcode::write::<u64>(b'b', 0);
        let (read, end) = (1, u64::from(is_end) << 2);
        Ok(call::<SYNC, u64>(&self.file, &mut (read | end))?)
    }

    fn read(&self, offset: usize, out: &mut [u8]) -> Result<()> {
        ensure!(
            offset + out.len() <= self.len,
            "the frame is larger than its buffer"
        );
        // SAFETY: The range is mapped. Its client may be writing, so it is copied and not borrowed.
        unsafe { ptr::copy_nonoverlapping(self.start.add(offset), out.as_mut_ptr(), out.len()) };
        Ok(())
    }
}

#[allow(unsafe_code)]
impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: This is the range that `new` mapped, and nothing borrows it.
        let _ = unsafe { munmap(self.start.cast_mut().cast(), self.len) };
    }
}

/// Pixels of four bytes each, with no gap between rows.
pub struct Picture {
    pub size: Size,
    pub format: Format,
    pub bytes: Vec<u8>,
}

impl Picture {
    pub fn black(size: Size, format: Format) -> Self {
        Self {
            size,
            format,
            bytes: vec![0; size.area() as usize * PIXEL_LEN],
        }
    }

    pub fn stride(&self) -> usize {
        self.size.width as usize * PIXEL_LEN
    }

    /// Returns the red, green and blue of each pixel, with as many bits as the format has.
    pub fn levels(&self) -> impl Iterator<Item = [u16; 3]> + '_ {
        let bits = if self.format.is_deep() { 10 } else { 8 };
        self.bytes.chunks_exact(PIXEL_LEN).map(move |pixel| {
            let word = u32::from_le_bytes([pixel[0], pixel[1], pixel[2], pixel[3]]);
            [2 * bits, bits, 0].map(|shift| ((word >> shift) & ((1 << bits) - 1)) as u16)
        })
    }
}

/// What a wait for a frame has ended with.
pub enum Event {
    /// The picture is that of this frame. It is black if the frame has none.
    Frame(Box<Frame>),
    /// Nothing has changed.
    Quiet,
    /// The adapter has gone.
    End,
}

/// A stream with the cursor drawn in.
pub struct Frames {
    stream: OwnedFd,
    mappings: VecDeque<Mapping>,
    pub picture: Picture,
}

impl Frames {
    pub fn open(card: &File, connector_id: u32, format: Format) -> Result<Self> {
        let mut request = records::Stream {
            version: records::VERSION,
            flags: records::STREAM_DRAW_CURSOR,
            connector_id,
            format: format.fourcc(),
            ..Record::blank()
        };
        match call::<{ opcode::<records::Stream>(records::STREAM) }, _>(card, &mut request) {
            Ok(()) => {}
            Err(Errno::ACCESS) => {
                bail!("permission denied: only root can see it; see vidpnctl allow")
            }
            Err(Errno::BUSY) => bail!("it has too many streams already"),
            Err(Errno::INVAL) => bail!("the loaded driver is too old for that"),
            Err(errno) => bail!(errno),
        }
        Ok(Self {
            stream: adopt(request.fd).context("the driver gave no stream")?,
            mappings: VecDeque::new(),
            picture: Picture::black(Size::new(0, 0), format),
        })
    }

    /// Waits for the next frame, and brings the picture up to date.
    pub fn next(&mut self, timeout: Option<Duration>) -> Result<Event> {
        /// A client that is faster than a copy spoils every frame, so one is taken in the end.
        const TRIES: usize = 3;

        let mut event = Event::Quiet;
        for timeout in [timeout]
            .into_iter()
            .chain([Some(Duration::ZERO); TRIES - 1])
        {
            if !wait(&self.stream, timeout)? {
                break;
            }
            let mut frame = Frame::blank();
            match call::<{ opcode::<Frame>(records::FRAME) }, _>(&self.stream, &mut frame) {
                Err(Errno::NODEV) => return Ok(Event::End),
                result => result.context("cannot take a frame")?,
            }
            self.copy(&frame)?;
            event = Event::Frame(Box::new(frame));
            let mut done = Done::blank();
            call::<{ opcode::<Done>(records::DONE) }, _>(&self.stream, &mut done)?;
            if done.flags & records::DONE_REUSED == 0 {
                break;
            }
        }
        Ok(event)
    }

    /// Copies what is new in `frame`, and closes its files.
    fn copy(&mut self, frame: &Frame) -> Result<()> {
        let image = &frame.picture;
        let (Some(file), Some(fence)) = (adopt(image.fd), adopt(frame.fence_fd)) else {
            self.picture.bytes.fill(0);
            return Ok(());
        };
        let size = Size::new(image.width, image.height);
        if size != self.picture.size {
            self.picture = Picture::black(size, self.picture.format);
            self.mappings.clear();
        }
        let known = self
            .mappings
            .iter()
            .position(|mapping| mapping.id == image.id);
        let mapping = match known.and_then(|index| self.mappings.remove(index)) {
            Some(mapping) => mapping,
            None => Mapping::new(image, file)?,
        };

        wait(fence, None)?;
        mapping.sync(false)?;
        let (stride, pitch) = (self.picture.stride(), image.pitches[0] as usize);
        for edges in frame.damage.iter().take(frame.damage_count as usize) {
            let [left, top, right, bottom] = edges.map(|edge| edge as usize);
            let (start, len) = (left * PIXEL_LEN, (right - left) * PIXEL_LEN);
            for y in top..bottom {
                let row = &mut self.picture.bytes[y * stride + start..][..len];
                mapping.read(image.offsets[0] as usize + y * pitch + start, row)?;
            }
        }
        mapping.sync(true)?;
        self.mappings.push_front(mapping);
        self.mappings.truncate(MAPPINGS);
        Ok(())
    }
}
