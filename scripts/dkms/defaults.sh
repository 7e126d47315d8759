#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Adds the settings that must be there before any kernel has the module, and removes them with the
# last one. DKMS runs this, so it needs no package, and installs no module if the adding fails.
# Usage: defaults.sh add|remove
set -eu

here=$(dirname "$0")
modprobe=/usr/lib/modprobe.d/vidpn-dkms.conf
dracut=/usr/lib/dracut/dracut.conf.d/50-vidpn-dkms.conf

# add FROM TO: the rename keeps a full disk from leaving an empty file.
add() {
	install -Dm644 "$here/$1" "$2.new"
	mv "$2.new" "$2"
}

if [ "$1" = add ]; then
	trap 'rm -f $modprobe.new $dracut.new' EXIT
	add modprobe.conf $modprobe
	add dracut.conf $dracut
elif ! dkms status -m vidpn | grep -q ': installed'; then
	rm -f $modprobe $dracut
	# The directories are dracut's own where that is installed.
	command -v dracut >/dev/null || rmdir ${dracut%/*} ${dracut%/*/*} 2>/dev/null || true
fi
