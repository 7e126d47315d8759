#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Tests the vidpn-run in build/out. Only one test boots a guest, unless `all` is given.
# Usage: run.sh [all]
# shellcheck disable=SC2016
# shellcheck source=tests/runner.sh
. "$(dirname "$0")/runner.sh"

examples=$repo/Documentation/gpu/vidpn/examples
run=("$repo/$out/vidpn-run")
[[ ${ACCEL:-} != tcg ]] || run+=(--no-kvm)

set_up() {
	here=$top/$1
	mkdir -p "$here"/{tmp,"it's a, b=c é"}
	cd "$here/it's a, b=c é"
	export TMPDIR=$here/tmp
	exec {log}>&2
	trap 'echo "line $LINENO failed: $(cat err 2>&1)" >&$log' ERR
	set -E
}

# gives STATUS COMMAND...
gives() {
	local status=0
	"${@:2}" || status=$?
	((status == $1)) || { echo "the status is $status, not $1" >&2 && false; }
}

# refused TEXT ARGUMENT...
refused() {
	gives 125 timeout 20 "${run[@]}" "${@:2}" 2>"$here/said"
	grep -F -e "$1" "$here/said" || die "it said: $(<"$here/said")"
}

# QEMU and virtme-ng both have the scratch directory among their arguments.
nothing_is_left() { ! grep -qsFf <(echo "$here/tmp/") /proc/[0-9]*/cmdline && [[ ! $(ls -A "$here/tmp") ]]; }

# within SECONDS COMMAND...
within() {
	local end=$((SECONDS + $1))
	until "${@:2}"; do
		((SECONDS < end)) || die "gave up on: ${*:2}"
		sleep 0.1
	done
}

test_quick_bad_input_is_refused_before_a_boot() {
	echo 'colour = 1' >bad.toml
	refused 'give a command' --adapter "$examples/dock.toml"
	refused 'absent.toml' --adapter absent.toml -- true
	refused 'bad.toml' --adapter bad.toml -- true
	refused 'colour' --adapter <(cat bad.toml) -- true
	refused "no kernel's image at absent" --kernel absent -- true
	refused "bad.toml is not a kernel's image" --kernel bad.toml -- true
	refused 'no size' --memory lots -- true
	(cd / && refused "project's directory" -- true)
	nothing_is_left
}

test_quick_a_command_has_the_callers_files_and_streams() {
	local words=('two  words' '' "it's" '"$HOME" `id` \ *' $'a\nb\xff' --help)
	echo before | tee ../outside >out
	ln -s ../outside link
	head -c 300000 /dev/urandom >noise
	cat >inside <<-'END'
		#!/bin/bash
		set -e
		trap 'echo "failed: $BASH_COMMAND" >&2' ERR
		printf '%s\0' "$PWD" "$WORD" "${WAYLAND_DISPLAY-unset}" "$@" >arguments
		[[ $(<../outside) = before ]]
		echo after | tee link ../beside >/dev/null
		ls /sys/kernel/config/vidpn >adapters
		[[ -S /run/seatd.sock && -s /run/udev/data/c226:1 && -w $XDG_RUNTIME_DIR ]]
		vidpnctl show --device card0 >shown
		trap '' TERM
		kill 0
		sleep 1000 &
		echo complaint >/dev/stderr
		cat
		exit 42
	END
	chmod +x inside
	WORD=$'x y\nz' WAYLAND_DISPLAY=wayland-9 gives 42 "${run[@]}" --adapter "$examples/dock.toml" \
		--adapter <(cat "$examples/streaming.toml") -- ./inside "${words[@]}" <noise >>out 2>err
	cmp arguments <(printf '%s\0' "$PWD" $'x y\nz' unset "${words[@]}")
	cmp out <(echo before && cat noise)
	[[ $(<err) = complaint && $(<../outside) = before && ! -e ../beside ]]
	[[ $(xargs <adapters) = "dock stream" ]]
	grep -F 2560x1440 shown
	nothing_is_left
}

# SysRq's backtraces are a real report of the kernel's. The reader is slower than the guest.
test_a_warning_fails_a_command_that_succeeds() {
	gives 125 "${run[@]}" -- sh -c 'echo 7 >/proc/sys/kernel/printk; echo l >/proc/sysrq-trigger
		head -c 150000 /dev/zero; touch done' 2>err </dev/null | { within 600 test -e 'done' && sleep 3 && wc -c >count; }
	[[ $(<count) = 150000 ]]
	grep -A1 'kernel warned' err | grep 'Call Trace'
}

test_root_cannot_write_through_and_a_panic_is_reported() {
	# The guest's first process has the mount of the host's files.
	gives 125 "${run[@]}" -- sh -c 'chroot /proc/1/root mount -o remount,rw /run/host; touch "/proc/1/root/run/host$0/through"
		echo last words; sleep 1; echo c >/proc/sysrq-trigger' "$here" >out 2>err </dev/null
	[[ $(<out) = 'last words' && ! -e $here/through ]]
	grep 'through.*Read-only' err
	grep 'Kernel panic' err
	nothing_is_left
}

test_a_reader_that_leaves_ends_the_guest() {
	gives 141 "${run[@]}" -- yes </dev/null > >(head -n1 >first)
	[[ $(<first) = y ]]
	nothing_is_left
}

# killed_by SIGNAL FILE: once FILE has been made.
killed_by() {
	"${run[@]}" -- sh -c 'touch up; sleep 1000' &
	local process=$!
	within 600 compgen -G "$2"
	if nothing_is_left; then die "the guest is not seen"; fi
	kill -"$1" $process
	gives $((128 + $(kill -l "$1"))) wait $process
}

test_a_kill_leaves_no_guest() {
	killed_by TERM "$here/tmp/*/virtme_ret*"
	nothing_is_left
	killed_by KILL up
	within 10 nothing_is_left
}

[[ ${1:-} = all ]] || T=quick
run_tests vidpn-run "${T:-}"
