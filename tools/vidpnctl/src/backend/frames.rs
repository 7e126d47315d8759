// SPDX-License-Identifier: GPL-2.0

//! Takes a monitor's frames from the driver.
//!
//! Each is the driver's own copy, for which the desktop's next flip has waited. So it is whole, and
//! stays as it is until the next one is taken, however slowly it is written out.

use super::{copy_error, request::opcode};
use crate::output::picture::Picture;
use anyhow::{bail, Context, Result};
use rustix::{
    event::{poll, PollFd, PollFlags, Timespec},
    io::{retry_on_intr, Errno},
    ioctl::{ioctl, Opcode, Updater},
    mm::{mmap, munmap, MapFlags, ProtFlags},
};
use std::{
    fs::File,
    os::fd::{AsFd, FromRawFd, OwnedFd},
    ptr, slice,
    time::Duration,
};
use vidpn_model::{
    network::{Format, Size, MAX_SIZE},
    query::records::{self, Frame, Image, Record},
};

/// A row of the widest picture, which is all that a screen with no signal shows.
static BLACK_ROW: [u8; 4 * MAX_SIZE.width as usize] = [0; 4 * MAX_SIZE.width as usize];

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

/// A stream's own buffer, mapped for reading.
struct Mapping {
    image: Image,
    start: *const u8,
    len: usize,
}

#[allow(unsafe_code)]
impl Mapping {
    fn new(image: Image, file: OwnedFd) -> Result<Self> {
        let len = image.size.try_into()?;
        // SAFETY: The kernel chooses the address, so nothing is replaced.
        let start = unsafe {
            mmap(
                ptr::null_mut(),
                len,
                ProtFlags::READ,
                MapFlags::SHARED,
                file,
                0,
            )
        };
        Ok(Self {
            image,
            start: start.context("cannot map the frame")?.cast(),
            len,
        })
    }

    fn bytes(&self) -> &[u8] {
        // SAFETY: The range is mapped. The driver writes to it only in `Frames::next`, which ends
        // this borrow.
        unsafe { slice::from_raw_parts(self.start, self.len) }
    }
}

#[allow(unsafe_code)]
impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: This is the range that `new` mapped, and nothing borrows it.
        let _ = unsafe { munmap(self.start.cast_mut().cast(), self.len) };
    }
}

/// The result of waiting for a frame.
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
    format: Format,
    /// The size of the last picture.
    size: Size,
    /// The pixels of the last frame, if it has any.
    mapping: Option<Mapping>,
}

impl Frames {
    pub fn open(card: &File, connector_id: u32, format: Format) -> Result<Self> {
        let mut request = records::Stream {
            version: records::VERSION,
            flags: records::STREAM_DRAW_CURSOR | records::STREAM_COPY,
            connector_id,
            format: format.fourcc(),
            ..Record::blank()
        };
        match call::<{ opcode::<records::Stream>(records::STREAM) }, _>(card, &mut request) {
            Ok(()) => {}
            Err(Errno::ACCESS) => {
                bail!("permission denied: only root can see it; see vidpnctl allow")
            }
            Err(Errno::BUSY) => bail!("you have 16 streams of it already, which is the limit"),
            Err(errno) => bail!(errno),
        }
        Ok(Self {
            stream: adopt(request.fd).context("the driver gave no stream")?,
            format,
            size: Size::new(0, 0),
            mapping: None,
        })
    }

    /// Returns the picture of the last frame.
    pub fn picture(&self) -> Picture<'_> {
        let (pitch, bytes) = match &self.mapping {
            Some(mapping) => (mapping.image.pitches[0] as usize, mapping.bytes()),
            None => (0, &BLACK_ROW[..]),
        };
        Picture {
            size: self.size,
            format: self.format,
            pitch,
            bytes,
        }
    }

    fn take(&self) -> Result<Frame, Errno> {
        let mut frame = Frame::blank();
        call::<{ opcode::<Frame>(records::FRAME) }, _>(&self.stream, &mut frame)?;
        Ok(frame)
    }

    /// Waits for the next frame, and takes it.
    pub fn next(&mut self, timeout: Option<Duration>) -> Result<Event> {
        if !wait(&self.stream, timeout)? {
            return Ok(Event::Quiet);
        }
        let mut taken = self.take();
        // The buffer of the last mode counts for as long as it is mapped.
        if matches!(taken, Err(Errno::DQUOT | Errno::NOMEM)) && self.mapping.take().is_some() {
            taken = self.take();
        }
        let frame = match taken {
            Err(Errno::NODEV) => return Ok(Event::End),
            result => result.map_err(copy_error::of_copy)?,
        };
        // The processor has made the copy, so its fence is signalled.
        drop(adopt(frame.fence_fd));

        let image = frame.picture;
        let known = self.mapping.take().filter(|old| old.image.id == image.id);
        if let Some(file) = adopt(image.fd) {
            self.size = Size::new(image.width, image.height);
            self.mapping = Some(known.map_or_else(|| Mapping::new(image, file), Ok)?);
        }
        Ok(Event::Frame(Box::new(frame)))
    }
}
