// SPDX-License-Identifier: GPL-2.0

//! `add`, `remove`, `stream`, `capture` and `allow`, the manual's C program, and the package's unit.

use super::*;
use std::fs;

pub fn tests() -> Vec<Test> {
    tests![
        one_command_makes_a_monitor_and_others_show_it,
        only_root_and_an_allowed_group_see_a_screen,
        the_service_follows_its_descriptions,
        systemd_starts_the_unit,
        the_module_and_the_tool_have_one_version,
    ]
}

fn fails_with(guest: &Guest, command: &str, message: &str) -> Result<()> {
    let Output { status, stderr, .. } = guest.run(command)?;
    ensure!(
        status == Some(2) && stderr.contains(message),
        "{command}: {stderr}"
    );
    Ok(())
}

fn one_command_makes_a_monitor_and_others_show_it() -> Result<()> {
    let guest = boot()?;
    for (arguments, message) in [
        ("99999x1", "16384x16384"),
        ("4K --vrr 120-48", "such as 48-120"),
    ] {
        fails_with(&guest, &format!("vidpnctl add {arguments}"), message)?;
    }
    ensure!(guest.list(VirtualAdapter::ROOT)?.is_empty());
    assert_eq!(
        guest.sh("vidpnctl add 96x64@120 80x72 --hdr --vrr '48 – 120 Hz'")?,
        "Virtual-1\n"
    );
    let mut others = Vec::from_iter(
        guest
            .sh("for n in 1 2 3 4 5; do vidpnctl add 640x480 & done; wait")?
            .lines()
            .map(String::from),
    );
    others.sort();
    others.dedup();
    assert_eq!(others.len(), 5);
    others
        .iter()
        .try_for_each(|connector| guest.sh(&format!("vidpnctl remove {connector}")).map(drop))?;
    guest.sh("vidpnctl destroy monitors-2")?;

    let client = guest.client()?;
    let head = client.head(0)?;
    guest.spawn(
        "stream",
        "vidpnctl stream Virtual-1 --bits 8 --format ppm >/share/all.ppm; echo ended $?",
    )?;
    guest.await_file("/share/stream.log", "no signal")?;
    let picture = client.light(&head, head.preferred()?, 1)?.image();
    let shared = |name: &str| fs::read(guest.share().join(name));
    guest.compile(
        "../../../../Documentation/gpu/vidpn/frames.c",
        &[],
        "frames",
    )?;
    guest.sh(&format!(
        "cd /share && vidpnctl capture Virtual-1 - >a.png && vidpnctl capture Virtual-1 b.PPM &&
         vidpnctl stream Virtual-1 --bits 8 --format ppm --frames 3 >c.ppm &&
         vidpnctl stream Virtual-1 | head -c 10 >/dev/null && ./frames /dev/dri/card{} {} 1 >d.raw",
        client.minor, head.connector.id
    ))?;
    Image::load(&guest.share().join("a.png"))?.compare(&picture, 0)?;
    Image::from_ppm(&shared("b.PPM")?)?.compare(&picture, 0)?;
    assert_eq!(shared("c.ppm")?, shared("b.PPM")?.repeat(3));
    let raw = shared("d.raw")?;
    let word = |at: u32| u32::from_le_bytes([0, 1, 2, 3].map(|byte| raw[4 * at as usize + byte]));
    Image::from_fn(SIZE, |x, y| word(y * SIZE.0 + x)).compare(&picture, 0)?;
    fails_with(
        &guest,
        "vidpnctl capture Virtual-1 /tmp/a.jpg",
        ".png or .ppm",
    )?;
    fails_with(&guest, "vidpnctl stream Virtual-2", "no monitor")?;

    client.light(&head, head.mode((80, 72), 60.0)?, 2)?;
    guest.sh("vidpnctl capture Virtual-1 /share/b.ppm")?;
    until(|| {
        ensure!(
            shared("all.ppm")?.ends_with(&shared("b.ppm")?),
            "the stream has not followed the mode"
        );
        Ok(())
    })?;

    // The next monitor has nothing of the last.
    assert_eq!(
        guest.sh("vidpnctl remove Virtual-1 >/dev/null && vidpnctl add 640x480")?,
        "Virtual-1\n"
    );
    assert_eq!(client.edid(&client.head(0)?.connector)?.len(), 128);
    drop(client);

    // The adapter outlasts its last monitor, so that a desktop never loses the card.
    guest.sh("vidpnctl remove Virtual-1")?;
    assert_eq!(guest.list(VirtualAdapter::ROOT)?, ["monitors"]);
    guest.sh("vidpnctl destroy monitors")?;
    guest.await_file("/share/stream.log", "ended 0")
}

fn only_root_and_an_allowed_group_see_a_screen() -> Result<()> {
    const AS_VIDEO: &str = "chroot --userspec=65534:video /";
    const AS_MEMBER: &str = "chroot --userspec=65534:video --groups=audio /";

    let guest = boot()?;
    guest.compile(
        "../../../../Documentation/gpu/vidpn/frames.c",
        &[],
        "frames",
    )?;
    guest.sh("cp -a /etc/. /tmp/etc && busybox mount --bind /tmp/etc /etc && cp /share/frames /tmp && vidpnctl add 96x64")?;
    let is_hidden_from = |user: &str| {
        guest.sh("chgrp video /dev/dri/card* && chmod g+rw /dev/dri/card*")?;
        for order in [
            "add 640x480",
            "remove Virtual-1",
            "stream Virtual-1",
            "capture Virtual-1 -",
            "allow video",
            "deny",
        ] {
            fails_with(&guest, &format!("{user} vidpnctl {order}"), "only root")?;
        }
        let direct = guest.run(&format!("{user} /tmp/frames /dev/dri/card0 $(cat /sys/class/drm/card0-Virtual-1/connector_id) 1"))?;
        ensure!(direct.stderr.contains("Permission denied"), "{direct:?}");
        Ok(())
    };
    is_hidden_from(AS_MEMBER)?;
    fails_with(&guest, "vidpnctl allow nobody-at-all", "there is no group")?;
    guest.sh("vidpnctl allow audio")?;

    // The unit's command makes the adapter again, as it would at the next boot.
    guest.sh("vidpnctl destroy monitors && echo 'name = 1' >/etc/vidpn/bad.toml")?;
    fails_with(&guest, "vidpnctl service start", "bad.toml")?;
    is_hidden_from(AS_VIDEO)?;

    assert_eq!(
        guest.sh(&format!("{AS_MEMBER} vidpnctl add 96x64 --hdr"))?,
        "Virtual-1\n"
    );
    let client = guest.client()?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.preferred()?, 1)?;
    for order in [
        "stream Virtual-1 --bits 8 --format ppm --frames 1",
        "capture Virtual-1 /tmp/a.ppm >/dev/null && cat /tmp/a.ppm",
    ] {
        guest.sh(&format!("({AS_MEMBER} vidpnctl {order}) >/share/a.ppm"))?;
        Image::from_ppm(&fs::read(guest.share().join("a.ppm"))?)?.compare(&picture.image(), 0)?;
    }
    fails_with(
        &guest,
        &format!("{AS_MEMBER} vidpnctl destroy monitors"),
        "only root",
    )?;
    guest.sh(&format!("{AS_MEMBER} vidpnctl remove Virtual-1"))?;
    ensure!(!client.head(0)?.connector.connected);
    Ok(())
}

fn the_module_and_the_tool_have_one_version() -> Result<()> {
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    let guest = boot()?;
    assert_eq!(guest.read("/sys/module/vidpn/version")?.trim(), VERSION);
    assert_eq!(
        guest.sh("vidpnctl --version")?,
        format!("vidpnctl {VERSION}\n")
    );
    Ok(())
}

fn the_service_follows_its_descriptions() -> Result<()> {
    let guest = boot()?;
    let adapters = || guest.sh(&format!("cd {} && echo $(ls -d */)", VirtualAdapter::ROOT));
    let describe = |path: &str, name: &str| {
        let text = format!("name = '{name}'\n[[targets]]\nmodes = ['96x64']");
        guest.write(path, text)
    };
    guest.sh("cp -a /etc/. /tmp/etc && busybox mount --bind /tmp/etc /etc")?;

    // An adapter that is in use keeps its monitor.
    guest.sh("vidpnctl add 96x64 && vidpnctl allow audio")?;
    describe("/etc/vidpn/1.toml", "a")?;
    guest.sh("vidpnctl service start")?;
    assert_eq!(adapters()?, "a/ monitors/\n");
    guest.sh("vidpnctl remove Virtual-1 --device monitors")?;

    // A start that follows a failed one has had no stop before it.
    describe("/etc/vidpn/2.toml", "a")?;
    fails_with(&guest, "vidpnctl service start", "named a already")?;
    assert_eq!(adapters()?, "a/ monitors/\n");
    describe("/etc/vidpn/1.toml", "b")?;
    describe("/etc/vidpn/2.toml", "c")?;
    guest.sh("vidpnctl service start")?;
    assert_eq!(adapters()?, "b/ c/ monitors/\n");

    describe("/tmp/other.toml", "other")?;
    guest.sh("vidpnctl create /tmp/other.toml && rm /etc/vidpn/1.toml")?;
    guest.sh("vidpnctl service stop")?;
    assert_eq!(adapters()?, "other/\n");
    Ok(())
}

/// The guest's first process is the harness's, so systemd boots in a container.
fn systemd_starts_the_unit() -> Result<()> {
    require("CGROUPS")?;
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let guest = machine.without_driver().boot()?;
    guest.sh(
        "cp -a /etc/. /tmp/etc && busybox mount --bind /tmp/etc /etc &&
         busybox mount --bind /vidpn /usr/local/bin && mkdir -p /etc/vidpn /etc/modprobe.d",
    )?;
    let described = "name = 'a'\ngroup = 'audio'\n[[targets]]\nmodes = ['96x64']";
    for (file, text) in [
        (
            "systemd/system/vidpn.service",
            &*fs::read_to_string("scripts/vidpn.service")?,
        ),
        (
            "modprobe.d/vidpn.conf",
            "install vidpn insmod /vidpn/vidpn.ko",
        ),
        ("vidpn/a.toml", described),
    ] {
        guest.write(&format!("/etc/{file}"), text)?;
    }
    guest.spawn(
        "systemd",
        "container=test unshare --pid --fork --mount-proc --propagation unchanged /usr/lib/systemd/systemd --unit=vidpn.service",
    )?;
    let directory = format!("{}/a", VirtualAdapter::ROOT);
    Desktop::patiently(|| guest.await_file(&format!("{directory}/group"), "29"))?;
    guest.await_file(&format!("{directory}/enabled"), "1")?;

    let client = guest.client()?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.preferred()?, 1)?;
    let capture = guest.read_bytes(&format!("{directory}/target.0/capture"))?;
    Image::from_ppm(&capture)?.compare(&picture.image(), 0)
}
