#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds the module in DKMS's directory. If it cannot, it says why and has DKMS skip this kernel.
# Usage: build.sh HEADERS TERMINAL
set -uo pipefail

terminal=$2
skipped=77
trap 'rm -rf work output' EXIT

# tell LINES: a service's output is a socket, which cannot be opened by its name.
tell() { printf '\n%s\n' "$1" 2>/dev/null >>"$terminal" || logger -t dkms -- "$1"; }

# Nothing is taken from the caller, so a build during an unattended upgrade finds what one by hand
# does. Nor can the variables of DKMS be mistaken for the build's settings.
env -i HOME=~root HEADERS="$1" dkms/tools.sh external/build.sh . work 2>&1 | tee output
status=$?
said=$(grep -a '^vidpn: ' output)
if ((status != 0)); then
	rm -f vidpn.ko
	tell "$(tail -n1 <<<"${said:-vidpn: the build for $1 stopped: see make.log in $PWD}")"
	exit $skipped
fi
[[ ! $said ]] || tell "$said"
