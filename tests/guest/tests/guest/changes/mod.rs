// SPDX-License-Identifier: GPL-2.0

//! The commands of `vidpnctl` that change something: killed, in parallel, on a full disk, and
//! beside a desktop or a member who keeps a lock.

mod kills;
mod names;
mod parallel;
mod rights;
mod ties;
mod waits;

use std::collections::BTreeMap;
use vidpn_guest::*;

const AS_MEMBER: &str = "chroot --userspec=65534:video --groups=audio /";

pub fn tests() -> Vec<Test> {
    let areas = [
        kills::tests(),
        names::tests(),
        parallel::tests(),
        rights::tests(),
        ties::tests(),
        waits::tests(),
    ];
    areas.into_iter().flatten().collect()
}

/// Boots a guest whose `/etc` can be changed, and whose `/etc/vidpn` is a disk of 64 KiB.
fn boot() -> Result<Guest> {
    let guest = Machine::new().cpus(2).boot()?;
    guest.sh(
        "mkdir -p /tmp/etc/vidpn && cp /etc/group /etc/passwd /tmp/etc &&
         busybox mount --bind /tmp/etc /etc && busybox mount -t tmpfs -o size=64k disk /etc/vidpn",
    )?;
    Ok(guest)
}

fn fails_with(guest: &Guest, command: &str, message: &str) -> Result<()> {
    let output = guest.run(command)?;
    ensure!(
        output.status == Some(2) && output.stderr.contains(message),
        "{command}: {output:?}"
    );
    Ok(())
}

/// The mode, the group and the lines of each file of the adapters and of `/etc/vidpn`.
#[derive(PartialEq)]
struct State(BTreeMap<String, Vec<String>>);

impl State {
    fn of(guest: &Guest) -> Result<Self> {
        let places = format!("{} /etc/vidpn", VirtualAdapter::ROOT);
        let listing = guest.sh(&format!(
            "find {places} -printf '%p:%m %G\\n' &&
             grep -ra '' --exclude=capture --exclude=error --exclude=filler {places} || true"
        ))?;
        let mut files: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (path, line) in listing.lines().filter_map(|line| line.split_once(':')) {
            files.entry(path.to_owned()).or_default().push(line.into());
        }
        // What a target with no monitor says of its last one does not count.
        let empty = files.iter().filter(|(_, lines)| lines[1..] == ["0"]);
        let empty = empty.filter_map(|(path, _)| path.strip_suffix("connected"));
        for target in Vec::from_iter(empty.map(String::from)) {
            for key in ["name", "hdr", "modes"] {
                files
                    .entry(format!("{target}{key}"))
                    .or_default()
                    .truncate(1);
            }
        }
        Ok(Self(files))
    }

    fn expect(&self, expected: &Self) -> Result<()> {
        let mut paths = self.0.keys().chain(expected.0.keys());
        match paths.find(|path| self.0.get(*path) != expected.0.get(*path)) {
            Some(path) => bail!(
                "{path} has {:?}, and not {:?}",
                self.0.get(path),
                expected.0.get(path)
            ),
            None => Ok(()),
        }
    }
}

/// Returns a 1 for each target of `monitors` that has a monitor, and a 0 for each other.
fn connected(guest: &Guest) -> Result<String> {
    let file = |n| format!("{}/monitors/target.{n}/connected", VirtualAdapter::ROOT);
    let read = |n| Ok(guest.read(&file(n))?.trim().to_owned());
    (0..4).map(read).collect()
}

/// `add` gives a monitor that shows what a client draws.
fn a_new_monitor_lights(guest: &Guest) -> Result<()> {
    let connector = guest.sh("vidpnctl add 96x64")?;
    let first = format!("{}/monitors/target.0/connector", VirtualAdapter::ROOT);
    assert_eq!(connector, guest.read(&first)?);
    shows_a_picture(guest, connector.trim(), (96, 64))
}

/// A monitor on `monitors` prefers `size`, and shows what a client draws.
fn shows_a_picture(guest: &Guest, connector: &str, size: Size) -> Result<()> {
    let adapter = format!("{}/monitors", VirtualAdapter::ROOT);
    let card = guest.read(&format!("{adapter}/card"))?;
    let minor = card.trim().trim_start_matches("card").parse()?;
    let is_its_target = |n: &usize| {
        let own = guest.read(&format!("{adapter}/target.{n}/connector"));
        own.is_ok_and(|own| own.trim() == connector)
    };
    let target = (0..4).find(is_its_target).context("no target has it")?;
    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    // The console may have lit the monitor from another head's CRTC.
    client.commit(client.heads()?.iter().fold(Commit::new(), Commit::off))?;
    let head = client.head(target)?;
    let picture = client.light(&head, head.preferred()?, 1)?.image();
    assert_eq!(picture.size(), size);
    guest.sh(&format!("vidpnctl capture {connector} /share/new.png"))?;
    Image::load(&guest.share().join("new.png"))?.compare(&picture, 0)
}
