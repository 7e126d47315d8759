#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Applies the series of `make patches` one patch at a time. After each, Clippy must pass with no
# warning and must have read every source file that the patch adds. Last, the driver is checked
# with virtual adapters alone.
set -e
export TREE=series OBJ=obj
# shellcheck source=scripts/kbuild.sh
. "$(dirname "$0")/../scripts/kbuild.sh"

export GIT_{AUTHOR,COMMITTER}_NAME='A Test' GIT_{AUTHOR,COMMITTER}_EMAIL=test@example.org
source=$("$scripts/source.sh")
obj=$tree/obj
lock "$tree.lock" "another test of the series"
rm -rf "$tree"
trap 'rm -rf "$tree"' EXIT
mkdir -p "$obj"
once "$tree/linux" link_source
"$scripts/series.sh" "$tree/patches"
install -m755 "$scripts/clippy-only.sh" "$obj"

# With no driver yet, only COMPILE_TEST lets the KMS abstractions be chosen.
options=$(fragments guest vidpn && printf 'CONFIG_%s\n' COMPILE_TEST=y RUST_DRM_KMS=m WERROR=y)
make_tiny_config

# check OPTIONS: runs Clippy over all the Rust that there is so far.
check() {
	local target=prepare
	printf '%s\n' "$(<"$obj/tiny.config")" "$1" >"$obj/.config"
	kbuild -s olddefconfig 2>&1 | sed '/warning: override/d'
	[[ ! -d $tree/linux/$driver ]] || target=$driver/
	kbuild -s CLIPPY=1 CLIPPY_DRIVER=./clippy-only.sh $target
}

for patch in "$tree"/patches/*.patch; do
	say PATCH "${patch##*/}"
	apply_or_die "$tree/linux" "$patch"
	check "$options"
	while read -r file; do
		# The manual's example is a program, which a guest test builds.
		[[ $file != Documentation/* ]] || continue
		grep -rqF --include='.*.cmd' "/$file" "$obj"/{rust,drivers} ||
			die "${patch##*/} adds $file, which is not compiled"
	done < <(sed -nE '\|^--- /dev/null|{n;s/^\+\+\+ b.(.*\.(rs|c|h))$/\1/p}' "$patch")
done

say CHECK "virtual adapters, with no PCI and no virtio"
check "$(grep -v 'PCI\|VIRTIO' <<<"$options")"
grep -qx CONFIG_DRM_VIDPN_VIRTUAL=y "$obj/.config" || die "virtual adapters need one of the two"
! grep -E '^CONFIG_(PCI|VIRTIO)=' "$obj/.config" || die "the configuration still has that"
echo "Each patch compiles what it adds, and virtual adapters need no bus."
