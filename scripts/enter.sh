#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs a command with the toolchain, at the top of the checkout. It finds the kernel's source in
# $VIDPN_LINUX, its objects in $VIDPN_OBJ and the cache in $VIDPN_CACHE.
#
# The toolchain is a Debian root in a private mount namespace. Everything has a fixed path there,
# so that a copy of a built tree is still up to date. With KDIR, it is whatever is on PATH.
# Usage: [ROOT=name] [OBJ=name] enter.sh COMMAND...
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

obj=$tree/${OBJ:-obj}

if [[ ${KDIR:-} ]]; then
	command -v "$1" >/dev/null || die "$1 is missing: with KDIR, the tools come from PATH"
	cd "$repo"
	VIDPN_CACHE=$cache VIDPN_LINUX=$tree/linux VIDPN_OBJ=$obj CARGO_TARGET_DIR=$tree/target exec "$@"
fi

if [[ $1 != --unshared ]]; then
	need unshare util-linux
	root=$("$scripts/root.sh" "${ROOT:-tools}")
	unshare=(unshare --mount)
	[[ $EUID = 0 ]] || unshare+=(--map-root-user)
	"${unshare[@]}" true || die "cannot make a mount namespace: allow user namespaces, or pass KDIR="
	exec "${unshare[@]}" "$0" --unshared "$root" "$@"
fi
root=$2
shift 2

# bind FROM [TO]: does nothing where FROM does not exist.
bind() {
	local to=$root${2:-$1}
	[[ -e $1 ]] || return 0
	if [[ -d $1 ]]; then mkdir -p "$to"; elif [[ ! -e $to ]]; then install -D /dev/null "$to"; fi
	mount --rbind "$1" "$to"
}

mkdir -p "$cache/cargo"
for path in /dev /proc /sys /tmp /etc/{resolv.conf,hosts} "${XDG_RUNTIME_DIR:-}"; do
	bind "$path"
done
bind "$repo" /vidpn/repo
bind "$repo/../shared" /vidpn/shared
bind "$cache" /vidpn/cache
bind "$tree/linux" /vidpn/linux
bind "$obj" /vidpn/obj
bind "$tree/target" /vidpn/target
bind "${XAUTHORITY:-$HOME/.Xauthority}" /vidpn/host/Xauthority
# Cargo reaches its registry as the host's would: it reads .cargo above the checkout.
bind "${CARGO_HOME:-$HOME/.cargo}/config.toml" /vidpn/.cargo/config.toml
certificates=/etc/ssl/certs/ca-certificates.crt
bind "${CARGO_HTTP_CAINFO:-${SSL_CERT_FILE:-$certificates}}" $certificates

exec chroot "$root" env -C /vidpn/repo -u TMPDIR -u RUSTUP_TOOLCHAIN -u RUSTC -u RUST_LIB_SRC \
	PATH=/usr/bin:/usr/sbin HOME=/root LC_ALL=C.UTF-8 XAUTHORITY=/vidpn/host/Xauthority \
	CARGO_HOME=/vidpn/cache/cargo CARGO_TARGET_DIR=/vidpn/target CARGO_HTTP_CAINFO=$certificates \
	VIDPN_CACHE=/vidpn/cache VIDPN_LINUX=/vidpn/linux VIDPN_OBJ=/vidpn/obj "$@"
