#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The demonstration, on Debian's own kernel in QEMU, with all of its set-up.
# shellcheck source=scripts/setup.sh
. "$(dirname "$0")/setup.sh"

exec make run KERNEL=stock
