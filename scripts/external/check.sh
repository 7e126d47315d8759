# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
# What must hold before the external module is built. Each failure is one line, with its remedy.

has() { grep -qE "^CONFIG_$1=[ym]" "$headers/.config"; }
setting() { sed -nE "s/^CONFIG_$1=\"?([^\"]*)\"?/\1/p" "$headers/.config"; }
version_in() { sed -nE 's/^(VERSION|PATCHLEVEL|SUBLEVEL) = //p' "$1/Makefile" | paste -sd.; }

# Sets $release, and $srctree: the directory of the headers' own Makefile and include files.
check_headers() {
	local included option
	[[ -f $headers/.config && -f $headers/Module.symvers ]] ||
		die "$headers has no kernel headers: install that kernel's headers package, or pass HEADERS="
	release=$(cut -d'"' -f2 "$headers/include/generated/utsrelease.h")
	[[ $release = "$series"[.+-]* ]] ||
		die "kernel $release is not Linux $series: install a $series kernel and its headers"
	has RUST || die "kernel $release has no CONFIG_RUST: use a kernel that is built with Rust"
	! has DRM_VIDPN || die "kernel $release has vidpn already: use that, with modprobe vidpn"
	for option in 64BIT MODULES DRM DRM_KMS_HELPER DRM_GEM_SHMEM_HELPER; do
		has $option || die "kernel $release has no CONFIG_$option: use a kernel that has it"
	done

	included=$(sed -n 's|^include \(/.*\)/Makefile$|\1|p' "$headers/Makefile")
	for srctree in "$headers" "$headers/source" "${headers%/*}/source" "$included"; do
		[[ -f $srctree/Makefile && $(version_in "$srctree") ]] && return
	done
	die "the headers in $headers have no top Makefile: install that kernel's common headers"
}

# The module hands core's formatting types to the running kernel, and Rust fixes their layout only
# for one compiler. Sets $toolchain, the variables that choose the tools for Kbuild.
check_toolchain() {
	local wanted found library
	export RUSTC=${RUSTC:-rustc}
	wanted=$(setting RUSTC_VERSION_TEXT)
	found=$("$RUSTC" --version 2>/dev/null) || found='no rustc'
	[[ $found = "$wanted" ]] || die "kernel $release was built with $wanted, and this is $found:" \
		"install that compiler, or name it with RUSTC="
	library=${RUST_LIB_SRC:-$("$RUSTC" --print sysroot)/lib/rustlib/src/rust/library}
	[[ -f $library/core/src/lib.rs ]] ||
		die "$library has no source of core: install the rust-src of $wanted"
	need "${BINDGEN:-bindgen}" bindgen
	need make make

	toolchain=(RUSTC="$RUSTC" BINDGEN="${BINDGEN:-bindgen}")
	if has CC_IS_CLANG; then
		[[ ${LLVM:-1} != 1 ]] || need clang clang
		if has LD_IS_LLD; then toolchain+=(LLVM="${LLVM:-1}"); else toolchain+=(CC=clang); fi
	else
		need gcc gcc
		unset LLVM
	fi
}

# Sets $source, a directory or an archive.
find_source() {
	for source in "${KDIR:-}" /usr/src/linux-source-"$series"{.tar.xz,} "$srctree"; do
		[[ -f $source || -f $source/rust/kernel/lib.rs ]] && return
		[[ ! ${KDIR:-} ]] || die "KDIR=$KDIR is not a kernel source: name a tree or a tar archive"
	done
	die "there is no source of Linux $series: install linux-source-$series, or pass KDIR="
}

# check_source DIR: any stable release of the series will do, since no layout comes from it.
check_source() {
	local version
	version=$(version_in "$1")
	[[ $version = "$series".* ]] || die "$source is Linux $version, and kernel $release needs" \
		"$series: install linux-source-$series, or pass KDIR="
	[[ ! -e $1/rust/kernel/drm/kms ]] ||
		die "$source has vidpn installed: run make uninstall on it, or pass a clean KDIR="
}
