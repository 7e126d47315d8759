// SPDX-License-Identifier: GPL-2.0

//! The time and the memory that a long file takes grow in step with it.

use crate::{cases::edids, *};

/// Runs `describe` with 24 MiB for its data and 10 seconds of a processor.
fn describe(text: &str, choice: &str) -> Run {
    let folder = Folder::new();
    let output = Command::new("sh")
        .args(["-c", "ulimit -d 24576 && ulimit -t 10 && exec \"$@\"", "sh"])
        .args([env!("CARGO_BIN_EXE_vidpnctl"), "describe", "--from"])
        .arg(format!("log{choice}"))
        .current_dir(folder.write("log", text).0.path())
        .output()
        .unwrap();
    Run {
        status: output.status.code().expect("it ran out of time or memory"),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// Returns the first block of an EDID with this serial number, as a line of hex.
fn edid(serial: u32) -> String {
    let mut block = edids::tv_420()[..128].to_vec();
    block[12..16].copy_from_slice(&serial.to_le_bytes());
    block[126] = 0;
    block[127] = block[..127]
        .iter()
        .fold(0, |sum: u8, &byte| sum.wrapping_sub(byte));
    String::from_iter(block.iter().map(|byte| format!("{byte:02x}"))) + "\n"
}

#[test]
fn blank_lines_take_no_more_memory_than_a_few_copies() {
    let found = describe(&("\n".repeat(700_000) + &edid(1)), "");
    assert_eq!(
        (found.status, found.stdout),
        (0, describe(&edid(1), "").stdout)
    );
}

#[test]
fn a_file_of_many_monitors_is_refused_in_few_words_and_one_can_be_picked() {
    let many = String::from_iter((1..=500).map(edid));
    describe(&many, "").assert_error("more than the 16 monitors of a description");
    describe(&many, "#501").assert_error(" 15, 16 and 484 more");
    assert_eq!(describe(&many, "#500").status, 0);
    describe(&"Monitor DP-1 (ID 0):\n".repeat(300), "").assert_error("at most 256 connectors");
    let modes = "availableModes:".to_owned() + &" 640x480@60.00Hz".repeat(2000);
    describe(&modes, "").assert_error("at most 256 modes");
}

#[test]
fn no_line_is_read_again_for_each_word_or_each_later_line() {
    let header = "00ffffffffffff00";
    let long_words = format!(
        "{header}{}\n{}",
        "00".repeat(15_000),
        "000000000000 ".repeat(5_000)
    );
    let stars = format!(
        "{header}\n{}\n{}",
        "z ".repeat(20_000),
        "*\n".repeat(20_000)
    );
    let documents = "{} ".repeat(100_000) + "\"encoders\"";
    for text in [long_words, stars, documents] {
        assert_eq!(describe(&text, "").status, 2);
    }
}
