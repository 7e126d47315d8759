#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What a user does with vidpn's packages and its archive, and what must hold after each step.
# scripts/disk.sh runs these as root in a Debian chroot, with those files in /srv.
# Usage: dkms.sh STEP [ARGUMENT]
set -euo pipefail
shopt -s inherit_errexit
export PATH=/usr/bin:/usr/sbin HOME=/root LC_ALL=C DEBIAN_FRONTEND=noninteractive

fail() { echo "FAILED: $*" >&2; exit 1; }
[[ $0 = /srv/step ]] || fail "this changes the whole system: run it through make test-dkms"
trap 'echo "FAILED: line $LINENO: $BASH_COMMAND" >&2' ERR
set -E

largest_install_mib=1536

apt() { command apt --yes -o Dpkg::Use-Pty=0 -o Apt::Cmd::Disable-Script-Warning=1 -qq "$@"; }
used_mib() { du -sxm / | cut -f1; }
installed_mib() { dpkg-query --show -f '${Installed-Size}\n' | awk '{ kib += $1 } END { print int(kib / 1024) }'; }
release() { readlink /vmlinuz | sed 's/.*vmlinuz-//'; }
is_installed() { [[ $(dkms status -m vidpn -k "$1") = *': installed' ]] || fail "$1 has no vidpn"; }

initramfs() {
	"$(command -v lsinitramfs || echo lsinitrd)" "/boot/initrd.img-$(release)"
}

prepare() {
	systemctl enable agent
	apt update
	# mmdebstrap may have made the initramfs before the list of modules was there.
	update-initramfs -u
	initramfs | grep /bochs.ko
}

# The default installation is only simulated here.
keep_rustup() {
	apt install --no-install-recommends rustup
	apt-get install --simulate --install-recommends /srv/*.deb >/srv/plan
	grep '^Inst vidpn-dkms' /srv/plan
	grep "^Inst linux-headers-$(release) " /srv/plan
	! grep ^Remv /srv/plan || fail "the packages would remove those"
	apt autopurge rustup
}

# measure OPTION...: installs the packages, and sets $added_mib to apt's count. The file system gives
# each of many small files a whole block, so that figure is printed too.
measure() {
	local used seconds
	added_mib=$(installed_mib)
	used=$(used_mib)
	seconds=$SECONDS
	apt install "$@" /srv/*.deb
	seconds=$((SECONDS - seconds))
	added_mib=$(($(installed_mib) - added_mib))
	echo "RESULT: on $(release), with rustc $(rustc --version | cut -d' ' -f2), apt install $*" \
		"took $seconds s, and added $added_mib MiB by apt's count and $(($(used_mib) - used)) MiB in blocks"
	is_installed "$(release)"
}

install_within_the_budget() {
	measure --no-install-recommends linux-headers-amd64
	((added_mib <= largest_install_mib)) || fail "that is more than $largest_install_mib MiB"
}

install_with_recommendations() { measure --install-recommends; }

# The hook that a kernel's headers run gives one line, and no error.
skip_a_kernel() {
	local old=6.1.0-old
	mkdir -p /lib/modules/$old/build/include/{config,generated}
	cd /lib/modules/$old/build
	touch Module.symvers include/config/auto.conf
	echo "#define UTS_RELEASE \"$old\"" >include/generated/utsrelease.h
	cd /
	/etc/kernel/header_postinst.d/dkms $old 2>&1 | tee /srv/said
	[[ $(grep '^vidpn: ' /srv/said) = "vidpn: kernel $old is older than "*": install "* ]]
	[[ $(grep -c '^vidpn: ' /srv/said) = 1 ]]
	rm -r /lib/modules/$old
}

takeover() {
	vidpn-takeover "$1"
	[[ $(vidpn-takeover status) = "$1" ]]
}

describe_an_adapter() { cp /usr/share/doc/vidpnctl/examples/dock.toml /etc/vidpn; }

disable_the_service() { systemctl disable vidpn; }

# upgrade SERIES: to the newest kernel of that series in the backports, and removes the old one.
upgrade() {
	local old new
	old=$(release)
	sed -n 's/ trixie / trixie-backports /p' /etc/apt/sources.list >/etc/apt/sources.list.d/backports.list
	apt update
	# A kernel's headers can be published days before its signed image.
	new=$(apt-cache pkgnames "linux-image-$1." | grep -E '\+deb13-amd64$' | sort -V | tail -n1)
	new=${new#linux-image-}
	# In this order the initramfs is older than the module.
	apt install --no-install-recommends -t trixie-backports "linux-image-$new"
	apt install --no-install-recommends -t trixie-backports "linux-headers-$new"
	is_installed "$old"
	is_installed "$new"
	apt purge "?installed ?name(^linux-) ?name(${old//+/.})"
	[[ $(release) = "$new" ]]
}

change_to_dracut() {
	# The initramfs is left for vidpn-takeover to replace.
	INITRD=No apt install --no-install-recommends dracut
	apt purge initramfs-tools initramfs-tools-core
	takeover off
	initramfs | grep /bochs.ko
}

nothing_is_left() {
	local left
	left=$(find / -xdev -path /srv -prune -o -name '*vidpn*' -print; initramfs | sed -n /vidpn/p)
	[[ ! $left ]] || fail "these are left: $left"
}

purge() {
	rm -f /etc/vidpn/dock.toml
	apt purge vidpn-dkms vidpnctl
	nothing_is_left
}

# The compiler is not where Debian's is. The guest needs vidpnctl, but not its package.
add_the_archive() {
	mv /usr/bin/rustc /usr/local/bin
	dkms add /srv/vidpn-*.tar.xz
	dkms autoinstall -k "$(release)"
	is_installed "$(release)"
	dpkg-deb --fsys-tarfile /srv/vidpnctl_*.deb | tar -x -C /usr/local --strip-components=2 ./usr/bin/vidpnctl
}

remove_the_archive() {
	local source
	source=$(echo /usr/src/vidpn-*)
	"$source/dkms/vidpn-takeover" on
	initramfs | grep /vidpn.ko
	"$source/dkms/vidpn-takeover" off
	dkms remove "vidpn/${source##*-}" --all
	rm -r "$source" /usr/local/bin/vidpnctl
	update-initramfs -u
	nothing_is_left
}

install_the_bench() {
	apt update
	apt install --no-install-recommends /srv/*.deb /srv/bench/*.deb linux-{image,headers}-amd64 sway weston
	useradd --create-home author
}

# example COMPOSITOR: as the manual has it. The user may not open /dev/kvm.
example() {
	runuser --login author -c "cp /usr/share/doc/vidpn-run/examples/* . &&
		vidpn-run --adapter laptop.toml -- ./dock-test $1"
}

run_the_example() {
	local seconds=$SECONDS status=0
	example sway
	seconds=$((SECONDS - seconds))
	echo "RESULT: the example passed under $(sway --version) in $seconds s"
	example 'weston --renderer=pixman' 2>&1 | tee /srv/said || status=$?
	((status == 1)) || fail "weston gave the status $status"
	grep -q 'link' <(tail -n1 /srv/said)
	((seconds < 60)) || fail "sway took a minute or more"
}

# A guest compiles nothing, so its disk can do without the largest of the tools.
pack() {
	tar -c -f /srv/system.tar -C / --one-file-system --exclude='./srv/*' --exclude='./var/'{cache,lib}'/apt/*' \
		--exclude='./usr/'{include,lib/gcc,libexec/gcc,lib/rustlib,'lib/llvm-*','src/linux-*','src/rustc-*'} \
		--exclude='./usr/lib/*/lib'{LLVM,clang,rustc_driver}'*' --exclude='./'{dev,proc,sys}'/*' .
}

echo "STEP: $*"
"$@"
echo "STEP: $* took $SECONDS s"
