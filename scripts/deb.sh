#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Builds a Debian package into build/deb.
# Usage: deb.sh kernel|dkms|vidpnctl
# shellcheck source=scripts/kbuild.sh
. "$(dirname "$0")/kbuild.sh"

export OBJ=deb
obj=$tree/$OBJ
version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$repo/Cargo.toml")
maintainer=$(git_identity) || maintainer="$(id -un) <$(id -un)@localhost>"
[[ ! ${KDIR:-} ]] || need dpkg-deb dpkg
# The toolchain has one, but need not be fetched for that alone.
dpkg_deb=(env -C "$repo" dpkg-deb)
command -v dpkg-deb >/dev/null || dpkg_deb=("$scripts/enter.sh" dpkg-deb)
umask 022

# pack DIR NAME VERSION: packs DIR, with the rest of its control file on standard input.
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

# Recommendations that bring the headers of the backports kernel. apt would take linux-headers-amd64
# from the stable release, so there is one for each kernel of the series: either the installed
# kernel is another, or its headers are installed. As dependencies they would hold upgrades back.
headers_of_the_installed_kernel() {
	local n
	for n in {0..30}; do
		printf ',\n linux-base-amd64 (<< %s~) | linux-base-amd64 (>= %s~)' "$series".{"$n",$((n + 1))}
		printf ' | linux-headers-%s+deb13-amd64' "$series.$n"
	done
}

dkms() {
	local source=$stage/usr/src/vidpn-$version file
	mkdir -p "$source" "$stage"/{DEBIAN,usr/share/doc/vidpn-dkms}
	{
		overlay_files
		(cd "$repo" && printf '%s\n' scripts/{{lib,overlay,external}.sh,external/*,dkms/*.sh,patches/*})
	} | copy_files "$repo" "$source"
	chmod +x "$source"/scripts/{overlay,external,dkms/*}.sh
	sed "s/@VERSION@/$version/" "$scripts/dkms/dkms.conf" >"$source/dkms.conf"
	for file in postinst prerm postrm; do
		sed "s/@VERSION@/$version/" "$scripts/dkms/$file" | install /dev/stdin "$stage/DEBIAN/$file"
	done
	install -D -t "$stage/usr/sbin" "$scripts/dkms/vidpn-takeover"
	install -Dm644 "$scripts/dkms/modprobe.conf" "$stage/usr/lib/modprobe.d/vidpn-dkms.conf"
	ln -s "../../../src/vidpn-$version/Documentation/gpu/vidpn" "$stage/usr/share/doc/vidpn-dkms/manual"
	# Backports has a newer Rust than the one that its kernel is built with.
	pack "$stage" vidpn-dkms "$version" <<-END
		Section: kernel
		Depends: dkms (>= 3.2), linux-source-$series, rustc (>= 1.85), rustc (<< 1.86),
		 rust-src (>= 1.85), rust-src (<< 1.86), bindgen, binutils, gcc, libc6-dev, make, openssl,
		 patch, xz-utils
		Recommends: vidpnctl$(headers_of_the_installed_kernel)
		Description: the vidpn display driver, built by DKMS for Debian 13's Linux $series
		 vidpn makes virtual monitors. After vidpn-takeover on, it also drives QEMU's
		 bochs-display, VGA and virtio-gpu devices in place of the kernel's drivers.
	END
}

vidpnctl() {
	local program=$stage/usr/bin/vidpnctl share=$stage/usr/share shell
	local units=$stage/usr/lib/systemd/system
	local -A completions=([bash]=bash-completion/completions/vidpnctl
		[fish]=fish/vendor_completions.d/vidpnctl.fish [zsh]=zsh/vendor-completions/_vidpnctl)
	"$scripts/static.sh" vidpnctl
	install -D "$repo/$out/vidpnctl" "$program"
	mkdir -p "$share/man/man1"
	"$program" manpages "$share/man/man1"
	gzip -9n "$share"/man/man1/*
	for shell in "${!completions[@]}"; do
		"$program" completions "$shell" | install -Dm644 /dev/stdin "$share/${completions[$shell]}"
	done
	install -Dm644 -t "$share/doc/vidpnctl/examples" "$repo"/Documentation/gpu/vidpn/examples/*
	# The unit does nothing until there is a description, so it is always enabled.
	install -Dm644 -t "$units" "$scripts/vidpn.service"
	mkdir -p "$units/multi-user.target.wants" "$stage/etc/vidpn"
	ln -s ../vidpn.service "$units/multi-user.target.wants"
	install -D "$scripts/vidpnctl.postrm" "$stage/DEBIAN/postrm"
	pack "$stage" vidpnctl "$version" <<-END
		Section: utils
		Description: ask which display modes work together, and make virtual monitors
		 The command for the vidpn display driver. With --file it answers for a
		 described adapter, on any kernel.
	END
}

stage=$repo/build/stage/$1
rm -rf "$stage"
mkdir -p "$stage"
trap 'rm -rf "$stage"' EXIT
"$1"
