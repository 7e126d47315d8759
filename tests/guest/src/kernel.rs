// SPDX-License-Identifier: GPL-2.0

//! The kernel that the guests boot: its options, its modules and its initramfs.

use crate::machine::built;
use crate::{skip, Context, Result};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

/// What a guest loads while it boots, where its kernel has these as modules.
const BOOT_MODULES: [&str; 9] = [
    "configfs",
    "virtio_pci",
    "virtio_console",
    "virtio_blk",
    "virtio_input",
    "9p",
    "9pnet_virtio",
    "evdev",
    "vesadrm",
];

/// Whether the kernel has `CONFIG_option`, built in or as a module.
pub fn kernel_has(option: &str) -> Result<bool> {
    let config = fs::read_to_string(built("config")?).context("no kernel: run make")?;
    Ok(config.contains(&format!("\nCONFIG_{option}=")))
}

/// Skips the current test unless the kernel has `CONFIG_option`.
pub fn require(option: &str) -> Result<()> {
    match kernel_has(option)? {
        true => Ok(()),
        false => skip(format!("the kernel has no CONFIG_{option}")),
    }
}

/// The modules that the one in the file `path` uses.
pub(crate) fn dependencies(path: &Path) -> Result<Vec<String>> {
    let image = fs::read(path).with_context(|| path.display().to_string())?;
    let mut texts = image.split(|&byte| byte == 0);
    let names = texts.find_map(|text| text.strip_prefix(b"depends="));
    let names = std::str::from_utf8(names.unwrap_or_default())?;
    Ok(names.split_terminator(',').map(String::from).collect())
}

/// Adds `module` to `order`, after those that it uses, unless it is built in.
fn add_in_order(modules: &Path, module: &str, order: &mut Vec<String>) -> Result<()> {
    let path = modules.join(format!("{module}.ko"));
    if path.exists() && !order.iter().any(|name| name == module) {
        for needed in dependencies(&path)? {
            add_in_order(modules, &needed, order)?;
        }
        order.push(module.into());
    }
    Ok(())
}

/// The modules to load while booting: those that a guest needs, and those that vidpn uses.
fn boot_order(modules: &Path) -> Result<String> {
    let mut order = Vec::new();
    for module in BOOT_MODULES.iter().chain(&["vidpn"]) {
        add_in_order(modules, module, &mut order)?;
    }
    order.retain(|module| module != "vidpn");
    Ok(order.join("\n"))
}

/// Packs the guest's first process, with the modules and vidpnctl in `/vidpn`.
pub(crate) fn write_initramfs(path: &Path, modules: &Path) -> Result<()> {
    let read = |file: &Path| fs::read(file).with_context(|| format!("reading {}", file.display()));
    let mut files = vec![
        ("init".to_string(), read(&built("vidpn-guest-init")?)?),
        ("vidpn/boot.order".into(), boot_order(modules)?.into()),
    ];
    let modules = fs::read_dir(modules).context("no modules: run make")?;
    let modules = modules
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<PathBuf>>>()?;
    let tool = Some(built("vidpnctl")?).filter(|tool| tool.exists());
    for file in modules.into_iter().chain(tool) {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        files.push((format!("vidpn/{name}"), read(&file)?));
    }

    let directory = cpio::NewcBuilder::new("vidpn").mode(0o040_755);
    let mut archive = directory.write(File::create(path)?, 0).finish()?;
    for (name, bytes) in files {
        let mut entry = cpio::NewcBuilder::new(&name)
            .mode(0o100_755)
            .write(archive, bytes.len().try_into()?);
        entry.write_all(&bytes)?;
        archive = entry.finish()?;
    }
    cpio::newc::trailer(archive)?;
    Ok(())
}
