// SPDX-License-Identifier: GPL-2.0

//! A virtual adapter that is there before the machine's own card, and must not take its place.

use crate::background;
use std::fs;
use vidpn_guest::*;

const SIZE: Size = (800, 600);

pub fn tests() -> Vec<Test> {
    let test = |desktop: Desktop, has_render_node: bool| {
        let kind = if has_render_node {
            "render_node"
        } else {
            "plain"
        };
        let name = format!("the_real_card_is_primary::{kind}::{}", desktop.name());
        Test::new(module_path!(), &name, move || {
            keeps_the_real_card(desktop, has_render_node)
        })
    };
    let desktops = [
        Desktop::Sway,
        Desktop::Weston,
        Desktop::Mutter,
        Desktop::KWin,
        Desktop::Hyprland,
    ];
    let both = |desktop| [test(desktop, false), test(desktop, true)];
    desktops.into_iter().flat_map(both).collect()
}

/// Boots a machine whose GPU is not the boot VGA device, and has the C driver only once the allowed
/// adapter is there. Gives the GPU's minor too.
fn boot(desktop: Desktop, has_render_node: bool) -> Result<(Guest, u32)> {
    let mut machine = Machine::new().display("virtio-gpu-pci,xres=800,yres=600");
    if matches!(desktop, Desktop::Hyprland) {
        machine = machine.with_root("hyprland")?;
    }
    let guest = machine.qemu(&["-m", "2048"]).boot()?;
    guest.sh("cd /sys/bus/virtio/drivers/vidpn && echo virtio* >unbind")?;
    if has_render_node {
        guest.create(
            "monitors",
            &[("render_node", "1"), ("target.0/connected", "0")],
        )?;
        guest.sh("test -c /dev/dri/renderD128")?;
    } else {
        guest.sh("cp -a /etc/. /tmp/etc && busybox mount --bind /tmp/etc /etc")?;
        guest.sh("vidpnctl allow audio && ! test -e /dev/dri/renderD128")?;
    }
    guest.load("virtio-gpu", "")?;
    let [ours] = guest.cards("vidpn")?[..] else {
        bail!("vidpn has not just the allowed adapter");
    };
    let [real] = guest.cards("virtio_gpu")?[..] else {
        bail!("the C driver has no card");
    };
    ensure!(ours < real, "the adapter is card{ours}, after card{real}");
    Ok((guest, real))
}

fn keeps_the_real_card(desktop: Desktop, has_render_node: bool) -> Result<()> {
    let (guest, real) = boot(desktop, has_render_node)?;
    guest.write("/dev/tty0", "Still here\n")?;
    guest.screen().await_text("Still here")?;

    desktop.start(&guest, "QT_LOGGING_RULES=kwin_wayland_drm.debug=true", "")?;
    let judge = background(desktop, SIZE);
    Desktop::patiently(|| judge(&guest.screen().capture()?))?;

    // These would also light the real monitor with copies of what they have drawn elsewhere.
    let choice = match desktop {
        Desktop::Mutter => format!("/dev/dri/card{real} selected as primary"),
        Desktop::KWin => format!("\"/dev/dri/card{real}\" as the primary GPU"),
        Desktop::Hyprland => format!("gpu /dev/dri/card{real} becomes primary drm"),
        _ => return Ok(()),
    };
    let log = fs::read_to_string(guest.share().join(format!("{}.log", desktop.name())))?;
    ensure!(log.contains(&choice), "the log lacks {choice:?}:\n{log}");
    Ok(())
}
