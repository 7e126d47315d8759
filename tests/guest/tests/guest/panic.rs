// SPDX-License-Identifier: GPL-2.0

//! Real panics, judged by reading the host's screenshot.

use crate::{on_each, BOCHS_DEVICES};
use vidpn_guest::*;

/// What the screen is doing when the kernel dies.
#[derive(Clone, Copy)]
enum State {
    Console,
    Client,
    Flipping,
}

#[derive(Clone, Copy)]
enum Report {
    Log,
    QrCode,
}

pub fn tests() -> Vec<Test> {
    let mut tests = Vec::new();
    for (state, when) in [
        (State::Console, "over_the_console"),
        (State::Client, "over_a_client"),
        (State::Flipping, "over_a_flipping_client"),
    ] {
        for (report, what) in [(Report::Log, "log"), (Report::QrCode, "qr_code")] {
            let body = move |machine| is_readable(machine, state, report);
            tests.extend(on_each(
                &BOCHS_DEVICES,
                module_path!(),
                &format!("{what}_{when}"),
                body,
            ));
        }
    }
    tests
}

/// Brings the screen into `state`, and gives the client that keeps it there.
fn enter(guest: &Guest, state: State) -> Result<Option<Client>> {
    if let State::Console = state {
        return crate::console::says_hello(guest).map(|_| None);
    }
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.mode((1920, 1080), 60.0)?;
    let picture = client.light(&head, mode, 1)?;
    guest.screen().expect(&picture.image())?;
    if let State::Flipping = state {
        client.flip(&head, &[client.noise(mode.size(), 2)?, picture], usize::MAX)?;
    }
    Ok(Some(client))
}

fn is_readable(machine: Machine, state: State, report: Report) -> Result<()> {
    let cpus = if let State::Flipping = state { 2 } else { 1 };
    let machine = machine.cpus(cpus).kernel(match report {
        Report::Log => "drm.panic_screen=kmsg",
        Report::QrCode => "drm.panic_screen=qr_code",
    });
    let guest = machine.boot()?;
    let _client = enter(&guest, state)?;
    let last_line = guest.crash()?;
    match report {
        Report::Log => guest.screen().expect_panic_log(&last_line),
        Report::QrCode => guest.screen().expect_panic_qr(&last_line),
    }
}
