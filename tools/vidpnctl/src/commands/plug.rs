// SPDX-License-Identifier: GPL-2.0

//! `plug`: puts a monitor on a virtual adapter's target.

use super::options::Global;
use crate::{
    backend::{configfs::Directory, hotplug, identity, transaction::ChangeLock},
    input::{monitor::MonitorOptions, spelling},
    output::{done::Done, Report},
};
use anyhow::{ensure, Result};
use clap::Args;
use vidpn_model::{
    description::{EdidFault, FileKey, TargetKey},
    monitor::Blanking,
};

/// Plug in a virtual monitor, in place of any that is there (root or an allowed group)
#[derive(Args)]
#[command(after_help = "\
With neither --mode nor --edid, the connector's last monitor comes back. With --mode, the new one \
keeps a name and a size that the last was given, unless you give others.

A monitor whose EDID is late, by up to a minute, prefers 1024x768 meanwhile, and keeps its \
link-status when the EDID comes. Clients get nothing of a damaged block, and so nothing of an \
EDID that has only one.

Examples:
  vidpnctl plug DP-2 --mode 2556x1179@120 --mode 1280x800@90 --name phone
  vidpnctl plug HDMI-A-1 --edid tv.bin
  vidpnctl plug DP-2 --edid-delay 500")]
pub struct Options {
    /// The connector, such as DP-2
    connector: String,

    /// A mode of the monitor, such as 2560x1440@144 or a modeline; the first is preferred
    #[arg(long, short)]
    mode: Vec<String>,

    #[command(flatten)]
    monitor: MonitorOptions,

    /// The monitor has no EDID at first; that comes this much later, with a hotplug event
    #[arg(long, value_name = "MILLISECONDS", value_parser = parse_delay)]
    edid_delay: Option<u32>,

    /// The EDID's last block is damaged at a client's first probe, and whole at the next
    #[arg(long, conflicts_with = "edid_delay")]
    edid_damaged: bool,
}

fn parse_delay(text: &str) -> Result<u32> {
    let most = EdidFault::MAX_DELAY_MS;
    let delay_ms = spelling::time::milliseconds(text)?.as_millis();
    ensure!(delay_ms <= most.into(), "expected {most} ms at most");
    Ok(delay_ms.try_into()?)
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(plug(global.device(), options)?)
}

fn plug(device: Option<&str>, plug: &Options) -> Result<impl Report> {
    // The EDID may come from a slow pipe, so it is read before the lock is taken.
    let found = Directory::find_target(device, &plug.connector);
    let plain = found.as_ref().map_or(Blanking::Usual, |(target, _)| {
        hotplug::plain_blanking(target)
    });
    let mut values = plug.monitor.values(&plug.mode, plain)?;
    let (target, connector) = found?;

    let lock = ChangeLock::acquire()?;
    let _adapter_lock = lock.lock_adapter(&Directory::find_adapter(target.adapter())?)?;
    let has_edid = target
        .read(FileKey::Edid.name())
        .is_ok_and(|edid| !edid.is_empty());
    let monitor = &plug.monitor;
    let sets_edid_data = monitor.name.is_some()
        || monitor.hdr == Some(true)
        || monitor.peak_nits.is_some()
        || monitor.vrr.is_some();
    ensure!(
        !has_edid || !plug.mode.is_empty() || !sets_edid_data,
        "{connector}'s monitor has its name, HDR and range of rates from an EDID; give --mode too"
    );
    let last_name = target.get(TargetKey::Name.name());
    if monitor.name.is_none() && last_name.as_deref().is_none_or(identity::is_from_modes) {
        values.extend(identity::from_modes(&target, &values, plain)?);
    }
    let damage = plug.edid_damaged.then_some(EdidFault::Damaged);
    let fault = plug.edid_delay.map(EdidFault::Late).or(damage);
    hotplug::connect(&lock, &target, values, fault)?;
    let how = match fault {
        None => String::new(),
        Some(EdidFault::Late(delay_ms)) => format!("; its EDID comes in {delay_ms} ms"),
        Some(EdidFault::Damaged) => "; its EDID is damaged until a client's second probe".into(),
    };
    let message = format!("Plugged a monitor into {connector}{how}");
    Ok(Done::new(&target, message, Some(connector)))
}
