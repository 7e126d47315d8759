// SPDX-License-Identifier: GPL-2.0

//! Takes a monitor's frames from the driver.
//!
//! Each is the driver's own copy, for which the desktop's next flip has waited. Where the driver
//! can make none, it is a copy of ours that the desktop has not drawn into meanwhile. So it is whole,
//! and stays as it is until the next one is taken, however slowly it is written out.

mod calls;
mod compose;
mod mapping;

use super::{adapter::Adapter, card, copy_error};
use crate::output::picture::{Picture, PIXEL_LEN};
use anyhow::{Context, Result};
use calls::Taken;
use mapping::Mapping;
use rustix::io::Errno;
use std::{os::fd::OwnedFd, time::Duration};
use vidpn_model::{
    network::{Format, Size, MAX_SIZE},
    query::records::{Frame, STREAM_COPY, STREAM_DRAW_CURSOR},
};

/// A row of the widest picture, which is all that a screen with no signal shows.
static BLACK_ROW: [u8; 4 * MAX_SIZE.width as usize] = [0; 4 * MAX_SIZE.width as usize];

/// The result of waiting for a frame.
pub enum Event {
    /// The picture is that of this frame. It is black if the frame has none.
    Frame(Box<Frame>),
    /// Nothing has changed.
    Quiet,
    /// The adapter has gone.
    End,
}

/// Where the pixels of the last frame are.
enum Pixels {
    Black,
    /// In the stream's own buffer.
    Copied(Mapping),
    Composed(Vec<u8>),
}

/// A stream with the cursor drawn in.
pub struct Frames {
    /// The card's name, such as `card1`.
    card: String,
    connector_id: u32,
    stream: OwnedFd,
    /// Whether `stream` gives the desktop's own buffers, and not the driver's copies.
    is_direct: bool,
    format: Format,
    /// The size of the last picture.
    size: Size,
    pixels: Pixels,
}

/// The card is closed again at once, so that a stream keeps no desktop from it.
fn open_stream(card: &str, connector_id: u32, flags: u32, fourcc: u32) -> Result<OwnedFd> {
    let card = card::open(&card::node(card)?)?.context("its adapter is gone")?;
    calls::open(&card, connector_id, flags, fourcc)
}

impl Frames {
    pub fn open(card: &str, connector: &str, format: Format) -> Result<Self> {
        let connector_id = Adapter::open(card)?.target(connector)?.id;
        let flags = STREAM_DRAW_CURSOR | STREAM_COPY;
        Ok(Self {
            stream: open_stream(card, connector_id, flags, format.fourcc())?,
            card: card.to_owned(),
            connector_id,
            is_direct: false,
            format,
            size: Size::new(0, 0),
            pixels: Pixels::Black,
        })
    }

    /// Returns the picture of the last frame.
    #[allow(unsafe_code)]
    pub fn picture(&self) -> Picture<'_> {
        let (pitch, bytes) = match &self.pixels {
            Pixels::Black => (0, &BLACK_ROW[..]),
            // SAFETY: The driver writes to its copy only in `next`, which ends this borrow.
            Pixels::Copied(copy) => (copy.image.pitches[0] as usize, unsafe { copy.bytes() }),
            Pixels::Composed(bytes) => (self.size.width as usize * PIXEL_LEN, &bytes[..]),
        };
        Picture {
            size: self.size,
            format: self.format,
            pitch,
            bytes,
        }
    }

    /// Waits for the next frame, and takes it.
    pub fn next(&mut self, timeout: Option<Duration>) -> Result<Event> {
        if !calls::wait(&self.stream, timeout)? {
            return Ok(Event::Quiet);
        }
        let mut taken = calls::take(&self.stream);
        if matches!(taken, Err(Errno::DQUOT | Errno::NOMEM)) {
            // The buffer of the last mode counts for as long as it is mapped.
            self.pixels = Pixels::Black;
            taken = calls::take(&self.stream);
        }
        if matches!(taken, Err(Errno::OPNOTSUPP)) && !self.is_direct {
            self.stream = open_stream(&self.card, self.connector_id, 0, 0)?;
            self.is_direct = true;
            taken = calls::take(&self.stream);
        }
        match taken {
            Err(Errno::NODEV) => Ok(Event::End),
            result => self.keep(result.map_err(copy_error::of_copy)?),
        }
    }

    /// Makes `taken` the last frame, unless the desktop draws into it while it is read.
    fn keep(&mut self, taken: Taken) -> Result<Event> {
        let frame = Box::new(taken.frame);
        let image = frame.picture;
        match (taken.picture.is_some(), self.is_direct) {
            (false, _) => {
                self.pixels = Pixels::Black;
                return Ok(Event::Frame(frame));
            }
            (true, true) => {
                let bytes = compose::picture(taken, self.format)?;
                if !calls::is_intact(&self.stream)? {
                    return Ok(Event::Quiet);
                }
                self.pixels = Pixels::Composed(bytes);
            }
            (true, false) => self.map_copy(taken)?,
        }
        self.size = Size::new(image.width, image.height);
        Ok(Event::Frame(frame))
    }

    /// Maps the driver's copy, unless it is the one of the last frame. The processor has made it,
    /// so its fence is signalled.
    fn map_copy(&mut self, taken: Taken) -> Result<()> {
        let image = taken.frame.picture;
        let is_mapped = matches!(&self.pixels, Pixels::Copied(old) if old.image.id == image.id);
        if let Some(file) = taken.picture.filter(|_| !is_mapped) {
            self.pixels = Pixels::Copied(Mapping::new(image, file)?);
        }
        Ok(())
    }
}
