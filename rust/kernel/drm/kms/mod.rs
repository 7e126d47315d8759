// SPDX-License-Identifier: GPL-2.0

//! Atomic kernel mode setting (KMS), for devices that scan out of system memory or a copy of it.
//!
//! A driver implements [`Driver`], describes its planes, CRTCs, encoders and connectors to a
//! [`Setup`], and turns that into a [`Registration`]. Objects are named by their index, which
//! counts the objects of one kind in the order in which they were added. A connector has that of
//! its [`connector::Slot`]. Buffers are GEM shmem objects, and vblanks come from a timer.
//!
//! A driver keeps its state in its [`RegistrationData`], which each hook receives. Hooks run only
//! while the parent device is bound: once the [`Registration`] is gone, files that are still open
//! get `ENODEV` without the driver's help. So DRM's callbacks can count only on a *set-up* device,
//! which has been through [`Setup`], and may have been unplugged since.
//!
//! DRM may be a module, while this crate is built in. So every function here that calls into DRM is
//! generic or `#[inline]`, which compiles it into the driver and not into this crate.
//!
//! C header: [`include/drm/drm_mode_config.h`](srctree/include/drm/drm_mode_config.h)
//!
//! [`RegistrationData`]: drm::Driver::RegistrationData

use crate::{
    bindings,
    drm,
    fmt,
    io::Mmio,
    prelude::*, //
};

pub mod anon_file;
mod atomic;
pub mod buffer;
pub mod caller;
mod config;
mod debugfs;
pub mod ioctl;
pub mod mode;
mod object;
mod offload;
pub mod panic;
mod quirks;
mod registration;
pub mod setup;

pub use self::{
    atomic::{
        check::Check,
        commit::{
            Commit,
            Effort,
            Pace, //
        },
        cursor::CursorMove,
    },
    buffer::{
        canvas::Canvas,
        framebuffer::{
            self,
            Framebuffer, //
        },
        Buffer, //
    },
    config::ModeConfig,
    mode::Mode,
    object::{
        connector,
        crtc,
        plane,
        probe, //
    },
    offload::offload,
    quirks::master::{
        Claimant,
        MasterId,
        Masters, //
    },
    registration::Registration,
    setup::Setup, //
};

/// The state that driver `T` keeps for one device.
pub type Data<'a, T> = <T as drm::Driver>::RegistrationData<'a>;

/// Writes the text of a debugfs file.
pub type Show<T> = fn(&Data<'_, T>, &mut fmt::Formatter<'_>) -> fmt::Result;

/// A DRM driver that sets modes.
///
/// All hooks but the `panic_` ones may sleep.
pub trait Driver:
    drm::Driver<Data = ModeConfig<Self>, Object = Buffer<Self>> + Sized + 'static
{
    /// The data that [`Driver::check`] and [`Driver::prepare`] work out for one CRTC. Each commit
    /// starts from the default.
    type CrtcData: Default + Send + Sync;

    /// State that the CRTCs share. A commit that asks for it gets a clone, under a lock of its own.
    /// [`probe::Connectors::with_private`] changes it with no commit.
    type Private: Default + Clone + Send + Sync;

    /// The name that a device has in place of the driver's, if [`setup::Config::use_alias`] is set.
    const ALIAS: &'static CStr = Self::INFO.name;

    /// The driver's ioctls, from [`ioctl::table`]. They take the place of [`drm::Driver::IOCTLS`].
    const COMMANDS: &'static [ioctl::Entry<Self>];

    /// The read-only files in the device's debugfs directory.
    const DEBUGFS: &'static [(&'static CStr, Show<Self>)];

    /// Lets the driver look at a connector's monitor when a client or the kernel asks for a probe.
    ///
    /// DRM then calls [`Driver::detect`] and [`Driver::get_modes`] for that connector, with the
    /// same mutex held.
    fn probe(data: &Data<'_, Self>, connectors: &mut probe::Connectors<'_, Self>, index: usize);

    /// Returns whether `connector` has a monitor. DRM does not ask while the user forces it.
    fn detect(data: &Data<'_, Self>, connector: usize) -> bool;

    /// Reports the modes of a connected connector. DRM takes no error from here.
    fn get_modes(data: &Data<'_, Self>, list: &mut probe::ModeList<'_>);

    /// Returns whether `mode` stays in the list of `connector`. DRM adds modes of its own to those
    /// of [`Driver::get_modes`]. This has no say in commits.
    fn mode_valid(data: &Data<'_, Self>, connector: usize, mode: &Mode) -> bool;

    /// Runs in a work item after [`ModeConfig::schedule_refresh`], and after each change of the
    /// [`Masters`]. It returns the hotplug event to send, which goes out with no lock held.
    fn refresh(
        data: &Data<'_, Self>,
        connectors: &mut probe::Connectors<'_, Self>,
    ) -> Option<probe::Hotplug>;

    /// Returns the most bytes that the console's buffer may have.
    fn max_console_len(data: &Data<'_, Self>) -> usize;

    /// Returns the width and the height that the console needs for the present monitors. A console
    /// with a larger buffer starts anew. With `None` it keeps whatever it has.
    fn console_size(data: &Data<'_, Self>) -> Option<(u32, u32)>;

    /// Returns whether the console is to leave a connector out. It lights all the others in one
    /// commit, so one that does not fit beside them would leave it with none.
    fn is_crowded_out(data: &Data<'_, Self>, connector: usize) -> bool;

    /// Decides whether a commit can be carried out, after DRM's own checks.
    ///
    /// An `EDEADLK` from a method of `check` must be returned: DRM backs off and tries again.
    fn check(data: &Data<'_, Self>, check: &mut Check<'_, Self>) -> Result;

    /// Works out and acquires what a checked commit needs, unless it is only a test. Its
    /// framebuffers are mapped by now, but for [`setup::Config::maps_imports_on_demand`].
    ///
    /// This is the driver's last chance to fail. The commit may still be dropped afterwards, and
    /// earlier commits may still be in [`Driver::commit`].
    fn prepare(data: &Data<'_, Self>, commit: &mut Check<'_, Self>) -> Result<Effort>;

    /// Tells that a commit has made `private` the current state of the private object, whose lock
    /// is still held.
    fn accepted(data: &Data<'_, Self>, private: &Self::Private);

    /// Returns when a commit that has this CRTC is shown.
    fn pace(crtc: &Self::CrtcData) -> Pace;

    /// Shows a commit. Commits that share no object may be here at the same time.
    fn commit(data: &Data<'_, Self>, commit: &Commit<'_, Self>);

    /// Follows [`Driver::commit`] for each of its CRTCs, just before the flip's event is armed. So
    /// the client gets no buffer back until this returns.
    /// `vblank_ns` gives the time of the vblank that is to complete it, on the monotonic clock.
    fn flipping(data: &Data<'_, Self>, crtc: &Self::CrtcData, vblank_ns: impl Fn() -> i64);

    /// Follows [`Driver::commit`] for each of its CRTCs, once the flip's event no longer waits for
    /// the driver. A later commit may be under way.
    fn committed(data: &Data<'_, Self>, crtc: usize);

    /// Returns whether the cursor of a CRTC can go anywhere with no check and no commit.
    fn can_move_cursor(crtc: &Self::CrtcData) -> bool;

    /// Moves such a cursor. The commit that `crtc` is from may not have been shown yet.
    fn move_cursor(data: &Data<'_, Self>, crtc: &Self::CrtcData, to: CursorMove);

    /// Draws what a CRTC shows into `target`, for a writeback connector.
    fn write_back(data: &Data<'_, Self>, crtc: &Self::CrtcData, target: &Framebuffer) -> Result;

    /// Tells that a reader wants the CRCs of `crtc`, or no longer does. While one does, each vblank
    /// reports the value last given to [`crtc::Crtc::set_crc`].
    fn crc_wanted(data: &Data<'_, Self>, crtc: usize, wanted: bool);

    /// Tells that the buffer with this [`Framebuffer::buffer_serial`] is gone, unless it was never
    /// mapped, or only on demand.
    ///
    /// This runs wherever the last reference is dropped, under whatever locks are held there.
    fn buffer_destroyed(data: &Data<'_, Self>, serial: u64);

    /// Readies a screen for a panic report and returns its width and height.
    ///
    /// It is called once for each CRTC; an error means that nothing is drawn for that one.
    fn panic_enable(data: &Data<'_, Self>, ctx: &panic::Context, crtc: usize)
        -> Result<(u32, u32)>;

    /// Returns the memory of the screen that was last enabled, if the device shows it as packed
    /// rows of XRGB8888. The report is then drawn straight into it, and not through `panic_write`.
    fn panic_memory<'a>(data: &'a Data<'_, Self>, ctx: &panic::Context) -> Option<Mmio<'a, [u8]>>;

    /// Puts a row of XRGB8888 `pixels` on the screen that was last enabled.
    fn panic_write(data: &Data<'_, Self>, ctx: &panic::Context, x: u32, y: u32, pixels: &[u8]);

    /// Makes the finished report visible.
    fn panic_flush(data: &Data<'_, Self>, ctx: &panic::Context);
}

/// Returns the indices of the bits that are set in `mask`, lowest first.
pub fn indices(mask: u32) -> impl Iterator<Item = usize> + Clone {
    let masks = core::iter::successors(Some(mask), |rest| Some(rest & rest.wrapping_sub(1)));
    masks
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// Returns whether the kernel command line leaves the screen to the firmware's drivers.
pub fn firmware_drivers_only() -> bool {
    // SAFETY: This function has no requirements.
    unsafe { bindings::drm_firmware_drivers_only() }
}
