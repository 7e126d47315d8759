// SPDX-License-Identifier: GPL-2.0

//! The ioctls that open a stream and take its frames.

use crate::backend::request::opcode;
use anyhow::{bail, Context, Result};
use rustix::{
    event::{poll, PollFd, PollFlags, Timespec},
    io::{retry_on_intr, Errno},
    ioctl::{ioctl, Opcode, Updater},
};
use std::{
    fs::File,
    os::fd::{AsFd, FromRawFd, OwnedFd},
    time::Duration,
};
use vidpn_model::query::records::{self, Done, Frame, Record};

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
pub fn wait(file: impl AsFd, timeout: Option<Duration>) -> Result<bool> {
    let timeout = timeout.map(Timespec::try_from).transpose()?;
    Ok(retry_on_intr(|| poll(&mut [PollFd::new(&file, PollFlags::IN)], timeout.as_ref()))? > 0)
}

/// Opens a stream. A `fourcc` of zero takes any format.
pub fn open(card: &File, connector_id: u32, flags: u32, fourcc: u32) -> Result<OwnedFd> {
    let mut request = records::Stream {
        version: records::VERSION,
        flags,
        connector_id,
        format: fourcc,
        ..Record::blank()
    };
    match call::<{ opcode::<records::Stream>(records::STREAM) }, _>(card, &mut request) {
        Ok(()) => adopt(request.fd).context("the driver gave no stream"),
        Err(Errno::ACCESS) => bail!("permission denied: only root can see it; see vidpnctl allow"),
        Err(Errno::BUSY) => bail!("you have 16 streams of it already, which is the limit"),
        Err(errno) => bail!(errno),
    }
}

/// A frame, with the files that it names.
pub struct Taken {
    pub frame: Frame,
    pub fence: Option<OwnedFd>,
    pub picture: Option<OwnedFd>,
    pub cursor: Option<OwnedFd>,
}

pub fn take(stream: &OwnedFd) -> Result<Taken, Errno> {
    let mut frame = Frame::blank();
    call::<{ opcode::<Frame>(records::FRAME) }, _>(stream, &mut frame)?;
    Ok(Taken {
        fence: adopt(frame.fence_fd),
        picture: adopt(frame.picture.fd),
        cursor: adopt(frame.cursor.fd),
        frame,
    })
}

/// Returns whether the desktop has left the last frame's buffers alone until now.
pub fn is_intact(stream: &OwnedFd) -> Result<bool, Errno> {
    let mut done = Done::blank();
    call::<{ opcode::<Done>(records::DONE) }, _>(stream, &mut done)?;
    Ok(done.flags & records::DONE_REUSED == 0)
}
