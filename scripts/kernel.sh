#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds the kernel and its modules into build/out, runs Clippy over their Rust, or compiles the
# examples in the comments of rust/.
# Usage: kernel.sh build|check|examples
# shellcheck source=scripts/kbuild.sh
. "$(dirname "$0")/kbuild.sh"

[[ ${KERNEL:-} != stock || $1 = check ]] || exec "$scripts/stock.sh"
[[ $1 != check ]] || unset KERNEL SERIES
[[ ${SERIES:-$series} = "$series" ]] || die "this kernel is Linux $series: add KERNEL=stock for $SERIES"
# The last line for an option counts.
wanted=$(fragments guest vidpn ${KERNEL:+"$KERNEL"} | tac | awk -F= '!seen[$1]++' | tac)

# DRM, configfs and virtio may be modules, and the Rust crate is built in. KERNEL=modular proves that
# it calls none of them. This finds a missing #[inline] with no build of that kernel.
check_modular() {
	local called
	# shellcheck disable=SC2016
	called=$("$scripts/enter.sh" sh -c 'nm --undefined-only --just-symbols "$VIDPN_OBJ/rust/kernel.o"' |
		grep -E '^_*(drm|config_(item|group)|configfs|(un)?register_virtio|virtio|virtqueue)' | xargs || true)
	[[ ! $called ]] || die "rust/kernel calls $called from a function that is not generic or inline"
}

build_all() {
	(compile bzImage modules)
	[[ ${KDIR:-} ]] || check_modular
	rm -rf "$obj/out"
	mkdir -p "$obj/out/modules"
	cp "$obj/arch/x86/boot/bzImage" "$obj/out"
	cp "$obj/.config" "$obj/out/config"
	(cd "$obj" && sed 's/\.o$/.ko/' modules.order | xargs cp -t out/modules)
	digest <<<"$source $sums" >"$obj/.stamp-driver"
}

build_driver() {
	[[ ${CONFIG_DRM_VIDPN:-m} = m ]] || { build_all; return; }
	(compile $driver/vidpn.ko)
	cp "$obj/$driver/vidpn.ko" "$obj/out/modules"
}

# Shows Clippy's findings, and fails on any in a file that the overlay adds or patches.
check() {
	local log=$obj/clippy.log
	install -m755 "$scripts/clippy-only.sh" "$obj"
	# Clippy reports only on what it compiles, so a run with findings must not count as done.
	[[ -f $log ]] && rm -f "$obj"/{rust/kernel.o,$driver/*.o}
	kbuild CLIPPY=1 CLIPPY_DRIVER=./clippy-only.sh $driver/ 2>&1 | tee "$log"
	if grep -e '-->' "$log" | grep -qFf <(cut -d/ -f2- <<<"$sums"); then
		die "Clippy has warnings in vidpn's files"
	fi
	rm "$log"
}

prepare_source

export OBJ=${KERNEL:-obj}
[[ $OBJ != modular || ${KDIR:-} || ! -d $tree/obj ]] || once "$tree/modular" copy_tree "$tree/obj"
if [[ $1 = check ]]; then
	OBJ=check
	[[ ${KDIR:-} || ! -d $tree/obj ]] || once "$tree/check" copy_tree "$tree/obj"
fi
obj=$tree/$OBJ
mkdir -p "$obj"
step config "$wanted $(sed -n '/Kconfig/p' <<<"$sums")" configure

if [[ $1 = check ]]; then
	step check "$wanted $sums" check
	exit
fi
step kernel "$wanted ${CLIPPY:-} $(sed "\| \./$driver/.*\.rs$|d" <<<"$sums")" build_all
step driver "$sums" build_driver
[[ $1 != examples ]] || (compile CONFIG_RUST_KERNEL_DOCTESTS=y rust/doctests_kernel_generated.o)

rm -rf "${repo:?}/$out/modules"
mkdir -p "$repo/$out"
cp -r --remove-destination "$obj/out/." "$repo/$out"
