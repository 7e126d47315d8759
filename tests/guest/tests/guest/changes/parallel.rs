// SPDX-License-Identifier: GPL-2.0

//! Commands that run at once, and a member who keeps an adapter's lock.

use super::*;
use std::collections::BTreeSet;

pub fn tests() -> Vec<Test> {
    tests![
        add_and_remove_many_times_in_parallel,
        the_other_commands_in_parallel,
        a_members_lock_does_not_hold_root_up,
        a_member_gives_up_on_a_kept_lock,
    ]
}

/// Runs the scripts at once, and returns the lines that they print, in order. It waits for as long
/// as new lines come.
fn at_once(guest: &Guest, scripts: &[String]) -> Result<Vec<String>> {
    let mut all = String::new();
    for script in scripts {
        all += &format!("(set -e; {script}; echo done) >>/tmp/lines & ");
    }
    guest.write("/tmp/lines", "")?;
    guest.spawn("parallel", &format!("{all} wait; echo end >>/tmp/lines"))?;
    let mut text = String::new();
    while !text.ends_with("end\n") {
        text = until(|| {
            std::thread::sleep(std::time::Duration::from_millis(500));
            let new = guest.read("/tmp/lines")?;
            ensure!(new != text, "the commands make no progress");
            Ok(new)
        })?;
    }
    let done = text.lines().filter(|line| *line == "done").count();
    let errors = guest.read("/share/parallel.log")?;
    ensure!(done == scripts.len(), "a command has failed:\n{errors}");
    Ok(text.lines().map(String::from).collect())
}

/// Returns a script that adds `count` monitors, and removes each only once it has the next.
fn adder(vidpnctl: &str, count: u64) -> String {
    format!(
        "old=; for n in $(seq {count}); do
             new=$({vidpnctl} add 96x64); echo +$new
             if [ $old ]; then echo -$old; {vidpnctl} remove $old >/dev/null; fi
             old=$new
         done; echo -$old; {vidpnctl} remove $old >/dev/null"
    )
}

fn add_and_remove_many_times_in_parallel() -> Result<()> {
    let each = rounds(5, 50)?;
    let guest = boot()?;
    let mut lines = at_once(&guest, &vec![adder("vidpnctl", each); 4])?;
    assert_eq!(
        guest.list(VirtualAdapter::ROOT)?,
        ["monitors", "monitors-2"]
    );

    let targets = "[[targets]]\nconnected = false\n".repeat(8);
    guest.create_described("wide", &format!("name = 'wide'\n{targets}"))?;
    guest.sh("vidpnctl allow audio --device wide")?;
    let users = ["", "", AS_MEMBER, AS_MEMBER];
    let scripts = users.map(|user| adder(&format!("{user} vidpnctl --device wide"), each));
    lines.extend(at_once(&guest, &scripts)?);

    let mut held = BTreeSet::new();
    for line in &lines {
        if let Some(connector) = line.strip_prefix('+') {
            ensure!(held.insert(connector), "{connector} was given out twice");
        } else if let Some(connector) = line.strip_prefix('-') {
            held.remove(connector);
        }
    }
    assert_eq!(
        lines.iter().filter(|line| line.starts_with('+')).count() as u64,
        8 * each
    );
    let connected = guest.sh(&format!(
        "cat {}/*/target.*/connected",
        VirtualAdapter::ROOT
    ))?;
    assert_eq!(connected, "0\n".repeat(16));
    a_new_monitor_lights(&guest)
}

fn the_other_commands_in_parallel() -> Result<()> {
    let guest = boot()?;
    guest.sh("vidpnctl remove $(vidpnctl add 96x64)")?;
    let before = State::of(&guest)?;
    let mut scripts = Vec::new();
    for name in ["a", "b"] {
        let description = format!("name = '{name}'\n[[targets]]\nmodes = ['96x64']");
        guest.write(&format!("/tmp/{name}.toml"), description)?;
        scripts.push(format!(
            "vidpnctl create /tmp/{name}.toml; vidpnctl destroy {name}"
        ));
        scripts.push("vidpnctl allow audio; vidpnctl deny".to_owned());
    }
    let repeat = |script: &String| format!("for n in $(seq 6); do {script}; done");
    at_once(&guest, &Vec::from_iter(scripts.iter().map(repeat)))?;
    State::of(&guest)?.expect(&before)?;

    // Of several that want one name, exactly one gets it.
    let create = "vidpnctl create /tmp/a.toml 2>&1 || true".to_owned();
    let lines = at_once(&guest, &vec![create; 3])?;
    let count = |text: &str| lines.iter().filter(|line| line.contains(text)).count();
    assert_eq!([count("Created a"), count("named a already")], [1, 2]);
    a_new_monitor_lights(&guest)
}

fn boot_with_a_kept_lock() -> Result<Guest> {
    let guest = boot()?;
    guest.sh("vidpnctl allow audio && vidpnctl add 96x64")?;
    let card = format!("{}/monitors/card", VirtualAdapter::ROOT);
    let keep = format!("{AS_MEMBER} flock {card} sh -c 'echo locked; sleep 1000'");
    guest.spawn("lock", &keep)?;
    guest.await_file("/share/lock.log", "locked")?;
    Ok(guest)
}

fn a_members_lock_does_not_hold_root_up() -> Result<()> {
    let guest = boot_with_a_kept_lock()?;
    fails_with(&guest, &format!("{AS_MEMBER} ls /run/vidpnctl"), "denied")?;
    guest.sh("vidpnctl remove Virtual-1")?;
    assert_eq!(guest.sh("vidpnctl add 96x64")?, "Virtual-5\n");
    assert_eq!(
        guest.sh("vidpnctl add 96x64 --device monitors")?,
        "Virtual-4\n"
    );
    guest.sh("vidpnctl plug Virtual-4 --mode 80x72 && vidpnctl deny audio")?;
    a_new_monitor_lights(&guest)?;
    guest.sh("vidpnctl destroy monitors").map(drop)
}

fn a_member_gives_up_on_a_kept_lock() -> Result<()> {
    let guest = boot_with_a_kept_lock()?;
    let add = format!("{AS_MEMBER} vidpnctl add 96x64");
    fails_with(&guest, &add, "locked for 30 seconds")
}
