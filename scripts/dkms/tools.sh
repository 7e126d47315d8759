#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs a command with RUSTC and BINDGEN set to the tools that DKMS builds with. Those are the ones
# that /etc/dkms/vidpn.conf names, or else the first that will do of the system's and of root's.
# Another user's are never looked for, as that user could then have root run any program.
# Usage: tools.sh COMMAND...
shopt -s nullglob

export PATH=/usr/bin:/usr/sbin:/bin:/sbin:/usr/local/bin:$HOME/.cargo/bin
# An upgrade of the kernel must not have rustup download a compiler.
export RUSTUP_AUTO_INSTALL=0
settings=/etc/dkms/vidpn.conf
# shellcheck source=/dev/null
[[ ! -f $settings ]] || . $settings

# at_least VERSION PROGRAM
at_least() {
	local found
	read -r _ found _ < <("$2" --version 2>/dev/null) && printf '%s\n' "$1" "$found" | sort -CV
}

has_core() { [[ -f $("$1" --print sysroot)/lib/rustlib/src/rust/library/core/src/lib.rs ]]; }

find_rustc() {
	local program
	for program in $(type -ap rustc) /usr/lib/rust-*/bin/rustc /opt/rust*/bin/rustc; do
		at_least 1.85 "$program" && has_core "$program" && echo "$program" && return
	done
	return 1
}

find_bindgen() {
	local program
	for program in $(type -ap bindgen) /usr/bin/bindgen-*; do
		at_least 0.71 "$program" && echo "$program" && return
	done
	return 1
}

die() { echo "vidpn: $*" >&2; exit 2; }

: "${RUSTC:=$(find_rustc)}" "${BINDGEN:=$(find_bindgen)}"
if command -v rustup >/dev/null; then
	[[ $RUSTC ]] || die "DKMS builds as root, whose rustup has no Rust 1.85 or later with its source:" \
		"run sudo -H rustup default stable and sudo -H rustup component add rust-src, or set RUSTC=" \
		"in $settings"
	[[ $BINDGEN ]] || die "there is no bindgen 0.71 or later: install one, and if apt does so," \
		"pass it --no-install-recommends to keep rustup"
fi
# Where none will do, the build says what is wrong with the usual one.
RUSTC=${RUSTC:-rustc} BINDGEN=${BINDGEN:-bindgen} exec "$@"
