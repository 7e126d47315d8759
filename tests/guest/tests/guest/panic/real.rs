// SPDX-License-Identifier: GPL-2.0

//! Real panics, with the screens in every state.

use crate::rig::{Device, Rig, NATIVE};
use vidpn_guest::*;

const FULL_HD: Size = (1920, 1080);

/// The size of the report on a head that never had a mode.
const RESERVED: Size = (800, 600);

/// What the screens are doing when the kernel dies.
#[derive(Clone, Copy, PartialEq)]
enum State {
    Console,
    BlankedConsole,
    Client,
    ImportingClient,
    Flipping,
    /// Flipping, and the panic comes from an NMI.
    Nmi,
    SettingModes,
    HeadOff,
    NeverLit,
    SecondHeadOnly,
    /// Both heads lit, with `panic_heads=all`.
    AllHeads,
}

#[derive(Clone, Copy)]
enum Report {
    Log,
    QrCode,
}

pub fn tests() -> Vec<Test> {
    use {Device::*, Report::*, State::*};
    const ALL: &[Device] = &[BochsDisplay, Vga, Virtio];
    const ADAPTERS: &[Device] = &[BochsDisplay, Virtio];
    let cases = [
        ("qr_code_over_the_console", Console, QrCode, ALL),
        ("qr_code_over_a_client", Client, QrCode, ALL),
        ("qr_code_over_an_import", ImportingClient, QrCode, ADAPTERS),
        ("qr_code_on_a_blanked_console", BlankedConsole, QrCode, ALL),
        ("qr_code_with_the_head_off", HeadOff, QrCode, ALL),
        ("qr_code_with_nothing_ever_lit", NeverLit, QrCode, ALL),
        (
            "qr_code_on_the_only_lit_head",
            SecondHeadOnly,
            QrCode,
            &[Virtio],
        ),
        ("qr_code_on_all_heads", AllHeads, QrCode, &[Virtio]),
        ("racing::qr_code_over_flips", Flipping, QrCode, ALL),
        ("racing::qr_code_over_mode_sets", SettingModes, QrCode, ALL),
        ("racing::qr_code_from_an_nmi", Nmi, QrCode, ALL),
        ("log_over_the_console", Console, Log, &[BochsDisplay]),
        ("log_over_a_client", Client, Log, ALL),
        ("log_over_an_import", ImportingClient, Log, ADAPTERS),
        ("log_over_flips", Flipping, Log, &[Vga]),
    ];
    let soak = std::env::var("ROUNDS").ok().and_then(|n| n.parse().ok());

    let mut tests = Vec::new();
    for (name, state, report, devices) in cases {
        let rounds: u32 = soak.filter(|_| name.starts_with("racing")).unwrap_or(1);
        for (&device, round) in devices
            .iter()
            .flat_map(|d| (1..=rounds).map(move |r| (d, r)))
        {
            let mut name = format!("{name}::{}", device.name());
            if rounds > 1 {
                name += &format!("::round_{round}");
            }
            let body = move |rig: &Rig| is_readable(rig, state, report);
            let test = move || {
                require("DRM_PANIC")?;
                device.run(|machine| prepare(machine, state, report), body)
            };
            tests.push(Test::new(module_path!(), &name, test));
        }
    }
    tests
}

fn prepare(machine: Machine, state: State, report: Report) -> Machine {
    let machine = machine.kernel(match report {
        Report::Log => "drm.panic_screen=kmsg",
        Report::QrCode => "drm.panic_screen=qr_code",
    });
    match state {
        State::Flipping | State::SettingModes => machine.cpus(2),
        State::Nmi => machine.cpus(2).kernel("unknown_nmi_panic"),
        State::NeverLit => machine.kernel("drm_kms_helper.fbdev_emulation=0"),
        State::AllHeads => machine.parameters("panic_heads=all"),
        _ => machine,
    }
}

/// The sizes that the report may have on each head; a head with none must be dark.
type Expected = [Vec<Size>; 2];

fn on_first(sizes: &[Size]) -> Expected {
    [sizes.to_vec(), Vec::new()]
}

/// Brings the screens into a state that needs no client.
fn enter_on_the_console(rig: &Rig, state: State) -> Result<Expected> {
    if state == State::NeverLit {
        return Ok(on_first(&[RESERVED]));
    }
    crate::console::says_hello(rig.guest)?;
    if state == State::BlankedConsole {
        rig.guest.write("/sys/class/graphics/fb0/blank", "4")?;
        rig.expect_dark(0)?;
    }
    Ok(on_first(&[NATIVE]))
}

/// Brings the screens into a state that `client` keeps them in.
fn enter_with(client: &Client, rig: &Rig, state: State) -> Result<Expected> {
    let head = client.head(0)?;
    let size = match state {
        State::Client | State::ImportingClient => FULL_HD,
        _ => NATIVE,
    };
    let mode = head.mode(size, 60.0)?;
    let imports = state == State::ImportingClient;
    let picture = client.add(Buffer {
        exporter: imports.then(|| rig.guest.exporter()).transpose()?,
        ..Buffer::new(size, Pattern::Noise(1))
    })?;
    let show = Commit::new().show(&head, mode, &picture);
    client.commit(show.clone())?;
    rig.expect(0, &picture.image(), 0)?;

    let small = (1024, 768);
    match state {
        State::Flipping | State::Nmi => {
            client.flip(&head, &[client.noise(size, 2)?, picture], usize::MAX)?;
        }
        State::SettingModes => {
            let other = client.noise(small, 2)?;
            let change = Commit::new().show(&head, head.mode(small, 60.0)?, &other);
            let round = [change, Commit::new().off(&head), show];
            client.repeat(round.map(Commit::blocking).into(), usize::MAX)?;
            return Ok(on_first(&[size, small]));
        }
        State::HeadOff => {
            client.commit(Commit::new().off(&head))?;
            rig.expect_dark(0)?;
        }
        State::SecondHeadOnly | State::AllHeads => {
            let second = rig.second_head(client)?;
            client.light(&second, second.mode(small, 60.0)?, 2)?;
            if state == State::AllHeads {
                return Ok([vec![size], vec![small]]);
            }
            client.commit(Commit::new().off(&head))?;
            return Ok([Vec::new(), vec![small]]);
        }
        // The head that gets no report must lose its picture.
        State::Client if rig.has_two_heads() => {
            let second = rig.second_head(client)?;
            client.light(&second, second.mode(small, 60.0)?, 2)?;
        }
        _ => {}
    }
    Ok(on_first(&[size]))
}

fn is_readable(rig: &Rig, state: State, report: Report) -> Result<()> {
    let console = [State::Console, State::BlankedConsole, State::NeverLit];
    let client = (!console.contains(&state)).then(|| rig.guest.client());
    let client = client.transpose()?;
    let expected = match &client {
        Some(client) => enter_with(client, rig, state)?,
        None => enter_on_the_console(rig, state)?,
    };
    let last_line = match state {
        State::Nmi => rig.guest.crash_by_nmi()?,
        _ => rig.guest.crash()?,
    };

    let heads = if rig.has_two_heads() { 2 } else { 1 };
    for (head, sizes) in expected.iter().enumerate().take(heads) {
        if sizes.is_empty() {
            rig.expect_dark(head)?;
            continue;
        }
        let size = rig.check(head, |image| Ok(image.size()))?;
        ensure!(
            sizes.contains(&size),
            "the report is {size:?}, not one of {sizes:?}"
        );
        let screen = rig.guest.screen_of(0, head);
        match report {
            Report::Log => screen.expect_panic_log(&last_line)?,
            Report::QrCode => screen.expect_panic_qr(&last_line)?,
        }
    }
    Ok(())
}
