// SPDX-License-Identifier: GPL-2.0

//! Runs a command that shares this process's fate: it gets its signals, and ends when that does.

use crate::output::print_error;
use anyhow::{Context, Result};
use nix::sys::{
    signal::{self, SigHandler, SigSet, SigmaskHow, Signal},
    signalfd::{SfdFlags, SignalFd},
};
use rustix::process::{self, Pid};
use std::{
    io::{self, ErrorKind},
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{Child, Command, ExitCode, ExitStatus},
};

/// The signals that are passed on.
const FORWARDED: [Signal; 6] = [
    Signal::SIGHUP,
    Signal::SIGINT,
    Signal::SIGQUIT,
    Signal::SIGTERM,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
];

// The statuses that a shell gives.
const NOT_RUNNABLE: u8 = 126;
const NOT_FOUND: u8 = 127;
const SIGNALLED: i32 = 128;

/// Starts `command` with `mask` as its blocked signals. It gets `SIGTERM` if this process dies.
#[allow(unsafe_code)]
fn spawn(command: &mut Command, mask: SigSet) -> io::Result<Child> {
    // A caller that ignores this signal would have the status thrown away.
    // SAFETY: The default action runs no code of this process.
    unsafe { signal::signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;

    let parent = process::getpid();
    let prepare = move || {
        process::set_parent_process_death_signal(Some(process::Signal::TERM))?;
        if process::getppid() != Some(parent) {
            return Err(ErrorKind::Interrupted.into());
        }
        Ok(mask.thread_set_mask()?)
    };
    // SAFETY: `prepare` makes only system calls, and neither allocates nor takes a lock.
    unsafe { command.pre_exec(prepare) }.spawn()
}

fn exit_code(status: ExitStatus) -> ExitCode {
    let code = status.code().or(status.signal().map(|n| SIGNALLED + n));
    code.and_then(|code| u8::try_from(code).ok())
        .map_or(ExitCode::FAILURE, ExitCode::from)
}

/// Runs `command` to its end, and returns the status to exit with. The signals stay blocked.
pub fn run(command: &mut Command) -> Result<ExitCode> {
    let awaited = SigSet::from_iter(FORWARDED) | Signal::SIGCHLD;
    let former_mask = awaited.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    let signals = SignalFd::with_flags(&awaited, SfdFlags::SFD_CLOEXEC)?;
    let mut child = match spawn(command, former_mask) {
        Ok(child) => child,
        Err(error) => {
            let program = command.get_program().to_string_lossy();
            print_error(format_args!("cannot run {program}: {error}"));
            return Ok(ExitCode::from(match error.kind() {
                ErrorKind::NotFound => NOT_FOUND,
                _ => NOT_RUNNABLE,
            }));
        }
    };
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(exit_code(status));
        }
        let received = signals.read_signal()?.context("no signal came")?;
        let signal = process::Signal::from_named_raw(received.ssi_signo.try_into()?);
        // A terminal sends the signal of a key to the command too, and twice would mean more.
        let is_key = received.ssi_code == nix::libc::SI_KERNEL;
        let is_due = |&signal: &process::Signal| match signal {
            process::Signal::CHILD => false,
            process::Signal::INT | process::Signal::QUIT => !is_key,
            _ => true,
        };
        if let Some(signal) = signal.filter(is_due) {
            // A command that has become another user's takes no signal, and is waited for.
            let _ = process::kill_process(Pid::from_child(&child), signal);
        }
    }
}
