#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Puts Debian's own kernel of SERIES into build/stock, with the external module and those of Debian's
# modules that the guests use.
# Usage: stock.sh [fetch]
# shellcheck source=scripts/debian.sh
. "$(dirname "$0")/debian.sh"

[[ ${CONFIG_DRM_VIDPN:-m} = m ]] || die "Debian's kernel cannot have vidpn built in"
[[ ! ${KDIR:-} ]] || die "KERNEL=stock uses Debian's source: for your own, see make external"
wanted=${SERIES:-$series}

# Unpacks the newest kernel of the series that Debian 13 or its backports has, and its headers. No
# package depends on that kernel alone, so a hook of mmdebstrap looks it up with the same apt. It
# goes by the signed image, which can be published days after the headers.
fetch() {
	local hook
	say FETCH "Debian's Linux $wanted (once)"
	read -r -d '' hook <<-'END' || true
		export APT_CONFIG="$MMDEBSTRAP_APT_CONFIG"
		cd "$1"
		release=$(apt-cache pkgnames "linux-image-$WANTED." | sed -n 's/linux-image-\(.*+deb13\)-amd64$/\1/p' |
			sort -V | tail -n1)
		[ "$release" ] || exit 0
		apt-cache pkgnames linux- | grep -xF "$(printf "linux-%s-$release%s\n" base -amd64 binary -amd64 \
			headers -amd64 headers -common image -amd64 kbuild '' modules -amd64)" |
			xargs apt-get download -qq -o APT::Sandbox::User=root
		for package in *.deb; do dpkg-deb --extract "$package" . && rm "$package"; done
	END
	WANTED=$wanted debian_tar 'trixie trixie-backports' --variant=extract --include=linux-base \
		--extract-hook="set -e; $hook" | tar -x -C "$1" --no-same-owner --exclude='./dev/*'
	[[ -d $1/usr/lib/modules ]] || die "Debian 13 and its backports have no Linux $wanted: choose another SERIES="
	# The headers name themselves by where they are when installed.
	sed -i "s|/usr/src/|/vidpn/cache${root#"$cache"}/usr/src/|" "$1"/usr/src/linux-headers-*-amd64/Makefile
}

# add MODULE DIR: unpacks one of Debian's modules and what it depends on, unless it is built in.
add() {
	local file needed
	file=$(find "$kernel/kernel" -name "$1.ko.xz")
	[[ $file && ! -f $2/$1.ko ]] || return 0
	xz -dc "$file" >"$2/$1.ko"
	for needed in $(tr '\0,' '\n ' <"$2/$1.ko" | sed -n 's/^depends=//p'); do
		add "$needed" "$2"
	done
}

collect() {
	local module
	mkdir "$1/modules"
	find "$root" -type f -name 'vmlinuz*' -exec cp {} "$1/bzImage" ';'
	cp "$kernel/build/.config" "$1/config"
	for module in 9p 9pnet_virtio bochs configfs evdev overlay vgem virtio-gpu virtio_{blk,console,input,pci} vkms; do
		add "$module" "$1/modules"
	done
}

root=$cache/stock/linux-$wanted
once "$root" fetch
[[ ${1:-} != fetch ]] || exit 0
kernel=$(echo "$root"/usr/lib/modules/*)
debian=$root-$(declare -f collect | digest)
once "$debian" collect
rm -rf "${repo:?}/$out/modules"
mkdir -p "$repo/$out"
cp -r --remove-destination "$debian/." "$repo/$out"

dist=$("$scripts/dist.sh")
lock "$tree/external-$wanted.lock" "another build of the module for Linux $wanted"
say KBUILD "vidpn.ko for ${kernel##*/}"
# This link is for the toolchain, which has the cache at that path.
ln -sfn "/vidpn/cache${kernel#"$cache"}/build" "$repo/$out/headers"
work=$tree/external-$wanted
# Kbuild goes by time stamps, and would take another checkout's older files for built.
[[ -f $work/checkout && $(<"$work/checkout") = "$repo" ]] || rm -rf "$work"
mkdir -p "$work"
echo "$repo" >"$work/checkout"
"$scripts/enter.sh" env HEADERS="$out/headers" "${dist#"$repo"/}/external/build.sh" "$out/modules" \
	"/vidpn/cache${work#"$cache"}" CLIPPY=1 2>&1 | sed "s|/vidpn/cache${work#"$cache"}/||g" | tee -a "$work/log"
# A tool warns only of what it compiles, so a build with warnings must not count as done.
if grep -qi 'warning:' "$work/log"; then
	rm -rf "$work"
	die "the module for Linux $wanted has warnings"
fi
