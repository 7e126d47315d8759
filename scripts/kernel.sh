#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds the kernel and its modules into build/out, or runs Clippy over their Rust.
# Usage: kernel.sh build|check
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

driver=drivers/gpu/drm/vidpn
wanted=$(sed "s/^CONFIG_DRM_VIDPN=m/CONFIG_DRM_VIDPN=${CONFIG_DRM_VIDPN:-m}/" \
	"$scripts"/config/{guest,vidpn}.config)
[[ ${KERNEL:-} != debug ]] || wanted+=$'\n'$(<"$scripts/config/debug.config")

kbuild() {
	# shellcheck disable=SC2016
	"$scripts/enter.sh" sh -c 'exec make -C "$VIDPN_LINUX" O="$VIDPN_OBJ" "$@"' make \
		--no-print-directory -j"$(nproc)" LLVM="${LLVM:-1}" \
		KBUILD_BUILD_USER=vidpn KBUILD_BUILD_HOST=vidpn "$@"
}

# step NAME INPUTS COMMAND...: runs the command unless it last succeeded on the same inputs.
step() {
	local stamp=$obj/.stamp-$1 inputs
	inputs=$(digest <<<"$source $2")
	[[ -f $stamp && $(<"$stamp") = "$inputs" ]] && return
	rm -f "$stamp"
	"${@:3}"
	echo "$inputs" >"$stamp"
}

link_source() {
	cp -al "$source/." "$1"
	echo "$source" >"$1/.source"
}

# Starts a new tree from the default one, which saves the first build.
seed() {
	[[ ! ${KDIR:-} && $tree != "$default_tree" && ! -d $tree/obj ]] || return 0
	[[ -d $default_tree/obj/out ]] || return 0
	lock "$default_tree/kernel.lock" "the default tree, to copy it"
	say SEED "$tree"
	rm -rf "$tree/linux" "$tree/check"
	once "$tree/linux" cp -alT "$default_tree/linux"
	cp --remove-destination "$default_tree/linux/.overlay" "$tree/linux"
	once "$tree/obj" copy_tree "$default_tree/obj"
	[[ ! -d $default_tree/check ]] || once "$tree/check" copy_tree "$default_tree/check"
}

make_tiny_config() {
	kbuild -s rustavailable
	kbuild -s tinyconfig >/dev/null
	cp "$obj/.config" "$obj/tiny.config"
}

configure() {
	local missing
	say CONFIG "$obj"
	step tiny '' make_tiny_config
	cat "$obj/tiny.config" - <<<"$wanted" >"$obj/.config"
	kbuild -s olddefconfig 2>&1 | sed '/warning: override/d'
	missing=$(grep '^CONFIG' <<<"$wanted" | grep -vxFf "$obj/.config" | xargs || true)
	[[ ! $missing ]] || die "the kernel's configuration did not take: $missing"
}

compile() {
	lock "$cache/compile.lock" "another kernel build"
	say KBUILD "$*"
	kbuild ${CLIPPY:+CLIPPY=$CLIPPY} "$@"
}

build_all() {
	(compile bzImage modules)
	rm -rf "$obj/out"
	mkdir -p "$obj/out/modules"
	cp "$obj/arch/x86/boot/bzImage" "$obj/out"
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

source=$("$scripts/source.sh")
lock "$tree/kernel.lock" "another build in $tree"
(seed)
[[ -f $tree/linux/.source && $(<"$tree/linux/.source") = "$source" ]] || rm -rf "$tree/linux"
once "$tree/linux" link_source
sums=$("$scripts/overlay.sh" "$source" "$tree/linux" | grep -v ' \./Documentation/')

export OBJ=obj
[[ ${KERNEL:-} != debug ]] || OBJ=debug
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

rm -rf "${repo:?}/$out/modules"
mkdir -p "$repo/$out"
cp -r --remove-destination "$obj/out/." "$repo/$out"
