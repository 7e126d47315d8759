// SPDX-License-Identifier: GPL-2.0

//! Adapters that `vidpnctl describe --from` makes of the dumps of Debian's `drm_info -j`.

use crate::cases::{edids, laptops};
use serde_json::Value as Json;
use std::{collections::BTreeSet, fs};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        a_card_of_vidpn_gives_the_same_dump,
        the_cards_of_the_c_drivers,
        the_card_of_vkms,
        laptops_on_docks,
    ]
}

/// Adapters that differ in their routes, planes, formats, connectors, links and monitors.
const ADAPTERS: [&str; 6] = [
    "render_node = true\ntargets = [{}]",
    // Routes, and nothing plugged in.
    "sources = 3\nwriteback = false\ncursors = false\noverlays = 0\ngamma_size = 0
     targets = [{ type = 'VGA', sources = [2], connected = false },
                { type = 'DP', sources = [0, 2], connected = false }]",
    // Planes and formats.
    "sources = 3\noverlay_sources = [0, 0, '1+2']\noverlays = 4\nrotations = [0, 180]
     reflection = false\nformats = ['XRGB8888', 'XBGR2101010']\ncursor_hint = '256x128'
     overlay_formats = ['RGB565', 'NV12']\ncursor_formats = ['ABGR8888']\nlimits.scalers = 0
     targets = [{ type = 'eDP', modes = '2556x1179@120', size_mm = '290x140', max_bpc = 8 },
                { type = 'Composite', modes = '720x576@50', sources = [1] }]",
    // Two docks. One has an empty port, and moves the preferred modes of its monitors.
    "sources = 4\nscalings = ['identity', 'aspect']
     links = { cable.standard = 'HBR', a = { standard = 'DP 1.2', lanes = 4 }, b = { standard = 'DP 1.4', mst = true } }
     targets = [{ type = 'DP', link = 'cable', modes = '3840x2160@60 1920x1080@59.94' },
                { type = 'DP', link = 'a', modes = '3840x2160@60 2560x1440@60 1920x1080@60' },
                { type = 'DP', link = 'b', modes = '2560x1440@144 2560x1440@60', vrr = '48-144' },
                { type = 'DP', link = 'a', connected = false },
                { type = 'HDMI', link = 'a', modes = '3840x2160@60 1920x1080@60', hdr = true }]",
    // Monitors from EDIDs, a link with raw limits, and more monitors than sources.
    "sources = 2\nlinks.hub.bandwidth_mbps = 9000
     targets = [{ type = 'HDMI', edid = '/share/tv.bin' }, { type = 'DP', edid = '/share/fast.bin' },
                { type = 'DVI-D', link = 'hub' }]",
    // As much as an adapter can have.
    "targets = [{ type = 'Unknown' }, { type = 'DVI-I' }, { type = 'DVI-A' }, { type = 'SVIDEO' },
                { type = 'LVDS' }, { type = 'Component' }, { type = 'DIN' }, { type = 'HDMI-B' },
                { type = 'TV' }, { type = 'DSI' }, { type = 'DPI' }, { type = 'SPI' },
                { type = 'USB' }, {}, {}, {}]",
];

/// Boots with no console, which would light heads.
fn boot(machine: Machine) -> Result<Guest> {
    let machine = machine.kernel("drm_kms_helper.fbdev_emulation=0");
    machine.parameters("devices=virtual").boot()
}

/// Returns the whole dump of a card. `drm_info` does not probe, so a client does that first.
fn dump(guest: &Guest, minor: u32) -> Result<Json> {
    guest.client_with(minor, &[])?.card(true)?;
    guest.sh(&format!(
        "drm_info -j /dev/dri/card{minor} >/share/dump.json"
    ))?;
    Ok(serde_json::from_slice(&fs::read(
        guest.share().join("dump.json"),
    )?)?)
}

fn only_card(dump: &Json) -> &Json {
    dump.as_object()
        .and_then(|all| all.values().next())
        .unwrap_or(dump)
}

fn items(list: &Json) -> &[Json] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// Replays `/share/dump.json`. Returns the adapter, and what is said not to be carried over.
fn replay(guest: &Guest) -> Result<(VirtualAdapter<'_>, Vec<String>)> {
    let report = guest.sh("vidpnctl --json describe --from /share/dump.json")?;
    let mut report: Json = serde_json::from_str(&report)?;
    let description = report["description"].as_str().context("no description")?;
    let adapter = guest.create_described("desk", description)?;
    Ok((adapter, serde_json::from_value(report["left_out"].take())?))
}

/// Takes out the ids that depend on what else the card has made: those of its blobs, and the number
/// with which a `PATH` starts. `docks` has those numbers so far.
fn forget_ids(value: &mut Json, docks: &mut Vec<String>) {
    if value["type"] == drm_ffi::DRM_MODE_PROP_BLOB && value.get("raw_value").is_some() {
        value["raw_value"] = (value["raw_value"] != 0).into();
    }
    match value {
        Json::Array(all) => all.iter_mut().for_each(|own| forget_ids(own, docks)),
        Json::Object(all) => all.values_mut().for_each(|own| forget_ids(own, docks)),
        Json::String(text) if text.starts_with("mst:") => {
            let (dock, port) = text.split_once('-').unwrap_or_default();
            docks.push(dock.into());
            let first = docks.iter().position(|other| other == dock);
            *text = format!("{first:?}-{port}");
        }
        _ => {}
    }
}

fn expect_same(place: &str, old: &Json, new: &Json) -> Result<()> {
    for (key, own) in old.as_object().into_iter().flatten() {
        expect_same(&format!("{place}.{key}"), own, &new[key])?;
    }
    for (index, own) in items(old).iter().enumerate() {
        expect_same(&format!("{place}[{index}]"), own, &new[index])?;
    }
    ensure!(old == new, "{place} was {old}, and is {new}");
    Ok(())
}

fn a_card_of_vidpn_gives_the_same_dump() -> Result<()> {
    let guest = boot(Machine::new())?;
    fs::write(guest.share().join("tv.bin"), edids::tv_hdr())?;
    fs::write(guest.share().join("fast.bin"), edids::monitor_4k144())?;
    let take_dump = |adapter: VirtualAdapter| -> Result<Json> {
        let mut dump = dump(&guest, adapter.minor()?)?;
        forget_ids(&mut dump, &mut Vec::new());
        adapter.destroy()?;
        Ok(only_card(&dump).clone())
    };
    let mut seen = Vec::new();
    for keys in ADAPTERS {
        let old = take_dump(guest.create_described("desk", &format!("name = 'desk'\n{keys}"))?)?;
        let (adapter, left_out) = replay(&guest).context(keys)?;
        expect_same("", &old, &take_dump(adapter)?).context(keys)?;
        let is_of_edid = |loss: &String| loss.contains("EDIDs") || loss.contains("variable rate");
        ensure!(left_out.iter().all(is_of_edid), "{keys}: {left_out:#?}");
        ensure!(!seen.contains(&old), "{keys} has changed nothing");
        seen.push(old);
    }
    Ok(())
}

/// Returns the type, the status, the CRTCs and the progressive timings of each connector of `card`.
fn connectors(card: &Json) -> Vec<Json> {
    let timing = |mode: &Json| {
        let figures =
            "clock hdisplay hsync_start hsync_end htotal vdisplay vsync_start vsync_end vtotal";
        let figures = Vec::from_iter(figures.split(' ').map(|figure| &mode[figure]));
        let flags = mode["flags"].as_u64()?;
        let is_progressive = flags & 0x30 == 0;
        is_progressive.then(|| json!([figures, flags & 0xf]).to_string())
    };
    let summary = |connector: &Json| {
        let encoders = items(&card["encoders"]).iter();
        let own = encoders.filter(|encoder| items(&connector["encoders"]).contains(&encoder["id"]));
        let crtcs = own.flat_map(|encoder| encoder["possible_crtcs"].as_u64());
        let timings = BTreeSet::from_iter(items(&connector["modes"]).iter().filter_map(timing));
        let is_on_dock = connector["properties"].get("PATH").is_some();
        let crtcs = crtcs.fold(0, |all, own| all | own);
        let preferred = timing(&connector["modes"][0]);
        json!([
            connector["type"],
            connector["status"],
            is_on_dock,
            crtcs,
            preferred,
            timings
        ])
    };
    let all = items(&card["connectors"]).iter();
    all.filter(|own| own["type"] != laptops::WRITEBACK)
        .map(summary)
        .collect()
}

fn planes(card: &Json, kind: u64) -> impl Iterator<Item = &Json> {
    let all = items(&card["planes"]).iter();
    all.filter(move |plane| plane["properties"]["type"]["raw_value"] == kind)
}

/// Checks that the card `new` has all of `old` that `left_out` does not name.
fn expect_like(old: &Json, new: &Json, left_out: &[String]) -> Result<()> {
    let is_named = |name: &str| left_out.iter().any(|loss| loss.contains(name));
    expect_same(
        "connectors",
        &json!(connectors(old)),
        &json!(connectors(new)),
    )?;
    let crtcs = items(&old["crtcs"]).len();
    assert_eq!(items(&new["crtcs"]).len(), crtcs);
    for kind in [laptops::PRIMARY, laptops::OVERLAY, laptops::CURSOR] {
        let routes = |card| {
            let masks = planes(card, kind).flat_map(|plane| plane["possible_crtcs"].as_u64());
            let mut masks = Vec::from_iter(masks.map(|mask| mask % (1 << crtcs)));
            masks.sort_unstable();
            masks
        };
        assert_eq!(routes(new), routes(old), "planes of type {kind}");
        for (before, after) in planes(old, kind).zip(planes(new, kind)) {
            let before = items(&before["formats"]);
            let after = items(&after["formats"]);
            ensure!(
                after.iter().all(|own| before.contains(own)),
                "{after:?} for {before:?}"
            );
            for lost in before.iter().filter(|own| !after.contains(own)) {
                let code = u32::try_from(lost.as_u64().context("no format")?)?;
                let name = String::from_utf8_lossy(&code.to_le_bytes())
                    .trim_end()
                    .replace("XR4H", "XRGB16161616F");
                ensure!(is_named(&name), "{name} is not in {left_out:#?}");
            }
        }
    }
    for list in ["connectors", "crtcs", "planes"] {
        let names = |card: &Json| {
            let all = items(&card[list])
                .iter()
                .flat_map(|own| own["properties"].as_object());
            BTreeSet::from_iter(all.flat_map(|own| own.keys().cloned()))
        };
        for lost in names(old).difference(&names(new)) {
            ensure!(is_named(lost), "{lost} is not in {left_out:#?}");
        }
    }
    for cap in ["CURSOR_WIDTH", "CURSOR_HEIGHT"] {
        let has_cursor = planes(old, laptops::CURSOR).next().is_some();
        ensure!(!has_cursor || old["driver"]["caps"][cap] == new["driver"]["caps"][cap]);
    }
    Ok(())
}

/// Lights every monitor of `adapter` at once, each in its smallest mode, and judges their pixels.
fn light_all(adapter: &VirtualAdapter<'_>) -> Result<()> {
    let client = adapter.client()?;
    let card = client.card(true)?;
    let mut free = u32::MAX;
    let mut lit = Vec::new();
    for (target, connector) in card
        .connectors
        .iter()
        .enumerate()
        .filter(|(_, c)| c.connected)
    {
        let crtc_index = (connector.possible_crtcs & free).trailing_zeros();
        free &= !(1 << crtc_index);
        let mut primaries = card
            .planes
            .iter()
            .filter(|plane| plane.kind() == Some("Primary"));
        let head = Head {
            connector: connector.clone(),
            crtc: card.crtcs[crtc_index as usize].id,
            crtc_index,
            primary: primaries
                .nth(crtc_index as usize)
                .context("no plane")?
                .clone(),
            planes: Vec::new(),
        };
        let mode = connector.modes.iter().min_by_key(|mode| mode.size());
        lit.push((
            target,
            client.light(&head, *mode.context("no mode")?, target as u32)?,
        ));
    }
    ensure!(!lit.is_empty(), "there is no monitor");
    lit.iter()
        .try_for_each(|(target, picture)| adapter.expect(*target, &picture.image()))
}

/// Replays `/share/dump.json`, which is `old`, and checks the adapter.
fn expect_replay(guest: &Guest, old: &Json) -> Result<()> {
    let (adapter, left_out) = replay(guest)?;
    let new = dump(guest, adapter.minor()?)?;
    expect_like(only_card(old), only_card(&new), &left_out)?;
    light_all(&adapter)?;
    adapter.destroy()
}

fn replay_driver(guest: &Guest, module: &str) -> Result<()> {
    guest.load(module, "")?;
    let minor = *guest.cards(module)?.first().context("no card")?;
    expect_replay(guest, &dump(guest, minor)?).context(module.to_owned())
}

fn the_cards_of_the_c_drivers() -> Result<()> {
    let machine = Machine::new().display("bochs-display");
    let guest = boot(machine.display("virtio-gpu-pci,max_outputs=3"))?;
    replay_driver(&guest, "bochs")?;
    replay_driver(&guest, "virtio-gpu")
}

fn the_card_of_vkms() -> Result<()> {
    require("DRM_VKMS")?;
    replay_driver(&boot(Machine::new())?, "vkms")
}

fn laptops_on_docks() -> Result<()> {
    let guest = boot(Machine::new())?;
    for laptop in [laptops::i915(), laptops::amdgpu()] {
        fs::write(guest.share().join("dump.json"), laptop.to_string())?;
        expect_replay(&guest, &laptop)?;
    }
    Ok(())
}
