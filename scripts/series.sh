#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Writes the overlay and the patches as a series for `git am`. Each of scripts/patches makes one
# commit, and takes along the overlay's files that its `Files:` line names and no earlier one did.
# Usage: series.sh [DIRECTORY]
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

output=$(absolute "${1:-$repo/build/patches}")
need git git
author=$(git_identity) ||
	die "the series is signed off in your name: set user.name and user.email with git config"
source=$("$scripts/source.sh")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Sorted into its place, before the first driver whose name comes later.
add_maintainer() {
	local title='DRM DRIVER FOR VIDEO PRESENT NETWORKS (VIDPN)'
	ENTRY=$(printf '%s\n' "$title" "M:	$author" 'L:	dri-devel@lists.freedesktop.org' \
		'S:	Maintained' F:$'\t'{Documentation/gpu/vidpn/,drivers/gpu/drm/vidpn/} \
		'F:	include/uapi/drm/vidpn_drm.h') \
		awk '!done && /^DRM DRIVER/ && toupper($0) > ENVIRON["ENTRY"] {
				print ENVIRON["ENTRY"] "\n"
				done = 1
			}
			{ print }' "$source/MAINTAINERS" >MAINTAINERS
}

# declare_added FILE: writes the overlay's FILE, less the modules and the Kconfig files that the
# series has not yet added. So each patch compiles what it adds, and needs nothing later.
declare_added() {
	[[ $(git ls-files "$1") ]] || return 0
	git ls-files | awk -v dir="${1%/*}" '
		NR == FNR { added[$0]; next }
		/^#\[/ { attributes = attributes $0 "\n"; next }
		/^source "/ { split($0, part, "\""); if (!(part[2] in added)) next }
		/^(pub.* )?mod .*;$/ {
			name = $NF
			gsub(/^r#|;$/, "", name)
			if (!(dir "/" name ".rs" in added || dir "/" name "/mod.rs" in added)) {
				attributes = ""
				next
			}
		}
		{ print attributes $0; attributes = "" }' - "$repo/$1" | cat -s >"$1"
}

# The user's hooks, signing and format settings have no part in this repository.
unset "${!GIT_@}"
email=${author#*<}
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
export GIT_{AUTHOR,COMMITTER}_NAME="${author% <*}" GIT_{AUTHOR,COMMITTER}_EMAIL="${email%>}"

cd "$work"
git init --quiet --initial-branch=main
{ patched_files "$scripts"/patches/*.patch; echo MAINTAINERS; } | copy_files "$source" "$work"
git add --all
git commit --quiet --message "Linux $series"
git tag base
overlay_files | copy_files "$repo" "$work"

for patch in "$scripts"/patches/*.patch; do
	apply_or_die "$work" "$patch"
	message=$(sed -E '/^(---|diff )/,$d; 1s/^Subject: (\[PATCH\] )?//' "$patch")
	read -ra files <<<"$(sed -n 's/^Files: //p' <<<"$message" | xargs)"
	[[ " ${files[*]} " != *' include/uapi/drm/vidpn_drm.h '* ]] || add_maintainer
	[[ ! ${files[*]} ]] || git add -- "${files[@]}"
	for file in drivers/gpu/drm/vidpn/{Kconfig,vidpn.rs,device/mod.rs}; do
		declare_added "$file"
	done
	git add --update
	sed '/^Files: /d' <<<"$message" | git commit --quiet --signoff --file=-
done
left=$(git ls-files --others | xargs)
[[ ! $left ]] || die "no 'Files:' line in scripts/patches names $left"

rm -f "$output"/[0-9][0-9][0-9][0-9]-*.patch
git format-patch --quiet --no-signature --zero-commit --output-directory "$output" base
say SERIES "$(git rev-list --count base..) patches in ${output#"$repo"/}"
