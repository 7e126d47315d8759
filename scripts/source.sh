#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Prints the path of a clean kernel source in the cache: Debian's, or a copy of KDIR less
# any vidpn that is installed there.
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
	[[ $cache != *[[:space:]:]* ]] || die "the kernel cannot be built in '$cache', for the space" \
		"or colon in it: set VIDPN_CACHE to another directory"
	say COPY "$KDIR"
	rm -rf "$cache/sources/kdir-$place"-*[0-9a-f]
	tar -c -C "$KDIR" --exclude=./.git --mode=u+w . | tar -x -C "$1" --no-same-owner
	make -s -C "$1" mrproper >&2
	KDIR=$1 "$scripts/install.sh" discard
}

if [[ ${KDIR:-} ]]; then
	check_kdir
	place=$(digest <<<"$KDIR")
	state=$(find "$KDIR/" -name .git -prune -o -type f -printf '%P %s %T@\n' | sort | digest)
	source=$cache/sources/kdir-$place-$state
	once "$source" copy_kdir
else
	source=$cache/sources/linux-$series
	once "$source" unpack
fi
echo "$source"
