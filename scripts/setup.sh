# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Readies a fresh Debian or Ubuntu for the script that includes this, and goes to the top of the
# checkout. Everything but these few packages is fetched into the cache, and is not installed.
set -euo pipefail
caller=$(realpath "$0")
cd "$(dirname "${BASH_SOURCE[0]}")/.."

sudo=()
((EUID == 0)) || sudo=(sudo)
if ! hash awk flock git make mmdebstrap newuidmap patch unshare xz 2>/dev/null ||
	[[ ! -f /usr/share/keyrings/debian-archive-keyring.gpg ]]; then
	"${sudo[@]}" apt-get update
	"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install --yes debian-archive-keyring git \
		make mawk mmdebstrap patch uidmap util-linux xz-utils
fi

# Ubuntu lets only root mount anything in a namespace.
if ((EUID != 0)) && ! unshare --map-auto --map-root-user --mount true 2>/dev/null; then
	echo "vidpn: this user cannot make the namespace that the toolchain runs in, so root runs it" >&2
	status=0
	sudo "$caller" "$@" || status=$?
	[[ ! -d build ]] || sudo chown -R -h "$(id -u):$(id -g)" build
	exit $status
fi
