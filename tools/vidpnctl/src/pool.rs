// SPDX-License-Identifier: GPL-2.0

//! `add`, `remove` and `allow`: virtual monitors on adapters that the user need not describe.

use crate::{
    cli::{self, Plug},
    configfs::{self, Directory},
    group,
    manage::{self, Done},
    output::Report,
    toml_file::{self, Checked},
};
use anyhow::{bail, ensure, Context, Result};
use std::{fs, path::Path};

/// The name of the first adapter. Those after it end in a number.
const NAME: &str = "monitors";

const TARGETS: usize = 4;

/// Where the first adapter is described, once it is to be made at boot.
const FILE: &str = "/etc/vidpn/monitors.toml";

/// The first line of that file, as long as it may be overwritten.
const MARK: &str = "# Written by vidpnctl allow. Remove this line if you change the file.\n";

/// Returns an adapter's description. With no overlays, desktops put all but the cursor on one plane,
/// which a stream need not copy.
fn description(name: &str, group: Option<&str>) -> Result<String> {
    let group = group.map(serde_json::to_string).transpose()?;
    let group = group.map_or(String::new(), |quoted| format!("group = {quoted}\n"));
    let targets = "\n[[targets]]\nconnected = false\n".repeat(TARGETS);
    Ok(format!(
        "{MARK}name = \"{name}\"\n{group}overlays = 0\n{targets}"
    ))
}

fn checked(name: &str, group: Option<&str>) -> Result<Checked> {
    toml_file::parse(Path::new(FILE), &description(name, group)?)
}

fn is_pooled(adapter: &Directory) -> bool {
    match adapter.adapter().split_once('-') {
        Some((name, number)) => name == NAME && number.parse::<u8>().is_ok(),
        None => adapter.adapter() == NAME,
    }
}

fn is_free(target: &Directory) -> bool {
    target.get("connected").as_deref() == Some("0")
}

/// Plugs the monitor into the first free target of `adapter`, if it has one.
fn plug_into(adapter: &Directory, plug: &mut Plug) -> Result<Option<Done>> {
    let _turn = adapter.lock()?;
    let Some((target, connector)) = adapter
        .connectors()
        .into_iter()
        .find(|(target, _)| is_free(target))
    else {
        return Ok(None);
    };
    // Nothing of the target's last monitor may carry over.
    ["name", "size_mm", "hdr", "vrr"]
        .iter()
        .try_for_each(|key| target.set(key, ""))?;
    plug.connector = connector.clone();
    manage::plug(Some(adapter.adapter()), plug)?;
    Ok(Some(Done::new(adapter, connector.clone(), Some(connector))))
}

pub fn add(device: Option<&str>, add: &cli::Add) -> Result<impl Report> {
    let mut plug = Plug {
        connector: String::new(),
        mode: add.mode.clone(),
        edid: None,
        monitor: add.monitor.clone(),
    };
    manage::check_monitor(&plug)?;
    let adapters = Directory::chosen(device)?;
    for adapter in adapters
        .iter()
        .filter(|adapter| device.is_some() || is_pooled(adapter))
    {
        if let Some(done) = plug_into(adapter, &mut plug)? {
            return Ok(done);
        }
    }
    if let Some(full) = adapters
        .first()
        .filter(|_| device.is_some() || !configfs::is_writable())
    {
        bail!(
            "{} has no free connector; try: vidpnctl remove",
            full.adapter()
        );
    }
    // Another `add` may take a name first, and then this one goes on to the next.
    for name in (1..=u8::MAX).map(|n| {
        if n == 1 {
            NAME.to_owned()
        } else {
            format!("{NAME}-{n}")
        }
    }) {
        match manage::make(&checked(&name, None)?) {
            Ok(adapter) => match plug_into(&adapter, &mut plug)? {
                Some(done) => return Ok(done),
                None => continue,
            },
            Err(error) if error.is::<configfs::Exists>() => continue,
            Err(error) => return Err(error),
        }
    }
    bail!("there are too many adapters")
}

/// Returns whether any process has the card open.
fn is_in_use(card: &str) -> bool {
    let entries = |path: &Path| {
        fs::read_dir(path)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    let mut files = entries(Path::new("/proc")).flat_map(|process| entries(&process.join("fd")));
    files.any(|file| fs::read_link(file).is_ok_and(|path| path == Path::new("/dev/dri").join(card)))
}

/// Unplugs a monitor. An adapter that `add` has made goes with its last one, unless a desktop would
/// lose a card, or a group its only way to add a monitor.
pub fn remove(device: Option<&str>, connector: &str) -> Result<impl Report> {
    let (target, connector) = Directory::find_target(device, connector)?;
    let adapter = Directory::find_adapter(target.adapter())?;
    let _turn = adapter.lock()?;
    target.set("connected", "0")?;
    let is_spare = is_pooled(&adapter)
        && configfs::is_writable()
        && adapter.get("group").is_none()
        && adapter
            .connectors()
            .iter()
            .all(|(target, _)| is_free(target));
    if is_spare && adapter.card().is_some_and(|card| !is_in_use(&card)) {
        adapter.remove()?;
    }
    Ok(Done::new(
        &adapter,
        format!("Removed {connector}"),
        Some(connector),
    ))
}

/// Gives the first adapter to a group, now and at each boot.
pub fn allow(name: &str) -> Result<impl Report> {
    configfs::root()?;
    let number = group::number(name)?;
    let is_ours = fs::read(FILE).map_or(true, |text| text.starts_with(MARK.as_bytes()));
    ensure!(
        is_ours,
        "{FILE} is your own; add group = \"{name}\" to it, and create it again"
    );
    let adapter = match manage::make(&checked(NAME, None)?) {
        Err(error) if error.is::<configfs::Exists>() => Directory::find_adapter(NAME)?,
        made => made?,
    };
    group::share(&adapter, number)?;
    let text = description(NAME, Some(name))?;
    let written = fs::create_dir_all("/etc/vidpn").and_then(|()| fs::write(FILE, text));
    written.with_context(|| {
        format!("{name} is allowed only until the next boot: cannot write {FILE}")
    })?;
    let message =
        format!("Members of {name} can now add, remove, capture and stream {TARGETS} monitors");
    Ok(Done::new(&adapter, message, None))
}
