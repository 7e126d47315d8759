#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Tests what the external module's build refuses, and the source that it is made from. Nothing is
# compiled: the headers and the tools are stand-ins with only what the checks read.
# shellcheck source=tests/runner.sh
. "$(dirname "$0")/runner.sh"

source=$("$scripts/source.sh")
dist=$("$scripts/dist.sh" archive)

# tool NAME COMMAND
tool() { printf '#!/bin/sh\n%s\n' "$2" | install /dev/stdin "bin/$1"; }

release() { echo "#define UTS_RELEASE \"$1\"" >headers/include/generated/utsrelease.h; }
option() { printf 'CONFIG_%s=y\n' "$@" >>headers/include/config/auto.conf; }

# The stand-in for make leaves a module with the aliases in `module` and the symbols in `imports`.
set_up() {
	mkdir -p "$top/$1"/{bin,headers/include/{config,generated},library/core/src}
	cd "$top/$1"
	export PATH=$PWD/bin:$PATH HEADERS=$PWD/headers RUST_LIB_SRC=$PWD/library RUSTC=rustc
	tool rustc 'echo rustc 1.85.1'
	tool bindgen 'echo bindgen 0.71.1'
	tool gcc ''
	tool nm 'cat imports'
	tool readelf 'echo "[ 9] .modinfo PROGBITS"'
	tool make 'cp module work/vidpn.ko && cp bindings work/generated/rust/bindings/bindings_generated.rs'
	printf 'alias=%s\0' 'pci:v00001234d00001111sv*' 'virtio:d00000010v*' >module
	hooks get_scanout_buffer panic_flush
	touch library/core/src/lib.rs headers/Module.symvers imports
	release 7.3.4-amd64
	option X86_64 MODULES PCI VIRTIO DRM{,_KMS_HELPER,_GEM_SHMEM_HELPER,_PANIC}
}

# hooks NAME...: the callbacks that the kernel's planes have.
hooks() { printf 'pub struct drm_plane_funcs { pub destroy : F ,%s }' "$(printf ' pub %s : F ,' "$@")" >bindings; }

build() { "$dist/external/build.sh" out work; }

# refused CAUSE REMEDY [COMMAND...]: the last line says both, and there is no module.
refused() {
	local said
	(($# > 2)) || set -- "$@" build
	if said=$("${@:3}" 2>&1); then die "the build succeeded"; fi
	[[ ${said##*$'\n'} = "vidpn: "*"$1"*": "*"$2"* && ! -e out ]] || die "it said: $said"
}

test_a_tested_series_needs_no_rust_of_the_kernels_and_gets_no_remark() {
	for tested in 6.12.117+deb13-amd64 7.2.12-arch1-1 7.3.0-rc7; do
		release $tested
		[[ ! $(build 2>&1) ]]
		rm out/vidpn.ko
	done
}

test_another_series_is_tried_and_says_so() {
	for other in 6.17.0-8-generic 7.4.1 7.30.0 10.0.0; do
		release $other
		build 2>&1 | grep -F "Linux ${other%.*} has not been tested"
		rm out/vidpn.ko
	done
	rmdir out
	tool make false
	refused 'the build for kernel 10.0.0 failed' 'look for a newer vidpn'
}

test_an_older_series_is_refused() {
	for older in 6.1.0-37-amd64 6.8.0-60-generic 5.15.200; do
		release $older
		refused "kernel $older is older than Linux 6.12" 'install a newer kernel'
	done
}

test_missing_headers_are_refused() {
	rm headers/Module.symvers
	refused 'has no kernel headers' 'headers package'
}

test_a_kernel_that_lacks_an_option_is_refused() {
	sed -i '/CONFIG_DRM=/d' headers/include/config/auto.conf
	refused 'has no CONFIG_DRM' 'use a kernel that has it'
}

test_a_kernel_that_has_vidpn_is_refused() {
	option DRM_VIDPN
	refused 'has vidpn already' 'modprobe vidpn'
}

test_layouts_that_rust_cannot_follow_are_refused() {
	option RANDSTRUCT
	refused CONFIG_RANDSTRUCT 'built without it'
}

test_checked_calls_need_normalized_integers() {
	option CFI_CLANG
	refused 'checks calls by types' CFI_ICALL_NORMALIZE_INTEGERS
	option CFI_ICALL_NORMALIZE_INTEGERS FINEIBT
	refused FineIBT 'install 1.88'
	tool rustc 'echo rustc 1.88.0'
	build
}

test_a_real_time_kernel_is_refused_only_with_the_panic_test() {
	option PREEMPT_RT
	build
	rm -r out
	option DRM_PANIC_DEBUG
	refused 'CONFIG_DRM_PANIC_DEBUG' 'built without it'
}

test_any_compiler_from_1_85_is_taken() {
	tool rustc 'echo rustc 1.84.1'
	refused 'rustc 1.84.1 is too old' 'install 1.85 or later'
	RUSTC=absent refused 'absent does not run' RUSTC=
	tool rustc 'echo "rustc 1.100.0-nightly (0123abc 2027-01-01)"'
	build
}

test_an_old_bindgen_is_refused() {
	tool bindgen 'echo bindgen 0.66.1'
	refused 'bindgen 0.66.1 is too old' 'install 0.71 or later'
}

test_a_compiler_with_no_library_source_is_refused() {
	rm library/core/src/lib.rs
	refused 'has no source of core' rust-src
}

test_a_module_that_has_lost_an_alias_is_refused() {
	printf 'alias=virtio:d00000010v*\0' >module
	refused 'would not load the module for its pci devices' 'report this'
}

test_a_module_with_two_sections_of_information_is_refused() {
	tool readelf 'printf "[ %s] .modinfo PROGBITS\n" 8 9'
	refused 'several .modinfo sections' 'report this'
}

test_a_module_that_would_lose_the_panic_screen_is_refused() {
	hooks get_scanout_buffer display_panic_screen
	refused 'no panic screen, for want of display_panic_screen' 'report this'
	echo '  U drm_plane_helper_display_panic_screen' >imports
	build
	rm -r out
	hooks display_panic_screen prepare_panic
	refused 'no panic screen, for want of prepare_panic' 'report this'
}

test_a_module_that_would_use_the_kernels_rust_is_refused() {
	echo '  U rust_helper_BUG' >imports
	refused 'would use the rust_helper_BUG' 'report this'
}

# A stand-in for a kernel's source, in `linux`.
small_source() {
	mkdir -p linux/scripts
	cp -r "$source"/{Makefile,LICENSES,rust} linux
	cp "$source/scripts/generate_rust_target.rs" linux/scripts
}

test_the_crates_come_only_from_a_source_of_their_series() {
	small_source
	sed -i 's/^PATCHLEVEL = .*/PATCHLEVEL = 4/' linux/Makefile
	tar -cf linux.tar linux
	KDIR=linux refused 'is Linux 7.4' 'a source of Linux 7.3' "$scripts/dist.sh"
	KDIR=linux.tar refused 'is Linux 7.4' 'a source of Linux 7.3' "$scripts/dist.sh"
	KDIR=headers refused 'is not a kernel source' 'name a tree' "$scripts/dist.sh"
	head -c 20000 linux.tar >cut.tar
	KDIR=cut.tar refused 'is not a whole kernel source' 'fetch it again' "$scripts/dist.sh"
}

test_a_source_that_the_patches_or_the_cuts_do_not_fit_is_refused() {
	small_source
	sed -i 's/pub fn fwnode/pub fn other/' linux/rust/kernel/device.rs
	KDIR=linux refused "has no 'pub fn fwnode' to cut" 'use a source' "$scripts/dist.sh"
	sed -i 's/^pub mod ioctl;/pub mod other;/' linux/rust/kernel/drm/mod.rs
	KDIR=linux refused 'does not apply to rust/kernel/drm/mod.rs' 'use a source' "$scripts/dist.sh"
}

# Only a kernel with the shmem helper built in compiles this part of the file, and Debian has none.
test_a_c_function_is_cut_whole() {
	sed -n '/^#ifdef CONFIG_DRM_GEM_SHMEM_HELPER/,/^#endif/p' "$dist/rust/helpers/drm.c" >part
	[[ -s part && ! $(grep -v '^#' part | tr -d '\n') ]] || die "this is left: $(<part)"
}

test_the_archive_builds_with_nothing_of_the_checkout() {
	tar -x -f "$dist.tar.xz"
	diff -r "$dist" "vidpn-$version"
	dist=$PWD/vidpn-$version build
	cmp module out/vidpn.ko
}

test_only_the_shims_know_of_other_kernels() {
	if grep -rE 'cfg.*HAS_[A-Z]|VERSION_CODE' "$repo"/{drivers,rust,scripts/patches} | grep -v CONFIG_HAS_; then
		die "these belong in external/shims"
	fi
}

run_tests external
