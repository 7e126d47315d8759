// SPDX-License-Identifier: GPL-2.0

//! Plugs and unplugs the monitor of a virtual adapter's target.

use super::{
    configfs::Directory,
    stored_monitor::StoredMonitor,
    tie,
    transaction::{ChangeLock, Recovery, Transaction},
};
use crate::input::monitor::Values;
use anyhow::Result;
use vidpn_model::{
    description::{EdidFault, LinkKey, TargetKey},
    monitor::Blanking,
    network::Standard,
};

/// Returns the timing of those of a target's modes that name none.
pub fn plain_blanking(target: &Directory) -> Blanking {
    let standard = |of: &Directory| Standard::from_name(&of.get(LinkKey::Standard.name())?);
    Blanking::plain(target.link().as_ref().and_then(standard), standard(target))
}

/// Writes `values`, which describe a target's next monitor. They stay if the result is committed.
pub fn describe(lock: &ChangeLock, target: &Directory, values: Values) -> Result<Transaction> {
    tie::check_access(target)?;
    let transaction = lock.begin(Recovery::Monitor(StoredMonitor::read(target)?))?;
    for (key, value) in values {
        target.set(key, value)?;
    }
    Ok(transaction)
}

/// Writes `values` and plugs in the monitor that results, or else leaves the last one as it was.
pub fn connect(
    lock: &ChangeLock,
    target: &Directory,
    values: Values,
    fault: Option<EdidFault>,
) -> Result<()> {
    let mut transaction = describe(lock, target, values)?;
    // From here on the new monitor may be plugged in, so a kill must not restore the old keys.
    transaction.remove_journal();
    let value = fault.map_or("1".to_owned(), |fault| fault.to_string());
    target.set(TargetKey::Connected.name(), value)?;
    transaction.commit();
    Ok(())
}

/// Unplugs a monitor, and returns its target with DRM's spelling of the connector.
pub fn disconnect(device: Option<&str>, connector: &str) -> Result<(Directory, String)> {
    // This is a single write, so it needs no lock on the adapter.
    let _lock = ChangeLock::acquire()?;
    let (target, connector) = Directory::find_target(device, connector)?;
    target.set(TargetKey::Connected.name(), "0")?;
    Ok((target, connector))
}
