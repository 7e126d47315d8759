#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Prints the path of a clean kernel source in the cache: Debian's, or a copy of KDIR.
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

unpack() {
	local root
	need xz xz-utils
	root=$("$scripts/root.sh" linux) || die "cannot fetch linux-source-$series from Debian's" \
		"backports; if it has gone, unpack Linux $series from kernel.org and pass KDIR=<its path>"
	say UNPACK "Linux $series"
	tar -x -I 'xz -T0' -f "$root/usr/src/linux-source-$series.tar.xz" -C "$1" \
		--strip-components=1 --no-same-owner
}

copy_kdir() {
	say COPY "$KDIR"
	rm -rf "$cache/sources/kdir-$place"-*[0-9a-f]
	tar -c -C "$KDIR" --exclude=./.git . | tar -x -C "$1" --no-same-owner
	make -s -C "$1" mrproper >&2
}

if [[ ${KDIR:-} ]]; then
	[[ -f $KDIR/Kbuild && -f $KDIR/init/main.c ]] || die "KDIR=$KDIR is not a kernel source tree"
	version=$(sed -nE 's/^(VERSION|PATCHLEVEL) = //p' "$KDIR/Makefile" | paste -sd.)
	[[ $version = "$series" ]] || die "KDIR=$KDIR is Linux $version, and vidpn needs Linux $series"
	place=$(realpath "$KDIR" | digest)
	state=$(find "$KDIR/" -name .git -prune -o -type f -printf '%P %s %T@\n' | sort | digest)
	source=$cache/sources/kdir-$place-$state
	once "$source" copy_kdir
else
	source=$cache/sources/linux-$series
	once "$source" unpack
fi
echo "$source"
