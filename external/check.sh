# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
# What must hold before and after the external module is built. Each failure is one line, with its
# cause and its remedy.

tested=(6.12 7.2 7.3)

die() { printf 'vidpn: %s\n' "$*" >&2; exit 2; }
need() { command -v "$1" >/dev/null || die "$1 is missing: install the package $2"; }
has() { grep -qE "^CONFIG_($1)=[ym]" "$headers/include/config/auto.conf"; }

# refuse OPTION WHY
refuse() {
	! has "$1" || die "kernel $release has CONFIG_$1, $2: use a kernel that is built without it"
}

# Sets $release, and $advice for a build that fails.
check_kernel() {
	local option series
	[[ -f $headers/include/config/auto.conf && -f $headers/Module.symvers ]] ||
		die "$headers has no kernel headers: install that kernel's headers package, or pass HEADERS="
	release=$(cut -d'"' -f2 "$headers/include/generated/utsrelease.h")
	series=$(grep -oE '^[0-9]+\.[0-9]+' <<<"$release")
	printf '%s\n' "${tested[0]}" "$series" | sort -CV ||
		die "kernel $release is older than Linux ${tested[0]}: install a newer kernel and its headers"

	! has DRM_VIDPN || die "kernel $release has vidpn already: use that, with modprobe vidpn"
	has 'X86_64|ARM64' || die "kernel $release is not for x86-64 or arm64: use a kernel that is"
	for option in MODULES DRM DRM_KMS_HELPER DRM_GEM_SHMEM_HELPER; do
		has $option || die "kernel $release has no CONFIG_$option: use a kernel that has it"
	done
	refuse CPU_BIG_ENDIAN 'and vidpn is little-endian'
	refuse RANDSTRUCT 'whose layouts Rust cannot follow'
	refuse UML 'which has no display devices'
	refuse FINEIBT_BHI 'which rustc does not generate code for'
	refuse KASAN_SW_TAGS "whose checks the module's Rust would lack"
	refuse KMSAN "whose checks the module's Rust would lack"
	if has PREEMPT_RT && has DRM_PANIC; then
		refuse DRM_PANIC_DEBUG 'whose test of the panic screen would sleep under PREEMPT_RT'
		refuse DEBUG_RT_MUTEXES 'with which a panic could wait for ever under PREEMPT_RT'
	fi
	if has 'CFI|CFI_CLANG' && ! has CFI_ICALL_NORMALIZE_INTEGERS; then
		die "kernel $release checks calls by types that Rust cannot name: use a kernel that is built" \
			"with CONFIG_CFI_ICALL_NORMALIZE_INTEGERS"
	fi

	advice='report this, with those messages'
	if [[ " ${tested[*]} " != *" $series "* ]]; then
		echo "vidpn: Linux $series has not been tested, so kernel $release is only being tried" >&2
		advice="look for a newer vidpn, or use one of Linux ${tested[*]}"
	fi
}

# The module shares no Rust with the kernel, so any compiler that its crates allow will do.
# Sets $toolchain, the variables that choose the tools for Kbuild.
check_toolchain() {
	local found version library
	: "${RUSTC:=rustc}" "${BINDGEN:=bindgen}"
	found=$("$RUSTC" --version 2>/dev/null) ||
		die "$RUSTC does not run: install rustc 1.85 or later, or name one with RUSTC="
	version=$(awk -F'[ .-]' '{ print $2 * 100000 + $3 * 100 + $4 }' <<<"$found")
	((version >= 108500)) || die "$found is too old: install 1.85 or later, or name one with RUSTC="
	! has FINEIBT || ((version >= 108800)) ||
		die "the core of $found would trip the FineIBT of kernel $release: install 1.88 or later"
	library=${RUST_LIB_SRC:-$("$RUSTC" --print sysroot)/lib/rustlib/src/rust/library}
	[[ -f $library/core/src/lib.rs ]] ||
		die "$library has no source of core: install the rust-src of $found"
	need "$BINDGEN" bindgen
	found=$("$BINDGEN" --version)
	printf '%s\n' 0.71 "${found##* }" | sort -CV ||
		die "$found is too old: install 0.71 or later, or name one with BINDGEN="
	need make make

	toolchain=(RUSTC="$RUSTC" CONFIG_RUSTC_VERSION="$version" RUST_LIB_SRC="$library" BINDGEN="$BINDGEN")
	if has CC_IS_CLANG; then
		[[ ${LLVM:-1} != 1 ]] || need clang clang
		if has LD_IS_LLD; then toolchain+=(LLVM="${LLVM:-1}"); else toolchain+=(CC=clang); fi
	else
		need gcc gcc
		unset LLVM
	fi
}

# check_module FILE BINDINGS: finds what can go wrong with no word from a compiler.
check_module() {
	local foreign option alias
	# A Rust function or a helper of the kernel's may have the name of ours, and be another.
	foreign=$(nm --undefined-only "$1" | sed -nE 's/.* ((_R|rust_|__rust).*)/\1/p' | xargs)
	[[ ! $foreign ]] || die "the module would use the $foreign of kernel $release: $advice"
	(($(readelf --sections --wide "$1" | grep -c ' \.modinfo ') == 1)) ||
		die "the module has several .modinfo sections, which kernel $release may refuse: $advice"
	while read -r option alias; do
		! has "$option" || grep -qa "alias=$alias" "$1" ||
			die "kernel $release would not load the module for its ${alias%%:*} devices: $advice"
	done <<-END
		PCI pci:v00001234d00001111
		VIRTIO virtio:d00000010
	END
	! has DRM_PANIC || check_panic_screen "$@"
}

# Linux 7.4 has shown that a kernel can ask for one more callback, and pass over a plane that lacks it.
check_panic_screen() {
	local hook hooks
	mapfile -t hooks < <(grep -oE 'struct drm_plane(_helper)?_funcs \{[^}]*' "$2" |
		grep -oE 'pub \w*(panic|scanout)\w*' | cut -c5-)
	((${#hooks[@]} > 0)) || die "kernel $release has no callbacks for a panic screen that vidpn knows: $advice"
	for hook in "${hooks[@]}"; do
		case $hook in
		get_scanout_buffer | panic_flush) continue ;;
		display_panic_screen) nm "$1" | grep ' U drm_plane_helper_display_panic_screen$' >/dev/null && continue ;;
		esac
		die "kernel $release would show no panic screen, for want of $hook: $advice"
	done
}
