// SPDX-License-Identifier: GPL-2.0

//! What the processes of a random test are to do, and what they have done.

use crate::card::Mode;
use serde::{Deserialize, Serialize};

/// The count of a plan that goes on for as long as the first one does.
pub const MEANWHILE: u64 = 0;

/// The user and the group of a program that is not root's.
pub const MEMBER: (u32, u32) = (65534, 29);

/// The work of one process. Its choices follow from the seed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    pub seed: u64,
    /// Its number of steps, or [`MEANWHILE`].
    pub count: u64,
    pub role: Role,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Role {
    /// Commits on heads that share neither an object nor a limit with another process's.
    Commit { heads: Vec<Head>, modes: Vec<Mode> },
    /// Asks about the card's connectors.
    Query { modes: Vec<Mode> },
    /// Changes the monitors of these directories in configfs. They get lists of modes, or `edids`.
    Plug {
        targets: Vec<String>,
        edids: Vec<Vec<u8>>,
    },
    /// Reads the captures of these directories as [`MEMBER`].
    Capture { targets: Vec<String> },
    /// Gives the adapter of this directory to the group of [`MEMBER`], and takes it back.
    Allow { adapter: String },
    /// Has the next commits on the adapter of this directory fail with `EIO`, or not.
    Fail { adapter: String },
    /// Shows new buffers, the card's own or imported ones, in commits that may be made to fail.
    Flip {
        heads: Vec<Head>,
        mode: Mode,
        exporter: u32,
    },
    /// Degrades and restores the links of these directories.
    Train { links: Vec<String> },
    /// Undocks the link of this directory, and docks it again.
    Dock { link: String },
    /// Lights whatever connector this one of two targets has, itself or through a lease, and flips
    /// on it. Only one process may do that with no lease, since it reads the card's events.
    Follow {
        target: usize,
        head: Head,
        mode: Mode,
        leases: bool,
    },
    /// Opens streams of the card's connectors as `user` or as root, and takes a few frames from each.
    Watch {
        minor: u32,
        user: Option<(u32, u32)>,
    },
    /// Opens the card, and if it becomes the master lights a head, itself or through a lease.
    Visit {
        minor: u32,
        heads: Vec<Head>,
        modes: Vec<Mode>,
    },
}

/// The ids of a head's objects.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Head {
    pub connector: u32,
    pub crtc: u32,
    /// The primary plane, and then others.
    pub planes: Vec<u32>,
}

/// How many steps went one way and the other: commits that were accepted, say, and refused.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub yes: u64,
    pub no: u64,
}
