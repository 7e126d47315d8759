// SPDX-License-Identifier: GPL-2.0

//! Real panics in every state of a screen, judged by reading the host's screenshot.

use crate::{device_tests, on_each};
use vidpn_guest::*;

const DEVICES: [&str; 2] = crate::BOCHS_DEVICES;
const FULL_HD: Size = (1920, 1080);

/// What the first head is doing when the kernel dies.
#[derive(Clone, Copy)]
pub enum State {
    Console,
    BlankedConsole,
    NeverLit,
    Client,
    /// The client shows part of a larger buffer that another device exported.
    Imported,
    Flipping,
    SettingModes,
    Off,
}

#[derive(Clone, Copy)]
enum Report {
    Log,
    QrCode,
}

pub fn tests() -> Vec<Test> {
    use {Report::*, State::*};
    let mut tests = Vec::new();
    for (name, report, state) in [
        ("log_over_the_console", Log, Console),
        ("log_over_a_client", Log, Client),
        ("log_over_an_imported_buffer", Log, Imported),
        ("log_over_a_flipping_client", Log, Flipping),
        ("qr_code_over_the_console", QrCode, Console),
        ("qr_code_over_a_client", QrCode, Client),
        ("qr_code_over_an_imported_buffer", QrCode, Imported),
        ("qr_code_racing_flips", QrCode, Flipping),
        ("qr_code_racing_mode_sets", QrCode, SettingModes),
        ("qr_code_wakes_a_blanked_console", QrCode, BlankedConsole),
        ("qr_code_lights_a_head_that_is_off", QrCode, Off),
        ("qr_code_lights_a_head_that_was_never_lit", QrCode, NeverLit),
    ] {
        let body = move |machine| is_readable(machine, report, state);
        tests.extend(on_each(&DEVICES, module_path!(), name, body));
    }
    tests.extend(device_tests![DEVICES; qr_code_from_an_nmi, a_commit_undoes_the_test_trigger]);
    tests
}

impl State {
    /// What the machine needs to reach this state.
    pub fn prepare(self, machine: Machine) -> Machine {
        match self {
            Self::NeverLit => machine.kernel("drm_kms_helper.fbdev_emulation=0"),
            Self::Flipping | Self::SettingModes => machine.cpus(2),
            _ => machine,
        }
    }

    /// Brings the screen into this state, and gives the client that keeps it there.
    pub fn enter(self, guest: &Guest) -> Result<Option<Client>> {
        match self {
            Self::NeverLit => assert!(!guest.list("/dev")?.contains(&"fb0".into())),
            Self::Console => drop(crate::console::says_hello(guest)?),
            Self::BlankedConsole => {
                const POWER_DOWN: &str = "4";
                crate::console::says_hello(guest)?;
                guest.write("/sys/class/graphics/fb0/blank", POWER_DOWN)?;
                let state = guest.debugfs(0, "state")?;
                ensure!(!state.contains("\tactive=1"), "a head is still lit:\n{state}");
            }
            _ => return self.enter_with(guest, guest.client()?).map(Some),
        }
        Ok(None)
    }

    fn enter_with<'a>(self, guest: &Guest, client: Client<'a>) -> Result<Client<'a>> {
        let head = client.head(0)?;
        let mode = Mode::forced(FULL_HD, 60);
        let picture = client.light(&head, mode, 1)?;
        guest.screen().expect(&picture.image())?;
        match self {
            Self::Imported => {
                let exporter = Some(guest.exporter()?);
                let large = Buffer::new((2000, 1200), Pattern::Noise(2));
                let large = client.add(Buffer { exporter, ..large })?;
                let window = Rect::new(33, 77, FULL_HD);
                client.commit(Commit::new().flip(&head, &large).crop(&head.primary, window))?;
                guest.screen().expect(&large.image().crop(window))?;
            }
            Self::Flipping => {
                client.flip(&head, &[client.noise(FULL_HD, 2)?, picture], usize::MAX)?;
            }
            Self::SettingModes => {
                let other = Mode::forced((1024, 768), 60);
                let commits = [(other, client.noise(other.size(), 2)?), (mode, picture)]
                    .map(|(mode, picture)| Commit::new().show(&head, mode, &picture).blocking());
                client.repeat(commits.into(), usize::MAX)?;
            }
            Self::Off => client.commit(Commit::new().off(&head))?,
            _ => {}
        }
        Ok(client)
    }
}

fn is_readable(machine: Machine, report: Report, state: State) -> Result<()> {
    let machine = state.prepare(machine).kernel(match report {
        Report::Log => "drm.panic_screen=kmsg",
        Report::QrCode => "drm.panic_screen=qr_code",
    });
    let guest = machine.boot()?;
    let _client = state.enter(&guest)?;
    let last_line = guest.crash()?;
    match report {
        Report::Log => guest.screen().expect_panic_log(&last_line),
        Report::QrCode => guest.screen().expect_panic_qr(&last_line),
    }
}

fn qr_code_from_an_nmi(machine: Machine) -> Result<()> {
    let guest = machine.kernel("drm.panic_screen=qr_code unknown_nmi_panic").boot()?;
    let _client = State::Client.enter(&guest)?;
    guest.screen().expect_panic_qr(&guest.crash_by_nmi()?)
}

fn a_commit_undoes_the_test_trigger(machine: Machine) -> Result<()> {
    let guest = machine.kernel("drm.panic_screen=qr_code").boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.preferred()?, 1)?;
    guest.write("/sys/kernel/debug/dri/0/drm_panic_plane_0", "1")?;
    guest.screen().check(Image::qr_code)?;

    // The least that a client can say: one pixel changed.
    let speck = [Rect::new(0, 0, (1, 1))];
    client.commit(Commit::new().flip(&head, &picture).damage(&head.primary, &speck))?;
    guest.screen().expect(&picture.image())
}
