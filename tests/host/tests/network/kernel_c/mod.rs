// SPDX-License-Identifier: GPL-2.0

//! The arithmetic of links against the kernel's own functions.
//!
//! They are taken from the kernel's source when a test runs, and compiled for the host.

mod displayport;
mod hdmi;

use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};
use std::{env, fs, process::Command};

fn kernel_file(path: &str) -> String {
    fs::read_to_string(format!("{}/{path}", env::var("VIDPN_LINUX").unwrap())).unwrap()
}

/// Returns the lines of a file that `keep` accepts.
fn lines(path: &str, keep: fn(&str) -> bool) -> String {
    Vec::from_iter(kernel_file(path).lines().filter(|line| keep(line))).join("\n") + "\n"
}

/// Returns a function, from the line that has its name.
fn function((path, name): (&str, &str)) -> String {
    let text = kernel_file(path);
    let is_start = |line: &str| {
        let has_name = format!(" {line}").contains(&format!(" {name}("));
        line.starts_with(char::is_alphabetic) && has_name
    };
    let lines = text.lines().skip_while(|line| !is_start(line));
    Vec::from_iter(lines.take_while(|&line| line != "}")).join("\n") + "\n}\n"
}

/// Returns `count` cases, which are the same in each run.
fn seeded<S: Strategy>(case: S, count: usize) -> Vec<S::Value> {
    let tree = prop::collection::vec(case, count).new_tree(&mut TestRunner::deterministic());
    tree.unwrap().current()
}

/// Compiles `main`, which includes `kernel` as `kernel.h`. Returns the figures that it prints for
/// each line of `input`.
fn run(main: &str, kernel: &str, input: impl Iterator<Item = String>) -> Vec<Vec<u64>> {
    let directory = tempfile::tempdir().unwrap();
    let file = |name| directory.path().join(name);
    fs::write(file("kernel.h"), kernel).unwrap();
    fs::write(file("main.c"), main).unwrap();
    let compiler = Command::new("clang")
        .arg(file("main.c"))
        .args(["-fuse-ld=lld", "-o"])
        .arg(file("program"))
        .status();
    assert!(compiler.unwrap().success());

    let input = Vec::from_iter(input);
    fs::write(file("input"), input.join("\n")).unwrap();
    let stdin = fs::File::open(file("input")).unwrap();
    let output = Command::new(file("program")).stdin(stdin).output().unwrap();
    let figures = |line: &str| line.split(' ').map(|n| n.parse().unwrap()).collect();
    let answers = Vec::from_iter(
        String::from_utf8(output.stdout)
            .unwrap()
            .lines()
            .map(figures),
    );
    assert_eq!(answers.len(), input.len());
    answers
}
