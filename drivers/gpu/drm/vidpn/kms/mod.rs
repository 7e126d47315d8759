// SPDX-License-Identifier: GPL-2.0

//! KMS on top of the network: a CRTC is a source, and a connector's slot is the target of its index.

mod card;
mod commit;
mod connectors;
mod convert;
mod labels;
mod objects;
mod panic;
mod standards;
mod state;
mod stream;
mod uapi;

use self::{
    card::Card,
    state::CardState, //
};
use crate::{
    network::{
        prelude::*,
        Monitor, //
    },
    pixels::Span, //
};
use kernel::{
    device,
    drm::{
        self,
        kms::{
            self,
            panic::Context,
            probe, //
        }, //
    },
    io::Mmio,
    prelude::*,
    sizes::SZ_128M,
    sync::Arc, //
};

pub(crate) use self::{
    card::Registration,
    labels::Labels,
    standards::DrmTables, //
};

/// The name of the driver.
pub(crate) const NAME: &CStr = c"vidpn";

/// The largest console of a virtual adapter, whose monitors an allowed group can choose. It covers
/// 7680x4320.
const MAX_VIRTUAL_CONSOLE_LEN: usize = SZ_128M;

/// The DRM driver of all adapters.
pub(crate) struct Driver;

/// A client, of which the driver needs to know nothing.
pub(crate) struct File;

impl drm::file::DriverFile for File {
    type Driver = Driver;

    fn open(_device: &drm::Device<Driver>) -> Result<Pin<KBox<Self>>> {
        Ok(KBox::new(Self, GFP_KERNEL)?.into())
    }
}

#[vtable]
impl drm::Driver for Driver {
    type Data = kms::ModeConfig<Self>;
    type RegistrationData<'a> = Card<'a>;
    type Object = kms::Buffer<Self>;
    type File = File;
    type ParentDevice<Ctx: device::DeviceContext> = device::Device<Ctx>;

    const INFO: drm::DriverInfo = drm::DriverInfo {
        major: 1,
        minor: 0,
        patchlevel: 0,
        name: NAME,
        desc: c"VidPN display driver",
    };

    const IOCTLS: &'static [drm::ioctl::DrmIoctlDescriptor] = &[];
}

impl kms::Driver for Driver {
    type CrtcData = commit::Frame;
    /// `None` until the first pass, when it stands for the state that [`state::Committed`] starts with.
    type Private = Option<Arc<CardState>>;

    /// GNOME and KDE use the host's cursor only with drivers whose names they know.
    const ALIAS: &'static CStr = c"virtio_gpu";

    const COMMANDS: &'static [kms::ioctl::Entry<Self>] = &uapi::COMMANDS;

    const DEBUGFS: &'static [(&'static CStr, kms::Show<Self>)] = uapi::FILES;

    fn probe(card: &Card<'_>, connectors: &mut probe::Connectors<'_, Self>, index: usize) {
        card.update_connectors(connectors, Some(TargetId::from_index(index)));
    }

    fn detect(card: &Card<'_>, connector: usize) -> bool {
        card.connectors
            .is_connected(TargetId::from_index(connector))
    }

    fn get_modes(card: &Card<'_>, list: &mut probe::ModeList<'_>) {
        card.connectors.fill(list);
    }

    fn mode_valid(card: &Card<'_>, connector: usize, mode: &kms::Mode) -> bool {
        card.connectors
            .keeps(&card.committed, TargetId::from_index(connector), mode)
    }

    fn refresh(
        card: &Card<'_>,
        connectors: &mut probe::Connectors<'_, Self>,
    ) -> Option<probe::Hotplug> {
        card.screens.catch_up();
        card.update_connectors(connectors, None);
        card.connectors.take_event()
    }

    fn max_console_len(card: &Card<'_>) -> usize {
        if card.labels.profile.is_virtual {
            MAX_VIRTUAL_CONSOLE_LEN
        } else {
            usize::MAX
        }
    }

    fn console_size(card: &Card<'_>) -> Option<(u32, u32)> {
        // A host's window changes its size all the time, and the console keeps its buffer for that.
        card.labels.profile.is_virtual.then(|| {
            let state = card.committed.get();
            let modes = state.monitors.list.iter().filter_map(Monitor::preferred);
            modes.fold((0, 0), |(width, height), mode| {
                (width.max(mode.size().width), height.max(mode.size().height))
            })
        })
    }

    fn is_crowded_out(card: &Card<'_>, connector: usize) -> bool {
        card.connectors
            .is_crowded_out(TargetId::from_index(connector))
    }

    fn check(card: &Card<'_>, check: &mut kms::Check<'_, Self>) -> Result {
        commit::check(check, &card.committed, &card.refusals)
    }

    fn prepare(card: &Card<'_>, commit: &mut kms::Check<'_, Self>) -> Result<kms::Effort> {
        commit::assign_sets(commit, &card.committed)?;
        // DRM's own commits have nobody to tell of a failure, and warn of it or leave a screen dark.
        let failure = commit.is_from_client().then(|| card.adapter.take_failure());
        if let Some(failure) = failure.flatten() {
            card.refusals
                .record_failure(commit, failure, &card.committed);
            return Err(Error::from_errno(-i32::from(failure.errno())));
        }
        card.screens.prepare(commit, &card.committed)
    }

    fn accepted(card: &Card<'_>, private: &Self::Private) {
        if let Some(state) = private {
            card.committed.accept(state);
        }
    }

    fn pace(frame: &commit::Frame) -> kms::Pace {
        frame.pace
    }

    fn commit(card: &Card<'_>, commit: &kms::Commit<'_, Self>) {
        card.screens.show(commit);
        card.streams.note_commit(commit);
        for (source, state) in commit.crtcs() {
            card.inspection.note_frame(source, state.data());
        }
    }

    fn flipping(card: &Card<'_>, frame: &commit::Frame, vblank_ns: impl Fn() -> i64) {
        if let Some(viewers) = card.adapter.viewers() {
            let targets = frame.targets() | frame.former_targets;
            let signals = &card.screens.signals;
            viewers.between_copies(targets, || card.streams.post(frame, signals, vblank_ns));
        }
    }

    fn committed(card: &Card<'_>, crtc: usize) {
        card.inspection.update_crc(crtc);
    }

    fn can_move_cursor(frame: &commit::Frame) -> bool {
        frame.pointer().is_some()
    }

    fn move_cursor(card: &Card<'_>, frame: &commit::Frame, to: kms::CursorMove) {
        if let Some(pointer) = frame.pointer() {
            pointer.set(to.position);
            card.screens.move_cursor(frame);
            card.streams.move_cursor(frame, to.vblank_ns);
            card.inspection.move_cursor(to.crtc);
        }
    }

    fn write_back(card: &Card<'_>, frame: &commit::Frame, target: &kms::Framebuffer) -> Result {
        card.inspection.write_back(frame, target)
    }

    fn crc_wanted(card: &Card<'_>, crtc: usize, wanted: bool) {
        card.inspection.want_crc(crtc, wanted);
    }

    fn buffer_destroyed(card: &Card<'_>, serial: u64) {
        card.adapter.forget(serial);
    }

    fn panic_enable(card: &Card<'_>, ctx: &Context, crtc: usize) -> Result<(u32, u32)> {
        let size = card
            .screens
            .panic
            .enable(ctx, &*card.adapter, SourceId::from_index(crtc))?;
        Ok((size.width, size.height))
    }

    fn panic_memory<'a>(card: &'a Card<'_>, ctx: &Context) -> Option<Mmio<'a, [u8]>> {
        card.adapter.panic_memory(ctx)
    }

    fn panic_write(card: &Card<'_>, ctx: &Context, x: u32, y: u32, bytes: &[u8]) {
        let span = Span { x, y, bytes };
        card.screens.panic.write(ctx, &*card.adapter, span);
    }

    fn panic_flush(card: &Card<'_>, ctx: &Context) {
        card.screens.panic.flush(ctx, &*card.adapter);
    }
}
