#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds OUTPUT/vidpn.ko for a kernel that is installed, from its headers alone. It runs in the
# release's source, which `make dist` lays out, and writes only to OUTPUT and WORK.
# Usage: [HEADERS=directory] [RUSTC=program] [BINDGEN=program] build.sh OUTPUT WORK [SETTING...]
# The settings are passed on to Kbuild.
set -euo pipefail
export LC_ALL=C
# Kbuild must not inherit the flags of a Makefile that calls this.
unset MAKEFLAGS MAKELEVEL MFLAGS

top=$(cd "$(dirname "$0")/.." && pwd -P)
# shellcheck source=external/check.sh
. "$top/external/check.sh"

(($# >= 2)) || die "an argument is missing: run build.sh OUTPUT WORK"
[[ -f $top/rust/kernel/lib.rs ]] || die "$top is not a release's source: run make external"
headers=$(realpath -ms -- "${HEADERS:-/lib/modules/$(uname -r)/build}")
output=$1
work=$(realpath -m -- "$2")
[[ $work != *[[:space:]:%]* ]] || die "Kbuild cannot work in '$work': choose a plainer name"

check_kernel
check_toolchain

mkdir -p "$work"/{crates,host,generated/rust/{bindings,uapi}}
ln -sf -t "$work" "$top"/{drivers,external,external/Kbuild,include,rust}
# The module has no debugging information for its Rust, and so nothing to make BTF from.
make -C "$headers" M="$work" --no-print-directory -j"$(nproc)" "${toolchain[@]}" \
	CONFIG_DEBUG_INFO_BTF_MODULES= {CONFIG_,}PAHOLE_VERSION=0 "${@:3}" modules ||
	die "the build for kernel $release failed, as shown above: $advice"
check_module "$work"/{vidpn.ko,generated/rust/bindings/bindings_generated.rs}
mkdir -p "$output"
cp "$work/vidpn.ko" "$output"
