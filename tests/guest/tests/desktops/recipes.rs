// SPDX-License-Identifier: GPL-2.0

//! The manual's recipes for Sunshine and for wayvnc, under Debian 13's sway.

use crate::manual;
use std::collections::HashMap;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        sunshines_lines_give_each_client_its_monitor,
        wayvnc_takes_picture_and_pointer_to_a_client,
    ]
}

/// Runs a command as the desktop's user, who is in the allowed group and is not root.
const AS_MEMBER: &str =
    "WAYLAND_DISPLAY=wayland-1 HOME=/tmp chroot --userspec=65534:video --groups=audio /";

/// Starts sway on the adapter of `vidpnctl allow`, with no monitor.
fn start() -> Result<Guest> {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let guest = machine.with_root("streaming")?.boot()?;
    guest.sh(
        "cp -a /etc/. /tmp/etc && busybox mount --bind /tmp/etc /etc && vidpnctl allow audio",
    )?;
    Desktop::Sway.start(&guest, "", "")?;
    until(|| guest.sh("swaymsg -t get_outputs"))?;
    guest.sh("chgrp video /dev/dri/card* && chmod g+rw /dev/dri/card* && chmod a+rwx /tmp")?;
    guest.sh("chmod -R a+rwX $XDG_RUNTIME_DIR")?;
    Ok(guest)
}

fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}

fn capture(guest: &Guest, connector: &str) -> Result<Image> {
    guest.sh(&format!("vidpnctl capture {connector} /share/screen.png"))?;
    Image::load(&guest.share().join("screen.png"))
}

/// Replaces `$(NAME)` and `$$`, as Sunshine does when it loads its applications.
fn expand(line: &str, environment: &HashMap<&str, &str>) -> String {
    let Some((before, after)) = line.split_once('$') else {
        return line.into();
    };
    let variable = after.strip_prefix('(').and_then(|s| s.split_once(')'));
    let (value, rest) = match variable {
        Some((name, rest)) => (environment.get(name).copied().unwrap_or(""), rest),
        None => ("$", after.strip_prefix('$').unwrap_or(after)),
    };
    format!("{before}{value}{}", expand(rest, environment))
}

/// Splits a line as Sunshine does, which uses no shell: at each space outside double quotes.
fn split(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let words = line.split(|character| {
        is_quoted ^= character == '"';
        character == ' ' && !is_quoted
    });
    let unquoted = |word: &str| {
        let inner = word.strip_prefix('"').and_then(|w| w.strip_suffix('"'));
        inner.unwrap_or(word).replace("\\\"", "\"")
    };
    words.filter(|w| !w.is_empty()).map(unquoted).collect()
}

/// Returns the mode that sway has set on `connector`, as `WIDTHxHEIGHT@HZ`.
fn mode_of(guest: &Guest, connector: &str) -> Result<String> {
    let outputs: Vec<serde_json::Value> =
        serde_json::from_str(&guest.sh("swaymsg -t get_outputs")?)?;
    let output = outputs.iter().find(|output| output["name"] == connector);
    let mode = &output.context("sway has no such output")?["current_mode"];
    let hz = mode["refresh"].as_f64().context("it is off")? / 1000.0;
    Ok(format!("{}x{}@{hz:.0}", mode["width"], mode["height"]))
}

/// Sunshine needs a GPU and a paired client. So a script takes its place, and notes what it is
/// started with, and the test takes the steps of Sunshine's `nvhttp.cpp` and `process.cpp`.
fn sunshines_lines_give_each_client_its_monitor() -> Result<()> {
    const SUNSHINE: &str = "#!/bin/sh
        vidpnctl capture $VIDPN_CONNECTOR /tmp/probed.png
        { env; printf '%s\\n' \"$@\" pid=$$ parent=$PPID started; } >/tmp/sunshine.txt
        exec sleep 1000";

    let guest = start()?;
    guest.sh("mkdir /tmp/bin")?;
    guest.write("/tmp/bin/sunshine", SUNSHINE)?;
    guest.sh("chmod -R a+rx /tmp/bin")?;
    // Sunshine must not take the first monitor for its own.
    assert_eq!(guest.sh("vidpnctl add 640x480")?, "Virtual-1\n");

    let [start] = manual::commands("exec sunshine")?;
    let start = format!("PATH=/tmp/bin:$PATH {AS_MEMBER} sh -c {}", quoted(&start));
    guest.spawn("sunshine", &start)?;
    guest.await_file("/tmp/sunshine.txt", "started")?;
    let noted = guest.read("/tmp/sunshine.txt")?;
    let noted = HashMap::from_iter(noted.lines().filter_map(|line| line.split_once('=')));
    let output = noted.get("output_name").copied();
    let output = output.context("Sunshine is told no output")?;
    assert_eq!(output, "Virtual-2");

    // It probes its encoders on a lit screen, before any Do. And it expands its lines before it
    // knows a client.
    guest.sh("cp /tmp/probed.png /share")?;
    assert_eq!(
        Image::load(&guest.share().join("probed.png"))?.size(),
        (1920, 1080)
    );
    let [prepare, undo] = manual::commands("SUNSHINE_CLIENT_WIDTH")?.map(|line| {
        let words = split(&expand(&line, &noted));
        Vec::from_iter(words.iter().map(|word| quoted(word))).join(" ")
    });

    // The first connector is free now, but `output_name` is fixed.
    guest.sh("vidpnctl remove Virtual-1")?;
    let run = |line: &str, (width, height): Size, hz: u32, has_hdr: bool| {
        guest.sh(&format!(
            "SUNSHINE_CLIENT_WIDTH={width} SUNSHINE_CLIENT_HEIGHT={height} SUNSHINE_CLIENT_FPS={hz} \
             SUNSHINE_CLIENT_HDR={has_hdr} VIDPN_CONNECTOR={output} {AS_MEMBER} {line}"
        ))
    };
    let has_mode = |expected: &str| {
        let mode = mode_of(&guest, output)?;
        ensure!(mode == expected, "the mode is {mode}, not {expected}");
        Ok(())
    };
    for (size, hz, has_hdr) in [((1179, 556), 120, true), ((1280, 800), 90, false)] {
        run(&prepare, size, hz, has_hdr)?;
        // Sunshine starts to capture as soon as Do has returned.
        assert_eq!(capture(&guest, output)?.size(), size);
        has_mode(&format!("{}x{}@{hz}", size.0, size.1))?;
        until(|| Desktop::is_shown(&capture(&guest, output)?))?;
        let edid = guest.read_bytes(&format!("/sys/class/drm/card0-{output}/edid"))?;
        // A CTA block of six bytes with the extended tag 6 is HDR's static metadata.
        assert_eq!(edid.windows(2).any(|pair| pair == [0xe6, 6]), has_hdr);

        run(&undo, size, hz, has_hdr)?;
        until(|| has_mode("1920x1080@60"))?;
    }

    // It dies in a session, and so runs no Undo.
    run(&prepare, (800, 600), 60, false)?;
    guest.sh(&format!("kill -KILL {}", noted["pid"]))?;
    until(|| guest.sh("! grep -x connected /sys/class/drm/card0-*/status")).map(drop)
}

fn wayvnc_takes_picture_and_pointer_to_a_client() -> Result<()> {
    /// vncdotool asks for no further picture after an update that only confirms QEMU's key events.
    const VNCDO: &str = "python3 -c 'from vncdotool import client, command; \
        client.VNCDoToolFactory.qemu_extended_key = False; command.vncdo()'";

    require("INET")?;
    let guest = start()?;
    guest.sh("busybox ip link set lo up && vidpnctl add 640x480")?;
    guest.sh("swaymsg output Virtual-1 bg '#c03030' solid_color")?;
    let [serve] = manual::commands("exec wayvnc")?;
    guest.spawn("wayvnc", &format!("{AS_MEMBER} sh -c {}", quoted(&serve)))?;
    // That is port 5900 of the loopback address, and of no other.
    guest.await_file("/proc/net/tcp", "0100007F:170C")?;
    let size = until(|| {
        let screen = capture(&guest, "Virtual-2")?;
        Desktop::is_shown(&screen).map(|()| screen.size())
    })?;
    assert_eq!(size, (1180, 820));

    let background = Image::from_fn(size, |_, _| Desktop::COLOUR);
    for (x, y) in [(200, 150), (900, 700)] {
        let steps = format!("move {} {y} pause 2 move {x} {y} pause 2", x - 100);
        until(|| {
            guest.sh(&format!(
                "{VNCDO} --server 127.0.0.1::5900 --timeout 30 {steps} capture /share/client.png"
            ))?;
            let seen = Image::load(&guest.share().join("client.png"))?;
            ensure!(seen.size() == size, "the client has {:?}", seen.size());
            let pointer = seen
                .difference(&background, 0)
                .context("no pointer is seen")?;
            let distance = pointer.x.abs_diff(x).max(pointer.y.abs_diff(y));
            let is_there = distance <= 12 && pointer.width.max(pointer.height) <= 64;
            ensure!(is_there, "the pointer is {pointer:?}, and not at {x},{y}");
            Ok(())
        })?;
    }
    let other = capture(&guest, "Virtual-1")?;
    other.compare(&Image::from_fn((640, 480), |_, _| 0xc0_30_30), 0)?;

    guest.sh("kill $(busybox pidof wayvnc)")?;
    guest.await_file("/sys/class/drm/card0-Virtual-2/status", "disconnected")
}
