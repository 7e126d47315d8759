// SPDX-License-Identifier: GPL-2.0

//! All that reaches the terminal: reports, warnings and errors.

use super::page::Page;
use anstream::{AutoStream, ColorChoice};
use anyhow::{ensure, Context, Result};
use rustix::termios::tcgetwinsize;
use serde::Serialize;
use std::{
    collections::BTreeSet,
    env,
    fmt::Display,
    fs::{File, Metadata},
    io::{self, ErrorKind, IsTerminal, Seek, SeekFrom, Write},
    os::fd::AsFd,
    sync::{Mutex, MutexGuard},
};

/// What a command found, for a person or for a program.
pub trait Report: Display + Serialize {
    /// Returns whether the answer is yes.
    fn is_yes(&self) -> bool {
        true
    }

    /// Puts the text on a page. Unless a report lays itself out, its lines stay as they are.
    fn draw(&self, page: &mut Page) {
        page.verbatim(self);
    }
}

/// Returns `text` with `escape` for each character that a terminal would not show as it is: the
/// controls, those that turn the direction of writing, and those that cannot be seen.
fn escaped(text: impl Display, escape: impl Fn(char) -> String) -> String {
    // `escape_debug` escapes a combining accent at the start of a string, so a letter goes first.
    let is_plain = |c: char| {
        if c.is_ascii() {
            !c.is_control()
        } else {
            format!("a{c}").escape_debug().count() == 2
        }
    };
    let show = |c: char| {
        if is_plain(c) {
            c.to_string()
        } else {
            escape(c)
        }
    };
    text.to_string().chars().map(show).collect()
}

/// Returns `text` as one line, in which no file's content can drive the terminal.
pub fn one_line(text: impl Display) -> String {
    escaped(text, |c| c.escape_default().to_string())
}

/// Like [`one_line`], for each line of `text`.
fn escaped_lines(text: impl Display) -> String {
    Vec::from_iter(text.to_string().split('\n').map(one_line)).join("\n")
}

fn escape_for_json(c: char) -> String {
    let unit = |unit: &u16| format!("\\u{unit:04x}");
    match c {
        '\n' => c.into(),
        _ => Vec::from_iter(c.encode_utf16(&mut [0; 2]).iter().map(unit)).concat(),
    }
}

/// Writes to standard output. It is no error if the reader has closed the pipe.
///
/// If the output is a file and the write fails, the file is cut back to its old length. A part of a
/// description would otherwise look like a whole one with fewer monitors.
pub fn write(bytes: &[u8]) -> Result<()> {
    let mut out = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let before = out.metadata().ok().filter(Metadata::is_file);
    let written = out.write_all(bytes);
    if let Some(before) = before.filter(|_| written.is_err()) {
        // The write's own error is the one to report.
        let _ = out.set_len(before.len());
        let _ = out.seek(SeekFrom::End(0));
    }
    ignore_broken_pipe(written.context("cannot write the report"))
}

/// Returns standard output with no buffer, unless it is a terminal. `advice` says what to do then.
pub fn binary(advice: &str) -> Result<File> {
    ensure!(
        !io::stdout().is_terminal(),
        "a terminal cannot show pictures; {advice}"
    );
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

/// Returns `result`, unless it has failed only because the reader has closed the pipe.
pub fn ignore_broken_pipe(result: Result<()>) -> Result<()> {
    let is_broken_pipe = |error: &io::Error| error.kind() == ErrorKind::BrokenPipe;
    result.or_else(|error| {
        let mut causes = error.chain().filter_map(|cause| cause.downcast_ref());
        if causes.any(is_broken_pipe) {
            Ok(())
        } else {
            Err(error)
        }
    })
}

/// Returns the width that `COLUMNS` asks for, or else the terminal's.
fn columns() -> Option<usize> {
    let wanted = env::var("COLUMNS").ok().and_then(|text| text.parse().ok());
    let own = tcgetwinsize(io::stdout()).ok().map(|size| size.ws_col);
    let mut widths = wanted.into_iter().chain(own);
    widths.find(|&width| width != 0).map(usize::from)
}

/// Prints a report, and returns whether its answer is yes.
pub fn print(json: bool, report: impl Report) -> Result<bool> {
    let text = if json {
        escaped(serde_json::to_string_pretty(&report)?, escape_for_json) + "\n"
    } else {
        let mut page = Page::new(columns(), io::stdout().is_terminal());
        report.draw(&mut page);
        page.finish(AutoStream::choice(&io::stdout()) != ColorChoice::Never)
    };
    write(text.as_bytes())?;
    Ok(report.is_yes())
}

/// Writes to standard error.
pub fn write_error(text: impl Display) {
    // There is nowhere left to report that standard error is closed.
    let _ = write!(io::stderr(), "{}", escaped_lines(text));
}

/// Prints an error.
pub fn print_error(message: impl Display) {
    write_error(format_args!("vidpnctl: {message}\n"));
}

/// Prints something that the user should know, though the command goes on. It does so once, however
/// many adapters are made of one description.
pub fn warn(message: impl Display) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

    let is_new = |mut given: MutexGuard<'_, BTreeSet<_>>| given.insert(message.to_string());
    if GIVEN.lock().map_or(true, is_new) {
        print_error(format_args!("warning: {message}"));
    }
}

/// Returns `items` with `separator` between them.
pub fn join(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(separator)
}

/// Returns `items` as a sentence lists them, such as `a, b and c`.
pub fn in_words(items: impl IntoIterator<Item = impl Display>) -> String {
    let mut items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() {
        last
    } else {
        format!("{} and {last}", items.join(", "))
    }
}
