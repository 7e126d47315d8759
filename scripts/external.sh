#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds OUTPUT/vidpn.ko from the checkout, for a kernel that is installed, with the tools on PATH.
# Usage: [HEADERS=directory] [KDIR=source] external.sh OUTPUT
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

: "${HEADERS:=/lib/modules/$(uname -r)/build}"
HEADERS=$(realpath -ms -- "${HEADERS/#\~\//$HOME/}")
packaged=/usr/src/linux-source-$series.tar.xz
[[ ${KDIR:-} || ! -f $packaged ]] || KDIR=$packaged
export HEADERS KDIR

dist=$("$scripts/dist.sh")
work=$cache/external/$(realpath -m "$HEADERS" "$dist" | digest)
lock "$work.lock" "another build in $work"
"$dist/external/build.sh" "$1" "$work"
say MODULE "$1/vidpn.ko"
