// SPDX-License-Identifier: GPL-2.0

//! Writes a file whole, or leaves it as it was.

use crate::backend::signals::BlockedSignals;
use anyhow::{Context, Result};
use rustix::fs::{access, linkat, open, Access, AtFlags, Mode, OFlags, CWD};
use std::{
    fs::{self, File, Metadata, Permissions},
    io::Write,
    os::{
        fd::AsRawFd,
        unix::fs::{fchown, MetadataExt, PermissionsExt},
    },
    path::{self, Path},
};

/// The mode of a new file, before the umask.
const NEW_MODE: u32 = 0o666;

/// Gives `path` the content that `fill` writes. An existing file keeps its owner and its mode.
///
/// What cannot be replaced is written in place: a pipe, a device, or a file in a directory that the
/// user may not change.
pub fn write_with(path: &Path, fill: impl FnOnce(File) -> Result<()>) -> Result<()> {
    let written = if path.exists() {
        overwrite(path, fill)
    } else {
        replace(&path::absolute(path)?, None, fill)
    };
    written.with_context(|| format!("cannot write {}", path.display()))
}

/// Gives `path` the content `bytes`, as [`write_with`] does.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    write_with(path, |mut file| Ok(file.write_all(bytes.as_ref())?))
}

/// Returns the link that leads to an open file.
fn link_to(file: &File) -> String {
    format!("/proc/self/fd/{}", file.as_raw_fd())
}

fn overwrite(path: &Path, fill: impl FnOnce(File) -> Result<()>) -> Result<()> {
    // A rename asks only the directory. This open lets the kernel refuse a file that is read-only,
    // and a file or a link that another user has planted in /tmp.
    let mut options = File::options();
    let old = options.write(true).create(true).open(path)?;
    let metadata = old.metadata()?;
    if !metadata.is_file() {
        return fill(old);
    }
    // This follows the links which the kernel has just let pass, and no newer one.
    let real_path = if path.is_symlink() {
        fs::read_link(link_to(&old))?
    } else {
        path::absolute(path)?
    };
    if access(real_path.with_file_name(""), Access::WRITE_OK).is_err() {
        old.set_len(0)?;
        return fill(old);
    }
    replace(&real_path, Some(metadata), fill)
}

/// Writes a copy such as `.NAME.x7Kq2b`, and renames it to `path`, which is absolute.
fn replace(
    path: &Path,
    old: Option<Metadata>,
    fill: impl FnOnce(File) -> Result<()>,
) -> Result<()> {
    let complete = |new: &File| -> Result<()> {
        if let Some(old) = old {
            // Only root can give a file away.
            let _ = fchown(new, Some(old.uid()), Some(old.gid()));
            new.set_permissions(old.permissions())?;
        }
        fill(new.try_clone()?)?;
        Ok(new.sync_all()?)
    };
    let directory = path.with_file_name("");
    let name = path.file_name().context("it names a directory")?;
    let prefix = format!(".{:.48}.", name.to_string_lossy());
    let mut copies = tempfile::Builder::new();
    copies.prefix(&prefix);
    copies.permissions(Permissions::from_mode(NEW_MODE));

    let _signals = BlockedSignals::new()?;
    // Where the file system can, the copy gets its name once it is whole, so that a kill leaves none.
    let unnamed = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let copy = match open(&directory, unnamed, Mode::from(NEW_MODE)).map(File::from) {
        Ok(new) => {
            complete(&new)?;
            let link = |to: &Path| {
                Ok(linkat(
                    CWD,
                    link_to(&new),
                    CWD,
                    to,
                    AtFlags::SYMLINK_FOLLOW,
                )?)
            };
            copies.make_in(&directory, link)?.into_temp_path()
        }
        Err(_) => {
            let new = copies.tempfile_in(&directory)?;
            complete(new.as_file())?;
            new.into_temp_path()
        }
    };
    copy.persist(path).map_err(|refused| refused.error)?;
    // The file is whole by now, and not every directory can be opened or synced.
    let _ = File::open(directory).and_then(|directory| directory.sync_all());
    Ok(())
}
