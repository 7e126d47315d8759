#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Tests what the external module's build refuses, and the package for DKMS. Nothing is compiled:
# the headers, the source and the tools are stand-ins with only what the checks read.
# shellcheck source=tests/runner.sh
. "$(dirname "$0")/runner.sh"

source=$("$scripts/source.sh")
compiler='rustc 1.85.1 (4eb161250 2025-03-15)'

# tool NAME OUTPUT
tool() { printf '#!/bin/sh\necho "%s"\n' "$2" | install /dev/stdin "bin/$1"; }

release() { echo "#define UTS_RELEASE \"$1\"" >headers/include/generated/utsrelease.h; }

set_up() {
	mkdir -p "$top/$1"/{bin,linux,headers/{scripts,include/generated},library/core/src}
	cd "$top/$1"
	export PATH=$PWD/bin:$PATH HEADERS=$PWD/headers KDIR=$PWD/linux RUST_LIB_SRC=$PWD/library
	export VIDPN_CACHE=$PWD/cache RUSTC=rustc
	tool rustc "$compiler"
	tool bindgen ''
	tool gcc ''
	touch library/core/src/lib.rs headers/Module.symvers
	echo --cfg=CONFIG_RUST >headers/include/generated/rustc_cfg
	cp "$source/Makefile" headers
	release 7.3.4-amd64
	printf 'CONFIG_%s\n' {64BIT,MODULES,RUST}=y DRM{,_KMS_HELPER,_GEM_SHMEM_HELPER}=m \
		"RUSTC_VERSION_TEXT=\"$compiler\"" >headers/.config
	{
		patched_files "$scripts"/patches/*.patch
		printf '%s\n' Makefile drivers/base/base.h scripts/generate_rust_target.rs
	} | copy_files "$source" "$PWD/linux"
}

# refused CAUSE REMEDY: the build says both in one line, and leaves no module.
refused() {
	local said
	if said=$("$scripts/external.sh" out 2>&1); then die "the build succeeded"; fi
	said=$(grep -v '^  [A-Z]' <<<"$said")
	[[ $said = "vidpn: "*"$1"*": "*"$2"* && $said != *$'\n'* && ! -e out ]] || die "it said: $said"
}

test_missing_headers_are_refused() {
	rm headers/Module.symvers
	refused 'has no kernel headers' 'headers package'
}

test_another_series_is_refused() {
	for other in 6.12.117+deb13-amd64 7.4.1 7.30.0; do
		release $other
		refused "kernel $other is not Linux 7.3" 'install a 7.3 kernel'
	done
}

test_a_kernel_that_lacks_an_option_is_refused() {
	sed -i '/CONFIG_DRM=/d' headers/.config
	refused 'has no CONFIG_DRM' 'use a kernel that has it'
	sed -i '/CONFIG_RUST=/d' headers/.config
	refused 'has no CONFIG_RUST' 'built with Rust'
}

test_a_kernel_that_has_vidpn_is_refused() {
	echo CONFIG_DRM_VIDPN=m >>headers/.config
	refused 'has vidpn already' 'modprobe vidpn'
}

test_the_wrong_compiler_is_refused() {
	tool rustc 'rustc 1.99.1'
	refused "built with $compiler, and this is rustc 1.99.1" RUSTC=
	RUSTC=absent refused 'and this is no rustc' RUSTC=
}

test_a_compiler_with_no_library_source_is_refused() {
	rm library/core/src/lib.rs
	refused 'has no source of core' rust-src
}

test_a_source_of_another_series_is_refused() {
	sed -i 's/^PATCHLEVEL = .*/PATCHLEVEL = 4/' linux/Makefile
	refused 'is Linux 7.4.' linux-source-7.3
	tar -czf linux.tar.gz linux
	KDIR=linux.tar.gz refused 'is Linux 7.4.' linux-source-7.3
}

test_what_is_no_source_is_refused() {
	KDIR=headers refused 'is not a kernel source' 'name a tree'
	tar -c linux | head -c 20000 >cut.tar || true
	KDIR=cut.tar refused 'is not a whole kernel source' 'install it again'
}

test_a_source_that_the_patches_do_not_fit_is_refused() {
	sed -i 's/^pub mod ioctl;/pub mod other;/' linux/rust/kernel/drm/mod.rs
	refused 'does not apply to rust/kernel/drm/mod.rs' 'use a source'
}

test_the_package_has_dkms_skip_a_kernel_that_it_cannot_build_for() {
	tar -x -f "$top/package.tar"
	release 7.4.1
	status=0
	(cd usr/src/vidpn-* && env -u HOME KERNEL=7.4.1 scripts/dkms/build.sh "$HEADERS" "$OLDPWD/terminal") || status=$?
	((status == 77))
	grep 'kernel 7.4.1 is not Linux 7.3' terminal
	grep -x 'options vidpn devices=virtual' usr/lib/modprobe.d/vidpn-dkms.conf
}

test_the_package_has_the_version_of_its_module() {
	tar -x -f "$top/package.tar"
	version=$("$scripts/enter.sh" sh -c 'dpkg-deb --field build/deb/vidpn-dkms_*.deb Version')
	grep -Fx "PACKAGE_VERSION=$version" "usr/src/vidpn-$version/dkms.conf"
	grep -F "\"version=$version\\0\"" "usr/src/vidpn-$version/drivers/gpu/drm/vidpn/vidpn.rs"
}

"$scripts/deb.sh" dkms
"$scripts/enter.sh" sh -c 'dpkg-deb --fsys-tarfile build/deb/vidpn-dkms_*.deb' >"$top/package.tar"
run_tests external
