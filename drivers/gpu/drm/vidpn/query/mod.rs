// SPDX-License-Identifier: GPL-2.0

//! Answers the ioctls of `include/uapi/drm/vidpn_drm.h`.
//!
//! `vidpnctl --file` runs the same code on an adapter that exists only as a description.

mod answer;
mod describe;
mod monitors;
mod path;
mod reason;
pub mod records;
mod refused;
mod sets;
mod text;
mod timing;
mod transfer;

pub use self::{
    refused::{
        write_remedy,
        RefusedCommit, //
    },
    text::Text,
    transfer::UserMemory, //
};

use self::records::{
    Describe,
    Query,
    Refusals, //
};
use crate::{
    network::{
        self,
        prelude::*,
        ListKind,
        Member,
        Monitor,
        Names, //
    },
    solver::Solver, //
};

/// Why a request has no answer. Each value is its errno, which is the same on every architecture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// `EINVAL`: it is malformed.
    Invalid = 22,
    /// `ENOENT`: it has an id that is not one of the adapter's.
    NoObject = 2,
    /// `EFAULT`: it has a bad pointer.
    Fault = 14,
    /// `E2BIG`: the search ran out of budget.
    Budget = 7,
    /// `ENOMEM`.
    NoMemory = 12,
}

impl From<network::SetError> for Error {
    fn from(error: network::SetError) -> Self {
        match error {
            network::SetError::NoMemory => Self::NoMemory,
            _ => Self::Invalid,
        }
    }
}

impl From<AllocError> for Error {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

/// What the targets of a running card are doing, beyond what its network says.
#[derive(Clone, Copy, Default)]
pub struct PortStatus {
    /// Those that no master has probed since any monitor last changed.
    pub unread: Set<TargetId>,
    /// Those that are sent a picture.
    pub signalled: Set<TargetId>,
    /// Those whose picture is not of the committed head, because a commit is under way.
    pub changing: Set<TargetId>,
    /// Those that have no connector.
    pub undocked: Set<TargetId>,
}

/// The state of an adapter at one moment. An answer depends on nothing else.
pub struct Snapshot<'a> {
    /// What the adapter can do.
    pub capabilities: &'a Capabilities,
    /// The monitors that are connected.
    pub monitors: &'a [Monitor],
    /// The heads as last committed.
    pub committed: &'a Network,
    /// What the connectors list.
    pub list_kind: ListKind,
    /// What the targets are doing.
    pub status: PortStatus,
    /// The CRTCs' object ids, by source. One that the caller may not see is 0.
    pub crtc_ids: &'a [u32],
    /// The connectors' object ids, by target, with 0 in the same way.
    pub connector_ids: &'a [u32],
    /// The names of connectors and links.
    pub names: &'a dyn Names,
}

/// Fails unless a request is well formed in this respect.
fn require(condition: bool) -> Result<(), Error> {
    condition.then_some(()).ok_or(Error::Invalid)
}

fn check_version(version: u32) -> Result<(), Error> {
    require((1..=records::VERSION).contains(&version))
}

/// Returns the id of the source or target whose object id is `id`.
fn index_of<T: Member>(ids: &[u32], id: u32) -> Result<T, Error> {
    let index = ids.iter().position(|&other| other == id && id != 0);
    index
        .and_then(|index| T::from_bit(index as u8))
        .ok_or(Error::NoObject)
}

impl Snapshot<'_> {
    /// Answers `DRM_IOCTL_VIDPN_QUERY`.
    pub fn query(&self, args: &mut Query, memory: &dyn UserMemory) -> Result<(), Error> {
        answer::query(self, args, memory)
    }

    /// Answers `DRM_IOCTL_VIDPN_DESCRIBE`.
    pub fn describe(&self, args: &mut Describe, memory: &dyn UserMemory) -> Result<(), Error> {
        describe::describe(self, args, memory)
    }

    /// Answers `DRM_IOCTL_VIDPN_REFUSALS` from `log`, at the time `now_ns`.
    pub fn refusals(
        &self,
        args: &mut Refusals,
        memory: &dyn UserMemory,
        log: &[RefusedCommit],
        now_ns: u64,
    ) -> Result<(), Error> {
        reason::refusals(self, args, memory, log, now_ns)
    }
    /// Returns the targets that still have a committed head, but no monitor.
    fn unplugged(&self) -> Set<TargetId> {
        self.committed.lit_targets() - self.solver().connected()
    }

    /// Returns the solver for the adapter and its monitors.
    pub fn solver(&self) -> Solver<'_> {
        Solver::new(self.capabilities, self.monitors)
    }

    /// Returns the solver for a query, or else for what is committed.
    fn solver_for(&self, is_query: bool) -> Solver<'_> {
        Solver {
            is_query,
            ..self.solver()
        }
    }

    fn crtc_id(&self, source: SourceId) -> u32 {
        self.crtc_ids.get(usize::from(source)).map_or(0, |&id| id)
    }

    fn connector_id(&self, target: TargetId) -> u32 {
        let id = self.connector_ids.get(usize::from(target));
        id.map_or(0, |&id| id)
    }
}
