#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Tests `make install`, `make patches` and `make deb-kernel`, from a copy of the checkout and on
# the few files of the kernel that they touch. Both have a space in their path.
# shellcheck source=tests/runner.sh
. "$(dirname "$0")/runner.sh"

source=$("$scripts/source.sh")
# The same source, as the toolchain sees it.
inside=$source
[[ ${KDIR:-} ]] || inside=/vidpn/cache${source#"$cache"}
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
export GIT_{AUTHOR,COMMITTER}_NAME='A Test' GIT_{AUTHOR,COMMITTER}_EMAIL=test@example.org
driver=drivers/gpu/drm/vidpn

mkdir "$top/clean"
{
	patched_files "$scripts"/patches/*.patch
	printf '%s\n' Makefile Kbuild MAINTAINERS init/main.c
} | copy_files "$source" "$top/clean"

set_up() {
	mkdir -p "$top/$1/my vidpn"
	cd "$top/$1"
	cp -a "$repo"/{Makefile,Cargo.toml,Documentation,drivers,include,rust,scripts} 'my vidpn'
	cp -a ../clean 'my linux'
}

vidpn() { make -s -C 'my vidpn' "$@"; }
install_it() { vidpn install KDIR='../my linux'; }
uninstall_it() { vidpn uninstall KDIR='../my linux'; }
state() { find 'my linux' -type f -printf '%P %i %T@\n' -o -printf '%P\n' | sort; }

# refused MESSAGE COMMAND...: it fails with that message and changes nothing.
refused() {
	local before said
	before=$(state)
	if said=$("${@:2}" 2>&1); then die "$2 succeeded"; fi
	[[ $said = *"$1"* ]] || die "'$1' is not in: $said"
	diff <(echo "$before") <(state)
}

# The tree is what the build would make of a clean one.
is_installed() {
	cp -a ../clean expected
	'my vidpn/scripts/overlay.sh' "$top/clean" "$PWD/expected" >/dev/null
	diff -r -x .overlay -x .vidpn "$@" expected 'my linux'
	rm -r expected
}

the_series() { once "$top/series" "$scripts/series.sh"; }

test_installing_twice_changes_nothing() {
	install_it
	is_installed
	before=$(state)
	install_it
	diff <(echo "$before") <(state)
}

test_uninstalling_leaves_only_the_users_edits() {
	install_it
	cp -a ../clean expected
	echo '// Mine.' | tee -a {expected,'my linux'}/rust/kernel/lib.rs
	uninstall_it
	diff -r expected 'my linux'
}

test_an_update_replaces_files_and_patches() {
	echo old >"my vidpn/$driver/old.rs"
	install_it
	rm "my vidpn/$driver/old.rs" 'my vidpn'/scripts/patches/0001-*
	echo '// New.' >>"my vidpn/$driver/vidpn.rs"
	sed -i 's/^+pub mod kms;/+pub mod new;/' 'my vidpn'/scripts/patches/0002-*
	install_it
	is_installed
}

test_a_tree_that_was_reset_takes_it_again() {
	install_it
	cp -a ../clean/. 'my linux'
	install_it
	is_installed
}

test_an_interrupted_install_is_finished() {
	mkdir bin
	# shellcheck disable=SC2016
	printf '#!/bin/sh\ncase $3 in */rust/kernel/lib.rs) exit 1; esac\nexec %s "$@"\n' \
		"$(command -v mv)" >bin/mv
	chmod +x bin/mv
	if PATH=$PWD/bin:$PATH install_it; then die "it was not interrupted"; fi
	install_it
	is_installed
}

test_the_wrong_tree_is_refused() {
	refused 'make install KDIR=path' vidpn install KDIR=
	refused 'is not a kernel source tree' vidpn install KDIR=..
	sed -i 's/^PATCHLEVEL = .*/PATCHLEVEL = 2/' 'my linux/Makefile'
	refused 'is Linux 7.2, and vidpn needs Linux 7.3' install_it
}

test_a_conflict_changes_nothing() {
	sed -i 's/^   vkms$/   mine/' 'my linux/Documentation/gpu/drivers.rst'
	refused 'does not apply to Documentation/gpu/drivers.rst' install_it
}

test_edits_are_not_overwritten() {
	install_it
	echo '// Mine.' >>"my linux/$driver/vidpn.rs"
	refused "$driver/vidpn.rs" install_it
	refused "$driver/vidpn.rs" uninstall_it
	rm "my linux/$driver/vidpn.rs"
	sed -i 's/^pub mod kms;/pub mod mine;/' 'my linux/rust/kernel/drm/mod.rs'
	refused 'cannot be taken out' install_it
}

test_the_series_applies_with_git() {
	the_series
	git -C 'my linux' init --quiet
	git -C 'my linux' add --all
	git -C 'my linux' commit --quiet --message Linux
	git -C 'my linux' am --quiet --whitespace=error "$top"/series/*
	is_installed -x .git -x MAINTAINERS
	install_it
	git -C 'my linux' diff --exit-code
}

test_the_series_applies_with_patch() {
	the_series
	cat "$top"/series/* | patch -d 'my linux' -p1 --fuzz=0 --silent
	is_installed -x MAINTAINERS
}

test_the_series_has_no_checkpatch_errors() {
	the_series
	for patch in "$top"/series/*; do
		# Its status is 1 for warnings too.
		"$scripts/enter.sh" perl "$inside/scripts/checkpatch.pl" --no-tree - <"$patch" >report ||
			true
		grep -q '^total: 0 errors' report || die "${patch##*/}: $(<report)"
	done
}

test_the_series_changes_no_c_code_that_runs_in_the_kernel() {
	diff /dev/null <(patched_files "$scripts"/patches/*.patch | grep '\.[ch]$' | grep -Ev '^(rust|tools)/')
}

test_the_optional_patches_apply() {
	patched_files "$scripts"/patches/optional/*.patch | copy_files "$source" "$PWD/my linux"
	install_it
	for patch in "$scripts"/patches/optional/*.patch; do
		apply_or_die 'my linux' "$patch"
	done
}

test_the_series_needs_an_author() {
	unset GIT_AUTHOR_{NAME,EMAIL} EMAIL
	refused 'set user.name and user.email' vidpn patches
}

# Distributions' kernels have them, made in a way that rules out Rust.
test_the_required_options_keep_module_versions() {
	printf 'CONFIG_%s=y\n' MODULES MODVERSIONS GENKSYMS DEBUG_INFO_DWARF_TOOLCHAIN_DEFAULT \
		DEBUG_KERNEL | cat - "$scripts/config/required.config" >.config
	"$scripts/enter.sh" make -s -C "$inside" O="$PWD" LLVM="${LLVM:-1}" olddefconfig
	grep -x CONFIG_RUST=y .config
	grep -x CONFIG_MODVERSIONS=y .config
}

# The copy's deb.sh looks under ./machine for the running kernel's files, and prints the
# configuration where it would start to build.
test_a_kernel_package_starts_from_the_running_kernel() {
	sed -i -E "/for file in .*config.gz/ s#([ \"])/(boot|lib|proc)#\\1$PWD/machine/\\2#g" 'my vidpn/scripts/deb.sh'
	# shellcheck disable=SC2016
	echo 'prepare_source() { echo "$base"; echo "$wanted"; exit; }' >>'my vidpn/scripts/kbuild.sh'
	mkdir -p machine/{boot,proc}
	refused 'pass CONFIG=FILE' vidpn deb CONFIG=

	printf 'CONFIG_%s=y\n' X86_64 BTRFS_FS | gzip >machine/proc/config.gz
	vidpn deb-kernel CONFIG= >config
	grep -x CONFIG_BTRFS_FS=y config
	printf 'CONFIG_%s=y\n' X86_64 EXT4_FS >"machine/boot/config-$(uname -r)"
	vidpn deb-kernel CONFIG= >config
	grep -x CONFIG_EXT4_FS=y config
	grep -x CONFIG_RUST=y config
	vidpn deb-kernel CONFIG="$PWD/machine/proc/config.gz" >config
	grep -x CONFIG_BTRFS_FS=y config

	echo CONFIG_ARM64=y >"machine/boot/config-$(uname -r)"
	refused 'pass CONFIG=FILE' vidpn deb CONFIG=
}

run_tests install
