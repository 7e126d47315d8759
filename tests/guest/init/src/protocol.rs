// SPDX-License-Identifier: GPL-2.0

//! Requests and replies, one line of JSON each.

use crate::card::Mode;
use crate::picture::{Buffer, Pattern, Rect};
use crate::stress::Plan;
use crate::view::View;
use serde::{Deserialize, Serialize};
use std::time::Duration;

/// The reply to every request. The guest also sends `Ok(null)` when it opens the channel.
pub type Reply = Result<serde_json::Value, Failure>;

#[derive(Debug, Serialize, Deserialize)]
pub struct Failure {
    pub errno: Option<i32>,
    pub message: String,
}

/// What the host asks for; each comment names the reply's type.
#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// [`Output`].
    Run(String),
    /// `Vec<u8>`.
    Read(String),
    Write(String, Vec<u8>),
    /// The names in a directory, sorted: `Vec<String>`.
    List(String),
    Load {
        module: String,
        parameters: String,
    },
    Unload(String),
    /// Enters a state of `/sys/power/state`. In place of a reply comes the greeting on a new
    /// channel.
    Sleep(String),
    /// There is no reply.
    PowerOff,
    /// The slab allocations since boot, a `u64`.
    Allocations,
    /// Makes the request's `nth` allocation fail: its [`Reply`], and whether it made so many.
    Failing {
        nth: u32,
        request: Box<Request>,
    },
    /// Opens a card for one process a plan, and waits for them or kills them after a while:
    /// `Vec<Tally>`, of those that were not killed.
    Stress {
        minor: u32,
        plans: Vec<Plan>,
        kill_after: Option<Duration>,
    },
    /// DRM's uevents since the last call, waiting this long for the first: `Vec<String>`.
    Uevents(Duration),
    /// The client's number, a `usize`.
    Open {
        minor: u32,
        capabilities: Vec<u64>,
    },
    /// Leases objects to a new atomic client: its number and DRM's id for it, a `(usize, u32)`.
    Lease {
        client: usize,
        objects: Vec<u32>,
    },
    /// Opens a stream of a connector's frames: the viewer's number, a `usize`.
    Watch {
        minor: u32,
        connector: u32,
        flags: u32,
        fourcc: u32,
        /// The user and the group that open it, unless root does.
        user: Option<(u32, u32)>,
    },
    /// See [`View`].
    View(usize, View),
    /// Closes a client or a viewer.
    Close(usize),
    /// [`crate::card::Card`].
    Describe {
        client: usize,
        probe: bool,
    },
    /// The bytes of a blob property's value.
    Blob {
        client: usize,
        id: u32,
    },
    /// The framebuffer's id, a `u32`.
    AddFramebuffer {
        client: usize,
        buffer: Buffer,
    },
    /// `Vec<Event>`.
    Do {
        client: usize,
        operation: Operation,
    },
    /// The modes that the query ioctl finds for these paths: `Vec<(u32, Mode)>`.
    Query {
        client: usize,
        paths: Vec<Path>,
        /// The CRTC of each path, or none to leave that to the driver.
        crtcs: Vec<u32>,
    },
    /// Cycles through the operations, up to `count` in all, and times their calls: [`Timing`].
    Time {
        client: usize,
        operations: Vec<Operation>,
        count: usize,
    },
    /// Cycles through the operations on a thread of its own, up to `count` in all. The reply, the
    /// thread's number, comes once the first round is over.
    Repeat {
        client: usize,
        operations: Vec<Operation>,
        count: usize,
    },
    /// `Vec<Event>`, or the error that ended the loop.
    Join {
        thread: usize,
        stop: bool,
    },
}

/// One call of a KMS client. Objects go by their ids, and a framebuffer of 0 is none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Operation {
    /// Waits for `events` completion events after the ioctl.
    Atomic {
        settings: Vec<Setting>,
        flags: u32,
        events: usize,
    },
    Draw {
        framebuffer: u32,
        pattern: Pattern,
        area: Rect,
    },
    /// Maps a framebuffer's buffer, fills it with grey, and keeps it mapped until the client closes.
    KeepMapped(u32),
    RemoveFramebuffer(u32),
    /// Flips as GNOME and KDE do, to a new framebuffer around the buffer of `framebuffer`. `settings`
    /// lack only the `FB_ID` of `plane`. Waits for the event, and then removes the last such one.
    FlipAnew {
        settings: Vec<Setting>,
        plane: u32,
        framebuffer: u32,
    },
    SetCrtc {
        crtc: u32,
        framebuffer: u32,
        x: u32,
        y: u32,
        connectors: Vec<u32>,
        mode: Option<Mode>,
    },
    SetPlane {
        plane: u32,
        crtc: u32,
        framebuffer: u32,
        source: Rect,
        destination: Rect,
    },
    SetProperty(Setting),
    SetGamma {
        crtc: u32,
        ramps: [Vec<u16>; 3],
    },
    SetCursor {
        crtc: u32,
        framebuffer: u32,
        hotspot: (i32, i32),
    },
    MoveCursor {
        crtc: u32,
        x: i32,
        y: i32,
    },
    /// Waits for the flip's event.
    PageFlip {
        crtc: u32,
        framebuffer: u32,
    },
    Dirty {
        framebuffer: u32,
        areas: Vec<Rect>,
    },
    WaitVblank {
        crtc_index: u32,
        count: u32,
    },
    /// Does nothing for this long, and gives an event with the time at the end.
    Pause(Duration),
    SetMaster(bool),
    RevokeLease(u32),
    /// Has a connector's modes listed anew.
    Probe(u32),
    Query(Vec<Path>),
    /// Opens a stream of a connector, and closes it again.
    Glance(u32),
}

/// A connector, and the mode that is pinned on it.
pub type Path = (u32, Option<Mode>);

/// The time that calls took, without the waits for their events.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Timing {
    pub median: Duration,
    pub total: Duration,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setting {
    pub object: u32,
    pub property: String,
    pub value: Value,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Value {
    Number(i64),
    /// An enumerator's name, or the names of bits joined by `|`.
    Name(String),
    Blob(Vec<u8>),
    Mode(Mode),
}

/// A completed flip or a vblank.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Event {
    /// The CRTC's id, or 0 after [`Operation::WaitVblank`].
    pub crtc: u32,
    pub sequence: u32,
    pub time: Duration,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Output {
    /// `None` if a signal ended the command.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<u32> for Value {
    fn from(number: u32) -> Self {
        Self::Number(number.into())
    }
}

impl From<i32> for Value {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

impl From<&str> for Value {
    fn from(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl From<Vec<u8>> for Value {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Blob(bytes)
    }
}
