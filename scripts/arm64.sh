#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Compiles the driver and the Rust abstractions for arm64, without the rest of a kernel.
# shellcheck source=scripts/kbuild.sh
. "$(dirname "$0")/kbuild.sh"

export ARCH=arm64 OBJ=arm64
obj=$tree/$OBJ
wanted=$(fragments required)$'\nCONFIG_MODULES=y'

prepare_source
mkdir -p "$obj"
step config "$wanted $(sed -n '/Kconfig/p' <<<"$sums")" configure
compile $driver/vidpn.o
say ARM64 "$obj/$driver/vidpn.o"
