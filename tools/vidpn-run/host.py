# SPDX-License-Identifier: GPL-2.0
"""The programs that a run needs on the host, and what it keeps there."""

import shutil
import subprocess
import tempfile
from pathlib import Path


class Failure(Exception):
    """An error whose text is for the user."""


def tool(name: str, package: str) -> str:
    path = shutil.which(name)
    if not path:
        raise Failure(f"{name} is missing: install the package {package}")
    return path


class Sweeper:
    """A shell that runs a command when this program ends, even by SIGKILL.

    It leads a process group, which signals for the caller's do not reach.
    """

    def __init__(self, command: str, argument: str = "sh") -> None:
        self.shell = subprocess.Popen(
            ["/bin/sh", "-c", f"read -r _; {command}", argument],
            stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL, process_group=0)

    def sweep(self) -> None:
        if self.shell.stdin:
            self.shell.stdin.close()
        self.shell.wait()


class Group(Sweeper):
    """A process group that does not outlive this program."""

    def __init__(self) -> None:
        super().__init__("kill -KILL 0")
        self.id = self.shell.pid


class Scratch(Sweeper):
    """A private directory that does not outlive this program."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="vidpn-run.")).resolve()
        super().__init__('rm -rf "$0"', str(self.path))

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *_: object) -> None:
        self.sweep()
