// SPDX-License-Identifier: GPL-2.0

//! What `add`, `destroy` and `service` do beside a desktop. A process of a desktop's name stands in
//! for it, and the tests' client takes its steps one at a time.

use super::*;

const MONITORS: &str = "/sys/kernel/config/vidpn/monitors";

/// The id of the last `vidpnctl`. Nothing in the guest reaps the earlier ones.
const NEWEST: &str = "$(busybox pidof vidpnctl | cut -d' ' -f1)";

pub fn tests() -> Vec<Test> {
    tests![
        add_keeps_in_step_with_a_desktop,
        add_says_why_a_monitor_stays_dark,
    ]
}

/// Boots a guest whose `card0` stands for the real one.
fn boot_with_a_card() -> Result<Guest> {
    let guest = boot()?;
    guest.create(
        "real",
        &[("target.0/type", "DP"), ("target.0/modes", "96x64")],
    )?;
    Ok(guest)
}

/// Starts a process called `name`, which holds `card0`, and returns its id.
fn stand_in(guest: &Guest, name: &str, environment: &str) -> Result<String> {
    guest.sh(&format!(
        "cp /bin/sleep /tmp/{name}; {environment} /tmp/{name} 1000 </dev/dri/card0 >/dev/null 2>&1 &
         until [ $(cat /proc/$!/comm) = {name} ]; do :; done; echo $!"
    ))
}

fn start_add(guest: &Guest, options: &str) -> Result<()> {
    guest.sh(": >/share/add.log")?;
    let command = format!("vidpnctl add --timeout 100 {options}; echo status $?");
    guest.spawn("add", &command)
}

/// Waits until `add` is asleep between two looks at the card, with these monitors plugged in.
fn await_wait(guest: &Guest, expected: &str) -> Result<()> {
    until(|| {
        guest.sh(&format!("grep -q nanosleep /proc/{NEWEST}/wchan"))?;
        ensure!(connected(guest)? == expected, "the monitors differ");
        Ok(())
    })?;
    // An `add` that took the present state for its goal would have gone on by now.
    guest.sh("sleep 0.3")?;
    assert_eq!(connected(guest)?, expected);
    assert_eq!(guest.read("/share/add.log")?, "");
    Ok(())
}

fn add_keeps_in_step_with_a_desktop() -> Result<()> {
    let guest = boot_with_a_card()?;
    let shell = stand_in(&guest, "gnome-shell", "")?;

    // The first monitor comes only when the desktop has read the new card.
    start_add(&guest, "96x64 --name phone")?;
    await_wait(&guest, "0000")?;
    let client = guest.client_with(1, &[Client::ATOMIC])?;
    await_wait(&guest, "0000")?;
    client.card(true)?;
    await_wait(&guest, "1000")?;
    let head = client.head(0)?;
    client.light(&head, head.preferred()?, 1)?;
    guest.await_file("/share/add.log", "Virtual-1\nstatus 0")?;

    // The desktop sees the old monitor go, and the old mode does not count as lit.
    let capture = "sh -c 'vidpnctl capture $VIDPN_CONNECTOR /share/new.png'";
    start_add(&guest, &format!("80x72 --name phone --wait -- {capture}"))?;
    await_wait(&guest, "0000")?;
    client.card(true)?;
    await_wait(&guest, "1000")?;
    let head = client.head(0)?;
    await_wait(&guest, "1000")?;
    let picture = client.light(&head, head.preferred()?, 2)?;
    guest.await_file("/share/add.log", "status 0")?;
    Image::load(&guest.share().join("new.png"))?.compare(&picture.image(), 0)?;

    // A head that has stayed lit counts for the same monitor, once the desktop has seen it.
    client.card(true)?;
    start_add(&guest, "80x72 --name phone --wait")?;
    await_wait(&guest, "1000")?;
    client.card(true)?;
    guest.await_file("/share/add.log", "Virtual-1\nstatus 0")?;
    drop(client);

    // The service leaves the card, and no later card gets the number of a destroyed one.
    guest.sh("vidpnctl allow audio && vidpnctl service start && vidpnctl service stop")?;
    assert_eq!(connected(&guest)?, "1000");
    let card_after_destroy = || {
        guest.sh("vidpnctl destroy monitors && vidpnctl add 96x64 --timeout 0")?;
        guest.read(&format!("{MONITORS}/card"))
    };
    assert_eq!(card_after_destroy()?, "card2\n");
    guest.sh(&format!("kill {shell}"))?;
    until(|| guest.sh(&format!("! readlink /proc/{}/fd/0", shell.trim())))?;
    assert_eq!(card_after_destroy()?, "card2\n");

    guest.sh("vidpnctl destroy monitors && vidpnctl destroy real")?;
    guest.unload("vidpn")?;
    guest.load("vidpn", "")?;
    guest.sh("vidpnctl add 96x64")?;
    shows_a_picture(&guest, "Virtual-1", (96, 64))
}

fn add_says_why_a_monitor_stays_dark() -> Result<()> {
    let guest = boot_with_a_card()?;
    let expect = |options: &str, status, printed, cause: &str| {
        let output = guest.run(&format!("vidpnctl add 640x480 --timeout 1 {options}"))?;
        let is_right = output.status == Some(status) && output.stdout == printed;
        ensure!(is_right && output.stderr.contains(cause), "{output:?}");
        Ok(())
    };

    // The console lights the monitor, which does not count.
    expect("--wait -- echo ran", 1, "", "none seems to be running")?;
    assert_eq!(connected(&guest)?, "0000");

    stand_in(&guest, "sway", "WLR_DRM_DEVICES=/dev/dri/card0")?;
    expect(
        "--wait",
        1,
        "",
        "sway has not lit Virtual-1; likely cause: WLR_DRM",
    )?;
    guest.sh("cp /lib/x86_64-linux-gnu/libm.so.6 /tmp/libwlroots-0.18.so")?;
    stand_in(&guest, "labwc", "LD_PRELOAD=/tmp/libwlroots-0.18.so")?;
    expect("", 0, "Virtual-1\n", "wlroots before 0.19")?;
    guest.sh("vidpnctl remove Virtual-1")?;

    let client = guest.client_with(1, &[Client::ATOMIC])?;
    client.card(true)?;
    let timeout = allowance(std::time::Duration::from_secs(3)).as_secs();
    guest.spawn("add", &format!("vidpnctl add 96x64 --timeout {timeout}"))?;
    guest.await_file(&format!("{MONITORS}/target.0/connected"), "1")?;
    client.card(true)?;
    guest.await_file("/share/add.log", "has seen the monitor and left it off")?;
    guest.await_file("/share/add.log", "\nVirtual-1\n")?;

    // A signal during the wait leaves no monitor that nobody has been told of.
    start_add(&guest, "80x72")?;
    await_wait(&guest, "1100")?;
    guest.sh(&format!("kill {NEWEST}"))?;
    guest.await_file("/share/add.log", "status 143")?;
    assert_eq!(connected(&guest)?, "1000");
    Ok(())
}
