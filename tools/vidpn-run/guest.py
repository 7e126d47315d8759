# SPDX-License-Identifier: GPL-2.0
"""A guest that virtme-ng boots, and the streams that lead to it.

guest.sh reports through the kernel's log, in lines that have a random mark.
It also ends each stream of output with that mark: QEMU would drop what a slow
reader has not yet taken, if the guest were to switch itself off.
"""

import contextlib
import os
import queue
import re
import secrets
import select
import shlex
import subprocess
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from host import Group, Scratch, tool

# Notes on a processor's flaws have "WARNING:" too, but not as the first word.
FAULT = re.compile(
    r"^(\[[^]]*\] ?)*(WARNING:|BUG:|Oops|kernel BUG|Kernel panic|Call Trace:"
    r"|UBSAN:|watchdog: BUG:|rust_kernel: panicked)|\*ERROR\*"
)
MOST_LINES = 100

KERNEL_OPTIONS = [
    # This shows the kernel's first line, which is a notice.
    "loglevel=6",
    "printk.devkmsg=on",
    "mitigations=off",
    # On a busy host, the checks of one timer against another fail.
    "no_timer_check",
    "tsc=reliable",
    # udev would spend seconds on drivers for QEMU's other devices. guest.sh
    # puts the modules in place afterwards.
    "virtme_link_mods=/nonexistent",
]


@dataclass
class Machine:
    # The interpreter that has virtme-ng.
    python: str
    image: Path
    # The root that boots, and whose udev and seatd run.
    system: str
    # The one directory that the guest can change.
    directory: Path
    memory: str

    def arguments(self, script: str, kvm: bool) -> list[str]:
        """Returns virtme-run's command line, which ends in QEMU's options."""
        tool("qemu-system-x86_64", "qemu-system-x86")
        # Several emulated processors spend their gain on waiting for others.
        processors = min(len(os.sched_getaffinity(0)), 8) if kvm else 1
        share = "local,security_model=none,multidevs=remap,mount_tag="
        directory = str(self.directory).replace(",", ",,")
        return [
            self.python, "-BEs", str(Path(__file__).with_name("launch.py")),
            f"--kimg={self.image}", "--mods=use", f"--root={self.system}",
            "--force-initramfs",
            # virtiofsd would let the guest write to all of the host's files.
            "--force-9p",
            f"--memory={self.memory}", f"--cpus={processors}",
            *([] if kvm else ["--disable-kvm"]),
            *(f"--kopt={option}" for option in KERNEL_OPTIONS),
            f"--script-sh={script}",
            "--qemu-opts",
            # The caller's programs may use any instruction.
            *([] if kvm else ["-cpu", "max,la57=off"]),
            "-virtfs", f"{share}vidpn.host,path=/,readonly=on",
            "-virtfs", f"{share}vidpn.work,path={directory}",
        ]


def write_all(descriptor: int, data: bytes) -> None:
    while data:
        select.select([], [descriptor], [])
        with contextlib.suppress(BlockingIOError):
            data = data[os.write(descriptor, data):]


def start(work: Callable[..., None], *arguments: int) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


class Guest:
    def __init__(self, machine: Machine, scratch: Scratch, kvm: bool) -> None:
        # The kernel's log from its first fault on.
        self.warning: list[str] = []
        self.said: deque[str] = deque(maxlen=MOST_LINES)
        self.mark = secrets.token_hex(8)
        # "awake" at the console's first sign, what guest.sh reports, a failure
        # of the output, or None at the end.
        self.events: queue.Queue[str | OSError | None] = queue.Queue()

        staged = shlex.quote(f"/run/host{scratch.path}")
        # One pipe keeps the order of the two streams, where they are mixed.
        streams = 1 if os.path.sameopenfile(1, 2) else 2
        arguments = machine.arguments(
            "mkdir /run/host && mount -t 9p -o ro,trans=virtio,access=any,"
            "cache=loose,msize=512000 vidpn.host /run/host && "
            f"exec bash {staged}/guest.sh {self.mark} {streams}", kvm)

        # virtme-ng opens its streams anew, which would empty a log file of
        # the caller's, and fail for a socket. So it gets pipes alone.
        ours, theirs = {}, []
        for name in ("console", "stdout", "stderr"):
            ours[name], end = os.pipe()
            theirs.append(end)
            arguments += ["-set", f"chardev.{name}.path=/proc/self/fd/{end}"]
        their_input, self.input = os.pipe()
        messages, their_messages = os.pipe()
        self.group = Group()
        self.virtme = subprocess.Popen(
            arguments, stdin=their_input, stdout=their_messages,
            stderr=their_messages, pass_fds=theirs, cwd=scratch.path,
            env=os.environ | {"TMPDIR": str(scratch.path)},
            process_group=self.group.id)
        for end in (*theirs, their_input, their_messages):
            os.close(end)
        self.readers = [start(self.read_console, ours["console"]),
                        start(self.read_messages, messages)]
        self.relays = [start(self.relay, ours["stdout"], 1),
                       start(self.relay, ours["stderr"], 2)]

    def read_console(self, descriptor: int) -> None:
        with open(descriptor, errors="replace") as console:
            select.select([console], [], [])
            self.events.put("awake")
            for line in map(str.rstrip, console):
                _, marked, report = line.partition(f"{self.mark} is ")
                if marked:
                    self.events.put(report)
                    continue
                self.said.append(line)
                if self.warning or FAULT.search(line):
                    self.warning.append(line)
                    del self.warning[MOST_LINES:]
        self.events.put(None)

    def read_messages(self, descriptor: int) -> None:
        with open(descriptor, errors="replace") as messages:
            for line in map(str.rstrip, messages):
                self.said.append(line)
                # After these, QEMU waits for a debugger.
                if line.startswith(("KVM internal error", "KVM: ")):
                    self.events.put(None)

    def relay(self, source: int, sink: int) -> None:
        """Copies the guest's output, up to the mark."""
        mark = b"\xff" + self.mark.encode()
        held = found = b""
        try:
            while not found and (chunk := os.read(source, 1 << 16)):
                data, found, _ = (held + chunk).partition(mark)
                tail = data[data.rfind(b"\xff"):]
                held = tail if mark.startswith(tail) else b""
                write_all(sink, data.removesuffix(held))
            write_all(sink, held)
        except OSError as error:
            self.events.put(error)

    def feed(self) -> None:
        """Tells guest.sh to start, and then passes on the standard input."""
        with contextlib.suppress(OSError):
            write_all(self.input, b"\n")
            while select.select([0], [], []) and (data := os.read(0, 1 << 16)):
                write_all(self.input, data)
        os.close(self.input)

    def next_event(self, seconds: float | None = None) -> str | None:
        try:
            event = self.events.get(timeout=seconds)
        except queue.Empty:
            return None
        if isinstance(event, OSError):
            raise event
        return event

    def await_boot(self, first_line_seconds: float, seconds: float) -> bool:
        """Stops a guest that does not come up. Nothing has then run in it."""
        is_up = False
        try:
            is_up = (self.next_event(first_line_seconds) == "awake"
                     and self.next_event(seconds) == "up")
        finally:
            if not is_up:
                self.stop()
        return is_up

    def run(self) -> int | None:
        """Returns the command's status, or None if the guest ends first."""
        start(self.feed)
        status = self.next_event()
        if status is None:
            self.stop()
        for relay in self.relays:
            relay.join()
        # The output may have failed since.
        self.next_event(0)
        return None if status is None else int(status)

    def stop(self) -> None:
        self.group.sweep()
        self.virtme.wait()
        # Their pipes end when QEMU has gone.
        for reader in self.readers:
            reader.join()

    def last_words(self) -> str:
        return "\n".join(self.said)
