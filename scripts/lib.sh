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
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$repo/Cargo.toml")
# What the guest boots.
out=build/${KERNEL:-out}
[[ ${SERIES:-$series} = "$series" ]] || out+=-$SERIES

say() { printf '  %-8s%s\n' "$1" "$2" >&2; }
die() { printf 'vidpn: %s\n' "$*" >&2; exit 2; }
digest() { sha256sum | cut -c1-12; }
[[ ${KERNEL:-} =~ ^(|debug|modular|stock)$ ]] || die "KERNEL is debug, modular or stock, not $KERNEL"
[[ ! ${SERIES:-} || $SERIES =~ ^[0-9]+\.[0-9]+$ ]] || die "SERIES is one such as 6.12, 7.2 or 7.3, not $SERIES"

# absolute PATH: also expands the ~ that some shells leave in `make NAME=~/path`.
absolute() { realpath -m -- "${1/#\~\//$HOME/}"; }
[[ ! ${KDIR:-} ]] || KDIR=$(absolute "$KDIR")

series_of() { sed -nE 's/^(VERSION|PATCHLEVEL) = //p' "$1/Makefile" | paste -sd.; }

check_kdir() {
	local found
	[[ -f $KDIR/Kbuild && -f $KDIR/init/main.c ]] || die "KDIR=$KDIR is not a kernel source tree"
	found=$(series_of "$KDIR")
	[[ $found = "$series" ]] || die "KDIR=$KDIR is Linux $found, and vidpn needs Linux $series"
}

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

# copy_files FROM TO: copies those of the files named on standard input that exist.
copy_files() (
	cd "$1"
	while read -r file; do [[ ! -f $file ]] || echo "$file"; done |
		xargs -r -d '\n' cp -L --no-preserve=mode --parents -t "$2"
)

# The files that vidpn adds to the kernel. The pictures are the README's.
overlay_files() (
	cd "$repo"
	find -L Documentation drivers include rust -type f ! -name '*.png' | sort
)

# patched_files PATCH...
patched_files() { sed -nE 's|^\+\+\+ [^/]+/([^\t]+).*|\1|p' /dev/null "$@" | sort -u; }

# apply DIR PATCH [OPTION...]: with no fuzz, which would let a hunk land in the wrong place.
apply() {
	need patch patch
	grep -q '^+++ ' "$2" || return 0
	patch -d "$1" -p1 --fuzz=0 --force --no-backup-if-mismatch --reject-file=- "${@:3}" <"$2"
}

# apply_or_die DIR PATCH [ADVICE]
apply_or_die() {
	local log files
	need patch patch
	log=$(apply "$1" "$2" 2>&1) && return
	files=$(awk '/^patching file/ { file = $3 } /FAILED at/ { print file }' <<<"$log" | uniq | xargs)
	die "${2##*/} does not apply to ${files:-this kernel}${3:+: $3}"
}

# The user's name and address, as git would put them on a commit. Git must not guess them.
git_identity() {
	git -C "$repo" -c user.useConfigOnly=true var GIT_AUTHOR_IDENT 2>/dev/null | sed 's/>.*/>/'
}
