# SPDX-License-Identifier: GPL-2.0
"""virtme-run, with a cache for the guest's read-only root.

virtme-ng has no option for that. Without one, the guest fetches each program
and library anew at each use, and an emulated guest takes minutes to boot.
"""

import sys

try:
    from virtme import mkinitramfs
    from virtme.commands import run
except ImportError as error:
    sys.exit(f"{error}: install the package virtme-ng")


class CachedRoot(mkinitramfs.Config):
    def __init__(self) -> None:
        super().__init__()
        self.access = "ro,cache=loose,msize=512000"


mkinitramfs.Config = CachedRoot
sys.exit(run.main())
