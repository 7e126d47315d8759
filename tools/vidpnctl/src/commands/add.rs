// SPDX-License-Identifier: GPL-2.0

//! `add`: plugs a virtual monitor into a free connector, and sees that the desktop lights it.
//!
//! The connector is tied to this process from the start. So nobody else takes it while no lock is
//! held, and an `add` that fails or is killed leaves no monitor.

use super::{answer, options::Global};
use crate::{
    backend::{
        adapter::Adapter,
        child,
        configfs::Directory,
        desktop::Desktop,
        hotplug, identity,
        signals::BlockedSignals,
        slot::Slot,
        tie::{self, Tie},
        transaction::ChangeLock,
        watch::Watch,
    },
    input::monitor::{self, MonitorOptions, Values},
    output::{cause, done::Done, print_error, warn},
};
use anyhow::{ensure, Context, Result};
use clap::Args;
use std::{
    ffi::OsString,
    process::{Command, ExitCode},
    time::Duration,
};
use vidpn_model::{description::TargetKey, monitor::Blanking};

/// How many seconds a desktop gets for each step, without and with `--wait`. mutter 48 looks at a
/// card only 3 seconds after its event.
const USUAL_TIMEOUT: u32 = 10;
const WAIT_TIMEOUT: u32 = 30;

/// Add a virtual monitor and print its connector (root or an allowed group)
#[derive(Args)]
#[command(after_help = "\
If a desktop is running, add waits until it has read the card, plugs the monitor in, and returns \
once the desktop has lit it, or else warns. If the first wait runs out, the second gets a fifth \
of the time. --timeout 0 with no --wait skips both.

A name is one monitor, in any letter case, so adding it again replaces that monitor. One with no \
name is named after its modes.

With a command, add prints nothing, and exits as a shell would: with the command's status, 128 \
more than its fatal signal, 127 if it is not found or 126 if it cannot be run. It passes on \
SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1 and SIGUSR2. If add is killed, the monitor goes and the \
command gets SIGTERM.

Examples:
  vidpnctl add 1920x1080
  vidpnctl add 2556x1179@120 --hdr --vrr 48-120 --name phone
  vidpnctl add --edid tv.bin --wait
  vidpnctl add 1280x800 --wait -- sh -c 'vidpnctl capture $VIDPN_CONNECTOR shot.png'")]
pub struct Options {
    /// Its modes, such as 2556x1179@120 or 4K; the first is preferred
    #[arg(required_unless_present = "edid")]
    mode: Vec<String>,

    #[command(flatten)]
    monitor: MonitorOptions,

    /// Unless a desktop lights the monitor, take it away again and exit with 1
    #[arg(long)]
    wait: bool,

    /// How long a desktop gets to read the card, and then to light the monitor [default: 10, or 30 with --wait]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u32>,

    /// The monitor lasts as long as this command, which gets VIDPN_CONNECTOR and gives the exit status
    #[arg(last = true)]
    command: Vec<OsString>,
}

impl Options {
    fn timeout(&self) -> Duration {
        let default = if self.wait {
            WAIT_TIMEOUT
        } else {
            USUAL_TIMEOUT
        };
        Duration::from_secs(self.timeout.unwrap_or(default).into())
    }

    /// Returns all the keys of the monitor, so that it has nothing of the last one on `target`.
    /// `values` are those that the options give where modes have their usual timings.
    fn values_on(&self, target: &Directory, mut values: Values) -> Result<Values> {
        let plain = hotplug::plain_blanking(target);
        if plain != Blanking::Usual && !self.mode.is_empty() {
            values = self.monitor.values(&self.mode, plain)?;
        }
        if self.monitor.name.is_none() {
            values.extend(identity::from_modes(target, &values, plain)?);
        }
        Ok([monitor::defaults(), values].concat())
    }

    /// Opens the card, if there is a reason to follow what a desktop does with it.
    fn watch(&self, slot: &Slot, has_desktop: bool) -> Result<Option<Watch>> {
        let open = || Watch::new(Adapter::open(slot.target.adapter())?, &slot.connector);
        if self.wait {
            return open().map(Some);
        }
        if !has_desktop || self.timeout().is_zero() {
            return Ok(None);
        }
        let complain = |error: &_| {
            warn(format_args!(
                "cannot tell if the desktop lights it: {error}"
            ))
        };
        Ok(open().inspect_err(complain).ok())
    }
}

pub fn run(global: &Global, options: &Options) -> Result<ExitCode> {
    // A mistake in the options must not leave a new adapter behind.
    let values = options.monitor.values(&options.mode, Blanking::Usual)?;
    let has_desktop = !Desktop::all().is_empty();

    let lock = ChangeLock::acquire()?;
    let slot = Slot::choose(&lock, global.device(), options.monitor.name.as_deref())?;
    let mut watch = options.watch(&slot, has_desktop)?;
    let values = options.values_on(&slot.target, values)?;
    let tie = prepare(&lock, &slot.target, values, !options.command.is_empty())?;
    let Slot {
        target,
        connector,
        lock: adapter_lock,
    } = slot;

    // A desktop must find the connector empty first. mutter reads a new card once, and then acts
    // only on what differs from that. Others keep a connector's old monitor if they miss its unplug.
    let mut locks = (adapter_lock, lock);
    let mut timeout = options.timeout();
    if let Some(watch) = watch.as_mut().filter(|_| has_desktop) {
        drop(locks);
        if !watch.until(timeout, |watch| Ok(watch.is_read()))? {
            // A desktop that has ignored the card for so long is unlikely to light it.
            timeout /= 5;
        }
        let lock = ChangeLock::acquire()?;
        let adapter = Directory::find_adapter(target.adapter())?;
        locks = (lock.lock_adapter(&adapter)?, lock);
    }
    ensure!(tie::is_tied(&target), "{connector} has been removed");
    if let Some(watch) = &mut watch {
        watch.update()?;
    }
    target.set(TargetKey::Connected.name(), "1")?;
    drop(locks);

    if let Some(cause) = watch.map_or(Ok(None), |watch| await_light(watch, timeout))? {
        if options.wait {
            print_error(cause);
            return Ok(answer(false));
        }
        warn(cause);
    }
    if let Some((program, arguments)) = options.command.split_first() {
        let mut command = Command::new(program);
        return child::run(command.args(arguments).env("VIDPN_CONNECTOR", connector));
    }
    // The monitor stays only if the user has been told its connector.
    let _signals = BlockedSignals::new()?;
    global.print(Done::new(&target, connector.clone(), Some(connector)))?;
    tie.map_or(Ok(()), Tie::keep_monitor)?;
    Ok(answer(true))
}

/// Leaves `target` with no monitor, tied, and with `values` as its next monitor.
///
/// If the old monitor lasts as long as a command, so does the new one, unless it `has_command` of
/// its own. There is no new tie then.
fn prepare(
    lock: &ChangeLock,
    target: &Directory,
    values: Values,
    has_command: bool,
) -> Result<Option<Tie>> {
    let _signals = BlockedSignals::new()?;
    // The values come first, so that the old monitor stays if the driver refuses one.
    hotplug::describe(lock, target, values)?.commit();
    if tie::is_tied(target) && !has_command {
        target.set(TargetKey::Connected.name(), "0")?;
        return Ok(None);
    }
    if identity::is_taken(target) {
        tie::vacate(target)?;
    }
    Tie::new(target).map(Some)
}

/// Waits until a client has lit the new monitor, or else returns the likely cause. `watch` has last
/// looked just before the plug.
fn await_light(mut watch: Watch, timeout: Duration) -> Result<Option<String>> {
    // mutter keeps a head lit for 3 seconds after an unplug, and for good if the same monitor is back.
    let mut old_signal = watch.client_signal();
    let is_lit = watch.until(timeout, |watch| {
        let target = watch.target().filter(|target| target.is_connected());
        let target = target.with_context(|| format!("{} has been removed", watch.name()))?;
        let signal = watch.client_signal();
        old_signal = old_signal.filter(|&old| signal == Some(old));
        let is_for_it = old_signal.is_none_or(|old| watch.is_read() && target.modes.contains(&old));
        Ok(is_for_it && watch.shown_signal().is_some())
    })?;
    (!is_lit)
        .then(|| cause::of_dark_monitor(&watch))
        .transpose()
}
