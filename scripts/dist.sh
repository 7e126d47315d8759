#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Lays out the source of the external module in build/dist/vidpn-VERSION, and prints that path. It has
# the driver, and the Rust crates that are cut from Linux's source. A file whose content stays keeps
# its time stamp. With `archive`, it is also packed into the release's source archive.
# Usage: dist.sh [archive]
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

name=vidpn-$version
dist=$repo/build/dist/$name
crates=$repo/external/crates
# shellcheck source=external/crates/carried.sh
. "$crates/carried.sh"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
stage=$work/$name
umask 022

# Puts into $work/source the parts of Linux that the crates come from.
unpack() {
	local source=${KDIR:-} found names=(Makefile LICENSES rust scripts/generate_rust_target.rs)
	[[ $source ]] || source=$("$scripts/source.sh")
	mkdir "$work/source"
	if [[ -f $source/rust/kernel/lib.rs ]]; then
		(cd "$source" && find "${names[@]}" -type f ! -name '*generated*' ! -name '.*' \
			! -regex '.*\.\(o\|so\|rlib\|rmeta\)') | copy_files "$source" "$work/source"
	elif [[ -f $source ]]; then
		say UNPACK "$source"
		tar -x -f "$source" -C "$work/source" --strip-components=1 --no-same-owner --wildcards \
			--no-wildcards-match-slash "${names[@]/#/*/}" 2>/dev/null ||
			die "$source is not a whole kernel source: fetch it again"
	else
		die "KDIR=$source is not a kernel source: name a tree or a tar archive"
	fi
	found=$(series_of "$work/source")
	[[ $found = "$series" ]] || die "$source is Linux $found, and the module's crates come from" \
		"$series, whichever kernel it is for: leave out KDIR=, or name a source of Linux $series"
	[[ ! -e $work/source/rust/kernel/drm/kms ]] ||
		die "$source has vidpn installed: run make uninstall on it, or pass a clean KDIR="
}

# cut_items FILE PATTERN
cut_items() {
	PATTERN=$2 awk -f "$crates/cut.awk" "$1" >"$1.cut" ||
		die "rust/$1 has no '$2' to cut: use a source of Linux $series with no changes there"
	mv "$1.cut" "$1"
}

# Fills rust/ with what crates/carried.sh lists, less what crates/cuts does.
carry() {
	local folder file pattern module
	cp -al "$work/source" "$work/linux"
	KERNEL='' "$scripts/overlay.sh" "$work/source" "$work/linux" rust/ >/dev/null
	mkdir "$stage/rust"
	cp "$work/linux/scripts/generate_rust_target.rs" "$stage/rust"
	cd "$work/linux/rust"
	cp -r --parents -t "$stage/rust" "${carried[@]}"

	cd "$stage/rust"
	rm -r "${left_out[@]}"
	while IFS=: read -r file module; do
		folder=${file%.rs}
		[[ $folder != */lib && $folder != */mod ]] || folder=${folder%/*}
		[[ -e $folder/$module || -e $folder/$module.rs ]] || cut_items "$file" "mod $module;"
	done < <(grep -rE '^(pub )?mod \w+;' kernel | sed -E 's/:.*mod (\w+);.*/:\1/')
	while read -r file; do
		[[ -e helpers/$file ]] || cut_items helpers/helpers.c "\"$file\""
	done < <(sed -n 's/^#include "\(.*\)"/\1/p' helpers/helpers.c)
	while read -r file pattern; do
		cut_items "$file" "$pattern"
	done < <(grep '^[^#]' "$crates/cuts")
	apply_or_die "$stage" "$repo/external/shims/fields.patch" "bring it up to date with that file"
}

unpack
mkdir -p "$stage"/{dkms,LICENSES}
{
	overlay_files | grep -v ^rust/
	(cd "$repo" && find external COPYING -type f)
} | copy_files "$repo" "$stage"
cp "$scripts"/dkms/* "$stage/dkms"
sed "s/@VERSION@/$version/" "$stage/dkms/dkms.conf" >"$stage/dkms.conf"
rm "$stage/dkms/dkms.conf"
chmod +x "$stage/external/build.sh"
cp "$work"/source/LICENSES/*/{Apache-2.0,BSD-2-Clause,MIT} "$stage/LICENSES"
(carry)

lock "$dist.lock" "another run to lay out $dist"
mkdir -p "$dist"
(cd "$stage" && find . -type f) | while read -r file; do replace "$stage/$file" "$dist/$file"; done
(cd "$dist" && find . -type f) | while read -r file; do [[ -e $stage/$file ]] || rm "$dist/$file"; done
if [[ ${1:-} = archive ]]; then
	need xz xz-utils
	tar -c -J -f "$dist.tar.xz" -C "$work" --sort=name --owner=0 --group=0 --numeric-owner "$name"
	say DIST "build/dist/$name.tar.xz"
fi
echo "$dist"
