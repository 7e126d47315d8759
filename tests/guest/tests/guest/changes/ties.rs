// SPDX-License-Identifier: GPL-2.0

//! Monitors that last as long as a command or an open file.

use super::*;

const AS_OTHER_MEMBER: &str = "chroot --userspec=1:video --groups=audio /";
const TARGET: &str = "/sys/kernel/config/vidpn/monitors/target.0";

pub fn tests() -> Vec<Test> {
    tests![
        a_monitor_lasts_as_long_as_its_command,
        a_tied_monitor_is_its_users_alone,
    ]
}

/// Starts `add` with a command that waits, and returns the process id of `vidpnctl`.
fn start(guest: &Guest, user: &str, options: &str) -> Result<u32> {
    let script = "trap \"echo ended; exit 7\" TERM; echo $PPID started; sleep 1000 & wait";
    let add = format!("{user} vidpnctl add {options} -- sh -c '{script}'; echo status $?");
    guest.sh(": >/share/add.log")?;
    guest.spawn("add", &add)?;
    guest.await_file("/share/add.log", "started")?;
    let log = guest.read("/share/add.log")?;
    Ok(log.split(' ').next().unwrap_or_default().parse()?)
}

/// Kills a process, and fails unless DRM has lost the first monitor within a second.
fn kill_unplugs(guest: &Guest, process: u32) -> Result<()> {
    let times = guest.sh(&format!(
        "read start _ </proc/uptime; kill -9 {process}
         until read s </sys/class/drm/card0-Virtual-1/status && [ $s = disconnected ]; do :; done
         read end _ </proc/uptime; echo $start $end"
    ))?;
    let (start, end) = times.trim().split_once(' ').context("there are no times")?;
    let seconds = end.parse::<f64>()? - start.parse::<f64>()?;
    println!("the monitor went {seconds:.2} s after the kill");
    let limit = allowance(std::time::Duration::from_secs(1));
    ensure!(seconds < limit.as_secs_f64(), "that is too late");
    Ok(())
}

fn a_monitor_lasts_as_long_as_its_command() -> Result<()> {
    let guest = boot()?;
    for (command, status, printed) in [
        ("sh -c 'echo $VIDPN_CONNECTOR; exit 5'", 5, "Virtual-1\n"),
        ("cat /sys/class/drm/card0-Virtual-1/modes", 0, "96x64\n"),
        ("printf %s '$x; --hdr'", 0, "$x; --hdr"),
        ("sh -c 'kill -9 $$'", 137, ""),
        ("sh -c 'sleep 1000 >/dev/null 2>&1 &'", 0, ""),
        ("absent", 127, ""),
        ("/etc/group", 126, ""),
    ] {
        let output = guest.run(&format!("vidpnctl add 96x64 -- {command}"))?;
        assert_eq!((output.status, &*output.stdout), (Some(status), printed));
        assert_eq!(connected(&guest)?, "0000", "{command}");
    }

    let process = start(&guest, "", "96x64")?;
    shows_a_picture(&guest, "Virtual-1", (96, 64))?;
    guest.sh(&format!("kill {process}"))?;
    guest.await_file("/share/add.log", "ended\nstatus 7")?;
    assert_eq!(connected(&guest)?, "0000");

    // A new monitor of its name, or on its connector, is the command's too.
    let process = start(&guest, "", "96x64 --name phone")?;
    guest.sh("vidpnctl add 80x72 --name phone && vidpnctl unplug Virtual-1")?;
    guest.sh("[ $(vidpnctl add 96x64 -- printenv VIDPN_CONNECTOR) = Virtual-2 ]")?;
    guest.sh("vidpnctl plug Virtual-1")?;
    shows_a_picture(&guest, "Virtual-1", (80, 72))?;
    kill_unplugs(&guest, process)?;
    guest.await_file("/share/add.log", "ended")?;

    // A command that has lost its monitor does not take the next one with it.
    let first = start(&guest, "", "96x64 --name phone")?;
    let second = start(&guest, "", "80x72 --name phone")?;
    let end = |process| {
        guest.sh(&format!(
            "kill {process}; while [ -e /proc/{process} ]; do :; done"
        ))
    };
    end(first)?;
    assert_eq!(connected(&guest)?, "1000");
    guest.sh("vidpnctl remove phone && vidpnctl add 96x64")?;
    end(second)?;
    assert_eq!(connected(&guest)?, "1000");

    let process = start(&guest, "", "96x64")?;
    guest.sh("vidpnctl destroy monitors && vidpnctl add 96x64 && vidpnctl add 96x64")?;
    end(process)?;
    assert_eq!(connected(&guest)?, "1100");
    Ok(())
}

fn a_tied_monitor_is_its_users_alone() -> Result<()> {
    let guest = boot()?;
    guest.sh("vidpnctl allow audio")?;
    let process = start(&guest, AS_MEMBER, "96x64 --name phone")?;
    assert_eq!(guest.read(&format!("{TARGET}/tie"))?, "65534\n");
    for order in [
        "remove phone",
        "unplug Virtual-1",
        "plug Virtual-1 --mode 80x72",
        "add 80x72 --name phone -- true",
    ] {
        let command = format!("{AS_OTHER_MEMBER} vidpnctl {order}");
        fails_with(&guest, &command, "tied to a program of user 65534")?;
    }
    guest.sh(&format!(
        "{AS_OTHER_MEMBER} sh -c 'echo other >{TARGET}/unplug_on_close'"
    ))?;
    shows_a_picture(&guest, "Virtual-1", (96, 64))?;
    kill_unplugs(&guest, process)?;

    // Nobody can tie a monitor that is there already.
    guest.sh("vidpnctl add 96x64")?;
    let tie = guest.run(&format!("{AS_MEMBER} sh -c 'echo mine >{TARGET}/tie'"))?;
    ensure!(tie.status != Some(0));
    guest.await_file(&format!("{TARGET}/error"), "only a target with no monitor")?;

    // These are the manual's lines.
    guest.sh("vidpnctl remove Virtual-1")?;
    let shell = format!(
        "cd {TARGET}; token=$(tr -d - </proc/sys/kernel/random/uuid)
         exec 3>unplug_on_close; echo $token >&3; echo $token >tie; echo 1 >connected
         cat connected; exec 3>&-; cat connected"
    );
    assert_eq!(
        guest.sh(&format!("{AS_MEMBER} sh -ec '{shell}'"))?,
        "1\n0\n"
    );

    // Root can remove any monitor, and `deny` ends the members' ties alone.
    start(&guest, AS_MEMBER, "96x64 --name phone")?;
    guest.sh("vidpnctl remove phone")?;
    for user in [AS_MEMBER, "", AS_OTHER_MEMBER, AS_MEMBER] {
        start(&guest, user, "96x64")?;
    }
    let fifth = format!("{AS_MEMBER} vidpnctl add 96x64 -- true");
    fails_with(&guest, &fifth, "no free connector")?;
    guest.sh("vidpnctl deny")?;
    assert_eq!(connected(&guest)?, "0100");
    assert_eq!(guest.read(&format!("{TARGET}/tie"))?, "");
    Ok(())
}
