#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Makes TREE equal to SOURCE with the overlay and the patches on it, and prints a checksum for
# each file that differs from SOURCE. A file whose content stays keeps its time stamp.
# With PREFIX, the patches change only the files whose paths start with it.
# Usage: overlay.sh SOURCE TREE [PREFIX]
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

source=$1 linux=$2 prefix=${3:-}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
stage=$work/stage
mkdir "$stage"

patches=("$scripts"/patches/*.patch)
# The soak fails each allocation in turn, which the kernel's core survives only with these.
[[ ${KERNEL:-} != debug ]] ||
	patches+=("$scripts"/patches/optional/{drm-edid-failures,drm-probe-failures,genirq-proc-missing-files}.patch)

patched_files "${patches[@]}" | copy_files "$source" "$stage"
overlay_files | copy_files "$repo" "$stage"
for patch in "${patches[@]}"; do
	awk -v prefix="a/$prefix" '/^--- a\// { wanted = index($2, prefix) == 1 } wanted' "$patch" \
		>"$work/${patch##*/}"
	apply_or_die "$stage" "$work/${patch##*/}" "use a source of Linux $series with no changes there"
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
