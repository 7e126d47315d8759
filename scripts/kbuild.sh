# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
# What the scripts that run Kbuild share. They set $OBJ and $obj, the name and the path of their
# objects' directory, and $wanted, the options that the configuration must have.
# shellcheck source=scripts/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

driver=drivers/gpu/drm/vidpn
[[ ${CONFIG_DRM_VIDPN:-m} = [my] ]] || die "CONFIG_DRM_VIDPN is m or y, not $CONFIG_DRM_VIDPN"

# fragments NAME...: those files of scripts/config, with the driver built as the user asks.
fragments() {
	local name
	for name; do
		sed "s/^CONFIG_DRM_VIDPN=m/CONFIG_DRM_VIDPN=${CONFIG_DRM_VIDPN:-m}/" "$scripts/config/$name.config"
	done
}

kbuild() {
	# shellcheck disable=SC2016
	"$scripts/enter.sh" sh -c 'exec make -C "$VIDPN_LINUX" O="$VIDPN_OBJ" "$@"' make \
		--no-print-directory -j"$(nproc)" LLVM="${LLVM:-1}" \
		KBUILD_BUILD_USER=vidpn KBUILD_BUILD_HOST=vidpn "$@"
}

# step NAME INPUTS COMMAND...: runs the command unless it last succeeded on the same inputs.
step() {
	local stamp=$obj/.stamp-$1 inputs
	inputs=$(digest <<<"$source $2")
	[[ -f $stamp && $(<"$stamp") = "$inputs" ]] && return
	rm -f "$stamp"
	"${@:3}"
	echo "$inputs" >"$stamp"
}

link_source() {
	cp -al "$source/." "$1"
	echo "$source" >"$1/.source"
}

# Starts a new tree from the default one, which saves the first build.
seed() {
	[[ ! ${KDIR:-} && $tree != "$default_tree" && ! -d $tree/obj ]] || return 0
	[[ -d $default_tree/obj/out ]] || return 0
	lock "$default_tree/kernel.lock" "the default tree, to copy it"
	say SEED "$tree"
	rm -rf "$tree/linux" "$tree/check"
	once "$tree/linux" cp -alT "$default_tree/linux"
	cp --remove-destination "$default_tree/linux/.overlay" "$tree/linux"
	once "$tree/obj" copy_tree "$default_tree/obj"
	[[ ! -d $default_tree/check ]] || once "$tree/check" copy_tree "$default_tree/check"
}

make_tiny_config() {
	kbuild -s rustavailable
	kbuild -s tinyconfig >/dev/null
	cp "$obj/.config" "$obj/tiny.config"
}

# The options that are set, of those that Rust's own entry excludes or puts a condition on.
against_rust() {
	sed -n '/^config RUST$/,/help/p' "$source/init/Kconfig" | grep -oE '![A-Z0-9_]+' |
		sed 's/!\(.*\)/CONFIG_\1=y/' | grep -xFf - "$obj/.config" | xargs || true
}

# configure [BASE]: merges $wanted over the configuration BASE, by default the kernel's smallest.
configure() {
	local missing against
	say CONFIG "$obj"
	step tiny '' make_tiny_config
	printf '%s\n' "${1:-$(<"$obj/tiny.config")}" "$wanted" >"$obj/.config"
	kbuild -s olddefconfig 2>&1 | sed '/warning: override/d'
	missing=$(grep '^CONFIG' <<<"$wanted" | grep -vxFf "$obj/.config" | xargs || true)
	[[ $missing != *CONFIG_RUST=y* ]] || against=$(against_rust)
	[[ ! $missing ]] || die "the kernel's configuration did not take: $missing\
${against:+. One of these rules out Rust; see RUST in init/Kconfig: $against}"
}

compile() {
	lock "$cache/compile.lock" "another kernel build"
	say KBUILD "$*"
	kbuild ${CLIPPY:+CLIPPY=$CLIPPY} "$@"
}

# Takes the tree for this process and brings its source up to date. Sets $source, the clean
# source, and $sums, the checksums of the code that differs from it.
prepare_source() {
	source=$("$scripts/source.sh")
	lock "$tree/kernel.lock" "another build in $tree"
	(seed)
	[[ -f $tree/linux/.source && $(<"$tree/linux/.source") = "$source" ]] || rm -rf "$tree/linux"
	once "$tree/linux" link_source
	sums=$("$scripts/overlay.sh" "$source" "$tree/linux" | grep -v ' \./Documentation/')
}
