// SPDX-License-Identifier: GPL-2.0

//! `vidpnctl` as a user runs it, on descriptions alone.

mod answers;
mod describe;
mod descriptions;
mod docks;
mod edids;
mod links;
mod listings;
mod long_files;
mod manual;
mod monitors;
mod pastes;
mod questions;
mod read_back;
mod replay;
mod spellings;
mod stable;
mod terminal;
mod unknowns;

#[allow(dead_code)]
#[path = "../../../../tests/cases"]
mod cases {
    pub mod edids;
    pub mod laptops;
    pub mod links;
    pub mod monitors;
}

use serde_json::{json, Value as Json};
use std::{fs, path::Path, process::Command};

const MANUAL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../Documentation/gpu/vidpn");

struct Run {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Run {
    fn json(&self) -> Json {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON: {}", self.stderr))
    }

    #[track_caller]
    fn assert_error(&self, message: &str) {
        assert!(
            self.stderr.contains(message),
            "{message:?} is not in: {}",
            self.stderr
        );
        assert_eq!((self.status, self.stdout.as_str()), (2, ""));
    }
}

/// Returns a command whose arguments are split as a shell would split them.
fn command(directory: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_vidpnctl"));
    command.args(shlex::split(arguments).unwrap());
    for setting in ["COLUMNS", "NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
        command.env_remove(setting);
    }
    command.current_dir(directory);
    command
}

fn run_in(directory: &Path, arguments: &str) -> Run {
    let output = command(directory, arguments).output().unwrap();
    Run {
        status: output.status.code().unwrap(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// Runs a command among the manual's examples.
fn run(arguments: &str) -> Run {
    run_in(&Path::new(MANUAL).join("examples"), arguments)
}

/// Runs a command on `sub/a.toml`, the first of `files`, with the second as `sub/edid` beside it.
fn run_on(files: &[&[u8]], arguments: &str) -> Run {
    let folder = Folder::new();
    for (name, bytes) in ["sub/a.toml", "sub/edid"].iter().zip(files) {
        folder.write(name, bytes);
    }
    folder.run(&format!("{arguments} --file sub/a.toml"))
}

/// A directory with some files, in which to run commands.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
        self
    }

    fn run(&self, arguments: &str) -> Run {
        run_in(self.0.path(), arguments)
    }
}

/// Returns one field of each object in `list`, as text.
fn texts<'a>(list: &'a Json, field: &str) -> Vec<&'a str> {
    let items = list.as_array().unwrap().iter();
    items.map(|item| item[field].as_str().unwrap()).collect()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    marked.encode_utf16().flat_map(bytes).collect()
}
