#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Runs in the guest once virtme-ng has started udev. The host's files are in /run/host, read-only,
# and vidpn-run has put the command and its settings beside this script.
# Usage: guest.sh MARK STREAMS
set -eu

mark=$1
streams=$2
staged=${0%/*}
root=/run/root
status=125

fail() { echo "vidpn-run: $*" >&2; exit; }

# report WORD: this follows all that the kernel has logged, even if the command has muted the console.
report() {
	echo 5 >/proc/sys/kernel/printk
	echo "<2>vidpn-run: $mark is $1" >/dev/kmsg
}

# What the command has left running would keep its output open, and go on writing files.
end_others() {
	local process
	kill -STOP -1
	for process in /proc/[0-9]*; do
		case ${process#/proc/} in
		"$$" | "$out" | "$err") ;;
		*) kill -KILL "${process#/proc/}" || true ;;
		esac
	done
	kill -CONT -1
} 2>/dev/null

finish() {
	local taint_warn=512
	set +e
	exec 3>&- 4>&-
	end_others
	[[ ! $out ]] || wait "$out" "$err"
	sync
	printf '\xff%s' "$mark"
	printf '\xff%s' "$mark" >&2
	read -r taints </proc/sys/kernel/tainted
	((!(taints & taint_warn))) || echo '<2>WARNING: the kernel is tainted by a warning' >/dev/kmsg
	report "$status"
	exec sleep infinity
}

# The host's files under a layer that takes the writes, with the caller's directory itself on top.
make_root() {
	local name
	mkdir -p /run/{root,layer/{upper,work},user/0,vidpn}
	mount -t overlay -o lowerdir=/run/host,upperdir=/run/layer/upper,workdir=/run/layer/work overlay $root ||
		fail "the guest's kernel needs CONFIG_OVERLAY_FS"
	chmod 700 /run/user/0
	ln -sfn /proc/self/fd/1 /dev/stdout
	ln -sfn /proc/self/fd/2 /dev/stderr
	mount --bind /run $root/run
	for name in dev proc sys; do mount --rbind /$name $root/$name; done
	mount --bind "$staged" $root/run/vidpn
	mount --mkdir --bind "$modules" "$root/lib/modules/$release"
	mount --mkdir -t 9p -o trans=virtio,access=any,cache=mmap,msize=512000 vidpn.work "$root$directory"
	# Under a mere chroot, no program could make a user namespace.
	cd $root
	mount --move . /
}

# inside COMMAND...: runs it among the caller's files, where its `kill 0` does not reach this script.
# The redirections drop bash's own note on a command that a signal has ended.
inside() {
	# shellcheck disable=SC2016
	setsid chroot . /usr/bin/env -i "${environment[@]}" /bin/sh -c \
		'cd "$1" && shift && export PATH="/run/vidpn/bin:$PATH:/usr/sbin:/sbin" && exec "$@"' \
		vidpn-run "$directory" "$@" 2>&5 5>&-
} 5>&2 2>/dev/null

start_seatd() {
	local ready
	exec {ready}< <(SEATD_VTBOUND=0 exec seatd -n 1 2>/run/seatd.log)
	read -r -u $ready || fail "seatd did not start: $(</run/seatd.log)"
	exec {ready}<&-
}

# A bus with a session's rules lets the stand-in own logind's name.
start_logind() {
	local ready
	hash dbus-daemon || fail "--logind needs the package dbus-daemon"
	dbus-daemon --session --fork --address=unix:path=/run/dbus/system_bus_socket
	exec {ready}< <(exec python3 "$staged/logind.py" 2>/run/logind.log)
	read -r -u $ready || fail "--logind needs the packages python3-dbus and python3-gi: $(</run/logind.log)"
	exec {ready}<&-
	environment+=(XDG_SESSION_ID=test)
}

report up
read -r _
out='' err=''
trap finish EXIT

mapfile -d '' adapters <"$staged/adapters"
mapfile -d '' command <"$staged/command"
mapfile -d '' environment <"$staged/environment"
IFS= read -r -d '' directory <"$staged/directory"
environment+=(XDG_RUNTIME_DIR=/run/user/0)
read -r release </proc/sys/kernel/osrelease
modules=$staged/kernel/lib/modules/$release

mount -t tmpfs tmpfs /usr/lib/modules 2>/dev/null || fail "the system has no /usr/lib/modules"
ln -s "$modules" /usr/lib/modules/
modprobe --all --quiet overlay evdev vidpn || true
[[ -d /sys/module/vidpn ]] || modprobe vidpn || fail "Linux $release cannot load vidpn"
[[ -d /sys/kernel/config/vidpn ]] || mount -t configfs configfs /sys/kernel/config
busybox ip link set lo up
start_seatd
[[ ! -s $staged/logind ]] || start_logind
make_root
for file in "${adapters[@]}"; do
	inside vidpnctl create "$file" >/dev/null
done
udevadm settle

# Unlike virtme-ng's ports, a pipe can be opened again, as by a write to /dev/stdout.
exec 3> >(exec cat)
out=$!
if ((streams == 1)); then exec 4>&3; else exec 4> >(exec cat >&2 3>&-); fi
err=$!
status=0
inside "${command[@]}" < <(exec cat 3>&- 4>&-) >&3 2>&4 3>&- 4>&- || status=$?
