// SPDX-License-Identifier: GPL-2.0

//! `vidpnctl fail`, and what `vidpnctl why` keeps and forgets.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![real_commits_fail_and_why_tells_them_from_refusals]
}

fn real_commits_fail_and_why_tells_them_from_refusals() -> Result<()> {
    let guest = Machine::new().boot()?;
    let dock = hub::create(&guest)?;
    the_kernels_own_commits_are_spared(&guest, &dock)?;

    let client = dock.client()?;
    let heads = client.heads()?;
    let head = &heads[0];
    let [fast, slow] = [head.mode(SIZE, 144.0)?, head.mode(SIZE, 60.0)?];
    let old = client.light(head, fast, 1)?;
    let new = client.noise(SIZE, 2)?;
    let flip = Commit::new().flip(head, &new);
    let mode_set = Commit::new().show(head, slow, &new);

    // Each kind of real commit fails once, and changes nothing.
    expect(
        &guest,
        "vidpnctl fail --count 4 --errno enospc",
        0,
        "next 4 commits",
    )?;
    client.test(mode_set.clone())?;
    refused(client.commit(mode_set.clone()), Errno::NOSPC)?;
    refused(client.perform(flip.clone().with_events(1)), Errno::NOSPC)?;
    refused(client.set_crtc(head, slow, &new), Errno::NOSPC)?;
    assert_eq!(dock.get("fail")?, "1 ENOSPC");
    let page_flip = Operation::PageFlip {
        crtc: head.crtc,
        framebuffer: new.id,
    };
    refused(client.perform(page_flip), Errno::NOSPC)?;
    dock.expect(0, &old.image())?;
    expect(
        &guest,
        "vidpnctl wait DP-1 -m 640x480@144 -t 0",
        0,
        "is lit",
    )?;
    client.commit(mode_set)?;
    dock.expect(0, &new.image())?;
    expect(
        &guest,
        "vidpnctl why --check",
        0,
        "was made to fail with ENOSPC",
    )?;
    expect(&guest, "vidpnctl why --json --clear", 0, r#""errno": 28"#)?;
    expect(&guest, "vidpnctl why --check", 0, "has refused no commit")?;

    // An invalid commit is refused as ever and uses up no failure. Failures cannot hide it.
    client.light(&heads[1], slow, 3)?;
    dock.set("link.hub/trained", "RBR x1")?;
    dock.set("fail", "20 EIO")?;
    let too_fast = Commit::new().show(head, fast, &old);
    refused(client.commit(too_fast), Errno::NOSPC)?;
    (0..20).try_for_each(|_| refused(client.commit(flip.clone()), Errno::IO))?;
    guest.sh("chmod 666 /dev/dri/card*")?;
    let as_nobody = "setpriv --reuid 65534 --regid 65534 --clear-groups vidpnctl";
    expect(&guest, &format!("{as_nobody} why --clear"), 2, "only root")?;
    expect(&guest, &format!("{as_nobody} wait DP-1"), 0, "is lit")?;
    expect(&guest, "vidpnctl why", 0, "time slots")?;
    expect(&guest, "vidpnctl why --check --clear", 1, "#5,")?;
    expect(&guest, "vidpnctl why --check", 0, "has refused no commit")?;

    for (name, errno) in [
        ("EBUSY", Errno::BUSY),
        ("ENOMEM", Errno::NOMEM),
        ("ERANGE", Errno::RANGE),
        ("ETIMEDOUT", Errno::TIMEDOUT),
        ("EACCES", Errno::ACCESS),
        ("EPERM", Errno::PERM),
        ("ENOENT", Errno::NOENT),
        ("ENODEV", Errno::NODEV),
        ("", Errno::INVAL),
    ] {
        dock.set("fail", format!("1 {name}"))?;
        refused(client.commit(flip.clone()), errno).context(name)?;
    }
    for name in ["EINTR", "EAGAIN"] {
        // modetest is a user of libdrm, which makes its call until that passes.
        client.perform(Operation::SetMaster(false))?;
        dock.set("fail", format!("3 {name}"))?;
        let set = format!(
            "modetest -M vidpn -s {}:640x480-60 </dev/null 2>&1",
            head.connector.id
        );
        let printed = guest.sh(&set)?;
        ensure!(
            !printed.contains("failed") && dock.get("fail")? == "0",
            "{printed}"
        );
        client.perform(Operation::SetMaster(true))?;
    }
    dock.set("fail", "2 EIO")?;
    for value in ["1 EDEADLK", "1 eio", "-1", "1000001", "EIO"] {
        refused(dock.set("fail", value), Errno::INVAL).context(value)?;
    }
    expect(
        &guest,
        "vidpnctl fail --errno EDEADLK",
        2,
        "no client ever gets it",
    )?;
    assert_eq!(dock.get("fail")?, "2 EIO");
    expect(&guest, "vidpnctl fail --count 0", 0, "No commit")?;
    client
        .light(head, slow, 4)
        .and_then(|picture| dock.expect(0, &picture.image()))
}

/// DRM would warn if it could not remove a framebuffer, and the console would stay dark.
fn the_kernels_own_commits_are_spared(guest: &Guest, dock: &VirtualAdapter) -> Result<()> {
    let client = dock.client()?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.preferred()?, 1)?;
    let image = picture.image();
    expect(guest, "vidpnctl fail", 0, "fails with EINVAL")?;
    client.remove(picture)?;
    drop(client);
    guest.sh("echo text >/dev/tty1")?;
    dock.await_that(0, |console| {
        let (width, height) = console.size();
        let has_text = (0..width * height).any(|at| console.pixel(at % width, at / width) != 0);
        ensure!(
            has_text && console.difference(&image, 0).is_some(),
            "there is no console"
        );
        Ok(())
    })?;
    assert_eq!(dock.get("fail")?, "1 EINVAL");
    dock.set("fail", "\n")
}
