#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Puts the overlay and the patches into KDIR in place of any earlier ones, or takes them out.
# `discard` takes them out even where the user has edited them.
#
# KDIR/.vidpn records what is installed. The work is done on copies, and KDIR changes only once
# all of it has succeeded.
# Usage: install.sh install|uninstall|discard
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

action=$1
[[ ${KDIR:-} ]] || die "name the kernel's source: make $action KDIR=path"
check_kdir
need patch patch
record=.vidpn pending=$KDIR/.vidpn-pending
untouched="$KDIR is unchanged"

# Moves a prepared change into place. It can be repeated, so the next run ends an interrupted one.
finish() (
	cd "$KDIR"
	while read -r file; do
		rm -f "$file"
		rmdir -p "${file%/*}" 2>/dev/null || true
	done <"$pending/gone"
	while read -r file; do
		[[ -d ${file%/*} ]] || mkdir -p "${file%/*}"
		mv -f "$pending/new/$file" "./$file"
	done < <(find "$pending/new" -type f -printf '%P\n')
	mv "$pending" "$pending.part"
	rm -r "$pending.part"
)

# sums DIR: of the files named on standard input.
sums() { (cd "$1" && xargs -r -d '\n' sha256sum); }
tree_sums() { find "$1" -type f -printf '%P\n' | sums "$1" | sort; }
names() { cut -c67-; }

[[ -w $KDIR ]] || die "cannot write to $KDIR"
exec {held}<"$KDIR"
flock "$held"
rm -rf "$pending.part"
[[ ! -d $pending ]] || finish

work=$(mktemp -d)
trap 'rm -rf "$work" "$pending.part"' EXIT
stage=$work/stage
mkdir "$stage"
patches=("$scripts"/patches/*.patch)
ours=$(overlay_files | sums "$repo")
# With no record, the tree may still have this version, from the series of `make patches`.
old_patches=("${patches[@]}") old=$ours
if [[ -f $KDIR/$record/files ]]; then
	old_patches=("$KDIR/$record"/*.patch) old=$(<"$KDIR/$record/files")
fi
{
	patched_files "${old_patches[@]}" "${patches[@]}"
	names <<<"$old"$'\n'"$ours"
	(cd "$KDIR" && printf '%s\n' "$record"/*)
} | sort -u | copy_files "$KDIR" "$stage"
before=$(tree_sums "$stage")

# Out with the old. A file may go if its content is that of either version.
known=$old$'\n'$ours
[[ $action = install ]] || known=$old
edited=$(awk 'NR == FNR { sum[$0]; name[$2]; next } $2 in name && !($0 in sum) { print "  " $2 }' \
	<(echo "$known") - <<<"$before")
[[ ! $edited || $action = discard ]] ||
	die "$untouched: move away these files, which are not as vidpn installs them:"$'\n'"$edited"
(cd "$stage" && names <<<"$known" | xargs -d '\n' rm -rf "$record")
stuck=()
for ((i = ${#old_patches[@]} - 1; i >= 0; i--)); do
	if apply "$stage" "${old_patches[i]}" --reverse --dry-run >/dev/null; then
		apply "$stage" "${old_patches[i]}" --reverse >/dev/null
	else
		stuck=("${old_patches[i]}" "${stuck[@]}")
	fi
done
# A patch that did not come out is harmless only if it was not in, as after `git reset --hard`.
if [[ -f $KDIR/$record/files ]]; then
	cp -r "$stage" "$work/trial"
	for patch in "${stuck[@]}"; do
		apply "$work/trial" "$patch" >/dev/null ||
			die "$untouched: the installed ${patch##*/} cannot be taken out; undo the edits" \
				"beside its lines in $(patched_files "$patch" | xargs)"
	done
fi

if [[ $action = install ]]; then
	overlay_files | copy_files "$repo" "$stage"
	for patch in "${patches[@]}"; do
		apply_or_die "$stage" "$patch" "$untouched"
	done
	mkdir "$stage/$record"
	cp "${patches[@]}" "$stage/$record"
	echo "$ours" >"$stage/$record/files"
fi

after=$(tree_sums "$stage")
new=$(comm -13 <(echo "$before") <(echo "$after") | names)
gone=$(comm -23 <(names <<<"$before" | sort) <(names <<<"$after" | sort))
if [[ ! $new$gone ]]; then
	[[ $action = discard ]] || say KDIR "$KDIR: nothing to do"
	exit
fi
while read -r file; do
	dir=$KDIR/$file
	until [[ -d $dir ]]; do dir=${dir%/*}; done
	[[ -w $dir ]] || die "$untouched: cannot write to $dir"
done <<<"$new"$'\n'"$gone"

mkdir -p "$pending.part/new"
copy_files "$stage" "$pending.part/new" <<<"$new"
sed '/^$/d' <<<"$gone" >"$pending.part/gone"
mv "$pending.part" "$pending"
finish
count() { grep -cv "^\($record/\|$\)" <<<"$1" || true; }
[[ $action = discard ]] ||
	say KDIR "$KDIR: $(count "$new") files written, $(count "$gone") removed"
