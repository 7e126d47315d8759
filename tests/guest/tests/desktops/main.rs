// SPDX-License-Identifier: GPL-2.0

//! GNOME's and KDE's compositors, which need a larger guest root than the other tests.

mod beside;
mod desk;
mod docks;
mod manual;
mod players;
mod primary;
mod recipes;
mod stream;
mod virgl;

use desk::{Desk, Device, Monitor};
use std::process::ExitCode;
use std::time::Instant;
use vidpn_guest::*;

/// The colours that mutter's seeded generator gives to its first two monitors, as `0xRRGGBB`.
const MUTTER_COLOURS: [u32; 2] = [0x37_9a_fa, 0xb1_b7_8f];

/// The console's red, with which the tests fill it.
const CONSOLE: u32 = 0xaa_00_00;

/// The side of the largest cursor.
const CURSOR: u32 = 64;

fn main() -> Result<ExitCode> {
    runner::run(|_| {
        let mut tests = Vec::new();
        let devices = [
            ("dock", Device::Dock),
            ("virtio", Device::Virtio),
            ("bochs", Device::Bochs),
        ];
        for (kind, device) in devices {
            for (name, desktop) in [("mutter", Desktop::Mutter), ("kwin", Desktop::KWin)] {
                let name = format!("a_session::{name}::{kind}");
                tests.push(Test::new(module_path!(), &name, move || {
                    session(desktop, device)
                }));
            }
        }
        for (name, desktop) in [("mutter", Desktop::Mutter), ("kwin", Desktop::KWin)] {
            let name = format!("a_degraded_link::{name}");
            tests.push(Test::new(module_path!(), &name, move || degraded(desktop)));
        }
        tests.extend(tests![
            mutter_lights_both_monitors_of_the_dock,
            hyprland_finds_a_renderer_on_virtio_gpu
        ]);
        tests.extend(beside::tests());
        tests.extend(docks::tests());
        tests.extend(players::tests());
        tests.extend(primary::tests());
        tests.extend(recipes::tests());
        tests.extend(stream::tests());
        tests.extend(virgl::tests());
        tests
    })
}

/// Mutter's background: half of `colour` in the middle, fading to a quarter in the corners.
fn vignette(colour: u32, (width, height): Size) -> Image {
    let from_middle = |at: u32, length: u32| (f64::from(at) + 0.5) / f64::from(length) - 0.5;
    Image::from_fn((width, height), |x, y| {
        let distance = from_middle(x, width).hypot(from_middle(y, height));
        let brightness = 0.5 - 0.25 * distance * std::f64::consts::SQRT_2;
        let dim = |channel| (f64::from(channel) * brightness).round() as u8;
        u32::from_be_bytes(colour.to_be_bytes().map(dim))
    })
}

/// Returns a judge that fails unless a picture is the desktop's background at `size`, but for a
/// cursor. It gives the cursor's place.
fn background(desktop: Desktop, size: Size) -> impl Fn(&Image) -> Result<Option<Rect>> {
    let backgrounds = match desktop {
        Desktop::Mutter => MUTTER_COLOURS.map(|colour| vignette(colour, size)).into(),
        _ => vec![Image::from_fn(size, |_, _| Desktop::COLOUR)],
    };
    move |image| {
        ensure!(
            image.size() == size,
            "the picture is {:?}, not {size:?}",
            image.size()
        );
        // Both compositors dither.
        let mut differences = backgrounds
            .iter()
            .map(|expected| image.difference(expected, 2));
        differences
            .find(|found| found.is_none_or(|found| found.width.max(found.height) <= CURSOR))
            .context("the picture is not the desktop")
    }
}

fn await_desktop(desk: &Desk, desktop: Desktop) -> Result<()> {
    for (head, &size) in desk.sizes.iter().enumerate() {
        // A refusal would otherwise end only with the wait.
        let judge = background(desktop, size);
        desk.await_that(head, |image| match desk.expect_no_refusal() {
            Ok(()) => judge(image),
            Err(_) => Ok(None),
        })?;
    }
    desk.expect_no_refusal()
}

fn is_console(image: &Image) -> bool {
    image.pixel(200, 200) == CONSOLE
}

fn await_console(desk: &Desk, terminal: u32) -> Result<()> {
    desk.guest
        .write(&format!("/dev/tty{terminal}"), "\x1b[41m\x1b[2J")?;
    desk.await_that(0, |image| {
        ensure!(is_console(image), "the console is not shown");
        Ok(())
    })
}

/// Hands the screens from plymouth to the compositor as GDM does, and watches for the console.
fn takes_over_from_plymouth(desk: &Desk, desktop: Desktop) -> Result<()> {
    let guest = desk.guest;
    await_console(desk, 1)?;
    Desktop::start_services(guest)?;
    // With `DISPLAY`, plymouth would ignore udev. The theme `script` has a fixed delay between
    // frames. `fade-in` reads the clock twice to work one out, and plymouthd aborts if it is kept
    // from the processor for a frame in between.
    guest.sh("unset DISPLAY
         plymouthd --tty=/dev/tty1 --debug-file=/share/plymouth.log --kernel-command-line='splash \
         plymouth.ignore-serial-consoles plymouth.splash=script plymouth.use-simpledrm=0' \
         </dev/null >/tmp/plymouthd.log 2>&1 && plymouth show-splash")?;
    desk.await_that(0, |image| {
        let has_splash = desk.formats()?.len() == desk.sizes.len();
        ensure!(
            has_splash && !is_console(image) && image.pixel(200, 200) != 0,
            "there is no splash"
        );
        Ok(())
    })?;
    guest.sh("plymouth deactivate")?;

    // The console never gives the screens back by itself, so a frame of it would stay until the
    // compositor's next commit. This looks between all steps. A failure gives what plymouthd has
    // printed, because it brings the console back when it crashes.
    let deny = |shown: bool, step: &str| {
        ensure!(
            !shown,
            "the console was shown when {step}\n{}",
            guest.read("/tmp/plymouthd.log")?
        );
        Ok(())
    };
    let look = || match (desk.capture(0), &desk.dock) {
        (Ok(image), _) => Ok(is_console(&image)),
        // A virtual monitor with no signal has no picture to give.
        (Err(error), Some(dock)) => dock.expect_dark(0).context(error).map(|()| false),
        (Err(error), None) => Err(error),
    };
    deny(look()?, "plymouth had stood back")?;
    desktop.start(guest, "", "")?;
    let judge = background(desktop, desk.sizes[0]);
    let shown = desk.await_that(0, |image| match is_console(image) {
        true => Ok(false),
        false if desk.expect_no_refusal().is_err() => Ok(true),
        false => judge(image).map(|_| true),
    });
    desk.expect_no_refusal()?;
    deny(!shown?, "the compositor started")?;
    guest.sh("plymouth quit --retain-splash")?;
    deny(look()?, "plymouth had quit")?;
    await_desktop(desk, desktop)
}

fn shows_a_cursor(desk: &Desk, desktop: Desktop) -> Result<()> {
    let judge = background(desktop, desk.sizes[0]);
    for place in [(300, 200), (120, 400)] {
        let is_near =
            |(x, y): (i32, i32), slack| x.abs_diff(place.0).max(y.abs_diff(place.1)) <= slack;
        desk.point_at(place)?;
        desk.await_that(0, |image| {
            let drawn = judge(image)?;
            if desk.device != Device::Virtio {
                let drawn = drawn.context("there is no cursor")?;
                ensure!(
                    is_near((drawn.x, drawn.y), 12),
                    "the cursor is at {drawn:?}"
                );
                return Ok(());
            }
            ensure!(drawn.is_none(), "the guest has drawn the cursor");
            let (x, y) = host::cursor_position(desk.guest)?.context("the cursor is hidden")?;
            let (hotspot, pixels) = host::cursor(desk.guest)?;
            ensure!(
                pixels.iter().any(|pixel| pixel >> 24 == 0xff),
                "the cursor is clear"
            );
            ensure!(hotspot != (0, 0), "the cursor has no hotspot");
            let tip = (x + hotspot.0 as i32, y + hotspot.1 as i32);
            ensure!(is_near(tip, 2), "the cursor points at {tip:?}");
            Ok(())
        })?;
    }
    Ok(())
}

fn draws_directly(desk: &Desk) -> Result<()> {
    let formats = desk.formats()?;
    let direct = |format: &String| ["XR24", "AR24"].contains(&format.as_str());
    let is_direct = formats.len() >= desk.sizes.len() && formats.iter().all(direct);
    ensure!(is_direct, "it draws {formats:?}");
    Ok(())
}

fn comes_back_from_another_terminal(desk: &Desk, desktop: Desktop) -> Result<()> {
    desk.guest.sh("busybox chvt 2")?;
    await_console(desk, 2)?;
    desk.guest.sh("busybox chvt 1")?;
    await_desktop(desk, desktop)
}

fn session(desktop: Desktop, device: Device) -> Result<()> {
    let start = Instant::now();
    let step = |name: &'static str, result: Result<()>| {
        println!("{} after {:.0?}: {name}", desktop.name(), start.elapsed());
        result.context(name)
    };
    let guest = device.boot()?;
    let mut desk = Desk::new(&guest, device)?;
    if device == Device::Dock && matches!(desktop, Desktop::KWin) {
        desk.expected_refusal = Some(docks::FIRST_CHOICE);
    }
    step("taking over", takes_over_from_plymouth(&desk, desktop))?;
    step("the cursor", shows_a_cursor(&desk, desktop))?;
    if device != Device::Dock {
        draws_directly(&desk)?;
    }
    step(
        "another terminal",
        comes_back_from_another_terminal(&desk, desktop),
    )?;
    for (name, monitor) in [
        ("a resize", Monitor::RESIZED),
        ("another monitor", Monitor::OTHER),
    ] {
        desk.plug(monitor)?;
        step(name, await_desktop(&desk, desktop))?;
    }
    step("the cursor at the end", shows_a_cursor(&desk, desktop))
}

fn degraded(desktop: Desktop) -> Result<()> {
    let guest = Machine::new().qemu(&["-m", "2048"]).boot()?;
    let judge = background(desktop, (640, 480));
    hub::degrade_under(&guest, desktop, |image| judge(image).map(drop))
}

/// Without one, it looks for one again at each commit.
fn hyprland_finds_a_renderer_on_virtio_gpu() -> Result<()> {
    let machine = Machine::new().display("virtio-gpu-pci,xres=480,yres=360");
    let guest = machine
        .qemu(&["-m", "2048"])
        .with_root("hyprland")?
        .boot()?;
    Desktop::Hyprland.start(&guest, "", "")?;
    let judge = background(Desktop::Hyprland, (480, 360));
    Desktop::patiently(|| judge(&guest.screen().capture()?))?;
    let log = std::fs::read_to_string(guest.share().join("Hyprland.log"))?;
    let has_renderer = log.contains("Using device /dev/dri/card0") && !log.contains("no renderer");
    ensure!(has_renderer, "{log}");
    Ok(())
}

/// Mutter draws 10 bits a colour wherever a plane offers them, and takes the preferred modes.
fn mutter_lights_both_monitors_of_the_dock() -> Result<()> {
    let guest = Device::Dock.boot()?;
    let desk = Desk::new(&guest, Device::Dock)?;
    Desktop::Mutter.start(&guest, "", "")?;
    // Captures are slow, and would take the processor from mutter.
    Desktop::patiently(|| {
        ensure!(
            !desk.formats()?.is_empty() || desk.expect_no_refusal().is_err(),
            "mutter has made no commit"
        );
        Ok(())
    })?;
    await_desktop(&desk, Desktop::Mutter)?;
    let formats = desk.formats()?;
    let deep = formats.iter().filter(|format| *format == "XR30").count();
    ensure!(deep == 2, "mutter draws {formats:?}");
    Ok(())
}
