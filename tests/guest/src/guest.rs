// SPDX-License-Identifier: GPL-2.0

//! A running guest: its files, commands, modules, log and death.

use crate::console::{first_fault, Console, Tolerance};
use crate::kernel::{dependencies, kernel_has};
use crate::machine::{built, driver, setting};
use crate::qemu::Qemu;
use crate::{
    bail, ensure, json, patience, runner, Context, Errno, Machine, Output, Result, Screen,
};
use serde::de::DeserializeOwned;
use std::cell::{Cell, RefCell};
use std::fs::{self, File};
use std::io::{self, BufRead, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tempfile::TempDir;
use vidpn_guest_init::protocol::{Reply, Request};

/// Dropping a guest ends it, and fails the current test if its kernel logged a fault.
pub struct Guest {
    qemu: RefCell<Qemu>,
    dir: TempDir,
    console: Console,
    /// The kernel is the disk's own, and not the one that `make` has left.
    is_from_disk: bool,
    /// The channel is of no more use: the kernel is dead, or a reply never came.
    silent: Cell<bool>,
    slept: Cell<bool>,
    ended_on_purpose: Cell<bool>,
    crashed_on_purpose: Cell<bool>,
    tolerated: RefCell<Vec<Tolerance>>,
}

/// The errno behind a failed call in the guest.
pub fn errno<T>(result: &Result<T>) -> Option<Errno> {
    Errno::from_io_error(result.as_ref().err()?.downcast_ref()?)
}

/// Fails unless the call failed with `expected`.
pub fn refused<T>(result: Result<T>, expected: Errno) -> Result<()> {
    match result {
        _ if errno(&result) == Some(expected) => Ok(()),
        Ok(_) => bail!("the call succeeded, where {expected} was expected"),
        Err(error) => Err(error.context(format!("expected {expected}"))),
    }
}

/// Tries again until `attempt` succeeds, for what gives no event: a console or a compositor drawing.
pub fn until<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            Err(_) if start.elapsed() < patience() / 2 => {
                std::thread::sleep(Duration::from_millis(150))
            }
            result => return result,
        }
    }
}

impl Guest {
    pub(crate) fn boot(machine: &Machine) -> Result<Self> {
        let mut guest = Self::launch(machine)?;
        let mut booted = guest.receive::<()>();
        if booted.is_err() && guest.was_failed_by_qemu() && !crate::is_built_in() {
            println!("QEMU failed a guest that was booting, which is started again");
            guest.console = Console::default();
            guest = Self::launch(machine)?;
            booted = guest.receive();
        }
        booted.context("booting")?;
        if let Some(parameters) = &machine.parameters {
            guest.load(&driver(), parameters)?;
        }
        Ok(guest)
    }

    /// On a busy host, about one boot in 200 with two emulated processors loses the second one's
    /// timer, or trips QEMU while the PCI bus is scanned. Both are before the driver is loaded.
    fn was_failed_by_qemu(&self) -> bool {
        let is_stall = |line: &String| line.contains("Possible timer handling issue");
        let said = fs::read_to_string(self.dir().join("qemu.log")).unwrap_or_default();
        self.console.lines().iter().any(is_stall) || said.contains("iotlb_to_section")
    }

    fn launch(machine: &Machine) -> Result<Self> {
        let dir = tempfile::Builder::new().prefix("vidpn-").tempdir()?;
        let console = Console::default();
        Ok(Self {
            qemu: Qemu::launch(machine, dir.path(), &console)?.into(),
            dir,
            console,
            is_from_disk: machine.disk.is_some(),
            silent: false.into(),
            slept: false.into(),
            ended_on_purpose: false.into(),
            crashed_on_purpose: false.into(),
            tolerated: RefCell::default(),
        })
    }

    fn send(&self, request: &Request) -> Result<()> {
        ensure!(!self.silent.get(), "the guest no longer answers");
        let line = serde_json::to_string(request)? + "\n";
        Ok(self
            .qemu
            .borrow_mut()
            .channel
            .get_mut()
            .write_all(line.as_bytes())?)
    }

    fn receive<T: DeserializeOwned>(&self) -> Result<T> {
        let mut line = String::new();
        if self
            .qemu
            .borrow_mut()
            .channel
            .read_line(&mut line)
            .unwrap_or(0)
            == 0
        {
            self.silent.set(true);
            bail!("the guest died, or gave no answer in {:?}", patience());
        }
        match serde_json::from_str::<Reply>(&line)? {
            Ok(value) => Ok(serde_json::from_value(value)?),
            Err(failure) => match failure.errno {
                Some(errno) => Err(io::Error::from_raw_os_error(errno).into()),
                None => bail!(failure.message),
            },
        }
    }

    pub(crate) fn call<T: DeserializeOwned>(&self, request: Request) -> Result<T> {
        self.send(&request)?;
        self.receive()
            .with_context(|| format!("{:.300}", format!("{request:?}")))
    }

    /// Whether the guest has stopped answering without being asked to crash or to power off.
    pub(crate) fn has_hung(&self) -> bool {
        self.silent.get() && !self.ended_on_purpose.get()
    }

    /// Runs a shell command, whatever its exit status.
    pub fn run(&self, command: &str) -> Result<Output> {
        self.call(Request::Run(command.into()))
    }

    /// Runs a shell command that must succeed, and gives what it printed.
    pub fn sh(&self, command: &str) -> Result<String> {
        let Output {
            status,
            stdout,
            stderr,
        } = self.run(command)?;
        ensure!(
            status == Some(0),
            "`{command}` ended with {status:?}:\n{stdout}{stderr}"
        );
        Ok(stdout)
    }

    /// Starts a shell command in the background, with its output in `/share/NAME.log`.
    pub fn spawn(&self, name: &str, command: &str) -> Result<()> {
        self.sh(&format!("({command}) </dev/null >/share/{name}.log 2>&1 &"))
            .map(drop)
    }

    pub fn read_bytes(&self, path: &str) -> Result<Vec<u8>> {
        self.call(Request::Read(path.into()))
    }

    pub fn read(&self, path: &str) -> Result<String> {
        Ok(String::from_utf8(self.read_bytes(path)?)?)
    }

    /// Waits until a file contains `text`.
    pub fn await_file(&self, path: &str, text: &str) -> Result<()> {
        until(|| {
            ensure!(self.read(path)?.contains(text), "{path} lacks {text:?}");
            Ok(())
        })
    }

    pub fn write(&self, path: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.call(Request::Write(path.into(), bytes.as_ref().into()))
    }

    pub fn list(&self, path: &str) -> Result<Vec<String>> {
        self.call(Request::List(path.into()))
    }

    /// Builds a C file of the tests, against vidpn's header, as `/share/PROGRAM`.
    pub fn compile(&self, source: &str, options: &[&str], program: &str) -> Result<()> {
        let built = std::process::Command::new("clang")
            .args(["-O2", "-Wall", "-Werror", "-static", "-fuse-ld=lld"])
            .args(["-Iinclude/uapi/drm", "-isystem/usr/include/drm"])
            .arg("-isystem/usr/include/x86_64-linux-gnu")
            .args(options)
            .arg(Path::new("tests/guest/tests/guest").join(source))
            .arg("-o")
            .arg(self.share().join(program))
            .status()?;
        ensure!(built.success(), "cannot build {source}");
        Ok(())
    }

    /// Builds a kernel module of the tests, whose directory has its name, and loads it.
    pub fn load_test_module(&self, directory: &str) -> Result<()> {
        let source = Path::new("tests/guest/tests/guest").join(directory);
        for file in fs::read_dir(&source)? {
            let file = file?;
            fs::copy(file.path(), self.share().join(file.file_name()))?;
        }
        let kernel = setting("VIDPN_HEADERS").or_else(|_| setting("VIDPN_OBJ"))?;
        let llvm = setting("LLVM").ok().filter(|llvm| !llvm.is_empty());
        let llvm = kernel_has("CC_IS_CLANG")?.then(|| llvm.unwrap_or("1".into()));
        let built = std::process::Command::new("make")
            .args(["-C", &kernel, "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules"])
            .arg(format!("M={}", self.share().display()))
            .env("LLVM", llvm.unwrap_or_default())
            .output()?;
        let said = String::from_utf8_lossy(&built.stderr);
        ensure!(built.status.success(), "cannot build {directory}:\n{said}");
        self.sh("insmod /share/*.ko").map(drop)
    }

    /// The guest's private directory on the host.
    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// The host's side of the guest's `/share`.
    pub fn share(&self) -> PathBuf {
        self.dir().join("share")
    }

    /// The process id of QEMU.
    pub fn pid(&self) -> u32 {
        self.qemu.borrow().process.0.id()
    }

    /// Replaces bytes that a device serves, such as its EDID or its PCI ids. QEMU has no setting for
    /// them and ignores the guest's writes, so this edits the memory of the QEMU that the test started.
    pub fn replace_in_device(&self, old: &[u8], new: &[u8]) -> Result<()> {
        /// Larger mappings are the guest's RAM and translated code.
        const LARGEST_HEAP_BYTES: u64 = 256 << 20;
        let process = format!("/proc/{}", self.pid());
        let memory = File::options()
            .read(true)
            .write(true)
            .open(format!("{process}/mem"))?;
        let mut found = false;
        for mapping in fs::read_to_string(format!("{process}/maps"))?.lines() {
            let Some((range, _)) = mapping.split_once(" rw-p ") else {
                continue;
            };
            let (start, end) = range.split_once('-').context("a mapping has no range")?;
            let (start, end) = (
                u64::from_str_radix(start, 16)?,
                u64::from_str_radix(end, 16)?,
            );
            if end - start > LARGEST_HEAP_BYTES {
                continue;
            }
            let mut bytes = vec![0; (end - start) as usize];
            // A mapping can go away after it was listed.
            let length = memory.read_at(&mut bytes, start).unwrap_or(0);
            for at in (0..length)
                .filter(|&at| bytes[at + 1..].first() == old.get(1) && bytes[at..].starts_with(old))
            {
                memory.write_all_at(new, start + at as u64)?;
                found = true;
            }
        }
        ensure!(found, "QEMU does not hold these bytes");
        Ok(())
    }

    /// Loads a module of `build/out/modules`, after those it depends on.
    pub fn load(&self, module: &str, parameters: &str) -> Result<()> {
        for need in dependencies(&built(&format!("modules/{module}.ko"))?)? {
            let loaded = self.load(&need, "");
            if errno(&loaded) != Some(Errno::EXIST) {
                loaded?;
            }
        }
        self.call(Request::Load {
            module: module.into(),
            parameters: parameters.into(),
        })
    }

    pub fn unload(&self, module: &str) -> Result<()> {
        self.call(Request::Unload(module.into()))
    }

    /// The minors of the cards whose DRM driver's name starts with `driver`. Those of `vidpn`
    /// include the ones that it has named `virtio_gpu`.
    pub fn cards(&self, driver: &str) -> Result<Vec<u32>> {
        let mut minors = Vec::new();
        for entry in self.list("/sys/class/drm")? {
            if let Some(Ok(minor)) = entry.strip_prefix("card").map(str::parse) {
                let name = self.debugfs(minor, "name")?;
                if name.starts_with(&driver.replace('-', "_"))
                    || (driver == "vidpn" && self.is_vidpn_on_virtio(minor))
                {
                    minors.push(minor);
                }
            }
        }
        minors.sort_unstable();
        Ok(minors)
    }

    /// Whether a card belongs to a virtio device that vidpn is bound to.
    fn is_vidpn_on_virtio(&self, minor: u32) -> bool {
        let bound = self.list("/sys/bus/virtio/drivers/vidpn");
        bound.unwrap_or_default().iter().any(|device| {
            let path = format!("/sys/class/drm/card{minor}/device/{device}");
            device.starts_with("virtio") && self.list(&path).is_ok()
        })
    }

    /// Whether a driver of the firmware's framebuffer has the screen: vesadrm, or vesafb.
    pub fn has_firmware_framebuffer(&self) -> Result<bool> {
        Ok(self.read("/proc/fb")?.to_lowercase().contains("vesa"))
    }

    /// Loads vgem and gives its minor, for [`crate::Buffer::exporter`].
    pub fn exporter(&self) -> Result<u32> {
        if self.cards("vgem")?.is_empty() {
            self.load("vgem", "")?;
        }
        self.cards("vgem")?.pop().context("vgem has no card")
    }

    /// Reads a file in a card's debugfs directory.
    pub fn debugfs(&self, minor: u32, file: &str) -> Result<String> {
        self.read(&format!("/sys/kernel/debug/dri/{minor}/{file}"))
    }

    /// DRM's uevents since the last call, waiting up to `wait` for the first.
    pub fn uevents(&self, wait: Duration) -> Result<Vec<String>> {
        self.call(Request::Uevents(wait))
    }

    /// Waits for a hotplug event that [`Self::uevents`] has not given yet.
    pub fn await_hotplug(&self) -> Result<()> {
        loop {
            let events = self.uevents(patience() / 3)?;
            ensure!(!events.is_empty(), "no hotplug event came");
            if events.iter().any(|event| event.contains("HOTPLUG=1")) {
                return Ok(());
            }
        }
    }

    /// The first head of the first display device.
    pub fn screen(&self) -> Screen<'_> {
        self.screen_of(0, 0)
    }

    pub fn screen_of(&self, display: usize, head: usize) -> Screen<'_> {
        Screen {
            guest: self,
            display,
            head,
        }
    }

    pub fn qmp(&self, command: &str, arguments: serde_json::Value) -> Result<serde_json::Value> {
        self.qemu.borrow_mut().qmp.execute(command, arguments)
    }

    pub fn await_qmp_event(&self, name: &str) -> Result<serde_json::Value> {
        self.qemu
            .borrow_mut()
            .qmp
            .event(name)
            .with_context(|| format!("waiting for {name}"))
    }

    /// Saves the guest to a file, and goes on from that file in a new QEMU. `machine` is the one
    /// that it was booted with, which must be [`Machine::without_debian`].
    pub fn migrate(&self, machine: &Machine) -> Result<()> {
        let wait = |query, status| {
            until(|| {
                let answer = self.qmp(query, json!({}))?;
                ensure!(answer["status"] == status, "{query}: {answer}");
                Ok(())
            })
        };
        let uri = format!("file:{}/saved", self.dir().display());
        self.qmp("migrate", json!({ "uri": uri }))?;
        wait("query-migrate", "completed")?;
        let machine = machine.clone().qemu(&["-incoming", &uri]);
        self.qemu
            .replace(Qemu::launch(&machine, self.dir(), &self.console)?);
        wait("query-status", "running")
    }

    fn fall_asleep(&self, state: &str) -> Result<()> {
        self.slept.set(true);
        self.send(&Request::Sleep(state.into()))
    }

    /// Whether Debian and `/share` are out of reach, as 9p does not survive a system sleep.
    pub(crate) fn has_slept(&self) -> bool {
        self.slept.get()
    }

    /// Suspends the guest to RAM and wakes it.
    pub fn sleep_and_wake(&self) -> Result<()> {
        self.fall_asleep("mem")?;
        self.await_qmp_event("SUSPEND")?;
        self.qmp("system_wakeup", json!({}))?;
        self.receive()
    }

    /// Hibernates the guest, resets the machine and resumes. Needs [`Machine::with_swap`].
    pub fn hibernate_and_resume(&self) -> Result<()> {
        if !self.read("/proc/swaps")?.contains("vda") {
            self.sh("busybox mkswap /dev/vda && busybox swapon /dev/vda")?;
        }
        self.qmp("set-action", json!({ "reboot": "reset" }))?;
        self.write("/sys/power/disk", "reboot")?;
        self.fall_asleep("disk")?;
        self.await_qmp_event("RESET")?;
        self.receive()
    }

    /// Has the kernel shut its devices down and switch the machine off.
    pub fn power_off(&self) -> Result<()> {
        self.qmp("set-action", json!({ "shutdown": "pause" }))?;
        self.send(&Request::PowerOff)?;
        self.silent.set(true);
        self.ended_on_purpose.set(true);
        self.await_qmp_event("SHUTDOWN")?;
        self.console.wait_for("Power down").map(drop)
    }

    /// Has systemd stop a guest that has booted from a disk.
    pub fn shut_down(self) -> Result<()> {
        self.send(&Request::Run("systemctl poweroff".into()))?;
        self.silent.set(true);
        self.ended_on_purpose.set(true);
        self.console.wait_for("Power down").map(drop)
    }

    /// The kernel's log up to now.
    pub fn log(&self) -> Result<Vec<String>> {
        if !self.silent.get() {
            let mark = format!("harness: mark {}.", self.console.lines().len());
            self.write("/dev/kmsg", format!("<2>{mark}\n"))?;
            self.console.wait_for(&mark)?;
        }
        Ok(self.console.lines())
    }

    /// Runs `step`, and lets the reports pass that it provokes: each line that contains one of
    /// `titles`, with its own call trace.
    pub fn tolerate<T>(&self, titles: &[&str], step: impl FnOnce() -> Result<T>) -> Result<T> {
        let start = self.log()?.len();
        let outcome = step();
        let synced = self.log();
        self.tolerate_since(start, titles);
        outcome.and_then(|value| synced.map(|_| value))
    }

    fn tolerate_since(&self, start: usize, titles: &[&str]) {
        self.tolerated.borrow_mut().push(Tolerance {
            titles: titles.iter().map(ToString::to_string).collect(),
            lines: start..self.console.lines().len(),
        });
    }

    /// Panics the kernel through SysRq. Gives the last line logged before the screen was drawn.
    /// On a kernel with no panic screen, the test is skipped from here on.
    pub fn crash(&self) -> Result<String> {
        self.crash_by(|| self.send(&Request::Write("/proc/sysrq-trigger".into(), b"c".into())))
    }

    /// The same through an NMI from the monitor. Needs `unknown_nmi_panic` on the command line.
    pub fn crash_by_nmi(&self) -> Result<String> {
        let start = self.console.lines().len();
        let last = self.crash_by(|| self.qmp("inject-nmi", json!({})).map(drop))?;
        // The NMI may come in the middle of a switch of tasks, where frame pointers lead nowhere.
        let lost = [
            "WARNING: kernel stack regs at",
            "WARNING: kernel stack frame pointer at",
        ];
        self.tolerate_since(start, &lost);

        // To stop a processor that does not answer, x86 takes a lock of its own within the NMI.
        // Lockdep makes only one report, so this hides no other.
        let is_about_it = |line: &String| line.contains("(&nmi_desc[NMI_LOCAL].lock)");
        if self.console.lines().iter().any(is_about_it) {
            self.tolerate_since(start, &["WARNING: inconsistent lock state"]);
        }
        Ok(last)
    }

    fn crash_by(&self, trigger: impl FnOnce() -> Result<()>) -> Result<String> {
        if !self.is_from_disk {
            crate::require("DRM_PANIC")?;
        }
        trigger()?;
        self.silent.set(true);
        self.ended_on_purpose.set(true);
        self.crashed_on_purpose.set(true);
        let end = self.console.wait_for(Console::END_OF_PANIC)?;
        // From here on the dead kernel only spins.
        self.qmp("stop", json!({}))?;
        let last = self
            .console
            .lines()
            .into_iter()
            .take(end)
            .rfind(|line| line.contains("Kernel Offset"));
        last.context("the panic's report is incomplete")
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        let log = self.log().unwrap_or_else(|error| {
            runner::fail(format!("{error:#}"));
            self.console.lines()
        });
        let has_crashed = self.crashed_on_purpose.get();
        if let Some(first) = first_fault(&log, self.tolerated.get_mut(), has_crashed) {
            let report: Vec<_> = log[first..].iter().take(40).map(String::as_str).collect();
            runner::fail(format!("the kernel logged a fault:\n{}", report.join("\n")));
        }
        let _ = fs::write(runner::artifact("console.log"), log.join("\n") + "\n");
        let logs = fs::read_dir(self.share())
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        for path in logs.chain([self.dir().join("qemu.log")]) {
            if path.extension().is_some_and(|extension| extension == "log") {
                let _ = fs::copy(
                    &path,
                    runner::artifact(&path.file_name().unwrap_or_default().to_string_lossy()),
                );
            }
        }
    }
}
