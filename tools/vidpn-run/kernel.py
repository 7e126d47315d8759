# SPDX-License-Identifier: GPL-2.0
"""Finds a kernel and its modules, and lays them out for virtme-ng."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from host import Failure, tool


def has_vidpn(modules: Path) -> bool:
    lists = (modules / "modules.dep", modules / "modules.builtin")
    return any(b"/vidpn.ko" in f.read_bytes() for f in lists if f.exists())


def installed() -> Path:
    """Returns the running kernel's image if it has vidpn, else the newest."""
    def rank(modules: Path) -> tuple[bool, list[int]]:
        numbers = [int(number) for number in re.findall(r"\d+", modules.name)]
        return modules.name == os.uname().release, numbers

    images = [
        image
        for modules in sorted(Path("/lib/modules").glob("*"), key=rank)
        if has_vidpn(modules)
        for image in (modules / "vmlinuz",
                      Path(f"/boot/vmlinuz-{modules.name}"))
        if image.exists()
    ]
    if not images:
        raise Failure(
            "no installed kernel has vidpn: install vidpn-dkms with a kernel "
            "and its headers, such as linux-image-amd64 and "
            "linux-headers-amd64, or pass --kernel")
    readable = [image for image in images if os.access(image, os.R_OK)]
    if not readable:
        raise Failure(f"you may not read {images[-1]}: have root allow that, "
                      "or pass a copy as --kernel")
    return readable[-1]


def release_of(image: Path) -> str:
    """Reads the release from the header of x86's boot protocol."""
    with image.open("rb") as file:
        setup = file.read(0x10400)
    start = 0x200 + int.from_bytes(setup[0x20E:0x210], "little")
    release = re.match(rb"\d[\w.+~-]+", setup[start:])
    if setup[0x202:0x206] != b"HdrS" or not release:
        raise Failure(f"{image} is not a kernel's image, such as a vmlinuz "
                      "or a bzImage")
    return release[0].decode()


def stage(path: Path, to: Path) -> Path:
    """Makes `to` a root with the kernel and its modules; returns the image.

    virtme-ng would otherwise write its indexes beside the caller's kernel.
    """
    image = path / "bzImage" if path.is_dir() else path
    if not image.is_file():
        raise Failure(f"there is no kernel's image at {image}")
    release = release_of(image)
    image = image.resolve()
    modules = to / "lib/modules" / release
    modules.mkdir(parents=True)
    shutil.copyfile(image, to / "vmlinuz")

    loose = list(image.parent.glob("modules/*.ko"))
    above = (parent / "lib/modules" / release for parent in image.parents)
    indexed = next((d for d in above if (d / "modules.dep").exists()), None)
    if loose or not indexed:
        for module in loose:
            shutil.copy(module, modules)
        depmod = subprocess.run([tool("depmod", "kmod"), "-b", to, release],
                                capture_output=True)
        if depmod.returncode != 0:
            raise Failure(os.fsdecode(depmod.stderr).rstrip())
    elif has_vidpn(indexed):
        # A relative link also holds where the guest has the host's files.
        modules.rmdir()
        modules.symlink_to(os.path.relpath(indexed.resolve(), modules.parent))
    else:
        raise Failure(f"Linux {release} has no vidpn in {indexed}: install "
                      f"vidpn-dkms and linux-headers-{release}")
    return to / "vmlinuz"
