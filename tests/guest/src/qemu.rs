// SPDX-License-Identifier: GPL-2.0

//! A QEMU process, and the harness's connections to it.

use crate::console::Console;
use crate::qmp::Qmp;
use crate::{patience, Context, Machine, Result};
use std::fs::{self, File};
use std::io::BufReader;
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::Mutex;

pub(crate) struct Qemu {
    pub(crate) process: Process,
    pub(crate) qmp: Qmp,
    /// To the guest's first process.
    pub(crate) channel: BufReader<UnixStream>,
}

/// Dropping it ends QEMU.
pub(crate) struct Process(pub(crate) Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Qemu {
    /// Starts `machine`, with its files in `dir` and its serial port on `console`.
    pub(crate) fn launch(machine: &Machine, dir: &Path, console: &Console) -> Result<Self> {
        let (mut process, [qmp, channel]) = start(machine, dir)?;
        let waiter = channel.try_clone()?;
        let serial = process.0.stdout.take().context("no console")?;
        console.follow(serial, move || drop(waiter.shutdown(Shutdown::Read)));
        let log = || fs::read_to_string(dir.join("qemu.log")).unwrap_or_default();
        Ok(Self {
            qmp: Qmp::new(qmp).with_context(log)?,
            channel: BufReader::new(channel),
            process,
        })
    }
}

/// Starts QEMU with its QMP monitor and the guest's channel on sockets that have no name.
fn start(machine: &Machine, dir: &Path) -> Result<(Process, [UnixStream; 2])> {
    // Held while sockets can be inherited, so that no other guest's QEMU keeps them open.
    static SPAWNING: Mutex<()> = Mutex::new(());
    let mut qemu = machine.command(dir)?;
    let _spawning = SPAWNING.lock();
    let pairs = [UnixStream::pair()?, UnixStream::pair()?];
    for (name, (ours, theirs)) in ["qmp", "channel"].iter().zip(&pairs) {
        // A whole Debian takes over a minute to boot on an emulated processor.
        ours.set_read_timeout(Some(
            patience() * if machine.disk.is_some() { 4 } else { 1 },
        ))?;
        rustix::io::fcntl_setfd(theirs, rustix::io::FdFlags::empty())?;
        qemu.args([
            "-chardev",
            &format!("socket,id={name},fd={}", theirs.as_raw_fd()),
        ]);
    }
    if !qemu.get_args().any(|argument| argument == "-display") {
        qemu.args(["-display", "none"]);
    }
    qemu.args(["-serial", "stdio", "-mon", "qmp,mode=control"]);
    qemu.args([
        "-device",
        "virtio-serial-pci,max_ports=2",
        "-device",
        "virtserialport,chardev=channel",
    ]);
    qemu.stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(File::create(dir.join("qemu.log"))?);
    let child = qemu
        .spawn()
        .context("setpriv is missing: install the package util-linux")?;
    Ok((Process(child), pairs.map(|(ours, _)| ours)))
}
