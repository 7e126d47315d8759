#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Fetches all that a guest needs from Debian, side by side, since each fetch uses one processor.
# A fetch that fails here is repeated, with its messages, by the step that needs it.
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[[ ! ${KDIR:-} ]] || exit 0
{
	echo source.sh
	printf 'root.sh %s\n' guest tools virtme
	[[ ${KERNEL:-} != stock ]] || echo stock.sh fetch
} | (cd "$scripts" && xargs -P0 -L1 bash 2>&1 >/dev/null) | grep --line-buffered '^  [A-Z]* ' >&2 || true
