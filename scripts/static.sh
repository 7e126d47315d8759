#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds a program of the workspace, statically linked, into build/out.
# Usage: static.sh PACKAGE
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

target=x86_64-unknown-linux-gnu
RUSTFLAGS='-C target-feature=+crt-static -C relocation-model=static -C strip=symbols' \
	"$scripts/cargo.sh" build --release --target $target --package "$1"
replace "$tree/target/$target/release/$1" "$repo/$out/$1"
