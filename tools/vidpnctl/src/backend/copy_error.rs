// SPDX-License-Identifier: GPL-2.0

//! Why the driver has refused to copy a screen, for a capture or a stream.

use anyhow::{anyhow, Error};
use rustix::io::Errno;
use std::fmt::{self, Display, Formatter};
use vidpn_model::query::records::{ALL_USERS_LIMIT, USER_LIMIT};

/// Why a monitor has no picture now, though it may have one in a moment.
#[derive(Debug)]
pub enum NoPicture {
    Unplugged,
    Dark,
    Changing,
}

impl Display for NoPicture {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unplugged => "no monitor is plugged in",
            Self::Dark => "the monitor has no signal",
            Self::Changing => "its mode keeps changing",
        })
    }
}

impl std::error::Error for NoPicture {}

/// Returns the cause that `errno` stands for.
pub fn of_copy(errno: Errno) -> Error {
    match errno {
        Errno::NOTCONN => NoPicture::Unplugged.into(),
        Errno::NODATA => NoPicture::Dark.into(),
        Errno::NOMEM => anyhow!("there is too little free memory for a picture of its size"),
        Errno::DQUOT => anyhow!(
            "that would pass the limit of {} MiB that a user can hold in captures and streams, \
             or that of {} MiB for all users; close some, or choose a smaller mode",
            USER_LIMIT >> 20,
            ALL_USERS_LIMIT >> 20
        ),
        Errno::OPNOTSUPP => anyhow!(
            "the desktop draws into a GPU's buffers that the kernel cannot read, so only \
             root and the desktop's own user can see it, and only while it is one plane"
        ),
        Errno::ACCESS => anyhow!("permission denied: your group may no longer see it"),
        _ => errno.into(),
    }
}
