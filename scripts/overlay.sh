#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Makes TREE equal to SOURCE with the overlay and the patches on it, and prints a checksum for
# each file that differs from SOURCE. A file whose content stays keeps its time stamp.
# Usage: overlay.sh SOURCE TREE
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

source=$1 linux=$2
need patch patch
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

cd "$repo"
for dir in Documentation drivers include rust; do
	[[ ! -d $dir ]] || cp -rL $dir "$stage"
done
cd "$stage"
for patch in "$scripts"/patches/*.patch; do
	while read -r file; do
		[[ -e $file || ! -e $source/$file ]] || install -D -m644 "$source/$file" "$file"
	done < <(sed -nE 's|^\+\+\+ [^/]+/([^\t]+).*|\1|p' "$patch")
	patch -p1 --silent --force --no-backup-if-mismatch <"$patch" >&2 ||
		die "${patch#"$repo"/} does not apply to this kernel"
done

# The list grows before the tree changes and shrinks after, so an interruption loses no file.
list=$linux/.overlay
files=$(find . -type f | sort)
echo "$files" >>"$list"
while read -r file; do
	if [[ -e $file ]]; then
		replace "$file" "$linux/$file"
	elif [[ -e $source/$file ]]; then
		replace "$source/$file" "$linux/$file"
	else
		rm -f "$linux/$file"
	fi
done < <(sort -u "$list")
echo "$files" >"$list"
xargs -d '\n' sha256sum <<<"$files"
