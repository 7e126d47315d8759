// SPDX-License-Identifier: GPL-2.0

//! The host's side of a virtio GPU: its windows and cursor through VNC, its commands in a trace.

use crate::{ensure, until, Client, Context, Guest, Head, Image, Machine, Result, Size};
use std::collections::HashSet;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

/// A machine with `device`, and a VNC server on a Unix socket for each of its first `heads` heads.
pub fn machine(device: &str, heads: usize) -> Machine {
    let machine = Machine::new().display(&format!("{device},max_outputs={heads}"));
    (0..heads).fold(machine, |machine, head| {
        let server = format!("unix:{{dir}}/vnc{head},id=vnc{head},display=display0,head={head}");
        machine.qemu(&["-vnc", &server])
    })
}

/// The same with no console on the screen, and with the device's commands in [`trace`].
pub fn traced(device: &str, heads: usize) -> Machine {
    machine(device, heads)
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .qemu(&["-D", "{dir}/trace", "-trace", "virtio_gpu_*"])
        .qemu(&["-trace", "virtio_queue_notify"])
}

/// What QEMU has logged for the trace event `virtio_gpu_NAME`.
pub fn trace(guest: &Guest, name: &str) -> Result<Vec<String>> {
    let event = format!("virtio_gpu_{name} ");
    let log = std::fs::read_to_string(guest.dir().join("trace"))?;
    let details = log.lines().filter_map(|line| line.split_once(&event));
    Ok(details.map(|(_, details)| details.into()).collect())
}

/// How many notifications and commands the control queue has had.
pub fn traffic(guest: &Guest) -> Result<(usize, usize)> {
    let log = std::fs::read_to_string(guest.dir().join("trace"))?;
    // The trace names queues by address. The first command follows a notification of this one.
    let (start, _) = log
        .split_once("virtio_gpu_cmd_")
        .context("no command was sent")?;
    let (_, last) = start
        .rsplit_once("virtio_queue_notify")
        .context("no notification")?;
    let queue = last.lines().next().unwrap_or_default();
    Ok((
        log.matches(queue).count(),
        log.matches("virtio_gpu_cmd_").count(),
    ))
}

/// The number of resources that the host was asked to create, and not to destroy.
pub fn resources(guest: &Guest) -> Result<usize> {
    let ids = |name| -> Result<HashSet<String>> {
        let id = |details: &String| details.split(',').next().map(String::from);
        Ok(trace(guest, name)?.iter().filter_map(id).collect())
    };
    Ok(ids("cmd_res_create_2d")?
        .difference(&ids("cmd_res_unref")?)
        .count())
}

/// The directory in sysfs of the GPU's virtio device.
pub fn sysfs(guest: &Guest) -> Result<String> {
    let devices = guest.list("/sys/bus/virtio/drivers/vidpn")?;
    let name = devices.iter().find(|name| name.starts_with("virtio"));
    Ok(format!(
        "/sys/bus/virtio/devices/{}",
        name.context("no device is bound")?
    ))
}

/// Turns the device's bus mastering on or off. Without it QEMU leaves the queues alone.
pub fn set_answering(guest: &Guest, answering: bool) -> Result<()> {
    const COMMAND: usize = 4;
    const BUS_MASTER: u8 = 1 << 2;

    let path = format!("{}/../config", sysfs(guest)?);
    let mut config = guest.read_bytes(&path)?;
    config[COMMAND] = config[COMMAND] & !BUS_MASTER | if answering { BUS_MASTER } else { 0 };
    guest.write(&path, &config[..=COMMAND])
}

/// A client of the RFB protocol, version 3.8, and the size of its picture.
pub struct Vnc(UnixStream, Size);

impl Vnc {
    pub fn connect(guest: &Guest, head: usize) -> Result<Self> {
        let stream = UnixStream::connect(guest.dir().join(format!("vnc{head}")))?;
        let mut vnc = Self(stream, (0, 0));
        vnc.0.set_read_timeout(Some(Duration::from_secs(30)))?;
        let version: [u8; 12] = vnc.read()?;
        vnc.0.write_all(&version)?;
        ensure!(vnc.read()? == [1, 1], "the server wants a password");
        vnc.0.write_all(&[1])?;
        ensure!(vnc.read()? == [0; 4], "the server refuses the client");
        vnc.0.write_all(&[1])?;
        vnc.1 = (vnc.number()?, vnc.number()?);
        let _format: [u8; 16] = vnc.read()?;
        let name_len = u32::from_be_bytes(vnc.read()?);
        vnc.0.read_exact(&mut vec![0; name_len as usize])?;
        Ok(vnc)
    }

    fn read<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn number(&mut self) -> Result<u32> {
        Ok(u16::from_be_bytes(self.read()?).into())
    }

    /// Asks for the whole picture.
    pub fn request(&mut self) -> Result<()> {
        const UPDATE_REQUEST: u8 = 3;
        let size = [u16::try_from(self.1 .0)?, u16::try_from(self.1 .1)?].map(u16::to_be_bytes);
        let request = [&[UPDATE_REQUEST, 0, 0, 0, 0, 0][..], &size.concat()];
        Ok(self.0.write_all(&request.concat())?)
    }

    /// Lays the next update over `picture`. With no other encoding agreed, its pixels are raw.
    pub fn receive(&mut self, mut picture: Image) -> Result<Image> {
        ensure!(self.read()? == [0, 0], "expected an update");
        for _ in 0..self.number()? {
            let (x, y) = (self.number()?, self.number()?);
            let size = (self.number()?, self.number()?);
            ensure!(self.read()? == [0; 4], "expected raw pixels");
            let mut bytes = vec![0; (size.0 * size.1 * 4) as usize];
            self.0.read_exact(&mut bytes)?;
            let part = Image::from_fn(size, |x, y| {
                let pixel = &bytes[(y * size.0 + x) as usize * 4..];
                u32::from_le_bytes([pixel[0], pixel[1], pixel[2], 0])
            });
            picture = picture.with(&part, x as i32, y as i32);
        }
        Ok(picture)
    }

    /// Reads up to the data of the next update, and gives its x, y, width and height.
    fn update(&mut self, encoding: i32) -> Result<[u32; 4]> {
        ensure!(
            self.read()? == [0, 0, 0, 1],
            "expected an update of one rectangle"
        );
        let mut rect = [0; 4];
        for field in &mut rect {
            *field = self.number()?;
        }
        ensure!(
            self.read()? == encoding.to_be_bytes(),
            "expected encoding {encoding}"
        );
        Ok(rect)
    }
}

/// Resizes a head's window. A size of zero closes it.
pub fn resize(guest: &Guest, head: usize, (width, height): Size) -> Result<()> {
    const SET_DESKTOP_SIZE: u8 = 251;
    const EXTENDED_DESKTOP_SIZE: i32 = -308;

    let size = [u16::try_from(width)?, u16::try_from(height)?]
        .map(u16::to_be_bytes)
        .concat();
    let screen = [&[0; 8][..], &size, &[0; 4]].concat();
    let mut vnc = Vnc::connect(guest, head)?;
    vnc.0
        .write_all(&[&[SET_DESKTOP_SIZE, 0][..], &size, &[1, 0], &screen].concat())?;
    vnc.update(EXTENDED_DESKTOP_SIZE).map(drop)
}

/// Resizes a head's window, and gives the head once it prefers that size.
pub fn follow(guest: &Guest, client: &Client, index: usize, size: Size) -> Result<Head> {
    resize(guest, index, size)?;
    until(|| {
        let head = client.head(index)?;
        let preferred = head.preferred()?;
        ensure!(
            preferred.size() == size,
            "{preferred} is preferred, not {size:?}"
        );
        Ok(head)
    })
}

/// The hotspot and the ARGB pixels of the first head's cursor, which must have been set.
pub fn cursor(guest: &Guest) -> Result<((u32, u32), Vec<u32>)> {
    const SET_ENCODINGS: u8 = 2;
    const ALPHA_CURSOR: i32 = -314;

    let mut vnc = Vnc::connect(guest, 0)?;
    vnc.0
        .write_all(&[[SET_ENCODINGS, 0, 0, 1], ALPHA_CURSOR.to_be_bytes()].concat())?;
    let [x, y, width, height] = vnc.update(ALPHA_CURSOR)?;
    let _raw_encoding: [u8; 4] = vnc.read()?;
    let pixels = (0..width * height).map(|_| vnc.read().map(u32::from_le_bytes));
    Ok(((x, y), pixels.collect::<Result<_>>()?))
}

/// Where the first head's cursor is, unless it is hidden.
pub fn cursor_position(guest: &Guest) -> Result<Option<(i32, i32)>> {
    let updates = trace(guest, "update_cursor")?;
    let last = updates
        .iter()
        .rfind(|update| update.starts_with("scanout 0,"));
    let last = last.context("the cursor was never set")?;
    let field = |name| -> Result<i32> {
        let value = last.split(", ").find_map(|field| field.strip_prefix(name));
        Ok(value.context("the trace has no position")?.parse()?)
    };
    Ok(Some((field("x ")?, field("y ")?)).filter(|_| !last.ends_with("res 0x0")))
}

/// Waits until the first head's cursor is at `position`, or hidden for `None`.
pub fn await_cursor_at(guest: &Guest, position: Option<(i32, i32)>) -> Result<()> {
    until(|| {
        let found = cursor_position(guest)?;
        ensure!(
            found == position,
            "the cursor is at {found:?}, not {position:?}"
        );
        Ok(())
    })
}
