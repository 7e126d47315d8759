// SPDX-License-Identifier: GPL-2.0

//! The ioctls: [`crate::query`] on a card and the calling process's memory.
//!
//! None of the card's locks is held while a request is solved or copied, so no commit waits for
//! one. As with every DRM ioctl in Rust, unplugging a device does wait for the handler.

use crate::{
    kms::{
        Card,
        Driver,
        File, //
    },
    query::{
        self,
        records,
        Memory,
        Snapshot, //
    }, //
};
use kernel::{
    drm,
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

/// The memory of the calling process.
struct Caller;

fn user_slice(address: u64, len: usize) -> Result<UserSlice> {
    Ok(UserSlice::new(UserPtr::from_addr(address.try_into()?), len))
}

impl Memory for Caller {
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

/// Has `answer` look at the card as it is now.
fn with_snapshot(
    card: &Card<'_>,
    answer: impl FnOnce(&Snapshot<'_>) -> Result<(), query::Error>,
) -> Result {
    let capabilities = card.capabilities();
    let (mut crtc_ids, mut connector_ids) = (KVec::new(), KVec::new());
    for source in 0..capabilities.sources {
        let crtc = card.drm().crtc(source.into()).ok_or(ENODEV)?;
        crtc_ids.push(crtc.id(), GFP_KERNEL)?;
    }
    for target in card.targets() {
        let connector = card.drm().connector(target.into()).ok_or(ENODEV)?;
        connector_ids.push(connector.id(), GFP_KERNEL)?;
    }
    let snapshot = Snapshot {
        capabilities,
        monitors: &card.monitors()?,
        committed: &card.committed(),
        list_kind: card.list_kind(),
        crtc_ids: &crtc_ids,
        connector_ids: &connector_ids,
        names: card,
    };
    answer(&snapshot).map_err(|error| Error::from_errno(-error.errno()))
}

fn answer_query(card: &Card<'_>, args: &mut records::Query) -> Result {
    with_snapshot(card, |snapshot| snapshot.query(args, &Caller))
}

fn answer_describe(card: &Card<'_>, args: &mut records::Describe) -> Result {
    with_snapshot(card, |snapshot| snapshot.describe(args, &Caller))
}

fn answer_refusals(card: &Card<'_>, args: &mut records::Refusals) -> Result {
    let log = card.refusals()?;
    let now_ns = Monotonic::ktime_get().unsigned_abs();
    with_snapshot(card, |snapshot| {
        snapshot.refusals(args, &Caller, &log, now_ns)
    })
}

/// Declares a handler that has `$answer` work on a copy of bindgen's structure.
///
/// A failed request gets back its version and nothing else, so it can be made again as it is.
macro_rules! handler {
    ($name:ident, $answer:ident, $uapi:ident as $record:ident,
     [$($field:ident),+], [$($array:ident),+]) => {
        pub(crate) fn $name(
            _device: &drm::Device<Driver, drm::Registered>,
            card: &Card<'_>,
            data: &mut uapi::$uapi,
            _file: &drm::File<File>,
        ) -> Result<u32> {
            let mut args = records::$record {
                version: data.version,
                $($field: data.$field,)+
                $($array: records::Array {
                    pointer: data.$array.pointer,
                    count: data.$array.count,
                    stride: data.$array.stride,
                },)+
            };
            data.version = records::VERSION;
            $answer(card, &mut args)?;
            $(data.$field = args.$field;)+
            $(data.$array.count = args.$array.count;)+
            Ok(0)
        }
    };
}

handler!(
    query,
    answer_query,
    drm_vidpn_query as Query,
    [flags, pivot, pivot_id, result, pad],
    [
        paths,
        reason,
        target_modes,
        source_modes,
        transforms,
        methods,
        suggestion,
        usage
    ]
);
handler!(
    describe,
    answer_describe,
    drm_vidpn_describe as Describe,
    [flags, adapter_flags, width_step, min_size, max_size],
    [sources, targets, modes, paths, usage]
);
handler!(
    refusals,
    answer_refusals,
    drm_vidpn_refusals as Refusals,
    [flags],
    [refusals]
);
