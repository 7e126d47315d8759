// SPDX-License-Identifier: GPL-2.0

//! `make bench`: vidpn and the kernel's C driver for the same device, in turns.

mod desktops;
mod profile;
mod report;
mod stream;

use report::{Report, Row};
use std::time::{Duration, Instant};
use std::{fs, thread};
use vidpn_guest::cost::{self, Change, Stage, SMALL};
use vidpn_guest::*;

const ROUNDS: usize = 9;
/// A call is short, and its time varies the most.
const CALL_ROUNDS: usize = 61;
const FRAMES: usize = 60;
const FULL_HD: Size = (1920, 1080);
const ULTRA_HD: Size = (3840, 2160);
/// vidpn and its peer with no parameter.
const DEFAULTS: [&str; 2] = ["", ""];

struct Device {
    qemu: &'static str,
    peer: &'static str,
    /// The targets for a small change in one buffer, and while flipping.
    small: [f64; 2],
    /// The same with a new framebuffer for each frame.
    anew: f64,
}

const DEVICES: [Device; 2] = [
    Device {
        qemu: "bochs-display,vgamem=64M",
        peer: "bochs",
        small: [1.0, 0.9],
        anew: 1.0,
    },
    Device {
        qemu: "virtio-gpu-pci",
        peer: "virtio-gpu",
        small: [0.5, 0.5],
        anew: 0.6,
    },
];

/// Gives `[f(0), f(1)]`: vidpn's, and its peer's.
fn both<T>(mut f: impl FnMut(usize) -> Result<T>) -> Result<[T; 2]> {
    Ok([f(0)?, f(1)?])
}

/// The build of vidpn that `AGAINST` names, to take the place of bochs and virtio-gpu.
fn other_build() -> Option<std::path::PathBuf> {
    let path = std::env::var_os("AGAINST").filter(|path| !path.is_empty());
    path.map(Into::into)
}

/// The call that first shows a buffer on virtio-gpu, with 8,000 shown before it and with none.
fn many_buffers(report: &mut Report) -> Result<()> {
    let samples = cost::first_showings(ROUNDS)?;
    report.add(Row::new(
        "a new buffer after 8,000",
        "the first",
        Some(1.2),
        samples,
    ));
    Ok(())
}

/// A guest for vidpn, and one for its peer.
struct Pair {
    guests: [Guest; 2],
    drivers: [&'static str; 2],
    /// The share of a processor that a guest takes with nothing lit. One figure serves both, so
    /// that its error favours neither.
    idle: f64,
}

/// The seconds that all of QEMU's threads have run for.
fn processor_time(guest: &Guest) -> Result<f64> {
    let mut ns = 0;
    for task in fs::read_dir(format!("/proc/{}/task", guest.pid()))? {
        let times = fs::read_to_string(task?.path().join("schedstat")).unwrap_or_default();
        ns += times
            .split(' ')
            .next()
            .map_or(0, |ns| ns.parse().unwrap_or(0));
    }
    ensure!(ns > 0, "this host's kernel has no /proc/PID/schedstat");
    Ok(Duration::from_nanos(ns).as_secs_f64())
}

impl Pair {
    /// `parameters` has vidpn's, and its peer's.
    fn boot(machine: Machine, peer: &'static str, parameters: [&str; 2]) -> Result<Self> {
        let machine = machine.without_driver();
        let (theirs, peer) = match other_build().filter(|_| peer != "vkms") {
            Some(build) => (machine.clone().with_build(build), "vidpn"),
            None => (machine.clone(), peer),
        };
        let guests = [machine.boot()?, theirs.boot()?];
        guests[0].load("vidpn", parameters[0])?;
        guests[1].load(peer, parameters[usize::from(peer != "vidpn")])?;
        let (rest, wait) = (Duration::from_secs(1), Duration::from_secs(3));
        thread::sleep(rest);
        let before = both(|side| processor_time(&guests[side]))?;
        thread::sleep(wait);
        let busy = |side: usize| Ok(processor_time(&guests[side])? - before[side]);
        let [ours, theirs] = both(busy)?;
        Ok(Self {
            idle: f64::min(ours, theirs) / wait.as_secs_f64(),
            drivers: ["vidpn", peer],
            guests,
        })
    }

    fn clients(&self) -> Result<[Client<'_>; 2]> {
        both(|side| {
            let cards = self.guests[side].cards("")?;
            let minor = *cards.first().context("the driver has no card")?;
            self.guests[side].client_with(minor, &[Client::ATOMIC])
        })
    }

    fn stages<'a>(&'a self, clients: &'a [Client<'a>; 2], mode: Mode) -> Result<[Stage<'a>; 2]> {
        both(|side| Stage::light(&self.guests[side], &clients[side], mode))
    }

    /// Takes the samples in turns, each with the other guest paused.
    fn sample(
        &self,
        rounds: usize,
        measure: impl Fn(usize) -> Result<f64>,
    ) -> Result<[Vec<f64>; 2]> {
        let mut samples = [Vec::new(), Vec::new()];
        for side in (0..2 * rounds).map(|turn| turn % 2) {
            self.guests[1 - side].qmp("stop", json!({}))?;
            let sample = measure(side);
            self.guests[1 - side].qmp("cont", json!({}))?;
            samples[side].push(sample?);
        }
        Ok(samples)
    }

    /// Adds a row for `operations` on `client`, which is vidpn's, with a profile if it is a miss.
    fn report(
        &self,
        report: &mut Report,
        row: Row,
        client: &Client,
        operations: &[Operation],
    ) -> Result<()> {
        let missed = row.is_missed();
        report.add(row);
        if missed {
            let work = client.repeat(operations.into(), usize::MAX)?;
            profile::note(report, &self.guests[0])?;
            work.stop()?;
        }
        Ok(())
    }

    /// The seconds of processor time a frame, less the idle guest's and the harness's.
    fn frames(&self, stages: &[Stage; 2], change: Change, frames: usize) -> Result<[Vec<f64>; 2]> {
        self.cost(frames, |side, frames| stages[side].run(change, frames))
    }

    /// The same for any work that `run` does so many times on a side.
    fn cost(
        &self,
        frames: usize,
        run: impl Fn(usize, usize) -> Result<()>,
    ) -> Result<[Vec<f64>; 2]> {
        self.sample(ROUNDS, |side| {
            let cost = |frames| -> Result<f64> {
                let (before, start) = (processor_time(&self.guests[side])?, Instant::now());
                run(side, frames)?;
                let idle = self.idle * start.elapsed().as_secs_f64();
                Ok(processor_time(&self.guests[side])? - before - idle)
            };
            cost(2)?;
            let (some, more) = (cost(2)?, cost(2 + frames)?);
            Ok((more - some) / frames as f64)
        })
    }
}

fn frames(report: &mut Report, device: &Device) -> Result<()> {
    let pair = Pair::boot(cost::machine(device.qemu), device.peer, DEFAULTS)?;
    let [still, flipped] = device.small.map(Some);
    let work: [(Size, &[_]); 3] = [
        (
            FULL_HD,
            &[
                ("whole frames, 1920x1080", Change::Whole, Some(1.0)),
                ("64x64 in one buffer", Change::Square, still),
                ("64x64 while flipping", Change::FlippedSquare, flipped),
                (
                    "64x64, new framebuffers",
                    Change::FlippedAnew,
                    Some(device.anew),
                ),
            ],
        ),
        (
            ULTRA_HD,
            &[("whole frames, 3840x2160", Change::Whole, Some(1.0))],
        ),
        (
            SMALL,
            &[
                ("floor: a 64x64 mode", Change::Whole, None),
                ("floor: vblanks alone", Change::Nothing, None),
            ],
        ),
    ];
    for (size, rows) in work {
        let clients = pair.clients()?;
        let stages = pair.stages(&clients, Mode::forced(size, 60))?;
        // This turns QEMU's tracking of video memory on, as a viewer would.
        both(|side| pair.guests[side].screen().capture())?;
        for &(name, change, target) in rows {
            let samples = pair.frames(&stages, change, FRAMES)?;
            let row = Row::new(name, device.peer, target, samples);
            pair.report(report, row, &clients[0], &stages[0].operations(change))?;
            if size == FULL_HD {
                let counts = both(|side| stages[side].counts(change))?;
                report.note(&format!("vidpn: {:?}", counts[0]));
                report.note(&format!("{}: {:?}", device.peer, counts[1]));
            }
        }
        if size == FULL_HD {
            idle(report, &pair, &stages)?;
        }
    }
    Ok(())
}

/// Whole frames in the format that GNOME chooses: XRGB2101010 where a plane has it, as vidpn's do
/// with `drop_in=0`, and XRGB8888 on the C driver.
fn deep(report: &mut Report, device: &Device) -> Result<()> {
    let pair = Pair::boot(cost::machine(device.qemu), device.peer, ["drop_in=0", ""])?;
    let clients = pair.clients()?;
    let stages = both(|side| {
        let (client, deep) = (&clients[side], Format::Xrgb2101010);
        let has_it = client.head(0)?.primary.fourccs.contains(&deep.fourcc());
        let format = if has_it { deep } else { Format::Xrgb8888 };
        Stage::light_in(
            &pair.guests[side],
            client,
            Mode::forced((1280, 720), 60),
            format,
        )
    })?;
    let samples = pair.frames(&stages, Change::Whole, FRAMES / 2)?;
    let row = Row::new("XRGB2101010, 1280x720", device.peer, Some(4.0), samples);
    pair.report(
        report,
        row,
        &clients[0],
        &stages[0].operations(Change::Whole),
    )
}

/// A move of the host's cursor: in an atomic commit, as GNOME and KDE make it, and by the legacy call.
fn cursor(report: &mut Report, device: &Device) -> Result<()> {
    let pair = Pair::boot(cost::machine(device.qemu), device.peer, DEFAULTS)?;
    let clients =
        both(|side| pair.guests[side].client_with(0, &[Client::ATOMIC, Client::CURSOR_HOTSPOT]))?;
    let stages = pair.stages(&clients, Mode::forced(FULL_HD, 60))?;
    let moves = both(|side| {
        let Stage { client, head, .. } = &stages[side];
        let plane = head.planes_of("Cursor").next().context("no cursor plane")?;
        let image = client.add(Buffer {
            format: Format::Argb8888,
            ..Buffer::new(SMALL, Pattern::Solid(0x8040_2010))
        })?;
        let at = |x| Commit::new().plane(plane, head, &image, Rect::new(x, 500, SMALL));
        client.commit(at(100))?;
        let legacy = |x| Operation::MoveCursor {
            crtc: head.crtc,
            x,
            y: 500,
        };
        Ok([
            [200, 100].map(|x| at(x).with_events(1)),
            [200, 100].map(legacy),
        ])
    })?;
    for (kind, name, count) in [
        (0, "a cursor move", FRAMES),
        (1, "a legacy cursor move", 10 * FRAMES),
    ] {
        let run = |side: usize, count| clients[side].time(&moves[side][kind], count).map(drop);
        let row = Row::new(name, device.peer, Some(1.0), pair.cost(count, run)?);
        pair.report(report, row, &clients[0], &moves[0][kind])?;
    }
    Ok(())
}

/// What goes on in the second after the last frame.
fn idle(report: &mut Report, pair: &Pair, stages: &[Stage; 2]) -> Result<()> {
    for ((guest, stage), driver) in pair.guests.iter().zip(stages).zip(pair.drivers) {
        stage.run(Change::Square, 2)?;
        thread::sleep(Duration::from_millis(100));
        let timer = if guest.vblank_timer_runs()? {
            "runs"
        } else {
            "is off"
        };
        let note = format!("{driver}, 0.1 s after its last frame: the vblank timer {timer}");
        report.note(&note);
    }
    Ok(())
}

/// The time that an ioctl keeps its caller, with a second processor for the commit's work.
fn calls(report: &mut Report, device: &Device) -> Result<()> {
    let pair = Pair::boot(cost::machine(device.qemu).cpus(2), device.peer, DEFAULTS)?;
    let clients = pair.clients()?;
    let stages = pair.stages(&clients, Mode::forced(FULL_HD, 60))?;
    let mode = Mode::forced((1280, 720), 60);
    let tests = both(|side| {
        let picture = clients[side].noise(mode.size(), 1)?;
        let commit = Commit::new().show(&stages[side].head, mode, &picture);
        clients[side].test(commit.clone())?;
        Ok(vec![commit.test_only()])
    })?;
    let flips = both(|side| Ok(stages[side].operations(Change::FlippedSquare)))?;
    for (name, operations, count, target) in [
        ("a TEST_ONLY mode set", tests, 600, 1.25),
        ("a flip's ioctl", flips, 15, 1.0),
    ] {
        let time = |side: usize| clients[side].time(&operations[side], count);
        let samples = pair.sample(CALL_ROUNDS, |side| Ok(time(side)?.median.as_secs_f64()))?;
        let row = Row::new(name, device.peer, Some(target), samples);
        pair.report(report, row, &clients[0], &operations[0])?;
    }
    Ok(())
}

fn compose(report: &mut Report) -> Result<()> {
    // vkms composes at each vblank and vidpn at each flip. At this rate both are once a frame.
    const HZ: u32 = 3;
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let pair = Pair::boot(machine, "vkms", ["", "enable_overlay=1 enable_cursor=1"])?;
    pair.guests[0].create("bench", &[("target.0/modes", "1920x1080")])?;
    let clients = pair.clients()?;
    let stages = pair.stages(&clients, Mode::forced(FULL_HD, HZ))?;
    for (guest, Stage { client, head, .. }) in pair.guests.iter().zip(&stages) {
        let mut commit = Commit::new();
        for (kind, at) in [
            ("Overlay", Rect::new(480, 270, (960, 540))),
            ("Cursor", Rect::new(900, 500, SMALL)),
        ] {
            let plane = head.planes_of(kind).next().context(kind)?;
            let translucent = client.add(Buffer {
                format: Format::Argb8888,
                ..Buffer::new((at.width, at.height), Pattern::Solid(0x8040_2010))
            })?;
            commit = commit.plane(plane, head, &translucent, at);
        }
        client.commit(commit)?;
        let crc = format!("/sys/kernel/debug/dri/{}/crtc-0/crc", client.minor);
        guest.write(&format!("{crc}/control"), "auto")?;
        guest.spawn("crc", &format!("cat {crc}/data >/tmp/crcs"))?;
        guest.await_file("/tmp/crcs", "0x")?;
    }
    let samples = pair.frames(&stages, Change::Whole, 4)?;
    let row = Row::new("three planes with a CRC", "vkms", Some(0.25), samples);
    let operations = stages[0].operations(Change::Whole);
    pair.report(report, row, &clients[0], &operations)
}

/// Makes an adapter of four heads on one link, with 32 modes each that all fit the link alone.
fn four_heads<'a>(guest: &'a Guest, mode_list: &str) -> Result<Client<'a>> {
    let sizes = "2560x1440 1920x1200 1920x1080 1680x1050 1600x900 1280x720 1024x768 800x600";
    let rates = |size| [60, 75, 100, 120].map(|hz| format!("{size}@{hz} "));
    let modes: String = sizes.split(' ').flat_map(rates).collect();
    let files = (0..4).flat_map(|n| {
        [("modes", &*modes), ("link", "hub")].map(|(key, to)| (format!("target.{n}/{key}"), to))
    });
    let files: Vec<_> = files.collect();
    let mut settings = vec![
        ("link.hub/pixel_clock_khz", "520000"),
        ("mode_list", mode_list),
    ];
    settings.extend(files.iter().map(|(file, value)| (&**file, *value)));
    guest.create("bench", &settings)?.client()
}

/// Times a `TEST_ONLY` that changes one of four lit heads, and so the sets of the other three.
/// No C driver has such sets, so the peer must be another build of vidpn.
fn heads(report: &mut Report) -> Result<()> {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let pair = Pair::boot(machine, "vidpn", DEFAULTS)?;
    let clients = both(|side| four_heads(&pair.guests[side], "cofunctional"))?;
    let tests = both(|side| {
        let (client, heads) = (&clients[side], clients[side].heads()?);
        for head in &heads {
            client.light(head, head.mode((800, 600), 60.0)?, 1)?;
        }
        let mode = heads[0].mode((1280, 720), 60.0)?;
        let commit = Commit::new().show(&heads[0], mode, &client.noise(mode.size(), 2)?);
        client.test(commit.clone())?;
        Ok([commit.test_only()])
    })?;
    let time = |side: usize| Ok(clients[side].time(&tests[side], 600)?.median.as_secs_f64());
    let samples = pair.sample(CALL_ROUNDS, time)?;
    let row = Row::new("TEST_ONLY, 4 heads by 32", "vidpn", Some(1.15), samples);
    pair.report(report, row, &clients[0], &tests[0])
}

/// Finds the working modes of four heads on one link: with one query, and with one `TEST_ONLY` for
/// each mode. That is the fewest there can be, since it is told each head's cheapest mode.
fn search(report: &mut Report) -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    let client = four_heads(&guest, "static")?;
    let heads = client.heads()?;
    let picture = client.add(Buffer::new((2560, 1440), Pattern::Solid(0)))?;

    let (mut probes, mut working) = (Vec::new(), Vec::new());
    for head in &heads {
        ensure!(head.connector.modes.len() == 32, "a mode is not listed");
        for &mode in &head.connector.modes {
            let commit = heads.iter().fold(Commit::new(), |commit, other| {
                let cheapest = other.connector.modes.iter().min_by_key(|m| m.clock_khz);
                let shown = cheapest
                    .filter(|_| other.crtc != head.crtc)
                    .unwrap_or(&mode);
                let commit = commit.show(other, *shown, &picture);
                commit.crop(&other.primary, shown.size().into())
            });
            if client.test(commit.clone()).is_ok() {
                working.push((head.connector.id, mode.to_string()));
            }
            probes.push(commit.test_only());
        }
    }
    let paths: Vec<Path> = heads.iter().map(|h| (h.connector.id, None)).collect();
    let found = client.query(paths.clone())?.into_iter();
    let mut found: Vec<_> = found.map(|(id, mode)| (id, mode.to_string())).collect();
    found.sort();
    working.sort();
    ensure!(found == working, "the two ways find different modes");

    let (query, mut samples) = ([Operation::Query(paths)], [Vec::new(), Vec::new()]);
    for _ in 0..ROUNDS {
        samples[0].push(client.time(&query, 200)?.total.as_secs_f64() / 200.0);
        samples[1].push(client.time(&probes, 4 * probes.len())?.total.as_secs_f64() / 4.0);
    }
    let name = "all modes of 4 heads by 32";
    report.add(Row::new(name, "TEST_ONLY", Some(0.05), samples));
    report.note(&format!("{} of {} modes work", found.len(), probes.len()));
    Ok(())
}

/// Runs the parts whose names contain one of those in `filter`.
pub fn run(filter: &str) -> Result<()> {
    type Part<'a> = Box<dyn Fn(&mut Report) -> Result<()> + 'a>;
    let mut parts: Vec<(String, Part)> = Vec::new();
    for device in &DEVICES {
        let name = |part| format!("{part}-{}", device.peer);
        parts.push((name("frames"), Box::new(|report| frames(report, device))));
        parts.push((name("deep"), Box::new(|report| deep(report, device))));
        for (part, desktop) in [("mutter", Desktop::Mutter), ("kwin", Desktop::KWin)] {
            let frames = move |report: &mut Report| desktops::frames(report, device, desktop);
            parts.push((name(part), Box::new(frames)));
        }
        parts.push((name("calls"), Box::new(|report| calls(report, device))));
    }
    parts.push((
        "cursor".into(),
        Box::new(|report| cursor(report, &DEVICES[1])),
    ));
    parts.push(("buffers".into(), Box::new(many_buffers)));
    parts.push(("compose".into(), Box::new(compose)));
    parts.push(("stream".into(), Box::new(stream::frames)));
    parts.push((
        "stream-writeback".into(),
        Box::new(stream::beside_writeback),
    ));
    parts.push(("stream-evdi".into(), Box::new(stream::beside_evdi)));
    parts.push(("search".into(), Box::new(search)));
    if other_build().is_some() {
        parts.push(("heads".into(), Box::new(heads)));
    }
    let names: Vec<_> = parts.iter().map(|(name, _)| name.clone()).collect();
    parts.retain(|(name, _)| filter.split(',').any(|part| name.contains(part)));
    ensure!(!parts.is_empty(), "T is among {}", names.join(", "));

    if let Some(build) = other_build() {
        println!(
            "The peer on bochs and virtio-gpu is vidpn from {}.",
            build.display()
        );
    }
    let mut report = Report::start();
    parts.iter().try_for_each(|(_, part)| part(&mut report))?;
    let path = runner::artifact("performance.svg");
    fs::write(&path, report.chart())?;
    println!("The chart: {}", path.display());
    Ok(())
}
