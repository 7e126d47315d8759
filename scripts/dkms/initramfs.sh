#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Works on a kernel's initramfs with the system's own tool: initramfs-tools, dracut or mkinitcpio.
# Usage: initramfs.sh releases         prints the kernels that have one
#        initramfs.sh exists RELEASE
#        initramfs.sh list RELEASE     prints the files in it
#        initramfs.sh rebuild RELEASE  fails with one line, unless it has been written anew
set -eu
PATH=$PATH:/usr/sbin:/sbin

has() { command -v "$1" >/dev/null; }

# Arch names an initramfs after the kernel's package.
package_of() { cat "/lib/modules/$1/pkgbase" 2>/dev/null; }

image_of() {
	for name in "initrd.img-$1" "initramfs-$1.img" "initrd-$1" "initramfs-$(package_of "$1").img"; do
		[ -f "/boot/$name" ] || continue
		echo "/boot/$name"
		return
	done
	return 1
}

releases() {
	for directory in /lib/modules/*/kernel; do
		release=$(basename "${directory%/kernel}")
		if image_of "$release" >/dev/null; then echo "$release"; fi
	done
}

list() {
	for tool in lsinitramfs lsinitcpio lsinitrd; do
		if has $tool; then $tool "$(image_of "$1")" && return; fi
	done
	return 1
}

fail() {
	echo "vidpn: $*" >&2
	exit 2
}

rebuild() {
	image=$(image_of "$1")
	before=$(stat -Lc '%i %z' "$image")
	if has update-initramfs; then
		set -- update-initramfs -u -k "$1"
	elif has mkinitcpio && package=$(package_of "$1"); then
		set -- mkinitcpio -p "$package"
	elif has dracut; then
		set -- dracut --quiet --force "$image" "$1"
	else
		fail "there is no update-initramfs, dracut or mkinitcpio: rebuild $image with the tool that made it"
	fi
	"$@" || fail "$image could not be rebuilt: mend the fault that is shown above, and run $*"
	# update-initramfs also succeeds when /boot is read-only, and when it is set not to update.
	[ "$(stat -Lc '%i %z' "$image")" != "$before" ] ||
		fail "$image was left as it is: allow it to be updated, and run $*"
}

case $1 in
releases) releases ;;
exists) image_of "$2" >/dev/null ;;
list | rebuild) "$1" "$2" ;;
esac
