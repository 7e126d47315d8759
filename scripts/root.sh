#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Prints the path of a cached Debian root, made first if need be from scripts/packages/NAME.
# Usage: root.sh NAME
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

name=$1

# list NAME: a line `@OTHER` stands for that list.
list() {
	local line
	while read -r line; do
		if [[ $line = @* ]]; then list "${line#@}"; else echo "${line%%#*}"; fi
	done <"$scripts/packages/$1"
}
packages=$(list "$name" | xargs)

# The mirror that the host's apt uses for Debian, else Debian's own.
mirror() {
	# shellcheck disable=SC2016
	{
		apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null || true
		echo http://deb.debian.org/debian
	} | sed -n 1p
}

bootstrap() {
	local keyring=/usr/share/keyrings/debian-archive-keyring.gpg
	local suite=trixie variant=essential url sources option options=()
	need mmdebstrap mmdebstrap
	[[ -f $keyring ]] || die "$keyring is missing: install the package debian-archive-keyring"
	[[ $EUID = 0 ]] || need newuidmap uidmap
	url=$(mirror)
	[[ $name = guest || $name = desktops ]] && suite=forky
	sources=("deb [signed-by=$keyring] $url $suite main")
	if [[ $name = linux ]]; then
		variant=extract
		sources+=("deb [signed-by=$keyring] $url $suite-backports main")
	fi
	while read -r option; do
		options+=("--aptopt=$option")
	done < <(apt-config dump | grep -E '^Acquire::(Check-Valid-Until|Check-Date|https?::Proxy) ')

	say FETCH "Debian packages for '$name' (once, a few minutes)"
	# Through tar, so that every file belongs to the caller, who can then delete the cache.
	mmdebstrap --variant=$variant --include="$packages" --keyring=$keyring "${options[@]}" \
		--dpkgopt='path-exclude=/usr/share/'{doc,man,locale}'/*' --dpkgopt=force-unsafe-io \
		$suite - "${sources[@]}" | tar -x -C "$1" --no-same-owner --exclude='./dev/*'
	mkdir -p "$1"/vidpn/{repo,shared,cache,linux,obj,target,host}
}

root=$cache/roots/$name-$(digest <<<"$packages")
once "$root" bootstrap
echo "$root"
