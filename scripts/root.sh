#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Prints the path of a cached Debian root, made first if need be from scripts/packages/NAME.
# Usage: root.sh NAME
# shellcheck source=scripts/debian.sh
. "$(dirname "$0")/debian.sh"

name=$1

# list NAME: a line `@OTHER` stands for that list.
list() {
	local line
	while read -r line; do
		if [[ $line = @* ]]; then list "${line#@}"; else echo "${line%%#*}"; fi
	done <"$scripts/packages/$1"
}
packages=$(list "$name" | xargs)

bootstrap() {
	local suites=trixie variant=essential
	[[ $name =~ ^(guest|desktops|hyprland)$ ]] && suites=forky
	[[ $name = linux ]] && suites='trixie trixie-backports' variant=extract
	say FETCH "Debian packages for '$name' (once, a few minutes)"
	# Through tar, so that every file belongs to the caller, who can then delete the cache.
	debian_tar "$suites" --variant=$variant --include="$packages" \
		--dpkgopt='path-exclude=/usr/share/'{doc,man,locale}'/*' |
		tar -x -C "$1" --no-same-owner --exclude='./dev/*'
	mkdir -p "$1"/vidpn/{repo,shared,cache,linux,obj,target,host}
}

root=$cache/roots/$name-$(digest <<<"$packages")
once "$root" bootstrap
echo "$root"
