#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Writes the files of the manual's example for vidpn-run, so that what is shipped and tested is what
# users read.
# Usage: example.sh DIRECTORY
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

mkdir -p "$1"
for name in laptop.toml dock-test; do
	sed -n "/^   :caption: $name$/,/^[^ ]/s/^   //p" "$repo/Documentation/gpu/vidpn/compositors.rst" |
		tail -n+2 >"$1/$name"
	[[ -s $1/$name ]] || die "compositors.rst has no $name"
done
chmod +x "$1/dock-test"
