// SPDX-License-Identifier: GPL-2.0

//! A command that is stopped at any moment has done all or nothing, once the next one has run.

use super::*;

const SIGINT: u32 = 2;
const SIGKILL: u32 = 9;

pub fn tests() -> Vec<Test> {
    tests![
        add_and_remove_killed_at_many_moments,
        the_other_commands_killed_at_many_moments,
        the_next_command_mends_a_killed_create,
    ]
}

fn boot_with_interrupt() -> Result<Guest> {
    let guest = boot()?;
    guest.compile("changes/interrupt.c", &[], "interrupt")?;
    guest.sh("cp /share/interrupt /tmp")?;
    guest.write(
        "/tmp/dock.toml",
        "name = 'dock'\ngroup = 'audio'\n[links.hub]\nstandard = 'DP 1.4'\n\
         [[targets]]\ntype = 'DP'\nlink = 'hub'\nmodes = ['96x64']\n\
         [[targets]]\ntype = 'DP'\nlink = 'hub'\nmodes = ['80x72']\n",
    )?;
    Ok(guest)
}

/// Stops `vidpnctl COMMAND` at `kills` moments with SIGKILL, and at a quarter as many with Ctrl-C.
/// The shell command `reset` leads back to the state before it. `also_whole` is a third state that
/// is allowed.
fn interrupt(
    guest: &Guest,
    command: &str,
    reset: &str,
    kills: u64,
    also_whole: Option<&State>,
) -> Result<()> {
    let before = State::of(guest)?;
    let calls = guest.sh(&format!("/tmp/interrupt 0 0 vidpnctl {command}"))?;
    let calls: u64 = calls.trim().parse()?;
    let after = State::of(guest)?;
    ensure!(after != before, "{command} changes nothing");
    guest.sh(reset)?;

    let mut random = fastrand::Rng::with_seed(first_seed()?);
    for (signal, count) in [(SIGKILL, kills), (SIGINT, kills.div_ceil(4))] {
        for round in 0..count {
            // Each moment is in its own part of the run, so that no part is left out.
            let call = 1 + (round * calls + random.u64(..calls)) / count;
            guest.sh(&format!(
                "/tmp/interrupt {signal} {call} vidpnctl {command}"
            ))?;
            if signal == SIGKILL {
                // Any command mends, even one that then fails.
                fails_with(guest, "vidpnctl unplug absent", "no virtual connector")?;
            }
            let state = State::of(guest)?;
            if state == before {
                continue;
            }
            if also_whole != Some(&state) {
                let moment = format!("{command}, with signal {signal} at call {call} of {calls}");
                state.expect(&after).context(moment)?;
            }
            guest.sh(reset)?;
        }
    }
    State::of(guest)?.expect(&before)
}

fn add_and_remove_killed_at_many_moments() -> Result<()> {
    const ADD: &str = "add 96x64 80x72 --name phone --hdr";

    let kills = rounds(4, 40)?;
    let guest = boot_with_interrupt()?;
    guest.sh("vidpnctl remove $(vidpnctl add 640x480)")?;
    let no_monitor = State::of(&guest)?;
    guest.sh("vidpnctl destroy monitors")?;
    interrupt(
        &guest,
        ADD,
        "vidpnctl destroy monitors",
        kills,
        Some(&no_monitor),
    )?;
    let add = format!("vidpnctl {ADD}");
    guest.sh(&add)?;
    interrupt(&guest, "remove Virtual-1", &add, kills, None)?;
    guest.sh("vidpnctl remove Virtual-1")?;
    a_new_monitor_lights(&guest)
}

fn the_other_commands_killed_at_many_moments() -> Result<()> {
    let kills = rounds(2, 12)?;
    let guest = boot_with_interrupt()?;
    // Each case leaves the state before its command, and then the command runs to lead to the next.
    for (command, reset) in [
        ("create /tmp/dock.toml", "destroy dock"),
        ("link hub --lanes 2", "link hub --restore"),
        ("plug DP-1 --mode 96x64 --name old --hdr=false", ""),
        (
            "plug DP-1 --mode 80x72 --name new --hdr",
            "plug DP-1 --mode 96x64 --name old --hdr=false",
        ),
        ("link hub --restore", ""),
        ("destroy dock", ""),
        ("create /tmp/dock.toml", ""),
        ("destroy dock", "create /tmp/dock.toml"),
        ("add 96x64", ""),
        ("allow audio", "deny"),
        ("deny audio", "allow audio"),
        ("remove Virtual-1", ""),
    ] {
        if !reset.is_empty() {
            interrupt(&guest, command, &format!("vidpnctl {reset}"), kills, None)?;
        }
        guest.sh(&format!("vidpnctl {command}"))?;
    }
    a_new_monitor_lights(&guest)
}

fn the_next_command_mends_a_killed_create() -> Result<()> {
    let guest = boot_with_interrupt()?;
    let dock = format!("{}/dock", VirtualAdapter::ROOT);
    // A draft that a user is writing by hand looks like half an adapter, and must stay.
    guest.describe("draft", &[("target.0/modes", "96x64")])?;
    let without = State::of(&guest)?;
    let count = |command: &str| -> Result<u32> {
        let calls = guest.sh(&format!("/tmp/interrupt 0 0 vidpnctl {command}"))?;
        Ok(calls.trim().parse()?)
    };
    let create_calls = count("create /tmp/dock.toml")?;
    let whole = State::of(&guest)?;
    guest.sh("vidpnctl destroy dock")?;

    for (next, expected) in [
        ("destroy dock", &without),
        ("create /tmp/dock.toml", &whole),
    ] {
        guest.sh(&format!(
            "/tmp/interrupt {SIGKILL} {} vidpnctl create /tmp/dock.toml",
            create_calls / 2
        ))?;
        assert_eq!(guest.read(&format!("{dock}/enabled"))?, "0\n");
        guest.sh(&format!("vidpnctl {next}"))?;
        State::of(&guest)?.expect(expected)?;
    }
    Ok(())
}
