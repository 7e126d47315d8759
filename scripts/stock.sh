#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Puts Debian's own kernel into build/stock, with the external module and those of Debian's modules
# that the guests use.
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[[ ${CONFIG_DRM_VIDPN:-m} = m ]] || die "Debian's kernel cannot have vidpn built in"
[[ ! ${KDIR:-} ]] || die "KERNEL=stock uses Debian's source: for your own, see make external"
root=$("$scripts/root.sh" stock)
source=$("$scripts/source.sh")
kernel=$(echo "$root"/usr/lib/modules/*)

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
	cp "$kernel"/vmlinuz* "$1/bzImage"
	cp "$kernel/config" "$1"
	for module in 9p 9pnet_virtio bochs configfs evdev vgem virtio-gpu virtio_{blk,console,input,pci} vkms; do
		add "$module" "$1/modules"
	done
}

debian=$cache/stock/${root##*/}-$(declare -f collect | digest)
once "$debian" collect
rm -rf "${repo:?}/$out/modules"
mkdir -p "$repo/$out"
cp -r --remove-destination "$debian/." "$repo/$out"

lock "$cache/compile.lock" "another kernel build"
"$scripts/enter.sh" env HEADERS="/vidpn/cache${kernel#"$cache"}/build" \
	KDIR="/vidpn/cache${source#"$cache"}" scripts/external.sh "$out/modules" \
	"/vidpn/cache${tree#"$cache"}/external"
