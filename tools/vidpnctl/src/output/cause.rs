// SPDX-License-Identifier: GPL-2.0

//! The likely cause when no desktop lights a monitor, or switches it off.

use crate::backend::{
    default_adapter::MESA_SETTINGS,
    desktop::{Desktop, Family},
    watch::Watch,
};
use anyhow::Result;
use std::path::Path;
use vidpn_model::query::records::{PORT_LINK_BAD, PORT_PINNED, PORT_SIGNAL};

const OLD_WLROOTS: &str =
    "wlroots before 0.19, as in Debian 13's sway 1.10, drops a second card that has no GPU";
const HYPRLAND: &str = "Hyprland needs render_node = true in the adapter's description; \
                        on a machine with one GPU, you can also restart it now that the adapter exists";

/// What a sentence says of a connector that has left its card.
pub const UNDOCKED: &str = "no connector has that name or PATH while its dock is away; \
                            see vidpnctl dock";

/// Returns the clause that gives the driver's last refusal, or nothing.
pub fn of_refusal(watch: &Watch) -> Result<String> {
    let clause = |reason| format!("; the driver has refused: {reason}; see vidpnctl why");
    Ok(watch.refusal()?.map(clause).unwrap_or_default())
}

/// Returns a sentence that says who keeps a signal on the watched connector.
pub fn of_lit_monitor(watch: &Watch) -> String {
    let connector = watch.name();
    let is_plugged = watch.target().is_some_and(|target| target.is_connected());
    let unplugged = if is_plugged { "" } else { ", with no monitor" };
    match watch.client_signal() {
        Some(signal) => format!("a client keeps {connector} lit at {signal}{unplugged}"),
        None => format!("the console or an earlier client has left {connector} lit{unplugged}"),
    }
}

/// Returns why the watched connector has no client's picture, if the driver knows that for sure.
fn of_port(watch: &Watch) -> Option<&'static str> {
    match watch.target() {
        None => Some(UNDOCKED),
        Some(target) if !target.is_connected() => Some("no monitor is plugged in"),
        _ if watch.has(PORT_LINK_BAD) => {
            Some("its link has failed, and no mode has been set since; link-status asks for one")
        }
        _ if watch.has(PORT_PINNED) && !watch.has(PORT_SIGNAL) => Some("its client has blanked it"),
        _ => None,
    }
}

/// Returns a sentence that says that the watched monitor is not lit, and why that may be.
pub fn of_dark_monitor(watch: &Watch) -> Result<String> {
    let connector = watch.name();
    if let Some(cause) = of_port(watch) {
        return Ok(format!(
            "{connector} is not lit: {cause}{}",
            of_refusal(watch)?
        ));
    }
    let desktop = Desktop::all().pop();
    let subject = match &desktop {
        Some(desktop) => format!("{} has not", desktop.name),
        None => "no desktop has".to_owned(),
    };
    let cause = match (watch.refusal()?, &desktop) {
        (Some(reason), _) => format!("the driver has refused it: {reason}; see vidpnctl why"),
        (None, Some(desktop)) => of_desktop(desktop, watch.is_read()),
        (None, None) => "none seems to be running".to_owned(),
    };
    Ok(format!("{subject} lit {connector}; likely cause: {cause}"))
}

fn of_desktop(desktop: &Desktop, has_read_card: bool) -> String {
    const LEFT_OFF: &str = "it has seen the monitor and left it off; \
                            wake the screens, or switch the monitor on in the display settings";
    const INACTIVE: &str = "it has not read the card, as when its session is not the active one";

    if desktop.family == Family::Xorg {
        return "Xorg lights a monitor only when it is told to; try: xrandr --auto".to_owned();
    }
    if let Some(variable) = desktop.card_limit().filter(|_| !has_read_card) {
        return format!("{variable} keeps it to other cards; start it without that");
    }
    match (desktop.family, desktop.has_old_wlroots()) {
        (Family::Hyprland, _) if !Path::new(MESA_SETTINGS).exists() => {
            format!("{MESA_SETTINGS} is not installed, and {HYPRLAND}")
        }
        (Family::Hyprland, _) => HYPRLAND.to_owned(),
        _ if has_read_card => LEFT_OFF.to_owned(),
        (Family::Wlroots, Some(true)) => format!("{OLD_WLROOTS}; use a later one (sway 1.11)"),
        (Family::Wlroots, None) => format!("{INACTIVE}; or {OLD_WLROOTS}"),
        (Family::Weston, _) => {
            "weston takes a second card only at its start, with --additional-devices".to_owned()
        }
        _ => INACTIVE.to_owned(),
    }
}
