#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds vidpn.ko for a kernel that is installed, from its headers and the source of its series.
#
# Every C layout comes from the headers. Only rust/ is taken from the source, and the module
# carries its own copy of what it uses from there. It shares only the core crate with the kernel.
# Usage: [HEADERS=directory] [KDIR=source] external.sh OUTPUT [WORK]
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/external/check.sh
. "$scripts/external/check.sh"

output=$(absolute "$1")
headers=${HEADERS:-/lib/modules/$(uname -r)/build}
headers=$(realpath -ms -- "${headers/#\~\//$HOME/}")

# unpack DIR: the sources under rust/, and none of the objects that a built tree has beside them.
unpack() {
	local names=(Makefile drivers/base/base.h scripts/generate_rust_target.rs)
	if [[ -d $source ]]; then
		(cd "$source" && printf '%s\n' "${names[@]}" && find rust -type f ! -name '*generated*' \
			-regex '.*\(\.rs\|\.[ch]\|\.md\|/Makefile\|_parameters\)' -print -o -name '*.S' -print) |
			copy_files "$source" "$1"
	else
		say UNPACK "$source"
		names+=(rust)
		tar -x -f "$source" -C "$1" --strip-components=1 --no-same-owner --wildcards \
			--no-wildcards-match-slash "${names[@]/#/*/}" 2>/dev/null ||
			die "$source is not a whole kernel source: install it again, or pass KDIR="
	fi
	check_source "$1"
}

# lay_out DIR: makes DIR look like the headers' object tree, with the source's rust/ in it.
lay_out() {
	local name
	copy_tree "$work/source" "$1"
	rm "$1/Makefile"
	mkdir -p "$1"/{include/generated,drivers/android/binder}
	for name in .config .kernelvariables arch tools include/config; do
		[[ ! -e $headers/$name ]] || ln -s "$headers/$name" "$1/$name"
	done
	find "$headers/include/generated/" -mindepth 1 -maxdepth 1 ! -name rustc_cfg \
		-exec ln -s -t "$1/include/generated" {} +
	# The kernel crate's own unit tests must not come along into the module.
	grep -v KUNIT "$headers/include/generated/rustc_cfg" >"$1/include/generated/rustc_cfg"
	find "$headers/scripts/" -mindepth 1 -maxdepth 1 ! -name target.json \
		! -name 'generate_rust_target*' -exec ln -s -t "$1/scripts" {} +
	# The bindings include these, and only Binder needs what is in them.
	touch "$1"/drivers/android/binder/rust_binder{,_events}.h
	if has X86; then
		"$RUSTC" --edition=2021 -o "$1/scripts/generate_rust_target"{,.rs}
		"$1/scripts/generate_rust_target" <"$headers/include/config/auto.conf" >"$1/scripts/target.json"
	fi
}

# kbuild ARGUMENT...: the headers' own Kbuild, with a driver for each kind of device that they allow.
kbuild() {
	local crate carried=(kernel bindings uapi pin_init zerocopy) cfg=(RUST_DRM_KMS DRM_VIDPN) options=()
	# The first finds drivers/base/base.h, and the second the drm.h that vidpn_drm.h includes.
	local includes=("-I$work/linux/include/uapi" "-iquote$srctree/include/uapi/drm")
	! has PCI || cfg+=(DRM_VIDPN_BOCHS)
	! has VIRTIO || cfg+=(DRM_VIDPN_VIRTIO)
	! has CONFIGFS_FS || cfg+=(DRM_VIDPN_VIRTUAL)
	for crate in "${carried[@]}"; do
		options+=("RUSTFLAGS_$crate.o=-Zcross-crate-inline-threshold=always")
	done
	# Debugging information would double the time, and nothing here reads it. The test of libclang's
	# version is for one that is older than Linux allows, and needs a file that the headers lack.
	make -C "$work/linux" -f "$srctree/Makefile" --no-print-directory -j"$(nproc)" \
		KBUILD_OUTPUT="$work/linux" M="$work/linux" "${toolchain[@]}" "${options[@]}" \
		VIDPN_CARRIED="${carried[*]}" KRUSTFLAGS="-Cdebuginfo=0 ${cfg[*]/#/--cfg=CONFIG_}" \
		KCPPFLAGS="-DCONFIG_RUST_DRM_KMS_MODULE ${includes[*]}" \
		CONFIG_DEBUG_INFO_BTF_MODULES= CONFIG_PAHOLE_VERSION=0 PAHOLE_VERSION=0 \
		CONFIG_RUST_INLINE_HELPERS= skip_gendwarfksyms=1 libclang_maj_ver=16 "$@" ||
		die "the build for kernel $release from Linux $(version_in "$work/source") failed, as shown" \
			"above: try the source of that very kernel, with KDIR="
}

symbols() { nm --just-symbols "$@" | sort -u; }

# The kernel's Rust function or helper may have the name of ours and lack its changes, so only
# core's may be imported. Nor may a function of base.h, whose layouts the headers do not give.
prove() {
	local private foreign
	private=$(sed -nE 's/^[a-z].*[ *]([a-z0-9_]+)\(.*/\1/p' "$work/source/drivers/base/base.h")
	foreign=$(symbols --undefined-only "$1" | grep -Ex -e '(_R|rust_|__rust).*' -e "$private" |
		comm -23 - <(symbols --defined-only "$work/linux/rust/core.o") | xargs)
	[[ ! $foreign ]] || die "the module would use the running kernel's $foreign: report this"
}

check_headers
check_toolchain
find_source
srctree=$(realpath "$srctree")
work=$(absolute "${2:-$cache/external/$release}")
[[ $work != *[[:space:]:%]* ]] ||
	die "Kbuild cannot work in '$work', for its name: set VIDPN_CACHE to another directory"
lock "$work.lock" "another build in $work"

inputs=$({
	stat -Lc '%n %s %Y' "$source" "$headers"/{.config,Module.symvers}
	declare -f unpack lay_out
} | digest)
[[ -f $work/inputs && $(<"$work/inputs") = "$inputs" ]] || rm -rf "$work"
mkdir -p "$work"
echo "$inputs" >"$work/inputs"
[[ ! -d $source ]] || rm -rf "$work/source"
once "$work/source" unpack
once "$work/linux" lay_out
"$scripts/overlay.sh" "$work/source" "$work/linux" rust/ >/dev/null
replace "$scripts/external/Kbuild" "$work/linux/Kbuild"

say KBUILD "vidpn.ko for $release"
kbuild VIDPN_CRATES=1 rust/kernel.o
# Kbuild reads the kernel's symbols from the same name that it writes the module's to.
cp --no-preserve=mode "$headers/Module.symvers" "$work/linux"
kbuild modules
prove "$work/linux/vidpn.ko"
replace "$work/linux/vidpn.ko" "$output/vidpn.ko"
say MODULE "${output#"$repo"/}/vidpn.ko"
