// SPDX-License-Identifier: GPL-2.0

//! Monitors that are added beside a card of the C driver, on which a desktop is already running.

use crate::{background, desk};
use std::fs;
use vidpn_guest::*;

/// The size and the connector of the real screen.
const REAL_SIZE: Size = (480, 360);
const REAL_CONNECTOR: &str = "Virtual-1";

const ROUNDS: u32 = 10;

/// The round before which the user switches the monitor off.
const ROUND_AFTER_OFF: u32 = 5;

const DEBIAN_13: Option<&str> = Some("desktops-stable");
const HYPRLAND: Option<&str> = Some("hyprland");

pub fn tests() -> Vec<Test> {
    let cases = [
        ("mutter", Desktop::Mutter, None),
        ("kwin", Desktop::KWin, None),
        ("sway", Desktop::Sway, None),
        ("debian_13::mutter", Desktop::Mutter, DEBIAN_13),
        ("debian_13::kwin", Desktop::KWin, DEBIAN_13),
    ];
    let test = |(name, desktop, root)| {
        let name = format!("monitors_come_and_go::{name}");
        Test::new(module_path!(), &name, move || {
            monitors_come_and_go(&TwoCards::start(boot(root)?, desktop)?)
        })
    };
    let mut tests = Vec::from(cases.map(test));
    tests.extend(tests![
        mutter_lights_the_first_added_monitor,
        mutter_takes_another_adapter_after_a_destroy,
        hyprland_takes_monitors_through_a_render_node,
        hyprland_takes_monitors_once_it_has_started_with_the_adapter,
        add_says_that_the_sway_of_debian_13_is_too_old,
    ]);
    tests
}

/// Boots with the C driver on the machine's display, and then vidpn with no adapter.
fn boot(root: Option<&str>) -> Result<Guest> {
    let (width, height) = REAL_SIZE;
    let mut machine = Machine::new()
        .display(&format!("virtio-gpu-pci,xres={width},yres={height}"))
        .qemu(&["-m", "2048", "-device", "virtio-tablet-pci"])
        .qemu(&["-D", "{dir}/trace", "-trace", "virtio_gpu_cmd_set_scanout"])
        .without_driver();
    if let Some(root) = root {
        machine = machine.with_root(root)?;
    }
    let guest = machine.boot()?;
    guest.load("virtio-gpu", "")?;
    guest.load("vidpn", "devices=virtual")?;
    Ok(guest)
}

/// A desktop that has lit the real screen.
struct TwoCards {
    guest: Guest,
    desktop: Desktop,
    /// The length of QEMU's trace by then.
    trace_len: usize,
}

/// A monitor that has been added.
struct Added {
    connector: String,
    size: Size,
}

impl TwoCards {
    fn start(guest: Guest, desktop: Desktop) -> Result<Self> {
        desktop.start(&guest, "", "")?;
        let judge = background(desktop, REAL_SIZE);
        Desktop::patiently(|| judge(&guest.screen().capture()?))
            .or_else(|_| guest.screen().check(&judge))?;
        let trace_len = fs::read(guest.dir().join("trace"))?.len();
        Ok(Self {
            guest,
            desktop,
            trace_len,
        })
    }

    /// Fails unless the real screen shows the desktop now, and has never lost its signal or size.
    fn expect_undisturbed(&self) -> Result<()> {
        let judge = background(self.desktop, REAL_SIZE);
        self.guest
            .screen()
            .check(judge)
            .context("the real screen")?;
        let trace = fs::read_to_string(self.guest.dir().join("trace"))?;
        let whole = format!("w {}, h {},", REAL_SIZE.0, REAL_SIZE.1);
        let is_whole = |line: &&str| line.contains(&whole) && !line.contains("res 0x0,");
        let lines = trace[self.trace_len..].split_inclusive('\n');
        match lines
            .filter(|line| line.ends_with('\n'))
            .find(|line| !is_whole(line))
        {
            Some(line) => bail!("the real screen was given {line}"),
            None => Ok(()),
        }
    }

    /// Adds a monitor, straight after removing the one that it `replaces`.
    fn add(&self, size: Size, replaces: Option<&Added>) -> Result<Added> {
        let mut command = format!("vidpnctl add {}x{} --timeout 60", size.0, size.1);
        if let Some(Added { connector, .. }) = replaces {
            command = format!("vidpnctl remove {connector} >/dev/null && {command}");
        }
        let output = self.guest.run(&command)?;
        ensure!(output.status == Some(0), "{command}: {output:?}");
        if !output.stderr.is_empty() {
            println!("{command}: {}", output.stderr);
        }
        let connector = output.stdout.trim().into();
        Ok(Added { connector, size })
    }

    /// Fails unless `add --wait` fails, and gives `cause`.
    fn expect_add_to_say(&self, cause: &str) -> Result<()> {
        let output = self.guest.run("vidpnctl add 401x301 --wait --timeout 15")?;
        let has_said = output.status == Some(1) && output.stderr.contains(cause);
        ensure!(has_said, "{output:?}");
        self.expect_undisturbed()
    }

    fn capture(&self, monitor: &Added) -> Result<Image> {
        let file = "capture.ppm";
        let command = format!("vidpnctl capture {} /share/{file}", monitor.connector);
        self.guest.sh(&command)?;
        Image::from_ppm(&fs::read(self.guest.share().join(file))?)
    }

    /// Waits until `attempt` succeeds, and looks at the real screen after each try.
    fn await_that(&self, attempt: impl Fn() -> Result<()>) -> Result<()> {
        Desktop::patiently(|| {
            let outcome = attempt();
            match self.expect_undisturbed() {
                Ok(()) => outcome.map(Ok),
                disturbed => Ok(disturbed),
            }
        })?
    }

    /// Waits until the monitor shows the desktop, with a cursor that `judge` accepts.
    fn await_desktop(
        &self,
        monitor: &Added,
        judge: impl Fn(Option<Rect>) -> Result<()>,
    ) -> Result<()> {
        let find_cursor = background(self.desktop, monitor.size);
        self.await_that(|| {
            let image = self.capture(monitor)?;
            let verdict = find_cursor(&image).and_then(&judge);
            if verdict.is_err() {
                image.save(&runner::artifact("added.png"))?;
            }
            verdict
        })
    }

    fn await_lit(&self, monitor: &Added) -> Result<()> {
        self.await_desktop(monitor, |_| Ok(()))
    }

    fn await_cursor(&self, monitor: &Added) -> Result<()> {
        // KWin 6.3 holds the pointer back by 100 pixels where it crosses to another screen.
        let inside = (REAL_SIZE.0 as i32 + 300, 200);
        desk::point_at(&self.guest, &[REAL_SIZE, monitor.size], inside)?;
        for (x, y) in [(200, 150), (60, 90)] {
            let place = (REAL_SIZE.0 as i32 + x, y);
            desk::point_at(&self.guest, &[REAL_SIZE, monitor.size], place)?;
            self.await_desktop(monitor, |cursor| {
                let cursor = cursor.context("there is no cursor")?;
                let distance = cursor.x.abs_diff(x).max(cursor.y.abs_diff(y));
                ensure!(distance <= 12, "the cursor is at {cursor:?}, not {x},{y}");
                Ok(())
            })?;
        }
        Ok(())
    }

    fn switch_off(&self, monitor: &Added) -> Result<()> {
        let connector = &monitor.connector;
        self.desktop
            .switch_off(&self.guest, connector, REAL_CONNECTOR)?;
        // mutter closes a card that is idle, and the console then shows its empty buffer there.
        let empty = Image::from_fn(monitor.size, |_, _| 0);
        self.await_that(|| match self.capture(monitor) {
            Ok(image) => image.compare(&empty, 0).context("it is still lit"),
            Err(error) if error.to_string().contains("has no signal") => Ok(()),
            Err(error) => Err(error),
        })
    }
}

/// The size of the monitor of a round. Every other one is odd, and no row fills its padding.
fn size_in(round: u32) -> Size {
    (401 + 17 * round, 301 + 7 * round)
}

fn lights_the_first(cards: &TwoCards) -> Result<Added> {
    let monitor = cards.add(size_in(0), None)?;
    cards.await_lit(&monitor).context("the first monitor")?;
    cards.await_cursor(&monitor).context("the first cursor")?;
    Ok(monitor)
}

fn monitors_come_and_go(cards: &TwoCards) -> Result<()> {
    let mut monitor = lights_the_first(cards)?;
    for round in 1..=ROUNDS {
        if round == ROUND_AFTER_OFF {
            cards.switch_off(&monitor).context("switching off")?;
        }
        monitor = cards.add(size_in(round), Some(&monitor))?;
        let lit = cards.await_lit(&monitor);
        lit.with_context(|| format!("round {round}"))?;
    }
    cards.await_cursor(&monitor).context("the last cursor")
}

fn mutter_lights_the_first_added_monitor() -> Result<()> {
    lights_the_first(&TwoCards::start(boot(None)?, Desktop::Mutter)?).map(drop)
}

/// mutter keeps a card that has gone in its list, and must not mistake the next one for it.
fn mutter_takes_another_adapter_after_a_destroy() -> Result<()> {
    let cards = TwoCards::start(boot(None)?, Desktop::Mutter)?;
    cards.await_lit(&cards.add(size_in(0), None)?)?;
    cards.guest.sh("vidpnctl destroy monitors")?;
    cards.await_lit(&cards.add(size_in(1), None)?)
}

/// Installs Mesa's settings as the package does.
fn hyprland_takes_monitors_through_a_render_node() -> Result<()> {
    let guest = boot(HYPRLAND)?;
    guest.sh(
        "cp -r /usr/share/drirc.d /tmp && busybox mount --bind /tmp/drirc.d /usr/share/drirc.d",
    )?;
    let settings = include_str!("../../../../scripts/50-vidpn.conf");
    guest.write("/usr/share/drirc.d/50-vidpn.conf", settings)?;
    monitors_come_and_go(&TwoCards::start(guest, Desktop::Hyprland)?)
}

/// Without those settings it needs its GPU's render node, which it lends only at its start.
fn hyprland_takes_monitors_once_it_has_started_with_the_adapter() -> Result<()> {
    let cards = TwoCards::start(boot(HYPRLAND)?, Desktop::Hyprland)?;
    cards.expect_add_to_say("restart it now that the adapter exists")?;
    Desktop::Hyprland.stop(&cards.guest)?;
    lights_the_first(&TwoCards::start(cards.guest, Desktop::Hyprland)?).map(drop)
}

fn add_says_that_the_sway_of_debian_13_is_too_old() -> Result<()> {
    TwoCards::start(boot(DEBIAN_13)?, Desktop::Sway)?.expect_add_to_say("wlroots before 0.19")
}
