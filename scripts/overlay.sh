#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Makes TREE equal to SOURCE with the overlay and the patches on it, and prints a checksum for
# each file that differs from SOURCE. A file whose content stays keeps its time stamp.
# Usage: overlay.sh SOURCE TREE
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

source=$1 linux=$2
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

patched_files "$scripts"/patches/*.patch | copy_files "$source" "$stage"
overlay_files | copy_files "$repo" "$stage"
for patch in "$scripts"/patches/*.patch; do
	apply_or_die "$stage" "$patch"
done
cd "$stage"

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
