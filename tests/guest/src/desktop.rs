// SPDX-License-Identifier: GPL-2.0

//! Stock compositors in the guest, each painting a known background on every screen.

use crate::{bail, ensure, until, Context, Guest, Image, Result};
use serde_json::Value;

#[derive(Clone, Copy, Debug)]
pub enum Desktop {
    Weston,
    Sway,
    Xorg,
    /// GNOME's compositor, which only the root of `make desktops` has. It takes no configuration,
    /// and paints backgrounds of its own in place of [`Self::COLOUR`].
    Mutter,
    /// KDE's compositor, from the same root. swaybg paints its background.
    KWin,
    /// Only the root `hyprland` has it. Its configuration is in Lua.
    Hyprland,
}

/// A compositor ends if udev tells it late of the removal of an earlier card with the same number.
const SERVICES: &str = "\
    test -e /run/seatd.sock && exec udevadm settle
    /usr/lib/systemd/systemd-udevd --daemon --resolve-names=never >/share/udev.log 2>&1
    udevadm trigger --action=add -s drm -s graphics -s input --settle
    SEATD_VTBOUND=0 seatd >/share/seatd.log 2>&1 &";

const SOCKET: &str = "test -S $XDG_RUNTIME_DIR/wayland-0";

/// Has Hyprland paint nothing but its background, and log to its standard output.
const HYPRLAND: &str = "hl.config({
    misc = { disable_hyprland_logo = true, disable_splash_rendering = true,
        disable_xdg_env_checks = true, disable_hyprland_guiutils_check = true,
        disable_watchdog_warning = true, disable_scale_notification = true },
    ecosystem = { no_update_news = true, no_donation_nag = true },
    animations = { enabled = false },
    xwayland = { enabled = false },
    debug = { disable_logs = false, enable_stdout_logs = true },
})";

/// One daemon serves as both the system bus and the session bus.
const BUS: &str = "unix:path=/run/bus";

/// Leaves nothing that the next session would take for its own.
const END_SESSION: &str = "kill -KILL $(busybox pidof python3 dbus-daemon)
    rm -f /run/bus /run/systemd/sessions/test $XDG_RUNTIME_DIR/wayland-0*";

/// Starts the bus and `logind.py`, and gives the environment of a program in their session.
fn start_session(guest: &Guest) -> Result<String> {
    let environment = format!(
        "DBUS_SYSTEM_BUS_ADDRESS={BUS} DBUS_SESSION_BUS_ADDRESS={BUS} XDG_SESSION_ID=test HOME=/tmp"
    );
    guest.spawn("dbus", &format!("dbus-daemon --session --address={BUS}"))?;
    until(|| guest.sh("test -S /run/bus"))?;
    guest.write("/tmp/logind.py", include_str!("logind.py"))?;
    guest.spawn("logind", &format!("{environment} python3 /tmp/logind.py"))?;
    Desktop::patiently(|| guest.sh("test -s /run/systemd/sessions/test"))?;
    Ok(environment)
}

impl Desktop {
    /// Those that every guest has.
    pub const ALL: [Self; 3] = [Self::Weston, Self::Sway, Self::Xorg];

    /// The background, as `0xRRGGBB`.
    pub const COLOUR: u32 = 0x20_60_a0;

    /// The program's name, and that of its log in `/share`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Weston => "weston",
            Self::Sway => "sway",
            Self::Xorg => "Xorg",
            Self::Mutter => "mutter",
            Self::KWin => "kwin_wayland",
            Self::Hyprland => "Hyprland",
        }
    }

    /// Starts udev and seatd, unless they run.
    pub fn start_services(guest: &Guest) -> Result<()> {
        guest.sh(SERVICES)?;
        until(|| guest.sh("test -S /run/seatd.sock")).map(drop)
    }

    /// Starts it with udev and seatd. `environment` holds shell assignments, and `config` is added
    /// to its configuration file. `swaymsg` and `xrandr` then work from [`Guest::sh`].
    pub fn start(self, guest: &Guest, environment: &str, config: &str) -> Result<()> {
        Self::start_services(guest)?;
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
            Self::Hyprland => (
                format!(
                    "hl.config({{ misc = {{ background_color = 0xff{colour:06x} }} }})\n{HYPRLAND}"
                ),
                "cp /tmp/desktop.conf /tmp/desktop.lua && \
                 HOME=/tmp Hyprland --i-am-really-stupid --config /tmp/desktop.lua"
                    .into(),
            ),
            Self::Mutter | Self::KWin => {
                guest.sh(&format!("command -v {}", self.name()))?;
                let command = match self {
                    Self::Mutter => {
                        "GSETTINGS_BACKEND=memory mutter --wayland --display-server --no-x11"
                    }
                    // QEMU's default processor has none of the instructions that Qt likes best.
                    _ => {
                        "QT_NO_CPU_FEATURE=avx2 QT_FORCE_STDERR_LOGGING=1 \
                          kwin_wayland --drm --no-lockscreen --no-global-shortcuts"
                    }
                };
                (
                    String::new(),
                    format!("{} {command}", start_session(guest)?),
                )
            }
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
            Self::Mutter => Self::patiently(|| guest.sh(SOCKET)),
            Self::Hyprland => Self::patiently(|| guest.sh("test -S $XDG_RUNTIME_DIR/wayland-1")),
            Self::KWin => Self::patiently(|| {
                guest.sh(SOCKET)?;
                guest.spawn("swaybg", &format!("swaybg --color '#{colour:06x}'"))?;
                Ok(String::new())
            }),
        }
        .map(drop)
    }

    /// Runs KDE's tool for the screens' settings, and gives what it has printed.
    pub fn kscreen_doctor(guest: &Guest, arguments: &str) -> Result<String> {
        guest.sh(&format!(
            "HOME=/tmp WAYLAND_DISPLAY=wayland-0 QT_WAYLAND_DONT_CHECK_SHELL_INTEGRATION=1 \
             QT_NO_CPU_FEATURE=avx2 QT_QPA_PLATFORM=wayland XDG_SESSION_TYPE=wayland \
             DBUS_SESSION_BUS_ADDRESS={BUS} kscreen-doctor {arguments} >/tmp/doctor && \
             sed 's/\x1b[^m]*m//g' /tmp/doctor"
        ))
    }

    /// Switches the monitor on `connector` off as its user would, and leaves the one on `other`.
    ///
    /// sway and Hyprland are told the monitor's identity, since a rule for a connector's name would
    /// hold for every later monitor there.
    pub fn switch_off(self, guest: &Guest, connector: &str, other: &str) -> Result<()> {
        let identity = |listing: &str, keys: &[&str]| -> Result<String> {
            let monitors: Vec<Value> = serde_json::from_str(&guest.sh(listing)?)?;
            let monitor = monitors.iter().find(|monitor| monitor["name"] == connector);
            let monitor = monitor.with_context(|| format!("{listing} lacks {connector}"))?;
            Ok(Vec::from_iter(keys.iter().filter_map(|&key| monitor[key].as_str())).join(" "))
        };
        match self {
            Self::Mutter => guest.sh(&format!(
                "DBUS_SESSION_BUS_ADDRESS={BUS} gdctl set --logical-monitor --primary --monitor {other}"
            )),
            Self::KWin => Self::kscreen_doctor(guest, &format!("output.{connector}.disable")),
            Self::Sway => {
                let name = identity("swaymsg -rt get_outputs", &["make", "model", "serial"])?;
                guest.sh(&format!("swaymsg 'output \"{name}\" disable'"))
            }
            Self::Hyprland => {
                let name = identity("hyprctl -i 0 -j monitors", &["description"])?;
                let rule = format!("hl.monitor({{ output = \"desc:{name}\", disabled = true }})");
                guest.sh(&format!("hyprctl -i 0 eval '{rule}'"))
            }
            Self::Weston | Self::Xorg => bail!("{} has no such step", self.name()),
        }
        .map(drop)
    }

    /// Like [`until`], but for six times as long, since an emulated guest starts mutter and KWin slowly.
    pub fn patiently<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        (1..6).fold(until(&mut attempt), |result, _| {
            result.or_else(|_| until(&mut attempt))
        })
    }

    /// Ends it, and waits until it has gone.
    pub fn stop(self, guest: &Guest) -> Result<()> {
        let name = self.name();
        guest.sh(&format!("kill $(busybox pidof {name})"))?;
        // Nothing in the guest reaps it, so look for its card. That is listed under the program
        // that opened it, which may be seatd or the stand-in for logind.
        let released =
            format!("! grep -qsE ' ({name}|seatd|python3) ' /sys/kernel/debug/dri/*/clients");
        until(|| guest.sh(&released))?;
        if matches!(self, Self::Mutter | Self::KWin) {
            guest.sh(END_SESSION)?;
        }
        Ok(())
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
