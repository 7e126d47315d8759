// SPDX-License-Identifier: GPL-2.0

//! The directories through which the driver makes virtual adapters.

use crate::output::join;
use anyhow::{anyhow, bail, Context, Error, Result};
use rustix::{
    fs::{access, Access},
    io::Errno,
};
use serde::{Deserialize, Serialize};
use std::{
    fs::{self, File, Permissions},
    io::{self, ErrorKind, Write},
    os::unix::fs::{chown, MetadataExt, PermissionsExt},
    path::{Path, PathBuf},
};
use vidpn_model::description::FileKey;

const ROOT: &str = "/sys/kernel/config/vidpn";

/// An adapter's directory, or one of its links' or targets'.
#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct Directory {
    adapter: String,
    path: PathBuf,
}

/// Returns whether the kernel has the driver.
pub fn is_loaded() -> bool {
    Path::new("/sys/module/vidpn").exists()
}

/// Returns whether the user may create and destroy adapters.
pub fn is_writable() -> bool {
    root().is_ok()
}

/// Returns the directory of the adapters, if the user may work in it.
pub fn root() -> Result<&'static Path> {
    match access(ROOT, Access::WRITE_OK) {
        Ok(()) => Ok(Path::new(ROOT)),
        Err(Errno::ACCESS | Errno::PERM) => {
            bail!("permission denied: only root can change or capture virtual adapters; see vidpnctl allow")
        }
        Err(Errno::NOENT) if is_loaded() => {
            bail!("there is no {ROOT}; try: mount -t configfs none /sys/kernel/config")
        }
        Err(Errno::NOENT) => bail!("the vidpn driver is not loaded; try: modprobe vidpn"),
        Err(errno) => bail!("cannot use {ROOT}: {errno}"),
    }
}

fn subdirectories(path: &Path) -> Vec<String> {
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    let directories = entries.filter(|entry| entry.path().is_dir());
    let mut names: Vec<_> = directories
        .filter_map(|entry| entry.file_name().into_string().ok())
        .collect();
    names.sort_by_key(|name| (name.len(), name.clone()));
    names
}

impl Directory {
    fn of_adapter(name: &str) -> Self {
        Self {
            adapter: name.to_owned(),
            path: Path::new(ROOT).join(name),
        }
    }

    /// Returns the adapter with exactly this name, enabled or not.
    pub fn named(name: &str) -> Option<Self> {
        Some(Self::of_adapter(name)).filter(|adapter| adapter.path.is_dir())
    }

    /// Returns the adapters that the user has: all for root, and for others those of their groups.
    fn adapters() -> Result<Vec<Self>> {
        let all = subdirectories(Path::new(ROOT))
            .into_iter()
            .map(|name| Self::of_adapter(&name));
        let own = Vec::from_iter(all.filter(|adapter| adapter.open("card").is_ok()));
        if own.is_empty() {
            root()?;
        }
        Ok(own)
    }

    /// Returns the adapter with this name or card.
    pub fn find_adapter(name: &str) -> Result<Self> {
        let adapters = Self::adapters()?;
        let card = name.trim_start_matches("/dev/dri/");
        let alike = |a: &&Self| {
            a.adapter.eq_ignore_ascii_case(name) || a.card().is_some_and(|own| own == card)
        };
        let exact = adapters.iter().find(|a| a.adapter == name);
        let found = exact.or_else(|| adapters.iter().find(alike)).cloned();
        found.ok_or_else(|| missing("adapter", name, adapters.iter().map(Self::adapter)))
    }

    /// Returns the adapter that `device` names, or else all.
    pub fn chosen(device: Option<&str>) -> Result<Vec<Self>> {
        device.map_or_else(Self::adapters, |device| {
            Ok(vec![Self::find_adapter(device)?])
        })
    }

    /// Returns the link with this name, and the description's spelling of that.
    pub fn find_link(device: Option<&str>, name: &str) -> Result<(Self, String)> {
        let mut links = Vec::new();
        for adapter in Self::chosen(device)? {
            for directory in subdirectories(&adapter.path) {
                links.extend(
                    directory
                        .strip_prefix("link.")
                        .map(|own| (adapter.child(&directory), own.to_owned())),
                );
            }
        }
        let found: Vec<_> = links
            .iter()
            .filter(|(_, own)| own.eq_ignore_ascii_case(name.trim()))
            .collect();
        match found[..] {
            [link] => Ok(link.clone()),
            [] => Err(missing(
                "link",
                name,
                links.iter().map(|(_, own)| own.as_str()),
            )),
            _ => {
                let adapters = join(found.iter().map(|(link, _)| link.adapter()), ", ");
                bail!("several adapters have a link {name}; choose with --device: {adapters}")
            }
        }
    }

    /// Returns the directory of a target's link.
    pub fn link(&self) -> Option<Self> {
        Some(Self::of_adapter(&self.adapter).child(&format!("link.{}", self.get("link")?)))
    }

    /// Returns the target with this connector or this `PATH`, and its name in [`Self::connectors`].
    pub fn find_target(device: Option<&str>, connector: &str) -> Result<(Self, String)> {
        let targets: Vec<_> = Self::chosen(device)?
            .iter()
            .flat_map(Self::connectors)
            .collect();
        let is_asked_for = |name: &str| name.eq_ignore_ascii_case(connector.trim());
        let found = targets.iter().filter(|(target, name)| {
            is_asked_for(name) || target.get("path").is_some_and(|path| is_asked_for(&path))
        });
        match Vec::from_iter(found)[..] {
            [target] => Ok(target.clone()),
            [] => {
                let label = |(target, name): &(Self, String)| match target.connector() {
                    Some(name) => name,
                    None => format!("{name} (undocked)"),
                };
                let labels = Vec::from_iter(targets.iter().map(label));
                let labels = labels.iter().map(String::as_str);
                Err(missing("connector", connector, labels))
            }
            ref several => {
                let adapters = join(several.iter().map(|(target, _)| target.adapter()), ", ");
                bail!("several adapters have {connector}; choose with --device: {adapters}")
            }
        }
    }

    /// Returns the name of a target's connector, unless it is undocked or its adapter is not enabled.
    pub fn connector(&self) -> Option<String> {
        self.get("connector")
    }

    /// Creates an adapter's directory.
    pub fn create(name: &str) -> Result<Self> {
        let adapter = Self::of_adapter(name);
        fs::create_dir(&adapter.path).map_err(|error| adapter.explain(&adapter.path, error))?;
        Ok(adapter)
    }

    /// Creates a link's or a target's directory.
    pub fn add(&self, name: &str) -> Result<Self> {
        let child = self.child(name);
        fs::create_dir(&child.path).map_err(|error| self.explain(&child.path, error))?;
        Ok(child)
    }

    /// Removes the directory and those in it.
    pub fn remove(&self) -> Result<()> {
        self.children().try_for_each(|child| child.remove())?;
        fs::remove_dir(&self.path).map_err(|error| self.explain(&self.path, error))
    }

    pub fn child(&self, name: &str) -> Self {
        Self {
            adapter: self.adapter.clone(),
            path: self.path.join(name),
        }
    }

    pub fn children(&self) -> impl Iterator<Item = Self> + '_ {
        let names = subdirectories(&self.path).into_iter();
        names.map(|name| self.child(&name))
    }

    /// Returns the name of the adapter.
    pub fn adapter(&self) -> &str {
        &self.adapter
    }

    /// Returns the node under `/dev/dri` of the adapter, if that is enabled.
    pub fn card(&self) -> Option<String> {
        Self::of_adapter(&self.adapter).get("card")
    }

    pub fn is_enabled(&self) -> bool {
        self.card().is_some()
    }

    /// Returns an enabled adapter's targets in order, each with its connector's name. One that is
    /// undocked has its `PATH` instead.
    pub fn connectors(&self) -> Vec<(Self, String)> {
        let named = |target: Self| {
            let name = target.connector().or_else(|| target.get("path"))?;
            Some((target, name))
        };
        self.children().filter_map(named).collect()
    }

    /// Returns the value of a key, if it has one.
    pub fn get(&self, key: &str) -> Option<String> {
        let value = fs::read_to_string(self.path.join(key)).ok()?;
        Some(value.trim().to_owned()).filter(|value| !value.is_empty())
    }

    /// Returns whether there is such a file.
    pub fn has(&self, key: &str) -> bool {
        self.path.join(key).exists()
    }

    pub fn open(&self, key: &str) -> io::Result<File> {
        File::open(self.path.join(key))
    }

    pub fn open_to_write(&self, key: &str) -> io::Result<File> {
        File::options().write(true).open(self.path.join(key))
    }

    /// Returns the group that owns a file.
    pub fn owning_group(&self, key: &str) -> Option<u32> {
        Some(self.path.join(key).metadata().ok()?.gid())
    }

    /// Gives a file to a group, with these permissions.
    pub fn give(&self, key: &str, group: u32, mode: u32) -> Result<()> {
        let path = self.path.join(key);
        chown(&path, None, Some(group))
            .and_then(|()| fs::set_permissions(&path, Permissions::from_mode(mode)))
            .with_context(|| format!("cannot change {}", path.display()))
    }

    /// Returns the bytes of a file.
    pub fn read(&self, key: &str) -> io::Result<Vec<u8>> {
        fs::read(self.path.join(key))
    }

    /// Writes a key. Unlike [`Self::set`], it does not check that the driver took `modes` or `edid`.
    pub fn write(&self, key: &str, value: impl AsRef<[u8]>) -> Result<()> {
        // Only root may write to `modes` and `edid`. The `short_` files take up to a page from a group.
        let path = match FileKey::from_name(key) {
            Some(_) if !is_writable() => self.path.join(format!("short_{key}")),
            _ => self.path.join(key),
        };
        let value = Some(value.as_ref()).filter(|value| !value.is_empty());
        let file = File::options().write(true).open(&path);
        file.and_then(|mut file| file.write_all(value.unwrap_or(b"\n")))
            .map_err(|error| self.explain(&path, error))
    }

    /// Sets a key. An empty value stands for its default.
    pub fn set(&self, key: &str, value: impl AsRef<[u8]>) -> Result<()> {
        self.write(key, value)?;
        // `modes` and `edid` reach the driver when they are closed, too late to fail the write. After
        // any other write that has succeeded, `error` could only be about another process's write.
        match FileKey::from_name(key).and_then(|_| self.last_error()) {
            Some(reason) => bail!("{}: {reason}", self.adapter),
            None => Ok(()),
        }
    }

    /// Returns the reason for the last refusal. A target has its own, apart from other targets'.
    fn last_error(&self) -> Option<String> {
        if self.has("error") {
            self.get("error")
        } else {
            Self::of_adapter(&self.adapter).get("error")
        }
    }

    fn explain(&self, path: &Path, error: io::Error) -> Error {
        match self
            .last_error()
            .filter(|_| error.kind() != ErrorKind::PermissionDenied)
        {
            Some(reason) => anyhow!("{}: {reason}", self.adapter),
            None => anyhow!("cannot change {}: {error}", path.display()),
        }
    }
}

fn missing<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    match join(known, ", ").as_str() {
        "" => {
            anyhow!("there is no virtual {what} {name}, nor any other; see vidpnctl add and create")
        }
        known => anyhow!("there is no virtual {what} {name}, only {known}"),
    }
}
