#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Leaves a vidpn-run in build/out that boots the kernel beside it. It needs nothing installed: its
# programs and the guest's services are those of cached Debian roots.
# shellcheck disable=SC2016
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

bin=$repo/$out/run/bin

# script PATH LINE...
script() { printf '%s\n' '#!/bin/bash' "${@:2}" | install -D /dev/stdin "$1"; }

# at ROOT: shell code for its path, which also holds under enter.sh.
at() { printf '${VIDPN_CACHE:-%q}%q' "$cache" "${1#"$cache"}"; }

# program ROOT PATH [ARGUMENTS]: runs it on the host's files, with that root's libraries.
program() {
	script "$bin/${2##*/}" "root=$(at "$1")" 'lib=$root/usr/lib/x86_64-linux-gnu' \
		"exec \"\$lib/ld-linux-x86-64.so.2\" --library-path \"\$lib\" \"\$root$2\" ${3:-} \"\$@\""
}

rm -rf "$repo/$out/run"
mkdir -p "$bin"
cp -r "$repo/tools/vidpn-run" "$repo/$out/run/lib"
ln -s ../../vidpnctl "$bin"
start=('out=$(dirname "$(realpath "$0")")')
options='--tools "$out/run/bin" --kernel "$out/bzImage"'
python=python3

if [[ ! ${KDIR:-} ]]; then
	tools=$("$scripts/root.sh" tools)
	system=$("$scripts/root.sh" virtme)
	program "$tools" /usr/bin/qemu-system-x86_64 '-L "$root/usr/share/qemu" -L "$root/usr/share/seabios"'
	program "$system" /usr/bin/file '--magic-file "$root/usr/lib/file/magic.mgc"'
	program "$system" /usr/bin/python3
	program "$system" /usr/sbin/depmod
	program "$system" /usr/sbin/modprobe
	cp "$system/usr/bin/busybox" "$bin/busybox-static"
	mkdir -p "$system/usr/lib/modules"
	start+=("system=$(at "$system")")
	python='"$out/run/bin/python3"'
	options+=" --python $python --system \"\$system\""
fi
script "$repo/$out/vidpn-run" "${start[@]}" "exec $python -BEs \"\$out/run/lib/vidpn-run\" $options \"\$@\""
