// SPDX-License-Identifier: GPL-2.0

//! Finds the desktops that are running.
//!
//! No interface that every user may ask says who holds a card, and mutter closes one that is idle.
//! So this goes by the names of processes.

use std::{fs, os::unix::ffi::OsStrExt, path::PathBuf};

/// What a desktop is built on, which decides how it treats a second card.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    Mutter,
    KWin,
    Wlroots,
    Hyprland,
    Weston,
    Xorg,
    Other,
}

const PROGRAMS: &[(&str, Family)] = &[
    ("gnome-shell", Family::Mutter),
    ("gnome-kiosk", Family::Mutter),
    ("mutter", Family::Mutter),
    ("gala", Family::Mutter),
    ("kwin_wayland", Family::KWin),
    ("sway", Family::Wlroots),
    ("cage", Family::Wlroots),
    ("labwc", Family::Wlroots),
    ("phoc", Family::Wlroots),
    ("river", Family::Wlroots),
    ("wayfire", Family::Wlroots),
    ("Hyprland", Family::Hyprland),
    ("hyprland", Family::Hyprland),
    ("weston", Family::Weston),
    ("Xorg", Family::Xorg),
    ("cosmic-comp", Family::Other),
    ("niri", Family::Other),
];

/// A compositor or an X server that drives screens.
pub struct Desktop {
    pub name: &'static str,
    pub family: Family,
    /// Its directory in `/proc`.
    process: PathBuf,
}

impl Desktop {
    /// Returns all that are running, the one with the lowest process id first.
    pub fn all() -> Vec<Self> {
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        let processes = entries.filter(|entry| {
            let name = entry.file_name();
            name.as_bytes().iter().all(u8::is_ascii_digit)
        });
        let named = processes.filter_map(|entry| Self::of(entry.path()));
        named.filter(Self::may_have_card).collect()
    }

    fn of(process: PathBuf) -> Option<Self> {
        let command = fs::read_to_string(process.join("comm")).ok()?;
        let mut programs = PROGRAMS.iter();
        let &(name, family) = programs.find(|(name, _)| *name == command.trim_end())?;
        Some(Self {
            name,
            family,
            process,
        })
    }

    /// Returns false for one that has ended, and for one that is known to be nested or headless.
    fn may_have_card(&self) -> bool {
        let Ok(files) = fs::read_dir(self.process.join("fd")) else {
            // Another user's files cannot be listed.
            let status = fs::read_to_string(self.process.join("status"));
            return status.is_ok_and(|status| !status.contains("State:\tZ"));
        };
        files.flatten().any(|file| {
            let path = fs::read_link(file.path()).unwrap_or_default();
            path.as_os_str().as_bytes().starts_with(b"/dev/dri/card")
        })
    }

    /// Returns the variable with which it has been limited to some cards, if that can be seen.
    pub fn card_limit(&self) -> Option<&'static str> {
        let variable = match self.family {
            Family::KWin => "KWIN_DRM_DEVICES",
            Family::Wlroots => "WLR_DRM_DEVICES",
            Family::Hyprland => "AQ_DRM_DEVICES",
            _ => return None,
        };
        let environment = fs::read(self.process.join("environ")).ok()?;
        let start = format!("{variable}=");
        let mut entries = environment.split(|&byte| byte == 0);
        let is_set = entries.any(|entry| entry.starts_with(start.as_bytes()));
        is_set.then_some(variable)
    }

    /// Returns whether it has a wlroots from before 0.19, if that can be seen.
    pub fn has_old_wlroots(&self) -> Option<bool> {
        // The library has had its version in its name since 0.18.
        const OLD: [&str; 2] = ["/libwlroots.so", "/libwlroots-0.18.so"];

        let maps = fs::read(self.process.join("maps")).ok()?;
        let maps = String::from_utf8_lossy(&maps);
        Some(OLD.iter().any(|library| maps.contains(library)))
    }
}
