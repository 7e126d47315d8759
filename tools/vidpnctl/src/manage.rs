// SPDX-License-Identifier: GPL-2.0

//! The commands that change or read a virtual adapter.

use crate::{
    cli::Plug,
    configfs::Directory,
    input,
    output::{warn, Report, Table},
    spelling,
    toml_file::{self, Checked},
};
use anyhow::{anyhow, ensure, Context, Error, Result};
use rustix::io::Errno;
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    fs,
    path::Path,
};
use vidpn_model::{
    description::{AdapterKey, Description, FileKey, LinkKey, TargetKey},
    monitor::{self, signals, Blanking, PhysicalSize},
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
struct Done {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    connector: Option<String>,
    message: String,
}

impl Done {
    fn new(directory: &Directory, message: String, connector: Option<String>) -> Self {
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
    directory.set("enabled", "1")
}

/// Creates the whole adapter that `file` describes, or nothing.
pub fn create(file: &Path) -> Result<impl Report> {
    let checked = toml_file::read(file)?;
    let directory = Directory::create(checked.description.name().as_str())?;
    if let Err(error) = fill(&directory, &checked) {
        if let Err(error) = directory.remove() {
            warn(format_args!("{error:#}"));
        }
        return Err(error.context(file.display().to_string()));
    }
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
    let [name_key, size_key] = [TargetKey::Name, TargetKey::SizeMm].map(TargetKey::name);
    let option = |option: &'static str| move |error: monitor::Error| anyhow!("{option}: {error}");
    let mut values = Vec::new();
    if let Some(path) = &plug.edid {
        values.extend([(name_key, Vec::new()), (size_key, Vec::new())]);
        values.push((FileKey::Edid.name(), input::read_edid(path)?));
    }
    if !plug.mode.is_empty() {
        let modes = spelling::modes(&plug.mode.join("\n")).context("--mode")?;
        let list = spelling::mode_list(&modes, plain).context("--mode")?;
        signals(&list, plain, &Tables).map_err(option("--mode"))?;
        values.push((FileKey::Modes.name(), list.into()));
    }
    if let Some(name) = &plug.name {
        monitor::Name::new(name).map_err(option("--name"))?;
        values.push((name_key, name.clone().into()));
    }
    if let Some(size) = &plug.size_mm {
        PhysicalSize::parse(size).map_err(option("--size-mm"))?;
        values.push((size_key, size.clone().into()));
    }
    Ok(values)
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
        !has_edid || !plug.mode.is_empty() || plug.name.is_none(),
        "{connector}'s monitor has its name from an EDID; give --mode too"
    );
    for (key, value) in values {
        target.set(key, value)?;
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

/// Returns what a target shows, as a binary PPM image.
fn read_picture(target: &Directory) -> Result<Vec<u8>> {
    // A mode that changes under the read spoils it, but hardly does so time after time.
    const TRIES: usize = 3;

    for _ in 0..TRIES {
        let error = match target.read("capture") {
            Ok(picture) => return Ok(picture),
            Err(error) => error,
        };
        return Err(match Errno::from_io_error(&error) {
            Some(Errno::AGAIN) => continue,
            Some(Errno::NOTCONN) => anyhow!("no monitor is plugged in"),
            Some(Errno::NODATA) => anyhow!("the monitor has no signal"),
            _ => Error::new(error),
        });
    }
    Err(anyhow!("its mode keeps changing"))
}

fn split_ppm(ppm: &[u8]) -> Option<(u32, u32, &[u8])> {
    let parts: Vec<_> = ppm.splitn(4, |&byte| byte == b'\n').collect();
    let [b"P6", size, b"255", pixels] = parts[..] else {
        return None;
    };
    let (width, height) = std::str::from_utf8(size).ok()?.split_once(' ')?;
    Some((width.parse().ok()?, height.parse().ok()?, pixels))
}

pub fn capture(device: Option<&str>, connector: &str, file: &Path) -> Result<impl Report> {
    let (target, connector) = Directory::find_target(device, connector)?;
    let ppm = read_picture(&target).with_context(|| format!("cannot capture {connector}"))?;
    let (width, height, pixels) = split_ppm(&ppm).context("the driver gave no PPM image")?;

    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;

    let name = file.display();
    fs::write(file, png).with_context(|| format!("cannot write {name}"))?;
    let message = format!("Saved {width}x{height} from {connector} as {name}");
    Ok(Done::new(&target, message, Some(connector)))
}
