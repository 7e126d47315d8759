// SPDX-License-Identifier: GPL-2.0

//! KDE on monitors that share a limit. KWin tries one layout, and no other if that is refused.

use crate::background;
use serde_json::Value as Json;
use std::fs;
use vidpn_guest::*;

const EXAMPLES: &str = "Documentation/gpu/vidpn/examples";

/// Where KWin saves its monitors' modes.
const SAVED: &str = "/tmp/.config/kwinoutputconfig.json";

/// What the refusal of both monitors of `dock.toml` at 144 Hz says.
pub const FIRST_CHOICE: &str = "(DP-1 14.5 Gbit/s, DP-2 14.5 Gbit/s)";

pub fn tests() -> Vec<Test> {
    let mut tests = tests![
        kwin_finds_a_saved_mode_and_gets_past_ones_that_no_longer_fit,
        kwin_lights_a_dock_that_comes_beside_a_lit_panel,
    ];
    for name in limited_examples().expect("cannot read the manual's examples") {
        let test = format!("kwin_lights_every_monitor::{name}");
        tests.push(Test::new(module_path!(), &test, move || lights(&name)));
    }
    tests
}

/// Returns the names of the manual's examples that have a link or a limit.
fn limited_examples() -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(EXAMPLES)? {
        let path = entry?.path();
        let text = fs::read_to_string(&path)?;
        if text.contains("[links") || text.contains("[limits") {
            let name = path.file_stem().context("an example has no name")?;
            names.push(name.to_string_lossy().into_owned());
        }
    }
    Ok(names)
}

fn boot() -> Result<Guest> {
    Machine::new().qemu(&["-m", "2048"]).boot()
}

/// Has KWin draw with QPainter, since an emulated processor is too slow for OpenGL at these sizes.
fn start(guest: &Guest) -> Result<()> {
    Desktop::KWin.start(guest, "KWIN_COMPOSE=Q", "")
}

/// Creates the only adapter, whatever name its description gives it.
fn create<'a>(guest: &'a Guest, description: &str) -> Result<VirtualAdapter<'a>> {
    let mut adapter = guest.create_described("", description)?;
    adapter.path += &guest.list(VirtualAdapter::ROOT)?.concat();
    Ok(adapter)
}

/// Returns the size and the rate of each head that a client has lit, by target.
fn pinned_modes(adapter: &VirtualAdapter, guest: &Guest) -> Result<Vec<(Size, u32)>> {
    let network = guest.debugfs(adapter.minor()?, "vidpn_network")?;
    let mut modes = Vec::new();
    for mode in network
        .lines()
        .filter_map(|l| l.strip_prefix("  ")?.strip_suffix(" pinned"))
    {
        let [width, height, hz] = mode.split(['x', '@']).collect::<Vec<_>>()[..] else {
            bail!("{mode} is no mode");
        };
        let hz = hz.parse::<f64>()?.round() as u32;
        modes.push(((width.parse()?, height.parse()?), hz));
    }
    Ok(modes)
}

/// Waits until KWin has lit its heads at rates that `accept` takes, and each shows the desktop.
fn await_lit(
    guest: &Guest,
    adapter: &VirtualAdapter,
    accept: impl Fn(&[u32]) -> bool,
) -> Result<()> {
    let modes = Desktop::patiently(|| {
        let modes = pinned_modes(adapter, guest)?;
        let rates = Vec::from_iter(modes.iter().map(|&(_, hz)| hz));
        let refusals = guest.debugfs(adapter.minor()?, "vidpn_refusals")?;
        ensure!(accept(&rates), "KWin has lit {modes:?}\n{refusals}");
        Ok(modes)
    })?;
    for (target, &(size, _)) in modes.iter().enumerate() {
        let judge = background(Desktop::KWin, size);
        Desktop::patiently(|| judge(&adapter.capture(target)?))?;
    }
    println!("KWin has lit {modes:?}");
    Ok(())
}

fn lights(example: &str) -> Result<()> {
    let description = fs::read_to_string(format!("{EXAMPLES}/{example}.toml"))?;
    let monitors = description.matches("[[targets]]").count();
    let guest = boot()?;
    let adapter = create(&guest, &description)?;
    start(&guest)?;
    await_lit(&guest, &adapter, |rates| rates.len() == monitors)
}

/// Returns what KWin has saved of a connector.
fn saved_output<'a>(saved: &'a mut Json, connector: &str) -> Result<&'a mut Json> {
    let parts = saved.as_array_mut().into_iter().flatten();
    let outputs = parts.filter(|part| part["name"] == "outputs");
    let mut outputs = outputs.flat_map(|part| part["data"].as_array_mut().into_iter().flatten());
    let output = outputs.find(|output| output["connectorName"] == connector);
    output.with_context(|| format!("KWin has saved nothing of {connector}"))
}

fn kwin_finds_a_saved_mode_and_gets_past_ones_that_no_longer_fit() -> Result<()> {
    let guest = boot()?;
    let dock = guest.create_example("dock")?;
    // KWin also tests each head by itself, beside what the console has left lit, and that may fail.
    let refusals = || -> Result<Option<String>> {
        let all = guest.debugfs(dock.minor()?, "vidpn_refusals")?;
        let last = all.lines().rfind(|line| !line.contains("has left"));
        Ok(last.map(String::from))
    };
    start(&guest)?;
    await_lit(&guest, &dock, |rates| rates == [100, 60])?;
    Desktop::KWin.stop(&guest)?;
    let mut saved: Json = serde_json::from_str(&guest.read(SAVED)?)?;
    let fast = saved_output(&mut saved, "DP-1")?["mode"].clone();
    let slow = saved_output(&mut saved, "DP-2")?["mode"].clone();
    let mut start_with = |left: &Json, right: &Json| {
        saved_output(&mut saved, "DP-1")?["mode"] = left.clone();
        saved_output(&mut saved, "DP-2")?["mode"] = right.clone();
        guest.write(SAVED, saved.to_string())?;
        start(&guest)
    };

    // The right monitor prefers 60 Hz, and has room for 100 beside 60 on the left.
    let before = refusals()?;
    start_with(&slow, &fast)?;
    await_lit(&guest, &dock, |rates| rates == [60, 100])?;
    assert_eq!(refusals()?, before, "the saved modes were refused");
    Desktop::KWin.stop(&guest)?;

    // As if the monitors had last been on a faster dock.
    start_with(&fast, &fast)?;
    await_lit(&guest, &dock, |rates| rates == [100, 60])?;
    ensure!(refusals()? != before, "KWin has not tried the saved modes");
    Ok(())
}

fn kwin_lights_a_dock_that_comes_beside_a_lit_panel() -> Result<()> {
    let port = "[[targets]]\ntype = 'DP'\nlink = 'hub'\nconnected = false\n";
    let description = format!(
        "name = 'laptop'\nlinks.hub.pixel_clock_khz = 70000\n\
         [[targets]]\ntype = 'eDP'\nmodes = '800x600@60'\n{port}{port}"
    );
    let guest = boot()?;
    let laptop = create(&guest, &description)?;
    start(&guest)?;
    await_lit(&guest, &laptop, |rates| rates == [60])?;

    // A dock's monitors come at the same moment, as far as KWin can tell.
    guest.sh("kill -STOP $(busybox pidof kwin_wayland)")?;
    for target in [1, 2] {
        laptop.plug(target, "modes", "640x480@144 640x480@100 640x480@60")?;
    }
    guest.sh("kill -CONT $(busybox pidof kwin_wayland)")?;
    await_lit(&guest, &laptop, |rates| rates == [60, 100, 60])
}
