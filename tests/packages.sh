#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Tests the packages of the driver, vidpnctl and vidpn-run. Nothing is installed or compiled: the
# scripts for DKMS run with their paths moved below the test's directory, and with stand-ins for the
# system's tools.
# shellcheck disable=SC2016
# shellcheck source=tests/runner.sh
. "$(dirname "$0")/runner.sh"

debhelper() { ROOT=debhelper "$scripts/enter.sh" "$@"; }

# tool PATH CODE
tool() { printf '#!/bin/sh\n%s\n' "$2" | install -D /dev/stdin "$1"; }

set_up() {
	local program
	mkdir -p "$top/$1"/root/{boot,etc/dkms,usr/bin,lib/modules/7.2.1/kernel}
	cd "$top/$1"
	root=$PWD/root
	cp -r "$top/vidpn-dkms/usr/src/vidpn-$version/dkms" .
	sed -i -E "/^#/! { s#([ \"=:])/(boot|lib/modules|etc|usr|opt|s?bin)\\b#\\1$root/\\2#g; s#~root#$root/root#; }" dkms/*
	# The scripts find nothing else, so none can reach a tool that would change this machine.
	for program in basename cat dirname env grep install mkdir mv readlink rm rmdir sort stat tail tee touch; do
		ln -s "$(command -v $program)" root/usr/bin
	done
	tool root/usr/bin/id 'echo 0'
	tool root/usr/bin/depmod ''
	tool root/usr/bin/dkms 'echo "vidpn/1, 7.2.1, x86_64: installed"'
	tool external/build.sh 'echo "$RUSTC" >chosen'
}

run() { PATH=$root/usr/bin "dkms/$1" "${@:2}"; }

# refused MESSAGE: vidpn-takeover on fails with that message, and promises nothing.
refused() {
	local said
	if said=$(run vidpn-takeover on 2>&1); then die "it succeeded"; fi
	[[ $said = *"$1"* && $said != *'takes effect'* ]] || die "it said: $said"
}

# generator TOOL IMAGE: the tool writes its arguments into a new IMAGE.
generator() {
	touch "root/boot/$2"
	tool "root/usr/bin/$1" "echo \"\$*\" >new && mv new '$root/boot/$2'"
}

# compiler PATH VERSION
compiler() {
	tool "root/$1" "if [ \$1 = --version ]; then echo rustc $2; else echo '$root/sysroot'; fi"
	install -D /dev/null root/sysroot/lib/rustlib/src/rust/library/core/src/lib.rs
}

test_lintian_finds_nothing() {
	debhelper sh -c 'lintian --fail-on error,warning build/deb/vidpn*.deb'
}

test_the_packages_have_the_version_of_the_module() {
	local source=$top/vidpn-dkms/usr/src/vidpn-$version
	grep -Fx "Version: $version" "$top/vidpn-dkms/DEBIAN/control"
	grep -Fx "Version: $version" "$top/vidpnctl/DEBIAN/control"
	grep -Fx "Version: $version" "$top/vidpn-run/DEBIAN/control"
	grep -Fx "PACKAGE_VERSION=$version" "$source/dkms.conf"
	grep -F "\"version=$version\\0\"" "$source/drivers/gpu/drm/vidpn/vidpn.rs"
}

test_the_copyright_names_each_carried_crate_and_each_licence() {
	local crate
	for crate in "$top/vidpn-dkms/usr/src/vidpn-$version"/rust/*/; do
		grep -rq 'SPDX-License-Identifier: GPL' "$crate" ||
			grep -F "source/rust/$(basename "$crate")/*" "$repo/debian/copyright"
	done
	grep '^clap ' "$top/vidpnctl/usr/share/doc/vidpnctl/crates"
	diff <(grep -vE ': ([^(]* OR )?MIT(( OR |/).*)?$' "$top/vidpnctl/usr/share/doc/vidpnctl/crates" | sed 's/ v.*:/:/') - <<-END
		display-types: MPL-2.0
		encoding_rs: (Apache-2.0 OR MIT) AND BSD-3-Clause
		moxcms: BSD-3-Clause OR Apache-2.0
		pxfm: BSD-3-Clause OR Apache-2.0
		yuv: BSD-3-Clause OR Apache-2.0
	END
}

test_vidpnctl_works_from_its_package() {
	cd "$top/vidpnctl"
	test "$(usr/bin/vidpnctl --version)" = "vidpnctl $version"
	usr/bin/vidpnctl recommend --file usr/share/doc/vidpnctl/examples/dock.toml
	zcat usr/share/man/man1/vidpnctl.1.gz | grep recommend
	grep -q recommend usr/share/bash-completion/completions/vidpnctl
}

test_vidpn_run_has_each_option_in_its_manual_page() {
	local option
	cd "$top/vidpn-run"
	zcat usr/share/man/man1/vidpn-run.1.gz | tr -d '\134' >"$top/page"
	ROOT=python "$scripts/enter.sh" "$PWD/usr/bin/vidpn-run" --help >"$top/help"
	grep -e --adapter "$top/help"
	grep -oE -e '--[a-z-]+' "$top/help" | while read -r option; do grep -e "$option" "$top/page"; done
	[[ -x usr/share/doc/vidpn-run/examples/dock-test ]]
}

test_a_kernel_that_cannot_work_is_skipped_with_one_line() {
	tool external/build.sh 'echo vidpn: untested; echo noise; touch vidpn.ko; echo vidpn: cause: remedy >&2; exit 2'
	status=0
	run build.sh headers terminal || status=$?
	((status == 77))
	[[ $(grep . terminal) = 'vidpn: cause: remedy' && ! -e vidpn.ko ]]
}

test_the_user_sees_that_a_series_is_untested() {
	tool external/build.sh 'echo vidpn: untested >&2; echo noise'
	run build.sh headers terminal
	[[ $(grep . terminal) = 'vidpn: untested' ]]
}

test_the_first_compiler_that_will_do_is_chosen() {
	compiler usr/bin/rustc 1.75.0
	compiler root/.cargo/bin/rustc 1.100.0
	RUSTC=mine run build.sh headers terminal
	[[ $(<chosen) = "$root/root/.cargo/bin/rustc" ]]
	compiler usr/bin/rustc 1.85.0
	run build.sh headers terminal
	[[ $(<chosen) = "$root/usr/bin/rustc" ]]
	echo RUSTC=/named/rustc >root/etc/dkms/vidpn.conf
	run build.sh headers terminal
	[[ $(<chosen) = /named/rustc ]]
}

test_a_rustup_with_no_toolchain_gets_its_remedy() {
	tool root/usr/bin/rustup ''
	tool root/usr/bin/rustc 'exit 1'
	if run build.sh headers terminal; then die "it succeeded"; fi
	grep '^vidpn: .*rustup default stable' terminal
	compiler usr/bin/rustc 1.85.0
	if run build.sh headers terminal; then die "it succeeded"; fi
	grep '^vidpn: there is no bindgen.*keep rustup' terminal
}

test_the_safe_default_stays_until_the_last_module_goes() {
	run defaults.sh add
	run defaults.sh remove
	grep -x 'options vidpn devices=virtual' root/usr/lib/modprobe.d/vidpn-dkms.conf
	tool root/usr/bin/dkms 'echo "vidpn/1: added"'
	run defaults.sh remove
	[[ ! $(find root -name '*vidpn*' -o -name dracut) ]]
}

test_takeover_uses_dracut_as_fedora_has_it() {
	generator dracut initramfs-7.2.1.img
	run vidpn-takeover on
	grep -F -- "--force $root/boot/initramfs-7.2.1.img 7.2.1" root/boot/initramfs-7.2.1.img
}

test_takeover_uses_mkinitcpio_as_arch_has_it() {
	echo linux-zen >root/lib/modules/7.2.1/pkgbase
	generator mkinitcpio initramfs-linux-zen.img
	run vidpn-takeover on
	grep -x -- '-p linux-zen' root/boot/initramfs-linux-zen.img
}

test_takeover_makes_no_false_promise() {
	refused 'has no initramfs'
	touch root/boot/initrd.img-7.2.1
	refused 'there is no update-initramfs, dracut or mkinitcpio'
	tool root/usr/bin/update-initramfs 'exit 1'
	refused 'could not be rebuilt'
	tool root/usr/bin/update-initramfs 'echo Not updating initramfs.'
	refused 'was left as it is'
	tool root/usr/bin/dkms 'echo "vidpn/1: added"'
	refused 'is not built for any kernel'
}

test_a_new_module_rebuilds_only_an_initramfs_that_needs_it() {
	local image=root/boot/initrd.img-7.2.1
	run installed.sh 7.2.1
	generator update-initramfs initrd.img-7.2.1
	tool root/usr/bin/lsinitramfs 'echo kernel/bochs.ko.xz'
	run installed.sh 7.2.1
	[[ ! -s $image ]]
	tool root/usr/bin/lsinitramfs 'echo updates/dkms/vidpn.ko.xz'
	run installed.sh 7.2.1
	grep -x -- '-u -k 7.2.1' $image
}

for package in vidpn-dkms vidpnctl vidpn-run; do
	"$scripts/deb.sh" "${package/vidpn-dkms/dkms}"
	debhelper sh -c 'dpkg-deb --raw-extract build/deb/"$0"_*.deb "$1"' $package "$top/$package"
done
run_tests packages
