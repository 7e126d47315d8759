// SPDX-License-Identifier: GPL-2.0

//! Many heads, many adapters, and both going away under their clients.

use super::{boot, capture_error};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        sixteen_heads_and_a_second_adapter_show_their_own_pictures,
        the_console_takes_four_of_sixteen_monitors_that_reach_every_source,
        the_console_takes_sixteen_monitors_that_have_a_source_each,
        the_console_takes_the_monitors_that_fit_their_link,
        monitors_and_adapters_go_away_under_a_flipping_client,
        an_adapter_goes_away_under_a_waiting_reader_of_crcs,
        out_fences_outlive_their_adapter_and_the_module,
    ]
}

/// Checks that the console is on the first `lit` of sixteen monitors, and that a client has all.
fn console_on_sixteen_monitors(wired: bool, lit: usize) -> Result<()> {
    let guest = Machine::new().boot()?;
    let mut settings = Vec::new();
    for n in 0..16 {
        settings.push((format!("target.{n}/modes"), "640x400".to_string()));
        settings.extend(wired.then(|| (format!("target.{n}/sources"), (15 - n).to_string())));
    }
    let settings = Vec::from_iter(settings.iter().map(|(file, value)| (&**file, &**value)));
    let wall = guest.create("wall", &settings)?;
    // DRM searches again at each change of monitors.
    wall.unplug(0)?;
    wall.set("target.0/connected", "1")?;
    guest.write("/dev/tty0", "On the first monitors\n")?;
    let shows_it = |image: &Image| {
        ensure!(image.text()?.concat().contains("On the first monitors"));
        Ok(())
    };
    (0..lit).try_for_each(|target| wall.await_that(target, shows_it))?;
    (lit..16).try_for_each(|target| wall.expect_dark(target))?;

    let connectors = wall.client()?.card(true)?.connectors;
    let is_desktop = |c: &&Connector| c.connected && c.properties["non-desktop"].value == 0;
    assert_eq!(connectors.iter().filter(is_desktop).count(), 16);
    Ok(())
}

fn the_console_takes_four_of_sixteen_monitors_that_reach_every_source() -> Result<()> {
    console_on_sixteen_monitors(false, 4)
}

fn the_console_takes_sixteen_monitors_that_have_a_source_each() -> Result<()> {
    console_on_sixteen_monitors(true, 16)
}

fn the_console_takes_the_monitors_that_fit_their_link() -> Result<()> {
    /// This carries two of the monitors.
    const SLOW: &str = "RBR x1";

    let guest = Machine::new().boot()?;
    let targets = "[[targets]]\ntype = 'DP'\nlink = 'hub'\nmodes = '640x480@60'\n".repeat(3);
    let create = |sources: u32, standard: &str| {
        let link = format!("links.hub = {{ standard = {standard}, mst = true }}");
        let description = format!("name = 'dock'\nsources = {sources}\n{link}\n{targets}");
        guest.create_described("dock", &description)
    };
    let says = |dock: &VirtualAdapter, lit: usize, line: &str| {
        guest.write("/dev/tty0", format!("{line}\n"))?;
        let shows_it = |image: &Image| {
            ensure!(image.text()?.concat().contains(line), "there is no {line}");
            Ok(())
        };
        (0..lit).try_for_each(|target| dock.await_that(target, shows_it))?;
        (lit..3).try_for_each(|target| dock.expect_dark(target))
    };
    let dock = create(3, "'RBR', lanes = 1")?;
    says(&dock, 2, "Slow from the start")?;
    dock.destroy()?;

    let dock = create(1, "'HBR2'")?;
    says(&dock, 3, "Cloned")?;
    dock.destroy()?;

    let dock = create(3, "'HBR2'")?;
    dock.set("link.hub/trained", SLOW)?;
    says(&dock, 2, "Slowed")?;
    dock.set("link.hub/trained", "\n")?;
    says(&dock, 3, "Restored")?;

    // No head fails here, and the console's last choice no longer fits when it comes back.
    let client = dock.client()?;
    client.commit(client.heads()?.iter().fold(Commit::new(), Commit::off))?;
    dock.set("link.hub/trained", SLOW)?;
    drop(client);
    says(&dock, 2, "Slowed under a master")
}

fn sixteen_heads_and_a_second_adapter_show_their_own_pictures() -> Result<()> {
    let guest = boot()?;
    let mode = |n| (format!("target.{n}/modes"), format!("{}x200@30", 320 + n));
    let modes: Vec<_> = (0..16).map(mode).collect();
    let modes: Vec<_> = modes
        .iter()
        .map(|(file, mode)| (&**file, &**mode))
        .collect();
    let wall = guest.create("wall", &modes)?;
    let wired = [
        ("sources", "3"),
        ("target.0/modes", "333x222"),
        ("target.0/sources", "2"),
    ];
    let other = guest.create("other", &wired)?;

    let client = wall.client()?;
    let (mut commit, mut pictures) = (Commit::new(), Vec::new());
    for (seed, head) in (0..).zip(client.heads()?) {
        let picture = client.noise(head.preferred()?.size(), seed)?;
        commit = commit.show(&head, head.preferred()?, &picture);
        pictures.push(picture.image());
    }
    ensure!(pictures.len() == 16);
    client.commit(commit)?;

    let importer = other.client()?;
    let head = importer.head(0)?;
    ensure!(head.connector.possible_crtcs == 0b100 && head.connector.name == "Virtual-17");
    let imported = importer.add(Buffer {
        exporter: Some(guest.exporter()?),
        ..Buffer::new((333, 222), Pattern::Noise(99))
    })?;
    importer.commit(Commit::new().show(&head, head.preferred()?, &imported))?;

    for (target, picture) in pictures.iter().enumerate() {
        wall.expect(target, picture)?;
    }
    wall.destroy()?;
    other.expect(0, &imported.image())
}

fn monitors_and_adapters_go_away_under_a_flipping_client() -> Result<()> {
    let guest = Machine::new().cpus(2).boot()?;
    let adapter = guest.create("brief", &[("target.0/modes", "640x480@120")])?;
    for _ in 0..3 {
        let client = adapter.client()?;
        let head = client.head(0)?;
        let pictures = [
            client.light(&head, head.preferred()?, 1)?,
            client.noise((640, 480), 2)?,
        ];
        let flips = client.flip(&head, &pictures, usize::MAX)?;

        adapter.unplug(0)?;
        ensure!(!client.card(false)?.connectors[0].connected);
        ensure!(capture_error(&guest, &adapter, 0) == Some(Errno::NOTCONN));
        adapter.set("target.0/connected", "1")?;
        adapter.check(0, |image| {
            let is = |picture: &Framebuffer| image.compare(&picture.image(), 0);
            is(&pictures[0]).or_else(|_| is(&pictures[1]))
        })?;

        adapter.set("enabled", "0")?;
        refused(flips.wait(), Errno::NODEV)?;
        refused(client.card(true), Errno::NODEV)?;
        // The next card is made while the client still holds the last one.
        adapter.set("enabled", "1")?;
    }
    refused(guest.unload("vidpn"), Errno::AGAIN)?;
    adapter.destroy()?;
    until(|| guest.unload("vidpn"))
}

fn an_adapter_goes_away_under_a_waiting_reader_of_crcs() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("read", &[("target.0/modes", "320x200")])?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    // DRM logs an error once 128 CRCs are unread, so these come slowly while `cat` starts.
    client.light(&head, Mode::forced((320, 200), 5), 1)?;
    // The shell keeps the file open once `cat` has failed.
    let data = format!("/sys/kernel/debug/dri/{}/crtc-0/crc/data", client.minor);
    let hold = "until test -e /tmp/close; do sleep 0.1; done";
    guest.spawn("crc", &format!("exec <{data}; cat >/tmp/crcs 2>&1; {hold}"))?;
    guest.await_file("/tmp/crcs", "0x")?;
    client.commit(Commit::new().off(&head))?;
    drop(client);

    adapter.destroy()?;
    guest.await_file("/tmp/crcs", "cat:")?;
    refused(guest.unload("vidpn"), Errno::AGAIN)?;
    guest.write("/tmp/close", "")?;
    until(|| guest.unload("vidpn"))
}

fn out_fences_outlive_their_adapter_and_the_module() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("fenced", &[("target.0/modes", "320x200")])?;
    guest.compile("virtual_adapter/fences.c", &[], "fences")?;
    let card = format!("/dev/dri/card{}", adapter.minor()?);
    guest.spawn("fences", &format!("/share/fences {card} /tmp/gone"))?;
    guest.await_file("/share/fences.log", "holding 2 fences")?;

    adapter.destroy()?;
    until(|| guest.unload("vidpn"))?;
    guest.write("/tmp/gone", "")?;
    guest.await_file("/share/fences.log", "both are signalled")
}
