#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs the manual's example with vidpn-run under five compositors, and holds each to its row of the
# table in compositors.rst. Their logs stay in build/test/compositors.
# shellcheck disable=SC2016
# shellcheck source=tests/runner.sh
. "$(dirname "$0")/runner.sh"

options=(--adapter laptop.toml)
[[ ${ACCEL:-} != tcg ]] || options+=(--no-kvm)

set_up() {
	here=build/test/compositors/${1#test_}
	rm -rf "${repo:?}/$here"
	"$scripts/example.sh" "$repo/$here"
	cd "$repo/$here"
	# This goes on after a wait that has failed, and gives a slow compositor more time.
	cat >judge <<-'END'
		vidpnctl() {
			[ "$1" = wait ] || { sleep "${PAUSE:-0}"; command vidpnctl "$@"; return; }
			case $* in *--timeout*) ;; *) set -- "$@" --timeout "${PATIENCE:-120}" ;; esac
			if command vidpnctl "$@" >&2; then echo yes; else echo no; fi >>answers
		}
		sed 's/--timeout [0-9]*/--timeout 900/' dock-test >/tmp/dock-test
		. /tmp/dock-test
		kill -0 $!
		vidpnctl why
		ls /sys/class/drm
	END
}

# scenario NAME ROOT PACKAGE ARGUMENT...: the arguments are vidpn-run's.
scenario() {
	local version row
	version=$(ROOT=$2 "$scripts/enter.sh" dpkg-query --show -f '${source:Upstream-Version}' "$3")
	ROOT=$2 "$scripts/enter.sh" env -C "$here" "/vidpn/repo/$out/vidpn-run" "${options[@]}" "${@:4}" \
		</dev/null 2>&1 | tee log
	echo "$1 ${version%+*}: $(xargs <answers)" | tee result
	row=$(grep -E "^$1 +[0-9]" "$repo/Documentation/gpu/vidpn/compositors.rst" | grep -owE 'yes|no' | xargs)
	# The first answer is for the panel.
	[[ $(xargs <answers) = "yes $row" ]]
}

test_sway() { scenario sway guest sway -- sh judge sway; }

# After a hotplug event weston clears every plane, in a commit for just the outputs that are due. It
# aborts at the flip event of any other, on a C driver too. So it gets time to stop drawing.
test_weston() { PAUSE=4 PATIENCE=60 scenario weston guest weston -- sh judge weston --renderer=pixman; }

test_mutter() {
	scenario mutter desktops mutter --logind -- sh judge dbus-run-session mutter --wayland --display-server --no-x11
}

test_kwin() {
	KWIN_COMPOSE=Q scenario KWin desktops kwin-wayland --logind -- sh judge dbus-run-session kwin_wayland --drm
}

# An emulated processor is too slow for its wallpaper and its animations.
test_hyprland() {
	echo 'hl.config({ misc = { disable_hyprland_logo = true, disable_splash_rendering = true },
		animations = { enabled = false }, xwayland = { enabled = false },
		debug = { disable_logs = false, enable_stdout_logs = true } })' >plain.lua
	sed -i '1i render_node = true' laptop.toml
	DRIRC_CONFIGDIR=/vidpn/repo/scripts scenario Hyprland hyprland hyprland \
		-- sh judge Hyprland --i-am-really-stupid --config plain.lua
}

run_tests compositors "${T:-}"
