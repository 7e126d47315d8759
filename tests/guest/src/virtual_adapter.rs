// SPDX-License-Identifier: GPL-2.0

//! Virtual adapters in the guest, made and watched through configfs.

use crate::runner::artifact;
use crate::{refused, until, Client, Context, Errno, Guest, Image, Result};
use std::collections::BTreeSet;

/// An adapter's directory.
pub struct VirtualAdapter<'a> {
    guest: &'a Guest,
    pub path: String,
}

impl Guest {
    /// Describes an adapter without enabling it. Each setting is a file, such as `target.0/modes`,
    /// and its value.
    pub fn describe(&self, name: &str, settings: &[(&str, &str)]) -> Result<VirtualAdapter<'_>> {
        let path = format!("{}/{name}", VirtualAdapter::ROOT);
        let parts = settings.iter().filter_map(|(file, _)| file.split_once('/'));
        let parts: BTreeSet<_> = parts.map(|(part, _)| format!(" {path}/{part}")).collect();
        self.sh(&format!("mkdir {path}{}", String::from_iter(parts)))?;
        let adapter = VirtualAdapter { guest: self, path };
        for (file, value) in settings {
            adapter.set(file, value)?;
        }
        Ok(adapter)
    }

    /// Describes an adapter and enables it.
    pub fn create(&self, name: &str, settings: &[(&str, &str)]) -> Result<VirtualAdapter<'_>> {
        let adapter = self.describe(name, settings)?;
        adapter.set("enabled", "1")?;
        Ok(adapter)
    }

    /// Has `vidpnctl` create the adapter `name` from the manual's example of that name.
    pub fn create_example(&self, name: &str) -> Result<VirtualAdapter<'_>> {
        let example = format!("Documentation/gpu/vidpn/examples/{name}.toml");
        self.create_described(name, &std::fs::read_to_string(example)?)
    }

    /// Has `vidpnctl` create the adapter `name` from its description.
    pub fn create_described(&self, name: &str, description: &str) -> Result<VirtualAdapter<'_>> {
        self.write("/tmp/example.toml", description)?;
        self.sh("vidpnctl create /tmp/example.toml")?;
        let path = format!("{}/{name}", VirtualAdapter::ROOT);
        Ok(VirtualAdapter { guest: self, path })
    }
}

impl<'a> VirtualAdapter<'a> {
    pub const ROOT: &'static str = "/sys/kernel/config/vidpn";

    /// Reads a file, less its newline.
    pub fn get(&self, file: &str) -> Result<String> {
        let text = self.guest.read(&format!("{}/{file}", self.path))?;
        Ok(text.trim_end().into())
    }

    /// Writes a file. An error carries the adapter's reason.
    pub fn set(&self, file: &str, value: impl AsRef<[u8]>) -> Result<()> {
        let written = self.guest.write(&format!("{}/{file}", self.path), value);
        written.with_context(|| self.get("error").unwrap_or_default())
    }

    pub fn minor(&self) -> Result<u32> {
        Ok(self.get("card")?.trim_start_matches("card").parse()?)
    }

    /// An atomic client on the adapter's card.
    pub fn client(&self) -> Result<Client<'a>> {
        self.guest.client_with(self.minor()?, &[Client::ATOMIC])
    }

    /// Plugs in a monitor that `file`, which is `modes` or `edid`, describes.
    pub fn plug(&self, target: usize, file: &str, value: impl AsRef<[u8]>) -> Result<()> {
        self.set(&format!("target.{target}/{file}"), value)?;
        self.set(&format!("target.{target}/connected"), "1")
    }

    pub fn unplug(&self, target: usize) -> Result<()> {
        self.set(&format!("target.{target}/connected"), "0")
    }

    /// What a monitor shows, read slowly but without 9p, which outlives neither a sleep nor
    /// failing allocations.
    pub fn capture_slowly(&self, target: usize) -> Result<Image> {
        let from = format!("{}/target.{target}/capture", self.path);
        Image::from_ppm(&self.guest.read_bytes(&from)?)
    }

    /// What a monitor shows.
    pub fn capture(&self, target: usize) -> Result<Image> {
        if self.guest.has_slept() {
            return self.capture_slowly(target);
        }
        let from = format!("{}/target.{target}/capture", self.path);
        let to = "/share/capture.ppm";
        self.guest
            .sh(&format!("dd if={from} of={to} bs=4M status=none"))?;
        Image::from_ppm(&std::fs::read(self.guest.share().join("capture.ppm"))?)
    }

    /// Judges what a monitor shows, and keeps the picture if it fails.
    pub fn check<T>(&self, target: usize, judge: impl FnOnce(&Image) -> Result<T>) -> Result<T> {
        let image = self.capture(target)?;
        judge(&image).or_else(|error| {
            image.save(&artifact("screen.png"))?;
            Err(error.context(format!("{}, target {target}", self.path)))
        })
    }

    /// Judges what a monitor shows until it passes.
    pub fn await_that<T>(&self, target: usize, judge: impl Fn(&Image) -> Result<T>) -> Result<T> {
        until(|| judge(&self.capture(target)?)).or_else(|_| self.check(target, judge))
    }

    /// A monitor shows exactly this, now.
    pub fn expect(&self, target: usize, expected: &Image) -> Result<()> {
        self.check(target, |image| image.compare(expected, 0))
    }

    /// A monitor has no signal.
    pub fn expect_dark(&self, target: usize) -> Result<()> {
        let from = format!("{}/target.{target}/capture", self.path);
        refused(self.guest.read_bytes(&from), Errno::NODATA)
            .with_context(|| format!("target {target} is not dark"))
    }

    pub fn destroy(self) -> Result<()> {
        let remove = format!("rmdir {0}/*/ {0}", self.path);
        self.guest.sh(&remove).map(drop)
    }
}
