// SPDX-License-Identifier: GPL-2.0

//! Stock compositors in the guest, each set to paint every screen in one known colour.

use crate::{ensure, until, Guest, Image, Result};

#[derive(Clone, Copy, Debug)]
pub enum Desktop {
    Weston,
    Sway,
    Xorg,
}

/// A compositor ends if udev tells it late of the removal of an earlier card with the same number.
const SERVICES: &str = "\
    test -e /run/seatd.sock && exec udevadm settle
    /usr/lib/systemd/systemd-udevd --daemon --resolve-names=never >/share/udev.log 2>&1
    udevadm trigger --action=add --subsystem-match=drm --settle
    SEATD_VTBOUND=0 seatd >/share/seatd.log 2>&1 &";

impl Desktop {
    pub const ALL: [Self; 3] = [Self::Weston, Self::Sway, Self::Xorg];

    /// The background, as `0xRRGGBB`.
    pub const COLOUR: u32 = 0x20_60_a0;

    /// The program's name, and that of its log in `/share`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Weston => "weston",
            Self::Sway => "sway",
            Self::Xorg => "Xorg",
        }
    }

    /// Starts it with udev and seatd. `environment` holds shell assignments, and `config` is added
    /// to its configuration file. `swaymsg` and `xrandr` then work from [`Guest::sh`].
    pub fn start(self, guest: &Guest, environment: &str, config: &str) -> Result<()> {
        guest.sh(SERVICES)?;
        until(|| guest.sh("test -S /run/seatd.sock"))?;
        let colour = Self::COLOUR;
        let (base, command) = match self {
            Self::Weston => (
                format!(
                    "[core]\nidle-time=0\n[input-method]\npath=\n[shell]\npanel-position=none\n\
                     startup-animation=none\nbackground-color=0xff{colour:06x}"
                ),
                "weston --backend=drm --renderer=pixman --continue-without-input \
                 --config=/tmp/desktop.conf"
                    .into(),
            ),
            Self::Sway => (
                format!("xwayland disable\noutput * bg #{colour:06x} solid_color"),
                "WLR_RENDERER=pixman WLR_LIBINPUT_NO_DEVICES=1 sway -c /tmp/desktop.conf".into(),
            ),
            Self::Xorg => (
                "Section \"Device\"\nIdentifier \"card\"\nDriver \"modesetting\"\n\
                 Option \"AccelMethod\" \"none\"\nEndSection\n\
                 Section \"Module\"\nDisable \"glx\"\nEndSection"
                    .into(),
                "/usr/lib/xorg/Xorg :0 -noreset -config /tmp/desktop.conf".to_string(),
            ),
        };
        guest.write("/tmp/desktop.conf", format!("{base}\n{config}\n"))?;
        guest.spawn(
            self.name(),
            &format!("unset DISPLAY; {environment} {command}"),
        )?;
        match self {
            Self::Weston => until(|| guest.sh("test -S $XDG_RUNTIME_DIR/wayland-1")),
            Self::Sway => until(|| guest.sh("test -S $SWAYSOCK")),
            Self::Xorg => until(|| guest.sh(&format!("xsetroot -solid '#{colour:06x}'"))),
        }
        .map(drop)
    }

    /// Ends it, and waits until it has gone.
    pub fn stop(self, guest: &Guest) -> Result<()> {
        let name = self.name();
        guest.sh(&format!("kill $(busybox pidof {name})"))?;
        // Nothing in the guest reaps it, so look for the card that it, or seatd for it, holds open.
        let released = format!("! grep -qsE ' ({name}|seatd) ' /sys/kernel/debug/dri/*/clients");
        until(|| guest.sh(&released)).map(drop)
    }

    /// Fails unless the picture is the background all over, but for a pointer.
    pub fn is_shown(image: &Image) -> Result<()> {
        const POINTER_PIXELS: usize = 64 * 64;
        let (width, height) = image.size();
        let all = (0..height).flat_map(|y| (0..width).map(move |x| image.pixel(x, y)));
        let others = all.filter(|&pixel| pixel != Self::COLOUR).count();
        ensure!(
            others <= POINTER_PIXELS,
            "{others} pixels are not the desktop's"
        );
        Ok(())
    }
}
