// SPDX-License-Identifier: GPL-2.0

//! The names of monitors, by which desktops remember them and users find them.
//!
//! The driver makes a monitor's serial number of its name. One that is given no name gets one from
//! its modes, such as `2556x1179-a3f`, so it inherits nothing from the last on its connector.

use super::{configfs::Directory, tie};
use crate::{input::monitor::Values, output::join};
use anyhow::{anyhow, Context, Result};
use vidpn_model::{
    description::{FileKey, TargetKey},
    monitor::{edid::MAX_NAME_LEN, serial_number, signals, Blanking},
    network::{Signal, MAX_TARGETS},
    standards::Tables,
};

/// Returns whether a target has a monitor, or a process is about to give it one.
pub fn is_taken(target: &Directory) -> bool {
    target.get(TargetKey::Connected.name()).as_deref() != Some("0") || tie::is_tied(target)
}

/// Returns the targets of `adapters` that have a monitor of this name, each with its connector.
pub fn find(adapters: &[Directory], name: &str) -> Vec<(Directory, String)> {
    let has_it = |(target, _): &(Directory, String)| {
        let own = target.get(TargetKey::Name.name());
        own.is_some_and(|own| own.eq_ignore_ascii_case(name.trim())) && is_taken(target)
    };
    let targets = adapters.iter().flat_map(Directory::connectors);
    targets.filter(has_it).collect()
}

/// Returns the names that a monitor with `modes` can have, the best first. There is one for each
/// target of an adapter, since the same modes may be on all.
fn candidates(modes: &[Signal]) -> impl Iterator<Item = String> {
    let describe = |mode: &Signal| format!("{}@{}", mode.size(), mode.refresh_millihz());
    let hash = u64::from(serial_number("", &join(modes.iter().map(describe), " ")));
    let size = join(modes.first().map(Signal::size), "");
    let digits = MAX_NAME_LEN.saturating_sub(size.len() + 1);
    (0..MAX_TARGETS as u64).map(move |twin| {
        let suffix = (hash + twin) % (1 << (4 * digits));
        format!("{size}-{suffix:0digits$x}")
    })
}

/// Returns whether `name` has the form of those that [`from_modes`] gives.
pub fn is_from_modes(name: &str) -> bool {
    let parts = name.split_once('-').filter(|_| name.len() == MAX_NAME_LEN);
    parts.is_some_and(|(size, suffix)| {
        vidpn_model::monitor::text::size(size).is_some()
            && suffix.bytes().all(|digit| digit.is_ascii_hexdigit())
    })
}

/// Returns the value that names the monitor of `values` on `target`, unless it has no modes.
pub fn from_modes(target: &Directory, values: &Values, plain: Blanking) -> Result<Values> {
    let Some((_, list)) = values.iter().find(|(key, _)| *key == FileKey::Modes.name()) else {
        return Ok(Values::new());
    };
    let modes = signals(std::str::from_utf8(list)?, plain, &Tables).map_err(|e| anyhow!("{e}"))?;
    let adapter = Vec::from_iter(Directory::named(target.adapter()));
    let is_free = |name: &String| {
        let holders = find(&adapter, name);
        holders.iter().all(|(holder, _)| holder == target)
    };
    let name = candidates(&modes).find(is_free);
    let name = name.context("every name for these modes is taken; give --name")?;
    Ok(vec![(TargetKey::Name.name(), name.into())])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(list: &str) -> Vec<String> {
        candidates(&signals(list, Blanking::Usual, &Tables).unwrap()).collect()
    }

    #[test]
    fn a_name_follows_the_modes_and_never_changes() {
        // Saved desktop layouts depend on this.
        assert_eq!(names("1920x1080")[0], "1920x1080-4ea");
        assert_eq!(names("1920x1080"), names("1920x1080@60"));
        assert_ne!(names("1920x1080")[0], names("1920x1080@120")[0]);
        assert_ne!(names("1920x1080")[0], names("1920x1080 1280x720")[0]);
    }

    #[test]
    fn every_size_has_a_name_for_each_target() {
        for list in ["1x1", "640x480", "2556x1179@120", "16384x16384@3"] {
            let mut names = names(list);
            assert!(names.iter().all(|name| is_from_modes(name)), "{names:?}");
            names.sort();
            names.dedup();
            assert_eq!(names.len(), MAX_TARGETS);
        }
        assert!(!is_from_modes("tablet") && !is_from_modes("1920x1080-tv"));
    }
}
