// SPDX-License-Identifier: GPL-2.0

//! Many heads, many adapters, and both going away under their clients.

use super::{boot, capture_error};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        sixteen_heads_and_a_second_adapter_show_their_own_pictures,
        the_console_finds_a_source_for_each_of_sixteen_monitors,
        monitors_and_adapters_go_away_under_a_flipping_client,
        an_adapter_goes_away_under_a_waiting_reader_of_crcs,
    ]
}

fn the_console_finds_a_source_for_each_of_sixteen_monitors() -> Result<()> {
    let guest = Machine::new().boot()?;
    let files: Vec<_> = (0..16).map(|n| format!("target.{n}/modes")).collect();
    let mut settings: Vec<_> = files.iter().map(|file| (&**file, "640x400")).collect();
    // The first monitor has to give up the source that it would take.
    settings.push(("target.15/sources", "0"));
    let wall = guest.create("wall", &settings)?;
    guest.write("/dev/tty0", "On every monitor\n")?;
    let shows_it = |image: &Image| {
        ensure!(image.text()?.concat().contains("On every monitor"));
        Ok(())
    };
    (0..16).try_for_each(|target| wall.await_that(target, shows_it))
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
    ensure!(
        guest.unload("vidpn").is_err(),
        "the module went with an adapter"
    );
    adapter.destroy()?;
    until(|| guest.unload("vidpn"))
}

fn an_adapter_goes_away_under_a_waiting_reader_of_crcs() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("read", &[("target.0/modes", "320x200")])?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    client.light(&head, head.preferred()?, 1)?;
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
