// SPDX-License-Identifier: GPL-2.0

//! The ioctls: [`crate::query`] on a card and the calling process's memory.
//!
//! A request is solved and copied on a [`View`], so neither a commit nor an unplug waits for one.

use super::{
    stream,
    view::View,
    Card,
    Driver, //
};
use crate::query::{
    self,
    records,
    UserMemory, //
};
use kernel::{
    drm::{
        self,
        kms::ioctl::{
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
pub(super) const COMMANDS: [Entry<Driver>; records::STREAM as usize + 1] = ioctl::table(&[
    Entry::of::<Query>(records::QUERY),
    Entry::of::<Describe>(records::DESCRIBE),
    Entry::of::<Refusals>(records::REFUSALS),
    Entry::of::<Stream>(records::STREAM),
]);

type Device = drm::Device<Driver, drm::Ioctl>;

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
        Self::from_errno(-error.errno())
    }
}

/// Calls `f` with the card, which holds up every unplug: it must not wait for user space.
fn with_card<R>(device: &Device, f: impl FnOnce(&Card<'_>) -> Result<R>) -> Result<R> {
    let guard = device.registration_guard().ok_or(ENODEV)?;
    guard.registration_data_with(|card| f(card))
}

fn view(device: &Device) -> Result<View> {
    with_card(device, |card| View::new(&card.committed))
}

fn query(device: &Device, args: &mut records::Query) -> Result {
    Ok(view(device)?.snapshot().query(args, &Caller)?)
}

fn describe(device: &Device, args: &mut records::Describe) -> Result {
    Ok(view(device)?.snapshot().describe(args, &Caller)?)
}

fn refusals(device: &Device, args: &mut records::Refusals) -> Result {
    let log = with_card(device, |card| card.refusals.copy())?;
    let now_ns = Monotonic::ktime_get().unsigned_abs();
    Ok(view(device)?
        .snapshot()
        .refusals(args, &Caller, &log, now_ns)?)
}

fn open_stream(device: &Device, args: &mut records::Stream) -> Result {
    if !(1..=records::VERSION).contains(&args.version) || args.pad != 0 {
        return Err(EINVAL);
    }
    let descriptor = FileDescriptorReservation::get_unused_fd_flags(O_CLOEXEC)?;
    let file = with_card(device, |card| stream::open(card, args))?;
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

            fn handle(device: &Device, argument: &mut Self::Argument) -> Result {
                let mut answered = *argument;
                let result = $answer(device, &mut answered).map(|()| *argument = answered);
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
