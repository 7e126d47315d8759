// SPDX-License-Identifier: GPL-2.0

//! `plug` and `unplug`: the monitor of a virtual adapter's target.

use crate::{
    cli::Plug,
    configfs::Directory,
    input,
    manage::Done,
    output::Report,
    spelling,
    turn::{Cleanup, Turn},
};
use anyhow::{anyhow, ensure, Context, Result};
use serde::{Deserialize, Serialize};
use vidpn_model::{
    description::{FileKey, LinkKey, TargetKey},
    monitor::{self, parse_variable_rate, signals, Blanking, PhysicalSize},
    network::Standard,
    standards::Tables,
};

/// The keys that describe a monitor, beside its modes or its EDID.
const TEXT_KEYS: [TargetKey; 4] = [
    TargetKey::Name,
    TargetKey::SizeMm,
    TargetKey::Hdr,
    TargetKey::Vrr,
];

/// Keys of a target, each with the value to write.
type Values = Vec<(&'static str, Vec<u8>)>;

/// The monitor that a target's keys describe, which is the next to be plugged in.
#[derive(Deserialize, Serialize)]
pub struct StoredMonitor {
    target: Directory,
    values: Vec<(String, Vec<u8>)>,
}

impl StoredMonitor {
    fn read(target: &Directory) -> Result<Self> {
        let keys = TEXT_KEYS.map(TargetKey::name);
        let mut values = Vec::new();
        for &key in keys.iter().chain(FileKey::NAMES) {
            let value = target.read(key);
            let value = value.with_context(|| format!("cannot read the monitor's {key}"))?;
            values.push((key.to_owned(), value));
        }
        Ok(Self {
            target: target.clone(),
            values,
        })
    }

    /// Writes the keys back, if the target is still there. What is plugged in stays as it is.
    pub fn restore(&self) -> Result<()> {
        let mut values = self.values.iter().filter(|(key, _)| self.target.has(key));
        values.try_for_each(|(key, value)| self.target.write(key, value))
    }
}

fn defaults() -> Values {
    TEXT_KEYS.map(|key| (key.name(), Vec::new())).into()
}

/// Returns the values to write for `plug`, all checked, so that a mistake changes nothing.
fn monitor_values(plug: &Plug, plain: Blanking) -> Result<Values> {
    let [name_key, size_key, hdr_key, vrr_key] = TEXT_KEYS.map(TargetKey::name);
    let option = |option: &'static str| move |error: monitor::Error| anyhow!("{option}: {error}");
    let mut values = Vec::new();
    if let Some(path) = &plug.edid {
        values.extend(defaults());
        values.push((FileKey::Edid.name(), input::read_edid(path)?));
    }
    if !plug.mode.is_empty() {
        let modes = spelling::modes(&plug.mode.join("\n")).context("--mode")?;
        let list = spelling::mode_list(&modes, plain).context("--mode")?;
        signals(&list, plain, &Tables).map_err(option("--mode"))?;
        values.push((FileKey::Modes.name(), list.into()));
    }
    if let Some(name) = &plug.monitor.name {
        let name = monitor::Name::new(name.trim()).map_err(option("--name"))?;
        values.push((name_key, name.as_str().into()));
    }
    if let Some(size) = &plug.monitor.size_mm {
        let size = spelling::values::size_mm(size);
        PhysicalSize::parse(&size).map_err(option("--size-mm"))?;
        values.push((size_key, size.into()));
    }
    if let Some(hdr) = plug.monitor.hdr {
        values.push((hdr_key, u8::from(hdr).to_string().into()));
    }
    match plug
        .monitor
        .vrr
        .as_deref()
        .map(spelling::values::rate_range)
    {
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
pub fn check(plug: &Plug) -> Result<()> {
    monitor_values(plug, Blanking::Usual).map(drop)
}

/// Returns the timing of those of a target's modes that name none.
fn plain_blanking(target: &Directory) -> Blanking {
    let standard = |of: &Directory| Standard::from_name(&of.get(LinkKey::Standard.name())?);
    Blanking::plain(target.link().as_ref().and_then(standard), standard(target))
}

/// Writes `values` and plugs in the monitor that results, or else leaves the last one as it was.
fn connect(turn: &Turn, target: &Directory, values: Values) -> Result<()> {
    let mut change = turn.begin(Cleanup::Monitor(StoredMonitor::read(target)?))?;
    for (key, value) in values {
        target.set(key, value)?;
    }
    // The keys are whole now, and after a kill they must stay those of the monitor that is in.
    change.drop_record();
    target.set(TargetKey::Connected.name(), "1")?;
    change.finish();
    Ok(())
}

/// Plugs in a monitor that has nothing of the target's last one. The caller has locked the adapter.
pub fn plug_new(turn: &Turn, target: &Directory, plug: &Plug) -> Result<()> {
    let own = monitor_values(plug, plain_blanking(target))?;
    connect(turn, target, [defaults(), own].concat())
}

pub fn plug(device: Option<&str>, plug: &Plug) -> Result<impl Report> {
    // The EDID may come from a pipe, for which no other command must wait.
    let found = Directory::find_target(device, &plug.connector);
    let plain = found
        .as_ref()
        .map_or(Blanking::Usual, |(target, _)| plain_blanking(target));
    let values = monitor_values(plug, plain)?;
    let (target, connector) = found?;

    let turn = Turn::take()?;
    let _lock = turn.lock_adapter(&Directory::find_adapter(target.adapter())?)?;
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
    connect(&turn, &target, values)?;
    let message = format!("Plugged a monitor into {connector}");
    Ok(Done::new(&target, message, Some(connector)))
}

/// Unplugs a monitor, and returns its target with DRM's spelling of the connector.
pub fn disconnect(device: Option<&str>, connector: &str) -> Result<(Directory, String)> {
    // It is one write, which need not wait for the adapter's members.
    let _turn = Turn::take()?;
    let (target, connector) = Directory::find_target(device, connector)?;
    target.set(TargetKey::Connected.name(), "0")?;
    Ok((target, connector))
}

pub fn unplug(device: Option<&str>, connector: &str) -> Result<impl Report> {
    let (target, connector) = disconnect(device, connector)?;
    let message = format!("Unplugged {connector}");
    Ok(Done::new(&target, message, Some(connector)))
}
