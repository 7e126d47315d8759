// SPDX-License-Identifier: GPL-2.0

//! Describes a virtual machine, and turns that into QEMU's command line.

use crate::kernel::write_initramfs;
use crate::{skip, Context, Guest, Result};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// A file that `make` has left for the guest.
pub fn built(name: &str) -> Result<PathBuf> {
    Ok(Path::new(&setting("VIDPN_OUT")?).join(name))
}

/// The module under test: `vidpn`, unless `DRIVER` names one of the C drivers to compare with.
pub fn driver() -> String {
    std::env::var("DRIVER")
        .ok()
        .filter(|name| !name.is_empty())
        .unwrap_or("vidpn".into())
}

/// Whether the guests run the kernel of `make soak`, which has the checkers and is slow.
pub fn is_debug_kernel() -> bool {
    std::env::var("KERNEL").is_ok_and(|kernel| kernel == "debug")
}

/// A time limit for the kernel at hand. `limit` is that of one with no checkers.
pub fn allowance(limit: Duration) -> Duration {
    limit * if is_debug_kernel() { 4 } else { 1 }
}

/// Whether the kernel has the driver built in, which leaves no module to load.
pub fn is_built_in() -> bool {
    std::env::var("CONFIG_DRM_VIDPN").is_ok_and(|setting| setting == "y")
}

/// A setting that `scripts/guest.sh` passes on.
pub(crate) fn setting(name: &str) -> Result<String> {
    std::env::var(name).with_context(|| format!("{name} is not set: start this through make"))
}

/// The directory of the Debian of `scripts/packages/NAME`. It skips the test if that is not fetched.
pub fn debian_root(name: &str) -> Result<String> {
    let roots = setting("VIDPN_ROOTS")?;
    let mut entries = roots.lines().filter_map(|line| line.split_once('='));
    match entries.find(|&(root, _)| root == name) {
        Some((_, path)) => Ok(path.into()),
        None => skip(format!("it needs ROOTS={name}")),
    }
}

#[derive(Clone)]
pub struct Machine {
    arguments: Vec<String>,
    kernel_arguments: Vec<String>,
    displays: usize,
    cpus: u32,
    debian: bool,
    /// Debian's directory, if it is not the usual one.
    root: Option<String>,
    swap: bool,
    /// QEMU's `-icount`, if the guest's clock counts instructions.
    icount: Option<String>,
    /// The directory of a disk and its boot loader, if the guest boots from those.
    pub(crate) disk: Option<PathBuf>,
    /// Where the kernel and its modules are, if not in `build/out`.
    build: Option<PathBuf>,
    pub(crate) parameters: Option<String>,
}

impl Default for Machine {
    fn default() -> Self {
        Self::new()
    }
}

impl Machine {
    /// One processor and no display device; the driver is loaded after boot.
    pub fn new() -> Self {
        Self {
            arguments: Vec::new(),
            kernel_arguments: Vec::new(),
            displays: 0,
            cpus: 1,
            debian: true,
            root: None,
            swap: false,
            icount: None,
            disk: None,
            build: None,
            parameters: (!is_built_in()).then(String::new),
        }
    }

    /// Adds a display device as for `-device`. The first has the id `display0`, and so on.
    pub fn display(mut self, device: &str) -> Self {
        let device = format!("{device},id=display{}", self.displays);
        self.displays += 1;
        self.qemu(&["-device", &device])
    }

    /// Adds to QEMU's command line; `{dir}` stands for the guest's private directory.
    pub fn qemu(mut self, arguments: &[&str]) -> Self {
        self.arguments
            .extend(arguments.iter().map(ToString::to_string));
        self
    }

    /// Adds to the kernel's command line.
    pub fn kernel(mut self, arguments: &str) -> Self {
        self.kernel_arguments.push(arguments.into());
        self
    }

    pub fn cpus(self, cpus: u32) -> Self {
        Self { cpus, ..self }
    }

    /// Has QEMU emulate the processor and count its instructions. Each takes a nanosecond on the
    /// guest's clock.
    pub fn counting_instructions(self) -> Self {
        Self {
            icount: Some("shift=0".into()),
            ..self
        }
    }

    /// The same with `instruction_ns` for each, which is a power of two, and a clock that jumps to
    /// the next timer when the guest is idle. A busy host then makes no frame late, and a wait for
    /// a vblank takes no time.
    pub fn skipping_idle_time(self, instruction_ns: u32) -> Self {
        let icount = Some(format!("shift={},sleep=off", instruction_ns.ilog2()));
        // The tick keeps the jumps short while the guest waits for the host.
        Self { icount, ..self }.kernel("nohz=off")
    }

    /// Sets the driver's module parameters.
    pub fn parameters(self, parameters: &str) -> Self {
        Self {
            parameters: Some(parameters.into()),
            ..self
        }
    }

    /// Has bochs and virtio-gpu offer the formats that they must convert, too.
    pub fn with_every_format(self) -> Self {
        self.parameters("drop_in=0")
    }

    /// Leaves loading the driver to the test.
    pub fn without_driver(self) -> Self {
        Self {
            parameters: None,
            ..self
        }
    }

    /// Leaves out Debian, `/share` and so the shell, which a system sleep would break.
    pub fn without_debian(self) -> Self {
        Self {
            debian: false,
            ..self
        }
    }

    /// Gives it the Debian of `scripts/packages/NAME`, or skips the test if that is not fetched.
    pub fn with_root(self, name: &str) -> Result<Self> {
        let root = Some(debian_root(name)?);
        Ok(Self { root, ..self })
    }

    /// Adds a disk to hibernate to, and Debian for the tools that set it up.
    pub fn with_swap(self) -> Self {
        let (debian, swap) = (true, true);
        Self {
            debian,
            swap,
            ..self
        }
        .qemu(&[
            "-drive",
            "file={dir}/swap,format=raw,if=virtio,cache=unsafe",
        ])
        .kernel("resume=/dev/vda")
    }

    /// Takes the kernel and its modules from a copy of another checkout's `build/out`.
    pub fn with_build(self, build: PathBuf) -> Self {
        let build = Some(build);
        Self { build, ..self }
    }

    /// Boots the system that `scripts/disk.sh` has left in `directory`, which loads its own modules.
    pub fn with_disk(self, directory: &str) -> Self {
        let disk = Some(directory.into());
        Self {
            disk,
            ..self.without_driver()
        }
    }

    /// The path of the kernel, or of its modules.
    pub(crate) fn kernel_file(&self, name: &str) -> Result<PathBuf> {
        self.build
            .as_ref()
            .map_or_else(|| built(name), |build| Ok(build.join(name)))
    }

    pub fn boot(self) -> Result<Guest> {
        Guest::boot(&self)
    }

    /// QEMU with everything but its console and its window. `dir` takes the files it needs.
    pub fn command(&self, dir: &Path) -> Result<Command> {
        fs::create_dir_all(dir.join("share"))?;
        if self.swap {
            File::create(dir.join("swap"))?.set_len(1 << 30)?;
        }
        // So that no guest outlives a harness that is killed.
        let mut qemu = Command::new("setpriv");
        qemu.args(["--pdeathsig", "KILL", "qemu-system-x86_64"]);
        qemu.args(["-nodefaults", "-no-reboot", "-smp", &self.cpus.to_string()]);
        if let Some(icount) = &self.icount {
            qemu.args(["-accel", "tcg", "-icount", icount]);
        } else {
            qemu.args(["-accel", &setting("ACCEL")?]);
        }
        let arguments = self.arguments.iter().map(String::as_str).map(expand(dir));
        if let Some(disk) = &self.disk {
            qemu.args(arguments);
            let image = disk.join("disk.img");
            let drive = format!("file={},format=raw,if=virtio,cache=unsafe", image.display());
            qemu.args(["-m", "3072", "-drive", &drive, "-kernel"])
                .arg(disk.join("grub.img"));
            return Ok(qemu);
        }
        write_initramfs(&dir.join("initramfs"), &self.kernel_file("modules")?)?;
        qemu.args(["-m", "1024", "-kernel"])
            .arg(self.kernel_file("bzImage")?);
        qemu.arg("-initrd").arg(dir.join("initramfs"));

        // An emulated guest on a busy host fails the checks of its timers against each other.
        let mut line = "console=ttyS0 printk.devkmsg=on no_timer_check tsc=reliable".to_string();
        // No test has a use for BSD's terminals, whose devices would take a quarter of a boot.
        line += " pty.legacy_count=0";
        if self.debian {
            line += " debian=1";
            let usual = || setting("VIDPN_GUEST_ROOT");
            let root = self.root.clone().map_or_else(usual, Ok)?;
            for share in [
                &format!("{root},mount_tag=debian,readonly=on"),
                "{dir}/share,mount_tag=share",
            ] {
                let options = format!("local,security_model=none,multidevs=remap,path={share}");
                qemu.args(["-virtfs", &expand(dir)(&options)]);
            }
        }
        qemu.args([
            "-append",
            &format!("{line} {}", self.kernel_arguments.join(" ")),
        ]);
        qemu.args(arguments);
        Ok(qemu)
    }
}

fn expand(dir: &Path) -> impl Fn(&str) -> String + '_ {
    |argument| argument.replace("{dir}", &dir.to_string_lossy())
}
