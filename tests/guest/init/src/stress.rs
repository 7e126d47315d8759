// SPDX-License-Identifier: GPL-2.0

//! What the processes of a random test are to do, and what they have done.

use crate::card::Mode;
use serde::{Deserialize, Serialize};

/// The work of one process. Its choices follow from the seed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Plan {
    pub seed: u64,
    pub count: u64,
    pub role: Role,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Role {
    /// Commits on heads that share neither an object nor a limit with another process's.
    Commit { heads: Vec<Head>, modes: Vec<Mode> },
    /// Asks about these connectors.
    Query {
        connectors: Vec<u32>,
        modes: Vec<Mode>,
    },
    /// Changes the monitors of these directories in configfs.
    Plug { targets: Vec<String> },
    /// Degrades and restores the links of these directories.
    Train { links: Vec<String> },
    /// Opens streams of these connectors, and takes a few frames from each.
    Watch { minor: u32, connectors: Vec<u32> },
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
