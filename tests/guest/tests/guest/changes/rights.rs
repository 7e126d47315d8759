// SPDX-License-Identifier: GPL-2.0

//! `allow` and `deny`, the files that `vidpnctl` writes, and what a purge leaves of them.

use super::*;
use std::fs;

pub fn tests() -> Vec<Test> {
    tests![
        deny_undoes_allow_now_and_for_later_boots,
        a_full_disk_changes_nothing,
        a_purge_leaves_nothing_that_vidpnctl_wrote,
    ]
}

const DOCK: &str =
    "# Mine.\r\nName = 'dock'\r\n[[targets]]\r\ntype = 'DP'\r\nmodes = ['96x64']\r\n";

/// Destroys the adapters, and makes those of `/etc/vidpn` as the next boot would.
fn boot_again(guest: &Guest) -> Result<()> {
    for name in guest.list(VirtualAdapter::ROOT)? {
        guest.sh(&format!("vidpnctl destroy {name}"))?;
    }
    guest.sh("for file in /etc/vidpn/*.toml; do vidpnctl create $file || exit; done")?;
    Ok(())
}

fn deny_undoes_allow_now_and_for_later_boots() -> Result<()> {
    let guest = boot()?;
    let replug = format!("{AS_MEMBER} vidpnctl plug DP-1");
    let add = format!("{AS_MEMBER} vidpnctl add 96x64");
    guest.write("/etc/vidpn/mine.toml", DOCK)?;
    guest.sh("vidpnctl create /etc/vidpn/mine.toml && vidpnctl remove $(vidpnctl add 96x64)")?;
    let before = State::of(&guest)?;

    guest.sh(&format!("vidpnctl allow audio && vidpnctl remove $({add})"))?;
    let allowed = State::of(&guest)?;
    fails_with(&guest, &replug, "no virtual connector DP-1")?;
    fails_with(&guest, "vidpnctl allow video", "vidpnctl deny audio")?;
    fails_with(&guest, "vidpnctl deny video", "only audio on monitors")?;
    fails_with(&guest, "vidpnctl deny --device dokc", "only dock, monitors")?;
    fails_with(
        &guest,
        "vidpnctl allow audio --device dokc",
        "only dock, monitors",
    )?;
    fails_with(&guest, &format!("{AS_MEMBER} vidpnctl deny"), "only root")?;
    guest.sh("vidpnctl allow audio && vidpnctl deny --device dock")?;
    State::of(&guest)?.expect(&allowed)?;

    guest.sh(&format!("vidpnctl allow 29 --device dock && {replug}"))?;
    guest.sh(&format!(
        "vidpnctl deny audio --device monitors && {replug}"
    ))?;
    fails_with(&guest, &add, "--device: dock")?;
    guest.sh("vidpnctl allow audio && vidpnctl deny audio && vidpnctl deny audio")?;
    fails_with(&guest, &add, "only root")?;
    State::of(&guest)?.expect(&before)?;
    assert_eq!(guest.read("/etc/vidpn/mine.toml")?, DOCK);

    guest.sh("vidpnctl allow audio && vidpnctl allow audio --device dock")?;
    boot_again(&guest)?;
    guest.sh(&format!("{add} && {replug}"))?;

    // A group that the user has written ends too, also with no driver, and once it has been deleted.
    guest.write("/etc/vidpn/mine.toml", format!("GROUP = 'audio'\n{DOCK}"))?;
    guest
        .sh("vidpnctl destroy dock && vidpnctl destroy monitors && sed -i /^audio/d /etc/group")?;
    guest.unload("vidpn")?;
    guest.sh("vidpnctl deny audio")?;
    assert_eq!(guest.list("/etc/vidpn")?, ["mine.toml"]);
    let kept = guest.read("/etc/vidpn/mine.toml")?;
    assert_eq!(kept, format!("# GROUP = 'audio'\n{DOCK}"));
    guest.load("vidpn", "")?;

    // What is not enabled has no monitors to give.
    guest.describe("monitors", &[("target.0/modes", "96x64")])?;
    fails_with(&guest, "vidpnctl allow video", "not enabled")
}

fn a_full_disk_changes_nothing() -> Result<()> {
    let guest = boot()?;
    guest.write("/etc/vidpn/mine.toml", DOCK)?;
    guest.sh("vidpnctl create /etc/vidpn/mine.toml && cd /etc/vidpn && echo old | tee a.ppm vidpnctl.1 >log")?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.preferred()?, 1)?;
    guest.run("cat /dev/zero >/etc/vidpn/filler")?;
    let before = State::of(&guest)?;
    for command in [
        "allow audio",
        "allow audio --device dock",
        "capture DP-1 /etc/vidpn/a.ppm",
        "capture DP-1 /etc/vidpn/b.png",
        "manpages /etc/vidpn",
        // This has room for its first lines.
        "completions bash >>/etc/vidpn/log",
    ] {
        fails_with(&guest, &format!("vidpnctl {command}"), "No space left")?;
        State::of(&guest)?.expect(&before).context(command)?;
    }

    // An empty file is what an older `allow` has left on a full disk.
    guest.sh("cd /etc/vidpn && : >monitors.toml && rm filler && vidpnctl allow audio")?;
    let allowed = State::of(&guest)?;
    fails_with(&guest, "vidpnctl add 96x64 >/dev/full", "No space left")?;
    State::of(&guest)?.expect(&allowed)?;

    // A file keeps its mode, a link stays a link, and a pipe is written to.
    guest.sh(
        "cd /etc/vidpn && chmod 600 a.ppm && ln -s a.ppm link.ppm && vidpnctl capture DP-1 link.ppm &&
         test -L link.ppm && test $(stat -c %a a.ppm) = 600 && mkfifo pipe.ppm &&
         { vidpnctl capture DP-1 pipe.ppm & cmp pipe.ppm a.ppm; }",
    )?;
    Image::from_ppm(&guest.read_bytes("/etc/vidpn/a.ppm")?)?.compare(&picture.image(), 0)?;

    guest.run("cat /dev/zero >/etc/vidpn/filler")?;
    guest.sh("vidpnctl deny && test ! -e /etc/vidpn/monitors.toml")?;
    fails_with(
        &guest,
        &format!("{AS_MEMBER} vidpnctl add 96x64"),
        "only root",
    )
}

fn a_purge_leaves_nothing_that_vidpnctl_wrote() -> Result<()> {
    let guest = boot()?;
    guest.write("/tmp/postrm", fs::read("debian/vidpnctl.postrm")?)?;
    guest.sh("busybox umount /etc/vidpn")?;
    guest.write("/etc/vidpn/mine.toml", DOCK)?;
    guest.sh(
        "vidpnctl create /etc/vidpn/mine.toml && vidpnctl allow audio --device dock &&
         vidpnctl allow audio && sh /tmp/postrm remove",
    )?;
    let add = format!("{AS_MEMBER} vidpnctl add 96x64");
    guest.sh(&format!("{add} && test -e /etc/vidpn/monitors.toml"))?;

    guest.sh("sh /tmp/postrm purge && test ! -e /run/vidpnctl")?;
    fails_with(&guest, &add, "only root")?;
    assert_eq!(
        guest.sh(&format!("cat {}/*/group", VirtualAdapter::ROOT))?,
        ""
    );
    assert_eq!(guest.list("/etc/vidpn")?, ["mine.toml"]);
    assert_eq!(guest.read("/etc/vidpn/mine.toml")?, DOCK);
    guest.sh("rm /etc/vidpn/mine.toml && sh /tmp/postrm purge && test ! -e /etc/vidpn")?;
    Ok(())
}
