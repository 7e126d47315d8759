// SPDX-License-Identifier: GPL-2.0

//! Stock compositors on virtual adapters.

use super::{boot, measured_hz};
use std::time::Duration;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        compositors_light_monitors_whose_favourite_modes_do_not_fit,
        sway_follows_monitors_as_they_come_and_go,
        sway_extends_onto_a_second_card,
    ]
}

fn is_desktop_of(size: Size) -> impl Fn(&Image) -> Result<()> {
    move |image| {
        ensure!(image.size() == size, "the picture is {:?}", image.size());
        Desktop::is_shown(image)
    }
}

/// The mode of each lit CRTC, as a client that is not the master sees it.
fn lit_modes(adapter: &VirtualAdapter) -> Result<Vec<String>> {
    let crtcs = adapter.client()?.card(false)?.crtcs;
    Ok(crtcs
        .iter()
        .filter_map(|crtc| Some(crtc.mode?.to_string()))
        .collect())
}

fn compositors_light_monitors_whose_favourite_modes_do_not_fit() -> Result<()> {
    // weston's first commit clears every plane, so each head of the console sends it an event. It
    // aborts if that commit has left one of those outputs for later.
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let guest = machine.boot()?;
    // The favourites need 148.5 MHz each, and the others 74.25 MHz.
    let modes = "1280x720@120 1280x720@60";
    let settings = [
        ("pixel_clock_khz", "300000"),
        ("target.0/modes", modes),
        ("target.1/modes", modes),
        ("target.2/modes", modes),
    ];
    let adapter = guest.create("tight", &settings)?;
    for desktop in [Desktop::Weston, Desktop::Sway] {
        desktop.start(&guest, "", "")?;
        for target in 0..3 {
            adapter.await_that(target, is_desktop_of((1280, 720)))?;
        }
        desktop.stop(&guest)?;
    }
    Ok(())
}

fn sway_follows_monitors_as_they_come_and_go() -> Result<()> {
    let guest = boot()?;
    let settings = [("target.0/connected", "0"), ("target.1/connected", "0")];
    let adapter = guest.create("stream", &settings)?;
    Desktop::Sway.start(&guest, "", "")?;

    for ((width, height), hz) in [((2556, 1179), 120), ((1280, 800), 90)] {
        guest.uevents(Duration::ZERO)?;
        adapter.plug(0, "modes", format!("{width}x{height}@{hz}"))?;
        guest.await_hotplug()?;
        adapter.await_that(0, is_desktop_of((width, height)))?;
        let lit = lit_modes(&adapter)?;
        ensure!(lit == [format!("{width}x{height}@{hz}.00")], "{lit:?}");
        adapter.unplug(0)?;
        until(|| {
            ensure!(lit_modes(&adapter)?.is_empty());
            Ok(())
        })?;
    }
    // Each of these takes the place of the one before, with no unplug between them.
    for (width, height) in [(640, 480), (800, 600), (720, 400)] {
        guest.sh(&format!("vidpnctl plug Virtual-1 --mode {width}x{height}"))?;
        adapter.await_that(0, is_desktop_of((width, height)))?;
    }
    let layout = a_saved_layout_follows_its_monitor(&guest, &adapter)?;

    Desktop::Sway.stop(&guest)?;
    adapter.destroy()?;
    a_saved_layout_returns(&guest, &layout)?;
    drop(guest);
    a_saved_layout_returns(&boot()?, &layout)
}

/// What sway says of the monitor called `left`.
fn left_output(guest: &Guest) -> Result<serde_json::Value> {
    let outputs: serde_json::Value = serde_json::from_str(&guest.sh("swaymsg -t get_outputs")?)?;
    let mut outputs = outputs.as_array().into_iter().flatten();
    let left = outputs.find(|output| output["model"] == "left");
    left.cloned().context("sway has no monitor called left")
}

fn left_is_in_its_place(guest: &Guest) -> Result<()> {
    until(|| {
        let output = left_output(guest)?;
        ensure!(output["rect"]["x"] == 5000, "{output}");
        Ok(())
    })
}

/// sway knows a monitor by the maker, model and serial number in its EDID. Gives the line of its
/// configuration that places the monitor.
fn a_saved_layout_follows_its_monitor(guest: &Guest, adapter: &VirtualAdapter) -> Result<String> {
    let plug = |target, name| {
        adapter.set(&format!("target.{target}/name"), name)?;
        adapter.plug(target, "modes", "640x480")
    };
    plug(0, "left")?;
    let output = until(|| left_output(guest))?;
    let identity = ["make", "model", "serial"].map(|key| output[key].as_str().unwrap_or_default());
    let layout = format!("output \"{}\" position 5000 0", identity.join(" "));
    guest.sh(&format!("swaymsg '{layout}'"))?;

    adapter.unplug(0)?;
    until(|| {
        let outputs = guest.sh("swaymsg -t get_outputs")?;
        ensure!(!outputs.contains("\"left\""), "{outputs}");
        Ok(())
    })?;
    plug(1, "left")?;
    plug(0, "right")?;
    left_is_in_its_place(guest)?;
    ensure!(left_output(guest)?["name"] == "Virtual-2");
    Ok(layout)
}

fn a_saved_layout_returns(guest: &Guest, layout: &str) -> Result<()> {
    let settings = [
        ("target.0/name", "left"),
        ("target.0/modes", "640x480"),
        ("target.1/name", "right"),
        ("target.1/modes", "640x480"),
    ];
    guest.create("stream", &settings)?;
    Desktop::Sway.start(guest, "", layout)?;
    left_is_in_its_place(guest)
}

fn sway_extends_onto_a_second_card() -> Result<()> {
    let guest = Machine::new()
        .display("virtio-vga,xres=640,yres=480")
        .boot()?;
    let adapter = guest.create("second", &[("target.0/modes", "1920x1080@60")])?;
    for environment in ["", "WLR_DRM_NO_ATOMIC=1"] {
        Desktop::Sway.start(&guest, environment, "")?;
        guest.screen().await_that(Desktop::is_shown)?;
        adapter.await_that(0, is_desktop_of((1920, 1080)))?;

        let observer = adapter.client()?;
        let hz = measured_hz(&observer, 0)?;
        ensure!((hz - 60.0).abs() < 0.005, "vertical blanks come at {hz} Hz");
        // A new background takes a flip that completes.
        guest.sh("swaymsg 'output * bg #a02060 solid_color'")?;
        adapter.await_that(0, |image| {
            ensure!(image.pixel(9, 9) == 0xa0_20_60);
            Ok(())
        })?;
        let refusals = observer.refusals()?;
        ensure!(refusals.is_empty(), "{refusals}");
        drop(observer);
        Desktop::Sway.stop(&guest)?;
    }

    // A client that has nothing to draw flips at every vertical blank, but for the host's hiccups.
    let client = adapter.client()?;
    let head = client.head(0)?;
    let picture = [client.light(&head, head.preferred()?, 1)?];
    until(|| {
        let events = client.flip(&head, &picture, 61)?.wait()?;
        let steps = events
            .windows(2)
            .map(|pair| pair[1].sequence - pair[0].sequence);
        let prompt = steps.filter(|&step| step == 1).count();
        ensure!(prompt > 30, "only {prompt} of 60 flips took one frame");
        Ok(())
    })
}
