// SPDX-License-Identifier: GPL-2.0

//! Programs that know nothing of vidpn list its modes and show their desktops.

use std::fs;
use std::process::Command;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        modetest_and_drm_info_list_the_modes,
        kmsprint_lists_the_modes,
        weston_sway_and_xorg_show_a_desktop,
    ]
}

fn list_the_modes(guest: &Guest, commands: &[&str]) -> Result<()> {
    let connector = guest.client()?.head(0)?.connector;
    ensure!(
        connector.connected && connector.modes.len() > 1,
        "{connector:?}"
    );
    for command in commands {
        let listing = guest.sh(command)?;
        ensure!(
            listing.to_lowercase().contains("virtual"),
            "{command} lists no connector:\n{listing}"
        );
        for mode in &connector.modes {
            let (width, height) = mode.size();
            let listed = listing
                .replace('×', "x")
                .contains(&format!("{width}x{height}"));
            ensure!(listed, "{command} does not list {mode}:\n{listing}");
        }
    }
    Ok(())
}

fn modetest_and_drm_info_list_the_modes() -> Result<()> {
    let guest = Machine::new().display("bochs-display").boot()?;
    list_the_modes(&guest, &["modetest -M vidpn -c", "drm_info"])
}

/// Debian has no kmsprint, so `scripts/guest.sh` bundles the host's where there is one.
fn kmsprint_lists_the_modes() -> Result<()> {
    let bundle = "build/kmsprint";
    if !fs::exists(bundle)? {
        return skip("kmsprint is not on PATH");
    }
    let guest = Machine::new().display("bochs-display").boot()?;
    ensure!(Command::new("cp")
        .args(["-r", bundle])
        .arg(guest.share())
        .status()?
        .success());
    list_the_modes(
        &guest,
        &["cd /share/kmsprint && ./ld-linux* --library-path . ./kmsprint --modes"],
    )
}

fn weston_sway_and_xorg_show_a_desktop() -> Result<()> {
    let guest = Machine::new().display("VGA").boot()?;
    for desktop in Desktop::ALL {
        desktop.start(&guest, "", "")?;
        guest
            .screen()
            .await_that(Desktop::is_shown)
            .context(desktop.name())?;
        desktop.stop(&guest)?;
        crate::console::says_hello(&guest)?;
    }
    Ok(())
}
