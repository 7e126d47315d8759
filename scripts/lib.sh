# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# Paths and helpers that the build scripts share.

set -euo pipefail
shopt -s inherit_errexit nullglob
export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin
# Kbuild and Cargo must not inherit the entry Makefile's flags and variables.
unset MAKEFLAGS MAKELEVEL MFLAGS

repo=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
scripts=$repo/scripts
cache=$(realpath -m "${VIDPN_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/vidpn}")
default_tree=$cache/trees/default
tree=$cache/trees/${TREE:-default}${KDIR:+-kdir}
series=7.3
# What the guest boots.
out=build/out
[[ ${KERNEL:-} != debug ]] || out=build/debug

say() { printf '  %-8s%s\n' "$1" "$2" >&2; }
die() { printf 'vidpn: %s\n' "$*" >&2; exit 2; }
digest() { sha256sum | cut -c1-12; }

# need TOOL PACKAGE
need() { command -v "$1" >/dev/null || die "$1 is missing: install the package $2"; }

# lock FILE WHAT: holds FILE until the calling shell exits.
lock() {
	local fd
	need flock util-linux
	mkdir -p "$(dirname "$1")"
	exec {fd}>"$1"
	flock -n $fd || { say WAIT "for $2"; flock $fd; }
}

# once DIR COMMAND...: makes DIR with `COMMAND... PART` unless it exists. PART becomes DIR only
# when the command succeeds, so an interrupted step never passes for a finished one.
once() (
	dir=$1
	shift
	[[ -d $dir ]] || lock "$dir.lock" "another build to make $dir"
	[[ -d $dir ]] && exit
	rm -rf "$dir.part"
	mkdir "$dir.part"
	"$@" "$dir.part"
	mv "$dir.part" "$dir"
)

# copy_tree FROM TO
copy_tree() { cp -a --reflink=auto "$1/." "$2"; }

# replace FROM TO: leaves an equal TO untouched, and never writes through a hard link.
replace() {
	cmp -s "$1" "$2" && return
	mkdir -p "$(dirname "$2")"
	cp "$1" "$2.part"
	mv "$2.part" "$2"
}
