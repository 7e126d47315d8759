// SPDX-License-Identifier: GPL-2.0

//! The commands that change or read a virtual adapter.

use crate::{
    cli::Plug,
    configfs::Directory,
    group, input,
    output::{warn, Report, Table},
    spelling,
    toml_file::{self, Checked},
};
use anyhow::{anyhow, ensure, Context, Result};
use nix::sys::signal::{SigSet, SigmaskHow};
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    path::Path,
};
use vidpn_model::{
    description::{AdapterKey, Description, FileKey, LinkKey, TargetKey},
    monitor::{self, parse_variable_rate, signals, Blanking, PhysicalSize},
    network::Standard,
    standards::Tables,
};

#[derive(Serialize)]
struct Connector {
    connector: String,
    connected: bool,
}

#[derive(Serialize)]
struct Created {
    name: String,
    device: String,
    connectors: Vec<Connector>,
}

impl Report for Created {}

impl Display for Created {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.connectors.iter().enumerate().map(|(n, target)| {
            let monitor = if target.connected {
                "plugged in"
            } else {
                "none"
            };
            [n.to_string(), target.connector.clone(), monitor.to_owned()]
        });
        writeln!(f, "Created {} as {}", self.name, self.device)?;
        Table::new(["TARGET", "CONNECTOR", "MONITOR"], rows).fmt(f)
    }
}

/// What a command did, where there is no more to say.
#[derive(Serialize)]
pub struct Done {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    connector: Option<String>,
    message: String,
}

impl Done {
    pub fn new(directory: &Directory, message: String, connector: Option<String>) -> Self {
        let name = directory.adapter().to_owned();
        Self {
            name,
            connector,
            message,
        }
    }
}

impl Report for Done {}

impl Display for Done {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.message)
    }
}

/// Copies a key that `show` gives a value.
fn copy(
    to: &Directory,
    key: &str,
    default: &str,
    show: impl FnOnce(&mut String) -> fmt::Result,
) -> Result<()> {
    match text(show)? {
        value if value == default => Ok(()),
        value => to.set(key, value),
    }
}

fn text(show: impl FnOnce(&mut String) -> fmt::Result) -> Result<String> {
    let mut value = String::new();
    show(&mut value)?;
    Ok(value)
}

fn fill(directory: &Directory, checked: &Checked) -> Result<()> {
    let from = &checked.description;
    // A key at its default is left alone, so that a driver without that key can still be used.
    let mut plain = Description::new("plain").map_err(anyhow::Error::msg)?;
    plain.add_target(0).map_err(anyhow::Error::msg)?;
    for &key in AdapterKey::ALL {
        let default = text(|value| plain.show(key, value))?;
        copy(directory, key.name(), &default, |value| {
            from.show(key, value)
        })?;
    }
    for &name in checked.adapter.links.iter() {
        let link = directory.add(&format!("link.{name}"))?;
        for &key in LinkKey::ALL {
            copy(&link, key.name(), "", |value| {
                from.show_link(name, key, value)
            })?;
        }
    }
    for index in 0..checked.adapter.monitors.len() {
        let target = directory.add(&format!("target.{index}"))?;
        for &key in TargetKey::ALL {
            let default = text(|value| plain.show_target(0, key, value))?;
            copy(&target, key.name(), &default, |value| {
                from.show_target(index, key, value)
            })?;
        }
        for &key in FileKey::ALL {
            match from.file(index, key) {
                [] => {}
                file => target.set(key.name(), file)?,
            }
        }
    }
    if let Some(name) = &checked.group {
        group::share(directory, group::number(name)?)?;
    }
    directory.set("enabled", "1")
}

/// Creates the whole adapter, or nothing.
pub fn make(checked: &Checked) -> Result<Directory> {
    // A signal that ends the program waits until either is so.
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let made = Directory::create(checked.description.name().as_str()).and_then(|directory| {
        let filled = fill(&directory, checked);
        if let Some(Err(error)) = filled.is_err().then(|| directory.remove()) {
            warn(format_args!("{error:#}"));
        }
        filled.map(|()| directory)
    });
    mask.thread_set_mask()?;
    made
}

pub fn create(file: &Path) -> Result<impl Report> {
    let checked = toml_file::read(file)?;
    let directory = make(&checked).with_context(|| file.display().to_string())?;
    let card = directory.card().context("the adapter is gone again")?;
    let targets = directory.connectors().into_iter();
    let connectors = targets.zip(checked.adapter.monitors.iter());
    Ok(Created {
        name: directory.adapter().to_owned(),
        device: format!("/dev/dri/{card}"),
        connectors: connectors
            .map(|((_, connector), monitor)| Connector {
                connector,
                connected: monitor.is_some(),
            })
            .collect(),
    })
}

pub fn destroy(name: &str) -> Result<impl Report> {
    let directory = Directory::find_adapter(name)?;
    directory.remove()?;
    let message = format!("Destroyed {}", directory.adapter());
    Ok(Done::new(&directory, message, None))
}

/// Returns the values to write for `plug`, all checked, so that a mistake changes nothing.
fn monitor_values(plug: &Plug, plain: Blanking) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let [name_key, size_key, hdr_key, vrr_key] = [
        TargetKey::Name,
        TargetKey::SizeMm,
        TargetKey::Hdr,
        TargetKey::Vrr,
    ]
    .map(TargetKey::name);
    let option = |option: &'static str| move |error: monitor::Error| anyhow!("{option}: {error}");
    let mut values = Vec::new();
    if let Some(path) = &plug.edid {
        let own = [name_key, size_key, hdr_key, vrr_key];
        values.extend(own.map(|key| (key, Vec::new())));
        values.push((FileKey::Edid.name(), input::read_edid(path)?));
    }
    if !plug.mode.is_empty() {
        let modes = spelling::modes(&plug.mode.join("\n")).context("--mode")?;
        let list = spelling::mode_list(&modes, plain).context("--mode")?;
        signals(&list, plain, &Tables).map_err(option("--mode"))?;
        values.push((FileKey::Modes.name(), list.into()));
    }
    if let Some(name) = &plug.monitor.name {
        monitor::Name::new(name).map_err(option("--name"))?;
        values.push((name_key, name.clone().into()));
    }
    if let Some(size) = &plug.monitor.size_mm {
        let size = spelling::size_mm(size);
        PhysicalSize::parse(&size).map_err(option("--size-mm"))?;
        values.push((size_key, size.into()));
    }
    if let Some(hdr) = plug.monitor.hdr {
        values.push((hdr_key, hdr.to_string().into()));
    }
    match plug.monitor.vrr.as_deref().map(spelling::rate_range) {
        Some(off) if off == "off" => values.push((vrr_key, Vec::new())),
        Some(range) => values.push((
            vrr_key,
            parse_variable_rate(&range)
                .map_err(option("--vrr"))?
                .to_string()
                .into(),
        )),
        None => {}
    }
    Ok(values)
}

/// Fails if [`plug`] would refuse these modes or this monitor.
pub fn check_monitor(plug: &Plug) -> Result<()> {
    monitor_values(plug, Blanking::Usual).map(drop)
}

pub fn plug(device: Option<&str>, plug: &Plug) -> Result<impl Report> {
    let found = Directory::find_target(device, &plug.connector);
    let standard = |of: &Directory| Standard::from_name(&of.get(LinkKey::Standard.name())?);
    let plain = found.as_ref().map_or(Blanking::Usual, |(target, _)| {
        Blanking::plain(target.link().as_ref().and_then(standard), standard(target))
    });
    let values = monitor_values(plug, plain)?;
    let (target, connector) = found?;
    let has_edid = target
        .read(FileKey::Edid.name())
        .is_ok_and(|edid| !edid.is_empty());
    ensure!(
        !has_edid
            || !plug.mode.is_empty()
            || (plug.monitor.name.is_none()
                && plug.monitor.hdr != Some(true)
                && plug.monitor.vrr.is_none()),
        "{connector}'s monitor has its name, HDR and range of rates from an EDID; give --mode too"
    );
    for (key, value) in values {
        // A driver that lacks a key has that key's default.
        if !value.is_empty() || target.has(key) {
            target.set(key, value)?;
        }
    }
    target.set(TargetKey::Connected.name(), "1")?;
    let message = format!("Plugged a monitor into {connector}");
    Ok(Done::new(&target, message, Some(connector)))
}

pub fn unplug(device: Option<&str>, connector: &str) -> Result<impl Report> {
    let (target, connector) = Directory::find_target(device, connector)?;
    target.set(TargetKey::Connected.name(), "0")?;
    let message = format!("Unplugged {connector}");
    Ok(Done::new(&target, message, Some(connector)))
}

pub fn delay(device: Option<&str>, connector: &str, milliseconds: &str) -> Result<impl Report> {
    let (target, connector) = Directory::find_target(device, connector)?;
    let key = TargetKey::FlipDelayMs.name();
    target.set(key, milliseconds.trim_end_matches("ms"))?;
    let message = format!(
        "Flips on {connector} are {} ms late",
        target.get(key).unwrap_or_default()
    );
    Ok(Done::new(&target, message, Some(connector)))
}
