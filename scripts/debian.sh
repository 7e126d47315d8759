# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Fetching a Debian system, for the scripts that make roots and disks.
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

# The mirror that the host's apt uses for Debian, else Debian's own.
mirror() {
	# shellcheck disable=SC2016
	{
		apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 2>/dev/null || true
		echo http://deb.debian.org/debian
	} | sed -n 1p
}

# debian_tar SUITES OPTION...: writes a system of the first suite to standard output, as a tar
# archive. The options are mmdebstrap's.
debian_tar() {
	local keyring=/usr/share/keyrings/debian-archive-keyring.gpg url suite option
	local sources=() options=()
	need mmdebstrap mmdebstrap
	[[ -f $keyring ]] || die "$keyring is missing: install the package debian-archive-keyring"
	[[ $EUID = 0 ]] || need newuidmap uidmap
	url=$(mirror)
	for suite in $1; do
		sources+=("deb [signed-by=$keyring] $url $suite main")
	done
	while read -r option; do
		options+=("--aptopt=$option")
	done < <(apt-config dump | grep -E '^Acquire::(Check-Valid-Until|Check-Date|https?::Proxy) ')
	mmdebstrap --keyring=$keyring "${options[@]}" "${@:2}" \
		--dpkgopt=force-unsafe-io "${1%% *}" - "${sources[@]}"
}
