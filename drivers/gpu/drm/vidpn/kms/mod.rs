// SPDX-License-Identifier: GPL-2.0

//! KMS on top of the network: a CRTC is a source, and a connector is the target of the same index.

use crate::network::{
    Network,
    Set, //
};
use kernel::{
    device,
    drm::{
        self,
        kms::{
            self,
            commit::Accepted,
            panic,
            probe, //
        }, //
    },
    prelude::*,
    sync::Arc, //
};

mod card;
mod check;
mod convert;
mod head;
mod inspect;
mod lists;
mod monitors;
mod objects;
mod picture;
mod pins;
mod refusals;
mod screens;
mod view;

pub(crate) use self::{
    card::{
        Card,
        Registration, //
    },
    view::View, //
};

/// The name of the driver.
pub(crate) const NAME: &CStr = c"vidpn";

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

    const IOCTLS: &'static [drm::ioctl::DrmIoctlDescriptor] = crate::uapi::IOCTLS;
}

// An index is below `kms::setup::MAX_OBJECTS`, so the casts to ids lose nothing.
impl kms::Driver for Driver {
    type CrtcData = check::Frame;
    type Private = Option<Arc<Network>>;

    const DEBUGFS: &'static [(&'static CStr, kms::Show<Self>)] = crate::debugfs::FILES;

    fn detect(card: &Card<'_>, connector: usize) -> bool {
        card.lists.lock().monitors.is_attached(connector as u8)
    }

    fn get_modes(card: &Card<'_>, probe: &mut probe::Probe<'_>) {
        card.list_modes(probe);
    }

    fn mode_valid(card: &Card<'_>, connector: usize, mode: &kms::Mode) -> bool {
        card.keeps_mode(connector as u8, mode)
    }

    fn refresh(card: &Card<'_>, connectors: &mut probe::Connectors<'_>) -> bool {
        card.refresh_lists(connectors)
    }

    fn master_dropped(card: &Card<'_>) {
        if card.pins.lock().release() {
            card.drm.schedule_refresh();
        }
    }

    fn check(card: &Card<'_>, check: &mut kms::Check<'_, Self>) -> Result {
        card.check(check)
    }

    fn prepare(card: &Card<'_>, commit: &mut kms::Check<'_, Self>) -> Result {
        card.keep_pins(commit)?;
        card.prepare(commit)
    }

    fn accepted(card: &Card<'_>, accepted: &Accepted<'_, Self>) {
        let mut pins = card.pins.lock();
        // Asked under the lock, so that a master that leaves just now takes these pins along.
        let pinned = match accepted.by_master() {
            true => Set::from_bits(accepted.crtcs as u16),
            false => Set::EMPTY,
        };
        if pins.commit(accepted.private.and_then(Option::as_ref), pinned) {
            card.drm.schedule_refresh();
        }
    }

    fn commit(card: &Card<'_>, commit: &kms::Commit<'_, Self>) {
        card.show(commit);
        for (source, state) in commit.crtcs() {
            card.note_frame(source, state.data());
        }
    }

    fn committed(card: &Card<'_>, crtc: usize) {
        card.update_crc(crtc);
    }

    fn write_back(card: &Card<'_>, frame: &check::Frame, target: &kms::Framebuffer) -> Result {
        card.write_back(frame, target)
    }

    fn crc_wanted(card: &Card<'_>, crtc: usize, wanted: bool) {
        card.want_crc(crtc, wanted);
    }

    fn framebuffer_destroyed(card: &Card<'_>, serial: u64) {
        card.adapter.forget(serial);
    }

    fn panic_enable(card: &Card<'_>, ctx: &panic::Context, crtc: usize) -> Result<(u32, u32)> {
        let size = card.panic.enable(ctx, &*card.adapter, crtc as u8)?;
        Ok((size.width, size.height))
    }

    fn panic_write(card: &Card<'_>, ctx: &panic::Context, x: u32, y: u32, pixels: &[u8]) {
        card.panic.write(ctx, &*card.adapter, x, y, pixels);
    }

    fn panic_flush(card: &Card<'_>, ctx: &panic::Context) {
        card.panic.flush(ctx, &*card.adapter);
    }
}
