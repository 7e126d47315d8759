#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds a Debian package into build/deb.
# Usage: deb.sh kernel|dkms|vidpnctl|vidpn-run
# shellcheck source=scripts/kbuild.sh
. "$(dirname "$0")/kbuild.sh"

export OBJ=deb
obj=$tree/$OBJ
# The fallback names nobody, in a domain that cannot exist. Debian allows neither root nor localhost.
maintainer=$(git_identity) || maintainer='Local build <local-build@vidpn.invalid>'
[[ ! ${KDIR:-} ]] || need dpkg-deb dpkg
# The toolchain has one, but need not be fetched for that alone.
dpkg_deb=(env -C "$repo" dpkg-deb)
command -v dpkg-deb >/dev/null || dpkg_deb=("$scripts/enter.sh" dpkg-deb)
umask 022

# pack DIR NAME VERSION: packs the kernel in DIR, with the rest of its control file on standard input.
pack() {
	local file=$2_$3_amd64.deb fields
	fields=$(cat)
	mkdir -p "$1/DEBIAN" "$repo/build/deb"
	install -Dm644 "$repo/COPYING" "$1/usr/share/doc/$2/copyright"
	cat >"$1/DEBIAN/control" <<-END
		Package: $2
		Version: $3
		Architecture: amd64
		Maintainer: $maintainer
		Installed-Size: $(du -sk --apparent-size "$1" | cut -f1)
		Priority: optional
		$fields
	END
	(cd "$1" && find . -path ./DEBIAN -prune -o -type f -printf '%P\0' | sort -z |
		xargs -0 md5sum >DEBIAN/md5sums)
	chmod -R go=u-w "$1"
	rm -f "$repo/build/deb/$2"_*.deb
	"${dpkg_deb[@]}" --root-owner-group --build "${1#"$repo"/}" "build/deb/$file" >/dev/null
	say DEB "build/deb/$file"
}

# A distribution's configuration names its own keys, which are not in the kernel's source.
without_foreign_keys() {
	local line keys='^CONFIG_(MODULE_SIG_KEY|SYSTEM_TRUSTED_KEYS|SYSTEM_REVOCATION_KEYS)="(.+)"'
	while IFS= read -r line; do
		if [[ $line =~ $keys && ${BASH_REMATCH[2]} != certs/signing_key.pem &&
			! -f $source/${BASH_REMATCH[2]} ]]; then
			say DROP "$line"
		else
			echo "$line"
		fi
	done
}

# The file with the running kernel's configuration.
running_config() {
	local release file
	release=$(uname -r)
	for file in "/boot/config-$release" "/lib/modules/$release/config" /proc/config.gz; do
		[[ -r $file ]] || continue
		echo "$file"
		return
	done
	die "the running kernel has no configuration in /boot/config-$release or /proc/config.gz: \
pass CONFIG=FILE, with that of the machine that will run the package"
}

kernel() {
	local base name release
	[[ ${CONFIG:-} ]] || CONFIG=$(running_config)
	CONFIG=$(absolute "$CONFIG")
	[[ -f $CONFIG && -r $CONFIG ]] || die "cannot read CONFIG=$CONFIG"
	say BASE "$CONFIG"
	base=$(gzip -cdf <"$CONFIG" | tr -d '\r\0')
	grep -qx CONFIG_X86_64=y <<<"$base" ||
		die "$CONFIG is not the configuration of an x86-64 kernel: pass CONFIG=FILE with one that is"
	if grep -qxE 'CONFIG_DRM_VIDPN=y|# CONFIG_MODULES is not set' <<<"$base"; then
		: "${CONFIG_DRM_VIDPN:=y}"
	fi
	wanted=$(fragments required)
	export ROOT=deb
	# A name of its own keeps the package from replacing a kernel that is installed.
	grep -q '^CONFIG_LOCALVERSION=".*vidpn' <<<"$base" || wanted+=$'\nCONFIG_LOCALVERSION="-vidpn"'

	prepare_source
	base=$(without_foreign_keys <<<"$base")
	[[ ${KDIR:-} || ! -d $tree/obj ]] || once "$obj" copy_tree "$tree/obj"
	mkdir -p "$obj"
	step config "$base $wanted $(sed -n '/Kconfig/p' <<<"$sums")" configure "$base"
	(compile all)

	release=$(<"$obj/include/config/kernel.release")
	name=linux-image-$release
	rm -rf "$obj/debian"
	# shellcheck disable=SC2016
	kbuild -s run-command KBUILD_RUN_COMMAND='+$(srctree)/scripts/package/builddeb '"$name"
	mv -T "$obj/debian/$name" "$stage"
	pack "$stage" "${name,,}" "${release%%-*}+vidpn$version-$(<"$obj/.version")" <<-END
		Section: kernel
		Recommends: kmod, initramfs-tools | linux-initramfs-tool
		Suggests: vidpnctl
		Description: Linux $release with the vidpn display driver
		 The kernel and its modules. vidpn drives QEMU's bochs-display, VGA and
		 virtio-gpu devices, and virtual adapters.
	END
}

# debhelper NAME KIND: makes a package of debian/control from what is in $stage. KIND is its
# architecture, as all or any.
debhelper() {
	local log=$stage.log
	if [[ ${KDIR:-} ]]; then
		need dh debhelper
		need dh_dkms dh-dkms
	fi
	cp -r "$repo/debian" "$stage"
	awk -v RS= -v ORS='\n\n' -v name="$1" 'NR == 1 || index($0, "Package: " name "\n")' "$repo/debian/control" |
		awk -v maintainer="$maintainer" '$1 == "Maintainer:" { $2 = maintainer } 1' >"$stage/debian/control"
	cat >"$stage/debian/changelog" <<-END
		vidpn ($version) unstable; urgency=medium

		  * CHANGELOG.md in vidpn's repository lists the changes of each release.

		 -- $maintainer  $(date -R ${SOURCE_DATE_EPOCH:+-d "@$SOURCE_DATE_EPOCH"})
	END
	if ! ROOT=debhelper "$scripts/enter.sh" env -C "${stage#"$repo"/}" \
		dpkg-buildpackage --build="$2" --no-sign --ignore-builtin-builddeps &>"$log"; then
		cat "$log" >&2
		die "debhelper could not make $1"
	fi
	mkdir -p "$repo/build/deb"
	rm -f "$repo/build/deb/$1"_*.deb
	mv "$stage/../$1"_*.deb "$repo/build/deb"
	say DEB "$(cd "$repo" && echo "build/deb/$1"_*.deb)"
}

dkms() {
	local dist
	dist=$("$scripts/dist.sh")
	cp -r "$dist" "$stage/source"
	debhelper vidpn-dkms all
}

vidpnctl() {
	"$scripts/static.sh" vidpnctl
	cp -r "$repo/$out/vidpnctl" "$scripts"/{vidpn.service,50-vidpn.conf} "$repo/Documentation/gpu/vidpn/examples" "$stage"
	"$scripts/cargo.sh" tree --package vidpnctl --edges normal,no-proc-macro --no-dedupe \
		--prefix none --format '{p}: {l}' | grep -v ^vidpn | sort -u >"$stage/crates"
	debhelper vidpnctl any
}

vidpn-run() {
	cp -r "$repo/tools/vidpn-run" "$stage"
	"$scripts/example.sh" "$stage/examples"
	debhelper vidpn-run all
}

# dpkg-buildpackage writes beside the directory that it builds in.
stage=$repo/build/stage/$1/vidpn
rm -rf "${stage%/*}"
mkdir -p "$stage"
trap 'rm -rf "${stage%/*}"' EXIT
"$1"
