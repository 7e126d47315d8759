#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs the toolchain's Cargo, with its target directory in the cache.
# Usage: cargo.sh ARGUMENT...
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

if [[ ! ${KDIR:-} && -d $default_tree/target ]]; then
	once "$tree/target" copy_tree "$default_tree/target"
fi
mkdir -p "$tree/target"

# Cargo goes by time stamps, and would take another checkout's older files for built.
owner=$tree/target/.checkout
if [[ ! -f $owner || $(<"$owner") != "$repo" ]]; then
	rm -rf "$tree"/target/{,*/}*/.fingerprint/vidpn*
	echo "$repo" >"$owner"
fi
exec "$scripts/enter.sh" cargo "$@"
