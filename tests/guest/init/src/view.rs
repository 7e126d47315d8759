// SPDX-License-Identifier: GPL-2.0

//! What a program that watches a monitor does, and what it finds.

use crate::picture::{Rect, Size};
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// One step of such a program; each comment names the reply's type.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum View {
    /// Waits up to this long for a frame, and takes it unread: `Option<Frame>`.
    Take(Duration),
    /// Copies the damage of that frame into the program's own picture, and says that it is done:
    /// whether the buffer was reused, a `bool`.
    Read,
    /// That picture, if it has four bytes a pixel: `Vec<u32>`.
    Picture,
    /// Takes so many frames as they come, and reads none: `Vec<Frame>`.
    Follow(usize),
    /// Copies all of the frame's buffer: the time that takes, a `Duration`.
    TimeCopy,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Frame {
    pub sequence: u64,
    pub time: Duration,
    pub flags: u32,
    /// The id of its buffer, unless it has no picture.
    pub buffer: Option<u64>,
    pub size: Size,
    pub fourcc: u32,
    pub damage: Vec<Rect>,
    pub colorspace: u32,
    pub hdr: [u8; 32],
    pub cursor: Option<Cursor>,
    /// The time in its ioctl and in closing its files.
    pub cost: Duration,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    pub place: Rect,
    pub hotspot: [i32; 2],
    pub pixels: Vec<u32>,
}
