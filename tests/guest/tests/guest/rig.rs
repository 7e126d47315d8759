// SPDX-License-Identifier: GPL-2.0

//! One test body on every adapter: each gets monitors of one size, and a way to look at them.

use vidpn_guest::*;

/// The size that every monitor prefers.
pub const NATIVE: Size = (1280, 800);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Device {
    BochsDisplay,
    Vga,
    /// With two heads, of which the host has enabled the first.
    Virtio,
    /// With two monitors.
    Virtual,
}

pub struct Rig<'a> {
    pub guest: &'a Guest,
    pub device: Device,
    pub adapter: Option<VirtualAdapter<'a>>,
}

impl Device {
    pub fn name(self) -> &'static str {
        match self {
            Self::BochsDisplay => "bochs-display",
            Self::Vga => "VGA",
            Self::Virtio => "virtio-vga",
            Self::Virtual => "virtual",
        }
    }

    /// Boots a machine with this device, as `adjust` changes it, and runs `body` on it.
    pub fn run(
        self,
        adjust: impl FnOnce(Machine) -> Machine,
        body: impl FnOnce(&Rig) -> Result<()>,
    ) -> Result<()> {
        let machine = match self {
            Self::Virtio => host::machine("virtio-vga", 2).without_debian(),
            Self::Virtual => Machine::new(),
            _ => Machine::new().display(self.name()).without_debian(),
        };
        let guest = adjust(machine).boot()?;
        let modes = "1280x800@60 1920x1080@60 800x600@60 640x480@60";
        let monitors = [("target.0/modes", modes), ("target.1/modes", modes)];
        let adapter = (self == Self::Virtual).then(|| guest.create("rig", &monitors));
        let rig = Rig {
            guest: &guest,
            device: self,
            adapter: adapter.transpose()?,
        };
        body(&rig)
    }

    /// A test of `body`, named `module::name::device`.
    pub fn test(self, module: &str, name: &str, body: fn(&Rig) -> Result<()>) -> Test {
        let name = format!("{name}::{}", self.name());
        Test::new(module, &name, move || self.run(|machine| machine, body))
    }

    /// The same for a `body` that needs more formats than bochs and virtio-gpu have by default.
    pub fn test_every_format(self, module: &str, name: &str, body: fn(&Rig) -> Result<()>) -> Test {
        let name = format!("{name}::{}", self.name());
        Test::new(module, &name, move || {
            self.run(Machine::with_every_format, body)
        })
    }
}

impl Rig<'_> {
    pub fn has_two_heads(&self) -> bool {
        matches!(self.device, Device::Virtio | Device::Virtual)
    }

    /// The second head, with a monitor.
    pub fn second_head(&self, client: &Client) -> Result<Head> {
        match self.device {
            Device::Virtio => host::follow(self.guest, client, 1, NATIVE),
            _ => client.head(1),
        }
    }

    /// Judges what the host sees of a head, now.
    pub fn check<T>(&self, head: usize, judge: impl FnOnce(&Image) -> Result<T>) -> Result<T> {
        match &self.adapter {
            Some(adapter) => adapter.check(head, judge),
            None => self.guest.screen_of(0, head).check(judge),
        }
    }

    /// No channel of a head's picture is off by more than `tolerance`.
    pub fn expect(&self, head: usize, expected: &Image, tolerance: u8) -> Result<()> {
        let judged = self.check(head, |image| image.compare(expected, tolerance));
        judged.or_else(|error| {
            expected.save(&runner::artifact("expected.png"))?;
            Err(error)
        })
    }

    /// A head has no signal, or is black.
    pub fn expect_dark(&self, head: usize) -> Result<()> {
        if let Some(adapter) = &self.adapter {
            return adapter.expect_dark(head);
        }
        self.guest.screen_of(0, head).expect_dark()
    }
}
