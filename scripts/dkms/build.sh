#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds the module in DKMS's directory. If it cannot, it says why and has DKMS skip this kernel.
# Usage: build.sh HEADERS TERMINAL
set -uo pipefail

skipped=77
trap 'rm -rf work work.lock' EXIT

# The kernel was built with Debian's compiler, which one from rustup must not hide. Nor may the
# variables of DKMS or of the user be taken for the build's settings.
if ! env -i PATH=/usr/bin:/usr/sbin HEADERS="$1" scripts/external.sh . work 2>&1 | tee output; then
	printf '\n%s\n' "$(tail -n1 output)" >>"$2"
	exit $skipped
fi
