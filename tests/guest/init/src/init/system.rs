// SPDX-License-Identifier: GPL-2.0

//! File systems, commands, modules and uevents.

use rustix::mount::{mount, MountFlags};
use rustix::net::{self, netlink, AddressFamily, RecvFlags, SocketFlags, SocketType};
use rustix::system::{reboot, RebootCommand};
use std::ffi::{CStr, CString};
use std::fs::{self, File};
use std::os::unix::fs::{symlink, FileExt};
use std::process::Command;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{env, io, thread};
use vidpn_guest_init::protocol::Output;

fn attach(source: &str, path: &str, kind: &str, options: &CStr) -> io::Result<()> {
    fs::create_dir_all(path)?;
    Ok(mount(source, path, kind, MountFlags::empty(), options)?)
}

/// Loads what the harness has listed, for a kernel that does not have it built in.
fn load_boot_modules() -> io::Result<()> {
    let command_line = fs::read_to_string("/proc/cmdline")?;
    for module in fs::read_to_string("/vidpn/boot.order")?.lines() {
        // As modprobe does, pass on the module's options from the kernel's command line.
        let words = command_line.split_whitespace();
        let options = words.filter_map(|word| word.strip_prefix(module)?.strip_prefix('.'));
        load(module, Vec::from_iter(options).join(" "))?;
        // The kernel has looked for a hibernation image before there was a disk.
        if module == "virtio_blk" && fs::exists("/dev/vda")? {
            fs::write("/sys/power/resume", "/dev/vda")?;
        }
    }
    Ok(())
}

/// The root stays in memory and writable; Debian's programs are linked into it.
pub fn set_up() -> io::Result<()> {
    for (path, kind) in [
        ("/dev", "devtmpfs"),
        ("/dev/pts", "devpts"),
        ("/dev/shm", "tmpfs"),
        ("/proc", "proc"),
        ("/sys", "sysfs"),
        ("/sys/kernel/debug", "debugfs"),
        ("/run", "tmpfs"),
        ("/tmp", "tmpfs"),
    ] {
        attach(kind, path, kind, c"")?;
    }
    load_boot_modules()?;
    attach("configfs", "/sys/kernel/config", "configfs", c"")?;
    for path in ["/run/user/0", "/var/lib/xkb", "/var/log"] {
        fs::create_dir_all(path)?;
    }
    env::set_var(
        "PATH",
        "/vidpn:/usr/bin:/usr/sbin:/usr/libexec/igt-gpu-tools",
    );
    env::set_var("XDG_RUNTIME_DIR", "/run/user/0");
    env::set_var("SWAYSOCK", "/run/user/0/sway");
    env::set_var("DISPLAY", ":0");
    // The kernel hands on the words of its command line that it does not know.
    if env::var_os("debian").is_some() {
        attach(
            "debian",
            "/debian",
            "9p",
            c"trans=virtio,cache=loose,msize=512000",
        )?;
        attach("share", "/share", "9p", c"trans=virtio,msize=512000")?;
        for name in ["bin", "etc", "lib", "lib64", "sbin", "usr"] {
            symlink(format!("/debian/{name}"), format!("/{name}"))?;
        }
    }
    Ok(())
}

pub fn run(command: &str) -> io::Result<Output> {
    let output = Command::new("/bin/sh").args(["-c", command]).output()?;
    Ok(Output {
        status: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into(),
        stderr: String::from_utf8_lossy(&output.stderr).into(),
    })
}

pub fn list(path: &str) -> io::Result<Vec<String>> {
    let mut names = fs::read_dir(path)?
        .map(|entry| Ok(entry?.file_name().to_string_lossy().into()))
        .collect::<io::Result<Vec<String>>>()?;
    names.sort();
    Ok(names)
}

pub fn load(module: &str, parameters: String) -> io::Result<()> {
    let file = File::open(format!("/vidpn/{module}.ko"))?;
    Ok(rustix::system::finit_module(
        file,
        &CString::new(parameters)?,
        0,
    )?)
}

pub fn unload(module: String) -> io::Result<()> {
    Ok(rustix::system::delete_module(&CString::new(module)?, 0)?)
}

/// Enters `state`, and then replaces the channel: on waking, virtio_console misses QEMU's word
/// that the port is open, and would never send again.
pub fn sleep(state: &str) -> io::Result<()> {
    const DRIVER: &str = "/sys/bus/virtio/drivers/virtio_console";
    fs::write("/sys/power/state", state)?;
    for device in list(DRIVER)?
        .iter()
        .filter(|name| name.starts_with("virtio"))
    {
        fs::write(format!("{DRIVER}/unbind"), device)?;
        fs::write(format!("{DRIVER}/bind"), device)?;
    }
    Ok(())
}

pub fn power_off() -> io::Result<()> {
    Ok(reboot(RebootCommand::PowerOff)?)
}

/// The slab allocations since boot. Counting them makes some more, always as many.
pub fn allocations() -> io::Result<u64> {
    let mut sum = 0;
    for cache in fs::read_dir("/sys/kernel/slab")? {
        let cache = cache?;
        // The others are links, from the names of caches that were merged.
        if !cache.file_type()?.is_dir() {
            continue;
        }
        for counter in ["alloc_fastpath", "alloc_slowpath"] {
            let text = fs::read_to_string(cache.path().join(counter))?;
            let total = text.split_whitespace().next().unwrap_or_default();
            sum += total.parse::<u64>().map_err(io::Error::other)?;
        }
    }
    Ok(sum)
}

/// Has the kernel fail its `nth` allocation for `work`. Also tells whether there were so many.
pub fn failing<T>(nth: u32, work: impl FnOnce() -> T) -> io::Result<(T, bool)> {
    let countdown = File::options()
        .read(true)
        .write(true)
        .open("/proc/thread-self/fail-nth")?;
    countdown.write_all_at(nth.to_string().as_bytes(), 0)?;
    let result = work();
    let mut left = [0; 2];
    countdown.read_at(&mut left, 0)?;
    countdown.write_all_at(b"0", 0)?;
    Ok((result, left == *b"0\n"))
}

/// DRM's uevents since boot, each with its fields joined by spaces.
pub struct Uevents(Receiver<String>);

impl Uevents {
    pub fn listen() -> io::Result<Self> {
        const KERNEL_GROUP: u32 = 1;
        let socket = net::socket_with(
            AddressFamily::NETLINK,
            SocketType::DGRAM,
            SocketFlags::CLOEXEC,
            Some(netlink::KOBJECT_UEVENT),
        )?;
        net::bind(&socket, &netlink::SocketAddrNetlink::new(0, KERNEL_GROUP))?;
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || loop {
            let mut bytes = [0; 4096];
            let event = match net::recv(&socket, &mut bytes, RecvFlags::empty()) {
                Ok((length, _)) => String::from_utf8_lossy(&bytes[..length]).replace('\0', " "),
                Err(error) => format!("SUBSYSTEM=drm LOST={error}"),
            };
            if event.contains("SUBSYSTEM=drm ") && sender.send(event).is_err() {
                break;
            }
        });
        Ok(Self(receiver))
    }

    pub fn take(&self, wait: Duration) -> Vec<String> {
        self.0
            .recv_timeout(wait)
            .into_iter()
            .chain(self.0.try_iter())
            .collect()
    }
}

/// Calls `f` as a user with one group, or with `None` as root.
pub fn as_user<T: Send>(
    ids: Option<(u32, u32)>,
    f: impl FnOnce() -> io::Result<T> + Send,
) -> io::Result<T> {
    use rustix::thread::{set_thread_res_gid, set_thread_res_uid, Gid, Uid};

    let Some((user, group)) = ids else {
        return f();
    };
    let work = || {
        let group = Gid::from_raw(group);
        set_thread_res_gid(group, group, group)?;
        let user = Uid::from_raw(user);
        set_thread_res_uid(user, user, user)?;
        f()
    };
    let joined = std::thread::scope(|scope| scope.spawn(work).join());
    joined.map_err(|_| io::Error::other("the thread has panicked"))?
}
