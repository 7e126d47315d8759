// SPDX-License-Identifier: GPL-2.0

//! The displays that a desktop runs on, and what their user does to them.

use vidpn_guest::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Device {
    Bochs,
    /// With two heads.
    Virtio,
    /// The virtual adapter of `examples/dock.toml`.
    Dock,
}

/// A monitor that can take the place of the last one.
#[derive(Clone, Copy)]
pub struct Monitor {
    name: &'static str,
    size: Size,
}

impl Monitor {
    /// The last monitor, with another size.
    pub const RESIZED: Self = Self {
        name: "right",
        size: (704, 528),
    };
    pub const OTHER: Self = Self {
        name: "other",
        size: (912, 512),
    };
}

impl Device {
    pub fn boot(self) -> Result<Guest> {
        let machine = match self {
            Self::Bochs => Machine::new().display("bochs-display,xres=800,yres=600"),
            Self::Virtio => host::machine("virtio-vga,xres=800,yres=600", 2).qemu(&[
                "-D",
                "{dir}/trace",
                "-trace",
                "virtio_gpu_update_cursor",
            ]),
            Self::Dock => Machine::new(),
        };
        let machine = machine.qemu(&["-m", "2048", "-device", "virtio-tablet-pci"]);
        machine.boot()
    }
}

/// Puts the pointer at a place on a desktop whose monitors, of `sizes`, stand in a row.
pub fn point_at(guest: &Guest, sizes: &[Size], (x, y): (i32, i32)) -> Result<()> {
    const RANGE: u32 = 0x7fff;
    // mutter can leave a move uncommitted if it comes within a frame of the last, on the C driver too.
    std::thread::sleep(std::time::Duration::from_millis(200));
    let width: u32 = sizes.iter().map(|size| size.0).sum();
    let height = sizes.iter().map(|size| size.1).max().unwrap_or(1);
    let events = [("x", x, width), ("y", y, height)].map(|(axis, at, length)| {
        let value = at.unsigned_abs() * RANGE / length;
        json!({ "type": "abs", "data": { "axis": axis, "value": value } })
    });
    guest
        .qmp("input-send-event", json!({ "events": events }))
        .map(drop)
}

pub struct Desk<'a> {
    pub guest: &'a Guest,
    pub device: Device,
    pub minor: u32,
    /// The size that each monitor should have.
    pub sizes: Vec<Size>,
    /// A part of the one reason for which commits may be refused.
    pub expected_refusal: Option<&'static str>,
    pub dock: Option<VirtualAdapter<'a>>,
}

impl<'a> Desk<'a> {
    pub fn new(guest: &'a Guest, device: Device) -> Result<Self> {
        let (sizes, dock) = match device {
            Device::Bochs => {
                // bochs has one EDID for good, so other monitors are DRM's overrides.
                for Monitor {
                    name,
                    size: (width, height),
                } in [Monitor::RESIZED, Monitor::OTHER]
                {
                    let modes = format!("{width}x{height}");
                    let settings = [("target.0/name", name), ("target.0/modes", &modes)];
                    let maker = guest.create("maker", &settings)?;
                    guest.sh(&format!(
                        "cat /sys/class/drm/card{}-Virtual-*/edid >/tmp/{name}",
                        maker.minor()?
                    ))?;
                    maker.destroy()?;
                }
                (vec![(800, 600)], None)
            }
            Device::Virtio => {
                host::resize(guest, 1, (800, 600))?;
                guest.await_file("/sys/class/drm/card0-Virtual-2/modes", "800x600")?;
                (vec![(800, 600); 2], None)
            }
            Device::Dock => (vec![(2560, 1440); 2], Some(guest.create_example("dock")?)),
        };
        let minor = dock.as_ref().map_or(Ok(0), VirtualAdapter::minor)?;
        Ok(Self {
            guest,
            device,
            minor,
            sizes,
            expected_refusal: None,
            dock,
        })
    }

    pub fn capture(&self, head: usize) -> Result<Image> {
        match &self.dock {
            Some(dock) => dock.capture(head),
            None => self.guest.screen_of(0, head).capture(),
        }
    }

    /// Judges what a monitor shows until it passes, and keeps the picture if it never does.
    pub fn await_that<T>(&self, head: usize, judge: impl Fn(&Image) -> Result<T>) -> Result<T> {
        Desktop::patiently(|| judge(&self.capture(head)?)).or_else(|_| match &self.dock {
            Some(dock) => dock.check(head, judge),
            None => self.guest.screen_of(0, head).check(judge),
        })
    }

    /// Puts `monitor` in place of the last one. On virtio-gpu, another monitor is a window that is
    /// closed and opened again.
    pub fn plug(&mut self, monitor: Monitor) -> Result<()> {
        let (guest, Monitor { name, size }) = (self.guest, monitor);
        match self.device {
            Device::Bochs => {
                guest.sh(&format!(
                    "cat /tmp/{name} >/sys/kernel/debug/dri/0/Virtual-1/edid_override &&
                     echo detect >/sys/class/drm/card0-Virtual-1/status"
                ))?;
            }
            Device::Virtio => {
                if name != Monitor::RESIZED.name {
                    host::resize(guest, 1, (0, 0))?;
                    guest.await_file("/sys/class/drm/card0-Virtual-2/status", "disconnected")?;
                }
                host::resize(guest, 1, size)?;
            }
            Device::Dock => {
                let (width, height) = size;
                guest.sh(&format!(
                    "vidpnctl plug DP-2 --name {name} --mode {width}x{height}"
                ))?;
            }
        }
        *self.sizes.last_mut().context("there is no monitor")? = size;
        Ok(())
    }

    pub fn point_at(&self, place: (i32, i32)) -> Result<()> {
        point_at(self.guest, &self.sizes, place)
    }

    /// The format of each framebuffer that a client has on a plane.
    pub fn formats(&self) -> Result<Vec<String>> {
        let state = self.guest.debugfs(self.minor, "state")?;
        let format = |framebuffer: &str| {
            let (_, rest) = framebuffer.split_once("format=")?;
            rest.split_whitespace().next().map(String::from)
        };
        let framebuffers = state.split("allocated by = ").skip(1);
        let clients = framebuffers.filter(|framebuffer| !framebuffer.starts_with("[fbcon]"));
        Ok(clients.filter_map(format).collect())
    }

    pub fn expect_no_refusal(&self) -> Result<()> {
        let refusals = self.guest.debugfs(self.minor, "vidpn_refusals")?;
        let is_expected = |line: &str| {
            self.expected_refusal
                .is_some_and(|text| line.contains(text))
        };
        ensure!(refusals.lines().all(is_expected), "refused:\n{refusals}");
        Ok(())
    }
}
