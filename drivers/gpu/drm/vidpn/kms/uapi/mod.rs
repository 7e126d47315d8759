// SPDX-License-Identifier: GPL-2.0

//! The ioctls: [`crate::query`] on a card and the calling process's memory.
//!
//! A request is solved and copied on a [`View`], so neither a commit nor an unplug waits for one.

mod debugfs;
mod lease;
mod view;

pub(super) use self::debugfs::FILES;

use self::view::View;
use super::{
    state::CardState,
    stream,
    Driver, //
};
use crate::query::{
    self,
    records,
    PortStatus,
    UserMemory, //
};
use kernel::{
    drm::kms::{
        caller,
        ioctl::{
            self,
            Entry,
            Ioctl, //
        }, //
    },
    fs::file::{
        flags::O_CLOEXEC,
        FileDescriptorReservation, //
    },
    prelude::*,
    time::{
        ClockSource,
        Monotonic, //
    },
    uaccess::{
        UserPtr,
        UserSlice, //
    },
    uapi, //
};

/// The driver's ioctls, by number.
pub(crate) const COMMANDS: [Entry<Driver>; records::STREAM as usize + 1] = ioctl::table(&[
    Entry::of::<Query>(records::QUERY),
    Entry::of::<Describe>(records::DESCRIBE),
    Entry::of::<Refusals>(records::REFUSALS),
    Entry::of::<Stream>(records::STREAM),
]);

type Call = ioctl::Call<Driver>;

/// The memory of the calling process.
struct Caller;

fn user_slice(address: u64, len: usize) -> Result<UserSlice> {
    Ok(UserSlice::new(UserPtr::from_addr(address.try_into()?), len))
}

impl UserMemory for Caller {
    fn read(&self, address: u64, bytes: &mut [u8]) -> Result<(), query::Error> {
        user_slice(address, bytes.len())
            .and_then(|slice| slice.reader().read_slice(bytes))
            .map_err(|_| query::Error::Fault)
    }

    fn write(&self, address: u64, bytes: &[u8]) -> Result<(), query::Error> {
        user_slice(address, bytes.len())
            .and_then(|slice| slice.writer().write_slice(bytes))
            .map_err(|_| query::Error::Fault)
    }
}

impl From<query::Error> for Error {
    fn from(error: query::Error) -> Self {
        Self::from_errno(-(error as i32))
    }
}

fn view(call: &Call) -> Result<View> {
    call.with_data(|card| {
        let status = |state: &CardState| PortStatus {
            unread: card.connectors.unread(),
            ..card.screens.signals.status(state)
        };
        View::new(&card.committed, status, |id| call.sees(id))
    })
}

fn query(call: &Call, args: &mut records::Query) -> Result {
    Ok(view(call)?.snapshot().query(args, &Caller)?)
}

fn describe(call: &Call, args: &mut records::Describe) -> Result {
    Ok(view(call)?.snapshot().describe(args, &Caller)?)
}

fn refusals(call: &Call, args: &mut records::Refusals) -> Result {
    let clears = args.flags & records::REFUSALS_CLEAR != 0;
    if clears && !caller::is_admin() {
        return Err(EACCES);
    }
    let room = args.refusals.count;
    let view = view(call)?;
    let mut log = call.with_data(|card| card.refusals.copy())?;
    view.censor(&mut log);
    let now_ns = Monotonic::ktime_get().unsigned_abs();
    view.snapshot().refusals(args, &Caller, &log, now_ns)?;
    // Only what the caller has been given is forgotten, so that no refusal goes unseen.
    if clears && args.refusals.count <= room {
        call.with_data(|card| {
            card.refusals.forget(&log);
            Ok(())
        })?;
    }
    Ok(())
}

fn open_stream(call: &Call, args: &mut records::Stream) -> Result {
    if !(1..=records::VERSION).contains(&args.version) || args.pad != 0 {
        return Err(EINVAL);
    }
    if !call.sees(args.connector_id) {
        return Err(ENOENT);
    }
    let descriptor = FileDescriptorReservation::get_unused_fd_flags(O_CLOEXEC)?;
    let file = call.with_data(|card| stream::open(card, args))?;
    args.fd = descriptor.reserved_fd().try_into()?;
    descriptor.fd_install(file);
    Ok(())
}

/// Declares the ioctl `$record`, whose argument is the record of that name.
///
/// A failed request gets back its version and nothing else, so it can be made again as it is.
macro_rules! ioctl {
    ($command:ident, $record:ident, $answer:ident) => {
        struct $record;

        impl Ioctl for $record {
            type Driver = Driver;
            type Argument = records::$record;

            const COMMAND: u32 = uapi::$command;
            const NAME: &'static CStr = kernel::c_str!(stringify!($command));

            fn handle(call: &Call, argument: &mut Self::Argument) -> Result {
                let mut answered = *argument;
                let result = $answer(call, &mut answered).map(|()| *argument = answered);
                argument.version = records::VERSION;
                result
            }
        }
    };
}

ioctl!(DRM_IOCTL_VIDPN_QUERY, Query, query);
ioctl!(DRM_IOCTL_VIDPN_DESCRIBE, Describe, describe);
ioctl!(DRM_IOCTL_VIDPN_REFUSALS, Refusals, refusals);
ioctl!(DRM_IOCTL_VIDPN_STREAM, Stream, open_stream);
